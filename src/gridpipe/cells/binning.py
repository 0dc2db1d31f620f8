"""The steps from a spike's tick to a smoothed rate, which maps, shuffles and resamples share."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.space.ticks import Ticks
from gridpipe.space.tracking import Trajectory


def flat_bins(xy_cm: Floats, x_cm: Floats, y_cm: Floats, bin_cm: float) -> Ints:
    """The index of each position's bin in a flattened map."""
    # A head that leans over a wall counts in the bin at that wall.
    ix = np.clip(np.floor((xy_cm[:, 0] - x_cm[0]) / bin_cm + 0.5 + 1e-9), 0, x_cm.size - 1)
    iy = np.clip(np.floor((xy_cm[:, 1] - y_cm[0]) / bin_cm + 0.5 + 1e-9), 0, y_cm.size - 1)
    return (iy * x_cm.size + ix).astype(np.intp)


@lru_cache(8)
def smoother(size: int, sd_bins: float) -> Floats:
    """Gaussian smoothing as a matrix, cut at four SDs. Its rows are not normalised."""
    sd_bins = max(sd_bins, 1e-3)
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return np.exp(-0.5 * (distance / sd_bins) ** 2) * (distance <= int(4 * sd_bins + 0.5))


def centroids_cm(x_cm: Floats, y_cm: Floats, time_s: Floats, smoothing_bins: float) -> Floats:
    """(2, ny, nx): the mean position of the time behind each smoothed rate. At a wall it lies inwards."""
    # A bin with a rate but no time nearby stays at its centre.
    centres_cm = np.empty((2, *time_s.shape))
    centres_cm[0], centres_cm[1] = x_cm, y_cm[:, None]
    along_y, along_x = (smoother(size, smoothing_bins) for size in time_s.shape)
    smoothed_s = along_y @ time_s @ along_x
    moments = along_y @ (time_s * centres_cm) @ along_x
    return np.divide(moments, smoothed_s, out=centres_cm, where=smoothed_s > 0)


class SmoothedRates(np.ndarray):
    """The array that `Occupancy.rate_map` returns. It tells the array functions how it was smoothed."""

    #: In bins, which holds in whatever unit the caller then gives the bins' width.
    smoothing_bins: float | None = None

    @classmethod
    def of(cls, rate_hz: Floats, smoothing_cm: float, bin_cm: float) -> "SmoothedRates":
        marked = rate_hz.view(cls)
        marked.smoothing_bins = smoothing_cm / bin_cm
        return marked

    def __array_finalize__(self, source: object) -> None:
        self.smoothing_bins = getattr(source, "smoothing_bins", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # Sums and other reductions give plain numbers and arrays, as they do for any map.
        if array.shape == self.shape and array.dtype.kind == "f":
            return super().__array_wrap__(array, context, return_scalar)
        return np.asarray(array)[()]


@dataclass(frozen=True, eq=False)
class Binning:
    """The fields are those of `Occupancy`."""

    trajectory: Trajectory
    x_cm: Floats
    y_cm: Floats
    bin_cm: float
    smoothing_cm: float
    time_s: Floats
    defined: Bools

    @cached_property
    def ticks(self) -> Ticks:
        return Ticks(self.trajectory)

    @cached_property
    def tick_bins(self) -> Ints:
        """The flat bin of each tick. Ticks that do not count get the bin after the last."""
        bins = flat_bins(self.ticks.xy_cm, self.x_cm, self.y_cm, self.bin_cm)
        return np.where(self.ticks.kept, bins, self.time_s.size).astype(np.uint16)

    @cached_property
    def smoothers(self) -> tuple[Floats, Floats]:
        """Gaussian smoothing along y and x as matrices, with zeros beyond the edges."""
        sd_bins = self.smoothing_cm / self.bin_cm
        return smoother(self.y_cm.size, sd_bins), smoother(self.x_cm.size, sd_bins)

    @cached_property
    def inverse_time_hz(self) -> Floats:
        return np.divide(1, self.smooth(self.time_s), out=np.zeros(self.time_s.shape), where=self.defined)

    def histogram(self, bins: Ints) -> Floats:
        counts = np.bincount(bins, minlength=self.time_s.size + 1)[:-1]
        return counts.reshape(self.time_s.shape).astype(float)

    def block_counts(self, ticks: Ints, n_blocks: int) -> Floats:
        """(blocks, flat bins): the histogram in each of equal blocks of the tracked time."""
        size = self.time_s.size + 1
        blocks = ticks.astype(np.int64) * n_blocks // self.tick_bins.size
        counts = np.bincount(blocks * size + self.tick_bins.take(ticks), minlength=n_blocks * size)
        return counts.reshape(-1, size)[:, :-1].astype(float)

    def smooth(self, values: Floats) -> Floats:
        return self.smoothers[0] @ values @ self.smoothers[1]

    def map_hz(self, ticks: Ints) -> Floats:
        """The rate map of the spikes at these ticks."""
        return self.rate_hz(self.histogram(self.tick_bins.take(ticks)))

    def rate_hz(self, counts: Floats) -> Floats:
        return np.where(self.defined, self.smooth(counts) * self.inverse_time_hz, np.nan)
