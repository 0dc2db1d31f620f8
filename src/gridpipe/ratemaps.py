"""Occupancy and firing-rate maps (Wennberg 2015, Eq. 4.8-4.10)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._arrays import Bools, Floats, Ints, require_range
from gridpipe._ticks import Ticks
from gridpipe.arena import Arena
from gridpipe.tracking import Trajectory

__all__ = ["Occupancy", "map_occupancy"]


@dataclass(frozen=True, eq=False)
class Occupancy:
    """What all units of a session share. Maps are indexed [y, x], with y rising."""

    trajectory: Trajectory
    x_cm: Floats
    y_cm: Floats
    bin_cm: float
    smoothing_cm: float
    #: Seconds in each bin, unsmoothed.
    time_s: Floats
    #: Bins inside the arena, and those of them that are near a visit.
    inside: Bools
    defined: Bools

    @classmethod
    def _restore(cls, stored: dict[str, Any], trajectory: Trajectory) -> "Occupancy":
        return cls(trajectory, **{name: stored[name] for name in list(cls.__dataclass_fields__)[1:]})

    @property
    def coverage(self) -> float:
        """The share of the arena's bins that the animal entered."""
        return float(np.mean(self.time_s[self.inside] > 0))

    def spike_counts(self, spike_times_s: ArrayLike) -> Floats:
        """Return the unsmoothed number of spikes in each bin."""
        return self._histogram(self._tick_bins[self._clock.of(spike_times_s)])

    def rate_map(self, spike_times_s: ArrayLike) -> Floats:
        """Return smoothed spikes over smoothed time, in Hz; NaN outside the arena and far from any visit."""
        return self._rate_hz(self.spike_counts(spike_times_s))

    def _rate_hz(self, counts: Floats) -> Floats:
        return np.where(self.defined, self._smooth(counts) * self._inverse_time_hz, np.nan)

    def _histogram(self, bins: Ints) -> Floats:
        counts = np.bincount(bins, minlength=self.time_s.size + 1)[:-1]
        return counts.reshape(self.time_s.shape).astype(float)

    @cached_property
    def _centres_cm(self) -> Floats:
        """(ny, nx, 2): the centre of each bin."""
        return np.stack(np.meshgrid(self.x_cm, self.y_cm), axis=-1)

    @cached_property
    def _smoothers(self) -> tuple[Floats, Floats]:
        """Gaussian smoothing along y and x as matrices, with zeros beyond the edges."""
        sigma_bins = max(self.smoothing_cm / self.bin_cm, 1e-3)

        def matrix(size: int) -> Floats:
            distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
            return np.exp(-0.5 * (distance / sigma_bins) ** 2) * (distance <= int(4 * sigma_bins + 0.5))

        return matrix(self.y_cm.size), matrix(self.x_cm.size)

    def _smooth(self, values: Floats) -> Floats:
        return self._smoothers[0] @ values @ self._smoothers[1]

    @cached_property
    def _inverse_time_hz(self) -> Floats:
        return np.divide(1, self._smooth(self.time_s), out=np.zeros(self.time_s.shape), where=self.defined)

    @cached_property
    def _clock(self) -> Ticks:
        return Ticks(self.trajectory)

    @cached_property
    def _tick_bins(self) -> Ints:
        """The flat bin of each tick. Ticks that do not count get the bin after the last."""
        bins = _flat_bins(self._clock.xy_cm, self.x_cm, self.y_cm, self.bin_cm)
        return np.where(self._clock.kept, bins, self.time_s.size).astype(np.uint16)


def _flat_bins(xy_cm: Floats, x_cm: Floats, y_cm: Floats, bin_cm: float) -> Ints:
    # A head that leans over a wall counts in the bin at that wall.
    ix = np.clip(np.floor((xy_cm[:, 0] - x_cm[0]) / bin_cm + 0.5 + 1e-9), 0, x_cm.size - 1)
    iy = np.clip(np.floor((xy_cm[:, 1] - y_cm[0]) / bin_cm + 0.5 + 1e-9), 0, y_cm.size - 1)
    return (iy * x_cm.size + ix).astype(np.intp)


def map_occupancy(
    trajectory: Trajectory, arena: Arena, *, bin_cm: float = 150 / 42, smoothing_cm: float = 3.3
) -> Occupancy:
    """Bin the trajectory. `smoothing_cm` is the Gaussian's standard deviation.

    A bin has a rate if its centre is inside the arena and within two standard deviations of a visited bin.
    """
    require_range("smoothing_cm", smoothing_cm, 0)
    x_cm, y_cm = arena.bin_centres_cm(bin_cm)
    shape = (y_cm.size, x_cm.size)
    bins = _flat_bins(trajectory.xy_cm, x_cm, y_cm, bin_cm)
    time_s = np.bincount(bins, trajectory.weights_s, minlength=x_cm.size * y_cm.size).reshape(shape)
    inside = arena.contains(np.stack(np.meshgrid(x_cm, y_cm), axis=-1))

    # The squared distance to the nearest visit separates into a pass along each axis.
    squared_cm2 = np.where(time_s > 0, 0.0, np.inf)
    for centres_cm in (y_cm, x_cm):
        squared_cm2 = np.array(
            [np.min(squared_cm2.T + (centres_cm - at) ** 2, axis=1) for at in centres_cm]
        ).T
    defined = inside & (squared_cm2 <= (2 * smoothing_cm) ** 2 + 1e-9)
    return Occupancy(trajectory, x_cm, y_cm, bin_cm, smoothing_cm, time_s, inside, defined)
