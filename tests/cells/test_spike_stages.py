"""Per-spike scores through their stages, for a module that loses its grid while the light is off."""

from types import SimpleNamespace

import numpy as np
import pytest
from in_process import run_stages
from projects import QUICK, SQUARE, Project, grid_session

from gridpipe._stages.base.session_checks import require_covariate_inside
from gridpipe.cells.covariates import Covariate
from gridpipe.errors import InputError
from gridpipe.results import open_results


def test_a_module_in_light_and_dark(tmp_path, rng):
    time_s, xy_cm, trains = grid_session(0, 4, duration_s=960)
    for unit, times_s in trains.items():
        into_trial_s = np.where(times_s // 120 % 2, rng.uniform(0, 120, times_s.size), times_s % 120)
        trains[unit] = np.sort(times_s // 120 * 120 + into_trial_s)
    local = {"shell_cm": "module", "shuffles": 19, "reference": ["light"]}
    project = Project(tmp_path).set(QUICK, arenas={"box": SQUARE}, spike_scores=local, epochs="epochs.csv")
    project.add("s", "rat", recording=(time_s, xy_cm, trains), covariate="light.csv")
    trials = [(120 * trial, ("light", "dark")[trial % 2]) for trial in range(8)]
    (tmp_path / "light.csv").write_text(
        "time_s,lux\n" + "".join(f"{start},{300 * (label == 'light')}\n" for start, label in trials)
    )
    (tmp_path / "epochs.csv").write_text(
        "session,label,start_s,end_s\n" + "".join(f"s,{label},{at},{at + 120}\n" for at, label in trials)
    )
    run_stages(tmp_path, "spike_maps")

    results = open_results(tmp_path)
    cells = results.session("s", "spike_scores")["cells"]
    assert list(cells["psi_covariate_shape"]) == ["steps"] * 4
    assert min(cells["psi_covariate_r"]) > 0.4
    assert np.median(cells["psi_covariate_p"]) < 0.05
    assert list(cells["psi_p"]) == [0.05] * 4
    np.testing.assert_allclose(cells["psi_shell_cm"], 40, rtol=0.05)
    dark, light = results.group("rat", "box", "spike_maps")["modules"][0]["reference_onsets"]
    assert light["psi"].mean() > 1.5 * dark["psi"].mean()


def test_a_covariate_with_dates_is_read_with_a_warning(tmp_path):
    project = Project(tmp_path).set(QUICK, arenas={"box": SQUARE})
    project.add("s", "rat", recording=grid_session(0, 1), covariate="light.csv")
    rows = (f"2024-01-01T10:0{minute}:00,{minute % 2}\n" for minute in range(7))
    (tmp_path / "light.csv").write_text("time,lux\n" + "".join(rows))
    run_stages(tmp_path, "tables")
    assert "light.csv has dates" in project.results.sessions["warnings"][0]


def test_the_last_step_of_a_covariate_covers_the_rest_of_a_window():
    trajectory = SimpleNamespace(start_s=1000, repairs={"duration_s": 600})
    rows = np.array([[0.0, 1100], [0, 1]])
    require_covariate_inside("light.csv", Covariate(*rows, "steps"), trajectory)
    with pytest.raises(InputError, match="barely overlap"):
        require_covariate_inside("light.csv", Covariate(*rows, "linear"), trajectory)
