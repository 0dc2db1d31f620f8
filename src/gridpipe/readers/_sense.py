"""Test a session for sense, whatever its format. Nothing is changed here."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.limits import MAX_TRACKED_S
from gridpipe.readers._clocks.rates import rate_warnings
from gridpipe.readers._clocks.silences import empty_gaps, long_silences, silences_at_rest
from gridpipe.readers._clocks.timing import frame_interval_s
from gridpipe.readers._parts import Positions, Spikes
from gridpipe.readers._spike_signs import frame_clock_warnings, merge_warnings
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.support import Support, duration_of


def _usable(spikes: Spikes) -> dict[str, Floats]:
    return {unit: each for unit, each in spikes.times_s.items() if each.size and unit not in spikes.unusable}


def _of_intervals(spikes: Spikes, camera_step_s: float) -> list[str]:
    usable = _usable(spikes)
    # The sorter has already said that these hold several cells.
    warnings = merge_warnings(
        {unit: each for unit, each in usable.items() if spikes.labels.get(unit) != "mua"}
    )
    return warnings + frame_clock_warnings(list(usable.values()), camera_step_s)


def doubts_at_rest(spikes: Spikes, recorded: Support, camera_step_s: float) -> list[str]:
    """Those warnings that need no positions. `camera_step_s` is 0 without a camera."""
    if not recorded:
        return []
    warnings = _of_intervals(spikes, camera_step_s)
    warnings += silences_at_rest(list(_usable(spikes).values()), recorded)
    if duration_of(recorded) > MAX_TRACKED_S:
        warnings.append(
            f"The spikes span {duration_of(recorded) / 3600:.0f} hours, which is implausible for one "
            "session. If their times are not in seconds, set spike_time_unit. If some are stray, set "
            "start_s and end_s."
        )
    return warnings


def doubts(spikes: Spikes, positions: Positions, settings: ReaderSettings) -> list[str]:
    """Warnings about spikes and positions that are on one clock, with unrecorded time marked as lost."""
    usable = _usable(spikes)
    if not usable:
        return []
    trains = list(usable.values())
    warnings = _of_intervals(spikes, frame_interval_s(positions.time_s))

    # Either LED is near enough to the animal, but a placeholder for an absent one never moves.
    is_seen = np.isfinite(positions.xy).all(axis=2) & np.isfinite(positions.time_s)
    led = int(np.argmax([np.sum(np.abs(np.diff(each[:, 0])) > 0) for each in positions.xy]))
    time_s, order = np.unique(positions.time_s[is_seen[led]], return_index=True)
    if time_s.size < 2:
        return warnings
    xy = positions.xy[led, is_seen[led]][order]
    warnings += long_silences(trains, time_s, xy)
    # Where the time of recording is stated, bridged gaps outside it do not count.
    warnings += empty_gaps([each for unit, each in usable.items() if unit not in spikes.observed_s], time_s)
    return warnings + rate_warnings(trains, time_s, xy, settings)
