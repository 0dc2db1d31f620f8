"""Sums over pairs of spikes, which never hold the pairs in memory. Each point has a weight."""

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.jit import fast_inner_kernel, inner_kernel, lane_kernel

INNER, OUTER = 5 / 6, 7 / 6
#: Of the squared distance in radii. The bounds are inclusive, also where rounding would decide.
LOW, HIGH = INNER**2 * (1 - 1e-12), OUTER**2 * (1 + 1e-12)
#: Single precision takes a shell that is this much wider, so that it misses no pair.
_SLACK = 4e-6
#: The sum of the weights, and six more.
N_SUMS = 7
#: Candidates are taken in batches that fit the processor's first cache. A batch is a flat array of rows: the
#: sums, the point, and its pair with the current point. The compiler vectorises only constant row lengths.
_BATCH = 256
_ROW = _BATCH + 16
_X, _Y, _WEIGHT, _PAIR_X, _PAIR_Y, _PAIR_WEIGHT, BATCH_SIZE = ((N_SUMS + row) * _ROW for row in range(7))


def distance_histogram(x: Floats, y: Floats, weights: Ints, bin_size: float, n_bins: int) -> Floats:
    counts = np.zeros(n_bins, np.int64)
    _count_distances(x, y, weights, np.float32(1 / bin_size), np.empty(len(x), np.int32), counts)
    return counts.astype(float)


@lane_kernel
def _count_distances(x: Floats, y: Floats, weights: Ints, per_bin: float, bins: Ints, counts: Ints) -> None:
    for i in range(len(x)):
        x0, y0, weight = x[i], y[i], weights[i]
        for j in range(i):
            dx, dy = x[j] - x0, y[j] - y0
            bins[j] = np.int32(np.sqrt(np.float32(dx * dx + dy * dy)) * per_bin)
        for j in range(i):
            counts[np.uint32(bins[j])] += weight * weights[j]


@lane_kernel
def sum_shells(
    targets: Floats,
    starts: Ints,
    sources: Floats,
    source_starts: Ints,
    nx: int,
    tiles: float,
    mutual: bool,
    odd: bool,
    reached: Ints,
    batch: Floats,
    narrow: Floats,
    sums: Floats,
) -> None:
    """Add to each target's `sums` those of `_even_terms`, or of `_odd_terms`, over its shell.

    Points are (x, y, weight) in radii, sorted by tile, and a radius is `tiles` sides long. The points of a
    tile share their candidates. If `mutual`, the sources are the targets, and a pair counts for both ends.
    """
    for tile in range(len(starts) - 1):
        first, stop = starts[tile], starts[tile + 1]
        if first == stop:
            continue
        n = _candidates(tile, targets[first:stop], sources, source_starts, nx, tiles, mutual, reached)
        # Places near zero keep their digits in single precision.
        x0, y0 = targets[first, 0], targets[first, 1]
        for begin in range(0, n, _BATCH):
            size = min(_BATCH, n - begin)
            # Weights of 0 fill the last vector.
            padded = (size + 15) // 16 * 16
            for j in range(padded):
                source = reached[np.uint64(begin + min(j, size - 1))]
                batch[_X + j], batch[_Y + j] = sources[source, 0] - x0, sources[source, 1] - y0
                # A pair within the tile is met from both its ends.
                share = 0.0 if j >= size else 0.5 if mutual and source < stop else 1.0
                batch[_WEIGHT + j] = share * sources[source, 2]
            if odd:
                for at in range(_X, _PAIR_X):
                    narrow[at] = batch[at]
            for point in range(first, stop):
                x, y = targets[point, 0] - x0, targets[point, 1] - y0
                if odd:
                    _odd_terms(np.float32(x), np.float32(y), narrow, padded, sums[point])
                else:
                    _even_terms(x, y, targets[point, 2], batch, padded, sums[point])
            for j in range(size if mutual else 0):
                source = reached[np.uint64(begin + j)]
                for index in range(N_SUMS):
                    sums[source, index] += batch[np.uint64(index * _ROW + j)]
                    batch[np.uint64(index * _ROW + j)] = 0.0


