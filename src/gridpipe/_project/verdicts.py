"""The modules and their verdicts, read from the artifacts before there are any tables."""

import os
from pathlib import Path
from typing import Any

from gridpipe._project.graph import Graph, JobId, path_of
from gridpipe._project.left_out import noted, without
from gridpipe._project.overrides import last_overrides
from gridpipe._project.project import load_project
from gridpipe._project.summary import MODULE_COLUMNS, doubt_lines, module_lines
from gridpipe._project.variants import VERDICTS
from gridpipe._project.wording import bullets
from gridpipe._stages.modules import Modules
from gridpipe._store.records import is_missing
from gridpipe.errors import OK, InputError

_MAX_REASONS = 3
_REST_WHERE = "in the report"


def _rows(root: Path, job: JobId) -> list[list[str]]:
    """One group's part of the table of modules, as the texts that its .tsv file would have."""
    from gridpipe._store.hdf5 import StoredFile

    joined: dict[tuple[str, int], dict[str, Any]] = {}
    for stage in (Modules.stage, VERDICTS):
        for row in StoredFile(root / path_of(JobId(stage, job.of))).summaries("modules"):
            group = {"animal": job.of[0], "arena": job.of[1]}
            joined.setdefault((row["method"], row["module"]), group).update(row)
    return [
        ["" if is_missing(row.get(name)) else str(row[name]) for name in MODULE_COLUMNS]
        for row in joined.values()
    ]


def _groups(root: Path) -> list[JobId]:
    """Those of the run that is under way or has just ended."""
    project = load_project(Path(os.path.relpath(root)), last_overrides(root), keep_going=True)
    if project.problems:
        raise InputError(project.problems[0])
    return Graph(without(project, noted(root))).jobs(VERDICTS)


def verdict_lines(root: Path) -> list[str]:
    """The summary's lines about the modules. Call it only when the verdicts are up to date."""
    table = [list(MODULE_COLUMNS), *(row for job in _groups(root) for row in _rows(root, job))]
    return [*module_lines(lambda name: table, _REST_WHERE), *doubt_lines(lambda name: table, _REST_WHERE)]


def reasons_for_no_module(root: Path) -> list[str]:
    statuses = {
        job.of: Modules.open(root / path_of(JobId(Modules.stage, job.of))).status for job in _groups(root)
    }
    reasons = [f"{' in '.join(of)}: {status}" for of, status in statuses.items() if status != OK]
    return ["Without a module:", *bullets(reasons, _MAX_REASONS, _REST_WHERE)] if reasons else []
