"""How a module's slices move over the laps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import BAND, COLOURS, GREY, colour_bar, note, outline, plane
from gridpipe.space.lattice import Lattice
from gridpipe.tracks.drifting import TURNS_DEG, ModuleDrift


@takes_stored
def plot_drift_fit(ax: Axes, drift: ModuleDrift) -> None:
    """Show the cells' mean fit in each window, and that of turned slices and of slices that do not drift.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    drift : ModuleDrift
        The result of `module_drift`.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 8E.
    """
    laps = drift.middle_laps
    ax.plot(laps, drift.r.mean(axis=1), "o-", color=COLOURS[0], markersize=3, label="each window's fit")
    ax.plot(laps, drift.fixed_r.mean(axis=1), "--", color="black", label="the block's fit")
    for turn_deg, r, marker in zip(TURNS_DEG, drift.turned_r.mean(axis=1).T, "^s", strict=True):
        ax.plot(laps, r, marker=marker, color=GREY, markersize=3, linewidth=0.8, label=f"turned {turn_deg}°")
    low = min(0, ax.get_ylim()[0])
    ax.set(xlabel="middle lap", ylabel="fit (r)", ylim=(low - 0.3, 1.03))
    ax.legend(loc="lower center", ncols=2)


@takes_stored
def plot_drift_path(ax: Axes, drift: ModuleDrift, cell: int = 0) -> None:
    """Draw the middle of one cell's slice on the lattice, for each window. Dots mark the track's centre.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    drift : ModuleDrift
        The result of `module_drift`.
    cell : int, default 0
        The cell's place in the module.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 8F.
    """
    fitted = np.isfinite(drift.phases[:, 0, 0])
    if not fitted.any():
        return note(ax, "No window has a fit like the block's.")
    lattice = Lattice.hexagonal(1)
    phases = drift.phases[fitted, cell]
    centres = np.cumsum(lattice.wrap(np.diff(phases, axis=0, prepend=0)), axis=0)
    reach = 1.2 + np.abs(centres).max()
    for field in lattice.points_cm(2 * reach):
        ax.add_patch(Circle(field, 0.25, color=BAND, linewidth=0))
    dots = ax.scatter(centres[:, 0], centres[:, 1], c=drift.middle_laps[fitted], s=12, zorder=3)
    colour_bar(ax, dots, "middle lap")
    for centre, angle_deg, lap in zip(
        centres, drift.angles_deg[fitted], drift.middle_laps[fitted], strict=True
    ):
        along = [np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))]
        ax.plot(*(centre + np.outer([-3, 3], along) * reach).T, color=dots.to_rgba(lap), linewidth=0.6)
    plane(ax, "periods")
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))


@takes_stored
def plot_drift_phases(
    ax: Axes, drift: ModuleDrift, open_field: Floats | None = None, uncertainty: float = np.nan
) -> None:
    """Show each cell's phase relative to one cell's, for each window.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    drift : ModuleDrift
        The result of `module_drift`.
    open_field : ndarray, optional
        Shape (cells, 2), as `PhaseAgreement.open_field`, with NaN for a cell that has no phase there. Phases
        are relative to the first cell that has one, or else to the first cell.
    uncertainty : float, optional
        The radius of a circle around each open-field phase, in periods.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 8G.
    """
    lattice = Lattice.hexagonal(1)
    known = np.full(drift.phases.shape[1:], np.nan) if open_field is None else open_field
    tied = np.isfinite(known[:, 0])
    origin = int(np.argmax(tied))
    phases = drift.phases[np.isfinite(drift.phases[:, 0, 0])]
    for place, cell in enumerate(np.delete(np.arange(len(known)), origin)):
        colour = COLOURS[place % (len(COLOURS) - 1)]
        relative = lattice.wrap(phases[:, cell] - phases[:, origin])
        ax.plot(*relative.T, "^", color=colour, markersize=3, label="" if place else "windows")
    if tied.sum() > 1:
        measured = lattice.wrap(known[tied][1:] - known[origin])
        ax.plot(*measured.T, "o", color="black", markersize=3, label="open field")
        for centre in measured if np.isfinite(uncertainty) else ():
            ax.add_patch(Circle(centre, uncertainty, fill=False, linewidth=0.6, zorder=3))
    outline(ax, lattice.voronoi_cm)
    plane(ax, "periods", "relative phase")
    ax.set(xlim=(-0.8, 0.8), ylim=(-0.7, 0.9))
    ax.legend(loc="upper center", ncols=2, handletextpad=0)
