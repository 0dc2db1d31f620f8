"""A project whose tables are whole and agree with its settings, its recordings and the installed code."""

from dataclasses import dataclass
from pathlib import Path

from gridpipe._engine.project import Project
from gridpipe._engine.registry import all_stages, result_tables
from gridpipe._project.freshness import Keys
from gridpipe._project.graph import FINAL_STAGES, Graph, JobId, path_of
from gridpipe._project.overrides import last_overrides
from gridpipe._project.project import load_project
from gridpipe._project.staleness import job_states
from gridpipe._project.wording import bullets
from gridpipe._store.keys import stored_tag
from gridpipe.errors import InputError

_MAX_CAUSES = 5


@dataclass(frozen=True)
class Finished:
    """Its paths start from the project folder, which must be the current folder."""

    project: Project
    #: The parquet file of each result table, by the table's name.
    tables: dict[str, Path]
    #: The recordings and other files that the jobs read.
    inputs: list[str]
    #: The key of every result behind the tables.
    keys: dict[str, object]

    def is_unchanged(self) -> bool:
        return all(stored_tag(path) == key for path, key in self.keys.items())


def _tables_by_stage(graph: Graph) -> dict[str, dict[str, Path]]:
    """The tables of the default target, and those of other targets that have been built."""
    usual = {job.stage for job, _ in graph.in_order(FINAL_STAGES)}
    found = {}
    for name, stage in all_stages().items():
        files = {table: f"{table}.parquet" for table in result_tables()}
        own = {
            table: Path("results", file) for table, file in files.items() if file in (stage.file, *stage.also)
        }
        if own and graph.jobs(name) and (name in usual or any(map(Path.exists, own.values()))):
            found[name] = own
    return found


def _refusal(folder: Path, graph: Graph, keys: Keys, first: list[JobId], stages: list[str]) -> InputError:
    states = {each.job: each for each in job_states(graph, keys)}
    causes = []
    for job in first:
        if state := states.get(job):
            verb = "has failed" if state.state == "failed" else f"is {state.state}"
            causes.append(f"{job.title} {verb}" + (f" ({state.reason})" if state.reason else ""))
        else:
            causes.append(f"{job.title} is stale or missing")
    # A plain run leaves out the targets that have to be asked for.
    targets = ["", *(f" {stage}" for stage in stages if JobId(stage) not in states)]
    runs = " and ".join(f"`gridpipe run {folder}{target}`" for target in targets)
    remedy = f"Run {runs}, and export again."
    lines = "\n".join(bullets(causes, _MAX_CAUSES, "jobs"))
    return InputError(
        f"the results in {folder} are stale or unfinished, so nothing was exported.\n{lines}\n{remedy}"
    )


def finished_project(folder: Path) -> Finished:
    """Judge the project in the current folder, which messages call `folder`."""
    project = load_project(Path(), last_overrides(Path()))
    if project.problems:
        problems = "\n".join(bullets(project.problems, _MAX_CAUSES, "problems"))
        raise InputError(f"the project in {folder} has problems, so nothing was exported.\n{problems}")
    graph, keys = Graph(project), Keys()
    by_stage = _tables_by_stage(graph)
    jobs = dict(graph.in_order(by_stage))
    unfit: set[JobId] = set()
    first = []
    for job, needed in jobs.items():
        output = path_of(job)
        if unfit.intersection(needed):
            unfit.add(job)
        elif not keys.match(output, graph.recipe(job), list(map(path_of, needed))) or keys.damaged(output):
            unfit.add(job)
            first.append(job)
    if first:
        raise _refusal(folder, graph, keys, first, [stage for stage in by_stage if JobId(stage) in unfit])
    tables = {table: path for own in by_stage.values() for table, path in own.items()}
    return Finished(
        project,
        {table: tables[table] for table in result_tables() if table in tables},
        sorted({file for job in jobs for file in graph.recipe(job)["files"]}),
        {path_of(job): keys.stored_tag(path_of(job)) for job in jobs},
    )
