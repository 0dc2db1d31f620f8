"""Bring a session's positions onto the spikes' clock by sync pulses, and say what was done."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._clocks.clock_fit import ClockFit, Jumps, fit_clock, fit_frames, on_spike_clock
from gridpipe.readers._clocks.pulse_matching import Hint, Pairs, match_frames, match_pulses
from gridpipe.readers._clocks.pulse_reading import Pulses, pulses_in_column, read_pulses
from gridpipe.readers._clocks.timing import frame_interval_s
from gridpipe.readers._parts import Positions
from gridpipe.readers.files import Source
from gridpipe.readers.pulse_files import TtlFolder, column_in, find_pulses, names_frames
from gridpipe.readers.settings import ReaderSettings

_MIN_TOLERANCE_S = 0.05


def synchronise(positions: Positions, source: Source, settings: ReaderSettings, root: Path) -> ClockFit:
    """Change `positions`, whose times are still the files' own."""
    ours, theirs = _read_both(positions, source, settings, root)
    origin_s = float(positions.time_s[np.isfinite(positions.time_s)].min())
    is_hinted = "clock_offset_s" in settings.model_fields_set
    hint = Hint(settings.clock_offset_s, origin_s) if is_hinted else None
    try:
        _require_one_clock(positions.time_s, theirs.time_s)
        if names_frames(settings.position_pulses or ""):
            pairs = match_frames(ours.time_s, theirs.time_s, hint)
            fit = fit_frames(pairs, origin_s)
            positions.warnings += _hidden_drops(pairs, ours.time_s, theirs.time_s)
        else:
            frame_s = frame_interval_s(positions.time_s)
            tolerance_s = max(_MIN_TOLERANCE_S, 1.5 * frame_s)
            matched = match_pulses(ours.time_s, theirs.time_s, tolerance_s, hint)
            pairs = _until(matched, settings.end_s)
            fit, jumps = fit_clock(pairs, origin_s, frame_s, tolerance_s)
            _leave_out(jumps, positions, fit, pairs.regular)
            _leave_out_the_end(matched, pairs.spike_s.size, positions, fit, tolerance_s)
    except InputError as error:
        raise InputError(f"{settings.spike_pulses} and {settings.position_pulses}: {error}") from None
    positions.time_s = on_spike_clock(fit, positions.time_s)
    positions.notes += [*ours.notes, *theirs.notes, _summary(fit, pairs, ours, theirs)]
    positions.warnings += [*ours.warnings, *theirs.warnings, *pairs.warnings]
    positions.warnings += _poor_cover(positions.time_s, pairs, settings)
    return fit


def _read_both(
    positions: Positions, source: Source, settings: ReaderSettings, root: Path
) -> tuple[Pulses, Pulses]:
    named = settings.position_pulses or ""
    column = column_in(named)
    sources = [find_pulses(settings.spike_pulses or "", root)]
    if names_frames(named):
        theirs = Pulses(np.unique(positions.time_s[np.isfinite(positions.time_s)]))
    elif column is None:
        sources.append(find_pulses(named, root))
        theirs = read_pulses(sources[1], settings)
    elif source.format in ("table", "matlab") and len(source.files) == 1:
        theirs = pulses_in_column(source.files[0], column, positions.time_s, settings)
    else:
        raise InputError(
            f"position_pulses names a column, but {source.files[0]} is not one table. Give a file of times."
        )
    if settings.pulse_line and not any(isinstance(each, TtlFolder) for each in sources):
        raise InputError(f"pulse_line is for Open Ephys folders, and {sources[0]} is not one. Remove it.")
    return read_pulses(sources[0], settings), theirs


def _require_one_clock(time_s: Floats, pulse_s: Floats) -> None:
    time_s = time_s[np.isfinite(time_s)]
    if pulse_s.size < 2 or pulse_s[0] > time_s.max() or pulse_s[-1] < time_s.min():
        raise InputError(
            f"position_pulses run from {pulse_s[0]:.3f} to {pulse_s[-1]:.3f} s, and the positions from "
            f"{time_s.min():.3f} to {time_s.max():.3f} s. Give the pulses in seconds on the positions' clock."
        )
    # A stray time is followed by the old clock again, and a clock that was set back is not.
    run = 10
    for row in np.flatnonzero(np.diff(time_s) < -run * frame_interval_s(time_s))[:1000]:
        before_s, after_s = time_s[max(0, row - run) : row + 1], time_s[row + 1 : row + 1 + run]
        if np.median(after_s) < np.median(before_s) and min(before_s.size, after_s.size) >= run:
            raise InputError(
                f"the positions' clock goes back from {time_s[row]:.3f} to {time_s[row + 1]:.3f} s, so a "
                "pulse's time could mean two moments. Split the positions and their pulses there."
            )


