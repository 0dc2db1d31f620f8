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
    template = module_template([lattice], np.full((2, 2), np.nan))
    phases_cm = day.phases(template, [day.occupancy.rate_map(each) for each in trains])
    return score(
        find_splits(trains, phases_cm, lattice, day.occupancy, tetrodes=tetrodes).original, identities
    )
