"""Pairs of cells, and cells on their module's torus."""

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import COLOURS, GREY, colour_bar
from gridpipe.plots.wording import p_clause
from gridpipe.population.coactivity.pairs import PairTest

__all__ = ["plot_pairs", "plot_torus_tuning"]


@takes_stored
def plot_pairs(ax: Axes, test: PairTest) -> None:
    """Show each pair's co-activity against its distance in phase.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    test : PairTest
        From `pair_test`.
    """
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.scatter(test.distance, test.coactivity, s=6, color=COLOURS[0], linewidths=0)
    ax.text(0.97, 0.97, f"r = {test.r:.2f}, {p_clause(test.p)}", ha="right", va="top", transform=ax.transAxes)
    ax.set(xlabel="distance in phase (scales)", ylabel="co-activity", xlim=(0, 0.6))


@takes_stored
def plot_torus_tuning(ax: Axes, tuning_hz: Floats) -> None:
    """Show one cell's rate over the torus, as a rhombus whose opposite edges meet.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    tuning_hz : ndarray
        Shape (n, n), in Hz: one cell's entry of `TorusPath.tuning_hz`, or the result of
        `Results.torus_tuning`.
    """
    edges = np.linspace(0, 1, len(tuning_hz) + 1)
    first, second = np.meshgrid(edges, edges, indexing="ij")
    image = ax.pcolormesh(first + second / 2, second * np.sqrt(3) / 2, tuning_hz, vmin=0)
    ax.set_aspect("equal")
    ax.set_axis_off()
    colour_bar(ax, image, "rate (Hz)")
