"""Gridness and its shuffles. A large session is scored in parts, which are then joined."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    Auto,
    Count,
    Level,
    NonNegative,
)
from gridpipe._stages.base.rows import (
    OfUnits,
    StatusRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import MappedUnit, Ratemaps, mapped_sessions
from gridpipe._store.records import ByRow, Table, flag, number, record
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints

#: One job takes the shuffles of this many MB of input, a few minutes of work at 1000 shuffles.
_MB_PER_JOB = 150
_MAX_JOBS = 100


@record
class Shuffling:
    """The settings that can change a result."""

    #: Circular time shifts. 0 skips classification.
    shuffles: Count = 1000
    #: A grid cell has a p-value of at most this.
    alpha: Level = 0.05
    #: The smallest shift, either way.
    min_shift_s: NonNegative = 20.0

    def __post_init__(self) -> None:
        if self.shuffles and 1 / (1 + self.shuffles) > self.alpha:
            raise ValueError(
                f"with {self.shuffles} shuffles no p-value can reach alpha = "
                f"{self.alpha:g}; use more, or 0 for none"
            )


@record
class Settings(Shuffling):
    #: Jobs that share the shuffles of a session; auto takes one for each 150 MB of input.
    jobs: Auto | Annotated[int, Interval(ge=1, le=1000), NUMBER] = "auto"


@record
class Parameters(Shuffling, Seeded):
    pass


@record
class PartParameters(Parameters):
    part: int
    parts: int


@record
class ScoredUnit(StatusRow):
    gridness: float = number("Expanding-circle score")
    gridness_p: float = number("Its p-value among circular time shifts")
    is_grid: bool | None = flag("Whether gridness_p is at most scores.alpha")


@record
class ScorePart(Artifact[PartParameters]):
    stage = "score_parts"

    units: list[str]
    #: Their rows in the rate maps.
    rows: Ints
    #: For each of those units, the gridness and then its shuffles'.
    scores: Floats


@record
class Scores(Artifact[Parameters], OfUnits[ScoredUnit]):
    stage = "scores"

    cells: Table[ScoredUnit]
    shuffled: ByRow


def _n_parts(context: Context) -> int:
    settings = context.settings(Settings)
    if settings.jobs != "auto":
        return settings.jobs
    work_mb = context.project.input_mb(context.session) * settings.shuffles / 1000
    return min(_MAX_JOBS, math.ceil(work_mb / _MB_PER_JOB))


def _score(job: Job[Parameters] | Job[PartParameters], share: slice) -> dict[str, Floats]:
    """The gridness and then its shuffles', by name, for a share of the units that have a map."""
    import numpy as np

    from gridpipe.cells.grid_score import GridnessTest
    from gridpipe.cells.session import per_occupancy

    settings = job.parameters
    session = mapped_sessions(job)[job.session]
    test_on = per_occupancy(
        partial(
            GridnessTest, shuffles=settings.shuffles, min_shift_s=settings.min_shift_s, seed=settings.seed
        )
    )

    def score(unit: cells.Unit) -> tuple[str, Floats]:
        result = test_on(session.occupancy_of(unit))(unit.spikes_s)
        scores = np.full(1 + settings.shuffles, np.nan)
        scores[: 1 + result.shuffled.size] = [result.gridness, *result.shuffled]
        return unit.name, scores

    return dict(job.map(score, job.one(Ratemaps).mapped(session)[share]))


def _classify(cell: MappedUnit, scores: Floats, settings: Shuffling) -> ScoredUnit:
    from gridpipe._numerics.montecarlo import p_value

    gridness = scores[0]
    p = p_value(gridness, scores[1:])
    status = cell.status
    if status == OK and math.isnan(gridness):
        status = "no gridness: the autocorrelogram has no ring beyond its central peak"
    elif status == OK and settings.shuffles and math.isnan(p):
        status = "no shuffles: the session is too short for shifts of scores.min_shift_s"
    # A unit that was scored and has no gridness is no grid cell. One that could not be tested is unknown.
    tested = settings.shuffles and cell.status == OK and (math.isfinite(p) or math.isnan(gridness))
    is_grid = p <= settings.alpha if tested else None
    return ScoredUnit(unit=cell.unit, gridness=gridness, gridness_p=p, is_grid=is_grid, status=status)


def run_part(job: Job[PartParameters]) -> ScorePart:
    import numpy as np

    scores = _score(job, slice(job.parameters.part - 1, None, job.parameters.parts))
    return ScorePart(
        units=list(scores),
        rows=np.array([job.one(Ratemaps).row(unit) for unit in scores], int),
        scores=np.reshape(list(scores.values()), (-1, 1 + job.parameters.shuffles)),
    )


def run(job: Job[Parameters]) -> Scores:
    import numpy as np

    parts = job.each(ScorePart)
    scores = {} if parts else _score(job, slice(None))
    for part in parts:
        scores |= zip(part.units, part.scores, strict=True)
    unscored = np.full(1 + job.parameters.shuffles, np.nan)
    mapped = job.one(Ratemaps).cells
    shuffled = np.array([scores.get(cell.unit, unscored)[1:] for cell in mapped], np.float32)
    return Scores(
        cells=[_classify(cell, scores.get(cell.unit, unscored), job.parameters) for cell in mapped],
        shuffled=shuffled.reshape(len(mapped), job.parameters.shuffles),
    )


PART = Stage(
    artifact=ScorePart,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    file="score_parts/{part}.h5",
    parts=_n_parts,
    choose=lambda context: context.fill(PartParameters, part=context.part, parts=_n_parts(context)),
    run=run_part,
)
STAGE = Stage(
    artifact=Scores,
    scope="session",
    needs=(Ingest, Positions, Ratemaps, ScorePart),
    settings=Settings,
    run=run,
)
