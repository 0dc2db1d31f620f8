"""What a tracked path says: when the animal ran, and which spikes its place explains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe.population.coactivity.activity import Activity
from gridpipe.space.support import Support
from gridpipe.space.tracking import Trajectory, interpolate_steps, locate_times

#: Rates are fitted at knots this far apart. A smoothed map would leave the tips of the fields unexplained.
_KNOT_CM = 5.0
_MAX_KNOTS_A_SIDE = 60
#: Keeps the fit defined at knots that the animal never came near.
_RIDGE = 1e-2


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
    expected: Floats
    left: Floats

    def of_cells(self, cells: Bools) -> Fluctuations:
        return Fluctuations(self.activity.of_cells(cells), self.expected[cells], self.left[cells])

    def coarser(self, factor: int) -> Fluctuations:
        coarse = self.activity.coarser(factor)
        expected, left = (
            self.activity.summed(each, factor) * coarse.recorded for each in (self.expected, self.left)
        )
        return Fluctuations(coarse, expected, left)


def beyond_mean(activity: Activity) -> Fluctuations:
    left = activity.centred(activity.counts)
    return Fluctuations(activity, activity.counts - left, left)


def _tents(xy_cm: Floats) -> sparse.csr_array:
    """(bins, knots): the weights that interpolate between the four knots around each position."""
    from_corner_cm = xy_cm - xy_cm.min(axis=0)
    places = from_corner_cm / max(_KNOT_CM, from_corner_cm.max() / _MAX_KNOTS_A_SIDE)
    corners = np.floor(places).astype(int)[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    weights = np.prod(1 - np.abs(places[:, None] - corners), axis=2).astype(np.float32)
    _, knots = np.unique(corners @ [_MAX_KNOTS_A_SIDE + 2, 1], return_inverse=True)
    return sparse.csr_array((weights.ravel(), knots.ravel(), np.arange(0, weights.size + 1, 4)))


def _projected(values: Floats, tents: sparse.csr_array) -> Floats:
    """The least-squares fit to (cells, bins) values."""
    gram = (tents.T @ tents).astype(float) + _RIDGE * sparse.eye_array(tents.shape[1])
    heights = splu(sparse.csc_matrix(gram)).solve((tents.T @ values.T).astype(float))
    return (tents @ heights.astype(np.float32)).T


def beyond_position(activity: Activity, trajectory: Trajectory) -> Fluctuations:
    """Fit each cell's counts to the animal's place, in the bins in which that is known."""
    step, fraction, is_tracked = locate_times(trajectory, activity.time_s)
    activity = activity.of_bins(is_tracked)
    about_mean = beyond_mean(activity)
    if not is_tracked.any():
        return about_mean
    tents = _tents(interpolate_steps(trajectory, step[is_tracked], fraction[is_tracked])[0])
    fitted = np.zeros_like(activity.counts)
    if len(activity.recorded) == 1 and activity.recorded.all():
        fitted[:] = _projected(about_mean.left, tents)
    else:
        alike: dict[bytes, list[int]] = {}
        for cell, recorded in enumerate(activity.recorded):
            alike.setdefault(recorded.tobytes(), []).append(cell)
        for cells in map(np.array, alike.values()):
            bins = np.flatnonzero(activity.recorded[cells[0]])
            fitted[np.ix_(cells, bins)] = _projected(about_mean.left[np.ix_(cells, bins)], tents[bins])
    left = about_mean.left - fitted

    # Cells fire a little ahead of the tracked point or behind it. They share that, but it is still position.
    slopes = np.zeros_like(fitted)
    slopes[:, 1:-1] = (fitted[:, 2:] - fitted[:, :-2]) * (activity.index[2:] - activity.index[:-2] == 2)
    slopes *= activity.recorded
    lags = np.einsum("ij,ij->i", left, slopes) / (np.einsum("ij,ij->i", slopes, slopes) + 1e-9)
    left -= lags[:, None] * slopes
    return Fluctuations(activity, activity.counts - left, left)
