"""A unit's spatial information, in each part of a session, when its spikes are moved in time."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.space.support import Support
from gridpipe.space.tracking import Trajectory, interpolate_steps, locate_times

_TICK_S = 0.05
#: A clock that jumps ahead by days must not fill the memory.
_MAX_TICKS = 2_000_000
_MAX_SPIKES = 4000
_BIN_CM = 5.0
_MAX_BINS = 900
_LAGS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Train:
    """A unit's sorted spikes and its support. Both are on the spikes' clock, in s from the first position."""

    elapsed_s: Floats
    support: Support

    def corrected(self, offset_s: float, stretch: float) -> "Train":
        """The same unit, with an offset and a drift of its clock taken out."""
        intervals_s = (self.support.intervals_s - offset_s) / stretch
        return Train((self.elapsed_s - offset_s) / stretch, Support(intervals_s))


def passing_fields(train: Train) -> float:
    """How much more alike a unit's counts are half a second apart than five, as when fields are crossed."""
    elapsed_s = train.elapsed_s
    bins = np.minimum((elapsed_s - elapsed_s[0]) * 2, 1e6).astype(int)
    counts = np.sqrt(np.bincount(bins, minlength=20))
    if train.support.is_everything:
        counts -= counts.mean()
    else:
        # Or the gaps would look like the silence between fields.
        is_inside = train.support.contains(elapsed_s[0] + np.arange(counts.size + 1) / 2)
        is_recorded = is_inside[:-1] & is_inside[1:]
        counts = is_recorded * (counts - counts @ is_recorded / max(is_recorded.sum(), 1))
    return float((counts[1:] @ counts[:-1] - counts[10:] @ counts[:-10]) / (counts @ counts + 1e-9))


