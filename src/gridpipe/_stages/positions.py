"""Clean, align and speed-filter a session's positions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from annotated_types import Interval

from gridpipe import cells, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.project import SheetRow
from gridpipe._engine.stage import Context, InArena, Need, Stage
from gridpipe._settings.arena import ArenaSettings
from gridpipe._settings.values import (
    NUMBER,
    WORD,
    NonNegative,
    Positive,
    Text,
)
from gridpipe._settings.words import plain_number
from gridpipe._stages.base.sites import ImposedSites, site_of
from gridpipe._stages.ingest import Ingest, RawPositions
from gridpipe._store.records import record, stored_as, taken_from
from gridpipe.errors import InputError
from gridpipe.space.site import Site, tetrode_name


@record
class Settings:
    #: auto centres positions whose unit is known, and fits others to the arena.
    align: Annotated[Literal["auto", "fit", "center", "none"], WORD] = "auto"
    #: Time and spikes at or below this speed are left out. 0 keeps all.
    min_speed_cm_s: NonNegative = 2.0
    #: A faster step is a jump of the tracker.
    max_speed_cm_s: Positive = 250.0
    #: Longer gaps in the tracking are left out, not interpolated.
    max_gap_s: NonNegative = 1.0
    #: A column of the sheet. Sessions with the same value in it take the alignment of the first of them.
    shared_frame: Text | None = None
    #: How far the walls are turned anticlockwise in the positions. Path and head direction are turned back.
    tilt_deg: Annotated[float, Interval(ge=-180, le=180), NUMBER] = 0.0
    #: A column of the sheet with each session's tilt_deg, for several rigs. Where empty, tilt_deg holds.
    tilt_column: Text | None = None


@record
class Parameters(Settings, InArena):
    #: The session whose alignment is used; empty without a shared frame.
    frame: str = ""
    #: That session's arena.
    frame_arena: ArenaSettings | None = None


@record
class Positions(Artifact[Parameters]):
    stage = "positions"

    #: None for a rest session without tracking. Code that needs it reads `trajectory`.
    cleaned: space.Trajectory | None = stored_as("trajectory")
    warnings: list[str]
    #: The session that defines the shared frame, which names itself; empty without a shared frame.
    frame: str = ""

    @property
    def trajectory(self) -> space.Trajectory:
        if self.cleaned is None:
            raise InputError(f"session {self.session} is a rest session without tracking, so it has no path.")
        return self.cleaned


def cleaned_sessions(job: Job[Any]) -> dict[str, cells.Session]:
    """Load the job's sessions, by name. A stage that uses their sites needs `ImposedSites` as parameters."""
    ingests = job.by_session(Ingest)
    sites = job.parameters if isinstance(job.parameters, ImposedSites) else None
    # Only the job of a group is told its animal, so that renaming one reruns no session.
    animal = job.of[0] if len(job.of) == 2 else ""
    return {
        name: _session(ingests[name], each, animal, sites) for name, each in job.by_session(Positions).items()
    }


def _session(ingest: Ingest, positions: Positions, animal: str, sites: ImposedSites | None) -> cells.Session:
    from gridpipe._stages.base.arenas import arena_of
    from gridpipe.cells.unit import Unit, UnitId
    from gridpipe.space.support import Support, from_observed, observed_share

    name = ingest.session
    is_rest = positions.parameters.arena.kind == "rest"
    units = []
    for row, cell in enumerate(ingest.cells):
        support = from_observed(ingest.observed_s[row])
        # At rest the positions say nothing about which time counts.
        if not is_rest and observed_share(positions.trajectory, support) == 1:
            support = Support.everything()
        site = taken_from(cell, Site)
        if sites:
            site = site_of(name, cell.unit, site, sites)
        unit = Unit(
            id=UnitId(name, cell.unit),
            support=support,
            site=replace(site, tetrode=tetrode_name(site.tetrode)),
            _read_spikes=partial(ingest.spike_times_s.__getitem__, row),
        )
        units.append(unit)
    session = cells.Session(name, animal, arena_of(positions.parameters.arena), units)
    session.is_tracked = positions.cleaned is not None
    if session.is_tracked:
        session.trajectory = positions.trajectory
    if ingest.recorded_s is not None:
        session.recorded = Support(ingest.recorded_s)
    return session


