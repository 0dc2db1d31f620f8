"""The standard scores of single cells."""

from __future__ import annotations

from typing import Annotated, Literal

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, InArena, Seeded, Stage
from gridpipe._settings.values import (
    WORD,
    Count,
    Level,
    NonNegative,
    Positive,
)
from gridpipe._stages.base.rows import (
    OfUnits,
    UnitRow,
)
from gridpipe._stages.base.shuffling import Shuffling
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import MappedUnit, Ratemaps, mapped_sessions
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record, text, with_values
from gridpipe.errors import OK

_RATES = "Spikes used over time used, and the top of the rate map"
_DIRECTION = "Mean vector of the head-direction tuning curve"
_P = "P-values among circular time shifts; speed is two-sided"


@record
class Settings:
    #: Shifts for the p-values. 0 skips them. They stop early as scores.stop_after says.
    shuffles: Count = 200
    #: The smallest shift, either way.
    min_shift_s: NonNegative = 20.0
    #: Of the maps behind the screening scores.
    smoothing: Annotated[Literal["gaussian", "adaptive"], WORD] = "gaussian"
    #: Larger values smooth more (Skaggs et al. 1996).
    adaptive_alpha: Positive = 200.0
    #: A field lies above this share of the peak rate...
    field_threshold: Level = 0.3
    #: ...and is at least this large.
    min_field_cm2: NonNegative = 200.0


@record
class Parameters(Settings, Seeded, InArena):
    stop_after: int = 0


@record
class ScreenedUnit(UnitRow):
    mean_rate_hz: float = number(_RATES)
    peak_rate_hz: float = number(_RATES)
    information_bits_spike: float = number("Skaggs information")
    information_bits_s: float = number("Skaggs information")
    sparsity: float = number("Squared mean rate over mean squared rate, weighted by time")
    coherence: float = number("Correlation of each unsmoothed bin with the mean of its neighbours")
    stability: float = number("Correlation of the maps of the session's two halves")
    n_fields: int | None = count("Number of firing fields")
    field_size_cm2: float = number("Their median area")
    border_score: float = number("From -1 to 1; null without a field")
    direction_length: float = number(_DIRECTION)
    preferred_direction_deg: float = number(_DIRECTION)
    speed_score: float = number("Correlation of rate with running speed")
    information_p: float = number(_P)
    border_p: float = number(_P)
    direction_p: float = number(_P)
    speed_p: float = number(_P)
    screening_status: str = text("ok, or why screening scores are missing")


@record
class Screened(Artifact[Parameters], OfUnits[ScreenedUnit]):
    stage = "screening"

    cells: Table[ScreenedUnit]
    fields: ByRow
    direction_hz: ByRow


def _choose(context: Context) -> Parameters:
    return context.fill(Parameters, stop_after=context.settings(Shuffling).stop_after)


def run(job: Job[Parameters]) -> Screened:
    import numpy as np

    from gridpipe.cells.screening import Screener, Screening
    from gridpipe.cells.session import per_occupancy

    settings = job.parameters
    session = mapped_sessions(job)[job.session]
    cells = job.one(Ratemaps).cells
    screener_on = per_occupancy(
        lambda occupancy: Screener(
            occupancy,
            session.arena,
            shuffles=settings.shuffles,
            min_shift_s=settings.min_shift_s,
            smoothing=settings.smoothing,
            adaptive_alpha=settings.adaptive_alpha,
            field_threshold=settings.field_threshold,
            min_field_cm2=settings.min_field_cm2,
            stop_after=settings.stop_after,
            seed=settings.seed,
        ),
    )

    def screen(cell: MappedUnit) -> Screening:
        if cell.status != OK:
            return Screening({}, [cell.status], np.empty((0, 4)), np.empty(0))
        unit = session.units[cell.unit]
        return screener_on(session.occupancy_of(unit))(unit.spikes_s)

    results = job.map(screen, cells, fork=True)
    units = [
        with_values(ScreenedUnit(unit=cell.unit, screening_status="; ".join(each.reasons) or OK), each.scores)
        for cell, each in zip(cells, results, strict=True)
    ]
    return Screened(
        cells=units,
        fields=Ragged([each.fields for each in results]),
        direction_hz=Ragged([each.direction_hz for each in results]),
    )


STAGE = Stage(
    artifact=Screened,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    settings=Settings,
    choose=_choose,
    run=run,
)
