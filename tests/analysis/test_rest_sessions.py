"""Sessions of sleep or rest, which need no positions."""

import numpy as np
import pytest
import writers
from projects import SQUARE, Project, grid_session, write_tables

import gridpipe
from gridpipe import Arena, Session
from gridpipe._cli.check import check
from gridpipe._project.graph import JobId
from gridpipe._project.in_memory import MemoryRun, project_of
from gridpipe._project.left_out import without
from gridpipe._project.project import load_project
from gridpipe._stages.positions import cleaned_sessions
from gridpipe.errors import InputError
from gridpipe.readers import read_recording
from gridpipe.readers.rest import read_rest
from gridpipe.space.support import Support

ARENAS = {"box": SQUARE, "pot": {"shape": "rest"}}


def trains(names=("T1C1", "T1C2", "T1C3"), duration_s=300):
    rng = np.random.default_rng(1)
    times_s = {name: np.cumsum(0.003 + rng.exponential(0.2, 10 * duration_s)) for name in names}
    return {name: each[each < duration_s] for name, each in times_s.items()}


def still_then_running():
    """The tracker jitters throughout, and the animal runs at 10 cm/s from 100 to 120 s."""
    time_s = np.arange(0, 300, 0.02)
    xy_cm = np.random.default_rng(2).normal(500, 0.2, (time_s.size, 2))
    xy_cm[:, 0] += 10 * np.clip(time_s - 100, 0, 20)
    return time_s, xy_cm


def asleep(spikes=None, **options):
    return Session.from_arrays(None, None, spikes or trains(), Arena.rest(), name="sleep", **options)


def as_stages_see(session):
    run = MemoryRun(project_of([session], {}), [session], 1)
    run.build(["positions"])
    return cleaned_sessions(run.job(JobId("clock_check", (session.name,))))[session.name]


def test_recorded_time_leaves_out_what_no_unit_saw():
    spikes = {"a": [1.0, 5.0, 50.0, 99.0], "b": [3.0, 35.0, 60.0]}
    session = asleep(spikes, support={"a": [[2, 10], [40, 70]], "b": [[0, 20], [30, 80]]})
    for each in (session, as_stages_see(session)):
        assert each.recorded == Support([[3, 20], [30, 60]])
        assert each.units["a"].spikes_s.tolist() == [5, 50]
        assert not each.is_tracked
        with pytest.raises(InputError, match="sleep is a rest session without tracking"):
            _ = each.trajectory


def test_positions_only_tell_running_from_still():
    time_s, xy_cm = still_then_running()
    session = as_stages_see(Session.from_arrays(time_s[:10_000], xy_cm[:10_000], trains(), Arena.rest()))
    assert session.is_tracked
    assert session.recorded == asleep().recorded
    assert session.trajectory.weights_s.sum() == pytest.approx(20, abs=1)
    frozen = Session.from_arrays(time_s, np.ones_like(xy_cm), trains(), Arena.rest()).trajectory
    assert not frozen.kept.any()
    assert "never changes" in frozen.warnings[0]


def test_rest_changes_no_number_of_its_open_field():
    time_s, xy_cm, spikes = grid_session(0, n_cells=2, duration_s=200)
    box = Session.from_arrays(
        time_s + 7, xy_cm, {k: v + 7 for k, v in spikes.items()}, Arena.rectangle(100, 100)
    )
    assert box.recorded.intervals_s[0] == pytest.approx(time_s[[0, -1]] + 7)
    settings = {
        "scores": {"shuffles": 0},
        "comparisons": {"by": "animal"},
        "positions": {"shared_frame": "animal"},
    }
    alone = gridpipe.analyze(box, **settings)
    both = gridpipe.analyze(
        [asleep(trains(spikes), open_field="session"), box],
        units=[{"session": "sleep", "unit": "T1C1", "include": False}],
        epochs=[{"session": "sleep", "label": "rem", "start_s": 10, "end_s": 50}],
        **settings,
    )
    assert both.cells.equals(alone.cells)
    assert both.comparisons.equals(alone.comparisons)
    row = both.sessions.set_index("session").loc["sleep"]
    assert (row.n_units, row.duration_s) == (2, pytest.approx(300, abs=1))
    assert row[["used_s", "untracked_share", "n_samples", "n_scored", "warnings"]].isna().all()


def test_rest_alone_runs_with_a_warning():
    found = gridpipe.analyze(asleep(), also="all")
    assert found.cells.empty
    assert "has no open_field" in found.sessions.warnings[0]
    empty = gridpipe.analyze(Session.from_arrays(None, None, {"a": []}, Arena.rest()))
    assert empty.sessions.duration_s[0] == 0


