"""A project's jobs: which there are, what each reads and writes, and its recipe."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from gridpipe._engine.job import input_name, title_of
from gridpipe._engine.project import Project, SheetRow
from gridpipe._engine.registry import all_stages
from gridpipe._engine.stage import Context, Need
from gridpipe._project.fingerprint import fingerprint
from gridpipe._project.project import under_variant
from gridpipe._store.codec import encode_parameters
from gridpipe._store.names import folder_name

_FOLDERS = {"session": "sessions/{session}/", "group": "groups/{animal}/{arena}/", "project": ""}

#: The default target is these stages and all that they need.
FINAL_STAGES = ("tables", "comparison_tables", "module_tables", "study", "report")
#: The target that compares the variants. No other stage needs a variant's jobs.
ROBUSTNESS = "robustness"
#: These run only when they are named as targets.
ON_REQUEST = ("barcodes", ROBUSTNESS)
#: The variants' folder, in results/ and in logs/.
VARIANTS = "variants"
#: A variant's job runs in the rule that has this before the stage's name.
VARIANT_RULE = "variant_"


class JobId(NamedTuple):
    stage: str
    #: A session, an animal and an arena, or nothing, as the stage's scope requires.
    of: tuple[str, ...] = ()
    part: int = 0
    #: Empty for the project's own settings, and for any job that a variant does not change.
    variant: str = ""

    @property
    def title(self) -> str:
        return title_of(self.stage, self.of, self.variant)


def _folder(name: str, of_variant: bool) -> str:
    return f"{VARIANTS}/{{variant}}/" * of_variant + _FOLDERS[all_stages()[name].scope]


@cache
def output_pattern(name: str, of_variant: bool = False) -> str:
    stage = all_stages()[name]
    return f"results/{_folder(name, of_variant)}{stage.file.replace('{stage}', name)}"


def log_pattern(name: str, of_variant: bool = False) -> str:
    stage = all_stages()[name]
    part = "_{part}" if stage.parts else ""
    return f"logs/{_folder(name, of_variant)}{name}{part}.log"


def other_outputs(name: str) -> list[str]:
    return [f"results/{file}" for file in all_stages()[name].also]


def _filled(pattern: str, job: JobId) -> str:
    first, second, *_ = [*map(folder_name, job.of), "", ""]
    return pattern.format(session=first, animal=first, arena=second, part=job.part, variant=job.variant)


@cache
def path_of(job: JobId) -> str:
    return _filled(output_pattern(job.stage, bool(job.variant)), job)


def log_of(job: JobId) -> str:
    return _filled(log_pattern(job.stage, bool(job.variant)), job)


class Graph:
    def __init__(self, project: Project) -> None:
        self._project = project
        self.recipe = cache(self._recipe)
        self._graph_of = cache(lambda variant: Graph(under_variant(project, variant)))
        self._in_variant = cache(self._find_in_variant)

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
        if job.variant:
            own = self._graph_of(job.variant).needs(job._replace(variant=""))
            return {name: [self._in_variant(each, job.variant) for each in own[name]] for name in own}
        stage = all_stages()[job.stage]
        context = self._context(job)
        needs = [*map(Need, stage.needs), *stage.more_needs(context)]
        found = {
            input_name(need.artifact.stage, need.variant): self._meeting(need, context) for need in needs
        }
        return {name: jobs for name, jobs in sorted(found.items()) if jobs}

    def _meeting(self, need: Need, context: Context) -> list[JobId]:
        sessions = need.sessions or context.sessions
        if not need.variant:
            return self.jobs(need.artifact.stage, sessions)
        jobs = self._graph_of(need.variant).jobs(need.artifact.stage, sessions)
        return [self._in_variant(each, need.variant) for each in jobs]

    def _find_in_variant(self, job: JobId, variant: str) -> JobId:
        """A variant's job is the project's own if it has the same recipe and the same inputs."""
        varied = job._replace(variant=variant)
        is_unchanged = (
            job in self.jobs(job.stage, self.sessions(job.of))
            and self.needs(varied) == self.needs(job)
            and self._graph_of(variant).recipe(job) == self.recipe(job)
        )
        return job if is_unchanged else varied

    def in_order(self, stages: Iterable[str] | None = None) -> Iterator[tuple[JobId, list[JobId]]]:
        """Each job that `stages` need, with those that it needs, which come before it.

        The default is every stage but robustness, since most runs have no use for the variants' many jobs.
        """
        seen = set()

        def visit(job: JobId) -> Iterator[tuple[JobId, list[JobId]]]:
            if job in seen:
                return
            seen.add(job)
            needed = [each for jobs in self.needs(job).values() for each in jobs]
            for each in needed:
                yield from visit(each)
            yield job, needed

        for name in [each for each in all_stages() if each != ROBUSTNESS] if stages is None else stages:
            for job in self.jobs(name):
                yield from visit(job)

    def _context(self, job: JobId) -> Context:
        return Context(self._project, self.sessions(job.of), job.part)

    def settings(self, job: JobId) -> dict[str, Any]:
        """A job's parameters, as plain data."""
        if job.variant:
            return self._graph_of(job.variant).settings(job._replace(variant=""))
        return encode_parameters(all_stages()[job.stage].parameters(self._context(job)))

    def _recipe(self, job: JobId) -> dict[str, Any]:
        """All that decides a job's result, beside its inputs. It is plain data, for a rule's `params`."""
        if job.variant:
            return self._graph_of(job.variant).recipe(job._replace(variant="")) | {"variant": job.variant}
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
