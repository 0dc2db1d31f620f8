"""Whole runs on 2 cores, side by side with an earlier release. Both use the libraries that are installed.

Usage: release.py [rat] [cohort] [neuropixels] [verdicts]. The first of these compiles the kernels for the
others. GRIDPIPE_RELEASE names the commit to compare with, which is the first release by default.
"""

import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from common import RAT, fresh, job_costs, seconds, table
from planted import BOX
from projects import REPOSITORY, Project, grid_session, gridpipe
from scale import build

RELEASE = os.environ.get("GRIDPIPE_RELEASE", "fe90271")
ARENAS = {"box": {"shape": "rectangle", "width_cm": 150, "height_cm": 150}}


@dataclass
class Version:
    checkout: Path
    kernels: Path

    def time_s(self, project, *targets):
        environment = {"PYTHONPATH": str(self.checkout / "src"), "NUMBA_CACHE_DIR": str(self.kernels)}
        run = partial(gridpipe, "run", project.root, *targets, "--cores", "2", env=os.environ | environment)
        return seconds(run, 1)


def export_release():
    checkout = fresh("release")
    archive = checkout / "release.tar"
    subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=REPOSITORY, check=True)
    with tarfile.open(archive) as files:
        files.extractall(checkout, filter="data")
    return checkout


def cleared(project):
    for name in ("results", "logs", ".snakemake"):
        shutil.rmtree(project.root / name, ignore_errors=True)
    return project


def row(name, times_s):
    released_s, today_s = times_s
    return name, released_s, today_s, released_s / today_s


def first_and_later_s(version, project):
    shutil.rmtree(version.kernels)
    return [version.time_s(cleared(project)) for _ in range(2)]


def rat(versions):
    project = Project(fresh("rat")).set(arenas=ARENAS)
    project.add("ben", "14147", spikes=RAT / "BEN_T*.mat", positions=RAT / "BEN_pos.mat")
    # A difference of two single times is mostly noise, so each is the fastest of three rounds.
    rounds_s = [[first_and_later_s(each, project) for each in versions] for _ in range(3)]
    first_s, later_s = np.min(rounds_s, axis=0).T
    yield row("Rat 14147, kernels compiled", later_s)
    yield row("Extra time of its first run", first_s - later_s)


def cohort(versions):
    """30 sessions with 176 cells, as in Wennberg 2015."""
    project = Project(fresh("cohort")).set(arenas=ARENAS)
    for index in range(30):
        recording = grid_session(index, 6 - (index < 4), BOX, (42, 60, 85)[index % 3], 1200)
        project.add(f"s{index}", "rat", recording=recording)
    yield row("30 sessions, 176 cells", [each.time_s(cleared(project)) for each in versions])


def neuropixels(versions):
    project = build(2000, 3600)
    times_s = [(each.time_s(cleared(project), "ltests"), each.time_s(project)) for each in versions]
    yield row("2000 units for 60 minutes, to L-tests", [chain_s for chain_s, _ in times_s])
    yield row("The same, default target", map(sum, times_s))
    costs = job_costs(project).groupby("stage").agg({"wall_s": "sum", "cpu_s": "sum", "peak_mb": "max"})
    table(("stage", "time (s)", "CPU (s)", "peak (MB)"), costs.sort_values("cpu_s")[::-1].itertuples())
    report = project.root / "results/report"
    size_mb = sum(path.stat().st_size for path in report.rglob("*")) / 1e6
    members = project.results.cells["module"].value_counts().sort_index().tolist()
    table(("report (MB)", "cells by module"), [(size_mb, members)])


def verdicts(versions):
    small = build(40, 600)
    for each in versions:
        each.time_s(cleared(small), "controls")
    project = build(2000, 3600)
    yield row(
        "2000 units for 60 minutes, to the verdicts",
        [each.time_s(cleared(project), "controls") for each in versions],
    )
    versions[-1].time_s(project, "displacements")
    costs = job_costs(project).groupby("stage").agg({"cpu_s": "sum", "peak_mb": "max"})
    table(("stage", "CPU (s)", "peak (MB)"), costs.sort_values("cpu_s")[::-1].itertuples())


if __name__ == "__main__":
    both = [Version(export_release(), fresh("released-kernels")), Version(REPOSITORY, fresh("kernels"))]
    chosen = [
        each for each in (rat, cohort, neuropixels, verdicts) if each.__name__ in sys.argv or not sys.argv[1:]
    ]
    if rat in chosen and not RAT.exists():
        sys.exit(f"{RAT} does not exist. Set GRIDPIPE_TEST_DATA, or name the other works.")
    rows = (each for work in chosen for each in work(both))
    table(("work", f"{RELEASE} (s)", "this version (s)", "times faster"), rows)
