"""K, L and pair correlation of phases on the torus, and the L-test (Wennberg 2015, sections 3.7 and 3.8)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import p_value
from gridpipe.population.uniformity.pairs import Pairs, as_fractions, over_null
from gridpipe.population.uniformity.pairs import Sampler as Sampler  # The first release has it here.
from gridpipe.population.uniformity.torus import ALL_BINS, BINS
from gridpipe.space.lattice import Lattice

__all__ = ["LTest", "l_test"]


_RADII = 128


@dataclass(frozen=True, eq=False)
class LTest:
    """The result of `l_test`. Curves have one value for each of 128 radii.

    Attributes
    ----------
    tau_cm : float
        The largest absolute value of L(r) - r between `r_min_cm` and `r_max_cm`.
    p : float
        The Monte Carlo p-value of `tau_cm`.
    null_tau_cm : Floats
        (simulations,): the statistic of each uniform pattern.
    clustered : bool
        True if L exceeds r where they differ most, as clusters make it. False means more evenly spaced than
        chance.
    r_min_cm : float
        The smallest radius tested.
    r_max_cm : float
        The largest radius tested, which is the Voronoi cell's inscribed radius.
    r_cm : Floats
        (radii,): the radii of the curves.
    k_cm2 : Floats
        (radii,): the K function.
    l_cm : Floats
        (radii,): the L function, sqrt(K / pi).
    g : Floats
        (radii,): the pair correlation, 1 for uniform phases.
    g_bandwidth_cm : float
        The half-width of the box kernel of `g`.
    l_envelope_cm : Floats
        (3, radii): the null's 2.5 % point, mean and 97.5 % point of L at each radius. This is not a test.
    g_envelope : Floats
        (3, radii): the same for `g`.
    l_global_cm : Floats
        (2, radii): the 95 % global rank envelope of L, NaN below `r_min_cm`.
    rank_p : float
        The p-value of the global rank envelope.
    """

    tau_cm: float
    p: float
    null_tau_cm: Floats
    clustered: bool
    r_min_cm: float
    r_max_cm: float
    r_cm: Floats
    k_cm2: Floats
    l_cm: Floats
    g: Floats
    g_bandwidth_cm: float
    l_envelope_cm: Floats
    g_envelope: Floats
    l_global_cm: Floats
    rank_p: float


def l_test(
    phases_cm: ArrayLike, lattice: Lattice, *, simulations: int = 999, seed: int = 0, threads: int = 1
) -> LTest:
    """Test whether phases are uniform and independent over the lattice's unit cell.

    The statistic is the exact supremum over the steps of L. It is taken from r_min = 1.05 / (r_max x
    intensity) to the Voronoi cell's inscribed radius.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    simulations : int, default 999
        The number of patterns drawn under the null.
    seed : int, default 0
        Seeds the random draws.
    threads : int, default 1
        The number of threads. The result does not depend on it.

    Returns
    -------
    LTest
        The statistic, its p-value, and the curves with their envelopes.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), or a setting is out of range.
    AnalysisError
        If there are so few cells, about three, that r_min reaches r_max.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, sections 3.7 and 3.8.

    Examples
    --------
    >>> lattice = space.Lattice.hexagonal(50)
    >>> phases_cm = simulate.clustered_phases(lattice, 40, np.random.default_rng(0))
    >>> population.l_test(phases_cm, lattice).p < 0.05
    True
    """
    points = as_fractions(phases_cm, lattice)
    pairs = Pairs(lattice, len(points))
    step_cm = pairs.r_max_cm / BINS
    radii = np.arange(1, _RADII + 1) * (BINS // _RADII)
    reach = min(round(0.2 / np.sqrt(pairs.intensity) / step_cm), ALL_BINS - BINS)
    edges = np.concatenate([radii, np.maximum(radii - reach, 0), radii + reach])
    r_cm = radii * step_cm
    bandwidth_cm = reach * step_cm

    def statistic(patterns: Floats) -> tuple[Floats, Floats, Floats]:
        extremes, k_cm2 = pairs(patterns, edges)
        at, inner, outer = np.split(k_cm2, 3, axis=1)
        return extremes, np.sqrt(at / np.pi), (outer - inner) / (4 * np.pi * r_cm * bandwidth_cm)

    extreme_cm, l_cm, g = (each[0] for each in statistic(points[None]))
    null_cm, null_l_cm, null_g = over_null(statistic, len(points), simulations, seed, threads)
    tested = r_cm >= pairs.r_min_cm
    global_cm = np.full((2, _RADII), np.nan)
    global_cm[:, tested], rank_p = _rank_envelope(np.vstack([l_cm, null_l_cm])[:, tested])
    return LTest(
        tau_cm=float(abs(extreme_cm)),
        p=p_value(abs(extreme_cm), np.abs(null_cm)),
        null_tau_cm=np.abs(null_cm),
        clustered=bool(extreme_cm > 0),
        r_min_cm=float(pairs.r_min_cm),
        r_max_cm=pairs.r_max_cm,
        r_cm=r_cm,
        k_cm2=np.pi * l_cm**2,
        l_cm=l_cm,
        g=g,
        g_bandwidth_cm=bandwidth_cm,
        l_envelope_cm=_pointwise(null_l_cm),
        g_envelope=_pointwise(null_g),
        l_global_cm=global_cm,
        rank_p=rank_p,
    )


def _pointwise(curves: Floats) -> Floats:
    low, high = np.quantile(curves, [0.025, 0.975], axis=0)
    return np.array([low, curves.mean(axis=0), high])


def _rank_envelope(curves: Floats) -> tuple[Floats, float]:
    """Order curves by extreme rank length (Myllymaki et al. 2017). The first curve is the data's."""
    ranks = np.empty(curves.shape)
    for index, values in enumerate(curves.T):
        ordered = np.sort(values)
        n_below = np.searchsorted(ordered, values, "left")
        n_up_to = np.searchsorted(ordered, values, "right")
        middle = (n_below + n_up_to + 1) / 2
        ranks[:, index] = np.minimum(middle, len(values) + 1 - middle)
    _, place, counts = np.unique(np.sort(ranks, axis=1), axis=0, return_inverse=True, return_counts=True)
    p = np.cumsum(counts)[place.ravel()] / len(curves)
    ordinary = curves[p > 0.05]
    return np.array([ordinary.min(axis=0), ordinary.max(axis=0)]), float(p[0])
