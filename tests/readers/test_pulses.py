"""Sync pulses, against clocks whose true times are known."""

import json

import numpy as np
import pandas as pd
import pytest
from in_process import run_stages
from projects import SQUARE, Project, grid_session
from pulse_trains import add_strays, camera, lose, save_path, save_pulses, sent

from gridpipe._project.project import load_project
from gridpipe._report.session_sections import open_field_overview
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording
from gridpipe.readers._clocks.pulse_reading import MAX_PULSES, read_pulses
from gridpipe.readers.pulse_files import find_pulses
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.arena import Arena

TRUE_S = np.arange(0, 600, 0.04)


def synced(folder, spike_s, position_s, clock=camera, **settings):
    pulses = save_pulses(folder, spike_s, position_s)
    return read_positions(save_path(folder, clock(TRUE_S)), root=folder, **pulses, **settings)


def error_s(positions):
    return np.abs(positions.time_s - TRUE_S)[np.isfinite(positions.xy[0, :, 0])].max()


@pytest.mark.parametrize("kind", ["regular", "random", "narrow", "poisson"])
@pytest.mark.parametrize("seed", range(5))
def test_lost_and_stray_pulses_do_not_matter(tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    true_s = sent(kind, 600, rng)
    ours = add_strays(lose(true_s, 20, rng), 5, rng)
    theirs = add_strays(lose(true_s, 9, rng), 5, rng)
    theirs += rng.normal(0, 0.003, theirs.size)
    positions = synced(tmp_path, ours, camera(theirs))
    assert error_s(positions) < 0.002
    assert not positions.warnings


def test_random_pulses_may_be_lost_at_the_ends_and_overrule_a_hint(tmp_path, rng):
    true_s = sent("random", 600, rng)
    positions = synced(tmp_path, true_s[40:], camera(true_s[:-70]), clock_offset_s=-300)
    assert error_s(positions) < 1e-5
    assert "offset of -312.0000 s and a drift of 1001.0 ppm" in positions.notes[-1]
    assert f"{true_s.size - 110} pulses" in positions.notes[-1]


@pytest.mark.parametrize("true_s", [[5, 590], [5, 100, 350, 590]])
def test_a_few_pulses_are_enough(tmp_path, true_s):
    assert error_s(synced(tmp_path, true_s, camera(np.array(true_s)))) < 1e-5


def test_regular_pulses_lost_at_an_end_need_a_hint(tmp_path, rng):
    true_s = sent("regular", 600, rng)
    trains = lose(true_s[2:], 3, rng), camera(lose(true_s, 5, rng))
    with pytest.raises(InputError, match=r"ambiguous.*clock_offset_s.*-309\.99.*-311\.99"):
        synced(tmp_path, *trains)
    with pytest.raises(InputError, match=r"ambiguous.*between -312\.000 and -311\.000"):
        synced(tmp_path, *trains, clock_offset_s=-311.5)
    assert error_s(synced(tmp_path, *trains, clock_offset_s=-311.8)) < 1e-5


def test_one_gap_on_each_side_settles_nothing_but_shared_gaps_do(tmp_path, rng):
    true_s = sent("regular", 600, rng)
    assert error_s(synced(tmp_path, np.delete(true_s, 50), camera(np.delete(true_s, 80)))) < 1e-5
    gappy_s = np.delete(true_s, [50, 130, 170, 400])
    assert error_s(synced(tmp_path, gappy_s[7:], camera(gappy_s[:-7]))) < 1e-5


def test_a_hint_against_equal_spans_is_followed_with_a_warning(tmp_path, rng):
    true_s = sent("regular", 600, rng)
    positions = synced(tmp_path, true_s[1:], camera(true_s[:-1]), clock_offset_s=-312)
    assert error_s(positions) < 1e-5
    assert "equally long" in positions.warnings[0]


@pytest.mark.parametrize("kind", ["random", "narrow", "poisson"])
def test_the_pulses_of_another_session_are_refused(tmp_path, rng, kind):
    for _ in range(5):
        with pytest.raises(InputError, match="pulses"):
            synced(tmp_path, sent(kind, 600, rng)[:500], camera(sent(kind, 600, rng)[:500]))


def test_a_wandering_clock_is_followed(tmp_path, rng):
    def clock(time_s):
        return camera(time_s) + 0.2 * np.sin(time_s / 90)

    true_s = sent("random", 600, rng)
    positions = synced(tmp_path, true_s, clock(true_s), clock)
    assert error_s(positions) < 0.01
    assert "follow the pulses" in positions.notes[-1]


def jumping(time_s):
    return camera(time_s) + 2.3 * (time_s > 400.5)


def test_random_pulses_follow_a_jump(tmp_path, rng):
    true_s = sent("random", 600, rng)
    positions = synced(tmp_path, true_s, jumping(true_s), jumping)
    assert error_s(positions) < 1e-3
    assert 0 < np.isnan(positions.xy[0, :, 0]).sum() < 200
    assert "by -2.30" in positions.warnings[0]


def test_regular_pulses_refuse_a_jump_unless_the_window_ends_before_it(tmp_path, rng):
    true_s = sent("regular", 600, rng)
    given = (tmp_path, true_s, jumping(true_s), jumping)
    with pytest.raises(InputError, match=r"jumps.*end_s"):
        synced(*given, clock_offset_s=-312)
    positions = synced(*given, clock_offset_s=-312, end_s=390)
    np.testing.assert_allclose(positions.time_s[:9000], TRUE_S[:9000], atol=1e-5)


def test_a_clock_that_is_set_back_is_refused(tmp_path, rng):
    def clock(time_s):
        return time_s - 100 * (time_s > 400)

    true_s = sent("random", 600, rng)
    with pytest.raises(InputError, match="goes back"):
        synced(tmp_path, true_s, clock(true_s), clock)


def test_pulses_in_a_small_part_are_warned_of(tmp_path, rng):
    true_s = sent("random", 60, rng)
    assert "span only 10%" in synced(tmp_path, true_s, camera(true_s)).warnings[0]


@pytest.mark.parametrize("kind", ["regular", "random"])
@pytest.mark.parametrize("words", [False, True])
def test_an_led_in_the_position_table(tmp_path, rng, kind, words):
    true_s = sent(kind, 599, rng, period_s=2.0137)
    lit = np.searchsorted(true_s, TRUE_S) > np.searchsorted(true_s + 0.2, TRUE_S)
    led = lit if words else rng.normal(40 + 150 * lit, 8)
    columns = {"time_s": camera(TRUE_S), "x_cm": np.sin(TRUE_S), "y_cm": 0.0, "Sync LED": led}
    pd.DataFrame(columns).to_csv(tmp_path / "path.csv", index=False)
    np.savetxt(tmp_path / "run_g0_tcat.imec0.ap.xd_384_6_500.txt", lose(true_s, 4, rng), "%.6f")
    positions = read_positions(
        "path.csv", root=tmp_path, spike_pulses="*.xd_*.txt", position_pulses="column:sync led"
    )
    assert error_s(positions) < 0.005


def by_frames(folder, pulse_s, frame_s, **settings):
    np.save(folder / "strobe.npy", pulse_s)
    given = {"spike_pulses": "strobe.npy", "position_pulses": "frames"} | settings
    return read_positions(save_path(folder, frame_s), root=folder, **given)


def test_frames_take_their_pulses_times(tmp_path, rng):
    pulse_s = 7 + TRUE_S * 25 / 30 + rng.normal(0, 0.001, TRUE_S.size)
    np.testing.assert_allclose(by_frames(tmp_path, pulse_s, TRUE_S).time_s, pulse_s, atol=1e-9)


@pytest.mark.parametrize("lost", [[], [900, 901, 5000]])
def test_dropped_frames_and_lost_frame_pulses(tmp_path, lost):
    dropped = [100, 7000, 7001]
    positions = by_frames(tmp_path, np.delete(TRUE_S, lost), camera(np.delete(TRUE_S, dropped)))
    np.testing.assert_allclose(positions.time_s, np.delete(TRUE_S, dropped), atol=1e-6)


def test_frames_dropped_without_a_trace_are_refused_or_warned_of(tmp_path):
    with pytest.raises(InputError, match="ambiguous"):
        by_frames(tmp_path, TRUE_S + 7, TRUE_S[:-25])
    positions = by_frames(tmp_path, TRUE_S + 7, TRUE_S[:-25], clock_offset_s=7)
    assert "up to 1 s early" in positions.warnings[0]


@pytest.mark.parametrize(
    ("states", "samples"), [("states.npy", "sample_numbers.npy"), ("channel_states.npy", "timestamps.npy")]
)
def test_open_ephys_counts_rising_edges_from_the_first_sample(tmp_path, states, samples):
    signal, ttl = tmp_path / "continuous/probe", tmp_path / "events/probe/TTL_1"
    signal.mkdir(parents=True)
    ttl.mkdir(parents=True)
    streams = [{"folder_name": "probe/", "sample_rate": 2000}]
    (tmp_path / "structure.oebin").write_text(json.dumps({"continuous": streams}))
    np.save(signal / samples, np.r_[5000:9000, 9500:20_000])
    np.save(ttl / samples, [4000, 6000, 6100, 7000, 8000, 8100, 10_500])
    np.save(ttl / states, np.array([2, 2, -2, 1, 2, -2, 2], np.int16))
    folder = find_pulses("events/probe/TTL_1", tmp_path)
    np.testing.assert_allclose(read_pulses(folder, ReaderSettings(pulse_line=2)).time_s, [0.5, 1.5, 2.5])
    with pytest.raises(InputError, match=r"lines 1, 2\. Set pulse_line"):
        read_pulses(folder, ReaderSettings())


def test_a_real_open_ephys_recording(data):
    events = data / "formats/openephys_0.6/events"
    folder = find_pulses("Network_Events*/TTL", events)
    assert folder.rate_hz == 40_000
    assert np.load(folder.signal_samples)[0] == 40_091
    with pytest.raises(InputError, match=r"line 1 of .* fewer than two"):
        read_pulses(folder, ReaderSettings(pulse_line=1))
    with pytest.raises(InputError, match="no rising edges"):
        read_pulses(find_pulses("File_Reader*/TTL", events), ReaderSettings())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"position_pulses": None}, "without position_pulses"),
        ({"spike_pulses": None}, "without spike_pulses"),
        ({"clock_drift_ppm": 10}, "pulses give the drift"),
        ({"pulse_line": 1}, "for Open Ephys"),
        ({"spike_pulses": "objects.npy"}, "unsafe"),
        ({"spike_pulses": "empty.txt"}, "fewer than two"),
        ({"spike_pulses": "ms.txt"}, "do not match"),
        ({"spike_pulses": "signal.txt"}, "the limit is 5,000,000"),
        ({"position_pulses": "ms.txt"}, "on the positions' clock"),
        ({"position_pulses": "led"}, "column:NAME"),
        ({"position_pulses": "column:led"}, "has no led"),
    ],
)
def test_bad_pulses_are_refused(tmp_path, rng, settings, message):
    true_s = sent("regular", 600, rng)
    np.save(tmp_path / "objects.npy", np.array([{}, 1], object))
    np.savetxt(tmp_path / "ms.txt", 1000 * true_s)
    (tmp_path / "empty.txt").touch()
    (tmp_path / "signal.txt").write_text("0\n" * (MAX_PULSES + 2) * ("limit" in message))
    given = save_pulses(tmp_path, true_s, camera(true_s)) | settings
    with pytest.raises(InputError, match=message):
        read_positions(save_path(tmp_path, camera(TRUE_S)), root=tmp_path, **given)


