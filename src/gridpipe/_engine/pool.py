"""How a rule starts its job, and the pool of warm workers that takes the jobs of a local run.

A rule's command pipes the job to `workflow/scripts/run_stage.py`. That connects to the pool, which passes the
connection to a free worker. Without a pool, as on a cluster, the script runs the job itself.
"""

import atexit
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path

_WORKER = "gridpipe._engine.worker"
_ADDRESS = "GRIDPIPE_WORKERS"
# In the order of `Order.parse`. The shell's own printf has no limit on the length of its arguments.
_PRINT_ORDER = r"printf '%s\0' {params.recipe:q} {log:q} {threads} {output:q} '' {input:q}"


def shell_command(script: str, deployment: Collection[str]) -> str:
    """Paths go by variables, since Snakemake may rerun a rule whose command changed.

    `deployment` names the methods of `--sdm`. No rule loads an environment module, so those change nothing.
    """
    os.environ.pop(_ADDRESS, None)
    if "conda" in deployment:
        os.environ["GRIDPIPE_SCRIPT"] = str(Path(__file__).with_name("guest_worker.py"))
        start = 'python -P "$GRIDPIPE_SCRIPT"'
    else:
        os.environ.update(GRIDPIPE_PYTHON=sys.executable, GRIDPIPE_SCRIPT=script)
        start = '"$GRIDPIPE_PYTHON" -S -P "$GRIDPIPE_SCRIPT"'
    if "apptainer" in deployment:
        # Only a workflow that includes this one can name an image, and that image must hold gridpipe.
        inside = '[ -n "${{APPTAINER_CONTAINER:-}}${{SINGULARITY_CONTAINER:-}}" ]'
        start = f"if {inside}; then python -P -m {_WORKER}; else {start}; fi"
    return f"{_PRINT_ORDER} | {start}"


@cache
def start_pool(*, spare: bool) -> None:
    """Listen on a socket in a folder that only this user can open. If that fails, jobs start cold.

    With `spare`, a second worker loads the libraries during the first job, and then takes the second.
    """
    with suppress(OSError):
        folder = tempfile.mkdtemp(prefix="gridpipe-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        address = str(Path(folder, "workers"))
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(address)
        listener.listen(1024)
        threading.Thread(target=_dispatch, args=(listener, spare), daemon=True).start()
        os.environ[_ADDRESS] = address


def _start_worker() -> socket.socket:
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", "-m", _WORKER, str(theirs.fileno())]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
    threading.Thread(target=process.wait, daemon=True).start()
    return ours


def _free_worker(busy: list[socket.socket], free: list[socket.socket]) -> socket.socket:
    """The worker that finished last, which is likely the warmest, or a new one."""
    for worker in select.select([*busy, *free], [], [], 0)[0]:
        (busy if worker in busy else free).remove(worker)
        with suppress(OSError):
            if worker.recv(1):
                free.append(worker)
    return free.pop() if free else _start_worker()


def _dispatch(listener: socket.socket, spare: bool) -> None:
    busy: list[socket.socket] = []
    free: list[socket.socket] = []
    waiting: list[socket.socket] = []
    # Once the listener has closed, later jobs run without the pool.
    with listener, suppress(OSError, ValueError):
        while True:
            with listener.accept()[0] as client:
                worker = waiting.pop() if waiting else _free_worker(busy, free)
                socket.send_fds(worker, [b"\0"], [client.fileno()])
                busy.append(worker)
            if spare:
                waiting, spare = [_start_worker()], False
