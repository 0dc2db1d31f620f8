"""A session's path, and all that was done to it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._report.packing import coordinates, evenly, to_json
from gridpipe._report.sections import Section
from gridpipe._report.text import shown
from gridpipe.plots.chart import SIDE, Chart, finite_range, span
from gridpipe.space.arena import Arena
from gridpipe.space.tracking import Trajectory

if TYPE_CHECKING:
    from gridpipe._stages.ingest import Ingest
    from gridpipe._stages.laps import TrackLaps
    from gridpipe._stages.positions import Positions
    from gridpipe._stages.ratemaps import Ratemaps

_REPAIRS = {
    "duration_s": "Duration (s)",
    "untracked_s": "Not tracked, and left out with its spikes (s)",
    "kept_s": "Used: tracked, moving and inside the arena (s)",
    "samples": "Position samples",
    "samples_lost": "Lost by the tracker",
    "samples_out_of_order": "Out of order, and sorted",
    "samples_with_bad_time": "Dropped for a missing or repeated time",
    "samples_removed_as_jumps": "Removed as jumps or reflections",
    "samples_from_one_led": "Taken from one LED",
    "samples_bridged": "Interpolated in short gaps",
    "samples_outside_arena": "Outside the arena, and left out",
}
_PATH_POINTS = 15_000
_WIDE = (1000, 170)
_ALIGNMENTS = {"fit": "fitted to the arena", "center": "centred", "none": "taken as they are"}


def _begin(ingest: Ingest, positions: Positions) -> Section:
    raw = ingest.positions
    alignment = positions.trajectory.alignment
    is_borrowed = positions.frame not in ("", positions.session)
    aligned = f"put in the frame of {positions.frame}" if is_borrowed else _ALIGNMENTS[alignment.method]
    section = Section("Tracking", "tracking")
    section.text(
        f"Spikes: {ingest.spikes_format}. Positions: {raw.format}, unit {raw.unit}, "
        f"y {'flipped' if raw.flipped_y else 'not flipped'}. "
        f"They were {aligned}, at {shown(alignment.cm_per_unit, 4)} cm a unit "
        f"and turned by {alignment.rotation_deg + 0:.1f}°."
    )
    if positions.parameters.arena.shape == "circular_track":
        section.text(
            f"The ring is cut at {(180 - alignment.rotation_deg) % 360:.0f}° (the arena's seam_deg)."
        )
    return section


def _thinned(points: Floats) -> Floats:
    """Fewer rows. A stretch that held a break, as NaN, still does."""
    starts = evenly(len(points), _PATH_POINTS)
    has_break = np.logical_or.reduceat(np.isnan(points).any(axis=1), starts)
    return np.where(has_break[:, None], np.nan, points[starts])


def packed_path(trajectory: Trajectory) -> str:
    """JSON of the path that every unit's spikes are drawn on."""
    kept = evenly(len(trajectory.xy_cm), _PATH_POINTS)
    breaks_before = np.cumsum(np.append(0, ~trajectory.joined))[kept]
    path_cm = np.insert(trajectory.xy_cm[kept], np.flatnonzero(np.diff(breaks_before)) + 1, np.nan, axis=0)
    return to_json({"x": coordinates(path_cm[:, 0]), "y": coordinates(path_cm[:, 1])})


def _recorded(ingest: Ingest) -> Chart:
    raw = ingest.positions
    x, y = raw.xy[0][evenly(len(raw.xy[0]), _PATH_POINTS)].T
    unit = "file's unit" if raw.unit == "unknown" else raw.unit
    ranges = np.array([finite_range(x), finite_range(y)])
    half = 0.53 * np.ptp(ranges, axis=1).max() or 1
    x_limits, y_limits = ((middle - half, middle + half) for middle in ranges.mean(axis=1))
    return Chart("As recorded", x_limits, y_limits, (f"x ({unit})", f"y ({unit})")).line(x, y, "trace")


