"""The thesis's lattice: six autocorrelogram peaks, projected (Wennberg 2015, Eq. 4.13-4.20, 4.35-4.38)."""

import math

import numpy as np
from scipy.linalg import lapack

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.jit import lane_kernel
from gridpipe.errors import AnalysisError
from gridpipe.space.lattice import Lattice

# Eq. 4.19: the projection onto vectors with a2 = a1 + a3.
_PROJECTION = np.array([[2, 1, -1], [1, 2, 1], [-1, 1, 2]]) / 3
#: A region that is a line or a cross leaves a term of the Gaussian open, and this sets it to 0.
_RIDGE = 1e-12 * np.eye(4)


class Regions:
    """The regions of an autocorrelogram above a threshold, in which lags join along their edges."""

    def __init__(self, correlogram: Floats, threshold: float) -> None:
        self.threshold = threshold
        self._correlogram = np.ascontiguousarray(correlogram, dtype=float)
        self._lags, moments = np.empty(correlogram.size, np.int64), np.empty((correlogram.size, 3))
        is_left = (self._correlogram > threshold).ravel()
        count, *self._central = _flood(
            self._correlogram.ravel(), correlogram.shape[1], is_left, self._lags, moments
        )
        #: (regions, 2): each one's centre of mass as x and y, in bins from lag zero.
        self.centres_bins = moments[:count, 1:] / moments[:count, :1]

    def central(self) -> tuple[Ints, Ints, Floats]:
        """The x and y in bins, and the correlation, at each lag of the region around lag zero."""
        lags = self._lags[slice(*self._central)]
        ny, nx = self._correlogram.shape
        rows, columns = np.divmod(lags, nx)
        return columns - nx // 2, rows - ny // 2, self._correlogram.take(lags)


@lane_kernel
def _flood(r: Floats, nx: int, is_left: Bools, lags: Ints, moments: Floats) -> tuple[int, int, int]:
    """List the flat lags region by region, and sum r, r x and r y over each.

    Return the number of regions, and where the central one starts and stops in the list.
    """
    count = done = listed = central_start = central_stop = 0
    for seed in range(r.size):
        if not is_left[seed]:
            continue
        start, was_central_left = listed, is_left[r.size // 2]
        is_left[seed], lags[listed] = False, seed
        listed += 1
        total = along_x = along_y = 0.0
        while done < listed:
            lag = lags[done]
            done += 1
            row, column = lag // nx, lag % nx
            total += r[lag]
            along_x += r[lag] * (column - nx // 2)
            along_y += r[lag] * (row - r.size // nx // 2)
            for other in (lag - nx, lag - (column > 0), lag + (column < nx - 1), lag + nx):
                if 0 <= other < r.size and is_left[other]:
                    is_left[other], lags[listed] = False, other
                    listed += 1
        if was_central_left and not is_left[r.size // 2]:
            central_start, central_stop = start, listed
        moments[count, 0], moments[count, 1], moments[count, 2] = total, along_x, along_y
        count += 1
    return count, central_start, central_stop


def peak_lattice(regions: Regions, bin_cm: float) -> Lattice:
    peaks_cm = regions.centres_bins * bin_cm
    # Peaks come in opposite pairs. A region that is its own opposite, such as the central one, is no peak.
    x, y = np.round(peaks_cm, 6).T
    upper_cm = peaks_cm[(y > 0) | ((y == 0) & (x > 0))]
    if len(upper_cm) < 3:
        raise AnalysisError(f"the autocorrelogram has fewer than six peaks above {regions.threshold:g}")
    nearest_cm = upper_cm[np.argsort(np.hypot(*upper_cm.T))[:3]]
    ordered_cm = nearest_cm[np.argsort(np.arctan2(np.abs(nearest_cm[:, 1]), nearest_cm[:, 0]))]
    basis_cm = (_PROJECTION @ ordered_cm)[:2]
    (x1, y1), (x2, y2) = basis_cm.tolist()
    if abs(x1 * y2 - y1 * x2) < bin_cm**2:
        raise AnalysisError("the autocorrelogram's six peaks lie on one line")
    return Lattice(basis_cm)


def central_covariance_cm2(regions: Regions, bin_cm: float, reach_cm: float) -> Floats:
    """Fit a centred Gaussian to the central peak, within `reach_cm`; NaN if it is no peak."""
    x, y, r = regions.central()
    near = np.hypot(x, y) * bin_cm <= reach_cm
    if np.count_nonzero(near) < 9:
        return np.full((2, 2), np.nan)
    x, y, r = x[near], y[near], r[near]
    design = np.array([np.ones(r.size), x * x / -2, -x * y, y * y / -2])
    # The fit of log r starts a few Gauss-Newton steps on r itself.
    terms = _least_squares(design * r, np.log(r) * r)
    for _ in range(4):
        model = np.exp(terms @ design)
        terms += _least_squares(design * model, r - model)
    _, xx, xy, yy = (terms / bin_cm**2).tolist()
    least_precision = (xx + yy) / 2 - math.hypot((xx - yy) / 2, xy)
    if not least_precision > reach_cm**-2 / 4:
        return np.full((2, 2), np.nan)
    return np.array([[yy, -xy], [-xy, xx]]) / (xx * yy - xy**2)


def _least_squares(rows: Floats, values: Floats) -> Floats:
    """The weights of four rows, by their normal equations; NaN if these have no solution."""
    _, weights, failure = lapack.dposv(rows @ rows.T + _RIDGE, rows @ values)
    return np.full(4, np.nan) if failure else weights
