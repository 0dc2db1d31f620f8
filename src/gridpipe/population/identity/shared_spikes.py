"""Spikes that two units both have, and cross-correlograms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc

from gridpipe._numerics.arrays import Floats, Ints, as_times, in_order, require_positive
from gridpipe._numerics.jit import lane_kernel
from gridpipe._numerics.lanes import prefetch
from gridpipe._numerics.montecarlo import thread_map
from gridpipe.errors import InputError
from gridpipe.space.support import Support

__all__ = ["CrossCorrelogram", "SharedSpikes", "cross_correlogram", "find_shared_spikes"]

#: The upper lags of identical spikes, of one spike timed by two templates, and of the flank that gives
#: chance. They avoid round numbers, on which time stamps lie.
_EDGES_S = (0.000055, 0.00051, 0.00151)
#: Common input can raise the centre of a correlogram above its flanks by up to this factor.
_SYNCHRONY = 1.5
#: The chance that any unit of a session gets a partner by luck.
_ALPHA = 0.01
#: So many spikes are put in order at once, which the processor's cache can hold.
_CHUNK_SPIKES = 100_000
#: Each further thread has its own counts, and these may take so much memory together.
_SPARE_BYTES = 200_000_000
_MAX_CLASSES = 6
#: So many leading units share a queue of pairs.
_UNITS_PER_QUEUE = 16
_ROUNDING_S = 2e-6


@dataclass(frozen=True, eq=False)
class SharedSpikes:
    """Each unit's largest overlap with another, from `find_shared_spikes`.

    Attributes
    ----------
    share : ndarray
        Shape (units,): the share of the unit's spikes that its partner has too, beyond chance; NaN if none.
    partner : ndarray
        Shape (units,): the index of that partner, or -1.
    """

    share: Floats
    partner: Ints


@dataclass(frozen=True, eq=False)
class CrossCorrelogram:
    """Pairs of spikes by lag, from `cross_correlogram`.

    Attributes
    ----------
    edges_s : ndarray
        Shape (bins + 1,): the second unit's time less the first's, in s. One bin is centred on 0.
    counts : ndarray
        Shape (bins,): the pairs in each bin.
    """

    edges_s: Floats
    counts: Ints


def as_train(spike_times_s: ArrayLike) -> Floats:
    """Return spike times as a finite, sorted vector. One that is so already is not copied."""
    times_s = np.ascontiguousarray(as_times(spike_times_s))
    if times_s.ndim != 1 or not np.isfinite(times_s).all():
        raise InputError("Each unit's spike times must be one row of finite numbers, in seconds.")
    return in_order(times_s)


def merge_trains(trains: Sequence[Floats]) -> Floats:
    """The spikes of one cell's units, with those that they share counted once."""
    if len(trains) == 1:
        return trains[0]
    times_s = np.sort(np.concatenate(trains))
    return times_s[np.diff(times_s, prepend=-np.inf) > _EDGES_S[1]]


