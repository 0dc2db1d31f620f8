"""Modules and groups of animals with a known truth, for the statistics of a whole study."""

import anatomies
import numpy as np

from gridpipe.population.study.contribution import contribution
from gridpipe.population.study.pooling import PooledModule, pool
from gridpipe.population.uniformity.controls import planted_cluster
from gridpipe.population.uniformity.pairs import as_fractions
from gridpipe.space import Site


def module_of(sample, animal, rng, draws=199):
    """The evidence of a sample of `anatomies`, whose phases are measured with noise."""
    lattice, anatomy = anatomies.LATTICE, sample.anatomy
    phases = sample.phases + rng.normal(0, anatomies.MEASUREMENT_SD, sample.phases.shape)
    evidence = contribution(
        as_fractions(phases, lattice),
        list(map(Site, anatomy.tetrodes, anatomy.shanks, anatomy.depths_um)),
        list(map(str, sample.sessions)),
        survivors=None,
        unseen_repeats=0,
        cluster=planted_cluster(lattice, 0.5, 0.1),
        draws=draws,
        rng=rng,
    )
    return PooledModule(animal, evidence)


def verdict_of(modules):
    return pool(modules, 0.05, "a cluster")


def study_of(draw, n_modules, rng):
    """The verdict on modules from `draw`, two to an animal."""
    return verdict_of([module_of(draw(rng), f"rat{number // 2}", rng) for number in range(n_modules)])


def measures(n_cells, rng, scale_cm=45.0):
    """(animals, 9): the smallest scale, two shares and six others. Few cells make the values noisy."""
    n_cells = np.asarray(n_cells)
    n = n_cells.size
    scales_cm = scale_cm * rng.lognormal(0, 0.05, n) * rng.lognormal(0, 0.03 / np.sqrt(n_cells))
    shares = rng.binomial(n_cells, rng.beta(4, 8, n), (2, n)) / n_cells
    others = rng.lognormal(0, 0.2, (6, n)) + rng.normal(0, 1 / np.sqrt(n_cells), (6, n))
    return np.column_stack([scales_cm, *shares, *others])


def cell_counts(n_animals, rng, fewest=5, most=200):
    return np.exp(rng.uniform(np.log(fewest), np.log(most), n_animals)).round().astype(int)
