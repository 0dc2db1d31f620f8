"""From arrays to a verdict: the workflow's numbers, pynapple's objects, and wrong arguments."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pynapple as nap
import pytest
from projects import QUICK, examples, grid_session

import gridpipe
from gridpipe import Arena, Session, Site, Support
from gridpipe.cells import fit_lattice
from gridpipe.errors import InputError
from gridpipe.population import l_test

BOX = Arena.rectangle(100, 100)
BRIEF = {"scores": {"shuffles": 0}, "selection": {"cells": 0}, "ltests": {"simulations": 99}}


@pytest.fixture(scope="module")
def arrays():
    return grid_session(0)


@pytest.fixture(scope="module")
def analysis(arrays):
    return gridpipe.analyze(Session.from_arrays(*arrays, BOX), **BRIEF)


def sessions_of(project):
    for row in project.rows():
        positions = pd.read_csv(project.root / row["positions"])
        spikes = pd.read_csv(project.root / row["spikes"])
        trains = {unit: each["time_s"] for unit, each in reversed(list(spikes.groupby("unit")))}
        names = {"name": row["session"], "animal": row["animal"], "arena_name": row["arena"]}
        yield Session.from_arrays(positions["time_s"], positions[["x_cm", "y_cm"]], trains, BOX, **names)


@pytest.mark.slow
def test_every_number_is_the_workflows(finished):
    found = gridpipe.analyze(sessions_of(finished), also="all", cores=2, **QUICK)
    for name in ("cells", "modules", "sessions"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(finished.results, name), check_exact=True)


@pytest.mark.slow
def test_the_library_page_opens_with_a_verdict_in_ten_lines(capsys):
    code = examples("library.md")[0]
    assert len([line for line in code.splitlines() if line.strip()]) <= 10
    names = {}
    exec(code, names)
    assert names["result"].modules["verdict"][0] == "no_evidence"
    assert "no evidence against uniform phases" in capsys.readouterr().out


def test_it_writes_nothing_and_changes_no_argument(arrays, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time_s, xy_cm, spikes = (pickle.loads(pickle.dumps(each)) for each in arrays)
    session = Session.from_arrays(time_s, xy_cm, spikes, BOX, support=dict.fromkeys(spikes, ((0, 300),)))
    first, second = (gridpipe.analyze([session], **BRIEF).cells for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
    np.testing.assert_equal((time_s, xy_cm, spikes), arrays)
    assert session.trajectory.time_s[-1] > 390
    assert list(tmp_path.iterdir()) == []


def test_only_the_stages_that_ran_have_columns(arrays, analysis):
    assert {"gridness", "module", "phase_x_cm", "duplicate_of"} <= set(analysis.cells)
    assert not {"psi", "psi_agrees", "sparsity"} & set(analysis.cells)
    screened = gridpipe.analyze(Session.from_arrays(*arrays, BOX), screening={"shuffles": 0}, **BRIEF)
    assert screened.cells["sparsity"].between(0, 1).all()


def test_a_module_comes_as_an_object_that_agrees_with_the_tables(analysis):
    module = pickle.loads(pickle.dumps(analysis)).module(1)
    cells = analysis.cells.set_index("unit").loc[[cell.unit.name for cell in module.cells]]
    np.testing.assert_array_equal(module.phases_cm, cells[["phase_x_cm", "phase_y_cm"]])
    assert l_test(module.phases_cm, module.lattice, simulations=99).p == analysis.modules["l_p_unique"][0]
    assert [cell.rate_map.fit().lattice.scale_cm for cell in module.cells] == cells["scale_cm"].tolist()
    assert [cell.unit.site.tetrode for cell in module.cells] == cells["tetrode"].tolist()
    np.testing.assert_array_equal(
        analysis.rate_map("session", cells.index[0]).rate_hz, module.cells[0].rate_map.rate_hz
    )


def test_pynapples_objects_give_what_arrays_give(arrays):
    time_s, xy_cm, trains = arrays
    spikes = dict(enumerate(trains.values())) | {9: np.empty(0)}
    position = nap.TsdFrame(time_s, xy_cm, columns=["x", "y"])
    group = nap.TsGroup({unit: nap.Ts(each) for unit, each in spikes.items()})
    plain, carried = (
        gridpipe.analyze(Session.from_arrays(*each, BOX), **BRIEF).cells
        for each in ((time_s, xy_cm, spikes), (position, position, group))
    )
    pd.testing.assert_frame_equal(plain, carried, rtol=1e-6)


def test_a_time_support_counts_only_if_it_was_given(arrays):
    time_s, xy_cm, _ = arrays
    late = nap.Ts(np.arange(200.5, 390))
    given = nap.IntervalSet([0, 250], [100, 400])

    def support(spikes):
        return Session.from_arrays(time_s, xy_cm, spikes, BOX).units["0"].support

    assert support({0: late}).is_everything
    assert support(nap.TsGroup({0: late})).is_everything
    assert support({0: late.restrict(given)}) == Support([[0, 100], [250, 400]])
    assert support(nap.TsGroup({0: late}, time_support=given)) == Support([[0, 100], [250, 400]])


@pytest.mark.parametrize("spikes", [{}, {"silent": []}, {"sparse": [10.0, 200.0, 390.0]}])
def test_data_that_give_no_answer_give_the_reason(arrays, spikes):
    found = gridpipe.analyze(Session.from_arrays(*arrays[:2], spikes, BOX))
    assert found.modules.empty
    assert found.cells["status"].str.contains("spikes").sum() == len(spikes)
    assert "animal in rectangle has no module" in str(found)


def test_arenas_of_another_size_are_not_pooled(arrays):
    sessions = [
        Session.from_arrays(*arrays, arena, name=name)
        for name, arena in (("a", BOX), ("b", Arena.rectangle(104, 100)), ("c", Arena.rectangle(100, 100)))
    ]
    found = gridpipe.analyze(sessions, **BRIEF)
    assert found.sessions.set_index("session")["arena"].to_dict() == {
        "a": "rectangle",
        "b": "rectangle_2",
        "c": "rectangle",
    }
    with pytest.raises(InputError, match="animal and arena must name one"):
        found.module(1)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"time_s": np.zeros((5, 5))}, "time_s"),
        ({"time_s": "noon"}, "time_s"),
        ({"xy_cm": np.zeros((5, 2))}, "xy_cm"),
        ({"xy_cm": nap.TsdFrame(np.arange(5.0), np.zeros((5, 2)))}, "xy_cm"),
        ({"spikes": [[1.0, 2.0]]}, "spikes"),
        ({"spikes": {"u": [1.0, np.nan]}}, "spikes['u']"),
        ({"spikes": {"u": np.zeros((9, 2))}}, "spikes['u']"),
        ({"spikes": {"u": [True, False]}}, "spikes['u']"),
        ({"spikes": {1: [1.0], "1": [2.0]}}, "spikes"),
        ({"arena": "box"}, "arena"),
        ({"name": ""}, "name"),
        ({"animal": 7}, "animal"),
        ({"direction_deg": [1, 2]}, "direction_deg"),
        ({"support": {"nobody": [[0, 1]]}}, "support"),
        ({"support": {"T1C1": [[5, 1]]}}, "support['T1C1']"),
        ({"sites": {"T1C1": "T1"}}, "sites['T1C1']"),
        ({"sites": {"T1C1": Site(depth_um="deep")}}, "sites['T1C1']"),
    ],
)
def test_a_wrong_argument_of_a_session_is_named(arrays, change, named):
    given = dict(zip(("time_s", "xy_cm", "spikes"), arrays, strict=True), arena=BOX)
    with pytest.raises(InputError, match=f"^{re.escape(named)}"):
        Session.from_arrays(**given | change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"score": {}}, "score: unknown key. Did you mean scores"),
        ({"scores": {"shuffles": -1}}, "scores.shuffles"),
        ({"scores": 0}, "scores: it should hold settings"),
        ({"ingest": {}}, "ingest is a setting of a project folder only"),
        ({"also": ["screnning"]}, "also names.*Did you mean screening"),
        ({"cores": 0}, "cores"),
        ({"cores": "all"}, "cores"),
        ({"units": "units.tsv"}, "units must be a DataFrame"),
        ({"units": [{"session": "other", "unit": "T1C1"}]}, "units, row 0"),
        ({"units": [{"session": "session", "unit": "T9C9"}], **BRIEF}, "units names T9C9"),
        ({"comparisons": {"by": "day"}}, "comparisons.by names day"),
        ({"ratemaps": {"bin_cm": 0.01}}, "ratemaps.bin_cm"),
    ],
)
def test_a_wrong_argument_of_an_analysis_is_named(arrays, arguments, message):
    with pytest.raises(InputError, match=message):
        gridpipe.analyze(Session.from_arrays(*arrays, BOX), **arguments)


def test_wrong_sessions_are_refused(arrays):
    time_s, xy_cm, spikes = arrays
    session = Session.from_arrays(*arrays, BOX)
    in_ms = Session.from_arrays(time_s, xy_cm, {unit: 1000 * each for unit, each in spikes.items()}, BOX)
    for sessions, message in (
        ([], "sessions must be"),
        (arrays, "sessions must be"),
        ([session, session], "two sessions are named"),
        (in_ms, "spikes of session session.*likely factor is 1000"),
        (Session.from_arrays(time_s, xy_cm / 100, spikes, BOX), "does not fit the arena"),
    ):
        with pytest.raises(InputError, match=message):
            gridpipe.analyze(sessions)


def test_the_package_offers_the_two_calls_and_loads_nothing_heavy():
    code = "import sys, gridpipe; assert {'Session', 'analyze'} <= set(dir(gridpipe)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "numba", "pydantic", "snakemake"} & set(loaded)


@pytest.mark.parametrize("missing", [None, np.nan, np.float32("nan"), pd.NA])
def test_a_missing_value_is_no_name(arrays, missing):
    unit = next(iter(arrays[2]))
    site = Site(tetrode=missing, shank=missing)
    named = {"arena_name": missing, "open_field": missing, "columns": {"sorting": missing, "day": 2.0}}
    session = Session.from_arrays(*arrays[:2], {"a": arrays[2][unit]}, BOX, sites={"a": site}, **named)
    assert (session.arena_name, session.open_field) == ("", "")
    assert session.columns == {"sorting": "", "day": "2"}
    assert (session.units["a"].site.tetrode, session.units["a"].site.shank) == ("", "")


def test_a_member_of_a_group_keeps_its_own_support(arrays):
    time_s, xy_cm, spikes = arrays
    first_s, second_s, *_ = spikes.values()
    early, whole = nap.IntervalSet(0, 100), nap.IntervalSet(0, time_s[-1])
    members = {0: nap.Ts(first_s, time_support=early), 1: nap.Ts(second_s, time_support=whole)}
    group = nap.TsGroup(members, time_support=whole, bypass_check=True)
    session = Session.from_arrays(time_s, xy_cm, group, BOX)
    assert session.units["0"].support == Support([[0, 100]])


def test_columns_named_y_and_x_are_taken_by_name(arrays):
    time_s, xy_cm, spikes = arrays
    frame = nap.TsdFrame(time_s, xy_cm[:, ::-1], columns=["y", "x"])
    by_name, plain = (Session.from_arrays(time_s, each, spikes, BOX) for each in (frame, xy_cm))
    np.testing.assert_array_equal(by_name.trajectory.xy_cm, plain.trajectory.xy_cm)


def test_a_session_in_which_no_unit_was_recorded_gives_rows_with_the_reason(arrays):
    session = Session.from_arrays(*arrays, BOX, support={unit: [] for unit in arrays[2]})
    cells = gridpipe.analyze(session, **BRIEF).cells
    assert len(cells) == len(arrays[2])
    assert (cells["status"] != "ok").all()
    assert cells["gridness"].isna().all()


def test_an_analysed_map_knows_its_smoothing(arrays):
    found = gridpipe.analyze(Session.from_arrays(*arrays, BOX), ratemaps={"smoothing_cm": 7}, **BRIEF)
    rate_map = found.rate_map("session", next(iter(arrays[2])))
    bin_cm = rate_map.occupancy.bin_cm
    told = fit_lattice(np.array(rate_map.rate_hz), bin_cm, smoothing_cm=7)
    assert fit_lattice(rate_map.rate_hz, bin_cm).lattice.scale_cm == pytest.approx(told.lattice.scale_cm)
