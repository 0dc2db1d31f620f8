"""The time in which a unit was recorded."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, as_times
from gridpipe.errors import InputError
from gridpipe.space.tracking import Trajectory

__all__ = ["Support"]

#: A support that holds this share of the positions counts as the whole session. Intervals are often written
#: in round numbers, which miss a frame or two at the ends.
WHOLE_SHARE = 0.999


def in_intervals(times_s: Floats, intervals_s: Floats) -> Bools:
    """Tell which times lie in any of the (n, 2) intervals, ends included. The intervals may overlap."""
    starts_s, stops_s = np.sort(intervals_s, axis=0).T
    return np.searchsorted(starts_s, times_s, "right") > np.searchsorted(stops_s, times_s, "left")


class Support:
    """The time in which a unit was recorded. Outside it, a lack of spikes is not silence.

    `a & b` is the time in both supports, and `a | b` is the time in either. A support without intervals holds
    no time and is false. `Support.everything()` holds all time.

    Parameters
    ----------
    intervals_s : array_like
        Shape (n, 2): starts and ends, in s on the recording's clock. They may overlap, or be infinite.

    Raises
    ------
    InputError
        If the shape is another, a time is NaN, or an interval ends before it starts.

    Examples
    --------
    >>> Support([[0, 300]]) & Support([[200, 600]])
    Support([[200.0, 300.0]])
    """

    def __init__(self, intervals_s: ArrayLike) -> None:
        given_s = _as_intervals(intervals_s)
        starts_s, stops_s = np.sort(given_s[given_s[:, 1] > given_s[:, 0]], axis=0).T
        follows_gap = starts_s > np.append(-np.inf, stops_s)[:-1]
        follows_gap[:1] = True
        self._intervals_s = np.column_stack([starts_s[follows_gap], stops_s[np.roll(follows_gap, -1)]])
        self._intervals_s.flags.writeable = False
        self._is_everything = len(self._intervals_s) == 1 and bool(np.isinf(self._intervals_s).all())

    @classmethod
    def everything(cls) -> Support:
        """Give the support of a unit that was recorded throughout.

        Returns
        -------
        Support
            One interval without a start or an end.
        """
        return _EVERYTHING

    @property
    def intervals_s(self) -> Floats:
        """Shape (n, 2): the starts and ends in s, in order and without overlaps."""
        return self._intervals_s

    @property
    def is_everything(self) -> bool:
        """Whether it holds all time."""
        return self._is_everything

    def contains(self, times_s: ArrayLike) -> Bools:
        """Tell which times lie in the support.

        Parameters
        ----------
        times_s : array_like
            Shape (n,), in s.

        Returns
        -------
        ndarray of bool
            Shape (n,). The ends of an interval belong to it.
        """
        return in_intervals(as_times(times_s), self._intervals_s)

    def __or__(self, other: Support) -> Support:
        return Support(np.vstack([self._intervals_s, other.intervals_s]))

    def __invert__(self) -> Support:
        return Support(np.concatenate([[-np.inf], self._intervals_s.ravel(), [np.inf]]).reshape(-1, 2))

    def __and__(self, other: Support) -> Support:
        return ~(~self | ~other)

    def __bool__(self) -> bool:
        return bool(self._intervals_s.size)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Support) and np.array_equal(self._intervals_s, other.intervals_s)

    def __hash__(self) -> int:
        # Adding 0 turns -0.0, which has other bytes, into 0.0.
        return hash((self._intervals_s + 0.0).tobytes())

    def __repr__(self) -> str:
        return "Support.everything()" if self.is_everything else f"Support({self._intervals_s.tolist()})"


def _as_intervals(given: ArrayLike) -> Floats:
    try:
        intervals_s = np.array(given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError("intervals_s must hold numbers, with shape (n, 2).") from None
    if not intervals_s.size:
        return np.empty((0, 2))
    if intervals_s.shape[1:] != (2,):
        raise InputError(f"intervals_s must have shape (n, 2); got {intervals_s.shape}.")
    if not np.all(intervals_s[:, 0] <= intervals_s[:, 1]):
        raise InputError("intervals_s must hold no NaN, and each interval must end after it starts.")
    return intervals_s


#: Most units share this one, as a support never changes.
_EVERYTHING = Support([[-np.inf, np.inf]])


def from_observed(observed_s: ArrayLike | Support | None) -> Support:
    """Read the `observed_s` of an artifact or an array function, where no interval means all the time."""
    if isinstance(observed_s, Support):
        return observed_s
    if observed_s is None or not np.size(observed_s):
        return Support.everything()
    return Support(np.reshape(observed_s, (-1, 2)))


def to_observed(support: Support) -> Floats:
    """Undo `from_observed`. A unit that was never recorded gets one interval that holds no time."""
    if support.is_everything:
        return np.empty((0, 2))
    return support.intervals_s if support else np.full((1, 2), -np.inf)


def duration_of(support: Support) -> float:
    """The length of all its intervals together, in s."""
    return float(np.diff(support.intervals_s).sum())


def time_with_spikes(units: Iterable[tuple[Floats, Support]]) -> Support:
    """The time from the first spike of any unit to the last, without that in which no unit was recorded.

    Each unit is given as its sorted spike times and its support.
    """
    ends_s: list[float] = []
    supports = set()
    for times_s, support in units:
        own_s = times_s if support.is_everything else times_s[support.contains(times_s)]
        ends_s += [*own_s[:1], *own_s[-1:]]
        supports.add(support)
    if not ends_s:
        return Support([])
    anyone = Support(np.vstack([each.intervals_s for each in supports]))
    return anyone & Support([[min(ends_s), max(ends_s)]])


def observed_samples(trajectory: Trajectory, support: Support) -> Bools:
    return support.contains(trajectory.time_s + trajectory.start_s)


def observed_share(trajectory: Trajectory, support: Support) -> float:
    """The share of the positions that lie in the support. It is exactly 1 if nearly all do."""
    if support.is_everything:
        return 1.0
    times_s = trajectory.time_s + trajectory.start_s
    starts_s, stops_s = support.intervals_s.T
    n_inside = np.sum(np.searchsorted(times_s, stops_s, "right") - np.searchsorted(times_s, starts_s, "left"))
    share = float(n_inside / times_s.size)
    return share if share < WHOLE_SHARE else 1.0


def restrict(trajectory: Trajectory, support: Support) -> Trajectory:
    """The same path, with all time outside the support counted as not tracked."""
    observed = observed_samples(trajectory, support)
    joined = trajectory.joined & observed[:-1] & observed[1:]
    return replace(trajectory, joined=joined, kept=trajectory.kept & observed)
