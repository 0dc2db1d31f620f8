"""The lag scan, against planted errors of the clocks."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from planted import BOX, session, track, varied_cell

from gridpipe import simulate
from gridpipe.cells import Session, scan_clock
from gridpipe.cells._lag_information import LagInformation
from gridpipe.cells.clock_warning import clock_warning
from gridpipe.errors import AnalysisError, InputError
from gridpipe.readers import read_recording
from gridpipe.space import Arena, Lattice, clean_positions
from gridpipe.space.support import Support


@cache
def grid_trains():
    rng, lattice = np.random.default_rng(0), Lattice.hexagonal(50, 10)
    phases_cm = simulate.uniform_phases(lattice, 5, rng)
    return [session().spikes(varied_cell(lattice, each, rng), rng) for each in phases_cm]


def untuned(rng):
    path = session()
    return simulate.bursty_spike_times(simulate.untuned_cell(2), path.time_s, path.xy_cm, rng)


@pytest.mark.parametrize(
    ("offset_s", "drift", "verdict"),
    [
        (0, 0, "agree"),
        (-0.1, 0, "agree"),
        (1, 0, "offset"),
        (-47.3, 0, "offset"),
        (0, 0.001, "drift"),
        (12, -0.005, "drift"),
    ],
)
def test_a_planted_error_is_found(offset_s, drift, verdict):
    scan = scan_clock(session().trajectory, [each * (1 + drift) + offset_s for each in grid_trains()])
    assert scan.verdict == verdict
    assert scan.start_lag_s == pytest.approx(offset_s, abs=0.15)
    assert scan.end_lag_s == pytest.approx(offset_s + 1200 * drift, abs=0.15)


@pytest.mark.parametrize(("at_s", "jump_s"), [(600, 2), (800, -15)])
def test_a_jump_is_not_taken_for_agreement(at_s, jump_s):
    scan = scan_clock(session().trajectory, [each + jump_s * (each > at_s) for each in grid_trains()])
    assert scan.verdict == "jump"
    assert scan.part_lag_s[[0, -1]] == pytest.approx([0, jump_s], abs=0.25)


def test_untuned_units_give_no_verdict():
    rng = np.random.default_rng(1)
    for n_units in (1, 1, 1, 2, 2, 3, 5, 8):
        scan = scan_clock(session().trajectory, [untuned(rng) for _ in range(n_units)])
        assert scan.verdict == "unclear"
        assert np.isnan(scan.start_lag_s)


def test_a_few_tuned_units_are_found_among_many_at_a_distant_lag():
    rng = np.random.default_rng(2)
    others = [untuned(rng) for _ in range(130)]
    assert scan_clock(session().trajectory, others).verdict == "unclear"
    scan = scan_clock(session().trajectory, others + [each + 30.5 for each in grid_trains()])
    assert (scan.verdict, scan.n_units) == ("offset", 40)
    assert scan.start_lag_s == pytest.approx(30.5, abs=0.25)


def scan_within(trains, supports, start_s=0):
    path = session()
    spikes = {unit: each + start_s for unit, each in enumerate(trains)}
    support = {unit: np.add(each, start_s) for unit, each in enumerate(supports)}
    given = Session.from_arrays(path.time_s + start_s, path.xy_cm, spikes, BOX, support=support)
    return scan_clock(replace(path.trajectory, start_s=start_s), given.units.values())


def short_intervals(rng):
    return np.sort(rng.uniform(0, 1200, 160)).reshape(-1, 2)


def test_wholly_recorded_units_give_the_numbers_of_their_spikes():
    units = scan_within(grid_trains(), [[[-5, 1205]]] * 5)
    np.testing.assert_equal(vars(units), vars(scan_clock(session().trajectory, grid_trains())))


def test_a_units_exposure_moves_with_the_lag():
    information = LagInformation(session().trajectory, 6, track=False)
    intervals_s = np.array([[-np.inf, 3], [100, 100.5], [180, 420], [1190, np.inf]])
    support, shifts = Support(intervals_s), np.array([-1200, -7, 0, 1, 900])
    bins = information._bins
    for shift, exposure in zip(shifts, information._exposure(support, shifts), strict=True):
        is_recorded = Support(intervals_s * 20).contains(np.arange(bins.size) - 1 + shift)
        counted = np.bincount(bins[is_recorded], minlength=exposure.size + 1)
        np.testing.assert_array_equal(exposure.ravel(), counted[:-1])


@pytest.mark.parametrize("layout", ["stretch", "short intervals", "beside untuned units"])
@pytest.mark.parametrize(
    ("offset_s", "drift", "verdict"), [(0, 0, "agree"), (-20, 0, "offset"), (0, 0.003, "drift")]
)
def test_partly_recorded_units_show_the_true_lag(layout, offset_s, drift, verdict):
    rng = np.random.default_rng(4)
    trains, supports = grid_trains(), [[[0, 600]]] * 5
    if layout == "short intervals":
        supports = [short_intervals(rng) for _ in trains]
    if layout == "beside untuned units":
        trains, supports = trains + [untuned(rng) for _ in range(5)], supports + [[[-100, 1300]]] * 5
    scan = scan_within([each * (1 + drift) + offset_s for each in trains], supports, start_s=5000)
    assert scan.verdict == verdict
    assert scan.start_lag_s == pytest.approx(offset_s, abs=0.2)
    assert scan.end_lag_s == pytest.approx(offset_s + 1200 * drift, abs=0.3)
    assert layout == "short intervals" or scan.part_time_s.max() < 620


def test_the_edges_of_supports_are_no_peak():
    rng = np.random.default_rng(5)
    for _ in range(3):
        scan = scan_within([untuned(rng) for _ in range(4)], [short_intervals(rng)] * 4)
        assert np.isnan(scan.start_lag_s)


def test_a_jump_is_found_between_units_that_share_no_time():
    trains = grid_trains() + [each + 5 for each in grid_trains()]
    assert scan_within(trains, [[[0, 600]]] * 5 + [[[600, 1200]]] * 5).verdict == "jump"


def test_units_that_were_hardly_recorded_are_refused():
    with pytest.raises(AnalysisError, match="while units are recorded"):
        scan_within([np.linspace(0, 30, 200)], [[[0, 30]]])


def test_fields_that_differ_by_direction_are_no_lag():
    path, rng = track(virtual=False), np.random.default_rng(3)
    behind_cm = path.x_cm - 25 * np.sign(np.gradient(path.x_cm))
    xy_cm = np.column_stack([behind_cm, 0 * behind_cm])
    cells = [simulate.slice_cell(100, 10, rng.uniform(0, 60, 2), 800, rng) for _ in range(5)]
    trains = [simulate.spike_times(cell, path.time_s, xy_cm, rng) for cell in cells]
    assert scan_clock(path.trajectory, trains, track=True).verdict == "agree"
    late = scan_clock(path.trajectory, [each + 8 for each in trains], track=True)
    assert late.verdict == "offset"
    assert late.start_lag_s == pytest.approx(8, abs=0.25)


def test_too_little_data_and_wrong_settings_are_refused():
    with pytest.raises(AnalysisError, match="no unit has 100 spikes"):
        scan_clock(session().trajectory, [[], [1.0, 2.0]])
    with pytest.raises(AnalysisError, match="less than 120 s"):
        scan_clock(session(duration_s=60).trajectory, grid_trains())
    with pytest.raises(InputError, match="max_lag_s"):
        scan_clock(session().trajectory, grid_trains(), max_lag_s=1e6)


def test_the_real_rat(data):
    recording = read_recording("BEN_T*.mat", "BEN_pos.mat", root=data / "stensola2012")
    raw, trains = recording.positions, list(recording.spikes.times_s.values())

    def scan(time_s):
        return scan_clock(
            clean_positions(time_s, raw.xy, Arena.rectangle(150, 150), cm_per_unit=None), trains
        )

    assert scan(raw.time_s).verdict == "agree"
    early, slow = scan(raw.time_s - 1), scan(raw.time_s * 0.999)
    assert (early.verdict, slow.verdict) == ("offset", "drift")
    assert early.start_lag_s == pytest.approx(1, abs=0.25)
    assert slow.end_lag_s - slow.start_lag_s == pytest.approx(1.253, abs=0.25)


def test_the_advice_for_a_jump_is_in_the_terms_of_the_settings():
    scan = SimpleNamespace(verdict="jump", part_time_s=np.array([100, 900]), part_lag_s=np.array([0, 2]))
    assert "+3.0 s at 5100 s, +5.0 s at 5900 s" in clock_warning(scan, {"clock_offset_s": 3}, start_s=5000)
    assert "clock_offset_s" not in clock_warning(scan, {"spike_pulses": "ttl.txt"}, start_s=0)
