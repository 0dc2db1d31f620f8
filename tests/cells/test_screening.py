import numpy as np
import pytest
from planted import BOX, session
from scipy import ndimage

from gridpipe import simulate
from gridpipe.cells import _screening_kernels as kernels
from gridpipe.cells.ratemaps import map_occupancy
from gridpipe.cells.screening import Screener, adaptive_rate_map, coherence, information_bits_spike, sparsity
from gridpipe.simulate.spiking import poisson_times
from gridpipe.space.arena import Arena
from gridpipe.space.tracking import clean_positions


@pytest.fixture(scope="module")
def heading_deg():
    return np.degrees(np.arctan2(*np.gradient(session().xy_cm, axis=0).T[::-1]))


@pytest.fixture(scope="module")
def occupancy(heading_deg):
    return map_occupancy(
        clean_positions(session().time_s, session().xy_cm, BOX, direction_deg=heading_deg), BOX
    )


def test_closed_forms():
    quarter, time_s = np.array([[8.0, 0], [0, 0]]), np.ones((2, 2))
    assert (information_bits_spike(quarter, time_s), sparsity(quarter, time_s)) == pytest.approx((2, 0.25))
    assert coherence(np.add.outer(np.arange(30.0), np.arange(30))) > 0.99


def test_coherence_equals_a_loop_over_the_bins(rng):
    rate = np.where(rng.random((9, 12)) < 0.8, rng.random((9, 12)), np.nan)
    pairs = []
    for y, x in np.argwhere(np.isfinite(rate)):
        block = rate[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
        pairs.append([rate[y, x], (np.nansum(block) - rate[y, x]) / (np.isfinite(block).sum() - 1)])
    assert coherence(rate) == pytest.approx(np.corrcoef(np.transpose(pairs))[0, 1])


@pytest.mark.parametrize("rate_hz", [0.3, 40])
def test_the_information_s_p_value_is_that_of_double_precision(occupancy, rate_hz, rng):
    spikes_s = session().spikes(simulate.untuned_cell(rate_hz), rng)
    binning, clock = occupancy.binning, occupancy.binning.ticks
    bins = [
        binning.tick_bins[(clock.of(spikes_s) + shift) % clock.size] for shift in clock.shifts(200, 20, 0)
    ]
    bits = information_bits_spike(
        [binning.rate_hz(binning.histogram(each)) for each in bins], occupancy.time_s
    )
    scores = Screener(occupancy, BOX)(spikes_s).scores
    assert scores["information_bits_spike"] == pytest.approx(bits[0], rel=1e-9)
    assert scores["information_p"] == pytest.approx(np.mean(bits >= bits[0]))


def test_kernels_equal_their_twins(rng):
    rate = ndimage.gaussian_filter(rng.random((30, 25)) ** 9, 1)
    labels, _ = ndimage.label(rate > 0.3 * rate.max())
    expected = np.isin(labels, 1 + np.flatnonzero(np.bincount(labels.ravel())[1:] >= 5))
    np.testing.assert_array_equal(
        kernels.label_fields(rate, 0.3, 5.0).reshape(rate.shape), ndimage.label(expected)[0]
    )
    bins, ticks, shifts = (
        rng.integers(6, size=100).astype(np.uint16),
        np.sort(rng.integers(100, size=40)).astype(np.int32),
        np.array([0, 37]),
    )
    assert kernels.shifted_counts(bins, ticks, shifts, 5).tolist() == [
        np.bincount(bins[(ticks + each) % 100], minlength=6)[:5].tolist() for each in shifts
    ]
    rate, speed, used = rng.random(100), rng.random(100), rng.random(100) < 0.7
    unit = (speed - speed[used].mean()) * used
    r = [np.corrcoef(np.roll(rate, each)[used], speed[used])[0, 1] for each in shifts]
    assert kernels.shifted_correlations(
        np.tile(rate, 2), unit / np.linalg.norm(unit), used * 1.0, shifts
    ) == pytest.approx(r)


def test_adaptive_smoothing_equals_growing_a_disc(occupancy, rng):
    spikes = session().spikes(simulate.place_cell((20, 0)), rng)
    rate, counts = adaptive_rate_map(occupancy, spikes), occupancy.spike_counts(spikes)
    for y, x in ((21, 26), (3, 3), (41, 20)):
        squared = np.add.outer((np.arange(42) - y) ** 2, (np.arange(42) - x) ** 2)
        discs = (
            (counts[squared <= each].sum(), occupancy.time_s[squared <= each].sum(), each)
            for each in range(442)
        )
        assert rate[y, x] == pytest.approx(
            next(n / time_s for n, time_s, each in discs if np.sqrt(each * n) * 50 * time_s >= 200)
        )


@pytest.mark.parametrize("smoothing", ["gaussian", "adaptive"])
def test_a_place_field_is_measured(occupancy, smoothing, rng):
    found = Screener(occupancy, BOX, shuffles=19, smoothing=smoothing)(
        session().spikes(simulate.place_cell((20, -10), peak_hz=20), rng)
    )
    assert found.fields[:, :2] == pytest.approx(np.array([[20, -10]]), abs=2)
    assert found.fields[0, 2] == pytest.approx(-2 * np.pi * np.log(0.3) * (12**2 + 3.3**2), rel=0.3)
    assert found.scores["stability"] > 0.8
    assert (found.scores["information_p"], found.scores["border_score"]) == (0.05, -1)


@pytest.mark.parametrize(
    "arena",
    [BOX, Arena.circle(150), Arena.polygon([[0, 0], [150, 0], [150, 120], [40, 120]])],
    ids=lambda each: each.shape,
)
def test_a_border_cell_is_found_in_any_arena(arena, rng):
    day = session(0, arena)
    found = Screener(day.occupancy, arena, shuffles=39)(
        day.spikes(simulate.BorderCell(arena, width_cm=10), rng)
    )
    assert found.scores["border_score"] > 0.5
    assert found.scores["border_p"] <= 0.05
    assert found.reasons == ["no head direction was recorded"]
    assert np.isnan(found.scores["direction_length"])


def test_direction_and_speed_tuning(occupancy, heading_deg, rng):
    screener, time_s = Screener(occupancy, BOX, shuffles=39), session().time_s
    tuned = screener(poisson_times(10 + 10 * np.cos(np.radians(heading_deg[1:] - 120)), time_s, rng)).scores
    assert (
        tuned["direction_length"],
        tuned["preferred_direction_deg"],
        tuned["direction_p"],
    ) == pytest.approx((0.5, 120, 0.025), rel=0.04)
    slowed = screener(
        poisson_times(np.maximum(40 - occupancy.trajectory.speed_cm_s[1:], 0), time_s, rng)
    ).scores
    assert slowed["speed_score"] < -0.6
    assert slowed["speed_p"] == 0.025


@pytest.mark.slow
def test_p_values_keep_their_level(occupancy, rng):
    screeners = [Screener(occupancy, BOX, shuffles=19, seed=seed) for seed in range(60)]
    scores = [
        screener(session().spikes(simulate.untuned_cell(1), rng)).scores
        for screener in screeners
        for _ in range(10)
    ]
    for name in ("information_p", "border_p", "direction_p", "speed_p"):
        assert 0.015 <= np.mean([each[name] <= 0.05 for each in scores]) <= 0.09, name
