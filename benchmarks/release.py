"""Whole runs on 2 cores, side by side with an earlier release. Both use the libraries that are installed.

Usage: release.py [rat] [cohort] [verdicts] [neuropixels]. GRIDPIPE_RELEASE names the commit to compare with,
and GRIDPIPE_PAIRS the number of pairs of runs.
"""

import os
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from animals import ARENAS
from common import RAT, fresh, job_costs, seconds, table
from planted import BOX
from projects import REPOSITORY, Project, grid_session, gridpipe
from scale import SETTINGS, build

RELEASE = os.environ.get("GRIDPIPE_RELEASE", "3045933")
PAIRS = int(os.environ.get("GRIDPIPE_PAIRS", 3))


@dataclass
class Version:
    checkout: Path
    kernels: Path
    settings: dict
    #: By stage, what the last run cost.
    costs: pd.DataFrame | None = None
    #: Its cells' mean per-spike scores, if it made the tables.
    psi: pd.Series | None = None

    def time_s(self, project, *targets):
        """Of a run from nothing."""
        for name in ("results", "logs", ".snakemake"):
            shutil.rmtree(project.root / name, ignore_errors=True)
        project.config.unlink()
        project.set(self.settings, arenas=ARENAS)
        environment = {"PYTHONPATH": str(self.checkout / "src"), "NUMBA_CACHE_DIR": str(self.kernels)}
        run = partial(gridpipe, "run", project.root, *targets, "--cores", "2", env=os.environ | environment)
        time_s = seconds(run, 1)
        self.costs = job_costs(project).groupby("stage").agg({"cpu_s": "sum", "peak_mb": "max"})
        if not targets:
            self.psi = pd.read_parquet(project.root / "results/cells.parquet")["psi"]
        return time_s


def export_release():
    checkout = fresh("release")
    archive = checkout / "release.tar"
    subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=REPOSITORY, check=True)
    with tarfile.open(archive) as files:
        files.extractall(checkout, filter="data")
    return checkout


def size_mb(folder):
    return sum(path.stat().st_size for path in folder.rglob("*")) / 1e6


def compare(name, versions, project, *targets):
    """The medians over the pairs. The ratio is taken within each pair, as the machine's speed wanders."""
    measured = [
        [(each.time_s(project, *targets), size_mb(project.root / "results")) for each in versions]
        for _ in range(PAIRS)
    ]
    times_s, sizes_mb = np.moveaxis(measured, 2, 0)
    ratios = times_s[:, 0] / times_s[:, 1]
    spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
    return name, *np.median(times_s, axis=0), np.median(ratios), spread, *sizes_mb[-1]


@cache
def large_project():
    return build(2000, 3600)


def rat(versions):
    project = Project(fresh("rat")).set()
    project.add("ben", "14147", spikes=RAT / "BEN_T*.mat", positions=RAT / "BEN_pos.mat")
    return compare("Rat 14147, 65 units", versions, project)


def cohort(versions):
    """30 sessions with 176 cells, as in Wennberg 2015."""
    project = Project(fresh("cohort")).set()
    for index in range(30):
        recording = grid_session(index, 6 - (index < 4), BOX, (42, 60, 85)[index % 3], 1200)
        project.add(f"s{index}", "rat", recording=recording)
    return compare("30 sessions, 176 cells", versions, project)


def verdicts(versions):
    return compare("2000 units for an hour, to `controls`", versions, large_project(), "controls")


def neuropixels(versions):
    return compare("2000 units for an hour", versions, large_project())


def print_stages(old, new):
    costs = old.costs["cpu_s"].to_frame("released").join(new.costs, how="right").sort_values("cpu_s")[::-1]
    table(("stage", f"{RELEASE} (CPU s)", "this version (CPU s)", "peak (MB)"), costs.itertuples())
    print(f"\nA cell's psi moves by at most {(old.psi - new.psi).abs().max():.1g}.")


if __name__ == "__main__":
    works = (rat, cohort, verdicts, neuropixels)
    chosen = [each for each in works if each.__name__ in sys.argv or not sys.argv[1:]]
    if rat in chosen and not RAT.exists():
        sys.exit(f"{RAT} does not exist. Set GRIDPIPE_TEST_DATA, or name the other works.")
    both = [
        Version(export_release(), fresh("released-kernels"), {}),
        Version(REPOSITORY, fresh("kernels"), SETTINGS),
    ]
    small = build(40, 600)
    first_s = [each.time_s(small) for each in both]
    table(("first run, which compiles the kernels (s)", RELEASE, "this version"), [("40 units", *first_s)])
    times = (f"{RELEASE} (s)", "this version (s)", "times faster", "range")
    table(("work", *times, f"{RELEASE} (MB)", "this version (MB)"), (work(both) for work in chosen))
    if neuropixels in chosen:
        print_stages(*both)
