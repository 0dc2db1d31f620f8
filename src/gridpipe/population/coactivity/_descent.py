"""Minimise many functions side by side, by L-BFGS (Nocedal 1980) with lower bounds.

SciPy takes one function at a time, and spends longer on each step than these small functions do.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints

#: Given (k, size) points and the numbers of their k functions, it returns (k,) values and (k, size) slopes.
Functions = Callable[[Floats, Ints], tuple[Floats, Floats]]
#: An earlier step, the change of the slopes over it, and one over their product. That is 0 to ignore them.
_Memory = tuple[Floats, Floats, Floats]

_MEMORIES = 6
#: A function is done with a step that gains less than this share of its value, or of 1 if that is more.
_TOLERANCE = 1e-4
#: A step must gain this share of what its slope promises. Otherwise it is halved, at most this often.
_LEAST_GAIN, _HALVINGS = 1e-3, 12


def _dot(first: Floats, second: Floats) -> Floats:
    return (first[:, None] @ second[:, :, None])[:, 0]


def _newton_step(slopes: Floats, memories: list[_Memory], scale: Floats) -> Floats:
    step, shares = -slopes, []
    for moved, change, weight in reversed(memories):
        shares.append(weight * _dot(moved, step))
        step -= shares[-1] * change
    step *= scale
    for moved, change, weight in memories:
        step += (shares.pop() - weight * _dot(change, step)) * moved
    return step


def descend(functions: Functions, starts: Floats, lower: Floats, steps: int) -> Floats:
    """Return the (functions, size) points after at most so many steps. No function affects another."""
    found = np.maximum(starts, lower)
    x, numbers = found.copy(), np.arange(len(found))
    values, slopes = functions(x, numbers)
    scale = 1 / np.maximum(np.sqrt(_dot(slopes, slopes)), 1)
    memories: list[_Memory] = []
    for _ in range(steps):
        is_free = (x > lower) | (slopes < 0)
        step = _newton_step(slopes * is_free, memories, scale) * is_free
        new_x, new_values, new_slopes = x.copy(), values.copy(), slopes.copy()
        rows = np.arange(len(x))
        for halvings in range(_HALVINGS):
            tried = np.maximum(x[rows] + step[rows] / 2**halvings, lower)
            tried_values, tried_slopes = functions(tried, numbers[rows])
            promised = np.minimum(_dot(slopes[rows], tried - x[rows])[:, 0], 0)
            gains = tried_values <= values[rows] + _LEAST_GAIN * promised
            taken, rows = rows[gains], rows[~gains]
            new_x[taken], new_values[taken] = tried[gains], tried_values[gains]
            new_slopes[taken] = tried_slopes[gains]
            if not rows.size:
                break

        moved, change = new_x - x, (new_slopes - slopes) * is_free
        curvature = _dot(moved, change)
        is_convex = curvature > 1e-12
        memories = [*memories[1 - _MEMORIES :], (moved, change, is_convex / np.maximum(curvature, 1e-12))]
        # Where the function bends down, a longer step would have gained more.
        scale = np.where(is_convex, curvature / np.maximum(_dot(change, change), 1e-20), 2 * scale)
        goes_on = values - new_values > _TOLERANCE * np.maximum(values, 1)
        found[numbers] = x = new_x
        values, slopes = new_values, new_slopes
        if not goes_on.any():
            break
        if not goes_on.all():
            x, values, slopes = x[goes_on], values[goes_on], slopes[goes_on]
            scale, numbers = scale[goes_on], numbers[goes_on]
            memories = [(moved[goes_on], change[goes_on], each[goes_on]) for moved, change, each in memories]
    return found
