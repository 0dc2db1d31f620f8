"""Whether a session's spikes and positions share a clock."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe._report.text import plural
from gridpipe.plots.chart import Chart, span

if TYPE_CHECKING:
    from gridpipe._stages.clock_check import ClockCheck
    from gridpipe.cells.clock_check import ClockScan

_SIZE = (472, 170)


def clock_section(check: ClockCheck) -> Section:
    section = Section("Clocks", "clocks")
    scan = check.scan
    if scan is None:
        section.text(f"The clocks were not checked: {check.quality.clock_status}.")
        return section
    has_peak = math.isfinite(scan.start_lag_s)
    lags_s = " to ".join(dict.fromkeys(f"{each:+.2f}" for each in (scan.start_lag_s, scan.end_lag_s)))
    lag = f"The spikes fit the positions best at a lag of {lags_s} s (± {scan.margin_s:.2f} s)"
    if check.quality.clock_warning:
        section.text(check.quality.clock_warning, "warning")
    elif scan.verdict == "agree":
        section.text(f"{lag}, which is within the tolerance.")
    elif has_peak:
        section.text(f"{lag}, which is too uncertain to confirm or to doubt the clocks.")
    else:
        section.text(
            "The scan has no clear peak. Either the units are too few or too weakly tuned, or the clocks "
            f"differ by more than {check.parameters.max_lag_s:g} s (clock_check.max_lag_s)."
        )
    caption = (
        f"Spatial information of {plural(scan.n_units, 'unit')} when their spikes are moved in time, for "
        "each sixth of the session (grey) and on average. At a positive lag, spikes are stamped late."
    )
    by_part = [_part_lags(scan)] if has_peak or scan.verdict == "jump" else []
    section.charts(caption, _lag_scan(scan), *by_part)
    return section


def _lag_scan(scan: ClockScan) -> Chart:
    labels = ("lag of the spikes (s)", "excess information (SD)")
    chart = Chart("Lag scan", span(scan.lags_s), span(scan.information_z), labels, _SIZE).marks(0, "dotted")
    for part in scan.information_z:
        chart.line(scan.lags_s, part, "faint")
    return chart.line(scan.lags_s, scan.information_z.mean(axis=0))


def _part_lags(scan: ClockScan) -> Chart:
    ends_s, fitted_s = (0, scan.duration_s), (scan.start_lag_s, scan.end_lag_s)
    lags_s = np.concatenate([scan.part_lag_s, fitted_s, [0]])
    labels = ("time in the session (s)", "best lag (s)")
    chart = Chart("Over the session", ends_s, span([lags_s - 0.3, lags_s + 0.3]), labels, _SIZE)
    chart.line(ends_s, (0, 0), "dotted").line(ends_s, fitted_s, "orange")
    return chart.dots(scan.part_time_s, scan.part_lag_s)
