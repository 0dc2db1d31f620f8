"""The page of one comparison: each module's change, and each cell's maps side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.conclusions import TURNS
from gridpipe._report.panel import png
from gridpipe._report.sections import Section
from gridpipe._report.text import LEVEL, shown
from gridpipe.conditions.cell_changes import carry_map
from gridpipe.errors import OK
from gridpipe.plots import conditions as plots

if TYPE_CHECKING:
    from gridpipe._stages.comparisons import ComparedCell, ComparedModule, Comparison
    from gridpipe._stages.ratemaps import Ratemaps
    from gridpipe.conditions.comparison import ModuleChange


def sections(compared: Comparison, old: Ratemaps, new: Ratemaps) -> Iterator[Section]:
    yield _overview(compared)
    changes = {fit.module: fit.change for fit in compared.fits}
    for row in compared.compared_modules:
        if row.module is None:
            continue
        section = Section(f"Module {row.module}", f"module-{row.module}")
        section.text(f"Module {row.module}: {row.description}.", "verdict")
        if change := changes.get(row.module):
            _module(section, row, change)
        else:
            section.text(f"The median gridness of its cells changed by {shown(row.gridness_change, 2)}.")
        _maps(
            section, [cell for cell in compared.compared_cells if cell.module == row.module], old, new, change
        )
        yield section
    if others := [cell for cell in compared.compared_cells if cell.module is None]:
        section = Section("Other units", "others")
        _maps(section, others, old, new, None)
        yield section


def _overview(compared: Comparison) -> Section:
    section = Section("All modules", "all")
    first = compared.compared_modules[0]
    if first.module is None:
        section.text(f"No module was compared: {first.status}.", "warning")
        return section
    for row in compared.compared_modules:
        section.text(f"Module {row.module}: {row.description}.")
    section.text(TURNS, "remark")
    for did, p in (
        ("turned", first.modules_rotation_p),
        ("stretched", first.modules_stretch_p),
        ("shifted", first.modules_shift_p),
    ):
        if math.isfinite(p):
            finding = (
                f"The modules {did} differently"
                if p <= LEVEL
                else f"No sign that the modules {did} differently"
            )
            section.text(f"{finding} (p {'< 0.001' if p < 0.001 else f'= {p:.2g}'}).")
    if first.shared_frame:
        section.text("Both sessions share one frame, so shifts are shifts in the room.")
    else:
        section.text(
            "Each session was aligned on its own path, which can pass for a shift of a few cm and, if "
            "the unit of length is unknown, for a slight turn or rescaling. Under one camera, set "
            "positions.shared_frame.",
        )
    return section


def _between(low: float, high: float) -> str:
    return f"{shown(round(low, 3))} to {shown(round(high, 3))}"


def _module(section: Section, row: ComparedModule, change: ModuleChange) -> None:
    rows = (
        (
            "Rotation (°)",
            row.rotation_deg,
            _between(row.rotation_low_deg, row.rotation_high_deg),
            row.halves_rotation_deg,
        ),
        (
            "Scale ratio",
            row.scale_ratio,
            _between(row.scale_ratio_low, row.scale_ratio_high),
            row.halves_scale_ratio,
        ),
        ("Shift along x (cm)", row.shift_x_cm, _between(row.shift_x_low_cm, row.shift_x_high_cm), None),
        ("Shift along y (cm)", row.shift_y_cm, _between(row.shift_y_low_cm, row.shift_y_high_cm), None),
        ("Length of the shift (cm)", math.hypot(row.shift_x_cm, row.shift_y_cm), None, row.halves_shift_cm),
        (f"Coherence of {row.n_cells} cells", row.coherence, None, row.halves_coherence),
        (f"Coherence under the rival turn of {row.rival_rotation_deg:.0f}°", row.rival_coherence, None, None),
    )
    section.table(("measure", "estimate", "95 % interval", "between the reference's halves"), rows)
    section.text(
        f"The orientation went from {change.old_lattice.orientation_deg:.0f} to "
        f"{change.new_lattice.orientation_deg:.0f} degrees. Turns that differ by 60 degrees fit these two "
        "lattices equally well, and the rival turn is the one that fits the phases second best. The "
        "coherence is 1 if all cells moved as one."
    )
    if math.isfinite(row.shift_floor_cm):
        section.text(
            "The intervals include what the cells share, such as a wander of the whole module. Noise alone "
            f"could make a turn of {row.rotation_floor_deg:.1f}°, a rescaling of "
            f"{100 * (row.scale_ratio_floor - 1):.1f} %, an uneven stretch of "
            f"{100 * (row.stretch_ratio_floor - 1):.1f} % or a shift of {row.shift_floor_cm:.1f} cm, so the "
            "sentence above names only larger changes."
        )
    caption = (
        "Left: the arrows show one axis before and after. Middle: from each old phase, turned and stretched, "
        "to the new one; equal arrows mean that the cells moved as one. Right: what the common shift leaves."
    )
    with section.figure(caption, "Lattices", "Phases", "Residuals", quick=True) as axes:
        plots.plot_lattice_change(axes[0], change)
        plots.plot_phase_change(axes[1], change)
        plots.plot_residual_phases(axes[2], change)


def _maps(
    section: Section, cells: list[ComparedCell], old: Ratemaps, new: Ratemaps, change: ModuleChange | None
) -> None:
    items = []
    for cell in cells:
        if cell.status != OK:
            continue
        maps = [old.map_hz(cell.unit), new.map_hz(cell.unit)]
        remarks = [f"r = {shown(cell.map_r, 2)}", f"rate \N{MULTIPLICATION SIGN} {shown(cell.rate_ratio, 2)}"]
        if change:
            maps.append(carry_map(maps[0], old.occupancy.bin_cm, maps[1].shape, change))
            remarks[0] += f", then {shown(cell.map_r_transformed, 2)}"
        if cell.lost_grid:
            remarks.append("lost its grid")
        # Two pixels a bin keep the arenas' sizes in proportion.
        images = [
            {"address": png(each, 0, np.nanmax(each, initial=0)), "width": 2 * each.shape[1]} for each in maps
        ]
        items.append({"unit": cell.unit, "images": images, "text": "; ".join(remarks)})
    if items:
        third = ", and the first as the module's change would make it" if change else ""
        section.text(
            f"Each unit in {old.session}, then in {new.session}{third}. Each map has its own colour scale."
        )
        section.add("maps", units=items)
    if skipped := [(cell.unit, cell.status) for cell in cells if cell.status != OK]:
        section.table(("unit", "why"), skipped, f"Not compared: {len(skipped)}")
