from dataclasses import replace

import numpy as np
import pytest
from planted import parallel_slices, track

from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.lattice import Lattice, rotation_matrix
from gridpipe.tracks import controls
from gridpipe.tracks.drifting import module_drift
from gridpipe.tracks.information import phase_information
from gridpipe.tracks.laps import LapCounts
from gridpipe.tracks.parallel import common_block, parallel_test
from gridpipe.tracks.relative import compare_phases, phases_like
from gridpipe.tracks.selection import TrackCandidate, rate_entropy, select_cells, short_interval_share
from gridpipe.tracks.slices import Slice, SliceFitter

X_CM = np.arange(-399.0, 400, 2)
UNIT = Lattice.hexagonal(1)


def bumps(centres_cm):
    return np.exp(-((X_CM[:, None] - centres_cm) ** 2) / 450).sum(axis=1)


def test_even_fields_between_bins_are_their_own_controls(rng):
    rate = 1 + 5 * bumps(np.arange(-410.3, 420, 87.7))
    assert controls.rebuilt_rate(rate) == pytest.approx(rate, abs=1e-3)
    assert controls.control_rates(rate, "gap_shuffled", 5, rng) == pytest.approx(
        np.tile(rate, (5, 1)), abs=1e-3
    )


@pytest.mark.slow
def test_even_fields_do_not_beat_their_controls(rng):
    fitter = SliceFitter(track().laps.x_cm)
    rates = [track().regular_fields(rng, peak_hz=peak_hz) for peak_hz in (2, 10) * 12]
    tests = [controls.control_test(fitter, rate, "gap_shuffled", controls=19) for rate in rates]
    assert np.mean([test.p[0] <= 0.05 for test in tests]) <= 0.125


def test_the_pooled_test_has_its_level_and_power_on_skewed_scores(rng):
    def rejected(shift):
        scores = -rng.lognormal(size=(6, 20, 2))
        tests = [controls.ControlTest(each[0] * shift, each[1:]) for each in scores]
        # Both directions of a cell are the same, and must not count twice.
        return controls.pooled_p([[test, test] for test in tests], draws=99)[0] <= 0.05

    assert np.mean([rejected(1) for _ in range(300)]) <= 0.08
    assert np.mean([rejected(0.1) for _ in range(30)]) >= 0.9
    assert np.isnan(controls.pooled_p([[controls.ControlTest(np.ones(2), np.ones((5, 2)))]])).all()


def test_errors_hold_the_truth_with_uneven_fields(rng):
    fitter, held = SliceFitter(track().laps.x_cm), []
    for _ in range(40):
        (truth,) = parallel_slices(1, rng)
        counts = track().counts(truth, rng, height_cv=0.3)
        found = fitter.joint([counts.rate_hz()])[0].slice
        off = np.abs([found.angle_deg - truth.angle_deg, found.period_cm - truth.period_cm])
        held.append(off <= controls.bootstrap_errors(fitter, counts, found, resamples=15)[:2])
    assert 0.5 <= np.mean(held) <= 0.85


def test_clustered_phases_alone_do_not_match(rng):
    p = [
        compare_phases(
            rng.normal(0, 0.1, (6, 2)), 1, rng.normal(0, 0.1, (6, 2)), UNIT, guesses=19, seed=seed
        ).p
        for seed in range(100)
    ]
    assert np.mean(np.array(p) <= 0.05) <= 0.1


def test_few_cells_get_an_exact_p_or_none(rng):
    phases = rng.normal(0, 0.15, (4, 2))
    same = compare_phases(phases, 1, phases @ rotation_matrix(np.pi / 3), UNIT)
    assert same.p == pytest.approx(1 / 24)
    assert same.open_field == pytest.approx(phases)
    assert np.isnan(compare_phases(phases[:3], 1, phases[:3], UNIT).p).all()


def test_slices_tell_more_than_correlations_and_nothing_of_unrelated_phases(rng):
    phases, other = rng.random((2, 12, 2)) @ UNIT.basis_cm
    rates = [Slice(17, 100, tuple(100 * each)).rate(X_CM) for each in phases]
    related = phase_information(phases, 1, phases, UNIT, rates)
    assert related.slice_bits > 1.3 * related.correlation_bits > 0.5
    assert phase_information(phases, 1, other, UNIT, rates).slice_bits == pytest.approx(0, abs=0.4)
    with pytest.raises(AnalysisError, match="fewer than five"):
        phase_information(phases[:4], 1, phases[:4], UNIT, rates[:4])


def test_a_slice_that_is_not_parallel_is_found(rng):
    fitter = SliceFitter(track().laps.x_cm)
    truths = [Slice(12, 90, (10 * cell, 25 * cell)) for cell in range(4)]
    counts = [track().counts(each, rng, height_cv=0.2) for each in truths]
    assert parallel_test(fitter, counts, resamples=19).p > 0.05
    counts[0] = track().counts(replace(truths[0], period_cm=105), rng, height_cv=0.2)
    test = parallel_test(fitter, counts, resamples=19)
    assert test.p <= 0.05
    assert test.single_periods_cm == pytest.approx([105, 90, 90, 90], rel=0.04)


