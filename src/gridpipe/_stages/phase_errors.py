"""Bootstrap each cell's phase over blocks of time."""

from __future__ import annotations

from functools import partial
from typing import Annotated

from annotated_types import Interval

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
)
from gridpipe._stages.base.rows import (
    CellRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import Phases, phased_modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps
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


def _errors(job: Job[Parameters], module: population.Module) -> list[PhaseError]:
    from gridpipe.cells.bootstrap import MapResampler, phase_error_cm
    from gridpipe.cells.session import per_occupancy
    from gridpipe.population.phases import PhaseMatcher

    settings = job.parameters
    resampler_on = per_occupancy(partial(MapResampler, resamples=settings.resamples, seed=settings.seed))
    matcher_on = per_occupancy(lambda bins: PhaseMatcher(module.template, bins.defined, bins.bin_cm))

    def bootstrap(member: population.Member) -> PhaseError:
        occupancy = member.occupancy
        resampled_cm, _ = matcher_on(occupancy)(resampler_on(occupancy)(member.unit.spikes_s))
        error_cm = phase_error_cm(member.phase_cm, resampled_cm, module.lattice)
        return PhaseError(session=member.id.session, unit=member.id.name, phase_error_cm=error_cm)

    return job.map(bootstrap, module.units)


def run(job: Job[Parameters]) -> PhaseErrors:
    if not job.parameters.resamples:
        return PhaseErrors(cells=[])
    modules = [module for module in phased_modules(job) if module.is_primary]
    return PhaseErrors(cells=[error for module in modules for error in _errors(job, module)])


STAGE = Stage(
    artifact=PhaseErrors,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Modules, Phases),
    settings=Settings,
    run=run,
)
