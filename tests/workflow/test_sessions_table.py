"""The clock check in a project, the table of sessions, and what `gridpipe check` says of clocks."""

import re
import sys

import numpy as np
import pandas as pd
import pytest
from in_process import run_stages
from projects import QUICK, SQUARE, Project, grid_session

from gridpipe import simulate
from gridpipe._cli.main import main
from gridpipe._stages.clock_check import ClockCheck
from gridpipe.errors import InputError
from gridpipe.results import open_results

TIME_S, XY_CM, TRAINS = grid_session(0, n_cells=4)


def project_at(root):
    return Project(root).set(QUICK, arenas={"box": SQUARE})


def checked(root, time_s, **columns):
    trains = {unit: times_s + 5000 for unit, times_s in TRAINS.items()}
    project_at(root).add("s", "rat", recording=(time_s + 5000, XY_CM, trains), **columns)
    run_stages(root, "clock_check")
    return ClockCheck.open(root / "results/sessions/s/clock_check.h5").quality


@pytest.mark.parametrize(
    ("time_s", "already", "status"),
    [
        (TIME_S - 3, {"clock_offset_s": 1}, "offset"),
        (TIME_S + 4, {}, "offset"),
        (TIME_S * 0.995 + 2, {"clock_offset_s": 1, "clock_drift_ppm": 1000}, "drift"),
    ],
)
def test_the_advice_mends_the_session(tmp_path, time_s, already, status):
    wrong = checked(tmp_path / "wrong", time_s, **already)
    assert wrong.clock_status == status
    advice = dict(re.findall(r"(clock_\w+) to (-?[\d.]*\d)", wrong.clock_warning))
    mended = checked(tmp_path / "mended", time_s, **already | advice)
    assert (mended.clock_status, mended.clock_warning) == ("agree", "")
    mended_s = open_results(tmp_path / "mended").session("s", "ingest")["positions"]["time_s"]
    np.testing.assert_allclose(mended_s, TIME_S + 5000, atol=0.2)


def test_a_jump_is_described(tmp_path):
    time_s, xy_cm, trains = grid_session(0, duration_s=1200)
    project_at(tmp_path).add("s", "rat", recording=(time_s + 5 * (time_s > 600), xy_cm, trains))
    run_stages(tmp_path, "clock_check")
    quality = ClockCheck.open(tmp_path / "results/sessions/s/clock_check.h5").quality
    assert quality.clock_status == "jump"
    assert "+0.0 s at" in quality.clock_warning
    assert "-5.0 s at" in quality.clock_warning


def test_the_check_can_be_switched_off(tmp_path):
    project_at(tmp_path).set(clock_check={"enabled": False})
    quality = checked(tmp_path, TIME_S - 3)
    assert (quality.clock_status, quality.clock_warning, quality.n_units) == ("switched off", "", 4)


