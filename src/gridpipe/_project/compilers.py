"""On a first run, compile the kernels in the background while the first jobs read their files."""

import hashlib
import os
import platform
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from gridpipe._engine import warm_up
from gridpipe._numerics.kernel_cache import cache_folder
from gridpipe._project.fingerprint import code_files

_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # numba words an error for each signature that it rejects on the way, and colouring those is slow.
    "NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING": "1",
}


def _marker() -> Path:
    """It stands for this code on this machine. numba's own cache decides what is really compiled."""
    dates = sorted(f"{path} {path.stat().st_mtime_ns}" for path in code_files(warm_up.__name__))
    described = [*dates, sys.executable, platform.node(), os.environ.get("NUMBA_CPU_NAME", "")]
    return cache_folder() / f"{hashlib.sha256(repr(described).encode()).hexdigest()[:12]}.compiled"


def _keep(process: "subprocess.Popen[bytes]") -> None:
    """Hold its input open. That closes when the run ends, however it ends, and the process then stops."""
    process.wait()
    if process.stdin:
        process.stdin.close()


@cache
def compile_ahead() -> None:
    with suppress(OSError):
        if (marker := _marker()).exists():
            return
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", warm_up.__name__, marker],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ENVIRONMENT,
        )
        threading.Thread(target=_keep, args=(process,), daemon=True).start()
