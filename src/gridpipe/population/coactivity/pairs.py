"""Whether pairs of cells fire together according to their phases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, require_count
from gridpipe._numerics.jit import fast_kernel
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.cells.unit import Unit
from gridpipe.errors import AnalysisError
from gridpipe.population.coactivity.activity import Activity, binned, checked_phases, separate_pairs
from gridpipe.population.coactivity.agreement import distances
from gridpipe.population.coactivity.position import Fluctuations, beyond_mean, beyond_position
from gridpipe.population.coactivity.torus import require_time
from gridpipe.space.support import Support
from gridpipe.space.tracking import Trajectory

__all__ = ["PairTest", "pair_test"]

#: Three cells have only six orders.
MIN_CELLS = 4


@dataclass(frozen=True, eq=False)
class PairTest:
    """The result of `pair_test`.

    Attributes
    ----------
    r : float
        Pearson's r between the pairs' co-activity and their distance in phase. It is negative in a module.
    p : float
        The one-sided p-value, against dealing the phases out to the cells at random.
    coactivity : ndarray
        Shape (pairs,): the correlation of each pair's spike counts, without the gain that all cells share.
    distance : ndarray
        Shape (pairs,): each pair's distance in phase, as a share of the scale.
    """

    r: float
    p: float
    coactivity: Floats = field(repr=False)
    distance: Floats = field(repr=False)


@dataclass(frozen=True)
class Contrast:
    """The typical size of a correlation beyond noise, within a module and with other modules' cells."""

    within: float
    between: float
    p: float


def coactivity(split: Fluctuations, separate: Bools) -> Floats:
    """(cells, cells) correlations of what is left of the counts; NaN for pairs that cannot be used.

    A gain that all cells share adds its variance, times the product of the expected counts, to every pair.
    """
    covariance, products = split.activity.mean_products(split.left), split.mean_expected_products()
    usable = separate & np.isfinite(covariance)
    gain_variance = max(covariance[usable].sum() / max(products[usable].sum(), 1e-12), 0)
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-12))
    return np.where(usable, (covariance - gain_variance * products) / np.outer(sd, sd), np.nan)


@fast_kernel
def _permuted_sums(first: Floats, second: Floats, orders: Ints, sums: Floats) -> None:
    for draw in range(len(orders)):
        total = 0.0
        for i in range(len(first)):
            row = orders[draw, i]
            for j in range(i):
                total += first[i, j] * second[row, orders[draw, j]]
        sums[draw] = total


@lru_cache(4)
def _orders(n: int, draws: int, seed: int) -> Ints:
    """The cells' own order, and then random ones."""
    return np.vstack([np.arange(n), generator(seed, "cell orders", n).random((draws, n)).argsort(axis=1)])


def likeness(first: Floats, second: Floats, draws: int, seed: int) -> tuple[float, float]:
    """Pearson's r between two (cells, cells) measures of pairs, and its p-value for being positive.

    Pairs that share a cell are not independent, so the cells are permuted and never the pairs.
    """
    known = np.isfinite(first) & np.isfinite(second)
    if np.count_nonzero(known.any(axis=1)) < MIN_CELLS:
        raise AnalysisError(f"too few cells for a test of pairs (it takes {MIN_CELLS})")
    first = np.where(known, first - first[known].mean(), 0)
    # A pair that is left out has a second measure all the same, which another pair may be dealt.
    second = np.nan_to_num(second - second[known].mean())
    norm = np.linalg.norm(first) * np.linalg.norm(second[known])
    if not norm:
        raise AnalysisError("all pairs of cells are alike")
    sums = np.empty(draws + 1)
    _permuted_sums(first, second, _orders(len(first), draws, seed), sums)
    return float(2 * sums[0] / norm), p_value(sums[0], sums[1:])


def against_phases(correlations: Floats, phases: Floats, draws: int, seed: int) -> PairTest:
    apart = distances(phases[:, None], phases)
    r, p = likeness(correlations, -apart, draws, seed)
    pairs = np.tril(np.isfinite(correlations))
    return PairTest(-r, p, correlations[pairs], apart[pairs])


def contrast(activity: Activity, separate: Bools, n_own: int, draws: int, seed: int) -> Contrast:
    """Compare the first `n_own` cells' pairs with those between them and the others."""
    n = len(separate)
    if min(n_own, n - n_own) < 2:
        raise AnalysisError("no other module to compare with")
    # The product of the two halves' correlations is their square without the noise.
    first, second = (coactivity(beyond_mean(activity.half(which)), separate) for which in (0, 1))
    squares, known = np.nan_to_num(first * second), np.isfinite(first * second).astype(float)
    is_own = (_orders(n, draws, seed) < n_own).astype(float)
    totals, counts = is_own @ squares, is_own @ known
    within, between = (
        np.sum(totals * each, axis=1) / np.maximum(np.sum(counts * each, axis=1), 1)
        for each in (is_own, 1 - is_own)
    )
    observed, *null = within - between
    return Contrast(max(within[0], 0) ** 0.5, max(between[0], 0) ** 0.5, p_value(observed, null))


def pair_test(
    units: Sequence[Unit],
    phases: ArrayLike,
    during: Support,
    *,
    beyond: Trajectory | None = None,
    draws: int = 999,
    seed: int = 0,
) -> PairTest:
    """Test whether cells with near phases fire together more than cells with distant phases.

    Cells with near phases fire at the same places, so while the animal runs this holds even for cells that
    are independent of each other. Give `beyond` to test only what the animal's position does not explain.

    Parameters
    ----------
    units : sequence of Unit
        The distinct cells of one module, in one session. Pairs that share spikes are left out.
    phases : array_like
        Shape (units, 2), in turns along the lattice's vectors: phases in cm times the inverse of its basis.
    during : Support
        The time to use, such as the session's `recorded` or an epoch of it. It must be finite.
    beyond : Trajectory, optional
        The animal's path, whose effect on each cell is taken out first.
    draws : int, default 999
        The number of permutations of the cells.
    seed : int, default 0
        Seeds them.

    Returns
    -------
    PairTest
        The correlation, its p-value and the pairs.

    Raises
    ------
    AnalysisError
        If fewer than 4 cells have 20 spikes, or the time is shorter than 30 s.
    InputError
        If there is not one phase for each unit, or `during` is empty or infinite.

    References
    ----------
    Yoon et al. (2013), Specific evidence of low-dimensional continuous attractor dynamics in grid cells.
    """
    require_count("draws", draws, 1)
    turns = checked_phases(phases, units)
    activity = binned(units, during)
    require_time(activity)
    active = activity.is_active
    activity = activity.of_cells(active)
    split = beyond_position(activity, beyond) if beyond else beyond_mean(activity)
    separate = separate_pairs(units)[np.ix_(active, active)]
    return against_phases(coactivity(split, separate), turns[active], draws, seed)
