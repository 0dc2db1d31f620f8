import numpy as np
import pandas as pd
import pytest
import twins
from planted import BOX, banded_phases, phase_tests, repeat_counts, session, varied_cell

from gridpipe import simulate
from gridpipe.cells.bootstrap import MapResampler, phase_error_cm
from gridpipe.errors import AnalysisError
from gridpipe.population.phases import module_template
from gridpipe.population.uniformity import controls
from gridpipe.population.uniformity.pointprocess import l_test
from gridpipe.population.uniformity.selection import (
    Criteria,
    Firing,
    detection_map,
    fit_firing,
    selection_l_test,
    simulate_selection,
)
from gridpipe.population.uniformity.torus import nearest_distances
from gridpipe.space.lattice import Lattice, rotation_matrix

SHEARED = Lattice.hexagonal(60, 13, 1.35, 70)


def rejected(p):
    return np.mean(np.array(p) <= 0.05, axis=0)


@pytest.mark.parametrize("n", [6, 10, 40, 200])
@pytest.mark.parametrize("share", [0, 0.5])
def test_the_statistic_equals_brute_force(n, share, rng):
    for _ in range(5):
        points = simulate.clustered_phases(SHEARED, n, rng, share=share)
        assert l_test(points, SHEARED, simulations=1).tau_cm == pytest.approx(
            twins.l_statistic(points, SHEARED), abs=1e-8
        )


def test_the_l_test_ignores_origin_order_rotation_unit_and_threads(rng):
    points, turn = simulate.clustered_phases(SHEARED, 30, rng, share=0.2), 10 * rotation_matrix(0.3)
    plain = l_test(points, SHEARED, simulations=199)
    assert l_test(rng.permutation(points) + 123, SHEARED, simulations=199, threads=2).p == plain.p
    assert l_test(points @ turn, Lattice(SHEARED.basis_cm @ turn), simulations=1).tau_cm == pytest.approx(
        10 * plain.tau_cm
    )


def test_the_null_has_the_closed_form_of_uniform_points(rng):
    test = l_test(simulate.uniform_phases(SHEARED, 100, rng), SHEARED)
    assert test.l_envelope_cm[1, 20:] == pytest.approx(test.r_cm[20:], rel=0.01)
    assert test.g_envelope[1, 20:110] == pytest.approx(1, abs=0.02)


def test_too_few_cells_is_no_test(rng):
    with pytest.raises(AnalysisError, match="too few"):
        l_test(simulate.uniform_phases(SHEARED, 2, rng), SHEARED)


@pytest.mark.parametrize("reach", [0.07, 0.2, 1.3])
def test_nearest_distances_equal_brute_force(rng, reach):
    points, basis, reach_cm = rng.uniform(-2, 2, (20, 2)), SHEARED.basis_cm, reach * SHEARED.scale_cm
    probes = np.mgrid[:17, :17].reshape(2, -1).T / 17
    neighbours, voids = nearest_distances(np.ascontiguousarray(points.T[None]), 17, basis @ basis.T, reach_cm)
    assert neighbours[0] == pytest.approx(
        np.sort(twins.torus_distances(points @ basis, points @ basis, SHEARED))[:, 1]
    )
    true_cm = twins.torus_distances(probes @ basis, points @ basis, SHEARED).min(axis=1)
    assert np.minimum(voids[0], reach_cm) == pytest.approx(np.minimum(true_cm, reach_cm))


@pytest.mark.slow
def test_every_test_keeps_its_level(rng):
    p = pd.DataFrame(
        phase_tests(simulate.uniform_phases(SHEARED, 24, rng), SHEARED, seed, 39) for seed in range(400)
    )
    assert rejected(p) == pytest.approx(0.05, abs=0.035)


def test_every_test_of_clustering_has_power(rng):
    p = pd.DataFrame(
        phase_tests(simulate.clustered_phases(SHEARED, 40, rng), SHEARED, seed) for seed in range(40)
    )
    assert rejected(p["l_p"]) >= 0.95
    assert rejected(p.drop(columns=["tetrode_p", "j_p"])).min() >= 0.85
    # J looks at nearest neighbours only, and the uniform half of the cells fills the voids.
    assert rejected(p["j_p"]) >= 0.3
    assert controls.l_power(40, SHEARED) >= 0.95 > 0.5 > controls.l_power(8, SHEARED)


def test_the_power_for_half_of_an_odd_number_lies_between_that_for_the_whole_numbers():
    five, half, six = (controls.l_power(11, SHEARED, share=cells / 11) for cells in (5, 5.5, 6))
    assert six - five > 0.15
    assert half == pytest.approx((five + six) / 2, abs=0.04)


