"""Join what was measured of each module in each session into tables."""

from __future__ import annotations

from typing import Any

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Stage, table_files
from gridpipe._stages.base.sheet_rows import GROUP_COLUMNS, Sheet, sheet_of, with_own_columns
from gridpipe._stages.coactivity import CoactivePhase, CoactiveState, Coactivity
from gridpipe._stages.displacements import Displacements, EpochDrift, Window
from gridpipe._store.records import ResultTable, columns_of, record

#: For each table: the artifact and its field that hold the rows, and the rows' type.
_SOURCES: dict[str, tuple[type[Artifact[Any]], str, type]] = {
    "displacements": (Displacements, "windows", Window),
    "drifts": (Displacements, "drifts", EpochDrift),
    "coactivity": (Coactivity, "states", CoactiveState),
    "coactivity_phases": (Coactivity, "phases", CoactivePhase),
}
_TABLES = {table: GROUP_COLUMNS | dict(columns_of(row_type)) for table, (_, _, row_type) in _SOURCES.items()}
_UNTIED = "the sheet's open_field names no session for it, so its units belong to no module"


@record
class Parameters(Sheet):
    #: The names of the rest sessions that are tied to no open field.
    untied: list[dict[str, str]]


@record
class ModuleTables(Artifact[Parameters]):
    stage = "module_tables"


def _choose(context: Context) -> Parameters:
    rests = [each for each in context.sessions if context.project.kind_of(each) == "rest"]
    untied = [each for each in rests if not each.open_field]
    return Parameters(
        sheet=sheet_of(context),
        untied=[{"session": each.name, "animal": each.animal, "arena": each.arena} for each in untied],
    )


def run(job: Job[Parameters]) -> dict[str, ResultTable]:
    rows: dict[str, list[dict[str, object]]] = {table: [] for table in _TABLES}
    for table, (artifact, field, _) in _SOURCES.items():
        for found in job.in_turn(artifact):
            names = dict(zip(GROUP_COLUMNS, found.group, strict=True))
            rows[table] += [names | vars(row) for row in getattr(found, field)]
    rows["coactivity"] += [{**names, "state": "all", "status": _UNTIED} for names in job.parameters.untied]
    return {
        table: with_own_columns(ResultTable.of(rows[table], columns), job.parameters.sheet)
        for table, columns in _TABLES.items()
    }


STAGE = Stage(
    artifact=ModuleTables,
    scope="project",
    arenas="any",
    needs=(Displacements, Coactivity),
    choose=_choose,
    run=run,
    **table_files(_TABLES),
)
