"""A project without a folder: its sessions are objects, and its artifacts stay in memory."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gridpipe._engine.job import Job
from gridpipe._engine.project import Project, SheetRow
from gridpipe._engine.registry import all_stages
from gridpipe._engine.runner import origin_of
from gridpipe._numerics.given_names import as_name
from gridpipe._project.graph import Graph, JobId
from gridpipe._project.lab_tables import EpochRow, UnitRow, checked_rows
from gridpipe._project.project import (
    add_rest_warnings,
    check_arenas,
    check_references,
    link_sessions,
    valid_settings,
)
from gridpipe._settings.words import key_of
from gridpipe._stages.base.arenas import settings_of
from gridpipe._stages.base.sheet_rows import SHEET_KEYS
from gridpipe._stages.ingest import Ingest, ingested
from gridpipe._store.codec import decode, encode
from gridpipe._store.memory import HeldFile
from gridpipe._store.records import ResultTable
from gridpipe.cells.session import Session
from gridpipe.errors import InputError
from gridpipe.readers.arrays import recording_of
from gridpipe.readers.settings import ReaderSettings

#: The keys of the config that are about files, and what takes their place.
_ABOUT_FILES = {
    "arenas": "Each session carries its own arena.",
    "ingest": "No file is read, so give the arrays in seconds and cm.",
    "readers": "No file is read, so give the arrays in seconds and cm.",
    "demo": "Simulate sessions with gridpipe.simulate.",
    "variants": "Call analyze once for each variant, or run `gridpipe run DIR robustness`.",
    "papers": "The papers' figures are drawn by `gridpipe run DIR papers`.",
}


def _arena_names(sessions: Sequence[Session]) -> tuple[list[str], dict[str, dict[str, object]]]:
    """The name of each session's arena, and the config's section `arenas`."""
    arenas: dict[str, dict[str, object]] = {}
    for session in sessions:
        described = settings_of(session.arena)
        if session.arena_name and arenas.setdefault(session.arena_name, described) != described:
            raise InputError(
                f"sessions: two different arenas have the arena_name {session.arena_name}. Rename one."
            )
    stated = set(arenas)
    names = []
    for session in sessions:
        described = settings_of(session.arena)
        name, number = session.arena_name or session.arena.shape, 1
        while not session.arena_name and (name in stated or arenas.setdefault(name, described) != described):
            number += 1
            name = f"{session.arena.shape}_{number}"
        names.append(name)
    return names, arenas


def _sheet(sessions: Sequence[Session], arena_names: Sequence[str]) -> dict[str, SheetRow]:
    columns = list(dict.fromkeys(name for session in sessions for name in session.columns))
    for name in columns:
        if key_of(name) in SHEET_KEYS:
            raise InputError(f"columns: {name} is a column of every table already. Choose another name.")
    rows: dict[str, SheetRow] = {}
    for session, arena in zip(sessions, arena_names, strict=True):
        if session.name in rows:
            raise InputError(
                f"sessions: two sessions are named {session.name!r}. Give each its own name in from_arrays."
            )
        rows[session.name] = SheetRow(
            name=session.name,
            animal=session.animal,
            arena=arena,
            spikes=f"session {session.name}",
            positions="",
            reader={},
            files=(),
            open_field=session.open_field,
            covariate="",
            own_columns={name: session.columns.get(name, "") for name in columns},
        )
    return rows


def _records(argument: str, table: object) -> Iterator[tuple[str, dict[str, Any]]]:
    """The rows of a lab's table that was given as an argument, each with its place for messages."""
    if isinstance(table, pd.DataFrame):
        table = table.to_dict("records")
    if not isinstance(table, list | tuple) or not all(isinstance(row, Mapping) for row in table):
        raise InputError(f"{argument} must be a DataFrame or a list of dictionaries; got {table!r:.60}.")
    for number, row in enumerate(table):
        yield f"{argument}, row {number}", {str(name): as_name(value) for name, value in row.items()}


def project_of(sessions: Sequence[Session], sections: Mapping[str, Any]) -> Project:
    """Check the settings as a config's are checked, and raise all problems at once."""
    given = {key_of(name): value for name, value in sections.items()}
    for name in given.keys() & _ABOUT_FILES.keys():
        raise InputError(f"{name} is a setting of a project folder only. {_ABOUT_FILES[name]}")
    units, epochs = given.pop("units", None), given.pop("epochs", None)
    arena_names, given["arenas"] = _arena_names(sessions)
    problems: list[str] = []
    project = Project(
        Path(),
        valid_settings(given | {"units": None if units is None else "units"}, "settings", problems),
        sessions=_sheet(sessions, arena_names),
        problems=problems,
        config_source="settings",
        sheet_source="sessions",
    )
    if not problems:
        check_arenas(project)
        link_sessions(project)
        add_rest_warnings(project)
        if units is not None:
            project.units = checked_rows(_records("units", units), UnitRow, project.sessions, problems)
        if epochs is not None:
            project.epochs = checked_rows(_records("epochs", epochs), EpochRow, project.sessions, problems)
        check_references(project)
    if problems:
        raise InputError("\n".join(problems))
    return project


class MemoryRun:
    """Runs the workflow's own stages one after another, in this process."""

    def __init__(self, project: Project, sessions: Sequence[Session], threads: int) -> None:
        self.graph = Graph(project)
        self._sessions = {session.name: session for session in sessions}
        self._threads = threads
        self._held: dict[JobId, HeldFile] = {}

    @property
    def stages(self) -> set[str]:
        """The stages that have run."""
        return {job.stage for job in self._held}

    def build(self, stages: Collection[str]) -> None:
        """Run these stages, and those that they need."""
        for job, _ in self.graph.in_order(stages):
            running = self.job(job)
            artifact = self._run(running)
            settings = self.graph.settings(job)
            self._held[job] = HeldFile(origin_of(running) | encode(artifact) | {"parameters": settings})

    def _run(self, job: Job[Any]) -> object:
        try:
            if job.stage == Ingest.stage:
                return ingested(recording_of(self._sessions[job.session]))
            return all_stages()[job.stage].run(job)
        except InputError as error:
            if not ReaderSettings.model_fields.keys() & set(re.findall(r"\w+_\w+", str(error))):
                raise
            raise InputError(
                f"{error} That setting is for files. Here, convert or cut the arrays yourself, so that they "
                "are in seconds and cm and on one clock."
            ) from None

    def tables(self, stage: str) -> dict[str, ResultTable]:
        """Run a stage that makes tables, on those of its inputs that have been built."""
        tables: dict[str, ResultTable] = {}
        for job in self.graph.jobs(stage):
            made = all_stages()[stage].run(self.job(job))
            tables |= made if isinstance(made, dict) else {}
        return tables

    def job(self, job: JobId) -> Job[Any]:
        inputs = {
            stage: [self._held[each] for each in jobs if each in self._held]
            for stage, jobs in self.graph.needs(job).items()
        }
        return Job(
            stage=job.stage,
            of=job.of,
            parameters=decode(self.graph.settings(job), all_stages()[job.stage].artifact.parameters_type()),
            inputs=inputs,
            output=Path(os.devnull),
            log=Path(os.devnull),
            threads=self._threads,
            key="",
        )