def clean(
    raw: RawPositions, source: str, parameters: Parameters, first: RawPositions | None = None
) -> space.Trajectory:
    """Errors name the `source` file.

    `first` holds the positions of the session `parameters.frame`. Without them the path is aligned alone.
    """
    if not raw.has_y and parameters.arena.shape == "circular_track":
        raise InputError(
            f"{source}: found x and no y, which a circular_track needs. Set y_column. If x is the distance "
            "or the angle along the ring, make the arena a track whose length_cm is the circumference."
        )
    if not raw.has_y and parameters.arena.kind == "open":
        raise InputError(
            f"{source}: found x and no y, which an open field needs. Set y_column, or make the arena a track."
        )
    try:
        if first is None:
            return _clean(raw, parameters)
        return _clean_in_frame(raw, first, parameters)
    except InputError as error:
        aside = " A rest session also runs without positions." if parameters.arena.kind == "rest" else ""
        raise InputError(f"{source}: {error}{aside}") from None


def _clean(
    raw: RawPositions, parameters: Parameters, alignment: space.Alignment | None = None
) -> space.Trajectory:
    from gridpipe._stages.base.arenas import arena_of
    from gridpipe.space.tracking import clean_positions

    return clean_positions(
        raw.time_s,
        raw.xy,
        arena_of(parameters.arena),
        cm_per_unit=raw.cm_per_unit,
        direction_deg=raw.direction_deg,
        align=parameters.align,
        alignment=alignment,
        min_speed_cm_s=parameters.min_speed_cm_s,
        max_speed_cm_s=parameters.max_speed_cm_s,
        max_gap_s=parameters.max_gap_s,
        tilt_deg=parameters.tilt_deg,
    )


def _clean_in_frame(raw: RawPositions, first: RawPositions, parameters: Parameters) -> space.Trajectory:
    if _coordinates(raw) != _coordinates(first):
        raise InputError(
            f"these positions ({_coordinates(raw)}) cannot share a frame with those of session "
            f"{parameters.frame} ({_coordinates(first)}). Give both the same position_unit, pixels_per_m and "
            f"flip_y, or different values in the column {parameters.shared_frame}."
        )
    try:
        defining = _clean(first, replace(parameters, arena=parameters.frame_arena or parameters.arena))
    except InputError as error:
        raise InputError(f"its frame is that of session {parameters.frame}, where {error}") from None
    return _clean(raw, parameters, defining.alignment)


def _coordinates(raw: RawPositions) -> str:
    """All that must agree for one alignment to suit two files."""
    scale = f"{raw.cm_per_unit:.6g} cm a unit" if raw.cm_per_unit else "an unknown unit"
    flip = "y flipped" if raw.flipped_y else "y not flipped"
    return f"{scale}, {flip if raw.has_y else 'no y'}"


def _own_tilt_deg(session: SheetRow, column: str | None) -> float | None:
    value = session.value_in(column, "positions.tilt_column", {}) if column else ""
    if not value:
        return None
    with suppress(ValueError):
        if abs(tilt_deg := float(plain_number(value))) <= 180:
            return tilt_deg
    raise InputError(
        f"session {session.name} has {value} in the sheet's column {column}, which positions.tilt_column "
        "names. Give degrees from -180 to 180, or leave it empty."
    )


def _choose(context: Context) -> Parameters:
    session, parameters = context.session, context.fill(Parameters)
    first = context.project.first_in_frame(session)
    tilt_deg = _own_tilt_deg(first or session, parameters.tilt_column)
    if tilt_deg is not None:
        parameters = replace(parameters, tilt_deg=tilt_deg)
    if first is None:
        return parameters
    if _own_tilt_deg(session, parameters.tilt_column) not in (None, parameters.tilt_deg):
        raise InputError(
            f"session {session.name} shares the frame of {first.name}, but has another tilt in the sheet's "
            f"column {parameters.tilt_column}. Give both the same tilt, or each its own frame."
        )
    return replace(parameters, frame=first.name, frame_arena=context.project.settings.arenas[first.arena])


def _frame_needs(context: Context) -> Iterator[Need]:
    first = context.project.first_in_frame(context.session)
    if first and first.name != context.session.name:
        yield Need(Ingest, [context.session, first])


def run(job: Job[Parameters]) -> Positions:
    ingests = job.by_session(Ingest)
    ingest = ingests.pop(job.session)
    if ingest.tracking is None:
        return Positions(warnings=[])
    frame = job.parameters.frame
    first = ingests[frame].positions if ingests else None
    source = ingest.parameters.positions or ingest.parameters.spikes
    trajectory = clean(ingest.positions, source, job.parameters, first)
    return Positions(cleaned=trajectory, warnings=list(trajectory.warnings), frame=frame)


STAGE = Stage(
    artifact=Positions,
    scope="session",
    arenas="any",
    needs=(Ingest,),
    more_needs=_frame_needs,
    settings=Settings,
    choose=_choose,
    run=run,
)