def stamp_step_s(trains: Sequence[Floats]) -> float:
    """The step of the clock on which the spikes were stamped, or 0 if none shows."""
    each = 200_000 // max(len(trains), 1) + 1
    gaps_s = np.diff(np.sort(np.concatenate([np.empty(0), *(train[:each] for train in trains)])))
    gaps_s = np.sort(gaps_s[gaps_s > _ROUNDING_S])
    if gaps_s.size < 20:
        return 0.0
    shortest_s = gaps_s[: max(20, gaps_s.size // 4)]
    smallest_s = np.median(gaps_s[gaps_s < 1.5 * gaps_s[0]])
    # Refractoriness can leave the first steps empty.
    for step_s in smallest_s / np.arange(1, 4):
        steps = shortest_s / step_s
        is_telling = steps[-1] > 1.5 or gaps_s.size > 1000
        if is_telling and np.mean(np.abs(steps - np.round(steps)) < 0.15) > 0.9:
            return float(step_s)
    return 0.0


def lag_spans_s(edges_s: ArrayLike, step_s: float) -> Floats:
    """The span of lags, of both signs, from 0 to the first edge and between the others, on such a clock."""
    edges = np.asarray(edges_s)
    within_s = (2 * np.floor(edges / step_s) + 1) * step_s if step_s else 2 * edges
    return np.diff(within_s, prepend=0)


def lag_counts(first_s: Floats, second_s: Floats, edges_s: Floats) -> Ints:
    """Count the pairs of two sorted trains by the second's time less the first's."""
    counts = np.zeros(edges_s.size - 1, np.int64)
    _count_lags(first_s, second_s, edges_s, counts)
    return counts


@lane_kernel
def _count_lags(first_s: Floats, second_s: Floats, edges_s: Floats, counts: Ints) -> None:
    start = 0
    for time_s in first_s:
        while start < second_s.size and second_s[np.uint64(start)] - time_s < edges_s[0]:
            start += 1
        place = 0
        for other_s in second_s[start:]:
            if other_s - time_s >= edges_s[-1]:
                break
            while other_s - time_s >= edges_s[np.uint64(place + 1)]:
                place += 1
            counts[np.uint64(place)] += 1


def cross_correlogram(
    first_s: ArrayLike, second_s: ArrayLike, *, bin_s: float = 0.0005, reach_s: float = 0.025
) -> CrossCorrelogram:
    """Count the pairs of two units' spikes by their lag.

    Parameters
    ----------
    first_s, second_s : array_like
        The two units' spike times in s, in any order.
    bin_s : float, default 0.0005
        The width of a bin, in s. It is raised to a whole number of steps of coarse time stamps.
    reach_s : float, default 0.025
        The largest lag either way, in s. There are at least five bins on each side.

    Returns
    -------
    CrossCorrelogram
        The bins' edges and counts.

    Raises
    ------
    InputError
        If a time is not finite, or `bin_s` or `reach_s` is not positive.
    """
    require_positive("bin_s", bin_s)
    require_positive("reach_s", reach_s)
    trains = as_train(first_s), as_train(second_s)
    step_s = stamp_step_s(trains)
    if step_s:
        bin_s = step_s * np.ceil(bin_s / step_s - 0.01)
    side = max(round(reach_s / bin_s), 5)
    # The nudge keeps the edges off the stamps.
    edges_s = (np.arange(-side, side + 2) - 0.5) * bin_s + step_s / 4
    return CrossCorrelogram(edges_s, lag_counts(*trains, edges_s))


@lane_kernel
def _empty_queue(queue: Ints, length: int, counts: Ints) -> None:
    # Memory is far quicker to fetch in order than at random.
    for at in range(0, counts.size, 16):
        prefetch(counts, at)
    for at in range(length):
        counts[queue[at]] += 1


@lane_kernel
def _queue_pairs(
    times_s: Floats,
    units: Ints,
    n_leading: int,
    edges_s: Floats,
    shape: tuple[int, int],
    queues: Ints,
    lengths: Ints,
    counts: Ints,
) -> None:
    """Queue each pair's place in the counts, which are (queues, leading units x following units x classes).

    All counts are too large for the processor's cache, but one queue's fit. `shape` is their last two
    sizes. `edges_s` has `_MAX_CLASSES` entries, of which the last may be repeated.
    """
    a_s, b_s, c_s, d_s, e_s, reach_s = edges_s[0], edges_s[1], edges_s[2], edges_s[3], edges_s[4], edges_s[5]
    n_units, n_classes = shape
    for first in range(n_leading):
        own, time_s = units[first] // _UNITS_PER_QUEUE, times_s[first]
        row = units[first] % _UNITS_PER_QUEUE * n_units
        queue, length = queues[own], lengths[own]
        prefetch(queue, length + 32)
        for second in range(first + 1, times_s.size):
            lag_s = times_s[np.uint64(second)] - time_s
            if lag_s > reach_s:
                break
            if length == queue.size:
                _empty_queue(queue, length, counts[own])
                length = 0
            kind = int(lag_s > a_s) + int(lag_s > b_s)
            if n_classes > 3:
                kind += int(lag_s > c_s) + int(lag_s > d_s) + int(lag_s > e_s)
            queue[np.uint64(length)] = (row + units[np.uint64(second)]) * n_classes + kind
            length += 1
        lengths[own] = length


def _in_time_order(parts: Sequence[Floats]) -> tuple[Floats, Ints]:
    """All spikes' times, and the index of the part that each comes from."""
    times_s = np.concatenate(parts)
    units = np.repeat(np.arange(len(parts), dtype=np.uint32), [part.size for part in parts])
    if times_s.size < 2:
        return times_s, units
    # Sorting whole numbers is several times faster than `argsort`. Each is a coarse time and then a place.
    place_bits = times_s.size.bit_length()
    steps = times_s - times_s.min()
    steps *= 2.0 ** (62 - place_bits) / max(steps.max(), 1.0)
    order = steps.astype(np.int64)
    order <<= place_bits
    order |= np.arange(order.size)
    order.sort()
    order &= (1 << place_bits) - 1
    ordered_s = times_s.take(order)
    if np.any(ordered_s[1:] < ordered_s[:-1]):
        order = order[np.argsort(ordered_s, kind="stable")]
        ordered_s = times_s[order]
    return ordered_s, units.take(order)


def pair_counts(trains: Sequence[Floats], edges_s: Floats, threads: int = 1) -> Ints:
    """(earlier unit, later unit, class of lag): all pairs of spikes of the sorted trains.

    `edges_s` holds the upper lags of at most six classes. Of two simultaneous spikes, either may lead.
    """
    shape = (len(trains), edges_s.size)
    padded_s = np.pad(edges_s, (0, _MAX_CLASSES - edges_s.size), "edge")
    # The offsets differ, or the sample would miss every short train but for its first spike.
    sample_s = np.sort(np.concatenate([train[at % 100 :: 100] for at, train in enumerate(trains)]))
    # With many units, cutting their trains into short chunks would be most of the work.
    stride = max(_CHUNK_SPIKES // 100, len(trains) // 2)
    cuts_s = np.array([-np.inf, *sample_s[stride::stride], np.inf])
    starts = np.transpose([train.searchsorted(cuts_s[:-1]) for train in trains])
    stops = np.transpose([train.searchsorted(cuts_s[1:] + 2 * edges_s[-1]) for train in trains])

    n_queues, n_places = -(-len(trains) // _UNITS_PER_QUEUE), _UNITS_PER_QUEUE * math.prod(shape)

    def count(chunks: Ints) -> Ints:
        counts = np.zeros((n_queues, n_places), np.int32)
        queues, lengths = np.empty((n_queues, n_places // 4 + 1001), np.uint32), np.zeros(n_queues, np.int64)
        for chunk in chunks:
            bounds = zip(trains, starts[chunk].tolist(), stops[chunk].tolist(), strict=True)
            times_s, units = _in_time_order([train[start:stop] for train, start, stop in bounds])
            n_leading = times_s.searchsorted(cuts_s[chunk + 1])
            _queue_pairs(times_s, units, n_leading, padded_s, shape, queues, lengths, counts)
        for own, length in enumerate(lengths):
            _empty_queue(queues[own], length, counts[own])
        return counts.reshape(-1, *shape)[: len(trains)]

    threads = min(threads, len(starts), 1 + _SPARE_BYTES // (5 * n_queues * n_places))
    return reduce(iadd, thread_map(count, np.array_split(np.arange(len(starts)), threads), threads))


def _without_ties(train: Floats) -> Floats:
    return train if np.all(train[1:] > train[:-1]) else train[np.diff(train, prepend=-np.inf) > 0]


def find_shared_spikes(spike_times_s: Sequence[ArrayLike]) -> SharedSpikes:
    """Find for each unit the other that has most of its very spikes.

    Spikes within 0.5 ms count as one. Chance comes from lags of 0.5 to 1.5 ms, or from the neighbouring
    stamps of a coarser clock, so common tuning, rhythm and bursts cancel. A pair counts if it exceeds 1.5
    times chance, at a level of 1 % for all pairs together.

    Parameters
    ----------
    spike_times_s : sequence of array_like
        Each unit's spike times in s, in any order, on one clock.

    Returns
    -------
    SharedSpikes
        Each unit's share and partner.

    Raises
    ------
    InputError
        If a time is not finite.
    """
    trains = [as_train(each) for each in spike_times_s]
    return shared_while_recorded(trains, [Support.everything()] * len(trains))


def spikes_during(train: Floats, support: Support) -> Floats:
    return train if support.is_everything else train[support.contains(train)]


def shared_while_recorded(trains: Sequence[Floats], supports: Sequence[Support]) -> SharedSpikes:
    """`find_shared_spikes`, with each share taken of the spikes fired while the partner was recorded."""
    found = SharedSpikes(np.full(len(trains), np.nan), np.full(len(trains), -1))
    for unit, partners, shares in sharing_partners(trains, supports):
        found.share[unit], found.partner[unit] = shares[0], partners[0]
    return found


def sharing_partners(
    trains: Sequence[Floats], supports: Sequence[Support], threads: int = 1
) -> Iterator[tuple[int, Ints, Floats]]:
    """Yield each unit that shares spikes, with its partners and their shares, the largest first."""
    trains = [_without_ties(each) for each in trains]
    n = len(trains)
    if n < 2:
        return
    step_s = stamp_step_s(trains)
    edges_s = np.array([*_EDGES_S[:2], max(_EDGES_S[2], 1.5 * step_s)])
    counts = pair_counts(trains, edges_s, threads)
    spans_s = lag_spans_s(edges_s, step_s)
    # Identical spikes are weighed alone too, as their chance is far lower.
    centre_per_flank = np.cumsum(spans_s[:2]) / spans_s[2]
    null_odds = _SYNCHRONY * centre_per_flank[1]
    for unit, train in enumerate(trains):
        pairs = counts[unit] + counts[:, unit]
        pairs[unit] = 0
        near, flank = pairs[:, 0] + pairs[:, 1], pairs[:, 2]
        raised = np.flatnonzero(near > null_odds * flank)
        p = bdtrc(near[raised] - 1, near[raised] + flank[raised], null_odds / (1 + null_odds))
        partners = raised[p < _ALPHA / (n * (n - 1) / 2)]
        if partners.size:
            chance = flank[partners, None] * centre_per_flank
            n_spikes = np.array([[spikes_during(train, supports[each]).size] for each in partners])
            centre = np.cumsum(pairs[partners, :2], axis=1)
            shares = np.max((centre - chance) / np.maximum(n_spikes - chance, 1), axis=1)
            order = np.argsort(-shares, kind="stable")
            yield unit, partners[order], np.minimum(shares[order], 1)
