"""The level of tests by time shifts, and the errors of phases, for cells that fire as real ones do."""

import numpy as np
import pandas as pd
from common import table
from planted import BOX, session

from gridpipe import cells, population, simulate, space

DAYS = 8
STOPS = (0, 20, 5)


def flat_trains(day, n, rng):
    for _ in range(n):
        dynamics = simulate.Dynamics(theta_depth=rng.uniform(0, 0.8))
        yield simulate.bursty_spike_times(
            simulate.untuned_cell(rng.uniform(0.3, 2)), day.time_s, day.xy_cm, rng, dynamics
        )


def levels(rng, n=1000, n_psi=200):
    rows = []
    for index in range(DAYS):
        day = session(index)
        heading_deg = np.degrees(np.arctan2(*np.gradient(day.xy_cm, axis=0).T[::-1]))
        trajectory = space.clean_positions(
            day.time_s, day.xy_cm, BOX, direction_deg=heading_deg, align="none"
        )
        occupancy = cells.map_occupancy(trajectory, BOX)
        tests = {
            stop_after: (
                cells.GridnessTest(occupancy, shuffles=199, stop_after=stop_after, seed=index),
                cells.Screener(occupancy, BOX, shuffles=199, stop_after=stop_after, seed=index),
            )
            for stop_after in STOPS
        }
        for number, spikes_s in enumerate(flat_trains(day, n // DAYS, rng)):
            for stop_after, (gridness, screener) in tests.items():
                row = {"stop_after": stop_after, "gridness_p": gridness(spikes_s).p} | screener(
                    spikes_s
                ).scores
                if not stop_after and number < n_psi // DAYS:
                    row["psi_p"] = cells.shuffle_p(occupancy, spikes_s, side_cm=150, shuffles=19, seed=number)
                rows.append(row)
    for stop_after, own in pd.DataFrame(rows).groupby("stop_after"):
        for name, p in own.filter(regex="_p$").dropna(axis=1, how="all").items():
            yield (
                f"`{name}`",
                stop_after,
                p.count(),
                *(f"{(p.dropna() <= level).mean():.1%}" for level in (0.05, 0.5)),
            )


def stopping(rng, n=400):
    """Grid cells with so few spikes that many lie near the bar, where stopping can change a verdict."""
    stops = (0, 50, 20, 5, 1)
    p, drawn = [], []
    for index in range(DAYS):
        day = session(index)
        tests = [cells.GridnessTest(day.occupancy, stop_after=each, seed=index) for each in stops]
        for _ in range(n // DAYS):
            cell = simulate.grid_cell(space.Lattice.hexagonal(50, 10), rng.uniform(0, 50, 2), BOX, rng)
            spikes_s = rng.choice(day.spikes(cell, rng), rng.integers(30, 120), replace=False)
            results = [test(spikes_s) for test in tests]
            p.append([each.p for each in results])
            drawn.append([each.shuffled.size for each in results])
    passed = np.transpose(p) <= 0.05
    for stop_after, own, mean in zip(stops, passed, np.mean(drawn, axis=0), strict=True):
        yield stop_after, f"{own.mean():.1%}", f"{np.mean(own != passed[0]):.1%}", round(mean)


def phase_errors(rng, n_cells=20, recordings=8):
    """Each cell is recorded on several paths, and its phases' scatter is set against the bootstrap's."""
    for scale_cm in (45, 90):
        lattice = space.Lattice.hexagonal(scale_cm, 10)
        template = population.module_template([lattice], np.full((2, 2), np.nan))
        days = [session(index) for index in range(recordings)]
        resamplers = [cells.MapResampler(day.occupancy) for day in days]
        scatters, errors = [], []
        for planted in simulate.plant_cells(BOX, [simulate.ModulePlan(lattice, n_cells)], 0, rng):
            offsets_cm = []
            for day, resample in zip(days, resamplers, strict=True):
                spikes_s = simulate.bursty_spike_times(
                    planted.cell, day.time_s, day.xy_cm, rng, planted.dynamics
                )
                (phase_cm,) = day.phases(template, [day.occupancy.rate_map(spikes_s)])
                offsets_cm.append(lattice.wrap(phase_cm - planted.phase_cm))
                errors.append(
                    cells.phase_error_cm(phase_cm, day.phases(template, resample(spikes_s)), lattice) ** 2
                )
            scatters.append(np.var(offsets_cm, axis=0, ddof=1).sum())
        yield f"{scale_cm} cm", float(np.sqrt(np.mean(scatters))), float(np.sqrt(np.mean(errors)))


if __name__ == "__main__":
    table(("test", "`stop_after`", "untuned cells", "p ≤ 0.05", "p ≤ 0.5"), levels(np.random.default_rng(0)))
    table(
        ("`stop_after`", "weak grid cells found", "verdicts changed", "mean shifts"),
        stopping(np.random.default_rng(2)),
    )
    table(
        ("scale", "scatter between recordings (cm)", "`phase_error_cm`"),
        phase_errors(np.random.default_rng(1)),
    )
