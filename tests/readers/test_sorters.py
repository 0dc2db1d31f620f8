"""Sorters' files: labels, anatomy, several probes, clocks that restart, and the variants of each format."""

import numpy as np
import pytest
import writers

from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_spikes
from gridpipe.readers._formats.restarts import flag_restarts
from gridpipe.readers._parts import Spikes
from gridpipe.readers.files import find_source

TRAINS = {name: np.arange(1.0, 100) + index / 10 for index, name in enumerate("abc")}
TWO_SHANKS_UM = np.array([(x, y) for x in (0, 250) for y in range(0, 120, 20)], float)


def phy(parent, tables=None, **arrays):
    parent.mkdir(parents=True, exist_ok=True)
    folder, _ = writers.phy(parent, TRAINS)
    for name, values in arrays.items():
        np.save(folder / f"{name}.npy", values)
    for name, text in (tables or {}).items():
        (folder / f"cluster_{name}.tsv").write_text(text.replace(" ", "\t").replace("|", "\n"))
    return folder


def templates_on(channels, n_channels=12):
    templates = np.zeros((len(channels), 5, n_channels), np.float32)
    templates[:, 2] = -0.5
    templates[range(len(channels)), 2, channels] = -1
    return {"templates": templates, "spike_templates": np.tile([0, 1, 2], 99)}


def test_float_ids_and_unsorted_labels(tmp_path):
    tables = {
        "info": "cluster_id KSLabel group|0.0 good |1.0 good noise|2.0 mua good",
        "group": "cluster_id group|0 unsorted",
    }
    folder = phy(tmp_path, tables, spike_clusters=np.tile([0.0, 1.0, 2.0], 99))
    assert list(read_spikes(folder, keep_labels="good").times_s) == ["0", "2"]


def test_merged_and_split_clusters_take_the_template_of_their_spikes(tmp_path):
    clusters = np.tile([7, 1, 8], 99)
    clusters[1:30:3] = 7
    clusters[2:30:3] = 0
    arrays = templates_on([1, 4, 9]) | {"spike_clusters": clusters, "channel_positions": TWO_SHANKS_UM}
    spikes = read_spikes(phy(tmp_path, **arrays))
    assert spikes.depths_um == {"0": 60, "1": 80, "7": 20, "8": 60}
    assert (spikes.shanks, spikes.tetrodes) == ({"0": "1", "1": "0", "7": "0", "8": "1"}, {})


def test_sparse_and_whitened_templates(tmp_path):
    arrays = templates_on([0, 1, 2], 3) | {"template_ind": [[3, 4, 5], [6, 7, -1], [0, 1, 2]]}
    unwhiten = np.diag(np.where(np.arange(12) == 1, 5.0, 1.0))
    folder = phy(tmp_path, channel_positions=TWO_SHANKS_UM, whitening_mat_inv=unwhiten, **arrays)
    assert read_spikes(folder).depths_um == {"0": 60, "1": 20, "2": 20}
    assert set(find_source(str(folder), tmp_path, "spikes").files) == set(folder.iterdir())
    (folder / "templates.npy").write_bytes(b"cut")
    assert "templates.npy is cut off" in read_spikes(folder).warnings[0]


def test_kilosort_4_positions_and_a_table_that_knows_one_shank(tmp_path):
    places_um = np.tile([[5, 33], [245, 71], [251, 12]], (99, 1)).astype(float)
    places_um[:3] = 900
    tables = {"info": "cluster_id sh depth|0 0 40|1 0 "}
    spikes = read_spikes(phy(tmp_path, tables, channel_positions=TWO_SHANKS_UM, spike_positions=places_um))
    assert (spikes.shanks, spikes.depths_um) == ({"0": "0", "1": "1", "2": "1"}, {"0": 40, "1": 71, "2": 12})


