"""The per-spike scores of a module's cells, pooled over places and from the onsets of epochs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridpipe._report.sections import Section
from gridpipe.plots import cells, maps
from gridpipe.plots.style import note
from gridpipe.space.arena import Arena

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gridpipe._stages.spike_maps import PooledEpoch, PooledModule, SpikeMaps


def add_spike_maps(section: Section, stored: SpikeMaps, pooled: PooledModule, arena: Arena) -> None:
    section.add("heading", text="Per-spike symmetry")
    onsets = {
        "Score from the onset of epochs": pooled.onsets,
        "The same, against the reference": pooled.reference_onsets,
    }
    onsets = {title: epochs for title, epochs in onsets.items() if epochs}
    caption = "The mean per-spike score and orientation of the module's spikes, in each part of the arena."
    if pooled.reference_onsets:
        caption += (
            " Against the reference, a spike's neighbours are its cell's spikes in the reference epochs."
        )
    with section.figure(
        caption, "Score", "Orientation", *onsets, columns=max(3, 2 + len(onsets)), quick=True
    ) as axes:
        maps.plot_tiles(axes[0], pooled.tiles.psi, arena)
        maps.plot_tiles(axes[1], pooled.tiles.orientation_deg, arena, stored.symmetry)
        for ax, epochs in zip(axes[2:], onsets.values(), strict=True):
            _plot_onsets(ax, epochs, stored.block_s)
    if stored.region_names:
        regions = pooled.regions
        rows = zip(stored.region_names, regions.n_spikes, regions.psi, regions.orientation_deg, strict=True)
        section.table(("region", "spikes", "mean score", "orientation (°)"), rows)


def _plot_onsets(ax: Axes, epochs: list[PooledEpoch], block_s: float) -> None:
    if not any(epoch.n_spikes.any() for epoch in epochs):
        note(ax, "No spike has a score.")
        return
    cells.plot_onset_scores(ax, {epoch.label: epoch.psi for epoch in epochs}, block_s)
