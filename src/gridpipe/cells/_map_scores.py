"""Scores of a rate map alone, and adaptive smoothing."""

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, pearson, require_positive
from gridpipe.cells import _screening_kernels as kernels
from gridpipe.cells.ratemaps import Occupancy

#: Skaggs counted occupancy in frames. A fixed rate makes alpha mean the same for every camera.
_FRAMES_PER_S = 50


def _weighted(rate_map: ArrayLike, time_s: ArrayLike) -> tuple[Floats, Floats]:
    """Rates relative to their mean, flat in the last axis, and each bin's share of the time."""
    rate = np.asarray(rate_map, dtype=float)
    time = np.asarray(time_s, dtype=float)
    used = (time > 0) & np.isfinite(rate).reshape(-1, *time.shape).all(axis=0)
    share = time[used] / time[used].sum()
    mean_hz = (rate[..., used] @ share)[..., None]
    return rate[..., used] / np.where(mean_hz > 0, mean_hz, np.nan), share


def information_bits_spike(rate_map: ArrayLike, time_s: ArrayLike) -> Floats:
    """Compute the Skaggs information of one map, or of a stack of them.

    It is the sum over bins of p (r / m) log2(r / m), for a bin's share p of the time, its rate r and the
    mean rate m.

    Parameters
    ----------
    rate_map : array_like, shape (ny, nx) or (maps, ny, nx)
        Rates in Hz. A bin that is NaN in any map is left out of all.
    time_s : array_like, shape (ny, nx)
        Seconds in each bin. Bins without time are left out.

    Returns
    -------
    float or ndarray of shape (maps,)
        Bits per spike. NaN for a silent map.
    """
    return flat_information(*_weighted(rate_map, time_s))


def flat_information(rates: Floats, share: Floats) -> Floats:
    """Of (..., bins) finite rates. The logarithms are as precise as the rates, and the sums double."""
    logs = np.maximum(rates, np.finfo(rates.dtype).tiny)
    np.log(logs, out=logs)
    terms = rates.astype(float)
    mean = terms @ share
    terms *= logs
    mean = np.where(mean > 0, mean, np.nan)
    return (terms @ share / mean - np.log(mean)) / np.log(2)


def sparsity(rate_map: ArrayLike, time_s: ArrayLike) -> float:
    """Compute the squared mean rate over the mean squared rate, with bins weighted by time.

    Parameters
    ----------
    rate_map : array_like, shape (ny, nx)
        Rates in Hz, with NaN in undefined bins.
    time_s : array_like, shape (ny, nx)
        Seconds in each bin. Bins without time are left out.

    Returns
    -------
    float
        From near 0, for firing in one spot, to 1 for even firing. NaN for a silent map.
    """
    relative, share = _weighted(rate_map, time_s)
    return float(1 / (relative**2 @ share))


def coherence(raw_rate_map: ArrayLike) -> float:
    """Correlate each bin with the mean of its defined neighbours, of eight (Muller and Kubie 1989).

    Parameters
    ----------
    raw_rate_map : array_like, shape (ny, nx)
        Unsmoothed rates in Hz, with NaN in unvisited bins.

    Returns
    -------
    float
        Pearson's r, not z-transformed. NaN for a flat map.
    """
    rate = np.asarray(raw_rate_map, dtype=float)
    defined = np.isfinite(rate)
    framed = np.zeros((2, rate.shape[0] + 2, rate.shape[1] + 2))
    framed[:, 1:-1, 1:-1] = defined, np.where(defined, rate, 0)
    beside = framed[..., :-2] + framed[..., 2:]
    in_row = beside + framed[..., 1:-1]
    n, total = in_row[:, :-2] + beside[:, 1:-1] + in_row[:, 2:]
    return pearson(rate, total / np.where(n > 0, n, np.nan))


def adaptive_rates_hz(occupancy: Occupancy, counts: Floats, alpha: float) -> Floats:
    require_positive("alpha", alpha)
    reach = max(occupancy.time_s.shape) // 2
    dy, dx = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    squared = dy**2 + dx**2
    offsets = np.column_stack([dy, dx, squared])[np.argsort(squared, kind="stable")]
    within = offsets[: np.searchsorted(offsets[:, 2], reach**2, "right") + 1]
    return kernels.adaptive_rates(
        np.ascontiguousarray(counts), occupancy.time_s, occupancy.defined, within, alpha / _FRAMES_PER_S
    )


def adaptive_rate_map(occupancy: Occupancy, spike_times_s: ArrayLike, alpha: float = 200.0) -> Floats:
    """Smooth a rate map with discs that grow where data are few (Skaggs et al. 1996).

    Each bin gets the rate in the smallest disc with radius >= alpha / (frames x sqrt(spikes)). The radius is
    in bins, up to half the map, and frames are counted at 50 Hz.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each.
    spike_times_s : array_like, shape (n,)
        One unit's spike times in seconds, in any order. Those in untracked time are left out.
    alpha : float, default 200.0
        Larger values smooth more.

    Returns
    -------
    ndarray, shape (ny, nx)
        Rates in Hz, with NaN in undefined bins.

    Raises
    ------
    InputError
        If `alpha` is not positive.
    """
    counts = occupancy.spike_counts(spike_times_s)
    rate_hz = adaptive_rates_hz(occupancy, counts[None], alpha)[0]
    return np.where(occupancy.defined, rate_hz, np.nan)
