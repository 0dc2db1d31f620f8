"""A session's quality: how well it was tracked, and whether spikes and positions share a clock."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from annotated_types import Interval

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._settings.values import NUMBER, Flag, NonNegative
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._store.records import Table, count, number, record, text
from gridpipe.errors import Attempt

if TYPE_CHECKING:
    from gridpipe.space.tracking import Trajectory

_REPAIRS = "Position samples that were lost, dropped or repaired, by cause"
_LAGS = "The spikes' clock minus the positions', at the first and the last position"


@record
class Settings:
    #: Look for an offset or a drift between the clocks. It warns, and never corrects.
    enabled: Flag = True
    #: The largest offset that is tried, from 20 to 600.
    max_lag_s: Annotated[float, Interval(ge=20, le=600), NUMBER] = 60.0
    #: A lag up to this is no error, as cells lead or lag by about 0.1 s. It is doubled on a track.
    tolerance_s: NonNegative = 0.25


@record
class Parameters(Settings, InArena):
    pass


@record
class Quality:
    duration_s: float = number("From the first position to the last")
    used_s: float = number("The time in which the animal was tracked, moving and inside the arena")
    mean_speed_cm_s: float = number("The mean over the used time")
    untracked_share: float = number("The share of the duration in which tracking was lost and not bridged")
    n_samples: int | None = count("Position samples")
    n_samples_lost: int | None = count(_REPAIRS)
    n_samples_out_of_order: int | None = count(_REPAIRS)
    n_samples_with_bad_time: int | None = count(_REPAIRS)
    n_samples_removed_as_jumps: int | None = count(_REPAIRS)
    n_samples_from_one_led: int | None = count(_REPAIRS)
    n_samples_bridged: int | None = count(_REPAIRS)
    n_samples_outside_arena: int | None = count(_REPAIRS)
    n_units: int | None = count("All units that were read")
    clock_status: str = text("agree, offset, drift, jump or unclear; or why the clocks were not checked")
    clock_start_lag_s: float = number(_LAGS)
    clock_end_lag_s: float = number(_LAGS)
    clock_margin_s: float = number("Half the width of the larger lag's 98 % interval")
    clock_warning: str = text("The likely error of the clocks, and the settings that mend it; else null")


@record
class ClockCheck(Artifact[Parameters]):
    stage = "clock_check"

    #: One row.
    sessions: Table[Quality]
    scan: cells.ClockScan | None
    #: Those of reading the files and of cleaning the positions.
    input_warnings: list[str]

    @property
    def quality(self) -> Quality:
        return self.sessions[0]


def _tracking(trajectory: Trajectory, n_units: int) -> Quality:
    repairs = trajectory.repairs
    declared = Quality.__annotations__
    counts: dict[str, Any] = {f"n_{name}": int(n) for name, n in repairs.items() if f"n_{name}" in declared}
    return Quality(
        duration_s=repairs["duration_s"],
        used_s=repairs["kept_s"],
        mean_speed_cm_s=float(trajectory.speed_cm_s @ trajectory.weights_s / repairs["kept_s"]),
        untracked_share=repairs["untracked_s"] / repairs["duration_s"],
        n_units=n_units,
        **counts,
    )


def _remedy(scan: cells.ClockScan, reader: dict[str, Any]) -> str:
    """The scan saw the positions after the settings in `reader`, so the new values include those."""
    if reader.get("spike_pulses"):
        return "Check that spike_pulses and position_pulses are on the clocks of these spikes and positions."
    offset = f"clock_offset_s to {reader.get('clock_offset_s', 0) + scan.start_lag_s:.2f}"
    if scan.verdict == "offset":
        return f"If the rig confirms it, set {offset} for this session, or give sync pulses."
    old_ppm = reader.get("clock_drift_ppm", 0)
    drift = f"clock_drift_ppm to {old_ppm + scan.drift_ppm * (1 + 1e-6 * old_ppm):.0f}"
    if reader.get("start_s") is not None:
        # The drift counts from the file's first position, which the window has cut off.
        return f"Check the frame rate, or set {drift}; the next run then names any offset that remains."
    return f"Check the frame rate, or set {offset} and {drift} for this session, or give sync pulses."


def _jump_warning(scan: cells.ClockScan, reader: dict[str, Any], start_s: float) -> str:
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


def _warning(scan: cells.ClockScan, reader: dict[str, Any], start_s: float) -> str:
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


def run(job: Job[Parameters]) -> ClockCheck:
    settings = job.parameters
    ingest, positions = job.one(Ingest), job.one(Positions)
    quality = _tracking(positions.trajectory, len(ingest.cells))
    scan = None
    status = "switched off"
    if settings.enabled:
        from gridpipe.cells.clock_check import scan_clock

        with Attempt() as attempt:
            scan = scan_clock(
                positions.trajectory,
                (ingest.spike_times_s[row] for row in range(len(ingest.cells))),
                track=settings.arena.track_length_cm is not None,
                max_lag_s=settings.max_lag_s,
                tolerance_s=settings.tolerance_s,
            )
        status = scan.verdict if scan else attempt.status
    if scan:
        quality = replace(
            quality,
            clock_start_lag_s=scan.start_lag_s,
            clock_end_lag_s=scan.end_lag_s,
            clock_margin_s=scan.margin_s,
            clock_warning=_warning(scan, ingest.parameters.reader, positions.trajectory.start_s),
        )
    return ClockCheck(
        sessions=[replace(quality, clock_status=status)],
        scan=scan,
        input_warnings=ingest.warnings + positions.warnings,
    )


STAGE = Stage(
    artifact=ClockCheck, scope="session", arenas="any", needs=(Ingest, Positions), settings=Settings, run=run
)
