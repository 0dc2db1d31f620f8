"""What the open field that a track is tied to knows of the track's units."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gridpipe import space
from gridpipe._stages.base.rows import primary
from gridpipe._store.records import record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe._stages.modules import Modules
    from gridpipe._stages.phases import Phases
    from gridpipe._stages.repeats import Repeats


@record
class OpenFieldCell:
    module: str
    module_lattice: space.Lattice
    scale_cm: float
    orientation_deg: float
    phase_cm: Floats
    #: The same for all units of one cell.
    cell: str


def one_unit_a_cell(units: Iterable[str], cells: dict[str, OpenFieldCell]) -> set[str]:
    """Of the units that are in `cells`, the first of each cell."""
    firsts: dict[str, str] = {}
    for unit in units:
        if unit in cells:
            firsts.setdefault(cells[unit].cell, unit)
    return set(firsts.values())


def open_field_cells(
    clustered: Modules, matched: Phases, repeats: Repeats, tied: str
) -> dict[str, OpenFieldCell]:
    """The units of the tied session that are in a module."""
    modules = primary(clustered.modules)
    named = {module.label for module in modules}
    originals = {cell.unit: cell.duplicate_of for cell in repeats.cells if cell.session == tied}
    cells = {}
    for module, phases in zip(modules, primary(matched.modules), strict=True):
        numbered = f"k-means {module.module}" if str(module.module) in named else str(module.module)
        for (session, unit), lattice, phase_cm in zip(
            module.names, module.cell_lattices, phases.phases_cm, strict=True
        ):
            if session == tied:
                cells[unit] = OpenFieldCell(
                    module=module.label or numbered,
                    module_lattice=phases.lattice,
                    scale_cm=lattice.scale_cm,
                    orientation_deg=lattice.orientation_deg,
                    phase_cm=phase_cm,
                    cell=originals[unit] or f"{tied}/{unit}",
                )
    return cells
