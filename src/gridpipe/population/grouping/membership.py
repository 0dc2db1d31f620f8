"""Which units belong to a module, at a stated false discovery rate.

Each unit is scored on a module's lattice, at any phase. Its scores on decoys, the same lattice turned by 20
to 40 degrees, show how often a unit that does not belong scores as well. No unit's phase plays a part in
whether another joins.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, require_range
from gridpipe.cells.lattice_fit import refit_lattice
from gridpipe.errors import InputError
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.clustering import all_distinct
from gridpipe.population.grouping.existence import Refusal, find_lattices
from gridpipe.population.grouping.fitted_maps import NEAR, FittedMaps
from gridpipe.population.grouping.lattice_match import TURN_STEP_DEG
from gridpipe.space.lattice import Lattice, mean_lattice, rotation_matrix

__all__ = ["Admission", "Membership", "find_members", "member_lattice", "score_members"]

#: The decoys' turns one way, with one more at each end, as each decoy may use its neighbours.
_TURNS_DEG = 20 + TURN_STEP_DEG * np.arange(-1, 11)
_N_DECOYS = 2 * (len(_TURNS_DEG) - 2)
#: A unit's own chance of being an impostor may be this many times the module's rate. Otherwise a large, clear
#: module would fill its allowance with units that plainly do not belong.
_LOCAL_ALLOWANCE = 5
#: A unit joins no module on which it has less than this share of its score on another.
_RIVALRY = 0.8
#: A module is broad if half of its members' own lattices lie further from it than this.
_BROAD = 0.15
#: No unit joins with less evidence. Where a lattice has few fields in view, look-alike cells reach a middling
#: score all at once or not at all, and the decoys' average rate does not guard against that.
_MIN_EVIDENCE = 0.5
#: Two candidates are one module within this ratio of scales, if their cells keep this share of their match
#: when they swap lattices.
_TWIN_SCALE_RATIO, _TWIN_MATCH = 1.2, 0.7


@dataclass(frozen=True, eq=False)
class Membership:
    """The modules of one animal and arena, and how well each unit fits each of them.

    Attributes
    ----------
    lattices : list of Lattice
        The modules' lattices.
    labels : ndarray
        Shape (units,): 1, 2, ... for a member of the first, second, ... module, and 0 for other units.
    scores : ndarray
        Shape (units, modules), from 0 to 1: the match of the square root of the map with three waves, less up
        to 30 % where the unit's own lattice is another, and more where one of another scale fits much better.
    decoy_scores : ndarray
        Shape (units, modules, 20): the same on the decoys. NaN for another module's cells.
    q : ndarray
        Shape (units, modules): the lowest false discovery rate at which the unit qualifies for the module.
    min_scores : ndarray
        Shape (modules,): the score from which a unit qualifies. Infinite if none does.
    is_broad : ndarray
        Shape (modules,): whether the members' own lattices lie far apart, as under a warp. The scores on such
        a module have no loss for that.
    evidence : ndarray
        Shape (units,): each map's squared score on its own lattice, times that lattice's fields in the arena.
    refusals : list
        The lattices that units share but that are no modules, such as a square one. Each has its `lattice`,
        a mask of its `units`, and the `reason` in words.
    floors : ndarray
        Shape (modules,): the score under which no unit is tested. It is `min_score`, or more for a module
        with few fields in the arena.
    """

    lattices: list[Lattice]
    labels: Ints
    scores: Floats
    decoy_scores: Floats
    q: Floats
    min_scores: Floats
    is_broad: Bools = field(default_factory=lambda: np.zeros(0, bool))
    evidence: Floats = field(default_factory=lambda: np.zeros(0))
    refusals: list[Refusal] = field(default_factory=list)
    floors: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class Admission:
    """The rule by which the units of one animal joined its modules, to be applied to further cells.

    Attributes
    ----------
    lattices : list of Lattice
        The modules' lattices, from `Membership`.
    min_scores : ndarray
        Shape (modules,), likewise.
    is_broad : ndarray, optional
        Shape (modules,), likewise. By default no module is broad.
    """

    lattices: list[Lattice]
    min_scores: Floats
    is_broad: Bools | None = None

    @classmethod
    def of(cls, found: Membership) -> "Admission":
        """Take the rule from the result of `find_members`.

        Parameters
        ----------
        found : Membership
            The modules of one animal and arena.

        Returns
        -------
        Admission
            The rule that gives these units the same labels again.
        """
        return cls(found.lattices, found.min_scores, found.is_broad)

    def labels(self, rate_maps: ArrayLike, bin_cm: float, lattices: Sequence[Lattice | None]) -> Ints:
        """Tell which module each cell would join.

        Parameters
        ----------
        rate_maps : array_like
            Shape (cells, ny, nx), in Hz.
        bin_cm : float
            The side of a bin, in cm.
        lattices : sequence of Lattice or None
            Each cell's own lattice, or None where the fit failed.

        Returns
        -------
        ndarray
            Shape (cells,): 1, 2, ... in the order of the modules, or 0.
        """
        units = FittedMaps(rate_maps, bin_cm, lattices)
        scores = np.empty((len(units), len(self.lattices)))
        for module, lattice in enumerate(self.lattices):
            is_broad = self.is_broad is not None and self.is_broad[module]
            scores[:, module] = units.scores(lattice, is_broad=is_broad)
        return choose_module(scores, scores >= self.min_scores)


def find_members(
    rate_maps: ArrayLike,
    bin_cm: float,
    lattices: Sequence[Lattice | None],
    *,
    sessions: ArrayLike | None = None,
    fdr: float = 0.05,
    min_score: float = 0.3,
    seed: int = 0,
) -> Membership:
    """Find the modules among units of any kind, and the members of each.

    A module must earn its existence: more units share its lattice than chance allows, given the search.

    Parameters
    ----------
    rate_maps : array_like
        Shape (units, ny, nx), in Hz, centred on the origin, NaN where undefined.
    bin_cm : float
        The side of a bin, in cm.
    lattices : sequence of Lattice or None
        Each unit's own lattice from `fit_lattice`, or None where the fit failed.
    sessions : array_like, optional
        Shape (units,): each unit's session, since one cell may come back in several. By default all one.
    fdr : float, default 0.05
        The share of a module's members that may be impostors, on average.
    min_score : float, default 0.3
        No unit with a lower score joins. The lattice then holds under a tenth of the map's variance, as
        a neighbour's leaked spikes can give it, and such a unit would repeat that neighbour's phase.
    seed : int, default 0
        Seeds the test of existence.

    Returns
    -------
    Membership
        The modules by rising scale. There may be none.

    Raises
    ------
    InputError
        If the lengths disagree, or a number is out of range.
    """
    units = FittedMaps(rate_maps, bin_cm, lattices)
    names = np.zeros(len(units)) if sessions is None else np.asarray(sessions)
    if names.shape != (len(units),):
        raise InputError(
            f"sessions must name one session for each of the {len(units)} units; got {names.shape}."
        )
    candidates, refusals = find_lattices(units, np.unique(names, return_inverse=True)[1], seed)
    first = _assign(units, candidates, fdr, min_score)
    found = _assign(units, _distinct_modules(units, first), fdr, min_score)
    while not np.isin(np.arange(len(found.lattices)) + 1, found.labels).all():
        with_members = [found.lattices[label - 1] for label in np.unique(found.labels) if label]
        found = _assign(units, with_members, fdr, min_score)
    return replace(found, refusals=refusals)


def score_members(
    rate_maps: ArrayLike,
    bin_cm: float,
    lattices: Sequence[Lattice | None],
    modules: Sequence[Lattice],
    *,
    fdr: float = 0.05,
    min_score: float = 0.3,
) -> Membership:
    """Set units against the decoys of modules that were found in another way.

    Parameters
    ----------
    rate_maps : array_like
        Shape (units, ny, nx), in Hz, centred on the origin, NaN where undefined.
    bin_cm : float
        The side of a bin, in cm.
    lattices : sequence of Lattice or None
        Each unit's own lattice, or None where the fit failed.
    modules : sequence of Lattice
        The modules' lattices. If they were fitted to these units, the rates come out a little low.
    fdr : float, default 0.05
        The share of a module's members that may be impostors, on average.
    min_score : float, default 0.3
        No unit with a lower score joins. The lattice then holds under a tenth of the map's variance, as
        a neighbour's leaked spikes can give it, and such a unit would repeat that neighbour's phase.

    Returns
    -------
    Membership
        The modules in the given order. Some may have no member.

    Raises
    ------
    InputError
        If the lengths disagree, or a number is out of range.
    """
    return _assign(FittedMaps(rate_maps, bin_cm, lattices), list(modules), fdr, min_score)


def member_lattice(
    rate_map: ArrayLike,
    bin_cm: float,
    own: Lattice | None,
    module: Lattice,
    *,
    smoothing_cm: float | None = None,
    time_s: ArrayLike | None = None,
) -> Lattice:
    """Give a member's lattice. The free fit of a weak cell can go astray; it then starts from the module's.

    Parameters
    ----------
    rate_map : array_like
        Shape (ny, nx), in Hz.
    bin_cm : float
        The side of a bin, in cm.
    own : Lattice or None
        The cell's free fit.
    module : Lattice
        The module's lattice.
    smoothing_cm : float, optional
        The smoothing of the map in cm, as for `fit_lattice`.
    time_s : array_like, optional
        Shape (ny, nx): unsmoothed seconds in each bin, likewise.

    Returns
    -------
    Lattice
        The first that is close to the module's of: the free fit, the new fit, and the module's own.
    """
    refit = partial(refit_lattice, rate_map, bin_cm, module, smoothing_cm=smoothing_cm, time_s=time_s)
    return lattice_within(module, own, refit)


def lattice_within(module: Lattice, own: Lattice | None, refit: Callable[[], Lattice]) -> Lattice:
    """The first lattice that is close to the module's: `own`, the one that `refit` gives, or the module's."""

    def is_close(lattice: Lattice) -> bool:
        return bool(np.linalg.norm(np.subtract(*lattice_features([lattice, module]))) <= NEAR)

    if own and is_close(own):
        return own
    refitted = refit()
    return refitted if is_close(refitted) else module


def _distinct_modules(units: FittedMaps, found: Membership) -> list[Lattice]:
    """The members' mean lattices by rising scale, without a candidate that is only the edge of another."""
    kept: list[Bools] = []
    for label, lattice in enumerate(found.lattices, 1):
        core = (found.labels == label) & units.near(lattice)
        if not core.any():
            continue
        twin = next((other for other in kept if _are_twins(units, core, other)), None)
        if twin is not None:
            twin |= core
        elif all(_are_distinct(units, core, other) for other in kept):
            kept.append(core)
    return sorted((mean_lattice(units.lattices_of(core)) for core in kept), key=lambda each: each.scale_cm)


