"""Co-activity through `analyze`: states, the verdict's sentence, followers and modules without a map."""

from types import SimpleNamespace

import coactive
import h5py
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages

import gridpipe
from gridpipe._project.graph import JobId
from gridpipe._project.in_memory import MemoryRun, project_of
from gridpipe._report_stages.barcodes import _pages
from gridpipe._stages.coactivity import usable_sessions
from gridpipe._stages.module_barcodes import BarcodeRow, _described
from gridpipe._store import hdf5
from gridpipe._store.codec import decode, encode
from gridpipe.cells.session import given_tracking
from gridpipe.population import Barcode
from gridpipe.population.coactivity import groups
from gridpipe.space import Arena
from gridpipe.space.support import Support, duration_of


def asleep(name, spikes, open_field="box"):
    return gridpipe.Session.from_arrays(None, None, spikes, Arena.rest(), name=name, open_field=open_field)


@pytest.fixture(scope="module")
def animal():
    return coactive.sleeper(np.random.default_rng(0), [(50, 30), (260, 30)], 30, duration_s=600, rest_s=900)


@pytest.fixture(scope="module")
def found(animal):
    spikes = {name: unit.spikes_s for name, unit in animal.sessions[1].units.items()}
    further = [
        asleep("untied", spikes, ""),
        asleep("renamed", {f"x{name}": spikes[name] for name in list(spikes)[:5]}),
    ]
    epochs = [
        {"session": "sleep", "label": "REM", "start_s": 0, "end_s": 500},
        {"session": "sleep", "label": "blink", "start_s": 600, "end_s": 605},
        {"session": "box", "label": "running", "start_s": 0, "end_s": 200},
    ]
    return coactive.Sleeper(animal.sessions + further, animal.planted).analyze(epochs=epochs)


def test_the_states_are_all_running_still_and_the_labels(found):
    states = found.coactivity.query("module == 1").groupby("session")["state"].agg(list)
    assert states["box"] == ["all", "running", "still", "epoch running"]
    assert states["sleep"] == ["all", "REM", "blink"]


def test_a_module_keeps_its_pairs_and_its_phases_in_sleep(found):
    rem = found.coactivity.query("session == 'sleep' and module == 1 and state == 'REM'").iloc[0]
    assert rem["phase_r"] < -0.7 and rem["kept_r"] > 0.7 and rem["map_error"] < 0.06
    assert rem["within_rms"] > 2 * rem["between_rms"] and rem["within_p"] <= 0.01
    assert np.isnan(rem["residual_r"]) and rem["duration_s"] == pytest.approx(500, abs=1)
    phases = found.coactivity_phases.query("session == 'sleep' and module == 1 and state == 'REM'")
    assert len(phases) == rem["n_cells"]
    assert np.median(np.abs((phases["u"] - phases["map_u"] + 0.5) % 1 - 0.5)) < 0.06


def test_a_module_too_wide_for_the_maps_is_found_at_rest_and_changes_no_module(animal, found):
    cells = found.cells.assign(planted=found.cells["unit"].map(animal.planted))
    unmapped = found.coactivity.query("found_by == 'coactivity' and session == 'sleep' and state == 'all'")
    assert list(unmapped["module"]) == [2] and unmapped["phase_r"].isna().all()
    assert cells.query("planted == 2")["module"].isna().all()
    assert (cells["coactivity_module"].fillna(0) == cells["planted"]).mean() > 0.93


def test_the_verdict_gains_a_sentence_and_keeps_its_keyword(animal, found):
    without = animal.analyze(coactivity={"enabled": False}).modules.iloc[0]
    module = found.modules.iloc[0]
    assert module["verdict"] == without["verdict"]
    added = module["verdict_text"].removeprefix(without["verdict_text"])
    assert added.startswith(" A second measurement") and "session sleep, agrees" in added


def test_what_cannot_be_measured_has_a_row_with_the_reason(found):
    status = found.coactivity.drop_duplicates(["session", "state"]).set_index(["session", "state"])["status"]
    assert "open_field names no session" in status["untied", "all"]
    assert "none of the module's units" in status["renamed", "all"]
    assert "too little time" in status["sleep", "blink"]


def test_shuffled_names_at_rest_are_reported_as_disagreement(animal):
    box, sleep = animal.sessions
    names = [name for name, module in animal.planted.items() if module == 1]
    spikes = {
        name: sleep.units[other].spikes_s for name, other in zip(names, names[1:] + names[:1], strict=True)
    }
    found = coactive.Sleeper([box, asleep("sleep", spikes)], animal.planted).analyze()
    assert "does not agree: its phases do not match" in found.modules["verdict_text"].iloc[0]


