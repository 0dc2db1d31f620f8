"""Compare what a file states about itself with what it holds."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.readers._frames import are_frame_numbers
from gridpipe.readers._parts import Spikes
from gridpipe.readers.settings import ReaderSettings

RATE_TOLERANCE = 0.01
#: Fewer steps than this do not give a rate, since single stamps jitter.
_MIN_STEPS = 50
#: Stamps may stray this far from their frame numbers before it matters to a map.
_MAX_STRAY_S = 0.25
_REJECTIONS = {"noise", "artifact", "artefact", "bad", "rejected"}


def listed_units(units: list[str]) -> str:
    more = f" and {len(units) - 5} more" if len(units) > 5 else ""
    return f"unit{'s' * (len(units) > 1)} {', '.join(units[:5])}{more}"


def stated_number(text: str | None) -> float | None:
    """The positive number that a header's value starts with, if there is one."""
    try:
        value = float((text or "").split()[0])
    except (ValueError, IndexError):
        return None
    return value if 0 < value < np.inf else None


def rate_doubts(path: Path, time_s: Floats, stated_hz: float | None, field: str) -> list[str]:
    steps_s = np.diff(time_s)
    steps_s = steps_s[steps_s > 0]
    if not stated_hz or steps_s.size < _MIN_STEPS:
        return []
    # Dropped frames spoil the mean of all steps, and stamps that come in bursts that of the ordinary ones.
    own_hz = 1 / steps_s[steps_s < 1.5 * np.median(steps_s)].mean()
    if min(abs(each / stated_hz - 1) for each in (own_hz, 1 / steps_s.mean())) <= RATE_TOLERANCE:
        return []
    return [
        f"{path.name} states a {field} of {stated_hz:g} Hz, but its times advance at {own_hz:.4g} Hz. "
        "The times were used. If they are wrong, set position_time_unit or frame_times."
    ]


def counter_doubts(path: Path, frames: Floats, time_s: Floats) -> list[str]:
    """Warn if the frame numbers skip where the times do not, as when times were made from row numbers."""
    known = np.isfinite(frames) & np.isfinite(time_s)
    frames, time_s = frames[known], time_s[known]
    if frames.size < _MIN_STEPS or not are_frame_numbers(frames):
        return []
    steps, steps_s = np.diff(frames), np.diff(time_s)
    is_skip = steps > 1.5 * np.median(steps)
    period_s = np.median(steps_s / steps)
    expected_s = steps[is_skip] * period_s
    lacking_s = (expected_s - steps_s[is_skip])[steps_s[is_skip] < 0.75 * expected_s].sum()
    if lacking_s <= _MAX_STRAY_S:
        return []
    return [
        f"The frame numbers of {path.name} skip {lacking_s:.3g} s that its times do not skip. The times "
        "were used. If frames were dropped, later positions are too early; give true times in frame_times."
    ]


def late_spike_doubts(name: str, last_s: float, end_s: float, source: str, slack_s: float) -> list[str]:
    if last_s <= end_s + slack_s:
        return []
    return [
        f"The spikes of {name} run to {last_s:.6g} s, but {source} ends the recording at {end_s:.6g} s. "
        "Check that the files belong together, and set spike_sample_rate_hz if the rate is wrong."
    ]


def verdict_doubts(
    name: str, spikes: Spikes, unread: Mapping[str, Mapping[str, str]], settings: ReaderSettings
) -> list[str]:
    """Warn of columns that were not read, by column and unit, if they reject units that are kept."""
    if settings.keep_labels and (spikes.labels or settings.keep_labels == ["all"]):
        return []
    doubts = []
    for column, by_unit in unread.items():
        rejected = [
            unit
            for unit in spikes.times_s
            if by_unit.get(unit, "").lower() in _REJECTIONS and spikes.labels.get(unit) != "noise"
        ]
        if rejected:
            doubts.append(
                f"The column {column} of {name} rejects {listed_units(rejected)}, but it is not read as a "
                "label. Exclude them in the table of units, or set keep_labels: all to keep every unit."
            )
    return doubts
