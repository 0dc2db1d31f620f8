"""Phases from co-activity, the test of the torus, and which module a unit follows.

Usage: calibrate_coactivity.py [table [populations]]
"""

import sys

import coactive
import numpy as np
from common import table

from gridpipe._numerics.montecarlo import generator
from gridpipe.population import find_torus
from gridpipe.population.coactivity.agreement import align, distances

MODULES = {
    **{f"{n} cells": {"n_cells": n} for n in (12, 15, 25, 35, 100)},
    "50 cells, half in a cluster": {"cluster_share": 0.5},
    "50 cells at rest": {"rest": 0.4},
}
UNIFORM = {
    "50 cells": {},
    "50 cells of 100 cm": {"scale_cm": 100},
    "20 cells": {"n_cells": 20},
    "50 cells at rest, moving five times as fast": {"rest": 2},
}


def share(values):
    return f"{np.mean(values):.1%}"


def modules(name, design, n):
    rows = []
    for number in range(n):
        drawn = coactive.module(generator(0, name, number), **design)
        torus = find_torus(drawn.units, drawn.during)
        truth = drawn.phases[[list(drawn.spikes).index(unit.name) for unit in torus.units]]
        rows.append((np.median(distances(align(torus.phases, truth), truth)), torus.p, torus.uniformity()[0]))
    error, torus_p, l_p = np.transpose(rows)
    errors = f"{np.median(error):.3f}", share(error < 0.06)
    return n, *errors, share(torus_p <= 0.01), share(torus_p <= 0.05), share(l_p <= 0.05)


def rivals(kind, _, n):
    drawn = (
        coactive.rival(kind, generator(0, kind, number), (25, 50, 100)[number % 3]) for number in range(n)
    )
    p = np.array([find_torus(each.units, each.during).p for each in drawn])
    return n, share(p <= 0.01), share(p <= 0.05)


def wide(name, design, n):
    """The module counts as found if one coactivity_module holds at least half of its cells."""
    rows = []
    for number in range(n):
        animal = coactive.sleeper(generator(0, name, number), **design)
        found = animal.analyze()
        cells = found.cells.assign(planted=found.cells["unit"].map(animal.planted))
        counts = cells.query("planted == 1")["coactivity_module"].value_counts()
        taken = cells[cells["coactivity_module"].isin(counts.index[:1])]
        followers = cells.dropna(subset="coactivity_module")
        recall = np.sum(taken["planted"] == 1) / np.sum(cells["planted"] == 1)
        impostors = np.mean(taken["planted"] != 1) if len(taken) else 0
        residual_p = found.coactivity.query("session == 'box' and state == 'all'")["residual_r_p"].min()
        rows.append((recall, impostors, np.sum(followers["planted"] == 0), residual_p <= 0.05))
    recall, impostors, strangers, residual = np.transpose(rows)
    found = share(recall >= 0.5), share(recall), share(impostors), f"{impostors.max():.1%}"
    return n, *found, f"{strangers.mean():.1f}", share(residual)


FOLLOWING = {
    "40 cells of 160 cm among 300 others, with rest": {"modules": [(160, 40)], "n_others": 300},
    "40 cells of 220 cm among 300 others, with rest": {"modules": [(220, 40)], "n_others": 300},
    "40 independent cells of 55 cm among 100 others, no rest": {
        "modules": [(55, 40)],
        "n_others": 100,
        "rest_s": 0,
    },
    "The same with a quick shared wander of 0.08": {
        "modules": [(55, 40)],
        "n_others": 100,
        "rest_s": 0,
        "wander": 0.08,
    },
}
TORUS = ("modules", "median error", "error < 0.06", "`torus_p` ≤ 0.01", "`torus_p` ≤ 0.05", "`l_p` ≤ 0.05")
FOUND = ("animals", "found", "its cells", "impostors", "in the worst", "other cells that follow")
TABLES = {
    "uniform": (("uniform module", *TORUS), modules, UNIFORM, 200),
    "modules": (("module", *TORUS), modules, MODULES, 30),
    "rivals": (("no torus", "populations", *TORUS[3:5]), rivals, dict.fromkeys(coactive.RIVALS), 60),
    "following": (("module", *FOUND, "`residual_r_p` ≤ 0.05"), wide, FOLLOWING, 10),
}

if __name__ == "__main__":
    for header, measure, designs, n in (TABLES[name] for name in sys.argv[1:2] or TABLES):
        n = int(sys.argv[2]) if sys.argv[2:] else n
        table(header, ((name, *measure(name, design, n)) for name, design in designs.items()))
