"""Compile the open field's kernels, by calling each on a made-up cell. `_project/compilers.py` starts this.

Usage: warm_up.py QUEUE MARKER. Jobs compile what they need anyway, so nothing depends on its success.
"""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridpipe import cells, space

#: Jobs come first. Any lower, and on a busy machine a job would wait long for a kernel that this has begun.
_NICENESS = 5
_SIDE_CM = 60


def _session() -> tuple[space.Arena, cells.Occupancy]:
    import numpy as np

    from gridpipe.cells.ratemaps import map_occupancy
    from gridpipe.space.arena import Arena
    from gridpipe.space.tracking import clean_positions

    arena = Arena.rectangle(_SIDE_CM, _SIDE_CM)
    time_s = np.arange(0, 120, 0.04)
    xy_cm = _SIDE_CM / 2 * np.sin(np.outer(time_s, [0.7, 1.13]))
    return arena, map_occupancy(clean_positions(time_s, xy_cm, arena, align="none"), arena)


def _shuffles() -> None:
    from gridpipe.cells.field_shuffles import FieldShuffleTest
    from gridpipe.cells.screening import Screener

    arena, occupancy = _session()
    spike_times_s = occupancy.trajectory.time_s[::7]
    FieldShuffleTest(occupancy, shuffles=1)(spike_times_s)
    Screener(occupancy, arena, shuffles=1)(spike_times_s)


def _the_rest() -> None:
    """In the order in which a run needs them."""
    import numpy as np

    from gridpipe.cells.spike_scores import score_spikes
    from gridpipe.models.coverage import Variability, gap_distances
    from gridpipe.population.controls import j_test
    from gridpipe.population.pointprocess import l_test
    from gridpipe.population.shared_spikes import cross_correlogram, find_shared_spikes
    from gridpipe.simulate.spiking import Dynamics, bursty_times
    from gridpipe.space.lattice import Lattice

    rng = np.random.default_rng(0)
    trains_s = list(rng.random((2, 50)))
    lattice = Lattice.hexagonal(_SIDE_CM / 3)
    fields_cm = lattice.points_cm(_SIDE_CM / 2)
    xy_cm = rng.normal(fields_cm, 2, (20, *fields_cm.shape)).reshape(-1, 2)
    find_shared_spikes(trains_s)
    score_spikes(xy_cm)
    bursty_times(np.ones(9), np.arange(10.0), rng, Dynamics())
    cross_correlogram(*trains_s)
    l_test(xy_cm[:30], lattice, simulations=19)
    gap_distances(10, 2, Variability(0.02, 0.02), trials=1)
    j_test(xy_cm[:30], lattice, simulations=19)


#: numba compiles one kernel at a time, so each of these gets a process.
QUEUES: tuple[Callable[[], None], ...] = (_shuffles, _the_rest)


def _end_with_the_run() -> None:
    sys.stdin.buffer.read()
    os._exit(1)


if __name__ == "__main__":
    os.nice(_NICENESS)
    gc.disable()
    threading.Thread(target=_end_with_the_run, daemon=True).start()
    QUEUES[int(sys.argv[1])]()
    Path(sys.argv[2]).touch()
    os._exit(0)
