"""The lattice of one cell, from its rate map."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, require_positive, require_range
from gridpipe.cells._peak_lattice import Regions, central_covariance_cm2, peak_lattice
from gridpipe.cells._plane_waves import MAX_LENGTH_RATIO, fit_waves
from gridpipe.cells._wave_starts import spectral_starts
from gridpipe.cells.binning import SmoothedRates, centroids_cm
from gridpipe.cells.correlograms import autocorrelogram
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.lattice import Lattice

__all__ = ["LatticeFit", "fit_lattice", "refit_lattice"]

_MIN_SCALE_BINS = 4
_MAX_SCALE_SIDES = 1.25
_AGREEMENT = 0.1
_REFIT_STEPS = 10
_NO_WAVES = "no three plane waves near 60 degrees apart fit the rate map"
#: A fit this good has one minimum within this phase, so further starts there would find it again.
_CLEAR_R2, _SAME_WAVE_RAD = 0.2, 0.8
#: A fit that explains this much of a map is seldom bettered from another start.
_PLAIN_R2 = 0.5
#: That of `map_occupancy` with its defaults.
_SMOOTHING_BINS = 3.3 / (150 / 42)


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """The lattice of one cell, and how well it fits.

    Attributes
    ----------
    lattice : Lattice
        The lattice that the chosen method found.
    r2 : float
        The share of the variance of the square-root map that three plane waves on this lattice explain.
    methods_agree : bool
        Whether the lattices of both methods exist, with every vector within a tenth of the scale.
    peak_covariance_cm2 : ndarray, shape (2, 2)
        The covariance in cm² of the Gaussian fitted to the central autocorrelogram peak, which is wider than
        a field. NaN if no Gaussian fits.
    """

    lattice: Lattice
    r2: float
    methods_agree: bool
    peak_covariance_cm2: Floats


def fit_lattice(
    rate_map: ArrayLike,
    bin_cm: float,
    *,
    method: str = "refined",
    peak_threshold: float = 0.2,
    smoothing_cm: float | None = None,
    time_s: ArrayLike | None = None,
) -> LatticeFit:
    """Fit a lattice to a rate map.

    Either method fits almost any map, so judge the result by the cell's gridness and by `r2`. With a
    `Session`, use `RateMap.fit`, which knows how the map was made.

    Parameters
    ----------
    rate_map : array_like, shape (ny, nx)
        Rates in Hz, with NaN in undefined bins.
    bin_cm : float
        The side of a bin, in cm.
    method : {"refined", "peaks"}, default "refined"
        `refined` fits three plane waves to the square root of the map from several starts, for scales from 4
        bins to 1.25 times the longer side. `peaks` follows Wennberg: the six regions of the autocorrelogram
        above `peak_threshold` that are nearest its centre.
    peak_threshold : float, default 0.2
        The correlation, from 0 to 1, above which a lag belongs to a peak.
    smoothing_cm : float, optional
        The standard deviation of the Gaussian that smoothed the map, in cm; 0 for an unsmoothed map. A map
        from `Occupancy.rate_map` knows its own. For another, the default is 0.924 bins, as with the defaults
        of `map_occupancy`. At a wall, smoothing averages only what lies inside, which would enlarge the
        grid. `refined` allows for that, and `peaks` does not.
    time_s : array_like, shape (ny, nx), optional
        Unsmoothed seconds in each bin, which matter if the animal kept off the walls. By default, the same
        in every defined bin.

    Returns
    -------
    LatticeFit
        The lattice and the quality of its fit.

    Raises
    ------
    InputError
        If the map is not 2D, `time_s` does not match it, a number is out of range or the method is unknown.
    AnalysisError
        If the map is flat, or the method finds no lattice. The message gives the reason.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.13-4.20 and 4.35-4.38.

    Examples
    --------
    >>> bin_cm = results.session("day1", "ratemaps")["parameters"]["bin_cm"]
    >>> round(cells.fit_lattice(results.rate_map("day1", "T1C1"), bin_cm).lattice.scale_cm)
    56
    """
    return _described(_search(rate_map, bin_cm, method, peak_threshold, smoothing_cm, time_s), bin_cm)


def fit_with_correlogram(
    rate_map: Floats, correlogram: Floats, occupancy: Occupancy, method: str, peak_threshold: float
) -> LatticeFit:
    """`fit_lattice` for a map whose autocorrelogram is known."""
    bin_cm, smoothing_cm, time_s = occupancy.bin_cm, occupancy.smoothing_cm, occupancy.time_s
    return _described(
        _search(rate_map, bin_cm, method, peak_threshold, smoothing_cm, time_s, correlogram), bin_cm
    )


@dataclass(frozen=True, eq=False)
class _Search:
    lattice: Lattice
    r2: float
    refined: Lattice | None
    from_peaks: Lattice | None
    regions: Regions


def _as_stored(rate_map: Floats) -> Floats:
    """The autocorrelogram in single precision, so that a fit equals one from a stored autocorrelogram."""
    return autocorrelogram(rate_map).astype(np.float32)


def _described(found: _Search, bin_cm: float) -> LatticeFit:
    # The reach matters where the central region runs into its neighbours.
    covariance_cm2 = central_covariance_cm2(found.regions, bin_cm, found.lattice.scale_cm / 2)
    return LatticeFit(found.lattice, found.r2, _agree(found.refined, found.from_peaks), covariance_cm2)


def simulated_lattice(rate_map: Floats, occupancy: Occupancy, method: str, peak_threshold: float) -> Lattice:
    """The lattice of `fit_lattice`. Most simulated grids are so plain that they need no autocorrelogram."""
    bin_cm = occupancy.bin_cm
    require_range("peak_threshold", peak_threshold, 0, 1)
    if method != "refined" or np.nanmax(rate_map) == np.nanmin(rate_map):
        return _search(
            rate_map, bin_cm, method, peak_threshold, occupancy.smoothing_cm, occupancy.time_s
        ).lattice
    waves = _Waves(rate_map, bin_cm, occupancy.smoothing_cm, occupancy.time_s)
    best = waves.best_of_spectrum()
    if best.r2 <= _PLAIN_R2:
        with suppress(AnalysisError):
            best = waves.improve(best, peak_lattice(Regions(_as_stored(rate_map), peak_threshold), bin_cm))
    if best.lattice is None:
        raise AnalysisError(_NO_WAVES)
    return best.lattice


def _search(
    rate_map: ArrayLike,
    bin_cm: float,
    method: str,
    peak_threshold: float,
    smoothing_cm: float | None,
    time_s: ArrayLike | None,
    known: Floats | None = None,
) -> _Search:
    require_positive("bin_cm", bin_cm)
    require_range("peak_threshold", peak_threshold, 0, 1)
    if method not in ("refined", "peaks"):
        raise InputError(f"method must be refined or peaks; got {method!r}.")
    rate = np.asarray(rate_map, dtype=float)
    correlogram = _as_stored(rate) if known is None else known
    if np.isnan(correlogram).all():
        raise AnalysisError("the rate map is flat")

    regions = Regions(correlogram, peak_threshold)
    try:
        from_peaks = peak_lattice(regions, bin_cm)
    except AnalysisError:
        if method == "peaks":
            raise
        from_peaks = None
    waves = _Waves(rate_map, bin_cm, smoothing_cm, time_s)
    best = waves.best_of_spectrum()
    if from_peaks is not None:
        best = waves.improve(best, from_peaks)
    refined, r2 = best.lattice, best.r2
    lattice = refined if method == "refined" else from_peaks
    if lattice is None:
        raise AnalysisError(_NO_WAVES)
    if method == "peaks":
        _, r2, _ = waves.fit(lattice.wave_vectors_rad_cm[:2], steps=0)
    return _Search(lattice, r2, refined, from_peaks, regions)


def refit_lattice(
    rate_map: ArrayLike,
    bin_cm: float,
    start: Lattice,
    *,
    smoothing_cm: float | None = None,
    time_s: ArrayLike | None = None,
) -> Lattice:
    """Move a lattice to the nearest best fit of a map, as for a resample of the map that gave it.

    Parameters
    ----------
    rate_map : array_like, shape (ny, nx)
        Rates in Hz, with NaN in undefined bins.
    bin_cm : float
        The side of a bin, in cm.
    start : Lattice
        Where the search starts.
    smoothing_cm : float, optional
        The smoothing of the map in cm, as for `fit_lattice`.
    time_s : array_like, shape (ny, nx), optional
        Unsmoothed seconds in each bin, likewise.

    Returns
    -------
    Lattice
        The lattice after at most ten steps of the plane-wave fit.

    Raises
    ------
    InputError
        If `smoothing_cm` is negative, or `time_s` does not match the map.
    """
    waves = _Waves(rate_map, bin_cm, smoothing_cm, time_s)
    k, _, _ = waves.fit(start.wave_vectors_rad_cm[:2], _REFIT_STEPS)
    return _lattice_of(k)


def refitted_bases_cm(rate_maps: Floats, bins: Occupancy, start: Lattice) -> Floats:
    """(maps, 2, 2): where `refit_lattice` moves the two vectors of `start`, for each resampled map."""
    wave_vectors_rad_cm = start.wave_vectors_rad_cm[:2]
    fitted = [
        _Waves(each, bins.bin_cm, bins.smoothing_cm, None).fit(wave_vectors_rad_cm, _REFIT_STEPS)[0]
        for each in rate_maps
    ]
    return 2 * np.pi * np.linalg.inv(fitted).swapaxes(1, 2)


def _three(wave_vectors_rad_cm: Floats) -> tuple[complex, complex, complex]:
    first, second = (complex(*each) for each in wave_vectors_rad_cm.tolist())
    return first, second, first + second


def _lattice_of(wave_vectors_rad_cm: Floats) -> Lattice:
    return Lattice(2 * np.pi * np.linalg.inv(wave_vectors_rad_cm).T)


@lru_cache(8)
def _places_cm(weights: bytes, shape: tuple[int, ...], bin_cm: float, smoothing_bins: float) -> list[Floats]:
    """The axes x and y of the bins, and their centroids, which all maps of a session share."""
    y_cm, x_cm = ((np.arange(n) - (n - 1) / 2) * bin_cm for n in shape)
    return [x_cm, y_cm, *centroids_cm(x_cm, y_cm, np.frombuffer(weights).reshape(shape), smoothing_bins)]


@dataclass(frozen=True, eq=False)
class _Best:
    """The best fit so far, if any."""

    wave_vectors_rad_cm: Floats | None = None
    r2: float = 0.0
    cost: float = np.inf

    @cached_property
    def lattice(self) -> Lattice | None:
        return None if self.wave_vectors_rad_cm is None else _lattice_of(self.wave_vectors_rad_cm)


class _Waves:
    def __init__(
        self, rate_map: ArrayLike, bin_cm: float, smoothing_cm: float | None, time_s: ArrayLike | None
    ) -> None:
        rate = np.asarray(rate_map, dtype=float)
        smoothing_bins = _SMOOTHING_BINS
        if smoothing_cm is not None:
            require_range("smoothing_cm", smoothing_cm, 0)
            smoothing_bins = smoothing_cm / bin_cm
        elif isinstance(rate_map, SmoothedRates) and rate_map.smoothing_bins is not None:
            smoothing_bins = rate_map.smoothing_bins
        defined = np.isfinite(rate)
        weights = np.asarray(defined if time_s is None else time_s, dtype=float)
        if weights.shape != rate.shape or not 0 <= weights.min() <= weights.max() < np.inf:
            raise InputError(f"time_s must have the map's shape {rate.shape}, with 0 or more in every bin.")
        # The square root evens out field heights and Poisson noise.
        root = np.sqrt(np.maximum(rate[defined], 0))
        self._values = root - root.mean()
        self.centred = np.zeros(rate.shape)
        self.centred[defined] = self._values
        self.x_cm, self.y_cm, *places_cm = _places_cm(
            weights.tobytes(), rate.shape, float(bin_cm), float(smoothing_bins)
        )
        scales_cm = (_MAX_SCALE_SIDES * max(rate.shape) * bin_cm, _MIN_SCALE_BINS * bin_cm)
        self._low_rad_cm, self._high_rad_cm = (4 * np.pi / np.sqrt(3) / each for each in scales_cm)
        self._at_x_cm, self._at_y_cm = (each[defined] for each in places_cm)
        self._area_cm2 = root.size * bin_cm**2

    def fit(self, start: Floats, steps: int) -> tuple[Floats, float, float]:
        return fit_waves(self._values, self._at_x_cm, self._at_y_cm, self._area_cm2, start, steps)

    def _leads_to(self, start: Floats, fitted: Floats) -> bool:
        """Whether each wave of `start` keeps in step with one of `fitted`, up to the walls."""
        reach_rad_cm = _SAME_WAVE_RAD / max(self.x_cm[-1], self.y_cm[-1])
        six = [sign * each for each in _three(fitted) for sign in (1, -1)]
        return all(min(abs(wave - each) for each in six) < reach_rad_cm for wave in _three(start))

    def _try(self, best: _Best, start: Floats) -> _Best:
        known = best.wave_vectors_rad_cm
        if known is not None and best.r2 > _CLEAR_R2 and self._leads_to(start, known):
            return best
        k, r2, cost = self.fit(start, steps=30)
        lengths = [abs(each) for each in _three(k)]
        is_regular = max(lengths) <= MAX_LENGTH_RATIO * min(lengths)
        is_in_range = self._low_rad_cm <= sum(lengths) / 3 <= self._high_rad_cm
        return _Best(k, r2, cost) if cost < best.cost and is_regular and is_in_range else best

    def best_of_spectrum(self) -> _Best:
        best = _Best()
        for start in spectral_starts(
            self.centred, self.x_cm, self.y_cm, (self._low_rad_cm, self._high_rad_cm)
        ):
            best = self._try(best, start)
        return best

    def improve(self, best: _Best, start: Lattice) -> _Best:
        return self._try(best, start.wave_vectors_rad_cm[:2])


def _agree(first: Lattice | None, second: Lattice | None) -> bool:
    if first is None or second is None:
        return False
    own_cm, others_cm = (
        [complex(*each) for each in lattice.vectors_cm.tolist()] for lattice in (first, second)
    )
    return bool(max(min(abs(a - b) for b in others_cm) for a in own_cm) <= _AGREEMENT * first.scale_cm)
