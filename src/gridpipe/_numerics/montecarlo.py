"""Seeding, p-values and threads for every randomised method."""

import hashlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, require_range

T = TypeVar("T")
R = TypeVar("R")

#: Batches of draws fill whole vectors of this many lanes. No result depends on it.
_LANES = 16


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """Return a random stream that depends on the seed and its purpose, and on nothing drawn before."""
    require_range("seed", seed, 0)
    digest = hashlib.sha256("\0".join(map(str, purpose)).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:8])])


def _as_extreme(observed: float, draws: Floats) -> Ints:
    """The places of the draws that reach the observed value. Any defined draw reaches an undefined one."""
    bar = -math.inf if math.isnan(observed) else observed - 1e-12 * abs(observed)
    return (draws >= bar).nonzero()[0]


def p_value(observed: float, null: ArrayLike, stop_after: int = 0) -> float:
    """Return (1 + exceedances) / (1 + draws), where large values are extreme.

    Ties count as exceedances. Undefined draws are left out, since the observed value is known to be
    defined. With no observed value or no draws the result is NaN.

    If there are `stop_after` exceedances, and that is not 0, return it over the number of draws that it took
    (Besag and Clifford 1991). The draws must then be in a random order.
    """
    draws = np.asarray(null, dtype=float)
    draws = draws[~np.isnan(draws)]
    if np.isnan(observed) or draws.size == 0:
        return np.nan
    places = _as_extreme(observed, draws)
    if 0 < stop_after <= places.size:
        return stop_after / float(places[stop_after - 1] + 1)
    return float(1 + places.size) / (1 + draws.size)


def scores_until_stop(
    prepare: Callable[[slice], T],
    measures: Sequence[Callable[[T], Floats]],
    total: int,
    stop_after: int,
    at_once: int,
) -> list[Floats]:
    """Score `total` items, of which the first is the data and the others are draws in a random order.

    `prepare` makes a batch of at most `at_once` items, and each measure gives one score for each item.
    A measure's scores end with the draw that is the `stop_after`th to reach the data's, whatever the batches
    were. With 0 they never end early.
    """
    scores = [np.empty(0)] * len(measures)
    wanted = dict.fromkeys(range(len(measures)), 1 + stop_after if stop_after else total)
    done = 0
    while wanted and done < total:
        size = min(_LANES * math.ceil(max(wanted.values()) / _LANES), at_once, total - done)
        batch = prepare(slice(done, done + size))
        done += size
        for index in list(wanted):
            own = scores[index] = np.concatenate([scores[index], measures[index](batch)])
            if not stop_after:
                continue
            places = _as_extreme(own[0], own[1:])
            # A low guess at the draws still needed, since those past the stop are wasted.
            wanted[index] = 1 + (stop_after - places.size) * done // (places.size + 2)
            if places.size >= stop_after:
                scores[index] = own[: places[stop_after - 1] + 2]
                del wanted[index]
    return scores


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