def _until(pairs: Pairs, end_s: float | None) -> Pairs:
    """What the clock does after the window does not matter, unless too few pulses precede it."""
    count = pairs.spike_s.size if end_s is None else np.searchsorted(pairs.spike_s, end_s)
    if count < 10:
        return pairs
    return replace(pairs, spike_s=pairs.spike_s[:count], position_s=pairs.position_s[:count])


def _leave_out(jumps: Jumps, positions: Positions, fit: ClockFit, regular: bool) -> None:
    """Between the two pulses around a jump, it is not known which clock a position is on."""
    if not jumps.size_s.size:
        return
    before_s = on_spike_clock(fit, jumps.between_s[0])[0]
    first = f"by {jumps.size_s[0]:.3f} s after {before_s:.1f} s on the spikes' clock"
    if regular:
        raise InputError(
            f"the offset between the clocks jumps {first}, or by whole periods more, which regular pulses "
            "cannot tell. Set end_s before the jump, or split the positions and their pulses there."
        )
    begun = np.searchsorted(jumps.between_s[:, 0], positions.time_s, "left")
    ended = np.searchsorted(jumps.between_s[:, 1], positions.time_s, "right")
    positions.xy[:, begun > ended] = np.nan
    positions.warnings.append(
        f"The offset between the clocks jumps at {jumps.size_s.size} places, first {first}. The pulses were "
        f"followed, and {np.sum(begun > ended)} samples around the jumps count as lost."
    )


def _leave_out_the_end(
    matched: Pairs, n_used: int, positions: Positions, fit: ClockFit, tolerance_s: float
) -> None:
    """If the clock jumps before the first pulse after the window, later positions would be drawn into it."""
    following = slice(n_used, n_used + 1)
    jump_s = matched.spike_s[following] - on_spike_clock(fit, matched.position_s[following])
    if np.any(np.abs(jump_s) > tolerance_s):
        positions.xy[:, positions.time_s > matched.position_s[n_used - 1]] = np.nan
        positions.warnings.append(
            f"The offset between the clocks jumps by {jump_s[0]:.3f} s after the window's last pulse, at "
            f"{matched.spike_s[n_used - 1]:.1f} s. Later samples count as lost."
        )


def _hidden_drops(pairs: Pairs, pulse_s: Floats, frame_s: Floats) -> list[str]:
    """Frames that are timed by their count do not show where one was dropped."""
    spare = np.sum(pulse_s > pairs.spike_s[-1])
    intervals_s = np.diff(frame_s)
    if not spare or intervals_s.max() > 1.5 * intervals_s.min():
        return []
    return [
        f"{spare} pulses follow the last frame. If frames were dropped, later ones are up to "
        f"{spare * np.median(intervals_s):.2g} s early; give the camera's own times as frame_times."
    ]


def _poor_cover(time_s: Floats, pairs: Pairs, settings: ReaderSettings) -> list[str]:
    start_s = -np.inf if settings.start_s is None else settings.start_s
    end_s = np.inf if settings.end_s is None else settings.end_s
    used_s = time_s[(time_s >= start_s) & (time_s < end_s)]
    covered = np.sum((used_s >= pairs.spike_s[0]) & (used_s <= pairs.spike_s[-1]))
    if covered >= used_s.size / 2:
        return []
    return [
        f"The matched pulses span only {covered / used_s.size:.0%} of the tracked time, from "
        f"{pairs.spike_s[0]:.1f} to {pairs.spike_s[-1]:.1f} s. Beyond them the drift is extrapolated."
    ]


def _summary(fit: ClockFit, pairs: Pairs, ours: Pulses, theirs: Pulses) -> str:
    summary = (
        f"Sync pulses give an offset of {fit.offset_s:.4f} s and a drift of {fit.drift_ppm:.1f} ppm. "
        f"{fit.pulse_s.size} pulses of {ours.time_s.size} (spikes) and {theirs.time_s.size} (positions) were "
        f"matched {pairs.basis}. The largest residual is {1e3 * np.abs(fit.residual_s).max():.1f} ms."
    )
    if not fit.followed_s.any():
        return summary
    left_ms = 1e3 * np.abs(fit.residual_s - fit.followed_s).max()
    return f"{summary} The times follow the pulses and not the line, which leaves {left_ms:.1f} ms."
