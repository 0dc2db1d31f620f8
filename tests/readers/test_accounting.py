"""Every column or variable is used, harmless or named, in every container and however it was saved."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from planted import BOX
from scipy.io import savemat

from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording, read_spikes
from gridpipe.space.support import Support, restrict
from gridpipe.space.tracking import clean_positions

N = 240
RNG = np.random.default_rng(0)
TIMES_S = np.sort(RNG.uniform(0, 100, N)).round(4)
UNIT, SITE = RNG.integers(1, 3, (2, N))
SPIKES = {"unit": UNIT, "time_s": TIMES_S}
FRAMES_S = np.arange(N) / 10
X, Y = (40 * np.array([np.sin(FRAMES_S), np.cos(0.7 * FRAMES_S)])).round(2)
PATH = {"time_s": FRAMES_S, "x_cm": X, "y_cm": Y}


def write_table(path, frame):
    """As R does: spaces, quotes, and row names without a cell in the header."""
    rows = frame.set_axis([f'"{row + 1}"' for row in range(len(frame))]).astype(object).fillna("NA")
    lines = [" ".join(f'"{name}"' for name in frame), *(" ".join(map(str, row)) for row in rows.itertuples())]
    path.write_text("\n".join(lines))


def arrays(frame):
    return {name: np.array(frame[name].tolist()) for name in frame}


WRITERS = {
    "pandas.csv": lambda path, frame: frame.to_csv(path),
    "large.csv": lambda path, frame: frame.to_csv(path, index=False),
    "german.tsv": lambda path, frame: frame.to_csv(path, sep="\t", decimal=",", index=False, na_rep="#N/A"),
    "r.txt": write_table,
    "savetxt.txt": lambda path, frame: np.savetxt(path, frame.to_numpy(float), header=" ".join(frame)),
    "a.xlsx": lambda path, frame: frame.to_excel(path, index=False),
    "a.parquet": lambda path, frame: frame.to_parquet(path, index=True),
    "a.npz": lambda path, frame: np.savez(path, **arrays(frame)),
    "a.mat": lambda path, frame: savemat(path, arrays(frame)),
}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path, monkeypatch):
    if request.param == "large.csv":
        monkeypatch.setattr("gridpipe.readers._tables.containers._FAST_BYTES", 0)

    def write(columns):
        WRITERS[request.param](tmp_path / request.param, pd.DataFrame(columns))
        return tmp_path / request.param

    return write


def test_every_column_of_spikes_is_accounted_for(save):
    for name in ("Channel", "electrode_id", "probe", "tetrode", "shank"):
        read = read_spikes(save(SPIKES | {"unit": UNIT * 1.0, name: SITE * 1.0}))
        assert (list(read.times_s), read.warnings, read.unused) == (["1_1", "1_2", "2_1", "2_2"], [], [])
        assert_allclose(read.times_s["2_1"], TIMES_S[(SITE == 2) & (UNIT == 1)])

    quiet = {"amplitude": RNG.uniform(1, 9, N), "snr": UNIT * 2.5, "trial": TIMES_S // 20}
    read = read_spikes(save(SPIKES | quiet | {"speed": X, "channel": UNIT + 6}))
    assert (list(read.times_s), read.warnings, read.unused) == (["1", "2"], [], list(quiet))

    path = save(SPIKES | {"bank": SITE})
    assert "unit_column: bank + unit" in read_spikes(path).warnings[0]
    assert len(read_spikes(path, unit_column="bank + unit").times_s) == 4
    assert read_spikes(path, ignore_columns=["bank"]).warnings == []
    assert "spike_time_column" in read_spikes(save(SPIKES | {"synced": TIMES_S * 1.001 + 0.3})).warnings[0]
    assert "start_s" in read_spikes(save(SPIKES | {"session": TIMES_S // 50})).warnings[0]

    on_frames = {"unit": UNIT, "time_s": np.sort(RNG.choice(900, N, replace=False)) / 30}
    for columns, message in [
        (SPIKES | {"session": SITE}, "cover the same times"),
        (SPIKES | {"count": SITE}, "count the spikes"),
        (SPIKES | {"unit": UNIT + 16, "channel": SITE}, r"unit_column: channel \+ unit"),
        (SPIKES | {"unit": np.where(TIMES_S < 9, np.nan, UNIT)}, "missing value"),
        ({"time_s": TIMES_S, "index": UNIT}, "unit_column: index"),
        ({"time_s": TIMES_S, "tetrode": UNIT}, "unit_column: tetrode"),
        (on_frames | {"amplitude": quiet["amplitude"]}, "not spike times"),
        ({"unit": UNIT * 0, "time_s": FRAMES_S, "value": X}, "not spike times"),
    ]:
        with pytest.raises(InputError, match=message):
            read_spikes(save(columns))


def test_every_column_of_positions_is_accounted_for(save):
    lost = np.where(FRAMES_S % 5 == 1, np.nan, X)
    read = read_positions(save({"Seconds": FRAMES_S, "x_cm": lost, "y_cm": Y, "speed": Y, "area": X + 50}))
    assert (read.warnings, read.unused) == ([], ["area"])
    assert_allclose([read.time_s, *read.xy[0].T], [FRAMES_S, lost, Y])
    assert "time_column" in read_positions(save(PATH | {"ephys_time": FRAMES_S + 0.4})).warnings[0]
    assert "doubtful" in read_positions(save(PATH | {"confidence": SITE / 2})).warnings[0]
    untimed = save({"x_cm": X, "y_cm": Y, "clock": FRAMES_S})
    assert "time_column: clock" in read_positions(untimed, position_sample_rate_hz=25).warnings[0]
    with pytest.raises(InputError, match="several paths"):
        read_positions(save(PATH | {"time_s": np.arange(N) // 2 / 10, "who": np.arange(N) % 2}))


def test_the_channel_of_each_spikes_peak_splits_no_unit(tmp_path):
    times_s = np.cumsum(0.002 + RNG.exponential(0.02, 4000))
    np.savez(tmp_path / "a.npz", unit=np.full(4000, 17), time_s=times_s, channel=RNG.integers(40, 42, 4000))
    assert list(read_spikes(tmp_path / "a.npz").times_s) == ["17"]


def text(tmp_path, content):
    (tmp_path / "a.csv").write_text(content)
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    "content",
    [
        "# made by me\n# time_ms, y, x\n0,5,1.5\n100,6,2.5\n200,7,3.5\n",
        "% y x time\n5 1.5 0\n6 2.5 0.1\n7 3.5 0.2\n",
        "time,x,y\n00:00.000,1.5,5\n00:00.100,2.5,6\n00:00.200,3.5,7\n",
        "time,x,y\n0 days 00:00:00,1.5,5\n0 days 00:00:00.1,2.5,6\n0 days 00:00:00.2,3.5,7\n",
        "X,Y,Timestamp.TimeOfDay\n1.5,5,23:59:59.9\n2.5,6,00:00:00.0\n3.5,7,00:00:00.1\n",
        '"","X","t","x1","y1"\n"1",1,0,1.5,5\n"2",2,0.1,2.5,6\n"3",3,0.2,3.5,7\n',
        "time,x,y\n0,1.5,5\n0.1,2.5,6\n0.2,3.5,7\nTotal,7.5,18\n",
    ],
)
def test_headers_and_times_as_programs_write_them(tmp_path, content):
    read = read_positions(text(tmp_path, content), flip_y=False)
    assert_allclose([read.time_s, *read.xy[0].T], [[0, 0.1, 0.2], [1.5, 2.5, 3.5], [5, 6, 7]], atol=1e-9)


def test_columns_under_a_comment_keep_their_numbers(tmp_path):
    read = read_positions(text(tmp_path, "# t x y\n0 1 2\n1 3 4\n"), x_column="3", y_column="2")
    assert_allclose(read.xy[0], [[2, 1], [4, 3]])


def test_bonsai_with_spaces_and_decimal_commas(tmp_path):
    rows = [f"{x} 240,5 2016-03-01T10:00:00.{at}000000+01:00 \n" for at, x in enumerate(("3,5", "NaN", "1"))]
    assert_allclose(read_positions(text(tmp_path, "".join(rows))).xy[0, :, 0], [3.5, np.nan, 1])


def test_empty_rows_among_positions_without_times_warn(tmp_path):
    read = read_positions(text(tmp_path, "x,y\n1,2\n,\n3,4\n5,1\n"), position_sample_rate_hz=25)
    assert "lost frames" in read.warnings[0]


@pytest.mark.parametrize("content", ["unit,t\n1,2\n1,3\nTotal,5\n", "t,unit\n2,1\n3,1\n5,Total\n"])
def test_a_total_is_no_unit(tmp_path, content):
    read = read_spikes(text(tmp_path, content))
    assert list(read.times_s) == ["1"]
    assert "Total" in read.warnings[0]


def test_a_vector_from_r(tmp_path):
    assert_allclose(read_spikes(text(tmp_path, '"","x"\n"1",0.5\n"2",2\n"3",4\n')).times_s["a"], [0.5, 2, 4])


def test_a_second_sheet_of_spikes_warns(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in ("TT1", "TT2"):
            pd.DataFrame(SPIKES).to_excel(book, sheet_name=name)
    assert "the sheet TT2" in read_spikes(tmp_path / "a.xlsx").warnings[0]


def test_pynapple(tmp_path):
    shared = {"start": [0.0, 60.0], "end": [50.0, 110.0], "_metadata": {"note": np.array([None])}}
    kept = np.abs(TIMES_S - 55) > 5
    np.savez(
        tmp_path / "s.npz", type=["TsGroup"], t=TIMES_S[kept], index=UNIT[kept], keys=[1, 2, 5], **shared
    )
    path = {"t": 4 * FRAMES_S, "d": np.column_stack([Y, X]), "columns": np.array(["y", "x"], object)}
    np.savez(tmp_path / "p.npz", type=["TsdFrame"], **path, **shared)
    read = read_recording("s.npz", "p.npz", root=tmp_path)
    assert (list(read.spikes.times_s), read.spikes.unused, read.positions.unused) == (["1", "2", "5"], [], [])
    assert_allclose(read.spikes.observed_s["1"], [[0, 50], [60, 110]])
    assert_allclose(read.positions.xy[0, :9, 0], X[:9])
    np.savez(tmp_path / "t.npz", type=["Ts"], t=TIMES_S, start=TIMES_S[:1], end=TIMES_S[-1:])
    assert read_spikes(tmp_path / "t.npz").observed_s == {}


def test_spikeinterface(tmp_path):
    sorting = {"unit_ids": [1, 2, 9], "num_segment": [1], "sampling_frequency": [30000.0]}
    sorting |= {"spike_indexes_seg0": np.round(TIMES_S * 30000).astype(int), "spike_labels_seg0": UNIT}
    np.savez(tmp_path / "a.npz", **sorting)
    read = read_spikes(tmp_path / "a.npz")
    assert (list(read.times_s), read.unused) == (["1", "2", "9"], [])
    assert_allclose(read.times_s["2"], TIMES_S[UNIT == 2])
    np.savez(tmp_path / "a.npz", **sorting, spike_indexes_seg1=[3], spike_labels_seg1=[1])
    with pytest.raises(InputError, match="2 segments"):
        read_spikes(tmp_path / "a.npz")


def test_cell_explorer(tmp_path):
    behavior = {"timestamps": FRAMES_S, "position": {"x": X, "y": Y, "units": "cm"}}
    savemat(tmp_path / "a.mat", {"behavior": behavior})
    read = read_positions(tmp_path / "a.mat")
    assert (read.unit, read.time_s[3]) == ("cm", 0.3)
    spikes = {
        "times": np.array([TIMES_S, TIMES_S[:9]], object),
        "UID": [1, 2],
        "shankID": [1, 2],
        "own": [3, 4],
    }
    savemat(tmp_path / "a.mat", {"spikes": spikes})
    units = read_spikes(tmp_path / "a.mat")
    assert (units.shanks, units.tetrodes, units.unused) == ({"1": "1", "2": "2"}, {}, ["spikes.own"])


def test_gardners_azimuth(tmp_path):
    np.savez(tmp_path / "a.npz", t=FRAMES_S, x=X, y=Y, azimuth=np.full(N, np.pi), spikes_mod1={0: TIMES_S})
    assert_allclose(read_positions(tmp_path / "a.npz").direction_deg, 180)


def test_samples_that_vollan_removed_are_no_silence(tmp_path):
    kept = np.arange(N) % 20 < 15
    path = {"t": FRAMES_S[kept], "x": X[kept] / 100, "y": Y[kept] / 100}
    savemat(tmp_path / "a.mat", {"Dsession": path | {"units": {"mec": {"spikeTimes": FRAMES_S[kept]}}}})
    read = read_recording(tmp_path / "a.mat")
    trajectory = clean_positions(read.positions.time_s, read.positions.xy, BOX, cm_per_unit=100)
    assert restrict(trajectory, Support(read.spikes.observed_s["1"])).kept.sum() == kept.sum()


def test_epochs_that_take_turns_are_one_session(save):
    spikes = read_spikes(save(SPIKES | {"epoch": TIMES_S // 25 % 2}))
    assert sum(map(len, spikes.times_s.values())) == N
    assert "take turns" in spikes.warnings[0]


def test_the_numbers_that_pandas_puts_above_nameless_spikes_get_a_warning(tmp_path):
    path = tmp_path / "cell.csv"
    for columns, settings in (
        ([TIMES_S], {}),
        ([UNIT, TIMES_S], {"unit_column": "1", "spike_time_column": "2"}),
    ):
        for header in (True, False):
            pd.DataFrame(dict(enumerate(columns))).to_csv(path, index=False, header=header)
            assert any("pandas heads" in each for each in read_spikes(path, **settings).warnings) == header


def test_units_1_and_1_point_0_are_not_merged_beside_1_point_1(tmp_path):
    path = tmp_path / "spikes.csv"
    path.write_text("unit,time_s\n1,0.5\n1.0,1.5\n1.1,2.5\n")
    with pytest.raises(InputError, match="1 in two spellings"):
        read_spikes(path)


@pytest.mark.parametrize(
    ("tracker", "header"),
    [
        ("Motive", ",Type,Rigid Body,Rigid Body\n,,Rotation,Position\nFrame,Time (Seconds),X,X"),
        ("DeepLabCut", "scorer,net,net,net\nbodyparts,nose,nose,nose"),
    ],
)
def test_a_trackers_broken_header_is_named_as_such(tracker, header, tmp_path):
    path = tmp_path / "path.csv"
    path.write_text(f"{header}\n0,0.5,1.5,2.5\n1,0.6,1.6,2.6\n")
    with pytest.raises(InputError, match=f"looks like a file of {tracker}"):
        read_positions(path)


def test_text_without_numbers_is_no_unit_without_spikes(tmp_path):
    path = tmp_path / "cell.csv"
    path.write_text("not,a\nspike,table\n")
    with pytest.raises(InputError, match="known to name the unit"):
        read_spikes(path)
    path.write_text(",time_s,amplitude\n")
    assert read_spikes(path).times_s["cell"].size == 0
