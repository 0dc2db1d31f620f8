"""Two rules for rigs', trackers' and sorters' formats: account for all of a file, and compare its parts."""

import datetime
import json
import re
from dataclasses import dataclass

import h5py
import numpy as np
import pandas as pd
import pynwb
import pytest
import trackers
import writers
from hdmf.build import BuildManager
from numpy.testing import assert_allclose, assert_equal
from trackers import RATE_HZ

from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_spikes
from gridpipe.readers._clocks.pulse_reading import read_pulses
from gridpipe.readers.pulse_files import find_pulses
from gridpipe.readers.settings import ReaderSettings

XY = trackers.walk()
N = len(XY)
FRAMES = np.arange(N)
TIME_S = FRAMES / RATE_HZ
SKIPPING = np.r_[:100, 150 : N + 50]
TRAINS = {"a": np.linspace(0.1, 7.9, 30), "b": np.linspace(0.2, 7.7, 40)}
HEAD = {"body_part": "head", "position_sample_rate_hz": RATE_HZ}
LINE_UM = 20.0 * np.arange(32)
STACKED_UM = LINE_UM + 400 * (LINE_UM > 300)
SCORES = np.where(FRAMES % 4, 0.9, 0.1)


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def axona_path(folder, counter=FRAMES, duration=8, more="", trial=8):
    records = np.zeros(N, [("frame", ">u4"), ("words", ">u2", 8)])
    records["frame"], records["words"][:, :2] = counter, 300 + 400 * XY
    header = {"duration": duration, "sample_rate": "25.0 hz", "num_pos_samples": N}
    writers._axona_file(folder / "a.pos", header | {"pos_format": f"t,x1,y1,numpix1{more}"}, records)
    (folder / "a.set").write_text(f"duration {trial}\n")
    return read_positions(folder / "a.pos")


def axona_units(folder, duration=8, uncut=False):
    writers.axona_spikes(folder, TRAINS)
    edit(folder / "rat.1", b"num_chans", b"duration %d\r\nnum_chans" % duration)
    if uncut:
        (folder / "rat.set").write_text("duration 8")
        (folder / "rat.2").write_bytes((folder / "rat.1").read_bytes())
    return read_spikes(folder)


def neuralynx(folder, rate=25, size=9000, delay=0):
    path, _ = writers.neuralynx(folder, TIME_S, 100 * XY)
    header = (
        f"Neuralynx\r\n-SamplingFrequency {rate}\r\n-Resolution {size} {size}\r\n-CameraDelay {delay}\r\n"
    )
    path.write_bytes(header.encode().ljust(16384, b"\0") + path.read_bytes()[16384:])
    return read_positions(path)


def mclust(folder, unit=b"tenths of msecs"):
    pattern, _ = writers.mclust(folder, TRAINS)
    edit(folder / "TT1_1.t", b"T-file", b"Time of spiking stored in timestamps (%s)" % unit)
    return read_spikes(pattern)


def klusters(folder, count=4, group=1, unit=""):
    writers.klusters(folder, TRAINS)
    clu = folder / "rat.clu.1"
    clu.write_text(f"{count}\n" + clu.read_text().partition("\n")[2])
    groups = "<spikeDetection><group><channel>0</channel></group></spikeDetection>"
    units = f"<units><unit><group>1</group><cluster>2</cluster><notes/>{unit}</unit></units>"
    edit(folder / "rat.xml", b"</parameters>", f"{groups}{units}</parameters>".encode())
    for kind in ("res", "clu"):
        (folder / f"rat.{kind}.1").rename(folder / f"rat.{kind}.{group}")
    return read_spikes(folder)


def phy(folder, y_um=LINE_UM, x_um=0 * LINE_UM, signal_s=8, arrays=None, **columns):
    folder, _ = writers.phy(folder, TRAINS)
    templates = np.zeros((2, 3, 32))
    templates[[0, 1], 1, [2, 18]] = 1
    stored = {
        "templates": templates,
        "spike_templates": np.load(folder / "spike_clusters.npy"),
        "channel_positions": np.column_stack([x_um, y_um]),
        "amplitudes": np.ones(70),
    }
    for name, values in (stored | (arrays or {})).items():
        np.save(folder / f"{name}.npy", values)
    table = {"cluster_id": [0, 1], "depth": y_um[[2, 18]], "n_spikes": [30, 40], "fr": [3.75, 5.0], "amp": 1}
    pd.DataFrame(table | columns).to_csv(folder / "cluster_info.tsv", sep="\t", index=False)
    edit(
        folder / "params.py", b"sample_", b"dat_path = 'a.dat'\nn_channels_dat = 1\ndtype = 'int16'\nsample_"
    )
    (folder / "a.dat").write_bytes(bytes(60_000 * signal_s))
    return read_spikes(folder)


