"""An ordinary file gives the clean file's result, and an ambiguous or damaged one a message."""

import codecs
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import writers
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from projects import SQUARE, Project, grid_session, gridpipe, write_tables

from gridpipe._project.project import load_project
from gridpipe.errors import InputError
from gridpipe.readers import read_positions, read_recording, read_spikes
from gridpipe.readers._formats.deeplabcut import _pickled_tuples

TIME_S, XY_CM, TRAINS = grid_session(0, 3, duration_s=60)

SAVINGS = {
    "BOM": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Western code page": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons and decimal commas": lambda text: (
        text.replace(",", ";").replace(".", ",").replace(",csv", ".csv").encode()
    ),
    "title rows": lambda text: f"Rat 7: results\n\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n").encode(),
    "stray spaces": lambda text: text.replace(",", " , ").replace("\n", " \n").encode(),
    "upper case": lambda text: (text.split("\n")[0].upper() + "\n" + text.split("\n", 1)[1]).encode(),
    "quotes": lambda text: "".join(
        '"' + line.replace(",", '","') + '"\n' for line in text.splitlines()
    ).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("fast_bytes", [10**6, 0], ids=["small", "large"])
def test_tables_read_the_same_however_they_were_saved(saving, fast_bytes, tmp_path, monkeypatch):
    trains = dict(zip(("1E5", "NA", "007 é"), TRAINS.values(), strict=True))
    files = write_tables(tmp_path / "data/s", TIME_S, XY_CM, trains)
    clean = read_recording(**files, root=tmp_path)
    for path in (tmp_path / each for each in files.values()):
        path.write_bytes(SAVINGS[saving](path.read_text()))
    monkeypatch.setattr("gridpipe.readers._tables.containers._FAST_BYTES", fast_bytes)
    saved = read_recording(**files, root=tmp_path)
    assert set(saved.spikes.times_s) == set(trains)
    np.testing.assert_equal(vars(saved.spikes), vars(clean.spikes))
    np.testing.assert_equal(
        [saved.positions.time_s, saved.positions.xy], [clean.positions.time_s, clean.positions.xy]
    )


@pytest.fixture
def plain(tmp_path):
    return (
        Project(tmp_path)
        .set(arenas={"box": SQUARE})
        .add("007", "rät 1", recording=(TIME_S, XY_CM, TRAINS), clock_offset_s="0.25")
    )


@pytest.mark.parametrize("saving", SAVINGS)
def test_the_sheet_reads_the_same_however_it_was_saved(saving, plain):
    clean = load_project(plain.root).sessions
    plain.sheet.write_bytes(SAVINGS[saving](plain.sheet.read_text().replace("\t", ",")))
    assert list(clean) == ["007"]
    assert load_project(plain.root).sessions == clean


def test_the_config_reads_the_same_however_it_was_saved(plain):
    clean = load_project(plain.set(ratemaps={"smoothing_cm": 2.5}).root).settings
    plain.config.write_text(
        "RateMaps:\r\n  Smoothing_CM: 2,5\r\n\r\narenas: {box: {shape: Rectangle, "
        "width_cm: 1e2, height_cm: 100.0}}",
        "utf-16",
    )
    assert load_project(plain.root).settings.model_dump() == clean.model_dump()


@pytest.mark.parametrize(
    ("settings", "row", "message"),
    [
        ({"scores": {"shufles": 5}}, {}, "Did you mean shuffles?"),
        ({"ltests": {"simulations": -1}}, {}, "ltests.simulations"),
        ({"ratemaps": {"bin_cm": 0.001}}, {}, "the limits are 8 to 250"),
        ({}, {"session": "../x"}, "looks like a path"),
        ({}, {"session": "second", "animal": "RÄT 1"}, "differ only in case"),
        ({}, {"session": "second", "spikes": "data/none*.mat"}, "matches no file"),
        ({}, {"session": "second", "arena": "bax"}, "Did you mean box?"),
    ],
)
def test_a_wrong_project_names_its_problem(settings, row, message, plain):
    plain.set(settings).write_rows([*plain.rows(), *([plain.rows()[0] | row] if row else [])])
    (problem,) = load_project(plain.root).problems
    assert message in problem


def test_check_lists_every_problem_and_what_it_found(plain):
    plain.add("ms", "rat", recording=(TIME_S, XY_CM, {"a": 1000 * TRAINS["T1C1"]})).add(
        "metres", "rat", recording=(TIME_S, XY_CM / 100, TRAINS)
    )
    (plain.root / "lux.csv").write_text("time_s,lux\n0,1\n30000,2\n60000,1\n")
    plain.write_rows([plain.rows()[0] | {"covariate": "lux.csv"}, *plain.rows()[1:]])
    (plain.root / "epochs.csv").write_text("session,label,start_s,end_s\n007,dark,500,600\n007,light,20,10\n")
    output = gridpipe("check", plain.set(sead=1, epochs="epochs.csv").root, ok=False)
    for words in (
        "6 problems",
        "lux.csv runs from",
        "Did you mean seed",
        "likely factor is 1000",
        "does not fit the arena",
        "outside session 007",
        "swap",
        "3 units",
        "60 s at 25 Hz",
    ):
        assert words in output
    assert not (plain.root / "results").exists()


@pytest.mark.slow
def test_a_bad_project_stops_before_any_job(plain):
    output = plain.set(lattices={"method": "best"}).add("gone", "rat", spikes="no.mat").run(ok=False)
    assert "lattices.method" in output
    assert "no.mat does not exist" in output
    assert not (plain.root / "results").exists()


