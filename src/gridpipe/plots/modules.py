"""Lattices and their modules. Labels count from 1, with 0 for a cell that has no module."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import BAND, COLOURS, GREY, module_style, note, plane
from gridpipe.space.lattice import Lattice

__all__ = [
    "plot_lattice_vectors",
    "plot_member_scores",
    "plot_module_count",
    "plot_scale_orientation",
    "plot_scale_ratios",
]


def _by_module(ax: Axes, points: Floats, labels: ArrayLike) -> None:
    for module in np.unique(labels):
        ax.plot(
            *points[labels == module].reshape(-1, 2).T,
            linestyle="",
            markersize=3.5,
            alpha=0.8,
            **module_style(int(module)),
        )


@takes_stored
def plot_lattice_vectors(ax: Axes, lattices: Sequence[Lattice], labels: ArrayLike) -> None:
    """Show the six lattice vectors of every cell, marked by module.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    lattices : Sequence[Lattice]
        One lattice for each cell.
    labels : array_like
        Shape (cells,): each cell's module from 1, or 0 for none.
    """
    _by_module(ax, np.array([each.vectors_cm for each in lattices]), labels)
    plane(ax)
    ax.legend(title="module", loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0, borderaxespad=0)


@takes_stored
def plot_scale_orientation(ax: Axes, lattices: Sequence[Lattice], labels: ArrayLike) -> None:
    """Show every cell's scale against its orientation, marked by module.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    lattices : Sequence[Lattice]
        One lattice for each cell.
    labels : array_like
        Shape (cells,): each cell's module from 1, or 0 for none.
    """
    _by_module(ax, np.array([(each.orientation_deg, each.scale_cm) for each in lattices]), labels)
    ax.set(xlabel="orientation (degrees; -30 joins 30)", ylabel="scale (cm)", xlim=(-31, 31))


@takes_stored
def plot_scale_ratios(ax: Axes, scales_cm: ArrayLike) -> None:
    """Show each module's scale over the one before it.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    scales_cm : array_like
        Shape (modules,), rising, in cm. With fewer than two, the panel holds a note.
    """
    ratios = np.exp(np.diff(np.log(scales_cm)))
    if not ratios.size:
        return note(ax, "A ratio needs two modules.")
    names = [f"{index + 2} / {index + 1}" for index in range(ratios.size)]
    bars = ax.bar(names, ratios, 0.5, color=COLOURS[0])
    ax.bar_label(bars, fmt="%.2f", label_type="center", color="white")
    ax.axhline(np.sqrt(2), color="black", linestyle=":", label="square root of 2")
    ax.set(
        xlabel="modules",
        ylabel="ratio of scales",
        ylim=(0, 1.25 * max(ratios.max(), 1.5)),
        xlim=(-0.75, ratios.size - 0.25),
    )
    ax.legend(loc="upper left")


@takes_stored
def plot_module_count(ax: Axes, support: Floats, silhouettes: Floats) -> None:
    """Show how often each number of modules was chosen in subsamples, and its silhouette.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    support : ndarray
        Shape (counts,): the share of subsamples that chose 1, 2, ... modules.
    silhouettes : ndarray
        Shape (counts,): the silhouette for each of those numbers; NaN where it has none.
    """
    counts = 1 + np.arange(len(support))
    ax.bar(counts, support, 0.6, color=COLOURS[0], label="share of subsamples")
    ax.plot(counts, silhouettes, "o-", color=GREY, markersize=3, label="silhouette")
    ax.set(xlabel="number of modules", ylabel="share, or silhouette", xticks=counts, ylim=(0, 1.3))
    ax.legend(loc="upper right")


@takes_stored
def plot_member_scores(ax: Axes, members: Floats, others: Floats, decoys: Floats) -> None:
    """Show the histograms of the scores on a module's lattice, beside that on its decoys.

    Parameters
    ----------
    ax : Axes
        Where to draw.
    members, others : ndarray
        Shape (bins,): the number of members, and of other units, in equal bins of score from 0 to 1.
    decoys : ndarray
        Shape (bins,): the same for all units on the average decoy.
    """
    edges = np.linspace(0, 1, len(members) + 1)
    ax.stairs(others, edges, fill=True, color=BAND, label="other units")
    ax.stairs(others + members, edges, baseline=others, fill=True, color=COLOURS[0], label="members")
    ax.stairs(decoys, edges, color=COLOURS[1], linewidth=1.2, label="on a decoy")
    # A linear axis would hide the few units in the tail, which decide the matter.
    ax.set_yscale("symlog", linthresh=10)
    top = max(np.max(others + members), np.max(decoys))
    ticks = [tick for tick in (0, 1, 5, 10, 30, 100, 300, 1000) if tick <= 2 * top]
    ax.set_yticks(ticks, [str(tick) for tick in ticks])
    ax.set(xlabel="member score", ylabel="units", xlim=(0, 1), ylim=(0, 2.5 * top if top > 6 else 1.5 * top))
    ax.legend(loc="upper right")
