"""`gridpipe status`: what is done, what is stale, and why."""

from collections import Counter
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

from gridpipe._project.freshness import Keys
from gridpipe._project.graph import FINAL_STAGES, VARIANT_RULE, Graph, JobId, output_pattern, path_of
from gridpipe._project.overrides import last_overrides
from gridpipe._project.project import load_project
from gridpipe._project.staleness import JobState, job_states, requested_stages
from gridpipe._project.wording import bullets, some
from gridpipe._report.text import plural
from gridpipe.errors import InputError

_STATES = ("done", "stale", "missing", "failed")
_MAX_REASONS = 5


def _reasons(states: list[JobState]) -> list[str]:
    """One line for each reason, with the sessions or groups to which it applies unless that is all."""
    by_reason: dict[str, list[JobState]] = {}
    for each in states:
        if each.reason:
            by_reason.setdefault(each.reason, []).append(each)
    lines = []
    for reason, alike in by_reason.items():
        names = list(dict.fromkeys(each.job.variant or " in ".join(each.job.of) for each in alike))
        # A job's own message names its session.
        needs_names = len(alike) < len(states) and alike[0].state != "failed"
        lines.append(f"{some(names)}: {reason}" if needs_names else reason)
    return lines


def _stages(states: list[JobState]) -> Iterator[str]:
    by_stage: dict[str, list[JobState]] = {}
    for each in states:
        by_stage.setdefault(VARIANT_RULE * bool(each.job.variant) + each.job.stage, []).append(each)
    width = max(map(len, by_stage))
    for stage, own in by_stage.items():
        counts: Counter[str] = Counter(each.state for each in own)
        line = f"{stage:{width}}  " + ", ".join(f"{counts[name]} {name}" for name in _STATES if counts[name])
        reasons = _reasons(own)
        if len(reasons) == 1:
            yield f"{line} ({reasons[0]})"
        else:
            yield from (line, *bullets(reasons, _MAX_REASONS, "reasons"))


def _next_targets(graph: Graph, states: list[JobState], requested: list[str]) -> list[str]:
    """The targets that bring everything up to date. There are none if the default target is enough."""
    undone = {each.job for each in states if each.state != "done"}
    targets = [name for name in requested if JobId(name) in undone]
    if targets and any(job in undone for name in FINAL_STAGES for job in graph.jobs(name)):
        return ["all", *targets]
    return targets


def status(folder: Path) -> list[str]:
    if not folder.is_dir():
        raise InputError(
            f"{folder} does not exist. Create a project there with `gridpipe init` or `gridpipe demo`."
        )
    with chdir(folder):
        overrides = last_overrides(Path())
        project = load_project(Path(), overrides)
        if project.problems:
            problems = "".join(f"\n  - {problem}" for problem in project.problems)
            raise InputError(f"the project in {folder} cannot run as it is.{problems}")
        project.wants_papers |= Path(path_of(JobId("papers"))).exists()
        graph, requested = Graph(project), requested_stages(Path())
        states = job_states(graph, Keys(), stages=[*FINAL_STAGES, *requested])
        targets = _next_targets(graph, states, requested)
    n_left = sum(each.state != "done" for each in states)
    if n_left:
        command = " ".join(["gridpipe run", str(folder), *targets])
        verdict = f"{n_left} of {plural(len(states), 'job')} to run. Next: {command}"
    else:
        verdict = f"All {len(states)} jobs are done. Open {folder.absolute() / output_pattern('report')}"
    lines = list(_stages(states))
    if overrides:
        lines.append(
            f"The last run's command line set {some(list(overrides))}, which counts here. "
            "A run without it returns to the config."
        )
    return [*lines, verdict]
