"""Tests beside the L-test, which tell real clustering of phases from its artefacts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, require_positive, require_range
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.phases import relative_phases
from gridpipe.population.uniformity.pairs import (
    Pairs,
    Sampler,
    as_fractions,
    by_axis,
    over_null,
    shifted_blocks,
)
from gridpipe.population.uniformity.torus import nearest_distances
from gridpipe.space.lattice import Lattice

__all__ = ["BandTest", "JTest", "band_test", "grouped_l_test", "holm", "j_test", "l_power", "neighbour_test"]

_MIN_CELLS = 5
_MIN_PAIRS = 5
_POWER_DRAWS = 1000


def _enough(phases_cm: ArrayLike, lattice: Lattice) -> Floats:
    points = as_fractions(phases_cm, lattice)
    if len(points) < _MIN_CELLS:
        raise AnalysisError(f"too few cells for a test ({len(points)})")
    return points


@dataclass(frozen=True, eq=False)
class JTest:
    """The result of `j_test`.

    Attributes
    ----------
    p : float
        The Monte Carlo p-value.
    r_cm : Floats
        (24,): the radii.
    j : Floats
        (24,): J at each radius. Below 1 for clusters, above 1 for even spacing.
    envelope : Floats
        (2, 24): the null's pointwise 2.5 % and 97.5 % points.
    """

    p: float
    r_cm: Floats
    j: Floats
    envelope: Floats


def j_test(
    phases_cm: ArrayLike, lattice: Lattice, *, simulations: int = 999, seed: int = 0, threads: int = 1
) -> JTest:
    """Test uniformity by J = (1 - G) / (1 - F) on the torus (van Lieshout and Baddeley 1996).

    The statistic is the mean square of J, standardised at each radius, up to where F is expected to be 0.85.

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
    JTest
        The p-value, and the curve with its envelope.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), or a setting is out of range.
    AnalysisError
        With fewer than 5 cells.
    """
    points = _enough(phases_cm, lattice)
    n = len(points)
    side = max(24, int(2.5 * np.sqrt(n)))
    expected_f = np.linspace(0.05, 0.85, 24)
    r_cm = np.sqrt(lattice.area_cm2 / np.pi * (1 - (1 - expected_f) ** (1 / n)))
    gram = lattice.basis_cm @ lattice.basis_cm.T

    def beyond(distances_cm: Floats) -> Floats:
        n_within = np.array([each.searchsorted(r_cm, "right") for each in np.sort(distances_cm)])
        return 1 - n_within / distances_cm.shape[1]

    def statistic(patterns: Floats) -> tuple[Floats]:
        # The probes move with the pattern, so the result does not depend on the origin.
        centres = np.angle(np.exp(2j * np.pi * patterns).sum(axis=1, keepdims=True)) / (2 * np.pi)
        neighbours_cm, voids_cm = nearest_distances(by_axis(patterns - centres), side, gram, r_cm[-1])
        return (beyond(neighbours_cm) / np.maximum(beyond(voids_cm), 1 / side**2),)

    (null,) = over_null(statistic, n, simulations, seed, threads)
    curves = np.vstack([*statistic(points[None]), null])
    variances = np.maximum(curves.var(axis=0), 1e-12)
    scores = np.mean((curves - curves.mean(axis=0)) ** 2 / variances, axis=1)
    envelope = np.quantile(null, [0.025, 0.975], axis=0)
    return JTest(p_value(scores[0], scores[1:]), r_cm, curves[0], envelope)


@dataclass(frozen=True, eq=False)
class BandTest:
    """The result of `band_test`.

    Attributes
    ----------
    p : float
        The Monte Carlo p-value.
    direction_deg : float
        The direction along the strongest bands, in [-90, 90).
    structure_factors : Floats
        (3,): the structure factor of each axis, 1 on average for uniform phases.
    directions_deg : Floats
        (3,): the direction along each axis's bands.
    threshold : float
        The 95 % point of the largest of the three factors, for uniform phases.
    """

    p: float
    direction_deg: float
    structure_factors: Floats
    directions_deg: Floats
    threshold: float


def band_test(phases_cm: ArrayLike, lattice: Lattice, *, simulations: int = 999, seed: int = 0) -> BandTest:
    """Test for bands along a grid axis, by the largest structure factor at the shortest wave vectors.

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

    Returns
    -------
    BandTest
        The p-value, and the strength and direction of the bands.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), or a setting is out of range.
    AnalysisError
        With fewer than 5 cells.
    """
    points = _enough(phases_cm, lattice)

    def statistic(patterns: Floats) -> tuple[Floats]:
        first, second = np.exp(2j * np.pi * by_axis(patterns)).swapaxes(0, 1)
        sums = np.column_stack([wave.sum(axis=1) for wave in (first, second, first * second)])
        return (np.abs(sums) ** 2 / len(points),)

    factors = statistic(points[None])[0][0]
    null = next(over_null(statistic, len(points), simulations, seed, 1)).max(axis=1)
    k = lattice.wave_vectors_rad_cm
    directions_deg = np.degrees(np.arctan2(k[:, 1], k[:, 0])) % 180 - 90
    threshold = float(np.quantile(null, 0.95))
    return BandTest(
        p_value(factors.max(), null),
        float(directions_deg[factors.argmax()]),
        factors,
        directions_deg,
        threshold,
    )


def _codes(groups: Sequence[object], n: int) -> Ints:
    if len(groups) != n:
        raise InputError(f"groups must hold one label for each of the {n} phases; got {len(groups)}.")
    codes = np.unique([str(group) for group in groups], return_inverse=True)[1]
    if not codes.any():
        raise AnalysisError("all cells are in one group")
    return codes


def neighbour_test(
    phases_cm: ArrayLike, lattice: Lattice, groups: Sequence[object], *, simulations: int = 999, seed: int = 0
) -> float:
    """Test whether cells of one group, such as a tetrode, are closer in phase than other pairs.

    The labels are permuted, so the phases as a whole may have any distribution.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    groups : Sequence[object]
        One label for each phase. Labels are compared as text.
    simulations : int, default 999
        The number of permutations.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    float
        The one-sided p-value of the mean distance within groups.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), or `groups` has another length.
    AnalysisError
        With fewer than 5 cells, only one group, or fewer than 5 pairs that share a group.
    """
    points_cm = _enough(phases_cm, lattice) @ lattice.basis_cm
    codes = _codes(groups, len(points_cm))
    first, second = np.nonzero(np.triu(codes[:, None] == codes, 1))
    if first.size < _MIN_PAIRS:
        raise AnalysisError(f"too few pairs share a group ({first.size})")
    distances_cm = np.linalg.norm(relative_phases(points_cm, lattice), axis=2)
    rng = generator(seed, "labels")
    orders = (rng.permutation(len(codes)) for _ in range(simulations))
    closeness_cm = -distances_cm[first, second].mean()
    null_cm = [-distances_cm[each[first], each[second]].mean() for each in orders]
    return p_value(closeness_cm, null_cm)


def _pairs_by_group(lattice: Lattice, codes: Ints, within: bool) -> Pairs:
    """For points that are sorted by their group."""
    n = len(codes)
    ordered = np.sort(codes)
    ends = np.searchsorted(ordered, ordered, "right")
    partners = [np.arange(1, n + 1), ends] if within else [ends, np.full(n, n)]
    return Pairs(lattice, n, np.column_stack(partners))


def grouped_l_test(
    phases_cm: ArrayLike,
    lattice: Lattice,
    groups: Sequence[object],
    *,
    within: bool = True,
    simulations: int = 999,
    seed: int = 0,
    alpha: float = 0.05,
) -> tuple[float, float]:
    """Run the L-test on the pairs within groups, such as sessions, or on those between groups.

    Within groups, the null is independent uniform phases. Between groups, it shifts each group's phases
    rigidly, as `block_test` does, so the cells of a group may depend on each other in any way.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    groups : Sequence[object]
        One label for each phase. Labels are compared as text.
    within : bool, default True
        Whether to take the pairs within groups. Otherwise those between groups are taken.
    simulations : int, default 999
        The number of patterns drawn under the null.
    seed : int, default 0
        Seeds the random draws.
    alpha : float, default 0.05
        The level at which `share` counts a test as significant.

    Returns
    -------
    p : float
        The p-value.
    share : float
        How often as many pairs of these same phases are significant, over 100 permutations of the labels.
        Only if it is high does a large p-value say something about the groups.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2), `groups` has another length, or a setting is out of range.
    AnalysisError
        With fewer than 5 cells, only one group, or too few pairs.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, section 3.8, for the test on all pairs.
    """
    points = _enough(phases_cm, lattice)
    codes = _codes(groups, len(points))
    pairs = _pairs_by_group(lattice, codes, within)
    rng = generator(seed, "labels")
    orders = [np.argsort(codes, kind="stable"), *(rng.permutation(len(codes)) for _ in range(100))]
    patterns = points[np.array(orders)]
    if within:
        null = permuted_null = pairs.simulated_tau_cm(simulations, seed)
    else:
        # One permutation's null serves for all of them.
        samplers = [shifted_blocks(pattern, np.sort(codes)) for pattern in patterns[:2]]
        null, permuted_null = (pairs.simulated_tau_cm(simulations, seed, each) for each in samplers)
    observed_cm, *permuted_cm = pairs.tau_cm(patterns)
    share = np.mean([p_value(each, permuted_null) <= alpha for each in permuted_cm])
    return p_value(observed_cm, null), float(share)


def l_power(
    n_cells: int, lattice: Lattice, *, share: float = 0.5, sd: float = 0.1, alpha: float = 0.05, seed: int = 0
) -> float:
    """Simulate how often the L-test rejects when some of the cells lie in one Gaussian cluster.

    Parameters
    ----------
    n_cells : int
        The number of cells.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    share : float, default 0.5
        The share of the cells in the cluster, from 0 to 1. The rest are uniform.
    sd : float, default 0.1
        The cluster's standard deviation, as a share of the scale.
    alpha : float, default 0.05
        The significance level.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    float
        The share of 1000 such patterns that are rejected.

    Raises
    ------
    InputError
        If `share`, `sd` or `seed` is out of range.
    AnalysisError
        If there are too few cells for the L-test.
    """
    cluster = planted_cluster(lattice, share, sd)
    return float(rejects(Pairs(lattice, n_cells).simulated_tau_cm, cluster, alpha, seed).mean())


def rejects(simulate: Callable[..., Floats], alternative: Sampler, alpha: float, seed: int) -> Bools:
    """Which patterns of the alternative a test rejects. `simulate` draws its statistic."""
    return simulate(_POWER_DRAWS, seed + 1, alternative) > np.quantile(
        simulate(_POWER_DRAWS, seed), 1 - alpha
    )


def planted_cluster(lattice: Lattice, share: float, sd: float) -> Sampler:
    """The first points lie in one Gaussian cluster."""
    require_range("share", share, 0, 1)
    require_positive("sd", sd)

    def draw(rng: np.random.Generator, patterns: int, n: int) -> Floats:
        # Half of 11 cells is 5 in half of the patterns and 6 in the others, or the power would jump.
        expected = round(share * n, 9)
        clustered = int(np.ceil(expected))
        points = rng.random((patterns, n, 2))
        cluster_cm = rng.normal(0, sd * lattice.scale_cm, (patterns, clustered, 2))
        is_clustered = np.arange(clustered) + (np.arange(patterns)[:, None] + 0.5) / patterns < expected
        points[:, :clustered][is_clustered] = (cluster_cm @ np.linalg.inv(lattice.basis_cm))[is_clustered]
        return points

    return draw


def holm(p_values: ArrayLike) -> Floats:
    """Correct p-values for their number (Holm 1979).

    Parameters
    ----------
    p_values : ArrayLike
        (n,) p-values. NaN stays NaN and does not count.

    Returns
    -------
    Floats
        (n,) corrected p-values, in the order given.
    """
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    corrected = np.full(p.shape, np.nan)
    n_remaining = np.arange(order.size, 0, -1)
    corrected[order] = np.minimum(1, np.maximum.accumulate(p[order] * n_remaining))
    return corrected
