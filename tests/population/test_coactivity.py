"""Pairs, the torus and decoding, against planted truth and brute force."""

from dataclasses import replace
from functools import cache

import coactive
import numpy as np
import pytest
from planted import session
from scipy.optimize import approx_fprime

from gridpipe._numerics.montecarlo import sequential_p_value
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population import decode_torus, find_torus, pair_test
from gridpipe.population.coactivity import embedding
from gridpipe.population.coactivity.activity import binned
from gridpipe.population.coactivity.agreement import agreement, align, distances
from gridpipe.space import Support


@cache
def running(cluster_share=0.0):
    day = session(0)
    return coactive.module(
        np.random.default_rng(1), 40, cluster_share=cluster_share, path=(day.time_s, day.xy_cm)
    )


def test_a_module_lies_on_a_torus_at_its_planted_phases():
    module = running()
    torus = find_torus(module.units, module.during)
    assert torus.p <= 0.01
    assert np.median(distances(align(torus.phases, module.phases), module.phases)) < 0.03
    assert torus.uniformity()[0] > 0.01


def test_a_cluster_is_found_in_the_phases_from_coactivity():
    module = running(0.5)
    p, clustered = find_torus(module.units, module.during).uniformity()
    assert p <= 0.01 and clustered


def test_a_module_that_moves_fast_gets_short_bins():
    module = coactive.module(np.random.default_rng(2), 40, rest=2, duration_s=600)
    torus = find_torus(module.units, module.during)
    assert torus.bin_s == 0.125 and torus.p <= 0.05


@pytest.mark.parametrize("kind", coactive.RIVALS)
def test_other_shapes_are_no_torus(kind):
    rival = coactive.rival(kind, np.random.default_rng(3), 30)
    assert find_torus(rival.units, rival.during).p > 0.05


def test_position_explains_all_coactivity_of_independent_cells():
    module = running()
    raw = pair_test(module.units, module.phases, module.during)
    left = pair_test(module.units, module.phases, module.during, beyond=session(0).trajectory)
    assert raw.r < -0.8 and raw.p == 0.001
    assert raw.r == pytest.approx(np.corrcoef(raw.distance, raw.coactivity)[0, 1])
    assert abs(left.r) < 0.1 and left.p > 0.01


def test_the_test_of_pairs_holds_its_level_when_phases_mean_nothing():
    module, rng = running(), np.random.default_rng(4)
    p = [
        pair_test(module.units[:10], rng.random((10, 2)), Support([0, 200]), draws=99, seed=seed).p
        for seed in range(100)
    ]
    assert np.mean(np.array(p) <= 0.1) < 0.2
    assert 0.4 < np.mean(p) < 0.6


def test_pairs_that_share_spikes_are_left_out():
    module = running()
    first = next(iter(module.spikes.values()))
    copied = replace(module, spikes=dict(list(module.spikes.items())[:6]) | {"copy": first[::2]})
    test = pair_test(copied.units, module.phases[[0, 1, 2, 3, 4, 5, 0]], module.during)
    assert len(test.distance) == 7 * 6 / 2 - 1 and test.distance.min() > 0


def test_correlations_use_only_the_time_in_which_both_cells_were_recorded():
    first, second = running().units[:2]
    partly = replace(second, support=Support([0, 400]))
    found = binned([first, partly], Support([0, 1000])).coarser(4).correlations()[0, 1]
    roots = [np.sqrt(np.histogram(unit.spikes_s, np.arange(0, 400.1, 0.5))[0]) for unit in (first, second)]
    assert found == pytest.approx(np.corrcoef(*roots)[0, 1], abs=0.02)


def test_decoding_follows_the_animal_and_each_cell_has_its_field_at_its_phase():
    rng = np.random.default_rng(5)
    day = session(0)
    module = coactive.module(rng, 40, scale_cm=60, path=(day.time_s, day.xy_cm))
    path = decode_torus(module.units, module.phases, module.during)
    xy_cm = np.column_stack([np.interp(path.time_s, day.time_s, axis) for axis in day.xy_cm.T])
    assert np.nanmedian(distances(path.places, xy_cm @ np.linalg.inv(module.lattice.basis_cm))) < 0.1
    peaks = np.array([np.unravel_index(np.nanargmax(each), each.shape) for each in path.tuning_hz])
    assert np.median(distances((peaks + 0.5) / 16, module.phases)) < 0.08


def test_every_symmetry_and_shift_is_undone_and_unrelated_phases_do_not_agree():
    rng = np.random.default_rng(6)
    phases = rng.random((30, 2))
    lattice = embedding.UNIT_LATTICE
    for turns in range(6):
        for mirror in (1, -1):
            z = (phases @ lattice.basis_cm @ [1, 1j * mirror]) * np.exp(1j * np.pi * turns / 3)
            moved = np.column_stack([z.real, z.imag]) @ np.linalg.inv(lattice.basis_cm) + rng.random(2)
            assert distances(align(moved % 1, phases), phases).max() < 1e-6
    assert np.mean([agreement(rng.random((30, 2)), phases, 99, 0).p <= 0.1 for _ in range(60)]) < 0.25


@pytest.mark.parametrize("floor", [None, 0.2])
def test_the_slopes_of_the_fit_are_those_of_its_error(floor):
    rng = np.random.default_rng(7)
    values = rng.normal(0, 0.2, (6, 6))
    data = embedding.Correlations.of(values + values.T, ~np.eye(6, dtype=bool))

    def at(x):
        return embedding.Embedding(x[:12].reshape(2, 6).T, x[12:18], x[18:24], floor and x[24])

    x = rng.random(25)
    (error,), (slopes,) = (embedding._on_plane if floor else embedding._on_torus)(x[None], [data])
    expected = approx_fprime(x, lambda x: data.squared_error(at(x).predicted), 1e-7)
    assert error == pytest.approx(data.squared_error(at(x).predicted))
    assert slopes == pytest.approx(expected, abs=1e-3)


def test_sequential_p_values_are_uniform_under_the_null():
    rng = np.random.default_rng(8)
    p = np.array([sequential_p_value(rng.random(), rng.random(199), 10) for _ in range(2000)])
    assert [np.mean(p <= level) for level in (0.01, 0.05, 0.5)] == pytest.approx([0.01, 0.05, 0.5], rel=0.45)


def test_too_little_data_and_wrong_arguments_are_named():
    module = running()
    with pytest.raises(AnalysisError, match="too few cells for a torus"):
        find_torus(module.units[:11], module.during)
    with pytest.raises(AnalysisError, match="too little time"):
        pair_test(module.units, module.phases, Support([0, 10]))
    with pytest.raises(InputError, match="finite"):
        find_torus(module.units, Support.everything())
    with pytest.raises(InputError, match="one row for each"):
        decode_torus(module.units, module.phases[:5], module.during)


def test_fragments_far_apart_are_counted_as_by_brute_force():
    units = running().units[:3]
    edges_s = np.sort(np.random.default_rng(0).uniform(0, 100, 600))
    activity = binned(units, Support([[-1e9, 1 - 1e9], *edges_s.reshape(-1, 2)]))
    for unit, counts in zip(units, activity.counts, strict=True):
        bins = np.floor((unit.spikes_s + 1e9) / activity.bin_s)
        assert counts.tolist() == (bins == activity.index[:, None]).sum(axis=1).tolist()
