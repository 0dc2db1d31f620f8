"""Modules whose cells a sorter split, in more ways than `gridpipe.simulate` knows."""

from dataclasses import replace

import numpy as np
from planted import BOX, session
from scipy.signal import lfilter

from gridpipe import simulate
from gridpipe.population.identity.splits import find_splits
from gridpipe.population.phases import module_template
from gridpipe.space.lattice import Lattice

WAYS = ("random", "amplitude", "drift", "followers", "wander", "abrupt", "three", "copied")


def split(times_s, how, rng):
    n = times_s.size
    if how in ("random", "amplitude", "drift"):
        return simulate.split_spikes(times_s, how, rng)
    if how == "three":
        first, second = simulate.split_spikes(times_s, str(rng.choice(WAYS[:3])), rng)
        smaller, larger = sorted((first, second), key=len)
        return smaller, *simulate.split_spikes(larger, str(rng.choice(WAYS[:3])), rng)
    if how == "copied":
        return times_s, np.sort((times_s + rng.normal(0, 1e-4, n))[rng.random(n) < 0.5])
    if how == "followers":
        # Amplitude recovers from each spike over 50 ms.
        feature = rng.normal(0, 0.25, n) - np.exp(-np.diff(times_s, prepend=-np.inf) / 0.05)
    elif how == "wander":
        keep = np.exp(-1 / rng.uniform(5, 60))
        slow = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(int(times_s[-1]) + 2))
        feature = np.interp(times_s, np.arange(slow.size), slow) + rng.normal(0, rng.uniform(0.2, 1), n)
    else:
        feature = times_s
    is_first = feature < np.quantile(feature, rng.uniform(0.3, 0.7))
    return times_s[is_first], times_s[~is_first]


def score(original, identities):
    """Return flagged parts, planted parts beyond each cell's first, wrongly flagged cells, and cells."""
    identities = np.array(identities)
    roots = np.where(original < 0, np.arange(original.size), original)
    n_cells = np.unique(identities).size
    pieces = len(set(zip(roots, identities, strict=True)))
    return np.array([roots.size - pieces, roots.size - n_cells, pieces - np.unique(roots).size, n_cells])


def any_coupling(rng, **fixed):
    """A quarter of these give no peak in the cross-correlogram."""
    drawn = {
        "gain_share": rng.uniform(0.5, 1),
        "spike_share": rng.uniform(0.01, 0.1) * (rng.random() < 0.75),
        "lag_s": rng.uniform(0.001, 0.003),
        "common_input": rng.random() < 0.5,
    }
    return simulate.Coupling(**drawn | fixed)


def neighbourhood(rng, *, n=24, coupled=1.0, same_fields=0.5, coupling=None, rate=1.0, **plan):
    """A lattice and `n` cells on eight tetrodes, of which the share `coupled` get a coupled neighbour.

    `same_fields` is the chance that a neighbour has the cell's fields, and `rate` scales their heights.
    """
    lattice = Lattice.hexagonal(rng.uniform(40, 90), rng.uniform(0, 60), 1.1, rng.uniform(0, 180))
    cells = []
    planted = simulate.plant_cells(BOX, [simulate.ModulePlan(lattice, n, **plan)], 0, rng, tetrodes=8)
    for place, cell in enumerate(planted):
        if place < coupled * n:
            likeness = {"phase_sd": rng.uniform(0, 0.03), "same_fields": rng.random() < same_fields}
            cells += simulate.coupled_pair(cell, BOX, any_coupling(rng, **coupling or {}), rng, **likeness)
        else:
            cells.append(cell)
    return lattice, [replace(each, cell=_scaled(each.cell, rate)) for each in cells]


def _scaled(cell, rate):
    if isinstance(cell, simulate.DirectionalCell):
        return replace(cell, cell=_scaled(cell.cell, rate))
    return replace(cell, peaks_hz=rate * cell.peaks_hz, background_hz=rate * cell.background_hz)


def searched(lattice, cells, day, rng, *, split_share=0.0, sites=True, wander_sd=0.0, **recording):
    """Record the cells, split some in any way but copying, and search. Also return each unit's cell."""
    if wander_sd:
        recording["displacements_cm"] = {1: simulate.wander(day.time_s, wander_sd * lattice.scale_cm, rng)}
    trains, identities, tetrodes = [], [], []
    for unit in simulate.record_units(cells, day.time_s, day.xy_cm, rng, **recording):
        parts = [unit.spike_times_s]
        if rng.random() < split_share:
            parts = split(unit.spike_times_s, str(rng.choice(WAYS[:-1])), rng)
        trains += parts
        identities += [unit.identity] * len(parts)
        tetrodes += [unit.site.tetrode if sites else ""] * len(parts)
    return _search(trains, tetrodes, lattice, day), np.array(identities)


def _search(trains, tetrodes, lattice, day):
    template = module_template([lattice], np.full((2, 2), np.nan))
    phases_cm = day.phases(template, [day.occupancy.rate_map(each) for each in trains])
    return find_splits(trains, phases_cm, lattice, day.occupancy, tetrodes=tetrodes)


def split_counts(how, rng, *, scale_cm=50, n=40, share=0.5, poisson=False, sites=False, fading=False, **plan):
    """`score` for one module on eight tetrodes. With `fading`, cells come and go on their own."""
    day = session(int(rng.integers(4)))
    lattice = Lattice.hexagonal(scale_cm, rng.uniform(0, 60), 1.1, rng.uniform(0, 180))
    cells = simulate.plant_cells(BOX, [simulate.ModulePlan(lattice, n, **plan)], 0, rng, tetrodes=8)
    if poisson:
        plain = simulate.Dynamics(gain_sd=0, burst_share=0, refractory_s=0)
        cells = [replace(each, dynamics=plain) for each in cells]
    trains, identities, tetrodes = [], [], []
    for place, unit in enumerate(simulate.record_units(cells, day.time_s, day.xy_cm, rng)):
        times_s = unit.spike_times_s
        if fading and rng.random() < 0.3:
            times_s = split(times_s, "drift", rng)[rng.integers(2)]
        parts = split(times_s, how, rng) if place < share * n else [times_s]
        trains += parts
        identities += [place] * len(parts)
        tetrodes += [unit.site.tetrode if sites else ""] * len(parts)
    return score(_search(trains, tetrodes, lattice, day).original, identities)
