"""The pooled verdict and the comparison of groups.

Usage: calibrate_study.py [phases] [groups] [spikes] [cost] [real]
"""

import sys
from functools import partial

import anatomies
import numpy as np
import pooled
from animals import ARENAS, random_lattice, simulated_animal
from common import DATA, RAT, fresh, job_costs, table
from planted import BOX
from projects import Project, grid_session
from scipy import stats

import gridpipe
from gridpipe.population.study.groups import compare_groups
from gridpipe.simulate import ModulePlan

STUDIES = {
    "8 modules of 8 cells, half of each in a cluster": (partial(anatomies.cluster, n=8), 8),
    "The same on 8 tetrodes": (partial(anatomies.cluster, n=8, tetrodes=8), 8),
    "30 uniform modules of 8 cells": (partial(anatomies.sites, n=8), 30),
    "30 uniform modules whose 4 tetrodes each share a phase": (
        partial(anatomies.by_tetrode, sd=0.15, n=12, tetrodes=4),
        30,
    ),
    "30 uniform modules with patches of 150 µm on a probe": (
        partial(anatomies.patches, size_um=150, sd=0.1, n=12, shanks=1),
        30,
    ),
}
#: For each kind of animal: its modules' scales and cells, and how it is recorded.
ANIMALS = {
    "repeats": ((40, 57, 80), 8, {"days": 2}),
    "large grids": ((125,), 24, {}),
}


def share(values):
    return f"{np.mean(values):.1%}"


def phases(n=400):
    rng = np.random.default_rng(0)
    rows = []
    for name, design in STUDIES.items():
        found = [pooled.study_of(*design, rng) for _ in range(n)]
        tests = ([getattr(each, p) <= 0.05 for each in found] for p in ("p_plain", "p"))
        rows.append((name, *map(share, tests), share([each.power for each in found])))
    table((f"{n} studies", "`p_plain` ≤ 0.05", "`p` ≤ 0.05", "stated `power`"), rows)


def groups(n=1000):
    rng = np.random.default_rng(0)
    designs = {
        "8 and 8 animals of 5 to 200 cells": ((8, 5, 200), (8, 5, 200), 45),
        "4 and 12 animals of 5 to 200 cells": ((4, 5, 200), (12, 5, 200), 45),
        "8 animals of 5 to 20 cells, and 8 of 50 to 200": ((8, 5, 20), (8, 50, 200), 45),
        "8 and 8 animals, scales 20 % apart": ((8, 5, 200), (8, 5, 200), 54),
    }
    rows = []
    for name, (*sizes, scale_cm) in designs.items():
        truth = np.append(scale_cm - 45, np.zeros(8))
        found = []
        for _ in range(n):
            counts = [pooled.cell_counts(size[0], rng, *size[1:]) for size in sizes]
            effects = compare_groups(*map(pooled.measures, counts, (rng, rng), (45, scale_cm)), rng)
            found.append([(each.p, each.low, each.high) for each in effects])
        p, low, high = np.transpose(found, (2, 0, 1))
        held = np.mean((low <= truth) & (truth <= high), axis=0)
        rows.append(
            (
                name,
                share(p.min(axis=1) <= 0.05),
                share(p[:, 0] <= 0.05),
                f"{held.min():.1%} to {held.max():.1%}",
            )
        )
    table((f"{n} studies", "any measure differs", "the scale differs", "intervals hold"), rows)


def evidence(kind, seed):
    """For each module of a uniform animal: its excess, and the SD of its null."""
    scales_cm, n_cells, recording = ANIMALS[kind]
    rng = np.random.default_rng([seed, n_cells])
    plans = [ModulePlan(random_lattice(each, rng), n_cells) for each in scales_cm]
    sessions, _ = simulated_animal(plans, 0, rng, anatomy=False, **recording)
    off = {"enabled": False}
    found = gridpipe.analyze(sessions, seed=seed, scores={"shuffles": 0}, clock_check=off, coactivity=off)
    modules = found.pooled_modules.dropna(subset="excess")
    return zip(modules["excess"], (modules["null_high"] - modules["null_low"]) / 3.92, strict=True)


