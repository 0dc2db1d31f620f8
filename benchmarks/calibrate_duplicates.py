"""Split and repeated cells, simulated and in rat 14147. An argument sets the modules in each row."""

import sys

import numpy as np
import pandas as pd
from calibrate_chain import occupancy_of
from common import RAT, table
from planted import BOX, repeat_counts, session, varied_cell
from sorters import WAYS, neighbourhood, score, searched, split, split_counts

from gridpipe import simulate
from gridpipe._numerics.montecarlo import generator
from gridpipe.cells.lattice_fit import fit_lattice
from gridpipe.population.identity.duplicates import RecordedUnit, find_duplicates
from gridpipe.population.identity.shared_spikes import find_shared_spikes
from gridpipe.population.identity.splits import find_splits
from gridpipe.population.phases import PhaseMatcher, module_template
from gridpipe.readers import read_recording
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support

SEED = 1
RNG = np.random.default_rng(SEED)
NULLS = {
    "uniform": {},
    "half in a cluster of SD 0.1": {"cluster_share": 0.5},
    "all in a cluster of SD 0.05": {"cluster_share": 1, "cluster_sd": 0.05},
    "one phase a tetrode, SD 0.03": {"tissue_sd": 0.03},
    "the same, tetrodes known": {"tissue_sd": 0.03, "sites": True},
    "half in a cluster; 30 % fade in or out": {"cluster_share": 0.5, "fading": True},
}
#: The options of the cells, and of their recording.
NEIGHBOURS = {
    "a synapse": ({"coupling": {"spike_share": 0.05, "common_input": False}}, {}),
    "common input": ({"coupling": {"spike_share": 0.05, "common_input": True}}, {}),
    "no peak, the same fields and gain": (
        {"coupling": {"spike_share": 0, "gain_share": 1}, "same_fields": 1},
        {},
    ),
    "any coupling, a dead time of 1 ms": ({}, {"dead_time_s": 0.001}),
    "any coupling, a dead time of 1.5 ms": ({}, {"dead_time_s": 0.0015}),
    "any coupling, a dead time of 2 ms": ({}, {"dead_time_s": 0.002}),
    "any coupling, 0.4 of the rate": ({"rate": 0.4}, {}),
    "one phase a tetrode; the module shares a gain and wanders": (
        {"n": 48, "coupled": 0, "tissue_sd": 0.03},
        {"module_gain_sd": 0.7, "wander_sd": 0.05},
    ),
}
PROBABILITIES = (0.7, 0.9, 0.99)
TURNS_S = np.arange(0, 1200, 14.6)[:, None] + [0, 7.3]
#: The times in which the first and the second unit of a pair are recorded.
SUPPORTS = {
    "both throughout": (Support.everything(), Support.everything()),
    "the same half": (Support([[0, 600]]), Support([[0, 600]])),
    "throughout, and one third": (Support.everything(), Support([[400, 800]])),
    "overlapping by 300 s": (Support([[0, 750]]), Support([[450, 1200]])),
    "overlapping by 60 s": (Support([[0, 630]]), Support([[570, 1200]])),
    "in turns of 7 s that overlap by half": (Support(TURNS_S), Support(TURNS_S + 3.65)),
    "in turns of 7 s": (Support(TURNS_S), ~Support(TURNS_S)),
    "one half each": (Support([[0, 600]]), Support([[600, 1200]])),
}


def shares(counts):
    flagged, planted, false, distinct = sum(counts)
    return f"{flagged / max(planted, 1):.1%} of {planted}", f"{false / distinct:.1%} of {distinct}"


def simulated(how, modules, **options):
    return shares(split_counts(how, RNG, scale_cm=each, **options) for each in np.linspace(40, 90, modules))


def splits(modules):
    for how in WAYS:
        yield how, *simulated(how, modules), *simulated(how, modules, poisson=True)


def distinct(modules):
    for name, options in NULLS.items():
        yield name, *(simulated("", modules, share=0, poisson=each, **options)[1] for each in (False, True))


