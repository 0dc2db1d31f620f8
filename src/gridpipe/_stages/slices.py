"""Fit a slice to each unit and direction, with its errors, controls and drift."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

from gridpipe import tracks
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import (
    WORD,
    Count,
    Positive,
    Share,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.laps import CountedResponse, Response, TrackLaps
from gridpipe._stages.positions import Positions
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record
from gridpipe.errors import OK, AnalysisError, Attempt

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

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

    def fitter(self, x_cm: Floats) -> tracks.SliceFitter:
        from gridpipe.tracks.slices import SliceFitter

        return SliceFitter(
            x_cm, method=self.method, min_period_cm=self.min_period_cm, max_period_cm=self.max_period_cm
        )


@record
class Parameters(Settings, Seeded):
    pass


@record
class FittedResponse(Response):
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

    @property
    def observed_laps(self) -> slice:
        return slice((self.first_observed_lap or 1) - 1, self.last_observed_lap)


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


@record
class _Analysis:
    row: FittedResponse
    field_centres_cm: Floats
    burst_gaps_cm: Floats
    drift: Floats
    gap_shuffled: Floats
    gap_randomized: Floats
    control_gaps: Floats


def require_inside_search(fit: tracks.SliceFit) -> None:
    if fit.at_limit:
        raise AnalysisError(
            f"the period is at a limit of the search ({fit.slice.period_cm:.0f} cm); "
            "see slices.min_period_cm and max_period_cm"
        )


def _steps(found: _Analysis, response: CountedResponse, settings: Parameters) -> Iterator[_Analysis]:
    """Yield the analysis as it grows, so that a step that fails leaves those before it."""
    import numpy as np

    from gridpipe.tracks import controls
    from gridpipe.tracks.fields import burst_gaps_cm, field_centres_cm
    from gridpipe.tracks.selection import rate_entropy
    from gridpipe.tracks.slices import three_peakiness

    x_cm = response.block.x_cm
    rate_hz = response.block.rate_hz()
    centres_cm = field_centres_cm(x_cm, rate_hz)
    row = replace(found.row, n_fields=len(centres_cm), rate_entropy=rate_entropy(rate_hz))
    found = replace(found, row=row, field_centres_cm=centres_cm)
    yield found

    fitter = settings.fitter(x_cm)
    fit = fitter(rate_hz)
    require_inside_search(fit)
    best = fit.slice
    row = replace(
        row,
        angle_deg=best.angle_deg,
        period_cm=best.period_cm,
        phase_x_cm=best.phase_cm[0],
        phase_y_cm=best.phase_cm[1],
        fit_r=fit.r,
        three_peakiness=three_peakiness(x_cm, rate_hz, best),
    )
    if fit.rival:
        row = replace(
            row,
            rival_angle_deg=fit.rival.angle_deg,
            rival_period_cm=fit.rival.period_cm,
            rival_fit_r=fit.rival_r,
        )
    yield replace(found, row=row)

    errors = controls.bootstrap_errors(
        fitter, response.block, best, resamples=settings.resamples, seed=settings.seed
    )
    gaps_cm, n_bursts = burst_gaps_cm(response.spikes, best.period_cm / 2)
    row = replace(
        row, angle_error_deg=errors[0], period_error_cm=errors[1], phase_error_cm=errors[2], n_bursts=n_bursts
    )
    found = replace(found, row=row, burst_gaps_cm=gaps_cm)
    if settings.drift_laps:
        drift = controls.drift(fitter, response.counts, settings.drift_laps, laps=row.observed_laps)
        window_r = drift[np.isfinite(drift[:, 5]), 5]
        row = replace(row, drift_fit_r=float(np.median(window_r)) if window_r.size else np.nan)
        found = replace(found, row=row, drift=drift)
    yield found

    test = partial(controls.control_test, fitter, rate_hz, controls=settings.controls, seed=settings.seed)
    shuffled = test("gap_shuffled")
    randomized = test("gap_randomized")
    row = replace(
        row,
        rebuilt_fit_r=shuffled.observed[0],
        rebuilt_three_peakiness=shuffled.observed[1],
        p_gap_shuffled=shuffled.p[0],
        z_gap_shuffled=shuffled.z[0],
        p_peakiness_gap_shuffled=shuffled.p[1],
        z_peakiness_gap_shuffled=shuffled.z[1],
        p_gap_randomized=randomized.p[0],
        z_gap_randomized=randomized.z[0],
        p_peakiness_gap_randomized=randomized.p[1],
        z_peakiness_gap_randomized=randomized.z[1],
    )
    yield replace(
        found,
        row=row,
        gap_shuffled=shuffled.null,
        gap_randomized=randomized.null,
        control_gaps=randomized.gaps,
    )


def _with_recording(job: Job[Parameters]) -> Iterator[FittedResponse]:
    """Each row of the laps, with what the unit's whole recording says."""
    from gridpipe.space.support import from_observed
    from gridpipe.tracks.observed import observed_laps
    from gridpipe.tracks.selection import short_interval_share

    laps = job.one(TrackLaps)
    ingest = job.one(Ingest)
    places = {cell.unit: place for place, cell in enumerate(ingest.cells)}
    for counted in laps.slices:
        place = places[counted.unit]
        row = FittedResponse(
            **vars(counted), short_interval_share=short_interval_share(ingest.spike_times_s[place])
        )
        samples = laps.runs[laps.runs[:, 2] == counted.direction, :2]
        seen = observed_laps(samples, job.one(Positions).trajectory, from_observed(ingest.observed_s[place]))
        if seen.stop > seen.start:
            row = replace(row, first_observed_lap=seen.start + 1, last_observed_lap=seen.stop)
        yield row


def _analyse(counted: FittedResponse, response: CountedResponse | None, settings: Parameters) -> _Analysis:
    import numpy as np

    found = _Analysis(
        row=counted,
        field_centres_cm=np.empty(0),
        burst_gaps_cm=np.empty(0),
        drift=np.empty((0, 6)),
        gap_shuffled=np.empty((0, 2)),
        gap_randomized=np.empty((0, 2)),
        control_gaps=np.empty(0),
    )
    if response is None or counted.status != OK:
        return found
    with Attempt() as attempt:
        for step in _steps(found, response, settings):
            found = step
    return replace(found, row=replace(found.row, status=attempt.status))


def run(job: Job[Parameters]) -> Slices:
    laps = job.one(TrackLaps)
    responses = zip(_with_recording(job), laps.responses(), strict=True)
    found = job.map(
        lambda each: _analyse(*each, job.parameters), responses, "units and directions", fork=True
    )
    return Slices(
        slices=[each.row for each in found],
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
