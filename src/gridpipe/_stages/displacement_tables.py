"""Join the modules' displacements into one table of windows and one of sessions and epochs."""

from __future__ import annotations

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.displacements import Displacements, EpochDrift, Window
from gridpipe._store.records import Column, ResultTable, columns_of, record

_NAMES = dict.fromkeys(("animal", "arena"), Column("text", "The group whose cells were pooled"))
TABLES = {"drifts": _NAMES | dict(columns_of(EpochDrift)), "displacements": _NAMES | dict(columns_of(Window))}


@record
class DisplacementTables(Artifact[NoParameters]):
    stage = "displacement_tables"


def run(job: Job[NoParameters]) -> dict[str, ResultTable]:
    rows: dict[str, list[dict[str, object]]] = {table: [] for table in TABLES}
    for found in job.in_turn(Displacements):
        names = dict(zip(_NAMES, found.group, strict=True))
        rows["displacements"] += [names | vars(row) for row in found.windows]
        rows["drifts"] += [names | vars(row) for row in found.drifts]
    return {
        table: ResultTable(rows[table], {name: column.kind for name, column in columns.items()})
        for table, columns in TABLES.items()
    }


STAGE = Stage(
    artifact=DisplacementTables,
    scope="project",
    arenas="any",
    needs=(Displacements,),
    file="displacements.parquet",
    also=("displacements.tsv", "drifts.parquet", "drifts.tsv"),
    run=run,
)
