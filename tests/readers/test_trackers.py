"""Frame numbers, the floor's plane, which way y points, and the layouts of trackers and data sets."""

import pickle

import numpy as np
import pandas as pd
import pytest
import trackers
from numpy.testing import assert_allclose, assert_equal
from scipy.io import savemat
from trackers import RATE_HZ

from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording, read_spikes
from gridpipe.readers._tables.plain_pickle import UnsafePickleError, decode_trains

XY = trackers.walk()
N = len(XY)
TIME_S = np.arange(N) / RATE_HZ
KEPT = np.delete(np.arange(N), [3, *range(40, 90), 150])
TRAINS = [np.sort(np.random.default_rng(seed).uniform(0, 8, 30)) for seed in range(3)]
HEAD = {"body_part": "head", "position_sample_rate_hz": RATE_HZ}


def table(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def with_gaps():
    return np.where(np.isin(np.arange(N), KEPT)[:, None], XY, np.nan)


def counted(name, first=0):
    return lambda folder: table(folder / "a.csv", **{name: KEPT + first}, x=XY[KEPT, 0], y=XY[KEPT, 1])


SKIPPING = {
    "sleap csv": lambda folder: trackers.sleap_csv(folder / "a.csv", {"": XY}, KEPT),
    "sleap h5": lambda folder: trackers.sleap_h5(folder / "a.h5", {"": with_gaps()}),
    "deeplabcut csv": lambda folder: trackers.deeplabcut_csv(folder / "a.csv", {"rat": XY}, KEPT),
    "deeplabcut h5": lambda folder: trackers.deeplabcut_h5(folder / "a.h5", {"rat": XY}, KEPT),
    **{name: counted(name) for name in ("frame", "frame_number", "Frame Index", "frame_idx")},
    "counter from 1": counted("FrameID", 1),
    "camera's counter": counted("Value.FrameCounter", 70_000),
}


@pytest.mark.parametrize("clock", ["rate", "stamps"])
@pytest.mark.parametrize("kind", SKIPPING)
def test_skipped_frames_are_lost_and_shift_nothing(kind, clock, tmp_path):
    time_s = TIME_S if clock == "rate" else TIME_S**1.01 + 3
    np.savetxt(tmp_path / "times.txt", time_s)
    timing = {"position_sample_rate_hz": RATE_HZ} if clock == "rate" else {"frame_times": "times.txt"}
    read = read_positions(SKIPPING[kind](tmp_path), root=tmp_path, body_part="head", flip_y=False, **timing)
    assert_allclose(read.time_s, time_s)
    assert_allclose(read.xy[0], with_gaps())


def test_a_table_with_times_counts_its_skipped_frames(tmp_path):
    read = read_positions(
        table(tmp_path / "a.csv", frame=KEPT, time_s=TIME_S[KEPT], x=XY[KEPT, 0], y=XY[KEPT, 1])
    )
    assert_allclose(read.time_s, TIME_S)
    assert_allclose(read.xy[0], with_gaps())


def test_every_second_frame_loses_none(tmp_path):
    read = read_positions(trackers.deeplabcut_csv(tmp_path / "a.csv", {"rat": XY}, slice(10, N, 2)), **HEAD)
    assert_allclose(read.time_s, TIME_S[10::2])
    assert np.isfinite(read.xy).all()
    assert not read.warnings


def test_frame_times_that_fit_neither_rows_nor_frames_are_refused(tmp_path):
    np.savetxt(tmp_path / "times.txt", TIME_S[:-2])
    with pytest.raises(InputError, match=r"198 times .* 200 frames"):
        read_positions(SKIPPING["deeplabcut csv"](tmp_path), root=tmp_path, frame_times="times.txt", **HEAD)


PAIR = {"ada": XY, "bo": XY[::-1]}
SEVERAL = {
    "csv": lambda folder: trackers.sleap_csv(folder / "a.csv", PAIR, np.arange(N)),
    "h5": lambda folder: trackers.sleap_h5(folder / "a.h5", PAIR),
    "h5 with dims": lambda folder: trackers.sleap_h5(folder / "a.h5", PAIR, ["frame", "track", "node", "xy"]),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_sleap_asks_for_the_animal_and_the_body_part(kind, tmp_path):
    path = SEVERAL[kind](tmp_path)
    with pytest.raises(InputError, match=r"Set (tracked_instance|body_part)"):
        read_positions(path, position_sample_rate_hz=RATE_HZ)
    with pytest.raises(InputError, match=r"ada, bo\. Set tracked_instance"):
        read_positions(path, **HEAD)
    read = read_positions(path, **HEAD | {"body_part": "tail", "tracked_instance": "bo"})
    assert_allclose(read.xy[0], (XY[::-1] + 5) * [1, -1])
    assert read.unit == "px"


def test_sleap_instances_without_tracks_are_never_mixed(tmp_path):
    path = trackers.sleap_csv(tmp_path / "a.csv", PAIR, np.arange(N))
    pd.read_csv(path).assign(track="").to_csv(path, index=False)
    with pytest.raises(InputError, match="several animals"):
        read_positions(path, **HEAD)


@pytest.mark.parametrize(("unit", "per_m"), [("Meters", 1), ("Millimeters", 1000)])
def test_motive_gives_the_floor_from_above(unit, per_m, tmp_path):
    read = read_positions(trackers.motive(tmp_path / "a.csv", {"rat": with_gaps()}, unit, per_m))
    assert_allclose(read.xy[0] * read.cm_per_unit, 100 * with_gaps(), atol=1e-5)
    assert_allclose(read.time_s, TIME_S)
    assert not read.warnings


def test_motive_points_are_chosen_by_name_or_by_number(tmp_path):
    path = trackers.motive(tmp_path / "a.csv", PAIR)
    with pytest.raises(InputError, match="Set tracked_instance"):
        read_positions(path)
    assert_allclose(read_positions(path, tracked_instance="bo").xy[0], XY[::-1], atol=1e-7)
    marker = read_positions(path, tracked_instance="bo", body_part="Marker1")
    assert_allclose(marker.xy[0], XY[::-1] + np.array([0.01, 0]), atol=1e-7)
    assert_allclose(read_positions(path, x_column="7", y_column="9", flip_y=True).xy[0], XY, atol=1e-7)


@pytest.mark.parametrize("chosen", [True, False])
@pytest.mark.parametrize("up", "xyz")
@pytest.mark.parametrize("layout", ["columns", "matrix"])
def test_height_is_never_read_as_y(layout, up, chosen, tmp_path):
    east, north = {"x": ([0, 1, 0], [0, 0, 1]), "y": ([1, 0, 0], [0, 0, -1]), "z": ([1, 0, 0], [0, 1, 0])}[up]
    upward = np.cross(east, north)
    assert upward["xyz".index(up)] == 1
    xyz = np.column_stack([XY, 0.05 + 0.01 * np.sin(TIME_S)]) @ np.array([east, north, upward])
    path = tmp_path / "a.npz"
    if layout == "matrix":
        np.savez(path, time_s=TIME_S, position=xyz)
    else:
        path = table(tmp_path / "a.csv", time_s=TIME_S, x_m=xyz[:, 0], y_m=xyz[:, 1], z_m=xyz[:, 2])
    read = read_positions(path, vertical_axis=up if chosen else "auto")
    assert_allclose(read.xy[0], XY)
    assert bool(read.warnings) == (up != "z" and not chosen)


DOTNET = [f"10:00:{each:010.7f}" for each in TIME_S]


@pytest.mark.parametrize(
    ("x", "y", "times", "flipped", "asks"),
    [
        ("x", "y", TIME_S, False, False),
        ("pos.x", "pos.y", TIME_S, False, True),
        ("Item1.X", "Item1.Y", TIME_S, True, False),
        ("x", "y", DOTNET, True, False),
        ("x", "y", [f"2024-03-01T{each}+01:00" for each in DOTNET], True, False),
        ("x", "y", [f"2024-03-01 {each[:-4]}" for each in DOTNET], True, True),
        ("x", "y", [each[:-4] for each in DOTNET], False, True),
    ],
)
@pytest.mark.parametrize("separate", [False, True])
def test_bonsai_is_flipped_on_evidence_and_else_asked_about(x, y, times, flipped, asks, separate, tmp_path):
    clock = {"frame_times": str(table(tmp_path / "t.csv", time=times))} if separate else {}
    path = table(tmp_path / "a.csv", **({} if separate else {"time": times}), **{x: XY[:, 0], y: XY[:, 1]})
    read = read_positions(path, **clock)
    # Dates alone, in a file of their own, are too weak a hint to flip on.
    flipped = flipped and not (separate and asks)
    assert_allclose(read.xy[0], XY * [1, -1 if flipped else 1])
    assert any("Set flip_y" in each for each in read.warnings) == asks
    assert not read_positions(path, flip_y=False, **clock).warnings


def test_unit_column_names_the_units_of_a_matlab_struct(tmp_path):
    units = np.array(
        list(zip("cab", TRAINS, "xxy", strict=True)), [(key, object) for key in ("name", "t", "odd")]
    )
    savemat(tmp_path / "a.mat", {"units": units})
    read = read_spikes(tmp_path / "a.mat", spike_time_column="units.t", unit_column="units.name")
    assert_equal(read.times_s, dict(zip("cab", TRAINS, strict=True)))
    with pytest.raises(InputError, match="a name of its own"):
        read_spikes(tmp_path / "a.mat", spike_time_column="units.t", unit_column="units.odd")


@pytest.mark.parametrize("text", ["", "unit,time_s\n"])
def test_an_empty_spike_file_warns(text, tmp_path):
    (tmp_path / "none.csv").write_text(text)
    assert "no spikes in none.csv" in read_spikes(tmp_path / "none.csv").warnings[0]


def test_an_endless_line_is_refused_with_the_limit(tmp_path):
    (tmp_path / "a.csv").write_text("1.5," * 500_000)
    with pytest.raises(InputError, match="limit of 1,000,000 characters"):
        read_spikes(tmp_path / "a.csv")


@pytest.mark.parametrize("n_units", [1, 3])
def test_cell_explorer(n_units, tmp_path):
    path = trackers.cell_explorer(tmp_path, TRAINS[:n_units])
    names = "123"[:n_units]
    read = read_spikes(path)
    assert_equal(read.times_s, dict(zip(names, TRAINS, strict=False)))
    assert read.shanks == dict(zip(names, "112", strict=False))
    assert list(read_spikes(path, unit_column="spikes.cluID").times_s) == ["7", "17", "27"][:n_units]
    assert_allclose(read_spikes(path, spike_time_column="spikes.ts").times_s["1"], TRAINS[0])

    session = {"extracellular": {"chanCoords": {"y": -20.0 * np.arange(1, 9)}}}
    savemat(tmp_path / "rat.session.mat", {"session": session})
    assert read_spikes(tmp_path).depths_um == dict(zip(names, [-20, -60, -100], strict=False))
    metrics = {"UID": np.arange(n_units) + 1, "trilat_y": [-21.5, -63, -99][:n_units]}
    savemat(tmp_path / "rat.cell_metrics.cellinfo.mat", {"cell_metrics": metrics})
    assert read_spikes(path).depths_um == dict(zip(names, metrics["trilat_y"], strict=True))


def test_gardner_2022(tmp_path):
    read = read_recording(trackers.gardner(tmp_path / "a.npz", XY, [TRAINS[:2], TRAINS[2:]]))
    assert_equal(read.spikes.times_s, dict(zip(["mod1_0", "mod1_1", "mod2_0"], TRAINS, strict=True)))
    assert_allclose(read.positions.xy[0] * read.positions.cm_per_unit, 100 * XY)


@pytest.mark.parametrize("protocol", [3, 4])
def test_plain_arrays_are_decoded_from_a_pickle(protocol):
    trains = {np.int64(4): TRAINS[0], "b": TRAINS[1].astype(">f4"), 7: [1, 2.5], 8: np.zeros(0)}
    decoded = decode_trains(pickle.dumps(np.array(trains), protocol))
    assert_equal(decoded, {str(key): each for key, each in trains.items()})


def test_a_pickle_is_never_run(tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    with pytest.raises(InputError, match="unsafe"):
        read_spikes(trackers.gardner(tmp_path / "a.npz", XY, [[Touch()]]))
    assert not (tmp_path / "ran").exists()
    with pytest.raises(UnsafePickleError, match="many times over"):
        decode_trains(pickle.dumps(np.array(dict.fromkeys(range(1000), np.zeros(1000)))))


def test_vollan_2025(tmp_path):
    read = read_recording(trackers.vollan(tmp_path / "a.mat", XY, TRAINS))
    names = ["1_0000", "1_0001", "2_0002"]
    assert_equal(read.spikes.times_s, dict(zip(names, TRAINS, strict=True)))
    assert read.spikes.shanks == dict(zip(names, ["1_3", "1_3", "2_3"], strict=True))
    assert read.spikes.depths_um == dict(zip(names, [0, 100.5, 201], strict=True))
    assert_allclose(read.positions.xy[0] * read.positions.cm_per_unit, 100 * XY)
    assert_allclose(read.positions.direction_deg, 90)
    other = read_spikes(tmp_path / "a.mat", spike_time_column="Dsession.units.hc.spikeTimes")
    assert_equal(other.times_s, {"1": TRAINS[0]})


def test_the_real_three_trials(data):
    read = read_recording(data / "hafting2005_three_trials/rat_10925.mat")
    assert {unit: each.size for unit, each in read.spikes.times_s.items()} == {
        "cell1": 5288,
        "cell2": 3679,
        "cell3": 4139,
    }
    assert read.positions.unit == "cm"


def test_the_real_sleap_files(data):
    import h5py

    path = data / "formats/sleap/predictions.analysis.h5"
    read = read_positions(path, tracked_instance="track_1", body_part="thorax", position_sample_rate_hz=25)
    with h5py.File(path) as file:
        assert_allclose(read.xy[0], file["tracks"][1, :, 1].T * [1, -1])
    with pytest.raises(InputError, match="tracks A, B"):
        read_positions(data / "formats/sleap/minimal.analysis.csv")


def test_frame_times_are_one_file_and_dates_in_it_are_noted(tmp_path):
    pd.DataFrame({"x_cm": XY[:, 0], "y_cm": XY[:, 1]}).to_csv(tmp_path / "path.csv", index=False)
    dates = pd.date_range("2024-01-01 10:00", periods=len(XY), freq="40ms").strftime("%Y-%m-%dT%H:%M:%S.%f")
    for name in ("video1.csv", "video2.csv"):
        pd.DataFrame({"time": dates}).to_csv(tmp_path / name, index=False)
    with pytest.raises(InputError, match=r"video1\.csv and 1 more"):
        read_positions("path.csv", root=tmp_path, frame_times="video*.csv")
    notes = read_positions("path.csv", root=tmp_path, frame_times="video2.csv").notes
    assert any("Times are dates" in note for note in notes)
