import numpy as np
import pytest
from matplotlib.figure import Figure
from planted import BOX, session, varied_cell
from sorters import WAYS, split_counts

from gridpipe import simulate
from gridpipe.errors import InputError
from gridpipe.plots.duplicates import plot_cross_correlogram
from gridpipe.population.identity import shared_spikes
from gridpipe.population.identity.duplicates import RecordedUnit, find_duplicates
from gridpipe.population.identity.shared_spikes import cross_correlogram, find_shared_spikes
from gridpipe.population.identity.splits import find_splits
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support, in_intervals

LATTICE = Lattice.hexagonal(50, 10)


def fire(cell, rng, day=0):
    return simulate.bursty_spike_times(cell, session(day).time_s, session(day).xy_cm, rng)


def grid(rng, phase_cm=(5, 5)):
    return simulate.grid_cell(LATTICE, phase_cm, BOX, rng, peak_hz=15)


def stamped(times_s, step_s):
    return np.round(times_s / step_s) * step_s if step_s else times_s


@pytest.mark.parametrize("step_s", [0, 1 / 30_000, 0.001, 0.01])
def test_planted_shared_spikes_are_measured_and_cotuned_cells_share_none(step_s, rng):
    cell, day = grid(rng), session()
    dynamics = simulate.Dynamics(theta_depth=0.9)
    trains = [simulate.bursty_spike_times(cell, day.time_s, day.xy_cm, rng, dynamics) for _ in range(20)]
    copied = rng.choice(trains[0], 1500, replace=False)
    trains[1] = np.concatenate([trains[1], copied])
    found = find_shared_spikes([stamped(each, step_s) for each in trains])
    assert found.partner.tolist() == [1, 0] + [-1] * 18
    planted = [1500 / trains[0].size, 1500 / trains[1].size]
    assert found.share[:2] == pytest.approx(planted, abs=0.1 if step_s > 0.001 else 0.02)
    assert np.isnan(found.share[2:]).all()


def test_copies_with_jitter_are_found_whatever_the_chunks(rng, monkeypatch):
    first = np.sort(rng.uniform(0, 600, 6000))
    trains = [first, first[::4] + rng.uniform(-0.0004, 0.0004, 1500), []]
    whole = find_shared_spikes(trains)
    assert whole.share[:2] == pytest.approx([0.25, 1], abs=0.02)
    monkeypatch.setattr(shared_spikes, "_CHUNK_SPIKES", 1000)
    np.testing.assert_array_equal(find_shared_spikes(trains).share, whole.share)


@pytest.mark.parametrize("trains", [[], [[1.0]], [[], []], [[1.0], [1.0]]])
def test_too_few_spikes_share_nothing(trains):
    assert np.isnan(find_shared_spikes(trains).share).sum() == len(trains)


def test_the_cross_correlogram_matches_brute_force_and_is_drawn_in_ms(rng):
    first, second = rng.uniform(0, 5, (2, 400))
    found = cross_correlogram(first, second)
    np.testing.assert_array_equal(found.counts, np.histogram(second - first[:, None], found.edges_s)[0])
    ax = Figure().subplots()
    plot_cross_correlogram(ax, found)
    assert ax.get_xlim() == pytest.approx((-25.25, 25.25))


def test_coarse_stamps_leave_no_empty_bins(rng):
    assert cross_correlogram(*stamped(rng.uniform(0, 50, (2, 3000)), 0.004)).counts.min() > 300


@pytest.mark.parametrize("how", WAYS)
def test_splits_are_flagged_and_their_neighbours_are_not(how, rng):
    flagged, planted, false, _ = split_counts(how, rng, n=16)
    assert flagged >= planted - 1
    assert false == 0


def test_poisson_cells_split_at_random_are_flagged(rng):
    flagged, planted, false, _ = split_counts("random", rng, n=24, poisson=True)
    assert flagged >= 0.75 * planted
    assert false <= 1


