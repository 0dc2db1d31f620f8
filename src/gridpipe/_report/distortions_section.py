"""How the grids of one animal and arena depart from the ideal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe._report.text import LEVEL
from gridpipe.errors import OK
from gridpipe.plots.style import BAND, module_style, note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from gridpipe._stages.distortions import DistortedCell, DistortedModule, Distortions
    from gridpipe._stages.modules import Modules

_ROWS = {
    "wall_offset_deg": "Offset from the nearest wall (°)",
    "wall_deg": "Direction of that wall (°)",
    "shear_along": "Shear along it",
    "shear_across": "Shear across it",
    "unsheared_offset_deg": "Offset with the shear across undone (°)",
    "field_height_cv": "Spread of field heights (median CV)",
    "field_height_noise_cv": "The same from noise alone",
    "scale_between_cm": "Scale: difference between cells (cm)",
    "scale_within_cm": "Scale: difference within a cell (cm)",
    "scale_variability_p": "Scale: p for all cells alike",
    "orientation_between_deg": "Orientation: difference between cells (°)",
    "orientation_within_deg": "Orientation: difference within a cell (°)",
    "orientation_variability_p": "Orientation: p for all cells alike",
}


def distortions(found: Distortions, modules: Modules) -> Iterator[Section]:
    """No section without a grid cell."""
    cells = list(found.cells)
    if not cells:
        return
    section = Section("Distortions of the grids", "distortions")
    rows = [row for row in found.modules if row.is_primary]
    if tested := [cell.field_height_p for cell in cells if math.isfinite(cell.field_height_p)]:
        section.text(
            f"In {sum(p <= LEVEL for p in tested)} of {len(tested)} cells, the fields differ in height "
            f"by more than noise (p ≤ {LEVEL}). Equal fields would give about {LEVEL * len(tested):.1f}."
        )
    for warning in dict.fromkeys(filter(None, (row.wall_warning for row in (*rows, *cells)))):
        section.text(warning)
    for row in rows:
        if row.variability_status != OK:
            section.text(f"The cells of module {row.module} were not compared: {row.variability_status}.")
    values = {label: [getattr(row, name) for row in rows] for name, label in _ROWS.items()}
    if known := [(label, *each) for label, each in values.items() if np.isfinite(each).any()]:
        section.table(("measure", *(f"module {row.module}" for row in rows)), known)

    numbers = {(cell.session, cell.unit): cell.module or 0 for cell in modules.cells}
    by_module: dict[int, list[DistortedCell]] = {}
    for cell in cells:
        by_module.setdefault(numbers[cell.session, cell.unit], []).append(cell)
    by_module = dict(sorted(by_module.items()))
    caption = (
        "One point a cell. Left: below the line, undoing the shear across the wall brings the grid closer to "
        "it. Middle: equal fields would lie near the line. Right: each half's scale less its "
        "module's mean; points follow the line if the cells truly differ."
    )
    with section.figure(
        caption, "Offset from the wall", "Spread of field heights", "Scale by halves", quick=True
    ) as axes:
        _offsets(axes[0], by_module, cells[0].wall_status)
        _heights(axes[1], by_module)
        _halves(axes[2], rows)
    yield section


def _scatter(
    ax: Axes, points: dict[int, list[tuple[float, float]]], labels: tuple[str, str], why: str
) -> None:
    """Against the diagonal, by module. `why` stands in if there is no point."""
    known = {module: xy for module, each in points.items() if np.isfinite(xy := np.array(each)).any()}
    if not known:
        note(ax, why)
        return
    for module, xy in known.items():
        ax.plot(*xy.T, linestyle="", markersize=3.5, alpha=0.8, **module_style(module))
    everything = np.vstack([*known.values(), (0, 0)])
    ends = [np.nanmin(everything), np.nanmax(everything)]
    ax.plot(ends, ends, color=BAND, zorder=0)
    ax.set(xlabel=labels[0], ylabel=labels[1], aspect="equal")
    ax.legend(title="module", loc="upper left", bbox_to_anchor=(1, 1), handletextpad=0, borderaxespad=0)


def _offsets(ax: Axes, by_module: dict[int, list[DistortedCell]], why: str) -> None:
    points = {
        module: [(cell.wall_offset_deg, cell.unsheared_offset_deg) for cell in cells]
        for module, cells in by_module.items()
    }
    _scatter(ax, points, ("as measured (°)", "with the shear undone (°)"), why)


def _heights(ax: Axes, by_module: dict[int, list[DistortedCell]]) -> None:
    points = {
        module: [(cell.field_height_noise_cv, cell.field_height_cv) for cell in cells]
        for module, cells in by_module.items()
    }
    _scatter(ax, points, ("CV from noise alone", "CV as measured"), "no cell has three fields")


def _halves(ax: Axes, rows: list[DistortedModule]) -> None:
    points = {row.module: row.scale_halves_cm.tolist() for row in rows if row.scale_halves_cm is not None}
    _scatter(ax, points, ("one half (cm)", "the other half (cm)"), "no module has enough cells")
