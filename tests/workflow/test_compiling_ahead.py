"""The processes that compile kernels during a first run."""

import subprocess
import sys

from gridpipe._engine import warm_up
from gridpipe._project import compilers

UNCOMPILED = """
import sys
from gridpipe._engine import warm_up

warm_up._for_shuffles(*warm_up._session())
warm_up._for_spikes()
warm_up._for_modules()
for name, module in list(sys.modules.items()):
    for each in vars(module).values() if name.startswith("gridpipe.") else ():
        if getattr(each, "targetoptions", {}).get("nogil") and not each.signatures:
            print(each.py_func.__name__)
"""


def test_they_reach_every_kernel_of_a_default_run():
    left = subprocess.check_output([sys.executable, "-c", UNCOMPILED], text=True).split()
    # These serve adaptive smoothing, very large maps and the simulator.
    assert set(left) == {"adaptive_rates", "_add_fields"}


def test_they_stop_when_the_run_ends(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    marker = tmp_path / "marker"
    # The output closes only once both processes have gone.
    done = subprocess.run([sys.executable, "-m", warm_up.__name__, marker], input=b"", capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"")
    assert not marker.exists()
    assert not list(tmp_path.rglob("_shuffle_kernel*.nbc"))


def test_once_they_have_finished_no_later_run_starts_them(tmp_path, monkeypatch):
    started, popen = [], subprocess.Popen

    def record(command, **options):
        started.append(popen(command, **options))
        return started[-1]

    monkeypatch.setattr(compilers, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(subprocess, "Popen", record)
    compilers.compile_ahead.__wrapped__()
    assert started[0].wait() == 0
    compilers.compile_ahead.__wrapped__()
    assert len(started) == 1
