"""Animals as `find_members` takes them: rate maps and their own lattices, with the truth about each unit."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from planted import session

from gridpipe import cells, population, simulate
from gridpipe.errors import AnalysisError

BIN_CM = 150 / 42


def own_lattice(rate_map, bin_cm=BIN_CM, **options):
    with suppress(AnalysisError):
        return cells.fit_lattice(rate_map, bin_cm, **options).lattice


@dataclass
class Mapped:
    maps: np.ndarray
    own: np.ndarray
    #: Each unit's planted module, or 0.
    planted: np.ndarray
    kinds: np.ndarray
    sessions: np.ndarray

    def __getitem__(self, chosen):
        return Mapped(*(each[chosen] for each in vars(self).values()))

    def __add__(self, other):
        return Mapped(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def members(self, **options):
        return population.find_members(self.maps, BIN_CM, list(self.own), sessions=self.sessions, **options)


def mapped(planted, rng, day=None, *, name=0, warp=None, **sorting):
    """Record planted cells in one session. `warp` displaces the first module."""
    day = day or session()
    moved_cm = {1: warp(day.xy_cm)} if warp else None
    units = simulate.record_units(planted, day.time_s, day.xy_cm, rng, displacements_cm=moved_cm, **sorting)
    maps = [day.occupancy.rate_map(unit.spike_times_s) for unit in units]
    return Mapped(
        np.array(maps, np.float32),
        np.array([own_lattice(each, time_s=day.occupancy.time_s) for each in maps]),
        np.array([unit.truth.module for unit in units]),
        np.array([unit.truth.kind for unit in units]),
        np.full(len(units), name),
    )


def waaga_maps(folder):
    """The arrays of the Neuropixels recording, and what `find_members` makes of them."""
    given = np.load(folder / "waaga2022_maps/maps.npz")
    own = [own_lattice(each, 3, smoothing_cm=5) for each in given["maps"]]
    return given, population.find_members(given["maps"], 3, own)
