"""A module's phases and the tests of their uniformity."""

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.maps import plot_map
from gridpipe.plots.style import BAND, COLOURS, GREY, colour_bar, outline, unit_cell
from gridpipe.plots.wording import p_clause
from gridpipe.population.phases import Template
from gridpipe.population.uniformity.anatomy import TissueProfile
from gridpipe.population.uniformity.controls import BandTest, JTest
from gridpipe.population.uniformity.pointprocess import LTest
from gridpipe.space.lattice import Lattice

__all__ = [
    "plot_bands",
    "plot_detection",
    "plot_j",
    "plot_l",
    "plot_null",
    "plot_pair_correlation",
    "plot_phases",
    "plot_template",
    "plot_tissue",
]


@takes_stored
def plot_phases(ax: Axes, phases_cm: Floats, lattice: Lattice, errors_cm: Floats | None = None) -> None:
    """Show the phases in the Voronoi cell, with their periodic copies in grey.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    phases_cm : ndarray
        Shape (cells, 2), in cm.
    lattice : Lattice
        The module's lattice.
    errors_cm : ndarray | None, default None
        Shape (cells,): the radius of a circle around each phase, in cm. None for no circles.
    """
    size = (3.1 if len(phases_cm) < 100 else 1.55) * rcParams["lines.linewidth"]
    copies_cm = phases_cm + lattice.points_cm(2.1 * lattice.scale_cm)[:, None]
    in_view = np.abs(copies_cm).max(axis=-1) <= 1.65 * np.abs(lattice.voronoi_cm).max()
    ax.plot(*copies_cm[in_view].T, "o", color="#c4c4c4", markersize=size)
    ax.plot(*phases_cm.T, "o", color=COLOURS[0], markersize=size)
    if errors_cm is not None:
        circle = np.exp(2j * np.pi * np.append(np.linspace(0, 1, 17), np.nan))
        centres = phases_cm @ [1, 1j]
        rings = (centres[:, None] + errors_cm[:, None] * circle).ravel()
        ax.plot(rings.real, rings.imag, color=COLOURS[0], linewidth=0.5)
    unit_cell(ax, lattice, 1.6)


@takes_stored
def plot_null(ax: Axes, test: LTest) -> None:
    """Show the L-test's statistic against its distribution for uniform phases.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    test : LTest
        The result of the L-test.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.
    """
    ax.stairs(*np.histogram(test.null_tau_cm, 30), fill=True, color=BAND, label="uniform phases")
    ax.axvline(test.tau_cm, color=COLOURS[1], label=f"data, {p_clause(test.p)}")
    ax.set(xlabel="largest |L(r) - r| (cm)", ylabel="simulations", ylim=(0, 1.3 * ax.get_ylim()[1]))
    ax.legend(loc="upper right", frameon=True)


@takes_stored
def plot_l(ax: Axes, test: LTest) -> None:
    """Show L(r) - r.

    The data leave the dashed global envelope in 5 % of uniform patterns, and the band far more often.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    test : LTest
        The result of the L-test.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.
    """
    ax.fill_between(test.r_cm, *(test.l_envelope_cm[[0, 2]] - test.r_cm), color=BAND, label="pointwise 95 %")
    ax.plot(
        test.r_cm, (test.l_global_cm - test.r_cm).T, "--", color=GREY, linewidth=1, label=["global 95 %", "_"]
    )
    ax.plot(test.r_cm, test.l_cm - test.r_cm, color=COLOURS[1], label="data")
    ax.axvline(test.r_min_cm, color="black", linestyle=":", linewidth=1, label="test starts")
    low, high = ax.get_ylim()
    ax.set(xlabel="distance r (cm)", ylabel="L(r) - r (cm)", ylim=(low, high + 0.3 * (high - low)))
    ax.legend(loc="upper right", ncols=2, frameon=True)


@takes_stored
def plot_pair_correlation(ax: Axes, test: LTest) -> None:
    """Show the pair correlation g(r), with its pointwise 95 % band for uniform phases.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    test : LTest
        The result of the L-test.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.
    """
    # Below the bandwidth the estimate grows without bound, for uniform phases too.
    shown = test.r_cm >= min(test.g_bandwidth_cm, test.r_max_cm / 2)
    ax.fill_between(test.r_cm[shown], *test.g_envelope[[0, 2]][:, shown], color=BAND, label="pointwise 95 %")
    ax.plot(test.r_cm[shown], test.g[shown], color=COLOURS[1], label="data")
    ax.axhline(1, color=GREY, linewidth=1)
    ax.set(xlabel="distance r (cm)", ylabel="pair correlation g(r)", xlim=(0, test.r_max_cm))
    ax.legend(loc="upper right")


