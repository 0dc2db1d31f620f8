from contextlib import suppress

import numpy as np
import pytest
from planted import Track, recovered, session, track

from gridpipe import simulate
from gridpipe.errors import AnalysisError
from gridpipe.simulate.spiking import poisson_times
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice, rotation_matrix
from gridpipe.space.tracking import clean_positions
from gridpipe.tracks import controls
from gridpipe.tracks.fields import GAP_RATIOS, burst_centres_cm, burst_gaps_cm, field_centres_cm
from gridpipe.tracks.laps import Laps, find_runs
from gridpipe.tracks.relative import compare_phases
from gridpipe.tracks.slices import Slice, SliceFitter, three_peakiness

X_CM = np.arange(-399.0, 400, 2)
KNOWN = Slice(17, 100, (23, 41))


def gaussian_slice(x_cm, rng):
    return simulate.slice_cell(100, 17, (23, 41), 2 * np.abs(x_cm).max(), rng).rate_hz(
        np.column_stack([x_cm, 0 * x_cm])
    )


def test_frequencies_and_phases_are_those_of_the_direct_transform(rng):
    assert KNOWN.frequencies_per_cm == pytest.approx([0.00787504, 0.00337602, 0.01125106], abs=1e-8)
    assert KNOWN.phases_rad == pytest.approx([-0.04218, 2.97463, 2.93245], abs=1e-5)
    x_cm = np.arange(-20_000.0, 20_000, 4)
    waves = np.exp(-2j * np.pi * np.outer(KNOWN.frequencies_per_cm, x_cm)) @ gaussian_slice(x_cm, rng)
    assert np.angle(waves) == pytest.approx(KNOWN.phases_rad, abs=0.02)
    assert np.corrcoef(KNOWN.rate(X_CM), gaussian_slice(X_CM, rng))[0, 1] > 0.999


@pytest.mark.parametrize("angle_deg", [-17, 43, 77, 163, 197])
def test_folding_keeps_the_response(angle_deg):
    given = Slice(angle_deg, 100, (23, 41))
    folded = Slice.from_waves(given.frequencies_per_cm[:2], given.phases_rad[:2])
    assert (folded.angle_deg, folded.period_cm) == pytest.approx((17, 100))
    assert folded.rate(X_CM) == pytest.approx(given.rate(X_CM))


@pytest.mark.parametrize("method", ["global", "paper"])
def test_an_exact_slice_is_fitted_exactly_on_any_part_of_the_track(method):
    for x_cm in (X_CM, X_CM[60:]):
        fit = SliceFitter(x_cm, method=method)(3 * KNOWN.rate(x_cm) + 1)
        assert (fit.slice.angle_deg, fit.slice.period_cm, *fit.slice.phase_cm, fit.r) == pytest.approx(
            (17, 100, 23, 41, 1), abs=0.02
        )
        assert three_peakiness(x_cm, KNOWN.rate(x_cm), fit.slice) == pytest.approx(1, abs=1e-3)
        assert fit.rival_r < 0.95


def test_simulated_cells_are_recovered(rng):
    fitters, found = [SliceFitter(track().laps.x_cm, method=method) for method in ("global", "paper")], []
    for _ in range(200):
        (truth,), rates = track().module(1, rng)
        found.append([recovered(fitter.joint(rates)[0].slice, truth) for fitter in fitters])
    assert (np.mean(found, axis=0) >= [0.95, 0.9]).all()


def test_the_joint_fit_beats_single_fits_and_gives_relative_phases(rng):
    fitter, single, joint, errors = SliceFitter(track().laps.x_cm), [], [], []
    for _ in range(40):
        truths, rates = track().module(5, rng, height_cv=0.3)
        found = [fit.slice for fit in fitter.joint(rates)]
        single += [recovered(fitter.joint([rate])[0].slice, truths[0]) for rate in rates]
        joint.append(recovered(found[0], truths[0]))
        planted = [each.phase_cm for each in truths], Lattice.hexagonal(truths[0].period_cm)
        errors += [
            *compare_phases(
                [each.phase_cm for each in found], found[0].period_cm, *planted, guesses=1
            ).errors[1]
        ]
    assert np.mean(joint) > max(np.mean(single), 0.89)
    assert np.median(errors) <= 0.05


def test_random_guesses_get_the_same_twelve_symmetries(rng):
    unit, open_field = Lattice.hexagonal(1), Lattice.hexagonal(50, 20, 1.2)
    phases = simulate.uniform_phases(unit, 8, rng)
    measured_cm = phases @ np.linalg.inv(unit.basis_cm) @ open_field.basis_cm
    same = compare_phases(
        90 * phases @ np.diag([1, -1]) @ rotation_matrix(np.pi / 3) + 5, 90, measured_cm, open_field
    )
    assert same.errors == pytest.approx(0, abs=1e-9)
    guessed = compare_phases(
        rng.random((300, 2)) @ unit.basis_cm, 1, rng.random((300, 2)) @ unit.basis_cm, unit
    )
    assert np.median(guessed.errors[0]) == pytest.approx(0.14, abs=0.02)
    null = [
        compare_phases(
            simulate.uniform_phases(unit, 8, rng), 1, measured_cm, open_field, guesses=19, seed=seed
        ).p
        for seed in range(100)
    ]
    assert np.mean(np.array(null) <= 0.05) <= 0.1


