from dataclasses import replace
from functools import partial

import anatomies as planted
import numpy as np
import pytest
from anatomies import LATTICE

from gridpipe.errors import InputError
from gridpipe.population.uniformity.anatomy import Anatomy, anatomy_tests, tissue_profile
from gridpipe.population.uniformity.blocks import BlockTest, block_test, probe_test
from gridpipe.population.uniformity.controls import grouped_l_test
from gridpipe.population.uniformity.verdict import Evidence, reach_verdict

PASSED = dict.fromkeys(("l_p", "l_p_selection", "l_p_unique", "l_p_holm"), 0.01)


def robust_share(draw, rng, modules):
    verdicts = [planted.assessment_of(draw(rng), rng, 39).verdict for _ in range(modules)]
    return np.mean([each.keyword == "robust" for each in verdicts])


@pytest.mark.parametrize(
    "draw",
    [
        partial(planted.by_tetrode, sd=0.1, tetrodes=8),
        partial(planted.patches, size_um=300, sd=0.1, shanks=1),
        partial(planted.wandering, length_scale_um=1000, shanks=1),
        partial(planted.by_session, sd=0.1, sessions=3),
    ],
)
@pytest.mark.slow
def test_phases_that_follow_blocks_are_rarely_robust(draw, rng):
    assert robust_share(draw, rng, 80) <= 0.12


@pytest.mark.parametrize("layout", [{"tetrodes": 8, "sessions": 3}, {"shanks": 1}, {"shanks": 4}])
@pytest.mark.slow
def test_a_cluster_that_ignores_the_blocks_is_robust(layout, rng):
    assert robust_share(partial(planted.cluster, **layout), rng, 30) >= 0.8


def test_two_tight_blocks_have_the_closed_form(rng):
    """With all pairs at the distance d, p is the share of the torus that lies closer, for a small d."""
    phases = np.repeat([[0, 0], [0.12, 0]], 20, axis=0)
    groups = np.repeat(["a", "b"], 20)
    test = block_test(phases, LATTICE, groups, simulations=4999)
    extreme = np.sqrt(LATTICE.area_cm2 / np.pi) - 0.12
    distances = np.linalg.norm(LATTICE.wrap(rng.random((100_000, 2)) @ LATTICE.basis_cm), axis=1)
    # Blocks that lie far apart are as extreme, the other way.
    far = np.mean(np.minimum(distances, LATTICE.inscribed_radius_cm) >= extreme)
    assert test.p == pytest.approx(np.pi * 0.12**2 / LATTICE.area_cm2 + far, abs=0.02)
    assert grouped_l_test(phases, LATTICE, groups, within=False, simulations=4999)[0] == test.p


def verdict_with(sample, rng, **anatomy):
    return planted.assessment_of(replace(sample, anatomy=replace(sample.anatomy, **anatomy)), rng).verdict


@pytest.mark.parametrize(
    ("anatomy", "keyword", "words"),
    [
        ({}, "robust", "anatomy was not checked"),
        ({"tetrodes": ["1"] * 50}, "explained", "only 1 tetrode, so the question is open"),
        ({"tetrodes": ["1", "2", "3"] * 16 + ["1", "2"]}, None, "only 3 tetrodes, so the question"),
        ({"tetrodes": ["1"] * 3 + [""] * 47}, "robust", "known for only 3 cells"),
        ({"tetrodes": list("123456") * 5 + [""] * 20}, "robust", "only 30 of 50 cells"),
        ({"shanks": ["0"] * 50, "tetrodes": ["0"] * 50}, "robust", "anatomy was not checked"),
        ({"depths_um": np.linspace(0, 80, 50)}, "explained", "only 1 block of tissue"),
        ({"depths_um": np.linspace(0, 2000, 50)}, "robust", "but the selection"),
        ({"shanks": list("01234") * 10}, "robust", "but the selection"),
    ],
)
def test_partial_anatomy_is_named_in_the_first_sentence(anatomy, keyword, words, rng):
    verdict = verdict_with(planted.cluster(rng), rng, **anatomy)
    assert keyword in (None, verdict.keyword)
    assert words in verdict.text.split(". ")[0]


