"""Evidence and power for a module that may lie at another phase in each session."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.montecarlo import p_value
from gridpipe.errors import AnalysisError
from gridpipe.population.uniformity.controls import planted_cluster, rejects
from gridpipe.population.uniformity.pairs import Pairs, Sampler, as_fractions, over_null, shifted_blocks
from gridpipe.space.lattice import WAVE_ORDERS, Lattice

#: The test is the most powerful one against a weak cluster with this SD, as a share of the scale.
_CLUSTER_SD = 0.1
_MIN_PAIRS = 5


class _Closeness:
    """How close in phase the cells of each session are: their structure factors, weighted and summed."""

    def __init__(self, sessions: Sequence[str], lattice: Lattice) -> None:
        self._belongs = np.unique(sessions)[:, None] == np.array(sessions)
        sizes = self._belongs.sum(axis=1)
        if sizes @ (sizes - 1) < 2 * _MIN_PAIRS:
            raise AnalysisError("too few pairs share a session")
        wave_numbers = (
            np.linalg.norm(WAVE_ORDERS @ lattice.wave_vectors_rad_cm[:2], axis=1) * lattice.scale_cm
        )
        self._weights = np.exp(-((wave_numbers * _CLUSTER_SD) ** 2))

    def __call__(self, patterns: Floats) -> tuple[Floats]:
        angles_rad = (2 * np.pi * (patterns % 1) @ WAVE_ORDERS.T).astype(np.float32)
        powers = (self._belongs @ np.cos(angles_rad)) ** 2 + (self._belongs @ np.sin(angles_rad)) ** 2
        return (powers.sum(axis=1) @ self._weights,)

    def simulated(self, simulations: int, seed: int, *sampler: Sampler) -> Floats:
        return next(over_null(self, self._belongs.shape[1], simulations, seed, 1, *sampler))


def session_cluster_test(
    phases_cm: Floats, lattice: Lattice, sessions: Sequence[str], *, simulations: int, seed: int
) -> float:
    """The p-value for a cluster of phases within sessions. No shift of a whole session changes it."""
    closeness = _Closeness(sessions, lattice)
    (observed,) = closeness(as_fractions(phases_cm, lattice)[None])
    return p_value(observed[0], closeness.simulated(simulations, seed))


def shifting_power(
    sessions: Sequence[str],
    frames: Sequence[str],
    lattice: Lattice,
    *,
    share: float,
    sd: float,
    alpha: float,
    seed: int,
) -> float:
    """How often the L-test or `session_cluster_test` finds a cluster that lies anywhere in each frame."""
    frame_of: Ints = np.unique(frames, return_inverse=True)[1]
    cluster = planted_cluster(lattice, share, sd)

    def shifted(rng: np.random.Generator, patterns: int, n: int) -> Floats:
        dealt = rng.permuted(np.tile(np.arange(n), (patterns, 1)), axis=1)
        points = np.take_along_axis(cluster(rng, patterns, n), dealt[..., None], axis=1)
        return shifted_blocks(points, frame_of)(rng, patterns, n)

    # Both tests draw from one seed, and so see the same patterns.
    found = rejects(Pairs(lattice, len(sessions)).simulated_tau_cm, shifted, alpha, seed)
    with suppress(AnalysisError):
        found |= rejects(_Closeness(sessions, lattice).simulated, shifted, alpha, seed)
    return float(found.mean())
