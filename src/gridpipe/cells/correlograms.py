"""Pearson correlograms of maps with undefined bins (Wennberg 2015, Eq. 4.11)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError

__all__ = ["autocorrelogram", "crosscorrelogram"]

MIN_OVERLAP_BINS = 20
"""A lag at which the maps share fewer bins has no correlation."""

VARIANCE_FLOOR = 1e-3
"""The overlap's variance is held above this share of the map's.

Where a cell is silent across the whole overlap, Pearson's r is rounding noise or 0/0. The floor takes r
smoothly to 0 there.
"""


def _terms(values: ArrayLike) -> Floats | None:
    """Return the mask, the standardised map and its square; None for a flat or empty map."""
    rate = np.asarray(values, dtype=float)
    mask = np.isfinite(rate)
    defined = rate[mask]
    if not defined.size:
        return None
    centred = defined - defined.mean()
    if (sd := np.sqrt(centred @ centred / centred.size)) <= 1e-9 * np.abs(defined).max():
        return None
    terms = np.zeros((3, *rate.shape))
    terms[0] = mask
    terms[1][mask] = centred / sd
    np.square(terms[1], out=terms[2])
    return terms


def _by_lag(spectra: np.ndarray, size: tuple[int, int]) -> Floats:
    """Transform back, with lag zero in the middle."""
    return np.fft.fftshift(fft.irfft2(spectra, size), axes=(-2, -1))[..., 1:, 1:]


def _pearson(n: Floats, covariation: Floats, spread_a: Floats, spread_b: Floats) -> Floats:
    r = covariation / np.sqrt(spread_a * spread_b)
    return np.where(n >= MIN_OVERLAP_BINS, r.clip(-1, 1), np.nan)


@lru_cache(8)
def _mask_terms(mask: bytes, ny: int, nx: int) -> tuple[np.ndarray, np.ndarray, Floats]:
    """What all maps of a session share: a shift, the mask's spectrum with that shift, and its own overlap.

    The shift is a factor for spectra that moves lag zero to the middle.
    """
    size = (2 * ny, 2 * nx)
    spectrum = fft.rfft2(np.frombuffer(mask).reshape(ny, nx), size)
    turns = np.add.outer(fft.fftfreq(2 * ny) * (ny - 1), fft.rfftfreq(2 * nx) * (nx - 1))
    shift = np.exp(-2j * np.pi * turns)
    return shift, shift * spectrum, np.maximum(np.round(_by_lag(spectrum.conj() * spectrum, size)), 1)


def _with_itself(terms: Floats) -> Floats:
    """Half of the sums are mirror images of the others."""
    _, ny, nx = terms.shape
    shift, mask, n = _mask_terms(terms[0].tobytes(), ny, nx)
    # The padding is all zeros, so the first transform can leave its rows out.
    own = fft.fft(fft.rfft(terms[1:], 2 * nx), 2 * ny, axis=1, overwrite_x=True)
    spectra = np.empty((3, *mask.shape), complex)
    np.conjugate(own, out=spectra[:2])
    np.multiply(spectra[0] * own[0], shift, out=spectra[2])
    spectra[:2] *= mask
    rows = fft.ifft(spectra, axis=1, overwrite_x=True)[:, :-1]
    sums, sums_of_squares = fft.irfft(rows[:2], 2 * nx)[..., :-1]
    means = sums / n
    spread = np.maximum(sums_of_squares - sums * means, VARIANCE_FLOOR * n)
    # The lower half is the upper one, turned about lag zero.
    upper, mirrored = np.s_[ny - 1 :], np.s_[ny - 1 :: -1, ::-1]
    products = fft.irfft(rows[2, upper], 2 * nx)[:, :-1]
    r = _pearson(n[upper], products - means[upper] * sums[mirrored], spread[upper], spread[mirrored])
    return np.concatenate([r[:0:-1, ::-1], r])


def crosscorrelogram(first: ArrayLike, second: ArrayLike) -> Floats:
    """Correlate two maps over their jointly defined bins at every lag.

    Parameters
    ----------
    first : array_like, shape (ny, nx)
        A map, with NaN in undefined bins.
    second : array_like, shape (ny, nx)
        Another map on the same bins.

    Returns
    -------
    ndarray, shape (2 ny - 1, 2 nx - 1)
        Pearson's r, with lag zero in the middle. It peaks at d when `second` is `first` moved by d. Lags
        with fewer than 20 shared bins, and all lags of a flat map, are NaN.

    Raises
    ------
    InputError
        If the maps are not 2D or differ in shape.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.11.
    """
    if np.ndim(first) != 2 or np.shape(first) != np.shape(second):
        raise InputError(
            f"the maps must be 2D and of one shape; got {np.shape(first)} and {np.shape(second)}."
        )
    ny, nx = np.shape(first)
    a = _terms(first)
    b = a if second is first else _terms(second)
    if a is None or b is None:
        return np.full((2 * ny - 1, 2 * nx - 1), np.nan)
    if b is a:
        return _with_itself(a)

    size = (2 * ny, 2 * nx)
    spectra = fft.rfft2(a, size)[[0, 1, 0, 2, 0, 1]].conj() * fft.rfft2(b, size)[[0, 0, 1, 0, 2, 1]]
    overlap, sum_a, sum_b, sum_aa, sum_bb, sum_ab = _by_lag(spectra, size)
    n = np.maximum(np.round(overlap), 1)
    spread_a = np.maximum(sum_aa - sum_a**2 / n, VARIANCE_FLOOR * n)
    spread_b = np.maximum(sum_bb - sum_b**2 / n, VARIANCE_FLOOR * n)
    return _pearson(n, sum_ab - sum_a * sum_b / n, spread_a, spread_b)


def autocorrelogram(rate_map: ArrayLike) -> Floats:
    """Correlate a map with itself at every lag.

    Parameters
    ----------
    rate_map : array_like, shape (ny, nx)
        Rates in Hz, with NaN in undefined bins.

    Returns
    -------
    ndarray, shape (2 ny - 1, 2 nx - 1)
        Pearson's r, with lag zero in the middle. Lags with fewer than 20 shared bins, and all lags of a flat
        map, are NaN.

    Raises
    ------
    InputError
        If the map is not 2D.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.11.
    """
    return crosscorrelogram(rate_map, rate_map)
