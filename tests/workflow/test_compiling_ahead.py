"""The processes that compile kernels during a first run."""

import subprocess
import sys

import pytest

from gridpipe._project import compilers
from gridpipe._stages.base import warm_up

UNCOMPILED = """
import sys
from gridpipe._stages.base import warm_up

for queue in warm_up.QUEUES:
    queue()
for name, module in list(sys.modules.items()):
    for each in vars(module).values() if name.startswith("gridpipe.") else ():
        if getattr(each, "targetoptions", {}).get("nogil") and not each.signatures:
            print(each.py_func.__name__)
"""


def test_they_reach_every_kernel_of_a_default_run():
    left = subprocess.check_output([sys.executable, "-c", UNCOMPILED], text=True).split()
    # These serve adaptive smoothing, very large maps and the simulator.
    assert set(left) == {"adaptive_rates", "_lay_by_rows", "_add_fields"}


def test_one_stops_when_the_run_ends(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    marker = tmp_path / "marker"
    command = [sys.executable, "-m", warm_up.__name__, "0", marker]
    assert subprocess.run(command, input=b"", check=False).returncode == 1
    assert not marker.exists()
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(("finished", "started"), [((), ["0", "1"]), ((0,), ["1"]), ((0, 1), [])])
def test_only_those_start_that_have_not_finished_before(finished, started, tmp_path, monkeypatch):
    commands, popen = [], subprocess.Popen

    def record(command, **options):
        commands.append(command)
        return popen(["true"], **options)

    monkeypatch.setattr(compilers, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(subprocess, "Popen", record)
    for queue in finished:
        compilers._marker(queue).touch()
    compilers.start_compilers.__wrapped__()
    assert [command[-2] for command in commands] == started
