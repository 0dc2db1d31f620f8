"""Cut a map into fields, and lay the fields down elsewhere."""

import numpy as np

from gridpipe._numerics import lanes
from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.jit import inner_kernel, lane_kernel

#: Places are whole numbers of steps, and a bin has this many, so that distances compare exactly.
STEPS = 16
#: Stands for no free bin on that side: it is farther than any bin.
_FAR = 1 << 18
#: A map has fewer bins than this.
_MAX_BINS = 1 << 16
#: Fills the places of the list that hold no bin.
_NO_KEY = 2**31 - 1
#: Bounds a key of `_listed`: along a side of n bins, p is within n / 2 of the middle, and w within 1.5 n.
_KEY_PER_SQUARED_SIDE = STEPS * 7 // 8
#: The list is read in whole vectors.
_AT_ONCE = 32


def climb(heights: Floats) -> Ints:
    """The flat index of the peak that each bin reaches by steepest ascent. NaN bins stay where they are."""
    uphill = np.arange(heights.size)
    _climb(heights, uphill)
    return uphill


@lane_kernel
def _climb(heights: Floats, uphill: Ints) -> None:
    ny, nx = heights.shape
    for y in range(ny):
        for x in range(nx):
            steepest = 0.0
            for to_y in range(max(y - 1, 0), min(y + 2, ny)):
                for to_x in range(max(x - 1, 0), min(x + 2, nx)):
                    if to_y == y and to_x == x:
                        continue
                    slope = (heights[to_y, to_x] - heights[y, x]) / np.sqrt(abs(to_y - y) + abs(to_x - x))
                    # Level ground drains toward later bins, or each silent bin would be a field.
                    drains = slope == steepest and to_y * nx + to_x > y * nx + x
                    if slope > steepest or drains:
                        steepest = slope
                        uphill[y * nx + x] = to_y * nx + to_x
    for start in range(ny * nx):
        while uphill[uphill[start]] != uphill[start]:
            uphill[start] = uphill[uphill[start]]


def lay_fields(movable: Bools, bins: Ints, starts: Ints, offsets: Ints, turns: Ints, peaks: Ints) -> Ints:
    """Return (shuffles, ny * nx): the flat bin whose content each flat bin gets.

    Field f has `bins[starts[f]:starts[f + 1]]`, at `offsets` from its peak, which moves to
    `peaks[shuffle, f]`; both are (y, x) in steps. In the order `turns[shuffle]`, round after round, each
    field puts its next bin in the free bin nearest to where it belongs, the first such bin in a tie.
    """
    sources = np.tile(np.arange(movable.size, dtype=np.int32), (len(turns), 1))
    longest = int(np.diff(starts).max(initial=0))
    fields = (movable.shape, longest, bins, starts, offsets, turns, peaks)
    bits = (movable.size - 1).bit_length()
    if _KEY_PER_SQUARED_SIDE * sum((side + 1) ** 2 for side in movable.shape) << bits < _NO_KEY:
        _lay_by_list(*fields, bits, *_listed(movable, bits, len(turns)), sources)
    else:
        _lay_by_rows(*fields, np.tile(_nearest_in_rows(movable), (len(turns), 1, 1)), sources)
    return sources


