"""Maps and paths."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats
from gridpipe.plots import cell_panels
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.drawing import draw
from gridpipe.plots.style import COLOURS, colour_bar, outline, plane
from gridpipe.space.arena import Arena

__all__ = ["plot_map", "plot_path", "plot_speed", "plot_tiles"]


@takes_stored
def plot_map(
    ax: Axes, values: ArrayLike, bin_cm: float | tuple[float, float], label: str = "rate (Hz)", **style: Any
) -> None:
    """Show a map that is centred on the origin, with a colour bar.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    values : array_like
        Shape (ny, nx), with y rising by row. NaN stays blank.
    bin_cm : float | tuple[float, float]
        The side of a bin, or its width and height, in cm.
    label : str, default "rate (Hz)"
        The colour bar's label.
    **style
        Passed to `Axes.imshow`.
    """
    half_x, half_y = np.array(np.shape(values)[::-1]) * bin_cm / 2
    options: dict[str, Any] = {"cmap": "viridis", "interpolation": "none"} | style
    image = ax.imshow(
        np.asarray(values), origin="lower", extent=(-half_x, half_x, -half_y, half_y), **options
    )
    colour_bar(ax, image, label)
    plane(ax)


@takes_stored
def plot_path(ax: Axes, xy: Floats, arena: Arena | None = None, unit: str = "cm") -> None:
    """Show a path inside the arena's walls. A long path is thinned to at most 40,000 points.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    xy : ndarray
        Shape (n, 2), in `unit`. NaN breaks the line.
    arena : Arena | None, default None
        The enclosure to outline, in cm; None for no walls.
    unit : str, default "cm"
        The unit in the axes' labels.
    """
    stride = 1 + len(xy) // 40_000
    ax.plot(*xy[::stride].T, color=COLOURS[0], linewidth=0.25, rasterized=True)
    if arena:
        outline(ax, arena.outline_cm)
    plane(ax, unit)


@takes_stored
def plot_speed(ax: Axes, speed_cm_s: Floats, min_speed_cm_s: float) -> None:
    """Show the distribution of speeds, and the speed filter's threshold.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    speed_cm_s : ndarray
        Shape (n,): the speed at each sample, in cm/s.
    min_speed_cm_s : float
        The threshold, in cm/s.
    """
    fastest_cm_s = max(np.quantile(speed_cm_s, 0.999), 2 * min_speed_cm_s, 1)
    counts, edges = np.histogram(speed_cm_s, 50, (0, fastest_cm_s))
    ax.stairs(100 * counts / speed_cm_s.size, edges, fill=True, color=COLOURS[0])
    ax.axvline(min_speed_cm_s, color=COLOURS[1], label="slower is left out")
    ax.set(xlabel="speed (cm/s)", ylabel="samples (%)", ylim=(0, 1.15 * ax.get_ylim()[1]))
    ax.legend(loc="upper right")


@takes_stored
def plot_tiles(ax: Axes, values: Floats, arena: Arena, symmetry: int | None = None) -> None:
    """Show mean spike scores or orientations by tile, with their values for up to five tiles a side.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    values : ndarray
        Shape (ny, nx), with y rising by row: scores, or orientations in degrees. NaN stays white.
    arena : Arena
        The enclosure, whose bounding box the tiles divide.
    symmetry : int | None, default None
        For orientations, their order of symmetry, such as 6. None for scores.

    References
    ----------
    Weber and Sprekeler (2019), A local measure of symmetry and orientation for individual spikes of grid
    cells.
    """
    draw(ax, cell_panels.tiles(values, arena.size_cm / 2, symmetry))
    outline(ax, arena.outline_cm)
    if max(values.shape) <= 5:
        _label_tiles(ax, values, arena, decimals=1 if symmetry else 2)


def _label_tiles(ax: Axes, values: Floats, arena: Arena, decimals: int) -> None:
    width_cm, height_cm = arena.size_cm / values.shape[::-1]
    for (row, column), value in np.ndenumerate(values):
        x_cm, y_cm = np.array([(column + 0.5) * width_cm, (row + 0.5) * height_cm]) - arena.size_cm / 2
        text = "empty" if np.isnan(value) else f"{value:.{decimals}f}"
        ax.text(
            x_cm,
            y_cm,
            text,
            ha="center",
            va="center",
            fontsize=7,
            bbox={"color": "white", "alpha": 0.8, "pad": 1},
        )
