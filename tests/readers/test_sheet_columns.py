"""Which cells of the session sheet are settings, and which are the user's own."""

import pytest
from projects import SQUARE, Project

from gridpipe._project.project import load_project
from gridpipe._project.sheet import repeated_recordings, sheet_warnings


@pytest.fixture
def load(tmp_path):
    def load(*rows):
        for name in ("a.csv", "b.csv", "p.csv", "t.txt"):
            (tmp_path / name).touch()
        usual = {"animal": "rat", "arena": "box", "spikes": "a.csv", "positions": "p.csv"}
        Project(tmp_path).set(arenas={"box": SQUARE}).write_rows([usual | row for row in rows])
        return load_project(tmp_path).sessions

    return load


def test_na_is_empty_only_in_optional_columns(load):
    optional = ("positions", "reader", "covariate", "start_s", "frame_times", "spike_pulses")
    session = load({"session": "NA", "animal": "NA", "drug": "NA"} | dict.fromkeys(optional, "NA"))["NA"]
    assert (session.animal, session.own_columns) == ("NA", {"drug": "NA"})
    assert (session.positions, session.covariate, session.reader) == ("", "", {})
    assert load({"session": "s", "open_field": "NA"})["s"].open_field == ""


def test_new_settings_leave_own_columns_alone(load):
    names = ("pulses", "spike_pulse", "pulse_line", "vertical_axis", "tracked_instance", "clock_drift")
    own = dict.fromkeys(names, "7")
    session = load({"session": "s", "clock_drift_ppm": "5"} | own)["s"]
    assert session.own_columns == own
    assert session.reader == {"clock_drift_ppm": 5}


def test_a_name_near_a_column_that_is_there_is_the_labs_own(load):
    own = {"area": "MEC", "animals": "2", "position": "left", "spike": "wide", "sessions": "3", "ends_s": "9"}
    assert load({"session": "s", "end_s": "600"} | own)["s"].own_columns == own


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"ends_s": "9"}, "Did you mean end_s?"),
        ({"ends_s": "9", "end_s": "NA"}, "Did you mean end_s?"),
        ({"stop_s": "9", "end_s": "8"}, "stop_s and end_s say the same thing"),
    ],
)
def test_a_column_that_stands_in_for_a_setting_is_refused(load, tmp_path, cells, said):
    load({"session": "s"} | cells)
    [problem] = load_project(tmp_path).problems
    assert said in problem


def test_a_setting_that_is_no_column_gets_a_warning(load):
    sessions = load(
        {"session": "set", "Tracked instance": "bo", "drug": "none", "spikes": "a.csv"},
        {"session": "blank", "Tracked instance": "NA", "drug": "none", "spikes": "b.csv"},
    )
    warnings = sheet_warnings(sessions.values())
    assert list(warnings) == ["set"]
    [warning] = warnings["set"]
    assert "Tracked instance counts as one of your own" in warning


def test_an_offset_of_zero_is_kept_as_a_hint(load):
    row = {"session": "s", "spike_pulses": "t.txt", "position_pulses": "frames", "clock_offset_s": "0"}
    assert load(row)["s"].reader["clock_offset_s"] == 0


def test_a_recording_that_is_listed_twice_is_found(load):
    sessions = load(
        {"session": "early", "end_s": "600"},
        {"session": "late", "start_s": "600"},
        {"session": "other", "spikes": "b.csv"},
        {"session": "again", "spikes": "./a.csv", "start_s": "900"},
    )
    warnings = repeated_recordings(sessions.values())
    assert list(warnings) == ["again"]
    assert "late and again" in warnings["again"]