@pytest.mark.parametrize("poisson", [False, True])
@pytest.mark.parametrize(
    "plan", [{"cluster_share": 1, "cluster_sd": 0.05}, {"tissue_sd": 0.03, "sites": True}]
)
def test_distinct_cells_that_share_a_phase_are_not_flagged(plan, poisson, rng):
    assert split_counts("", rng, share=0, poisson=poisson, **plan)[2] <= poisson


@pytest.mark.parametrize(
    ("sites", "original"),
    [
        ({}, [-1, 0]),
        ({"tetrodes": ["1", ""]}, [-1, 0]),
        ({"tetrodes": ["1", "2"]}, [-1, -1]),
        ({"shanks": ["a", "b"]}, [-1, -1]),
        ({"depths_um": [100, 130]}, [-1, 0]),
        ({"depths_um": [100, 600]}, [-1, -1]),
    ],
)
def test_sites_rule_pairs_out(sites, original, rng):
    parts = sorted(simulate.split_spikes(fire(grid(rng), rng), "random", rng), key=len, reverse=True)
    found = find_splits(parts, [(5, 5)] * 2, LATTICE, session().occupancy, **sites)
    assert found.original.tolist() == original


def test_each_kind_is_named_and_points_to_the_earliest_largest_unit(rng):
    phases_cm = [(0, 0), (20, 0), (0, 20), (-15, -12), (12, -18)]
    cells = [grid(rng, each) for each in phases_cm]
    a, b, c, d, e = (fire(each, rng) for each in cells)
    again = fire(cells[0], rng, day=1)
    is_minor, is_minor_again = rng.random(a.size) < 0.35, rng.random(again.size) < 0.35
    listed = [
        (a[is_minor], 0, 0, 1, "split"),
        (a[~is_minor], 0, 0, -1, ""),
        (b[b < 800], 1, 0, -1, ""),
        (b[b >= 800], 1, 0, 2, "drift"),
        (c, 2, 0, -1, ""),
        (c[::2], 2, 0, 4, "double_counted"),
        (d, 3, 0, -1, ""),
        (e, 4, 0, -1, ""),
        (again[~is_minor_again], 0, 1, 1, "repeat"),
        (again[is_minor_again], 0, 1, 1, "split"),
    ]
    units = [RecordedUnit(times_s, phases_cm[cell], day) for times_s, cell, day, _, _ in listed]
    found = find_duplicates(units, LATTICE, [session(0).occupancy, session(1).occupancy])
    assert list(zip(found.original, found.kind, strict=True)) == [row[3:] for row in listed]
    assert found.partner[-1] == 8


def test_a_repeat_that_was_recorded_for_part_of_a_session_is_matched_on_that_part(rng):
    phases_cm = simulate.uniform_phases(LATTICE, 8, rng)
    planted = [grid(rng, each) for each in phases_cm]
    first = [RecordedUnit(fire(cell, rng), at_cm) for cell, at_cm in zip(planted, phases_cm, strict=True)]
    trains = [train[train < 500] for train in (fire(cell, rng, 1) for cell in planted)]

    def matched(**observed):
        second = [RecordedUnit(*each, 1, **observed) for each in zip(trains, phases_cm, strict=True)]
        found = find_duplicates(first + second, LATTICE, [session(0).occupancy, session(1).occupancy])
        return np.sum(found.original[8:] == np.arange(8))

    assert matched(observed_s=[[0, 500]]) >= max(6, matched() + 1)


def test_silent_units_match_nothing(rng):
    units = [RecordedUnit(each, (5, 5), day) for each in ([], [3.0], fire(grid(rng), rng)) for day in (0, 1)]
    found = find_duplicates(units, LATTICE, [session().occupancy] * 2)
    assert (found.original[:4] == -1).all()


def test_bad_input_is_explained():
    with pytest.raises(InputError, match="finite"):
        find_shared_spikes([[np.nan]])
    with pytest.raises(InputError, match="tetrodes must have one entry"):
        find_splits([[1.0]], [(0, 0)], LATTICE, session().occupancy, tetrodes=["1", "2"])
    with pytest.raises(InputError, match="session"):
        find_duplicates([RecordedUnit([1.0], (0, 0), 1)], LATTICE, [session().occupancy])