def test_a_drift_can_be_set_by_hand(tmp_path):
    path = save_path(tmp_path, camera(TRUE_S))
    assert error_s(read_positions(path, root=tmp_path, clock_offset_s=-312, clock_drift_ppm=1001)) < 1e-5


@pytest.mark.parametrize("kind", ["regular", "random"])
def test_the_real_rat_on_a_slow_camera(data, tmp_path, rng, kind):
    true_s = read_positions(data / "stensola2012/BEN_pos.mat").time_s
    pulse_s = true_s[0] + sent(kind, 1250, rng)
    pulses = save_pulses(tmp_path, lose(pulse_s, 4, rng), camera(lose(pulse_s, 6, rng)))
    path = save_path(tmp_path, camera(true_s))
    recording = read_recording(data / "stensola2012/BEN_T*.mat", path, root=tmp_path, **pulses)
    np.testing.assert_allclose(recording.positions.time_s, true_s, atol=1e-5)
    assert not recording.warnings


def test_a_project_stores_and_shows_the_fit(tmp_path, rng):
    time_s, xy_cm, trains = grid_session(0, n_cells=2, duration_s=200)
    true_s = sent("random", 200, rng)
    pulses = save_pulses(tmp_path, true_s, camera(true_s))
    project = Project(tmp_path).set(arenas={"box": SQUARE})
    project.add("s", "rat", recording=(camera(time_s), xy_cm, trains), start_s=50, **pulses)
    assert set(pulses.values()) < set(load_project(tmp_path).sessions["s"].files)
    run_stages(tmp_path, "ratemaps")
    folder = tmp_path / "results/sessions/s"
    ingest, positions, maps = (
        each.open(folder / f"{each.stage}.h5") for each in (Ingest, Positions, Ratemaps)
    )
    assert ingest.pulse_fit.drift_ppm == pytest.approx(1001, abs=0.1)
    assert ingest.pulse_fit.residual_s.size == true_s.size
    assert ingest.positions.time_s[0] == pytest.approx(50, abs=0.05)
    section = open_field_overview(ingest, positions, maps, Arena.rectangle(100, 100))
    charts = [chart for block in section.stored["blocks"] for chart in block.get("charts", [])]
    assert "residual (ms)" in [chart["labels"][1] for chart in charts]


