"""The L statistic and the simulated nulls that the tests of phases share."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, as_points, require_range
from gridpipe._numerics.montecarlo import batches, generator, thread_map
from gridpipe.errors import AnalysisError
from gridpipe.population.uniformity.torus import l_statistics
from gridpipe.space.lattice import Lattice

#: Draws (patterns, n, 2) points as fractions of the basis vectors.
Sampler = Callable[[np.random.Generator, int, int], Floats]

_BATCH = 50


def _uniform(rng: np.random.Generator, patterns: int, n: int) -> Floats:
    return rng.random((patterns, n, 2))


def shifted_blocks(points: Floats, blocks: Ints) -> Sampler:
    """Move the points of each block together, by the block's own uniform vector."""

    def draw(rng: np.random.Generator, patterns: int, n: int) -> Floats:
        return points + rng.random((patterns, blocks.max() + 1, 2))[:, blocks]

    return draw


def as_fractions(phases_cm: ArrayLike, lattice: Lattice) -> Floats:
    """Return (n, 2) phases as fractions of the basis vectors."""
    return as_points("phases_cm", phases_cm) @ np.linalg.inv(lattice.basis_cm)


def by_axis(patterns: Floats) -> Floats:
    """Lay (patterns, n, 2) points out as (patterns, 2, n), for the kernels."""
    return np.ascontiguousarray(patterns.transpose(0, 2, 1))


def over_null(
    statistic: Callable[[Floats], tuple[Floats, ...]],
    n: int,
    simulations: int,
    seed: int,
    threads: int,
    sampler: Sampler = _uniform,
) -> Iterator[Floats]:
    """Apply a statistic to simulated patterns, a batch at a time, and join each of its results."""
    require_range("simulations", simulations, 1)

    def run(batch: tuple[int, int]) -> tuple[Floats, ...]:
        index, size = batch
        rng = generator(seed, "patterns", n, index)
        return statistic(sampler(rng, size, n))

    by_batch = thread_map(run, batches(simulations, _BATCH), threads)
    return map(np.concatenate, zip(*by_batch, strict=True))


class Pairs:
    """The L statistic of n points, over all pairs or over the ranges of partners given for each point."""

    def __init__(self, lattice: Lattice, n: int, partners: Ints | None = None) -> None:
        self.lattice = lattice
        self.n = n
        self.partners = (
            np.column_stack([np.arange(1, n + 1), np.full(n, n)]) if partners is None else partners
        )
        self.n_pairs = int(np.sum(np.diff(self.partners)))
        # A subset of the pairs counts as the pattern that has as many.
        self.intensity = (1 + np.sqrt(1 + 8 * self.n_pairs)) / 2 / lattice.area_cm2
        self.r_max_cm = lattice.inscribed_radius_cm
        self.r_min_cm = 1.05 / (self.r_max_cm * self.intensity)
        if self.n_pairs == 0 or self.r_min_cm >= self.r_max_cm:
            raise AnalysisError(
                f"too few cells for a test ({n})" if partners is None else "too few pairs for a test"
            )

    def __call__(self, patterns: Floats, edges: Ints | None = None) -> tuple[Floats, Floats]:
        """Return the signed statistic of each pattern, and K at the given bin edges."""
        basis = self.lattice.basis_cm
        area_cm2 = self.lattice.area_cm2
        extremes, counts = l_statistics(
            by_axis(patterns),
            self.partners,
            basis @ basis.T,
            area_cm2,
            self.r_min_cm,
            self.r_max_cm,
            np.zeros(0, int) if edges is None else edges,
        )
        return extremes, counts * (area_cm2 / self.n_pairs)

    def tau_cm(self, patterns: Floats) -> Floats:
        return np.abs(self(patterns)[0])

    def simulated_tau_cm(self, simulations: int, seed: int, sampler: Sampler = _uniform) -> Floats:
        def statistic(patterns: Floats) -> tuple[Floats]:
            return (self.tau_cm(patterns),)

        return next(over_null(statistic, self.n, simulations, seed, 1, sampler))
