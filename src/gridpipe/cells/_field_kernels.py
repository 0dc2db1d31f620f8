"""Cut a map into fields, and lay the fields down elsewhere."""

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.jit import inner_kernel, lane_kernel

#: Places are whole numbers of steps, and a bin has this many, so that distances compare exactly.
STEPS = 16
#: Bounds a key of `_key_terms`: along a side of n bins, p is within n / 2 of the middle, and w within 1.5 n.
_KEY_PER_SQUARED_SIDE = STEPS * 7 // 8
#: The list is read in whole vectors.
_AT_ONCE = 64
#: Shuffles that are laid side by side. Their lists fit the fastest cache. No result depends on it.
_SIDE_BY_SIDE = 8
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
        self._unmoved = np.pad(np.arange(movable.size, dtype=np.uint16).reshape(movable.shape), frame)
        self._bits = (free.size - 1).bit_length()
        self._terms = _key_terms(free.shape, self._bits)

        blocked = np.pad(~movable, 1)
        beside = blocked[:-2, 1:-1] | blocked[2:, 1:-1] | blocked[1:-1, :-2] | blocked[1:-1, 2:]
        first = np.flatnonzero(np.pad(movable & beside, frame))
        self._n_listed = first.size
        self._listed = np.repeat(self._terms[-1:].T, (free.size // _AT_ONCE + 1) * _AT_ONCE, axis=1)
        self._listed[:, : first.size] = self._terms[first].T
        integer = np.int16 if self._terms.dtype == np.int32 else np.int32
        self._places = np.where(free, _SURROUNDED, _TAKEN).astype(integer).ravel()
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
        each_own = (
            turns.copy(),
            peaks,
            listed,
            np.full(count, self._n_listed),
            places,
            sources.reshape(count, -1),
        )
        floor = (self.movable.shape, self._bits, self._terms)
        room = np.empty((5, 4 * _SIDE_BY_SIDE), np.int64)
        for first in range(0, count, _SIDE_BY_SIDE):
            _lay(
                bins,
                starts,
                offsets,
                *floor,
                *(each[first : first + _SIDE_BY_SIDE] for each in each_own),
                room,
            )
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
    bins: Ints,
    starts: Ints,
    offsets: Ints,
    shape: tuple[int, int],
    bits: int,
    terms: Ints,
    turns: Ints,
    peaks: Ints,
    listed: Ints,
    n_listed: Ints,
    places: Ints,
    sources: Ints,
    room: Ints,
) -> None:
    """If the wanted bin is taken, the nearest free one lies beside a taken one. Only those are listed.

    `listed` holds their terms as (shuffles, 3, room), and `places` each bin's place there or its state.

    Within a shuffle, each step waits for the last, and its branches cannot be predicted. So all shuffles take
    each step together, and a step notes in `queue` which of them need the next, without a branch.
    """
    ny, nx = shape
    stride, bin_mask = nx + 1, (1 << bits) - 1
    ys, xs, chosen, contents, queue = room[0], room[1], room[2], room[3], room[4]
    no_key = terms[-1, 0]
    rank, n_fields = 0, turns.shape[1]
    while n_fields:
        is_ending = False
        for turn in range(n_fields):
            n_queued = 0
            for shuffle in range(len(turns)):
                field = _at(turns[shuffle, turn])
                index = _at(starts[field] + rank)
                y = peaks[shuffle, field, 0] + offsets[index, 0]
                x = peaks[shuffle, field, 1] + offsets[index, 1]
                wanted = (_nearest(y, ny) + 1) * stride + _nearest(x, nx)
                ys[shuffle], xs[shuffle] = y - STEPS * (ny // 2), x - STEPS * (stride // 2)
                chosen[shuffle], contents[shuffle] = wanted, bins[index]
                queue[_at(n_queued)] = shuffle
                n_queued += places[shuffle, _at(wanted)] == _TAKEN
            is_ending |= starts[turns[0, turn]] + rank + 1 == starts[turns[0, turn] + 1]
            for entry in range(n_queued):
                own = _at(queue[entry])
                chosen[own] = _least_key(listed, own, n_listed[own], ys[own], xs[own], no_key) & bin_mask
            n_queued = 0
            for shuffle in range(len(turns)):
                taken = chosen[shuffle]
                sources[shuffle, _at(taken)] = contents[shuffle]
                _unlist(listed, n_listed, places, shuffle, taken, no_key, bin_mask)
                for other in (taken - stride, taken - 1, taken + 1, taken + stride):
                    queue[_at(n_queued)] = shuffle << 32 | other
                    n_queued += places[shuffle, _at(other)] == _SURROUNDED
            for entry in range(n_queued):
                own, beside = _at(queue[entry] >> 32), _at(queue[entry] & 0xFFFFFFFF)
                end = n_listed[own]
                places[own, beside], n_listed[own] = end, end + 1
                for term in range(3):
                    listed[own, term, _at(end)] = terms[beside, term]
        rank += 1
        if is_ending:
            n_fields = _drop_laid(turns, n_fields, starts, rank)


@inner_kernel
def _at(index: int) -> np.uint64:
    """An unsigned index spares the check for one that counts from the end."""
    return np.uint64(index)


@inner_kernel
def _least_key(listed: Ints, shuffle: int, length: int, wanted_y: int, wanted_x: int, no_key: int) -> int:
    # Without casts to this type, the lanes would always have 64 bits.
    narrow = listed.dtype.type
    y, x, best = narrow(wanted_y), narrow(wanted_x), no_key
    for at in range((length + _AT_ONCE - 1) // _AT_ONCE * _AT_ONCE):
        key = narrow(listed[shuffle, 0, at] - narrow(listed[shuffle, 1, at] * y))
        best = min(best, narrow(key - narrow(listed[shuffle, 2, at] * x)))
    return best


@inner_kernel
def _unlist(
    listed: Ints, n_listed: Ints, places: Ints, shuffle: int, taken: int, no_key: int, bin_mask: int
) -> None:
    """Mark a bin as taken. The last of the list takes the place that it leaves."""
    place = places[shuffle, _at(taken)]
    if place != _SURROUNDED:
        n_listed[shuffle] -= 1
        last = _at(n_listed[shuffle])
        places[shuffle, _at(listed[shuffle, 0, last] & bin_mask)] = place
        for term in range(3):
            listed[shuffle, term, _at(place)] = listed[shuffle, term, last]
            listed[shuffle, term, last] = 0 if term else no_key
    places[shuffle, _at(taken)] = _TAKEN


@inner_kernel
def _drop_laid(turns: Ints, n_fields: int, starts: Ints, rank: int) -> int:
    """Keep the turns of the fields that have more than `rank` bins. Return how many those are."""
    n_left = 0
    for shuffle in range(len(turns)):
        n_left = 0
        for turn in range(n_fields):
            field = _at(turns[shuffle, turn])
            turns[shuffle, _at(n_left)] = field
            n_left += starts[field + _at(1)] - starts[field] > rank
    return n_left


@inner_kernel
def _nearest(steps: int, size: int) -> int:
    """The nearest row or column, the first in a tie."""
    return min(max((steps + STEPS // 2 - 1) // STEPS, 0), size - 1)