@pytest.mark.parametrize("kind", ["gap_shuffled", "gap_randomized"])
@pytest.mark.slow
def test_controls_have_their_level_and_power(kind, rng):
    fitter, p = SliceFitter(track().laps.x_cm), []
    for seed in range(80):
        with suppress(AnalysisError):
            p.append(
                controls.control_test(fitter, track().random_fields(rng), kind, controls=19, seed=seed).p[0]
            )
    assert np.mean(np.array(p) <= 0.05) <= 0.12
    test = controls.control_test(
        fitter, track().rate(simulate.slice_cell(70, 17, (5, 9), 800, rng), rng), kind, controls=39
    )
    assert test.p[0] <= 0.05
    assert test.z[0] > 1.5


def test_gap_shuffling_keeps_the_gaps_and_the_rate(rng):
    rate = np.exp(-((X_CM[:, None] - [-301, -201, 49, 129, 299]) ** 2) / 200) @ [1, 2, 1.5, 1, 2]
    for control in controls.control_rates(rate, "gap_shuffled", 5, rng):
        assert sorted(np.diff(field_centres_cm(X_CM, control))) == [80, 100, 170, 250]
        assert control.sum() == pytest.approx(rate.sum())


def test_the_test_across_cells_is_students(rng):
    from scipy.stats import ttest_1samp

    z = rng.normal(0.5, 1, 12)
    assert controls.across_cells([*z, np.nan]) == pytest.approx((*ttest_1samp(z, 0), 12))


def test_bursts_and_their_gaps(rng):
    times_s = np.array([0, 0.04, 0.09, 1, 1.2, 1.4, 3, 3.01, 3.02, 3.03])
    assert burst_centres_cm(times_s, times_s * 100) == pytest.approx([13 / 3, 301.5])
    spikes = track().laps.spikes(
        track().spikes(simulate.slice_cell(80, 17, (0, 0), 800, rng, peak_hz=30), rng)
    )
    gaps = burst_gaps_cm(spikes, 40)[0] / 80
    assert np.median(np.abs(gaps[:, None] - GAP_RATIOS).min(axis=1)) < 0.12


@pytest.mark.parametrize(("length_cm", "virtual"), [(800, True), (120, True), (300, False)])
@pytest.mark.parametrize("angle_deg", [0, 25, 90])
def test_runs_are_found_on_real_and_virtual_tracks(length_cm, virtual, angle_deg, rng):
    time_s, x_cm = simulate.track_path(length_cm, 12, rng, virtual=virtual)
    xy_cm = (
        np.column_stack([x_cm, rng.normal(0, 0.3, x_cm.size)]) @ rotation_matrix(np.radians(angle_deg)) + 200
    )
    trajectory = clean_positions(time_s, xy_cm, Arena.track(length_cm))
    assert trajectory.xy_cm[:, 0] == pytest.approx(x_cm, abs=1.5)
    assert list(find_runs(trajectory, length_cm)[:, 2]) == ([1] * 12 if virtual else [1, -1] * 12)


def test_directions_are_kept_apart(rng):
    real = Track(length_cm=300, laps=10, virtual=False)
    spikes = poisson_times(20.0 * (np.diff(real.x_cm) < 0), real.time_s, rng)
    forth, back = (
        Laps(real.trajectory, 300, direction, part_cm=(-100, 60)).counts(spikes) for direction in (1, -1)
    )
    assert (forth.rate_hz().max(), back.rate_hz().mean(), *back.x_cm[[0, -1]]) == pytest.approx(
        (0, 20, -99, 59), abs=1
    )


def test_the_stable_block_the_errors_and_the_drift_follow_a_change(rng):
    early, late = (
        track().spikes(simulate.slice_cell(period_cm, 17, (0, 0), 800, rng), rng) for period_cm in (80, 100)
    )
    switch_s = track().time_s[track().laps.samples[10, 0]]
    counts, fitter = (
        track().laps.counts(np.append(early[early < switch_s], late[late > switch_s])),
        SliceFitter(track().laps.x_cm),
    )
    assert counts.stable_block(20)[0] == slice(10, 30)
    assert controls.drift(fitter, counts, 8)[[0, -1], 2] == pytest.approx([80, 100], rel=0.02)
    assert controls.drift(fitter, counts, 8, laps=slice(10, 30))[:, 2] == pytest.approx(100, rel=0.03)
    steady = [track().counts(Slice(17, 100, (0, 0)), rng) for _ in range(40)]
    found = [fitter(each.rate_hz()).slice for each in steady]
    errors = [controls.bootstrap_errors(fitter, steady[at], found[at], resamples=20)[0] for at in range(9)]
    assert np.median(errors) == pytest.approx(np.std([each.angle_deg for each in found]), rel=0.5)


def test_what_cannot_be_fitted_says_why():
    with pytest.raises(AnalysisError, match="fewer than three fields"):
        SliceFitter(X_CM)(np.exp(-((np.abs(X_CM) - 100) ** 2) / 200))
    time_s, xy_cm = session().time_s, session().xy_cm
    for xy, length_cm, reason in (
        (xy_cm, 800, "not a track"),
        (xy_cm, 150, "not a track"),
        (xy_cm[:, 0], 150, "not a track"),
        (xy_cm[:, 0], 400, "no complete lap"),
    ):
        with pytest.raises(AnalysisError, match=reason):
            find_runs(clean_positions(time_s, xy, Arena.track(length_cm)), length_cm)
