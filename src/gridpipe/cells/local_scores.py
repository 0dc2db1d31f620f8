"""Means of per-spike scores over parts of the arena and of the session."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_points, as_times, pearson, require_positive, require_range
from gridpipe.cells._epoch_means import Epoch, epoch_means, in_epochs, onset_means
from gridpipe.cells._local_means import (
    LocalMeans,
    means_of,
    spike_terms,
    sums_by_mask,
    sums_by_tile,
    sums_by_window,
)
from gridpipe.space.arena import Arena

__all__ = [
    "Epoch",
    "LocalMeans",
    "covariate_r",
    "epoch_means",
    "in_epochs",
    "onset_means",
    "region_means",
    "tile_means",
    "time_course",
]


def tile_means(
    xy_cm: ArrayLike,
    scores: ArrayLike,
    orientations_deg: ArrayLike,
    arena: Arena,
    tiles: tuple[int, int] = (3, 3),
    symmetry: int = 6,
) -> LocalMeans:
    """Average the spikes' scores over equal tiles of the arena's bounding box.

    Parameters
    ----------
    xy_cm : array_like, shape (n, 2)
        The spikes' positions, in cm from the box's centre. Those outside count in the nearest tile.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    orientations_deg : array_like, shape (n,)
        Each spike's orientation, in degrees. NaN is skipped.
    arena : Arena
        The arena to cut up.
    tiles : tuple of int, default (3, 3)
        The numbers of columns and rows. A 1 gives strips.
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.

    Returns
    -------
    LocalMeans
        Of shape (rows, columns), indexed [y, x].

    Raises
    ------
    InputError
        If a number of tiles is below 1, or `xy_cm` is not a finite (n, 2) array.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    require_range("tiles", min(tiles), 1)
    terms = spike_terms(scores, orientations_deg, symmetry)
    return means_of(sums_by_tile(terms, as_points("xy_cm", xy_cm), arena.size_cm, tiles), symmetry)


def region_means(
    xy_cm: ArrayLike,
    scores: ArrayLike,
    orientations_deg: ArrayLike,
    regions_cm: Sequence[ArrayLike],
    symmetry: int = 6,
) -> LocalMeans:
    """Average the spikes' scores over polygons, which may overlap.

    Parameters
    ----------
    xy_cm : array_like, shape (n, 2)
        The spikes' positions, in cm.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    orientations_deg : array_like, shape (n,)
        Each spike's orientation, in degrees. NaN is skipped.
    regions_cm : sequence of array_like, each of shape (corners, 2)
        The corners of each polygon, in cm and in the frame of `xy_cm`.
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.

    Returns
    -------
    LocalMeans
        Of shape (regions,).

    Raises
    ------
    InputError
        If a region is no valid polygon, or `xy_cm` is not a finite (n, 2) array.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    points = as_points("xy_cm", xy_cm)
    regions = [Arena.polygon(each) for each in regions_cm]
    masks = [region.contains(points - region.origin_cm) for region in regions]
    return means_of(sums_by_mask(spike_terms(scores, orientations_deg, symmetry), masks), symmetry)


def time_course(
    times_s: ArrayLike,
    scores: ArrayLike,
    orientations_deg: ArrayLike,
    at_s: ArrayLike,
    window_s: float = 60.0,
    symmetry: int = 6,
) -> LocalMeans:
    """Average the spikes' scores over a sliding window.

    Parameters
    ----------
    times_s : array_like, shape (n,)
        The spikes' times, in seconds.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    orientations_deg : array_like, shape (n,)
        Each spike's orientation, in degrees. NaN is skipped.
    at_s : array_like, shape (m,)
        The windows' centres, in seconds.
    window_s : float, default 60.0
        The full length of a window, in seconds. It includes its start and not its end.
    symmetry : int, default 6
        The order of symmetry: orientations repeat every 360 / `symmetry` degrees.

    Returns
    -------
    LocalMeans
        Of shape (m,).

    Raises
    ------
    InputError
        If `window_s` is not positive.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    require_positive("window_s", window_s)
    sums = sums_by_window(spike_terms(scores, orientations_deg, symmetry), as_times(times_s), at_s, window_s)
    return means_of(sums, symmetry)


def covariate_r(times_s: ArrayLike, scores: ArrayLike, covariate_s: Floats, covariate: Floats) -> float:
    """Correlate the spikes' scores with a covariate, interpolated linearly at their times.

    These are the raw scores, whose noise keeps r small. `covariate_test` filters them as the paper does.

    Parameters
    ----------
    times_s : array_like, shape (n,)
        The spikes' times, in seconds.
    scores : array_like, shape (n,)
        Each spike's score, as `score_spikes` gives it.
    covariate_s : ndarray, shape (m,)
        The covariate's times in seconds, rising. Spikes outside their span are left out.
    covariate : ndarray, shape (m,)
        Its values, in any unit.

    Returns
    -------
    float
        Pearson's r. NaN for fewer than three spikes, or for no variation.
    """
    at_spikes = np.interp(as_times(times_s), covariate_s, covariate, left=np.nan, right=np.nan)
    return pearson(scores, at_spikes)
