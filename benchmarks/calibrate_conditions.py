"""Planted changes of a module between two conditions. Usage: calibrate_conditions.py [part ...]"""

import itertools
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
from changes import dealt, named, random_change, record, turn, two_conditions, wandering
from common import DATA, RAT, table
from planted import BOX, session
from threadpoolctl import threadpool_limits

import gridpipe
from gridpipe import readers, simulate
from gridpipe.conditions._matching import match_phases, rotation_deg
from gridpipe.conditions.between_modules import compare_changes
from gridpipe.conditions.comparison import compare_module
from gridpipe.errors import AnalysisError
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import clean_positions

QUANTITIES = ("rotation", "scale ratio", "entries of M", "shift")


def holds(draws, truth):
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return np.mean((low <= truth) & (truth <= high))


def recovery(n, rng):
    close, held = np.zeros((n, 4), bool), np.zeros((n, 4))
    for index in range(n):
        lattice, transform, shift_cm = random_change(rng)
        with suppress(AnalysisError):
            found = compare_module(
                *two_conditions(lattice, transform, shift_cm, rng), lattice, permutations=99
            )
            off_deg = (rotation_deg(transform) - found.rotation_deg + 180) % 360 - 180
            off_cm = found.new_lattice.wrap(shift_cm - found.shift_cm)
            scale_ratio = np.sqrt(np.linalg.det(transform))
            close[index] = (
                abs(off_deg) <= 2,
                abs(found.scale_ratio - scale_ratio) <= 0.03,
                np.abs(found.transform - transform).max() <= 0.03,
                np.linalg.norm(off_cm) <= 0.05 * found.new_lattice.scale_cm,
            )
            held[index] = (
                holds(found.rotation_draws_deg, found.rotation_deg + off_deg),
                holds(found.scale_ratio_draws, scale_ratio),
                holds(found.transform_draws, transform),
                holds(found.shift_draws_cm, found.shift_cm + off_cm),
            )
    for name, near, inside in zip(QUANTITIES, close.mean(axis=0), held.mean(axis=0), strict=True):
        yield name, f"{near:.1%}", f"{inside:.1%}"
    yield "all at once", f"{close.all(axis=1).mean():.1%}", ""


def rejected(p):
    return f"{np.mean(np.array(p) <= 0.05):.1%}"


def crossed_p(found):
    """One module's old phases against the new ones of ten others: many more nulls, with no more spikes."""
    for seed, (index, step) in enumerate(itertools.product(range(len(found)), range(1, 11))):
        old, new = found[index], found[(index + step) % len(found)]
        bases_cm = old.old_lattice.basis_cm, new.new_lattice.basis_cm
        fractions = np.array([old.old_phases_cm, new.new_phases_cm]) @ np.linalg.inv(bases_cm)
        yield match_phases(*fractions, *bases_cm, 99, seed).p


