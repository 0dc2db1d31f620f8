import numpy as np
import pandas as pd
import pytest
import twins
from planted import session, varied_cell

from gridpipe import simulate
from gridpipe._papers import spike_experiments as experiments
from gridpipe.cells import local_scores
from gridpipe.cells.lattice_fit import fit_lattice
from gridpipe.cells.lattice_shells import LatticeShell
from gridpipe.cells.local_scores import Epoch, LocalMeans
from gridpipe.cells.spike_scores import find_spacing, mean_orientation_deg, score_spikes, shuffle_p
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.lattice import Lattice, rotation_matrix


def test_the_published_cell(data):
    xy_cm = pd.read_csv(data / "sargolini2006/11016-31010502_T6C3_spike_positions.csv")[
        ["x_cm", "y_cm"]
    ].to_numpy()
    found = score_spikes(xy_cm, 36.202)
    assert (round(found.psi, 5), round(found.orientation_deg, 2)) == (0.23818, 21.97)
    assert found.scores == pytest.approx(twins.spike_scores(xy_cm, 36.202)[0], abs=1e-10)
    assert 34 < score_spikes(xy_cm).shell_cm < 38


@pytest.mark.parametrize(("shell_cm", "symmetry"), [(30, 6), (20, 4), (15, 2), (1.5, 6), (100, 6)])
def test_every_spike_equals_brute_force(shell_cm, symmetry, rng):
    xy_cm, reference_cm = experiments.grid_spikes(rng, 500, background=0.3), experiments.grid_spikes(rng, 300)
    for others in (None, reference_cm):
        found = score_spikes(xy_cm, shell_cm, symmetry=symmetry, reference_cm=others)
        np.testing.assert_allclose(
            [found.scores, found.orientations_deg],
            twins.spike_scores(xy_cm, shell_cm, symmetry, others),
            atol=1e-8,
        )


@pytest.mark.parametrize("far_cm", [50, 1e5])
def test_crowded_tiles_and_tiles_wider_than_the_shell_equal_brute_force(far_cm, rng):
    xy_cm = np.vstack([rng.uniform(0, 12, (900, 2)), [[far_cm, far_cm]]])
    found = score_spikes(xy_cm, 6)
    np.testing.assert_allclose(
        [found.scores, found.orientations_deg], twins.spike_scores(xy_cm, 6), atol=1e-8
    )


def test_a_merged_spike_counts_as_often_as_it_was_fired(rng):
    places_cm = np.unique(rng.integers(30, size=(200, 2)), axis=0) * 2.1
    xy_cm = np.repeat(places_cm, rng.integers(1, 6, len(places_cm)), axis=0)
    merged = score_spikes(xy_cm, 20, exact=False)
    assert merged.scores == pytest.approx(twins.spike_scores(xy_cm, 20)[0], abs=1e-8)


def test_the_shell_includes_its_bounds():
    ring = np.exp(1j * np.pi / 3 * np.arange(6))
    points = np.concatenate([[0], 5 * ring, 7 * ring])
    for kept in (points[:7], points[[0, *range(7, 13)]]):
        assert score_spikes(
            [[0, 0]], 6, reference_cm=np.tile(np.column_stack([kept.real, kept.imag]), (2, 1))
        ).psi == pytest.approx(1)


def test_scores_ignore_order_origin_rotation_and_unit(rng):
    xy_cm, order = experiments.grid_spikes(rng), rng.permutation(2000)
    plain, moved = (
        score_spikes(xy_cm, 30),
        score_spikes(xy_cm[order] @ rotation_matrix(np.radians(29)) / 100 + 7, 0.3),
    )
    assert moved.scores == pytest.approx(plain.scores[order], abs=1e-8)
    assert (moved.orientation_deg - plain.orientation_deg) % 60 == pytest.approx(29)
    assert abs(mean_orientation_deg([29, -29, np.nan])) == pytest.approx(30)


def test_merging_spikes_changes_the_score_little(rng):
    xy_cm = experiments.grid_spikes(rng, 12_000, background=0.2)
    assert score_spikes(xy_cm, 30, exact=False).psi == pytest.approx(score_spikes(xy_cm, 30).psi, abs=0.005)
    assert find_spacing(xy_cm)[0] == pytest.approx(twins.spike_spacing(xy_cm[:4000]), abs=0.5)


