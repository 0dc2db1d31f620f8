"""Kernels for point patterns on a lattice's torus. Points are fractions of the basis vectors."""

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.jit import fast_inner_kernel, inner_kernel, lane_kernel

#: Distances are counted in this many bins up to r_max, and a few more beyond it for the pair correlation.
BINS = 1024
ALL_BINS = 1280


@fast_inner_kernel
def _squares_from(u: float, v: float, us: Floats, vs: Floats, gram: Floats, out: Floats) -> None:
    """Squared distances. In a reduced basis, the nearest copy is a corner of the enclosing parallelogram."""
    a, b, c = gram[0, 0], 2 * gram[0, 1], gram[1, 1]
    for j in range(len(us)):
        x, y = us[j] - u, vs[j] - v
        x, y = x - np.floor(x), y - np.floor(y)
        p, q = x - 1, y - 1
        near = min(a * x * x + b * x * y + c * y * y, a * p * p + b * p * y + c * y * y)
        far = min(a * x * x + b * x * q + c * q * q, a * p * p + b * p * q + c * q * q)
        out[j] = min(near, far)


def l_statistics(
    patterns: Floats, partners: Ints, gram: Floats, area: float, r_min: float, r_max: float, edges: Ints
) -> tuple[Floats, Ints]:
    """For (patterns, 2, n) points, return L - r where it is furthest from 0, and pairs below each edge.

    Point i is paired with those from partners[i, 0] up to partners[i, 1].
    """
    extremes = np.empty(len(patterns))
    counts = np.empty((len(patterns), len(edges)), np.int64)
    by_pair = np.empty((2, np.sum(np.diff(partners))))
    unit = area / np.pi / by_pair.shape[1]
    work = (by_pair, np.empty((2, ALL_BINS + 2), np.int64), np.empty(BINS + 2))
    _fill_statistics(patterns, partners, gram, (unit, r_min, r_max), edges, work, extremes, counts)
    return extremes, counts


@lane_kernel
def _fill_statistics(
    patterns: Floats,
    partners: Ints,
    gram: Floats,
    scales: tuple[float, float, float],
    edges: Ints,
    work: tuple[Floats, Ints, Floats],
    extremes: Floats,
    counts: Ints,
) -> None:
    unit, r_min, r_max = scales
    by_pair, by_bin, levels = work
    distances, below = by_pair[0], by_bin[0]
    per_cm = BINS / r_max
    for index in range(len(patterns)):
        us, vs = patterns[index, 0], patterns[index, 1]
        at = 0
        for i in range(len(us)):
            first, last = partners[i, 0], partners[i, 1]
            _squares_from(us[i], vs[i], us[first:last], vs[first:last], gram, distances[at:])
            at += last - first
        for pair in range(len(distances)):
            distances[pair] = np.sqrt(distances[pair])
        for edge in range(len(below)):
            below[edge] = 0
        for pair in range(len(distances)):
            below[np.uint64(min(int(distances[pair] * per_cm), ALL_BINS) + 1)] += 1
        for edge in range(1, len(below)):
            below[edge] += below[edge - 1]
        for k in range(len(edges)):
            counts[index, k] = below[edges[k]]
        extremes[index] = _extreme(distances, below, unit, r_min, r_max, by_pair[1], by_bin[1], levels)


@inner_kernel
def _extreme(
    distances: Floats,
    below: Ints,
    unit: float,
    r_min: float,
    r_max: float,
    ordered: Floats,
    slots: Ints,
    levels: Floats,
) -> float:
    """The exact supremum.

    The histogram bounds it in each bin, and only bins that could hold it are sorted.
    """
    per_cm = BINS / r_max
    first = int(r_min * per_cm)
    floor = 0.0
    for edge in range(first, BINS + 2):
        levels[edge] = np.sqrt(unit * below[edge])
        if first < edge <= BINS:
            floor = max(floor, abs(levels[edge] - edge / per_cm))
    for b in range(len(slots)):
        slots[b] = -1
    for b in range(first, BINS + 1):
        ceiling = max(levels[b + 1] - b / per_cm, (b + 1) / per_cm - levels[b])
        if ceiling >= floor or b == first or b == BINS:  # noqa: SIM109
            slots[b] = below[b]
    for pair in range(len(distances)):
        distance = distances[pair]
        own = np.uint64(min(int(distance * per_cm), ALL_BINS))
        at = slots[own]
        if at >= 0:
            slots[own] += 1
            while at > below[own] and ordered[at - 1] > distance:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = distance

    high, low = 0.0, 0.0
    at_min, at_max = below[first], below[BINS]
    for b in range(first, BINS + 1):
        for rank in range(below[b], slots[b]):
            distance = ordered[rank]
            at_min += distance <= r_min
            at_max += b == BINS and distance <= r_max
            if r_min < distance <= r_max:
                high = max(high, np.sqrt(unit * (rank + 1)) - distance)
                low = min(low, np.sqrt(unit * rank) - distance)
    for value in (np.sqrt(unit * at_min) - r_min, np.sqrt(unit * at_max) - r_max):
        high, low = max(high, value), min(low, value)
    return high if high >= -low else low


def nearest_distances(patterns: Floats, probes: Floats, gram: Floats) -> tuple[Floats, Floats]:
    """Return the distance from each point to its nearest neighbour, and from each probe to the pattern."""
    n = patterns.shape[2]
    neighbours = np.full((len(patterns), n), np.inf)
    voids = np.full((len(patterns), probes.shape[1]), np.inf)
    _fill_nearest(patterns, probes, gram, np.empty(max(n, probes.shape[1])), neighbours, voids)
    return np.sqrt(neighbours), np.sqrt(voids)


@lane_kernel
def _fill_nearest(
    patterns: Floats, probes: Floats, gram: Floats, scratch: Floats, neighbours: Floats, voids: Floats
) -> None:
    n = patterns.shape[2]
    for index in range(len(patterns)):
        us, vs = patterns[index, 0], patterns[index, 1]
        nearest, void = neighbours[index], voids[index]
        for i in range(n):
            _squares_from(us[i], vs[i], us, vs, gram, scratch)
            scratch[i] = np.inf
            for j in range(n):
                nearest[j] = min(nearest[j], scratch[j])
            _squares_from(us[i], vs[i], probes[0], probes[1], gram, scratch)
            for j in range(len(void)):
                void[j] = min(void[j], scratch[j])
