"""The parallel slices of a module, and their relative phases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import BAND, COLOURS, GREY, module_style, note, outline, plane
from gridpipe.space.lattice import Lattice
from gridpipe.tracks.information import PhaseInformation
from gridpipe.tracks.parallel import ParallelTest
from gridpipe.tracks.relative import PhaseAgreement
from gridpipe.tracks.slices import Slice


@takes_stored
def plot_relative_phases(ax: Axes, agreement: PhaseAgreement) -> None:
    """Join each pair's relative phase in the open field to the one that the track predicts.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    agreement : PhaseAgreement
        The result of `compare_phases`.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice.
    """
    lattice = Lattice.hexagonal(1)
    measured = agreement.measured
    nearest = measured + lattice.wrap(agreement.predicted - measured)
    # NaN breaks the line between one pair and the next.
    links = np.stack([measured, nearest, measured * np.nan], axis=1).reshape(-1, 2)
    ax.plot(*links.T, color=GREY, linewidth=0.6)
    ax.plot(*measured.T, "o", color=COLOURS[0], markersize=3.5, label="open field")
    ax.plot(*nearest.T, "x", color=COLOURS[1], markersize=4, label="track")
    outline(ax, lattice.voronoi_cm)
    plane(ax, "periods", "relative phase")
    ax.set(xlim=(-0.8, 0.8), ylim=(-0.7, 0.9))
    ax.legend(loc="upper center", ncols=2, handletextpad=0)


def _style(place: int, label: str) -> dict[str, Any]:
    return module_style(place + 1) | {"label": label, "linestyle": "none", "markersize": 4}


@takes_stored
def plot_single_slices(ax: Axes, tests: dict[str, ParallelTest], joint: Sequence[Slice]) -> None:
    """Join each cell's own slice to the parallel slice of its module, which is drawn as a cross.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    tests : dict[str, ParallelTest]
        The result of `parallel_test` for each module's label.
    joint : sequence of Slice
        One slice of each module's joint fit, in the same order.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 6E.
    """
    for place, ((label, test), shared) in enumerate(zip(tests.items(), joint, strict=True)):
        style = _style(place, label)
        for angle_deg, period_cm in zip(test.single_angles_deg, test.single_periods_cm, strict=True):
            ax.plot([angle_deg, shared.angle_deg], [period_cm, shared.period_cm], color=GREY, linewidth=0.5)
        ax.plot(test.single_angles_deg, test.single_periods_cm, fillstyle="none", **style)
        ax.plot(shared.angle_deg, shared.period_cm, "+", color="black", markersize=9)
    ax.set(xlabel="angle (degrees)", ylabel="period (cm)", xlim=(-1, 31), ylim=(0, 1.15 * ax.get_ylim()[1]))
    ax.legend(loc="lower right")


@takes_stored
def plot_fit_loss(ax: Axes, tests: dict[str, ParallelTest]) -> None:
    """Show each cell's fit as a parallel slice against its own fit. Equal fits lie on the line.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    tests : dict[str, ParallelTest]
        The result of `parallel_test` for each module's label.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 6F.
    """
    for place, (label, test) in enumerate(tests.items()):
        ax.plot(test.single_r, test.joint_r, **_style(place, label))
    low = min(ax.get_xlim()[0], ax.get_ylim()[0])
    ax.plot([low, 1], [low, 1], color=GREY, linewidth=1)
    ax.set(xlabel="own fit (r)", ylabel="parallel fit (r)")


@takes_stored
def plot_angle_orientation(ax: Axes, modules: dict[str, tuple[Floats, Floats]]) -> None:
    """Show the cells' slice angles against the orientations of their lattices in an open field.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    modules : dict[str, tuple[ndarray, ndarray]]
        For each label, the orientations from -30 to 30 degrees and the angles, each of shape (cells,).

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 6G.
    """
    if not any(np.isfinite(orientations_deg).any() for orientations_deg, _ in modules.values()):
        return note(ax, "No cell has a lattice in a tied open field.")
    for place, (label, (orientations_deg, angles_deg)) in enumerate(modules.items()):
        ax.plot(orientations_deg, angles_deg, **_style(place, label))
    ax.set(
        xlabel="open-field orientation (degrees)",
        ylabel="slice angle (degrees)",
        xlim=(-31, 31),
        ylim=(-1, 31),
    )


@takes_stored
def plot_phase_errors(
    ax: Axes, agreement: PhaseAgreement, uncertainty: Floats | None = None, *, per_module: bool = True
) -> None:
    """Show the errors of the predicted relative phases among those of random and of permuted phases.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    agreement : PhaseAgreement
        The result of `compare_phases`.
    uncertainty : ndarray, optional
        The errors that the fit alone would give: `ParallelTest.phase_errors`.
    per_module : bool, default True
        Whether the symmetry is chosen for the module, or for each pair.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 7B.
    """
    choice = int(per_module)
    edges = np.linspace(0, 0.6, 25)

    def percent(errors: Floats) -> Floats:
        return 100 * np.histogram(errors, edges)[0] / errors.size

    ax.stairs(percent(agreement.errors[choice]), edges, fill=True, color=BAND, label="slices")
    for label, errors, colour, line in (
        ("expected of the fit", uncertainty, COLOURS[1], "-"),
        ("permuted cells", agreement.permuted_errors[choice], COLOURS[0], "-"),
        ("random phases", agreement.chance_errors[choice], "black", ":"),
    ):
        if errors is not None and errors.size:
            ax.stairs(percent(errors), edges, color=colour, linestyle=line, linewidth=1.2, label=label)
    ax.set(xlabel="error (periods)", ylabel="pairs (%)")
    ax.legend(loc="upper right")


@takes_stored
def plot_phase_information(ax: Axes, modules: dict[str, PhaseInformation]) -> None:
    """Show what the slices tell of the relative phases against what correlations do. Equal is on the line.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    modules : dict[str, PhaseInformation]
        The result of `phase_information` for each module's label.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice,
    Fig. 7C.
    """
    for place, (label, each) in enumerate(modules.items()):
        ax.plot(each.correlation_bits, each.slice_bits, **_style(place, label))
    ends = [min(0, *ax.get_xlim(), *ax.get_ylim()), 1.1 * max(0.1, *ax.get_xlim(), *ax.get_ylim())]
    ax.plot(ends, ends, color=GREY, linewidth=1)
    ax.set(xlabel="from correlations (bits)", ylabel="from slices (bits)")
    ax.legend(loc="lower right")
