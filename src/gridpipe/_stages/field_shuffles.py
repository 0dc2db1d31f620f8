"""Gridness against the same fields at random places. No later analysis waits for it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Seeded, Stage
from gridpipe._settings.values import Count, NonNegative, PositiveCount
from gridpipe._stages.base.rows import OfUnits, UnitRow
from gridpipe._stages.base.shuffling import Shuffling
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, mapped_sessions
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
class FieldShuffles(Artifact[Parameters], OfUnits[FieldShuffledUnit]):
    stage = "field_shuffles"

    cells: Table[FieldShuffledUnit]
    #: The scores of each unit's shuffles, up to its stop.
    shuffled: ByRow


def _choose(context: Context) -> Parameters:
    parameters = context.fill(Parameters)
    return parameters if context.settings(Shuffling).shuffles else replace(parameters, shuffles=0)


def _test(job: Job[Parameters]) -> dict[str, cells.FieldShuffleResult]:
    from gridpipe.cells.field_shuffles import FieldShuffleTest
    from gridpipe.cells.session import per_occupancy

    settings = job.parameters
    session = mapped_sessions(job)[job.session]
    test_on = per_occupancy(
        partial(
            FieldShuffleTest,
            shuffles=settings.shuffles,
            stop_after=settings.stop_after,
            smoothing_cm=settings.smoothing_cm,
            seed=settings.seed,
        )
    )

    def test(unit: cells.Unit) -> tuple[str, cells.FieldShuffleResult]:
        return unit.name, test_on(session.occupancy_of(unit))(unit.spikes_s)

    return dict(job.map(test, job.one(Ratemaps).mapped(session)))


def run(job: Job[Parameters]) -> FieldShuffles:
    import numpy as np

    found = _test(job) if job.parameters.shuffles else {}
    names = [cell.unit for cell in job.one(Ratemaps).cells]
    return FieldShuffles(
        cells=[
            FieldShuffledUnit(unit=name, gridness_p_fields=found[name].p if name in found else np.nan)
            for name in names
        ],
        shuffled=Ragged(
            [found[name].shuffled if name in found else np.empty(0) for name in names], "float32"
        ),
    )


STAGE = Stage(
    artifact=FieldShuffles,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    settings=Settings,
    choose=_choose,
    run=run,
)
