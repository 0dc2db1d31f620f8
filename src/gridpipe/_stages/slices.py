"""Fit a slice to each unit and direction, with its errors, controls and drift."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import WORD, Count, Positive, Share
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.laps import LapsRow, TrackLaps, counted_responses
from gridpipe._stages.positions import Positions, cleaned_sessions
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record, taken_from

if TYPE_CHECKING:
    from gridpipe.cells.session import Session
    from gridpipe.tracks.slice_analysis import SliceAnalysis

_SLICE = "The slice's angle to a lattice axis, in [0, 30], and the lattice's period"
_PHASE = "Where the track's centre lies in the lattice, from a field"
_ERRORS = "Errors that hold 68 % of fits to replicas with uneven fields and resampled laps"
_OBSERVED = "The laps through which the unit was recorded"
_RIVAL = "The best clearly different solution"
_P = "P-values of rebuilt_fit_r among gap-shuffled controls, and of fit_r among gap-randomised ones"
_Z = "The same fits in standard deviations of the controls"


@record
class Settings:
    #: A search over all frequencies, or the two highest spectral peaks.
    method: Annotated[Literal["global", "paper"], WORD] = "global"
    #: The shortest period that is tried.
    min_period_cm: Positive = 30.0
    #: The longest.
    max_period_cm: Positive = 400.0
    #: Of each of the two kinds.
    controls: Count = 100
    #: Replicas for the errors, and for the test of parallel slices.
    resamples: Count = 50
    #: The sliding window. 0 skips it.
    drift_laps: Count = 10
    #: The units of joint fits and of tests across cells: all with a fit, or those that meet Yoon's criteria.
    cells: Annotated[Literal["all", "paper"], WORD] = "all"
    #: Of those criteria, the lowest mean correlation between laps.
    min_stability: Share = 0.1
    #: And the highest entropy of the rate, as a share of a flat rate's.
    max_entropy: Share = 0.97

    def __post_init__(self) -> None:
        if self.max_period_cm <= 1.1 * self.min_period_cm:
            raise ValueError("max_period_cm must be well above min_period_cm")


@record
class Parameters(Settings, Seeded):
    pass


@record
class FittedResponse(LapsRow):
    n_fields: int | None = count("Firing fields and bursts in that block", after="n_spikes_used")
    n_bursts: int | None = count("Firing fields and bursts in that block", after="n_fields")
    angle_deg: float = number(_SLICE)
    period_cm: float = number(_SLICE)
    phase_x_cm: float = number(_PHASE)
    phase_y_cm: float = number(_PHASE)
    fit_r: float = number("Correlation of the fitted slice with the rate. High values are common by chance")
    angle_error_deg: float = number(_ERRORS)
    period_error_cm: float = number(_ERRORS)
    phase_error_cm: float = number(_ERRORS)
    rival_angle_deg: float = number(_RIVAL)
    rival_period_cm: float = number(_RIVAL)
    rival_fit_r: float = number(_RIVAL)
    three_peakiness: float = number(
        "Share of the spectrum in its three largest peaks, over that of the ideal slice"
    )
    p_gap_shuffled: float = number(_P)
    p_gap_randomized: float = number(_P)
    z_gap_shuffled: float = number(_Z)
    z_gap_randomized: float = number(_Z)
    p_peakiness_gap_shuffled: float = number("P-values of three_peakiness")
    p_peakiness_gap_randomized: float = number("P-values of three_peakiness")
    z_peakiness_gap_shuffled: float = number("Its standardised scores")
    z_peakiness_gap_randomized: float = number("Its standardised scores")
    rebuilt_fit_r: float = number("fit_r of the rate rebuilt from like fields, as gap-shuffled controls are")
    rebuilt_three_peakiness: float = number("three_peakiness of that rate")
    drift_fit_r: float = number("Median fit_r of the sliding windows of laps")
    first_observed_lap: int | None = count(_OBSERVED)
    last_observed_lap: int | None = count(_OBSERVED)
    rate_entropy: float = number("Entropy of the rate along the track, over that of a flat rate")
    short_interval_share: float = number("Share of the unit's spikes that follow another within 1 ms")


@record
class Slices(Artifact[Parameters]):
    stage = "slices"

    slices: Table[FittedResponse]
    field_centres_cm: ByRow
    burst_gaps_cm: ByRow
    #: The rows of `tracks.drift`.
    drift: ByRow
    #: The controls' fit and three-peakiness.
    gap_shuffled: ByRow
    gap_randomized: ByRow
    #: The gaps of the gap-randomised controls, in their own periods.
    control_gaps: ByRow

    @cached_property
    def places(self) -> dict[tuple[str, int], int]:
        """For each unit and direction, its row in the table and in the arrays."""
        return {(row.unit, row.direction): place for place, row in enumerate(self.slices)}


def _row(counted: LapsRow, found: SliceAnalysis, session: Session, laps: TrackLaps) -> FittedResponse:
    from gridpipe.tracks.responses import laps_in_support
    from gridpipe.tracks.selection import short_interval_share

    unit = session.units[counted.unit]
    observed = laps_in_support(session, unit, laps.runs, counted.direction)
    return taken_from(
        found,
        FittedResponse,
        **vars(counted) | {"status": found.status},
        first_observed_lap=observed.start + 1 if observed.stop else None,
        last_observed_lap=observed.stop or None,
        short_interval_share=short_interval_share(unit.spikes_s),
    )


def run(job: Job[Parameters]) -> Slices:
    from gridpipe.tracks.slice_analysis import SliceAnalysis, SliceOptions, analyse_slice

    laps = job.one(TrackLaps)
    session = cleaned_sessions(job)[job.session]
    responses = counted_responses(job)
    options = taken_from(job.parameters, SliceOptions)

    def analyse(row: LapsRow) -> tuple[LapsRow, SliceAnalysis]:
        response = responses.get((row.unit, row.direction))
        return row, analyse_slice(response, options) if response else SliceAnalysis(status=row.status)

    analysed = job.map(analyse, laps.slices, "units and directions", fork=True)
    found = [analysis for _, analysis in analysed]
    return Slices(
        slices=[_row(row, analysis, session, laps) for row, analysis in analysed],
        field_centres_cm=Ragged([each.field_centres_cm for each in found]),
        burst_gaps_cm=Ragged([each.burst_gaps_cm for each in found]),
        drift=Ragged([each.drift for each in found]),
        gap_shuffled=Ragged([each.gap_shuffled for each in found]),
        gap_randomized=Ragged([each.gap_randomized for each in found]),
        control_gaps=Ragged([each.control_gaps for each in found], "float32"),
    )


STAGE = Stage(
    artifact=Slices,
    scope="session",
    arenas="track",
    needs=(TrackLaps, Ingest, Positions),
    settings=Settings,
    run=run,
)
