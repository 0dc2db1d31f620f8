"""Traits of a grid cell that last across sessions and have nothing to do with its phase."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.population.identity.shared_spikes import as_train
from gridpipe.space.lattice import Lattice

__all__ = ["FiringStyle", "measure_style"]

#: The edges of the classes of intervals. The last class is the reference.
_INTERVALS_S = (0.002, 0.004, 0.007, 0.014, 0.03, 0.08, 0.3)
#: The outer radii of a field's core and flank, as shares of the scale.
_RINGS = (0.18, 0.36)
#: The SDs by which a trait may change between sessions, beyond its noise.
_DRIFTS = np.array([0.03, 0.12, 0.3])
#: Fewer cells do not show how cells differ.
_MIN_CELLS = 4


@dataclass(frozen=True, eq=False)
class FiringStyle:
    """How a cell spaces its spikes and how sharp its fields are, from `measure_style`.

    Attributes
    ----------
    log_ratios : ndarray
        Shape (7,). Five are the intervals in each class from 2 to 80 ms over those of 80 to 300 ms. Two are
        the rates on the flanks of fields and between fields over that in their cores.
    covariance : ndarray
        Shape (7, 7): their noise within the session.
    """

    log_ratios: Floats
    covariance: Floats


def measure_style(
    spike_times_s: ArrayLike,
    resampled_maps: Floats,
    occupancy: Occupancy,
    lattice: Lattice,
    phase_cm: ArrayLike,
) -> FiringStyle:
    """Measure a cell's intervals between spikes and the sharpness of its fields.

    Parameters
    ----------
    spike_times_s : array_like
        One unit's spike times in s, in any order.
    resampled_maps : ndarray
        Shape (resamples, ny, nx): its rates in Hz, from a `MapResampler`.
    occupancy : Occupancy
        The session's bins, and the time spent in each.
    lattice : Lattice
        The lattice on which the fields lie.
    phase_cm : array_like
        Shape (2,): the centre of one of the cell's fields, in cm.

    Returns
    -------
    FiringStyle
        The traits and their noise.

    Raises
    ------
    InputError
        If a time is not finite.
    """
    # The nudge keeps the edges off the time stamps.
    intervals = np.histogram(np.diff(as_train(spike_times_s)) + 1e-6, _INTERVALS_S)[0] + 0.5
    offsets_cm = lattice.wrap(occupancy.centres_cm[occupancy.defined] - phase_cm)
    ring = np.digitize(np.linalg.norm(offsets_cm, axis=1) / lattice.scale_cm, _RINGS)
    time_s = (ring[:, None] == np.arange(3)) * occupancy.time_s[occupancy.defined, None]
    log_hz = np.log((resampled_maps[:, occupancy.defined] @ time_s + 0.5) / (time_s.sum(axis=0) + 0.1))
    sharpness = log_hz[:, 1:] - log_hz[:, :1]

    covariance = np.zeros((7, 7))
    # Intervals come in runs, so their counts vary more than Poisson counts do.
    covariance[:5, :5] = 2 * (np.diag(1 / intervals[:-1]) + 1 / intervals[-1])
    covariance[5:, 5:] = np.cov(sharpness, rowvar=False) + 1e-4 * np.eye(2)
    log_ratios = np.concatenate([np.log(intervals[:-1] / intervals[-1]), sharpness.mean(axis=0)])
    return FiringStyle(log_ratios, covariance)


def style_factors(styles: Sequence[FiringStyle]) -> Callable[[int, int], Floats]:
    """By two cells' indices, a Bayes factor for one cell for each drift. Where all fire alike, it is 1."""
    if len(styles) < _MIN_CELLS:
        return lambda first, second: np.ones(_DRIFTS.size)
    spread = np.cov([each.log_ratios for each in styles], rowvar=False)
    spread -= np.mean([each.covariance for each in styles], axis=0)
    variances, axes = np.linalg.eigh(2 * spread)
    # Along no axis does a cell differ more from itself than from others. The last row is for two cells.
    along_axes = np.maximum(np.minimum(np.append(_DRIFTS, np.inf)[:, None] ** 2, variances), 0)
    changes = (axes * along_axes[:, None]) @ axes.T

    def factor(first: int, second: int) -> Floats:
        differences = styles[first].log_ratios - styles[second].log_ratios
        totals = changes + styles[first].covariance + styles[second].covariance
        squares = np.linalg.inv(totals) @ differences @ differences
        densities = -0.5 * (squares + np.linalg.slogdet(totals)[1])
        ratio = np.exp(np.minimum(densities[:-1] - densities[-1], 50))
        # Sorting can change a cell's bursts, and some cells are alike by kind.
        return (0.97 * ratio + 0.03) / (0.997 + 0.003 * ratio)

    return factor
