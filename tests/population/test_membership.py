"""Membership on realistic populations, whose truth is planted."""

import re
from functools import cache

import numpy as np
import pytest
from mapped import BIN_CM, mapped, own_lattice, waaga_maps
from planted import BOX, session

from gridpipe import Session, analyze, population, simulate
from gridpipe.errors import InputError
from gridpipe.population.grouping.doubts import incomplete_warning, two_groups_warning
from gridpipe.population.grouping.lattice_match import Maps
from gridpipe.population.grouping.membership import q_values
from gridpipe.space import Arena, Lattice

LATTICES = [Lattice.hexagonal(44, 8, 1.1, 20), Lattice.hexagonal(62, 36, 1.3, 60), Lattice.hexagonal(88, 14)]


def record(plans, n_others, seed, **sorting):
    rng = np.random.default_rng(seed)
    return mapped(simulate.plant_cells(BOX, plans, n_others, rng), rng, **sorting)


@cache
def animal():
    return record([simulate.ModulePlan(each, 25) for each in LATTICES], 400, 0)


def members(units, chosen=slice(None), **options):
    return population.find_members(units.maps[chosen], BIN_CM, list(units.own[chosen]), **options)


def test_the_score_of_three_equal_waves_is_one_and_of_a_band_nearly_zero():
    xy_cm = session().occupancy.centres_cm - [7, 11]
    waves = np.cos(xy_cm @ LATTICES[0].wave_vectors_rad_cm.T)
    maps = Maps([(2 + waves.sum(axis=-1)) ** 2, (2 + waves[..., 0]) ** 2], BIN_CM)
    grid, band = maps.own_scores([LATTICES[0]] * 2)
    assert grid == pytest.approx(1, abs=0.005)
    assert band < 0.15


def test_the_rates_count_the_impostors(rng):
    """Null scores and decoys share one distribution, and the members' overlaps it."""
    shares = []
    for _ in range(100):
        scores = np.concatenate([rng.normal(3, 1, 60), rng.normal(0, 1, 500)])
        admitted = q_values(scores, rng.normal(0, 1, (560, 20))) <= 0.05
        shares.append([admitted[60:].sum() / admitted.sum(), admitted[:60].mean()])
    impostors, found = np.mean(shares, axis=0)
    assert 0.025 <= impostors <= 0.055
    assert found > 0.6


@pytest.mark.slow
def test_modules_are_found_among_other_cells():
    """The second lies where the first one's decoys do, and is strongly stretched."""
    found, planted = members(animal()), animal().planted
    assert [each.scale_cm for each in found.lattices] == pytest.approx([44, 62, 88], rel=0.03)
    assert np.sum((found.labels == planted) & (planted > 0)) >= 72
    assert np.sum((found.labels != planted) & (found.labels > 0)) <= 4


@pytest.mark.slow
def test_other_cells_form_no_module_even_when_split(rng):
    others = np.flatnonzero(animal().planted == 0)
    assert not members(animal(), others).lattices
    assert not members(record([], 200, 1, split_share=0.6)).lattices
    assert (
        sum(bool(members(animal(), rng.choice(others, 40, replace=False)).lattices) for _ in range(40)) <= 2
    )


@pytest.mark.slow
def test_one_patchy_cell_recorded_on_many_days_is_no_module(rng):
    patchy = [simulate.patchy_cell(BOX, rng) for _ in range(20)]
    maps = [session().rate_map(cell, rng) for _ in range(8) for cell in patchy]
    days = np.repeat(range(8), 20)
    assert not population.find_members(
        maps, BIN_CM, [own_lattice(each) for each in maps], sessions=days
    ).lattices


@pytest.mark.parametrize(("n_cells", "n_others"), [(2, 0), (4, 30), (5, 400)])
def test_a_small_module_is_found(n_cells, n_others):
    planted = animal().planted
    chosen = np.concatenate([np.flatnonzero(planted == 2)[:n_cells], np.flatnonzero(planted == 0)[:n_others]])
    assert members(animal(), chosen).labels[:n_cells].tolist() == [1] * n_cells


