"""A process that runs jobs: the one on its standard input, or one after another for `_engine/pool.py`.

Loading libraries and kernels is most of a small job, and a worker does that once.
"""

import gc
import importlib
import os
import select
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress

#: A worker that holds more than this after a job gives way to a new one.
_MAX_IDLE_BYTES = 700e6
_IDLE_AFTER_S = 0.2
#: What the stages up to the verdicts load, in the order in which they need it.
_LIBRARIES = ("gridpipe._engine.runner", "numba", "scipy.optimize", "scipy.stats", "sklearn.cluster")


def _run(order: bytes) -> bool:
    from gridpipe._engine.runner import Order, run_job

    return run_job(Order.parse(order))


def _end_with(client: socket.socket, finished: threading.Event) -> None:
    """Snakemake cancels a job by killing its client."""
    try:
        client.recv(1)
    finally:
        if not finished.is_set():
            os._exit(1)
        client.close()


def _is_lean() -> bool:
    import psutil

    # What is left is the libraries, which no later collection needs to search.
    gc.collect()
    gc.freeze()
    return psutil.Process().memory_info().rss < _MAX_IDLE_BYTES


def _load_while_idle(pool: socket.socket, libraries: Iterator[str]) -> None:
    while not select.select([pool], [], [], 0)[0] and (name := next(libraries, None)):
        # A job that needs a broken library will say so.
        with suppress(Exception):
            importlib.import_module(name)


def _serve(pool: socket.socket) -> None:
    """Take clients from the pool until it closes. A byte back tells the pool that this worker is free."""
    libraries = iter(_LIBRARIES)
    _load_while_idle(pool, libraries)
    while descriptors := socket.recv_fds(pool, 1, 1)[1]:
        client = socket.socket(fileno=descriptors[0])
        with client.makefile("rb") as stream:
            size = int.from_bytes(stream.read(8))
            order = stream.read(size)
        if not order or len(order) < size:
            return
        finished = threading.Event()
        threading.Thread(target=_end_with, args=(client, finished), daemon=True).start()
        succeeded = _run(order)
        stays = succeeded and _is_lean()
        finished.set()
        if stays:
            pool.send(b"\0")
        client.send(bytes([not succeeded]))
        if not stays:
            return
        # The next job of a chain comes at once, and must not wait for a library that it may not need.
        select.select([pool], [], [], _IDLE_AFTER_S)
        _load_while_idle(pool, libraries)


def main() -> int:
    # One thread for linear algebra keeps sums in one order, and jobs within the cores they were given.
    libraries = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")
    os.environ.update({f"{each}_THREADS": "1" for each in libraries})
    # Libraries make many objects while they load, and few of them are garbage.
    gc.set_threshold(50_000)
    try:
        if len(sys.argv) == 1:
            return int(not _run(sys.stdin.buffer.read()))
        _serve(socket.socket(fileno=int(sys.argv[1])))
    except (KeyboardInterrupt, ConnectionError):
        return 130
    return 0


if __name__ == "__main__":
    code = main()
    sys.stdout.flush()
    # Libraries are slow on their way out, and can crash there after a failed write.
    os._exit(code)
