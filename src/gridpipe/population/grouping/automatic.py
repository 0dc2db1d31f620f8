"""Group an animal's units into modules by the settings, before the lab labels or moves any."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.unit import UnitId
from gridpipe.errors import OK, AnalysisError, Attempt
from gridpipe.population.grouping.candidates import Candidate, Rules, lattices_of
from gridpipe.population.grouping.clustering import KMeansModules, kmeans_modules
from gridpipe.population.grouping.doubts import what_instead, why_no_lattice
from gridpipe.population.grouping.labels import join_nearest
from gridpipe.population.grouping.membership import Membership, find_members, score_members
from gridpipe.space.lattice import Lattice, mean_lattice


@dataclass(frozen=True, eq=False, kw_only=True)
class AutomaticGrouping:
    #: The units that are not excluded, as they were given. The rows of `membership` follow them.
    counted: list[Candidate]
    membership: Membership
    #: The same units. A member whose free fit strayed from its module has been refitted.
    units: dict[UnitId, Candidate]
    #: For each unit that entered the grouping, its module from 1, or 0 if it is like none.
    numbers: dict[UnitId, int]
    #: None unless k-means gave the numbers.
    clustering: KMeansModules | None
    #: ok, or why nothing was grouped.
    status: str

    def module_lattices(self) -> dict[int, Lattice]:
        """The mean lattice of each module, by its number."""
        members: dict[int, list[Candidate]] = {}
        for unit, number in self.numbers.items():
            members.setdefault(number, []).append(self.units[unit])
        return {number: mean_lattice(lattices_of(members[number])) for number in sorted(members) if number}

    def against_decoys(self, modules: Sequence[Lattice], rules: Rules) -> Membership:
        """How the counted units score on the modules that passed the test of existence, or else on these."""
        if rules.select == "members" and self.membership.lattices:
            return self.membership
        own = [each.lattice for each in self.counted]
        return score_members(*_maps(self.counted), own, modules, fdr=rules.fdr, min_score=rules.min_score)


def _maps(candidates: Sequence[Candidate]) -> tuple[Floats, float]:
    """The (units, ny, nx) rates, and the side of a bin."""
    if not candidates:
        return np.empty((0, 1, 1)), 1.0
    maps_hz = [each.session.rate_map(each.unit).rate_hz.astype(np.float32) for each in candidates]
    return np.array(maps_hz), candidates[0].session.occupancy.bin_cm


def _why_none(candidates: Sequence[Candidate], counted: Sequence[Candidate], select: str) -> str:
    if not candidates:
        return "there are no units"
    if select != "members" or not lattices_of(counted):
        return f"no cell was selected ({(counted or candidates)[0].obstacle(select)})"
    return f"{why_no_lattice(counted)}; modules.select: grid clusters the grid cells all the same"


def _too_weak(row: int, membership: Membership, rules: Rules) -> str:
    """Why a unit was never set against the decoys of the module that it fits best, or nothing if it was."""
    if not membership.lattices:
        return ""
    best = membership.scores[row].argmax()
    if membership.scores[row, best] < rules.min_score:
        return "its member_score is under modules.min_score"
    if membership.scores[row, best] < membership.floors[best]:
        return "its member_score is too low for a module with so few fields in the arena"
    return ""


def _judged(candidate: Candidate, row: int, membership: Membership, rules: Rules) -> Candidate:
    """With what the test of membership has found out about it."""
    candidate = replace(candidate, lattice_evidence=float(membership.evidence[row]))
    number = int(membership.labels[row])
    if rules.select != "members":
        return candidate
    if not number:
        instead = what_instead(candidate, row, membership, rules.seed) or _too_weak(row, membership, rules)
        return replace(candidate, instead=instead)
    return replace(candidate.fitted_to(membership.lattices[number - 1]), member_of=number)


def _by_kmeans(lattices: Sequence[Lattice], rules: Rules) -> KMeansModules:
    return kmeans_modules(
        lattices,
        n_modules=rules.n_modules,
        scale_weight=rules.scale_weight,
        max_distance=rules.max_distance,
        seed=rules.seed,
    )


def kmeans_of(found: AutomaticGrouping, rules: Rules) -> KMeansModules | None:
    """The result of k-means. Where the test of membership gave the modules, it is only a check on that."""
    if found.clustering or found.status != OK:
        return found.clustering
    return _by_kmeans(lattices_of(found.units[unit] for unit in found.numbers), rules)


def group_automatically(candidates: Sequence[Candidate], rules: Rules) -> AutomaticGrouping:
    """An excluded unit plays no part at all, so that excluding it equals deleting it."""
    counted = [each for each in candidates if not each.is_excluded]
    membership = find_members(
        *_maps(counted),
        [each.lattice for each in counted],
        sessions=[each.id.session for each in counted],
        seed=rules.seed,
        fdr=rules.fdr,
        min_score=rules.min_score,
    )
    units = [_judged(each, row, membership, rules) for row, each in enumerate(counted)]
    chosen = [each for each in units if not each.obstacle(rules.select)]
    lattices = lattices_of(chosen)
    is_by_kmeans = rules.is_by_kmeans or not membership.lattices
    numbers, clustering = np.zeros(len(chosen), int), None
    with Attempt() as attempt:
        if not chosen:
            raise AnalysisError(_why_none(candidates, units, rules.select))
        if is_by_kmeans:
            clustering = _by_kmeans(lattices, rules)
            numbers = clustering.labels
        else:
            passed = np.array([each.member_of for each in chosen])
            numbers = join_nearest(passed, lattices, rules.scale_weight, rules.max_distance)
    return AutomaticGrouping(
        counted=counted,
        membership=membership,
        units={each.id: each for each in units},
        numbers={each.id: int(number) for each, number in zip(chosen, numbers, strict=True)},
        clustering=clustering,
        status=attempt.status,
    )
