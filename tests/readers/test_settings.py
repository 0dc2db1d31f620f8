"""Every reader setting, against every format: it changes the result as it should, or is refused by name."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import trackers
import writers
from numpy.testing import assert_allclose
from trackers import RATE_HZ

from gridpipe.errors import InputError
from gridpipe.readers import _applicability, read_positions, read_spikes
from gridpipe.readers.settings import ReaderSettings

XY = trackers.walk(60)
FRAMES = np.arange(len(XY))
TIME_S = FRAMES / RATE_HZ
TRAINS = {"a": np.array([0.25, 1.5]), "b": np.array([0.75, 2.0])}
POSE = {"body_part": "head", "position_sample_rate_hz": RATE_HZ}


def of_path(write, **options):
    return lambda folder: write(folder, TIME_S, 100 * XY, **options)


def of_pose(write, name, *more):
    return lambda folder: (write(folder / name, {"rat": XY}, *more), POSE)


BOTH = {
    "NWB": lambda folder: writers.nwb(folder, TRAINS, TIME_S, 100 * XY),
    "Gardner 2022": lambda folder: (trackers.gardner(folder / "a.npz", XY, [TRAINS.values()]), {}),
    "Vollan 2025": lambda folder: (trackers.vollan(folder / "a.mat", XY, list(TRAINS.values())), {}),
}
TABLES = {"text table": ".csv", "xlsx table": ".xlsx", "parquet table": ".parquet", "npz": ".npz"}
POSITIONS = {
    **BOTH,
    **{name: of_path(writers.position_table, suffix=suffix) for name, suffix in TABLES.items()},
    "MATLAB": of_path(writers.matlab_positions),
    "Bonsai text": of_path(writers.bonsai),
    "Axona": of_path(writers.axona_positions),
    "Neuralynx": of_path(writers.neuralynx),
    "DeepLabCut CSV": of_pose(trackers.deeplabcut_csv, "a.csv", FRAMES),
    "DeepLabCut H5": of_pose(trackers.deeplabcut_h5, "a.h5", FRAMES),
    "SLEAP CSV": of_pose(trackers.sleap_csv, "a.csv", FRAMES),
    "SLEAP H5": of_pose(trackers.sleap_h5, "a.h5"),
    "Motive CSV": lambda folder: (trackers.motive(folder / "a.csv", {"rat": XY}), {}),
}
SPIKES = {
    **BOTH,
    **{name: partial(writers.spike_table, trains=TRAINS, suffix=suffix) for name, suffix in TABLES.items()},
    "MATLAB": partial(writers.matlab_spikes, trains=TRAINS),
    "CellExplorer": lambda folder: (trackers.cell_explorer(folder, list(TRAINS.values())), {}),
    "phy": partial(writers.phy, trains=TRAINS),
    "Klusters": partial(writers.klusters, trains=TRAINS),
    "Axona": partial(writers.axona_spikes, trains=TRAINS),
    "MClust": partial(writers.mclust, trains=TRAINS),
}


def is_scaled(new, old):
    """Whether the times were divided by one number, other than 1."""
    ratios = np.diff(new) / np.diff(old)
    return np.allclose(ratios, ratios[0], rtol=1e-3) and not np.isclose(ratios[0], 1)


def pooled(spikes):
    return np.sort(np.concatenate([[], *spikes.times_s.values()]))


def never(new, old):
    return False


#: For each setting, a value that no file agrees with, and what must hold if it is honoured.
POSITION_PROBES = {
    "position_unit": ("mm", lambda new, old: new.cm_per_unit == 0.1),
    "pixels_per_m": (125, lambda new, old: new.cm_per_unit == 0.8),
    "position_time_unit": ("ms", lambda new, old: is_scaled(new.time_s, old.time_s)),
    "position_sample_rate_hz": (40, lambda new, old: np.allclose(np.diff(new.time_s), 1 / 40)),
    "frame_times": ("slow.txt", lambda new, old: np.allclose(np.diff(new.time_s), 0.5)),
    "clock_offset_s": (7, lambda new, old: np.isclose(new.time_s[0], 7) or new.time_s[0] == 4007),
    "body_part": ("tail", lambda new, old: np.allclose(new.xy - old.xy, [5, -5])),
    "min_likelihood": (0.85, lambda new, old: np.isnan(new.xy).all()),
    "vertical_axis": ("x", lambda new, old: not np.allclose(new.xy[..., 0], old.xy[..., 0], equal_nan=True)),
    **dict.fromkeys(
        (
            *(f"{role}_column" for role in ("time", "x", "y", "x2", "y2", "direction")),
            "series",
            "tracked_instance",
        ),
        ("absent", never),
    ),
}
SPIKE_PROBES = {
    "spike_time_unit": ("us", lambda new, old: is_scaled(pooled(new), pooled(old))),
    "spike_sample_rate_hz": (777, lambda new, old: is_scaled(pooled(new), pooled(old))),
    "spike_time_column": ("absent", never),
    "unit_column": ("absent", never),
    "keep_labels": ("absent", lambda new, old: not new.times_s),
}


def probe(read, base, probes):
    """The settings that were ignored, or said to be refused though they took effect."""
    old = read(**base)
    faults = []
    for name, (value, is_honoured) in probes.items():
        settings = base | {name: value}
        if name in ("position_unit", "pixels_per_m"):
            settings.pop("pixels_per_m" if name == "position_unit" else "position_unit", None)
        try:
            new = read(**settings)
        except InputError as error:
            if name not in str(error) and "absent" not in str(error):
                faults.append(f"{name}: {error}")
            continue
        said = [each for each in new.notes + new.warnings if each.startswith(name)]
        is_refused = any("not applied" in each or "no effect" in each for each in said)
        if bool(is_honoured(new, old)) == is_refused:
            faults.append(name)
    return faults


@pytest.mark.parametrize("name", POSITIONS)
def test_position_settings(name, tmp_path):
    path, base = POSITIONS[name](tmp_path)
    np.savetxt(tmp_path / "slow.txt", FRAMES / 2)
    read = partial(read_positions, path, root=tmp_path)
    assert read(**base).format == name
    assert probe(read, base, POSITION_PROBES) == []
    assert_allclose(read(**base, flip_y=True).xy, read(**base, flip_y=False).xy * [1, -1])


@pytest.mark.parametrize("name", SPIKES)
def test_spike_settings(name, tmp_path):
    path, base = SPIKES[name](tmp_path)
    assert read_spikes(path, **base).format == name
    assert probe(lambda **settings: read_spikes(path, **settings), base, SPIKE_PROBES) == []


def test_no_format_or_setting_is_left_out():
    assert set(POSITIONS) == set(_applicability.POSITION_FORMATS)
    assert set(SPIKES) == set(_applicability.SPIKE_FORMATS)
    # These act on what a reader returns or on any text, and have tests of their own.
    common = {
        "flip_y",
        "decimal_mark",
        "start_s",
        "end_s",
        "keep_intervals_s",
        "clock_drift_ppm",
        "ignore_columns",
    }
    others = set(ReaderSettings.model_fields) - {*POSITION_PROBES, *SPIKE_PROBES, *common}
    assert all("pulse" in name for name in others)


def test_settings_for_another_format_or_that_agree_change_nothing(tmp_path):
    path = tmp_path / "a.csv"
    pd.DataFrame({"time_s": TIME_S, "x_cm": XY[:, 0], "y_cm": XY[:, 1]}).to_csv(path, index=False)
    read = read_positions(path, **POSE, series="head", vertical_axis="z", position_time_unit="s")
    assert_allclose(read.xy[0], XY)
    assert_allclose(read.time_s, TIME_S)
    assert not read.warnings
    assert "25 Hz" in read_positions(path, position_sample_rate_hz=30).warnings[0]
