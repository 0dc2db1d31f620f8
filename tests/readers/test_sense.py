"""Each fault that shows in the result gets its warning in every format, and a clean session gets none."""

import re
import shutil
from functools import partial

import numpy as np
import pytest
import writers
from projects import SQUARE, Project

from gridpipe import Session, simulate
from gridpipe._cli.check import check
from gridpipe._numerics.outcome import outcome_of
from gridpipe._stages.distortions import WallColumns, _with_walls
from gridpipe.conditions.walls import wall_alignment
from gridpipe.errors import InputError
from gridpipe.readers import read_recording
from gridpipe.readers._spike_signs import frame_clock_warnings, merge_warnings
from gridpipe.readers.arrays import recording_of
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import clean_positions

BOX = Arena.rectangle(100, 100)
TRAPEZOID = Arena.polygon([(0, 0), (130, 20), (130, 80), (0, 100)])


def walk(arena):
    time_s, xy_cm = simulate.foraging_path(arena, 600, np.random.default_rng(1))
    even_s = np.arange(15_000) / 25
    return even_s, np.column_stack([np.interp(even_s, time_s, axis) for axis in xy_cm.T])


@pytest.fixture(scope="module")
def day():
    rng, (time_s, xy_cm) = np.random.default_rng(0), walk(BOX)
    planted = simulate.plant_cells(BOX, [simulate.ModulePlan(Lattice.hexagonal(40, 10), 4)], 0, rng)
    trains = [simulate.bursty_spike_times(each.cell, time_s, xy_cm, rng) for each in planted]
    return time_s, xy_cm, {f"T1C{index + 1}": each for index, each in enumerate(trains)}