def _speed(positions: Positions) -> Chart:
    speed_cm_s, slowest_cm_s = positions.trajectory.speed_cm_s, positions.parameters.min_speed_cm_s
    limits = (0, max(np.quantile(speed_cm_s, 0.999), 2 * slowest_cm_s, 1))
    shares = 100 * np.histogram(speed_cm_s, 50, limits)[0] / speed_cm_s.size
    labels = ("speed (cm/s)", "samples (%)")
    chart = Chart("Speed; left of the line is not used", limits, span(shares, 0), labels, (SIDE, SIDE))
    return chart.bars(shares, "blue").marks(slowest_cm_s)


def _runs(trajectory: Trajectory, laps: TrackLaps) -> Chart:
    time_s, x_cm = trajectory.time_s, trajectory.xy_cm[:, 0]
    directions = np.zeros(x_cm.size)
    for first, last, direction in laps.runs:
        directions[first:last] = direction
    forth, back = (np.sum(laps.runs[:, 2] == direction) for direction in (1, -1))
    title = f"{forth} runs in direction +1 (blue), and {back} in direction -1 (orange)"
    chart = Chart(title, span(time_s), span(x_cm), ("time from the start (s)", "position (cm)"), _WIDE)
    is_after_break = np.append(False, ~trajectory.joined)
    for direction, style in ((0, "grey"), (1, "blue"), (-1, "orange")):
        own_cm = np.where((directions == direction) & ~is_after_break, x_cm, np.nan)
        points = _thinned(np.column_stack([time_s, own_cm]))
        chart.line(points[:, 0], points[:, 1], style)
    return chart


def _pulses(section: Section, ingest: Ingest) -> None:
    fit = ingest.pulse_fit
    if fit is None:
        return
    caption = (
        f"Each sync pulse's time on the spikes' clock, minus what an offset of {fit.offset_s:.4f} s and a "
        f"drift of {fit.drift_ppm:.1f} ppm predict. The line is what was corrected besides."
    )
    kept = evenly(fit.pulse_s.size, _PATH_POINTS)
    pulse_s, residual_ms = fit.pulse_s[kept], 1e3 * fit.residual_s[kept]
    labels = ("time on the positions' clock (s)", "residual (ms)")
    # Rounding errors are not blown up to look like a misfit.
    chart = Chart("Sync pulses", span(pulse_s), span(residual_ms, -1, 1), labels, _WIDE)
    chart.dots(pulse_s, residual_ms, "small").line(pulse_s, 1e3 * fit.followed_s[kept], "orange")
    section.charts(caption, chart)


def _repairs(section: Section, ingest: Ingest, positions: Positions, *more: tuple[str, int]) -> None:
    section.add("heading", text="What was repaired or dropped")
    for remark in ingest.notes:
        section.text(f"{remark[:1].upper()}{remark[1:]}")
    amounts = [(label, round(positions.trajectory.repairs[name])) for name, label in _REPAIRS.items()]
    section.table(("what", "amount"), [*amounts, *more])


def track_overview(ingest: Ingest, positions: Positions, laps: TrackLaps) -> Section:
    section = _begin(ingest, positions)
    section.charts("Runs from end to end. Grey stretches are not used.", _runs(positions.trajectory, laps))
    section.charts(
        "The path as it was recorded, and the running speed.", _recorded(ingest), _speed(positions)
    )
    _pulses(section, ingest)
    _repairs(section, ingest, positions)
    return section


def open_field_overview(ingest: Ingest, positions: Positions, ratemaps: Ratemaps, arena: Arena) -> Section:
    section = _begin(ingest, positions)
    bins = ratemaps.occupancy
    time_s = np.where(bins.time_s > 0, bins.time_s, np.nan)
    caption = f"The animal entered {ratemaps.coverage:.0%} of the arena's bins; the others are white."
    cleaned = Chart.plane("Cleaned and aligned", 0.53 * arena.size_cm).layer("path", style="trace")
    coverage = Chart.plane("Coverage", np.array(time_s.shape[::-1]) * bins.bin_cm / 2)
    coverage.map(time_s, 0, np.nanquantile(time_s, 0.99), "time (s)")
    section.charts(caption, _recorded(ingest), cleaned.outline(arena.outline_cm), coverage, _speed(positions))
    _pulses(section, ingest)
    untracked = sum(cell.n_spikes_untracked for cell in ratemaps.cells)
    _repairs(section, ingest, positions, ("Spikes outside tracked time, and left out", untracked))
    return section
