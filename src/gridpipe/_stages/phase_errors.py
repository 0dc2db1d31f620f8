"""Bootstrap each cell's phase over blocks of time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

from annotated_types import Interval

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
)
from gridpipe._stages.base.rows import (
    CellRow,
    primary,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.phases import ModulePhases, Phases
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, for_each_unit
from gridpipe._store.records import Table, number, record


@record
class Settings:
    #: Bootstrap resamples. 0 skips them.
    resamples: Annotated[int, Interval(ge=0, le=10_000), NUMBER] = 60


@record
class Parameters(Settings, Seeded):
    pass


@record
class PhaseError(CellRow):
    phase_error_cm: float = number("Root-mean-square distance of the bootstrapped phases from it")


@record
class PhaseErrors(Artifact[Parameters]):
    stage = "phase_errors"

    cells: Table[PhaseError]


def _errors(
    job: Job[Parameters], module: ModulePhases, resampler_for: Callable[[str, int], cells.MapResampler]
) -> list[PhaseError]:
    from gridpipe.cells.bootstrap import phase_error_cm
    from gridpipe.population.phases import PhaseMatcher

    template = module.template
    ingest = job.by_session(Ingest)
    matcher_for = for_each_unit(job, lambda each: PhaseMatcher(template, each.defined, each.bin_cm))

    def bootstrap(place: int) -> PhaseError:
        session, row = module.sessions[place], module.rows[place]
        maps = resampler_for(session, row)(ingest[session].spike_times_s[row])
        resampled_cm, _ = matcher_for(session, row)(maps)
        error_cm = phase_error_cm(module.phases_cm[place], resampled_cm, template.lattice)
        return PhaseError(session=session, unit=module.units[place], phase_error_cm=error_cm)

    return job.map(bootstrap, range(len(module)))


def run(job: Job[Parameters]) -> PhaseErrors:
    from gridpipe.cells.bootstrap import MapResampler

    settings = job.parameters
    if not settings.resamples:
        return PhaseErrors(cells=[])
    resampler_for = for_each_unit(
        job, lambda each: MapResampler(each, resamples=settings.resamples, seed=settings.seed)
    )
    modules = primary(job.one(Phases).modules)
    return PhaseErrors(cells=[error for module in modules for error in _errors(job, module, resampler_for)])


STAGE = Stage(
    artifact=PhaseErrors,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Phases),
    settings=Settings,
    run=run,
)
