"""Compile the open field's kernels, by calling each on a made-up cell. `_project/compilers.py` starts this.

Usage: warm_up.py MARKER. Jobs compile what they need anyway, so nothing depends on its success.
"""

from __future__ import annotations

import gc
import os
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridpipe import cells, space

#: Jobs come first, the more so for kernels that are needed late. Any lower, and on a busy machine a job
#: would wait long for a kernel that this has begun.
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


def _for_shuffles(arena: space.Arena, occupancy: cells.Occupancy) -> None:
    from gridpipe.cells.field_shuffles import FieldShuffleTest
    from gridpipe.cells.screening import Screener

    spike_times_s = occupancy.trajectory.time_s[::7]
    FieldShuffleTest(occupancy, shuffles=1)(spike_times_s)
    Screener(occupancy, arena, shuffles=1)(spike_times_s)


def _for_spikes() -> None:
    import numpy as np

    from gridpipe.cells.spike_scores import score_spikes
    from gridpipe.population.identity.shared_spikes import find_shared_spikes
    from gridpipe.space.lattice import Lattice

    rng = np.random.default_rng(0)
    find_shared_spikes(list(rng.random((2, 50))))
    fields_cm = Lattice.hexagonal(_SIDE_CM / 3).points_cm(_SIDE_CM / 2)
    score_spikes(rng.normal(fields_cm, 2, (20, *fields_cm.shape)).reshape(-1, 2))


def _for_modules() -> None:
    """In the order in which a run needs them."""
    import numpy as np

    from gridpipe.models.coverage import Variability, gap_distances
    from gridpipe.population.identity.shared_spikes import cross_correlogram
    from gridpipe.population.uniformity.controls import j_test
    from gridpipe.population.uniformity.pointprocess import l_test
    from gridpipe.simulate.spiking import Dynamics, bursty_times
    from gridpipe.space.lattice import Lattice

    rng = np.random.default_rng(0)
    phases_cm, lattice = rng.random((30, 2)), Lattice.hexagonal(1)
    bursty_times(np.ones(9), np.arange(10.0), rng, Dynamics())
    cross_correlogram(*rng.random((2, 50)))
    l_test(phases_cm, lattice, simulations=19)
    gap_distances(10, 2, Variability(0.02, 0.02), trials=1)
    j_test(phases_cm, lattice, simulations=19)


def _end_with_the_run() -> None:
    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main(marker: Path) -> None:
    os.nice(_NICENESS)
    gc.disable()
    arena, occupancy = _session()
    # numba starts with its first kernel, and then compiles one at a time. Two processes share that start.
    occupancy.spike_counts([1.0])
    child = os.fork()
    _end_with_the_run()
    if child:
        _for_shuffles(arena, occupancy)
        if not os.waitpid(child, 0)[1]:
            marker.touch()
    else:
        _for_spikes()
        os.nice(_NICENESS)
        _for_modules()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    os._exit(0)
