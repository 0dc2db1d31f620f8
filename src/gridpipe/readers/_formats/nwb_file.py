"""What the readers of spikes and of positions share about an NWB file."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._parts import require_size


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        import pynwb
    except ImportError:
        raise InputError(
            f"{path} is an NWB file, which needs pynwb. Install it: pip install 'gridpipe[nwb]'"
        ) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with pynwb.NWBHDF5IO(str(path), "r") as io:
            yield io.read()


def of_type(nwb: Any, name: str) -> list[Any]:
    """The objects of this type or of one derived from it, anywhere in the file."""
    return [each for each in nwb.objects.values() if name in [kind.__name__ for kind in type(each).__mro__]]


def invalid_times(path: Path, nwb: Any) -> Floats:
    """The (n, 2) intervals that the file says to leave out of any analysis."""
    table = nwb.invalid_times
    if table is None:
        return np.zeros((0, 2))
    require_size(path, positions=len(table))
    intervals = np.column_stack([table[name].data[:] for name in ("start_time", "stop_time")])
    return joined_intervals(path, "invalid_times", intervals)


def joined_intervals(path: Path, name: str, stored: Any) -> Floats:
    """Sort intervals, and join those that overlap. One without a stop lasts to the end."""
    intervals = np.array(stored, float).reshape(-1, 2)
    intervals[np.isnan(intervals[:, 1]), 1] = np.inf
    if not np.all(intervals[:, 0] <= intervals[:, 1]):
        raise InputError(f"{path}: one of the {name} stops before it starts, or has no start. Correct it.")
    if not intervals.size:
        return intervals
    starts, stops = np.sort(intervals, axis=0).T
    apart = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.r_[True, apart]], stops[np.r_[apart, True]]])


def without(intervals: Floats, gaps: Floats) -> Floats:
    """What remains of `intervals` outside `gaps`. Both are sorted and disjoint."""
    edges = np.unique(np.concatenate([intervals.ravel(), gaps.ravel()]))
    starts, stops = edges[:-1], edges[1:]

    def covered(by: Floats) -> np.ndarray:
        return np.searchsorted(by[:, 0], starts, "right") > np.searchsorted(by[:, 1], starts, "right")

    return np.column_stack([starts, stops])[covered(intervals) & ~covered(gaps)]
