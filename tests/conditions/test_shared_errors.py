"""Intervals and floors under errors that all cells of a module share."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from changes import named, turn, wandering
from planted import session

from gridpipe import cells, conditions, simulate, space
from gridpipe.conditions._errors import _jackknife_rows, _wander_ratios
from gridpipe.conditions.wording import floors_of

BOX = space.Arena.rectangle(100, 100)
LATTICE = space.Lattice.hexagonal(40, 8, 1.1, 30)


@cache
def recorded(day, share):
    planted = simulate.plant_cells(BOX, [simulate.ModulePlan(LATTICE, 10)], 0, np.random.default_rng(0))
    path = session(day, BOX, 600)
    trains_s = wandering(planted, path.time_s, path.xy_cm, [40], share, np.random.default_rng(day))
    return conditions.Condition(path.occupancy, trains_s)


def compare(old, new):
    return conditions.compare_module(old, new, LATTICE, permutations=39)


@cache
def unchanged(pair, share):
    return compare(recorded(2 * pair, share), recorded(2 * pair + 1, share))


def on_path(condition, xy_cm, arena, align):
    path = space.clean_positions(session(1, BOX, 600).time_s, xy_cm, arena, align=align)
    return replace(condition, occupancy=cells.map_occupancy(path, arena))


def holds(draws, truth):
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return (low <= truth) & (truth <= high)


def test_a_wander_is_in_the_intervals_and_is_no_change():
    found = [unchanged(pair, 0.06) for pair in range(8)]
    assert np.mean([holds(each.shift_draws_cm, 0) for each in found]) >= 0.85
    assert np.mean([holds(each.transform_draws, np.eye(2)) for each in found]) >= 0.85
    assert sum(bool(named(conditions.describe_change(each))) for each in found) <= 1
    differences = [conditions.compare_changes(found[at : at + 2], max_shift_cm=20) for at in range(0, 8, 2)]
    assert min(each.shift_p for each in differences) > 0.05


@pytest.mark.parametrize(("transform", "word"), [(turn(5), "turned"), (1.1 * np.eye(2), "scaled")])
def test_a_planted_change_is_named_through_a_wander(transform, word):
    arena = space.Arena.rectangle(110, 110)
    new = on_path(recorded(1, 0.06), session(1, BOX, 600).xy_cm @ transform.T, arena, "none")
    assert named(conditions.describe_change(compare(recorded(0, 0.06), new))) == {word}


def test_a_steady_module_has_lower_floors_and_the_sentence_keeps_to_them():
    steady = unchanged(0, 0.0)
    floors, wide = floors_of(steady), floors_of(unchanged(0, 0.06))
    assert floors.turn_deg < wide.turn_deg
    assert floors.shift_cm < wide.shift_cm / 2
    errors_cm = steady.shift_draws_cm - steady.shift_cm
    for factor, is_named in ((0.95, False), (1.05, True)):
        shift_cm = np.array([factor * floors.shift_cm, 0])
        moved = replace(steady, shift_cm=shift_cm, shift_draws_cm=shift_cm + errors_cm)
        assert ("shifted" in named(conditions.describe_change(moved))) == is_named


def test_a_frame_that_rests_on_one_stray_position_is_no_shift():
    xy_cm = session(1, BOX, 600).xy_cm.copy()
    xy_cm[xy_cm[:, 0].argmax(), 0] += 4
    found = compare(recorded(0, 0.0), on_path(recorded(1, 0.0), xy_cm, BOX, "center"))
    assert found.shift_cm[0] == pytest.approx(-2, abs=0.5)
    assert not named(conditions.describe_change(found))


def test_a_cell_that_was_recorded_in_one_block_only_has_finite_errors():
    brief = replace(recorded(1, 0.0), observed_s=[np.array([[5.0, 35.0]])] + [np.empty((0, 2))] * 9)
    found = compare(recorded(0, 0.0), brief)
    assert np.isfinite(found.transform_draws).all()
    assert np.isfinite(found.shift_draws_cm).all()


@pytest.mark.parametrize("time_constant_s", [5, 120])
def test_the_mean_of_a_wander_lies_in_its_interval(time_constant_s, rng):
    time_s = np.arange(1200.0)
    held = []
    for _ in range(100):
        wander_cm = simulate.wander(time_s, 1, rng, time_constant_s=time_constant_s)
        blocks_cm = wander_cm.reshape(12, -1, 2).mean(axis=1)
        rows_cm = _jackknife_rows((blocks_cm.sum(axis=0) - blocks_cm) / 11)
        ratios = _wander_ratios(rows_cm, 0, time_s[12::25].reshape(12, 4), rng)
        draws_cm = rng.standard_normal((len(ratios), 12)) @ rows_cm * np.sqrt(ratios)
        held.append(holds(draws_cm, blocks_cm.mean(axis=0)))
    assert np.mean(held) >= 0.9
