"""A small project to curate, with awkward names."""

import numpy as np
from planted import varied_cell
from projects import QUICK, SQUARE, Project

from gridpipe import simulate
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

MARKUP, FORMULA, QUOTED, MARKED = "<script>alert(1)</script>", "=1+1", 'a "b", é', "'=2"
SMALL, LARGE = (MARKUP, FORMULA, QUOTED, MARKED, "007", "s6"), ("l1", "l2", "l3", "l4")
SESSION = "+день of a long name, 2026-05"


def curated_project(root):
    """Two modules and two untuned units, with depths and a remark in the table of units."""
    rng, arena = np.random.default_rng(0), Arena.rectangle(100, 100)
    time_s, xy_cm = simulate.foraging_path(arena, 500, rng)
    cells = {}
    for names, lattice in ((SMALL, Lattice.hexagonal(33, 10)), (LARGE, Lattice.hexagonal(48, -12))):
        for name, phase_cm in zip(names, simulate.uniform_phases(lattice, len(names), rng), strict=True):
            cells[name] = varied_cell(lattice, phase_cm, rng, arena, peak_hz=15)
    cells |= {"noise": simulate.untuned_cell(3), "other": simulate.untuned_cell(3)}
    trains = {name: simulate.spike_times(cell, time_s, xy_cm, rng) for name, cell in cells.items()}
    other = {"other": trains.pop("other")}
    project = Project(root).set(
        QUICK, arenas={"box": SQUARE}, units="config/units.tsv", clock_check={"enabled": False}
    )
    project.add(SESSION, "rat", recording=(time_s, xy_cm, trains))
    project.add("next", "rat", recording=(time_s, xy_cm, other))
    rows = [f"{SESSION}\t{name}\t{400 - 100 * index}\tseen {name}\n" for index, name in enumerate(LARGE)]
    (project.root / "config/units.tsv").write_text("session\tunit\tdepth_um\tnotes\n" + "".join(rows))
    return project


def listed(page):
    return page.locator(".tile b").all_text_contents()


def tile(page, name):
    return page.locator(".tile").nth(listed(page).index(name))


def modules_of(project):
    return project.results.cells.set_index("unit")["module"].fillna(0).to_dict()
