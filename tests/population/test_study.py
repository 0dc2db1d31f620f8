"""The statistics of a whole study, against planted truth and other implementations."""

from functools import partial

import anatomies
import numpy as np
import pooled
import pytest
from scipy import stats

from gridpipe.population.study.groups import compare_groups
from gridpipe.population.study.lattices import common_band, common_offset_p, scale_ratio
from gridpipe.population.study.pooling import common_structure


def test_a_modules_statistic_is_its_structure_factor_less_one(rng, monkeypatch):
    monkeypatch.setattr(anatomies, "MEASUREMENT_SD", 0)
    sample = anatomies.cluster(rng, n=9)
    basis = anatomies.LATTICE.basis_cm
    waves = 2 * np.pi * np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]) @ np.linalg.inv(basis).T
    shortest = waves[np.argsort(np.hypot(*waves.T))[1:7]]
    expected = np.mean(np.abs(np.exp(1j * sample.phases @ shortest.T).sum(axis=0)) ** 2) / 9 - 1
    assert pooled.module_of(sample, "rat", rng).evidence.plain[0] == pytest.approx(expected, abs=1e-4)


def test_small_modules_show_together_what_none_shows_alone_and_the_stated_power_is_true(rng):
    found = [pooled.study_of(partial(anatomies.cluster, n=8), 8, rng) for _ in range(30)]
    assert np.mean([each.verdict == "robust" for each in found]) >= 0.9
    pairs = [pooled.study_of(partial(anatomies.cluster, n=8), 2, rng) for _ in range(100)]
    assert np.mean([each.p <= 0.05 for each in pairs]) == pytest.approx(
        np.mean([each.power for each in pairs]), abs=0.13
    )


def test_shared_tetrodes_fool_the_plain_test_only(rng):
    draw = partial(anatomies.by_tetrode, sd=0.15, n=10, tetrodes=5)
    found = [pooled.study_of(draw, 10, rng) for _ in range(60)]
    assert np.mean([each.p_plain <= 0.05 for each in found]) > 0.75
    assert np.mean([each.p <= 0.05 for each in found]) <= 0.12
    assert np.mean([each.verdict == "explained" for each in found]) > 0.7


def test_the_verdict_names_the_animal_that_carries_it(rng):
    modules = [pooled.module_of(anatomies.sites(rng, n=8), f"rat{number}", rng) for number in range(5)]
    found = pooled.verdict_of([*modules, pooled.module_of(anatomies.cluster(rng, n=80), "odd", rng)])
    assert (found.verdict, found.strongest_animal) == ("robust", "odd")
    assert "rests on animal odd" in found.verdict_text


def test_the_mean_curves_leave_the_range_of_chance_for_clusters_only(rng):
    def outside(draw):
        found = common_structure([pooled.module_of(draw(rng, n=20), "rat", rng) for _ in range(10)])
        observed, _, high = found.l_minus_r
        return np.mean(observed > high), found.g[0, 8:].mean()

    assert outside(anatomies.cluster)[0] > 0.8
    assert outside(anatomies.sites) == pytest.approx((0, 1), abs=0.2)


def test_an_effect_has_welchs_interval_and_the_exact_p_value(rng):
    first, second = rng.normal(0, 1, (5, 1)), rng.normal(1.5, 1, (5, 1))
    (found,) = compare_groups(first, second, rng)
    interval = stats.ttest_ind(second[:, 0], first[:, 0], equal_var=False).confidence_interval()
    exact = stats.permutation_test(
        (first[:, 0], second[:, 0]),
        lambda a, b: stats.ttest_ind(a, b, equal_var=False).pvalue,
        alternative="less",
    )
    assert (found.low, found.high) == pytest.approx(interval)
    assert found.p == pytest.approx(exact.pvalue)


def test_equal_groups_seldom_differ_and_wider_grids_are_found(rng):
    def compared(scale_cm):
        groups = (pooled.measures(pooled.cell_counts(6, rng), rng, each) for each in (45, scale_cm))
        return compare_groups(*groups, rng)

    assert np.mean([min(each.p for each in compared(45)) <= 0.05 for _ in range(200)]) <= 0.08
    assert np.mean([compared(54)[0].p <= 0.05 for _ in range(30)]) >= 0.8


def test_small_groups_say_what_they_cannot_show(rng):
    values = rng.normal(size=(3, 1))
    assert compare_groups(values, values + 100, rng)[0].p == pytest.approx(0.1)
    assert compare_groups(values, values + 100, rng)[0].least_p == pytest.approx(0.1)
    (alone,) = compare_groups(values, values[:1], rng)
    assert np.isnan(alone.p) and "two animals" in alone.status


def test_no_p_falls_under_the_floor_when_animals_lack_a_measure(rng):
    first, second = rng.normal(size=(6, 2)), 100 + rng.normal(size=(3, 2))
    first[3:, 0] = np.nan
    sparse, _ = compare_groups(first, second, rng)
    # Of the 84 deals, the true one and its mirror image put the two measured triples apart.
    assert sparse.least_p == pytest.approx(2 / 84) == sparse.p_uncorrected


def test_the_interval_of_a_ratio_of_scales_holds(rng):
    def holds():
        logs = [rng.normal(np.log(scale_cm), 0.04, n) for scale_cm, n in ((40, 4), (60, 9), (90, 12))]
        found = scale_ratio(
            [np.exp(each.mean()) for each in logs], [stats.sem(each) ** 2 for each in logs], [4, 9, 12]
        )
        return found.low < 1.5 < found.high

    assert 0.91 < np.mean([holds() for _ in range(300)]) < 0.98


def test_offsets_from_the_walls_must_be_alike_and_not_merely_average_seven_degrees(rng):
    def p(turns_deg):
        axes_deg = [np.array([[0, 60, 120]] * 2) + each for each in turns_deg]
        return common_offset_p(axes_deg, np.array([0, 90]), rng)

    assert p(rng.choice([-1, 1], 8) * rng.normal(7.5, 1, 8)) < 0.01
    assert np.mean([p(rng.uniform(0, 60, 8)) <= 0.05 for _ in range(30)]) <= 0.15


def test_bands_at_a_common_angle_are_found(rng):
    angles_deg = rng.normal(0, 5, (12, 1)) + np.array([0, 60, 120])
    angle_deg, p = common_band(angles_deg, [0] * 12, rng)
    assert angle_deg < 8 and p < 0.001
    assert (
        np.mean([common_band(angles_deg, rng.integers(3, size=12), rng)[1] <= 0.05 for _ in range(60)]) < 0.12
    )
