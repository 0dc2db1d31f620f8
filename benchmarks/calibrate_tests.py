"""How often each test of phases rejects at the 5 % level, for uniform, clustered and banded phases."""

import numpy as np
import pandas as pd
from common import table
from planted import banded_phases, phase_tests

from gridpipe import simulate
from gridpipe.population.uniformity.pointprocess import l_test
from gridpipe.space.lattice import Lattice

RNG = np.random.default_rng(0)


def window():
    return Lattice.hexagonal(
        RNG.uniform(40, 110), RNG.uniform(0, 60), RNG.uniform(1, 1.4), RNG.uniform(0, 180)
    )


def l_test_rate(n):
    p = [
        l_test(simulate.uniform_phases(lattice := window(), n, RNG), lattice, simulations=99, seed=seed).p
        for seed in range(2000)
    ]
    return f"{np.mean(np.array(p) <= 0.05):.1%}"


def rates(draw, n, patterns):
    p = pd.DataFrame(
        phase_tests(RNG.permutation(draw(lattice := window(), n, RNG)), lattice, seed)
        for seed in range(patterns)
    )
    # That column comes from shifts of blocks, which calibrate_verdict.py measures.
    return (p.drop(columns="l_p_other_tetrodes") <= 0.05).mean().map("{:.1%}".format)


if __name__ == "__main__":
    sizes = (10, 20, 50, 100, 200)
    table(("points", *map(str, sizes)), [("rejected of 2000", *map(l_test_rate, sizes))])
    columns = {
        "uniform, 15": rates(simulate.uniform_phases, 15, 2000),
        "uniform, 40": rates(simulate.uniform_phases, 40, 2000),
        "clustered, 40": rates(simulate.clustered_phases, 40, 1000),
        "banded, 40": rates(banded_phases, 40, 1000),
    }
    table(("test", *columns), ((f"`{name}`", *row) for name, *row in pd.DataFrame(columns).itertuples()))
