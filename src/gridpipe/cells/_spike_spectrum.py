"""The spacing that the spectrum of one cell's spikes shows."""

import math
from functools import cache

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, gaussian_smooth, local_maxima
from gridpipe.cells._pair_distances import DISTANCE_BINS
from gridpipe.cells._plane_waves import fit_waves
from gridpipe.cells._wave_starts import spectral_starts

#: Bins along the spikes' longer extent.
_MAP_BINS = 36
_SMOOTHING_BINS = 0.5
#: Spikes are dense where the animal likes to be. Their trend on this scale is divided out.
_TREND_BINS = 7.0
#: The spacings that are searched, as shares of that extent.
_SPACINGS = (0.075, 0.9)
_STEPS = 1
#: A wave number times the spacing of its hexagonal lattice.
_WAVE = 4 * np.pi / np.sqrt(3)


@cache
def _smoother(n_bins: int, sd_bins: float) -> Floats:
    weights = np.exp(-0.5 * (np.subtract.outer(np.arange(n_bins), np.arange(n_bins)) / sd_bins) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _smooth(values: np.ndarray, sd_bins: float) -> Floats:
    return _smoother(values.shape[0], sd_bins) @ values @ _smoother(values.shape[1], sd_bins).T


def hexagon_spacing_cm(points: Floats, least_cm: float) -> float | None:
    """The scale of the three plane waves that best fit the spikes' density, or None.

    Distances alone mix up the rings of a large or stretched grid, and directions tell them apart. The density
    saturates, so that neither a strong field nor the animal's favourite corner outweighs the other fields.
    """
    x_cm, y_cm = (axis - axis.min() for axis in points.T)
    extent_cm = max(x_cm.max(), y_cm.max())
    bin_cm = extent_cm / _MAP_BINS * (1 + 1e-9)
    ix, iy = (x_cm / bin_cm).astype(np.intp), (y_cm / bin_cm).astype(np.intp)
    nx, ny = ix.max() + 1, iy.max() + 1
    # One field, or a strip, holds no hexagon.
    if extent_cm < 2 * least_cm or min(nx, ny) < _MAP_BINS // 4:
        return None
    counts = np.bincount(iy * nx + ix, minlength=nx * ny).reshape(ny, nx)
    inside = _hull(counts > 0)
    trend = _smooth(counts, _TREND_BINS) / _smooth(inside, _TREND_BINS)
    density = _smooth(counts, _SMOOTHING_BINS) / trend
    saturated = density / (density + density[inside].mean())
    centred = np.where(inside, saturated - saturated[inside].mean(), 0)
    axes_cm = [(np.arange(n) - (n - 1) / 2) * bin_cm for n in (nx, ny)]
    low = _WAVE / (_SPACINGS[1] * extent_cm)
    high = _WAVE / max(_SPACINGS[0] * extent_cm, least_cm)
    rows, columns = np.nonzero(inside)
    fitted = centred[inside], axes_cm[0][columns], axes_cm[1][rows], rows.size * bin_cm**2
    best, lowest = None, np.inf
    for start in spectral_starts(centred, axes_cm[0], axes_cm[1], (low, high)):
        k, _, cost = fit_waves(*fitted, start, _STEPS)
        (x1, y1), (x2, y2) = k.tolist()
        length = (math.hypot(x1, y1) + math.hypot(x2, y2) + math.hypot(x1 + x2, y1 + y2)) / 3
        if cost < lowest and low <= length <= high:
            # Each lattice vector is as long as a wave vector, times the ratio of the two cells' sizes.
            best, lowest = 2 * np.pi * length / abs(x1 * y2 - y1 * x2), cost
    return best


def _hull(occupied: Bools) -> Bools:
    """The bins in the octagon around the occupied ones, which stands in for the arena."""
    rows, columns = np.arange(occupied.shape[0])[:, None], np.arange(occupied.shape[1])
    inside = np.ones(occupied.shape, bool)
    for diagonal in (rows + columns, rows - columns):
        reached = diagonal[occupied]
        inside &= (diagonal >= reached.min()) & (diagonal <= reached.max())
    return inside


@cache
def _ring_waves() -> tuple[Floats, Floats]:
    """Spacings, and k J0(k r) for each one's wave number, at distances; both are shares of the diagonal."""
    from scipy.special import j0

    spacings = np.geomspace(0.05, 0.8, 200)
    k = _WAVE / spacings[:, None]
    return spacings, k * j0(k * (np.arange(DISTANCE_BINS + 2) + 0.5) / DISTANCE_BINS)


def ring_spacing_cm(counts: Floats, extent_cm: Floats) -> float | None:
    """The spacing of the first strong ring in the spikes' spectrum, which draws on all peaks of `counts`."""
    diagonal_cm = np.hypot(*extent_cm)
    angles = (np.arange(16) + 0.5) * np.pi / 32
    distance_cm = (np.arange(DISTANCE_BINS + 2) + 0.5) * diagonal_cm / DISTANCE_BINS
    directions = np.array([np.cos(angles), np.sin(angles)])
    overlaps = np.maximum(extent_cm[:, None, None] - directions[..., None] * distance_cm, 0)
    # What points spread evenly over the same extent would give is taken out.
    even = distance_cm * overlaps.prod(axis=0).sum(axis=0)
    spacings, waves = _ring_waves()
    counts = counts / counts.sum()
    even = even / (even.sum() or np.inf)
    power = waves @ (counts - even)
    at = (spacings * DISTANCE_BINS).astype(int)
    peaks = local_maxima(power)
    # Sharp fields have strong harmonics, at whose spacings there are hardly any pairs.
    has_pairs = gaussian_smooth(counts, 0.01 * DISTANCE_BINS) > 0.5 * even
    peaks = peaks[has_pairs[at[peaks]]]
    strong = peaks[power[peaks] > 0.8 * power[peaks].max(initial=0)]
    return float(spacings[strong[-1]] * diagonal_cm) if strong.size else None