def test_the_table_and_the_report(tmp_path):
    off = {"shuffles": 0}
    project = project_at(tmp_path).set(
        arenas={"rail": {"shape": "track", "length_cm": 200}}, field_shuffles=off, screening=off
    )
    lost_cm = np.where((TIME_S[:, None] >= 100) & (TIME_S[:, None] < 180), np.nan, XY_CM)
    recording = (TIME_S - 2, lost_cm, TRAINS | {"T9C9": [5.0]})
    project.add("007", "rat", recording=recording, coverage="mine", drug="=1+1")
    time_s, x_cm = simulate.track_path(200, 10, np.random.default_rng(0))
    project.add("run", "rat", "rail", recording=(time_s, x_cm, {"a": [1.0, time_s[-1] - 1]}))
    run_stages(tmp_path, "report")

    field, rail = (row for _, row in project.results.sessions.iterrows())
    cells = project.results.cells
    assert (field.session, field.coverage, field.drug) == ("007", "mine", "=1+1")
    assert 0.7 < field.result_coverage <= 1
    assert field.duration_s == pytest.approx(400, abs=0.1)
    assert field.untracked_share == pytest.approx(0.2, abs=0.005)
    assert field.n_samples_lost == np.isnan(lost_cm[:, 0]).sum()
    steps_cm = np.linalg.norm(np.diff(lost_cm, axis=0), axis=1)
    speed_cm_s = np.bincount(TIME_S[:-1].astype(int), steps_cm)
    assert field.mean_speed_cm_s == pytest.approx(speed_cm_s[speed_cm_s > 2].mean(), rel=0.05)
    assert (field.n_units, field.n_scored) == (5, 4)
    assert (field.n_grid, field.n_in_modules) == (cells.is_grid.sum(), cells.module.count())
    assert "20% of the session was not tracked" in field.warnings
    assert "could not be scored" not in field.warnings
    assert (rail.arena, rail.n_units, rail.n_scored) == ("rail", 1, 0)
    assert pd.isna([rail.clock_warning, rail.n_grid, rail.result_coverage]).all()
    assert "'=1+1" in (tmp_path / "results/sessions.tsv").read_text()

    report = tmp_path / "results/report"
    assert field.clock_warning in (report / "index.html").read_text(encoding="utf-8")
    assert "1 of its 5 units could not be scored" in (report / "session-1/index.html").read_text("utf-8")
    assert 'id="clocks"' in (report / "session-1/index.html").read_text(encoding="utf-8")
    assert '"Lag scan"' in (report / "session-1/index-charts.js").read_text(encoding="utf-8")

    (tmp_path / "results/sessions.parquet").unlink()
    assert len(project.results.cells) == 5
    with pytest.raises(InputError, match="gridpipe run"):
        project.results.sessions  # noqa: B018


def check_lines(root, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["gridpipe", "check", str(root)])
    code = main()
    return code, "".join(capsys.readouterr()).splitlines()


def test_check_shows_the_spans_and_counts_the_warnings(tmp_path, monkeypatch, capsys):
    project = project_at(tmp_path).add("a", "rat", recording=(TIME_S, XY_CM, {"u": [0.5, 200, 399.25]}))
    code, lines = check_lines(tmp_path, monkeypatch, capsys)
    assert lines[1].endswith("from 0.50 to 399.25 s")
    assert any(line.endswith(f"from 0.00 to {TIME_S[-1]:.2f} s") for line in lines)
    assert (code, lines[-1].partition(".")[0]) == (0, "No problems, 0 warnings")

    project.add(
        "b", "rat", recording=(TIME_S, np.where(abs(TIME_S[:, None] - 99) < 40, np.nan, XY_CM), TRAINS)
    )
    code, lines = check_lines(tmp_path, monkeypatch, capsys)
    assert (code, lines[-1].partition(" to ")[0]) == (0, "1 warning")

    project.add("c", "rat", recording=(TIME_S, XY_CM / 100, TRAINS))
    code, lines = check_lines(tmp_path, monkeypatch, capsys)
    assert (code, lines[-1]) == (1, "In all, 1 problem and 1 warning.")


def test_check_names_the_header_that_gave_the_scale(tmp_path, data, monkeypatch, capsys):
    (tmp_path / "spikes.csv").write_text("unit,time_s\na,1\na,2400\n")
    positions = data / "formats/axona_M851_pos_only/M851_140908t2rh.pos"
    project_at(tmp_path).add("a", "rat", spikes="spikes.csv", positions=positions)
    code, lines = check_lines(tmp_path, monkeypatch, capsys)
    assert code == 1
    assert "does not fit the arena" in lines[-2]
    assert "pixels_per_metre 300 in the header" in lines[-2]


def test_a_recording_that_is_listed_twice_is_warned_of(tmp_path, monkeypatch, capsys):
    project = project_at(tmp_path).add("a", "rat", recording=(TIME_S, XY_CM, {"u": [0.5, 200, 399.25]}))
    project.write_rows([*project.rows(), project.rows()[0] | {"session": "b"}])
    code, lines = check_lines(tmp_path, monkeypatch, capsys)
    assert (code, lines[-1].partition(" to ")[0]) == (0, "1 warning")
    run_stages(tmp_path, "report")
    assert project.results.sessions.warnings.str.contains("same files").tolist() == [False, True]
    assert "same files" in (tmp_path / "results/report/index.html").read_text(encoding="utf-8")
