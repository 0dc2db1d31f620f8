"""Membership where cells share landmarks, a warp or nearly a lattice, through `find_members`.

Arguments name the tables to print.
"""

import sys
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
from animals import random_lattice
from common import DATA, RAT, table
from mapped import mapped, waaga_maps
from planted import BOX, session

from gridpipe import cells, readers, simulate, space
from gridpipe._numerics.montecarlo import generator
from gridpipe.population.grouping.doubts import incomplete_warning, two_groups_warning
from gridpipe.simulate import ModulePlan
from gridpipe.space import Arena, Lattice

SEED = 7


def box(side_cm):
    return session(0, Arena.rectangle(side_cm, side_cm), 1200 if side_cm == 150 else 600)


@cache
def real_path():
    rat = readers.read_recording("BEN_T*.mat", "BEN_pos.mat", root=RAT)
    path = space.clean_positions(rat.positions.time_s, rat.positions.xy, BOX, cm_per_unit=None)
    tracked = np.isfinite(path.xy_cm).all(axis=1)
    return SimpleNamespace(
        arena=BOX,
        time_s=path.time_s[tracked] + path.start_s,
        xy_cm=path.xy_cm[tracked],
        occupancy=cells.map_occupancy(path, BOX),
    )


def landmarks(arena, rng):
    return rng.uniform(-0.42, 0.42, (rng.integers(2, 7), 2)) * arena.size_cm


def triangle(arena, rng):
    lattice = Lattice.hexagonal(rng.uniform(0.35, 0.65) * arena.size_cm[0], rng.uniform(0, 60))
    corners_cm = np.vstack([[0, 0], lattice.basis_cm])
    return corners_cm - corners_cm.mean(axis=0) + rng.normal(0, 5, 2)


def landmark_animal(rng, day=None, n_cells=15, sets=1, days=1, places=landmarks):
    day = day or box(150)
    places_cm = [places(day.arena, rng) for _ in range(sets)]
    units = mapped(simulate.plant_cells(day.arena, [], 18, rng), rng, day)
    for name in range(days):
        for each in places_cm:
            units += mapped(simulate.landmark_cells(each, n_cells, rng), rng, day, name=name)
    return units


def module_animal(rng, lattice, n_cells, n_others, day=None, *, neighbour=None, warp=None, more=(), **plan):
    day = day or box(150)
    first = ModulePlan(lattice, n_cells, **plan)
    plans = [first, first.neighbour(*neighbour)] if neighbour else [first]
    return mapped([*simulate.plant_cells(day.arena, plans, n_others, rng), *more], rng, day, warp=warp)


def faint_animal(rng):
    """The module's cells have low rates, uneven fields and lattices that vary by 3 %."""

    def faint(planted):
        lattice = Lattice(planted.lattice.basis_cm @ (np.eye(2) + rng.normal(0, 0.03, (2, 2))))
        firing = {"peak_hz": rng.uniform(1, 6), "height_cv": 0.6, "background_hz": rng.uniform(0.3, 1.5)}
        return replace(planted, cell=simulate.grid_cell(lattice, planted.phase_cm, BOX, rng, **firing))

    planted = simulate.plant_cells(BOX, [ModulePlan(random_lattice(100, rng), 25)], 600, rng)
    return mapped([faint(each) if each.module else each for each in planted], rng)


def warped_animal(rng, side_cm, scale_cm, n_cells, share, is_trapezoid=False):
    day, rms_cm = box(side_cm), share * scale_cm
    warp = (
        simulate.trapezoid_warp(day.arena, rms_cm)
        if is_trapezoid
        else simulate.smooth_warp(day.arena, rms_cm, rng)
    )
    return module_animal(rng, random_lattice(scale_cm, rng), n_cells, 0, day, warp=warp)


def between(low_cm, high_cm, rng):
    return random_lattice(rng.uniform(low_cm, high_cm), rng)