def nwb_file():
    return pynwb.NWBFile("test", "1", datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC))


def saved(folder, file):
    with pynwb.NWBHDF5IO(folder / "a.nwb", "w") as io:
        io.write(file)
    return folder / "a.nwb"


def nwb_units(folder, y_um=LINE_UM, end_s=8.0, **columns):
    file = nwb_file()
    group = file.create_electrode_group("probe", "a", "MEC", file.create_device("device"))
    for each in y_um:
        file.add_electrode(group=group, location="MEC", rel_x=0.0, rel_y=each)
    columns = {"depth": y_um[[2, 18]], "n_spikes": [30, 40]} | columns
    for name, values in columns.items():
        file.add_unit_column(name, name, index=np.ndim(values[0]) > 0)
    for row, times_s in enumerate(TRAINS.values()):
        own = {name: values[row] for name, values in columns.items()}
        file.add_unit(spike_times=times_s, electrodes=[2 + 16 * row], obs_intervals=[[0.0, end_s]], **own)
    return read_spikes(saved(folder, file))


def nwb_path(folder, series=(), others=(), epochs=()):
    file = nwb_file()
    module = file.create_processing_module("behavior", "tracking")
    for name in ("head", *others):
        module.add(pynwb.behavior.SpatialSeries(name=name, data=XY, reference_frame="a", rate=25.0))
    for name in series:
        module.add(pynwb.TimeSeries(name=name, data=SCORES, unit="none", rate=25.0))
    for start_s, stop_s in epochs:
        file.add_epoch(start_s, stop_s)
    return read_positions(saved(folder, file), series="head")


def deeplabcut(folder, frames=FRAMES, write=trackers.deeplabcut_csv, name="a.csv"):
    return read_positions(write(folder / name, {"rat": XY}, frames), **HEAD)


def deeplabcut_h5(folder, frames=FRAMES):
    return deeplabcut(folder, frames, trackers.deeplabcut_h5, "a.h5")


def sleap_h5(folder, **datasets):
    with h5py.File(trackers.sleap_h5(folder / "a.h5", {"rat": XY}), "r+") as file:
        file.update({"track_occupancy": np.ones((N, 1)), "edge_inds": [[0, 1]]} | datasets)
    return read_positions(folder / "a.h5", **HEAD)


def sleap_csv(folder, **columns):
    path = trackers.sleap_csv(folder / "a.csv", {"rat": XY}, FRAMES)
    pd.read_csv(path).assign(time_s=TIME_S, **columns).to_csv(path, index=False)
    return read_positions(path, body_part="head")


def motive(folder, frames=FRAMES, rate=25, count=N):
    """One rigid body, whose last column has no axis."""
    header = [
        f"Format Version,1.23,Export Frame Rate,{rate},Total Exported Frames,{count},Length Units,Meters\n",
        ",Type" + ",Rigid Body" * 8,
        ",Name" + ",rat" * 8,
        "," + ",Rotation" * 4 + ",Position" * 3 + ",Mean Marker Error",
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,",
    ]
    rows = [f"{k},{t},0,0,0,1,{x},0.1,{-y},0.0002" for k, t, (x, y) in zip(frames, TIME_S, XY, strict=True)]
    (folder / "a.csv").write_text("\n".join(header + rows))
    return read_positions(folder / "a.csv")


def open_ephys(folder, signal=range(20_000), edges=(3000, 5000, 9000, 15_000), true_hz=2000):
    stream, ttl = folder / "continuous/probe", folder / "events/probe/TTL"
    stream.mkdir(parents=True)
    ttl.mkdir(parents=True)
    described = {"continuous": [{"folder_name": "probe/", "sample_rate": 2000}]}
    (folder / "structure.oebin").write_text(json.dumps(described))
    np.save(stream / "sample_numbers.npy", signal)
    np.save(ttl / "sample_numbers.npy", edges)
    np.save(ttl / "timestamps.npy", np.divide(edges, true_hz))
    np.save(ttl / "states.npy", np.ones(len(edges), int))
    return read_pulses(find_pulses("events/probe/TTL", folder), ReaderSettings())


@dataclass
class Case:
    read: object
    change: dict
    warning: str = ""
    unused: tuple = ()

    def __str__(self):
        return "-".join([self.read.__name__, *self.change])


