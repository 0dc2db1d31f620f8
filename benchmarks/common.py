"""What the benchmarks share. Each prints Markdown tables for the docs."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

WORK = Path(__file__).parent / ".work"
#: The real recordings.
DATA = Path(os.environ.get("GRIDPIPE_TEST_DATA", Path(__file__).parents[2] / "shared/data"))
RAT = DATA / "stensola2012"
PEERS = {
    "ephysiopy": ["ephysiopy==2.0.57"],
    "spatial-maps": ["spatial-maps==0.2.1"],
    "opexebo": ["opexebo==0.7.2", "numpy<2"],
    "pointpats": ["pointpats==2.5.5"],
    "canns": ["canns==1.5.0"],
}


def fresh(name):
    shutil.rmtree(WORK / name, ignore_errors=True)
    (WORK / name).mkdir(parents=True)
    return WORK / name


def ask_peer(name, task, path):
    """Run a task of peers.py in the peer's own environment, which is installed on first use."""
    python = WORK / "peers" / name / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *PEERS[name]], check=True)
    done = subprocess.run(
        [python, "-W", "ignore", Path(__file__).with_name("peers.py"), task, path],
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def seconds(function, repeats=5):
    """The fastest of a few runs, which leaves out compilation and other programs' noise."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{each:.0f}" if each >= 100 else f"{each:.3g}" for each in row if isinstance(each, float))
        print(
            f"| {' | '.join(next(cells) if isinstance(each, float) else str(each) for each in row)} |",
            flush=True,
        )


def job_costs(project):
    """Each job's wall time, CPU time and peak memory, from its log."""
    pattern = r"(?m)^(\w+).*: done in (\S+) s; CPU (\S+) s; peak (\d+) MB"
    rows = [
        row
        for path in (project.root / "logs").rglob("*.log")
        for row in re.findall(pattern, path.read_text())
    ]
    return (
        pd.DataFrame(rows, columns=["stage", "wall_s", "cpu_s", "peak_mb"]).set_index("stage").astype(float)
    )
