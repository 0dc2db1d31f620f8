"""From shifted spike times to the ring sums of the autocorrelogram, for a vector of shifts at once.

Every array of maps holds one shift in each vector lane, in single precision. Products at all lags come
from a Fourier transform along x, done as a matrix product, and direct sums along y. Pearson's other
terms are sums of the map over the shifted mask, which follow from the mask's corners. Steps work on a few
rows at a time and share their arrays, so that all stays in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.jit import inner_kernel, lane_kernel
from gridpipe._numerics.lanes import WIDTH, fma, from_tallies, load, maximum, splat, sqrt, store, tally, zeros
from gridpipe.cells._shuffle_tables import BLOCK, N_PARTS, Corners, Matrix, Tables, whole_blocks

#: Per ring: the sum, the sum of squares, and the sums of products 30, 60 and 90 degrees apart.
N_SUMS = 5
_NOT_MOVED = np.empty((2, 0), np.float32)


class Work(NamedTuple):
    """Scratch arrays for one thread. Fresh ones for each unit would make threads queue for memory."""

    #: The counts, and later the autocorrelogram.
    flat: Floats
    #: The half-smoothed counts, and later the lagged products of the spectra.
    halfway: Floats
    #: With a block of zeros before each row and after the last.
    maps: Floats
    #: The smoothed times of moved bins, and later the folded maps.
    times: Floats
    spectra: Floats
    lagged: Floats
    first_sums: Floats
    second_sums: Floats


def make_work(tables: Tables) -> Work:
    ny, nx = tables.inverse_time_hz.shape
    height, width = whole_blocks(ny), whole_blocks(nx)
    n_pairs = tables.inverse.values.shape[1]
    n_lags = whole_blocks(len(tables.overlap))
    n_dx = BLOCK * tables.first.starts.shape[1]
    return Work(
        zeros(max(ny * nx + 1, tables.overlap.size)),
        zeros(max(height * width, N_PARTS * n_pairs * n_lags)),
        zeros(ny * (width + BLOCK) + BLOCK),
        zeros(ny * (width + BLOCK) + BLOCK),
        zeros(BLOCK * N_PARTS * (height + BLOCK)),
        zeros(2 * BLOCK * len(tables.inverse.values)),
        zeros(2 * n_dx),
        zeros(2 * n_dx),
    )


def ring_sums(tables: Tables, ticks: Ints, shifts: Ints, work: Work) -> Floats:
    """Return (batches, rings, N_SUMS, lanes), with the last batch filled up.

    A shift whose map is flat gets NaN.
    """
    return _sums(tables, ticks, _in_lanes(shifts), _NOT_MOVED, work)


def moved_ring_sums(tables: Tables, counts: Floats, time_s: Floats, sources: Ints, work: Work) -> Floats:
    """Return (batches, rings, N_SUMS, lanes) for rearrangements of the unsmoothed bins.

    In rearrangement k, flat bin b gets the spikes and the time of flat bin `sources[k, b]`.
    """
    n_batches = -(-len(sources) // WIDTH)
    lanes = np.resize(sources.astype(np.int32), (n_batches * WIDTH, counts.size))
    moved = np.array([counts.ravel(), time_s.ravel()], np.float32)
    return _sums(tables, np.empty(0, np.int32), lanes.reshape(n_batches, -1), moved, work)


def smoothed_counts(tables: Tables, ticks: Ints, shifts: Ints, work: Work) -> Floats:
    """Return (shifts, ny, nx)."""
    lanes = _in_lanes(shifts)
    maps = np.empty((lanes.size * tables.inverse_time_hz.size // WIDTH, WIDTH), np.float32)
    _run(tables, ticks, lanes, _NOT_MOVED, work, maps, True)
    by_shift = maps.reshape(len(lanes), -1, WIDTH).swapaxes(1, 2)
    return by_shift.reshape(-1, *tables.inverse_time_hz.shape)[: shifts.size]


def _in_lanes(shifts: Ints) -> Ints:
    return np.resize(shifts.astype(np.int32), (-(-shifts.size // WIDTH), WIDTH))


def _sums(tables: Tables, ticks: Ints, lanes: Ints, moved: Floats, work: Work) -> Floats:
    n_rings = tables.ring_starts.size - 1
    sums = zeros(len(lanes) * n_rings * N_SUMS)
    _run(tables, ticks, lanes, moved, work, sums, False)
    return sums.reshape(len(lanes), n_rings, N_SUMS, WIDTH)


@lane_kernel
def _run(
    tables: Tables, ticks: Ints, lanes: Ints, moved: Floats, work: Work, out: Floats, maps_only: bool
) -> None:
    """Fill `out` with the ring sums of each batch, or with its smoothed counts.

    A row of `lanes` holds a batch's shifts, or its sources if there are counts and times in `moved`.
    """
    ny, nx = tables.inverse_time_hz.shape
    width = -(-nx // BLOCK) * BLOCK
    stride = width + BLOCK
    n_pairs = tables.inverse.values.shape[1]
    is_moved = moved.shape[1] > 0
    correlogram, products = work.flat, work.halfway
    for batch in range(len(lanes)):
        for layer in range(1 + is_moved):
            if is_moved:
                _move(moved[layer], lanes[batch], work.flat)
            else:
                _count(tables.tick_bins, ticks, lanes[batch], work.flat, ny * nx)
            smoothed = work.times if layer else work.maps
            _multiply(tables.smooth_y, 0, ny, work.flat, 0, nx, 1, work.halfway, 0, width, 1, nx)
            _multiply(tables.smooth_x, 0, nx, work.halfway, 0, 1, width, smoothed, BLOCK, 1, stride, ny)
        if maps_only:
            for y in range(ny):
                for x in range(nx):
                    store(out, (batch * ny + y) * nx + x, load(work.maps, BLOCK + y * stride + x))
            continue
        _standardise(work.maps, stride, tables.inverse_time_hz, work.times, is_moved)
        _fold(work.maps, stride, ny, nx, work.times)
        _products_of_spectra(
            tables.forward, ny, len(tables.overlap), n_pairs, work.times, work.spectra, products
        )

        for dy in range(ny - 1, -1, -1):
            _sum_under_mask(tables.first, work.maps, dy, work.first_sums)
            _sum_under_mask(tables.second, work.maps, dy, work.second_sums)
            if dy >= len(tables.overlap):
                continue
            if dy % 2 or dy == len(tables.overlap) - 1:
                _transform_back(tables.inverse, tables.overlap, products, dy - dy % 2, work.lagged)
            _pearson(tables.overlap, tables.variance_floor, nx, dy, work, correlogram)
        rings = (tables.ring_starts, tables.sample_rows, tables.sample_weights, tables.overlap.shape[1])
        _sum_rings(*rings, correlogram, out, batch * (len(tables.ring_starts) - 1) * N_SUMS)


@inner_kernel
def _count(tick_bins: Ints, ticks: Ints, shifts: Ints, counts: Floats, n_bins: int) -> None:
    for index in range(n_bins + 1):
        store(counts, index, splat(0))
    # Lanes in turn: successive spikes often share a bin, and would wait for each other.
    offsets = load(shifts, 0)
    for tick in ticks:
        tally(counts, tick_bins, tick, offsets)
    for index in range(n_bins):
        store(counts, index, from_tallies(load(counts, index)))


@inner_kernel
def _move(values: Floats, sources: Ints, target: Floats) -> None:
    for index in range(len(values)):
        for lane in range(WIDTH):
            target[index, lane] = values[np.uint64(sources[lane * len(values) + index])]


@inner_kernel
def _multiply(
    matrix: Matrix,
    first_output: int,
    n_outputs: int,
    source: Floats,
    source_start: int,
    input_step: int,
    source_step: int,
    target: Floats,
    target_start: int,
    output_step: int,
    target_step: int,
    n_lines: int,
) -> None:
    """Apply rows of a matrix along one axis of a map: four outputs of two lines at a time, in registers."""
    values, spans = matrix
    for line in range(0, n_lines, 2):
        other = min(line + 1, n_lines - 1)
        for output in range(0, n_outputs, BLOCK):
            block = np.uint64((first_output + output) // BLOCK)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0)
            for signed in range(spans[block, 0], spans[block, 1]):
                k = np.uint64(signed)
                a = load(source, source_start + line * source_step + signed * input_step)
                b = load(source, source_start + other * source_step + signed * input_step)
                c0, c1 = splat(values[block, k, 0]), splat(values[block, k, 1])
                c2, c3 = splat(values[block, k, 2]), splat(values[block, k, 3])
                a0, a1, a2, a3 = fma(c0, a, a0), fma(c1, a, a1), fma(c2, a, a2), fma(c3, a, a3)
                b0, b1, b2, b3 = fma(c0, b, b0), fma(c1, b, b1), fma(c2, b, b2), fma(c3, b, b3)
            at = target_start + line * target_step + output * output_step
            store(target, at, a0)
            store(target, at + output_step, a1)
            store(target, at + 2 * output_step, a2)
            store(target, at + 3 * output_step, a3)
            at += (other - line) * target_step
            store(target, at, b0)
            store(target, at + output_step, b1)
            store(target, at + 2 * output_step, b2)
            store(target, at + 3 * output_step, b3)


@inner_kernel
def _standardise(maps: Floats, stride: int, inverse_time_hz: Floats, times: Floats, is_moved: bool) -> None:
    """Turn smoothed counts into rates of mean 0 and variance 1, with 0 in undefined bins."""
    ny, nx = inverse_time_hz.shape
    total, squares, n = splat(0), splat(0), 0
    for y in range(ny):
        for x in range(nx):
            at = BLOCK + y * stride + x
            if inverse_time_hz[y, x] > 0:
                per_second = splat(1) / load(times, at) if is_moved else splat(inverse_time_hz[y, x])
                rate = load(maps, at) * per_second
                store(maps, at, rate)
                total += rate
                n += 1
    mean = total / splat(n)
    for y in range(ny):
        for x in range(nx):
            at = BLOCK + y * stride + x
            centred = load(maps, at) - mean if inverse_time_hz[y, x] > 0 else splat(0)
            store(maps, at, centred)
            squares = fma(centred, centred, squares)
    scale = sqrt(splat(n) / squares)
    for y in range(ny):
        for at in range(BLOCK + y * stride, BLOCK + y * stride + nx):
            store(maps, at, load(maps, at) * scale)


@inner_kernel
def _store_both(target: Floats, at: int, apart: int, first: Floats, second: Floats) -> None:
    store(target, at, first + second)
    store(target, at + apart, first - second)


@inner_kernel
def _fold(maps: Floats, stride: int, ny: int, nx: int, folded: Floats) -> None:
    """Fill (parts, ny, places) with the sums and differences of the bins on either side of the middle."""
    n_places = nx // 4 + 1
    for y in range(ny):
        middle = BLOCK + y * stride + nx // 2
        for place in range(2 * n_places):
            right, left = load(maps, middle + place), load(maps, middle - place)
            at = (2 * (place % 2) * ny + y) * n_places + place // 2
            _store_both(folded, at, ny * n_places, right, left)


@inner_kernel
def _products_of_spectra(
    forward: Matrix, ny: int, n_lags: int, n_pairs: int, folded: Floats, spectra: Floats, products: Floats
) -> None:
    """Fill `products`, which is (lags, parts, pairs), for a block of pairs of frequencies at a time."""
    n_blocks, n_places = len(forward.values) // N_PARTS, forward.values.shape[1]
    column = len(spectra) // (BLOCK * N_PARTS)
    step = N_PARTS * column
    for first in range(0, n_pairs, BLOCK):
        for part in range(N_PARTS):
            row, source = part * n_blocks * BLOCK + first, part * ny * n_places
            _multiply(forward, row, BLOCK, folded, source, 1, n_places, spectra, part * column, step, 1, ny)
        for pair in range(first, min(first + BLOCK, n_pairs)):
            start = (pair - first) * step
            # From even and odd places to the pair's two frequencies, the second conjugated.
            for y in range(ny):
                for at in range(start + y, start + 2 * column, column):
                    _store_both(spectra, at, 2 * column, load(spectra, at), load(spectra, at + 2 * column))
            _lagged_products(spectra, start, column, ny, pair, n_pairs, n_lags, products)


@inner_kernel
def _lagged_products(
    spectra: Floats, start: int, column: int, ny: int, pair: int, n_pairs: int, n_lags: int, products: Floats
) -> None:
    """Sum conj(F[y]) F[y + dy] over y for two frequencies. Rows from ny on are zero.

    Even dx need the sum of the two, and odd dx their difference.
    """
    for dy in range(0, n_lags, 2):
        at = dy * N_PARTS * n_pairs + pair
        first = second = (splat(0), splat(0), splat(0), splat(0))
        for real in range(start, start + 4 * column, 2 * column):
            imag = real + column
            rr0 = ii0 = ri0 = ir0 = rr1 = ii1 = ri1 = ir1 = splat(0)
            r0, i0 = load(spectra, real + dy), load(spectra, imag + dy)
            for y in range(ny - dy):
                r, i = load(spectra, real + y), load(spectra, imag + y)
                r1, i1 = load(spectra, real + y + dy + 1), load(spectra, imag + y + dy + 1)
                rr0, ii0, ri0, ir0 = fma(r, r0, rr0), fma(i, i0, ii0), fma(r, i0, ri0), fma(i, r0, ir0)
                rr1, ii1, ri1, ir1 = fma(r, r1, rr1), fma(i, i1, ii1), fma(r, i1, ri1), fma(i, r1, ir1)
                r0, i0 = r1, i1
            first, second = second, (rr0 + ii0, ri0 - ir0, rr1 + ii1, ri1 - ir1)
        _store_both(products, at, 2 * n_pairs, first[0], second[0])
        _store_both(products, at + n_pairs, 2 * n_pairs, first[1], second[1])
        _store_both(products, at + N_PARTS * n_pairs, 2 * n_pairs, first[2], second[2])
        _store_both(products, at + (N_PARTS + 1) * n_pairs, 2 * n_pairs, first[3], second[3])


@inner_kernel
def _transform_back(inverse: Matrix, overlap: Floats, products: Floats, dy: int, lagged: Floats) -> None:
    """Fill `lagged` with the cosine and the sine term of each |dx|, for the rows dy and dy + 1."""
    n_blocks, n_pairs = len(inverse.values) // N_PARTS, inverse.values.shape[1]
    n_dx = _reach(overlap, dy, min(dy + 1, len(overlap) - 1))
    step, row = N_PARTS * n_pairs, len(lagged) // 2
    for part in range(N_PARTS):
        n_outputs = (n_dx + 1 - part // 2) // 2
        first, source = part * n_blocks * BLOCK, dy * step + part * n_pairs
        _multiply(inverse, first, n_outputs, products, source, 1, step, lagged, part, N_PARTS, row, 2)


@inner_kernel
def _sum_under_mask(corners: Corners, maps: Floats, dy: int, sums: Floats) -> None:
    """Add the row dy to the running sums of the map and of its square, which go from the largest lags down.

    For each dx, `sums` holds the two.
    """
    starts, places, step = corners
    # Processors that add and multiply in separate units are kept busy with both.
    two = splat(2)

    def add(total: Floats, squares: Floats, plus: int, minus: int) -> tuple[Floats, Floats]:
        added, removed = load(maps, plus), load(maps, minus)
        change = added - removed
        return total + change, fma(change, fma(two, removed, change), squares)

    if dy == len(starts) - 1:
        for at in range(len(sums)):
            store(sums, at, splat(0))
    total = squares = splat(0)
    for block in range(starts.shape[1] - 1):
        at = 2 * BLOCK * block
        a0 = a1 = a2 = a3 = q0 = q1 = q2 = q3 = splat(0)
        for entry in range(starts[dy, block], starts[dy, block + 1]):
            plus, minus = places[np.uint64(entry), 0], places[np.uint64(entry), 1]
            a0, q0 = add(a0, q0, plus, minus)
            a1, q1 = add(a1, q1, plus + 1, minus + 1)
            a2, q2 = add(a2, q2, plus + 2, minus + 2)
            a3, q3 = add(a3, q3, plus + 3, minus + 3)
        if step < 0:
            a0, a1, a2, a3, q0, q1, q2, q3 = a3, a2, a1, a0, q3, q2, q1, q0
        for a, q in ((a0, q0), (a1, q1), (a2, q2), (a3, q3)):
            total += a
            squares += q
            store(sums, at, load(sums, at) + total)
            store(sums, at + 1, load(sums, at + 1) + squares)
            at += 2


@inner_kernel
def _reach(overlap: Floats, dy: int, other_dy: int) -> int:
    """One more than the largest |dx| that either row uses."""
    max_lag = len(overlap) - 1
    for dx in range(max_lag, 0, -1):
        for row in (dy, other_dy):
            if overlap[row, max_lag + dx] or overlap[row, max_lag - dx]:
                return dx + 1
    return 1


@inner_kernel
def _pearson(
    overlap: Floats, variance_floor: float, nx: int, dy: int, work: Work, correlogram: Floats
) -> None:
    max_lag = len(overlap) - 1
    row = dy % 2 * len(work.lagged) // 2
    for dx in range(-max_lag, max_lag + 1):
        n = overlap[dy, dx + max_lag]
        if n == 0:
            continue
        at = 2 * (nx - 1 - dx)
        a, aa = load(work.first_sums, at), load(work.first_sums, at + 1)
        b, bb = load(work.second_sums, at), load(work.second_sums, at + 1)
        even, odd = load(work.lagged, row + 2 * abs(dx)), load(work.lagged, row + 2 * abs(dx) + 1)
        ab = even - odd if dx >= 0 else even + odd
        count = splat(n)
        floor = count * count * splat(variance_floor)
        spread = maximum(aa * count - a * a, floor) * maximum(bb * count - b * b, floor)
        store(correlogram, dy * (2 * max_lag + 1) + dx + max_lag, (ab * count - a * b) / sqrt(spread))


@inner_kernel
def _sample(correlogram: Floats, row: int, width: int, weights: Floats, point: int) -> Floats:
    value = splat(weights[point, 0]) * load(correlogram, row)
    value = fma(splat(weights[point, 1]), load(correlogram, row + 1), value)
    value = fma(splat(weights[point, 2]), load(correlogram, row + width), value)
    return fma(splat(weights[point, 3]), load(correlogram, row + width + 1), value)


@inner_kernel
def _sum_rings(
    starts: Ints, rows: Ints, weights: Floats, width: int, correlogram: Floats, sums: Floats, first: int
) -> None:
    for ring in range(len(starts) - 1):
        total = squares = by30 = by60 = by90 = splat(0)
        for group in range(np.uint64(starts[ring]), np.uint64(starts[ring + 1])):
            own_rows, own_weights = rows[group], weights[group]
            a = _sample(correlogram, own_rows[0], width, own_weights, 0)
            b = _sample(correlogram, own_rows[1], width, own_weights, 1)
            c = _sample(correlogram, own_rows[2], width, own_weights, 2)
            d = _sample(correlogram, own_rows[3], width, own_weights, 3)
            e = _sample(correlogram, own_rows[4], width, own_weights, 4)
            f = _sample(correlogram, own_rows[5], width, own_weights, 5)
            total += a + b + c + d + e + f
            squares += a * a + b * b + c * c + d * d + e * e + f * f
            by30 += a * b + b * c + c * d + d * e + e * f + f * a
            by60 += a * c + b * d + c * e + d * f + e * a + f * b
            by90 += splat(2) * (a * d + b * e + c * f)
        at = first + ring * N_SUMS
        store(sums, at, total)
        store(sums, at + 1, squares)
        store(sums, at + 2, by30)
        store(sums, at + 3, by60)
        store(sums, at + 4, by90)
