"""Compare a session with its reference: which cells take part, and how each module and each cell changed."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np

from gridpipe._numerics.outcome import Outcome, outcome_of
from gridpipe.cells.session import Session
from gridpipe.conditions.cell_changes import field_height_r, map_correlation
from gridpipe.conditions.comparison import Condition, ModuleChange, compare_halves, compare_module
from gridpipe.errors import OK
from gridpipe.population.members import Module, one_unit_a_cell
from gridpipe.space.lattice import mean_lattice
from gridpipe.space.support import Support


@dataclass(frozen=True, eq=False, kw_only=True)
class Side:
    """One of the two sessions, with what is known of each unit by its name."""

    session: Session
    #: ok, or why the unit has no map.
    statuses: Mapping[str, str]
    #: The spikes in its map; None if it was hardly recorded.
    n_spikes_used: Mapping[str, int | None]
    gridness: Mapping[str, float]
    #: The units that the table of units excludes. They count as absent.
    excluded: Collection[str]

    def obstacle(self, unit: str) -> str | None:
        name = self.session.name
        if unit not in self.session.units:
            return f"{name} has no unit of this name"
        status = "left out by the table of units" if unit in self.excluded else self.statuses[unit]
        return None if status == OK else f"in {name}: {status}"

    def rate_hz(self, unit: str) -> float:
        """NaN for a unit that was not recorded. One that fell silent has a rate, though it has no map."""
        n_spikes = self.n_spikes_used.get(unit)
        if n_spikes is None or unit in self.excluded:
            return math.nan
        return n_spikes / (float(self.session.occupancy_of(unit).time_s.sum()) or math.nan)

    def condition(self, names: Sequence[str]) -> Condition:
        units = [self.session.units[name] for name in names]
        trains_s = [unit.spikes_s for unit in units]
        supports = [unit.support for unit in units]
        # The halves of a session are those of the time in which any of these cells was recorded.
        recorded = reduce(or_, supports) if supports else Support.everything()
        return Condition(self.session.occupancy.during(recorded), trains_s, supports)


@dataclass(frozen=True, eq=False, kw_only=True)
class ModuleComparison:
    number: int
    #: The names of all its units in the reference, and of the distinct cells that were compared.
    members: list[str]
    compared: list[str]
    #: Its distinct cells that have no map in the other session.
    n_missing: int
    gridness_change: float
    change: Outcome[ModuleChange]
    #: The change between the two halves of the reference, which is what noise alone makes.
    halves: Outcome[ModuleChange]


def compare_in(module: Module, old: Side, new: Side, *, permutations: int, seed: int) -> ModuleComparison:
    """Compare the cells that a module has in the `old` session."""
    members = [member for member in module.units if member.id.session == old.session.name]
    # The parts of a split cell move together whatever the module does, which would pass for coherence.
    cells = [member.unit.name for member in one_unit_a_cell(members)]
    compared = [unit for unit in cells if not new.obstacle(unit)]
    changes = [new.gridness[unit] - old.gridness[unit] for unit in compared]
    lattice = mean_lattice([member.lattice for member in members])
    before, after = old.condition(compared), new.condition(compared)
    return ModuleComparison(
        number=module.number,
        members=[member.unit.name for member in members],
        compared=compared,
        n_missing=len(cells) - len(compared),
        gridness_change=float(np.nanmedian(changes)) if np.isfinite(changes).any() else math.nan,
        change=outcome_of(
            lambda: compare_module(before, after, lattice, permutations=permutations, seed=seed)
        ),
        halves=outcome_of(lambda: compare_halves(before, lattice, permutations=permutations, seed=seed)),
    )


@dataclass(frozen=True, kw_only=True)
class CellChange:
    """The columns of the table of compared cells."""

    unit: str
    module: int | None
    status: str
    rate_ratio: float = math.nan
    map_r: float = math.nan
    gridness_change: float = math.nan
    map_r_transformed: float = math.nan
    field_height_r: float = math.nan
    residual_x_cm: float = math.nan
    residual_y_cm: float = math.nan
    lost_grid: bool | None = None


def compare_cell(unit: str, module: ModuleComparison | None, old: Side, new: Side) -> CellChange:
    """`module` is the one that the unit has in the reference, if any."""
    status = old.obstacle(unit) or new.obstacle(unit) or OK
    found = CellChange(unit=unit, module=module.number if module else None, status=status)
    if old.rate_hz(unit) > 0:
        found = replace(found, rate_ratio=new.rate_hz(unit) / old.rate_hz(unit))
    if status != OK:
        return found
    before, after = old.session.rate_map(unit), new.session.rate_map(unit)
    maps = (before.rate_hz, after.rate_hz, before.occupancy.bin_cm)
    gridness_change = new.gridness[unit] - old.gridness[unit]
    found = replace(found, map_r=map_correlation(*maps), gridness_change=gridness_change)
    if not module or not (change := module.change.value):
        return found
    found = replace(found, map_r_transformed=map_correlation(*maps, change))
    if unit not in module.compared:
        return found
    place = module.compared.index(unit)
    x_cm, y_cm = change.residuals_cm[place]
    return replace(
        found,
        field_height_r=field_height_r(*maps, change, place),
        residual_x_cm=x_cm,
        residual_y_cm=y_cm,
        lost_grid=bool(change.lost[place]),
    )
