"""Find the units of one session that a sorter made of one cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_points, require_range
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import InputError
from gridpipe.population.identity.repeats import may_share_name, phase_density
from gridpipe.population.identity.shared_spikes import (
    as_train,
    shared_while_recorded,
    spikes_during,
    stamp_step_s,
)
from gridpipe.population.identity.split_signs import (
    Pair,
    WindowedUnit,
    Windows,
    heights_apart,
    merged,
    spike_timing,
    while_both_recorded,
)
from gridpipe.population.phases import relative_phases
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support, from_observed, observed_share

__all__ = ["Duplicates", "find_splits"]

#: Parts of one cell lie within this share of the scale.
_MAX_DISTANCE = 0.3
#: The Bayes factor of distant phases is no lower, as a sparse part's phase can be far off.
_STRAY_PHASE = 0.05
#: A unit that has this share of its spikes in common with another is no second cell.
_DOUBLE_COUNTED = 0.3
#: The prior falls to a half at this distance along a shank, and to 0 at three times as much.
_DEPTH_UM = 70.0
#: The signs other than phase must reach this log Bayes factor, so that a shared phase alone never flags.
_MIN_EVIDENCE = 1.0
#: The same for a third part, against the merged others.
_MIN_JOINING_EVIDENCE = 2.0
#: Without common time, field heights are the only other sign, and those of two cells often match by luck.
#: Taking this from their log Bayes factor leaves about 1 % of distinct pairs of one phase flagged.
_APART_PENALTY = 3.0
#: In a short common time, two cells look alike by luck more often. This is taken from the signs' log Bayes
#: factor, times the share of the session that is missing.
_PARTIAL_PENALTY = 1.2
#: So many pairs are held at once, as each may have its own copies of the spikes.
_PAIRS_AT_ONCE = 256
#: A pair whose spike timing and phase fall below this is not examined further.
_HOPELESS = -4.0
#: Before any evidence, a unit has this many other parts, with the weight of five units.
_PRIOR_PARTS = 0.1
_DRIFT_OVERLAP = 0.75


@dataclass(frozen=True, eq=False)
class Duplicates:
    """The units that are no further cells.

    Attributes
    ----------
    original : ndarray
        Shape (n,): the index of the unit that stands for this one's cell, or -1 if it does so itself.
    probability : ndarray
        Shape (n,): the probability of the unit's best match; NaN if no other unit could match.
    kind : list of str
        split, drift (one part takes over from the other), double_counted or repeat (of an earlier
        session); empty where `original` is -1.
    partner : ndarray
        Shape (n,): the index of the unit whose match flagged this one, or -1. It differs from `original`
        only if a cell has three or more units.
    """

    original: Ints
    probability: Floats
    kind: list[str]
    partner: Ints


def _require_one_each(n: int, **values: object) -> None:
    for name, value in values.items():
        if value is not None and len(value) != n:  # type: ignore[arg-type]
            raise InputError(f"{name} must have one entry for each of the {n} phases.")


def _nearness(
    n: int, tetrodes: Sequence[str] | None, shanks: Sequence[str] | None, depths_um: ArrayLike | None
) -> Floats:
    """(n, n), from 0 to 1: how well two units' sites allow them to be one cell."""
    depths = np.full(n, np.nan) if depths_um is None else np.asarray(depths_um, dtype=float)
    apart = np.nan_to_num(np.abs(depths[:, None] - depths)) / _DEPTH_UM
    possible = may_share_name(n, tetrodes) & may_share_name(n, shanks) & (apart < 3) & ~np.eye(n, dtype=bool)
    return possible / (1 + apart**4)


def _phase_density_nearby(distances: Floats, nearness: Floats) -> Floats:
    """(n, n): the density of other candidates' phases around a pair. A match there is less of a surprise."""
    density = np.full(distances.shape, 2 / np.sqrt(3))
    candidates = nearness.sum(axis=1)[:, None] - nearness
    for radius in (0.06, 0.15):
        close = nearness * (distances <= radius)
        others = close.sum(axis=1)[:, None] - close
        share = (others + others.T) / (candidates + candidates.T + 2)
        density = np.maximum(density, share / (np.pi * radius**2))
    return density


@dataclass(frozen=True, eq=False)
class _Evidence:
    """(n, n) each."""

    log_factor: Floats
    #: Whether signs other than phase speak for one cell.
    speaks: Bools
    drifts: Bools


