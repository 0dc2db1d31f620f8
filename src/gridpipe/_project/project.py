"""Everything that a project folder says, validated in one pass."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridpipe._engine.project import Project, SheetRow
from gridpipe._engine.settings import Settings
from gridpipe._numerics.limits import MAX_BINS_PER_SIDE, MAX_TRACK_BINS, MIN_BINS_PER_SIDE
from gridpipe._project.config import CONFIG, overlay, read_config
from gridpipe._project.frames import first_in_frames
from gridpipe._project.lab_tables import EpochRow, UnitRow, add_name_warnings, read_lab_table
from gridpipe._project.references import find_references, mixed_animals
from gridpipe._project.settings import Config
from gridpipe._project.sheet import find_name, read_sheet, sheet_warnings
from gridpipe._project.variants import find_variants
from gridpipe._report_stages import papers
from gridpipe._settings.arena import ArenaSettings
from gridpipe._settings.section import describe
from gridpipe._settings.words import key_of, suggestion
from gridpipe._stages import (
    comparisons,
    field_shuffles,
    laps,
    modules,
    positions,
    ratemaps,
    spike_scores,
    study,
)
from gridpipe._store.names import name_problem
from gridpipe.errors import InputError


def load_project(
    root: Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    read_file: bool = True,
    keep_going: bool = False,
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
    settings = valid_settings(given, f"{path}" if read_file else "config", problems)
    project = Project(
        root,
        settings,
        problems=problems,
        config_source=str(path),
        sheet_source=str(root / settings.sessions),
        wants_papers=settings.section(papers.Settings).enabled,
    )
    check_arenas(project)
    # A mistake in the project's own settings would be listed again for each variant.
    has_valid_settings = not problems
    try:
        found: list[str] = []
        project.sessions = read_sheet(root, settings, found, project.unreadable if keep_going else None)
        project.sheet_warnings = sheet_warnings(project.sessions.values())
        # An arena that was itself invalid has been reported already.
        invalid = any(": arenas" in problem for problem in problems)
        problems += [
            problem for problem in found if not (invalid and "not among the config's arenas" in problem)
        ]
        if not found:
            link_sessions(project)
            if settings.units:
                project.units = read_lab_table(root / settings.units, UnitRow, project.sessions, problems)
            if settings.epochs:
                project.epochs = read_lab_table(root / settings.epochs, EpochRow, project.sessions, problems)
            add_name_warnings(project)
            add_rest_warnings(project)
            check_references(project)
    except InputError as error:
        problems.append(str(error))
    if has_valid_settings:
        project.variants = find_variants(project, partial(_tried, project, given))
    return project


def _tried(project: Project, given: Mapping[str, Any], changes: Mapping[str, Any], where: str) -> Project:
    """The project with some settings changed. Its `problems` are those that the changes cause."""
    problems: list[str] = []
    settings = valid_settings(overlay({**given, "variants": {}}, changes), where, problems)
    tried = replace(project, settings=settings, problems=problems, config_source=where, frames={})
    if not problems:
        check_arenas(tried)
    # The default variants change nothing that concerns the sheet, so no run has to pay for these checks.
    if project.settings.variants and not problems and not project.problems:
        link_sessions(tried)
        check_references(tried)
    return tried


def under_variant(project: Project, name: str) -> Project:
    varied = replace(project, settings=project.variants[name].settings, problems=[], frames={}, variants={})
    link_sessions(varied)
    return varied


def valid_settings(given: dict[str, Any], where: str, problems: list[str]) -> Settings:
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


def check_arenas(project: Project) -> None:
    settings = project.settings
    found: list[str] = []
    for name, arena in settings.arenas.items():
        found += filter(None, [name_problem("arena", name)])
        if (first := find_name(name.casefold(), list(settings.arenas))) != name:
            found.append(f"the arenas {first} and {name} differ only in case. Rename one.")
        if arena.kind == "rest":
            continue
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
    project.problems += [f"{project.config_source}: {problem}" for problem in found]


def link_sessions(project: Project) -> None:
    """Find each session's tied open field, its shared frame, and the session that it is compared with."""
    _check_ties(project)
    _find_frames(project)
    _find_references(project)
    _check_groups(project)


