"""The part of a session in which a unit was recorded."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe.space.tracking import Trajectory

#: Intervals are often written in round numbers, which miss a frame or two at the ends.
_WHOLE_SHARE = 0.999


def in_intervals(times_s: Floats, intervals_s: Floats) -> Bools:
    """Tell which times lie in any of the (n, 2) intervals, ends included. The intervals may overlap."""
    starts_s, stops_s = np.sort(intervals_s, axis=0).T
    return np.searchsorted(starts_s, times_s, "right") > np.searchsorted(stops_s, times_s, "left")


def any_observed(intervals_s: Sequence[ArrayLike]) -> Floats:
    """(n, 2): when any of some units was recorded. As for each of them, none stands for throughout."""
    each = [np.reshape(own, (-1, 2)) for own in intervals_s]
    return np.vstack(each) if all(map(len, each)) else np.empty((0, 2))


def observed_samples(trajectory: Trajectory, intervals_s: Floats) -> Bools:
    """The intervals are on the recording's clock."""
    return in_intervals(trajectory.time_s + trajectory.start_s, intervals_s)


def observed_share(trajectory: Trajectory, intervals_s: Floats) -> float:
    """The share of the samples in the intervals. It is exactly 1 for nearly all, and with no intervals."""
    share = float(observed_samples(trajectory, intervals_s).mean()) if len(intervals_s) else 1.0
    return share if share < _WHOLE_SHARE else 1.0


def restrict(trajectory: Trajectory, intervals_s: Floats) -> Trajectory:
    """The same path, with all time outside the intervals counted as not tracked."""
    observed = observed_samples(trajectory, intervals_s)
    joined = trajectory.joined & observed[:-1] & observed[1:]
    return replace(trajectory, joined=joined, kept=trajectory.kept & observed)