@pytest.mark.parametrize(("size", "kind"), [(4, "tetrodes"), (6, "shanks")])
def test_spikeinterface_groups_are_tetrodes_or_shanks_by_their_size(tmp_path, size, kind):
    tables = {
        "channel_group": "cluster_id channel_group|0 0|1 1|2 1",
        "si_unit_ids": "cluster_id si_unit_id|0 2|1 40",
    }
    arrays = templates_on([0, 6, 7]) | {"channel_groups": np.arange(12) // size}
    folder = phy(tmp_path, tables, channel_positions=TWO_SHANKS_UM, **arrays)
    spikes = read_spikes(folder, unit_column="si_unit_id")
    assert getattr(spikes, kind) == spikes.tetrodes | spikes.shanks == {"2": "0", "40": "1", "phy2": "1"}
    assert (bool(spikes.depths_um), bool(spikes.tetrodes)) == (kind == "shanks", kind == "tetrodes")
    assert spikes.times_s["2"][0] == 1


def test_tprime_times_win_unless_samples_are_asked_for(tmp_path):
    folder = phy(tmp_path, spike_times_sec_adj=writers.flat(TRAINS)[1] + 0.25)
    assert read_spikes(folder).times_s["0"][0] == 1.25
    assert read_spikes(folder, spike_time_unit="samples").times_s["0"][0] == 1


@pytest.mark.parametrize("pattern", ["run", "run/*", "run/*/phy", "run/**/spike_times.npy"])
def test_several_probes(tmp_path, pattern):
    phy(tmp_path / "run/g0_imec0", {"info": "cluster_id sh depth group|0 0 10 good|1 1 20 good|2 1 5 noise"})
    phy(tmp_path / "run/g0_imec1")
    spikes = read_spikes(pattern, root=tmp_path)
    assert list(spikes.times_s) == ["imec0_0", "imec0_1", "imec1_0", "imec1_1", "imec1_2"]
    assert [spikes.shanks[unit] for unit in spikes.times_s] == ["imec0_0", "imec0_1", *["imec1"] * 3]
    assert (spikes.depths_um["imec0_1"], spikes.tetrodes, spikes.warnings) == (20, {}, [])


def test_folders_that_may_not_be_probes_warn(tmp_path):
    for name in ("kilosort2", "kilosort4"):
        phy(tmp_path / name)
    assert "sortings of one probe" in read_spikes(tmp_path).warnings[0]
    writers.spike_table(tmp_path, TRAINS)
    assert list(read_spikes(tmp_path).times_s) == list(TRAINS)


def test_real_anatomy(data):
    folder = data / "formats/phy_template"
    probe = read_spikes(folder)
    templates = np.load(folder / "templates.npy")
    channels = {unit: np.ptp(templates[int(unit)], axis=0).argmax() for unit in probe.times_s}
    depths_um = np.load(folder / "channel_positions.npy")[:, 1]
    assert probe.depths_um == {unit: depths_um[channel] for unit, channel in channels.items()}
    assert probe.shanks == {unit: str(channel // 16) for unit, channel in channels.items()}
    wires = read_spikes(data / "formats/phy_cinpla", spike_sample_rate_hz=30_000, keep_labels="all")
    assert (wires.tetrodes["533"], wires.shanks, wires.depths_um) == ("5", {}, {})
    assert set(read_spikes(data / "formats/klusters_A2929").shanks.values()) == {"1", "2"}


def flagged(times_s, steady_s):
    spikes = Spikes("", {"odd": times_s, "steady": steady_s})
    flag_restarts(spikes)
    return list(spikes.unusable)


def test_restarts_are_flagged_and_disorder_is_not():
    rng = np.random.default_rng(0)
    for _ in range(100):
        # Bursts, as on passes through fields.
        times_s = np.sort((rng.uniform(0, 600, 200)[:, None] + rng.normal(0, 0.3, (200, 8))).ravel())
        restart_s = rng.uniform(150, 450)
        assert flagged(np.where(times_s < restart_s, times_s, times_s - restart_s), times_s) == ["odd"]
        swapped = times_s.copy()
        chosen = rng.choice(times_s.size, 20, replace=False)
        swapped[chosen] = swapped[chosen[::-1]]
        blocks = np.array_split(times_s, 12)
        for unsorted_s in (
            rng.permutation(times_s),
            times_s[::-1],
            np.roll(times_s, 500),
            swapped,
            np.concatenate([blocks[index] for index in rng.permutation(12)]),
            times_s + rng.normal(0, 0.05, times_s.size),
            np.concatenate([times_s[::2], times_s[1::2]]),
        ):
            assert flagged(unsorted_s, times_s) == []


def test_a_sparse_unit_restarts_with_the_rest():
    twice_s = TRAINS["a"] % 50.5
    spikes = Spikes("", {"a": twice_s, "sparse": np.array([9.0, 40, 3]), "single": np.array([7.0])})
    flag_restarts(spikes)
    assert list(spikes.unusable) == ["a", "sparse"]


@pytest.mark.parametrize("name", ["phy", "klusters", "mclust", "axona_spikes", "spike_table"])
def test_a_restart_is_flagged_in_any_format(tmp_path, monkeypatch, name):
    def in_given_order(trains):
        return np.repeat([0, 1], 99), np.concatenate(list(trains.values()))

    monkeypatch.setattr(writers, "flat", in_given_order)
    spikes = read_spikes(getattr(writers, name)(tmp_path, {"a": TRAINS["a"] % 50.5, "b": TRAINS["b"]})[0])
    first, _ = spikes.times_s
    assert list(spikes.unusable) == [first]
    assert "from 50 to 0.5 s" in spikes.unusable[first]


@pytest.mark.parametrize(
    ("suffix", "dtype", "start_s"), [(".t", ">u8", 1.6e9), (".t32", ">u4", 0), (".t64", ">u8", 1.6e9)]
)
def test_mclust_widths_and_clocks(tmp_path, suffix, dtype, start_s):
    trains = {"TT1_1": TRAINS["a"] + start_s, "TT1_2": np.array([5 + start_s]), "TT1_3": np.zeros(0)}
    for unit, times_s in trains.items():
        stamps = (times_s * 10_000).astype(dtype).tobytes()
        (tmp_path / f"{unit}{suffix}").write_bytes(b"%%BEGINHEADER\n%%ENDHEADER\n" + stamps)
    spikes = read_spikes(tmp_path)
    np.testing.assert_equal(spikes.times_s, trains)
    assert spikes.warnings == [f"No spikes are in TT1_3{suffix}."]
    assert read_spikes(tmp_path, spike_time_unit="us").times_s["TT1_2"] == (5 + start_s) / 100


def test_klusters_with_the_group_before_the_ending(tmp_path):
    writers.klusters(tmp_path, TRAINS)
    for kind in ("res", "clu"):
        (tmp_path / f"rat.{kind}.1").rename(tmp_path / f"rat.1.{kind}")
    for pattern in (tmp_path, tmp_path / "rat.1.res"):
        np.testing.assert_allclose(read_spikes(pattern).times_s["T1C3"], TRAINS["b"])


def test_axona_goes_by_its_header(tmp_path):
    path = tmp_path / "rat.pos"

    def write(layout, words):
        records = np.zeros(5, [("frame", ">u4"), ("words", ">u2", 8)])
        records["words"] = words
        header = f"sample_rate 50 hz\r\npixels_per_metre 300\r\npos_format {layout}\r\nnum_pos_samples 5\r\n"
        path.write_bytes(f"{header}data_start".encode() + records.tobytes() + b"\r\ndata_end\r\n")
        return path

    four = read_positions(write("t,x1,y1,x2,y2,x3,y3,x4,y4", [1023] * 4 + [10, 20, 12, 22]))
    assert four.xy[:, 0].tolist() == [[10, -20], [12, -22]]
    assert four.scale_source == "pixels_per_metre 300 in the header of rat.pos"
    assert read_positions(path, pixels_per_m=435).scale_source == ""
    one = read_positions(write("t,x1,y1,numpix1", [10, 20, 55, 3, 0, 0, 0, 0]))
    assert one.xy[:, 0].tolist() == [[10, -20]]
    with pytest.raises(InputError, match="pos_format t,r,theta"):
        read_positions(write("t,r,theta", 1))
