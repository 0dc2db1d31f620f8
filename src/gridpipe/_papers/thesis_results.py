"""The results of Wennberg (2015), chapter 5, on a simulated animal."""

from collections.abc import Sequence

from gridpipe._numerics.arrays import Ints
from gridpipe._papers.thesis_animal import PLANS, FoundModule, RecordedCell
from gridpipe._papers.thesis_reported import KMEANS, MEAN_SHIFT, ReportedModule
from gridpipe._report.sections import Section
from gridpipe.plots.maps import plot_map
from gridpipe.plots.modules import plot_lattice_vectors
from gridpipe.plots.phases import plot_l, plot_null, plot_pair_correlation, plot_phases
from gridpipe.population.uniformity.controls import l_power


def draw_clustering(section: Section, cells: Sequence[RecordedCell], kmeans: Ints, mean_shift: Ints) -> None:
    caption = (
        f"Fig. 5.1, simulated: the six lattice vectors of every cell. k-means assigns {(kmeans > 0).sum()} "
        f"cells (thesis: {sum(each.n_cells for each in KMEANS)}), and mean shift {(mean_shift > 0).sum()} "
        f"(thesis: {sum(each.n_cells for each in MEAN_SHIFT)}). Unlike the thesis's, our k-means leaves out "
        "a cell that is far from every centre."
    )
    lattices = [cell.fit.lattice for cell in cells]
    with section.figure(
        caption, "k-means, simulated", "Mean shift, simulated", columns=2, height_in=4
    ) as axes:
        plot_lattice_vectors(axes[0], lattices, kmeans)
        plot_lattice_vectors(axes[1], lattices, mean_shift)


def tabulate_modules(
    section: Section, modules: Sequence[FoundModule], reported: Sequence[ReportedModule], seed: int
) -> None:
    """A found module stands beside the thesis's module that most of its cells were modelled on."""
    header = (
        "module",
        "cells, simulated",
        "cells, thesis",
        "scale (cm), simulated",
        "scale (cm), thesis",
        "planted phases",
        "p, simulated",
        "p, thesis",
        "power against our cluster",
        "median phase error (cm)",
    )
    rows = []
    for module in modules:
        theirs = reported[module.planted - 1]
        lattice = module.template.lattice
        rows.append(
            (
                module.planted,
                len(module.cells),
                theirs.n_cells,
                f"{lattice.scale_cm:.1f}",
                f"{theirs.scale_cm:.1f}",
                _planted_phases(module),
                module.test.p,
                theirs.p,
                l_power(len(module.cells), lattice, seed=seed),
                module.phase_error_cm,
            )
        )
    section.table(header, rows)
    for number in sorted(set(range(1, len(reported) + 1)) - {module.planted for module in modules}):
        section.text(f"Planted module {number} was not found as a module that can be tested.", "warning")


def draw_modules(
    section: Section, modules: Sequence[FoundModule], reported: Sequence[ReportedModule]
) -> None:
    for module in modules:
        theirs = reported[module.planted - 1]
        caption = (
            f"Fig. {theirs.pattern_figure} and {theirs.stacked_figure}, simulated: module {module.planted}, "
            f"planted {_planted_phases(module)}. {len(module.cells)} cells give p = {module.test.p:.3g}; the "
            f"thesis's {theirs.n_cells} real cells gave {theirs.p}."
        )
        titles = (
            f"Module {module.planted}, simulated: phases",
            "Test statistic",
            "L function",
            "Pair correlation",
            "Stacked rate",
        )
        with section.figure(caption, *titles, height_in=2.6) as axes:
            plot_phases(axes[0], module.phases_cm, module.template.lattice)
            plot_null(axes[1], module.test)
            plot_l(axes[2], module.test)
            plot_pair_correlation(axes[3], module.test)
            plot_map(axes[4], module.stacked, module.cells[0].occupancy.bin_cm, "rate over its mean")


def _planted_phases(module: FoundModule) -> str:
    return "clustered" if PLANS[module.planted - 1].cluster_share else "uniform"
