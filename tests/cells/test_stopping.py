"""Sequential stopping: its p-values, and the tests by time shifts that use it."""

import itertools

import numpy as np
import pytest
from planted import BOX, session
from scipy import ndimage

from gridpipe import cells, simulate, space
from gridpipe._numerics.montecarlo import p_value, scores_until_stop
from gridpipe.cells._screening_kernels import border_scores
from gridpipe.cells.screening import _walls
from gridpipe.errors import InputError


def one_by_one(observed, draws, stop_after):
    """The p-value and the number of draws looked at, as Besag and Clifford define them."""
    reached = valid = 0
    for place, draw in enumerate(draws, 1):
        valid += not np.isnan(draw)
        reached += draw >= observed
        if reached == stop_after:
            return stop_after / valid, place
    return (1 + reached) / (1 + valid), len(draws)


@pytest.fixture(scope="module")
def occupancy():
    day = session()
    heading_deg = np.degrees(np.arctan2(*np.gradient(day.xy_cm, axis=0).T[::-1]))
    return cells.map_occupancy(
        space.clean_positions(day.time_s, day.xy_cm, BOX, direction_deg=heading_deg), BOX
    )


@pytest.mark.parametrize("stop_after", [1, 2, 5, 6])
def test_the_level_is_exact_over_all_orders(stop_after):
    p = np.array([p_value(first, rest, stop_after) for first, *rest in itertools.permutations(range(6))])
    for level in np.unique(p):
        assert np.mean(p <= level) == pytest.approx(level)


@pytest.mark.parametrize("at_once", [1, 7, 16, 4096])
def test_batches_change_nothing(at_once, rng):
    for stop_after in (1, 3, 20, 500):
        # Rounding gives ties.
        values = rng.normal(size=(6, 300)).round(1)
        values[:, 1:][rng.random((6, 299)) < 0.1] = np.nan
        values[0, 0] = 9
        measures = [row.__getitem__ for row in values]
        found = scores_until_stop(lambda batch: batch, measures, 300, stop_after, at_once)
        for row, scores in zip(values, found, strict=True):
            p, drawn = one_by_one(row[0], row[1:], stop_after)
            np.testing.assert_array_equal(scores, row[: 1 + drawn])
            assert p_value(scores[0], scores[1:], stop_after) == p


def test_nothing_is_drawn_far_past_a_stop_or_for_data_without_a_score():
    for first in (0.0, np.nan):
        values, asked = np.append(first, np.ones(1000)), []
        (scores,) = scores_until_stop(
            values.__getitem__, [lambda batch, asked=asked: asked.extend(batch) or batch], 1001, 20, 4096
        )
        assert (scores.size, len(asked)) == (21, 32)


def test_gridness_stops_among_the_same_shifts_in_a_random_order(occupancy, rng):
    clock = occupancy.binning.ticks
    shifts = clock.shifts(200, 20, 0, as_drawn=True)
    assert np.sort(shifts).tolist() == clock.shifts(200, 20, 0).tolist()
    assert np.ptp(shifts[1:21]) > clock.size / 2
    full, stopping = (cells.GridnessTest(occupancy, shuffles=200, stop_after=each) for each in (0, 8))
    grid = simulate.grid_cell(space.Lattice.hexagonal(50, 10), (0, 0), BOX, rng)
    sizes = []
    for cell in (grid, *[simulate.untuned_cell(1)] * 12):
        spikes_s = session().spikes(cell, rng)
        whole, found = full(spikes_s), stopping(spikes_s)
        as_drawn = whole.shuffled[np.searchsorted(np.sort(shifts[1:]), shifts[1:])]
        p, drawn = one_by_one(whole.gridness, as_drawn, 8)
        assert (found.gridness, found.p) == (whole.gridness, p)
        np.testing.assert_array_equal(found.shuffled, as_drawn[:drawn])
        sizes.append(drawn)
    assert sizes[0] == 200
    assert np.median(sizes) < 40


