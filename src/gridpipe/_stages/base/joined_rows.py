"""Join the rows that the stages declare for one result table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.registry import all_stages, declared_columns
from gridpipe._stages.base.sheet_rows import SHEET_KEYS
from gridpipe._store.codec import rows_in
from gridpipe._store.records import is_missing
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._store.tables import Row

#: The columns that tell a table's rows apart.
_IDENTITY = {
    "cells": ("session", "unit"),
    "modules": ("animal", "arena", "method", "module"),
    "slices": ("session", "unit", "direction"),
    "sessions": ("session",),
}


def _stored_rows(artifact: Artifact[Any], table: str) -> list[Row]:
    """Only the scalars are read, so that no class of the library has to be loaded."""
    file = artifact.file
    origin = {name: file[name] for name in SHEET_KEYS if name in file}
    stored = file.summaries(table) if table == "modules" else rows_in(file[table])
    return [origin | row for row in stored]


def joined_rows(job: Job[Any], table: str) -> list[Row]:
    """The rows of a table, from those of its stages that the job reads. A missing value has no key."""
    joined: dict[tuple[object, ...], Row] = {}
    for stage in all_stages().values():
        columns = declared_columns(stage, table)
        for artifact in job.in_turn(stage.artifact) if columns else ():
            for stored in _stored_rows(artifact, table):
                identity = {name: stored[name] for name in _IDENTITY[table]}
                row = joined.setdefault(tuple(identity.values()), identity)
                for name in columns:
                    # Several stages give a status. The first that is not ok explains the others.
                    settled = name == "status" and row.get(name, OK) != OK
                    if not settled and not is_missing(stored.get(name)):
                        row[name] = stored[name]
    return list(joined.values())
