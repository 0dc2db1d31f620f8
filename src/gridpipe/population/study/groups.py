"""Compare two groups of animals on several measures. The animal is the replicate, and never the cell."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri, stdtr

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe.errors import OK
from gridpipe.population.study.lattices import with_interval

#: Up to this many ways of dealing the animals out, all are tried. Beyond it, this many are drawn.
_MAX_DEALS = 20_000


@dataclass(frozen=True, kw_only=True)
class Effect:
    """The second group's mean less the first's."""

    n_a: int
    n_b: int
    mean_a: float
    mean_b: float
    difference: float = math.nan
    low: float = math.nan
    high: float = math.nan
    #: Corrected across the measures.
    p: float = math.nan
    p_uncorrected: float = math.nan
    #: The smallest p-value that so many animals can give.
    least_p: float = math.nan
    status: str = OK


def _deals(n_a: int, n_b: int, rng: np.random.Generator) -> Bools:
    """(deals, animals): who is in the first group. The first deal is the true one."""
    n = n_a + n_b
    if math.comb(n, n_a) > _MAX_DEALS:
        truth = np.arange(n) < n_a
        return np.vstack([truth, rng.permuted(np.tile(truth, (_MAX_DEALS - 1, 1)), axis=1)])
    deals = np.zeros((math.comb(n, n_a), n), bool)
    np.put_along_axis(deals, np.array(list(combinations(range(n), n_a))), True, axis=1)
    return deals


def _sizes(deals: Bools, values: Floats) -> Floats:
    """(deals, measures): Welch's t on the normal scale, where measures with few animals compare fairly."""
    known = np.isfinite(values)
    centred = np.nan_to_num((values - np.nanmean(values, axis=0)) / (np.nanstd(values, axis=0) + 1e-300))
    parts = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for members in (deals.astype(float), 1.0 - deals):
            n = members @ known
            mean = members @ centred / n
            parts.append((n, mean, np.maximum(members @ centred**2 / n - mean**2, 1e-10) / (n - 1)))
        (n_a, mean_a, variance_a), (n_b, mean_b, variance_b) = parts
        freedom = (variance_a + variance_b) ** 2 / (variance_a**2 / (n_a - 1) + variance_b**2 / (n_b - 1))
        t = np.abs(mean_a - mean_b) / np.sqrt(variance_a + variance_b)
        sizes = -ndtri(np.maximum(stdtr(freedom, -t), 1e-300))
    return np.where(np.minimum(n_a, n_b) >= 2, np.round(sizes, 7), 0)


def _p_values(sizes: Floats) -> tuple[Floats, Floats]:
    """Each measure's own p-value, and that of the step-down correction of Westfall and Young (1993)."""
    order = np.argsort(-sizes[0], kind="stable")
    largest = np.maximum.accumulate(sizes[:, order[::-1]], axis=1)[:, ::-1]
    corrected = np.empty(order.size)
    corrected[order] = np.maximum.accumulate(np.mean(largest >= sizes[0, order], axis=0))
    return np.mean(sizes >= sizes[0], axis=0), corrected


def _least_p(deals: Bools) -> float:
    """The share of the deals that split these animals as the true one does, and so must tie with it."""
    agrees = deals == deals[0]
    return float(np.mean(agrees.all(axis=1) | ~agrees.any(axis=1)))


def compare_groups(first: Floats, second: Floats, rng: np.random.Generator) -> list[Effect]:
    """One effect for each column of two (animals, measures) arrays, in which NaN is a missing value."""
    first, second = (group[np.isfinite(group).any(axis=1)] for group in (first, second))
    known = [[column[np.isfinite(column)] for column in pair] for pair in zip(first.T, second.T, strict=True)]
    testable = np.array([min(a.size, b.size) >= 2 for a, b in known])
    own, corrected, least = np.full((3, len(known)), np.nan)
    if testable.any():
        deals, values = _deals(len(first), len(second), rng), np.vstack([first, second])[:, testable]
        own[testable], corrected[testable] = _p_values(_sizes(deals, values))
        least[testable] = [_least_p(deals[:, has_measure]) for has_measure in np.isfinite(values).T]

    def effect(a: Floats, b: Floats, p: float, p_uncorrected: float, least_p: float) -> Effect:
        mean_a, mean_b = (float(each.mean()) if each.size else math.nan for each in (a, b))
        described = {"n_a": a.size, "n_b": b.size, "mean_a": mean_a, "mean_b": mean_b}
        if math.isnan(p):
            why = "a test takes two animals with this measure in each group"
            return Effect(**described, difference=mean_b - mean_a, status=why)  # type: ignore[arg-type]
        variances = [each.var(ddof=1) / each.size for each in (a, b)]
        difference, low, high = with_interval(mean_b - mean_a, variances, [a.size, b.size])
        return Effect(
            **described,  # type: ignore[arg-type]
            difference=difference,
            low=low,
            high=high,
            p=p,
            p_uncorrected=p_uncorrected,
            least_p=least_p,
        )

    return [effect(a, b, *p_values) for (a, b), *p_values in zip(known, corrected, own, least, strict=True)]
