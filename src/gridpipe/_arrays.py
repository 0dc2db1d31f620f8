"""Array type names, and checks on the arguments of public functions."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridpipe.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def as_points(name: str, values: ArrayLike) -> Floats:
    """Return `values` as a contiguous, finite (n, 2) array."""
    points = np.ascontiguousarray(values, dtype=float)
    if points.size == 0:
        return points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{name} must have shape (n, 2); got {points.shape}.")
    if not np.isfinite(points).all():
        raise InputError(f"{name} must be finite; remove the rows that hold NaN.")
    return points


def require_range(name: str, value: float, low: float, high: float = math.inf) -> None:
    if not (low <= value <= high and math.isfinite(value)):
        bounds = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {bounds}; got {value!r}.")


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be greater than 0; got {value!r}.")


def runs_of(flags: Bools) -> Ints:
    """Return the (start, stop) indices of each run of True."""
    return np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0)).reshape(-1, 2)
