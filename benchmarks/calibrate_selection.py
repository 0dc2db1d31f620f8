"""False positives of the L-test after each rule for choosing cells, for grids that are large for their box.

Each animal goes through `gridpipe.analyze`. Usage: calibrate_selection.py [animals a row] [rows, from 0]
"""

import sys

import numpy as np
from animals import simulated_animal
from common import table

import gridpipe
from gridpipe.simulate import ModulePlan
from gridpipe.space import Lattice

#: For each rule its settings, and the grid cells and other cells that are recorded.
RULES = {
    "members": ({"scores": {"shuffles": 0}}, 40, 100),
    "grid": ({"modules": {"select": "grid"}}, 60, 0),
    "grid, peaks": ({"modules": {"select": "grid"}, "lattices": {"method": "peaks"}}, 60, 0),
}
ROWS = ((130, "members"), (130, "grid"), (130, "grid, peaks"), (110, "members"), (50, "members"))


def largest_module(scale_cm, rule, seed):
    """The row of an animal's largest module, if it has one."""
    settings, n_cells, n_others = RULES[rule]
    rng = np.random.default_rng([scale_cm, seed])
    lattice = Lattice.hexagonal(scale_cm, rng.uniform(0, 60), rng.uniform(1, 1.15), rng.uniform(0, 180))
    sessions, _ = simulated_animal([ModulePlan(lattice, n_cells)], n_others, rng, anatomy=False)
    found = gridpipe.analyze(sessions, seed=seed, clock_check={"enabled": False}, **settings)
    return found.modules.query("method == 'kmeans'").nlargest(1, "n_unique").to_dict("records")


def rows(animals=100, *chosen):
    for scale_cm, rule in [ROWS[each] for each in chosen] or ROWS:
        modules = [row for seed in range(animals) for row in largest_module(scale_cm, rule, seed)]
        p = np.array([(row["l_p_unique"], row["l_p_selection"]) for row in modules], float)
        p = p[np.isfinite(p).all(axis=1)]
        yield f"{scale_cm} cm", rule, len(p), *(f"{share:.1%}" for share in np.mean(p <= 0.05, axis=0))


if __name__ == "__main__":
    header = ("scale", "cells chosen by", "modules", "`l_p_unique` rejects", "`l_p_selection` rejects")
    table(header, rows(*map(int, sys.argv[1:])))
