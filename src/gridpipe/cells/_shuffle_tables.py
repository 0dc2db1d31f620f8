"""What the shuffle kernel needs to know of a session, worked out once for all of its units."""

from typing import NamedTuple

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints

#: The kernel's inner loops work on blocks of four rows, so sizes are rounded up to this.
BLOCK = 4
#: Each transform is done in this many parts.
N_PARTS = 4


class Matrix(NamedTuple):
    """Coefficients as (blocks, inputs, 4 outputs), with the span of inputs that each block uses."""

    values: Floats
    spans: Ints


class Corners(NamedTuple):
    """The bins of the map that lie under a corner of the shifted mask, for each block of four lags.

    Block k of the row dy reads the entries from `starts[dy, k]` to `starts[dy, k + 1]`. Its lags fall from
    dx = nx - 1 - 4 k, and from one to the next the place in the map moves by `step`.
    """

    starts: Ints
    #: (entries, 2): the first of four places whose bins are added, and of four that are taken away.
    places: Ints
    step: int


class Tables(NamedTuple):
    """All that depends on the session and not on the spikes."""

    #: Two rounds of the ticks' bins, so that a shift needs no wrapping.
    tick_bins: Ints
    inverse_time_hz: Floats
    smooth_y: Matrix
    smooth_x: Matrix
    #: The four parts of each transform, one after the other: see `_transforms`.
    forward: Matrix
    inverse: Matrix
    #: For the sums over the first and the second bin of each overlapping pair.
    first: Corners
    second: Corners
    overlap: Floats
    variance_floor: float
    ring_starts: Ints
    sample_rows: Ints
    sample_weights: Floats


def whole_blocks(size: int) -> int:
    return -(-size // BLOCK) * BLOCK


def _padded(values: Floats) -> Floats:
    return np.pad(values, ((0, whole_blocks(len(values)) - len(values)), (0, 0)))


def _matrix(values: Floats) -> Matrix:
    padded = _padded(values)
    blocks = np.ascontiguousarray(padded.reshape(-1, BLOCK, values.shape[1]).transpose(0, 2, 1), np.float32)
    used = np.asarray(blocks.any(axis=2))
    first = used.argmax(axis=1)
    end = used.shape[1] - used[:, ::-1].argmax(axis=1)
    return Matrix(blocks, np.column_stack([first, end]))


def _corners(defined: Bools, max_lag: int, step: int) -> Corners:
    """The mask is the running sum of its corners' signs. So a sum of the map under the shifted mask is
    the running sum, over the lags, of the few bins under those corners.
    """
    ny, nx = defined.shape
    signs = np.diff(np.diff(np.pad(defined, 1).astype(np.int32), axis=0), axis=1)
    stride = whole_blocks(nx) + BLOCK
    framed = np.pad(defined, 1)
    dy = np.arange(ny)[:, None, None]
    block_dx = np.arange(nx - 1, -max_lag - 1, -BLOCK)[:, None]
    places, touching = [], []
    for sign in (1, -1):
        # Where bins touch by their corners only, the corner counts twice.
        corner_y, corner_x = np.hstack([np.nonzero(sign * signs >= least) for least in (1, 2)])
        y = corner_y - dy - 1 if step > 0 else corner_y + dy
        x = corner_x - block_dx - 1 if step > 0 else corner_x + block_dx
        touches = np.zeros((ny, *x.shape), bool)
        for lag in range(BLOCK):
            touches |= framed[np.clip(y, -1, ny) + 1, np.clip(x + step * lag, -1, nx) + 1]
        places.append((BLOCK + y * stride + np.minimum(x, x + step * (BLOCK - 1)))[touches])
        touching.append(touches)

    ends = np.cumsum(np.maximum(*(each.sum(axis=2) for each in touching))).reshape(ny, -1)
    starts = np.column_stack([np.append(0, ends[:-1, -1]), ends])
    # The shorter list of a block is filled up with the zeros before the map's first row.
    pairs = np.zeros((ends[-1, -1], 2), np.uint32)
    for column, touches in enumerate(touching):
        entries = starts[:, :-1, None] + np.cumsum(touches, axis=2) - 1
        pairs[entries[touches], column] = places[column]
    return Corners(starts, pairs, step)


def _transforms(nx: int, max_lag: int) -> tuple[Matrix, Matrix]:
    """The Fourier transform along x and its inverse, each for cosines and sines at even and at odd places.

    Measured from the middle of a row, cosines need only the sums of opposite bins, and sines the differences.
    Frequencies w and pi - w then differ only in the sign of the odd places, so they are taken as a pair.
    """
    # A period this long keeps the lags in use from wrapping around.
    n_pairs = (nx + max_lag + 5) // 4
    period = 4 * n_pairs - 2
    frequencies = 2 * np.pi * np.arange(n_pairs) / period
    weights = np.where(frequencies == 0, 1, 2) / period
    forward, inverse = [], []
    for parity in range(2):
        places = 2 * np.arange(nx // 4 + 1) + parity
        angles = np.outer(frequencies, places)
        # The middle bin is its own opposite.
        forward += [np.cos(angles) * np.where(places == 0, 0.5, 1), -np.sin(angles)]
        angles = np.outer(2 * np.arange(max_lag // 2 + 1) + parity, frequencies)
        inverse += [np.cos(angles) * weights, np.sin(angles) * weights]
    return _matrix(np.vstack([*map(_padded, forward)])), _matrix(np.vstack([*map(_padded, inverse)]))


def make_tables(
    tick_bins: Ints,
    inverse_time_hz: Floats,
    smoothers: tuple[Floats, Floats],
    overlap: Floats,
    variance_floor: float,
    rings: tuple[Ints, Ints, Floats],
) -> Tables:
    """`overlap` counts shared bins at dy = 0..L and dx = -L..L, and `rings` index that array."""
    max_lag = len(overlap) - 1
    return Tables(
        np.tile(tick_bins, 2),
        inverse_time_hz.astype(np.float32),
        _matrix(smoothers[0]),
        _matrix(smoothers[1]),
        *_transforms(inverse_time_hz.shape[1], max_lag),
        _corners(inverse_time_hz > 0, max_lag, 1),
        _corners(inverse_time_hz > 0, max_lag, -1),
        np.ascontiguousarray(overlap, np.float32),
        variance_floor,
        rings[0],
        rings[1].astype(np.int32),
        rings[2].astype(np.float32),
    )
