"""Slices, their controls and their relative phases."""

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.plots._track_drift import plot_drift_fit, plot_drift_path, plot_drift_phases
from gridpipe.plots._track_modules import (
    plot_angle_orientation,
    plot_fit_loss,
    plot_phase_errors,
    plot_phase_information,
    plot_relative_phases,
    plot_single_slices,
)
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import COLOURS, GREY, note
from gridpipe.tracks.fields import GAP_RATIOS

__all__ = [
    "plot_angle_orientation",
    "plot_drift_fit",
    "plot_drift_path",
    "plot_drift_phases",
    "plot_fit_loss",
    "plot_gaps",
    "plot_phase_errors",
    "plot_phase_information",
    "plot_relative_phases",
    "plot_runs",
    "plot_single_slices",
    "plot_slices",
    "plot_standard_scores",
]


@takes_stored
def plot_runs(ax: Axes, time_s: Floats, x_cm: Floats, runs: Ints) -> None:
    """Show the position over time, with the runs coloured by direction.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    time_s : ndarray
        Shape (n,), in s from the start.
    x_cm : ndarray
        Shape (n,): the position along the track, in cm.
    runs : ndarray of int
        Shape (runs, 3), from `find_runs`.
    """
    ax.plot(time_s, x_cm, ",", color=GREY, rasterized=True)
    for direction, colour in zip((1, -1), COLOURS, strict=False):
        shown_cm = np.full(x_cm.size, np.nan)
        own = runs[runs[:, 2] == direction]
        for first, last, _ in own:
            shown_cm[first:last] = x_cm[first:last]
        ax.plot(
            time_s,
            shown_cm,
            color=colour,
            linewidth=0.8,
            label=f"{len(own)} runs in direction {direction:+d}",
            rasterized=True,
        )
    ax.set(xlabel="time from the start (s)", ylabel="position (cm)")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


@takes_stored
def plot_slices(ax: Axes, angles_deg: Floats, periods_cm: Floats, p: Floats) -> None:
    """Show the fitted slices, filled where they fit better than their controls.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    angles_deg : ndarray
        Shape (slices,), from 0 to 30 degrees.
    periods_cm : ndarray
        Shape (slices,), in cm.
    p : ndarray
        Shape (slices,): the p-values against the controls. Those up to 0.05 are filled.
    """
    better = p <= 0.05
    ax.plot(angles_deg[better], periods_cm[better], "o", color=COLOURS[0], label="p ≤ 0.05")
    ax.plot(angles_deg[~better], periods_cm[~better], "o", color=GREY, fillstyle="none", label="others")
    ax.set(xlabel="angle (degrees)", ylabel="period (cm)", xlim=(-1, 31), ylim=(0, 1.15 * ax.get_ylim()[1]))
    ax.legend(loc="lower right")


@takes_stored
def plot_gaps(ax: Axes, gaps: Floats, control_gaps: Floats | None = None) -> None:
    """Show a histogram of gaps against the distances between a lattice's points.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    gaps : ndarray
        Shape (gaps,), in periods. Those above 4.5 are not shown. With none, the panel holds a note.
    control_gaps : ndarray, optional
        The same of the controls (`ControlTest.gaps`), drawn as a line for as many gaps.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice.
    """
    if not gaps.size:
        return note(ax, "No gaps.")
    ax.stairs(*np.histogram(gaps, 45, (0, 4.5)), fill=True, color=COLOURS[0], label="cells")
    if control_gaps is not None and control_gaps.size:
        counts, edges = np.histogram(control_gaps, 45, (0, 4.5))
        ax.stairs(
            counts * gaps.size / control_gaps.size, edges, color=COLOURS[1], linewidth=1.3, label="controls"
        )
        ax.legend(loc="center right")
    for ratio, name in zip(GAP_RATIOS, ("1", "√3", "√7", "√13"), strict=True):
        ax.axvline(ratio, color=GREY, linestyle=":", linewidth=1)
        ax.text(ratio, 0.98, f" {name}", va="top", transform=ax.get_xaxis_transform())
    ax.set(xlabel="gap (periods)", ylabel="gaps", ylim=(0, 1.12 * ax.get_ylim()[1]))


@takes_stored
def plot_standard_scores(ax: Axes, scores: dict[str, Floats]) -> None:
    """Show one row of cells for each kind of control. Zero is the controls' mean.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    scores : dict[str, ndarray]
        For each row's label, shape (cells,): scores in standard deviations of the controls.
    """
    for row, values in enumerate(scores.values()):
        offsets = np.linspace(-0.2, 0.2, values.size + 2)[1:-1]
        ax.plot(values, row + offsets, "o", color=COLOURS[0], markersize=3)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.set_yticks(range(len(scores)), list(scores))
    ax.set(xlabel="score (SDs of the controls)", ylim=(len(scores) - 0.5, -0.5))
