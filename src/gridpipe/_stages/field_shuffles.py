"""Gridness against the same fields at random places. No later analysis waits for it."""

from __future__ import annotations

from dataclasses import replace

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Seeded, Stage
from gridpipe._settings.values import Count, NonNegative, PositiveCount
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, for_each_unit
from gridpipe._stages.scores import Settings as ScoreSettings
from gridpipe._store.records import ByRow, Ragged, Table, number, record


@record
class Settings:
    #: The most field shuffles of a unit. 0 skips them, and so does scores.shuffles: 0.
    shuffles: Count = 100
    #: A unit's shuffles stop when this many score as high as it does.
    stop_after: PositiveCount = 5
    #: The SD of the Gaussian of the map that is cut into fields.
    smoothing_cm: NonNegative = 6.0


@record
class Parameters(Settings, Seeded):
    pass


@record
class FieldShuffledUnit(UnitRow):
    gridness_p_fields: float = number(
        "The gridness's p-value among field shuffles: the same fields at random places", after="gridness_p"
    )


@record
class FieldShuffles(Artifact[Parameters]):
    stage = "field_shuffles"

    cells: Table[FieldShuffledUnit]
    #: The scores of each unit's shuffles, up to its stop.
    shuffled: ByRow


def _choose(context: Context) -> Parameters:
    parameters = context.fill(Parameters)
    return parameters if context.settings(ScoreSettings).shuffles else replace(parameters, shuffles=0)


def run(job: Job[Parameters]) -> FieldShuffles:
    import numpy as np

    settings = job.parameters
    cells = job.one(Ratemaps).cells
    units = [FieldShuffledUnit(unit=cell.unit) for cell in cells]
    shuffled = [np.empty(0) for _ in cells]
    rows = job.one(Ratemaps).usable_rows
    if settings.shuffles and rows:
        from gridpipe.cells.field_shuffles import FieldShuffleTest

        spike_times_s = job.one(Ingest).spike_times_s
        test_for = for_each_unit(
            job,
            lambda occupancy: FieldShuffleTest(
                occupancy,
                shuffles=settings.shuffles,
                stop_after=settings.stop_after,
                smoothing_cm=settings.smoothing_cm,
                seed=settings.seed,
            ),
        )
        for row, result in zip(
            rows, job.map(lambda row: test_for(job.session, row)(spike_times_s[row]), rows), strict=True
        ):
            units[row] = replace(units[row], gridness_p_fields=result.p)
            shuffled[row] = result.shuffled
    return FieldShuffles(cells=units, shuffled=Ragged(shuffled, "float32"))


STAGE = Stage(
    artifact=FieldShuffles,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    settings=Settings,
    choose=_choose,
    run=run,
)
