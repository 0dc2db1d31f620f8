"""The evidence on a session's clocks."""

import numpy as np
from matplotlib.axes import Axes

from gridpipe.cells.clock_check import ClockScan
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import BAND, COLOURS, GREY

__all__ = ["plot_lag_scan", "plot_part_lags"]


@takes_stored
def plot_lag_scan(ax: Axes, scan: ClockScan) -> None:
    """Show the spatial information by lag, for each part of the session and as their mean.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    scan : ClockScan
        From `scan_clock`.
    """
    ax.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
    ax.plot(scan.lags_s, scan.information_z.T, color=BAND, linewidth=0.8)
    ax.plot(scan.lags_s, scan.information_z.mean(axis=0), color=COLOURS[0])
    ax.set(xlabel="lag of the spikes (s)", ylabel="excess information (SD)")


@takes_stored
def plot_part_lags(ax: Axes, scan: ClockScan) -> None:
    """Show the best lag of each part of the session, and the fitted offset or drift.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    scan : ClockScan
        From `scan_clock`.
    """
    ax.axhline(0, color=GREY, linewidth=0.8, linestyle=":")
    ax.plot([0, scan.duration_s], [scan.start_lag_s, scan.end_lag_s], color=COLOURS[1])
    ax.plot(scan.part_time_s, scan.part_lag_s, "o", color=COLOURS[0])
    reach_s = np.append(scan.part_lag_s, 0)
    ax.update_datalim([(0, np.nanmin(reach_s) - 0.3), (scan.duration_s, np.nanmax(reach_s) + 0.3)])
    ax.autoscale_view()
    ax.set(xlabel="time in the session (s)", ylabel="best lag (s)")