#: The number of animals, and how to make one.
NO_GRID = {
    "15 cells at 2 to 6 landmarks": (100, landmark_animal),
    "the same in a 100 cm box": (100, lambda rng: landmark_animal(rng, box(100))),
    "the same on the real rat's path": (100, lambda rng: landmark_animal(rng, real_path())),
    "15 cells at an equilateral triangle": (100, lambda rng: landmark_animal(rng, places=triangle)),
    "40 cells at 2 to 6 landmarks": (50, lambda rng: landmark_animal(rng, n_cells=40)),
    "three sets of 12 cells": (50, lambda rng: landmark_animal(rng, n_cells=12, sets=3)),
    "10 cells in each of four sessions": (50, lambda rng: landmark_animal(rng, n_cells=10, days=4)),
    "15 cells on a square lattice of 35 to 80 cm": (
        50,
        lambda rng: module_animal(rng, simulate.square_lattice(*rng.uniform([35, 0], [80, 90])), 15, 18),
    ),
}
MODULES = {
    "20 cells of 40 to 100 cm, half in a cluster": (
        30,
        lambda rng: module_animal(rng, between(40, 100, rng), 20, 18, cluster_share=0.5),
    ),
    "15 such cells, all in a cluster": (
        40,
        lambda rng: module_animal(rng, between(40, 100, rng), 15, 18, cluster_share=1),
    ),
    "15 such cells, all at nearly one phase": (
        40,
        lambda rng: module_animal(rng, between(40, 100, rng), 15, 18, cluster_share=1, cluster_sd=0.03),
    ),
    "15 cells with an ellipticity of 1.5": (
        40,
        lambda rng: module_animal(
            rng, Lattice.hexagonal(*rng.uniform([40, 0, 1.5, 0], [90, 60, 1.5, 180])), 15, 18
        ),
    ),
    "30 cells of 105 to 120 cm, and 12 landmark cells": (
        100,
        lambda rng: module_animal(
            rng, between(105, 120, rng), 30, 18, more=simulate.landmark_cells(landmarks(BOX, rng), 12, rng)
        ),
    ),
    "30 cells of 70 to 90 cm, and 4 of 1.4 times that": (
        30,
        lambda rng: module_animal(rng, between(70, 90, rng), 30, 18, neighbour=(1.4, 4)),
    ),
    "20 cells of 40 to 75 cm, and 20 of 1.2 times that": (
        30,
        lambda rng: module_animal(rng, between(40, 75, rng), 20, 18, neighbour=(1.2, 20)),
    ),
    "25 cells of 100 cm among 600": (20, lambda rng: module_animal(rng, random_lattice(100, rng), 25, 600)),
    "the same on the real rat's path": (
        10,
        lambda rng: module_animal(rng, random_lattice(100, rng), 25, 600, real_path()),
    ),
    "25 faint cells of 100 cm among 600": (10, faint_animal),
    "100 cells of 60 cm, 100 cm box, warp of 0.15": (40, lambda rng: warped_animal(rng, 100, 60, 100, 0.15)),
    "60 cells of 50 cm, 100 cm box, trapezoid of 0.15": (
        20,
        lambda rng: warped_animal(rng, 100, 50, 60, 0.15, True),
    ),
    "50 cells of 55 cm, 60 cm box, warp of 0.10": (40, lambda rng: warped_animal(rng, 60, 55, 50, 0.1)),
}


def no_grid():
    for name, (animals, make) in NO_GRID.items():
        rng = generator(SEED, "no grid", name)
        yield name, f"{sum(bool(make(rng).members().lattices) for _ in range(animals))} of {animals}"


def outcome(units):
    """What became of the first planted module, or None if it was not found."""
    found, is_planted = units.members(), units.planted == 1
    sizes = np.bincount(found.labels[is_planted], minlength=2)[1:]
    if sizes.max() < 2:
        return None
    is_member = found.labels == sizes.argmax() + 1
    return (
        np.count_nonzero(sizes >= 3) > 1,
        is_member[is_planted].mean(),
        np.mean(~is_planted[is_member]),
        bool(two_groups_warning([each for each in units.own[is_member] if each])),
        bool(incomplete_warning(found, sizes.argmax())),
    )


def modules():
    for name, (animals, make) in MODULES.items():
        rng = generator(SEED, "modules", name)
        outcomes = list(filter(None, (outcome(make(rng)) for _ in range(animals))))
        split, kept, impostors, two_groups, incomplete = np.transpose(outcomes)
        yield (
            name,
            f"{len(outcomes)} of {animals}",
            int(split.sum()),
            f"{kept.mean():.1%}",
            f"{impostors.mean():.1%}",
            *(int(each.sum()) for each in (impostors > 0.15, two_groups, incomplete)),
        )


def real():
    given, found = waaga_maps(DATA)
    for label, lattice in enumerate(found.lattices, 1):
        is_member = found.labels == label
        marked = (int(is_member[given[each]].sum()) for each in ("listed_small", "model_labelled_large"))
        yield lattice.scale_cm, int(is_member.sum()), *marked


TABLES = {
    "no_grid": (("among 18 other cells, with no grid cell", "animals with a module"), no_grid),
    "modules": (
        (
            *("module", "found", "split", "cells kept", "impostors", "over 15 % impostors"),
            *("warned: two groups", "warned: incomplete"),
        ),
        modules,
    ),
    "real": (("scale (cm)", "members", "of the 18 listed", "of the 12 large"), real),
}

if __name__ == "__main__":
    for header, rows in (TABLES[name] for name in sys.argv[1:] or TABLES):
        table(header, rows())
