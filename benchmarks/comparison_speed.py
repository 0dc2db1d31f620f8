"""The CPU time of comparing two sessions, beside that of their L-tests and time shifts. Usage: [cells]"""

import sys
from dataclasses import replace

import numpy as np
import writers
from changes import WORLD, Moved, record, turn
from common import fresh, job_costs, table
from planted import session
from projects import Project

from gridpipe import simulate
from gridpipe.space.lattice import Lattice

BOX = {"shape": "rectangle", "width_cm": 150, "height_cm": 150}


def build(n_cells):
    """All are grid cells, in four modules, which is the most work for a comparison."""
    rng = np.random.default_rng(0)
    lattices = [Lattice.hexagonal(each, 7 * index, 1.08, 30) for index, each in enumerate((42, 59, 83, 110))]
    cells = simulate.plant_cells(
        WORLD, [simulate.ModulePlan(each, n_cells // 4) for each in lattices], 0, rng
    )
    moved = [replace(each, cell=Moved(each.cell, turn(100), np.array([9, -7]))) for each in cells]
    project = Project(fresh("comparison")).set(arenas={"a": BOX, "b": BOX}, comparisons={"by": "animal"})
    for index, (name, planted) in enumerate((("a", cells), ("b", moved))):
        day, folder = session(index), project.root / name
        folder.mkdir()
        spikes = writers.phy(folder, dict(enumerate(record(planted, day, rng).spike_times_s)))[0]
        positions = writers.position_table(folder, day.time_s, day.xy_cm)[0]
        project.add(name, "rat", name, spikes=spikes, positions=positions)
    return project


if __name__ == "__main__":
    project = build(int(sys.argv[1]) if sys.argv[1:] else 800)
    project.run("ltests", "scores", "--cores", "1")
    chain_s = job_costs(project)["cpu_s"].sum()
    project.run("comparison_tables", "--cores", "1")
    added_s = job_costs(project)["cpu_s"].sum() - chain_s
    table(("to L-tests and time shifts (CPU s)", "the comparison (CPU s)"), [(chain_s, added_s)])
    table(
        ("module", "cells", "change"),
        project.results.comparisons[["module", "n_cells", "description"]].values,
    )
