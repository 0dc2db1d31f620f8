"""Each point's bond order over its shell, and whether it beats the other orders from 2 to 7.

The even orders are cheap, and most points lose to one of them. Only the rest need the odd orders, and for
nearly all of those single precision settles the comparison.
"""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics import lanes
from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.cells._shell_kernels import BATCH_SIZE, HIGH, LOW, N_SUMS, sum_shells

#: A tile should hold this many points, which share the cost of collecting their candidates.
_POINTS_PER_TILE = 32
_TILES_PER_RADIUS = (3, 24)
_MAX_TILES_PER_SIDE = 512
#: Up to this many squares, counting them all is faster than sorting the points.
_MAX_COUNTED_SQUARES = 200_000
#: A single neighbour makes all orders 1, and rounding must not pick a winner.
_LEAST_LEAD = 1e-9
#: Bounds the error of an order in single precision, in tiles of up to this many radii.
_ROUNDING, _MAX_ROUNDED_SIDE = 3e-5, 4
#: exp(i M angle) for M = 2, 4 and 6, from the terms 1, u, v, u², uv, u³ and u²v.
_EVEN_ORDERS = np.array(
    [[-1, 2, 2j, 0, 0, 0, 0], [1, -8, -4j, 8, 8j, 0, 0], [-1, 18, 6j, -48, -32j, 32, 32j]]
)


def merge_points(xy: Floats, side: float) -> tuple[Floats, Ints, Ints]:
    """Replace the points in each square by their centroid.

    Also return the counts, and each point's square.
    """
    ix, iy = (((axis - axis.min()) / side).astype(np.int64) for axis in xy.T)
    flat = ix * (iy.max() + 1) + iy
    if flat.max() < _MAX_COUNTED_SQUARES:
        counts = np.bincount(flat)
        square, counts = (np.cumsum(counts > 0) - 1)[flat], counts[counts > 0]
    else:
        _, square, counts = np.unique(flat, return_inverse=True, return_counts=True)
    centroids = np.column_stack([np.bincount(square, axis) / counts for axis in xy.T])
    return centroids, counts, square


@dataclass(frozen=True, eq=False)
class BondOrders:
    #: The mean of exp(i symmetry angle) over each point's shell; NaN if that is empty.
    own: np.ndarray
    #: Whether its length exceeds that of every other order.
    wins: Bools


def bond_orders(xy: Floats, others: Floats, weights: Ints, radius: float, symmetry: int) -> BondOrders:
    """Take the orders over the `others` in each point's shell, for an even `symmetry`.

    If `others` is `xy` itself, each pair is computed once and counts for both its points.
    """
    shells = _Shells(xy, others, weights, radius)
    sums = shells.even_sums()
    n_neighbours = sums[:, 0]
    with np.errstate(invalid="ignore"):
        means = sums.T / n_neighbours
    even = _EVEN_ORDERS.real @ means + 1j * (_EVEN_ORDERS.imag @ means)
    lengths = np.sqrt(even.real**2 + even.imag**2)
    row = symmetry // 2 - 1
    to_beat = lengths[row] - _LEAST_LEAD
    wins = to_beat > np.delete(lengths, row, axis=0).max(axis=0)

    leading = np.flatnonzero(wins)
    odd = shells.odd_sums(leading).T
    n_wider, cosines, sines = odd[0], odd[1::2], odd[2::2]
    longest_odd = np.sqrt(np.max(cosines**2 + sines**2, axis=0)) / n_neighbours[leading]
    lead = to_beat[leading] - longest_odd
    wins[leading] = lead > 0
    # Each neighbour that only the wider shell holds can move a sum by its weight.
    doubt = shells.rounding + np.abs(n_wider / n_neighbours[leading] - 1)
    for point in leading[np.abs(lead) <= doubt]:
        wins[point] = to_beat[point] > shells.longest_odd_order(point)
    return BondOrders(even[row], wins)


class _Shells:
    """The points in radii, on a grid of tiles."""

    def __init__(self, xy: Floats, others: Floats, weights: Ints, radius: float) -> None:
        self._mutual = others is xy
        # NumPy reduces the long axis of an (n, 2) array slowly.
        both = np.ascontiguousarray((xy if self._mutual else np.concatenate([xy, others])).T)
        both = (both - both.min(axis=1, keepdims=True)) / radius
        span = both.max(axis=1)
        side = np.sqrt(span.prod() * _POINTS_PER_TILE / max(len(xy), 1))
        side = np.clip(side, 1 / _TILES_PER_RADIUS[1], 1 / _TILES_PER_RADIUS[0])
        self._side = float(max(side, span.max() / _MAX_TILES_PER_SIDE))
        self.rounding = _ROUNDING if self._side <= _MAX_ROUNDED_SIDE else np.inf
        self._nx, self._ny = ((span / self._side).astype(int) + 1).tolist()
        self._targets = np.vstack([both[:, : len(xy)], weights if self._mutual else np.ones(len(xy))])
        self._sources = np.vstack([both[:, both.shape[1] - len(others) :], weights])
        self._tiled_sources = self._by_tile(self._sources)

    def _by_tile(self, points: Floats) -> tuple[Ints, Floats, Ints]:
        """The order of (3, n) points, the points in that order as (n, 3), and where each tile starts."""
        columns, rows = (points[:2] / self._side).astype(np.int64)
        tiles = rows * self._nx + columns
        n_tiles = self._nx * self._ny
        # NumPy sorts short integers in linear time.
        order = np.argsort(tiles.astype(np.min_scalar_type(n_tiles)), kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(tiles, minlength=n_tiles)))
        return order, np.ascontiguousarray(points.take(order, axis=1).T), starts

    def _sums(self, points: Floats, *, mutual: bool, odd: bool) -> Floats:
        order, *targets = self._tiled_sources if mutual else self._by_tile(points)
        reached = np.empty(self._sources.shape[1], np.uint32)
        # These are aligned to a cache line.
        batch = lanes.zeros(2 * BATCH_SIZE // lanes.WIDTH).view(float).ravel()
        narrow = lanes.zeros(BATCH_SIZE // lanes.WIDTH).ravel()
        sums = np.zeros((len(order), N_SUMS))
        tiling = (*self._tiled_sources[1:], self._nx, 1 / self._side)
        sum_shells(*targets, *tiling, mutual, odd, reached, batch, narrow, sums)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return sums.take(places, axis=0)

    def even_sums(self) -> Floats:
        return self._sums(self._targets, mutual=self._mutual, odd=False) / self._targets[2, :, None]

    def odd_sums(self, points: Ints) -> Floats:
        return self._sums(self._targets.take(points, axis=1), mutual=False, odd=True)

    def longest_odd_order(self, point: int) -> float:
        """In double precision."""
        dx, dy = self._sources[:2] - self._targets[:2, point, None]
        squared = dx**2 + dy**2
        shell = np.flatnonzero((squared >= LOW) & (squared <= HIGH))
        turns = (dx[shell] + 1j * dy[shell]) / np.sqrt(squared[shell])
        weights = self._sources[2, shell]
        twice = turns * turns
        third = turns * twice
        sums = np.array([third, third * twice, third * twice**2]) @ weights
        return float(np.abs(sums).max() / weights.sum())