#: A clean file of each format, whose harmless parts are not listed, and then files that hold more.
ACCOUNTS = [
    *(Case(read, {}) for read in (axona_path, axona_units, neuralynx, mclust, klusters, phy)),
    *(Case(read, {}) for read in (nwb_units, nwb_path)),
    *(Case(read, {}, unused=("tail",)) for read in (sleap_h5, sleap_csv)),
    *(Case(read, {}, unused=("rat/tail",)) for read in (deeplabcut, deeplabcut_h5)),
    Case(motive, {}, unused=("rat Rotation",)),
    Case(axona_path, {"more": ",angle"}, unused=("angle",)),
    Case(axona_units, {"uncut": True}, unused=("rat.2",)),
    Case(neuralynx, {"delay": 30}, unused=("CameraDelay",)),
    Case(klusters, {"unit": "<quality>Noise</quality>"}, "rejects unit T1C2", ("units/quality",)),
    Case(phy, {"verdict": ["good", "noise"]}, "rejects unit 1.*keep_labels", ("verdict",)),
    Case(phy, {"arrays": {"spike_weights": np.ones(70)}}, unused=("spike_weights.npy",)),
    Case(nwb_units, {"verdict": ["noise", "good"]}, "rejects unit 0", ("verdict",)),
    Case(nwb_units, {"synced_times": list(TRAINS.values())}, "spike_time_column", ("synced_times",)),
    Case(nwb_units, {"amplitudes": [np.zeros(30), np.ones(40)]}, "frames and not", ("amplitudes",)),
    Case(nwb_path, {"series": ["speed"], "others": ["tail"]}, unused=("behavior/speed", "behavior/tail")),
    Case(nwb_path, {"epochs": [(0.0, 3.0), (4.0, 8.0)]}, "start_s and end_s", ("epochs",)),
    Case(
        nwb_path,
        {"series": ["confidence"], "others": ["b"]},
        "min_likelihood",
        ("behavior/b", "behavior/confidence"),
    ),
    Case(sleap_h5, {"stamps": TIME_S}, unused=("stamps", "tail")),
    Case(sleap_csv, {"led": 1}, unused=("tail", "led")),
]
CONTRADICTIONS = [
    Case(axona_path, {"counter": SKIPPING}, "skips 50 frames"),
    Case(axona_path, {"duration": 16, "trial": 16}, "duration of 16 s"),
    Case(axona_path, {"trial": 600}, "different durations"),
    Case(axona_units, {"duration": 4}, "ends the recording at 4 s"),
    Case(neuralynx, {"rate": 29.97}, "advance at 25 Hz"),
    Case(neuralynx, {"size": 720}, "outside its picture"),
    Case(mclust, {"unit": b"microseconds"}, "spike_time_unit"),
    Case(klusters, {"count": 1}, "counts 1 clusters of 4"),
    Case(klusters, {"group": 3}, "describes only 1"),
    Case(phy, {"depth": [0, 260]}, "260 against 360"),
    Case(phy, {"y_um": STACKED_UM}, "2 blocks"),
    Case(phy, {"n_spikes": [10, 40]}, "more spikes of unit 0"),
    Case(phy, {"fr": [7.5, 10.0]}, "firing rate"),
    Case(phy, {"signal_s": 6}, "size of a.dat"),
    Case(phy, {"arrays": {"spike_times_sec_adj": np.linspace(0, 5, 70)}}, "TPrime again"),
    Case(
        phy,
        {"x_um": 250 * (LINE_UM > 300), "arrays": {"channel_shanks": LINE_UM > 500}},
        "contradict channel_pos",
    ),
    Case(nwb_units, {"depth": [0.0, 260.0]}, "260 against 360"),
    Case(nwb_units, {"y_um": STACKED_UM}, "2 blocks"),
    Case(nwb_units, {"n_spikes": [40, 30]}, "does not count"),
    Case(nwb_units, {"end_s": 4.0}, "outside their unit's obs_intervals"),
    Case(deeplabcut, {"frames": FRAMES % 150}, "do not rise"),
    Case(deeplabcut_h5, {"frames": FRAMES % 150}, "do not rise"),
    Case(sleap_h5, {"track_occupancy": FRAMES[:, None] > 9}, "in 10 frames"),
    Case(sleap_csv, {"frame_idx": SKIPPING}, "skip 2 s"),
    Case(motive, {"frames": SKIPPING}, "skip 2 s"),
    Case(motive, {"rate": 30}, "advance at 25 Hz"),
    Case(motive, {"count": 900}, "cut off"),
    Case(open_ephys, {"true_hz": 2500}, "imply 2500 Hz"),
    Case(open_ephys, {"signal": range(6000)}, "after the last sample"),
]


def assert_warns(read, pattern):
    assert len(read.warnings) == bool(pattern), read.warnings
    assert not pattern or re.search(pattern, read.warnings[0])


@pytest.mark.parametrize("case", ACCOUNTS, ids=str)
def test_all_of_a_file_is_used_harmless_or_listed(tmp_path, case):
    read = case.read(tmp_path, **case.change)
    assert tuple(read.unused) == case.unused
    assert_warns(read, case.warning)


@pytest.mark.parametrize("case", CONTRADICTIONS, ids=str)
def test_a_file_that_contradicts_itself_gets_a_warning(tmp_path, case):
    assert_warns(case.read(tmp_path, **case.change), case.warning)


