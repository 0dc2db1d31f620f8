"""Simulated sessions with known answers, shared by the tests and the benchmarks."""

from functools import cache

import numpy as np

from gridpipe import simulate
from gridpipe.cells.lattice_fit import fit_lattice
from gridpipe.cells.ratemaps import map_occupancy
from gridpipe.population.identity.duplicates import RecordedUnit, find_duplicates
from gridpipe.population.phases import PhaseMatcher, module_template
from gridpipe.population.uniformity import controls
from gridpipe.population.uniformity.pointprocess import l_test
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import clean_positions
from gridpipe.tracks.laps import Laps
from gridpipe.tracks.slices import Slice

BOX = Arena.rectangle(150, 150)


class Session:
    def __init__(self, seed=0, arena=BOX, duration_s=1200):
        self.arena = arena
        self.time_s, self.xy_cm = simulate.foraging_path(arena, duration_s, np.random.default_rng(seed))
        self.trajectory = clean_positions(self.time_s, self.xy_cm + arena.origin_cm, arena, align="none")
        self.occupancy = map_occupancy(self.trajectory, arena)

    def spikes(self, cell, rng):
        return simulate.bursty_spike_times(cell, self.time_s, self.xy_cm, rng)

    def rate_map(self, cell, rng):
        return self.occupancy.rate_map(self.spikes(cell, rng))

    def phases(self, template, maps):
        return PhaseMatcher(template, self.occupancy.defined, self.occupancy.bin_cm)(maps)[0]


session = cache(Session)


def varied_cell(lattice, phase_cm, rng, arena=BOX, **fixed):
    """A grid cell whose lattice, rate and fields vary about a module's as real ones do."""
    own = Lattice(lattice.basis_cm @ (np.eye(2) + rng.normal(0, 0.015, (2, 2))))
    firing = {
        "peak_hz": rng.uniform(5, 15),
        "field_sd": rng.uniform(0.12, 0.16),
        "background_hz": rng.uniform(0.1, 0.5),
    }
    return simulate.grid_cell(own, phase_cm, arena, rng, **firing | fixed)


def banded_phases(lattice, n, rng, sd=0.22):
    return np.column_stack([rng.random(n), rng.normal(0, sd, n)]) @ lattice.basis_cm


def repeat_counts(scale_cm, rng, clustered=False, tetrodes=8, days=4, cells_a_day=10, repeats_a_day=3):
    """Return flagged repeats, planted repeats, flagged distinct cells and distinct cells, for one module."""
    lattice = Lattice.hexagonal(scale_cm, rng.uniform(0, 60), 1.1, rng.uniform(0, 180))
    template = module_template([lattice], np.full((2, 2), np.nan))
    plan = simulate.ModulePlan(lattice, days * cells_a_day, cluster_share=0.5 * clustered)
    cells = simulate.plant_cells(BOX, [plan], 0, rng, tetrodes=tetrodes)
    identities, units = [], []
    for day in range(days):
        again = rng.choice(sorted(set(identities)), repeats_a_day, replace=False).tolist() if day else []
        today = again + list(range(day * cells_a_day + len(again), (day + 1) * cells_a_day))
        path = session(day)
        recorded = simulate.record_units([cells[index] for index in today], path.time_s, path.xy_cm, rng)
        found = path.phases(template, [path.occupancy.rate_map(each.spike_times_s) for each in recorded])
        for each, phase_cm in zip(recorded, found, strict=True):
            identities.append(today[each.identity])
            units.append(RecordedUnit(each.spike_times_s, phase_cm, day, each.site.tetrode))
    original = find_duplicates(units, lattice, [session(day).occupancy for day in range(days)]).original
    repeat = np.array([index in identities[:place] for place, index in enumerate(identities)])
    right = (original >= 0) & (np.array(identities)[original] == identities)
    return np.array([right[repeat].sum(), repeat.sum(), np.sum(original[~repeat] >= 0), np.sum(~repeat)])


