"""What was recorded in a session of sleep or rest."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridpipe._report.sections import Section
from gridpipe._report.text import plural
from gridpipe.space.support import duration_of

if TYPE_CHECKING:
    from gridpipe._stages.ingest import Ingest
    from gridpipe.cells.session import Session


def rest_overview(ingest: Ingest, session: Session) -> Section:
    section = Section("Recording", "recording")
    section.text(f"This is a session of sleep or rest, so it has no maps. Spikes: {ingest.spikes_format}.")
    if session.recorded:
        intervals_s = session.recorded.intervals_s
        section.text(
            f"It holds {duration_of(session.recorded):.0f} s in {plural(len(intervals_s), 'interval')}, "
            f"from {intervals_s[0, 0]:.1f} to {intervals_s[-1, 1]:.1f} s on the spikes' clock."
        )
    if session.is_tracked:
        path = session.trajectory
        section.text(
            f"The animal was tracked for {path.tracked_s[-1]:.0f} s, and moved faster than "
            f"positions.min_speed_cm_s for {path.weights_s.sum():.0f} s of them."
        )
    else:
        section.text("The animal was not tracked, so running is not told from keeping still.")
    for remark in ingest.notes:
        section.text(f"{remark[:1].upper()}{remark[1:]}")
    rows = []
    for cell in ingest.cells:
        unit = session.units[cell.unit]
        own = unit.support & session.recorded
        n_spikes = int(own.contains(unit.spikes_s).sum())
        rate_hz = n_spikes / duration_of(own) if own else None
        rows.append((cell.unit, n_spikes, round(duration_of(own)), rate_hz, cell.status))
    header = ("unit", "spikes", "recorded (s)", "rate (Hz)", "status")
    section.table(header, rows, folded="The units and their rates")
    return section
