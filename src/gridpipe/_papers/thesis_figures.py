"""The figures and tables of Wennberg (2015). Its cells are not available, so every one is simulated."""

from collections.abc import Iterator

from gridpipe._papers import thesis_chain, thesis_patterns, thesis_results
from gridpipe._papers.thesis_animal import (
    CLUSTER_SD,
    CLUSTER_SHARE,
    ELLIPTICITY,
    SIMULATIONS,
    analyse_modules,
    record_animal,
)
from gridpipe._papers.thesis_reported import BOX_CM, KMEANS, MEAN_SHIFT, SESSIONS
from gridpipe._report.sections import Section
from gridpipe.population.grouping.clustering import kmeans_modules, meanshift_modules

_SIMULATED = (
    "Every cell here is simulated, as the thesis's 176 cells are not available. These figures show that the "
    "method recovers what was planted. They neither confirm nor refute the thesis's finding."
)
_PLANTED = (
    f"The simulated animal has the cell counts and scales of Table 5.1, in {SESSIONS} sessions of 15 to 30 "
    f"minutes in a {BOX_CM:g} cm box. Where the thesis rejects uniform phases (modules 1, 2 and 4), "
    f"{100 * CLUSTER_SHARE:.0f} % of the cells lie in one cluster with an SD of {CLUSTER_SD:g} of the scale. "
    f"That cluster, the orientations and an ellipticity of {ELLIPTICITY:g} are our choice."
)
_KMEANS_LIMITS = (
    "Table 5.1. Counts and scales should agree, because they were planted. The p-values and the patterns "
    "cannot be expected to: they depend on the real phases, and the thesis's bands of activity are not "
    f"planted. Our p is at least 1/{SIMULATIONS + 1}, where the thesis prints 0.0, and a uniform module "
    "falls below 0.05 for one seed in twenty. L is drawn as L(r) - r."
)
_MEAN_SHIFT_LIMITS = (
    "Table 5.2, with the thesis's bandwidth of 0.16. These counts and scales were not planted and cannot be "
    "expected to agree: mean shift keeps each module's core, whose size depends on how much the lattices "
    "vary. The thesis tabulates no such spread; ours vary by about 1.5 %, so nearly every cell is kept."
)


def sections(seed: int, threads: int) -> Iterator[Section]:
    section = Section("Point processes on the torus: Wennberg 2015", "thesis-patterns")
    thesis_patterns.draw_lattice(section)
    thesis_patterns.draw_patterns(section, seed, threads)
    yield section

    cells = record_animal(seed)
    lattices = [cell.fit.lattice for cell in cells]
    kmeans = kmeans_modules(lattices, n_modules=len(KMEANS), seed=seed).labels
    mean_shift = meanshift_modules(lattices)
    kmeans_found = analyse_modules(cells, kmeans, seed, threads)
    mean_shift_found = analyse_modules(cells, mean_shift, seed, threads)

    section = Section("From spikes to a template, simulated: Wennberg 2015", "thesis-chain")
    section.text(_SIMULATED, "warning")
    section.text(_PLANTED)
    thesis_chain.draw_chain(section, kmeans_found[0])
    thesis_chain.compare_methods(section, cells)
    yield section

    section = Section("Phases of k-means modules, simulated: Wennberg 2015", "thesis-kmeans")
    section.text(_SIMULATED, "warning")
    thesis_results.draw_clustering(section, cells, kmeans, mean_shift)
    section.text(_KMEANS_LIMITS)
    thesis_results.tabulate_modules(section, kmeans_found, KMEANS, seed)
    thesis_results.draw_modules(section, kmeans_found, KMEANS)
    yield section

    section = Section("Phases of mean-shift modules, simulated: Wennberg 2015", "thesis-meanshift")
    section.text(_SIMULATED, "warning")
    section.text(_MEAN_SHIFT_LIMITS)
    thesis_results.tabulate_modules(section, mean_shift_found, MEAN_SHIFT, seed)
    thesis_results.draw_modules(section, mean_shift_found, MEAN_SHIFT)
    yield section
