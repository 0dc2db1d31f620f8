"""The shuffles give the same numbers with the vector lanes of any processor."""

import os
import subprocess
import sys

import pytest

SHUFFLES = """
import sys
from unittest.mock import patch

import numba

# Only the choice of width sees these features. The code is still compiled for this processor.
with patch.object(numba.config, "CPU_FEATURES", sys.argv[1]):
    from gridpipe._numerics.lanes import WIDTH

import numpy as np
import pytest
import pytest
from gridpipe import cells, simulate, space
from gridpipe.cells.field_shuffles import FieldShuffleTest

rng = np.random.default_rng(0)
drum = space.Arena.circle(100)
time_s, xy_cm = simulate.foraging_path(drum, 300, rng)
cell = simulate.grid_cell(space.Lattice.hexagonal(40, 10), (0, 0), drum, rng)
spikes_s = simulate.spike_times(cell, time_s, xy_cm, rng)
occupancy = cells.map_occupancy(space.clean_positions(time_s, xy_cm, drum), drum)
shifted = cells.GridnessTest(occupancy, shuffles=21)(spikes_s)
moved = FieldShuffleTest(occupancy, shuffles=21)(spikes_s)
print(WIDTH, shifted.gridness, *shifted.shuffled, *moved.shuffled)
"""


def shuffle_with(features, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    printed = subprocess.check_output([sys.executable, "-c", SHUFFLES, features], env=environment, text=True)
    width, *scores = printed.split()
    return int(width), scores


@pytest.mark.slow
def test_eight_and_sixteen_lanes_agree_to_the_last_digit(tmp_path):
    narrow, narrow_scores = shuffle_with("+avx2", tmp_path / "narrow")
    wide, wide_scores = shuffle_with("+avx2,+avx512f", tmp_path / "wide")
    assert (narrow, wide) == (8, 16)
    assert len(set(narrow_scores)) == 43
    assert narrow_scores == wide_scores
