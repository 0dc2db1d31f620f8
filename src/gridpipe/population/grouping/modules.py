"""From an animal's units to its modules: by the settings first, and then by the table of units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.processes import meanwhile
from gridpipe.cells.unit import UnitId
from gridpipe.errors import OK
from gridpipe.population.grouping.automatic import AutomaticGrouping, group_automatically, kmeans_of
from gridpipe.population.grouping.blur import hidden_grids, hidden_status, hidden_warnings
from gridpipe.population.grouping.by_hand import Placement, count_excluded, place_by_hand, table_warnings
from gridpipe.population.grouping.candidates import FITS_NONE, Candidate, Rules, lattices_of
from gridpipe.population.grouping.clustering import KMeansModules, meanshift_modules
from gridpipe.population.grouping.doubts import module_warning
from gridpipe.population.grouping.jumps import in_one_frame, jump_warnings, steady_candidates
from gridpipe.population.grouping.labels import is_near_any, nearest, score_counts
from gridpipe.population.grouping.membership import Admission, Membership
from gridpipe.population.members import PRIMARY, Module
from gridpipe.space.lattice import Lattice, mean_lattice


@dataclass(frozen=True, eq=False, kw_only=True)
class Assignment:
    """What became of one unit."""

    id: UnitId
    #: ok, or why it has no module.
    status: str
    #: The lattice with which it entered the grouping, if it did.
    lattice: Lattice | None = None
    #: Its modules from 1, or 0.
    module: int = 0
    meanshift: int = 0
    #: Its false discovery rate and score on its module, or without one on the module that it fits best.
    q: float = math.nan
    score: float = math.nan
    #: The module to which those two refer, from 1, or 0.
    scored_on: int = 0


@dataclass(frozen=True, eq=False)
class DecoyCheck:
    """How a module fares against its decoys, which are its lattice turned away."""

    warning: str = ""
    #: (3, bins) from 0 to 1: the scores of its units, of other units, and on the average decoy.
    score_counts: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Grouping:
    #: The primary modules, and then those of mean shift.
    modules: list[Module]
    #: By the modules' `key`.
    checks: dict[tuple[str, int], DecoyCheck]
    #: The units that entered the grouping come first.
    assignments: list[Assignment]
    admission: Admission
    clustering: KMeansModules | None
    #: ok, or why there is no module.
    status: str
    warnings: list[str]


def _modules(method: str, placement: Placement, select: str) -> Iterator[Module]:
    for number in sorted(set(placement.numbers.values()) - {0}):
        units = [each for each in placement.units if placement.numbers[each.id] == number]
        yield Module(
            units=tuple(each.as_member(select) for each in in_one_frame(units)),
            lattice=mean_lattice(lattices_of(units)),
            number=number,
            method=method,
            label=placement.names.get(number, ""),
        )


def _clusterings(found: AutomaticGrouping, rules: Rules) -> tuple[KMeansModules | None, dict[UnitId, int]]:
    """The result of k-means, and each placed unit's module from mean shift."""
    units = place_by_hand(found, rules).units
    numbers = meanshift_modules(
        lattices_of(units),
        scale_weight=rules.scale_weight,
        bandwidth=rules.bandwidth,
        min_cells=rules.min_cells,
    )
    return kmeans_of(found, rules), {each.id: int(n) for each, n in zip(units, numbers, strict=True)}


class _Scores:
    """The units' scores on the modules and on their decoys, by unit."""

    def __init__(self, found: AutomaticGrouping, modules: Sequence[Lattice], rules: Rules) -> None:
        self._scored: Membership = found.against_decoys(modules, rules)
        self._found = found
        self._rows = {each.id: row for row, each in enumerate(found.counted)}

    def of_unit(self, unit: UnitId, module: Lattice | None) -> tuple[float, float, Lattice | None]:
        """Its false discovery rate, its score, and the lattice on which it has them."""
        scored, row = self._scored, self._rows[unit]
        if not scored.scores[row].any():
            return math.nan, math.nan, None
        column = nearest(module, scored.lattices) if module else int(scored.scores[row].argmax())
        return scored.q[row, column], scored.scores[row, column], scored.lattices[column]

    def check(self, module: Module) -> DecoyCheck:
        scored = self._scored
        if not scored.lattices:
            return DecoyCheck()
        rows = [self._rows[member.id] for member in module.units]
        column = nearest(module.lattice, scored.lattices)
        own = lattices_of(self._found.counted[row] for row in rows)
        return DecoyCheck(
            module_warning(module, own, scored.q[rows, column], self._found.membership),
            score_counts(scored.scores[:, column], scored.decoy_scores[:, column], rows),
        )


