"""A module in two conditions."""

import numpy as np
from matplotlib.axes import Axes

from gridpipe.conditions.comparison import ModuleChange
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import COLOURS, GREY, plane, unit_cell

__all__ = ["plot_lattice_change", "plot_phase_change", "plot_residual_phases"]


@takes_stored
def plot_lattice_change(ax: Axes, change: ModuleChange) -> None:
    """Lay the two lattices over each other, with an arrow from one old vector to its image under M.

    Parameters
    ----------
    ax : Axes
        Where to draw.
    change : ModuleChange
        From `compare_module`.
    """
    styles = (
        (change.old_lattice, "o", COLOURS[0], "reference"),
        (change.new_lattice, "s", COLOURS[1], "session"),
    )
    for lattice, marker, colour, label in styles:
        ax.plot(*lattice.ellipse_cm().T, color=colour, linewidth=0.6)
        ax.plot(*lattice.vectors_cm.T, marker, color=colour, markersize=5, label=label)
    start_cm = change.old_lattice.basis_cm[0]
    end_cm = change.transform @ start_cm
    for tip_cm, colour in ((start_cm, COLOURS[0]), (end_cm, COLOURS[1])):
        ax.annotate("", tuple(tip_cm), (0, 0), arrowprops={"arrowstyle": "->", "color": colour})
    plane(ax)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0, borderaxespad=0)


@takes_stored
def plot_phase_change(ax: Axes, change: ModuleChange) -> None:
    """Draw an arrow on the new unit cell from each old phase, turned and stretched by M, to the new phase.

    The arrows are parallel and equally long if the module moved as one.

    Parameters
    ----------
    ax : Axes
        Where to draw.
    change : ModuleChange
        From `compare_module`.
    """
    starts_cm = change.new_lattice.wrap(change.old_phases_cm @ change.transform.T)
    moves_cm = change.shift_cm + change.residuals_cm
    colours = np.where(change.lost, GREY, COLOURS[1]).tolist()
    ax.quiver(*starts_cm.T, *moves_cm.T, color=colours, angles="xy", scale_units="xy", scale=1, width=0.006)
    ax.plot(*starts_cm.T, "o", color=COLOURS[0], markersize=3)
    unit_cell(ax, change.new_lattice, 1.9)


@takes_stored
def plot_residual_phases(ax: Axes, change: ModuleChange) -> None:
    """Show what M and c leave of each cell's change of phase. Cells that lost their grid are crosses.

    Parameters
    ----------
    ax : Axes
        Where to draw.
    change : ModuleChange
        From `compare_module`.
    """
    ax.plot(*change.residuals_cm[~change.lost].T, "o", color=COLOURS[0], markersize=3.5, alpha=0.8)
    ax.plot(*change.residuals_cm[change.lost].T, "x", color=GREY, markersize=4)
    unit_cell(ax, change.new_lattice)
    plane(ax, what="residual")
