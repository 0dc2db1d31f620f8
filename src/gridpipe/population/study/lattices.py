"""What the animals' lattices have in common: ratios of scales, offsets from the walls and bands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import p_value
from gridpipe.population.members import Module

_DRAWS = 9999


class Estimate(NamedTuple):
    """A value with its 95 % interval."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def with_interval(value: float, variances: Sequence[float], counts: Sequence[int]) -> Estimate:
    """Welch's interval for a sum or difference of means, given each mean's variance and number of values."""
    total = sum(variances)
    if min(counts) < 2 or not math.isfinite(total):
        return Estimate(value)
    freedom = (
        total**2 / sum(each**2 / (n - 1) for each, n in zip(variances, counts, strict=True)) if total else 1
    )
    reach = stdtrit(freedom, 0.975) * math.sqrt(total)
    return Estimate(value, value - reach, value + reach)


def mean_across(values: Sequence[float]) -> Estimate:
    known = [each for each in values if math.isfinite(each)]
    if len(known) < 2:
        return Estimate(*known)
    return with_interval(float(np.mean(known)), [np.var(known, ddof=1) / len(known)], [len(known)])


def log_scale_variance(module: Module) -> float:
    """That of the logarithm of its mean scale, from the scatter of its distinct cells' own lattices."""
    scales_cm = [cell.lattice.scale_cm for cell in module.cells if cell.lattice_source != "borrowed"]
    return float(np.var(np.log(scales_cm), ddof=1) / len(scales_cm)) if len(scales_cm) > 1 else math.nan


def scale_ratio(
    scales_cm: Sequence[float], log_variances: Sequence[float], counts: Sequence[int]
) -> Estimate:
    """The geometric mean of the ratios of neighbours, for modules in the order of rising scale."""
    if len(scales_cm) < 2:
        return Estimate()
    span = math.log(scales_cm[-1] / scales_cm[0])
    logs = with_interval(span, [log_variances[0], log_variances[-1]], [counts[0], counts[-1]])
    return Estimate(*(math.exp(each / (len(scales_cm) - 1)) for each in logs))


def common_offset_p(axes_deg: Sequence[Floats], walls_deg: Floats, rng: np.random.Generator) -> float:
    """Test whether the animals' offsets from the walls are more alike than chance.

    Each animal has (modules, 3) directions of its grid axes. The null turns each animal's modules together,
    since they are not independent. It also gives a mean offset of 7.5 degrees in a box, so the mean cannot be
    the test.
    """
    if len(axes_deg) < 2:
        return math.nan
    offsets_deg = []
    for own_deg in axes_deg:
        turned_deg = own_deg + np.append(0, rng.uniform(0, 180, _DRAWS))[:, None, None]
        apart_deg = np.abs((turned_deg[..., None] - np.unique(walls_deg) + 90) % 180 - 90)
        offsets_deg.append(apart_deg.min(axis=(2, 3)).mean(axis=1))
    observed, *null = -np.std(offsets_deg, axis=0)
    return p_value(observed, null)


def common_band(
    angles_deg: Floats, strongest: Sequence[int], rng: np.random.Generator
) -> tuple[float, float]:
    """The mean angle of the modules' strongest bands from 0 to 90 degrees, and its p-value.

    `angles_deg` is (modules, 3): from each grid axis to a reference. Under the null, any axis may be the
    strongest.
    """
    if len(strongest) < 2:
        return math.nan, math.nan
    folded_deg = np.abs((angles_deg + 90) % 180 - 90)
    chosen = np.vstack([strongest, rng.integers(3, size=(_DRAWS, len(strongest)))])
    means_deg = folded_deg[np.arange(len(strongest)), chosen].mean(axis=1)
    observed, *null = np.abs(means_deg - folded_deg.mean())
    return float(means_deg[0]), p_value(observed, null)
