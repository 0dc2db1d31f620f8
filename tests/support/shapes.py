"""Simulated populations whose joint activity has a known shape."""

import numpy as np
from planted import session, varied_cell

from gridpipe import simulate
from gridpipe.space.lattice import Lattice


def population(shape, n_cells=60, duration_s=1200, seed=0):
    """Bursty spike trains: a "torus" of grid cells, a "ring" of direction cells, or "independent" cells."""
    rng = np.random.default_rng(seed)
    if shape == "torus":
        lattice = Lattice.hexagonal(50, 7)
        cells = [varied_cell(lattice, each, rng) for each in simulate.uniform_phases(lattice, n_cells, rng)]
    else:
        cells = [simulate.untuned_cell(each) for each in rng.uniform(1, 4, n_cells)]
    if shape == "ring":
        cells = [simulate.DirectionalCell(each, rng.uniform(0, 360)) for each in cells]
    path = session(seed, duration_s=duration_s)
    return [path.spikes(each, rng) for each in cells]
