"""How grids depart from the ideal within a session: against the walls, by field, and within a module."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from gridpipe import conditions, population, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Seeded, Stage
from gridpipe._stages.base.rows import CellRow, ModuleRow
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.ratemaps import mapped_sessions
from gridpipe._stages.repeats import MODULE_INPUTS, identified_modules
from gridpipe._stages.scores import Scores
from gridpipe._store.records import Table, count, number, record, text
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe._numerics.outcome import Outcome
    from gridpipe.cells.session import Session
    from gridpipe.cells.unit import UnitId
    from gridpipe.conditions.distortions import CellDistortion

_UNSHEARED = "The offset and the ellipticity that are left when shear_across is undone"
_WITHIN = "Root-mean-square difference between the two halves of one cell"
_BETWEEN = "The same between halves of different cells"
_ALIKE = "P-value for all its cells being alike in that"
_MEDIAN = "The median of that column among its distinct cells"


@record
class Parameters(Seeded, InArena):
    pass


@record
class WallColumns:
    wall_deg: float = number("Direction of the wall that is closest to a grid axis, from 0 to 180")
    wall_offset_deg: float = number("The angle between that wall and that axis, without a sign")
    shear_along: float = number("The shear along that wall whose undoing leaves the roundest lattice")
    shear_across: float = number("The same at right angles to the wall, which turns the axis away from it")
    unsheared_offset_deg: float = number(_UNSHEARED)
    unsheared_ellipticity: float = number(_UNSHEARED)
    wall_status: str = text("ok, or why these are null. A unit needs a module or is_grid to have any")
    wall_warning: str = text("The warning of a path that is tilted against the walls; else null")


@record
class DistortedCell(WallColumns, CellRow):
    n_lattice_fields: int | None = count("Fields of its lattice that the animal saw well")
    field_height_cv: float = number("The SD of their heights over the mean")
    field_height_noise_cv: float = number("About what equal fields would give, by blocks of time")
    field_height_p: float = number("P-value for all its fields being equally high")
    field_height_status: str = text("ok, or why these are null")


@record
class DistortedModule(WallColumns, ModuleRow):
    field_height_cv: float = number(_MEDIAN)
    field_height_noise_cv: float = number(_MEDIAN)
    scale_within_cm: float = number(_WITHIN)
    scale_between_cm: float = number(_BETWEEN)
    scale_variability_p: float = number(_ALIKE)
    orientation_within_deg: float = number(_WITHIN)
    orientation_between_deg: float = number(_BETWEEN)
    orientation_variability_p: float = number(_ALIKE)
    variability_status: str = text("ok, or why these are null")
    #: (cells, 2) each: `Variability.halves`.
    scale_halves_cm: Floats | None = None
    orientation_halves_deg: Floats | None = None


@record
class Distortions(Artifact[Parameters]):
    stage = "distortions"

    cells: Table[DistortedCell]
    modules: list[DistortedModule]


W = TypeVar("W", bound=WallColumns)


def _grid_cells(job: Job[Parameters]) -> dict[UnitId, space.Lattice]:
    scores, fits = job.by_session(Scores), job.by_session(Lattices)
    return {
        unit.id: lattice
        for name, session in mapped_sessions(job).items()
        for unit in session.units.values()
        if scores[name].cell(unit.name).is_grid and (lattice := fits[name].lattice(unit.name))
    }


def _with_walls(row: W, walls: Outcome[conditions.WallAlignment], sessions: Iterable[Session]) -> W:
    from gridpipe.space.tilt import tilt_warnings_among

    row = replace(row, wall_status=walls.status)
    if not (found := walls.value):
        return row
    tilted = tilt_warnings_among(warning for each in sessions for warning in each.trajectory.warnings)
    return replace(
        row,
        wall_warning=" | ".join(sorted(set(tilted))),
        wall_deg=found.wall_deg,
        wall_offset_deg=found.offset_deg,
        shear_along=found.shear_along,
        shear_across=found.shear_across,
        unsheared_offset_deg=found.unsheared_offset_deg,
        unsheared_ellipticity=found.unsheared_ellipticity,
    )


def _cell(unit: UnitId, found: CellDistortion, session: Session) -> DistortedCell:
    row = _with_walls(DistortedCell(session=unit.session, unit=unit.name), found.walls, [session])
    if not (fit := found.fields.value):
        return replace(row, field_height_status=found.fields.status)
    return replace(
        row,
        n_lattice_fields=len(fit.heights_hz),
        field_height_cv=fit.height_cv,
        field_height_noise_cv=fit.noise_cv,
        field_height_p=fit.height_p,
        field_height_status=OK if math.isfinite(fit.height_cv) else "fewer than three fields were seen",
    )


def _module(module: population.Module, cells: dict[UnitId, CellDistortion], seed: int) -> DistortedModule:
    from gridpipe._numerics.outcome import outcome_of
    from gridpipe.conditions.distortions import distort_module
    from gridpipe.conditions.walls import wall_alignment

    walls = outcome_of(wall_alignment, module.lattice, module.units[0].session.arena)
    row = _with_walls(
        DistortedModule(method=module.method, module=module.number),
        walls,
        [each.session for each in module.units],
    )
    if not module.is_primary:
        return replace(row, variability_status="only the primary modules' cells are fitted")
    found = distort_module(module, cells, seed)
    row = replace(
        row,
        field_height_cv=found.height_cv,
        field_height_noise_cv=found.noise_cv,
        variability_status=found.variability.status,
    )
    if not found.variability.value:
        return row
    scale, orientation = found.variability.value
    return replace(
        row,
        scale_within_cm=scale.within,
        scale_between_cm=scale.between,
        scale_variability_p=scale.p,
        scale_halves_cm=scale.halves,
        orientation_within_deg=orientation.within,
        orientation_between_deg=orientation.between,
        orientation_variability_p=orientation.p,
        orientation_halves_deg=orientation.halves,
    )


def run(job: Job[Parameters]) -> Distortions:
    from gridpipe.conditions.distortions import distort_cells

    seed, modules = job.parameters.seed, identified_modules(job)
    sessions = mapped_sessions(job)
    cells = distort_cells(sessions, _grid_cells(job), modules, seed, partial(job.map, fork=True))
    return Distortions(
        cells=[_cell(unit, found, sessions[unit.session]) for unit, found in cells.items()],
        modules=[_module(module, cells, seed) for module in modules],
    )


STAGE = Stage(
    artifact=Distortions,
    scope="group",
    needs=(*MODULE_INPUTS, Scores, Lattices),
    run=run,
)