def _listed(free: Bools, bits: int, copies: int) -> tuple[Ints, Ints]:
    """Copies of the free bins as (3, n) terms of their keys, and of each bin's place among them, or -1.

    From the map's middle, a bin at p is nearest to w steps if STEPS p² / 2 - p w is least. Its key holds that
    number, and in the lowest `bits` the flat bin.
    """
    bins = np.flatnonzero(free)
    y, x = (each - side // 2 for each, side in zip(np.nonzero(free), free.shape, strict=True))
    length = -(-bins.size // _AT_ONCE) * _AT_ONCE
    listed = lanes.zeros(copies * 3 * length // lanes.WIDTH).view(np.int32).reshape(copies, 3, length)
    listed[:, 0, bins.size :] = _NO_KEY
    terms = (STEPS // 2 * (x * x + y * y) << bits) + bins, y << bits, x << bits
    listed[..., : bins.size] = np.array(terms, np.int32)
    places = np.full(free.size, -1, np.int32)
    places[bins] = np.arange(bins.size)
    return listed, np.tile(places, (copies, 1))


@lane_kernel
def _lay_by_list(
    shape: tuple[int, int],
    longest: int,
    bins: Ints,
    starts: Ints,
    offsets: Ints,
    turns: Ints,
    peaks: Ints,
    bits: int,
    listed: Ints,
    places: Ints,
    sources: Ints,
) -> None:
    """Compare all free bins in vector lanes. In a small map that is faster than any search."""
    ny, nx = shape
    bin_mask = (1 << bits) - 1
    for shuffle in range(len(turns)):
        keys, ys, xs, place_of = listed[shuffle, 0], listed[shuffle, 1], listed[shuffle, 2], places[shuffle]
        n_free = len(bins)
        for rank in range(longest):
            for field in turns[shuffle]:
                index = starts[field] + rank
                if index >= starts[field + 1]:
                    continue
                wanted_y = peaks[shuffle, field, 0] + offsets[index, 0]
                wanted_x = peaks[shuffle, field, 1] + offsets[index, 1]
                taken = _nearest(wanted_y, ny) * nx + _nearest(wanted_x, nx)
                if place_of[taken] < 0:
                    y, x = np.int32(wanted_y - STEPS * (ny // 2)), np.int32(wanted_x - STEPS * (nx // 2))
                    best = np.int32(_NO_KEY)
                    for at in range((n_free + _AT_ONCE - 1) // _AT_ONCE * _AT_ONCE):
                        # Without these casts the lanes would be twice as wide.
                        key = np.int32(keys[at] - np.int32(ys[at] * y))
                        best = min(best, np.int32(key - np.int32(xs[at] * x)))
                    taken = best & bin_mask
                sources[shuffle, taken] = bins[index]

                # The last of the list takes the place that this leaves.
                n_free -= 1
                place = place_of[taken]
                place_of[keys[n_free] & bin_mask] = place
                place_of[taken] = -1
                keys[place], ys[place], xs[place] = keys[n_free], ys[n_free], xs[n_free]
                keys[n_free], ys[n_free], xs[n_free] = _NO_KEY, 0, 0


@inner_kernel
def _nearest(steps: int, size: int) -> int:
    """The nearest row or column, the first in a tie."""
    return min(max((steps + STEPS // 2 - 1) // STEPS, 0), size - 1)


@inner_kernel
def _best_in_row(y: int, column: int, nx: int, wanted_y: int, wanted_x: int, left: Ints, right: Ints) -> int:
    """The squared distance and the bin in one number, so that a minimum needs no branch."""
    at = np.uint64(y * nx + column)
    before, after = left[at], right[at]
    x = before if wanted_x - STEPS * before <= STEPS * after - wanted_x else after
    dx, dy = STEPS * x - wanted_x, STEPS * y - wanted_y
    return (dx * dx + dy * dy) * _MAX_BINS + y * nx + x


@lane_kernel
def _lay_by_rows(
    shape: tuple[int, int],
    longest: int,
    bins: Ints,
    starts: Ints,
    offsets: Ints,
    turns: Ints,
    peaks: Ints,
    nearest: Ints,
    sources: Ints,
) -> None:
    """Search from the wanted place outward, which in a large map is faster than to compare all bins."""
    ny, nx = shape
    for shuffle in range(len(turns)):
        left, right = nearest[shuffle, 0], nearest[shuffle, 1]
        for rank in range(longest):
            for field in turns[shuffle]:
                index = starts[field] + rank
                if index >= starts[field + 1]:
                    continue
                wanted_y = peaks[shuffle, field, 0] + offsets[index, 0]
                wanted_x = peaks[shuffle, field, 1] + offsets[index, 1]
                row, column = _nearest(wanted_y, ny), _nearest(wanted_x, nx)

                # Rows are searched outward, until the row alone is farther than the best bin.
                best = _best_in_row(row, column, nx, wanted_y, wanted_x, left, right)
                for away in range(1, ny):
                    gap = STEPS * away - STEPS // 2
                    if gap * gap * _MAX_BINS > best:
                        break
                    below = _best_in_row(max(row - away, 0), column, nx, wanted_y, wanted_x, left, right)
                    above = _best_in_row(min(row + away, ny - 1), column, nx, wanted_y, wanted_x, left, right)
                    best = min(best, below, above)
                taken = best % _MAX_BINS
                sources[shuffle, taken] = bins[index]

                x = np.int64(np.uint32(taken) % np.uint32(nx))
                before = left[taken - 1] if x > 0 else -_FAR
                after = right[taken + 1] if x < nx - 1 else _FAR
                for other in range(x, min(after, nx)):
                    left[np.uint64(taken - x + other)] = before
                for other in range(max(before + 1, 0), x + 1):
                    right[np.uint64(taken - x + other)] = after


def _nearest_in_rows(free: Bools) -> Ints:
    """(2, bins): the column of the nearest free bin at or left of each bin, and at or right of it."""
    columns = np.arange(free.shape[1], dtype=np.int32)
    left = np.maximum.accumulate(np.where(free, columns, -_FAR), axis=1)
    right = np.minimum.accumulate(np.where(free, columns, _FAR)[:, ::-1], axis=1)[:, ::-1]
    return np.array([left.ravel(), right.ravel()])