def test_axona_frames_are_lost_if_counter_and_duration_agree(tmp_path):
    positions = axona_path(tmp_path, SKIPPING, duration=10, trial=10)
    assert_allclose(positions.time_s[np.isfinite(positions.xy[0, :, 0])], SKIPPING / RATE_HZ)
    assert positions.time_s.size == N + 50
    assert not positions.warnings


@pytest.mark.parametrize(
    "counter",
    [
        0 * FRAMES,
        FRAMES % 64,
        2 * FRAMES,
        np.where(FRAMES < 175, FRAMES, 9999),
        np.where(FRAMES == 70, 9999, FRAMES),
    ],
    ids=["still", "wrapping", "fields", "padded", "wild"],
)
def test_an_unreliable_axona_counter_changes_nothing(tmp_path, counter):
    positions = axona_path(tmp_path, counter)
    assert_equal(positions.time_s, TIME_S)
    assert not positions.warnings


def test_the_confidence_of_ndx_pose_is_applied(tmp_path):
    spec = pynwb.spec.NWBGroupSpec(
        "A body part",
        neurodata_type_def="PoseEstimationSeries",
        neurodata_type_inc="SpatialSeries",
        datasets=[pynwb.spec.NWBDatasetSpec("Scores", "float64", "confidence", shape=[None])],
    )
    builder = pynwb.spec.NWBNamespaceBuilder("Poses", "ndx-test-pose", version="0.1.0")
    builder.include_namespace("core")
    builder.add_spec("pose.yaml", spec)
    builder.export("namespace.yaml", outdir=str(tmp_path))
    types = pynwb.get_type_map()
    types.load_namespaces(str(tmp_path / "namespace.yaml"))
    pose = types.get_dt_container_cls("PoseEstimationSeries", "ndx-test-pose")
    file = nwb_file()
    file.add_acquisition(pose(name="head", data=XY, confidence=SCORES, reference_frame="a", rate=25.0))
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w", manager=BuildManager(types)) as io:
        io.write(file)
    assert_equal(np.isnan(read_positions(tmp_path / "a.nwb").xy[0, :, 0]), SCORES < 0.6)
    assert np.isfinite(read_positions(tmp_path / "a.nwb", min_likelihood=0).xy).all()


def test_a_confidence_beside_an_nwb_series_is_applied(tmp_path):
    positions = nwb_path(tmp_path, series=["head_confidence"], others=["tail"])
    assert_equal(np.isnan(positions.xy[0, :, 0]), SCORES < 0.6)


def test_motive_may_end_in_a_column_without_an_axis(tmp_path):
    assert_allclose(motive(tmp_path).xy[0], XY)


def test_the_real_motive_export(data):
    positions = read_positions(data / "formats/motive/*.csv", tracked_instance="device02")
    assert_allclose(positions.xy[0, 0], [0.142319, -2.000101])
    assert (positions.time_s.size, positions.unit, positions.warnings) == (934, "m", [])


def test_a_stale_first_block_of_open_ephys_still_takes_time(tmp_path):
    pulses = open_ephys(tmp_path, np.r_[7000:7700, :20_000], edges=(7100, 300, 3300, 7300))
    assert_allclose(pulses.time_s, [0.5, 2, 4])
    assert not pulses.warnings
    with pytest.raises(InputError, match="go back after 9000 samples"):
        open_ephys(tmp_path / "joined", np.r_[:9000, :20_000])


@pytest.mark.parametrize("empty", [np.r_[:70], np.r_[1:200:3], np.r_[150:200]], ids=["first", "some", "last"])
@pytest.mark.parametrize("blank", ["", "NaN", 0])
@pytest.mark.parametrize("scored", [True, False])
@pytest.mark.parametrize("tracker", ["deeplabcut", "sleap"])
def test_pose_tables_may_pad_frames_and_leave_scores_blank(tmp_path, tracker, scored, blank, empty):
    path = tmp_path / "a.csv"
    if tracker == "sleap":
        table = pd.read_csv(trackers.sleap_csv(path, {"rat": XY}, FRAMES))
        table.loc[empty, "track"] = np.nan
    else:
        table = trackers.deeplabcut_table({"rat": XY}, FRAMES).copy()
    for column in table:
        ending = "".join(column)
        if ending.endswith(("score", "likelihood")):
            table.loc[empty if scored else FRAMES, column] = np.nan
        elif ending[-1] in "xy" and column != "frame_idx":
            table.loc[empty, column] = 0 if blank == 0 else np.nan
    table.to_csv(path, index=tracker != "sleap", na_rep=blank or "")
    expected = XY.copy()
    expected[empty] = np.nan
    positions = read_positions(path, flip_y=False, **HEAD)
    assert_allclose(positions.xy[0], expected)
    assert_allclose(positions.time_s, TIME_S)
