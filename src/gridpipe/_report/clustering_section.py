"""How the cells of one animal and arena fall into modules."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe._report.text import plural
from gridpipe.plots import modules as plots
from gridpipe.plots.style import note
from gridpipe.space.lattice import Lattice

if TYPE_CHECKING:
    from gridpipe._stages.modules import Modules
    from gridpipe.population.grouping.clustering import KMeansModules

_METHODS = {"kmeans": "primary", "meanshift": "mean shift"}
_HEADER = ("clustering", "module", "units", "scale (cm)", "orientation (°)", "ellipticity", "long axis (°)")
_TITLES = (
    "Lattice vectors",
    "Lattice vectors, mean shift",
    "Scale and orientation",
    "Scale ratios",
    "The number, by k-means",
)


def _account(stored: Modules, found: KMeansModules) -> str:
    likeliest = int(np.argmax(found.support))
    stable = "the same answer in every repeat" if found.stable else "different answers in repeats"
    sentences = [
        f"{len(stored.bases_cm)} cells entered the clustering, and k-means gave {stable}.",
        f"The automatic choice gives {plural(likeliest + 1, 'module')} in "
        f"{found.support[likeliest]:.0%} of subsamples of the cells.",
    ]
    if not stored.parameters.is_by_kmeans:
        sentences = [
            f"{len(stored.bases_cm)} of {len(stored.cells)} units are members. A module exists if more units "
            "share its lattice than chance allows, and a unit joins it at a false discovery rate of "
            f"{stored.parameters.fdr:.0%}.",
            f"As a check, k-means on the members gives {plural(likeliest + 1, 'module')} in "
            f"{found.support[likeliest]:.0%} of subsamples.",
        ]
    if stored.parameters.n_modules != "auto":
        sentences.append(f"The settings ask for {stored.parameters.n_modules}.")
    if stored.parameters.include:
        sentences.append("The table of units had a say in which cells are counted here.")
    if stored.parameters.move_to_cm:
        sentences.append("The table of units then moved single cells.")
    if stored.parameters.module:
        sentences.append("The table of units then imposed its own modules.")
    return " ".join(sentences)


def clustering(stored: Modules) -> Section:
    section = Section("Modules", "modules")
    lattices = [Lattice(each) for each in stored.bases_cm]
    scales_cm = [module.scale_cm for module in stored.modules if module.is_primary]
    if not scales_cm:
        section.text(f"No module: {stored.status}.", "warning")
    if stored.clustering and len(lattices) > 3:
        section.text(_account(stored, stored.clustering))
    if stored.modules:
        rows = (
            (
                _METHODS[each.method],
                each.module,
                each.n_cells,
                each.scale_cm,
                each.orientation_deg,
                each.ellipticity,
                each.ellipse_deg,
            )
            for each in stored.modules
        )
        section.table(_HEADER, rows)
    if not lattices:
        return section
    caption = (
        "The lattice vectors are the places of each cell's six nearest fields, and a module is a tight group "
        "of them. Mean shift and k-means group the cells in two other ways, as checks. The silhouette says "
        "how well separated the groups are."
    )
    with section.figure(caption, *_TITLES, quick=True) as axes:
        plots.plot_lattice_vectors(axes[0], lattices, stored.labels.kmeans)
        plots.plot_lattice_vectors(axes[1], lattices, stored.labels.meanshift)
        plots.plot_scale_orientation(axes[2], lattices, stored.labels.kmeans)
        names = [(cell.session, cell.unit) for cell in stored.cells[: len(lattices)]]
        vectors_cm = np.array([each.vectors_cm for each in lattices])
        section.cells_at(axes[0], vectors_cm, names)
        section.cells_at(axes[1], vectors_cm, names)
        section.cells_at(
            axes[2], np.array([(each.orientation_deg, each.scale_cm) for each in lattices]), names
        )
        plots.plot_scale_ratios(axes[3], scales_cm)
        if stored.clustering:
            plots.plot_module_count(axes[4], stored.clustering.support, stored.clustering.silhouettes)
        else:
            note(axes[4], "No clustering.")
    _decoys(section, stored)
    return section


def _decoys(section: Section, stored: Modules) -> None:
    modules = [module for module in stored.modules if module.is_primary]
    for module in modules:
        if module.membership_warning:
            section.text(f"Module {module.module}: {module.membership_warning}.", "warning serious")
    counts = {
        f"Module {module.module}": module.score_counts
        for module in modules
        if module.score_counts is not None
    }
    if not counts:
        return
    caption = (
        "The member score says how well a unit matches the lattice. The decoys are the lattice turned by 20 "
        "to 40 degrees, and show what units that do not belong can score."
    )
    with section.figure(caption, *counts, height_in=2.4, quick=True) as axes:
        for ax, (members, others, decoys) in zip(axes, counts.values(), strict=True):
            plots.plot_member_scores(ax, members, others, decoys)