def test_stopped_gridness_has_its_level(rng):
    day = session()
    test = cells.GridnessTest(day.occupancy, stop_after=5)
    p = np.array([test(rng.uniform(0, day.time_s[-1], 500)).p for _ in range(400)])
    for level in (0.05, 0.25, 0.5):
        assert np.mean(p <= level) == pytest.approx(level, abs=3.5 * np.sqrt(level * (1 - level) / p.size))


@pytest.mark.parametrize("smoothing", ["gaussian", "adaptive"])
def test_each_screening_test_stops_as_if_the_spikes_were_shifted_one_by_one(occupancy, smoothing, rng):
    clock = occupancy.binning.ticks
    plain = cells.Screener(occupancy, BOX, shuffles=0, smoothing=smoothing)
    stopping = cells.Screener(occupancy, BOX, shuffles=60, smoothing=smoothing, stop_after=4)
    shifts = clock.shifts(60, 20, 0, as_drawn=True)
    spikes_s = session().spikes(simulate.place_cell((20, 0)), rng)
    ticks = clock.of(spikes_s)
    # The whole path is tracked, so a tick's middle gives its time.
    moved = [plain(((ticks + shift) % clock.size + 0.5) / 100).scores for shift in shifts]
    found = stopping(spikes_s).scores
    names = {
        "information": "information_bits_spike",
        "border": "border_score",
        "direction": "direction_length",
    }
    for name, column in names.items():
        observed, *draws = (each[column] for each in moved)
        assert found[f"{name}_p"] == one_by_one(observed, draws, 4)[0]
    assert found["information_p"] == 1 / 61
    assert found["border_p"] > 0.5


def test_the_speed_test_stops_as_a_plain_correlation_does(occupancy, rng):
    clock = occupancy.binning.ticks
    middles = np.minimum(np.arange(5, clock.size + 5, 10), clock.size - 1)
    speed_cm_s, moving = occupancy.trajectory.speed_cm_s[clock.sample[middles]], clock.kept[middles]
    spikes_s = session().spikes(simulate.untuned_cell(8), rng)
    counts = np.bincount(clock.of(spikes_s) // 10, minlength=middles.size).astype(float)
    rate = ndimage.gaussian_filter1d(counts, 2.5, mode="constant")
    shifts = clock.shifts(200, 20, 0, as_drawn=True) // 10
    r = np.array([np.corrcoef(np.roll(rate, each)[moving], speed_cm_s[moving])[0, 1] for each in shifts])
    # Half of the shifts that beat the data, so that the test does stop.
    stop_after = max(1, int(np.sum(abs(r[1:]) >= abs(r[0]))) // 2)
    found = cells.Screener(occupancy, BOX, stop_after=stop_after)(spikes_s).scores
    assert found["speed_score"] == pytest.approx(r[0], abs=1e-12)
    p, drawn = one_by_one(abs(r[0]), abs(r[1:]), stop_after)
    assert found["speed_p"] == p
    assert drawn < 200


def test_border_scores_follow_their_definition(occupancy, rng):
    walls, distances = _walls(occupancy, BOX)
    rates = ndimage.gaussian_filter(rng.random((5, *occupancy.time_s.shape)) ** 40, (0, 1.5, 1.5))
    for rate, score in zip(rates, border_scores(rates, 0.3, 16.0, walls, distances), strict=True):
        labels = ndimage.label(rate > 0.3 * rate.max())[0].ravel()
        fields = [each for each in range(1, labels.max() + 1) if np.sum(labels == each) >= 16]
        c = max(np.mean(labels[wall[wall >= 0]] == each) for wall in walls for each in fields)
        d = np.average(distances, weights=rate.ravel() * np.isin(labels, fields))
        assert score == pytest.approx((c - d) / (c + d))


@pytest.mark.parametrize("bad", [-1, 2.5])
def test_a_bad_stop_is_refused(occupancy, bad):
    with pytest.raises(InputError, match="stop_after"):
        cells.GridnessTest(occupancy, stop_after=bad)
    with pytest.raises(InputError, match="stop_after"):
        cells.Screener(occupancy, BOX, stop_after=bad)
