"""Array type names, and checks on the arguments of public functions."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridpipe.errors import InputError

# The names say what an array holds. NumPy's stubs lose the element type in most arithmetic.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]
T = TypeVar("T")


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


def as_times(times_s: Any) -> Floats:
    """Take times from an array, or from a pynapple series. NumPy alone would take a series's values."""
    try:
        return np.asarray(times_s.t if hasattr(times_s, "time_support") else times_s, dtype=float)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"times must be an array of seconds, or one pynapple train; got {type(times_s).__name__}."
        ) from None


def in_order(times_s: ArrayLike) -> Floats:
    """Sort, without a copy if the times are sorted already."""
    array = as_times(times_s)
    return array if array.ndim == 1 and np.all(array[1:] >= array[:-1]) else np.sort(array)


def require_range(name: str, value: float, low: float, high: float = math.inf) -> None:
    """Raise `InputError` unless `value` is finite and between `low` and `high`, both included."""
    if not (low <= value <= high and math.isfinite(value)):
        bounds = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {bounds}; got {value!r}.")


def require_count(name: str, value: int, low: int, high: float = math.inf) -> None:
    """Like `require_range`, and `value` must be an integer."""
    require_range(name, value, low, high)
    if not isinstance(value, int | np.integer):
        raise InputError(f"{name} must be a whole number; got {value!r}.")


def require_positive(name: str, value: float) -> None:
    """Raise `InputError` unless `value` is finite and greater than 0."""
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be greater than 0; got {value!r}.")


def runs_of(flags: Bools) -> Ints:
    """Return the (start, stop) indices of each run of True."""
    return np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0)).reshape(-1, 2)


def local_maxima(values: Floats) -> Ints:
    """Return the indices of the peaks, the ends excluded. A flat top counts once."""
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def gaussian_smooth(values: ArrayLike, sd_bins: float) -> Floats:
    """Smooth a 1D array, with zeros beyond its ends."""
    reach = int(4 * sd_bins + 0.5)
    window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sd_bins, 1e-9)) ** 2)
    smoothed = np.convolve(np.asarray(values, dtype=float), window / window.sum())
    return smoothed[reach : reach + np.size(values)]


def pearson(first: ArrayLike, second: ArrayLike) -> float:
    """Correlate the entries that are finite in both. NaN for fewer than three, or for no variation."""
    pairs = np.array([np.ravel(first), np.ravel(second)], dtype=float)
    pairs = pairs.compress(np.isfinite(pairs).all(axis=0), axis=1)
    if pairs.shape[1] < 3 or not np.ptp(pairs, axis=1).all():
        return np.nan
    return float(np.corrcoef(pairs)[0, 1])


def closed_phases(waves: np.ndarray) -> Floats:
    """The first two phases of (..., 3) complex waves, moved so that the third is their sum.

    The weakest gives way most.
    """
    slack = np.angle(waves[..., 2:] * np.conj(waves[..., :1] * waves[..., 1:2]))
    yields = 1 / (np.abs(waves) + 1e-12)
    phases = np.angle(waves) + slack * yields / yields.sum(axis=-1, keepdims=True)
    return np.ascontiguousarray(phases[..., :2])


def spread_over(items: Sequence[T], most: int) -> list[T]:
    """All items, or so many of them at even steps."""
    places = np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))
    return [items[place] for place in places.tolist()]
