"""Read a session of sleep or rest. Its time comes from its spikes, and it needs no positions."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe.errors import InputError
from gridpipe.readers._clocks import timing
from gridpipe.readers._clocks.observation import keep_spikes_in
from gridpipe.readers._parts import ClockFit, Positions, Spikes
from gridpipe.readers._sense import doubts_at_rest
from gridpipe.readers._session import checked_settings, on_spike_clock
from gridpipe.readers._spike_reading import spikes_in
from gridpipe.readers._spike_signs import time_unit_warnings
from gridpipe.readers.files import find_source
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.support import Support, duration_of, time_with_spikes

_MIN_TRACKED_SHARE = 0.95


@dataclass(frozen=True, eq=False)
class RestRecording:
    spikes: Spikes
    #: None if the session names none, or if their unit is unknown.
    positions: Positions | None
    #: The time in which any unit was recorded.
    recorded: Support
    warnings: tuple[str, ...]
    clock: ClockFit | None = None


def read_rest(spikes: str, positions: str = "", *, root: Path = Path(), **settings: Any) -> RestRecording:
    """Without `positions` none are read, even if the spikes' file holds some."""
    options = checked_settings(settings)
    source = find_source(spikes, root, "spikes")
    if not positions:
        return at_rest(spikes_in(source, options, skip=()), None, options, spikes)
    position_source = find_source(positions, root, "positions")
    tracking, clock = on_spike_clock(position_source, options, root)
    units = spikes_in(source, options, position_source.files if position_source.format == "table" else ())
    if tracking.cm_per_unit is not None:
        return at_rest(units, tracking, options, spikes, clock)
    units.warnings.append(
        f"The positions in {positions} have no known unit, and a rest session has no arena to scale them by. "
        "The session counts as untracked, so running is not told from keeping still. Set position_unit or "
        "pixels_per_m, or empty the positions cell."
    )
    return at_rest(units, None, options, spikes)


def at_rest(
    units: Spikes,
    tracking: Positions | None,
    options: ReaderSettings,
    source: str,
    clock: ClockFit | None = None,
) -> RestRecording:
    """Cut the spikes to the session's time, and test them for sense. Errors name the `source`.

    The positions decide nothing about which spikes or which time count.
    """
    options = timing.within_intervals(options)
    # This comes first, since a window in seconds would keep too few spikes in another unit to tell.
    warnings = [*units.warnings, *time_unit_warnings(list(units.times_s.values()))]
    try:
        if tracking:
            timing.check_overlap(units, tracking, options)
        _cut(units, tracking, options)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    recorded = time_with_spikes(
        (times_s, Support(units.observed_s[unit]) if unit in units.observed_s else Support.everything())
        for unit, times_s in units.times_s.items()
        if unit not in units.unusable
    )
    warnings += doubts_at_rest(units, recorded, timing.frame_interval_s(tracking.time_s) if tracking else 0.0)
    if tracking:
        warnings += [*tracking.warnings, *_short_tracking(tracking, recorded)]
    if not units.times_s:
        warnings.append("The session has no units.")
    elif not recorded:
        warnings.append(
            "The session holds no recorded time, because its units have too few usable spikes. "
            "Check the spikes' file and the units' observation intervals."
        )
    return RestRecording(units, tracking, recorded, tuple(warnings), clock)


def _cut(units: Spikes, tracking: Positions | None, options: ReaderSettings) -> None:
    if options.start_s is None and options.end_s is None:
        return
    ends_s = [time_s for each in units.times_s.values() for time_s in (*each[:1], *each[-1:])]
    start_s, end_s = options.window_s
    if tracking:
        timing.cut_to_window(units, tracking, options)
    else:
        timing.cut_spikes(units, start_s, end_s)
        units.notes.append(f"Only the window from {start_s:g} to {end_s:g} s is used.")
    if options.keep_intervals_s:
        keep_spikes_in(units, Support(options.keep_intervals_s))
        units.notes.append("Only the time in keep_intervals_s is used.")
    if ends_s and not any(each.size for each in units.times_s.values()):
        setting = "keep_intervals_s" if options.keep_intervals_s else "start_s and end_s"
        raise InputError(
            f"no spike lies in the time that is kept. The spikes run from {min(ends_s):g} to "
            f"{max(ends_s):g} s. Correct {setting}, or spike_time_unit."
        )


def _short_tracking(tracking: Positions, recorded: Support) -> list[str]:
    first_s, last_s = np.nanmin(tracking.time_s), np.nanmax(tracking.time_s)
    tracked_s = duration_of(recorded & Support([[first_s, last_s]]))
    if tracked_s >= _MIN_TRACKED_SHARE * duration_of(recorded):
        return []
    return [
        f"The positions run from {first_s:.1f} to {last_s:.1f} s, which covers only "
        f"{tracked_s / duration_of(recorded):.0%} of the time with spikes. In the remaining time, running "
        "cannot be told from keeping still. Set start_s and end_s, or clock_offset_s if the clocks differ."
    ]
