"""NWB files as converters and labs write them: settings, invalid times, series, axes and electrodes."""

import datetime

import numpy as np
import pynwb
import pytest

from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording, read_spikes
from gridpipe.readers._formats.nwb_file import joined_intervals, without
from gridpipe.space.support import in_intervals

TIME_S = np.arange(1000) / 10
X, Y = 50 * np.sin(TIME_S / 3), 40 * np.cos(TIME_S / 7)
XY = np.column_stack([X, Y])
HEIGHT = 5 + np.sin(TIME_S)
TRAIN_S = np.arange(1.25, 99)


def new_file():
    return pynwb.NWBFile("test", "1", datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC))


@pytest.fixture
def save(tmp_path):
    def write(file=None, series=None, unit="cm", angles=None, **clock):
        file = file or new_file()
        module = file.create_processing_module("behavior", "tracking")
        for each, stated in ((series, unit), (angles, "degrees")):
            for name, data in (each or {}).items():
                module.add(
                    pynwb.behavior.SpatialSeries(
                        name=name,
                        data=data,
                        unit=stated,
                        reference_frame="",
                        **clock or {"timestamps": TIME_S},
                    )
                )
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.nwb"
        with pynwb.NWBHDF5IO(path, "w") as io:
            io.write(file)
        return path

    return write


def replace_data(path, name, data):
    """pynwb reads more than three columns from older files, but does not write them."""
    import h5py

    with h5py.File(path, "r+") as file:
        group = file[f"processing/behavior/{name}"]
        attributes = dict(group["data"].attrs)
        del group["data"]
        group.create_dataset("data", data=data).attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("factor", "settings"), [(1000, {"spike_time_unit": "ms"}), (20_000, {"spike_sample_rate_hz": 20_000})]
)
@pytest.mark.parametrize("intervals_in_s", [False, True])
def test_spike_time_settings_apply_to_spikes_and_intervals(save, factor, settings, intervals_in_s):
    file = new_file()
    scale = 1.0 if intervals_in_s else float(factor)
    file.add_unit(spike_times=TRAIN_S * factor, obs_intervals=[[0.0, 100 * scale]])
    file.add_invalid_time_interval(40 * scale, 50 * scale)
    spikes = read_spikes(save(file), **settings)
    np.testing.assert_allclose(spikes.times_s["0"], TRAIN_S)
    assert spikes.observed_s["0"].tolist() == [[0, 40], [50, 100]]


def test_spike_columns_and_a_rate_for_seconds(save):
    file = new_file()
    file.add_unit_column("aligned", "times", index=True)
    file.add_unit(spike_times=TRAIN_S, aligned=TRAIN_S + 2)
    path = save(file)
    assert read_spikes(path, spike_time_column="aligned").times_s["0"][0] == 3.25
    with pytest.raises(InputError, match="no lists of times named alined"):
        read_spikes(path, spike_time_column="alined")
    seconds = read_spikes(path, spike_sample_rate_hz=30_000)
    assert seconds.times_s["0"][0] == 1.25
    assert "spike_sample_rate_hz: 30000 is not applied" in seconds.warnings[0]


@pytest.mark.parametrize(
    ("clock", "settings"),
    [
        ({"timestamps": TIME_S * 1000}, {"position_time_unit": "ms"}),
        ({"timestamps": TIME_S * 10}, {"position_time_unit": "samples", "position_sample_rate_hz": 10}),
        ({"rate": 30.0}, {"position_sample_rate_hz": 10}),
    ],
)
def test_position_time_settings(save, clock, settings):
    positions = read_positions(save(series={"head": XY}, **clock), **settings)
    np.testing.assert_allclose(positions.time_s, TIME_S)


def test_invalid_times_are_not_silence(save):
    file = new_file()
    file.add_unit(spike_times=TRAIN_S[(TRAIN_S < 30) | (TRAIN_S > 70)])
    for start_s, stop_s in ((50.0, 70.0), (30.0, 60.0)):
        file.add_invalid_time_interval(start_s, stop_s)
    path = save(file, {"head": XY})
    assert read_spikes(path).observed_s["0"].tolist() == [[-np.inf, 30], [70, np.inf]]
    recording = read_recording(path)
    tracked_s = np.isfinite(recording.positions.xy[0, :, 0]).sum() / 10
    assert recording.spikes.times_s["0"].size / tracked_s == pytest.approx(1, abs=0.04)


def test_interval_arithmetic_agrees_with_brute_force(tmp_path):
    rng = np.random.default_rng(0)
    times = np.arange(30) + 0.5
    for _ in range(200):
        kept, gaps = (np.sort(rng.integers(30, size=(rng.integers(5), 2)), axis=1) for _ in range(2))
        expected = [any(a < t < b for a, b in kept) and not any(a < t < b for a, b in gaps) for t in times]
        remaining = without(*(joined_intervals(tmp_path, "", each) for each in (kept, gaps)))
        assert in_intervals(times, remaining).tolist() == expected


