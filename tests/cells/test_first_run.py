"""The run that compiles the kernels gives the very numbers of the runs that load them."""

import os
import subprocess
import sys

import pytest

FITS = """
import numpy as np
import pytest
import pytest
from gridpipe.cells import fit_lattice
from gridpipe.space import Lattice

axis_cm = (np.arange(28) - 13.5) * 3.57
xy_cm = np.stack(np.meshgrid(axis_cm, axis_cm), axis=-1)
clean = np.exp(np.cos(xy_cm @ Lattice.hexagonal(40, 10).wave_vectors_rad_cm.T).sum(axis=-1) / 2)
for noise in np.random.default_rng(0).random((5, 28, 28)):
    print(repr(float(fit_lattice(clean + noise, 3.57).lattice.scale_cm)))
"""


@pytest.mark.slow
def test_compiled_and_cached_kernels_agree_to_the_last_digit(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", FITS], env=environment, text=True).split()
        for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert len(first) == 5
    assert first == second