def _height_spread(units: list[WindowedUnit]) -> float:
    spreads = np.array([unit.height_spread for unit in units[:: 1 + len(units) // 60]])
    spreads = spreads[np.isfinite(spreads)]
    return max(float(spreads.mean()), 0) if spreads.size else 0.0


def _weigh(pair: Pair, phase: float, timing: float, spread: float) -> tuple[float, float]:
    """The evidence of phase, and of all other signs. The cheapest signs come first."""
    others = timing + pair.take_over() - _PARTIAL_PENALTY * pair.missing_share
    if phase + others > _HOPELESS:
        others += pair.fluctuations()
    if phase + others > _HOPELESS:
        phase += pair.fine_phase()
    if phase + others > _HOPELESS:
        others += pair.heights(spread) + pair.width() + pair.heading()
    return phase, others


def _weigh_all(
    units: Sequence[tuple[WindowedUnit, WindowedUnit]], by_phase: Sequence[float], spread: float
) -> Iterator[tuple[float, float, bool]]:
    """For each two units: the evidence of phase, that of all other signs, and whether they take turns."""
    for start in range(0, len(units), _PAIRS_AT_ONCE):
        pairs = [while_both_recorded(*each) for each in units[start : start + _PAIRS_AT_ONCE]]
        timings = iter(spike_timing([(pair.first, pair.second) for pair in pairs if pair]))
        for at, pair in enumerate(pairs, start):
            if pair:
                yield *_weigh(pair, by_phase[at], next(timings), spread), pair.overlap < _DRIFT_OVERLAP
            else:
                yield by_phase[at], heights_apart(*units[at], spread) - _APART_PENALTY, True


def _weigh_pairs(units: list[WindowedUnit], distances: Floats, nearness: Floats, spread: float) -> _Evidence:
    shape = distances.shape
    found = _Evidence(np.full(shape, -np.inf), np.zeros(shape, bool), np.zeros(shape, bool))
    density = _phase_density_nearby(distances, nearness)
    by_phase = np.log(phase_density(distances).mean(axis=-1) / density + _STRAY_PHASE)
    # Among many close phases some pairs look alike by luck, and flagging them would hide the cluster.
    needed = _MIN_EVIDENCE + np.log(np.maximum(density / 3, 1)) * 0.7
    pairs = np.argwhere(np.triu((nearness > 0) & (distances <= _MAX_DISTANCE))).tolist()
    weighed = _weigh_all(
        [(units[first], units[second]) for first, second in pairs],
        [by_phase[first, second] for first, second in pairs],
        spread,
    )
    for (first, second), (phase, others, drifts) in zip(pairs, weighed, strict=True):
        for place in ((first, second), (second, first)):
            found.log_factor[place] = phase + others
            found.speaks[place] = others >= needed[first, second]
            found.drifts[place] = drifts
    return found


def _probabilities(evidence: _Evidence, nearness: Floats) -> Floats:
    """How often this sorter splits cells is learnt from the pairs themselves."""
    candidates = np.maximum(nearness.sum(axis=1), 4)
    log_weights = np.log(nearness / np.sqrt(np.outer(candidates, candidates)) + 1e-300)
    parts = _PRIOR_PARTS
    for _ in range(10):
        probability = expit(evidence.log_factor + log_weights + np.log(parts)) * evidence.speaks
        parts = (probability.max(axis=1).sum() + 5 * _PRIOR_PARTS) / (len(nearness) + 5)
    return probability


def _link(units: list[WindowedUnit], strength: Floats, is_match: Bools, spread: float) -> Bools:
    """Join the surest pairs first. Copies have an infinite strength."""
    group = np.arange(len(units))
    links = np.zeros(is_match.shape, bool)

    def whole(unit: int) -> WindowedUnit:
        others = [units[part] for part in np.flatnonzero(group == group[unit]) if part != unit]
        return merged([units[unit], *others])

    for first, second in sorted(np.argwhere(np.triu(is_match)), key=lambda pair: -strength[tuple(pair)]):
        if group[first] == group[second]:
            continue
        # The early part of one cell can seem to hand over to the late part of another. The wholes do not.
        has_parts = links[[first, second]].any()
        if has_parts and np.isfinite(strength[first, second]):
            phase, others, _ = next(_weigh_all([(whole(first), whole(second))], [0], spread))
            if min(others, phase + others) < _MIN_JOINING_EVIDENCE:
                continue
        group[group == group[second]] = group[first]
        links[first, second] = links[second, first] = True
    return links


def _support(observed_s: ArrayLike | Support | None, occupancy: Occupancy) -> Support:
    support = from_observed(observed_s)
    return support if observed_share(occupancy.trajectory, support) < 1 else Support.everything()


def find_splits(
    spike_times_s: Sequence[ArrayLike],
    phases_cm: ArrayLike,
    lattice: Lattice,
    occupancy: Occupancy,
    *,
    tetrodes: Sequence[str] | None = None,
    shanks: Sequence[str] | None = None,
    depths_um: ArrayLike | None = None,
    observed_s: Sequence[ArrayLike | Support] | None = None,
    min_probability: float = 0.7,
) -> Duplicates:
    """Find the units of one module and session that are parts or copies of one cell.

    It weighs phase, field heights, refractoriness, bursts, shared fluctuations and take-over. A shared phase
    alone never flags a unit. One that has 30 % of its spikes in common with another is flagged at any site.
    Two units are compared while both were recorded. Without such time, only phase and field heights count.

    Parameters
    ----------
    spike_times_s : sequence of array_like
        Each unit's spike times, in s.
    phases_cm : array_like
        Shape (n, 2), in cm.
    lattice : Lattice
        The module's lattice.
    occupancy : Occupancy
        The session's path and bins.
    tetrodes, shanks : sequence of str, optional
        Parts of one cell have the same name in each. An empty name is unknown.
    depths_um : array_like, optional
        Shape (n,). Parts of one cell lie within 210 micrometres. NaN is unknown.
    observed_s : sequence of array_like, optional
        For each unit its `Support`, or the (k, 2) intervals in which it was recorded, in s. No intervals
        stand for the whole session.
    min_probability : float, default 0.7
        The probability from which two units count as one cell.

    Returns
    -------
    Duplicates
        The unit with the most spikes stands for each cell.

    Raises
    ------
    InputError
        If a time or a phase is not finite, or the arguments differ in length.
    """
    points_cm = as_points("phases_cm", phases_cm)
    n = len(points_cm)
    _require_one_each(
        n,
        spike_times_s=spike_times_s,
        tetrodes=tetrodes,
        shanks=shanks,
        depths_um=depths_um,
        observed_s=observed_s,
    )
    require_range("min_probability", min_probability, 0, 1)
    found = Duplicates(np.full(n, -1), np.full(n, np.nan), [""] * n, np.full(n, -1))
    if n < 2:
        return found
    supports = [_support(each, occupancy) for each in ([None] * n if observed_s is None else observed_s)]
    trains = [spikes_during(as_train(each), supports[at]) for at, each in enumerate(spike_times_s)]
    windows = Windows(occupancy, lattice, stamp_step_s(trains))
    units = [WindowedUnit(trains[at], points_cm[at], windows, supports[at]) for at in range(n)]
    distances = np.linalg.norm(relative_phases(points_cm, lattice), axis=2) / lattice.scale_cm
    nearness = _nearness(n, tetrodes, shanks, depths_um)
    spread = _height_spread(units)
    evidence = _weigh_pairs(units, distances, nearness, spread)

    shared = shared_while_recorded(trains, supports)
    is_double = (shared.share >= _DOUBLE_COUNTED)[:, None] & (shared.partner[:, None] == np.arange(n))
    is_double |= is_double.T
    probability = np.where(is_double, 1, _probabilities(evidence, nearness))
    could_match = (nearness > 0).any(axis=1) | is_double.any(axis=1)
    found.probability[could_match] = probability.max(axis=1)[could_match]

    is_match = (probability >= min_probability) & (probability > 0)
    links = _link(units, np.where(is_double, np.inf, evidence.log_factor), is_match, spread)
    kinds = np.select([is_double, evidence.drifts], ["double_counted", "drift"], "split")
    for root in np.argsort([-train.size for train in trains], kind="stable"):
        reached = [root] if found.original[root] < 0 else []
        for unit in reached:
            for part in np.setdiff1d(np.flatnonzero(links[unit]), reached):
                found.original[part] = root
                found.partner[part] = unit
                found.kind[part] = str(kinds[unit, part])
                reached.append(part)
    return found
