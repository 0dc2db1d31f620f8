"""A session's quality: how well it was tracked, and whether spikes and positions share a clock."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from annotated_types import Interval

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._settings.values import NUMBER, Flag, NonNegative
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions, cleaned_sessions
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
    duration_s: float = number(
        "From the first position to the last; at rest, the time in which units were recorded"
    )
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


def _at_rest(session: cells.Session) -> Quality:
    """The check of the clocks rests on spatial tuning, which a rest session cannot show."""
    from gridpipe.space.support import duration_of

    return Quality(
        duration_s=duration_of(session.recorded), n_units=len(session.units), clock_status="rest session"
    )


def run(job: Job[Parameters]) -> ClockCheck:
    settings = job.parameters
    ingest, positions = job.one(Ingest), job.one(Positions)
    session = cleaned_sessions(job)[job.session]
    input_warnings = ingest.warnings + positions.warnings
    if settings.arena.kind == "rest":
        return ClockCheck(sessions=[_at_rest(session)], scan=None, input_warnings=input_warnings)
    quality = _tracking(session.trajectory, len(session.units))
    scan = None
    status = "switched off"
    if settings.enabled:
        from gridpipe.cells.clock_check import scan_clock

        with Attempt() as attempt:
            scan = scan_clock(
                session.trajectory,
                session.units.values(),
                track=settings.arena.kind == "track",
                max_lag_s=settings.max_lag_s,
                tolerance_s=settings.tolerance_s,
            )
        status = scan.verdict if scan else attempt.status
    if scan:
        from gridpipe.cells.clock_warning import clock_warning

        quality = replace(
            quality,
            clock_start_lag_s=scan.start_lag_s,
            clock_end_lag_s=scan.end_lag_s,
            clock_margin_s=scan.margin_s,
            clock_warning=clock_warning(scan, ingest.parameters.reader, session.trajectory.start_s),
        )
    return ClockCheck(
        sessions=[replace(quality, clock_status=status)],
        scan=scan,
        input_warnings=input_warnings,
    )


STAGE = Stage(
    artifact=ClockCheck, scope="session", arenas="any", needs=(Ingest, Positions), settings=Settings, run=run
)