def turned(xy_cm, angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return xy_cm @ [[cos, sin], [-sin, cos]]


def train(rate_hz, seed, refractory_s=0.003):
    times_s = np.cumsum(refractory_s + np.random.default_rng(seed).exponential(1 / rate_hz, 600 * rate_hz))
    return times_s[times_s < 600]


def each_train(change):
    return lambda trains: {unit: change(times_s) for unit, times_s in trains.items()}


def merged(trains):
    return trains | {"T1C4": np.sort(np.append(train(12, 1), train(12, 2)))}


FAULTS = {
    "as those of merged cells do, in 1 of 4": merged,
    "lie on a clock of 30 Hz": each_train(lambda times_s: np.unique(np.floor(times_s * 30)) / 30),
    "No unit fires for 6": each_train(lambda times_s: times_s[np.abs(times_s - 300) > 30]),
    "clock is taken as 4.1": each_train(lambda times_s: np.rint(times_s * 31_250) / 30_000),
}
FORMATS = {
    **{
        suffix: (partial(writers.spike_table, suffix=suffix), partial(writers.position_table, suffix=suffix))
        for suffix in (".csv", ".parquet", ".npz")
    },
    "matlab": (writers.matlab_spikes, writers.matlab_positions),
    "axona": (writers.axona_spikes, writers.axona_positions),
    "mclust and neuralynx": (writers.mclust, writers.neuralynx),
    "phy and deeplabcut": (writers.phy, writers.deeplabcut),
    "klusters and bonsai": (writers.klusters, writers.bonsai),
}


def reader(name, folder, time_s, xy_cm):
    """A function from spike trains to the recording, by way of files in that format."""
    if name == "arrays":
        return lambda trains: recording_of(Session.from_arrays(time_s, xy_cm, trains, BOX))
    if name == "nwb":
        return lambda trains: read_recording(writers.nwb(folder, trains, time_s, xy_cm)[0])
    positions, settings = FORMATS[name][1](folder, time_s, xy_cm)

    def read(trains, **more):
        shutil.rmtree(folder / "phy", ignore_errors=True)
        spikes, own = FORMATS[name][0](folder, trains)
        return read_recording(spikes, positions, **own, **settings, **more)

    return read


@pytest.mark.parametrize("name", [*FORMATS, "nwb", "arrays"])
def test_every_format_is_tested_for_sense(name, day, tmp_path):
    time_s, xy_cm, trains = day
    read = reader(name, tmp_path, time_s, turned(xy_cm, 5))
    recording = read(trains)
    assert recording.warnings == ()
    raw = recording.positions
    [warning] = clean_positions(raw.time_s, raw.xy, BOX, cm_per_unit=raw.cm_per_unit).warnings
    assert float(re.search(r"tilt_deg to (\S+),", warning)[1]) == pytest.approx(5, abs=0.3)
    for words, spoil in FAULTS.items():
        [warning] = read(spoil(trains)).warnings
        assert words in warning
    # Klusters and Axona count at other rates.
    assert "31250 Hz" in warning or name in ("axona", "klusters and bonsai")


@pytest.mark.parametrize("step_s", [1e-9, 0.001, 0.002])
@pytest.mark.parametrize("refractory_s", [0, 0.001, 0.002])
def test_single_cells_are_not_taken_for_merges_or_frames(refractory_s, step_s):
    events_s = train(20, 0, refractory_s)
    trains = {"plain": events_s}
    if not refractory_s:
        trains["doublets"] = np.sort(np.append(events_s[::20], events_s[::20] + 0.005))
        trains["bursts"] = np.sort(np.append(events_s, events_s + 0.005))
    for name, times_s in trains.items():
        rounded_s = np.rint(times_s / step_s) * step_s
        assert merge_warnings({name: rounded_s}) + frame_clock_warnings([rounded_s], 0.04) == []


def test_a_whole_population_in_one_unit_is_a_merge():
    assert merge_warnings({"all": train(300, 0, 0)})


def warnings_of(time_s, xy_cm, trains):
    return recording_of(Session.from_arrays(time_s, xy_cm, trains, BOX)).warnings


@pytest.mark.parametrize(("stated_hz", "start_s"), [(24, 0), (24, 500), (30, 0)])
def test_a_wrong_frame_rate_is_named(day, stated_hz, start_s):
    time_s, xy_cm, trains = day
    later = each_train(lambda times_s: times_s + start_s)(trains)
    warnings = warnings_of(start_s + time_s * 25 / stated_hz, xy_cm, later)
    assert f"likely 25 Hz and not {stated_hz} Hz" in warnings[-1]


def test_a_longer_recording_or_an_offset_is_no_wrong_rate(day):
    time_s, xy_cm, trains = day
    assert warnings_of(time_s[:-600], xy_cm[:-600], trains) == ()
    assert "wrong rate" not in str(warnings_of(time_s, xy_cm, each_train(lambda each: each + 4)(trains)))


def test_a_rest_outside_the_fields_is_no_gap(day):
    time_s, xy_cm, trains = day
    resting = np.where(np.abs(time_s - 300)[:, None] < 30, xy_cm[270 * 25], xy_cm)
    assert warnings_of(time_s, resting, FAULTS["No unit fires for 6"](trains)) == ()


def test_spikes_that_were_removed_with_their_positions(day):
    time_s, xy_cm, trains = day
    kept = time_s % 4 > 0.7
    assert warnings_of(time_s[kept], xy_cm[kept], trains) == ()
    filtered = each_train(lambda times_s: times_s[times_s % 4 > 0.7])(trains)
    assert "max_gap_s" in warnings_of(time_s[kept], xy_cm[kept], filtered)[0]


@pytest.mark.parametrize("stamp_s", [1e12, -1e12, 0])
def test_a_stray_stamp_is_named(day, stamp_s, tmp_path):
    time_s, xy_cm, trains = day
    time_s = np.where(np.arange(time_s.size) == 99, stamp_s, time_s + 5000)
    recording = reader(".npz", tmp_path, time_s, xy_cm)(each_train(lambda each: each + 5000)(trains))
    path = clean_positions(time_s, xy_cm, BOX)
    for [warning] in (recording.warnings, path.warnings):
        assert f"Position 100 has the stray timestamp {stamp_s:g} s" in warning
    assert (path.start_s, path.repairs["duration_s"]) == pytest.approx((5000, 599.96))


def test_the_intervals_that_the_warning_names_leave_the_gap_out(day, tmp_path):
    time_s, xy_cm, trains = day
    read, trains = reader(".npz", tmp_path, time_s, xy_cm), FAULTS["No unit fires for 6"](trains)
    recording = read(trains, keep_intervals_s=read(trains).warnings[0].split("'")[1])
    assert (recording.warnings, recording.unusable) == ((), {})
    assert np.isnan(recording.positions.xy[0, :, 0]).sum() / 25 == pytest.approx(60, abs=2)
    recording = read(trains, keep_intervals_s=[[10, 100], [100.5, 200]], end_s=150)
    assert recording.spikes.observed_s["T1C1"].tolist() == [[10, 100], [100.5, 200]]
    assert recording.positions.time_s[[0, -1]] == pytest.approx([10, 149.96])
    with pytest.raises(InputError, match="keep_intervals_s"):
        read(trains, keep_intervals_s="700 to 800")


@pytest.mark.parametrize(
    "given",
    ["-5 to 300; 420.5 to 900", "-5-300, 420.5 - 900", "[[-5,300],[420.5,900]]", ["-5 to 300", "420.5-900"]],
)
def test_intervals_as_people_type_them(given):
    assert ReaderSettings(keep_intervals_s=given).keep_intervals_s == [(-5, 300), (420.5, 900)]


@pytest.mark.parametrize("given", ["0 to 300; 420", "300 to 0", "0,5 to 300,5", "soon", "0 to nan"])
def test_unclear_intervals_are_refused(given):
    with pytest.raises(ValueError, match="keep_intervals_s"):
        ReaderSettings(keep_intervals_s=given)


@pytest.mark.parametrize(("arena", "align"), [(BOX, "center"), (TRAPEZOID, "none")])
def test_the_setting_turns_path_and_head_back(arena, align):
    time_s, xy_cm = walk(arena)
    clean = partial(clean_positions, time_s, arena=arena)
    true = clean(xy_cm + arena.origin_cm, align=align)
    seen = turned(xy_cm + arena.origin_cm, -6)
    assert "6.0 degrees clockwise" in clean(seen).warnings[0]
    mended = clean(seen, align=align, direction_deg=0 * time_s + 24, tilt_deg=-6)
    assert true.warnings == mended.warnings == ()
    np.testing.assert_allclose(mended.xy_cm, true.xy_cm, atol=1e-9)
    np.testing.assert_allclose(mended.direction_deg, 30)


def test_a_round_or_sheared_path_is_not_tilted(day):
    time_s, xy_cm, _ = day
    assert clean_positions(*walk(Arena.circle(100)), BOX).warnings == ()
    assert clean_positions(time_s, xy_cm @ [[1, 0], [0.08, 1]], BOX).warnings == ()


def test_each_rig_has_its_own_tilt(day, tmp_path, capsys):
    time_s, xy_cm, trains = day
    spikes, _ = writers.spike_table(tmp_path, trains, ".npz")
    positions, _ = writers.position_table(tmp_path, time_s, turned(xy_cm, 5), ".npz")
    usual = {"animal": "rat", "arena": "box", "spikes": spikes.name, "positions": positions.name}
    rows = [("a", "1", "5,0"), ("b", "1", ""), ("c", "2", "NA"), ("d", "1", "3"), ("e", "3", "left")]
    box = SQUARE | {"width_cm": 100, "height_cm": 100}
    project = Project(tmp_path).set(
        arenas={"box": box}, positions={"shared_frame": "rig", "tilt_column": "tilt"}
    )
    project.write_rows([usual | {"session": name, "rig": rig, "tilt": tilt} for name, rig, tilt in rows])
    other_tilt, no_number = check(tmp_path).problems
    assert "session d shares the frame of a" in other_tilt
    assert "session e has left" in no_number
    printed = capsys.readouterr().out
    assert (printed.count("turned by -5.0"), printed.count("walls are tilted")) == (2, 1)


def test_a_wall_offset_carries_the_warning(day):
    time_s, xy_cm, trains = day
    walls = outcome_of(wall_alignment, Lattice.hexagonal(40, 10), BOX)
    for angle_deg in (0, 5):
        session = Session.from_arrays(time_s, turned(xy_cm, angle_deg), trains, BOX)
        row = _with_walls(WallColumns(), walls, [session])
        assert ("walls are tilted" in row.wall_warning) == bool(angle_deg)
