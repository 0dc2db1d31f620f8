"""Real files open with their known counts, and rat 14147 gives one cell table in every format."""

import sys
import zipfile
from functools import partial

import numpy as np
import pytest
import writers
from planted import BOX

from gridpipe.cells.correlograms import autocorrelogram
from gridpipe.cells.grid_score import gridness
from gridpipe.cells.ratemaps import map_occupancy
from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording, read_spikes
from gridpipe.space.arena import Arena
from gridpipe.space.tracking import clean_positions


def clean(positions, arena=BOX):
    return clean_positions(positions.time_s, positions.xy, arena, cm_per_unit=positions.cm_per_unit)


def cell_table(trajectory, trains):
    occupancy = map_occupancy(trajectory, BOX)
    return np.array(
        [(len(each), gridness(autocorrelogram(occupancy.rate_map(each)))) for each in trains.values()]
    )


@pytest.fixture(scope="module")
def rat(data):
    recording = read_recording("BEN_T*.mat", "BEN_pos.mat", root=data / "stensola2012")
    trajectory = clean(recording.positions)
    # Some formats know a rate only, so the frames are evenly spaced.
    path = trajectory.start_s + np.arange(trajectory.time_s.size) / 25, trajectory.xy_cm
    # Most formats cannot hold a time before 0.
    trains = {unit: times_s[times_s >= 0] for unit, times_s in recording.spikes.times_s.items()}
    return trains, path, cell_table(clean_positions(*path, BOX), trains)


PAIRS = {
    "csv": (writers.spike_table, writers.position_table),
    "tsv and xlsx": (
        partial(writers.spike_table, suffix=".tsv"),
        partial(writers.position_table, suffix=".xlsx"),
    ),
    "parquet": (
        partial(writers.spike_table, suffix=".parquet"),
        partial(writers.position_table, suffix=".parquet"),
    ),
    "npz": (partial(writers.spike_table, suffix=".npz"), partial(writers.position_table, suffix=".npz")),
    "matlab 7.3": (writers.matlab_spikes, writers.matlab_positions),
    "axona": (writers.axona_spikes, writers.axona_positions),
    "mclust and neuralynx": (writers.mclust, writers.neuralynx),
    "phy and deeplabcut": (writers.phy, writers.deeplabcut),
    "phy and multi-animal deeplabcut": (writers.phy, partial(writers.deeplabcut, animals=["rat"])),
    "klusters and bonsai": (writers.klusters, writers.bonsai),
}


@pytest.mark.parametrize("formats", [*PAIRS, "nwb", "nwb by rate"])
@pytest.mark.slow
def test_every_format_gives_the_same_cells(formats, rat, tmp_path):
    trains, path, expected = rat
    if formats == "axona":
        # Its pixels are 2 mm here, which is enough to move samples into the next bin.
        path = path[0], np.round(path[1] * 5) / 5 + 1e-7
        expected = cell_table(clean_positions(*path, BOX), trains)
    if formats in PAIRS:
        (spikes, some), (positions, more) = (
            PAIRS[formats][0](tmp_path, trains),
            PAIRS[formats][1](tmp_path, *path),
        )
        recording = read_recording(spikes, positions, **some, **more)
    else:
        recording = read_recording(writers.nwb(tmp_path, trains, *path, by_rate="rate" in formats)[0])
    trajectory = clean(recording.positions)
    assert trajectory.xy_cm == pytest.approx(clean_positions(*path, BOX).xy_cm, abs=0.03)
    differences = np.abs(cell_table(trajectory, recording.spikes.times_s) - expected)
    # The score of a cell with no grid hangs on where its central peak ends, and can jump.
    assert max(np.median(differences[:, 1]), differences[expected[:, 1] > 0.7].max() / 3) < 0.015
    for read, written in zip(recording.spikes.times_s.values(), trains.values(), strict=True):
        np.testing.assert_allclose(read, written, atol=5.1e-5, rtol=0)


@pytest.mark.parametrize(
    ("pattern", "settings", "units"),
    [
        ("stensola2012/BEN_T*.mat", {}, 65),
        ("hafting2005/*.mat", {}, 7),
        ("hafting2008_track/*_T*.mat", {}, 3),
        ("sargolini2006/10704-07070407_T2C3.mat", {}, 1),
        ("sargolini2006/11*_t*.mat", {}, 3),
        ("formats/axona_DVH_2013103103", {}, 12),
        ("formats/neuralynx_mclust_R050", {}, 19),
        ("formats/klusters_A2929", {}, 15),
        ("formats/phy_cinpla", {"spike_sample_rate_hz": 30_000, "keep_labels": "all"}, 20),
        ("formats/nwb", {}, 3),
    ],
)
def test_real_spike_files(data, pattern, settings, units):
    spikes = read_spikes(pattern, root=data, **settings)
    assert len(spikes.times_s) == units
    assert "nwb" not in pattern or sum(map(len, spikes.times_s.values())) == 21_354