def test_auto_does_not_fall_for_a_missing_first_peak(rng):
    centres_cm = Lattice.hexagonal(30).points_cm(70)
    sharp = rng.choice(centres_cm, 600) + rng.normal(0, 0.01, (600, 2))
    assert find_spacing(centres_cm + rng.normal(0, 0.3, centres_cm.shape)) == (
        pytest.approx(30, abs=0.5),
        "other_peak",
    )
    assert find_spacing(centres_cm, "second_peak")[0] > 50
    assert find_spacing(sharp)[0] == pytest.approx(30, abs=0.5)
    assert find_spacing(experiments.grid_spikes(rng, background=0.6))[0] == pytest.approx(30, abs=3)


def test_auto_finds_large_stretched_grids_beside_a_favourite_corner(rng):
    day, errors = session(), []
    for scale_cm in np.linspace(40, 105, 20):
        lattice = Lattice.hexagonal(scale_cm, rng.uniform(0, 60), 1.2, rng.uniform(0, 180))
        spikes_s = day.spikes(varied_cell(lattice, rng.uniform(0, 100, 2), rng), rng)
        xy_cm = day.trajectory.spike_positions(spikes_s)[1]
        corner_cm = 75 - np.abs(rng.normal(0, 10, (len(xy_cm) // 3, 2)))
        errors.append(find_spacing(np.vstack([xy_cm, corner_cm]), side_cm=150)[0] / lattice.scale_cm - 1)
    assert np.sum(np.abs(errors) < 0.15) >= 19


def test_each_shuffle_fits_its_own_lattice(rng):
    day, lattice = session(duration_s=400), Lattice.hexagonal(45)
    spikes_s = day.spikes(varied_cell(lattice, (0, 0), rng), rng)
    bins, scales_cm = day.occupancy, []

    def refit_cm(rate_hz):
        scales_cm.append(LatticeShell(np.nan, bins).refit_cm(rate_hz))
        return scales_cm[-1]

    assert shuffle_p(day.occupancy, spikes_s, refit_cm, shuffles=19) == 0.05
    rate_hz = day.occupancy.rate_map(spikes_s)
    fit = fit_lattice(rate_hz, bins.bin_cm, smoothing_cm=bins.smoothing_cm, time_s=bins.time_s)
    assert scales_cm[0] == fit.lattice.scale_cm
    assert len(set(scales_cm)) == 20
    in_module = LatticeShell(np.nan, bins, others=[Lattice.hexagonal(48)] * 2)
    assert in_module.refit_cm(rate_hz) == pytest.approx((2 * 48 + scales_cm[0]) / 3, abs=0.2)


def test_spikes_with_no_score_do_not_blank_a_pool():
    epochs = [Epoch("dark", 0, 10)]
    parts = [local_scores.onset_means([1.0], [score], [np.nan], epochs) for score in (0.4, np.nan)]
    assert LocalMeans.pool(parts).psi.item() == 0.4


def test_other_symmetries_find_squares_and_bands(rng):
    squares = np.round(rng.uniform(-2.5, 2.5, (2000, 2))) * 25 + rng.normal(0, 3, (2000, 2))
    bands = np.column_stack([squares[:, 0], rng.uniform(-60, 60, 2000)])
    assert score_spikes(squares, symmetry=4).psi > 0.3 > 0.1 > score_spikes(squares).psi
    assert score_spikes(bands, 12.5, symmetry=2).psi > 0.6


def test_the_papers_experiments(rng):
    scores = {kind: experiments.decay(kind, rng, 5) for kind in experiments.DISTORTIONS}
    for each in scores.values():
        assert each[0, :, 0].mean() > 0.35 > 0.12 > each[..., 0].mean(axis=1)[-3:].min()
    assert np.corrcoef(scores["noise"].reshape(-1, 2).T)[0, 1] >= 0.8
    strips = np.nanmean(
        [experiments.strips(experiments.east_defect(rng), (6, 1)).psi[0] for _ in range(5)], axis=0
    )
    assert strips[:2].mean() > 3 * strips[-2:].mean()
    drift_deg = experiments.strips(experiments.orientation_drift(rng), (1, 6)).orientation_deg.ravel()
    assert np.polyfit(np.linspace(-50, 50, 13)[1::2], drift_deg, 1)[0] == pytest.approx(0.2, abs=0.06)
    assert score_spikes(experiments.turned(rng, 10)).orientation_deg == pytest.approx(10, abs=1)
    at_s, psi = experiments.filtered(experiments.switching_spikes(rng)[1])
    assert psi[at_s > 1050].min() > psi[at_s < 950].max()


@pytest.mark.slow
def test_shuffles_have_their_level_and_power(rng):
    day = session(duration_s=400)
    null = [
        shuffle_p(day.occupancy, day.spikes(simulate.untuned_cell(0.6), rng), shuffles=19, seed=seed)
        for seed in range(120)
    ]
    assert np.mean(np.array(null) <= 0.05) <= 0.1
    assert (
        shuffle_p(
            day.occupancy, day.spikes(varied_cell(Lattice.hexagonal(45), (0, 0), rng), rng), shuffles=19
        )
        == 0.05
    )


def test_local_means_by_hand():
    xy_cm, times_s, scores, angles = (
        [[-40, -40], [-30, -10], [40, 40]],
        [1.0, 12.0, 21.0],
        [0.2, 0.4, 0.9],
        [29, -29, 5],
    )
    tiles = local_scores.tile_means(xy_cm, scores, angles, experiments.BOX, (2, 2))
    np.testing.assert_allclose(tiles.psi, [[0.3, np.nan], [np.nan, 0.9]])
    assert abs(tiles.orientation_deg[0, 0]) == pytest.approx(30)
    assert local_scores.region_means(
        xy_cm, scores, angles, [[[30, 30], [50, 30], [40, 50]]]
    ).psi == pytest.approx([0.9])
    epochs = [Epoch("light", 0, 15), Epoch("dark", 15, 20), Epoch("light", 20, 30)]
    np.testing.assert_allclose(local_scores.epoch_means(times_s, scores, angles, epochs).psi, [np.nan, 0.5])
    np.testing.assert_allclose(local_scores.onset_means(times_s, scores, angles, epochs).psi[1], [0.55, 0.4])
    assert local_scores.time_course(times_s, scores, angles, [15], 14).psi == pytest.approx([0.65])
    assert local_scores.covariate_r(
        times_s, [0.1, 1.2, 2.1], np.array([0, 30]), np.array([5, 2])
    ) == pytest.approx(-1)
    assert LocalMeans.pool([tiles, tiles]).n_spikes.sum() == 6


def test_what_cannot_be_scored_says_why(rng):
    with pytest.raises(AnalysisError, match="too few spikes"):
        score_spikes(rng.random((3, 2)))
    with pytest.raises(AnalysisError, match="no shell"):
        score_spikes(rng.normal(0, 2, (500, 2)), side_cm=150)
    with pytest.raises(InputError, match="Swap"):
        Epoch("dark", 20, 10)


def test_an_odd_order_wins_by_any_margin_that_single_precision_would_miss(rng):
    """Three neighbours 120 degrees apart tie the orders 3 and 6, and any jitter favours 3, here by 1e-7."""
    for _ in range(20):
        angles = rng.uniform(0, 7) + np.radians([0, 120, 240]) + rng.normal(0, 1e-4, 3)
        ring_cm = np.tile(30 * np.column_stack([np.cos(angles), np.sin(angles)]), (4, 1))
        assert score_spikes([[0, 0]], 30, reference_cm=ring_cm).psi == 0


@pytest.mark.parametrize("bound_cm", [25 * (1 - 1e-8), 35 * (1 + 1e-8)])
def test_neighbours_just_outside_the_shell_count_for_no_order(bound_cm):
    hexagon = 30 * np.exp(1j * np.pi / 3 * np.arange(6))
    points = np.concatenate([hexagon, np.full(50, bound_cm * np.exp(0.3j))])
    found = score_spikes([[0, 0]], 30, reference_cm=np.column_stack([points.real, points.imag]))
    assert found.psi == pytest.approx(1)
