"""The CPU time of the test of a torus, beside that of one barcode by canns, on the same simulated module."""

import time

import numpy as np
import planted
from common import ask_peer, fresh, table
from shapes import population
from threadpoolctl import threadpool_limits

import gridpipe

N_CELLS = 60
DURATION_S = 1200
DRAWS = 999


def simulated_session():
    path = planted.session(0, duration_s=DURATION_S)
    spikes = dict(enumerate(population("torus", N_CELLS, DURATION_S)))
    return gridpipe.Session.from_arrays(path.time_s, path.xy_cm + path.arena.origin_cm, spikes, path.arena)


def canns_cpu_s(trains_s, span_s):
    """The CPU seconds of one barcode by canns, of the spikes between the two times of `span_s`."""
    path = fresh("coactivity") / "spikes.npz"
    spikes = {f"spikes_{cell}": train_s for cell, train_s in enumerate(trains_s)}
    np.savez(path, n_cells=len(spikes), span_s=span_s, **spikes)
    return ask_peer("canns", "canns", path)["cpu_s"]


def gridpipe_cpu_s(session):
    """The CPU seconds of one test, on one thread as the peer has."""
    with threadpool_limits(1):
        started = time.process_time()
        gridpipe.population.find_torus(list(session.units.values()), session.recorded, draws=DRAWS)
        return time.process_time() - started


if __name__ == "__main__":
    session = simulated_session()
    # The first call may compile kernels. The peer's only call does so too, so both times are shown.
    ours_s = {call: gridpipe_cpu_s(session) for call in ("first", "second")}
    peer_s = canns_cpu_s([unit.spikes_s for unit in session.units.values()], (0, DURATION_S))
    table(
        ("gridpipe's call", f"find_torus, {DRAWS} draws (CPU s)", "canns, one barcode (CPU s)", "ratio"),
        [(call, cpu_s, peer_s, peer_s / cpu_s) for call, cpu_s in ours_s.items()],
    )