def neighbours(modules, seed=SEED):
    for name, (planting, recording) in NEIGHBOURS.items():
        rng, flagged = generator(seed, name), []
        for each in range(modules):
            found, _ = searched(*neighbourhood(rng, **planting), session(each % 4), rng, **recording)
            flagged.append(found.original >= 0)
        yield name, f"{np.sum(flagged)} of {np.size(flagged)}"


def mixed_module(rng):
    """Modules differ in all that bears on the evidence, so that some pairs are in doubt."""
    day = session(int(rng.integers(4)), BOX, int(rng.choice([600, 1200])))
    plan = [{}, {"cluster_share": 0.5}, {"tissue_sd": 0.06}][rng.integers(3)]
    planted = neighbourhood(
        rng, n=int(rng.integers(6, 30)), coupled=rng.uniform(0, 0.4), rate=rng.uniform(0.3, 1), **plan
    )
    return searched(
        *planted,
        day,
        rng,
        split_share=rng.uniform(0, 0.3),
        sites=rng.random() < 0.7,
        wander_sd=rng.uniform(0, 0.05),
        module_gain_sd=rng.uniform(0, 0.5),
        dead_time_s=rng.uniform(0.0005, 0.001),
    )


def reliability(modules, seed=SEED):
    rng, stated, is_right, counts = generator(seed, "reliability"), [], [], []
    for _ in range(modules):
        found, identities = mixed_module(rng)
        flagged = np.flatnonzero(found.partner >= 0)
        stated += found.probability[flagged].tolist()
        is_right += (identities[flagged] == identities[found.partner[flagged]]).tolist()
        counts.append(score(found.original, identities))
    stated, is_right = np.array(stated), np.array(is_right)
    for place, lowest in enumerate(PROBABILITIES, 1):
        within = np.digitize(stated, PROBABILITIES) == place
        yield f"from {lowest}", within.sum(), f"{stated[within].mean():.2%}", f"{is_right[within].mean():.2%}"
    yield "parts flagged; distinct cells flagged", "", *shares(counts)


def repeats(modules):
    for clustered in (False, True):
        for tetrodes in (8, 0):
            counts = (repeat_counts(each, RNG, clustered, tetrodes) for each in np.linspace(40, 70, modules))
            yield "clustered" if clustered else "uniform", "known" if tetrodes else "unknown", *shares(counts)


def planted_pairs(how, seed, n_pairs=12):
    """Pairs of nearly one phase, each on its own tetrode. Without `how` they are distinct cells."""
    rng, day = np.random.default_rng(seed), session(seed % 4)
    lattice = Lattice.hexagonal(rng.uniform(40, 70), rng.uniform(0, 60))
    phases_cm = np.repeat(simulate.uniform_phases(lattice, n_pairs, rng), 2, axis=0)
    phases_cm += rng.normal(0, 0.01 * lattice.scale_cm, phases_cm.shape)
    trains = []
    for pair_cm in phases_cm.reshape(-1, 2, 2):
        cells = pair_cm[:1] if how else pair_cm
        fired = [day.spikes(varied_cell(lattice, each, rng), rng) for each in cells]
        trains += split(fired[0], how, rng) if how else fired
    return trains, phases_cm, lattice, day.occupancy


