"""Seeding, p-values and threads for every randomised method."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import require_range

T = TypeVar("T")
R = TypeVar("R")


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """Return a random stream that depends on the seed and its purpose, and on nothing drawn before."""
    require_range("seed", seed, 0)
    digest = hashlib.sha256("\0".join(map(str, purpose)).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])


def p_value(observed: float, null: ArrayLike) -> float:
    """Return (1 + exceedances) / (1 + draws), where large values are extreme.

    Ties count as exceedances. Undefined draws are left out, since the observed value is known to be
    defined. With no observed value or no draws the result is NaN.
    """
    draws = np.asarray(null, dtype=float)
    draws = draws[~np.isnan(draws)]
    if np.isnan(observed) or draws.size == 0:
        return np.nan
    exceedances = np.count_nonzero(draws >= observed - 1e-12 * abs(observed))
    return float(1 + exceedances) / (1 + draws.size)


def sequential_p_value(observed: float, null: Iterable[float], stop_after: int) -> float:
    """As `p_value`, but stop drawing once `stop_after` draws are as extreme (Besag and Clifford 1991)."""
    n_draws = exceedances = 0
    for n_draws, draw in enumerate(null, 1):
        exceedances += draw >= observed - 1e-12 * abs(observed)
        if exceedances == stop_after:
            return stop_after / n_draws
    return float(1 + exceedances) / (1 + n_draws)


def batches(total: int, size: int) -> list[tuple[int, int]]:
    """Split `total` draws into (index, count). Seeding by index makes results independent of threads."""
    return [(index, min(size, total - start)) for index, start in enumerate(range(0, total, size))]


def thread_map(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Map in order over threads. Kernels release the interpreter lock, so they run side by side."""
    require_range("threads", threads, 1)
    threads = min(threads, os.cpu_count() or 1)
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, items)
