"""Signs in the intervals between spikes that a train is not one neuron's spikes."""

import numpy as np
from scipy.special import pdtr

from gridpipe._numerics.arrays import Floats

#: One detector cannot give two spikes within the first, and a neuron seldom does within the second.
_DEAD_S = 0.0005
_REFRACTORY_S = 0.0015
#: One theta cycle, beyond any burst. Without refractoriness, pairs are no rarer at short lags than here.
_SHOULDER_S = (0.06, 0.185)
_MAX_ANCHORS = 4000
_MIN_PAIRS = 3
#: The dip of a merge is flat, which puts a third of its pairs into the dead time.
_MIN_DEAD_SHARE = 0.2
#: Two independent cells of one rate fill the dip to 0.5 of chance, and a tenth of stray spikes to 0.2.
_MIN_FILL_OF_CHANCE = 0.25
_MAX_FILL_OF_SHOULDER = 0.85
_FALSE_ALARMS_A_SESSION = 0.005
_MAX_RATE_HZ = 150
_MANY_SPIKES = 10_000
_NAMES_SHOWN = 8

_MIN_FRAME_S = 0.004
_MIN_INTERVALS = 30
_INTERVALS_A_UNIT = 2000
_UNITS_SAMPLED = 100
#: The median interval between a unit's spikes lies in this range, if the times are in seconds.
_USUAL_INTERVAL_S = (0.001, 5.0)


def merge_warnings(trains: dict[str, Floats]) -> list[str]:
    level = _FALSE_ALARMS_A_SESSION / max(1, len(trains))
    merged = [unit for unit, times_s in trains.items() if _is_too_fast(times_s) or _is_merged(times_s, level)]
    if not merged:
        return []
    more = f" and {len(merged) - _NAMES_SHOWN} more" if len(merged) > _NAMES_SHOWN else ""
    return [
        f"Spikes break the refractory period as those of merged cells do, in {len(merged)} of {len(trains)} "
        f"units: {', '.join(merged[:_NAMES_SHOWN])}{more}. If the file numbers its units anew on each "
        "channel, give each its own name or set unit_column. Otherwise check the sorting, or exclude them "
        "in the table of units."
    ]


def _is_too_fast(times_s: Floats) -> bool:
    """A merge of many cells leaves no dip to see."""
    return bool(times_s.size > _MANY_SPIKES and times_s.size > _MAX_RATE_HZ * (times_s[-1] - times_s[0]))


def _is_merged(times_s: Floats, level: float) -> bool:
    """Whether the refractory dip is there, and yet filled evenly down to a lag of 0."""
    close = np.flatnonzero(np.diff(times_s) < _REFRACTORY_S)
    if close.size < 2 * _MIN_PAIRS:
        return False
    dead, dip = (
        int(np.sum(np.searchsorted(times_s, times_s[close] + lag_s) - close - 1))
        for lag_s in (_DEAD_S, _REFRACTORY_S)
    )
    if min(dead, dip - dead) < _MIN_PAIRS or dead < _MIN_DEAD_SHARE * dip:
        return False
    if dip * (times_s[-1] - times_s[0]) < _MIN_FILL_OF_CHANCE * times_s.size**2 * _REFRACTORY_S:
        return False
    anchors_s = times_s[:: times_s.size // _MAX_ANCHORS + 1]
    near, far = (np.searchsorted(times_s, anchors_s + lag_s).mean() for lag_s in _SHOULDER_S)
    without_dip = (far - near) * times_s.size * _REFRACTORY_S / (_SHOULDER_S[1] - _SHOULDER_S[0])
    return bool(pdtr(dip, _MAX_FILL_OF_SHOULDER * without_dip) < level)


def _sampled_intervals_s(trains: list[Floats]) -> Floats:
    sampled = trains[:: len(trains) // _UNITS_SAMPLED + 1]
    return np.concatenate([np.zeros(0), *(np.diff(each[:_INTERVALS_A_UNIT]) for each in sampled)])


def time_unit_warnings(trains: list[Floats]) -> list[str]:
    """Without positions to compare them with, only the rates can show that times are not in seconds."""
    intervals_s = _sampled_intervals_s(trains)
    intervals_s = intervals_s[intervals_s > 0]
    if intervals_s.size < _MIN_INTERVALS:
        return []
    median_s = float(np.median(intervals_s))
    if _USUAL_INTERVAL_S[0] <= median_s <= _USUAL_INTERVAL_S[1]:
        return []
    return [
        f"The median time between two spikes of a unit is {median_s:.3g} s, which is implausible for "
        "neurons. The times may be in another unit than they were read in, and then all rates and lags "
        "are wrong. Check spike_time_unit and spike_sample_rate_hz."
    ]


def frame_clock_warnings(trains: list[Floats], camera_step_s: float) -> list[str]:
    """Events that come only at whole frames, of the camera or of any clock of up to 250 Hz."""
    intervals_s = _sampled_intervals_s(trains)
    intervals_s = intervals_s[intervals_s > 1e-6]
    if intervals_s.size < _MIN_INTERVALS:
        return []
    shortest_s = float(intervals_s[intervals_s < 1.3 * np.quantile(intervals_s, 0.02)].mean())
    # A detector of peaks may keep its events several frames apart.
    for step_s in (shortest_s, camera_step_s, *(shortest_s / n for n in range(2, 6))):
        if step_s >= _MIN_FRAME_S and _are_whole(intervals_s / step_s, step_s == camera_step_s):
            return [
                f"The spike times lie on a clock of {1 / step_s:.3g} Hz, so they seem to be frames or bins, "
                "as from calcium imaging. Each counts as one spike whatever its amplitude, so rates and "
                "scores may mislead. Give the times of single spikes, or check that each row is one event."
            ]
    return []


def _are_whole(frames: Floats, of_camera: bool) -> bool:
    whole = np.rint(frames)
    is_whole = (np.abs(frames - whole) < 0.15) & (whole > 0)
    if of_camera and np.mean(is_whole & (whole == 1)) > 0.9:
        return True
    # The shortest intervals are left out, since those of bursts can all be alike.
    first = max(1, np.quantile(whole, 0.02))
    telling = is_whole[(whole > first) & (whole <= first + 8)]
    return bool(
        telling.size >= _MIN_INTERVALS and telling.mean() > 0.9 and is_whole[whole <= first].mean() > 0.9
    )
