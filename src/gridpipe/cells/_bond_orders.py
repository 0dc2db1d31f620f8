"""Each point's bond order over its shell, and whether it beats the other orders from 2 to 7."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics import lanes
from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.cells._shell_kernels import LAG, LONGEST_RUN, N_ROWS, N_SUMS, fill_orders

#: Points lie in strips as high as a square that holds this many, so that those in a row are close together.
_POINTS_PER_SQUARE = 16
#: A strip is cut into tiles, of which this many make such a square.
_TILES_PER_SQUARE = 8
_MAX_STRIPS = 64
#: Up to this many squares, counting them all is faster than sorting the points.
_MAX_COUNTED_SQUARES = 200_000
#: In single precision, these bound the error of a squared distance and of an order. The second number of each
#: counts once for each radius that the points reach from their centre.
_SLACK, _ROUNDING = (4e-7, 5e-7), (2e-5, 2e-6)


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
    #: The angle of the mean of exp(i symmetry direction) over each point's shell; NaN if that is empty.
    angles_rad: Floats
    #: The length of that mean if it exceeds that of every other order, and else 0.
    scores: Floats


def bond_orders(
    xy: Floats, others: Floats, weights: Ints, radius: float, symmetry: int, *, single: bool
) -> BondOrders:
    """Take the orders over the `others` in each point's shell, for an even `symmetry`.

    `single` precision is faster. It changes neither who is whose neighbour nor which order wins.
    """
    # NumPy reduces the long axis of an (n, 2) array slowly.
    both = np.ascontiguousarray((xy if others is xy else np.concatenate([xy, others])).T)
    low, high = both.min(axis=1, keepdims=True), both.max(axis=1, keepdims=True)
    # Places near zero keep their digits in single precision.
    both = (both - (low + high) / 2) / radius
    corner = both.min(axis=1)
    span = both.max(axis=1) - corner
    side = max(np.sqrt(span.prod() * _POINTS_PER_SQUARE / max(len(xy), 1)), span.max() / _MAX_STRIPS, 0.01)
    width, height = side / _TILES_PER_SQUARE, side
    nx = int(span[0] / width) + 1

    def by_tile(points: Floats) -> tuple[Ints, Ints]:
        """The order of (2, n) points, and where each tile starts."""
        tiles = ((points[1] - corner[1]) / height).astype(np.int64) * nx
        tiles += ((points[0] - corner[0]) / width).astype(np.int64)
        n_tiles = nx * (int(span[1] / height) + 1)
        # NumPy sorts short integers in linear time.
        order = np.argsort(tiles.astype(np.min_scalar_type(n_tiles)), kind="stable")
        return order, np.append(0, np.cumsum(np.bincount(tiles, minlength=n_tiles)))

    targets, sources = both[:, : len(xy)], both[:, both.shape[1] - len(others) :]
    target_order, target_starts = by_tile(targets)
    source_order, starts = (target_order, target_starts) if others is xy else by_tile(sources)
    sources = np.hstack([np.vstack([sources, weights]).take(source_order, axis=1), np.zeros((3, LAG))])
    reach = span.max() / 2
    orders = np.empty((3, len(xy)))
    fill_orders(
        targets.take(target_order, axis=1),
        target_starts[::nx].copy(),
        sources,
        sources.astype(np.float32),
        starts,
        (nx, float(corner[0]), float(corner[1]), float(width), float(height)),
        symmetry,
        _SLACK[0] + _SLACK[1] * reach,
        _ROUNDING[0] + _ROUNDING[1] * reach if single else np.inf,
        np.empty((2 * (len(starts) // nx) + len(others) // LONGEST_RUN + 1, 2), np.int64),
        lanes.zeros(N_ROWS),
        np.empty_like(sources),
        np.empty(N_SUMS),
        orders,
    )
    angles_rad, scores = np.empty((2, len(xy)))
    angles_rad[target_order] = np.arctan2(orders[1], orders[0])
    scores[target_order] = orders[2]
    return BondOrders(angles_rad, scores)
