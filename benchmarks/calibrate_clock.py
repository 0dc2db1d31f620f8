"""False alarms, power and cost of the clock check.

python benchmarks/calibrate_clock.py [real|simulated|tracks|partial|cost [sessions]]
"""

import sys
import time
from collections import Counter

import numpy as np
from common import DATA, table
from planted import session, varied_cell

from gridpipe import simulate
from gridpipe.cells.clock_check import scan_clock
from gridpipe.cells.session import Session
from gridpipe.errors import InputError
from gridpipe.readers import read_recording
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support
from gridpipe.space.tracking import clean_positions

SMALL, BOX, DRUM = Arena.rectangle(100, 100), Arena.rectangle(150, 150), Arena.circle(180)
REAL = [
    ("stensola2012/BEN_T*.mat", "stensola2012/BEN_pos.mat", BOX),
    ("hafting2005/*.mat", "", DRUM),
    ("hafting2005_three_trials/*.mat", "", DRUM),
    ("sargolini2006/10704*_T2C3.mat", "sargolini2006/10704*_POS.mat", SMALL),
    *((f"sargolini2006/{rat}*.mat", "", SMALL) for rat in (11343, 11207, 11084)),
    ("krupic2018/r2288*.mat", "", Arena.rectangle(242, 145)),
    ("krupic2018/r2405*.mat", "", Arena.rectangle(180, 106)),
    ("hafting2008_track/*_T*.mat", "hafting2008_track/*_POS.mat", Arena.track(320)),
]
#: The lag at the start in s, and its growth.
ERRORS = {"clean": (0, 0), "1 s": (1, 0), "0.1 %": (0, 0.001), "-22.4 s": (-22.4, 0)}


def scans(trajectory, trains, track=False):
    for name, (offset_s, drift) in ERRORS.items():
        moved = [each + offset_s + drift * (each - trajectory.start_s) for each in trains]
        yield name, scan_clock(trajectory, moved, track=track)


def real(_):
    for spikes, positions, arena in REAL:
        print(spikes)
        try:
            recording = read_recording(spikes, positions, root=DATA)
            raw = recording.positions
            trajectory = clean_positions(raw.time_s, raw.xy, arena, cm_per_unit=raw.cm_per_unit)
        except InputError as error:
            print(f"  not read: {error}")
            continue
        for name, scan in scans(trajectory, list(recording.spikes.times_s.values()), arena.shape == "track"):
            print(
                f"  {name:8} {scan.verdict:8} {scan.start_lag_s:6.2f} to {scan.end_lag_s:6.2f} s "
                f"± {scan.margin_s:.2f}, z {scan.peak_z:.1f}"
            )


def population(rng, arena, n_grid, n_others, duration_s):
    time_s, xy_cm = simulate.foraging_path(arena, duration_s, rng)
    lattice = Lattice.hexagonal(rng.uniform(35, 90), rng.uniform(0, 60))
    cells = simulate.plant_cells(
        arena, [simulate.ModulePlan(lattice, n_grid)] if n_grid else [], n_others, rng
    )
    units = simulate.record_units(cells, time_s, xy_cm, rng, split_share=0.1, double_counted_share=0.05)
    return clean_positions(time_s, xy_cm, arena), [each.spike_times_s for each in units]


def simulated(n_sessions):
    """Sessions of 10 minutes with 1 to 14 cells. In every other one, all cells lead by 0.1 s."""
    clean, late = Counter(), Counter()
    for seed in range(n_sessions):
        rng = np.random.default_rng(seed)
        trajectory, trains = population(
            rng, SMALL, int(rng.choice([0, 0, 2, 6])), int(rng.integers(1, 9)), 600
        )
        lead_s = 0.1 * (seed % 2)
        clean[scan_clock(trajectory, [each - lead_s for each in trains]).verdict] += 1
        late[scan_clock(trajectory, [each - lead_s + 1 for each in trains]).verdict] += 1
    print(f"clean: {dict(clean)}\n1 s: {dict(late)}")


