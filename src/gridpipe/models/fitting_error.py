"""How much of the spread of a module's lattices comes from fitting alone."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.lattice_fit import refitted_bases_cm
from gridpipe.models.module_coverage import deformations_of_maps
from gridpipe.space.lattice import Lattice


def fitting_variances(resampled_maps: Floats, bin_cm: float, lattice: Lattice) -> Floats:
    """The variances of a cell's four `deformations`, over (resamples, ny, nx) maps."""
    linear_maps = np.linalg.inv(lattice.basis_cm) @ refitted_bases_cm(resampled_maps, bin_cm, lattice)
    return deformations_of_maps(linear_maps).var(axis=0, ddof=1)
