"""Apply the lab's labels and moves to the automatic modules, and tell what its choices did."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridpipe.cells.unit import UnitId
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.automatic import AutomaticGrouping
from gridpipe.population.grouping.candidates import Candidate, Rules, lattices_of
from gridpipe.population.grouping.curation import by_rising_scale, module_at, regrouped
from gridpipe.population.grouping.fitted_maps import NEAR
from gridpipe.population.grouping.labels import impose, is_near_any, join_nearest, nearest
from gridpipe.population.members import Module
from gridpipe.space.lattice import Lattice, mean_lattice

_MAX_NAMED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    #: The units that entered the automatic grouping or were placed by hand, with their final lattices.
    units: list[Candidate]
    #: For each of them, its module from 1, or 0.
    numbers: dict[UnitId, int]
    #: The lab's name for each module that has one.
    names: dict[int, str]


def _with_labels(found: AutomaticGrouping, rules: Rules) -> tuple[dict[UnitId, int], dict[int, str]]:
    """Each unit's module once the labels are imposed, and the modules' names."""
    units = [
        each
        for each in found.units.values()
        if each.id in found.numbers or (each.is_placed and each.choice.label)
    ]
    lattices = lattices_of(units)
    automatic = np.array([found.numbers.get(each.id, 0) for each in units], int)
    # A unit that only its label lets in has a say in the name of the module that it is like.
    nearby = join_nearest(automatic, lattices, rules.scale_weight, rules.max_distance)
    is_automatic = np.array([each.id in found.numbers for each in units], bool)
    numbers, names = impose(
        np.where(is_automatic, automatic, nearby),
        [each.choice.label for each in units],
        lattice_features(lattices, rules.scale_weight),
    )
    return {each.id: int(number) for each, number in zip(units, numbers, strict=True)}, names


def _core_lattice(members: Sequence[Candidate], found: AutomaticGrouping) -> Lattice:
    """A module's lattice, unaffected by the strays that the lab has put into it."""
    homes = {found.numbers.get(each.id) for each in members if not each.is_placed}
    lattices = lattices_of(each for each in members if not homes or found.numbers.get(each.id) in homes)
    features = lattice_features(lattices)
    is_near = np.linalg.norm(features[:, None] - features, axis=2) <= NEAR
    return mean_lattice([lattices[place] for place in np.flatnonzero(is_near[is_near.sum(axis=1).argmax()])])


def _members(numbers: dict[UnitId, int], found: AutomaticGrouping) -> dict[int, list[Candidate]]:
    members: dict[int, list[Candidate]] = {number: [] for number in sorted(set(numbers.values()) - {0})}
    for unit in found.units.values():
        if numbers.get(unit.id):
            members[numbers[unit.id]].append(unit)
    return members


def place_by_hand(found: AutomaticGrouping, rules: Rules) -> Placement:
    """Labels and moves are two ways to name a module. Either way, the unit is then fitted to that module."""
    if not any(each.is_placed for each in found.units.values()):
        return Placement(units=[found.units[each] for each in found.numbers], numbers=found.numbers, names={})
    numbers, names = _with_labels(found, rules)
    cores = {number: _core_lattice(members, found) for number, members in _members(numbers, found).items()}
    # Units move once the modules stand, so that no other unit goes with them.
    for unit in found.units.values():
        if unit.is_placed and unit.choice.move_to_cm:
            numbers[unit.id] = module_at(
                list(cores.values()), unit.choice.move_to_cm, unit.choice.move_to_deg
            )
    for number, members in _members(numbers, found).items():
        if not all(each.choice.move_to_cm for each in members):
            cores[number] = _core_lattice(members, found)
    units = [
        each.fitted_to(cores[numbers[each.id]]) if each.is_placed and numbers[each.id] else each
        for each in found.units.values()
        if each.id in numbers
    ]
    scales_cm = np.array([each.scale_cm for each in lattices_of(units)])
    renumbered = by_rising_scale(np.array([numbers[each.id] for each in units], int), scales_cm)
    return Placement(
        units=units,
        numbers={each.id: renumbered[numbers[each.id]] for each in units},
        names={renumbered[number]: name for number, name in names.items() if number in renumbered},
    )


def count_excluded(
    modules: Sequence[Module], candidates: Sequence[Candidate], uncurated: AutomaticGrouping, rules: Rules
) -> Counter[int]:
    """By module of one method, the units that it would have had if the table of units had said nothing."""
    lattices = [module.lattice for module in modules]
    successors = {
        number: modules[nearest(lattice, lattices)]
        for number, lattice in uncurated.module_lattices().items()
        if is_near_any(lattice, lattices, rules.scale_weight, rules.max_distance)
    }
    now = {member.id: module for module in modules for member in module.units}
    lost: Counter[int] = Counter()
    for unit in candidates:
        module = successors.get(uncurated.numbers.get(unit.id, 0))
        if module and (unit.is_excluded or unit.is_placed) and now.get(unit.id) is not module:
            lost[module.number] += 1
    return lost


def _listed(units: Sequence[Candidate]) -> str:
    named = ", ".join(str(unit.id) for unit in units[:_MAX_NAMED])
    return f"{named} and {len(units) - _MAX_NAMED} more" if len(units) > _MAX_NAMED else named


def table_warnings(
    placement: Placement, found: AutomaticGrouping, uncurated: AutomaticGrouping, select: str
) -> list[str]:
    """Name the wishes that were not met, and the units that changed module though nobody asked for it."""
    warnings = []
    units = found.units.values()
    asked = [each for each in units if each.choice.move_to_cm or (each.choice.include and select != "listed")]
    if unmet := [each for each in asked if not placement.numbers.get(each.id)]:
        warnings.append(
            f"The table of units includes or moves {_listed(unmet)}, but no module took them. "
            "See module_status."
        )
    others = [each for each in units if not (each.is_placed or (each.choice.include and select != "listed"))]
    before, after = (
        np.array([grouping.numbers.get(each.id, 0) for each in others], int)
        for grouping in (uncurated, found)
    )
    if changed := [others[place] for place in np.flatnonzero(regrouped(before, after))]:
        warnings.append(
            "Including and excluding cells in the table of units also changed the module of "
            f"{_listed(changed)}. To keep them where they were, move them in the gallery."
        )
    return warnings