def test_the_band_test_beats_the_l_test_on_bands_and_finds_their_direction(rng):
    patterns = [banded_phases(SHEARED, 40, rng) for _ in range(100)]
    bands = [
        controls.band_test(each, SHEARED, simulations=99, seed=seed) for seed, each in enumerate(patterns)
    ]
    assert rejected([each.p for each in bands]) > 0.1 + rejected(
        [l_test(each, SHEARED, simulations=99).p for each in patterns]
    )
    assert np.median([each.direction_deg for each in bands]) == pytest.approx(
        np.degrees(np.arctan2(*SHEARED.basis_cm[0, ::-1]))
    )


def test_the_tetrode_test_finds_neighbours_that_share_a_phase(rng):
    phases = np.repeat(simulate.uniform_phases(SHEARED, 8, rng), 4, axis=0) + rng.normal(0, 4, (32, 2))
    assert controls.neighbour_test(phases, SHEARED, list(np.repeat(range(8), 4))) == 0.001


def test_holm_matches_a_worked_example():
    np.testing.assert_allclose(
        controls.holm([0.01, 0.04, np.nan, 0.03, 0.005]), [0.03, 0.06, np.nan, 0.06, 0.02]
    )


def test_a_selective_null_explains_what_the_plain_test_calls_clustering(rng):
    def survivors(n):
        points = simulate.uniform_phases(SHEARED, 4 * n, rng)
        return points[rng.random(4 * n) < np.exp(-np.sum(points**2, axis=1) / 500)][:n]

    pool, patterns = survivors(800), [survivors(40) for _ in range(150)]
    assert rejected([l_test(each, SHEARED, simulations=39).p for each in patterns]) > 0.4
    assert (
        rejected(
            [
                selection_l_test(each, SHEARED, pool, simulations=39, seed=seed)
                for seed, each in enumerate(patterns)
            ]
        )
        <= 0.09
    )
    assert selection_l_test(simulate.clustered_phases(SHEARED, 40, rng, share=0.8), SHEARED, pool) <= 0.01


@pytest.mark.slow
def test_simulated_selection_keeps_small_grids_and_prefers_some_phases_of_large_ones():
    def detection(scale_cm):
        lattice, criteria, cells = (
            Lattice.hexagonal(scale_cm, 5),
            Criteria(shuffles=60),
            [(session().occupancy, Firing(10, 0.14, 0.3, 0.2))],
        )
        tried = simulate_selection(
            module_template([lattice], np.full((2, 2), np.nan)), cells, BOX, criteria, n_kept=100
        )
        kept = tried.joining(lattice, criteria)
        assert (
            np.median(np.linalg.norm(lattice.wrap(tried.measured_cm - tried.planted_cm)[kept], axis=1))
            < 0.04 * scale_cm
        )
        return detection_map(tried.planted_cm, kept, lattice, tried.planted_cm)

    assert detection(50).min() > 0.95
    assert np.ptp(detection(140)) > 0.3


def test_the_firing_of_a_planted_cell_is_recovered(rng):
    rate = session().rate_map(
        simulate.grid_cell(
            SHEARED, (4, 4), BOX, rng, peak_hz=12, field_sd=0.14, height_cv=0, background_hz=1
        ),
        rng,
    )
    firing = fit_firing(rate, session().occupancy, SHEARED, (4, 4))
    assert (firing.peak_hz, firing.field_sd, firing.background_hz) == pytest.approx((12, 0.14, 1), rel=0.15)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.slow
def test_repeats_are_flagged_and_distinct_cells_are_not(clustered, rng):
    flagged, repeats, false, distinct = sum(
        repeat_counts(scale_cm, rng, clustered) for scale_cm in (45, 60, 70, 70)
    )
    assert flagged / repeats >= 0.9
    assert false / distinct <= 0.03


def test_the_bootstrap_error_matches_the_scatter_between_recordings(rng):
    day, template, cell = (
        session(),
        module_template([SHEARED], np.eye(2) * 100),
        varied_cell(SHEARED, (0, 0), rng, peak_hz=3),
    )
    phases = day.phases(template, [day.rate_map(cell, rng) for _ in range(60)])
    resampled = day.phases(template, MapResampler(day.occupancy)(day.spikes(cell, rng)))
    assert phase_error_cm(resampled.mean(axis=0), resampled, SHEARED) == pytest.approx(
        np.sqrt(phases.var(axis=0).sum()), rel=0.35
    )