def coherence(n, rng):
    for name, options, modules in (
        ("each cell remaps, uniform phases", {"remap": True}, n),
        ("each cell remaps, 70 % in a cluster", {"remap": True, "cluster_share": 0.7}, n),
        ("moves as one, 70 % in a cluster", {"cluster_share": 0.7}, n // 5),
        ("moves as one, 6 cells", {"n_cells": 6}, n // 5),
    ):
        found = []
        for seed in range(modules):
            lattice, transform, shift_cm = random_change(rng)
            with suppress(AnalysisError):
                conditions = two_conditions(lattice, transform, shift_cm, rng, **options)
                found.append(compare_module(*conditions, lattice, permutations=99, seed=seed))
        yield name, len(found), rejected([each.coherence_p for each in found])
        if "remap" in options:
            p = list(crossed_p(found))
            yield "the same fitted phases, paired across modules", len(p), rejected(p)


def lost_grids(n, rng):
    """Modules whose cells become place, border, patchy or flat ones. None should get a fit."""
    fitted = 0
    for _ in range(n):
        lattice, *_ = random_change(rng)
        old, new = (
            record(simulate.plant_cells(BOX, plans, others, rng), session(int(rng.integers(12))), rng)
            for plans, others in (([simulate.ModulePlan(lattice, 10)], 0), ([], 10))
        )
        with suppress(AnalysisError):
            compare_module(old, new, lattice, permutations=19)
            fitted += 1
    yield n, fitted


def smaller_box(n, rng):
    """An unchanged module, first in a box of 150 cm and then in one of 100 cm."""
    box, ratios = Arena.rectangle(100, 100), []
    for _ in range(n):
        lattice = Lattice.hexagonal(rng.uniform(35, 65), rng.uniform(0, 60), 1.1, rng.uniform(0, 180))
        pair = two_conditions(lattice, np.eye(2), np.zeros(2), rng, arena=box)
        ratios.append(compare_module(*pair, lattice, permutations=19).scale_ratio)
    yield n, f"{np.median(ratios):.4f}", f"{np.std(ratios):.4f}"


def between_modules(n, rng):
    """Two modules of 10 cells on the same two paths, under one change."""
    p = []
    for _ in range(n):
        lattice, transform, shift_cm = random_change(rng)
        days, changes = rng.choice(12, 2, replace=False).tolist(), []
        with suppress(AnalysisError):
            for scale_cm in (45, 65):
                own = Lattice(lattice.basis_cm * scale_cm / lattice.scale_cm)
                pair = two_conditions(own, transform, shift_cm, rng, 10, days=days)
                changes.append(compare_module(*pair, own, permutations=99))
            found = compare_changes(changes)
            p.append((found.rotation_p, found.stretch_p, found.shift_p))
    yield len(p), *(rejected(each[np.isfinite(each)]) for each in np.transpose(p))


#: These settings save time in stages that a comparison does not use, and in `coherence_p`.
QUICK = {
    "comparisons": {"by": "sorting", "permutations": 99},
    "scores": {"shuffles": 0},
    "clock_check": {"enabled": False},
    "selection": {"cells": 0},
    "ltests": {"simulations": 19},
}
PLANTED = {"same": np.eye(2), "turned": turn(5), "scaled": 1.1 * np.eye(2)}
TRUTHS = {
    "rotation": {"rotation_{}_deg": 0},
    "scale ratio": {"scale_ratio_{}": 1},
    "entries of M": {"m_xx_{}": 1, "m_xy_{}": 0, "m_yx_{}": 0, "m_yy_{}": 1},
    "shift": {"shift_x_{}_cm": 0, "shift_y_{}_cm": 0},
}
FLOORS = ["rotation_floor_deg", "scale_ratio_floor", "stretch_ratio_floor", "shift_floor_cm"]
SHARED = ("data", "modules", *TRUTHS, "a change named", "5° named", "1.1 named", "median floors")


def analyzed(first, second, arena, plants=PLANTED, **settings):
    """The table of comparisons for two (times, positions, spikes), with each change planted in the second."""
    sessions = []
    for name, (time_s, xy_cm, spikes) in {"first": first, **dict.fromkeys(plants, second)}.items():
        transform = plants.get(name, np.eye(2))
        if arena.shape == "circle":
            own = Arena.circle(arena.size_cm[0] * np.linalg.norm(transform, 2))
        else:
            own = Arena.rectangle(*np.abs(transform) @ arena.size_cm)
        options = {"name": name, "arena_name": name, "columns": {"sorting": "one"}}
        sessions.append(gridpipe.Session.from_arrays(time_s, xy_cm @ transform.T, spikes, own, **options))
    return gridpipe.analyze(sessions, **QUICK, **settings).comparisons


def summary(name, found):
    """Modules without a fit count in brackets, and as misses of a planted change."""
    modules = found.dropna(subset="module")
    same = modules.query("session == 'same'").dropna(subset="scale_ratio")
    held = [
        np.mean(
            [
                (same[each.format("low")] <= truth) & (truth <= same[each.format("high")])
                for each, truth in truths.items()
            ]
        )
        for truths in TRUTHS.values()
    ]
    rates = [f"{each:.1%}" for each in (*held, same["description"].map(named).map(bool).mean())]
    for word in ("turned", "scaled"):
        planted = modules.loc[modules["session"] == word, "description"]
        rates.append(f"{np.mean([word in named(each) for each in planted]):.1%}" if len(planted) else "")
    floors = "{:.1f}°, {:.3f}, {:.3f}, {:.1f} cm".format(*same[FLOORS].median())
    n_unfitted = np.sum(modules["session"] == "same") - len(same)
    return name, f"{len(same)} ({n_unfitted})" if n_unfitted else len(same), *rates, floors


def differing(found):
    animals = found.query("session == 'same'").groupby("trial").first()
    p = [animals[f"modules_{each}_p"].dropna() for each in ("rotation", "stretch", "shift")]
    table(("animals", *BETWEEN), [(len(p[0]), *map(rejected, p))])


def real_rat():
    rat = readers.read_recording("BEN_T*.mat", "BEN_pos.mat", root=RAT)
    path = clean_positions(rat.positions.time_s, rat.positions.xy, BOX, cm_per_unit=None)
    return path.start_s + path.time_s, path.xy_cm, rat.spikes.times_s, BOX


def in_a_circle(folder):
    found = readers.read_recording(next((DATA / folder).glob("*.mat")))
    path = clean_positions(found.positions.time_s, found.positions.xy, Arena.circle(180))
    return path.start_s + path.time_s, path.xy_cm, found.spikes.times_s, Arena.circle(180)


def deals(recording, n_blocks, n, rng, **options):
    time_s, xy_cm, spikes, arena = recording
    found = []
    for trial in range(n):
        conditions = [
            (
                time_s[each.contains(time_s)],
                xy_cm[each.contains(time_s)],
                {unit: times_s[each.contains(times_s)] for unit, times_s in spikes.items()},
            )
            for each in dealt(time_s, n_blocks, rng)
        ]
        found.append(analyzed(*conditions, arena, **options).assign(trial=trial))
    return pd.concat(found)


def real_recordings(rng):
    """Each session's blocks of time are dealt into two conditions, so nothing truly changed."""
    rat, unchanged = real_rat(), {"same": np.eye(2)}
    main = deals(rat, 12, 24, rng)
    rows = [summary("Rat 14147, 12 blocks", main)]
    for n_blocks in (6, 24):
        rows.append(summary(f"The same, {n_blocks} blocks", deals(rat, n_blocks, 8, rng, plants=unchanged)))
    # A fit to the walls would undo a planted turn.
    rows.append(
        summary(
            "12 blocks, `align: fit`", deals(rat, 12, 8, rng, plants=unchanged, positions={"align": "fit"})
        )
    )
    for folder in ("hafting2005", "hafting2005_three_trials"):
        rows.append(summary(folder, deals(in_a_circle(folder), 12, 20, rng)))
    table(SHARED, rows)
    differing(main)


def wandering_animal(paths, n_cells, share, rng, warp=0.0, **options):
    """Two modules in two sessions. A warp is drawn afresh for each session."""
    scales_cm = rng.uniform(40, 55) * np.array([1, 1.45])
    lattices = [Lattice.hexagonal(each, rng.uniform(0, 60), 1.1, rng.uniform(0, 180)) for each in scales_cm]
    cells = simulate.plant_cells(BOX, [simulate.ModulePlan(each, n_cells) for each in lattices], 0, rng)
    conditions = []
    for path in paths:
        warps = [simulate.smooth_warp(BOX, warp * each, rng) for each in scales_cm] if warp else None
        conditions.append((*path, dict(enumerate(wandering(cells, *path, scales_cm, share, rng, warps)))))
    return analyzed(*conditions, BOX, **options)


def wandering_modules(rng):
    def walks(duration_s=1200):
        return [simulate.foraging_path(BOX, duration_s, rng) for _ in range(2)]

    real = [real_rat()[:2]] * 2
    cases = itertools.product(
        (0.02, 0.04, 0.08), (8, 20, 50), ("A random walk", "The real rat's path"), range(3)
    )
    found = pd.concat(
        wandering_animal(real if "real" in path else walks(), n_cells, share, rng).assign(
            trial=trial, wander=f"Wander of {share}", size=f"{n_cells} cells", path=path
        )
        for trial, (share, n_cells, path, _) in enumerate(cases)
    )
    rows = [summary("All", found)]
    rows += [summary(*group) for by in ("wander", "size", "path") for group in found.groupby(by, sort=False)]
    for name, duration_s, share, warp in (
        ("0.08, in 10 min", 600, 0.08, 0),
        ("0.02, and warps", 1200, 0.02, 0.05),
    ):
        animals = [
            wandering_animal(walks(duration_s), 20, share, rng, warp, plants={"same": np.eye(2)})
            for _ in range(8)
        ]
        rows.append(summary(f"Wander of {name}", pd.concat(animals)))
    table(SHARED, rows)
    differing(found)


BETWEEN = ("turned differently", "stretched differently", "shifted differently")
PARTS = {
    "recovery": lambda rng: table(("quantity", "close", "in its 95 % interval"), recovery(150, rng)),
    "coherence": lambda rng: table(("module", "modules", "`coherence_p` ≤ 0.05"), coherence(150, rng)),
    "lost": lambda rng: table(("modules that lost their grid", "fitted"), lost_grids(50, rng)),
    "between": lambda rng: table(("pairs of modules", *BETWEEN), between_modules(100, rng)),
    "box": lambda rng: table(("modules", "median `scale_ratio`", "SD"), smaller_box(50, rng)),
    "real": real_recordings,
    "wander": wandering_modules,
}

if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part](np.random.default_rng(list(PARTS).index(part)))
