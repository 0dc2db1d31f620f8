"""Where on its torus a module's activity lies at each moment, and each cell's tuning there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe.cells.unit import Unit
from gridpipe.errors import AnalysisError
from gridpipe.population.coactivity.activity import Activity, binned, checked_phases
from gridpipe.population.coactivity.agreement import distances
from gridpipe.population.coactivity.embedding import WAVES, torus_grid
from gridpipe.population.coactivity.torus import MIN_CELLS, require_time
from gridpipe.space.support import Support

__all__ = ["TorusPath", "decode_torus"]

_SIDE = 16
#: Every cell is taken to have one field with this SD, in scales, on this share of its peak as a background.
_FIELD_SD, _BACKGROUND = 0.15, 0.05
#: A cell's tuning is mapped on a path that was decoded without it, and without a quarter of the others.
_FOLDS = 4
_CHUNK_BINS = 8192


@dataclass(frozen=True, eq=False, kw_only=True)
class TorusPath:
    """The result of `decode_torus`.

    Attributes
    ----------
    time_s : ndarray
        Shape (bins,): the middle of each bin, in s.
    places : ndarray
        Shape (bins, 2), from 0 to 1: the module's place, in the turns of the phases. It is NaN in a bin
        without spikes.
    certainty : ndarray
        Shape (bins,), from 0 to 1. It is near 1 if the spikes point to one place.
    tuning_hz : ndarray
        Shape (units, 16, 16): each cell's rate over the torus, in Hz. The first of the two axes is the first
        phase. It is NaN where the module hardly went.
    """

    time_s: Floats = field(repr=False)
    places: Floats = field(repr=False)
    certainty: Floats = field(repr=False)
    tuning_hz: Floats = field(repr=False)


def _decoded(activity: Activity, phases: Floats) -> tuple[Floats, Floats]:
    """Only the cells' shares of a bin's spikes count, so a shared gain changes nothing."""
    grid = torus_grid(_SIDE)
    fields = _BACKGROUND + np.exp(-0.5 * (distances(grid[:, None], phases) / _FIELD_SD) ** 2)
    mean_counts = activity.counts.sum(axis=1) / np.maximum(activity.recorded.sum(axis=1), 1)
    log_fields, rates = np.log(fields).astype(np.float32), (fields * mean_counts + 1e-9).astype(np.float32)
    waves = np.vstack([each(WAVES[:3] @ grid.T) for each in (np.cos, np.sin)]).astype(np.float32)
    resultants = []
    for first in range(0, activity.index.size, _CHUNK_BINS):
        bins = slice(first, first + _CHUNK_BINS)
        counts, recorded = activity.counts[:, bins], activity.recorded[:, bins]
        totals = rates.sum(axis=1, keepdims=True) if len(recorded) == 1 else rates @ recorded + 1e-9
        log_likelihood = log_fields @ counts - np.log(totals) * counts.sum(axis=0)
        posterior = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=0), -30))
        means = waves @ posterior / posterior.sum(axis=0)
        resultants.append(means[:3] + 1j * means[3:])
    resultant = np.hstack(resultants)
    places = np.angle(resultant[:2]).T.astype(float) / (2 * np.pi) % 1
    places[activity.counts.sum(axis=0) == 0] = np.nan
    return places, np.abs(resultant).mean(axis=0).astype(float)


def _tuning_hz(activity: Activity, places: Floats) -> Floats:
    known = np.isfinite(places[:, 0])
    tiles = np.minimum((places[known] * _SIDE).astype(int), _SIDE - 1) @ [_SIDE, 1]

    def smoothed(rows: Floats | Bools) -> Floats:
        sums = np.array([np.bincount(tiles, row[known], _SIDE**2) for row in rows])
        return gaussian_filter(sums.reshape(-1, _SIDE, _SIDE), (0, 0.8, 0.8), mode="wrap")

    time_s = smoothed(activity.recorded) * activity.bin_s
    return smoothed(activity.counts) / np.where(time_s >= 0.1, time_s, np.nan)


def path_of(activity: Activity, phases: Floats) -> TorusPath:
    """As `decode_torus`, for spikes that are binned already."""
    n = len(phases)
    if n < MIN_CELLS:
        raise AnalysisError(f"too few cells to decode a torus ({n}; it takes {MIN_CELLS})")
    require_time(activity)
    tuning_hz = np.empty((n, _SIDE, _SIDE))
    for fold in range(_FOLDS):
        is_held_out = np.arange(n) % _FOLDS == fold
        places, _ = _decoded(activity.of_cells(~is_held_out), phases[~is_held_out])
        tuning_hz[is_held_out] = _tuning_hz(activity.of_cells(is_held_out), places)
    places, certainty = _decoded(activity, phases)
    return TorusPath(time_s=activity.time_s, places=places, certainty=certainty, tuning_hz=tuning_hz)


def decode_torus(
    units: Sequence[Unit], phases: ArrayLike, during: Support, *, bin_s: float = 0.25
) -> TorusPath:
    """Follow a module's place on its torus through time, and map each cell's firing on the torus.

    In each bin, the place is the one at which the cells that fired are most likely to fire.

    Parameters
    ----------
    units : sequence of Unit
        The distinct cells of one module, in one session.
    phases : array_like
        Shape (units, 2), in turns along the lattice's vectors. They may come from `find_torus` or from the
        rate maps, and from any state.
    during : Support
        The time to decode. It must be finite.
    bin_s : float, default 0.25
        The length of a bin, in s.

    Returns
    -------
    TorusPath
        The places, and each cell's tuning on a path that was decoded without that cell.

    Raises
    ------
    AnalysisError
        If there are fewer than 12 units, or the time is shorter than 30 s.
    InputError
        If there is not one phase for each unit, `bin_s` is not positive, or `during` is empty or infinite.

    References
    ----------
    Gardner et al. (2022), Toroidal topology of population activity in grid cells.
    """
    return path_of(binned(units, during, bin_s), checked_phases(phases, units))