def test_the_common_block_is_the_best_on_average_among_recorded_laps(rng):
    counts = [LapCounts(X_CM, rng.random((12, X_CM.size)), np.ones((12, X_CM.size))) for _ in range(3)]
    means = [sum(np.corrcoef(each.spikes[at : at + 4]).sum() for each in counts) for at in range(9)]
    assert common_block(counts, 4) == (slice(np.argmax(means), np.argmax(means) + 4), [0, 1, 2])
    assert common_block(counts, 4, [slice(0, 12), slice(3, 12), slice(0, 7)]) == (slice(3, 7), [0, 1, 2])
    assert common_block(counts, 0, [slice(0, 2), slice(3, 12), slice(0, 12)]) == (slice(3, 12), [1, 2])
    with pytest.raises(AnalysisError, match="no two cells"):
        common_block(counts, 4, [slice(0, 4), slice(4, 8), slice(8, 12)])


def test_a_module_that_drifts_as_one_keeps_its_relative_phases(rng):
    fitter = SliceFitter(track().laps.x_cm)
    truths = [Slice(12, 90, (10 * cell, 25 * cell)) for cell in range(4)]
    moves_cm = np.outer(np.linspace(0, 1, 30), [27, 0])
    counts = [track().laps.counts(track().drifting_spikes(each, moves_cm, rng)) for each in truths]
    drift = module_drift(fitter, counts, truths, 5, laps=slice(5, 30))
    assert drift.middle_laps[[0, -1]].tolist() == [8, 28]
    assert UNIT.wrap(drift.phases[-1] - drift.phases[0]).mean(axis=0) == pytest.approx([0.2, 0], abs=0.04)
    assert np.median(drift.relative_moves) < 0.04
    assert drift.r.mean() > drift.turned_r[..., 0].mean() > drift.turned_r[..., 1].mean()
    assert drift.r[-1].mean() > drift.fixed_r[-1].mean() + 0.2


def test_a_window_with_another_solution_has_no_relative_phases(rng):
    truths = [Slice(12, 90, (10 * cell, 25 * cell)) for cell in range(3)]
    counts = [track().counts(each, rng) for each in truths]
    rivals = [replace(each, period_cm=135) for each in truths]
    drift = module_drift(SliceFitter(track().laps.x_cm), counts, rivals, 20)
    assert drift.periods_cm == pytest.approx(90, rel=0.03)
    assert np.isnan(drift.relative_moves).all()
    assert np.isnan(drift.phases).all()


@pytest.mark.parametrize(("angle_deg", "beyond_deg"), [(0.5, -0.5), (29.5, 30.5)])
def test_phases_are_followed_across_a_fold(angle_deg, beyond_deg):
    reference = [Slice(angle_deg, 100, phase_cm) for phase_cm in ((5, 20), (-30, 10), (15, -25))]
    turned = [replace(each, angle_deg=beyond_deg) for each in reference]
    folded = [Slice.from_waves(each.frequencies_per_cm[:2], each.phases_rad[:2]) for each in turned]
    assert phases_like(folded, reference) == pytest.approx(
        np.array([each.phase_cm for each in reference]) / 100
    )


def test_a_fit_at_a_limit_is_flagged():
    rate = Slice(17, 100, (23, 41)).rate(X_CM)
    assert not SliceFitter(X_CM)(rate).at_limit
    assert SliceFitter(X_CM, max_period_cm=97)(rate).at_limit
    assert SliceFitter(X_CM, min_period_cm=103)(rate).at_limit


def test_each_criterion_gives_its_reason():
    assert short_interval_share([1, 0, 0.0005, 2]) == 0.25
    assert rate_entropy([3, 3, 0, 0]) == pytest.approx(0.5)
    good = TrackCandidate("a", bumps([-200, 0, 90]), 0.6, 0.0)
    changes = [{"stability": 0.5}, {}, {"short_share": 0.003}, {"is_grid": False}, {"stability": np.nan}]
    reasons = select_cells([replace(good, **each) for each in (*changes, {"rate_hz": good.rate_hz + 3})])
    assert reasons[1] == ""
    for reason, word in zip(reasons, ("like a", "", "1 ms", "grid", "unstable", "background"), strict=True):
        assert word in reason


@pytest.mark.parametrize("period_cm", [0, -50, np.nan, np.inf])
def test_a_bad_period_is_refused(period_cm):
    with pytest.raises(InputError, match="period_cm"):
        compare_phases(np.eye(2), period_cm, np.eye(2), UNIT)


@pytest.mark.parametrize("resamples", [-1, 2.5, np.nan])
def test_a_bad_number_of_resamples_is_refused(resamples):
    counts = LapCounts(X_CM, np.ones((4, X_CM.size)), np.ones((4, X_CM.size)))
    with pytest.raises(InputError, match="resamples"):
        controls.bootstrap_errors(SliceFitter(X_CM), counts, Slice(17, 100, (0, 0)), resamples=resamples)
