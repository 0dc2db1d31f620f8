"""The kernels against their peers and their plain NumPy twins, on one thread unless stated."""

import tracemalloc
from functools import partial

import numpy as np
import twins
from common import ask_peer, fresh, seconds, table
from planted import BOX, session, track, varied_cell
from threadpoolctl import threadpool_limits

from gridpipe import simulate
from gridpipe._numerics.montecarlo import thread_map
from gridpipe._papers.spike_experiments import grid_spikes
from gridpipe.cells.grid_score import GridnessTest
from gridpipe.cells.spike_scores import score_spikes
from gridpipe.models import coverage, fourier
from gridpipe.population.uniformity.pointprocess import l_test
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.tracks.slices import SliceFitter

RNG, LATTICE, SAVED = np.random.default_rng(0), Lattice.hexagonal(50), fresh("speed") / "arrays.npz"
PENTAGON = np.array([[0.2, 0], [0.8, 0], [1, 0.6], [0.5, 1], [0, 0.6]])


def shuffles():
    for name, arena in (
        ("square, 42 x 42", BOX),
        ("circle, 42 x 42", Arena.circle(150)),
        ("circle, 51 x 51", Arena.circle(180)),
        ("pentagon, 42 x 42", Arena.polygon(150 * PENTAGON)),
        ("pentagon, 51 x 51", Arena.polygon(180 * PENTAGON)),
    ):
        day = session(0, arena)
        spikes_s, test = (
            day.spikes(varied_cell(LATTICE, (0, 0), RNG, arena, peak_hz=12), RNG),
            GridnessTest(day.occupancy),
        )
        np.savez(
            SAVED,
            time_s=day.time_s,
            xy_cm=day.xy_cm,
            spikes_s=spikes_s,
            side_cm=arena.size_cm[0],
            bin_cm=150 / 42,
        )
        peers = [
            ask_peer(peer, peer.replace("-", "_"), SAVED) for peer in ("ephysiopy", "spatial-maps", "opexebo")
        ]
        own = seconds(partial(test, spikes_s), 10) / 1001
        # Back to back, so that both feel the same load on the machine.
        gains = [
            np.divide(*(seconds(partial(score_all, test, spikes_s, n), 1) for n in (1, 2))) for _ in range(9)
        ]
        yield name, own * 1e6, *(each * 1e3 for each in peers), min(peers) / own, np.median(gains)


def score_all(test, spikes_s, threads):
    return list(thread_map(test, [spikes_s] * 32, threads))


def spike_scores():
    for n in (2000, 10_000):
        xy_cm = grid_spikes(RNG, n)
        own, plain = (
            seconds(partial(score_spikes, xy_cm), 20),
            seconds(lambda xy_cm=xy_cm: twins.spike_scores(xy_cm, twins.spike_spacing(xy_cm)), 2),
        )
        yield n, own * 1e3, plain * 1e3, plain / own


def cost(function):
    time_s = seconds(function, 2)
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return time_s * 1e3, peak / 1e6


def others():
    points_cm, many_cm, values = (
        simulate.uniform_phases(LATTICE, 500, RNG),
        grid_spikes(RNG, 200_000),
        RNG.random(3 * 256**2),
    )
    np.savez(SAVED, points=points_cm)
    for simulations in (999, 9999):
        yield (
            f"L-test, 500 phases, {simulations} simulations",
            *cost(partial(l_test, points_cm, LATTICE, simulations=simulations)),
        )
    yield (
        "pointpats, 500 points, scaled to 999 simulations",
        ask_peer("pointpats", "pointpats", SAVED) * 999e3,
        "",
    )
    yield "Scores of 200,000 spikes", *cost(partial(score_spikes, many_cm))
    fitter, rates = SliceFitter(track().laps.x_cm), [track().random_fields(RNG) for _ in range(200)]
    yield "200 slice fits, 8 m", *cost(lambda: [fitter.joint([each]) for each in rates])
    for radius in (10, 20):
        yield (
            f"1000 exact trials of 30 cells to {radius} periods",
            *cost(partial(coverage.covering_probability, 30, radius, 0.08, 0.04)),
        )
    yield "Hexagonal transform, R = 256", seconds(partial(fourier.hdft, values), 20) * 1e3, ""
    yield "Bare fft2 of that size", seconds(partial(np.fft.fft2, values.reshape(768, 256)), 20) * 1e3, ""


if __name__ == "__main__":
    with threadpool_limits(1):
        table(
            (
                "one shuffle",
                "gridpipe (µs)",
                "ephysiopy (ms)",
                "spatial-maps (ms)",
                "opexebo (ms)",
                "times the fastest",
                "two threads over one",
            ),
            shuffles(),
        )
        table(("spikes", "gridpipe (ms)", "plain NumPy (ms)", "ratio"), spike_scores())
        table(("task", "time (ms)", "arrays (MB)"), others())
