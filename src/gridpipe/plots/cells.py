"""The panels of one open-field unit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.plots import cell_panels
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.drawing import draw
from gridpipe.plots.style import COLOURS, note
from gridpipe.space.lattice import Lattice

__all__ = [
    "plot_autocorrelogram",
    "plot_head_direction",
    "plot_onset_scores",
    "plot_score_course",
    "plot_shuffles",
    "plot_spike_scores",
    "plot_spikes",
]


@takes_stored
def plot_spikes(ax: Axes, path_cm: Floats, spikes_cm: Floats) -> None:
    """Show a unit's spikes on the animal's path, both as vectors.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    path_cm : ndarray
        Shape (n, 2), in cm. NaN breaks the line.
    spikes_cm : ndarray
        Shape (spikes, 2), in cm, as from `Trajectory.spike_positions`.
    """
    draw(ax, cell_panels.spikes_on_path(path_cm, spikes_cm))


@takes_stored
def plot_spike_scores(ax: Axes, spikes_cm: Floats, values: Floats, symmetry: int | None = None) -> None:
    """Show each spike in the colour of its score, or of its orientation.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    spikes_cm : ndarray
        Shape (spikes, 2), in cm.
    values : ndarray
        Shape (spikes,): scores from 0 to 1, or orientations in degrees. A spike with NaN is left out.
    symmetry : int | None, default None
        For orientations, their order of symmetry, such as 6. None for scores.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    draw(ax, cell_panels.scored_spikes(spikes_cm, values, symmetry))


@takes_stored
def plot_autocorrelogram(
    ax: Axes, correlogram: Floats, bin_cm: float, lattice: Lattice | None = None
) -> None:
    """Show an autocorrelogram, with a lattice's six nearest fields and the ellipse through them.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    correlogram : ndarray
        Shape (2 ny - 1, 2 nx - 1), from `autocorrelogram`.
    bin_cm : float
        The side of a bin, in cm.
    lattice : Lattice | None, default None
        The unit's lattice; None for a unit that shows none.
    """
    draw(ax, cell_panels.autocorrelogram(correlogram, bin_cm, lattice))


@takes_stored
def plot_head_direction(ax: Axes, rate_hz: Floats) -> None:
    """Show the rate by head direction, smoothed over five bins.

    Parameters
    ----------
    ax : Axes
        Polar axes, as from `figure.add_subplot(projection="polar")`.
    rate_hz : ndarray
        Shape (bins,): the rate in Hz in equal bins from 0 to 360 degrees, as in `Screening.direction_hz`.
        With any NaN, the panel holds a note.

    Raises
    ------
    InputError
        If the axes are not polar.
    """
    if ax.name != "polar":
        raise InputError('head direction needs polar axes; make them with projection="polar".')
    if np.isnan(rate_hz).any():
        return note(ax, "No head direction.")
    draw(ax, cell_panels.head_direction(rate_hz))


@takes_stored
def plot_shuffles(ax: Axes, shuffled: Floats, observed: float, label: str = "gridness") -> None:
    """Show a score as a line, against the histogram of its shuffles or controls.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    shuffled : ndarray
        Shape (shuffles,). NaN is left out.
    observed : float
        The score of the data.
    label : str, default "gridness"
        The score's name.
    """
    draw(ax, cell_panels.shuffles(shuffled, observed, label, "shuffles"))


@takes_stored
def plot_score_course(ax: Axes, time_s: Floats, values: Floats, symmetry: int | None = None) -> None:
    """Show the mean score of a unit's spikes over time, or their orientation.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    time_s : ndarray
        Shape (n,), in s.
    values : ndarray
        Shape (n,): mean scores, or orientations in degrees.
    symmetry : int | None, default None
        For orientations, their order of symmetry, such as 6. None for scores.
    """
    draw(ax, cell_panels.score_course(time_s, values, symmetry))


@takes_stored
def plot_onset_scores(ax: Axes, scores: Mapping[str, Floats], block_s: float) -> None:
    """Show the mean score of spikes from the onset of each kind of epoch.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    scores : Mapping[str, ndarray]
        For each label, shape (blocks,): the mean score in each block from the onset.
    block_s : float
        The length of a block, in s.
    """
    for index, (label, psi) in enumerate(scores.items()):
        since_onset_s = (np.arange(psi.size) + 0.5) * block_s
        style: dict[str, Any] = {"color": COLOURS[index % len(COLOURS)], "marker": "os^Dv"[index % 5]}
        # The space keeps a label that starts with an underscore in the legend.
        ax.plot(since_onset_s, psi, markersize=2.5, label=f" {label}", **style)
    ax.set(xlabel="time from onset (s)", ylabel="mean score", ylim=(0, None))
    ax.legend()