def _are_twins(units: FittedMaps, first: Bools, second: Bools) -> bool:
    """Whether two sets of cells have one scale, and each fits the other's lattice nearly as well as its own.

    Under a warp, the lattice that a cell fits best depends on its phase. Two such halves of a module would
    each look clustered.
    """
    one, other = (mean_lattice(units.lattices_of(each)) for each in (first, second))
    if abs(np.log(one.scale_cm / other.scale_cm)) > np.log(_TWIN_SCALE_RATIO):
        return False
    on_one, on_other = units.maps.near_scores(one), units.maps.near_scores(other)
    at_home = on_one[first].sum() + on_other[second].sum()
    return bool(on_other[first].sum() + on_one[second].sum() >= _TWIN_MATCH * at_home)


def _are_distinct(units: FittedMaps, first: Bools, second: Bools) -> bool:
    gap = np.linalg.norm(units.features[first].mean(axis=0) - units.features[second].mean(axis=0))
    both = first | second
    return bool(gap > 2 * NEAR) or all_distinct(units.features[both], first[both].astype(int))


def _decoy_matches(units: FittedMaps, lattice: Lattice) -> Iterator[tuple[Lattice, Floats]]:
    """Each decoy, and the maps' matches with it. It has the same freedom as the lattice itself."""
    for turns_deg in (_TURNS_DEG, -_TURNS_DEG):
        turned = units.maps.turned_scores(lattice, turns_deg)
        for index in range(1, len(turns_deg) - 1):
            decoy = Lattice(lattice.basis_cm @ rotation_matrix(np.radians(turns_deg[index])))
            yield decoy, turned[:, index - 1 : index + 2].max(axis=1)


