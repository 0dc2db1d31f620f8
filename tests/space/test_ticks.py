"""Spikes' ticks against a search for each spike."""

import numpy as np
import pytest
from planted import BOX

from gridpipe import simulate
from gridpipe.space.ticks import TICK_S, Ticks
from gridpipe.space.tracking import clean_positions, locate_times


@pytest.mark.parametrize("unevenness", [0, 0.9])
def test_ticks_equal_a_search_for_each_spike(unevenness, rng):
    time_s, xy_cm = simulate.foraging_path(BOX, 120, rng)
    time_s = time_s + unevenness * 10 * np.sin(time_s / 10)
    xy_cm[1000:1500] = np.nan
    trajectory = clean_positions(time_s + 50, xy_cm, BOX)
    spikes_s = np.concatenate([rng.uniform(40, 180, 500), time_s[[0, 999, 1500, -1]] + 50, [np.nan]])
    step, fraction, tracked = locate_times(trajectory, np.sort(spikes_s))
    ticks = Ticks(trajectory)
    clock_s = np.interp(step + fraction, np.arange(trajectory.time_s.size), trajectory.tracked_s)
    expected = np.minimum(clock_s[tracked] / TICK_S + 1e-5, ticks.size - 1).astype(int)
    assert 250 < tracked.sum() < 450
    assert ticks.of(spikes_s).tolist() == expected.tolist()
    assert ticks.of([]).size == 0
