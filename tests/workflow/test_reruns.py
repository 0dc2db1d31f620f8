"""What reruns after each kind of change. Every test starts from a copy without .snakemake/."""

import os
import shutil
import subprocess
import sys

import h5py
import pandas as pd
import pytest
from projects import REPOSITORY, grid_session, jobs_in

from gridpipe._project.graph import Graph
from gridpipe._project.project import load_project
from gridpipe.errors import InputError

SUMMARIES = {"tables": 1, "study": 1, "report": 1}
AFTER_GROUPS = SUMMARIES | {"module_tables": 1}
AFTER_LTESTS = {"ltests": 2, "controls": 2, "figures": 2} | SUMMARIES
GROUP = (
    "modules",
    "phases",
    "ltests",
    "selection",
    "repeats",
    "phase_errors",
    "controls",
    "spike_maps",
    "coverage",
    "fourier",
    "distortions",
    "displacements",
    "coactivity",
    "figures",
)
SESSION = (
    "ingest",
    "positions",
    "ratemaps",
    "scores",
    "lattices",
    "screening",
    "classes",
    "spike_scores",
    "pictures",
    "field_shuffles",
    "shared_spikes",
    "clock_check",
)
TO_VERDICTS = {"modules", "phases", "repeats", "ltests", "selection", "controls"}
ONE_SESSION = dict.fromkeys(SESSION + GROUP, 1) | AFTER_GROUPS


def test_edits_that_change_no_meaning_rerun_nothing(project):
    assert not project.pending()
    project.config.write_text(
        "# A comment.\nratemaps: {smoothing_cm: 3.30}\npositions: {min_speed_cm_s: 2}\n"
        + project.config.read_text()
    )
    project.write_rows([dict(reversed(row.items())) for row in project.rows()])
    for path in (*(project.root / "data").iterdir(), project.sheet):
        path.touch()
    assert "Nothing to be done" in project.run()


def test_a_parameter_reruns_its_stage_and_what_follows_once(project):
    assert jobs_in(project.set(ltests={"simulations": 199}).run()) == AFTER_LTESTS
    assert project.results.group("ann", "box", "ltests")["modules"][0]["test"]["null_tau_cm"].size == 199
    assert "with 199 simulated uniform patterns" in (project.root / "results/report/index.html").read_text()
    assert not project.pending()
    assert (
        project.set(screening={"field_threshold": 0.2}).pending()
        == {"screening": 3, "classes": 3, "pictures": 3} | SUMMARIES
    )


def test_an_edit_to_the_shuffles_reruns_no_module(project):
    pending = project.set(scores={"shuffles": 60}).pending()
    assert pending["scores"] == 3
    assert not TO_VERDICTS & set(pending)


def recipes_to_verdicts(project, select, **scores):
    loaded = load_project(project.root, {"modules": {"select": select}, "scores": scores})
    assert not loaded.problems
    graph = Graph(loaded)
    return {job: graph.recipe(job) for job, _ in graph.in_order(["controls"])}


@pytest.mark.parametrize("select", ["members", "all"])
def test_the_verdicts_follow_the_scores_only_if_gridness_selects_the_cells(finished, select):
    others = {"shuffles": 60, "min_shift_s": 10, "alpha": 0.1, "own_shuffles": False, "jobs": 2}
    others |= {"min_gridness": 0.2, "pooled_percentile": 90, "min_stability": 0.1}
    usual = recipes_to_verdicts(finished, select)
    assert {job.stage for job in usual} == {"ingest", "positions", "ratemaps", "lattices"} | TO_VERDICTS
    assert recipes_to_verdicts(finished, select, **others) == usual
    assert {"scores", "score_parts"} < {job.stage for job in recipes_to_verdicts(finished, "grid", **others)}


def test_stale_results_without_a_date_are_rerun(project):
    for path in (project.root / "results").rglob("*"):
        os.utime(path, (0, 0))
    assert project.set(ltests={"simulations": 199}).pending("ltests") == {"ltests": 2}


