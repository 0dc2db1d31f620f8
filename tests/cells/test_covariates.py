import numpy as np
import pandas as pd
import pytest
from planted import session, varied_cell

from gridpipe import simulate
from gridpipe.cells.covariates import Covariate, covariate_test
from gridpipe.cells.spike_scores import score_spikes
from gridpipe.errors import AnalysisError, InputError
from gridpipe.readers.covariate import read_covariate
from gridpipe.space.lattice import Lattice

LIGHT = Covariate(120.0 * np.arange(10), (np.arange(10.0) + 1) % 2)


def scored(day, spikes_s):
    times_s, xy_cm = day.trajectory.spike_positions(spikes_s)
    return times_s, score_spikes(xy_cm, 45).scores


def grid_spikes_s(day, rng):
    cell = varied_cell(Lattice.hexagonal(45, rng.uniform(0, 60)), rng.uniform(0, 45, 2), rng)
    return day.spikes(cell, rng)


def test_steps_stay_steps_and_last_to_the_end(tmp_path):
    at_s, expected = [-1, 0, 99.9, 100, 199, 200, 5000], [np.nan, 300, 300, 2, 2, 300, 300]
    dense_s = np.arange(250.0)
    (tmp_path / "corners.csv").write_text("time_s,lux\n0,300\n100,300\n100,2\n200,2\n200,300\n")
    for covariate in (
        Covariate(np.array([0.0, 100, 200]), np.array([300.0, 2, 300])),
        Covariate(dense_s, np.where(dense_s // 100 == 1, 2.0, 300)),
        Covariate(*read_covariate(tmp_path / "corners.csv")[:2]),
    ):
        np.testing.assert_array_equal(covariate.at(at_s), expected)
    doses = (np.array([0.0, 100]), np.array([1.0, 9]))
    np.testing.assert_array_equal(Covariate(*doses).at([50, 101]), [5, np.nan])
    np.testing.assert_array_equal(Covariate(*doses, "steps").at([50, 101]), [1, 9])
    assert Covariate(doses[0], np.array([1.0, 0])).is_stepped


def test_r_is_that_of_a_rolling_mean(rng):
    day = session()
    times_s = day.trajectory.spike_positions(np.arange(0, 1200, 0.1))[0]
    scores = 0.2 * LIGHT.at(times_s) + rng.random(times_s.size)
    course = pd.Series(scores, pd.to_timedelta(times_s, "s")).rolling("60s", center=True).mean()
    expected = np.corrcoef(course, LIGHT.at(times_s))[0, 1]
    assert covariate_test(day.occupancy, times_s, scores, LIGHT).r == pytest.approx(expected, abs=0.01)


def test_place_and_slowness_are_no_effect(rng):
    day = session()
    nulls = (LIGHT, Covariate(day.time_s, day.time_s), Covariate(day.time_s, np.abs(day.xy_cm).max(axis=1)))
    cells = [scored(day, grid_spikes_s(day, rng)) for _ in range(50)]
    for covariate in nulls:
        assert np.mean([covariate_test(day.occupancy, *cell, covariate).p <= 0.05 for cell in cells]) <= 0.14
    times_s, xy_cm = day.trajectory.spike_positions(day.spikes(simulate.untuned_cell(3), rng))
    by_place = np.abs(xy_cm).max(axis=1) / 75 + rng.normal(0, 0.3, times_s.size)
    found = covariate_test(day.occupancy, times_s, by_place, nulls[2])
    assert found.r > 0.15
    assert found.p > 0.01


def test_a_grid_that_fades_in_regular_dark_trials_is_found(rng):
    day, found = session(), []
    for _ in range(10):
        grid_s = grid_spikes_s(day, rng)
        flat_s = day.spikes(simulate.untuned_cell(grid_s.size / 1200), rng)
        spikes_s = np.append(grid_s[LIGHT.at(grid_s - 15) == 1], flat_s[LIGHT.at(flat_s - 15) == 0])
        found.append(covariate_test(day.occupancy, *scored(day, spikes_s), LIGHT))
    assert sum(each.r > 0 and each.p <= 0.05 for each in found) >= 7


def test_what_cannot_be_tested_says_why(rng):
    day = session()
    times_s, scores = scored(day, grid_spikes_s(day, rng))
    for reason, values, covariate in (
        ("covariate does not vary", scores, Covariate(np.array([0.0, 5000]), np.array([1.0, 0]))),
        ("less than 2 windows", scores, Covariate(np.array([0.0, 90]), np.array([3.0, 7]))),
        ("scores do not vary", 0 * scores, LIGHT),
    ):
        with pytest.raises(AnalysisError, match=reason):
            covariate_test(day.occupancy, times_s, values, covariate)
    with pytest.raises(InputError, match="rising"):
        Covariate(np.array([5.0, 1]), np.zeros(2))
