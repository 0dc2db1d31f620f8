"""How grids depart from the ideal within a session: against the walls, by field, and within a module."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from gridpipe import space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Seeded, Stage
from gridpipe._stages.base.rows import Attempt, CellRow, ModuleRow, primary
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.modules import Module, Modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, for_each_unit
from gridpipe._stages.repeats import ModuleRepeats, Repeats
from gridpipe._stages.scores import Scores
from gridpipe._store.records import OK, Table, count, number, record, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

_UNSHEARED = "The offset and the ellipticity that are left when shear_across is undone"
_WITHIN = "Root-mean-square difference between the two halves of one cell"
_BETWEEN = "The same between halves of different cells"
_ALIKE = "P-value for all its cells being alike in that"
_MEDIAN = "The median of that column among its distinct cells"
_ASTRAY = "every fit of its map is far from its module's lattice"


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
#: A session's name, and a unit's row in its artifacts.
_Key = tuple[str, int]
_Halves = tuple["space.Lattice", "space.Lattice"]


def _keys(module: Module) -> list[_Key]:
    return list(zip(module.sessions, module.rows.tolist(), strict=True))


def _chosen(job: Job[Parameters]) -> dict[_Key, tuple[space.Lattice | None, space.Lattice]]:
    """Grid cells and members, with their own lattice if any, and the one on which fields are sought."""
    from gridpipe.space.lattice import mean_lattice

    chosen: dict[_Key, tuple[space.Lattice | None, space.Lattice]] = {
        (fits.session, row): (lattice, lattice)
        for scores, fits in zip(job.each(Scores), job.each(Lattices), strict=True)
        for row, cell in enumerate(scores.cells)
        if cell.is_grid and (lattice := fits.lattice(row))
    }
    for module in primary(job.one(Modules).modules):
        keys, own = _keys(module), module.cell_lattices
        for _, places in module.by_session():
            shared = mean_lattice([own[place] for place in places])
            for place in places:
                chosen[keys[place]] = (None if place in module.borrowing else own[place], shared)
    return dict(sorted(chosen.items()))


def _against_walls(row: W, lattice: space.Lattice, arena: space.Arena) -> W:
    from gridpipe.conditions.walls import wall_alignment

    with Attempt() as attempt:
        found = wall_alignment(lattice, arena)
        row = replace(
            row,
            wall_deg=found.wall_deg,
            wall_offset_deg=found.offset_deg,
            shear_along=found.shear_along,
            shear_across=found.shear_across,
            unsheared_offset_deg=found.unsheared_offset_deg,
            unsheared_ellipticity=found.unsheared_ellipticity,
        )
    return replace(row, wall_status=attempt.status)


def _cells(job: Job[Parameters], arena: space.Arena) -> dict[_Key, tuple[DistortedCell, _Halves | None]]:
    from gridpipe.conditions.fields import FieldFitter

    ingest = job.by_session(Ingest)
    fitter_for = for_each_unit(job, lambda each: FieldFitter(each, seed=job.parameters.seed))
    lattices = _chosen(job)

    def measure(key: _Key) -> tuple[DistortedCell, _Halves | None]:
        session, row = key
        cell = DistortedCell(session=session, unit=ingest[session].cells[row].unit)
        own, shared = lattices[key]
        cell = _against_walls(cell, own, arena) if own else replace(cell, wall_status=_ASTRAY)
        with Attempt() as attempt:
            fit = fitter_for(session, row)(ingest[session].spike_times_s[row], shared)
            cell = replace(
                cell,
                n_lattice_fields=len(fit.heights_hz),
                field_height_cv=fit.height_cv,
                field_height_noise_cv=fit.noise_cv,
                field_height_p=fit.height_p,
                field_height_status=OK
                if math.isfinite(fit.height_cv)
                else "fewer than three fields were seen",
            )
            return cell, fit.halves
        return replace(cell, field_height_status=attempt.status), None

    return dict(zip(lattices, job.map(measure, lattices, fork=True), strict=True))


def _median(values: list[float]) -> float:
    import statistics

    known = [each for each in values if math.isfinite(each)]
    return statistics.median(known) if known else math.nan


def _module(
    module: Module, repeats: ModuleRepeats, found: dict[_Key, tuple[DistortedCell, _Halves | None]], seed: int
) -> DistortedModule:
    from gridpipe.conditions.variability import module_variability

    if not module.is_primary:
        why = "only the primary modules' cells are fitted"
        return DistortedModule(method=module.method, module=module.module, variability_status=why)
    distinct = [
        found[key] for key, original in zip(_keys(module), repeats.original, strict=True) if original < 0
    ]
    row = DistortedModule(
        method=module.method,
        module=module.module,
        field_height_cv=_median([cell.field_height_cv for cell, _ in distinct]),
        field_height_noise_cv=_median([cell.field_height_noise_cv for cell, _ in distinct]),
    )
    with Attempt() as attempt:
        scale, orientation = module_variability(
            [halves for _, halves in distinct if halves],
            sessions=[cell.session for cell, halves in distinct if halves],
            seed=seed,
        )
        row = replace(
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
    return replace(row, variability_status=attempt.status)


def run(job: Job[Parameters]) -> Distortions:
    from gridpipe._stages.base.arenas import arena_of

    arena = arena_of(job.parameters.arena)
    found = _cells(job, arena)
    modules = [
        _against_walls(_module(module, repeats, found, job.parameters.seed), module.lattice, arena)
        for module, repeats in zip(job.one(Modules).modules, job.one(Repeats).modules, strict=True)
    ]
    return Distortions(cells=[cell for cell, _ in found.values()], modules=modules)


STAGE = Stage(
    artifact=Distortions,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Scores, Lattices, Modules, Repeats),
    run=run,
)
