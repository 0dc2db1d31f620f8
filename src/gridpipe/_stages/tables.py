"""Join the rows that every stage declares into the result tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.registry import TABLE_KEYS, all_stages, declared_columns, table_columns
from gridpipe._engine.stage import Context, Need, Stage
from gridpipe._stages.base.column_names import displaced_results, sheet_name
from gridpipe._stages.base.joined_rows import joined_rows
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.base.sheet_rows import SHEET_KEYS, SheetRows, sheet_rows, with_own_columns
from gridpipe._stages.base.sites import site_of
from gridpipe._stages.clock_check import ClockCheck
from gridpipe._stages.coactivity import Coactivity
from gridpipe._stages.controls import Controls
from gridpipe._stages.joint_slices import JointSlices
from gridpipe._stages.laps import TrackLaps
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._stages.shared_spikes import SharedSpikes
from gridpipe._stages.spike_scores import SpikeScores
from gridpipe._store.records import Kind, ResultTable, Table, count, flag, number, record, text
from gridpipe._store.session_warnings import unit_warnings
from gridpipe.space.site import Site

if TYPE_CHECKING:
    from gridpipe._store.tables import Row


@record
class Parameters(SheetRows):
    #: Each table's columns and their kinds, so that a new column makes the tables stale.
    columns: dict[str, list[str]]
    #: The units that the table of units excludes, by session.
    excluded: dict[str, list[str]]


@record
class Agreement(UnitRow):
    psi_agrees: bool | None = flag("Whether psi_is_grid equals is_grid", after="psi_is_grid")


@record
class Summary:
    coverage: float = number("The share of an open field's bins that the animal entered", after="used_s")
    n_scored: int | None = count(
        "Units with a gridness, or on a track with a fitted slice; null at rest", after="n_units"
    )
    n_grid: int | None = count(
        "Grid cells; null on a track, at rest, and if no unit was tested", after="n_scored"
    )
    n_in_modules: int | None = count("Units in a module; null on a track and at rest", after="n_grid")
    warnings: str = text("All other warnings about the session, joined by ' | '")
    failure: str = text("Null, or why the session failed and was left out under --keep-going")


@record
class Completeness:
    missing_sessions: str = text("Null, or the group's sessions that failed and were left out")


@record
class Tables(Artifact[Parameters]):
    stage = "tables"

    #: Declares the columns that only the joined table can give. Read the tables with `rows`.
    cells: Table[Agreement]
    modules: Table[Completeness]
    sessions: Table[Summary]

    def rows(self, table: str) -> list[Row]:
        """Every result has its declared name here. A lab's column of that name is `sheet_<name>`."""
        from gridpipe._store.tables import read_provenance, read_table

        path = self.path.with_name(f"{table}.parquet")
        stored, displaced = read_table(path), _displaced(table, read_provenance(path)["parameters"]["sheet"])
        names = {name: f"sheet_{name}" for name in displaced}
        names |= {renamed: name for name, renamed in displaced.items()}
        return stored.rename_columns([names.get(name, name) for name in stored.column_names]).to_pylist()


def _displaced(table: str, sheet: list[dict[str, str]]) -> dict[str, str]:
    own = () if table == "modules" else sheet[0].keys() - SHEET_KEYS
    return displaced_results(table_columns(table), own)


def _kinds(table: str) -> dict[str, Kind]:
    return {name: column.kind for name, column in table_columns(table).items()}


def _choose(context: Context) -> Parameters:
    columns = {table: [f"{name} {kind}" for name, kind in _kinds(table).items()] for table in TABLE_KEYS}
    excluded = {
        session: [unit for unit, include in by_unit.items() if not include]
        for session, by_unit in context.imposed("include").items()
    }
    return Parameters(columns=columns, excluded=excluded, **vars(sheet_rows(context)))


def _contributors(context: Context) -> Iterator[Need]:
    for stage in all_stages().values():
        if stage.artifact is not Tables and any(declared_columns(stage, table) for table in TABLE_KEYS):
            yield Need(stage.artifact)


def _complete(cell: Row, job: Job[Parameters]) -> None:
    """Apply the table of units to the columns of the sessions' stages, which do not rerun for it."""
    excluded = job.parameters.excluded.get(cell["session"], [])
    if cell.get("shared_with") in excluded:
        pairs = job.by_session(SharedSpikes)[cell["session"]].pairs
        others = (each for each in pairs if each.unit == cell["unit"] and each.partner not in excluded)
        best = next(others, None)
        cell |= {"shared_with": best and best.partner, "shared_spikes": best and best.share}
    read = Site(**{name: cell[name] for name in vars(Site()) if name in cell})
    cell |= vars(site_of(cell["session"], cell["unit"], read, job.parameters))
    if "psi_is_grid" in cell and "is_grid" in cell:
        cell["psi_agrees"] = cell["psi_is_grid"] == cell["is_grid"]