def flagged_pairs(module, supports):
    trains, *rest = module
    observed = supports * (len(trains) // 2)
    recorded = [each[own.contains(each)] for each, own in zip(trains, observed, strict=True)]
    tetrodes = [str(unit // 2) for unit in range(len(trains))]
    return np.sum(find_splits(recorded, *rest, tetrodes=tetrodes, observed_s=observed).original >= 0)


def partly_recorded(modules):
    ways = ("", "random", "amplitude", "copied")
    planted = [[planted_pairs(how, seed) for seed in range(modules)] for how in ways]
    for name, supports in SUPPORTS.items():
        counts = (sum(flagged_pairs(module, supports) for module in each) for each in planted)
        yield name, *(f"{count} of {12 * modules}" for count in counts)


def real_modules(recording):
    whole = occupancy_of(recording)
    for _, units in pd.read_csv(RAT / "labels.csv").groupby("module")["unit"]:
        trains = [recording.spikes.times_s[unit] for unit in units]
        fits = [fit_lattice(whole.rate_map(each), whole.bin_cm) for each in trains]
        template = module_template([fit.lattice for fit in fits], [fit.peak_covariance_cm2 for fit in fits])
        yield template, trains, [recording.spikes.tetrodes[unit] for unit in units]


def phases(template, occupancy, trains):
    match = PhaseMatcher(template, occupancy.defined, occupancy.bin_cm)
    return match([occupancy.rate_map(each) for each in trains])[0]


def real_splits(recording, rounds=4):
    """Every other cell is split, and tetrodes are unknown."""
    whole, modules = occupancy_of(recording), list(real_modules(recording))

    def counts(how, turn, template, trains):
        parts = [split(each, how, RNG) if how and (i + turn) % 2 else [each] for i, each in enumerate(trains)]
        units = [part for each in parts for part in each]
        found = find_splits(units, phases(template, whole, units), template.lattice, whole)
        return score(found.original, np.repeat(range(len(parts)), [len(each) for each in parts]))

    for how in ("", *WAYS):
        turns = range(rounds if how else 1)
        yield how or "none", *shares(counts(how, turn, *module[:2]) for module in modules for turn in turns)


def real_halves(recording):
    """Each half of the session stands for a day, so every cell of the second is a repeat."""
    middle = recording.positions.time_s.size // 2
    middle_s = recording.positions.time_s[middle]
    halves = [occupancy_of(recording, each) for each in (slice(middle), slice(middle, None))]
    for known in (True, False):
        counts = np.zeros(3, int)
        for template, trains, tetrodes in real_modules(recording):
            units = []
            for day, half in enumerate(halves):
                parts = [each[(each >= middle_s) == day] for each in trains]
                for part, phase_cm, tetrode in zip(
                    parts, phases(template, half, parts), tetrodes, strict=True
                ):
                    units.append(RecordedUnit(part, phase_cm, day, tetrode if known else ""))
            original = find_duplicates(units, template.lattice, halves).original
            right = np.sum(original[len(trains) :] == np.arange(len(trains)))
            counts += len(trains), right, np.sum(original >= 0) - right
        yield "known" if known else "unknown", *counts


def real_shared(recording):
    names = list(recording.spikes.times_s)
    found = find_shared_spikes(list(recording.spikes.times_s.values()))
    for unit in np.argsort(-found.share)[: np.sum(found.share >= 0.05)]:
        yield names[unit], names[found.partner[unit]], f"{found.share[unit]:.1%}"


if __name__ == "__main__":
    modules = int(sys.argv[1]) if sys.argv[1:] else 10
    rat = read_recording("BEN_T*.mat", "BEN_pos.mat", root=RAT)
    table(("unit", "shared with", "share"), real_shared(rat))
    table(("tetrodes", "cells", "matched to themselves", "to another"), real_halves(rat))
    table(("real cells, split", "parts flagged", "distinct cells flagged"), real_splits(rat))
    header = ("split", "parts flagged", "distinct cells flagged", "Poisson: parts", "Poisson: distinct")
    table(header, splits(modules))
    table(("phases of distinct cells", "flagged", "Poisson: flagged"), distinct(modules))
    table(("phases", "tetrodes", "repeats flagged", "distinct cells flagged"), repeats(modules))
    header = ("recorded", "distinct pairs flagged", "split at random", "split by amplitude", "copies")
    table(header, partly_recorded(modules))
    table(("distinct neighbours", "units flagged"), neighbours(modules))
    table(("probability", "pairs", "mean stated", "truly one cell"), reliability(40 * modules))
