"""What a module's cells share, against the statistics that the parameters imply."""

import numpy as np
import pytest
from planted import BOX, session

from gridpipe import simulate
from gridpipe.errors import InputError
from gridpipe.population import Template
from gridpipe.space import Lattice

LATTICE = Lattice.hexagonal(50, 10)
GRID_CM = np.mgrid[-74:75:2, -74:75:2].reshape(2, -1).T.astype(float)


def test_wander_has_its_spread_and_its_time_constant(rng):
    path_cm = simulate.wander(np.arange(0, 200_000, 10.0), 3.0, rng, time_constant_s=100)
    assert path_cm.std(axis=0) == pytest.approx([3, 3], rel=0.06)
    assert np.corrcoef(path_cm[10:, 0], path_cm[:-10, 0])[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


def test_a_warp_has_its_size_and_no_affine_part(rng):
    for warp in (simulate.smooth_warp(BOX, 6.0, rng), simulate.trapezoid_warp(BOX, 6.0)):
        moved_cm = warp(GRID_CM)
        assert np.sqrt(np.mean(np.sum(moved_cm**2, axis=1))) == pytest.approx(6, rel=0.03)
        design = np.insert(GRID_CM, 0, 1, axis=1)
        assert np.abs(design @ np.linalg.lstsq(design, moved_cm, rcond=None)[0]).max() < 0.2


def test_compartments_differ_by_their_step():
    left_cm, right_cm = simulate.compartment_warp((8, -4))([[-1, 30], [1, 30]])
    assert right_cm - left_cm == pytest.approx([8, -4])


def test_a_jump_moves_the_fields_of_its_module_only(rng):
    day = session()
    cells = simulate.plant_cells(BOX, [simulate.ModulePlan(LATTICE, 3)] * 2, 0, rng)
    # So far that the cells need fields beyond those that they were built with.
    by_cm = np.array([12.0, -6.0]) + 3 * LATTICE.basis_cm[0]
    moved = {1: simulate.jump(day.time_s, 600, by_cm)}
    template = Template(LATTICE, 60 * np.eye(2))
    for unit in simulate.record_units(cells, day.time_s, day.xy_cm, rng, displacements_cm=moved):
        halves = [day.occupancy.during(each).rate_map(unit.spike_times_s) for each in ((0, 600), (600, 1200))]
        before_cm, after_cm = day.phases(template, np.nan_to_num(halves))
        expected_cm = by_cm if unit.truth.module == 1 else 0
        assert np.linalg.norm(unit.truth.lattice.wrap(after_cm - before_cm - expected_cm)) < 4


def test_a_displacement_must_fit_a_module_and_the_path(rng):
    day = session()
    cells = simulate.plant_cells(BOX, [simulate.ModulePlan(LATTICE, 1)], 1, rng)
    for given, cause in (({0: (1, 1)}, "names module 0"), ({1: np.zeros((5, 2))}, "must have the shape")):
        with pytest.raises(InputError, match=cause):
            simulate.record_units(cells, day.time_s, day.xy_cm, rng, displacements_cm=given)


def test_landmark_cells_fire_at_their_landmarks(rng):
    for planted in simulate.landmark_cells([[-30, 0], [40, 40]], 5, rng):
        *at_landmarks_hz, elsewhere_hz = planted.cell.rate_hz([[-30, 0], [40, 40], [40, -40]])
        assert min(at_landmarks_hz) > 3 * elsewhere_hz


def test_a_square_lattice_and_a_neighbour_have_their_shapes():
    a1_cm, a2_cm = simulate.square_lattice(60, 20).basis_cm
    assert sorted(np.linalg.norm([a1_cm, a2_cm, a1_cm - a2_cm], axis=1)) == pytest.approx(
        [60, 60, 60 * 2**0.5]
    )
    neighbour = simulate.ModulePlan(LATTICE, 5).neighbour(1.4, 7)
    assert (neighbour.lattice.scale_cm, neighbour.lattice.orientation_deg) == pytest.approx((70, 10))