def test_the_probe_test_ignores_order_and_the_origin_of_depth(rng):
    sample = planted.patches(rng, 100, 0.1, shanks=1)
    shanks, depths_um, order = sample.anatomy.shanks, sample.anatomy.depths_um, rng.permutation(50)
    plain = probe_test(sample.phases, LATTICE, shanks, depths_um, simulations=99)
    assert plain.dependence_p == 0.01
    assert probe_test(sample.phases[order], LATTICE, shanks, depths_um[order] - 5000, simulations=99) == plain


def test_the_profile_averages_the_pairs_of_each_class():
    anatomy = Anatomy([""] * 4, ["a", "a", "a", "b"], [0, 30, 150, 0])
    profile = tissue_profile([[0, 0], [0.1, 0], [0.3, 0], [0.4, 0]], LATTICE, anatomy)
    assert profile.labels == ["0-50", "100-200", "other shank"]
    assert profile.mean_cm == pytest.approx([0.1, 0.25, 0.8 / 3])


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_tiny_modules_give_a_reason(n, rng):
    sample = planted.sites(rng, n, tetrodes=2, shanks=1)
    tests = anatomy_tests(sample.phases, LATTICE, sample.anatomy, simulations=19)
    assert all(np.isnan(each.p) == (each.status != "ok") for each in (tests.tetrodes, tests.probe))
    with pytest.raises(InputError, match="for each of"):
        anatomy_tests(np.zeros((9, 2)), LATTICE, sample.anatomy)


def sessions(effective, dependence_p):
    return BlockTest(p=0.4, dependence_p=dependence_p, n_cells=30, n_blocks=6, effective_blocks=effective)


@pytest.mark.parametrize(
    ("changes", "keyword", "words"),
    [
        ({}, "robust", "clustered"),
        ({"l_p_selection": 0.3}, "explained", "selection"),
        ({"l_p_unique": 0.3}, "explained", "twice"),
        ({"l_p_unique": np.nan, "n_unique": 3}, "too_few", "Too few distinct cells"),
        ({"l_p_selection": np.nan}, "robust", "the selection of cells was not checked"),
        ({"sessions": sessions(5, 0.01)}, "explained", "session share"),
        ({"sessions": sessions(5, 0.6)}, "robust", "clustered"),
        ({"sessions": sessions(2, 0.6)}, "explained", "question is open"),
        ({"sessions": sessions(1.2, 0.6)}, "robust", "clustered"),
        ({"clustered": False}, "regular", "evenly"),
        ({"l_p": 0.4}, "no_evidence", "90%"),
        ({"l_p": 0.4, "power": 0.2}, "too_few", "Too few"),
        ({"l_p": 1.0, "power": np.nan}, "too_few", "to tell"),
        ({"l_p": np.nan}, "too_few", "Too few"),
    ],
)
def test_verdicts(changes, keyword, words):
    verdict = reach_verdict(Evidence(**{"n_cells": 30, "n_unique": 30, "power": 0.9} | PASSED | changes))
    assert verdict.keyword == keyword
    assert words in verdict.text


@pytest.mark.parametrize(
    ("changes", "keyword", "words"),
    [
        ({"unique_clustered": True, "l_p_unique_holm": 0.04}, "robust", "clustered"),
        ({"unique_clustered": False}, "explained", "the distinct cells depart the opposite way"),
        ({"l_p_unique_holm": 0.16}, "explained", "p = 0.16 allowing for both"),
        ({"l_p": 0.5}, "no_evidence", "with 10 distinct cells"),
        ({"l_p": 0.1, "least_p": 0.1}, "too_few", "raise ltests.simulations"),
        ({"l_p": 0.05, "least_p": 0.05, "l_p_holm": 0.1}, "explained", "raise ltests.simulations"),
    ],
)
def test_verdicts_with_repeats_or_few_simulations(changes, keyword, words):
    verdict = reach_verdict(Evidence(**{"n_cells": 30, "n_unique": 10, "power": 0.9} | PASSED | changes))
    assert verdict.keyword == keyword
    assert words in verdict.text
