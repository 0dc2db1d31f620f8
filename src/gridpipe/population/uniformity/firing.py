"""Describe a recorded grid cell's fields, so that simulated cells can have their like."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.space.lattice import Lattice

#: If less of a shape than this differs from the others, the shorter fit would lose too many digits.
_MIN_OWN_SHARE = 1e-5


@dataclass(frozen=True)
class Firing:
    """The arguments of `simulate.grid_cell` that describe a cell's fields.

    Attributes
    ----------
    peak_hz : float
        The mean height of the fields above the background.
    field_sd : float
        The SD of a field, as a share of the scale.
    height_cv : float
        The coefficient of variation of the fields' heights.
    background_hz : float
        The rate between fields.
    """

    peak_hz: float
    field_sd: float
    height_cv: float
    background_hz: float


def _heights_hz(shapes: Floats, rates_hz: Floats) -> tuple[Floats, float]:
    """The heights, none below 0, with which (shapes, bins) fit the rates best, and the residual's norm."""
    from scipy.optimize import nnls

    # The Cholesky factor poses the same problem with one row for each shape instead of each bin.
    products = shapes @ shapes.T
    with suppress(np.linalg.LinAlgError):
        lower = np.linalg.cholesky(products)
        if np.all(lower.diagonal() ** 2 > _MIN_OWN_SHARE * products.diagonal()):
            heights_hz, _ = nnls(lower.T, np.linalg.solve(lower, shapes @ rates_hz), maxiter=10_000)
            return heights_hz, float(np.linalg.norm(heights_hz @ shapes - rates_hz))
    return nnls(shapes.T, rates_hz, maxiter=10_000)


def fit_firing(rate_map: Floats, occupancy: Occupancy, lattice: Lattice, phase_cm: ArrayLike) -> Firing:
    """Fit Gaussian fields of one width and free heights, on a background, to a rate map.

    Parameters
    ----------
    rate_map : Floats
        (ny, nx) rates in Hz, on the bins of `occupancy`.
    occupancy : Occupancy
        The session's bins, and the time spent in each.
    lattice : Lattice
        The lattice on which the fields lie.
    phase_cm : ArrayLike
        (2,): the centre of one of the cell's fields, in cm.

    Returns
    -------
    Firing
        The fields as they were before the map's smoothing. Widths from 0.08 to 0.245 of the scale are tried.
    """
    xy_cm = occupancy.centres_cm[occupancy.defined]
    centres_cm = lattice.points_cm(np.linalg.norm(xy_cm, axis=1).max() + 1.5 * lattice.scale_cm) + phase_cm
    squared_cm2 = (centres_cm[:, :1] - xy_cm[:, 0]) ** 2 + (centres_cm[:, 1:] - xy_cm[:, 1]) ** 2
    nearest = np.sqrt(squared_cm2.min(axis=1)) / lattice.scale_cm
    in_reach = nearest < 0.35
    squared_cm2 = squared_cm2[in_reach]
    seen = nearest[in_reach] < 0.12
    rates_hz = np.asarray(rate_map)[occupancy.defined]
    shapes = np.ones((1 + len(squared_cm2), len(xy_cm)))
    fits = []
    for field_sd in np.arange(0.08, 0.25, 0.015):
        # The map's smoothing widens and lowers each field.
        own_cm2 = (field_sd * lattice.scale_cm) ** 2
        smoothed_cm2 = own_cm2 + occupancy.smoothing_cm**2
        shapes[1:] = np.exp(squared_cm2 / (-2 * smoothed_cm2)) * (own_cm2 / smoothed_cm2)
        fits.append((*_heights_hz(shapes, rates_hz), field_sd))
    heights_hz, _, field_sd = min(fits, key=lambda fit: fit[1])
    peaks_hz = heights_hz[1:][seen] if seen.any() else heights_hz[1:]
    mean_hz = max(float(peaks_hz.sum()) / max(1, peaks_hz.size), 1e-3)
    height_cv = float(np.std(peaks_hz, ddof=1)) / mean_hz if peaks_hz.size > 1 else 0.0
    return Firing(mean_hz, float(field_sd), height_cv, float(heights_hz[0]))
