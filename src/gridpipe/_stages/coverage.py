"""Apply coverage theory to each module, from the spread of its cells' lattices."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import cells, models
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    Level,
)
from gridpipe._stages.base.rows import (
    Attempt,
    ModuleRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Module, Modules
from gridpipe._stages.phases import ModulePhases, Phases
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, for_each_unit
from gridpipe._stages.repeats import Repeats
from gridpipe._store.records import count, flag, number, record, text, with_values
from gridpipe.errors import AnalysisError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Ints

_RESAMPLES = 20
_SPREAD = "Spread of the cells' lattices less fitting error; the period's as a share"
_LENGTH = "Distance over which the module's pattern stays in step, and its error"
_RADIUS = "Radius that coverage.cells cells cover with coverage.probability, by simulation"
_OWN_PHASES = "The same about the arena's centre, with phases drawn as the module's own are distributed"
_DIAMETER = (
    "The median cell's field diameter at a fifth of its height, in periods (Sanzeni et al. take 0.613)"
)
_OWN_FIELDS = "covered_radius_m with discs of that diameter"
#: Fields are measured in at most this many cells of a module, which is enough for their median.
_MAX_MEASURED = 40


@record
class Settings:
    #: The radius for cells_needed.
    range_m: Annotated[float, Interval(gt=0, le=1000), NUMBER] = 10.0
    #: The chance of no gap that counts as covering.
    probability: Level = 0.9
    #: The number of cells for covered_radius_m.
    cells: Annotated[int, Interval(ge=10, le=200), NUMBER] = 30
    #: Simulated modules.
    trials: Annotated[int, Interval(ge=20, le=100_000), NUMBER] = 300


@record
class Parameters(Settings, Seeded, InArena):
    pass


@record
class CoveringModule(ModuleRow):
    sd_period: float = number(_SPREAD)
    sd_orientation_deg: float = number(_SPREAD)
    sd_ellipticity: float = number(_SPREAD)
    correlation_length_cm: float = number(_LENGTH)
    correlation_length_se_cm: float = number(_LENGTH)
    covered_radius_m: float = number(_RADIUS)
    covered_radius_se_m: float = number(_RADIUS)
    covered_radius_formula_m: float = number("The same by Eq. 8 of Sanzeni et al. 2016")
    covered_radius_own_phases_m: float = number(_OWN_PHASES)
    covered_radius_own_phases_se_m: float = number(_OWN_PHASES)
    crowded_share: float = number("The share of that distribution in clusters; 0 if it is taken as uniform")
    field_diameter: float = number(_DIAMETER)
    field_diameter_se: float = number(_DIAMETER)
    field_paper_threshold: float = number(
        "The share of their height at which the fields are 0.613 periods wide"
    )
    covered_radius_own_fields_m: float = number(_OWN_FIELDS)
    covered_radius_own_fields_se_m: float = number(_OWN_FIELDS)
    cells_needed: int | None = count(
        "Cells that cover coverage.range_m with that probability, by Eq. 8 and 9"
    )
    cells_needed_se: float = number("Its standard error")
    covers_arena: bool | None = flag("Whether the recorded cells' fields leave no gap in the arena")
    arena_covered_share: float = number("The share of the arena that they cover")
    coverage_status: str = text("ok, or why coverage figures are missing")
    coverage_warning: str = text(
        "Where the formula is used outside its fitted range, or a figure is only a bound"
    )
    coverage_own_warning: str = text("Why a figure with own phases or fields is missing, or needs care")
    range: models.ModuleRange | None = None


@record
class Coverage(Artifact[Parameters]):
    stage = "coverage"

    modules: list[CoveringModule]


def _range(
    job: Job[Parameters],
    module: Module,
    places: Ints,
    resampler_for: Callable[[str, int], cells.MapResampler],
) -> models.ModuleRange:
    import numpy as np

    from gridpipe.models.fitting_error import fitting_variances
    from gridpipe.models.module_coverage import module_range

    settings = job.parameters
    ingest = job.by_session(Ingest)
    bin_cm = job.each(Ratemaps)[0].occupancy.bin_cm
    lattices = module.cell_lattices

    def variances(place: int) -> np.ndarray:
        session = module.sessions[place]
        maps = resampler_for(session, module.rows[place])(ingest[session].spike_times_s[module.rows[place]])
        return fitting_variances(maps, bin_cm, lattices[place])

    return module_range(
        [lattices[place] for place in places],
        np.array(job.map(variances, places.tolist(), fork=True)),
        sessions=[module.sessions[place] for place in places],
        cells=settings.cells,
        range_m=settings.range_m,
        probability=settings.probability,
        trials=settings.trials,
        seed=settings.seed,
        threads=job.threads,
    )


def _warned(row: CoveringModule, warnings: list[str]) -> CoveringModule:
    return replace(row, coverage_own_warning="; ".join(filter(None, [row.coverage_own_warning, *warnings])))


def _with_own_phases(
    job: Job[Parameters], row: CoveringModule, uniform: models.ModuleRange, phases: ModulePhases, places: Ints
) -> CoveringModule:
    from gridpipe.models.own_coverage import own_phases_range

    try:
        found = own_phases_range(uniform, phases.phases_cm[places], phases.lattice, threads=job.threads)
    except AnalysisError as reason:
        return _warned(row, [f"no radius with its own phases: {reason}"])
    return replace(
        _warned(row, found.warnings),
        covered_radius_own_phases_m=found.radius_m,
        covered_radius_own_phases_se_m=found.radius_se_m,
        crowded_share=min(1.0, float(found.density.shares.sum())),
    )


def _field_sds_cm(job: Job[Parameters], module: Module, phases: ModulePhases, places: Ints) -> list[float]:
    from gridpipe.models.field_size import field_sd_cm

    sessions = job.by_session(Ratemaps)
    lattices = module.cell_lattices

    def measure(place: int) -> float:
        maps = sessions[module.sessions[place]]
        try:
            return field_sd_cm(
                maps.rate_hz[module.rows[place]],
                maps.occupancy.bin_cm,
                lattices[place],
                phases.phases_cm[place],
                smoothing_cm=maps.occupancy.smoothing_cm,
            )
        except AnalysisError:
            return math.nan

    return [measure(place) for place in places[:: math.ceil(len(places) / _MAX_MEASURED)]]


def _with_own_fields(
    job: Job[Parameters],
    row: CoveringModule,
    uniform: models.ModuleRange,
    phases: ModulePhases,
    sds_cm: list[float],
) -> CoveringModule:
    from gridpipe.models.own_coverage import own_fields_range

    try:
        found = own_fields_range(uniform, sds_cm, phases.lattice, threads=job.threads)
    except AnalysisError as reason:
        return _warned(row, [f"no field size: {reason}"])
    return replace(
        _warned(row, found.warnings),
        field_diameter=found.diameter,
        field_diameter_se=found.diameter_se,
        field_paper_threshold=found.paper_threshold,
        covered_radius_own_fields_m=found.radius_m,
        covered_radius_own_fields_se_m=found.radius_se_m,
    )


def run(job: Job[Parameters]) -> Coverage:
    from gridpipe._stages.base.arenas import arena_of
    from gridpipe.cells.bootstrap import MapResampler
    from gridpipe.models.module_coverage import uncovered_share

    resampler_for = for_each_unit(
        job, lambda each: MapResampler(each, resamples=_RESAMPLES, seed=job.parameters.seed)
    )
    rows = []
    described = zip(job.one(Modules).modules, job.one(Phases).modules, job.one(Repeats).modules, strict=True)
    for module, phases, repeats in described:
        # A cell that was recorded twice would count as crowding, and its change in between as spread.
        places = (repeats.original < 0).nonzero()[0]
        lattices = module.cell_lattices
        uncovered = uncovered_share(
            [lattices[place] for place in places], phases.phases_cm[places], arena_of(job.parameters.arena)
        )
        row = CoveringModule(
            method=module.method,
            module=module.module,
            covers_arena=uncovered == 0,
            arena_covered_share=1 - uncovered,
        )
        with Attempt() as attempt:
            if not module.is_primary:
                raise AnalysisError("computed for the primary clustering only")
            found = _range(job, module, places, resampler_for)
            row = replace(
                with_values(row, found.figures), coverage_warning="; ".join(found.warnings), range=found
            )
            row = _with_own_phases(job, row, found, phases, places)
            row = _with_own_fields(job, row, found, phases, _field_sds_cm(job, module, phases, places))
        rows.append(replace(row, coverage_status=attempt.status))
    return Coverage(modules=rows)


STAGE = Stage(
    artifact=Coverage,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Modules, Phases, Repeats),
    settings=Settings,
    run=run,
)
