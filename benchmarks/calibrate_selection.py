"""False positives of the L-test after each rule for choosing cells, for grids that are large for their box.

Usage: calibrate_selection.py [modules a row] [modules that share one simulated null]
"""

import sys
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from common import table
from planted import BOX, session
from threadpoolctl import threadpool_limits

from gridpipe import cells, population, simulate
from gridpipe.cells.grid_score import ShiftScorer
from gridpipe.errors import AnalysisError
from gridpipe.population.grouping.labels import is_near_any, nearest
from gridpipe.population.uniformity.selection import _is_grid
from gridpipe.space import Lattice

N_CELLS, N_OTHERS = 40, 100
ROWS = ((130, "members"), (130, "grid"), (130, "grid, peaks"), (110, "members"), (50, "members"))


@dataclass
class Unit:
    spikes_s: np.ndarray
    rate_hz: np.ndarray
    lattice: Lattice | None = None
    covariance_cm2: np.ndarray | None = None


def record(plans, n_others, day, method, rng):
    planted = simulate.plant_cells(BOX, plans, n_others, rng)
    for sorted_unit in simulate.record_units(planted, day.time_s, day.xy_cm, rng):
        unit = Unit(sorted_unit.spike_times_s, day.occupancy.rate_map(sorted_unit.spike_times_s))
        with suppress(AnalysisError):
            fit = cells.fit_lattice(unit.rate_hz, day.occupancy.bin_cm, method=method)
            unit.lattice, unit.covariance_cm2 = fit.lattice, fit.peak_covariance_cm2
        yield unit


def by_gridness(lattice, day, method, rng):
    """Record cells of uniform phase until 40 have passed the shuffles and lie near the module."""
    scorer, kept = ShiftScorer(day.occupancy), []
    while len(kept) < N_CELLS:
        for unit in record([simulate.ModulePlan(lattice, 10)], 0, day, method, rng):
            near = unit.lattice and is_near_any(
                lattice, [unit.lattice], 1.2, population.Criteria.max_distance
            )
            if near and _is_grid(scorer, day.occupancy.binning.ticks.of(unit.spikes_s), 0.05):
                kept.append(unit)
    return kept[:N_CELLS], None


def by_membership(lattice, day, others, rng):
    """Record 40 cells among others, and keep the members, impostors included."""
    bin_cm = day.occupancy.bin_cm
    units = [*record([simulate.ModulePlan(lattice, N_CELLS)], 0, day, "refined", rng), *others]
    found = population.find_members(
        [unit.rate_hz for unit in units], bin_cm, [unit.lattice for unit in units]
    )
    if not found.lattices:
        return [], None
    place = nearest(lattice, found.lattices)
    kept = [
        Unit(
            unit.spikes_s,
            unit.rate_hz,
            population.member_lattice(unit.rate_hz, bin_cm, unit.lattice, found.lattices[place]),
            unit.covariance_cm2,
        )
        for unit, label in zip(units, found.labels, strict=True)
        if label == place + 1
    ]
    return kept, population.Admission(found.lattices, found.min_scores)


def survivors_cm(units, template, phases_cm, day, criteria, admission, seed):
    occupancy = day.occupancy
    firing = [
        (occupancy, population.fit_firing(unit.rate_hz, occupancy, unit.lattice, phase_cm))
        for unit, phase_cm in zip(units, phases_cm, strict=True)
    ]
    dynamics = [population.fit_dynamics(unit.spikes_s, occupancy) for unit in units]
    tried = population.simulate_selection(
        template, firing, BOX, criteria, seed=seed, dynamics=dynamics, admission=admission
    )
    return tried.measured_cm[tried.joining(template.lattice, criteria)]


def batch(scale_cm, rule, index, size):
    """Modules of one lattice on one path. The first module's own cells give the null that all of them use."""
    rng, day = np.random.default_rng([scale_cm, index]), session(index)
    lattice = Lattice.hexagonal(scale_cm, rng.uniform(0, 60), rng.uniform(1, 1.15), rng.uniform(0, 180))
    method = "peaks" if "peaks" in rule else "refined"
    criteria = population.Criteria(method=method, shuffles=0 if rule == "members" else 1000)
    pool = list(record([], 3 * N_OTHERS * (rule == "members"), day, method, rng))
    source = None
    for seed in range(index * size, (index + 1) * size):
        if rule == "members":
            units, admission = by_membership(lattice, day, rng.choice(pool, N_OTHERS, replace=False), rng)
        else:
            units, admission = by_gridness(lattice, day, method, rng)
        if len(units) < 5:
            continue
        covariances = [
            np.full((2, 2), np.nan) if unit.covariance_cm2 is None else unit.covariance_cm2 for unit in units
        ]
        template = population.module_template([unit.lattice for unit in units], covariances)
        phases_cm = day.phases(template, [unit.rate_hz for unit in units])
        if source is None:
            source, null_cm = (
                template.lattice,
                survivors_cm(units, template, phases_cm, day, criteria, admission, seed),
            )
        draws = {"simulations": 199, "seed": seed}
        yield (
            population.l_test(phases_cm, template.lattice, **draws).p,
            population.selection_l_test(
                phases_cm, template.lattice, source.carry(null_cm, template.lattice), **draws
            ),
        )


def rows(modules=200, shared=20):
    for scale_cm, rule in ROWS:
        p = np.array(
            [each for index in range(modules // shared) for each in batch(scale_cm, rule, index, shared)]
        )
        yield f"{scale_cm} cm", rule, len(p), *(f"{share:.1%}" for share in np.mean(p <= 0.05, axis=0))


if __name__ == "__main__":
    with threadpool_limits(1):
        table(
            ("scale", "cells chosen by", "modules", "`l_p` rejects", "`l_p_selection` rejects"),
            rows(*map(int, sys.argv[1:])),
        )
