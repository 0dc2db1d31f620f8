import numpy as np
import pytest
import twins
from planted import BOX

from gridpipe import simulate
from gridpipe.errors import AnalysisError, InputError
from gridpipe.models import coverage
from gridpipe.models._gaps import lattice_discs
from gridpipe.models.coverage import Variability
from gridpipe.models.module_coverage import deformations, module_range, uncovered_share
from gridpipe.space.lattice import Lattice


def test_closed_forms():
    assert pytest.approx(0.341338, abs=1e-6) == coverage.MEAN_ACTIVITY
    assert coverage.lattice_basis(1, 0, 1.16, 0.4).ravel() == pytest.approx(
        [0.947104, 0, 0.385903, 0.914393], abs=1e-6
    )
    assert coverage.correlation_asymptote() == pytest.approx(0.27239, abs=1e-5)
    assert [
        coverage.covering_probability_1d(*each) for each in ((5, 1 / 1.63), (10, 0.3), (20, 0.2))
    ] == pytest.approx([0.888421, 0.608260, 0.723316], abs=1e-6)
    assert coverage.covering_probability_1d(300, 0.05, asymptotic=True) == pytest.approx(
        coverage.covering_probability_1d(300, 0.05), abs=1e-8
    )
    assert [coverage.unit_cell_gaps(n) for n in (30, 40, 50)] == pytest.approx(
        [2.295e-3, 6.45e-5, 1.58e-6], rel=0.02
    )


@pytest.mark.parametrize("n_cells", [2, 8, 14, 20])
def test_the_gap_test_equals_brute_force(n_cells, rng):
    for _ in range(15):
        centres = lattice_discs(Variability(0.08, 0.1).draw(n_cells, rng), rng.random((n_cells, 2)), 2.0)
        assert coverage.gap_distance(centres, 1.5) == pytest.approx(
            twins.nearest_gap(centres, coverage.FIELD_DIAMETER / 2, 1.5)
        )


def test_a_gap_far_below_any_pixel_is_found():
    ring = np.exp(2j * np.pi * np.arange(3) / 3)
    for apart, expected in ((1 + 1e-6, 0.2), (1 - 1e-6, np.inf)):
        assert coverage.gap_distance(
            np.column_stack([0.2 + apart * ring.real, apart * ring.imag]), 0.3, 2
        ) == pytest.approx(expected, abs=1e-4)


def test_every_lattice_point_in_reach_becomes_a_disc():
    lattice = Lattice.hexagonal(1, 20, 1.3, 50)
    expected = np.linalg.norm(lattice.points_cm(9) + [0.9, 0.7] @ lattice.basis_cm, axis=1)
    assert np.sort(
        np.linalg.norm(lattice_discs(lattice.basis_cm[None], np.array([[0.9, 0.7]]), 5.0), axis=1)
    ) == pytest.approx(np.sort(expected[expected <= 5]))


def test_reference_correlations():
    spreads = ((0.08, 0.04), (0.15, 0.04), (0.03, 0.03), (0.02, 0.02))
    assert [coverage.correlation_length(Variability(*each)) for each in spreads] == pytest.approx(
        [2.85, 2.00, 5.60, 8.39], rel=0.015
    )
    assert coverage.correlation([0, 30], Variability(0.07), samples=100_000) == pytest.approx(
        [1, 0.279], abs=0.005
    )
    assert coverage.correlation_length(Variability()) == np.inf


