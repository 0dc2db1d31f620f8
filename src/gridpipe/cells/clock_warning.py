"""Put an error of the clocks into words, with the settings that mend it."""

import math
from collections.abc import Mapping
from typing import Any

from gridpipe.cells.clock_check import ClockScan


def _remedy(scan: ClockScan, reader: Mapping[str, Any]) -> str:
    """The scan saw the positions after the settings in `reader`, so the new values include those."""
    if reader.get("spike_pulses"):
        return "Check that spike_pulses and position_pulses are on the clocks of these spikes and positions."
    offset = f"clock_offset_s to {reader.get('clock_offset_s', 0) + scan.start_lag_s:.2f}"
    if scan.verdict == "offset":
        return f"If the rig confirms it, set {offset} for this session, or give sync pulses."
    old_ppm = reader.get("clock_drift_ppm", 0)
    drift = f"clock_drift_ppm to {old_ppm + scan.drift_ppm * (1 + 1e-6 * old_ppm):.0f}"
    if reader.get("start_s") is not None or reader.get("keep_intervals_s"):
        # The drift counts from the file's first position, which the window has cut off.
        return f"Check the frame rate, or set {drift}; the next run then names any offset that remains."
    return f"Check the frame rate, or set {offset} and {drift} for this session, or give sync pulses."


def _jump_warning(scan: ClockScan, reader: Mapping[str, Any], start_s: float) -> str:
    """In the terms of the settings that would mend it: times on the spikes' clock, and whole offsets."""
    is_pulsed = bool(reader.get("spike_pulses"))
    offsets_s = scan.part_lag_s + (0 if is_pulsed else reader.get("clock_offset_s", 0))
    parts = zip(offsets_s, start_s + scan.part_time_s, strict=True)
    lags = ", ".join(f"{lag_s:+.1f} s at {time_s:.0f} s" for lag_s, time_s in parts if math.isfinite(lag_s))
    what = "the spikes' lag" if is_pulsed else "the clock_offset_s that fits"
    by_stretch = (
        "Give each frame's true time, or list each stretch as a session with its own start_s, end_s and "
        "clock_offset_s."
    )
    return (
        f"A clock seems to jump, as when frames are dropped or files are joined: {what} is {lags} on the "
        f"spikes' clock. Nothing was corrected. {_remedy(scan, reader) if is_pulsed else by_stretch}"
    )


def clock_warning(scan: ClockScan, reader: Mapping[str, Any], start_s: float) -> str:
    """Empty if no error was found. `reader` holds the session's settings; its path starts at `start_s`."""
    if scan.verdict == "jump":
        return _jump_warning(scan, reader, start_s)
    if scan.verdict == "offset":
        side = "later" if scan.start_lag_s > 0 else "earlier"
        finding = (
            f"The clocks seem to be offset: spikes are stamped {abs(scan.start_lag_s):.2f} s {side} than "
            f"the positions that they fit best (± {scan.margin_s:.2f} s)."
        )
    elif scan.verdict == "drift":
        finding = (
            f"The clocks seem to drift apart by {abs(scan.end_lag_s - scan.start_lag_s):.2f} s: the spikes' "
            f"lag goes from {scan.start_lag_s:+.2f} s at the start to {scan.end_lag_s:+.2f} s at the end "
            f"(± {scan.margin_s:.2f} s)."
        )
    else:
        return ""
    return f"{finding} Nothing was corrected. {_remedy(scan, reader)}"
