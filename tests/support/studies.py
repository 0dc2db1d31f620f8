"""A small study in memory that fills every result table, for tests that change one thing about it."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from planted import varied_cell
from projects import QUICK

import gridpipe
from gridpipe import simulate
from gridpipe.space import Arena, Lattice, Site

BOX, RAIL = Arena.rectangle(100, 100), Arena.track(400)
LATTICE = Lattice.hexagonal(40, 10, 1.1, 30)
DURATION_S = 480
SETTINGS = QUICK | {
    # Centring would move a path that was cut.
    "positions": {"align": "none"},
    "comparisons": {"by": "sorting", "permutations": 99},
    "field_shuffles": {"shuffles": 20},
    "spike_scores": {"shuffles": 19, "reference": ["early"]},
    "epochs": [{"session": "a", "label": "early", "start_s": 0, "end_s": 200}],
    "laps": {"bin_cm": 4},
    "slices": {"controls": 19, "resamples": 5, "drift_laps": 6},
}


@dataclass(frozen=True)
class Recording:
    """The arguments of `Session.from_arrays`."""

    time_s: np.ndarray
    xy_cm: np.ndarray
    spikes: dict
    arena: Arena
    sites: dict
    direction_deg: np.ndarray
    support: dict = field(default_factory=dict)
    open_field: str = ""
    columns: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    recordings: dict
    #: The rows of the table of units.
    units: tuple = ()

    def changing(self, session, **changes):
        return replace(
            self, recordings=self.recordings | {session: replace(self.recordings[session], **changes)}
        )

    def deciding(self, session, unit, **columns):
        return replace(self, units=(*self.units, {"session": session, "unit": unit, **columns}))

    def sessions(self):
        return [
            gridpipe.Session.from_arrays(name=name, animal="rat", **vars(each))
            for name, each in self.recordings.items()
        ]

    def analyze(self, **sections):
        return gridpipe.analyze(self.sessions(), also="all", units=list(self.units), **SETTINGS | sections)


def _record(cells, time_s, xy_cm, arena, rng, **more):
    plane_cm = xy_cm if xy_cm.ndim == 2 else np.column_stack([xy_cm, 0 * xy_cm])
    spikes = {name: simulate.bursty_spike_times(cell, time_s, plane_cm, rng) for name, cell in cells.items()}
    sites = {name: Site(str(place % 3 + 1), str(place % 2), 90.0 * place) for place, name in enumerate(cells)}
    direction_deg = np.degrees(np.arctan2(*np.gradient(plane_cm, axis=0).T[::-1]))
    return Recording(time_s, xy_cm, spikes, arena, sites, direction_deg, **more)


@cache
def small_study(seed=0):
    """Two modules: sessions a and b are one sorting, c has other cells on a's path, and t is a's track."""
    rng = np.random.default_rng(seed)
    phases_cm = simulate.uniform_phases(LATTICE, 14, rng)
    grids = [varied_cell(LATTICE, each, rng, BOX, peak_hz=15, height_cv=0.4) for each in phases_cm]
    first = {f"g{number}": cell for number, cell in enumerate(grids[:8])}
    wide = Lattice.hexagonal(60, 25, 1.1, 100)
    for number, phase_cm in enumerate(simulate.uniform_phases(wide, 5, rng)):
        first[f"w{number}"] = varied_cell(wide, phase_cm, rng, BOX, peak_hz=10)
    second = {f"h{number}": cell for number, cell in enumerate(grids[8:])}
    others = {"weak": varied_cell(LATTICE, (7, 3), rng, BOX, peak_hz=0.5, background_hz=2.0)}
    others["flat"] = simulate.untuned_cell(2)
    path, later_path = (simulate.foraging_path(BOX, DURATION_S, rng) for _ in range(2))
    starts_cm = -phases_cm[:6] @ np.linalg.inv(LATTICE.basis_cm) @ Lattice.hexagonal(60).basis_cm
    slices = {f"g{n}": simulate.slice_cell(60, 17, each, 400, rng) for n, each in enumerate(starts_cm)}
    slices["flat"] = others["flat"]
    return Study(
        {
            "a": _record(first | others, *path, BOX, rng, columns={"sorting": "1"}),
            "b": _record(first | others, *later_path, BOX, rng, columns={"sorting": "1"}),
            "c": _record(second, *path, BOX, rng),
            "t": _record(slices, *simulate.track_path(400, 16, rng), RAIL, rng, open_field="a"),
        }
    )
