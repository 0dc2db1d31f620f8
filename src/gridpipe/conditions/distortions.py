"""How the grid cells of one animal and arena depart from the ideal: against the walls, and field by field."""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from gridpipe._numerics.outcome import Outcome, outcome_of
from gridpipe.cells.session import Session, per_occupancy
from gridpipe.cells.unit import UnitId
from gridpipe.conditions.fields import FieldFit, FieldFitter
from gridpipe.conditions.variability import Variability, module_variability
from gridpipe.conditions.walls import WallAlignment, wall_alignment
from gridpipe.population.members import Module, by_session
from gridpipe.space.lattice import Lattice, mean_lattice

_BORROWED = "every fit of its map is far from its module's lattice"


@dataclass(frozen=True, eq=False)
class CellDistortion:
    walls: Outcome[WallAlignment]
    fields: Outcome[FieldFit]


@dataclass(frozen=True, eq=False, kw_only=True)
class ModuleDistortion:
    #: The medians over its distinct cells.
    height_cv: float
    noise_cv: float
    #: Of the scale and of the orientation.
    variability: Outcome[tuple[Variability, Variability]]


def distort_cells(
    sessions: Mapping[str, Session],
    grid_cells: Mapping[UnitId, Lattice],
    modules: Sequence[Module],
    seed: int,
    mapper: Callable[..., Iterable[CellDistortion]] = map,
) -> dict[UnitId, CellDistortion]:
    """Measure the grid cells, whose lattices are given, and the members of the primary modules."""
    own: dict[UnitId, Lattice | None] = dict(grid_cells)
    # A member's fields are sought on its module's lattice in that session, so that members can be compared.
    searched = dict(grid_cells)
    # A module that jumped has its own path through that session.
    paths: dict[UnitId, Session] = {}
    for module in modules:
        for members in by_session(module.units).values() if module.is_primary else ():
            shared = mean_lattice([member.lattice for member in members])
            for member in members:
                own[member.id] = None if member.lattice_source == "borrowed" else member.lattice
                searched[member.id] = shared
                paths[member.id] = member.session
    fitter_on = per_occupancy(partial(FieldFitter, seed=seed))

    def measure(unit: UnitId) -> CellDistortion:
        session, lattice = paths.get(unit, sessions[unit.session]), own[unit]
        fitter = fitter_on(session.occupancy_of(unit.name))
        return CellDistortion(
            walls=outcome_of(wall_alignment, lattice, session.arena) if lattice else Outcome(None, _BORROWED),
            fields=outcome_of(fitter, session.units[unit.name].spikes_s, searched[unit]),
        )

    units = [unit.id for session in sessions.values() for unit in session.units.values() if unit.id in own]
    return dict(zip(units, mapper(measure, units), strict=True))


def _median(values: Iterable[float]) -> float:
    known = [each for each in values if math.isfinite(each)]
    return statistics.median(known) if known else math.nan


def distort_module(module: Module, cells: Mapping[UnitId, CellDistortion], seed: int) -> ModuleDistortion:
    """Sum up a primary module's distinct cells, from the result of `distort_cells`."""
    fits = {cell.id: fit for cell in module.cells if (fit := cells[cell.id].fields.value)}
    halves = {unit: fit.halves for unit, fit in fits.items() if fit.halves}
    sessions = [unit.session for unit in halves]
    return ModuleDistortion(
        height_cv=_median(fit.height_cv for fit in fits.values()),
        noise_cv=_median(fit.noise_cv for fit in fits.values()),
        variability=outcome_of(module_variability, list(halves.values()), sessions=sessions, seed=seed),
    )