def test_real_position_files(data, tmp_path):
    axona = read_positions("formats/axona_M851_pos_only", root=data)
    assert (axona.time_s.size, axona.pixels_per_m, np.isfinite(axona.xy[0, :, 0]).mean()) == pytest.approx(
        (120_050, 300, 0.85), abs=0.01
    )
    with pytest.raises(InputError, match="only 29 of 19700 positions are valid"):
        clean(read_positions("formats/axona_DVH_2013103103", root=data))
    with zipfile.ZipFile(data / "formats/neuralynx_mclust_R050/R050-2014-04-02-VT1.zip") as archive:
        video = read_positions(archive.extract(archive.namelist()[0], tmp_path))
    assert (video.time_s.size, *video.time_s[[0, -1]]) == pytest.approx((137_645, 4371, 8977), abs=1)
    with pytest.raises(InputError, match="Set body_part") as refusal:
        read_positions("formats/deeplabcut/*.csv", root=data)
    part = str(refusal.value).split(" tracks ")[1].split(",")[0]
    text, binary = (
        read_positions(f"formats/deeplabcut/*.{each}", root=data, body_part=part, position_sample_rate_hz=30)
        for each in ("csv", "h5")
    )
    assert text.xy.shape == (1, 375, 2)
    np.testing.assert_allclose(text.xy, binary.xy)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("formats/nwb", "no positions"),
        ("formats/matlab_v73", "found no x"),
        ("formats/axona_M851_pos_only", "no tetrode file"),
    ],
)
def test_real_files_that_lack_a_half_say_so(data, pattern, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(pattern, root=data)


@pytest.mark.parametrize(
    ("spikes", "positions", "size_cm", "scale_cm"),
    [
        ("krupic2018/r2288*.mat", None, (242, 145), 72),
        ("krupic2018/r2405*.mat", None, (180, 106), 49),
        ("sargolini2006/10704*T2C3.mat", "sargolini2006/10704*POS.mat", (100, 100), 46),
        ("sargolini2006/11343*.mat", None, (100, 100), 42),
    ],
)
def test_real_single_cells_have_their_scale_with_no_settings(data, spikes, positions, size_cm, scale_cm):
    from gridpipe.cells.lattice_fit import fit_lattice

    recording, arena = read_recording(spikes, positions, root=data), Arena.rectangle(*size_cm)
    occupancy = map_occupancy(clean(recording.positions, arena), arena)
    assert fit_lattice(
        occupancy.rate_map(*recording.spikes.times_s.values()), occupancy.bin_cm
    ).lattice.scale_cm == pytest.approx(scale_cm, rel=0.07)


def test_nwb_observation_intervals_silent_units_and_several_series(tmp_path, monkeypatch):
    time_s, trains = (
        np.arange(0, 100, 0.1),
        {"whole": np.arange(1.0, 79), "part": np.arange(1.0, 30), "silent": np.empty(0)},
    )
    observed = {"whole": [[0.0, 80.0]], "part": [[0.0, 30.0]], "silent": [[0.0, 80.0]]}
    path, _ = writers.nwb(
        tmp_path, trains, time_s, np.column_stack([time_s, time_s]), observed=observed, names=("head", "tail")
    )
    with pytest.raises(InputError, match="Set series"):
        read_recording(path)
    recording = read_recording(path, series="head")
    assert (list(recording.unusable), recording.spikes.times_s["silent"].size) == (["part"], 0)
    assert np.isnan(recording.positions.xy[0, time_s > 80.01]).all()
    monkeypatch.setitem(sys.modules, "pynwb", None)
    with pytest.raises(InputError, match=r"pip install 'gridpipe\[nwb\]'"):
        read_recording(path)


def test_phy_labels_and_negative_times(tmp_path):
    folder, _ = writers.phy(tmp_path, {"a": np.array([1.0]), "b": np.array([2.0]), "c": np.array([3.0])})
    np.save(folder / "spike_times.npy", np.array([-30, 60_000, 90_000]).astype(np.uint64))
    (folder / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n0\tgood\n1\tgood\n2\tmua\n9\tgood\n")
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n1\tnoise\n")
    assert list(read_spikes(folder).times_s) == ["0", "2"]
    assert read_spikes(folder, keep_labels="good").times_s == {"0": [-0.001]}
