"""Animals whose modules share landmarks, a warp or a moving anchor, with the truth about them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from animals import random_lattice
from planted import BOX, session

import gridpipe
from gridpipe import simulate
from gridpipe.simulate.cells import random_places
from gridpipe.space import Arena

SMALL_BOX = Arena.rectangle(100, 100)
#: No verdict uses the time shifts, the clock check or co-activity.
QUICK = {"scores": {"shuffles": 0}, "clock_check": {"enabled": False}, "coactivity": {"enabled": False}}


@dataclass(frozen=True)
class Animal:
    sessions: list
    #: One row a unit: session, unit, kind, and the number of its cell.
    truth: pd.DataFrame
    plan: simulate.ModulePlan
    #: Of the first session: the times, the (n, 2) displacement in time, and the warp as a function.
    time_s: np.ndarray
    moved_cm: np.ndarray
    warp: object

    def analyze(self, **sections):
        return gridpipe.analyze(self.sessions, **QUICK | sections)


@dataclass(frozen=True)
class Design:
    """One module among other cells. Displacements are shares of the scale."""

    n_cells: int = 50
    scale_cm: float = 55
    arena: Arena = BOX
    duration_s: float = 1200
    cluster_share: float = 0.0
    n_others: int = 0
    n_landmark_cells: int = 0
    wander: float = 0.0
    #: In mid-session. "row" is half of a lattice vector, which cancels two of the three waves.
    jump: float | str = 0.0
    warp: float = 0.0
    shape: str = "smooth"
    days: int = 1
    shift: float = 0.0
    #: The share of the cells that are recorded on every day. The others are dealt out among the days.
    repeated: float = 0.0
    #: A recorded (time_s, xy_cm), in place of a random walk.
    path: tuple | None = None

    def _warp(self, rng):
        size_cm = self.warp * self.scale_cm
        if self.shape == "compartments":
            return simulate.compartment_warp(simulate.daily_shift(size_cm, rng))
        if self.shape == "trapezoid":
            return simulate.trapezoid_warp(self.arena, size_cm)
        return simulate.smooth_warp(self.arena, size_cm, rng)

    def _in_time(self, time_s, lattice, rng):
        by_cm = (
            lattice.basis_cm[0] / 2
            if self.jump == "row"
            else simulate.daily_shift(self.jump * self.scale_cm, rng)
        )
        at_s = time_s[0] + rng.uniform(0.45, 0.55) * np.ptp(time_s)
        return (
            simulate.wander(time_s, self.wander * self.scale_cm, rng)
            + simulate.jump(time_s, at_s, by_cm)
            + simulate.daily_shift(self.shift * self.scale_cm, rng)
        )

    def _path(self, number):
        day = session(number % 8, self.arena, self.duration_s)
        return self.path or (day.time_s, day.xy_cm)

    def draw(self, rng):
        plan = simulate.ModulePlan(random_lattice(self.scale_cm, rng), self.n_cells, self.cluster_share)
        cells = simulate.plant_cells(self.arena, [plan], self.n_others, rng)
        landmarks_cm = random_places(self.arena, rng.integers(2, 7), rng)
        cells += simulate.landmark_cells(landmarks_cm, self.n_landmark_cells, rng)
        is_repeated = np.arange(len(cells)) < self.repeated * self.n_cells
        warp, first_path = self._warp(rng), int(rng.integers(8))
        sessions, rows, firsts = [], [], None
        for day in range(self.days):
            time_s, xy_cm = self._path(first_path + day)
            today = np.flatnonzero(is_repeated | (np.arange(len(cells)) % self.days == day))
            moved_cm = self._in_time(time_s, plan.lattice, rng)
            units = simulate.record_units(
                [cells[each] for each in today],
                time_s,
                xy_cm,
                rng,
                displacements_cm={1: moved_cm + warp(xy_cm)},
            )
            spikes = {unit.name: unit.spike_times_s for unit in units}
            sessions.append(gridpipe.Session.from_arrays(time_s, xy_cm, spikes, self.arena, name=f"day{day}"))
            rows += [
                (f"day{day}", unit.name, unit.truth.kind, unit.truth.module, today[unit.identity])
                for unit in units
            ]
            firsts = firsts or (time_s, moved_cm)
        truth = pd.DataFrame(rows, columns=["session", "unit", "kind", "planted", "identity"])
        return Animal(sessions, truth, plan, *firsts, warp)


def window_errors(animal, windows):
    """Each window's distance from the true mean displacement, as a share of the scale, up to one constant."""
    known = windows.dropna(subset="dx_cm")
    inside = np.abs(animal.time_s - known[["time_s"]].to_numpy()) <= known[["duration_s"]].to_numpy() / 2
    errors_cm = known[["dx_cm", "dy_cm"]].to_numpy() - inside @ animal.moved_cm / inside.sum(
        axis=1, keepdims=True
    )
    lattice = animal.plan.lattice
    errors_cm = lattice.wrap(errors_cm - errors_cm[0])
    return np.linalg.norm(errors_cm - np.median(errors_cm, axis=0), axis=1) / lattice.scale_cm


def kept_share(animal, found):
    """The share of the planted module's units that lie in one module."""
    modules = animal.truth.merge(found.cells).query("planted == 1")["module"]
    return modules.value_counts().max() / len(modules) if modules.notna().any() else 0.0