def test_four_columns(save):
    path = replace_data(save(series={"leds": XY}), "leds", np.column_stack([X + 2, X - 2, Y, Y]))
    with pytest.raises(InputError, match="seem to be x, x2, y, y2"):
        read_positions(path)
    np.testing.assert_allclose(read_positions(path, x_column=1, y_column=3).xy, [XY + np.array([2, 0])])
    both = read_positions(path, x_column=1, y_column=3, x2_column=2, y2_column=4)
    np.testing.assert_allclose(both.xy, [XY + np.array([2, 0]), XY - [2, 0]])
    with pytest.raises(InputError, match="from 1 to 4"):
        read_positions(path, x_column=0, y_column=3)
    replace_data(path, "leds", np.hstack([XY, XY + 3]))
    np.testing.assert_allclose(read_positions(path).xy, [XY, XY + 3])


@pytest.mark.parametrize(
    ("names", "are_leds"),
    [
        (("position_filtered", "position_shuffled"), False),
        (("led_raw", "led_smoothed"), False),
        (("LED1", "LED2"), True),
        (("SpatialSeriesGreenLED", "SpatialSeriesRedLED"), True),
    ],
)
def test_only_two_lights_are_averaged_unasked(save, names, are_leds):
    path = save(series=dict(zip(names, (XY, XY + 3), strict=True)))
    if are_leds:
        np.testing.assert_allclose(read_positions(path).xy, [XY, XY + 3])
    else:
        with pytest.raises(InputError, match="Set series"):
            read_positions(path)


def test_one_series_for_each_coordinate(save):
    path = save(series={"Y": Y, "X": X})
    for settings in ({}, {"series": ["Y", "X"]}):
        np.testing.assert_allclose(read_positions(path, **settings).xy, [XY])
    path = save(series={"east": X, "north": Y}, angles={"head": X, "body": Y})
    named = read_positions(path, x_column="east", y_column="north", direction_column="body")
    np.testing.assert_allclose(named.xy, [XY])
    np.testing.assert_allclose(named.direction_deg, Y)


@pytest.mark.parametrize(
    ("axis", "columns"), [("z", (X, Y, HEIGHT)), ("y", (X, HEIGHT, -Y)), ("x", (HEIGHT, X, Y))]
)
def test_height_is_not_read_as_y(save, axis, columns):
    path = save(series={"head": np.column_stack(columns)})
    guessed, told = read_positions(path), read_positions(path, vertical_axis=axis)
    np.testing.assert_allclose([guessed.xy, told.xy], [[XY], [XY]])
    assert (bool(guessed.warnings), told.warnings) == (axis != "z", [])


def test_a_track_along_z_warns(save):
    path = save(series={"head": np.column_stack([HEIGHT, HEIGHT, X])})
    assert "vertical_axis" in read_positions(path).warnings[0]


def test_pixels_warn_until_the_flip_is_set(save):
    path = save(series={"head": XY}, unit="pixels")
    assert "flip_y" in read_positions(path).warnings[0]
    assert not read_positions(path, flip_y=False).warnings


def test_units_in_a_processing_module_and_their_labels(save):
    file, table = new_file(), pynwb.misc.Units(name="units")
    for name in ("quality", "KSLabel"):
        table.add_column(name, name)
    for quality, label in (("", "good"), ("unsorted", "good"), ("noise", "good"), ("", "mua")):
        table.add_unit(spike_times=TRAIN_S, quality=quality, KSLabel=label)
    file.create_processing_module("ecephys", "sorted").add(table)
    assert list(read_spikes(save(file), keep_labels="good").times_s) == ["0", "1"]


def with_electrodes(groups):
    file = new_file()
    device = file.create_device(name="rig")
    for name, places_um in groups.items():
        group = file.create_electrode_group(name=name, description="", location="MEC", device=device)
        for x_um, y_um in places_um:
            file.add_electrode(group=group, location="MEC", rel_x=float(x_um), rel_y=float(y_um))
    return file


def test_tetrodes_and_shanks_from_electrodes(save):
    square = [(0, 0), (0, 10), (10, 0), (10, 10)]
    two_shanks = [(x_um, y_um) for x_um in (0, 250) for y_um in range(0, 1000, 100)]
    file = with_electrodes({"TT1": square, "TT2": square, "imec0": two_shanks})
    for rows in ([0, 1, 2, 3], [5], [10], [21, 22], list(range(8, 28))):
        file.add_unit(spike_times=TRAIN_S, electrodes=rows)
    spikes = read_spikes(save(file))
    assert spikes.tetrodes == {"0": "1", "1": "2"}
    assert spikes.shanks == {"2": "imec0_0", "3": "imec0_1", "4": "imec0"}
    assert spikes.depths_um == {"2": 200, "3": 350}


def test_depth_from_the_best_waveform_or_the_units_own_columns(save):
    file = with_electrodes({"probe": [(0, y_um) for y_um in range(0, 1000, 100)]})
    waveform = np.outer([0, -1, 0], np.arange(10) == 7).astype(float)
    file.add_unit(spike_times=TRAIN_S, electrodes=list(range(10)), waveform_mean=waveform)
    assert read_spikes(save(file)).depths_um == {"0": 700}
    file = new_file()
    for name in ("depth", "sh"):
        file.add_unit_column(name, name)
    for depth_um, shank in ((120.0, 0.0), (np.nan, 3.0)):
        file.add_unit(spike_times=TRAIN_S, depth=depth_um, sh=shank)
    spikes = read_spikes(save(file))
    assert (spikes.shanks, spikes.depths_um, spikes.tetrodes) == ({"0": "0", "1": "3"}, {"0": 120}, {})
