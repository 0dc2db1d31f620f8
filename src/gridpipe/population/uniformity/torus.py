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
    bins = np.empty(by_pair.shape[1], np.uint16)
    work = (by_pair, bins, np.empty((2, ALL_BINS + 2), np.int64), np.empty(BINS + 2))
    _fill_statistics(patterns, partners, gram, (unit, r_min, r_max), edges, work, extremes, counts)
    return extremes, counts


@lane_kernel
def _fill_statistics(
    patterns: Floats,
    partners: Ints,
    gram: Floats,
    scales: tuple[float, float, float],
    edges: Ints,
    work: tuple[Floats, Ints, Ints, Floats],
    extremes: Floats,
    counts: Ints,
) -> None:
    unit, r_min, r_max = scales
    by_pair, bins, by_bin, levels = work
    distances, below, in_bin = by_pair[0], by_bin[0], by_bin[0, 1:]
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
            bins[pair] = np.int32(min(distances[pair] * per_cm, float(ALL_BINS)))
        for edge in range(len(below)):
            below[edge] = 0
        for pair in range(len(distances)):
            in_bin[bins[pair]] += 1
        for edge in range(1, len(below)):
            below[edge] += below[edge - 1]
        for k in range(len(edges)):
            counts[index, k] = below[edges[k]]
        extremes[index] = _extreme(distances, bins, below, unit, r_min, r_max, by_pair[1], by_bin[1], levels)


@inner_kernel
def _extreme(
    distances: Floats,
    bins: Ints,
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
        own = bins[pair]
        at = slots[own]
        if at >= 0:
            distance = distances[pair]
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


def nearest_distances(patterns: Floats, side: int, gram: Floats, reach: float) -> tuple[Floats, Floats]:
    """Return the distance from each point to its nearest neighbour, and from each probe to the pattern.

    The probes are a grid of `side` by `side`. One that is further than `reach` from every point gets some
    distance above `reach`, which may be infinite.
    """
    n = patterns.shape[2]
    neighbours = np.full((len(patterns), n), np.inf)
    # A circle of that radius spans this many probes each way along the two axes.
    spans = np.ceil(side * reach * np.sqrt(np.linalg.inv(gram).diagonal())).astype(int)
    wrapped = np.arange(-spans.max(), side + spans.max() + 2) % side
    voids = np.full((len(patterns), side, side), np.inf)
    _fill_nearest(patterns, gram, spans, wrapped.astype(np.uint64), np.empty(n), neighbours, voids)
    return np.sqrt(neighbours), np.sqrt(voids).reshape(len(patterns), -1)


@lane_kernel
def _fill_nearest(
    patterns: Floats,
    gram: Floats,
    spans: Ints,
    wrapped: Ints,
    scratch: Floats,
    neighbours: Floats,
    voids: Floats,
) -> None:
    """Each point marks only the probes around it. `wrapped` numbers them, from the widest span below 0."""
    n, side, margin = patterns.shape[2], voids.shape[1], max(spans[0], spans[1])
    a, b, c = gram[0, 0] / (side * side), 2 * gram[0, 1] / (side * side), gram[1, 1] / (side * side)
    for index in range(len(patterns)):
        us, vs, nearest = patterns[index, 0], patterns[index, 1], neighbours[index]
        for i in range(n):
            _squares_from(us[i], vs[i], us, vs, gram, scratch)
            scratch[i] = np.inf
            for j in range(n):
                nearest[j] = min(nearest[j], scratch[j])
            u, v = (us[i] - np.floor(us[i])) * side, (vs[i] - np.floor(vs[i])) * side
            for row in range(int(u) + 1 - spans[0], int(u) + 1 + spans[0]):
                x, void = row - u, voids[index, wrapped[row + margin]]
                for column in range(int(v) + 1 - spans[1], int(v) + 1 + spans[1]):
                    y, at = column - v, wrapped[np.uint64(column + margin)]
                    void[at] = min(void[at], a * x * x + b * x * y + c * y * y)
