"""The panels of one unit and direction on a track."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe.errors import OK
from gridpipe.plots import track_panels as panels
from gridpipe.plots.chart import Chart, span
from gridpipe.tracks.fields import GAP_RATIOS
from gridpipe.tracks.slices import Slice

if TYPE_CHECKING:
    from gridpipe._stages.slices import Slices
    from gridpipe.tracks.responses import Response


def track_panels(response: Response, slices: Slices) -> Iterator[Chart]:
    index = slices.places[response.key]
    row = slices.slices[index]
    x_cm = response.counts.x_cm
    rate_hz = response.rate_hz
    by_lap_hz = np.full(response.counts.spikes.shape, np.nan)
    by_lap_hz[response.observed] = response.counts.by_lap_hz[response.observed]
    yield panels.lap_rates(x_cm, by_lap_hz, f"Rate by lap; laps {row.first_lap} to {row.last_lap} are used")
    if row.status != OK:
        yield panels.slice_fit(x_cm, rate_hz, None)
        return
    best = Slice(row.angle_deg, row.period_cm, (row.phase_x_cm, row.phase_y_cm))
    yield panels.slice_fit(x_cm, rate_hz, best)
    yield panels.slice_lattice(x_cm, best)
    yield panels.slice_spectrum(x_cm, rate_hz, best)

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
    if len(drift := slices.drift[index]):
        yield from panels.slice_drifts(drift, best).values()
