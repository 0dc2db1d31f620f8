"""Which of a project's jobs are done, and why each of the others has to run. Nothing is written."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gridpipe._engine.registry import all_stages
from gridpipe._project.failures import causes_in
from gridpipe._project.freshness import Keys
from gridpipe._project.graph import (
    FINAL_STAGES,
    ON_REQUEST,
    ROBUSTNESS,
    VARIANTS,
    Graph,
    JobId,
    log_of,
    other_outputs,
    path_of,
)
from gridpipe._project.wording import some
from gridpipe._store.keys import FORMAT_VERSION

_MAX_VALUE_CHARACTERS = 30
_ABSENT = object()
_CODE = "gridpipe's code changed"
#: These also differ after an upgrade, or without the recordings.
_NOT_TELLING = ("columns", "sheet_warnings")
#: These differ after an upgrade from a release that stored no fingerprint, as their defaults have changed.
_NEW_DEFAULTS = ("select",)


@dataclass(frozen=True)
class JobState:
    job: JobId
    state: Literal["done", "stale", "missing", "failed"]
    reason: str = ""
    #: Whether its result disagrees with the project or with other results. Older code alone does not count.
    is_misleading: bool = False
    #: Whether an earlier job is the only reason.
    is_consequence: bool = False


def _stored_settings(path: Path) -> dict[str, Any] | None:
    from gridpipe._store.hdf5 import StoredFile
    from gridpipe._store.tables import read_table

    try:
        if path.suffix == ".h5":
            return StoredFile(path)["parameters"]
        if path.suffix == ".parquet":
            return json.loads(read_table(path).schema.metadata[b"parameters"])
    except (ValueError, KeyError):
        pass
    return None


def _changes(old: Any, new: Any, name: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _changes(old.get(key, _ABSENT), new.get(key, _ABSENT), f"{name}.{key}".lstrip("."))
    elif old != new and not (old in (_ABSENT, None) and new in (_ABSENT, None)):
        before, now = ("unset" if each in (_ABSENT, None) else json.dumps(each) for each in (old, new))
        is_short = max(len(before), len(now)) <= _MAX_VALUE_CHARACTERS
        yield f"{name} changed from {before} to {now}" if is_short else f"{name} changed"


def _telling(settings: dict[str, Any], other: dict[str, Any], ignored: Collection[str]) -> dict[str, Any]:
    """The settings that mean the same in both, whichever release made them."""
    return {
        # A stage may hold the settings of another, under that one's name.
        key: _telling(value, other[key], ignored)
        if key in all_stages() and isinstance(value, dict)
        else value
        for key, value in settings.items()
        if key in other and key not in ignored
    }


class _Inspector:
    def __init__(self, graph: Graph, keys: Keys, unreadable: Collection[str]) -> None:
        self._unreadable = unreadable
        self._graph = graph
        self._keys = keys
        self._root = keys.root

    def state(self, job: JobId, needed: list[JobState], waits_for: list[str]) -> JobState:
        output, inputs = path_of(job), [path_of(each.job) for each in needed]
        follows_trouble = any(each.is_misleading for each in needed)
        if not (self._root / output).exists():
            if causes := causes_in([self._root / log_of(job)]):
                return JobState(job, "failed", causes[-1], is_misleading=True)
            return JobState(job, "missing", is_misleading=follows_trouble or self._follows_rerun(inputs))
        if harm := self._harm(job):
            return JobState(job, "stale", harm, is_misleading=True)
        recipe = self._graph.recipe(job)
        if not waits_for and self._keys.match(output, recipe, inputs):
            lost = [each for each in other_outputs(job.stage) if not (self._root / each).exists()]
            return JobState(job, "stale", f"{lost[0]} is missing") if lost else JobState(job, "done")
        code = self._keys.stored_code(output)
        if not code or any(each.name in self._unreadable for each in self._graph.sessions(job.of)):
            # Its key cannot be checked, so it counts as right unless its settings or an input tell otherwise.
            ignored = _NOT_TELLING if code else _NOT_TELLING + _NEW_DEFAULTS
            if changes := self._changed_settings(job, ignored):
                return JobState(job, "stale", "; ".join(changes), is_misleading=True)
            if follows_trouble:
                return JobState(job, "stale", "it follows a stale result", True, is_consequence=True)
            return JobState(job, "stale", _CODE, is_misleading=not code and self._follows_rerun(inputs))
        is_misleading = follows_trouble or not self._keys.match(output, recipe | {"code": code}, inputs)
        reasons = self._changed_settings(job)
        if waits_for and not reasons:
            return JobState(job, "stale", f"it follows {', '.join(waits_for)}", is_misleading, True)
        if is_misleading and not reasons:
            reasons.append(self._changed_input(job, inputs))
        return JobState(job, "stale", "; ".join(reasons + [_CODE] * (code != recipe["code"])), is_misleading)

    def _follows_rerun(self, inputs: list[str]) -> bool:
        return any(map(self._keys.stored_code, inputs))

    def _harm(self, job: JobId) -> str:
        output = path_of(job)
        tag = self._keys.stored_tag(output)
        if tag is None or output in self._keys.damaged(output):
            return "its file is damaged"
        if tag[0] > FORMAT_VERSION:
            return "a newer gridpipe wrote it; upgrade gridpipe, or delete the file"
        harmed = self._keys.damaged(output)
        return (
            f"{harmed[0]} is {'damaged' if (self._root / harmed[0]).exists() else 'missing'}"
            if harmed
            else ""
        )

    def _changed_settings(self, job: JobId, ignored: Collection[str] = ()) -> list[str]:
        stored = _stored_settings(self._root / path_of(job))
        if stored and stored.get("failures"):
            return [f"it leaves out {some(list(stored['failures']))}, which failed"]
        if stored and stored.get("failed_variants"):
            names = list(dict.fromkeys(each["variant"] for each in stored["failed_variants"]))
            return [f"it lacks results of {some(names)}, which failed"]
        # Through JSON, as the stored ones went.
        wanted = json.loads(json.dumps(self._graph.recipe(job)["settings"]))
        if stored and ignored:
            stored, wanted = _telling(stored, wanted, ignored), _telling(wanted, stored, ignored)
        return [] if stored is None else list(_changes(stored, wanted))

    def _changed_input(self, job: JobId, inputs: list[str]) -> str:
        built_s = (self._root / path_of(job)).stat().st_mtime
        names = [*self._graph.recipe(job)["files"], *inputs]
        if gone := [name for name in names if not (self._root / name).exists()]:
            return f"{gone[0]} is missing"
        written = [name for name in names if (self._root / name).stat().st_ctime > built_s]
        return (
            f"{' or '.join(written)} changed" if 0 < len(written) <= 2 else "its inputs or settings changed"
        )


def requested_stages(root: Path) -> list[str]:
    """The stages outside the default target that an earlier run was asked for."""
    has_variants = any((root / "logs" / VARIANTS).rglob("*.log"))
    return [
        name
        for name in ON_REQUEST
        if (root / path_of(JobId(name))).exists() or (name == ROBUSTNESS and has_variants)
    ]


def job_states(
    graph: Graph, keys: Keys, unreadable: Collection[str] = (), stages: Collection[str] = FINAL_STAGES
) -> list[JobState]:
    """Of each job behind these stages, in an order in which they could run.

    `unreadable` names the sessions whose recordings are absent.
    """
    inspector = _Inspector(graph, keys, unreadable)
    states: dict[JobId, JobState] = {}
    #: For each job that has to run, the stages at which the trouble starts.
    origins: dict[JobId, list[str]] = {}
    for job, needed in graph.in_order(stages):
        waits_for = list(dict.fromkeys(stage for each in needed for stage in origins.get(each, [])))
        states[job] = inspector.state(job, [states[each] for each in needed], waits_for)
        if states[job].state != "done":
            origins[job] = waits_for or [job.stage]
    return list(states.values())
