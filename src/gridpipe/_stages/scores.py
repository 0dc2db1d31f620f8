"""Gridness and its shuffles. A large session is scored in parts, which are then joined."""

from __future__ import annotations

import math
from dataclasses import field, replace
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
)
from gridpipe._stages.base.rows import (
    OfUnits,
    StatusRow,
)
from gridpipe._stages.base.shuffling import Judging, Shuffling
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import MappedUnit, Ratemaps, mapped_sessions
from gridpipe._store.records import ByRow, Ragged, Table, flag, number, record, taken_from
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.cells.criteria import GridCriteria

#: One job takes the shuffles of this many MB of input, a few minutes of work at 1000 shuffles.
_MB_PER_JOB = 150
_MAX_JOBS = 100
#: Stopping leaves a pool at least this many shuffles, so that its percentile is steady.
_MIN_POOLED = 1000


@record
class Settings(Judging):
    #: Jobs that share the shuffles of a session; auto takes one for each 150 MB of input.
    jobs: Auto | Annotated[int, Interval(ge=1, le=1000), NUMBER] = "auto"


@record
class Parameters(Judging, Seeded):
    #: The units whose shuffles are left out of the pool.
    unpooled: list[str] = field(default_factory=list)


@record
class PartParameters(Shuffling, Seeded):
    part: int
    parts: int


@record
class ScoredUnit(StatusRow):
    gridness: float = number("Expanding-circle score")
    gridness_p: float = number("Its p-value among circular time shifts")
    is_grid: bool | None = flag(
        "Whether it meets the criteria set under scores; by default, whether gridness_p is at most alpha"
    )
    meets_shuffles: bool | None = flag("Whether gridness_p is at most scores.alpha")
    meets_gridness: bool | None = flag("Whether gridness is at least scores.min_gridness, or 0.3 if unset")
    meets_pooled: bool | None = flag("Whether gridness exceeds its session's pooled_gridness")
    meets_stability: bool | None = flag("Whether stability is at least scores.min_stability, or 0.5 if unset")


@record
class Pool:
    pooled_gridness: float = number(
        "The percentile scores.pooled_percentile, or 95 if unset, of its units' shuffled gridness",
        after="n_grid",
    )


@record
class ScorePart(Artifact[PartParameters]):
    stage = "score_parts"

    units: list[str]
    #: Their rows in the rate maps.
    rows: Ints
    #: For each of those units, the gridness and then its shuffles' up to its stop.
    scores: ByRow


@record
class Scores(Artifact[Parameters], OfUnits[ScoredUnit]):
    stage = "scores"

    cells: Table[ScoredUnit]
    #: (units, shuffles), with NaN after a unit's stop.
    shuffled: ByRow
    sessions: Table[Pool]


def _choose(context: Context) -> Parameters:
    """Where the pool decides, excluding a unit must equal deleting it. Elsewhere that is worth no rerun."""
    if context.settings(Settings).pooled_percentile is None:
        return context.fill(Parameters)
    included = context.imposed("include").get(context.session.name, {})
    return context.fill(Parameters, unpooled=sorted(unit for unit in included if not included[unit]))


def _choose_part(context: Context) -> PartParameters:
    parameters = context.fill(PartParameters, part=context.part, parts=_n_parts(context))
    return replace(parameters, stop_after=context.settings(Settings).gridness_stop_after)


def _n_parts(context: Context) -> int:
    settings = context.settings(Settings)
    if settings.jobs != "auto":
        return settings.jobs
    work_mb = context.project.input_mb(context.session) * settings.shuffles / 1000
    return min(_MAX_JOBS, math.ceil(work_mb / _MB_PER_JOB))


def _score(
    job: Job[Parameters] | Job[PartParameters], share: slice, shuffles: int, stop_after: int
) -> dict[str, Floats]:
    """The gridness and then its shuffles', by name, for a share of the units that have a map."""
    import numpy as np

    from gridpipe.cells.grid_score import GridnessTest
    from gridpipe.cells.session import per_occupancy

    settings = job.parameters
    session = mapped_sessions(job)[job.session]
    test_on = per_occupancy(
        partial(
            GridnessTest,
            shuffles=shuffles,
            min_shift_s=settings.min_shift_s,
            stop_after=stop_after,
            seed=settings.seed,
        )
    )

    def score(unit: cells.Unit) -> tuple[str, Floats]:
        result = test_on(session.occupancy_of(unit))(unit.spikes_s)
        return unit.name, np.append(result.gridness, result.shuffled)

    return dict(job.map(score, job.one(Ratemaps).mapped(session)[share]))