def test_a_module_with_one_phase_is_found_whole():
    units = record([simulate.ModulePlan(LATTICES[1], 20, cluster_share=1, cluster_sd=0.02)], 100, 2)
    assert members(units).labels[units.planted == 1].all()


@pytest.mark.slow
def test_order_rates_and_a_quarter_turn_change_nothing(rng):
    chosen = np.arange(200)
    labels = members(animal(), chosen).labels
    order = rng.permutation(200)
    np.testing.assert_array_equal(members(animal(), order).labels, labels[order])
    turned = [each and Lattice(each.basis_cm @ [[0, 1], [-1, 0]]) for each in animal().own[chosen]]
    maps = np.rot90(animal().maps[chosen], -1, (1, 2)) * rng.uniform(0.1, 10, (200, 1, 1))
    np.testing.assert_array_equal(population.find_members(maps, BIN_CM, turned).labels, labels)


def test_the_admission_rule_repeats_the_choice():
    found = members(animal())
    rule = population.Admission.of(found)
    np.testing.assert_array_equal(rule.labels(animal().maps, BIN_CM, list(animal().own)), found.labels)


TRIANGLE_CM = np.array([[-40, -25], [40, -25], [0, 44]])


def others(n):
    return animal()[animal().planted == 0][:n]


def modules_of(planted, rng, arena=BOX, **settings):
    """The modules stage on one session, and the names of the units by their planted module."""
    day = session(0, arena)
    units = simulate.record_units(planted, day.time_s, day.xy_cm, rng)
    trains = {f"{unit.truth.module}_{unit.name}": unit.spike_times_s for unit in units}
    quick = {"scores": {"shuffles": 0}, "clock_check": {"enabled": False}, "selection": {"cells": 0}}
    return analyze(Session.from_arrays(day.time_s, day.xy_cm, trains, arena), **quick | settings)


@pytest.mark.parametrize("days", [1, 3])
def test_cells_at_three_landmarks_are_no_module(days, rng):
    units = others(18)
    for day in range(days):
        units += mapped(simulate.landmark_cells(TRIANGLE_CM, 15, rng), rng, name=day)
    found = units.members()
    assert not found.lattices
    (refusal,) = found.refusals
    assert "the same few places" in refusal.reason
    assert np.mean(refusal.units == (units.kinds == "landmark")) > 0.9


@pytest.mark.parametrize("share", [0.5, 1])
def test_a_large_module_with_a_cluster_of_phases_is_found_whole(share):
    units = record([simulate.ModulePlan(Lattice.hexagonal(100, 9), 20, cluster_share=share)], 0, 3) + others(
        18
    )
    assert units.members().labels[:20].all()


def test_a_few_cells_of_the_next_scale_do_not_join():
    plan = simulate.ModulePlan(Lattice.hexagonal(88, 14), 30)
    units = record([plan, plan.neighbour(1.4, 30)], 0, 4)
    fits = population.score_members(units.maps, BIN_CM, list(units.own), [plan.lattice])
    assert fits.labels[units.planted == 1].all()
    assert fits.labels[units.planted == 2].sum() <= 1


def test_the_real_neuropixels_modules_hold_no_larger_cells(data):
    given, found = waaga_maps(data)
    assert [each.scale_cm for each in found.lattices[:2]] == pytest.approx([55, 84], rel=0.03)
    assert np.sum(found.labels[given["listed_small"]] == 1) >= 16
    assert np.sum(found.labels == 2) >= 24
    assert np.sum(found.labels[given["model_labelled_large"]] == 2) <= 2


@pytest.mark.parametrize("ellipse_deg", [0, 15, 30])
def test_a_stretched_grid_is_not_taken_for_a_square_one(ellipse_deg):
    units = record([simulate.ModulePlan(Lattice.hexagonal(60, 0, 1.5, ellipse_deg), 10)], 0, 5)
    assert units.members().labels.all()