def _summary(job: Job[Parameters], name: str, cells: list[Row], slices: list[Row]) -> Summary:
    maps = job.by_session(Ratemaps).get(name)
    analyses = (
        maps,
        job.by_session(SpikeScores).get(name),
        job.by_session(TrackLaps).get(name),
        job.by_session(JointSlices).get(name),
    )
    warnings = [
        *job.parameters.sheet_warnings.get(name, []),
        *job.by_session(ClockCheck)[name].input_warnings,
        *(warning for each in analyses if each for warning in each.warnings),
        *unit_warnings(cells),
    ]
    summary = Summary(warnings=" | ".join(warnings))
    if job.by_session(ClockCheck)[name].parameters.arena.kind == "rest":
        return summary
    if maps is None:
        return replace(summary, n_scored=len({row["unit"] for row in slices if "fit_r" in row}))
    verdicts = [cell["is_grid"] for cell in cells if "is_grid" in cell]
    return replace(
        summary,
        coverage=maps.coverage,
        n_scored=sum("gridness" in cell for cell in cells),
        n_grid=sum(verdicts) if verdicts else None,
        n_in_modules=sum(bool(cell.get("module")) for cell in cells),
    )


def _sessions(job: Job[Parameters], cells: list[Row], slices: list[Row]) -> list[Row]:
    sessions = joined_rows(job, "sessions")
    for session in sessions:
        name = session["session"]
        own_cells = [row for row in cells if row["session"] == name]
        own_slices = [row for row in slices if row["session"] == name]
        session |= vars(_summary(job, name, own_cells, own_slices))
    for row in job.parameters.left_out:
        cause = job.parameters.failures[row["session"]]
        incomplete = (
            f"It is left out, so the group of animal {row['animal']} in {row['arena']} is incomplete."
        )
        sessions.append({"session": row["session"], "failure": cause, "warnings": f"{incomplete} {cause}"})
    return sessions


def _modules(job: Job[Parameters]) -> list[Row]:
    modules = joined_rows(job, "modules")
    controls = {each.group: each for each in job.each(Controls)}
    texts = {each.group: each.verdict_texts(controls[each.group]) for each in job.in_turn(Coactivity)}
    for module in modules:
        group = module["animal"], module["arena"]
        if group in texts:
            module["verdict_text"] = texts[group][module["method"], module["module"]]
        missing = [
            row["session"] for row in job.parameters.left_out if (row["animal"], row["arena"]) == group
        ]
        module["missing_sessions"] = ", ".join(missing)
    return modules


def _with_sheet(job: Job[Parameters], table: str, rows: list[Row]) -> ResultTable:
    sheet = job.parameters.sheet + job.parameters.left_out
    renamed = _displaced(table, sheet)
    kinds = {renamed.get(name, name): kind for name, kind in _kinds(table).items()}
    rows = [{renamed.get(name, name): value for name, value in row.items()} for row in rows]
    if table == "modules":
        return with_own_columns(ResultTable(rows, kinds), sheet)
    own = {row["session"]: {sheet_name(name): value for name, value in row.items()} for row in sheet}
    rows = [row | own[row["session"]] for row in rows]
    kinds |= {sheet_name(name): "text" for name in sheet[0]}
    return ResultTable(rows, kinds, renamed)


def run(job: Job[Parameters]) -> dict[str, ResultTable]:
    open_field = job.by_session(Ratemaps)
    cells = [cell for cell in joined_rows(job, "cells") if cell["session"] in open_field]
    for cell in cells:
        _complete(cell, job)
    slices = joined_rows(job, "slices")
    joined = {
        "cells": cells,
        "modules": _modules(job),
        "slices": slices,
        "sessions": _sessions(job, cells, slices),
    }
    return {table: _with_sheet(job, table, rows) for table, rows in joined.items()}


STAGE = Stage(
    artifact=Tables,
    scope="project",
    arenas="any",
    needs=(ClockCheck, Ratemaps, TrackLaps, JointSlices),
    more_needs=_contributors,
    file="cells.parquet",
    also=(
        *("cells.tsv", "modules.parquet", "modules.tsv", "slices.parquet", "slices.tsv"),
        *("sessions.parquet", "sessions.tsv"),
    ),
    choose=_choose,
    run=run,
)