def _pool(job: Job[Parameters], scores: dict[str, Floats]) -> list[Floats]:
    """Each unit's shuffles for the pool. Under stopping they are the first few, as many for every unit.

    Their number must not follow from the stops, since high shuffles make a unit stop early.
    """
    settings = job.parameters
    shared = settings.shuffles
    if stop_after := settings.gridness_stop_after:
        shared = min(shared, max(stop_after, math.ceil(_MIN_POOLED / max(len(scores), 1))))
        # A unit with only its gridness has a session too short for any shifts.
        if any(1 < each.size <= shared for each in scores.values()):
            scores = _score(job, slice(None), shared, 0)
    return [each[1 : 1 + shared] for unit, each in scores.items() if unit not in settings.unpooled]


def _padded(rows: list[Floats], width: int, dtype: str) -> Floats:
    import numpy as np

    table = np.full((len(rows), width), np.nan, dtype)
    for padded, row in zip(table, rows, strict=True):
        padded[: row.size] = row
    return table


def _stabilities(job: Job[Parameters]) -> dict[str, float]:
    """By name, for the units that have a map. Measuring it here spares the modules a wait for screening."""
    from gridpipe.cells.session import per_occupancy
    from gridpipe.cells.stability import Stability

    session = mapped_sessions(job)[job.session]
    stability_on = per_occupancy(Stability)

    def measure(unit: cells.Unit) -> tuple[str, float]:
        occupancy = session.occupancy_of(unit)
        return unit.name, stability_on(occupancy)(occupancy.binning.ticks.of(unit.spikes_s))

    return dict(job.map(measure, job.one(Ratemaps).mapped(session)))


def _classify(
    unit: str, scores: Floats, pooled: float, stability: float, criteria: GridCriteria, stop_after: int
) -> ScoredUnit:
    from gridpipe._numerics.montecarlo import p_value

    gridness = scores[0]
    p = p_value(gridness, scores[1:], stop_after)
    status = OK
    if math.isnan(gridness):
        status = "no gridness: the autocorrelogram has no ring beyond its central peak"
    elif criteria.shuffles and math.isnan(p):
        status = "no shuffles: the session is too short for shifts of scores.min_shift_s"
    met = criteria.met(gridness=gridness, p=p, pooled=pooled, stability=stability)
    return ScoredUnit(
        unit=unit, gridness=gridness, gridness_p=p, is_grid=criteria.is_grid(met), status=status, **vars(met)
    )


def run_part(job: Job[PartParameters]) -> ScorePart:
    import numpy as np

    settings = job.parameters
    scores = _score(
        job, slice(settings.part - 1, None, settings.parts), settings.shuffles, settings.stop_after
    )
    drawn = list(scores.values())
    return ScorePart(
        units=list(scores),
        rows=np.array([job.one(Ratemaps).row(unit) for unit in scores], int),
        scores=Ragged(drawn) if settings.stop_after else _padded(drawn, 1 + settings.shuffles, "float64"),
    )


def run(job: Job[Parameters]) -> Scores:
    import numpy as np

    from gridpipe.cells.criteria import GridCriteria, pooled_threshold

    parts = job.each(ScorePart)
    stop_after = job.parameters.gridness_stop_after
    scores = {} if parts else _score(job, slice(None), job.parameters.shuffles, stop_after)
    for part in parts:
        scores |= {unit: part.scores[row] for row, unit in enumerate(part.units)}
    criteria = taken_from(job.parameters, GridCriteria)
    pooled = pooled_threshold(_pool(job, scores), criteria.shown_percentile)
    stabilities = _stabilities(job)

    def row(cell: MappedUnit) -> ScoredUnit:
        if cell.status != OK:
            return ScoredUnit(unit=cell.unit, status=cell.status)
        return _classify(cell.unit, scores[cell.unit], pooled, stabilities[cell.unit], criteria, stop_after)

    mapped = job.one(Ratemaps).cells
    shuffled = [scores.get(cell.unit, np.empty(0))[1:] for cell in mapped]
    return Scores(
        cells=[row(cell) for cell in mapped],
        shuffled=_padded(shuffled, job.parameters.shuffles, "float32"),
        sessions=[Pool(pooled_gridness=pooled)],
    )


PART = Stage(
    artifact=ScorePart,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    file="score_parts/{part}.h5",
    parts=_n_parts,
    choose=_choose_part,
    run=run_part,
)
STAGE = Stage(
    artifact=Scores,
    scope="session",
    needs=(Ingest, Positions, Ratemaps, ScorePart),
    settings=Settings,
    choose=_choose,
    run=run,
)
