"""One rule for missing values and for numbers used as names, in every table and from every writer."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from projects import SQUARE, Project

from gridpipe._numerics.given_names import plain_name
from gridpipe._project.project import load_project
from gridpipe.readers import read_spikes
from gridpipe.readers.covariate import read_covariate

FILES = {"arena": 150, "spikes": "spikes.csv", "positions": "p.csv"}
TABLES = {
    "sessions": {
        "session": ["007", "NA", "1E5", "d"],
        "animal": [14, 14, 14, 14],
        **FILES,
        "end_s": [600, None, None, None],
        "flip_y": [1, None, 0, None],
        "x_column": [2, None, None, None],
        "reader": None,
        "open_field": None,
        "sorting": [1, None, 1, None],
        "rig": [None, 2, None, 2],
    },
    "units": {
        "session": ["007", "007", "NA", "NA"],
        "unit": [1, 2, 1, 2],
        "include": [1, None, 0, None],
        "module": [1, 2, None, 1],
        "tetrode": [None, 3, 3, 4],
        "shank": [0, None, 1, None],
        "depth_um": [20.5, None, None, 40],
        "notes": [None, "odd", None, None],
    },
    "epochs": {"session": ["007", "NA"], "label": [1, 2], "start_s": [0, 5], "end_s": [5, 9.5]},
    "covariate": {"time_s": [0, 1, 2, 3], "light": [1, None, 0.5, 2]},
    "spikes": {"unit": [1, 2, 1, 2], "time_s": [0.5, 1, 2, 3], "tetrode": [3, None, 3, None]},
}


def floats(table):
    return pd.DataFrame(table).apply(lambda each: each.astype(float) if each.dtype.kind == "i" else each)


def by_hand(table, path, gap=""):
    def cell(value):
        return gap if pd.isna(value) else value if isinstance(value, str) else f"{value:g}"

    pd.DataFrame(table).map(cell).to_csv(path, index=False)


def r_csv(table, path):
    frame = pd.DataFrame(table).rename(index=lambda row: str(row + 1))
    frame.to_csv(path, na_rep="NA", quoting=csv.QUOTE_NONNUMERIC, float_format="%g")


def r_table(table, path):
    frame = pd.DataFrame(table).rename(index=lambda row: str(row + 1))
    frame.to_csv(path, sep=" ", na_rep="NA", quoting=csv.QUOTE_NONNUMERIC, index_label=False)


def numpy_savetxt(table, path, separator=",", comments=""):
    def cell(value):
        return "nan" if pd.isna(value) else value if isinstance(value, str) else f"{value:.18e}"

    np.savetxt(
        path, floats(table).map(cell), "%s", separator, header=separator.join(table), comments=comments
    )


WRITERS = {
    "pandas": lambda table, path: floats(table).to_csv(path),
    "pandas twice": lambda table, path: floats(table).reset_index(names="Unnamed: 0").to_csv(path),
    "decimal commas": lambda table, path: floats(table).to_csv(path, sep=";", decimal=",", index=False),
    "R": r_csv,
    "NumPy": numpy_savetxt,
    **{
        gap: lambda table, path, gap=gap: by_hand(table, path, gap)
        for gap in ("NA", "NaN", "#N/A", "#NV", "<NA>", "None", "null", "NULL", "n/a", "-", "--")
    },
}


def written(root, write=by_hand, **changed):
    root.mkdir(exist_ok=True)
    (root / "p.csv").touch()
    for name, table in TABLES.items():
        write(table | changed.get(name, {}), root / f"{name}.csv")
    Project(root).set(
        {name: f"{name}.csv" for name in ("sessions", "units", "epochs")},
        arenas={"150": SQUARE},
        comparisons={"by": "sorting"},
        positions={"shared_frame": "rig"},
        spike_scores={"reference": [1.0]},
    )
    return load_project(root)


def contents(root, write):
    project, spikes = written(root, write), read_spikes(root / "spikes.csv")
    assert not project.problems
    return {
        "sessions": [replace(each, own_columns={}) for each in project.sessions.values()],
        **{name: getattr(project, name) for name in ("references", "frames", "units", "epochs")},
        "covariate": str(read_covariate(root / "covariate.csv")),
        "spikes": ({unit: list(times) for unit, times in spikes.times_s.items()}, spikes.tetrodes),
    }


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return contents(tmp_path_factory.mktemp("clean"), by_hand)


def test_the_clean_tables(clean):
    assert [each.name for each in clean["sessions"]] == ["007", "NA", "1E5", "d"]
    assert (clean["references"], clean["frames"]) == ({"007": "007", "1E5": "007"}, {"NA": "NA", "d": "NA"})
    assert clean["units"]["NA"][0] == {"unit": "1", "include": False, "tetrode": "3", "shank": "1"}
    assert clean["spikes"] == ({"1": [0.5, 2], "2": [1, 3]}, {"1": "3"})


@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer_gives_the_clean_tables(clean, writer, tmp_path):
    assert contents(tmp_path, WRITERS[writer]) == clean


@pytest.mark.parametrize("write", [r_table, lambda table, path: numpy_savetxt(table, path, " ", "# ")])
def test_headers_that_are_short_or_behind_a_comment_sign(clean, write, tmp_path):
    project = written(tmp_path, write)
    assert [replace(each, own_columns={}) for each in project.sessions.values()] == clean["sessions"]
    assert (project.units, project.epochs) == (clean["units"], clean["epochs"])


def test_which_numbers_stay_text():
    kept = ["007", "1E5", "1e5", "1.10", "01.0", "1,000", "T1.0", "1.5e+00", "NA"]
    assert list(map(plain_name, kept)) == kept
    assert list(map(plain_name, ["-1.0", "1e+05", "1.200e+01", "3,0"])) == ["-1", "100000", "12", "3"]


def test_names_that_were_typed_stay(tmp_path):
    project = written(
        tmp_path,
        sessions={"session": ["007", "NA", "2.0", "2.1"]},
        units={"unit": ["007", "1E5", "NA", "None"]},
    )
    assert list(project.sessions) == ["007", "NA", "2.0", "2.1"]
    assert [row["unit"] for rows in project.units.values() for row in rows] == ["007", "1E5", "NA", "None"]


@pytest.mark.parametrize(
    ("table", "column"),
    [("sessions", "animal"), ("sessions", "sorting"), ("units", "module"), ("epochs", "label")],
)
def test_a_failed_formula_is_no_name(tmp_path, table, column):
    assert "#REF! is the error of" in written(tmp_path, **{table: {column: "#REF!"}}).problems[0]


@pytest.mark.parametrize(("table", "column"), [("sessions", "animal"), ("epochs", "label")])
def test_a_gap_where_a_name_is_needed_is_not_silent(tmp_path, table, column):
    assert "is empty" in written(tmp_path, **{table: {column: "#N/A"}}).problems[0]
    warnings = written(tmp_path, **{table: {column: "NA"}}).sheet_warnings["007"]
    assert any("NA, which may mean an empty cell" in each for each in warnings)


def test_rows_of_na_are_empty(tmp_path):
    before = written(tmp_path)
    for name in ("sessions", "epochs"):
        with (tmp_path / f"{name}.csv").open("a") as file:
            file.write(",".join(["NaN"] * len(TABLES[name])))
    after = load_project(tmp_path)
    assert (after.problems, after.sessions, after.epochs) == ([], before.sessions, before.epochs)


@pytest.mark.parametrize("gap", ["NA", ".na.real", ".nan", "None"])
def test_in_the_config_a_gap_never_stands_for_a_default_number(tmp_path, gap):
    written(tmp_path)
    project = Project(tmp_path).set(units=gap, ingest={"pixels_per_m": gap, "tracked_instance": gap})
    loaded = load_project(tmp_path)
    assert (loaded.problems, loaded.units, loaded.sessions["d"].reader) == ([], {}, {})
    project.set(positions={"min_speed_cm_s": gap})
    assert "min_speed_cm_s" in load_project(tmp_path).problems[0]


def test_names_that_differ_in_case_get_a_warning(tmp_path):
    project = written(tmp_path, units={"module": ["a", "a", "A", "b"]}, epochs={"label": ["dark", "Dark"]})
    warnings = " ".join(project.sheet_warnings["NA"])
    assert "modules a and A" in warnings
    assert "labels dark and Dark" in warnings


def test_marks_for_thousands(tmp_path):
    project = written(tmp_path, units={"depth_um": ["1,250.5", "1.250,5", "1\u00a0250,5", "1250.5"]})
    assert [row["depth_um"] for rows in project.units.values() for row in rows] == [1250.5] * 4
    for table, column in (("units", "depth_um"), ("sessions", "end_s")):
        [problem] = written(tmp_path, **{table: {column: ["20,5", "1.500", None, None]}}).problems
        assert "1.500 could be 1500" in problem


def test_a_covariates_value_without_a_time_is_counted(tmp_path):
    (tmp_path / "light.csv").write_text("time_s,light\n0,1\nNA,2\nNA,NA\n3,4\n")
    [warning] = read_covariate(tmp_path / "light.csv")[2]
    assert "1 of 4 rows have a value but no time" in warning
