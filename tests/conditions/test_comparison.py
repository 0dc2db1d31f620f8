"""Planted changes of a module, and real cells turned and squeezed."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from changes import random_change, record, turn, two_conditions
from planted import BOX, session
from projects import examples

from gridpipe import cells, conditions, population, readers, simulate, space
from gridpipe.conditions._matching import match_phases
from gridpipe.errors import AnalysisError, InputError

LATTICE = space.Lattice.hexagonal(48, 8, 1.1, 30)


@cache
def compared(angle_deg, factor=1.0, shift_cm=(9.0, -7.0), scale_cm=48, n_cells=10):
    lattice = space.Lattice(LATTICE.basis_cm * scale_cm / 48)
    pair = two_conditions(
        lattice, factor * turn(angle_deg), np.array(shift_cm), np.random.default_rng(scale_cm), n_cells
    )
    return pair, conditions.compare_module(*pair, lattice, permutations=99)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_planted_change_is_recovered(seed):
    rng = np.random.default_rng(seed)
    lattice, transform, shift_cm = random_change(rng)
    arena = (BOX, space.Arena.circle(160), space.Arena.rectangle(170, 120))[seed]
    found = conditions.compare_module(
        *two_conditions(lattice, transform, shift_cm, rng, 12, arena=arena), lattice
    )
    np.testing.assert_allclose(found.transform, transform, atol=0.03)
    assert np.linalg.norm(found.new_lattice.wrap(found.shift_cm - shift_cm)) < 0.03 * lattice.scale_cm
    assert (np.abs(found.transform - transform) < 4 * found.transform_draws.std(axis=0)).all()
    assert (found.is_settled, found.coherence_p) == (True, 0.001)


@pytest.mark.slow
def test_a_quarter_turn_is_not_one_of_30_degrees():
    _, found = compared(90)
    assert found.rotation_deg == pytest.approx(90, abs=1)
    assert found.rival_coherence < 0.7
    pattern = r"turned by (\S+) degrees \((\S+) to (\S+)\), same scale, shifted by (\d+) cm, moved as one"
    angle, low, high, shift_cm = map(float, re.fullmatch(pattern, conditions.describe_change(found)).groups())
    assert 88 < low < angle < high < 92
    assert shift_cm == pytest.approx(np.hypot(9, 7), abs=1)


def test_the_manuals_examples_on_plain_arrays_run(capsys):
    names = {}
    exec(examples("methods/conditions.md")[0], names)
    assert "moved as one" in capsys.readouterr().out
    condition = names["record"](np.eye(2))
    names |= {"occupancy": condition.occupancy, "trains": condition.spike_times_s}
    exec(*examples("methods/distortions.md"), names)
    assert names["offset_deg"] == pytest.approx(10)
    assert names["scale"].between < 2


def test_the_way_back_is_the_inverse():
    (old, new), found = compared(90)
    back = conditions.compare_module(new, old, found.new_lattice, permutations=19)
    np.testing.assert_allclose(back.transform @ found.transform, np.eye(2), atol=0.002)


def test_each_cells_maps_agree_only_after_the_change():
    (old, new), found = compared(90)
    pairs = [(*maps, old.occupancy.bin_cm) for maps in zip(old.rate_maps, new.rate_maps, strict=True)]
    assert np.mean([conditions.map_correlation(*each) for each in pairs]) < 0.15
    assert np.mean([conditions.map_correlation(*each, found) for each in pairs]) > 0.7
    assert np.mean([conditions.field_height_r(*each, found, place) for place, each in enumerate(pairs)]) > 0.4


def test_a_map_is_carried_exactly_by_a_quarter_turn(rng):
    values = rng.random((10, 14))
    change = replace(compared(90)[1], transform=turn(90), shift_cm=np.zeros(2))
    np.testing.assert_allclose(conditions.carry_map(values, 3.0, (14, 10), change), np.rot90(values, -1))


def test_a_mirror_image_is_named(rng):
    pair = two_conditions(LATTICE, np.diag([1.0, -1.0]), np.zeros(2), rng, 8)
    found = conditions.compare_module(*pair, LATTICE, permutations=99)
    np.testing.assert_allclose(found.transform, np.diag([1, -1]), atol=0.03)
    assert "check flip_y" in conditions.describe_change(found)


@pytest.mark.slow
def test_a_module_that_loses_its_grid_has_no_fit_and_single_cells_are_counted(rng):
    (old, new), _ = compared(90)
    others = record(simulate.plant_cells(BOX, [], 10, rng), session(3), rng)
    with pytest.raises(AnalysisError, match="share no lattice"):
        conditions.compare_module(old, others, LATTICE)
    flat = [np.sort(rng.uniform(0, 1200, 2000)) for _ in range(2)]
    found = conditions.compare_module(old, replace(new, spike_times_s=flat + new.spike_times_s[2:]), LATTICE)
    assert found.lost.tolist() == [True] * 2 + [False] * 8
    assert found.rotation_deg == pytest.approx(90, abs=1.5)
    with pytest.raises(InputError, match="same cells"):
        conditions.compare_module(old, replace(new, spike_times_s=flat), LATTICE)


@pytest.mark.parametrize("share", [0, 0.8])
def test_the_coherence_test_keeps_its_level_and_then_gives_the_least_turn(share, rng):
    basis_cm = LATTICE.basis_cm
    draws = [simulate.clustered_phases(LATTICE, 20, rng, share=share) for _ in range(400)]
    fractions = [rng.permutation(each) @ np.linalg.inv(basis_cm) for each in draws]
    found = [match_phases(*fractions[at : at + 2], basis_cm, basis_cm, 39, at) for at in range(0, 400, 2)]
    assert np.mean([each.p <= 0.05 for each in found]) <= 0.08
    for each in (each for each in found if each.p > 0.05):
        np.testing.assert_allclose(each.chosen.transform, np.eye(2), atol=1e-9)
        assert not each.is_settled


@pytest.mark.slow
def test_modules_that_change_alike_are_told_from_those_that_do_not():
    alike = conditions.compare_changes([compared(90)[1], compared(90, scale_cm=66)[1]])
    assert min(alike.rotation_p, alike.stretch_p, alike.shift_p) > 0.02
    assert alike.shift_cm == pytest.approx((9, -7), abs=1)
    unlike = conditions.compare_changes([compared(90)[1], compared(95, 1.1, (-2.0, 3.0), 66)[1]])
    assert max(unlike.rotation_p, unlike.stretch_p, unlike.shift_p) < 0.001


@pytest.mark.parametrize(
    "transform", [np.eye(2), turn(90), np.diag([0.8, 1])], ids=["as it is", "turned", "squeezed"]
)
@pytest.mark.slow
def test_the_real_rats_second_half_against_its_first(transform, data):
    rat = readers.read_recording("BEN_T*.mat", "BEN_pos.mat", root=data / "stensola2012")
    path = space.clean_positions(rat.positions.time_s, rat.positions.xy, BOX, cm_per_unit=None)
    first = path.time_s < path.time_s[-1] / 2
    arena = space.Arena.rectangle(*np.abs(transform @ [150, 150]))
    occupancies = [
        cells.map_occupancy(
            space.clean_positions(path.time_s[half] + path.start_s, xy_cm[half], box, align="none"), box
        )
        for half, xy_cm, box in ((first, path.xy_cm, BOX), (~first, path.xy_cm @ transform.T, arena))
    ]
    for _, units in pd.read_csv(data / "stensola2012/labels.csv").groupby("module")["unit"]:
        old, new = (
            conditions.Condition(each, [rat.spikes.times_s[unit] for unit in units]) for each in occupancies
        )
        own = [cells.fit_lattice(each, old.occupancy.bin_cm).lattice for each in old.rate_maps]
        found = conditions.compare_module(
            old, new, population.find_members(old.rate_maps, old.occupancy.bin_cm, own).lattices[0]
        )
        np.testing.assert_allclose(found.transform, transform, atol=0.06)
        assert np.linalg.norm(found.shift_cm) < 0.06 * found.new_lattice.scale_cm
        assert found.coherence_p <= 0.05


@pytest.mark.parametrize("is_declared", [True, False])
@pytest.mark.slow
def test_halves_leave_out_cells_that_are_gone_in_one(is_declared):
    (whole, _), _ = compared(90)
    trains_s = [each[each < 200] if cell < 3 else each for cell, each in enumerate(whole.spike_times_s)]
    observed_s = [np.array([[0, 200.0]])] * 3 + [np.empty((0, 2))] * 7
    halves = conditions.Condition(whole.occupancy, trains_s, observed_s if is_declared else None).halves()
    found = conditions.compare_module(*halves, LATTICE, permutations=19)
    assert len(found.lost) == 7
    assert found.coherence > 0.95


def test_a_cell_without_a_map_is_given_no_phase():
    (old, new), _ = compared(90)
    never = replace(new, observed_s=[np.array([[-20.0, -10.0]])] + [np.empty((0, 2))] * 9)
    with pytest.raises(AnalysisError, match="not recorded in both"):
        conditions.compare_module(old, never, LATTICE)
