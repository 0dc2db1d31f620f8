"""Runs that are disturbed, and the same numbers afterwards."""

import resource
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
from projects import jobs_in


def test_a_failed_job_shows_its_cause_and_the_others_go_on(project):
    shutil.rmtree(project.root / "results")
    (project.root / project.rows()[0]["spikes"]).write_text("unit,time_s\na,1\na,soon\na,3\n")
    output = project.run("ingest", "--keep-going", ok=False)
    assert "'soon' in column time_s is not a number" in output.split("gridpipe stopped")[1]
    assert sorted(path.parent.name for path in project.root.glob("results/sessions/*/ingest.h5")) == [
        "a2",
        "b1",
    ]


def first_worker(run):
    while run.poll() is None:
        for child in run.children(recursive=True):
            with suppress(psutil.Error):
                if "gridpipe._engine.worker" in child.cmdline():
                    return child
        time.sleep(0.02)
    raise AssertionError(run.stdout.read())


def test_a_killed_worker_fails_its_own_job_and_another_takes_the_rest(project):
    shutil.rmtree(project.root / "results")
    command = [
        sys.executable,
        "-m",
        "gridpipe",
        "run",
        project.root,
        "ingest",
        "--cores",
        "1",
        "--keep-going",
    ]
    run = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    first_worker(run).kill()
    output = run.communicate()[0]
    assert run.returncode == 1
    assert "its process was killed" in output
    assert len(list(project.root.glob("results/sessions/*/ingest.h5"))) == 2
    assert project.pending("ingest") == {"ingest": 1}


def test_kills_a_full_disk_cores_and_split_shuffles_leave_the_numbers(project, finished):
    shutil.rmtree(project.root / "results")
    project.write_rows(project.rows()[:2]).set(scores={"jobs": 2})
    # A limit on the size of files fails a write just as a full disk does.
    output = project.run(
        "ingest", ok=False, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
    )
    assert "the disk is full" in output
    assert not [path for path in (project.root / "results").rglob("*") if path.is_file()]
    for seconds in np.random.default_rng(0).uniform(3, 8, 3):
        assert project.kill_after(seconds, "tables", "--cores", "8")
        project.run("--unlock")
    assert jobs_in(project.run("tables", "--cores", "1"))
    for name in ("cells", "modules"):
        pd.testing.assert_frame_equal(
            getattr(project.results, name),
            getattr(finished.results, name).query("animal == 'ann'"),
            check_exact=True,
        )
