"""Every stage, found by its file, and the result tables that they declare together."""

import dataclasses
import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from typing import Any

from gridpipe._engine.stage import Stage
from gridpipe._store.codec import item_type
from gridpipe._store.records import Column, columns_of, field_type

#: Each file in these packages declares a stage. They are loaded by name, as the engine imports no stage.
_PACKAGES = ("gridpipe._stages", "gridpipe._report_stages")
_NAMES = dict.fromkeys(
    ("session", "unit", "animal", "arena"), Column("text", "Names from the sheet and the files")
)
#: The columns that name a row in each result table.
TABLE_KEYS = {
    "cells": _NAMES,
    "modules": {
        **dict.fromkeys(("animal", "arena"), Column("text", "The group whose cells were pooled")),
        "method": Column("text", "kmeans, the primary clustering, or meanshift"),
        "module": Column("int", "1, 2, ... by rising scale"),
    },
    "slices": {
        **_NAMES,
        "direction": Column("int", "+1 for runs toward higher positions, -1 for the others"),
    },
    "sessions": dict.fromkeys(("session", "animal", "arena"), Column("text", "Names from the sheet")),
}
#: The order of the settings page and of the tables' columns. Stages that are not listed come last.
_ORDER = (
    *("ingest", "positions", "clock_check", "ratemaps", "score_parts", "scores", "field_shuffles"),
    *("lattices", "modules", "phases", "ltests"),
    *(
        "selection",
        "phase_errors",
        "repeats",
        "controls",
        "displacements",
        "coactivity",
        "spike_scores",
        "screening",
    ),
    *("laps", "slices", "joint_slices", "coverage", "fourier", "comparisons", "study", "papers"),
)


def stages_in(module: str) -> dict[str, Stage[Any]]:
    declared = vars(importlib.import_module(module)).values()
    return {each.name: each for each in declared if isinstance(each, Stage)}


@cache
def all_stages() -> dict[str, Stage[Any]]:
    found: dict[str, Stage[Any]] = {}
    for package in _PACKAGES:
        for module in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
            found |= stages_in(module.name)
    return {name: found[name] for name in (*_ORDER, *sorted(found))}


def stages_behind(*names: str) -> list[str]:
    """These stages and all that they always follow, in the order of `all_stages`."""
    found: set[str] = set()
    pending = set(names)
    while pending:
        found |= pending
        pending = {need.stage for each in pending for need in all_stages()[each].needs} - found
    return [each for each in all_stages() if each in found]


def declared_columns(stage: Stage[Any], table: str) -> dict[str, Column]:
    """The columns that a stage adds to a result table."""
    if table not in {field.name for field in dataclasses.fields(stage.artifact)}:  # type: ignore[arg-type]
        return {}
    return dict(columns_of(item_type(field_type(stage.artifact, table))))


@cache
def table_columns(table: str) -> dict[str, Column]:
    columns = dict(TABLE_KEYS[table])
    for stage in all_stages().values():
        columns = columns | declared_columns(stage, table) | columns
    names = [name for name, column in columns.items() if not column.after]
    waiting = [name for name in columns if name not in names]
    while waiting:
        name = next(each for each in waiting if columns[each].after in names)
        names.insert(names.index(columns[name].after) + 1, name)
        waiting.remove(name)
    return {name: columns[name] for name in names}


def result_tables() -> dict[str, Mapping[str, Column]]:
    """The declared columns of every result table."""
    own = {table: columns for stage in all_stages().values() for table, columns in stage.tables.items()}
    return {**{table: table_columns(table) for table in TABLE_KEYS}, **own}
