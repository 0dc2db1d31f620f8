"""Compare the times that spikes and positions span, once both are on one clock."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.readers._clocks.timing import frame_interval_s
from gridpipe.readers._parts import Positions, Spikes
from gridpipe.readers.settings import ReaderSettings

#: With fewer spikes, a long silence says little.
_MANY_SPIKES = 1000
_MIN_UNRECORDED_S = 5.0
_MIN_OFFSET_S = 1.0
_MAX_UNTRACKED_SHARE = 0.05
_BIN_S = 0.1
_MAX_BINS = 2_000_000


@dataclass(frozen=True)
class _Firing:
    """The spikes of all units together."""

    count: int
    units: int
    first_s: float
    last_s: float
    #: The longest time between two spikes while the animal was tracked.
    longest_pause_s: float


def compare_spans(
    spikes: Spikes, positions: Positions, settings: ReaderSettings, covered: float
) -> list[str]:
    """Return warnings, and mark positions as lost where spikes were plainly not being recorded.

    `covered` is the share of the tracked time that all but a few stray spikes span.
    """
    trains = [each for unit, each in spikes.times_s.items() if each.size and unit not in spikes.unusable]
    time_s = positions.time_s[np.isfinite(positions.time_s)]
    if not trains or time_s.size < 2:
        return []
    start_s = float(time_s.min())
    end_s = float(time_s.max()) + frame_interval_s(time_s)
    firing = _firing(trains, start_s, end_s)
    unrecorded = _leave_out_unrecorded(firing, positions)
    if covered < 0.8 and not unrecorded and not spikes.observed_s:
        unrecorded = [
            f"Spikes cover only {covered:.0%} of the tracked time, so rates may be too low. Set start_s "
            "and end_s."
        ]
    untracked = _untracked(trains, firing, start_s, end_s)
    if settings.spike_pulses:
        # The clock is known, so one system just ran for longer.
        positions.notes += untracked
        return unrecorded
    shifted = _shifted(firing, start_s, end_s, settings)
    if shifted:
        positions.notes += unrecorded
        return shifted
    advice = (
        "If the tracking should last as long, check the file and position_sample_rate_hz. "
        "If not, set start_s and end_s."
    )
    return unrecorded + [f"{each} {advice}" for each in untracked]


def _firing(trains: list[Floats], start_s: float, end_s: float) -> _Firing:
    bin_s = max(_BIN_S, (end_s - start_s) / _MAX_BINS)
    fired = np.zeros(int((end_s - start_s) / bin_s) + 1, bool)
    for times_s in trains:
        inside_s = times_s[np.searchsorted(times_s, start_s) : np.searchsorted(times_s, end_s)]
        fired[((inside_s - start_s) / bin_s).astype(int)] = True
    return _Firing(
        count=sum(each.size for each in trains),
        units=len(trains),
        first_s=min(each[0] for each in trains),
        last_s=max(each[-1] for each in trains),
        longest_pause_s=bin_s * np.diff(np.flatnonzero(fired)).max(initial=1),
    )


def _leave_out_unrecorded(firing: _Firing, positions: Positions) -> list[str]:
    """A silence at either end that is far longer than any other is taken as no recording."""
    tracked_s = positions.time_s[np.isfinite(positions.xy).any(axis=(0, 2))]
    # One cell can be silent for as long as the animal rests outside its fields.
    factor = 10 if firing.units == 1 else 3
    least_s = max(_MIN_UNRECORDED_S, factor * firing.longest_pause_s)
    if firing.count < _MANY_SPIKES or tracked_s.size < 2:
        return []
    frame_s = frame_interval_s(positions.time_s)
    ends = (
        ("before the first", firing.first_s, np.less, "start_s"),
        ("after the last", firing.last_s, np.greater, "end_s"),
    )
    warnings = []
    for where, edge_s, beyond, setting in ends:
        silent_s = frame_s * np.sum(beyond(tracked_s, edge_s))
        if silent_s > least_s:
            positions.xy[:, beyond(positions.time_s, edge_s)] = np.nan
            warnings.append(
                f"{silent_s:.1f} s of tracking lie {where} spike of any unit, at {edge_s:.1f} s, and "
                "count as "
                f"not recorded. If the clocks agree, set {setting}."
            )
    return warnings


def _untracked(trains: list[Floats], firing: _Firing, start_s: float, end_s: float) -> list[str]:
    before = sum(int(np.searchsorted(each, start_s)) for each in trains)
    after = sum(each.size - int(np.searchsorted(each, end_s)) for each in trains)
    if before + after < max(20, _MAX_UNTRACKED_SHARE * firing.count):
        return []
    sides = " or ".join(side for side, count in (("before", before), ("after", after)) if count)
    return [
        f"{(before + after) / firing.count:.0%} of the spikes lie {sides} the tracking and are left "
        "out: spikes "
        f"run from {firing.first_s:.1f} to {firing.last_s:.1f} s, positions from {start_s:.1f} to "
        f"{end_s:.1f} s."
    ]


def _shifted(firing: _Firing, start_s: float, end_s: float, settings: ReaderSettings) -> list[str]:
    """Two spans of one length that start apart are likely one span on two clocks."""
    early_s, late_s = firing.first_s - start_s, firing.last_s - end_s
    shift_s = (early_s + late_s) / 2
    is_apart = min(abs(early_s), abs(late_s)) > max(_MIN_OFFSET_S, firing.longest_pause_s)
    is_alike = abs(early_s - late_s) < max(2 * firing.longest_pause_s, 0.1 * abs(shift_s))
    if not (is_apart and is_alike and early_s * late_s > 0):
        return []
    return [
        f"Spikes start and end about {abs(shift_s):.1f} s {'after' if shift_s > 0 else 'before'} the "
        "positions, "
        f"so the clocks may differ. If so, set clock_offset_s to the exact difference "
        f"(near {settings.clock_offset_s + shift_s:.1f}), or give spike_pulses and position_pulses."
    ]
