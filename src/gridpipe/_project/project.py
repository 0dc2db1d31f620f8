"""Everything that a project folder says, validated in one pass."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridpipe._numerics.limits import MAX_BINS_PER_SIDE, MAX_TRACK_BINS, MIN_BINS_PER_SIDE
from gridpipe._project.config import CONFIG, overlay, read_config
from gridpipe._project.frames import first_in_frames
from gridpipe._project.lab_tables import BySession, EpochRow, UnitRow, read_lab_table
from gridpipe._project.references import find_references, mixed_animals
from gridpipe._project.settings import Config, Settings
from gridpipe._project.sheet import Session, find_name, read_sheet, sheet_warnings
from gridpipe._settings.arena import ArenaSettings
from gridpipe._settings.section import describe
from gridpipe._settings.words import key_of, suggestion
from gridpipe._stages import (
    comparisons,
    field_shuffles,
    laps,
    modules,
    papers,
    positions,
    ratemaps,
    spike_scores,
)
from gridpipe._store.names import name_problem
from gridpipe.errors import InputError

#: Of these formats' bytes, nearly all are waveforms or pixels, which are never loaded.
_BULKY = re.compile(r"\.(nvt|nwb|\d+)$")


@dataclass
class Project:
    root: Path
    settings: Settings
    #: In the sheet's order. Rows with a problem are absent.
    sessions: dict[str, Session] = field(default_factory=dict)
    units: BySession = field(default_factory=dict)
    epochs: BySession = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    #: For each session in a shared frame, the name of the session that defines it.
    frames: dict[str, str] = field(default_factory=dict)
    #: For each session in a group that is compared, the name of the group's reference.
    references: dict[str, str] = field(default_factory=dict)

    #: Whether the report shows the papers' figures.
    wants_papers: bool = False
    _input_mb: dict[str, float] = field(default_factory=dict)

    def input_mb(self, session: Session) -> float:
        """The size of a session's raw files, by which its jobs are sized."""
        if session.name not in self._input_mb:
            paths = [self.root / each for each in session.files if (self.root / each).exists()]
            sizes = [path.stat().st_size * (0.1 if _BULKY.search(path.name) else 1) for path in paths]
            self._input_mb[session.name] = sum(sizes) / 1e6
        return self._input_mb[session.name]

    def sheet_warnings(self) -> dict[str, list[str]]:
        return sheet_warnings(self.sessions.values())

    def is_track(self, session: Session) -> bool:
        return self.settings.arenas[session.arena].track_length_cm is not None

    def first_in_frame(self, session: Session) -> Session | None:
        """The session whose alignment this one takes, perhaps itself; None without a shared frame."""
        return self.sessions[self.frames[session.name]] if session.name in self.frames else None

    @cached_property
    def groups(self) -> dict[tuple[str, str], list[Session]]:
        """The sessions of each animal and arena, by name, so that the order of the rows does not matter."""
        groups: dict[tuple[str, str], list[Session]] = {}
        for name in sorted(self.sessions):
            session = self.sessions[name]
            groups.setdefault((session.animal, session.arena), []).append(session)
        return dict(sorted(groups.items()))

    def imposed(self, session: Session, column: str) -> dict[str, Any]:
        """What the table of units says in one column, by unit."""
        return {row["unit"]: row[column] for row in self.units.get(session.name, []) if column in row}


def load_project(
    root: Path, overrides: Mapping[str, Any] | None = None, *, read_file: bool = True
) -> Project:
    """Never raises for a user's mistake: all of them are listed in `problems`."""
    path = root / CONFIG
    problems: list[str] = []
    try:
        if not path.is_file() and not overrides:
            raise InputError(
                f"{path} does not exist, so this is no project folder. Create one with `gridpipe init`."
            )
        given = overlay(read_config(path) if read_file and path.is_file() else {}, overrides or {})
    except InputError as error:
        return Project(root, Config(), problems=[str(error)])
    settings = _valid_part(given, f"{path}" if read_file else "config", problems)
    project = Project(
        root, settings, problems=problems, wants_papers=settings.section(papers.Settings).enabled
    )
    _check_arenas(project)
    try:
        found: list[str] = []
        project.sessions = read_sheet(root, settings, found)
        # An arena that was itself invalid has been reported already.
        invalid = any(": arenas" in problem for problem in problems)
        problems += [
            problem for problem in found if not (invalid and "not among the config's arenas" in problem)
        ]
        if not found:
            _check_ties(project)
            _find_frames(project)
            _find_references(project)
            if settings.units:
                project.units = read_lab_table(root / settings.units, UnitRow, project.sessions, problems)
            if settings.epochs:
                project.epochs = read_lab_table(root / settings.epochs, EpochRow, project.sessions, problems)
            _check_references(project)
    except InputError as error:
        problems.append(str(error))
    return project


def _valid_part(given: dict[str, Any], where: str, problems: list[str]) -> Settings:
    """Drop the wrong sections, so that the sheet can still be checked in the same pass."""
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        problems += [f"{where}: {problem}" for problem in describe(error, Config)]
        wrong = {each["loc"][0] for each in error.errors() if each["loc"]}
    return Config.model_validate(
        {key_of(key): value for key, value in given.items() if key_of(key) not in wrong}
    )


def _sides_cm(arena: ArenaSettings) -> list[float]:
    if arena.vertices_cm:
        return [max(axis) - min(axis) for axis in zip(*arena.vertices_cm, strict=True)]
    if arena.track_length_cm:
        return [arena.track_length_cm]
    return [side for side in (arena.width_cm, arena.height_cm, arena.diameter_cm) if side]