def test_wrong_ties_and_missing_positions_are_refused(tmp_path):
    nap = Session.from_arrays(None, None, trains(), Arena.rest(), name="nap", open_field="sleep")
    with pytest.raises(InputError, match="does the same for a rest session"):
        gridpipe.analyze([asleep(), nap])
    with pytest.raises(InputError, match=r"Arena\.rest"):
        Session.from_arrays(None, None, trains(), Arena.circle(100))
    for path, _ in (
        writers.spike_table(tmp_path, trains()),
        writers.spike_table(tmp_path, trains(), ".npz"),
        writers.matlab_spikes(tmp_path, trains()),
        writers.phy(tmp_path, trains()),
        writers.axona_spikes(tmp_path, trains()),
    ):
        with pytest.raises(InputError, match="shape: rest"):
            read_recording(path)


@pytest.mark.parametrize(
    "write",
    [
        writers.spike_table,
        lambda folder, spikes: writers.spike_table(folder, spikes, ".npz"),
        lambda folder, spikes: writers.nwb(folder, spikes, *still_then_running()),
        writers.matlab_spikes,
        writers.phy,
        writers.klusters,
        writers.mclust,
        writers.axona_spikes,
    ],
)
def test_every_format_is_cut_to_its_time(tmp_path, write):
    path, settings = write(tmp_path, trains())
    rest = read_rest(
        str(path), start_s=20, keep_intervals_s="0 to 100; 200 to 250", x_column="east", **settings
    )
    assert rest.positions is None
    assert not rest.warnings
    assert rest.recorded.intervals_s == pytest.approx(np.array([[20, 100], [200, 250]]), abs=0.5)
    kept = Support([[20, 100], [200, 250]])
    expected = [kept.contains(each).sum() for each in trains().values()]
    assert [each.size for each in rest.spikes.times_s.values()] == expected
    with pytest.raises(InputError, match="no spike lies in the time that is kept"):
        read_rest(str(path), start_s=400, **settings)


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda times_s: 1000 * times_s, "Check spike_time_unit"),
        (lambda times_s: times_s / 1000, "Check spike_time_unit"),
        (lambda times_s: times_s[(times_s < 100) | (times_s > 160)], "No unit fires for 60 s"),
        (lambda times_s: np.append(times_s, 2000), "No unit fires for 1700 s"),
        (lambda times_s: np.unique(np.round(times_s * 30)) / 30, "on a clock of 30 Hz"),
    ],
)
def test_doubts_need_no_positions(spoil, warning):
    session = asleep({name: spoil(each) for name, each in trains().items()})
    assert warning in gridpipe.analyze(session).sessions.warnings[0]


def test_check_explains_a_rest_session(tmp_path, capsys):
    project = Project(tmp_path).set(arenas=ARENAS)
    spikes = write_tables(tmp_path / "data/rest", *still_then_running(), trains(("x", "y")))
    project.add("sleep", "ann", "pot", spikes=spikes["spikes"], open_field="day")
    project.add("nap", "ann", "pot", **spikes, position_unit="unknown")
    project.add("day", "ann", recording=grid_session(0, n_cells=2, duration_s=200))
    project.add("whole", "ann", "pot", spikes="data/s2_spikes.csv", open_field="day")
    assert not check(tmp_path).problems
    printed = capsys.readouterr().out
    for warning in ("no unit's name in common", "has no open_field", "no known unit", "counts as rest"):
        assert printed.count(warning) == 1
    remaining = without(load_project(tmp_path), {"day": "It failed."})
    assert "this rest session is analysed without" in remaining.sheet_warnings["sleep"][0]
    project.set(arenas={"pot": {"diameter_cm": 30}})
    assert "takes no size" in load_project(tmp_path).problems[0]


def test_settings_for_positions_leave_an_untracked_session_alone(tmp_path):
    ingest = {"spike_pulses": "absent.txt", "frame_times": "absent.csv", "pixels_per_m": 300, "x_column": "x"}
    project = Project(tmp_path).set(arenas=ARENAS, ingest=ingest)
    project.add("sleep", "ann", "pot", spikes=writers.phy(tmp_path, trains())[0].name)
    assert not check(tmp_path).problems


@pytest.mark.slow
def test_a_project_of_rest_sessions_gets_its_tables_and_report(tmp_path):
    project = Project(tmp_path).set(arenas=ARENAS)
    project.add("nap", "ann", "pot", recording=(*still_then_running(), trains()), end_s=150)
    project.add("sleep", "ann", "pot", spikes="data/s0_spikes.csv", start_s=200)
    project.run("--cores", 1)
    sessions = project.results.sessions.set_index("session")
    assert sessions.duration_s.to_dict() == pytest.approx({"nap": 150, "sleep": 100}, abs=1)
    assert project.results.cells.empty
    pages = [(tmp_path / f"results/report/session-{n}/index.html").read_text() for n in (1, 2)]
    assert "was tracked for 150 s" in pages[0]
    assert "was not tracked" in pages[1]
    assert "3 units" in pages[1]
    assert not project.pending()