def _why_no_module(unit: Candidate, found: AutomaticGrouping, select: str) -> str:
    if unit.is_placed and unit.choice.move_to_cm:
        scale_cm = unit.choice.move_to_cm
        return f"the table of units moves it to a module of {scale_cm:g} cm, and none is like that"
    judged = found.units.get(unit.id, unit)
    if judged.obstacle(select) == FITS_NONE and not found.membership.lattices:
        return "no module was found in its animal and arena"
    unassigned = "its lattice is like no module's" if found.status == OK else found.status
    return judged.obstacle(select) or unassigned


def _may_be_lost(unit: Candidate, placement: Placement, select: str) -> bool:
    """Whether its map, and not the table of units, may have kept it out of every module."""
    is_wanted = select != "listed" or unit.choice.is_listed
    return is_wanted and not unit.is_placed and not placement.numbers.get(unit.id)


def _uncurated(candidates: Sequence[Candidate], found: AutomaticGrouping, rules: Rules) -> AutomaticGrouping:
    """The grouping that there would be if the table of units included and excluded nothing."""
    if not any(each.is_excluded or (each.choice.include and rules.select != "listed") for each in candidates):
        return found
    undecided = [replace(each, choice=replace(each.choice, include=None)) for each in candidates]
    return group_automatically(undecided, rules)


def find_modules(candidates: Sequence[Candidate], rules: Rules, workers: int = 1) -> Grouping:
    """Find the modules of one animal in one arena, and say of each unit what became of it."""
    found = group_automatically(candidates, rules)
    # Jumps are rare, so the clusterings need not wait for the search for them.
    with meanwhile(partial(_clusterings, found, rules), workers) as clusterings:
        steadied = steady_candidates(candidates, found, rules)
        if steadied == list(candidates):
            clustering, by_meanshift = clusterings()
        else:
            candidates = steadied
            found = group_automatically(candidates, rules)
            clustering, by_meanshift = _clusterings(found, rules)
    uncurated = _uncurated(candidates, found, rules)
    placement = place_by_hand(found, rules)
    shifted = Placement(units=placement.units, numbers=by_meanshift, names={})

    modules = []
    for method, placed in ((PRIMARY, placement), ("meanshift", shifted)):
        of_method = list(_modules(method, placed, rules.select))
        excluded = count_excluded(of_method, candidates, uncurated, rules)
        modules += [replace(each, n_excluded=excluded[each.number]) for each in of_method]

    lattices = {module.number: module.lattice for module in modules if module.is_primary}
    scores = _Scores(found, list(lattices.values()), rules)
    # An excluded unit keeps the scores that it would have had, on which its exclusion may have rested.
    has_excluded = len(found.counted) < len(candidates)
    would_score = _Scores(uncurated, list(lattices.values()), rules) if has_excluded else scores

    hidden = hidden_grids(
        [each for each in found.units.values() if _may_be_lost(each, placement, rules.select)]
    )

    def why_left_out(unit: Candidate) -> str:
        reason = _why_no_module(unit, found, rules.select)
        return f"{reason}; {hidden_status(hidden[unit.id])}" if unit.id in hidden else reason

    def module_like(lattice: Lattice | None) -> int:
        modules = list(lattices.values())
        if lattice and modules and is_near_any(lattice, modules, rules.scale_weight, rules.max_distance):
            return list(lattices)[nearest(lattice, modules)]
        return 0

    def assignment(unit: Candidate) -> Assignment:
        number = placement.numbers.get(unit.id, 0)
        q, score, best = (would_score if unit.is_excluded else scores).of_unit(unit.id, lattices.get(number))
        return Assignment(
            id=unit.id,
            status=OK if number else why_left_out(unit),
            lattice=unit.lattice if unit.id in placement.numbers else None,
            module=number,
            meanshift=shifted.numbers.get(unit.id, 0),
            q=q,
            score=score,
            scored_on=number or module_like(best),
        )

    left_out = [each for each in candidates if each.id not in placement.numbers]
    return Grouping(
        modules=modules,
        checks={module.key: scores.check(module) for module in modules},
        assignments=[assignment(each) for each in (*placement.units, *left_out)],
        admission=Admission.of(found.membership),
        clustering=clustering,
        status=OK if lattices else found.status,
        warnings=[
            *table_warnings(placement, found, uncurated, rules.select),
            *jump_warnings(modules),
            *hidden_warnings(hidden),
        ],
    )