def test_a_dry_run_with_other_settings_leaves_no_trace(project):
    assert project.pending("--config", "ltests={simulations: 500}") == AFTER_LTESTS
    assert not project.pending()


def test_adding_a_session_computes_it_and_its_animal_only(project):
    assert project.add("b2", "bob", recording=grid_session(9)).pending() == ONE_SESSION


def test_removing_a_session_removes_it_from_every_summary(project, finished):
    assert jobs_in(project.write_rows(project.rows()[:2]).run()) == AFTER_GROUPS
    pd.testing.assert_frame_equal(project.results.cells, finished.results.cells.query("animal == 'ann'"))
    assert set(project.results.modules["animal"]) == {"ann"}
    assert not any("bob" in path.read_text() for path in (project.root / "results/report").rglob("*.html"))
    assert project.write_rows(project.rows()[:1]).pending() == dict.fromkeys(GROUP, 1) | AFTER_GROUPS


def test_an_input_replaced_by_an_older_file_of_the_same_size_is_caught(project):
    project.pending()
    path = project.root / project.rows()[2]["spikes"]
    path.write_text(path.read_text().replace("T1C1", "T1C9"))
    os.utime(path, (1e9, 1e9))
    assert project.pending() == ONE_SESSION


def test_a_file_that_joins_or_leaves_a_glob_is_caught(project):
    data = project.root / "data"
    for name in ("u_1.csv", "u_2.csv"):
        (data / name).write_text("time_s\n1.5\n2.5\n")
    project.write_rows([project.rows()[0] | {"spikes": "data/u_*.csv"}]).run("ingest")
    shutil.copy2(data / "u_1.csv", data / "u_3.csv")
    assert jobs_in(project.run("ingest")) == {"ingest": 1}
    (data / "u_1.csv").unlink()
    project.run("ingest")
    assert project.results.session("a1", "ingest")["cells"]["unit"] == ["2", "3"]


def test_an_edit_to_the_library_reruns_the_stages_that_use_it(project, checkout):
    environment = checkout.environment
    assert not jobs_in(project.run("-n", env=environment))
    checkout.append("src/gridpipe/cells/_screening_kernels.py", "CHANGED = True")
    assert (
        jobs_in(project.run("-n", env=environment))
        == {"screening": 3, "classes": 3, "pictures": 3} | SUMMARIES
    )


def test_snakemakes_own_options_work(project):
    assert project.pending("-R", "ltests") == AFTER_LTESTS
    assert set(project.set(ratemaps={"smoothing_cm": 4}).pending("--until", "scores")) == {
        "ratemaps",
        "scores",
    }
    assert set(project.pending("phases")) == {"ratemaps", "lattices", "modules", "phases"}


def test_snakemakes_report_is_written(finished, tmp_path):
    finished.copy(tmp_path / "copy").run("--report", tmp_path / "run.html")
    assert (tmp_path / "run.html").stat().st_size > 10_000


def test_use_as_a_module(project):
    (project.root / "Snakefile").write_text(
        f'configfile: "config/config.yaml"\nmodule grids:\n    snakefile: "{REPOSITORY}/Snakefile"\n   '
        ' config: config\n    prefix: "grids"\nuse rule * from grids as grids_*\n'
    )
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", "-c1", "grids/results/sessions/b1/positions.h5"],
        cwd=project.root,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert jobs_in(done.stderr + done.stdout) == {"grids_ingest": 1, "grids_positions": 1}


def test_artifacts_record_their_origin_and_newer_ones_are_refused(project):
    stored = project.results.session("a1", "scores")
    assert (stored["format_version"], stored["parameters"]["shuffles"]) == (1, 40)
    path = project.root / "results/sessions/a1/ratemaps.h5"
    assert project.results.rate_map("a1", "T1C1").shape == (28, 28)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    path.write_bytes(path.read_bytes().replace(b"gridpipe-format-1", b"gridpipe-format-2"))
    with pytest.raises(InputError, match="Upgrade gridpipe"):
        project.results.rate_map("a1", "T1C1")
    assert "from a newer gridpipe" in project.run(ok=False)
