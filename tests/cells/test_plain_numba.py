"""With a numba whose internals are unknown, kernels use its public interface and give the same numbers."""

import os
import subprocess
import sys

import numba
import pytest
from numba.core import compiler_lock
from numba.core.cpu import CPUTargetOptions
from numba.core.dispatcher import Dispatcher

from gridpipe._numerics import jit

# The shuffles and the fit have inner kernels, with strict and with reordered sums.
NUMBERS = """
import sys

import numba

numba.__version__ = sys.argv[1]

import numpy as np
from gridpipe import cells, simulate, space

rng = np.random.default_rng(0)
drum = space.Arena.circle(100)
time_s, xy_cm = simulate.foraging_path(drum, 300, rng)
lattice = space.Lattice.hexagonal(40, 10)
spikes_s = simulate.spike_times(simulate.grid_cell(lattice, (0, 0), drum, rng), time_s, xy_cm, rng)
occupancy = cells.map_occupancy(space.clean_positions(time_s, xy_cm, drum), drum)
shifted = cells.GridnessTest(occupancy, shuffles=21)(spikes_s)
print(shifted.gridness, *shifted.shuffled)

axis_cm = (np.arange(28) - 13.5) * 3.57
bins_cm = np.stack(np.meshgrid(axis_cm, axis_cm), axis=-1)
clean = np.exp(np.cos(bins_cm @ lattice.wave_vectors_rad_cm.T).sum(axis=-1) / 2)
print(cells.fit_lattice(clean + rng.random(clean.shape), 3.57).lattice.scale_cm)
"""


def run_as(version, **environment):
    command = [sys.executable, "-c", NUMBERS, version]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_an_untested_release_warns_once_and_gives_the_same_numbers(tmp_path):
    usual, plain = run_as(numba.__version__), run_as("0.99.0", NUMBA_CACHE_DIR=str(tmp_path))
    assert "cannot cache" not in usual.stderr
    assert plain.stderr.count("cannot cache its kernels with numba 0.99.0") == 1
    assert not list(tmp_path.iterdir())
    assert len(set(usual.stdout.split())) == 23
    assert plain.stdout == usual.stdout


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (Dispatcher, "compile"),
        (Dispatcher, "get_call_template"),
        (CPUTargetOptions, "_nrt"),
        (compiler_lock, "global_compiler_lock"),
        (numba.config, "CACHE_DIR"),
    ],
)
def test_a_missing_internal_is_noticed(monkeypatch, owner, name):
    assert jit._has_known_internals()
    owner = next(each for each in getattr(owner, "__mro__", [owner]) if name in vars(each))
    monkeypatch.delattr(owner, name)
    assert not jit._has_known_internals()