def _null_scores(scores: Floats, decoy_scores: Floats) -> Floats:
    """(2 units, decoys): scores like those of units that do not belong, and NaN elsewhere.

    Where few fields are in view, a module's own cells score well on its decoys too, and would pass for
    impostors. A unit that does not belong prefers a decoy as often as the lattice. So where it prefers the
    decoy, both of its scores count, and where it prefers the lattice, neither does.
    """
    own = np.broadcast_to(scores[:, None], decoy_scores.shape)
    return np.where(np.tile(decoy_scores > own, (2, 1)), np.vstack([decoy_scores, own]), np.nan)


def q_values(scores: Floats, decoy_scores: Floats) -> Floats:
    """The rate at which each score is let in, given (units, decoys) scores with NaN for those left out."""
    from scipy.optimize import isotonic_regression

    if not scores.size:
        return np.empty(0)
    order = np.argsort(-scores, kind="stable")
    decoys = np.sort(decoy_scores[np.isfinite(decoy_scores)])
    beaten_by = decoys.size - np.searchsorted(decoys, scores[order], "left")
    # One more than were seen, as for a p-value, so that no rate is 0.
    expected_impostors = (1 + beaten_by) / decoy_scores.shape[1]
    among_admitted = expected_impostors / np.arange(1, len(scores) + 1)
    lowest_rate = np.minimum.accumulate(among_admitted[::-1])[::-1]
    own_chance = isotonic_regression(np.diff(expected_impostors, prepend=0)).x
    q = np.empty(len(scores))
    q[order] = np.minimum(np.maximum(lowest_rate, own_chance / _LOCAL_ALLOWANCE), 1)
    return q


