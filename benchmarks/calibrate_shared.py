"""Modules whose cells share landmarks, a warp or a moving anchor, through `gridpipe.analyze`.

Settings are the defaults, but without the time shifts and the clock check, which no verdict uses.
Usage: calibrate_shared.py [table [animals [part of a row's name]]]
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
from common import RAT, table
from moving import SMALL_BOX, Design, kept_share, window_errors
from planted import BOX

from gridpipe._numerics.montecarlo import generator
from gridpipe.readers import read_recording
from gridpipe.space import clean_positions

NO_SELECTION = {"selection": {"cells": 0}}
WARPED = Design(n_cells=100, scale_cm=60, arena=SMALL_BOX, warp=0.15)
FOLLOWED = {
    "50 cells": Design(),
    "8 cells": Design(n_cells=8),
    "20 cells of 110 cm": Design(n_cells=20, scale_cm=110),
    "30 cells, all in one cluster": Design(n_cells=30, cluster_share=1),
    "50 cells, wander of 0.02": Design(wander=0.02),
    "50 cells, wander of 0.08": Design(wander=0.08),
    "50 cells, wander of 0.05, a real rat's path": Design(wander=0.05, path=()),
    "30 cells, warp of 0.05": Design(n_cells=30, warp=0.05),
    "30 cells, warp of 0.15, 100 cm box": replace(WARPED, n_cells=30),
    "30 cells, trapezoid of 0.1": Design(n_cells=30, warp=0.1, shape="trapezoid"),
    "30 cells, compartments 0.4 apart": Design(n_cells=30, warp=0.4, shape="compartments"),
}
JUMPS = {
    "50 cells, 0.5 in any direction": Design(jump=0.5, n_others=30),
    "50 cells, half a lattice vector": Design(jump="row", n_others=30),
    "50 cells, 0.3": Design(jump=0.3, n_others=30),
    "10 cells, 0.5 in any direction": Design(n_cells=10, jump=0.5, n_others=30),
    "10 cells, half a lattice vector": Design(n_cells=10, jump="row", n_others=30),
}
UNIFORM = {
    "30 cells of 105 cm, and 12 landmark cells": Design(
        n_cells=30, scale_cm=105, n_landmark_cells=12, n_others=6
    ),
    "100 cells of 60 cm in a 100 cm box, warp of 0.15": WARPED,
    "The same 10 cells on 5 days, shifts of 0.3": Design(n_cells=10, days=5, shift=0.3, repeated=1),
    "All at once: 30 cells of 80 cm over 3 days": Design(
        n_cells=30, scale_cm=80, days=3, shift=0.3, repeated=0.3, warp=0.15, wander=0.02, n_landmark_cells=12
    ),
}
CLUSTER = Design(cluster_share=0.5, shift=0.3)
CLUSTERED = {
    "5 days": replace(CLUSTER, days=5),
    "10 days": replace(CLUSTER, days=10),
    "5 days, 5 cells on all of them": replace(CLUSTER, days=5, repeated=0.1),
    "One day, warp of 0.15": Design(cluster_share=0.5, warp=0.15),
    "One day, 105 cm": Design(cluster_share=0.5, scale_cm=105),
}


@cache
def real_path():
    recording = read_recording("BEN_T*.mat", "BEN_pos.mat", root=RAT)
    path = clean_positions(recording.positions.time_s, recording.positions.xy, BOX, cm_per_unit=None)
    return path.time_s, path.xy_cm


def animals_of(name, design, n):
    design = replace(design, path=real_path()) if design.path == () else design
    return (design.draw(generator(1, name, index)) for index in range(n))


def primary(found):
    return found.modules.query("method == 'kmeans'")


def following(name, design, n):
    rows = []
    for animal in animals_of(name, design, n):
        found = animal.analyze(also="displacements", **NO_SELECTION)
        if found.drifts.empty:
            continue
        drift = found.drifts.sort_values("n_cells").iloc[-1]
        errors = window_errors(animal, found.displacements.query(f"module == {drift['module']}"))
        sizes = drift[["wander_cm", "warp_cm"]].astype(float) / design.scale_cm
        rows.append(
            (
                np.median(errors),
                *sizes,
                drift["wander_p"] <= 0.05,
                drift["warp_p"] <= 0.05,
                drift["n_jumps"] > 0,
            )
        )
    error, wander, warp, *counts = np.transpose(rows)
    return (
        len(rows),
        *(f"{np.median(each):.3f}" for each in (error, wander, warp)),
        *(int(each.sum()) for each in counts),
    )


def jumps(name, design, n):
    rows = []
    for animal in animals_of(name, design, n):
        found = animal.analyze(also="displacements", **NO_SELECTION)
        errors = (
            window_errors(animal, found.displacements) if found.displacements["dx_cm"].count() else [np.nan]
        )
        rows.append(
            (kept_share(animal, found), np.median(errors), primary(found)["n_jumps"].dropna().tolist() == [1])
        )
    kept, error, seen = np.transpose(rows)
    return n, f"{kept.mean():.1%} ({kept.min():.0%})", f"{np.nanmedian(error):.3f}", int(seen.sum())


def verdicts(name, design, n):
    """The selection null can only take `robust` and `regular` away, so it runs only where they are found."""
    rows = []
    for animal in animals_of(name, design, n):
        found = animal.analyze(**NO_SELECTION)
        if primary(found)["verdict"].isin(["robust", "regular"]).any():
            found = animal.analyze()
        modules = primary(found)
        keywords = set(modules["verdict"])
        is_claimed = bool(keywords & {"robust", "regular"})
        rows.append(
            (
                len(modules) == 1,
                (modules["l_p"] <= 0.05).any(),
                is_claimed,
                "explained" in keywords,
                "no_evidence" in keywords,
                "too_few" in keywords,
            )
        )
    return n, *(f"{each:.1%}" for each in np.mean(rows, axis=0))


VERDICTS = (
    "animals",
    "one module",
    "`l_p` rejects",
    "`robust` or `regular`",
    "`explained`",
    "`no_evidence`",
    "`too_few`",
)
TABLES = {
    "following": (
        (
            "module",
            "followed",
            "error",
            "wander",
            "warp",
            "`wander_p` ≤ 0.05",
            "`warp_p` ≤ 0.05",
            "with a jump",
        ),
        following,
        FOLLOWED,
        20,
    ),
    "jumps": (("jump", "animals", "cells kept (worst)", "error", "exactly one jump found"), jumps, JUMPS, 15),
    "uniform": (("uniform module", *VERDICTS), verdicts, UNIFORM, 150),
    "clustered": (("half of 50 cells in a cluster", *VERDICTS), verdicts, CLUSTERED, 40),
}

if __name__ == "__main__":
    for header, measure, designs, n in (TABLES[name] for name in sys.argv[1:2] or TABLES):
        n = int(sys.argv[2]) if sys.argv[2:] else n
        chosen = {name: design for name, design in designs.items() if "".join(sys.argv[3:]) in name}
        table(header, ((name, *measure(name, design, n)) for name, design in chosen.items()))