@inner_kernel
def _candidates(
    tile: int, own: Floats, sources: Floats, starts: Ints, nx: int, tiles: float, mutual: bool, found: Ints
) -> int:
    """List the sources whose shells touch the box around `own`; if mutual, of no earlier tile."""
    left = right = own[0, 0]
    bottom = top = own[0, 1]
    for point in range(len(own)):
        left, right = min(left, own[point, 0]), max(right, own[point, 0])
        bottom, top = min(bottom, own[point, 1]), max(top, own[point, 1])
    half_x, half_y = (right - left) / 2, (top - bottom) / 2
    row = tile // nx
    column = tile - row * nx
    outer, inner = OUTER * tiles + 1e-3, INNER * tiles - 1e-3
    reach = int(outer) + 1
    n = 0
    for other in range(row if mutual else max(0, row - reach), min((len(starts) - 1) // nx, row + reach + 1)):
        near, far = max(0, abs(other - row) - 1), abs(other - row) + 1
        width = int(np.sqrt(max(0.0, outer * outer - near * near))) + 1
        hole = int(np.sqrt(max(0.0, inner * inner - far * far)))
        leftmost = column if mutual and other == row else 0
        for side in range(2):
            first = max(column + max(hole, 1) if side else column - width, leftmost)
            stop = min(column + 1 + (width if side else -hole), nx)
            if first >= stop:
                continue
            for source in range(np.uint64(starts[other * nx + first]), np.uint64(starts[other * nx + stop])):
                dx, dy = abs(sources[source, 0] - left - half_x), abs(sources[source, 1] - bottom - half_y)
                gap_x, gap_y = max(dx - half_x, 0.0), max(dy - half_y, 0.0)
                span_x, span_y = dx + half_x, dy + half_y
                found[np.uint64(n)] = source
                n += (gap_x * gap_x + gap_y * gap_y <= HIGH + _SLACK) & (
                    span_x * span_x + span_y * span_y >= LOW - _SLACK
                )
    return n


@fast_inner_kernel
def _even_terms(x0: float, y0: float, weight0: float, batch: Floats, size: int, sums: Floats) -> None:
    """Add 1, u, v, u², uv, u³ and u²v, for u = cos² and v = cos sin, to a point's sums and to the batch's.

    The even orders follow from these, which need no square root.
    """
    for j in range(min(size, _BATCH)):
        dx, dy = batch[_X + j] - x0, batch[_Y + j] - y0
        # The small term keeps a point's pair with itself finite.
        along = dx * dx + 1e-100
        squared = along + dy * dy
        # A point's own weight cancels in its mean, so both ends can add the same terms.
        both = weight0 * batch[_WEIGHT + j]
        batch[_PAIR_WEIGHT + j] = both if (squared >= LOW) & (squared <= HIGH) else 0.0
        inverse = 1 / squared
        batch[_PAIR_X + j], batch[_PAIR_Y + j] = along * inverse, dx * dy * inverse

    # In one loop, the sums would wait for the slow division.
    n = u1 = v1 = u2 = v2 = u3 = v3 = 0.0
    for j in range(min(size, _BATCH)):
        weight, u = batch[_PAIR_WEIGHT + j], batch[_PAIR_X + j]
        a, b, square = weight * u, weight * batch[_PAIR_Y + j], u * u
        terms = (weight, a, b, a * u, b * u, a * square, b * square)
        n, u1, v1, u2, v2 = n + weight, u1 + a, v1 + b, u2 + terms[3], v2 + terms[4]
        u3, v3 = u3 + terms[5], v3 + terms[6]
        for index in range(N_SUMS):
            batch[index * _ROW + j] += terms[index]
    _add(sums, (n, u1, v1, u2, v2, u3, v3))


@fast_inner_kernel
def _odd_terms(x0: float, y0: float, batch: Floats, size: int, sums: Floats) -> None:
    """Add 1, and the cosine and sine of 3, 5 and 7 times the angle, to a point's sums, in float32."""
    low, high = np.float32(LOW - _SLACK), np.float32(HIGH + _SLACK)
    zero, one, two, four = np.float32(0), np.float32(1), np.float32(2), np.float32(4)
    for j in range(min(size, _BATCH)):
        dx, dy = batch[_X + j] - x0, batch[_Y + j] - y0
        squared = dx * dx + dy * dy + np.float32(1e-20)
        own = batch[_WEIGHT + j]
        batch[_PAIR_WEIGHT + j] = own if (squared >= low) & (squared <= high) else zero
        inverse = one / np.sqrt(squared)
        batch[_PAIR_X + j], batch[_PAIR_Y + j] = dx * inverse, dy * inverse

    n = c3 = s3 = c5 = s5 = c7 = s7 = zero
    for j in range(min(size, _BATCH)):
        weight, cos, sin = batch[_PAIR_WEIGHT + j], batch[_PAIR_X + j], batch[_PAIR_Y + j]
        # Chebyshev's recurrence gives each odd multiple of the angle from the two before it.
        twice = four * cos * cos - two
        a1, b1 = weight * cos, weight * sin
        a3, b3 = twice * a1 - a1, twice * b1 + b1
        a5, b5 = twice * a3 - a1, twice * b3 - b1
        a7, b7 = twice * a5 - a3, twice * b5 - b3
        n, c3, s3, c5, s5, c7, s7 = n + weight, c3 + a3, s3 + b3, c5 + a5, s5 + b5, c7 + a7, s7 + b7
    _add(sums, (n, c3, s3, c5, s5, c7, s7))


@inner_kernel
def _add(sums: Floats, terms: tuple[float, ...]) -> None:
    for index in range(N_SUMS):
        sums[index] += terms[index]