@pytest.mark.parametrize("end_s", [310, 350, 402])
def test_a_trial_after_the_window_is_not_drawn_into_a_pause(tmp_path, rng, end_s):
    """The camera rests from 300 to 400 s, and its clock counts frames."""
    true_s = TRUE_S + 100 * (TRUE_S >= 300)
    spike_s = sent("random", 700, rng)
    filmed_s = spike_s[(spike_s < 300) | (spike_s > 400)]
    positions = synced(tmp_path, spike_s, camera(filmed_s - 100 * (filmed_s > 400)), end_s=end_s)
    used = np.isfinite(positions.xy[0, :, 0]) & (positions.time_s < end_s)
    assert np.abs(positions.time_s - true_s)[used].max() < 0.01
    assert used.sum() > 0.95 * np.sum(true_s < min(end_s, 300))


@pytest.mark.parametrize("has_times", [True, False])
def test_a_column_of_pulses_survives_a_skipped_frame(tmp_path, rng, has_times):
    pulse_s = sent("random", 599, rng)
    table = pd.DataFrame(
        {"frame": np.arange(TRUE_S.size), "time_s": TRUE_S, "x_cm": TRUE_S, "y_cm": 0, "led": 0}
    )
    table.loc[np.searchsorted(TRUE_S, pulse_s), "led"] = 1
    table.drop(index=5000, columns=[] if has_times else "time_s").to_csv(tmp_path / "path.csv", index=False)
    np.savetxt(tmp_path / "pulses.txt", pulse_s + 7)
    settings = {"spike_pulses": "pulses.txt", "position_pulses": "column:led", "position_sample_rate_hz": 25}
    positions = read_positions("path.csv", root=tmp_path, **settings)
    assert positions.time_s == pytest.approx(positions.xy[0, :, 0] + 7, abs=0.04)
