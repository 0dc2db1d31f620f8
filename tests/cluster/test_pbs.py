"""Clusters, conda and an unwritable home, against mock commands."""

import os
import sys
import sysconfig
import time
import venv
from pathlib import Path

import pytest
from projects import REPOSITORY, SQUARE, Project, grid_session, gridpipe
from snakemake.profiles import ProfileConfigFileParser

from gridpipe._cli import pbs_status, slurm_status

UNKNOWN = "echo 'qstat: Unknown Job Id 7.server' >&2; exit 153"
DOWN = "echo 'qstat: cannot connect to server (errno=111)' >&2; exit 1"
FINISHED = "echo 'qstat: 7.server Job has finished, use -x or -H' >&2; exit 35"


def shows(*attributes):
    return "printf 'Job Id: 7.server\\n" + "".join(f"    {each}\\n" for each in attributes) + "'"


def in_history(*attributes):
    return f'if [ "$1" = -x ]; then {shows("job_state = F", *attributes)}; else {FINISHED}; fi'


MOVED = shows("job_state = M", "substate = 94")
MOVED_AND_ENDED = shows("job_state = M", "substate = 92")


@pytest.fixture
def mock(tmp_path, monkeypatch):
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)

    def write(name, body):
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)

    return write


@pytest.mark.parametrize(
    ("qstat", "expected"),
    [
        *((shows(f"job_state = {state}"), "running") for state in "QRHE"),
        (shows("job_state = C", "exit_status = 0"), "success"),
        (shows("job_state = C", "exit_status = -11"), "failed"),
        (shows("job_state = C"), "failed"),
        (in_history("Exit_status = 0"), "success"),
        (in_history("Exit_status = 271"), "failed"),
        (in_history(), "failed"),
    ],
)
def test_a_job_that_the_server_knows(mock, qstat, expected):
    mock("qstat", qstat)
    assert pbs_status.status("7.server") == expected


@pytest.mark.parametrize("qstat", [UNKNOWN, DOWN, MOVED, MOVED_AND_ENDED])
@pytest.mark.parametrize(("code", "expected"), [(0, "success"), (1, "failed")])
def test_the_jobs_own_note_stands_in_for_the_server(mock, qstat, code, expected):
    mock("qstat", qstat)
    assert pbs_status.status("7.server") == "running"
    Path(".snakemake/pbs").mkdir(parents=True, exist_ok=True)
    Path(".snakemake/pbs/7.exit").write_text(f"{code}\n")
    assert pbs_status.status("7.server") == expected
    assert not list(Path(".snakemake/pbs").iterdir())


@pytest.mark.parametrize(("qstat", "patience_s"), [(UNKNOWN, 60), (DOWN, 3600), (MOVED_AND_ENDED, 60)])
def test_a_job_without_a_trace_fails_after_a_wait(mock, monkeypatch, qstat, patience_s):
    def status_at(now_s, answer=qstat):
        mock("qstat", answer)
        monkeypatch.setattr(time, "time", lambda: now_s)
        return pbs_status.status("7.server")

    assert status_at(0) == "running"
    # An answer starts the wait anew.
    assert status_at(10, shows("job_state = R")) == "running"
    assert status_at(10_000) == "running"
    assert status_at(10_000 + patience_s - 1) == "running"
    assert status_at(10_000 + patience_s + 1) == "failed"


