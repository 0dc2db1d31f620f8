"""The histogram of the distances between one cell's spikes."""

from functools import cached_property

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.cells._bond_orders import merge_points
from gridpipe.cells._shell_kernels import count_distances

#: Bins along the diagonal of the spikes' extent.
DISTANCE_BINS = 1000
#: Beyond this many spikes, those within 1/64 of the extent are merged.
_EXACT_DISTANCES = 4096
#: Pairs that are too far apart are skipped by whole tiles, with this many rows and columns.
_ROWS, _COLUMNS = 3, 24
#: Each tile's row and column, with each row up to its own.
_TILE_AND_ROW = np.array(
    [(row, column, other) for row in range(_ROWS) for column in range(_COLUMNS) for other in range(row + 1)]
).T


class PairDistances:
    def __init__(self, points: Floats, extent_cm: Floats) -> None:
        self._weights = np.ones(len(points), np.int64)
        if len(points) > _EXACT_DISTANCES:
            points, self._weights, _ = merge_points(points, extent_cm.max() / 64)
        self._xy_cm = np.ascontiguousarray(points.T)
        self.bin_cm = float(np.hypot(*extent_cm)) / DISTANCE_BINS

    def counts(self, up_to_cm: float = np.inf) -> Floats:
        """The number of pairs in each bin. Those of bins beyond `up_to_cm` may be too low."""
        from_corner_cm = self._xy_cm - self._xy_cm.min(axis=1, keepdims=True)
        width_cm, height_cm = (from_corner_cm.max(axis=1) + self.bin_cm) / (_COLUMNS, _ROWS)
        tiles = (from_corner_cm[1] / height_cm).astype(np.uint8) * _COLUMNS
        tiles += (from_corner_cm[0] / width_cm).astype(np.uint8)
        starts = np.append(0, np.cumsum(np.bincount(tiles, minlength=_ROWS * _COLUMNS)))
        row, column, other = _TILE_AND_ROW
        gap_cm = np.maximum(row - other - 1, 0) * height_cm
        squared = (up_to_cm + 2 * self.bin_cm) ** 2 - gap_cm**2
        reach = np.minimum(np.sqrt(np.abs(squared)) / width_cm + 1, _COLUMNS).astype(int)
        left, right = np.maximum(column - reach, 0), np.minimum(column + reach + 1, _COLUMNS)
        tile = row * _COLUMNS + column
        runs = np.column_stack([tile, tile + 1, other * _COLUMNS + left, other * _COLUMNS + right])
        return self._count(np.argsort(tiles, kind="stable"), starts[runs[squared > 0]])

    @cached_property
    def n_bins(self) -> int:
        """The number of bins up to the last that holds a pair."""
        x_cm, y_cm = self._xy_cm
        from_centre_cm = np.sqrt((x_cm - x_cm.mean()) ** 2 + (y_cm - y_cm.mean()) ** 2)
        outermost = from_centre_cm.argmax()
        known_cm = np.sqrt(((x_cm - x_cm[outermost]) ** 2 + (y_cm - y_cm[outermost]) ** 2).max())
        # No other point can be an end of a longer pair than the one that is known.
        ends = np.flatnonzero(from_centre_cm + from_centre_cm[outermost] >= known_cm - self.bin_cm)
        return (
            int(np.flatnonzero(self._count(ends, np.array([[0, ends.size, 0, ends.size]]))).max(initial=-1))
            + 1
        )

    def _count(self, points: Ints, runs: Ints) -> Floats:
        counts = np.zeros(DISTANCE_BINS + 2, np.int64)
        x_cm, y_cm = self._xy_cm.take(points, axis=1)
        bins = np.empty(len(points), np.int32)
        count_distances(x_cm, y_cm, self._weights[points], runs, np.float32(1 / self.bin_cm), bins, counts)
        return counts.astype(float)
