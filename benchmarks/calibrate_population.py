"""Realistic animals through `gridpipe.analyze`, from spikes to modules and verdicts.

Settings are the defaults, but without the time shifts and the clock check, which no verdict uses. Arguments
name the tables to print.
"""

import sys

import numpy as np
import pandas as pd
from animals import random_lattice, simulated_animal
from common import table

import gridpipe
from gridpipe._numerics.montecarlo import generator
from gridpipe.simulate import ModulePlan

SCALES_CM = (40, 55, 75, 100)
TISSUE = {"tissue_sd": 0.06}
#: The modules' options, the other cells, and the recording's options.
NULLS = {
    "half of the cells split, anatomy unknown": ({}, 0, {"split_share": 0.5, "anatomy": False}),
    "every cell recorded on two days, anatomy unknown": ({}, 0, {"days": 2, "anatomy": False}),
    "cells of a tetrode share a phase": (TISSUE, 0, {"tetrodes": 12}),
    "cells of a patch of a probe share a phase": (TISSUE, 0, {}),
    "among 600 other cells": ({}, 600, {"anatomy": False}),
    "splits, tetrodes and 300 other cells at once": (TISSUE, 300, {"split_share": 0.5, "tetrodes": 12}),
}
#: A module of 130 cm is at the limit of detection, so its row needs more animals.
RECOVERY_ANIMALS = {(42, 60, 85): 5, (52, 74, 105): 5, (65, 92, 130): 20}
CLUSTERS = {"unknown": {"anatomy": False}, "12 tetrodes": {"tetrodes": 12}, "probe": {}}


def analyse(plans, n_others, rng, **recording):
    """The table of primary modules, and the first day's units with their truth and their module."""
    sessions, truth = simulated_animal(plans, n_others, rng, **recording)
    found = gridpipe.analyze(sessions, scores={"shuffles": 0}, clock_check={"enabled": False})
    modules = found.cells.query("session == 'day'").set_index("unit")["module"].fillna(0)
    return found.modules.query("method == 'kmeans'"), truth.join(modules)


def phantoms(animals=20):
    for name, options in {"as sorted": {}, "a third of them split": {"split_share": 1 / 3}}.items():
        rng = generator(0, name)
        found = [analyse([], 600, rng, **options)[1]["module"].any() for _ in range(animals)]
        yield name, f"{sum(found)} of {animals}"


def tally(cells):
    """For each planted module: its cells in their module, and that module's size."""
    for planted in range(1, cells["planted"].max() + 1):
        own = cells.query(f"planted == {planted} and module > 0")["module"]
        label = own.mode()[0] if len(own) > 1 else -1
        yield (own == label).sum(), (cells["module"] == label).sum()


def recovery():
    sizes = (60, 50, 30)
    for scales_cm, animals in RECOVERY_ANIMALS.items():
        rng, counts, assigned = generator(0, *scales_cm), [], []
        for _ in range(animals):
            plans = [
                ModulePlan(random_lattice(each, rng), n) for each, n in zip(scales_cm, sizes, strict=True)
            ]
            _, cells = analyse(plans, 600, rng)
            counts.append(list(tally(cells)))
            assigned.append((cells["module"] > 0).sum())
        right, size = np.moveaxis(counts, -1, 0)
        impostors = 1 - right.sum(axis=1) / assigned
        yield (
            ", ".join(map(str, scales_cm)),
            f"{np.count_nonzero(right[:, 2])} of {animals}",
            f"{right.sum(axis=1).mean():.1f} ({right.sum(axis=1).min()})",
            f"{right[:, 2].mean():.1f} ({right[:, 2].min()})",
            f"{impostors.mean():.1%} ({impostors.max():.1%})",
            f"{np.max((size - right) / np.maximum(size, 1)):.1%}",
        )


def verdicts_of(name, n_cells, options, n_others, recording, animals):
    rng, tables = generator(0, name), []
    for _ in range(animals):
        plans = [ModulePlan(random_lattice(each, rng), n_cells, **options) for each in SCALES_CM]
        tables.append(analyse(plans, n_others, rng, **recording)[0])
    modules = pd.concat(tables)
    shares = (modules["l_p"] <= 0.05, modules["j_p"] <= 0.05, modules["verdict"] == "robust")
    return name, len(modules), *(f"{each.mean():.1%}" for each in shares)


def nulls(animals=25):
    for name, (options, n_others, recording) in NULLS.items():
        yield verdicts_of(name, 40, options, n_others, recording, animals)


def power(animals=5):
    for name, recording in CLUSTERS.items():
        yield verdicts_of(name, 50, {"cluster_share": 0.5}, 100, recording, animals)


TABLES = {
    "phantoms": (("600 cells, none a grid cell", "animals with a module"), phantoms),
    "recovery": (
        (
            *("scales (cm)", "largest module found", "of 140 in their module", "of the largest's 30"),
            *("impostors", "in the worst module"),
        ),
        recovery,
    ),
    "nulls": (
        ("uniform modules of 40 cells", "modules", "`l_p` rejects", "`j_p` rejects", "`robust`"),
        nulls,
    ),
    "power": (("anatomy", "modules", "`l_p` rejects", "`j_p` rejects", "`robust`"), power),
}

if __name__ == "__main__":
    for header, rows in (TABLES[name] for name in sys.argv[1:] or TABLES):
        table(header, rows())
