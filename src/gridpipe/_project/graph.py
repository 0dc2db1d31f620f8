"""A project's jobs: which there are, what each reads and writes, and its recipe."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from gridpipe._engine.job import title_of
from gridpipe._engine.project import Project, SheetRow
from gridpipe._engine.registry import all_stages
from gridpipe._engine.stage import Context, Need
from gridpipe._project.fingerprint import fingerprint
from gridpipe._store.codec import encode_parameters
from gridpipe._store.names import folder_name

_FOLDERS = {"session": "sessions/{session}/", "group": "groups/{animal}/{arena}/", "project": ""}

#: The default target is these stages and all that they need.
FINAL_STAGES = ("tables", "comparison_tables", "module_tables", "study", "report")


class JobId(NamedTuple):
    stage: str
    #: A session, an animal and an arena, or nothing, as the stage's scope requires.
    of: tuple[str, ...] = ()
    part: int = 0

    @property
    def title(self) -> str:
        return title_of(self.stage, self.of)


@cache
def output_pattern(name: str) -> str:
    stage = all_stages()[name]
    return f"results/{_FOLDERS[stage.scope]}{stage.file.replace('{stage}', name)}"


def log_pattern(name: str) -> str:
    stage = all_stages()[name]
    part = "_{part}" if stage.parts else ""
    return f"logs/{_FOLDERS[stage.scope]}{name}{part}.log"


def other_outputs(name: str) -> list[str]:
    return [f"results/{file}" for file in all_stages()[name].also]


def _filled(pattern: str, job: JobId) -> str:
    first, second, *_ = [*map(folder_name, job.of), "", ""]
    return pattern.format(session=first, animal=first, arena=second, part=job.part)


@cache
def path_of(job: JobId) -> str:
    return _filled(output_pattern(job.stage), job)


def log_of(job: JobId) -> str:
    return _filled(log_pattern(job.stage), job)


class Graph:
    def __init__(self, project: Project) -> None:
        self._project = project
        self.recipe = cache(self._recipe)

    def sessions(self, of: tuple[str, ...]) -> list[SheetRow]:
        if len(of) == 1:
            return [self._project.sessions[of[0]]]
        if of:
            return self._project.groups[of[0], of[1]]
        return [each for group in self._project.groups.values() for each in group]

    def jobs(self, name: str, sessions: list[SheetRow] | None = None) -> list[JobId]:
        """The jobs of a stage that cover these sessions, or all."""
        stage = all_stages()[name]
        if stage.only and stage.scope != "session" and not stage.only(self._context(JobId(name))):
            return []
        if stage.scope == "project":
            return [JobId(name)]
        fitting = [
            each
            for each in sessions or self.sessions(())
            if stage.arenas in ("any", self._project.kind_of(each))
        ]
        if stage.scope == "group":
            return list(dict.fromkeys(JobId(name, (each.animal, each.arena)) for each in fitting))
        if stage.only:
            fitting = [each for each in fitting if stage.only(Context(self._project, [each]))]
        if not stage.parts:
            return [JobId(name, (each.name,)) for each in fitting]
        parts = {each.name: stage.parts(Context(self._project, [each])) for each in fitting}
        return [
            JobId(name, (session,), part) for session, n in parts.items() if n > 1 for part in range(1, n + 1)
        ]

    def needs(self, job: JobId) -> dict[str, list[JobId]]:
        """The jobs whose artifacts a job reads, by the name of their stage and in its order."""
        stage = all_stages()[job.stage]
        context = self._context(job)
        needs = [*map(Need, stage.needs), *stage.more_needs(context)]
        found = {
            need.artifact.stage: self.jobs(need.artifact.stage, need.sessions or context.sessions)
            for need in needs
        }
        return {name: jobs for name, jobs in sorted(found.items()) if jobs}

    def in_order(self, stages: Iterable[str] | None = None) -> Iterator[tuple[JobId, list[JobId]]]:
        """Every job with those that it needs, which come before it. Or only all that `stages` need."""
        seen = set()

        def visit(job: JobId) -> Iterator[tuple[JobId, list[JobId]]]:
            if job in seen:
                return
            seen.add(job)
            needed = [each for jobs in self.needs(job).values() for each in jobs]
            for each in needed:
                yield from visit(each)
            yield job, needed

        for name in all_stages() if stages is None else stages:
            for job in self.jobs(name):
                yield from visit(job)

    def _context(self, job: JobId) -> Context:
        return Context(self._project, self.sessions(job.of), job.part)

    def settings(self, job: JobId) -> dict[str, Any]:
        """A job's parameters, as plain data."""
        return encode_parameters(all_stages()[job.stage].parameters(self._context(job)))

    def _recipe(self, job: JobId) -> dict[str, Any]:
        """All that decides a job's result, beside its inputs. It is plain data, for a rule's `params`."""
        stage = all_stages()[job.stage]
        context = self._context(job)
        return {
            "stage": job.stage,
            "module": stage.module,
            "of": list(job.of),
            "settings": self.settings(job),
            "code": fingerprint(stage.module),
            "files": list(stage.files(context)),
        }