@pytest.mark.slow
def test_units_without_a_module_say_what_they_are(rng):
    plans = [
        simulate.ModulePlan(simulate.square_lattice(40, 10), 8),
        simulate.ModulePlan(Lattice.hexagonal(45), 1),
    ]
    arena = Arena.rectangle(100, 100)
    found = modules_of(simulate.plant_cells(arena, plans, 0, rng), rng, arena)
    *square, lone = found.cells.sort_values("unit")["module_status"]
    assert all("fire on a square lattice" in each for each in square)
    assert re.fullmatch("a grid cell of 4[3-7] cm; too few for a module", lone)
    assert re.search("8 units fire on a square lattice.*there is a grid cell of 4", str(found))


@pytest.mark.slow
def test_a_module_with_two_scales_is_warned_of(rng):
    plan = simulate.ModulePlan(LATTICES[1], 8)
    found = modules_of(simulate.plant_cells(BOX, [plan, plan.neighbour(1.2, 8)], 0, rng), rng)
    (warning,) = found.modules.query("method == 'kmeans'")["membership_warning"]
    assert re.search("two groups, 8 of 6. cm and 8 of 7. cm", warning)
    assert np.mean([member.proves_lattice for member in found.module(1).units]) > 0.8
    assert not any(two_groups_warning(list(animal().own[animal().planted == each])) for each in (1, 2, 3))


def warped(side_cm, scale_cm, share, n_cells, seed):
    rng, arena = np.random.default_rng(seed), Arena.rectangle(side_cm, side_cm)
    plan = simulate.ModulePlan(Lattice.hexagonal(scale_cm, 12), n_cells)
    warp = simulate.smooth_warp(arena, share * scale_cm, rng)
    return mapped(simulate.plant_cells(arena, [plan], 0, rng), rng, session(0, arena, 600), warp=warp)


def test_a_warped_module_stays_one_and_keeps_its_cells():
    units = warped(100, 60, 0.15, 100, 3)
    found = units.members()
    assert found.is_broad.tolist() == [True]
    assert found.labels.mean() >= 0.95
    assert not incomplete_warning(found, 0)
    again = population.Admission.of(found).labels(units.maps, BIN_CM, list(units.own))
    np.testing.assert_array_equal(again, found.labels)


def test_a_module_that_loses_many_cells_in_a_small_box_is_warned_of():
    found = warped(60, 55, 0.1, 50, 2).members()
    assert 0 < found.labels.mean() < 0.7
    assert "more units seem to belong" in incomplete_warning(found, 0)


def test_a_stray_fit_starts_again_from_the_module():
    rate_map = animal().maps[animal().planted == 1][0]
    lattice = population.member_lattice(rate_map, BIN_CM, Lattice.hexagonal(120), LATTICES[0])
    assert lattice.scale_cm == pytest.approx(animal().own[animal().planted == 1][0].scale_cm, rel=0.005)


def test_no_units_and_silent_units_give_no_module():
    assert population.find_members(np.empty((0, 20, 20)), BIN_CM, []).labels.size == 0
    silent = np.array([np.full((20, 20), np.nan), np.zeros((20, 20))])
    assert population.find_members(silent, BIN_CM, [None, None]).labels.tolist() == [0, 0]
    with pytest.raises(InputError, match="one map for each lattice"):
        population.find_members(silent, BIN_CM, [None])


@pytest.mark.parametrize(("gain_sd", "burst_share"), [(0, 0), (0.5, 0.3), (0.8, 0.6)])
def test_planted_dynamics_are_recovered(gain_sd, burst_share, rng):
    day, planted = session(), simulate.Dynamics(gain_sd=gain_sd, burst_share=burst_share)
    grids = [simulate.grid_cell(LATTICES[0], (0, 0), BOX, rng) for _ in range(10)]
    trains = [simulate.bursty_spike_times(cell, day.time_s, day.xy_cm, rng, planted) for cell in grids]
    fits = [population.fit_dynamics(each, day.occupancy) for each in trains]
    assert 0.75 * gain_sd <= np.mean([each.gain_sd for each in fits]) <= gain_sd + 0.1
    # Heavy bursting is read up to a fifth too low, as `fit_dynamics` says.
    lowest = min(burst_share - 0.08, 0.8 * burst_share)
    assert lowest <= np.mean([each.burst_share for each in fits]) <= burst_share + 0.08