def spikes(n_modules=150):
    """A study of 30 modules takes minutes. So the modules' mean excess gives the rate, with its interval."""
    rows = []
    for kind, (scales_cm, _, _) in ANIMALS.items():
        seeds = range(n_modules // len(scales_cm))
        excess, sd = np.transpose([each for seed in seeds for each in evidence(kind, seed)])
        null_sd = np.sqrt(np.mean(sd**2))
        means = excess.mean() + np.array([0, -1.96, 1.96]) * stats.sem(excess)
        rate, low, high = stats.norm.sf(1.645 * null_sd, np.sqrt(30) * means, excess.std())
        bias = f"{excess.mean():.3f} ± {stats.sem(excess):.3f}"
        rows.append((kind, excess.size, bias, f"{rate:.1%} ({low:.1%} to {high:.1%})"))
    table(("from spikes", "modules", "mean excess", "false findings in 30 modules"), rows)


def cost():
    rows = []
    for n_animals in (10, 100):
        project = Project(fresh("study")).set(arenas=ARENAS, study={"group_by": "group"})
        for number in range(n_animals):
            recording = grid_session(number, 8, BOX, 50, 600)
            project.add(f"s{number}", f"rat{number}", recording=recording, group="ab"[number % 2])
        project.run("study", "--cores", "2")
        cpu_s = job_costs(project)["cpu_s"]
        rows.append((n_animals, cpu_s["study"], cpu_s.sum(), f"{cpu_s['study'] / cpu_s.sum():.1%}"))
    table(("animals", "the stage `study` (CPU s)", "all that it needs (CPU s)", "share"), rows)


def real_project():
    """Every real recording that has spikes and a path."""
    arenas = ARENAS | {
        "small": {"shape": "rectangle", "width_cm": 100, "height_cm": 100},
        "drum": {"shape": "circle", "diameter_cm": 180},
        "rail": {"shape": "track", "length_cm": 320},
        "wide": {"shape": "rectangle", "width_cm": 242, "height_cm": 145},
        "narrow": {"shape": "rectangle", "width_cm": 180, "height_cm": 106},
    }
    project = Project(fresh("real")).set(arenas=arenas, study={"group_by": "paper"})
    single, track = DATA / "sargolini2006", DATA / "hafting2008_track"
    recordings = [
        ("14147", "box", "Stensola", RAT / "BEN_T*.mat", RAT / "BEN_pos.mat"),
        ("11015", "drum", "Hafting", DATA / "hafting2005", ""),
        ("10925", "drum", "Hafting", DATA / "hafting2005_three_trials", ""),
        ("11684", "rail", "Hafting", track / "*_T*.mat", track / "*_POS.mat"),
        ("10704", "small", "Sargolini", single / "10704*_T*.mat", single / "10704*_POS.mat"),
        *((rat, "small", "Sargolini", single / f"{rat}*.mat", "") for rat in ("11343", "11207", "11084")),
        ("r2288", "wide", "Krupic", DATA / "krupic2018/r2288*.mat", ""),
        ("r2405", "narrow", "Krupic", DATA / "krupic2018/r2405*.mat", ""),
    ]
    for rat, arena, paper, spikes, positions in recordings:
        project.add(rat, rat, arena, spikes=spikes, positions=positions, paper=paper)
    return project


def real():
    project = real_project()
    project.run("--cores", "2")
    for name, columns in {
        "animals": [
            "animal",
            "arena",
            "n_units",
            "n_modules",
            "n_cells",
            "smallest_scale_cm",
            "scale_ratios",
        ],
        "pooled_phases": ["arena", "group", "n_modules", "n_cells", "p", "power", "verdict"],
    }.items():
        table(columns, getattr(project.results, name)[columns].astype(object).itertuples(index=False))


if __name__ == "__main__":
    for work in (phases, groups, spikes, cost, real):
        if work.__name__ in sys.argv or not sys.argv[1:]:
            work()
