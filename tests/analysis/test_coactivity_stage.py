"""Co-activity through `analyze`: states, the verdict's sentence, followers and modules without a map."""

import coactive
import numpy as np
import pandas as pd
import pytest

import gridpipe
from gridpipe.cells.session import given_tracking
from gridpipe.space import Arena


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
