"""The criteria by which Yoon et al. chose the cells of their track."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_times, pearson, require_range

__all__ = ["TrackCandidate", "rate_entropy", "select_cells", "short_interval_share"]

_SHORT_S = 0.001
#: Two units whose rates along the track correlate above this are taken for one cell.
MAX_SIMILARITY = 0.95
_MAX_SHORT_SHARE = 0.0025


def short_interval_share(spike_times_s: ArrayLike) -> float:
    """Return the share of a unit's spikes that follow another within 1 ms.

    Parameters
    ----------
    spike_times_s : array_like
        Shape (spikes,), in s, in any order.

    Returns
    -------
    float
        From 0 to 1; NaN without spikes.
    """
    times_s = np.sort(as_times(spike_times_s))
    return float(np.sum(np.diff(times_s) < _SHORT_S - 1e-9) / times_s.size) if times_s.size else np.nan


def rate_entropy(rate_hz: ArrayLike) -> float:
    """Return the entropy of a rate over its bins, as a share of that of a flat rate.

    Parameters
    ----------
    rate_hz : array_like
        Shape (bins,): the rate along the track, in Hz, not negative.

    Returns
    -------
    float
        From 0 for one active bin to 1 for a flat rate; NaN for a silent unit or a single bin.
    """
    rate = np.asarray(rate_hz, dtype=float)
    shares = rate[rate > 0] / rate[rate > 0].sum()
    return float(-shares @ np.log(shares) / np.log(rate.size)) if shares.size and rate.size > 1 else np.nan


@dataclass(frozen=True, eq=False)
class TrackCandidate:
    """What `select_cells` needs to know of a unit.

    Attributes
    ----------
    name : str
        The unit's name.
    rate_hz : ndarray
        Shape (bins,): its rate in its stable block, in Hz.
    stability : float
        From `LapCounts.stable_block`.
    short_share : float
        From `short_interval_share`.
    is_grid : bool | None, default None
        Whether it is a grid cell in an open field; None if there is no such recording.
    """

    name: str
    rate_hz: Floats
    stability: float
    short_share: float
    is_grid: bool | None = None


def _fault(unit: TrackCandidate, min_stability: float, max_entropy: float) -> str:
    if unit.short_share > _MAX_SHORT_SHARE:
        return f"{unit.short_share:.2%} of its spikes follow another within 1 ms"
    if unit.is_grid is not None and not unit.is_grid:
        return "not among the open field's grid cells"
    if not unit.stability >= min_stability:
        return f"unstable across laps ({unit.stability:.2f})"
    entropy = rate_entropy(unit.rate_hz)
    return "" if entropy <= max_entropy else f"too much background (entropy {entropy:.3f})"


def select_cells(
    units: Sequence[TrackCandidate],
    *,
    min_stability: float = 0.1,
    max_entropy: float = 0.97,
    max_similarity: float = MAX_SIMILARITY,
) -> list[str]:
    """Choose well-isolated, stable grid cells with little background, and drop duplicates.

    At most 0.25 % of a unit's spikes may follow another within 1 ms, as in the paper. The other thresholds
    are ours, since the paper's are in its supplement.

    Parameters
    ----------
    units : sequence of TrackCandidate
        The units of one session and direction.
    min_stability : float, default 0.1
        The lowest mean correlation between laps.
    max_entropy : float, default 0.97
        The highest `rate_entropy`.
    max_similarity : float, default 0.95
        Of two units whose rates correlate above this, only the more stable is kept.

    Returns
    -------
    list of str
        For each unit, why it is left out, or empty text if it is chosen.

    Raises
    ------
    InputError
        If a threshold is outside the range of its score.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice.
    """
    require_range("min_stability", min_stability, -1, 1)
    require_range("max_entropy", max_entropy, 0, 1)
    require_range("max_similarity", max_similarity, -1, 1)
    reasons = [_fault(unit, min_stability, max_entropy) for unit in units]
    passed = [place for place, reason in enumerate(reasons) if not reason]
    rates_hz, stabilities = (
        [units[place].rate_hz for place in passed],
        [units[place].stability for place in passed],
    )
    for copy, original in _tuned_like(rates_hz, stabilities, max_similarity).items():
        reasons[passed[copy]] = f"tuned like {units[passed[original]].name}"
    return reasons


def _tuned_like(
    rates_hz: Sequence[Floats], stabilities: Sequence[float], max_similarity: float
) -> dict[int, int]:
    """For each unit whose rate is nearly that of a more stable one, the place of that one."""
    kept: list[int] = []
    originals = {}
    for place in np.argsort(-np.array(stabilities), kind="stable").tolist():
        if similar := [each for each in kept if pearson(rates_hz[each], rates_hz[place]) > max_similarity]:
            originals[place] = similar[0]
        else:
            kept.append(place)
    return originals