class LagInformation:
    """The parts hold equal shares of the used time, and each has its own rate maps."""

    def __init__(self, trajectory: Trajectory, n_parts: int, track: bool) -> None:
        duration_s = trajectory.time_s[-1]
        self._tick_s = max(_TICK_S, duration_s / _MAX_TICKS)
        tick_s = np.arange(0, duration_s, self._tick_s)
        step, fraction, tracked = locate_times(trajectory, trajectory.start_s + tick_s)
        xy_cm, kept = interpolate_steps(trajectory, step, fraction)
        used = np.flatnonzero(tracked & kept)
        rows, columns = _track_bins(xy_cm[:, 0], used, self._tick_s) if track else _field_bins(xy_cm[used])
        parts = np.arange(used.size) * n_parts // used.size

        self._shape = (n_parts, int(rows.max()) + 1, int(columns.max()) + 1)
        self._n_bins = int(np.prod(self._shape))
        # One more bin takes the spikes that do not count, and one more tick at each end leads there.
        self._bins = np.full(tick_s.size + 2, self._n_bins)
        self._bins[used + 1] = np.ravel_multi_index((parts, rows, columns), self._shape)
        self._down = np.eye(self._shape[1], dtype=np.float32) if track else _smoother(self._shape[1])
        self._across = _smoother(self._shape[2])
        self._log_time = np.log(self._maps(self._bins[None]) + 1e-6)
        self._part_ticks = np.bincount(parts)
        #: Each part's mean time, in s from the first position.
        self.part_time_s = np.bincount(parts, tick_s[used]) / self._part_ticks

    def __call__(self, train: Train, lags_s: Floats) -> Floats:
        """Nats, summed over the spikes, with shape (parts, lags). The lags must rise."""
        thinned_s = train.elapsed_s[:: train.elapsed_s.size // _MAX_SPIKES + 1]
        ticks = self._ticks(thinned_s)
        shifts = np.rint(lags_s / self._tick_s).astype(int)
        batches = np.split(shifts, range(_LAGS_AT_ONCE, shifts.size, _LAGS_AT_ONCE))
        return np.concatenate([self._nats(ticks, train.support, each) for each in batches]).T

    def recorded_s(self, support: Support) -> Floats:
        """The used time of each part that lies in the support, at no lag."""
        return self._tick_s * self._exposure(support, np.zeros(1, int))[0].sum(axis=(1, 2), dtype=float)

    def _ticks(self, elapsed_s: Floats) -> Ints:
        return np.rint(elapsed_s / self._tick_s).astype(int) + 1

    def _nats(self, ticks: Ints, support: Support, shifts: Ints) -> Floats:
        log_time, part_ticks = self._log_time, self._part_ticks
        if not support.is_everything:
            exposure = self._exposure(support, shifts)
            log_time = np.log(self._smooth(exposure) + 1e-6)
            part_ticks = np.maximum(exposure.sum(axis=(2, 3), dtype=float), 1)
        counts = self._maps(self._bins.take(ticks - shifts[:, None], mode="clip"))
        n_spikes = counts.sum(axis=(2, 3), dtype=float)
        log_rate = np.log(counts + 1e-6) - log_time
        log_mean_rate = np.log((n_spikes + 1e-6) / part_ticks)
        return (counts * log_rate).sum(axis=(2, 3), dtype=float) - n_spikes * log_mean_rate

    def _exposure(self, support: Support, shifts: Ints) -> Floats:
        """The recorded ticks in each bin, with shape (shifts, parts, ny, nx).

        The support moves with the spikes. From one shift to the next, only the ticks at its edges change.
        """
        reach_s = self._tick_s * np.array([shifts[0] - 1, shifts[-1] + self._bins.size])
        edges = self._ticks(np.clip(support.intervals_s, *reach_s))
        # An interval keeps its last tick, where a spike may lie. Intervals that then touch are joined.
        starts, stops = Support(edges + np.array([0, 1])).intervals_s.astype(int).T
        ticks = np.arange(self._bins.size) + shifts[0]
        is_recorded = starts.searchsorted(ticks, "right") > stops.searchsorted(ticks, "right")

        width = self._n_bins + 1
        changes = np.empty((shifts.size, width), np.float32)
        changes[0] = np.bincount(self._bins[is_recorded], minlength=width)
        for row in range(1, shifts.size):
            passed = np.arange(shifts[row - 1], shifts[row])[:, None] + 1
            gained = self._bins.take(starts - passed, mode="clip").ravel()
            lost = self._bins.take(stops - passed, mode="clip").ravel()
            changes[row] = np.bincount(gained, minlength=width) - np.bincount(lost, minlength=width)
        return changes.cumsum(axis=0)[:, :-1].reshape(-1, *self._shape)

    def _maps(self, bins: Ints) -> Floats:
        """Smoothed counts of each row of `bins`, with shape (rows, parts, ny, nx)."""
        width = self._n_bins + 1
        apart = bins + width * np.arange(len(bins))[:, None]
        counts = np.bincount(apart.ravel(), minlength=width * len(bins)).reshape(-1, width)
        return self._smooth(counts[:, :-1].astype(np.float32).reshape(-1, *self._shape))

    def _smooth(self, maps: Floats) -> Floats:
        return self._down.T @ maps @ self._across


def _field_bins(xy_cm: Floats) -> tuple[Ints, Ints]:
    bin_cm = max(_BIN_CM, np.sqrt(np.ptp(xy_cm, axis=0).prod() / _MAX_BINS))
    columns, rows = ((xy_cm - xy_cm.min(axis=0)) / bin_cm).astype(int).T
    return rows, columns


def _track_bins(x_cm: Floats, used: Ints, tick_s: float) -> tuple[Ints, Ints]:
    """One row for each direction: pooled, fields that differ by direction would pass for a lag."""
    reach = max(1, round(0.25 / tick_s))
    rightward = x_cm.take(used + reach, mode="clip") > x_cm.take(used - reach, mode="clip")
    bin_cm = max(_BIN_CM, 2 * np.ptp(x_cm[used]) / _MAX_BINS)
    return rightward.astype(int), ((x_cm[used] - x_cm[used].min()) / bin_cm).astype(int)


def _smoother(n_bins: int) -> Floats:
    """Each row spreads one bin's count over its neighbours, with an SD of one bin, and loses none of it."""
    distance = np.subtract.outer(np.arange(n_bins), np.arange(n_bins))
    weights = np.exp(-(distance**2) / 2) * (np.abs(distance) <= 3)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
