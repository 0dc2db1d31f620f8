"""Join the comparisons into one table of modules and one of cells."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Stage, table_files
from gridpipe._stages import comparisons
from gridpipe._stages.base.sheet_rows import Sheet, sheet_of, with_own_columns
from gridpipe._stages.comparisons import ComparedCell, ComparedModule, Comparison
from gridpipe._store.records import (
    Column,
    ResultTable,
    columns_of,
    record,
)

if TYPE_CHECKING:
    from gridpipe._store.tables import Row

_NAMES = dict.fromkeys(("animal", "reference", "session"), Column("text", "The animal, and the two sessions"))
TABLES = {
    "comparisons": _NAMES | dict(columns_of(ComparedModule)),
    "compared_cells": _NAMES | dict(columns_of(ComparedCell)),
}


@record
class Entry:
    animal: str
    reference: str
    session: str
    #: Why the session is not compared; empty if it is.
    obstacle: str


@record
class Parameters(Sheet):
    entries: list[Entry]


@record
class ComparisonTables(Artifact[Parameters]):
    stage = "comparison_tables"

    def rows(self) -> list[Row]:
        from gridpipe._store.tables import read_table

        return read_table(self.path).to_pylist()


def _choose(context: Context) -> Parameters:
    project = context.project
    entries = []
    for name, reference in project.references.items():
        session = project.sessions[name]
        is_alone = list(project.references.values()).count(reference) == 1
        if project.kind_of(session) == "track":
            obstacle = "only open fields are compared; open_field ties a track to one"
        elif is_alone:
            obstacle = f"no other session has its {context.settings(comparisons.Settings).by}"
        elif name == reference:
            continue
        else:
            obstacle = ""
        entries.append(Entry(animal=session.animal, reference=reference, session=name, obstacle=obstacle))
    return Parameters(entries=entries, sheet=sheet_of(context))


def run(job: Job[Parameters]) -> dict[str, ResultTable]:
    modules: list[Row] = []
    cells: list[Row] = []
    for entry in job.parameters.entries:
        if entry.obstacle:
            modules.append(vars(entry) | {"status": entry.obstacle})
            continue
        compared = job.by_session(Comparison)[entry.session]
        modules += [vars(entry) | vars(row) for row in compared.compared_modules]
        cells += [vars(entry) | vars(row) for row in compared.compared_cells]
    return {
        table: with_own_columns(ResultTable.of(rows, TABLES[table]), job.parameters.sheet)
        for table, rows in (("compared_cells", cells), ("comparisons", modules))
    }


STAGE = Stage(
    artifact=ComparisonTables,
    scope="project",
    arenas="any",
    only=lambda context: context.settings(comparisons.Settings).by is not None,
    needs=(Comparison,),
    choose=_choose,
    run=run,
    **table_files(TABLES),
)