def test_init_overwrites_nothing(plain):
    before = plain.config.read_text(), plain.sheet.read_text()
    gridpipe("init", plain.root)
    assert (plain.config.read_text(), plain.sheet.read_text()) == before
    gridpipe("init", plain.root / "new")
    no_size, no_sessions = load_project(plain.root / "new").problems
    assert (
        "arenas.box: the rectangle has no size yet. Measure it and fill in width_cm and height_cm" in no_size
    )
    assert "lists no sessions" in no_sessions


@pytest.mark.parametrize(("factor", "named"), [(1000, "in ms"), (30_000, "30000 Hz")])
def test_spike_times_in_another_unit_are_refused(factor, named, tmp_path):
    files = write_tables(
        tmp_path / "data/s", TIME_S, XY_CM, {unit: each * factor for unit, each in TRAINS.items()}
    )
    with pytest.raises(InputError, match=f"barely overlap.*{named}"):
        read_recording(**files, root=tmp_path)


def test_a_window_cuts_spikes_and_positions_alike(tmp_path):
    part = read_recording(
        **write_tables(tmp_path / "data/s", TIME_S, XY_CM, TRAINS),
        root=tmp_path,
        start_s=10,
        end_s=30,
        flip_y=True,
    )
    assert part.positions.xy[0] == pytest.approx(XY_CM[250:750] * [1, -1], abs=1e-3)
    assert len(part.spikes.times_s["T1C1"]) == np.sum((TRAINS["T1C1"] >= 10) & (TRAINS["T1C1"] < 30))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit\ttime_s\na\t1,234\na\t2,345\n", "decimal_mark"),
        ("unit,time_s\na,1.5\na,2,5\na,3.5\na,4.5\n", "line 3"),
        ("unit,time_s\na,1.5\na,soon\na,2\n", "not a number"),
        ("who,time_s\na,1.5\nb,2.5\n", "unit_column"),
        ("unit,time_s\na,1.5\n,2.5\n", "empty unit"),
    ],
)
def test_an_ambiguous_table_names_the_cause(text, cause, tmp_path):
    (tmp_path / "spikes.csv").write_text(text)
    with pytest.raises(InputError, match=f"spikes.csv.*{cause}"):
        read_spikes(tmp_path / "spikes.csv")


@pytest.mark.parametrize("first", ["a,", "a,NaN", "-,s\na,"])
def test_a_silent_unit_may_come_first(first, tmp_path):
    (tmp_path / "spikes.csv").write_text(f"Spike times,rat B\nunit,time_s\n{first}\nb,1.5\nb,2.5\n")
    np.testing.assert_equal(read_spikes(tmp_path / "spikes.csv").times_s, {"a": [], "b": [1.5, 2.5]})


def test_another_scripts_code_page_is_refused_and_not_garbled(tmp_path):
    (tmp_path / "spikes.csv").write_text("unit,time_s\n\u0434\u0432\u0430,1.5\n", "cp1251")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_spikes(tmp_path / "spikes.csv")


def test_nothing_is_ever_unpickled(tmp_path):
    np.savez(tmp_path / "spikes.npz", time_s=np.array([pd.Timestamp(0)], object))
    with pytest.raises(InputError, match="unsafe"):
        read_spikes(tmp_path / "spikes.npz")
    with pytest.raises(ValueError, match="unsafe"):
        _pickled_tuples(pickle.dumps([print], 0))


BINARY = {
    "rat.pos": (writers.axona_positions, read_positions),
    "VT1.nvt": (writers.neuralynx, read_positions),
    "rat.1": (writers.axona_spikes, read_spikes),
    "rat_1.cut": (writers.axona_spikes, read_spikes),
    "TT1_1.t": (writers.mclust, read_spikes),
    "rat.clu.1": (writers.klusters, read_spikes),
    "phy/spike_times.npy": (writers.phy, read_spikes),
}


def written(name, folder):
    write, read = BINARY[name]
    path, _ = write(folder, TIME_S[:50], XY_CM[:50]) if read is read_positions else write(folder, TRAINS)
    return (folder / name).read_bytes(), lambda: read(path)


@pytest.mark.parametrize("name", BINARY)
def test_a_truncated_file_is_refused(name, tmp_path):
    content, read = written(name, tmp_path)
    (tmp_path / name).write_bytes(content[:-21])
    with pytest.raises(InputError, match=name.split("/")[-1]):
        read()


@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(
    length=st.floats(0, 1.5),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([b"\xff" * 4, b"\0", b"9" * 11, b"-", b"\n", b" "])),
        max_size=4,
    ),
)
def test_a_damaged_file_is_read_or_refused_in_little_memory(name, length, edits, tmp_path_factory):
    content, read = written(name, folder := tmp_path_factory.mktemp("damaged"))
    damaged = bytearray(content[: int(length * len(content))])
    for share, replacement in edits:
        # Mostly near the start, where the headers are.
        at = int(share**4 * len(damaged))
        damaged[at : at + 1] = replacement
    (folder / name).write_bytes(damaged)
    tracemalloc.start()
    try:
        read()
    except InputError as error:
        assert str(folder) in str(error)
        assert error.__cause__ is None, "our own parsers say what is wrong"
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 20e6


def test_a_file_beyond_the_limit_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "VT1.nvt").open("wb") as file:
        file.truncate(16384 + 1828 * 60_000_000)
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        read_positions(tmp_path / "VT1.nvt")
