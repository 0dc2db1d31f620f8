"""Whether the results in a folder are whole, and agree with each other and with their project."""

import os
import time
from functools import cached_property
from pathlib import Path

from gridpipe._engine.project import Project
from gridpipe._engine.registry import all_stages
from gridpipe._project.config import CONFIG
from gridpipe._project.freshness import Keys
from gridpipe._project.graph import Graph, JobId, other_outputs, path_of
from gridpipe._project.overrides import last_overrides
from gridpipe._project.project import load_project
from gridpipe._project.staleness import JobState, job_states, requested_stages
from gridpipe._project.wording import some
from gridpipe._store.seals import Receipt
from gridpipe.errors import InputError

_MAX_CAUSES = 3


class ResultChecks:
    """The state of a results folder at one moment. Nothing is written."""

    def __init__(self, results: Path) -> None:
        self.made_s = time.time()
        self._results = results
        # From an absolute root, the sheet's absolute paths would be shortened, which changes the keys.
        self._root = Path(os.path.relpath(results.absolute().parent))
        self._keys = Keys(self._root)
        #: Why a file is stale, by its path from the project folder.
        self._stale: dict[str, str] = {}
        #: The troubles from which all others follow.
        self._causes: list[str] = []
        #: The files that the project asks for, if it can be read.
        self._planned: set[str] = set()
        #: Why the project cannot be read, although it is there.
        self._problem = ""
        self._project: Project | None = None
        self._compare_tables_with_artifacts()
        if self._name(results) == "results":
            self._compare_with_project()

    def _compare_with_project(self) -> None:
        project = load_project(self._root, last_overrides(self._root), keep_going=True)
        if project.problems:
            if (self._root / CONFIG).exists() and (self._root / project.settings.sessions).exists():
                self._problem = project.problems[0]
            return
        project.wants_papers |= (self._root / path_of(JobId("papers"))).exists()
        # Reading every artifact in full would make opening slow, so that waits until one is used.
        keys = Keys(self._root, reads_contents=False)
        try:
            self._note(job_states(Graph(project), keys, project.unreadable))
            self._project = project
        except InputError as error:
            self._problem = str(error)

    @cached_property
    def _on_request(self) -> dict[str, tuple[str, JobState]]:
        """By file, the target that builds it and its job's state. It is found only when needed."""
        found: dict[str, tuple[str, JobState]] = {}
        if self._project:
            keys = Keys(self._root, reads_contents=False)
            for target in requested_stages(self._root):
                for each in job_states(Graph(self._project), keys, self._project.unreadable, [target]):
                    paths = [path_of(each.job), *other_outputs(each.job.stage)]
                    found |= dict.fromkeys(paths, (target, each))
        return found

    def _name(self, path: Path) -> str:
        return os.path.relpath(path, self._root)

    def _note(self, states: list[JobState]) -> None:
        for each in states:
            paths = [path_of(each.job), *other_outputs(each.job.stage)]
            self._planned.update(paths)
            if each.is_misleading and each.state == "stale":
                self._stale |= dict.fromkeys(paths, each.reason)
            if each.is_misleading and each.reason and not each.is_consequence:
                # A job's own message names it.
                title = "" if each.state == "failed" else f"{each.job.title}: "
                self._causes.append(title + each.reason.removesuffix("."))

    def _compare_tables_with_artifacts(self) -> None:
        """All that can be checked without the config, the sheet and the recordings."""
        tables = all_stages()["tables"]
        receipt = Receipt.vouching_for(self._results / tables.file)
        changed = [
            name
            for name, key in (receipt.inputs.items() if receipt else ())
            if (tag := self._keys.stored_tag(self._name(self._results / name))) and tag[1] != key
        ]
        for name in (tables.file, *tables.also) if changed else ():
            self._stale[self._name(self._results / name)] = f"it is older than {some(changed)}"

    def summary(self) -> str:
        """Empty if nothing is stale."""
        if not self._stale:
            return self._problem and (
                f"The results in {self._results} may be stale. They cannot be compared with the project, "
                f"because of this problem: {self._problem}"
            )
        causes = self._causes or [": ".join(next(iter(self._stale.items())))]
        rest = [f"and {len(causes) - _MAX_CAUSES} more"] * (len(causes) > _MAX_CAUSES)
        return (
            f"Some results in {self._results} are stale, so they may not agree with each other or with the "
            f"config ({'; '.join(causes[:_MAX_CAUSES] + rest)}). `gridpipe status` lists them, and "
            "`gridpipe run` rebuilds them."
        )

    def is_damaged(self, path: Path) -> bool:
        output = next((each.file for each in all_stages().values() if path.name in each.also), path.name)
        return self._name(path) in self._keys.damaged(self._name(path.with_name(output)))

    def doubt(self, path: Path) -> str:
        """Empty if the file can be trusted."""
        if reason := self._stale.get(self._name(path)):
            return f"{path} is stale ({reason}). `gridpipe run` rebuilds it."
        if not self._planned or self._name(path) in self._planned:
            return ""
        if self._name(path) not in self._on_request:
            return f"{path} is stale: it is no longer part of the project. `gridpipe run` removes it."
        target, state = self._on_request[self._name(path)]
        if state.is_misleading:
            return f"{path} is stale ({state.reason}). `gridpipe run DIR {target}` rebuilds it."
        return ""
