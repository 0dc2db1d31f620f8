"""The barcode of a population's activity."""

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import require_count
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import BAND, COLOURS, GREY
from gridpipe.population.coactivity.barcode import Barcode

__all__ = ["plot_barcode"]

_HOLES = ("pieces", "loops", "cavities")
#: The empty rows between two dimensions.
_GAP_ROWS = 2


@takes_stored
def plot_barcode(ax: Axes, barcode: Barcode, *, most: int = 15) -> None:
    """Show the longest bars of each dimension. Long bars are thick, and an arrow marks an endless one.

    A grey band behind each bar has the length of the shuffles' longest bar, if there were shuffles.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    barcode : Barcode
        From `barcode`.
    most : int, default 15
        The most bars to show in each dimension.

    Raises
    ------
    InputError
        If `most` is less than 1.

    References
    ----------
    Gardner et al. (2022), Toroidal topology of population activity in grid cells.
    """
    require_count("most", most, 1)
    shown = [each[:most] for each in barcode.bars]
    distances = np.concatenate(shown)
    edge = 1.1 * distances[np.isfinite(distances)].max() or 1.0
    first_rows = (most + _GAP_ROWS) * np.arange(len(shown))
    for dimension, bars in enumerate(shown):
        starts, ends = bars.T
        rows = first_rows[dimension] + np.arange(len(bars))
        is_long = np.arange(len(bars)) < barcode.n_long[dimension]
        if barcode.shuffles:
            label = "" if dimension else f"longest bar of the shuffles (n = {barcode.shuffles})"
            ax.barh(rows, barcode.shuffle_longest[dimension], 1, starts, color=BAND, label=label)
        ax.barh(
            rows, ends.clip(max=edge) - starts, np.where(is_long, 0.7, 0.3), starts, color=COLOURS[dimension]
        )
        endless = rows[np.isinf(ends)]
        # An empty line that is not clipped would upset the figure's layout.
        if endless.size:
            ax.plot(np.full(endless.size, edge), endless, ">", color=COLOURS[dimension], clip_on=False)
        if dimension:
            ax.axhline(first_rows[dimension] - (_GAP_ROWS + 1) / 2, color=GREY, linewidth=0.5)
    names = [f"H{'⁰¹²'[index]}, {name}\n{barcode.n_long[index]} long" for index, name in enumerate(_HOLES)]
    ax.set_yticks(first_rows + (most - 1) / 2, names)
    ax.tick_params(axis="y", length=0)
    ax.set(xlabel="distance", xlim=(0, edge), ylim=(first_rows[-1] + most + 1, -_GAP_ROWS))
    if barcode.shuffles:
        ax.legend(loc="upper right", bbox_to_anchor=(1, 0.92))
