"""The workflow's graph: what each stage reads, and which settings it depends on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from gridpipe._project.project import Project
from gridpipe._project.sheet import Session

Choice = Callable[[Project, list[Session]], dict[str, Any]]


@dataclass(frozen=True)
class Stage:
    #: One job for each session, for each animal and arena, or for the whole project.
    scope: Literal["session", "group", "project"]
    #: Earlier stages. A job reads their artifacts for the sessions or groups that it covers.
    needs: tuple[str, ...]
    #: Picks the job's settings. Nothing else in the config or the sheet can make it rerun.
    settings: Choice
    arenas: Literal["open", "track", "any"] = "open"
    file: str = "{stage}.h5"
    #: Other outputs, which the job writes before `file`.
    also: tuple[str, ...] = ()


def _pick(*sections: str, more: Choice | None = None) -> Choice:
    """The first section's keys stand at the top.

    `a.b` takes one key of another section, and `a.` all of it.
    """

    def choose(project: Project, sessions: list[Session]) -> dict[str, Any]:
        chosen: dict[str, Any] = {}
        for entry in sections:
            section, dot, key = entry.partition(".")
            if section == "arena":
                chosen["arena"] = project.settings.arenas[sessions[0].arena].model_dump(exclude_none=True)
            elif section == "seed":
                chosen["seed"] = project.settings.seed
            else:
                values = getattr(project.settings, section).model_dump(exclude={"jobs"})
                chosen |= {key: values[key]} if key else {section: values} if dot else values
        return chosen | (more(project, sessions) if more else {})

    return choose


def _ingest(project: Project, sessions: list[Session]) -> dict[str, Any]:
    return {"spikes": sessions[0].spikes, "positions": sessions[0].positions, "reader": sessions[0].reader}


def _imposed(*columns: str) -> Choice:
    """Entries of the table of units, as {column: {session: {unit: value}}}."""
    return lambda project, sessions: {
        column: {each.name: values for each in sessions if (values := project.imposed(each, column))}
        for column in columns
    }


def _thresholds(project: Project, sessions: list[Session]) -> dict[str, Any]:
    return {"own_threshold": _imposed("peak_threshold")(project, sessions)["peak_threshold"]}


def _choices(project: Project, sessions: list[Session]) -> dict[str, Any]:
    listed = _imposed("unit")(project, sessions)["unit"]
    return _imposed("include", "module")(project, sessions) | {
        "listed": {name: list(units) for name, units in listed.items()}
    }


def _repeats(project: Project, sessions: list[Session]) -> dict[str, Any]:
    names = {each.name for each in sessions}
    return _imposed("tetrode")(project, sessions) | {
        "order": [name for name in project.sessions if name in names]
    }


def _spike_scores(project: Project, sessions: list[Session]) -> dict[str, Any]:
    return {"epochs": project.epochs.get(sessions[0].name, []), "covariate": sessions[0].covariate}


def _ties(project: Project, sessions: list[Session]) -> dict[str, Any]:
    return _imposed("module")(project, sessions) | {
        "open_field": {each.name: each.open_field for each in sessions}
    }


def _sheet(project: Project, sessions: list[Session]) -> dict[str, Any]:
    rows = [
        {"session": each.name, "animal": each.animal, "arena": each.arena, **each.own_columns}
        for each in sessions
    ]
    return _imposed("tetrode")(project, sessions) | {"sheet": rows}


_SESSION = ("ingest", "positions", "ratemaps")
_CELL_STAGES = ("ingest", "ratemaps", "scores", "lattices", "screening", "spike_scores", "modules", "phases")
_TESTS = ("modules", "phases", "ltests", "selection", "controls")
_MODELS = ("spike_maps", "coverage", "fourier")

STAGES = {
    "ingest": Stage("session", (), _ingest, "any"),
    "positions": Stage("session", ("ingest",), _pick("positions", "arena"), "any"),
    "ratemaps": Stage("session", _SESSION[:2], _pick("ratemaps", "arena")),
    "score_parts": Stage("session", _SESSION, _pick("scores", "seed"), file="score_parts/{part}.h5"),
    "scores": Stage("session", _SESSION, _pick("scores", "seed")),
    "lattices": Stage("session", ("ratemaps",), _pick("lattices", more=_thresholds)),
    "modules": Stage("group", ("scores", "lattices"), _pick("modules", "seed", more=_choices)),
    "phases": Stage("group", ("ratemaps", "modules"), _pick()),
    "ltests": Stage("group", ("phases",), _pick("ltests", "seed")),
    "selection": Stage(
        "group",
        ("positions", "ratemaps", "modules", "phases"),
        _pick("selection", "scores.", "lattices.", "modules.", "arena", "seed"),
    ),
    "repeats": Stage("group", (*_SESSION, "phases"), _pick("repeats", "seed", more=_repeats)),
    "phase_errors": Stage("group", (*_SESSION, "phases"), _pick("phase_errors", "seed")),
    "controls": Stage(
        "group", ("phases", "ltests", "selection", "repeats"), _pick("controls", "ltests", "seed")
    ),
    "screening": Stage("session", _SESSION, _pick("screening", "arena", "seed")),
    "spike_scores": Stage("session", _SESSION, _pick("spike_scores", "arena", "seed", more=_spike_scores)),
    "spike_maps": Stage("group", ("spike_scores", "modules"), _pick()),
    "laps": Stage("session", _SESSION[:2], _pick("laps", "arena"), "track"),
    "slices": Stage("session", ("laps",), _pick("slices", "seed"), "track"),
    "joint_slices": Stage("session", ("laps", "slices"), _pick("slices", "seed", more=_ties), "track"),
    "coverage": Stage("group", (*_SESSION, "modules", "phases"), _pick("coverage", "arena", "seed")),
    "fourier": Stage("group", ("ratemaps", "modules", "phases"), _pick()),
    "tables": Stage(
        "project",
        (*_CELL_STAGES, "ltests", "repeats", "phase_errors", "controls", *_MODELS, "slices", "joint_slices"),
        _sheet,
        "any",
        "cells.parquet",
        ("cells.tsv", "modules.parquet", "modules.tsv", "slices.parquet", "slices.tsv"),
    ),
    "pictures": Stage(
        "session",
        (*_SESSION, "scores", "lattices", "screening", "spike_scores", "laps", "slices"),
        _pick("arena"),
        "any",
    ),
    "figures": Stage("group", (*_TESTS, *_MODELS, "phase_errors"), _pick("arena"), file="figures/index.json"),
    "track_figures": Stage("session", ("slices", "joint_slices"), _pick(), "track", "figures/index.json"),
    "papers": Stage("project", (), _pick("papers.images", "seed"), "any", "papers/index.json"),
    "report": Stage(
        "project",
        (
            "tables",
            "pictures",
            "figures",
            "track_figures",
            "positions",
            "ratemaps",
            "scores",
            "lattices",
            "screening",
            "spike_scores",
            "laps",
            "joint_slices",
            "modules",
            "ltests",
            "selection",
            "controls",
            "coverage",
        ),
        _sheet,
        "any",
        "report/index.html",
    ),
}