class Track:
    def __init__(self, seed=0, length_cm=800, laps=30, virtual=True):
        self.length_cm = length_cm
        self.time_s, self.x_cm = simulate.track_path(
            length_cm, laps, np.random.default_rng(seed), virtual=virtual
        )
        self.trajectory = clean_positions(self.time_s, self.x_cm, Arena.track(length_cm), align="none")
        self.laps = Laps(self.trajectory, length_cm)

    def spikes(self, cell, rng):
        return simulate.bursty_spike_times(
            cell, self.time_s, np.column_stack([self.x_cm, 0 * self.x_cm]), rng
        )

    def rate(self, cell, rng):
        return self.laps.counts(self.spikes(cell, rng)).rate_hz()

    def module(self, n, rng, **firing):
        """Parallel slices with a random angle, a period of 60 to 160 cm and uniform phases,
        and their rates.
        """
        angle_deg, period_cm = rng.uniform(0, 30), rng.uniform(60, 160)
        phases_cm = simulate.uniform_phases(Lattice.hexagonal(period_cm), n, rng)
        cells = [
            simulate.slice_cell(period_cm, angle_deg, each, self.length_cm, rng, **firing)
            for each in phases_cm
        ]
        return [Slice(angle_deg, period_cm, tuple(each)) for each in phases_cm], [
            self.rate(each, rng) for each in cells
        ]

    def random_fields(self, rng, height_cv=0.0):
        """The rate of a cell with as many and as wide fields as a slice has, at uniformly random places."""
        period_cm = rng.uniform(60, 160)
        n = max(3, round(0.6 * self.length_cm / period_cm))
        centres_cm = np.column_stack([rng.uniform(-0.5, 0.5, n) * self.length_cm, np.zeros(n)])
        return self.rate(
            simulate.FieldCell(centres_cm, 10 * rng.lognormal(0, height_cv, n), 0.16 * period_cm, 0.1), rng
        )

    def regular_fields(self, rng, height_cv=0.0, peak_hz=10):
        """The rate of a cell with evenly spaced fields, whose gaps have no order to find."""
        period_cm = rng.uniform(60, 160)
        along_cm = np.arange(-self.length_cm, self.length_cm, period_cm) + rng.uniform(0, period_cm)
        heights_hz = peak_hz * rng.lognormal(0, height_cv, along_cm.size)
        centres_cm = np.column_stack([along_cm, 0 * along_cm])
        return self.rate(simulate.FieldCell(centres_cm, heights_hz, 0.16 * period_cm, 0.1), rng)

    def counts(self, truth, rng, **firing):
        return self.laps.counts(
            self.drifting_spikes(truth, np.zeros((len(self.laps.samples), 2)), rng, **firing)
        )

    def drifting_spikes(self, truth, moves_cm, rng, **firing):
        """The spikes of a slice whose phase is moved by one row of `moves_cm` in each lap."""
        cell = simulate.slice_cell(
            truth.period_cm, truth.angle_deg, truth.phase_cm, self.length_cm, rng, **firing
        )
        if not np.any(moves_cm):
            return self.spikes(cell, rng)
        lap = np.searchsorted(self.laps.samples[1:, 0], np.arange(self.x_cm.size), "right")
        moved = moves_cm[lap] @ [1, 1j] * np.exp(-1j * np.radians(truth.angle_deg))
        xy_cm = np.column_stack([self.x_cm + moved.real, moved.imag])
        return simulate.bursty_spike_times(cell, self.time_s, xy_cm, rng)


def parallel_slices(n, rng):
    angle_deg, period_cm = rng.uniform(0, 30), rng.uniform(60, 160)
    phases_cm = simulate.uniform_phases(Lattice.hexagonal(period_cm), n, rng)
    return [Slice(angle_deg, period_cm, tuple(each)) for each in phases_cm]


track = cache(Track)


def recovered(found, truth):
    return abs(found.angle_deg - truth.angle_deg) <= 2 and abs(found.period_cm / truth.period_cm - 1) <= 0.05


def recover_modules(rng, cells=15, method="refined"):
    """Four modules of 40 to 110 cm, the first along a wall and the second on the seam at 30 degrees.

    Returns the adjusted Rand index of both clusterings, and each phase's error as a share of the scale.
    """
    from sklearn.metrics import adjusted_rand_score

    from gridpipe.population.grouping.clustering import kmeans_modules, meanshift_modules

    day, fits, errors = session(int(rng.integers(4))), [], []
    for scale_cm, orientation_deg in zip((40, 56, 79, 110), (0, 30, *rng.uniform(0, 60, 2)), strict=True):
        lattice = Lattice.hexagonal(
            scale_cm, orientation_deg, 1 + rng.uniform(0, 0.15) * (scale_cm > 60), rng.uniform(0, 180)
        )
        planted = simulate.uniform_phases(lattice, cells, rng)
        maps = [day.rate_map(varied_cell(lattice, each, rng), rng) for each in planted]
        own = [fit_lattice(each, day.occupancy.bin_cm, method=method) for each in maps]
        template = module_template([fit.lattice for fit in own], [fit.peak_covariance_cm2 for fit in own])
        errors += [*np.linalg.norm(lattice.wrap(day.phases(template, maps) - planted), axis=1) / scale_cm]
        fits += [fit.lattice for fit in own]
    truth = np.repeat(range(4), cells)
    return (
        adjusted_rand_score(truth, kmeans_modules(fits).labels),
        adjusted_rand_score(truth, meanshift_modules(fits)),
        errors,
    )


def phase_tests(phases_cm, lattice, seed, simulations=99):
    """The p-value of every test that needs nothing but phases. Groups are dealt out in turn."""
    draws, groups = {"simulations": simulations, "seed": seed}, list(np.arange(len(phases_cm)) % 4)
    test = l_test(phases_cm, lattice, **draws)
    return {
        "l_p": test.p,
        "rank_p": test.rank_p,
        "j_p": controls.j_test(phases_cm, lattice, **draws).p,
        "band_p": controls.band_test(phases_cm, lattice, **draws).p,
        "tetrode_p": controls.neighbour_test(phases_cm, lattice, groups, **draws),
        "l_p_same_session": controls.grouped_l_test(phases_cm, lattice, groups, **draws)[0],
        "l_p_other_tetrodes": controls.grouped_l_test(phases_cm, lattice, groups, within=False, **draws)[0],
    }
