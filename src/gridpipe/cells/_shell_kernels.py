"""Sums over pairs of spikes, which never hold the pairs in memory. Each point has a weight."""

import numpy as np

from gridpipe._numerics import lanes
from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.jit import fast_inner_kernel, inner_kernel, lane_kernel
from gridpipe._numerics.lanes import WIDTH, fma, load, splat, store

INNER, OUTER = 5 / 6, 7 / 6
#: Of the squared distance in radii. The bounds are inclusive, also where rounding would decide.
_LOW, _HIGH = INNER**2 * (1 - 1e-12), OUTER**2 * (1 + 1e-12)
_MIDDLE, _HALF = (_HIGH + _LOW) / 2, (_HIGH - _LOW) / 2
#: A single neighbour makes all orders 1, and rounding must not pick a winner.
_LEAST_LEAD = 1e-9
#: Points that share their candidates. It is the same for every width of the lanes, and so are the sums.
_GROUP = 16
#: Single precision adds up at most this many terms in a row, so that their rounding stays small.
LONGEST_RUN = 256
#: With t = cos² - 1/2, the sums are those of 1, cos and sin times t⁰ to t³, and of cos sin times t⁰ to t².
N_SUMS = 15
#: A pair waits this many steps for its slow root and division, while earlier pairs are added up.
LAG = 8
#: The rows of the lanes' scratch space that follow the sums. A waiting pair takes four.
_X, _Y, _WEIGHT, _WAITING = range(N_SUMS, N_SUMS + 4)
N_ROWS = _WAITING + 4 * LAG
#: An order under this many times the bound of its rounding needs double precision for its angle.
_SHORTEST = 50


@lane_kernel
def count_distances(
    x: Floats, y: Floats, weights: Ints, runs: Ints, per_bin: float, bins: Ints, counts: Ints
) -> None:
    """Count the pairs of two runs of points, for each row (first, stop, other first, other stop) of `runs`.

    A point is paired only with those before it.
    """
    for run in range(len(runs)):
        first = np.uint64(runs[run, 2])
        for i in range(runs[run, 0], runs[run, 1]):
            x0, y0, weight, stop = x[i], y[i], weights[i], np.uint64(min(i, runs[run, 3]))
            for j in range(first, stop):
                dx, dy = x[j] - x0, y[j] - y0
                bins[j] = np.int32(np.sqrt(np.float32(dx * dx + dy * dy)) * per_bin)
            for j in range(first, stop):
                counts[np.uint32(bins[j])] += weight * weights[j]


@lane_kernel
def fill_orders(
    targets: Floats,
    strips: Ints,
    sources: Floats,
    narrow: Floats,
    starts: Ints,
    tiling: tuple[int, float, float, float, float],
    symmetry: int,
    slack: float,
    rounding: float,
    runs: Ints,
    scratch: Floats,
    listed: Floats,
    sums: Floats,
    orders: Floats,
) -> None:
    """Fill the rows of `orders` with each target's own order, real and imaginary, and its score.

    Points are rows of x, y and weight, in radii. The targets are sorted by strip and along it, and the
    sources by tile, followed by `LAG` with no weight. `narrow` holds the sources in single precision. `slack`
    bounds its error in a squared distance, and `rounding` that in an order.
    A target is done in double precision if that error could matter.
    """
    for strip in range(len(strips) - 1):
        for first in range(strips[strip], strips[strip + 1], _GROUP):
            stop = min(first + _GROUP, strips[strip + 1])
            n_runs = _candidates(targets, first, stop, starts, tiling, runs)
            n_listed = -1
            for point in range(first, stop):
                if rounding < 1:
                    lane = (point - first) % WIDTH
                    if lane == 0:
                        _single_sums(targets, point, stop, sources, narrow, runs, n_runs, slack, scratch)
                    for index in range(N_SUMS):
                        sums[index] = scratch[index, lane]
                    if not _judge(sums, symmetry, orders, point) <= rounding:
                        continue
                if n_listed < 0:
                    n_listed = _list(sources, runs, n_runs, listed)
                _double_sums(targets[0, point], targets[1, point], listed, n_listed, sums)
                _judge(sums, symmetry, orders, point)


