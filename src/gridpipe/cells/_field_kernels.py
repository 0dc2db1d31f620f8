"""Cut a map into fields, and lay the fields down elsewhere."""

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.jit import inner_kernel, lane_kernel

#: Places are whole numbers of steps, and a bin has this many, so that distances compare exactly.
STEPS = 16
#: Bounds a key of `_key_terms`: along a side of n bins, p is within n / 2 of the middle, and w within 1.5 n.
_KEY_PER_SQUARED_SIDE = STEPS * 7 // 8
#: The list is read in whole vectors.
_AT_ONCE = 32
#: The states of a bin that is not in the list: it is not free, or all bins beside it are free too.
_TAKEN, _SURROUNDED = -1, -2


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


class Floor:
    """The bins of a map on which fields are laid."""

    def __init__(self, movable: Bools) -> None:
        self.movable = movable
        # The frame gives each bin four neighbours.
        frame = ((1, 1), (0, 1))
        free = np.pad(movable, frame)
        self._unmoved = np.pad(np.arange(movable.size, dtype=np.int32).reshape(movable.shape), frame)
        self._bits = (free.size - 1).bit_length()
        self._terms = _key_terms(free.shape, self._bits)

        blocked = np.pad(~movable, 1)
        beside = blocked[:-2, 1:-1] | blocked[2:, 1:-1] | blocked[1:-1, :-2] | blocked[1:-1, 2:]
        first = np.flatnonzero(np.pad(movable & beside, frame))
        self._n_listed = first.size
        self._listed = np.repeat(self._terms[-1:].T, (free.size // _AT_ONCE + 1) * _AT_ONCE, axis=1)
        self._listed[:, : first.size] = self._terms[first].T
        self._places = np.where(free, _SURROUNDED, _TAKEN).astype(np.int32).ravel()
        self._places[first] = np.arange(first.size)

    def lay(self, bins: Ints, starts: Ints, offsets: Ints, turns: Ints, peaks: Ints) -> Ints:
        """Return (shuffles, ny * nx): the flat bin whose content each flat bin gets.

        Field f has `bins[starts[f]:starts[f + 1]]`, at `offsets` from its peak, which moves to
        `peaks[shuffle, f]`; both are (y, x) in steps. In the order `turns[shuffle]`, round after round, each
        field puts its next bin in the free bin nearest to where it belongs, the first such bin in a tie.
        """
        count = len(turns)
        listed, places, sources = (
            np.repeat(each[None], count, axis=0) for each in (self._listed, self._places, self._unmoved)
        )
        fields = (int(np.diff(starts).max(initial=0)), bins, starts, offsets, turns, peaks)
        floor = (self.movable.shape, self._bits, self._terms, self._n_listed)
        _lay(*fields, *floor, listed, places, sources.reshape(count, -1))
        return sources[:, 1:-1, :-1].reshape(count, -1)


def _key_terms(shape: tuple[int, ...], bits: int) -> Ints:
    """(bins + 1, 3): the terms of each bin's key, and last those of a key that never wins.

    From the map's middle, a bin at p is nearest to w steps if STEPS p² / 2 - p w is least. Its key holds that
    number, and in the lowest `bits` the flat bin.
    """
    y, x = (each.ravel() - side // 2 for each, side in zip(np.indices(shape), shape, strict=True))
    largest = _KEY_PER_SQUARED_SIDE * sum((side + 1) ** 2 for side in shape) << bits
    integer = np.int32 if largest < np.iinfo(np.int32).max else np.int64
    terms = np.column_stack(
        [(STEPS // 2 * (x * x + y * y) << bits) + np.arange(x.size), y << bits, x << bits]
    )
    return np.vstack([terms, [np.iinfo(integer).max, 0, 0]]).astype(integer)


@lane_kernel
def _lay(
    longest: int,
    bins: Ints,
    starts: Ints,
    offsets: Ints,
    turns: Ints,
    peaks: Ints,
    shape: tuple[int, int],
    bits: int,
    terms: Ints,
    n_first: int,
    listed: Ints,
    places: Ints,
    sources: Ints,
) -> None:
    """If the wanted bin is taken, the nearest free one lies beside a taken one. Only those are listed.

    `listed` holds their terms as (shuffles, 3, room), and `places` each bin's place there or its state.
    """
    ny, nx = shape
    stride, bin_mask = nx + 1, (1 << bits) - 1
    # Without casts to this type, the lanes would always have 64 bits.
    narrow = terms.dtype.type
    no_key = terms[-1, 0]
    for shuffle in range(len(turns)):
        keys, ys, xs, place_of = listed[shuffle, 0], listed[shuffle, 1], listed[shuffle, 2], places[shuffle]
        n_listed = n_first
        for rank in range(longest):
            for field in turns[shuffle]:
                index = starts[field] + rank
                if index >= starts[field + 1]:
                    continue
                wanted_y = peaks[shuffle, field, 0] + offsets[index, 0]
                wanted_x = peaks[shuffle, field, 1] + offsets[index, 1]
                taken = (_nearest(wanted_y, ny) + 1) * stride + _nearest(wanted_x, nx)
                if place_of[taken] == _TAKEN:
                    y, x = narrow(wanted_y - STEPS * (ny // 2)), narrow(wanted_x - STEPS * (stride // 2))
                    best = no_key
                    for at in range((n_listed + _AT_ONCE - 1) // _AT_ONCE * _AT_ONCE):
                        key = narrow(keys[at] - narrow(ys[at] * y))
                        best = min(best, narrow(key - narrow(xs[at] * x)))
                    taken = best & bin_mask
                sources[shuffle, taken] = bins[index]

                place = place_of[taken]
                if place != _SURROUNDED:
                    # The last of the list takes the place that this leaves.
                    n_listed -= 1
                    place_of[keys[n_listed] & bin_mask] = place
                    keys[place], ys[place], xs[place] = keys[n_listed], ys[n_listed], xs[n_listed]
                    keys[n_listed], ys[n_listed], xs[n_listed] = no_key, 0, 0
                place_of[taken] = _TAKEN
                for other in (taken - stride, taken - 1, taken + 1, taken + stride):
                    if place_of[other] == _SURROUNDED:
                        place_of[other] = n_listed
                        for term in range(3):
                            listed[shuffle, term, n_listed] = terms[other, term]
                        n_listed += 1


@inner_kernel
def _nearest(steps: int, size: int) -> int:
    """The nearest row or column, the first in a tie."""
    return min(max((steps + STEPS // 2 - 1) // STEPS, 0), size - 1)