def _too_smooth(settings: Settings, name: str) -> list[str]:
    """A kernel's cost grows with its width, and one wider than the arena leaves a flat map."""
    arena = settings.arenas[name]
    if arena.track_length_cm:
        widths_cm = {"laps": settings.section(laps.Settings).smoothing_cm}
    else:
        widths_cm = {
            "ratemaps": settings.section(ratemaps.Settings).smoothing_cm,
            "field_shuffles": settings.section(field_shuffles.Settings).smoothing_cm,
        }
    limit_cm = max(_sides_cm(arena))
    return [
        f"{section}.smoothing_cm is {width_cm:g}; the limit is the size of the arena {name}, "
        f"{limit_cm:g} cm. Give the Gaussian's SD in cm."
        for section, width_cm in widths_cm.items()
        if width_cm > limit_cm
    ]


def _check_arenas(project: Project) -> None:
    settings = project.settings
    found: list[str] = []
    for name, arena in settings.arenas.items():
        found += filter(None, [name_problem("arena", name)])
        if (first := find_name(name.casefold(), list(settings.arenas))) != name:
            found.append(f"the arenas {first} and {name} differ only in case. Rename one.")
        if arena.track_length_cm:
            section, most, bin_cm = "laps", MAX_TRACK_BINS, settings.section(laps.Settings).bin_cm
        else:
            section, most, bin_cm = "ratemaps", MAX_BINS_PER_SIDE, settings.section(ratemaps.Settings).bin_cm
        bins = [side / bin_cm for side in _sides_cm(arena)]
        if max(bins) > most or min(bins) < MIN_BINS_PER_SIDE:
            found.append(
                f"the arena {name} is {' x '.join(f'{each:.0f}' for each in bins)} bins of "
                f"{bin_cm:.3g} cm; the limits are "
                f"{MIN_BINS_PER_SIDE} to {most} a side. Check that its size is in cm, "
                f"or change {section}.bin_cm."
            )
        found += _too_smooth(settings, name)
        part = settings.section(laps.Settings).part_cm
        if (
            arena.track_length_cm
            and part
            and min(part[1], arena.track_length_cm / 2) - max(part[0], -arena.track_length_cm / 2)
            < MIN_BINS_PER_SIDE * bin_cm
        ):
            found.append(
                f"laps.part_cm leaves too little of the track {name}. It is in cm from the track's centre."
            )
    polygons = {
        f"arenas.{name}": each.vertices_cm for name, each in settings.arenas.items() if each.vertices_cm
    }
    polygons |= {
        f"spike_scores.regions_cm.{name}": each
        for name, each in settings.section(spike_scores.Settings).regions_cm.items()
    }
    for name, vertices_cm in polygons.items():
        from gridpipe.space.arena import Arena

        try:
            Arena.polygon(vertices_cm)
        except InputError as error:
            found.append(f"{name}: {error}")
    project.problems += [f"{project.root / CONFIG}: {problem}" for problem in found]


def _check_ties(project: Project) -> None:
    for session in list(project.sessions.values()):
        if not session.open_field:
            continue
        where = f"{project.root / project.settings.sessions}: session {session.name}"
        name = find_name(session.open_field, project.sessions)
        if name is None:
            project.problems.append(
                f"{where}: open_field names no session. {suggestion(session.open_field, project.sessions)}"
            )
        elif (
            not project.is_track(session)
            or project.is_track(other := project.sessions[name])
            or other.animal != session.animal
        ):
            project.problems.append(
                f"{where}: open_field ties a track to an open-field session of the same "
                "animal. Correct or empty it."
            )
        else:
            project.sessions[session.name] = replace(session, open_field=name)


def _kind(arena: ArenaSettings) -> str:
    return {"track": "a track", "circular_track": "a circular track"}.get(arena.shape, "an open field")


def _find_frames(project: Project) -> None:
    column = project.settings.section(positions.Settings).shared_frame
    if column is None:
        return
    try:
        project.frames = first_in_frames(project.sessions.values(), column)
    except InputError as error:
        project.problems.append(f"{project.root / CONFIG}: {error}")
    for name, first in project.frames.items():
        kinds = {_kind(project.settings.arenas[project.sessions[each].arena]) for each in (name, first)}
        if len(kinds) > 1:
            project.problems.append(
                f"{project.root / project.settings.sessions}: the sessions {first} and {name} have the same "
                f"{column}, but {' and '.join(sorted(kinds))} cannot share a frame. Let "
                "positions.shared_frame "
                "name a column in which they differ, or in which one is empty."
            )


def _find_references(project: Project) -> None:
    column = project.settings.section(comparisons.Settings).by
    if column is None:
        return
    tracks = {name for name, session in project.sessions.items() if project.is_track(session)}
    try:
        project.references = find_references(project.sessions.values(), tracks, column)
    except InputError as error:
        project.problems.append(f"{project.root / CONFIG}: {error}")
    sheet = project.root / project.settings.sessions
    project.problems += [
        f"{sheet}: {each}" for each in mixed_animals(project.sessions, project.references, column)
    ]


def _check_references(project: Project) -> None:
    settings, where = project.settings, project.root / CONFIG
    labels = {row["label"] for rows in project.epochs.values() for row in rows}
    for label in settings.section(spike_scores.Settings).reference:
        if label not in labels:
            project.problems.append(
                f"{where}: spike_scores.reference names {label}, which no epoch has. "
                f"{suggestion(label, labels)}"
            )
    if settings.section(modules.Settings).select == "listed" and not settings.units:
        project.problems.append(
            f"{where}: modules.select: listed needs a table of units. Name one under units."
        )
    for image in settings.section(papers.Settings).images:
        if not (project.root / image).is_file():
            project.problems.append(
                f"{where}: papers.images names {image}, which does not exist. Correct the path."
            )
