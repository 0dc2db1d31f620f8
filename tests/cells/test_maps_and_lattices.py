import numpy as np
import pytest
from planted import BOX, Session, session, varied_cell
from scipy.ndimage import gaussian_filter
from twins import pearson_at_lag

from gridpipe import simulate
from gridpipe.cells.correlograms import autocorrelogram, crosscorrelogram
from gridpipe.cells.grid_score import GridnessTest, gridness
from gridpipe.cells.lattice_fit import fit_lattice, simulated_lattice
from gridpipe.errors import AnalysisError
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

LATTICE = Lattice.hexagonal(52, 11, 1.15, 30)


def test_a_rate_map_is_smoothed_spikes_over_smoothed_time(rng):
    day, edges = session(), [np.linspace(-75, 75, 43)] * 2
    spikes = day.spikes(varied_cell(LATTICE, (5, 5), rng), rng)
    counts = np.histogram2d(*day.trajectory.spike_positions(spikes)[1].T[::-1], edges)[0]
    time_s = np.histogram2d(*day.trajectory.xy_cm.T[::-1], edges, weights=day.trajectory.weights_s)[0]
    expected = np.divide(
        *(gaussian_filter(each, 3.3 * 42 / 150, mode="constant") for each in (counts, time_s))
    )
    assert np.nanmean(np.abs(day.occupancy.rate_map(spikes) - expected)) < 0.01 * expected.mean()


def test_correlograms_equal_pearson_at_each_lag(rng):
    rate = np.where(rng.random((12, 15)) < 0.2, np.nan, rng.random((12, 15)))
    expected = [[pearson_at_lag(rate, dy, dx) for dx in range(-14, 15)] for dy in range(-11, 12)]
    np.testing.assert_allclose(autocorrelogram(rate), expected, atol=1e-10)
    assert crosscorrelogram(rate, np.roll(rate, (2, -3), (0, 1)))[11 + 2, 14 - 3] == pytest.approx(1)


@pytest.mark.parametrize(
    "arena",
    [
        BOX,
        Arena.circle(180),
        Arena.rectangle(130, 70),
        Arena.polygon([[0, 0], [190, 30], [190, 60], [0, 90]]),
    ],
    ids=lambda each: each.shape,
)
@pytest.mark.parametrize("duration_s", [150, 900])
def test_shuffles_stay_within_a_thousandth_of_double_precision(arena, duration_s, rng):
    day = Session(1, arena, duration_s)
    occupancy, test = day.occupancy, GridnessTest(day.occupancy, shuffles=20)
    for cell in (
        varied_cell(LATTICE, (0, 0), rng, arena),
        simulate.place_cell((10, 0), background_hz=0),
        simulate.untuned_cell(30),
    ):
        spikes = day.spikes(cell, rng)
        bins = (
            occupancy.binning.tick_bins[
                (occupancy.binning.ticks.of(spikes) + shift) % occupancy.binning.ticks.size
            ]
            for shift in test._shifts
        )
        expected = [
            gridness(autocorrelogram(occupancy.binning.rate_hz(occupancy.binning.histogram(each))))
            for each in bins
        ]
        np.testing.assert_allclose([test(spikes).gridness, *test(spikes).shuffled], expected, atol=1e-3)


@pytest.mark.parametrize(("nx", "ny"), [(12, 15), (13, 13), (14, 19), (15, 12), (16, 17), (33, 14)])
def test_the_folded_transform_suits_every_remainder_of_the_width(nx, ny, rng):
    day = Session(1, Arena.rectangle(nx * 150 / 42, ny * 150 / 42), 120)
    spikes = day.spikes(simulate.untuned_cell(3), rng)
    assert day.occupancy.time_s.shape == (ny, nx)
    expected = gridness(autocorrelogram(day.occupancy.rate_map(spikes)))
    assert GridnessTest(day.occupancy, shuffles=0)(spikes).gridness == pytest.approx(expected, abs=1e-4)