def _check_groups(project: Project) -> None:
    try:
        study.animals_labels(project.sessions.values(), project.settings.section(study.Settings).group_by)
    except InputError as error:
        project.problems.append(f"{project.config_source}: {error}")


def _check_ties(project: Project) -> None:
    for session in list(project.sessions.values()):
        if not session.open_field:
            continue
        where = f"{project.sheet_source}: session {session.name}"
        name = find_name(session.open_field, project.sessions)
        if name is None:
            project.problems.append(
                f"{where}: open_field names no session. {suggestion(session.open_field, project.sessions)}"
            )
        elif (
            project.kind_of(session) == "open"
            or project.kind_of(other := project.sessions[name]) != "open"
            or other.animal != session.animal
        ):
            project.problems.append(
                f"{where}: open_field ties a track to an open-field session of the same "
                "animal, and does the same for a rest session. Correct or empty it."
            )
        else:
            project.sessions[session.name] = replace(session, open_field=name)


def add_rest_warnings(project: Project) -> None:
    for session in project.sessions.values():
        if project.kind_of(session) == "rest":
            for warning in _rest_warnings(project, session):
                project.sheet_warnings.setdefault(session.name, []).append(warning)


def _rest_warnings(project: Project, session: SheetRow) -> Iterator[str]:
    if not session.open_field:
        yield (
            "This rest session has no open_field, so its units cannot be matched to grid cells. "
            "Set open_field to the open-field session of the same animal that has the same units."
        )
    # An open field is limited by its positions, but nothing else limits a rest session.
    sharing = [each.name for each in _with_maps(project) if each.spikes == session.spikes]
    if sharing and not session.reader.keys() & {"start_s", "end_s", "keep_intervals_s"}:
        yield (
            f"This rest session takes all of {session.spikes}, which also holds session {sharing[0]}, so "
            "that session's running counts as rest. Set start_s and end_s to the time of the rest."
        )


def _with_maps(project: Project) -> list[SheetRow]:
    """Rest sessions have no maps, so they share no frame and take no part in comparisons."""
    return [each for each in project.sessions.values() if project.kind_of(each) != "rest"]


def _kind(arena: ArenaSettings) -> str:
    return {"track": "a track", "circular_track": "a circular track"}.get(arena.shape, "an open field")


def _find_frames(project: Project) -> None:
    column = project.settings.section(positions.Settings).shared_frame
    if column is None:
        return
    try:
        project.frames = first_in_frames(_with_maps(project), column)
    except InputError as error:
        project.problems.append(f"{project.config_source}: {error}")
    for name, first in project.frames.items():
        kinds = {_kind(project.settings.arenas[project.sessions[each].arena]) for each in (name, first)}
        if len(kinds) > 1:
            project.problems.append(
                f"{project.sheet_source}: the sessions {first} and {name} have the same "
                f"{column}, but {' and '.join(sorted(kinds))} cannot share a frame. Let "
                "positions.shared_frame "
                "name a column in which they differ, or in which one is empty."
            )


def _find_references(project: Project) -> None:
    column = project.settings.section(comparisons.Settings).by
    if column is None:
        return
    tracks = {name for name, session in project.sessions.items() if project.kind_of(session) == "track"}
    try:
        project.references = find_references(_with_maps(project), tracks, column)
    except InputError as error:
        project.problems.append(f"{project.config_source}: {error}")
    sheet = project.sheet_source
    project.problems += [
        f"{sheet}: {each}" for each in mixed_animals(project.sessions, project.references, column)
    ]


def check_references(project: Project) -> None:
    settings, where = project.settings, project.config_source
    labels = {row["label"] for each in _with_maps(project) for row in project.epochs.get(each.name, [])}
    aside = " outside the rest sessions" if len(_with_maps(project)) < len(project.sessions) else ""
    for label in settings.section(spike_scores.Settings).reference:
        if label not in labels:
            project.problems.append(
                f"{where}: spike_scores.reference names {label}, which no epoch has{aside}. "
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