@inner_kernel
def _candidates(
    targets: Floats,
    first: int,
    stop: int,
    starts: Ints,
    tiling: tuple[int, float, float, float, float],
    runs: Ints,
) -> int:
    """List the runs of sources in the tiles that the shells of these targets can touch."""
    nx, x0, y0, width, height = tiling
    left = right = targets[0, first]
    bottom = top = targets[1, first]
    for point in range(first, stop):
        left, right = min(left, targets[0, point]), max(right, targets[0, point])
        bottom, top = min(bottom, targets[1, point]), max(top, targets[1, point])
    left, right, bottom, top = left - x0, right - x0, bottom - y0, top - y0
    outer, inner = OUTER + 1e-6, INNER - 1e-6
    n_rows, per_width = (len(starts) - 1) // nx, 1 / width
    n = 0
    for row in range(max(0, int((bottom - outer) / height)), min(n_rows, int((top + outer) / height) + 1)):
        below, above = row * height, (row + 1) * height
        near, far = max(0.0, max(below - top, bottom - above)), max(above - bottom, top - below)
        reach = np.sqrt(max(0.0, outer * outer - near * near))
        hole = np.sqrt(max(0.0, inner * inner - far * far))
        column = 0
        for side in range(2):
            low, high = (left + hole, right + reach) if side else (left - reach, right - hole)
            begin = min(max(column, int(low * per_width)), nx)
            column = min(max(begin, int(high * per_width + 1)), nx)
            source, end = starts[row * nx + begin], starts[row * nx + column]
            while source < end:
                runs[n, 0] = source
                source = min(source + LONGEST_RUN, end)
                runs[n, 1] = source
                n += 1
    return n


@inner_kernel
def _single_sums(
    targets: Floats,
    first: int,
    stop: int,
    sources: Floats,
    narrow: Floats,
    runs: Ints,
    n_runs: int,
    slack: float,
    scratch: Floats,
) -> None:
    """Put the sums of one target in each lane of `scratch`."""
    for lane in range(WIDTH):
        point = min(first + lane, stop - 1)
        scratch[_X, lane], scratch[_Y, lane] = targets[0, point], targets[1, point]
    x0, y0, zero = load(scratch, _X), load(scratch, _Y), splat(0.0)
    surely, perhaps = splat(_HALF - slack), splat(_HALF + slack)
    for index in range(N_ROWS):
        store(scratch, index, zero)
    # A last run of sources with no weight brings in the pairs that still wait.
    runs[n_runs, 0], runs[n_runs, 1] = sources.shape[1] - LAG, sources.shape[1]
    slot = 0
    for run in range(n_runs + 1):
        n0 = n1 = n2 = n3 = c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = v0 = v1 = v2 = zero
        for source in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            dx, dy = splat(narrow[0, source]) - x0, splat(narrow[1, source]) - y0
            # The small term keeps a point's pair with itself finite.
            squared = fma(dy, dy, fma(dx, dx, splat(1e-20)))
            off_middle = lanes.absolute(squared - splat(_MIDDLE))
            weight = lanes.where_below(off_middle, surely, splat(narrow[2, source]))
            # Double precision decides about a pair at the shell's very edge.
            if lanes.any_between(off_middle, surely, perhaps):
                lane = 0
                while lane < min(WIDTH, stop - first):
                    x = sources[0, source] - targets[0, first + lane]
                    y = sources[1, source] - targets[1, first + lane]
                    scratch[_WEIGHT, lane] = sources[2, source] if _LOW <= x * x + y * y <= _HIGH else 0.0
                    lane += 1
                weight = load(scratch, _WEIGHT)
            row = _WAITING + slot
            slot = (slot + 4) & (4 * LAG - 1)
            inverse, waited = load(scratch, row), load(scratch, row + 3)
            cos, sin = load(scratch, row + 1) * inverse, load(scratch, row + 2) * inverse
            store(scratch, row, splat(1.0) / lanes.sqrt(squared))
            store(scratch, row + 1, dx)
            store(scratch, row + 2, dy)
            store(scratch, row + 3, weight)
            weight = waited
            t = fma(cos, cos, splat(-0.5))
            t2, c, s = t * t, weight * cos, weight * sin
            t3, v = t2 * t, c * sin
            n0, n1, n2, n3 = n0 + weight, fma(weight, t, n1), fma(weight, t2, n2), fma(weight, t3, n3)
            c0, c1, c2, c3 = c0 + c, fma(c, t, c1), fma(c, t2, c2), fma(c, t3, c3)
            s0, s1, s2, s3 = s0 + s, fma(s, t, s1), fma(s, t2, s2), fma(s, t3, s3)
            v0, v1, v2 = v0 + v, fma(v, t, v1), fma(v, t2, v2)
        terms = (n0, n1, n2, n3, c0, c1, c2, c3, s0, s1, s2, s3, v0, v1, v2)
        for index in range(N_SUMS):
            store(scratch, index, load(scratch, index) + terms[index])


