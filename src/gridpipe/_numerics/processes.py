"""Map over forked processes, for work that spends too long in Python for threads to help."""

import math
import mmap
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar
from weakref import WeakSet

import numpy as np

from gridpipe._numerics.montecarlo import thread_map

T = TypeVar("T")
R = TypeVar("R")

# A fork inherits this, so the function and its items need not be picklable.
_work: list[tuple[Callable[[Any], Any], Sequence[Any]]] = []
# The functions that have run in this process, and so have loaded their kernels.
_warm: WeakSet[Callable[[Any], Any]] = WeakSet()


def _call(index: int) -> Any:
    function, items = _work[-1]
    return function(items[index])


def _end_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _can_fork(workers: int) -> bool:
    return min(workers, os.cpu_count() or 1) > 1 and sys.platform == "linux"


def shared_nans(shape: tuple[int, ...], dtype: type, workers: int) -> np.ndarray:
    """An array of NaN that the workers of `process_map` can fill, which spares sending large results back."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    memory = mmap.mmap(-1, n_bytes) if n_bytes and _can_fork(workers) else None
    array: np.ndarray = np.ndarray(shape, dtype, memory)
    array.fill(np.nan)
    return array


@contextmanager
def meanwhile(function: Callable[[], R], workers: int) -> Iterator[Callable[[], R]]:
    """Start `function` in a fork, and give a call that waits for its result. One worker forks nothing."""
    if not _can_fork(workers):
        yield function
        return
    _work.append((lambda _: function(), [None]))
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), _end_with_parent) as pool:
            yield pool.submit(_call, 0).result
    finally:
        _work.pop()


def process_map(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    """Map in order. What `function` changes outside its result and `shared_nans` is lost."""
    first_forked = 0 if function in _warm else 1
    workers = min(workers, os.cpu_count() or 1, len(items) - first_forked)
    if not _can_fork(workers):
        yield from thread_map(function, items, max(workers, 1))
        return
    if function not in _warm:
        # The first item loads the kernels, which the workers then share.
        yield function(items[0])
        _warm.add(function)
    forked = range(first_forked, len(items))
    _work.append((function, items))
    try:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _end_with_parent) as pool:
            yield from pool.map(_call, forked, chunksize=1 + len(items) // (32 * workers))
    finally:
        _work.pop()
