"""Apply coverage theory to each module, from the spread of its cells' lattices."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import models
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    Level,
)
from gridpipe._stages.base.rows import ModuleRow
from gridpipe._stages.repeats import MODULE_INPUTS, identified_modules
from gridpipe._store.records import count, flag, number, record, taken_from, text, with_values
from gridpipe.errors import AnalysisError, Attempt

if TYPE_CHECKING:
    from gridpipe.models.recorded_module import ModuleCoverage

_SPREAD = "Spread of the cells' lattices less fitting error; the period's as a share"
_LENGTH = "Distance over which the module's pattern stays in step, and its error"
_RADIUS = "Radius that coverage.cells cells cover with coverage.probability, by simulation"
_OWN_PHASES = "The same about the arena's centre, with phases drawn as the module's own are distributed"
_DIAMETER = (
    "The median cell's field diameter at a fifth of its height, in periods (Sanzeni et al. take 0.613)"
)
_OWN_FIELDS = "covered_radius_m with discs of that diameter"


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


def _with_coverage(row: CoveringModule, found: ModuleCoverage) -> CoveringModule:
    uniform, phases, fields = found.uniform, found.own_phases.value, found.own_fields.value
    warnings = [
        *(phases.warnings if phases else [f"no radius with its own phases: {found.own_phases.status}"]),
        *(fields.warnings if fields else [f"no field size: {found.own_fields.status}"]),
    ]
    row = replace(
        with_values(row, uniform.figures),
        coverage_warning="; ".join(uniform.warnings),
        coverage_own_warning="; ".join(warnings),
        range=uniform,
    )
    if phases:
        row = replace(
            row,
            covered_radius_own_phases_m=phases.radius_m,
            covered_radius_own_phases_se_m=phases.radius_se_m,
            crowded_share=min(1.0, float(phases.density.shares.sum())),
        )
    if fields:
        row = replace(
            row,
            field_diameter=fields.diameter,
            field_diameter_se=fields.diameter_se,
            field_paper_threshold=fields.paper_threshold,
            covered_radius_own_fields_m=fields.radius_m,
            covered_radius_own_fields_se_m=fields.radius_se_m,
        )
    return row


def run(job: Job[Parameters]) -> Coverage:
    from gridpipe.models.recorded_module import CoverageModel, uncovered_arena_share

    cover = taken_from(job.parameters, CoverageModel, threads=job.threads, mapper=partial(job.map, fork=True))
    rows = []
    for module in identified_modules(job):
        uncovered = uncovered_arena_share(module)
        row = CoveringModule(
            method=module.method,
            module=module.number,
            covers_arena=uncovered == 0,
            arena_covered_share=1 - uncovered,
        )
        with Attempt() as attempt:
            if not module.is_primary:
                raise AnalysisError("computed for the primary clustering only")
            row = _with_coverage(row, cover(module))
        rows.append(replace(row, coverage_status=attempt.status))
    return Coverage(modules=rows)


STAGE = Stage(
    artifact=Coverage,
    scope="group",
    needs=MODULE_INPUTS,
    settings=Settings,
    run=run,
)
