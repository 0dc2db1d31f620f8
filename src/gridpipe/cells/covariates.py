"""Whether a cell's per-spike scores follow something else that changes in time, such as the light."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_times, pearson, require_positive
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.cells.binning import flat_bins
from gridpipe.cells.local_scores import time_course
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import AnalysisError, InputError

__all__ = ["Covariate", "CovariateTest", "covariate_test"]

_MAX_LEVELS = 8
_SLOTS_PER_WINDOW = 60
_MIN_SLOT_S = 0.1
_MIN_WINDOWS = 2
_MAX_PIECES = 6
_SHIFTS = 1999


@dataclass(frozen=True, eq=False)
class Covariate:
    """A value that changes in time.

    Attributes
    ----------
    time_s : ndarray, shape (m,)
        At least two times in seconds on the spikes' clock, in rising order.
    values : ndarray, shape (m,)
        In any unit. NaN marks an unknown stretch.
    shape : {"auto", "steps", "linear"}, default "auto"
        With `steps` a value holds until the next, and the last for ever. With `linear` values are
        interpolated, and end with the last. `auto` takes steps if all values are 0 or 1, or if there are at
        most 8 levels and one recurs.

    Raises
    ------
    InputError
        If the arrays differ in shape, the times are too few, not finite or not in order, or `shape` is
        unknown.
    """

    time_s: Floats
    values: Floats
    shape: str = "auto"

    def __post_init__(self) -> None:
        if self.shape not in ("auto", "steps", "linear"):
            raise InputError(f"shape must be auto, steps or linear; got {self.shape!r}.")
        if np.ndim(self.time_s) != 1 or np.shape(self.time_s) != np.shape(self.values):
            raise InputError("a covariate takes one value for each time.")
        if len(self.time_s) < 2 or not np.isfinite(self.time_s).all() or np.any(np.diff(self.time_s) < 0):
            raise InputError("a covariate takes at least two finite times, in rising order.")

    @property
    def is_stepped(self) -> bool:
        """Whether the values are read as steps."""
        if self.shape != "auto":
            return self.shape == "steps"
        known = np.asarray(self.values)[np.isfinite(self.values)]
        levels = np.unique(known)
        return bool(np.isin(levels, (0, 1)).all() or levels.size <= min(_MAX_LEVELS, known.size - 1))

    def at(self, times_s: ArrayLike) -> Floats:
        """Look up the covariate.

        Parameters
        ----------
        times_s : array_like, shape (n,)
            Times in seconds.

        Returns
        -------
        ndarray, shape (n,)
            Its values; NaN where it is unknown, as before its first time.
        """
        times = as_times(times_s)
        if self.is_stepped:
            return np.append(np.nan, self.values)[np.searchsorted(self.time_s, times, side="right")]
        return np.interp(times, self.time_s, self.values, left=np.nan, right=np.nan)


@dataclass(frozen=True)
class CovariateTest:
    """How closely the filtered scores follow a covariate.

    Attributes
    ----------
    r : float
        Pearson's r between the covariate and the mean score in a sliding window.
    p : float
        The two-sided p-value, among time shifts, of the part that the animal's place does not explain.
    """

    r: float
    p: float


def covariate_test(
    occupancy: Occupancy,
    times_s: ArrayLike,
    scores: ArrayLike,
    covariate: Covariate,
    window_s: float = 60.0,
    *,
    seed: int = 0,
) -> CovariateTest:
    """Correlate the filtered time course of the scores with a covariate, and test it by time shifts.

    A spike's score depends on its place, and so does a covariate such as running speed. The test therefore
    takes out what the path alone predicts of the scores. It cuts the rest into up to six pieces of at least
    two windows, and shifts each on its own, 1999 times: shifted whole, a periodic covariate would meet itself
    again.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each. Only the time that it counts is used.
    times_s : array_like, shape (n,)
        The times in seconds of the spikes that count, as `Trajectory.spike_positions` gives them.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    covariate : Covariate
        As in the paper, it is not filtered.
    window_s : float, default 60.0
        The full length of the sliding window, in seconds.
    seed : int, default 0
        Seeds the shifts; at least 0.

    Returns
    -------
    CovariateTest
        The correlation and its p-value.

    Raises
    ------
    InputError
        If `window_s` is not positive, `seed` is negative, or there is not one score for each time.
    AnalysisError
        If the covariate is known for less than two windows, or it or the scores do not vary.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells, Fig. 8e. The test is ours.
    """
    require_positive("window_s", window_s)
    times, values = as_times(times_s), np.asarray(scores, dtype=float)
    if times.ndim != 1 or times.shape != values.shape:
        raise InputError(f"times_s and scores must both have shape (n,); got {times.shape}, {values.shape}.")
    slots = _Slots(occupancy, max(window_s / _SLOTS_PER_WINDOW, _MIN_SLOT_S))
    levels = slots.means(covariate)
    known = np.isfinite(levels)
    if known.sum() * slots.length_s < _MIN_WINDOWS * window_s:
        raise AnalysisError(f"the covariate is known for less than {_MIN_WINDOWS} windows of {window_s:g} s")
    levels = levels[known]
    if np.ptp(levels) <= 1e-12 * np.abs(levels).max():
        raise AnalysisError("the covariate does not vary while the unit is recorded")
    course = time_course(times, values, np.zeros(times.size), slots.middles_s[known], window_s).psi
    r = pearson(course, levels)
    if np.isnan(r) or not np.ptp(values):
        raise AnalysisError("the scores do not vary while the covariate is known")

    surplus = slots.surplus(times, values - values.mean())[known]
    products = np.sign(r) * _shifted_products(surplus, levels, round(window_s / slots.length_s))
    # Near shifts count too: without them the few independent values of a slow covariate give small p-values.
    shifts = generator(seed, "covariate shifts").integers(levels.size, size=(len(products), _SHIFTS))
    shifted = np.take_along_axis(products, shifts, axis=1).sum(axis=0)
    return CovariateTest(r, min(1.0, 2 * p_value(products[:, 0].sum(), shifted)))


class _Slots:
    """The session, cut into equal stretches of time."""

    def __init__(self, occupancy: Occupancy, length_s: float) -> None:
        self.occupancy = occupancy
        self.length_s = length_s
        trajectory = occupancy.trajectory
        self.of_sample = (trajectory.time_s / length_s).astype(np.intp)
        self.size = int(self.of_sample[-1]) + 1
        self.weights_s = trajectory.weights_s
        self.middles_s = trajectory.start_s + (np.arange(self.size) + 0.5) * length_s

    def means(self, covariate: Covariate) -> Floats:
        """The covariate's mean over the counted time of each slot; NaN with none."""
        trajectory = self.occupancy.trajectory
        values = covariate.at(trajectory.start_s + trajectory.time_s)
        known = np.isfinite(values)
        time_s = np.bincount(self.of_sample, self.weights_s * known)
        sums = np.bincount(self.of_sample, self.weights_s * np.where(known, values, 0))
        return sums / np.where(time_s > 0, time_s, np.nan)

    def surplus(self, times_s: Floats, values: Floats) -> Floats:
        """The sum of the spikes' values in each slot, less what the places visited in it give on average."""
        occupancy, trajectory = self.occupancy, self.occupancy.trajectory
        bins = flat_bins(trajectory.xy_cm, occupancy.x_cm, occupancy.y_cm, occupancy.bin_cm)
        middles_s = (trajectory.time_s[1:] + trajectory.time_s[:-1]) / 2
        nearest = np.searchsorted(middles_s, times_s - trajectory.start_s)
        sums = np.bincount(bins[nearest], values, occupancy.time_s.size).reshape(occupancy.time_s.shape)
        per_s = np.nan_to_num(occupancy.binning.rate_hz(sums)).ravel()
        expected = np.bincount(self.of_sample, per_s[bins] * self.weights_s)
        return np.bincount(self.of_sample[nearest], values, self.size) - expected


def _shifted_products(series: Floats, levels: Floats, window: int) -> Floats:
    """By piece of `series` and circular shift from 0, the sum of `levels` times the filtered piece."""
    index = np.arange(series.size)
    n_pieces = int(np.clip(series.size // max(_MIN_WINDOWS * window, 1), 1, _MAX_PIECES))
    pieces = (series - series.mean()) * (index * n_pieces // series.size == np.arange(n_pieces)[:, None])
    box = np.minimum(index, series.size - index) <= window / 2
    spectrum = np.fft.rfft(pieces) * np.fft.rfft(box) * np.fft.rfft(levels - levels.mean()).conj()
    return np.fft.irfft(spectrum, series.size)
