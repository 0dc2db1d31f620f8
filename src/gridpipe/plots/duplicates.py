"""The evidence that two units are one cell."""

from matplotlib.axes import Axes

from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import COLOURS
from gridpipe.population.identity.shared_spikes import CrossCorrelogram

__all__ = ["plot_cross_correlogram"]


@takes_stored
def plot_cross_correlogram(ax: Axes, correlogram: CrossCorrelogram) -> None:
    """Show two units' pairs of spikes by lag, with the 2 ms on each side in which one cell is refractory.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    correlogram : CrossCorrelogram
        From `cross_correlogram`.
    """
    edges_ms = 1000 * correlogram.edges_s
    ax.axvspan(-2, 2, color=COLOURS[1], alpha=0.2, linewidth=0)
    ax.stairs(correlogram.counts, edges_ms, fill=True, color=COLOURS[0])
    ax.set(xlabel="lag (ms)", ylabel="pairs of spikes", xlim=edges_ms[[0, -1]])