def test_excluding_a_unit_equals_deleting_it_from_the_open_field_and_from_rest(animal):
    gone = next(name for name, module in animal.planted.items() if module == 2)
    box, sleep = (
        {name: unit.spikes_s for name, unit in each.units.items() if name != gone} for each in animal.sessions
    )
    given = given_tracking(animal.sessions[0])
    field = gridpipe.Session.from_arrays(given.time_s, given.xy_cm, box, animal.sessions[0].arena, name="box")
    deleted = coactive.Sleeper([field, asleep("sleep", sleep)], animal.planted).analyze()
    excluded = animal.analyze(units=[{"session": "box", "unit": gone, "include": False}])
    pd.testing.assert_frame_equal(excluded.coactivity, deleted.coactivity)
    kept = excluded.cells[excluded.cells["unit"] != gone]
    assert list(kept["coactivity_q"]) == pytest.approx(list(deleted.cells["coactivity_q"]))


def trains_of(session):
    return {name: unit.spikes_s for name, unit in session.units.items()}


def test_renamed_cells_at_rest_are_no_new_module(animal):
    box, sleep = animal.sessions
    renamed = asleep("sleep", {f"x{name}": each for name, each in trains_of(sleep).items()})
    found = coactive.Sleeper([box, renamed], animal.planted).analyze()
    assert set(found.coactivity["found_by"]) == {"maps"}


def test_a_module_without_maps_has_the_same_phases_in_every_state(found):
    phases = found.coactivity_phases.query("session == 'sleep' and module == 2").set_index(["state", "unit"])
    apart = (phases.loc["REM", ["u", "v"]] - phases.loc["all", ["u", "v"]]).dropna()
    assert np.median(np.abs((apart + 0.5) % 1 - 0.5)) < 0.05


def test_time_without_a_recording_is_no_shared_silence(animal):
    box, sleep = animal.sessions
    given = given_tracking(box)
    is_tracked = (given.time_s < 200) | (given.time_s > 400)
    spikes = {name: each[(each < 200) | (each > 400)] for name, each in trains_of(box).items()}
    paused = gridpipe.Session.from_arrays(
        given.time_s[is_tracked], given.xy_cm[0, is_tracked], spikes, box.arena, name="box"
    )
    late = {name: each + 1e9 for name, each in trains_of(sleep).items() if animal.planted[name] == 1}
    stray = asleep("sleep", late | {"stray": [0.0, 1.0]})
    found = coactive.Sleeper([paused, stray], animal.planted).analyze()
    durations_s = found.coactivity.query("module == 1 and state == 'all'").set_index("session")["duration_s"]
    assert durations_s.to_dict() == pytest.approx({"box": 400, "sleep": 900}, abs=4)


def test_a_unit_is_not_silent_in_untracked_time_in_which_it_was_not_recorded(animal):
    box = animal.sessions[0]
    given = given_tracking(box)
    is_tracked = (given.time_s < 200) | (given.time_s > 400)
    name, support = next(iter(box.units)), Support([[0, 200], [400, 600]])
    path = given.time_s[is_tracked], given.xy_cm[0, is_tracked]
    session = gridpipe.Session.from_arrays(
        *path, trains_of(box), box.arena, name="box", support={name: support}
    )
    run = MemoryRun(project_of([session], {}), [session], 1)
    run.build(["positions"])
    settings = SimpleNamespace(included={}, ties={})
    seen = usable_sessions(run.job(JobId("clock_check", ("box",))), settings)["box"]
    assert seen.units[name].support == support
    assert duration_of(seen.recorded) == pytest.approx(600, abs=1)


def test_samples_of_a_long_session_give_the_same_groups(animal, monkeypatch):
    sleep = animal.sessions[1]
    monkeypatch.setattr(groups, "_GROUPING_COUNTS", 100_000)
    units, candidates = groups._candidates(list(sleep.units.values()), sleep.recorded)
    planted = [[animal.planted[units[cell].name] for cell in cells] for cells in candidates]
    assert any(each.count(2) >= 20 and each.count(2) > 0.8 * len(each) for each in planted)


def test_a_barcode_is_stored_and_drawn(tmp_path, monkeypatch):
    bars = tuple(np.column_stack([np.zeros(n), np.arange(n, 0, -1.0)]) for n in (5, 3, 0))
    row = _described(BarcodeRow(session="box"), Barcode(bars, 9.0, np.full(3, np.nan), 0, 30, 1000))
    with h5py.File(tmp_path / "row.h5", "w") as file:
        hdf5._write(file, encode(row))
        row = decode(hdf5._read(file), BarcodeRow)
    assert [each.tolist() for each in row.barcode.restored().bars] == [each.tolist() for each in bars]
    assert _pages([row]).startswith(b"%PDF")
    figures = []
    monkeypatch.setattr(PdfPages, "savefig", lambda _, figure: figures.append(figure))
    _pages([row])
    assert all(label.get_parse_math() for label in figures[0].axes[0].get_yticklabels())
