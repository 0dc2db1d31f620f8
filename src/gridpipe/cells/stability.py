"""How alike a unit's maps are in the two halves of a session."""

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints, pearson
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.space.ticks import TICK_S

#: A bin needs about a frame of time near it in each half.
_MIN_TIME_S = 0.02


class Stability:
    """The one measure behind the column `stability`, the criterion and the selection null."""

    def __init__(self, occupancy: Occupancy) -> None:
        self._binning = occupancy.binning
        kept = self._binning.ticks.kept
        self._half_tick = int(np.searchsorted(np.cumsum(kept), kept.sum() / 2))
        halves = np.split(self._binning.tick_bins, [self._half_tick])
        self._halves_s = [self._smoothed(bins) * TICK_S for bins in halves]
        self._seen = occupancy.defined & (np.minimum(*self._halves_s) > _MIN_TIME_S)

    def _smoothed(self, bins: Ints) -> Floats:
        return self._binning.smooth(self._binning.histogram(bins))

    def __call__(self, ticks: Ints) -> float:
        """The correlation of the two maps, for spikes at these ticks in any order. NaN if one is flat."""
        is_early = ticks < self._half_tick
        first_hz, second_hz = (
            self._smoothed(self._binning.tick_bins[half])[self._seen] / time_s[self._seen]
            for half, time_s in zip((ticks[is_early], ticks[~is_early]), self._halves_s, strict=True)
        )
        return pearson(first_hz, second_hz)
