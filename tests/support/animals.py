"""Realistic animals, as sessions or as project folders, with the truth about each unit."""

import pandas as pd
from planted import BOX, session
from projects import Project

from gridpipe import Session, simulate
from gridpipe.cells.session import given_tracking
from gridpipe.space import Lattice

ARENAS = {"box": {"shape": "rectangle", "width_cm": 150, "height_cm": 150}}


def random_lattice(scale_cm, rng):
    return Lattice.hexagonal(scale_cm, rng.uniform(0, 60), rng.uniform(1, 1.25), rng.uniform(0, 180))


def simulated_animal(plans, n_others, rng, *, days=1, tetrodes=0, anatomy=True, **sorting):
    """Sessions of 20 minutes that all record the same cells, and the truth about the first one's units."""
    first_path = int(rng.integers(8))
    cells = simulate.plant_cells(BOX, plans, n_others, rng, tetrodes=tetrodes)
    sessions, truths = [], []
    for number in range(days):
        day = session((first_path + number) % 8)
        units = simulate.record_units(cells, day.time_s, day.xy_cm, rng, **sorting)
        named = {f"u{place}": unit for place, unit in enumerate(units)}
        sessions.append(
            Session.from_arrays(
                day.time_s,
                day.xy_cm,
                {name: unit.spike_times_s for name, unit in named.items()},
                BOX,
                name=f"day{number or ''}",
                sites={name: unit.site for name, unit in named.items()} if anatomy else None,
            )
        )
        truth = [(unit.truth.kind, unit.truth.module, unit.identity) for unit in units]
        truths.append(pd.DataFrame(truth, list(named), ["kind", "planted", "identity"]))
    return sessions, truths[0]


def write_animal(root, plans, n_others, rng):
    """One such session as a project, without anatomy. Return that, and the truth."""
    (recorded,), truth = simulated_animal(plans, n_others, rng, anatomy=False)
    given = given_tracking(recorded)
    trains = {name: unit.spikes_s for name, unit in recorded.units.items()}
    project = Project(root).set(arenas=ARENAS)
    return project.add("day", "rat", recording=(given.time_s, given.xy_cm[0], trains)), truth


def assignments(project, truth):
    """The truth, with the columns of the modules stage."""
    cells = pd.DataFrame(project.results.group("rat", "box", "modules")["cells"]).set_index("unit")
    return truth.join(cells).fillna({"module": 0})
