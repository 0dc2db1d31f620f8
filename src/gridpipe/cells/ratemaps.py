"""Occupancy and firing-rate maps (Wennberg 2015, Eq. 4.8-4.10)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, require_range
from gridpipe.cells.binning import Binning, SmoothedRates, flat_bins
from gridpipe.space.arena import Arena
from gridpipe.space.support import Support, restrict
from gridpipe.space.tracking import Trajectory

__all__ = ["Occupancy", "map_occupancy"]


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The bins of a session and the time in each, which all its units share.

    `map_occupancy` makes one. Maps are indexed [y, x], with y rising.

    Attributes
    ----------
    trajectory : Trajectory
        The cleaned path.
    x_cm : ndarray, shape (nx,)
        The bins' centres along x, in cm.
    y_cm : ndarray, shape (ny,)
        The bins' centres along y, in cm.
    bin_cm : float
        The side of a bin, in cm.
    smoothing_cm : float
        The standard deviation of the smoothing Gaussian, in cm.
    time_s : ndarray, shape (ny, nx)
        Seconds in each bin, unsmoothed.
    inside : ndarray of bool, shape (ny, nx)
        The bins whose centre is inside the arena.
    defined : ndarray of bool, shape (ny, nx)
        Those of them that are near a visit, and so have a rate.
    """

    trajectory: Trajectory
    x_cm: Floats
    y_cm: Floats
    bin_cm: float
    smoothing_cm: float
    time_s: Floats
    inside: Bools
    defined: Bools

    @property
    def coverage(self) -> float:
        """The share of the arena's bins that the animal entered."""
        return float(np.mean(self.time_s[self.inside] > 0))

    @cached_property
    def centres_cm(self) -> Floats:
        """The x and y of each bin's centre in cm, with shape (ny, nx, 2)."""
        return np.stack(np.meshgrid(self.x_cm, self.y_cm), axis=-1)

    @cached_property
    def binning(self) -> Binning:
        """The look-up tables that gridpipe's own analyses share. They may change between releases."""
        return Binning(
            self.trajectory, self.x_cm, self.y_cm, self.bin_cm, self.smoothing_cm, self.time_s, self.defined
        )

    def during(self, intervals_s: ArrayLike | Support) -> "Occupancy":
        """Limit the session to the time in which a unit was recorded, as the rest is no silence.

        Parameters
        ----------
        intervals_s : array_like or Support
            Shape (n, 2): starts and ends, in s on the recording's clock.

        Returns
        -------
        Occupancy
            On the same bins. Maps, shuffles and resamples made from it use only that time.
        """
        support = (
            intervals_s if isinstance(intervals_s, Support) else Support(np.reshape(intervals_s, (-1, 2)))
        )
        if support.is_everything:
            return self
        trajectory = restrict(self.trajectory, support)
        return _binned(trajectory, self.x_cm, self.y_cm, self.bin_cm, self.smoothing_cm, self.inside)

    def spike_counts(self, spike_times_s: ArrayLike) -> Floats:
        """Count one unit's spikes in each bin.

        Parameters
        ----------
        spike_times_s : array_like, shape (n,)
            One unit's spike times in seconds, in any order. Those in untracked time are left out.

        Returns
        -------
        ndarray, shape (ny, nx)
            The unsmoothed counts, as floats.
        """
        ticks = self.binning.ticks.of(spike_times_s)
        return self.binning.histogram(self.binning.tick_bins[ticks])

    def rate_map(self, spike_times_s: ArrayLike) -> Floats:
        """Divide one unit's smoothed spike counts by the smoothed time.

        Parameters
        ----------
        spike_times_s : array_like, shape (n,)
            One unit's spike times in seconds, in any order. Those in untracked time are left out.

        Returns
        -------
        ndarray, shape (ny, nx)
            Rates in Hz; NaN outside the arena and far from any visit.

        References
        ----------
        Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.8-4.10.
        """
        rate_hz = self.binning.map_hz(self.binning.ticks.of(spike_times_s))
        return SmoothedRates.of(rate_hz, self.smoothing_cm, self.bin_cm)


def map_occupancy(
    trajectory: Trajectory, arena: Arena, *, bin_cm: float = 150 / 42, smoothing_cm: float = 3.3
) -> Occupancy:
    """Bin a trajectory.

    A bin has a rate if its centre is inside the arena and within two standard deviations of a visited bin.

    Parameters
    ----------
    trajectory : Trajectory
        The cleaned path.
    arena : Arena
        The arena that the bins cover.
    bin_cm : float, default 150 / 42
        The side of a bin, in cm.
    smoothing_cm : float, default 3.3
        The standard deviation of the Gaussian that smooths spikes and time, in cm; 0 for none.

    Returns
    -------
    Occupancy
        The bins and the time in each, from which rate maps follow.

    Raises
    ------
    InputError
        If `bin_cm` is not positive or gives too many bins, or `smoothing_cm` is negative.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.8-4.10.
    """
    require_range("smoothing_cm", smoothing_cm, 0)
    x_cm, y_cm = arena.bin_centres_cm(bin_cm)
    inside = arena.contains(np.stack(np.meshgrid(x_cm, y_cm), axis=-1))
    return _binned(trajectory, x_cm, y_cm, bin_cm, smoothing_cm, inside)


def _binned(
    trajectory: Trajectory, x_cm: Floats, y_cm: Floats, bin_cm: float, smoothing_cm: float, inside: Bools
) -> Occupancy:
    shape = (y_cm.size, x_cm.size)
    bins = flat_bins(trajectory.xy_cm, x_cm, y_cm, bin_cm)
    time_s = np.bincount(bins, trajectory.weights_s, minlength=x_cm.size * y_cm.size).reshape(shape)

    # The squared distance to the nearest visit separates into a pass along each axis.
    squared_cm2 = np.where(time_s > 0, 0.0, np.inf)
    for centres_cm in (y_cm, x_cm):
        nearest_cm2 = [np.min(squared_cm2.T + (centres_cm - at) ** 2, axis=1) for at in centres_cm]
        squared_cm2 = np.array(nearest_cm2).T
    defined = inside & (squared_cm2 <= (2 * smoothing_cm) ** 2 + 1e-9)
    return Occupancy(trajectory, x_cm, y_cm, bin_cm, smoothing_cm, time_s, inside, defined)