def choose_module(scores: Floats, qualified: Bools) -> Ints:
    """For (n, modules) arrays, the label of the module that each unit joins, or 0."""
    if not scores.size:
        return np.zeros(len(scores), int)
    allowed = qualified & (scores >= _RIVALRY * scores.max(axis=1, keepdims=True))
    return np.where(allowed.any(axis=1), np.argmax(scores * allowed, axis=1) + 1, 0)


def _assign(units: FittedMaps, modules: list[Lattice], fdr: float, min_score: float) -> Membership:
    """Give the units to the modules. A module is taken as broad if its cells show that it is.

    Under a warp, how far a cell's own lattice strays depends on its phase, so a penalty would cut holes.
    """
    require_range("fdr", fdr, 0, 1)
    require_range("min_score", min_score, 0, 1)
    # As a narrow and as a broad module; on the lattice and then on its decoys.
    scores = np.empty((2, len(units), len(modules), 1 + _N_DECOYS))
    for module, lattice in enumerate(modules):
        matched = [(lattice, units.maps.near_scores(lattice)), *_decoy_matches(units, lattice)]
        for way, is_broad in enumerate((False, True)):
            scores[way, :, module] = np.transpose(
                [units.scores(*each, is_broad=is_broad) for each in matched]
            )

    def compete(are_broad: Bools) -> Membership:
        chosen = np.where(are_broad[:, None], scores[1], scores[0])
        return replace(
            _compete(units, modules, chosen[..., 0], chosen[..., 1:], fdr, min_score), is_broad=are_broad
        )

    narrow, broad = (compete(np.full(len(modules), each)) for each in (False, True))

    def proves_broad(label: int, lattice: Lattice) -> bool:
        members = broad.labels == label
        # Among many other cells, the penalty lets more members beat the decoys than it shuts out.
        gains = members.sum() > np.sum(narrow.labels == label)
        return bool(gains and np.median(units.distances(lattice)[members]) > _BROAD)

    return compete(np.array([proves_broad(*each) for each in enumerate(modules, 1)], bool))


def _compete(
    units: FittedMaps,
    modules: list[Lattice],
    scores: Floats,
    decoy_scores: Floats,
    fdr: float,
    min_score: float,
) -> Membership:
    near = np.transpose([units.near(each) for each in modules]).reshape(scores.shape).astype(bool)
    floors = np.array([max(min_score, units.maps.score_at(_MIN_EVIDENCE, each)) for each in modules])
    is_best = scores == scores.max(axis=1, keepdims=True, initial=0)

    # Another module may lie where a decoy does, so its cells count neither as candidates nor as decoys.
    # Who they are is first guessed from the units' own lattices.
    labels = choose_module(scores, near)
    for _ in range(2):
        is_member = labels[:, None] == np.arange(len(modules)) + 1
        is_open = (labels[:, None] == 0) | is_member | is_best
        counted = np.where(is_open[..., None], decoy_scores, np.nan)
        q = np.ones(scores.shape)
        for module, candidates in enumerate((is_open & (scores >= floors)).T):
            null_scores = _null_scores(scores[:, module], counted[:, module])
            q[candidates, module] = q_values(scores[candidates, module], null_scores)
        labels = choose_module(scores, q <= fdr)

    thresholds = [
        _score_threshold(scores[:, at], counted[:, at], q[:, at] <= fdr) for at in range(len(modules))
    ]
    return Membership(
        modules,
        labels,
        scores,
        counted,
        q,
        np.maximum(thresholds, floors),
        evidence=units.evidence,
        floors=floors,
    )


def _score_threshold(scores: Floats, decoy_scores: Floats, qualified: Bools) -> float:
    """Halfway from the weakest unit that qualified to the best score below it, a unit's or a decoy's."""
    if not qualified.any():
        return np.inf
    weakest = scores[qualified].min()
    others = np.append(scores, decoy_scores)
    return float(weakest + others[others < weakest].max(initial=0)) / 2
