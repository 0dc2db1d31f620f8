"""Log densities of mixtures, from which the signs of a split build their Bayes factors."""

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats


def mix_each(log_densities: Floats, weights: ArrayLike) -> Floats:
    return np.logaddexp.reduce(log_densities + np.log(weights), axis=-1)


def mix(log_densities: Floats, weights: tuple[float, ...]) -> float:
    return float(mix_each(log_densities, weights))


def log_normal(value: float | Floats, means: Floats, variances: Floats) -> Floats:
    return -0.5 * ((value - means) ** 2 / variances + np.log(variances))
