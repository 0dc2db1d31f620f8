"""What a tracked path says: when the animal ran, and which spikes its place explains."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe.population.coactivity.activity import Activity
from gridpipe.space.support import Support
from gridpipe.space.tracking import Trajectory, interpolate_steps, locate_times

#: Rates are fitted at knots this far apart. A smoothed map would leave the tips of the fields unexplained.
_KNOT_CM = 5.0
_MAX_KNOTS_A_SIDE = 60
#: Keeps the fit defined at knots that the animal never came near.
_RIDGE = 1e-2
#: So many cells are fitted at once, which keeps their counts in the processor's cache.
_CHUNK_CELLS = 16


def _steps(trajectory: Trajectory, chosen: Bools) -> Support:
    time_s = trajectory.time_s + trajectory.start_s
    return Support(np.column_stack([time_s[:-1], time_s[1:]])[chosen & trajectory.joined])


def movement_states(trajectory: Trajectory, still_cm_s: float) -> dict[str, Support]:
    """Time in which the tracking was lost belongs to neither state."""
    speed_cm_s = trajectory.speed_cm_s[:-1]
    return {
        "running": _steps(trajectory, speed_cm_s > still_cm_s),
        "still": _steps(trajectory, speed_cm_s <= still_cm_s),
    }


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """Counts split into what was expected and what is left. Both are 0 where a cell was not recorded."""

    activity: Activity
    left: Floats
    #: (cells, 1), if no more than each cell's mean was expected.
    means: Floats | None = None

    @cached_property
    def expected(self) -> Floats:
        return self.activity.counts - self.left

    def mean_expected_products(self) -> Floats:
        """(cells, cells), for pairs that were recorded together for long enough."""
        if self.means is None:
            return self.activity.mean_products(self.expected)
        return np.outer(self.means.astype(float), self.means)

    def of_cells(self, cells: Bools) -> Fluctuations:
        return Fluctuations(self.activity.of_cells(cells), self.left[cells])

    def coarser(self, factor: int) -> Fluctuations:
        coarse = self.activity.coarser(factor)
        return Fluctuations(coarse, self.activity.summed(self.left, factor) * coarse.recorded)


def beyond_mean(activity: Activity) -> Fluctuations:
    means = activity.means(activity.counts)
    left = activity.counts - means
    return Fluctuations(activity, left if activity.is_whole else left * activity.recorded, means)


def _tents(xy_cm: Floats) -> sparse.csr_array:
    """(bins, knots): the weights that interpolate between the four knots around each position."""
    from_corner_cm = xy_cm - xy_cm.min(axis=0)
    places = from_corner_cm / max(_KNOT_CM, from_corner_cm.max() / _MAX_KNOTS_A_SIDE)
    corners = np.floor(places).astype(int)[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    weights = np.prod(1 - np.abs(places[:, None] - corners), axis=2).astype(np.float32)
    _, knots = np.unique(corners @ [_MAX_KNOTS_A_SIDE + 2, 1], return_inverse=True)
    return sparse.csr_array((weights.ravel(), knots.ravel(), np.arange(0, weights.size + 1, 4)))


def _projection(tents: sparse.csr_array) -> Callable[[Floats], Floats]:
    """Gives the least-squares fit to (bins, cells) values."""
    transposed = tents.T
    gram = (transposed @ tents).astype(float) + _RIDGE * sparse.eye_array(tents.shape[1])
    # Knots are numbered row by row, so the matrix is a narrow band.
    upper = sparse.triu(gram, format="coo")
    width = int(np.max(upper.col - upper.row))
    band = np.zeros((width + 1, tents.shape[1]))
    band[width + upper.row - upper.col, upper.col] = upper.data
    factor = (cholesky_banded(band), False)
    return lambda values: tents @ cho_solve_banded(factor, transposed @ values).astype(np.float32, order="C")


def beyond_position(activity: Activity, trajectory: Trajectory) -> Fluctuations:
    """Fit each cell's counts to the animal's place, in the bins in which that is known."""
    step, fraction, is_tracked = locate_times(trajectory, activity.time_s)
    activity = activity.of_bins(is_tracked)
    if not is_tracked.any():
        return beyond_mean(activity)
    tents = _tents(interpolate_steps(trajectory, step[is_tracked], fraction[is_tracked])[0])
    alike: dict[bytes, list[int]] = {b"": list(range(len(activity.counts)))} if activity.is_whole else {}
    if not activity.is_whole:
        for cell, recorded in enumerate(np.broadcast_to(activity.recorded, activity.counts.shape)):
            alike.setdefault(recorded.tobytes(), []).append(cell)
    has_gap = np.ones(activity.index.size, bool)
    has_gap[1:-1] = activity.index[2:] - activity.index[:-2] != 2
    means, left = activity.means(activity.counts), np.zeros_like(activity.counts)
    for cells in alike.values():
        recorded = activity.recorded[0 if len(activity.recorded) == 1 else cells[0]]
        missing = np.flatnonzero(~recorded)
        if missing.size == recorded.size:
            continue
        project = _projection(tents * recorded[:, None] if missing.size else tents)
        without_slope = np.flatnonzero(has_gap | ~recorded)
        for first in range(0, len(cells), _CHUNK_CELLS):
            chunk = cells[first : first + _CHUNK_CELLS]
            own = activity.counts[chunk] - means[chunk]
            own[:, missing] = 0
            fitted = np.ascontiguousarray(project(np.ascontiguousarray(own.T)).T)
            own -= fitted
            # Cells fire a little ahead of the tracked point or behind it. They share that, but it is still
            # position.
            slopes = np.empty_like(fitted)
            np.subtract(fitted[:, 2:], fitted[:, :-2], out=slopes[:, 1:-1])
            slopes[:, without_slope] = 0
            lags = np.einsum("ij,ij->i", own, slopes) / (np.einsum("ij,ij->i", slopes, slopes) + 1e-9)
            slopes *= lags[:, None]
            own -= slopes
            left[chunk] = own
    return Fluctuations(activity, left)
