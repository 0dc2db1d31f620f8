"""Populations that fire together, on a torus or on one of its rivals, with the truth about them."""

from dataclasses import dataclass

import numpy as np
from animals import random_lattice
from planted import BOX, session

import gridpipe
from gridpipe import simulate
from gridpipe.simulate.cells import random_places
from gridpipe.simulate.spiking import autoregress, bursty_times, wandering_gain
from gridpipe.space import Arena, Lattice, Support

GAIN_SD = 0.3
RIVALS = ("independent", "ring", "narrow ring", "plane", "wide plane", "assemblies", "mixed assemblies")


@dataclass(frozen=True)
class Population:
    spikes: dict
    during: Support
    #: For a module: each unit's phase in turns along the lattice's vectors.
    phases: np.ndarray | None = None
    lattice: Lattice | None = None

    @property
    def units(self):
        path = session(0)
        return list(gridpipe.Session.from_arrays(path.time_s, path.xy_cm, self.spikes, BOX).units.values())


def module(rng, n_cells=50, *, scale_cm=None, cluster_share=0.0, rest=None, duration_s=1200, path=None):
    """Bursty cells under a shared gain. At `rest`, the module moves by that many scales a second."""
    plan = simulate.ModulePlan(random_lattice(scale_cm or rng.uniform(40, 80), rng), n_cells, cluster_share)
    cells = simulate.plant_cells(BOX, [plan], 0, rng)
    day = session(int(rng.integers(8)), BOX, duration_s)
    time_s, xy_cm = path or (day.time_s, day.xy_cm)
    units = simulate.record_units(cells, time_s, xy_cm, rng, module_gain_sd=GAIN_SD)
    spikes, during = {unit.name: unit.spike_times_s for unit in units}, Support([time_s[[0, -1]]])
    if rest:
        spikes, during = (
            simulate.record_rest(units, duration_s, rng, scales_per_s=rest),
            Support([0, duration_s]),
        )
    phases_cm = np.array([unit.truth.phase_cm for unit in units])
    return Population(spikes, during, phases_cm @ np.linalg.inv(plan.lattice.basis_cm), plan.lattice)


def _assemblies(n_cells, time_s, rng, mixed):
    n_assemblies = rng.integers(3, 9)
    drives = np.array([autoregress(rng.standard_normal(time_s.size), 0.95) for _ in range(n_assemblies)])
    is_on = drives > 0.8 if rng.random() < 0.5 else drives == drives.max(axis=0)
    belongs = np.eye(n_assemblies)[rng.integers(n_assemblies, size=n_cells)]
    if mixed:
        belongs = np.maximum(belongs, rng.random(belongs.shape) < 0.2)
    return belongs @ is_on


def _tuning(kind, n_cells, day, rng):
    if kind == "independent":
        return np.full((n_cells, day.time_s.size), 0.25)
    if kind.endswith("ring"):
        heading_rad = np.arctan2(*np.gradient(day.xy_cm, axis=0).T[::-1])
        widths = rng.uniform(*((6, 12) if kind == "narrow ring" else (1, 5)), (n_cells, 1))
        return np.exp(widths * (np.cos(heading_rad - rng.uniform(0, 2 * np.pi, (n_cells, 1))) - 1))
    if kind.endswith("plane"):
        widths_cm = rng.uniform(*((20, 40) if kind == "wide plane" else (8, 20)), (n_cells, 1))
        distances_cm = np.linalg.norm(day.xy_cm - random_places(BOX, n_cells, rng)[:, None], axis=2)
        return np.exp(-0.5 * (distances_cm / widths_cm) ** 2)
    return _assemblies(n_cells, day.time_s, rng, mixed=kind == "mixed assemblies")


def rival(kind, rng, n_cells=50, duration_s=1200):
    """Bursty cells under a shared gain that lie on no torus."""
    day = session(int(rng.integers(8)), BOX, duration_s)
    rates_hz = _tuning(kind, n_cells, day, rng) * rng.uniform(4, 16, (n_cells, 1)) + rng.uniform(
        0.1, 0.6, (n_cells, 1)
    )
    gain = wandering_gain(day.time_s, rng, simulate.Dynamics(gain_sd=GAIN_SD))
    spikes = {
        f"u{number}": bursty_times(rate_hz[:-1] * gain, day.time_s, rng, simulate.Dynamics())
        for number, rate_hz in enumerate(rates_hz, 1)
    }
    return Population(spikes, Support([0, duration_s]))


@dataclass(frozen=True)
class Sleeper:
    sessions: list
    #: Each unit's planted module, or 0.
    planted: dict

    def analyze(self, **sections):
        quick = {"scores": {"shuffles": 0}, "clock_check": {"enabled": False}, "selection": {"cells": 0}}
        return gridpipe.analyze(self.sessions, **quick | sections)


def sleeper(rng, modules, n_others, *, duration_s=1200, rest_s=1200, wander=0.0, cluster_share=0.0):
    """An open field, and a rest session unless `rest_s` is 0. `modules` has (scale, cells) pairs."""
    plans = [simulate.ModulePlan(random_lattice(scale_cm, rng), n, cluster_share) for scale_cm, n in modules]
    day = session(int(rng.integers(8)), BOX, duration_s)
    moved_cm = {
        number: simulate.wander(day.time_s, wander * plan.lattice.scale_cm, rng, time_constant_s=5)
        for number, plan in enumerate(plans, 1)
        if wander
    }
    cells = simulate.plant_cells(BOX, plans, n_others, rng)
    units = simulate.record_units(
        cells, day.time_s, day.xy_cm, rng, module_gain_sd=GAIN_SD, displacements_cm=moved_cm
    )
    spikes = {unit.name: unit.spike_times_s for unit in units}
    sessions = [gridpipe.Session.from_arrays(day.time_s, day.xy_cm, spikes, BOX, name="box")]
    if rest_s:
        asleep = simulate.record_rest(units, rest_s, rng)
        sessions.append(
            gridpipe.Session.from_arrays(None, None, asleep, Arena.rest(), name="sleep", open_field="box")
        )
    return Sleeper(sessions, {unit.name: unit.truth.module for unit in units})
