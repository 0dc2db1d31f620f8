"""Resample a session in blocks of time, for the errors of phases and lattices."""

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, require_range
from gridpipe._numerics.montecarlo import generator
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.space.lattice import Lattice

__all__ = ["MapResampler", "phase_error_cm"]

#: Long against a pass through a field, so that bursts and drifts of rate stay together.
_BLOCK_S = 20.0
_MAX_BLOCKS = 60


class MapResampler:
    """Makes rate maps from a session whose blocks of time have random weights (the Bayesian bootstrap).

    Blocks last about 20 s, but number from 4 to 60. No block is left out whole, so every resample has the
    same defined bins as the session itself. All units get the same weights.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each.
    resamples : int, default 60
        The number of maps for each unit.
    seed : int, default 0
        Seeds the random draws; at least 0.

    Raises
    ------
    InputError
        If `resamples` is below 1 or `seed` is negative.
    """

    def __init__(self, occupancy: Occupancy, *, resamples: int = 60, seed: int = 0) -> None:
        require_range("resamples", resamples, 1)
        self._occupancy = occupancy
        self._n_blocks = int(np.clip(occupancy.binning.ticks.tracked_s / _BLOCK_S, 4, _MAX_BLOCKS))
        self._weights = generator(seed, "blocks").exponential(size=(resamples, self._n_blocks))
        ticks = np.arange(occupancy.binning.tick_bins.size)
        time_s = self._smoothed(ticks) * occupancy.binning.ticks.tracked_s / ticks.size
        self._inverse_hz = np.divide(1, time_s, out=np.zeros(time_s.shape), where=time_s > 0)

    def _smoothed(self, ticks: np.ndarray) -> Floats:
        binning = self._occupancy.binning
        weighted = self._weights @ binning.block_counts(ticks, self._n_blocks)
        return binning.smooth(weighted.reshape(-1, *binning.time_s.shape))

    def __call__(self, spike_times_s: ArrayLike) -> Floats:
        """Resample one unit's rate map.

        Parameters
        ----------
        spike_times_s : array_like, shape (n,)
            One unit's spike times in seconds, in any order. Those in untracked time are left out.

        Returns
        -------
        ndarray, shape (resamples, ny, nx)
            Rates in Hz, with NaN in undefined bins.
        """
        rate_hz = self._smoothed(self._occupancy.binning.ticks.of(spike_times_s)) * self._inverse_hz
        return np.where(self._occupancy.defined, rate_hz, np.nan)


def phase_error_cm(phase_cm: ArrayLike, resampled_cm: Floats, lattice: Lattice) -> float:
    """Measure how far resampled phases scatter about a phase.

    Parameters
    ----------
    phase_cm : array_like, shape (2,)
        The phase from the whole session, in cm.
    resampled_cm : ndarray, shape (n, 2)
        The phases from its resamples, in cm.
    lattice : Lattice
        The lattice whose torus the phases lie on.

    Returns
    -------
    float
        The root-mean-square distance on the torus, in cm.
    """
    return float(np.sqrt(np.mean(np.sum(lattice.wrap(resampled_cm - phase_cm) ** 2, axis=1))))
