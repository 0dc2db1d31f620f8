"""Analyse one response as a slice: its fields, its fit, the fit's errors and drift, and its controls."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import OK, AnalysisError, Attempt
from gridpipe.tracks.controls import bootstrap_errors, control_test, drift
from gridpipe.tracks.fields import burst_gaps_cm, field_centres_cm
from gridpipe.tracks.responses import Response
from gridpipe.tracks.selection import rate_entropy
from gridpipe.tracks.slices import Slice, SliceFit, SliceFitter, three_peakiness


@dataclass(frozen=True, kw_only=True)
class SliceOptions:
    """The settings of the config's section `slices`, and the seed."""

    method: str
    min_period_cm: float
    max_period_cm: float
    controls: int
    resamples: int
    drift_laps: int
    cells: str
    min_stability: float
    max_entropy: float
    seed: int

    def fitter(self, x_cm: Floats) -> SliceFitter:
        return SliceFitter(
            x_cm, method=self.method, min_period_cm=self.min_period_cm, max_period_cm=self.max_period_cm
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SliceAnalysis:
    """What was found of one response. The scalars are columns of the table of slices."""

    #: ok, or why a step failed. The steps before that one keep their values.
    status: str = OK

    field_centres_cm: Floats = field(default_factory=lambda: np.empty(0))
    n_fields: int | None = None
    rate_entropy: float = math.nan

    angle_deg: float = math.nan
    period_cm: float = math.nan
    phase_x_cm: float = math.nan
    phase_y_cm: float = math.nan
    fit_r: float = math.nan
    three_peakiness: float = math.nan
    rival_angle_deg: float = math.nan
    rival_period_cm: float = math.nan
    rival_fit_r: float = math.nan

    angle_error_deg: float = math.nan
    period_error_cm: float = math.nan
    phase_error_cm: float = math.nan
    burst_gaps_cm: Floats = field(default_factory=lambda: np.empty(0))
    n_bursts: int | None = None
    #: The rows of `drift`.
    drift: Floats = field(default_factory=lambda: np.empty((0, 6)))
    drift_fit_r: float = math.nan

    #: The `null` of each `ControlTest`, and the `gaps` of the second.
    gap_shuffled: Floats = field(default_factory=lambda: np.empty((0, 2)))
    gap_randomized: Floats = field(default_factory=lambda: np.empty((0, 2)))
    control_gaps: Floats = field(default_factory=lambda: np.empty(0))
    rebuilt_fit_r: float = math.nan
    rebuilt_three_peakiness: float = math.nan
    p_gap_shuffled: float = math.nan
    z_gap_shuffled: float = math.nan
    p_peakiness_gap_shuffled: float = math.nan
    z_peakiness_gap_shuffled: float = math.nan
    p_gap_randomized: float = math.nan
    z_gap_randomized: float = math.nan
    p_peakiness_gap_randomized: float = math.nan
    z_peakiness_gap_randomized: float = math.nan


def analyse_slice(response: Response, options: SliceOptions) -> SliceAnalysis:
    """Fit a slice to a response's stable block, and measure how far the fit can be trusted."""
    if response.status != OK:
        return SliceAnalysis(status=response.status)
    found = SliceAnalysis()
    with Attempt() as attempt:
        found = _with_fields(found, response)
        fitter = options.fitter(response.counts.x_cm)
        fit = fitter(response.rate_hz)
        require_inside_search(fit)
        found = _with_fit(found, response, fit)
        found = _with_errors(found, response, fitter, fit.slice, options)
        found = _with_bursts(found, response, fit.slice)
        if options.drift_laps:
            found = _with_drift(found, response, fitter, options.drift_laps)
        found = _with_controls(found, response, fitter, options)
    return replace(found, status=attempt.status)


def require_inside_search(fit: SliceFit) -> None:
    if fit.at_limit:
        raise AnalysisError(
            f"the period is at a limit of the search ({fit.slice.period_cm:.0f} cm); "
            "see slices.min_period_cm and max_period_cm"
        )


def _with_fields(found: SliceAnalysis, response: Response) -> SliceAnalysis:
    centres_cm = field_centres_cm(response.counts.x_cm, response.rate_hz)
    entropy = rate_entropy(response.rate_hz)
    return replace(found, field_centres_cm=centres_cm, n_fields=len(centres_cm), rate_entropy=entropy)


def _with_fit(found: SliceAnalysis, response: Response, fit: SliceFit) -> SliceAnalysis:
    found = replace(
        found,
        angle_deg=fit.slice.angle_deg,
        period_cm=fit.slice.period_cm,
        phase_x_cm=fit.slice.phase_cm[0],
        phase_y_cm=fit.slice.phase_cm[1],
        fit_r=fit.r,
        three_peakiness=three_peakiness(response.counts.x_cm, response.rate_hz, fit.slice),
    )
    if not fit.rival:
        return found
    return replace(
        found,
        rival_angle_deg=fit.rival.angle_deg,
        rival_period_cm=fit.rival.period_cm,
        rival_fit_r=fit.rival_r,
    )


def _with_errors(
    found: SliceAnalysis, response: Response, fitter: SliceFitter, fitted: Slice, options: SliceOptions
) -> SliceAnalysis:
    angle_deg, period_cm, phase_cm = bootstrap_errors(
        fitter, response.block_counts, fitted, resamples=options.resamples, seed=options.seed
    )
    return replace(found, angle_error_deg=angle_deg, period_error_cm=period_cm, phase_error_cm=phase_cm)


def _with_bursts(found: SliceAnalysis, response: Response, fitted: Slice) -> SliceAnalysis:
    gaps_cm, n_bursts = burst_gaps_cm(response.spikes_in(response.block), fitted.period_cm / 2)
    return replace(found, burst_gaps_cm=gaps_cm, n_bursts=n_bursts)


def _with_drift(found: SliceAnalysis, response: Response, fitter: SliceFitter, n_laps: int) -> SliceAnalysis:
    windows = drift(fitter, response.counts, n_laps, laps=response.observed)
    return replace(found, drift=windows, drift_fit_r=finite_median(windows[:, 5]))


def _with_controls(
    found: SliceAnalysis, response: Response, fitter: SliceFitter, options: SliceOptions
) -> SliceAnalysis:
    test = partial(control_test, fitter, response.rate_hz, controls=options.controls, seed=options.seed)
    shuffled = test("gap_shuffled")
    randomized = test("gap_randomized")
    return replace(
        found,
        gap_shuffled=shuffled.null,
        gap_randomized=randomized.null,
        control_gaps=randomized.gaps,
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


def finite_median(values: Floats) -> float:
    """The median of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else math.nan
