"""Fit the map from the positions' clock to the spikes' clock to matched pulses."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.errors import InputError
from gridpipe.readers._clocks.pulse_matching import MAX_DRIFT, Pairs
from gridpipe.readers._parts import ClockFit

_SMOOTHED_PULSES = 5
#: A clock that gains less than this share of the time between two pulses has wandered and not jumped.
_WANDER = 1e-4


@dataclass(frozen=True, eq=False)
class Jumps:
    #: The (n, 2) times of the pulses before and after each, on the positions' clock.
    between_s: Floats
    size_s: Floats


def on_spike_clock(fit: ClockFit, time_s: Floats) -> Floats:
    line_s = time_s + fit.offset_s + 1e-6 * fit.drift_ppm * (time_s - fit.origin_s)
    return line_s + np.interp(time_s, fit.pulse_s, fit.followed_s)


def fit_frames(pairs: Pairs, origin_s: float) -> ClockFit:
    """Follow every pulse. The line only describes the frames' own times."""
    elapsed_s = pairs.position_s - origin_s
    offsets_s = pairs.spike_s - pairs.position_s
    offset_s, drift = _line(elapsed_s, offsets_s, np.zeros(elapsed_s.size, np.int64))
    residual_s = offsets_s - offset_s - drift * elapsed_s
    return ClockFit(offset_s, 1e6 * drift, origin_s, pairs.position_s, residual_s, residual_s)


def fit_clock(pairs: Pairs, origin_s: float, frame_s: float, tolerance_s: float) -> tuple[ClockFit, Jumps]:
    """Fit a line, and follow the pulses only where they leave it by more than their own jitter."""
    elapsed_s = pairs.position_s - origin_s
    offsets_s = pairs.spike_s - pairs.position_s
    lag = max(1, elapsed_s.size // 8)
    rough_drift = np.median((offsets_s[lag:] - offsets_s[:-lag]) / (elapsed_s[lag:] - elapsed_s[:-lag]))
    level_s = offsets_s - rough_drift * elapsed_s
    steps_s = np.diff(_smoothed(level_s))
    is_jump = np.abs(steps_s) > tolerance_s + _WANDER * np.diff(elapsed_s)
    stretch = np.r_[0, np.cumsum(is_jump)]

    # A stray pulse that took a lost one's place must not tilt the line.
    scatter_s = np.abs(level_s - _smoothed(level_s))
    is_typical = scatter_s <= max(5 * np.quantile(scatter_s, 0.75), 1e-3)
    offset_s, drift = _line(elapsed_s[is_typical], offsets_s[is_typical], stretch[is_typical])
    residual_s = offsets_s - offset_s - drift * elapsed_s
    jitter_s = float(np.median(np.abs(np.diff(residual_s))))
    if abs(drift) > MAX_DRIFT or jitter_s > tolerance_s / 2 or is_jump.mean() > 0.1:
        raise InputError(
            f"the pulses fit badly: the drift is {drift:.2%}, neighbours disagree by {1e3 * jitter_s:.0f} ms "
            f"and the offset jumps {is_jump.sum()} times. Check that both are this session's rising edges "
            "in seconds, and check position_sample_rate_hz."
        )
    followed_s = _smoothed(residual_s)
    # Pulses that are timed by frames leave the line by up to a frame, though the clock does not.
    if np.abs(followed_s).max() < max(0.01, 0.75 * frame_s, 4 * jitter_s) and not is_jump.any():
        followed_s = np.zeros(residual_s.size)
    between_s = np.column_stack([pairs.position_s[:-1][is_jump], pairs.position_s[1:][is_jump]])
    fit = ClockFit(offset_s, 1e6 * drift, origin_s, pairs.position_s, residual_s, followed_s)
    return fit, Jumps(between_s, steps_s[is_jump])


def _smoothed(values: Floats) -> Floats:
    """A running median, which keeps a step and drops a lone outlier."""
    from scipy.ndimage import median_filter

    if values.size < 2 * _SMOOTHED_PULSES:
        return values
    return median_filter(values, _SMOOTHED_PULSES, mode="mirror")


def _line(x: Floats, y: Floats, stretch: Ints) -> tuple[float, float]:
    """The first stretch's intercept, and the least-squares slope that all stretches share."""
    counts = np.maximum(1, np.bincount(stretch))
    mean_x, mean_y = np.bincount(stretch, x) / counts, np.bincount(stretch, y) / counts
    dx, dy = x - mean_x[stretch], y - mean_y[stretch]
    slope = float(dx @ dy / (dx @ dx)) if dx.any() else 0.0
    return float(mean_y[stretch[0]] - slope * mean_x[stretch[0]]), slope
