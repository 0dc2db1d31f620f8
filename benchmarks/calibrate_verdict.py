"""How often the verdict is robust: for uniform modules whose phases follow blocks, and for a true cluster."""

import sys
from functools import partial

import anatomies as planted
import numpy as np
from common import table

UNIFORM = {
    **{
        f"{tetrodes} tetrodes, scatter {sd}": partial(planted.by_tetrode, sd=sd, tetrodes=tetrodes)
        for tetrodes, sd in ((2, 0.1), (3, 0.1), (4, 0.25), (8, 0.1), (8, 0.2), (8, 0.3), (16, 0.1))
    },
    **{
        f"{shanks}-shank probe, {size_um} µm patches, scatter {sd}": partial(
            planted.patches, size_um=size_um, sd=sd, shanks=shanks
        )
        for shanks, size_um, sd in (
            *((4, 150, 0.1), (4, 500, 0.1), (2, 300, 0.1)),
            *((1, 50, 0.1), (1, 150, 0.1), (1, 150, 0.25), (1, 500, 0.1)),
        )
    },
    "4-shank probe, 300 µm patches across the shanks": partial(
        planted.patches, size_um=300, sd=0.1, shanks=4, across_shanks=True
    ),
    "1-shank probe, 150 cells, 150 µm patches": partial(
        planted.patches, size_um=150, sd=0.1, shanks=1, n=150
    ),
    "4-shank probe, random walk over 300 µm": partial(planted.wandering, length_scale_um=300, shanks=4),
    "1-shank probe, random walk over 300 µm": partial(planted.wandering, length_scale_um=300, shanks=1),
    "1-shank probe, random walk over 1000 µm": partial(planted.wandering, length_scale_um=1000, shanks=1),
    "1-shank probe, gradient of a period in 1000 µm": partial(planted.gradient, period_um=1000, shanks=1),
    **{
        f"{sessions} sessions, scatter {sd}": partial(planted.by_session, sd=sd, sessions=sessions)
        for sessions, sd in ((2, 0.1), (3, 0.1), (3, 0.25), (6, 0.2))
    },
    "2 sessions, each with its own cluster": partial(planted.shifted_cluster, sessions=2),
    "3 sessions, each with its own cluster": partial(planted.shifted_cluster, sessions=3),
}
LAYOUTS = {
    "anatomy unknown": {},
    "3 tetrodes": {"tetrodes": 3},
    "8 tetrodes": {"tetrodes": 8},
    "16 tetrodes": {"tetrodes": 16},
    "4-shank probe": {"shanks": 4},
    "1-shank probe": {"shanks": 1},
}


def rates(draw, modules):
    """The shares of modules with a significant L-test, and with the verdict robust."""
    rng = np.random.default_rng(1)
    found = [planted.assessment_of(draw(rng), rng) for _ in range(modules)]
    significant = np.mean([each.evidence.l_p <= 0.05 for each in found])
    robust = np.mean([each.verdict.keyword == "robust" for each in found])
    return f"{significant:.1%}", f"{robust:.1%}"


if __name__ == "__main__":
    modules = int(sys.argv[1]) if sys.argv[1:] else 400
    table(
        ("uniform module", "L-test significant", "`robust`"),
        ((name, *rates(draw, modules)) for name, draw in UNIFORM.items()),
    )
    table(
        ("true cluster", "`robust`, one session", "two", "three"),
        (
            (
                name,
                *(rates(partial(planted.cluster, sessions=n, **layout), modules // 2)[1] for n in (1, 2, 3)),
            )
            for name, layout in LAYOUTS.items()
        ),
    )