@inner_kernel
def _list(sources: Floats, runs: Ints, n_runs: int, listed: Floats) -> int:
    """Copy the runs end to end, since short loops are slow in vector lanes."""
    n = 0
    for run in range(n_runs):
        for source in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            at = np.uint64(n)
            listed[0, at], listed[1, at] = sources[0, source], sources[1, source]
            listed[2, at] = sources[2, source]
            n += 1
    return n


@fast_inner_kernel
def _double_sums(x0: float, y0: float, listed: Floats, size: int, sums: Floats) -> None:
    n0 = n1 = n2 = n3 = c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = v0 = v1 = v2 = 0.0
    for j in range(size):
        dx, dy, own = listed[0, j] - x0, listed[1, j] - y0, listed[2, j]
        squared = dx * dx + dy * dy + 1e-100
        weight = own if (squared >= _LOW) & (squared <= _HIGH) else 0.0
        inverse = 1 / np.sqrt(squared)
        cos, sin = dx * inverse, dy * inverse
        t = cos * cos - 0.5
        t2, c, s = t * t, weight * cos, weight * sin
        t3, v = t2 * t, c * sin
        n0, n1, n2, n3 = n0 + weight, n1 + weight * t, n2 + weight * t2, n3 + weight * t3
        c0, c1, c2, c3 = c0 + c, c1 + c * t, c2 + c * t2, c3 + c * t3
        s0, s1, s2, s3 = s0 + s, s1 + s * t, s2 + s * t2, s3 + s * t3
        v0, v1, v2 = v0 + v, v1 + v * t, v2 + v * t2
    terms = (n0, n1, n2, n3, c0, c1, c2, c3, s0, s1, s2, s3, v0, v1, v2)
    for index in range(N_SUMS):
        sums[index] = terms[index]


@inner_kernel
def _judge(sums: Floats, symmetry: int, orders: Floats, point: int) -> float:
    """Store a point's order and score. Return the error that they can bear; NaN for an empty shell."""
    n0, n1, n2, n3, v0, v1, v2 = sums[0], sums[1], sums[2], sums[3], sums[12], sums[13], sums[14]
    c0, c1, c2, c3, s0, s1, s2, s3 = sums[4], sums[5], sums[6], sums[7], sums[8], sums[9], sums[10], sums[11]
    # The cosine and the sine of each multiple of the angle, by Chebyshev's polynomials.
    x2, y2 = 2 * n1, 2 * v0
    x3, y3 = 4 * c1 - c0, 4 * s1 + s0
    x4, y4 = 8 * n2 - n0, 8 * v1
    x5, y5 = 16 * c2 - 4 * c1 - c0, 16 * s2 + 4 * s1 - s0
    x6, y6 = 32 * n3 - 6 * n1, 32 * v2 - 2 * v0
    x7, y7 = 64 * c3 - 16 * c2 - 8 * c1 + c0, 64 * s3 + 16 * s2 - 8 * s1 - s0
    # The order that is scored changes places with the sixth.
    if symmetry == 2:
        x2, y2, x6, y6 = x6, y6, x2, y2
    elif symmetry == 4:
        x4, y4, x6, y6 = x6, y6, x4, y4
    odd = max(max(x3 * x3 + y3 * y3, x5 * x5 + y5 * y5), x7 * x7 + y7 * y7)
    rival = max(max(x2 * x2 + y2 * y2, x4 * x4 + y4 * y4), odd)
    share = 1 / n0
    length = np.sqrt(x6 * x6 + y6 * y6) * share
    lead = length - np.sqrt(rival) * share - _LEAST_LEAD
    orders[0, point], orders[1, point] = x6 * share, y6 * share
    orders[2, point] = length if lead > 0 else 0.0
    return min(abs(lead), length / _SHORTEST)
