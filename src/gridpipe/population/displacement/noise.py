"""Tell what cells share from what is noise."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import generator, p_value

_SIGN_FLIPS = 999


def beyond_noise(square: float) -> float:
    """The root of a mean square from which noise has been taken, so that it may be negative."""
    return float(np.sqrt(np.maximum(square, 0)))


def agreement_p(parts: Floats, seed: int, other_noise: Floats | None = None) -> float:
    """Whether independent witnesses, along the first axis, agree more than they do with random signs.

    `other_noise` holds independent parts of a noise that the witnesses share. They get random signs too.
    """
    flat = parts.reshape(len(parts), -1)
    flipped = flat if other_noise is None else np.vstack([flat, other_noise])
    products = flipped @ flipped.T
    signs = generator(seed, "signs").choice([-1.0, 1.0], (_SIGN_FLIPS, len(flipped)))
    return p_value(np.sum(flat.sum(axis=0) ** 2), np.sum(signs @ products * signs, axis=1))
