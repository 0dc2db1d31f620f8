"""The panels of one unit and direction on a track."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._report.chart import Chart, span
from gridpipe.errors import OK
from gridpipe.plots.shapes import drift_series, fields_beside_cm, fitted_rate_hz, track_power
from gridpipe.tracks.fields import GAP_RATIOS
from gridpipe.tracks.slices import Slice

if TYPE_CHECKING:
    from gridpipe._stages.slices import Slices
    from gridpipe.tracks.responses import Response

_WIDE = (472, 130)


def track_panels(response: Response, slices: Slices) -> Iterator[Chart]:
    index = slices.places[response.key]
    row = slices.slices[index]
    x_cm = response.counts.x_cm
    rate_hz = response.rate_hz
    by_lap_hz = np.full(response.counts.spikes.shape, np.nan)
    by_lap_hz[response.observed] = response.counts.by_lap_hz[response.observed]
    limits = (x_cm[0], x_cm[-1])

    title = f"Rate by lap; laps {row.first_lap} to {row.last_lap} are used"
    chart = Chart(title, limits, (0.5, len(by_lap_hz) + 0.5), ("position (cm)", "lap"), _WIDE)
    yield chart.map(by_lap_hz, 0, np.nanquantile(by_lap_hz, 0.995), "rate (Hz)")

    title = "Rate, and the fitted slice (dashed)" if row.status == OK else "Rate"
    chart = Chart(title, limits, span(1.1 * rate_hz, 0), ("position (cm)", "rate (Hz)"), _WIDE)
    chart.line(x_cm, rate_hz)
    if row.status != OK:
        yield chart
        return
    best = Slice(row.angle_deg, row.period_cm, (row.phase_x_cm, row.phase_y_cm))
    yield chart.line(x_cm, fitted_rate_hz(x_cm, rate_hz, best), "dashed")
    yield _lattice_panel(x_cm, best)
    yield _spectrum_panel(x_cm, rate_hz, best)

    gaps = slices.burst_gaps_cm[index] / best.period_cm
    if gaps.size:
        labels = ("gap (periods); dashed: a lattice's", "gaps")
        yield Chart.histogram("Gaps between bursts", gaps, (0, 4.5), labels, 36).marks(GAP_RATIOS, "dashed")
    for title, controls, r in (
        ("Rebuilt (line) among gap-shuffled", slices.gap_shuffled, row.rebuilt_fit_r),
        ("Fit (line) among gap-randomised", slices.gap_randomized, row.fit_r),
    ):
        null = controls[index][:, 0]
        if null.size:
            yield Chart.histogram(title, null, span(null, r), ("correlation", "controls")).marks(r)
    drift = slices.drift[index]
    for what, series in drift_series(drift, best).items() if len(drift) else ():
        chart = Chart(f"Drift of the {what}", span(drift[:, 0]), series.limits, ("middle lap", series.label))
        yield chart.dots(drift[:, 0], series.values)


def _lattice_panel(x_cm: Floats, best: Slice) -> Chart:
    half_cm = np.ptp(x_cm) * _WIDE[1] / _WIDE[0] / 2
    fields_cm = fields_beside_cm(x_cm, best, half_cm)
    limits = (x_cm[0], x_cm[-1])
    labels = ("position (cm)", "across (cm)")
    chart = Chart("The track in the fitted lattice", limits, (-half_cm, half_cm), labels, _WIDE)
    return chart.dots(fields_cm[:, 0], fields_cm[:, 1], "field").line(limits, (0, 0))


def _spectrum_panel(x_cm: Floats, rate_hz: Floats, best: Slice) -> Chart:
    per_m, power = track_power(x_cm, rate_hz, best)
    chart = Chart("Spectrum; dashed: the fit", span(per_m), span(power, 0), ("cycles a metre", "power (%)"))
    return chart.marks(100 * best.frequencies_per_cm, "dashed").line(per_m, power)
