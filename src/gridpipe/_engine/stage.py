"""How a stage declares itself to the workflow."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.project import Project, SheetRow
from gridpipe._settings.arena import ArenaSettings
from gridpipe._store.records import Column, ResultTable, record

P = TypeVar("P")
T = TypeVar("T")

#: Values from the table of units, by session and unit.
ByUnit = dict[str, dict[str, T]]


@record
class NoParameters:
    pass


@record
class Seeded:
    seed: int


@record
class InArena:
    arena: ArenaSettings


@dataclass(frozen=True)
class Context:
    """The project, as one job sees it while the workflow is planned."""

    project: Project
    #: The sessions that the job covers.
    sessions: list[SheetRow]
    #: For a job that does a share of its stage's work, its number from 1.
    part: int = 0

    @property
    def session(self) -> SheetRow:
        return self.sessions[0]

    def settings(self, section: type[T]) -> T:
        return self.project.settings.section(section)

    def imposed(self, column: str) -> ByUnit[Any]:
        """One column of the table of units, without the sessions for which it says nothing."""
        values = {each.name: self.project.imposed(each, column) for each in self.sessions}
        return {name: by_unit for name, by_unit in values.items() if by_unit}

    def fill(self, parameters: type[P], **given: object) -> P:
        """Build parameters. Fields that they inherit from settings, the seed and the arena are filled in."""
        values: dict[str, object] = {}
        for base in parameters.__mro__[:-1]:
            if base is Seeded:
                values["seed"] = self.project.settings.seed
            elif base is InArena:
                values["arena"] = self.project.settings.arenas[self.session.arena]
            elif self.project.settings.has_section(base):
                section: object = self.settings(base)
                values |= {field.name: getattr(section, field.name) for field in dataclasses.fields(base)}
        return parameters(**values, **given)


@dataclass(frozen=True)
class Need:
    """An earlier stage's artifacts, for the given sessions or else for the job's own."""

    artifact: type[Artifact[Any]]
    sessions: list[SheetRow] | None = None
    #: Asks for the artifacts of this variant, which the job finds through `Job.under`.
    variant: str = ""


def table_files(tables: Mapping[str, Mapping[str, Column]], *figures: str) -> dict[str, Any]:
    """The arguments of a `Stage` that makes these tables. The first one's parquet file is its `file`."""
    file, *also = (f"{table}.{suffix}" for table in tables for suffix in ("parquet", "tsv"))
    return {"tables": tables, "file": file, "also": (*also, *figures)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage(Generic[P]):
    #: What it stores. The rows of its fields `cells`, `modules` and `slices` declare the result columns.
    artifact: type[Artifact[P]]
    #: One job for each session, for each animal and arena, or for the whole project.
    scope: Literal["session", "group", "project"]
    #: Returns the artifact, or result tables by name and files by theirs, or writes the job's output itself.
    run: Callable[[Job[P]], Artifact[P] | Mapping[str, ResultTable | bytes] | None]
    #: Earlier stages. A job reads their artifacts for the sessions or groups that it covers.
    needs: tuple[type[Artifact[Any]], ...] = ()
    #: Those that depend on the project.
    more_needs: Callable[[Context], Iterable[Need]] = lambda context: ()
    #: The section of the config that has the stage's name.
    settings: type | None = None
    #: Picks a job's parameters, if `Context.fill` cannot. Nothing else in the project makes the job rerun.
    choose: Callable[[Context], P] | None = None
    #: The user's files that a job reads.
    files: Callable[[Context], Iterable[str]] = lambda context: ()
    #: The number of jobs into which a session's work is cut, for a stage whose `file` names a part.
    parts: Callable[[Context], int] | None = None
    #: The kind of session for which it has jobs.
    arenas: Literal["open", "track", "rest", "any"] = "open"
    #: Whether a session, or for the other scopes the project, has a job of this stage at all.
    only: Callable[[Context], bool] | None = None
    file: str = "{stage}.h5"
    #: Other outputs, which the job writes before `file`.
    also: tuple[str, ...] = ()
    #: The columns of each result table that it makes, if the stages do not declare them together.
    tables: Mapping[str, Mapping[str, Column]] = dataclasses.field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.artifact.stage

    @property
    def module(self) -> str:
        return self.run.__module__

    def parameters(self, context: Context) -> P:
        return self.choose(context) if self.choose else context.fill(self.artifact.parameters_type())
