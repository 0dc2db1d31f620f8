"""Membership on realistic populations, whose truth is planted."""

from contextlib import suppress
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from planted import BOX, session

from gridpipe import cells, population, simulate
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.grouping.lattice_match import Maps
from gridpipe.population.grouping.membership import q_values
from gridpipe.space import Lattice

BIN_CM = 150 / 42
LATTICES = [Lattice.hexagonal(44, 8, 1.1, 20), Lattice.hexagonal(62, 36, 1.3, 60), Lattice.hexagonal(88, 14)]


def own_lattice(rate_map):
    with suppress(AnalysisError):
        return cells.fit_lattice(rate_map, BIN_CM).lattice


def record(plans, n_others, seed, **sorting):
    rng, day = np.random.default_rng(seed), session()
    units = simulate.record_units(
        simulate.plant_cells(BOX, plans, n_others, rng), day.time_s, day.xy_cm, rng, **sorting
    )
    maps = np.array([day.occupancy.rate_map(unit.spike_times_s) for unit in units])
    own = np.array([own_lattice(each) for each in maps])
    return SimpleNamespace(maps=maps, own=own, planted=np.array([unit.truth.module for unit in units]))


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
    rule = population.Admission(found.lattices, found.min_scores)
    np.testing.assert_array_equal(rule.labels(animal().maps, BIN_CM, list(animal().own)), found.labels)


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
