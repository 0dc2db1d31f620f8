"""Coverage, and images on the hexagonal grid."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe.models import coverage
from gridpipe.models.fourier import radius_of, to_cartesian, to_square
from gridpipe.models.spectra import MapSpectrum
from gridpipe.plots import cell_panels
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.drawing import draw
from gridpipe.plots.maps import plot_map
from gridpipe.plots.style import COLOURS, GREY, module_style, plane

__all__ = [
    "plot_correlation",
    "plot_covering",
    "plot_fourier_fits",
    "plot_frequency_points",
    "plot_hexagonal",
    "plot_map_spectrum",
]


@takes_stored
def plot_correlation(ax: Axes, variability: coverage.Variability, steps: int, **style: Any) -> None:
    """Show how the correlation of the number of active cells falls with distance, and the level 1/e.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    variability : coverage.Variability
        How the lattices of a module's cells vary.
    steps : int
        The largest distance, in periods.
    **style
        Passed to `Axes.plot`.

    References
    ----------
    Sanzeni et al. (2016), Complete coverage of space favors modularity of the grid system in the brain.
    """
    at = np.unique(np.linspace(0, steps, 25).round())
    ax.plot(
        at,
        coverage.correlation(at, variability, samples=5000),
        markersize=3.5,
        **{"color": COLOURS[0], "marker": "o", **style},
    )
    ax.axhline(1 / np.e, color=GREY, linestyle=":", linewidth=1)
    ax.set(xlabel="distance (periods)", ylabel="correlation (dotted: 1/e)")


@takes_stored
def plot_covering(
    ax: Axes,
    gaps: Floats,
    radius: float,
    n_cells: int,
    correlation_length: float,
    *,
    period_m: float | None = None,
    **style: Any,
) -> None:
    """Show the chance of no gap against the radius: simulated as points with errors, and Eq. 8 as a line.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    gaps : ndarray
        Shape (trials,), from `gap_distances`, in periods.
    radius : float
        The largest radius, in periods.
    n_cells : int
        The number of cells in the module.
    correlation_length : float
        The correlation length for the formula, in periods.
    period_m : float | None, default None
        The period in m, to show radii in m. None shows them in periods.
    **style
        Passed to `Axes.errorbar`. `color` also applies to the line.

    References
    ----------
    Sanzeni et al. (2016), Complete coverage of space favors modularity of the grid system in the brain, Eq.
    8.
    """
    colour = style.pop("color", COLOURS[0])
    unit_length = period_m or 1
    radii = np.linspace(0, radius, 61)
    marked = radii[5::5]
    p = np.mean(gaps > marked[:, None], axis=1)
    errors = np.sqrt(p * (1 - p) / gaps.size)
    ax.errorbar(
        marked * unit_length,
        p,
        errors,
        fmt=style.pop("marker", "o"),
        markersize=3.5,
        linewidth=0.8,
        color=colour,
        **style,
    )
    formula = [coverage.covering_probability_formula(n_cells, each, correlation_length) for each in radii]
    ax.plot(radii * unit_length, formula, linewidth=1, color=colour)
    ax.set(xlabel=f"radius ({'m' if period_m else 'periods'})", ylabel="chance of no gap")


@takes_stored
def plot_frequency_points(ax: Axes, by_module: dict[int, Floats]) -> None:
    """Show each module's frequency points, and their negatives.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    by_module : dict[int, ndarray]
        For each module's number, shape (cells, 3, 2): hexagonal coordinates, in cycles an image.
    """
    for module, points in by_module.items():
        mirrored = np.concatenate([points, -points]).reshape(-1, 2)
        ax.plot(*to_cartesian(mirrored).T, linestyle="", markersize=3, alpha=0.8, **module_style(module))
    plane(ax, "cycles an image", "frequency")
    ax.legend(title="module", loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0, borderaxespad=0)


@takes_stored
def plot_hexagonal(ax: Axes, values: Floats, label: str = "activity", **style: Any) -> None:
    """Show an image that is sampled on the hexagonal grid.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    values : ndarray
        Shape (samples,), in the order of `fourier.support`.
    label : str, default "activity"
        The colour bar's label.
    **style
        Passed to `Axes.imshow`.

    Raises
    ------
    InputError
        If the number of values is not that of a hexagonal image.
    """
    plot_map(ax, to_square(values, 161), radius_of("values", values) / 80, label, **style)
    plane(ax, "samples")


@takes_stored
def plot_map_spectrum(ax: Axes, spectrum: MapSpectrum) -> None:
    """Show a rate map's hexagonal spectrum, with rings around its lattice's six points.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    spectrum : MapSpectrum
        From `map_spectrum`. Its `rebuilt_hz` is a map for `plot_map`.
    """
    draw(ax, cell_panels.spectrum(spectrum, 96))


@takes_stored
def plot_fourier_fits(ax: Axes, by_module: dict[int, tuple[Floats, Floats]]) -> None:
    """Show how well six points describe each cell, against how far their phase is from the template's.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    by_module : dict[int, tuple[ndarray, ndarray]]
        For each module's number, two arrays of shape (cells,): shares of variance, and distances in cm.
    """
    for module, (shares, distances_cm) in by_module.items():
        ax.plot(shares, distances_cm, linestyle="", markersize=3.5, **module_style(module))
    ax.set(xlabel="share of variance explained", ylabel="distance from template's phase (cm)")
    ax.set(xlim=(0, 1), ylim=(0, None))