def test_a_killed_job_is_retried_with_more_memory(mock, tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    # Job 1 is killed as it starts. Job 2 runs, and the server forgets it. The first qstat fails.
    mock(
        "qsub",
        f"""echo "$@" >> '{tmp_path}/submitted'
        export PBS_JOBID=$(grep -c . '{tmp_path}/submitted').server PBS_O_WORKDIR="$PWD"
        for script; do :; done
        cd /
        if [ $PBS_JOBID = 1.server ]; then timeout -s KILL 0.2 "$script"; else "$script"; fi >/dev/null 2>&1
        echo $PBS_JOBID""",
    )
    mock(
        "qstat",
        f"""if mkdir '{tmp_path}/asked' 2>/dev/null; then {DOWN}; fi
        case "$*" in *1.server) {in_history("Exit_status = 271")};; *) {UNKNOWN};; esac""",
    )
    mock("qdel", "exit 0")
    project = Project(tmp_path / "my project").set(arenas={"box": SQUARE})
    project.add("a", "ann", recording=grid_session(0, n_cells=1, duration_s=120))

    output = project.run(
        "positions", "--profile", "cluster-generic", "--seconds-between-status-checks", "1", timeout=180
    )

    assert "No state for job 1.server" in output
    assert "Job 1.server ended with exit status 271" in output
    first, second = (
        int(line.split("mem=")[1].split("mb")[0])
        for line in (tmp_path / "submitted").read_text().splitlines()
    )
    assert second == pytest.approx(2 * first, abs=2)
    assert (project.root / "results/sessions/a/positions.h5").exists()


@pytest.mark.parametrize(
    ("arguments", "asks"), [([], True), (["--cluster-generic-submit-cmd=sbatch"], False)]
)
def test_qstat_is_not_asked_about_another_schedulers_jobs(monkeypatch, arguments, asks):
    monkeypatch.setattr(sys, "argv", ["snakemake", *arguments])
    with (REPOSITORY / "profiles/cluster-generic/config.yaml").open() as file:
        profile = ProfileConfigFileParser().parse(file)
    assert ("cluster-generic-status-cmd" in profile) == asks
    assert profile["cluster-generic-cancel-cmd"] == "qdel"


@pytest.mark.parametrize(
    ("sacct", "asked"),
    [("exit 0", "sacct"), ("echo 'Slurm accounting storage is disabled' >&2; exit 1", "squeue")],
)
def test_sacct_is_asked_where_it_answers(mock, sacct, asked):
    mock("sacct", sacct)
    slurm_status.status_command.cache_clear()
    with (REPOSITORY / "profiles/slurm/config.yaml").open() as file:
        assert ProfileConfigFileParser().parse(file)["slurm-status-command"] == asked


@pytest.fixture
def project(tmp_path):
    project = Project(tmp_path / "my project").set(arenas={"box": SQUARE})
    return project.add("a", "ann", recording=grid_session(0, n_cells=1, duration_s=120))


@pytest.mark.parametrize(("profile", "command"), [("slurm", "sbatch"), ("cluster-generic", "qsub")])
def test_a_refused_submission_shows_the_schedulers_reason(mock, project, profile, command):
    pytest.importorskip(f"snakemake_executor_plugin_{profile.replace('-', '_')}")
    for name in ("sacct", "sacctmgr", "scontrol", "sinfo", "squeue", "scancel", "qdel"):
        mock(name, "exit 0")
    mock(command, f"echo '{command}: the queue takes no job of this size' >&2; exit 1")
    quick = ("--retries", "0", "--seconds-between-status-checks", "1")
    quick += ("--slurm-init-seconds-before-status-checks", "1") * (profile == "slurm")

    # These two stages go as one job, whose message Snakemake drops.
    output = gridpipe("run", project.root, "positions", "--profile", profile, *quick, ok=False, timeout=120)

    assert "The scheduler refused a job" in output
    assert output.count("the queue takes no job of this size") == 1
    assert "lack of memory" not in output


def test_jobs_need_no_home_and_no_python_on_the_path(mock, project, tmp_path):
    mock("python", "exit 1")
    mock("apptainer", "echo apptainer version 1.3.0")
    mock("singularity", "echo apptainer version 1.3.0")
    # Not even root can write below a file.
    (tmp_path / "file").touch()
    kept = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    methods = ("--sdm", "env-modules", "apptainer")

    gridpipe("run", project.root, "ingest", *methods, env=kept | {"HOME": str(tmp_path / "file/home")})

    assert (project.root / "results/sessions/a/ingest.h5").exists()


def test_jobs_run_in_a_conda_environment_that_lacks_gridpipe(mock, project, tmp_path):
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    # It has the libraries, and a gridpipe that is not the one that planned the run.
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    (packages / "gridpipe.py").write_text("raise ImportError")
    mock(
        "conda",
        f"""case "$1" in
        info) echo '{{"conda_prefix": "{tmp_path}", "platform": "linux-64"}}';;
        --version) echo conda 25.1.0;;
        config) echo '{{"get": {{"channel_priority": "strict"}}}}';;
        esac""",
    )
    mock("activate", f"unset PYTHONPATH; PATH='{environment}/bin':$PATH; touch '{tmp_path}/activated'")

    gridpipe("run", project.root, "ingest", "--sdm", "conda")

    assert (tmp_path / "activated").exists()
    assert (project.root / "results/sessions/a/ingest.h5").exists()