@takes_stored
def plot_template(ax: Axes, template: Template) -> None:
    """Show a module's template around one field, with the Voronoi cell.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    template : Template
        The module's mean firing pattern.
    """
    axis_cm = np.linspace(-1.4, 1.4, 71) * template.lattice.scale_cm
    grid_cm = np.stack(np.meshgrid(axis_cm, axis_cm), axis=-1)
    plot_map(ax, template.rate(grid_cm), axis_cm[1] - axis_cm[0], "rate over its mean")
    outline(ax, template.lattice.voronoi_cm, color="white")


@takes_stored
def plot_j(ax: Axes, test: JTest) -> None:
    """Show J(r), with its pointwise 95 % band. Values below 1 mean clustering.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    test : JTest
        The result of the J-test.
    """
    ax.fill_between(test.r_cm, *test.envelope, color=BAND, label="pointwise 95 %")
    ax.plot(test.r_cm, test.j, color=COLOURS[1], label=f"data, {p_clause(test.p)}")
    ax.axhline(1, color=GREY, linewidth=1)
    ax.set(xlabel="distance r (cm)", ylabel="J(r); below 1 is clustered")
    ax.legend(loc="upper left")


@takes_stored
def plot_bands(ax: Axes, test: BandTest) -> None:
    """Show the structure factor for each direction of bands, and the 5 % level.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    test : BandTest
        The result of the test for bands.
    """
    ax.bar([f"{round(each)}" for each in test.directions_deg], test.structure_factors, 0.5, color=COLOURS[0])
    ax.axhline(test.threshold, color=COLOURS[1], label=f"5 % level; {p_clause(test.p)}")
    ax.set(
        xlabel="direction of the bands (degrees)",
        ylabel="structure factor",
        ylim=(0, 1.25 * max(test.threshold, *test.structure_factors)),
    )
    ax.legend(loc="upper right")


@takes_stored
def plot_tissue(ax: Axes, profile: TissueProfile) -> None:
    """Show the mean distance in phase against the distance in the tissue.

    Points below their bar mean that such pairs are closer in phase than pairs taken at random.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    profile : TissueProfile
        The result of `tissue_profile`.
    """
    places = np.arange(len(profile.labels))
    low_cm, high_cm = profile.envelope_cm
    ax.bar(places, high_cm - low_cm, 0.6, low_cm, color=BAND, label="pointwise 95 %")
    ax.plot(places, profile.mean_cm, "o", color=COLOURS[1], label="data")
    if len(places) > 4:
        ax.set_xticks(places, profile.labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(places, [label.replace(" ", "\n", 1) for label in profile.labels])
    has_depths = any(label[0].isdigit() for label in profile.labels)
    ax.set(
        xlabel="distance in tissue" + " (µm)" * has_depths,
        ylabel="mean distance in phase (cm)",
        ylim=(0, 1.3 * max(*high_cm, *profile.mean_cm)),
    )
    ax.legend(loc="upper right", ncols=2)


@takes_stored
def plot_detection(ax: Axes, axis_cm: Floats, detection: Floats, lattice: Lattice, phases_cm: Floats) -> None:
    """Show the chance that a cell is kept as a function of its phase, under the measured phases.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    axis_cm : ndarray
        Shape (n,): the evenly spaced coordinates of a square grid of phases, in cm.
    detection : ndarray
        Shape (n, n): the chance from 0 to 1, with y rising by row.
    lattice : Lattice
        The module's lattice, whose Voronoi cell clips the image.
    phases_cm : ndarray
        Shape (cells, 2): the measured phases, in cm.
    """
    low, high = axis_cm[[0, -1]] + np.array([-0.5, 0.5]) * (axis_cm[1] - axis_cm[0])
    image = ax.imshow(
        detection, origin="lower", extent=(low, high, low, high), vmin=0, vmax=1, interpolation="bilinear"
    )
    image.set_clip_path(Polygon(lattice.voronoi_cm, transform=ax.transData))
    colour_bar(ax, image, "chance of being kept")
    ax.plot(*phases_cm.T, "o", color="white", markeredgecolor="black", markeredgewidth=0.5, markersize=3.5)
    unit_cell(ax, lattice)
