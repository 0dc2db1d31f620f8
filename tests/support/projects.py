"""Project folders, and the real command run on them."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml
from planted import varied_cell

from gridpipe import simulate
from gridpipe._project.config import overlay
from gridpipe.results import open_results
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

REPOSITORY = Path(__file__).parents[2]
SQUARE = {"shape": "rectangle", "width_cm": 100, "height_cm": 100}
#: Few draws everywhere, so that a run is mostly the workflow's own work.
QUICK = {
    "scores": {"shuffles": 40},
    "ltests": {"simulations": 99},
    "selection": {"cells": 60},
    "phase_errors": {"resamples": 5},
    "screening": {"shuffles": 20},
    "coverage": {"trials": 20},
    "slices": {"controls": 19, "resamples": 5},
}


def gridpipe(*arguments, ok=True, **options):
    done = subprocess.run(
        [sys.executable, "-m", "gridpipe", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )
    assert (done.returncode == 0) == ok, done.stdout[-5000:]
    assert "Traceback" not in done.stdout, done.stdout[-5000:]
    return done.stdout


def examples(page):
    """The blocks of Python on a page of the manual."""
    return re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs" / page).read_text(), re.DOTALL)


def jobs_in(output):
    """The number of jobs of each rule, from Snakemake's first table."""
    table = re.search(r"Job stats:\n.*\n.*\n((?:\w+ +\d+\n)+)", output)
    rows = (line.split() for line in (table[1].splitlines() if table else []))
    return Counter({rule: int(count) for rule, count in rows if rule not in ("all", "total")})


def write_tables(stem, time_s, xy_cm, trains):
    stem.parent.mkdir(parents=True, exist_ok=True)
    columns = dict(zip(("time_s", "x_cm", "y_cm"), np.column_stack([time_s, xy_cm]).T.round(3), strict=False))
    pd.DataFrame(columns).to_csv(f"{stem}_pos.csv", index=False)
    rows = [
        (unit, time)
        for unit, times in trains.items()
        for time in (np.round(times, 4) if len(times) else [None])
    ]
    pd.DataFrame(rows, columns=["unit", "time_s"]).to_csv(f"{stem}_spikes.csv", index=False)
    return {"spikes": f"data/{stem.name}_spikes.csv", "positions": f"data/{stem.name}_pos.csv"}


def grid_session(seed, n_cells=6, arena=None, scale_cm=40, duration_s=400):
    rng, arena, lattice = (
        np.random.default_rng(seed),
        arena or Arena.rectangle(100, 100),
        Lattice.hexagonal(scale_cm, 10),
    )
    time_s, xy_cm = simulate.foraging_path(arena, duration_s, rng)
    cells = [
        varied_cell(lattice, each, rng, arena, peak_hz=15)
        for each in simulate.uniform_phases(lattice, n_cells, rng)
    ]
    return (
        time_s,
        xy_cm,
        {
            f"T{index % 3 + 1}C{index + 1}": simulate.spike_times(cell, time_s, xy_cm, rng)
            for index, cell in enumerate(cells)
        },
    )


class Project:
    def __init__(self, root):
        self.root = Path(root)
        self.config, self.sheet = self.root / "config/config.yaml", self.root / "config/sessions.tsv"
        self.config.parent.mkdir(parents=True, exist_ok=True)

    def set(self, *sections, **more):
        values = yaml.safe_load(self.config.read_text()) if self.config.exists() else {}
        for each in (*sections, more):
            values = overlay(values, each)
        self.config.write_text(yaml.safe_dump(values))
        return self

    def rows(self):
        return (
            pd.read_csv(self.sheet, sep="\t", dtype=str, keep_default_na=False).to_dict("records")
            if self.sheet.exists()
            else []
        )

    def write_rows(self, rows):
        pd.DataFrame(rows).to_csv(self.sheet, sep="\t", index=False)
        return self

    def add(self, session, animal, arena="box", recording=None, **columns):
        files = write_tables(self.root / "data" / f"s{len(self.rows())}", *recording) if recording else {}
        return self.write_rows(
            [*self.rows(), {"session": session, "animal": animal, "arena": arena} | files | columns]
        )

    def run(self, *arguments, **options):
        """With Snakemake's own log, which `jobs_in` reads."""
        return gridpipe("run", self.root, "--verbose", *arguments, **options)

    def pending(self, *arguments):
        return jobs_in(self.run(*arguments, "-n"))

    def copy(self, target):
        """A plain copy: new dates in any order, and nothing of Snakemake's."""
        shutil.copytree(
            self.root, target, copy_function=shutil.copy, ignore=shutil.ignore_patterns(".snakemake")
        )
        return Project(target)

    @property
    def results(self):
        return open_results(self.root)

    def assert_same_tables(self, other):
        for name in ("cells", "modules", "slices", "sessions"):
            pd.testing.assert_frame_equal(
                getattr(self.results, name), getattr(other.results, name), check_exact=True
            )

    def kill_after(self, seconds, *arguments):
        """Start a run and kill its own processes. Return whether it was still running."""
        run = psutil.Popen(
            [sys.executable, "-m", "gridpipe", "run", self.root, *arguments],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        time.sleep(seconds)
        if run.poll() is not None:
            return False
        children = run.children(recursive=True)
        os.killpg(run.pid, 9)
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        run.wait()
        return True


def small_project(root):
    """Two sessions of one animal, and one of another."""
    project = Project(root).set(QUICK, arenas={"box": SQUARE})
    for seed, (session, animal) in enumerate((("a1", "ann"), ("a2", "ann"), ("b1", "bob"))):
        project.add(session, animal, recording=grid_session(seed))
    return project


def run_once(tmp_path_factory, name, write):
    """The project that `write` makes in a folder, after its first run. All workers of a test run share it."""
    base = tmp_path_factory.getbasetemp()
    root = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    with root.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not root.exists():
            write(root).run()
    return Project(root)