def tracks(n_sessions):
    """30 laps with 1 to 8 cells that lead by 0.1 s, on real and virtual tracks in turn."""
    verdicts = {name: Counter() for name in ERRORS}
    for seed in range(n_sessions):
        rng = np.random.default_rng(seed)
        time_s, x_cm = simulate.track_path(400, 30, rng, virtual=bool(seed % 2))
        xy_cm = np.column_stack([x_cm, 0 * x_cm])
        cells = [
            simulate.slice_cell(rng.uniform(60, 160), rng.uniform(0, 30), rng.uniform(0, 60, 2), 400, rng)
            for _ in range(rng.integers(1, 9))
        ]
        trains = [simulate.bursty_spike_times(each, time_s, xy_cm, rng) - 0.1 for each in cells]
        for name, scan in scans(clean_positions(time_s, x_cm, Arena.track(400)), trains, track=True):
            verdicts[name][scan.verdict] += 1
    for name, counts in verdicts.items():
        print(f"{name}: {dict(counts)}")


def stretch(rng, length_s):
    return np.array([[0, length_s]]) + rng.uniform(0, 1200 - length_s)


def short_intervals(rng):
    return np.sort(rng.uniform(0, 1200, 160)).reshape(-1, 2)


#: The supports of five grid cells, and the number of untuned units that are recorded throughout.
LAYOUTS = {
    "the whole session": lambda rng: ([[[-np.inf, np.inf]]] * 5, 0),
    "one stretch of 600 s": lambda rng: ([stretch(rng, 600)] * 5, 0),
    "one stretch of 240 s": lambda rng: ([stretch(rng, 240)] * 5, 0),
    "each its own 300 s": lambda rng: ([stretch(rng, 300) for _ in range(5)], 0),
    "the same 80 short intervals": lambda rng: ([short_intervals(rng)] * 5, 0),
    "each its own 80 short intervals": lambda rng: ([short_intervals(rng) for _ in range(5)], 0),
    "one half, beside 10 untuned units": lambda rng: ([np.array([[0, 600]]) + rng.choice([0, 600])] * 5, 10),
}


def as_units(trains, supports):
    day = session()
    given = Session.from_arrays(
        day.time_s, day.xy_cm, dict(enumerate(trains)), BOX, support=dict(enumerate(supports))
    )
    return list(given.units.values())


def partial_verdicts(layout, seed):
    """With true clocks and the supports withheld; then with true clocks, 1 s added and a drift of 0.1 %."""
    rng, day = np.random.default_rng(seed), session(seed % 4)
    lattice = Lattice.hexagonal(rng.uniform(40, 70), rng.uniform(0, 60))
    supports, n_untuned = layout(rng)
    cells = [varied_cell(lattice, each, rng) for each in simulate.uniform_phases(lattice, 5, rng)]
    trains = [day.spikes(each, rng) for each in cells + [simulate.untuned_cell(2)] * n_untuned]
    supports = [Support(each) for each in supports] + [Support.everything()] * n_untuned
    yield scan_clock(day.trajectory, [each.spikes_s for each in as_units(trains, supports)]).verdict
    for offset_s, drift in ((0, 0), (1, 0), (0, 0.001)):
        moved = [each * (1 + drift) + offset_s for each in trains]
        yield scan_clock(day.trajectory, as_units(moved, supports)).verdict


def partial(n_sessions):
    """Sessions of 20 minutes whose five bursty grid cells are recorded in only part of the time."""

    def row(name):
        verdicts = np.array([list(partial_verdicts(LAYOUTS[name], seed)) for seed in range(n_sessions)])
        warned = np.isin(verdicts, ["offset", "drift", "jump"]).sum(axis=0)
        right = (verdicts[:, 1:] == ["agree", "offset", "drift"]).sum(axis=0)
        return name, *warned[:2], *right, warned[3]

    header = ("recorded in", "warned, supports withheld", "warned", "agree", "1 s: offset", "0.1 %: drift")
    table((*header, "0.1 %: warned"), map(row, LAYOUTS))


def cost(_):
    trajectory, trains = population(np.random.default_rng(0), BOX, 60, 140, 1200)
    started = time.process_time()
    scan = scan_clock(trajectory, (trains * 10)[:2000])
    print(f"2000 units: {time.process_time() - started:.2f} CPU s, {scan.verdict}")
    rng = np.random.default_rng(1)
    units = as_units((trains * 10)[:2000], [short_intervals(rng) for _ in range(2000)])
    started = time.process_time()
    scan = scan_clock(trajectory, units)
    print(f"each with its own 80 intervals: {time.process_time() - started:.2f} CPU s, {scan.verdict}")


if __name__ == "__main__":
    parts = {each.__name__: each for each in (real, simulated, tracks, partial, cost)}
    for name in sys.argv[1:2] or parts:
        parts[name](int(sys.argv[2]) if sys.argv[2:] else 100)
