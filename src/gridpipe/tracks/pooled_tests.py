"""Test whether a track's cells, taken together, fit slices better than their controls do."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import Attempt
from gridpipe.tracks.controls import ControlTest, across_cells, pooled_p

#: For each column of standardised scores, its kind of control and its place among a test's scores.
_SCORES = {
    "z_gap_shuffled": ("gap_shuffled", 0),
    "z_gap_randomized": ("gap_randomized", 0),
    "z_peakiness_gap_shuffled": ("gap_shuffled", 1),
    "z_peakiness_gap_randomized": ("gap_randomized", 1),
}

#: One response's tests, by the kind of control.
Controls = Mapping[str, ControlTest]


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledTest:
    #: The column of standardised scores, and each cell's mean of it.
    score: str
    z: Floats
    status: str
    #: One-sided, from `pooled_p`.
    p: float
    #: The paper's t-test.
    t: float
    t_p: float


def pooled_tests(cells: Collection[Sequence[Controls]], seed: int) -> list[PooledTest]:
    """Test each score. A cell lists the controls of its directions, which count once as they are alike."""
    return [_pooled_test(cells, score, seed) for score in _SCORES]


def _pooled_test(cells: Collection[Sequence[Controls]], score: str, seed: int) -> PooledTest:
    kind, place = _SCORES[score]
    by_cell = [[each[kind] for each in cell if np.isfinite(each[kind].z[place])] for cell in cells]
    scored = [tests for tests in by_cell if tests]
    z = np.array([np.mean([test.z[place] for test in tests]) for tests in scored])
    t = t_p = p = math.nan
    with Attempt() as attempt:
        t, t_p, _ = across_cells(z)
        p = float(pooled_p(scored, seed=seed)[place])
    return PooledTest(score=score, z=z, status=attempt.status, p=p, t=t, t_p=t_p)
