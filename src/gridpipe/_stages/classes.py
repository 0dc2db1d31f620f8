"""Give each unit a class. This is a stage of its own so that editing a criterion repeats no screening."""

from __future__ import annotations

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.rows import OfUnits, UnitRow
from gridpipe._stages.scores import ScoredUnit, Scores
from gridpipe._stages.screening import Screened
from gridpipe._store.records import Table, record, taken_from, text


@record
class ClassedUnit(UnitRow):
    cell_class: str = text(
        "The first that fits of conjunctive, grid, border, direction and speed, else other; null if untested",
        after="screening_status",
    )
    cell_class_status: str = text("ok, or what could not be tested for the class", after="cell_class")


@record
class Classes(Artifact[NoParameters], OfUnits[ClassedUnit]):
    stage = "classes"

    cells: Table[ClassedUnit]


def run(job: Job[NoParameters]) -> Classes:
    from gridpipe.cells.classes import Tuning, classify

    screened = job.one(Screened)

    def classed(cell: ScoredUnit) -> ClassedUnit:
        tuning = taken_from(screened.cell(cell.unit), Tuning)
        name, status = classify(cell.is_grid and cell.meets_gridness, tuning, screened.parameters.shuffles)
        return ClassedUnit(unit=cell.unit, cell_class=name, cell_class_status=status)

    return Classes(cells=[classed(cell) for cell in job.one(Scores).cells])


STAGE = Stage(artifact=Classes, scope="session", needs=(Scores, Screened), run=run)
