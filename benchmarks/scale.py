"""Growth with ten times the units, the duration and the sessions."""

from functools import partial

import numpy as np
import writers
from animals import ARENAS
from common import fresh, job_costs, seconds, table
from planted import BOX, Session, varied_cell
from projects import Project

from gridpipe import simulate
from gridpipe.space.lattice import Lattice

#: As `gridpipe init` writes them.
SETTINGS = {"scores": {"stop_after": 20}}
MODULES = [
    Lattice.hexagonal(scale_cm, 7 * index, 1.08, 30) for index, scale_cm in enumerate((42, 59, 83, 110))
]


def build(units, duration_s, sessions=1):
    """Of the units, 40 % are grid cells, 2 % fire at 30 Hz, and the rest at log-normal rates around 2 Hz."""
    project = Project(fresh("scale")).set(SETTINGS, arenas=ARENAS)
    rng = np.random.default_rng(0)
    for index in range(sessions):
        day, folder, trains = Session(index, BOX, duration_s), project.root / f"data{index}", {}
        for unit in range(units):
            lattice = MODULES[unit % 4]
            other = simulate.untuned_cell(30 if unit % 50 == 49 else rng.lognormal(0.7, 0.9))
            trains[unit] = day.spikes(
                varied_cell(lattice, simulate.uniform_phases(lattice, 1, rng)[0], rng)
                if unit % 5 < 2
                else other,
                rng,
            )
        folder.mkdir()
        project.add(
            f"s{index}",
            "rat",
            spikes=writers.phy(folder, trains)[0],
            positions=writers.position_table(folder, day.time_s, day.xy_cm)[0],
        )
    return project


def growth():
    build(40, 600).run("--cores", "2")  # Compiles the kernels, which would flatter every ratio.
    for size in ((40, 600, 1), (400, 600, 1), (40, 6000, 1), (40, 600, 10)):
        project = build(*size)
        yield (
            *size,
            seconds(partial(project.run, "--cores", "2"), 1),
            job_costs(project)["cpu_s"].sum(),
            job_costs(project)["peak_mb"].max(),
        )


if __name__ == "__main__":
    table(
        ("units", "duration (s)", "sessions", "wall time (s)", "jobs' CPU (s)", "largest job (MB)"), growth()
    )