def test_rounding_does_not_choose_the_lattice_of_a_unit_without_a_grid(rng):
    for _ in range(40):
        rate = session().rate_map(simulate.untuned_cell(2), rng)
        plain, scaled = (fit_lattice(each, 150 / 42).lattice.scale_cm for each in (rate, 1.7 * rate))
        assert scaled == pytest.approx(plain, rel=1e-6)


def test_a_simulated_cell_gets_the_lattice_that_a_real_one_would(rng):
    occupancy, r2 = session().occupancy, []
    for scale_cm, peak_hz in zip(rng.uniform(35, 120, 40), rng.uniform(0.5, 8, 40), strict=True):
        cell = varied_cell(Lattice.hexagonal(scale_cm, 9), rng.uniform(0, 99, 2), rng, peak_hz=peak_hz)
        rate = session().rate_map(cell, rng)
        fit = fit_lattice(
            rate, occupancy.bin_cm, smoothing_cm=occupancy.smoothing_cm, time_s=occupancy.time_s
        )
        found = simulated_lattice(rate, occupancy, "refined", 0.2)
        assert found.basis_cm == pytest.approx(fit.lattice.basis_cm, abs=0.002 * scale_cm)
        r2.append(fit.r2)
    assert min(r2) < 0.4
    assert max(r2) > 0.6


def test_a_flat_unit_leaves_no_trace_in_the_next(rng):
    day = Session(1, Arena.rectangle(130, 70), 150)
    test, spikes = GridnessTest(day.occupancy, shuffles=20), day.spikes(simulate.untuned_cell(5), rng)
    before = test(spikes).shuffled
    assert np.isnan(test([]).p)
    np.testing.assert_array_equal(test(spikes).shuffled, before)


def test_gridness_tells_hexagons_from_squares_at_any_angle():
    xy = np.mgrid[-20:21, -20:21].T

    def score(*angles_deg):
        return gridness(
            autocorrelogram(
                sum(np.cos(0.5 * xy @ [np.cos(each), np.sin(each)]) for each in np.radians(angles_deg))
            )
        )

    assert score(0, 60, 120) == pytest.approx(score(17, 77, 137), abs=0.05)
    assert score(0, 60, 120) > 1.2
    assert score(0, 90) < 0


def test_the_shuffle_test_has_its_level_and_power(rng):
    day = session()
    null = [
        GridnessTest(day.occupancy, shuffles=39, seed=seed)(day.spikes(simulate.untuned_cell(1), rng)).p
        for seed in range(300)
    ]
    assert 0.02 <= np.mean(np.array(null) <= 0.05) <= 0.085
    test = GridnessTest(day.occupancy, shuffles=39)
    assert all(
        test(day.spikes(varied_cell(LATTICE, each, rng), rng)).p <= 0.05
        for each in simulate.uniform_phases(LATTICE, 20, rng)
    )


@pytest.mark.parametrize("method", ["refined", "peaks"])
def test_a_planted_lattice_is_found_and_turns_with_the_map(method, rng):
    rate = session().rate_map(simulate.grid_cell(LATTICE, (3, -9), BOX, rng), rng)
    fit, turned, doubled = (
        fit_lattice(*each, method=method)
        for each in ((rate, 150 / 42), (np.rot90(rate, -1), 150 / 42), (7 * rate, 300 / 42))
    )
    assert fit.lattice.basis_cm == pytest.approx(LATTICE.basis_cm, abs=1.2)
    assert fit.methods_agree
    assert (turned.lattice.orientation_deg - fit.lattice.orientation_deg) % 60 == pytest.approx(30, abs=0.05)
    assert doubled.lattice.scale_cm == pytest.approx(2 * fit.lattice.scale_cm, rel=1e-3)


def test_a_flat_map_has_no_lattice():
    with pytest.raises(AnalysisError, match="flat"):
        fit_lattice(np.ones((40, 40)), 3)