def test_time_in_which_a_unit_was_not_recorded_is_no_take_over(rng):
    intervals_s = [[(0, 600)], [(600, 1200)]] * 20
    phases_cm = simulate.uniform_phases(LATTICE, 40, rng)
    trains = [fire(varied_cell(LATTICE, each, rng, peak_hz=15), rng) for each in phases_cm]
    trains = [each[in_intervals(each, np.array(own))] for each, own in zip(trains, intervals_s, strict=True)]

    def n_flagged(**options):
        return np.sum(find_splits(trains, phases_cm, LATTICE, session().occupancy, **options).original >= 0)

    assert n_flagged(observed_s=intervals_s) <= 1
    assert n_flagged() >= 4


HALVES = Support([[0, 600]]), Support([[600, 1200]])
OVERLAPPING = Support([[0, 800]]), Support([[400, 1200]])
TURNS_S = np.arange(0, 1200, 14.6)[:, None] + np.array([0, 7.3])
INTERLEAVED = Support(TURNS_S), Support(TURNS_S + 3.65)


def splits_within(trains, supports, phases_cm=None):
    """Units come in pairs, each on its own tetrode."""
    n = len(trains)
    tetrodes = [str(unit // 2) for unit in range(n)]
    observed = supports * (n // 2)
    recorded = [each[own.contains(each)] for each, own in zip(trains, observed, strict=True)]
    phases_cm = [(5, 5)] * n if phases_cm is None else phases_cm
    occupancy = session().occupancy
    return find_splits(recorded, phases_cm, LATTICE, occupancy, tetrodes=tetrodes, observed_s=observed)


@pytest.mark.parametrize("supports", [HALVES, OVERLAPPING, INTERLEAVED])
def test_partly_recorded_cells_of_one_phase_are_rarely_flagged(supports):
    rng = np.random.default_rng(0)
    phases_cm = np.repeat(simulate.uniform_phases(LATTICE, 24, rng), 2, axis=0)
    trains = [fire(varied_cell(LATTICE, each, rng), rng) for each in phases_cm]
    assert np.sum(splits_within(trains, supports, phases_cm).original >= 0) <= 1


@pytest.mark.parametrize("supports", [OVERLAPPING, INTERLEAVED, (Support.everything(), HALVES[0])])
def test_a_split_is_found_in_the_common_time_and_is_no_drift(supports, rng):
    parts = simulate.split_spikes(fire(grid(rng), rng), "random", rng)
    assert sorted(splits_within(parts, supports).kind) == ["", "split"]


def test_a_take_over_within_the_common_time_is_a_drift(rng):
    train = fire(grid(rng), rng)
    supports = Support([[0, 1000]]), Support([[200, 1200]])
    assert sorted(splits_within([train[train < 600], train[train >= 600]], supports).kind) == ["", "drift"]


@pytest.mark.parametrize("first", [Support.everything(), Support([[0, 660]])])
def test_a_copy_is_found_however_little_of_the_session_it_shares(first, rng):
    train = fire(grid(rng), rng)
    assert sorted(splits_within([train, train], (first, HALVES[1])).kind) == ["", "double_counted"]


def test_without_common_time_very_unequal_fields_still_show_one_cell():
    rng = np.random.default_rng(0)
    cells = [simulate.grid_cell(LATTICE, (5, 5), BOX, rng, peak_hz=15, height_cv=0.9) for _ in range(8)]
    trains = [fire(cell, rng) for cell in cells]
    assert np.sum(splits_within([each for each in trains for _ in range(2)], HALVES).original >= 0) >= 5
    assert (splits_within(trains, HALVES).original == -1).all()


def test_supports_that_hold_the_session_or_nothing(rng):
    parts = simulate.split_spikes(fire(grid(rng), rng), "random", rng)
    whole = splits_within(parts, (Support.everything(),) * 2)
    np.testing.assert_equal(vars(splits_within(parts, (Support([[0, 1200]]),) * 2)), vars(whole))
    assert (splits_within(parts, (Support.everything(), Support([]))).original == -1).all()
