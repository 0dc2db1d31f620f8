"""False alarms, power and cost of the checks that test a session for sense.

python benchmarks/calibrate_inputs.py [real|simulated|tracks|cost [sessions]]
"""

import sys
import time
import tracemalloc
from collections import Counter
from itertools import combinations

import numpy as np
from calibrate_clock import BOX, REAL, SMALL
from common import DATA, table

from gridpipe import simulate
from gridpipe.readers import Positions, Spikes, read_recording
from gridpipe.readers._sense import doubts
from gridpipe.readers._spike_signs import merge_warnings
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.alignment import find_alignment
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import clean_positions

TRAPEZOID = Arena.polygon([(0, 0), (130, 20), (130, 80), (0, 100)])
KINDS = {
    "merge": "refractory",
    "frames": "lie on a clock",
    "silence": "No unit fires",
    "gaps": "short gaps",
    "rate": "wrong rate",
    "tilt": "tilted",
}


def kinds(warnings):
    return {kind for kind, words in KINDS.items() if any(words in each for each in warnings)}


def found(time_s, xy_cm, trains):
    spikes = Spikes("arrays", {str(index): each for index, each in enumerate(trains)})
    return kinds(doubts(spikes, Positions("arrays", time_s, xy_cm[None], "cm"), ReaderSettings()))


def tilted(xy_cm, arena, angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return kinds(find_alignment(xy_cm @ [[cos, sin], [-sin, cos]], arena, 1.0, "center")[1])


def faults(time_s, xy_cm, trains, arena):
    """Each fault's name, and whether its own warning came."""
    middle_s = time_s.mean()
    yield (
        "events on a 30 Hz clock",
        "frames" in found(time_s, xy_cm, [np.unique(each // (1 / 30)) / 30 for each in trains]),
    )
    for length_s in (20, 60):
        cut = [each[np.abs(each - middle_s) > length_s / 2] for each in trains]
        yield f"{length_s} s without spikes", "silence" in found(time_s, xy_cm, cut)
    for error in (0.01, 0.0417, -0.04):
        yield (
            f"a clock off by {error:+.1%}",
            "rate" in found(time_s, xy_cm, [each * (1 + error) for each in trains]),
        )
    yield "an offset of 5 s, taken for a rate", "rate" in found(time_s, xy_cm, [each + 5 for each in trains])
    if arena.shape in ("rectangle", "polygon"):
        for angle_deg in (3, 5, -5):
            yield f"a tilt of {angle_deg} degrees", "tilt" in tilted(xy_cm, arena, angle_deg)


def show(trials):
    tried, warned = Counter(name for name, _ in trials), Counter(name for name, hit in trials if hit)
    table(("fault", "warned", "of"), [(name, warned[name], count) for name, count in tried.items()])


def real(_):
    trials = []
    for spikes, positions, arena in REAL:
        recording = read_recording(spikes, positions, root=DATA)
        raw, trains = recording.positions, list(recording.spikes.times_s.values())
        path = clean_positions(raw.time_s, raw.xy, arena, cm_per_unit=raw.cm_per_unit)
        print(spikes, *recording.warnings, *path.warnings)
        trials.append(("none", bool(kinds([*recording.warnings, *path.warnings]))))
        trials += faults(path.time_s + path.start_s, path.xy_cm, trains, arena)
        for (a, first), (b, second) in combinations(recording.spikes.times_s.items(), 2):
            if recording.spikes.tetrodes.get(a) != recording.spikes.tetrodes.get(b):
                size = "over" if min(first.size, second.size) > 2 * path.time_s[-1] else "under"
                merged = merge_warnings({a: np.sort(np.append(first, second))})
                trials.append((f"two tetrodes' cells merged, the slower {size} 2 Hz", bool(merged)))
    show(trials)


def simulated(n_sessions):
    """Sessions of 10 or 20 minutes with 1 to 24 cells: Poisson, bursty without refractoriness, or with it."""
    trials = []
    for seed in range(n_sessions):
        rng = np.random.default_rng(seed)
        arena = (SMALL, BOX, SMALL, BOX, TRAPEZOID)[seed % 5]
        time_s, xy_cm = simulate.foraging_path(arena, (600, 1200)[seed % 2], rng)
        plan = simulate.ModulePlan(
            Lattice.hexagonal(rng.uniform(35, 70), rng.uniform(0, 60)), int(rng.choice([1, 2, 4, 12]))
        )
        cells = [each.cell for each in simulate.plant_cells(arena, [plan], int(rng.choice([0, 2, 12])), rng)]
        dynamics = (
            simulate.Dynamics(gain_sd=0, burst_share=0, refractory_s=0),
            simulate.Dynamics(refractory_s=0, theta_depth=0.5),
            simulate.Dynamics(),
        )[seed % 3]
        trains = [simulate.bursty_spike_times(each, time_s, xy_cm, rng, dynamics) for each in cells]
        if false := found(time_s, xy_cm, trains) | tilted(xy_cm, arena, 0):
            print(seed, false)
        trials.append(("none", bool(false)))
        trials += faults(time_s, xy_cm, trains, arena)
        for n_cells in (2, 4):
            if dynamics.refractory_s and len(trains) >= n_cells:
                merged = merge_warnings({"1": np.sort(np.concatenate(trains[:n_cells]))})
                trials.append((f"{n_cells} refractory cells merged", bool(merged)))
    show(trials)


def tracks(n_sessions):
    """30 laps with 1 to 8 cells, on real and virtual tracks in turn."""
    trials = []
    for seed in range(n_sessions):
        rng = np.random.default_rng(seed)
        time_s, x_cm = simulate.track_path(400, 30, rng, virtual=bool(seed % 2))
        xy_cm = np.column_stack([x_cm, 0 * x_cm])
        cells = [
            simulate.slice_cell(rng.uniform(60, 160), rng.uniform(0, 30), rng.uniform(0, 60, 2), 400, rng)
            for _ in range(rng.integers(1, 9))
        ]
        trains = [simulate.bursty_spike_times(each, time_s, xy_cm, rng) for each in cells]
        trials.append(("none", bool(found(time_s, xy_cm, trains))))
        trials.append(
            ("a clock off by +4.2%", "rate" in found(time_s, xy_cm, [1.0417 * each for each in trains]))
        )
    show(trials)


def cost(_):
    """2000 untuned Poisson units for an hour, which no check can dismiss early."""
    rng = np.random.default_rng(0)
    time_s, xy_cm = simulate.foraging_path(BOX, 3600, rng)
    rows = []
    for n_spikes in (1000, 10_000, 30_000):
        trains = [np.cumsum(rng.exponential(3600 / n_spikes, n_spikes)) for _ in range(2000)]
        started = time.process_time()
        warned = found(time_s, xy_cm, trains) | tilted(xy_cm, BOX, 0)
        cpu_s = time.process_time() - started
        tracemalloc.start()
        found(time_s, xy_cm, trains)
        rows.append((f"{2000 * n_spikes:,}", cpu_s, tracemalloc.get_traced_memory()[1] / 1e6, len(warned)))
        tracemalloc.stop()
    table(("spikes", "CPU s", "further MB", "warnings"), rows)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (real, simulated, tracks, cost)}
    for name in sys.argv[1:2] or parts:
        parts[name](int(sys.argv[2]) if sys.argv[2:] else 100)
