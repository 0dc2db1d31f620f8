"""What the first page shows of a module: its best maps, its phases and its verdict."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridpipe._report.packing import packed_chart
from gridpipe._store.tables import Row
from gridpipe.plots.chart import Chart
from gridpipe.space.lattice import Lattice

_BEST = 8
_SIDE = 150
#: What follows the module's name.
HEADLINES = {
    "robust": "The phases cluster.",
    "regular": "The phases are spread more evenly than chance would spread them.",
    "explained": "The phases are not uniform, but something other than the module may have caused that.",
    "no_evidence": "There is no evidence against uniform phases.",
    "too_few": "There are too few cells to tell whether the phases are uniform.",
}


@dataclass(frozen=True)
class ModuleCard:
    row: Row
    headline: str
    #: The cells with the highest gridness.
    best: list[Row]
    phases: dict[str, object]


def module_card(module: Row, cells: list[Row], unit_ids: Mapping[tuple[str, str], str]) -> ModuleCard:
    """`cells` are those of the module's animal and arena."""
    members = [cell for cell in cells if cell["module"] == module["module"]]
    ranked = sorted(members, key=lambda cell: np.inf if cell["gridness"] is None else -cell["gridness"])
    basis_cm = [[module["a1_x_cm"], module["a1_y_cm"]], [module["a2_x_cm"], module["a2_y_cm"]]]
    corners_cm = Lattice(np.array(basis_cm)).voronoi_cm
    reach_cm = 1.08 * np.abs(corners_cm).max()
    x_cm, y_cm = (np.array([cell[name] for cell in members], float) for name in ("phase_x_cm", "phase_y_cm"))
    chart = Chart.plane(f"Phases of module {module['module']}", [reach_cm] * 2)
    chart.having(bare=True, size=[_SIDE, _SIDE]).outline(corners_cm)
    ids = [unit_ids[cell["session"], cell["unit"]] for cell in members]
    chart.dots(x_cm, y_cm, "blue" if len(members) < 100 else "small", units=ids)
    return ModuleCard(
        row=module,
        headline=HEADLINES.get(module["verdict"], ""),
        best=ranked[:_BEST],
        phases=packed_chart(chart),
    )