def test_reference_probabilities():
    for n_cells, gapped in ((10, 0.7251), (20, 0.0614)):
        found = coverage.covering_probability(n_cells, 0.58, 0, 0, trials=10_000)
        assert 1 - found.probability == pytest.approx(gapped, abs=3 * found.standard_error)
    gaps, radii = (
        coverage.gap_distances(30, 10, Variability(0.08, 0.04), trials=1500),
        np.array([2, 4, 6, 8, 10]),
    )
    assert np.mean(gaps > radii[:, None], axis=1) == pytest.approx(
        [0.985, 0.944, 0.877, 0.799, 0.708], abs=0.03
    )
    assert [coverage.covering_probability_formula(30, each, 2.85) for each in radii] == pytest.approx(
        [0.987, 0.949, 0.889, 0.811, 0.721], abs=0.003
    )
    assert coverage.cells_needed(10, 2.85, 0.721) == pytest.approx(30, abs=0.05)
    needed = coverage.module_trend(10)[1]
    assert 0.52 <= 1 - needed[-1] / needed[0] <= 0.63


def test_threads_do_not_change_the_trials():
    np.testing.assert_array_equal(
        *(coverage.gap_distances(15, 2, Variability(0.1), trials=120, threads=n) for n in (1, 2))
    )


@pytest.mark.parametrize(
    "arguments",
    [
        (30, 5, -0.1, 0),
        (30, 5, 0, -1),
        (30, 1e6, 0, 0),
        (0, 5, 0, 0),
        (2.5, 5, 0, 0),
        (10**7, 5, 0, 0),
        (30, np.nan, 0, 0),
        (30, 5, 0, 0, 0),
    ],
)
def test_impossible_parameters_are_refused(arguments):
    with pytest.raises(InputError, match=r"must be|limit"):
        coverage.covering_probability(*arguments)


def test_a_modules_spread_is_measured_and_fitting_error_taken_out(rng):
    lattices = [Lattice(50 * each) for each in Variability(0.05, 0.05).draw(2000, rng)]
    assert deformations([Lattice.hexagonal(55, -29)], Lattice.hexagonal(50, 29))[0] == pytest.approx(
        [np.log(1.1), np.radians(2), 0, 0]
    )
    found = module_range(lattices, np.tile([0.04**2, 0.04**2, 0, 0], (2000, 1)), trials=200).figures
    assert (found["sd_period"], found["sd_orientation_deg"], found["correlation_length_cm"]) == pytest.approx(
        (0.03, np.degrees(0.03), 5.6 * 50), rel=0.2
    )
    assert found["covered_radius_m"] == pytest.approx(
        found["covered_radius_formula_m"], abs=3 * found["covered_radius_se_m"]
    )
    assert "lower bounds" in module_range(lattices, trials=20).warnings[0]
    with pytest.raises(AnalysisError, match="too few cells"):
        module_range(lattices[:2])
    with pytest.raises(AnalysisError, match="differ too much"):
        module_range([Lattice.hexagonal(each) for each in (40, 45, 80, 90)])


def test_a_turn_between_sessions_is_no_spread(rng):
    sessions = np.repeat(np.arange(400), 3)
    turns_deg = rng.normal(0, 4, 400)[sessions] + rng.normal(10, 1, sessions.size)
    lattices = [Lattice.hexagonal(50, each) for each in turns_deg]
    within = module_range(lattices, sessions=sessions, trials=20)
    assert within.figures["sd_orientation_deg"] == pytest.approx(1, rel=0.08)
    pooled = module_range(lattices, sessions=np.arange(sessions.size), trials=20)
    assert pooled.figures["sd_orientation_deg"] == pytest.approx(np.hypot(4, 1), rel=0.1)
    assert "between sessions" in pooled.warnings[0]
    shuffled = module_range(lattices, sessions=rng.permutation(sessions), trials=20)
    assert shuffled.figures["sd_orientation_deg"] == pooled.figures["sd_orientation_deg"]
    with pytest.raises(InputError, match="one for each"):
        module_range(lattices, sessions=[1, 2])


def test_recorded_cells_cover_the_arena_or_not(rng):
    lattice = Lattice.hexagonal(20)
    assert uncovered_share([lattice], np.zeros((1, 2)), BOX) == pytest.approx(
        1 - coverage.MEAN_ACTIVITY, abs=0.02
    )
    assert uncovered_share([lattice] * 60, simulate.uniform_phases(lattice, 60, rng), BOX) == 0
