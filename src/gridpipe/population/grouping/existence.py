"""Find the lattices that more units share than chance allows.

A candidate is chosen because some units fit it, so its null must search in the same way. Either of two tests
can establish a module. One turns every unit's lattice by its own random angle and searches again, which
needs a handful of cells. The other serves one to three cells, whose match is too good for scattered fields.
"""

from collections.abc import Iterator

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.montecarlo import generator
from gridpipe.population.grouping.fitted_maps import NEAR, FittedMaps
from gridpipe.space.lattice import Lattice, mean_lattice

#: The chance that each test finds a module where there is none.
_LEVEL = 0.01
_TURNS = 299
_MAX_MODULES = 10
#: A unit's evidence is its squared score times the number of its lattice's fields in the arena. For scattered
#: fields that has the same distribution at any scale, with 99 % under 1. A unit's weight is its evidence
#: above a floor, up to a cap, so that one fine cell cannot count as many.
_FLOOR, _CAP = 0.8, 1.5
_MAX_CELLS = 300
#: Scattered fields pass an evidence of z with a chance of about exp(-3.5 z). This leaves a margin for fields
#: that keep their distance.
_TAIL_RATE = 2.5
#: About as many lattices can be told apart.
_N_LATTICES = 2000
#: Maps that correlate this well may be one cell, split by the sorter or recorded again, and count once.
_SAME_CELL_R = 0.6
_MAX_PARTS = 3
#: A unit is explained by a module on which it reaches this share of its own best score.
_EXPLAINED = 0.85


def find_lattices(units: FittedMaps, sessions: Ints, seed: int) -> Iterator[Lattice]:
    """Yield the modules' lattices, the best supported first."""
    areas_cm2 = np.array([each.area_cm2 if each else np.inf for each in units.lattices])
    evidence = units.own_scores**2 * units.maps.area_cm2 / areas_cm2
    free = evidence > _FLOOR
    for attempt in range(_MAX_MODULES):
        cells = _one_unit_a_cell(units, evidence, free, sessions)
        central = _central_cell(
            units.features[cells], evidence[cells], len(units), generator(seed, "turns", attempt)
        )
        if central is None:
            return
        lattice = units.lattices_of(np.arange(len(units)) == cells[central])[0]
        # Two steps of mean shift, from that cell to the middle of those with a like lattice.
        for _ in range(2):
            lattice = mean_lattice(units.lattices_of(free & units.near(lattice)) or [lattice])
        yield lattice
        free &= ~units.near(lattice) & (units.maps.near_scores(lattice) < _EXPLAINED * units.own_scores)
        free[cells[central]] = False


def _one_unit_a_cell(units: FittedMaps, evidence: Floats, free: Bools, sessions: Ints) -> Ints:
    """The free units with the most evidence, one for each cell, strongest first."""
    ranked = np.flatnonzero(free)[np.argsort(-evidence[free], kind="stable")][: 2 * _MAX_CELLS]
    values = units.maps.values[ranked]
    alike = values @ values.T >= _SAME_CELL_R
    waiting = np.ones(len(ranked), bool)
    cells = []
    for place, row in enumerate(ranked):
        if not waiting[place]:
            continue
        cells.append(row)
        # No more than a sorter makes of one cell, or a module with one phase would count as one cell.
        twins = np.flatnonzero(waiting & alike[place])
        for session in np.unique(sessions[ranked[twins]]):
            waiting[twins[sessions[ranked[twins]] == session][:_MAX_PARTS]] = False
    return np.array(cells[:_MAX_CELLS], int)


def _central_cell(features: Floats, evidence: Floats, n_units: int, rng: np.random.Generator) -> int | None:
    """The cell at the centre of a set of like lattices that passes either test."""
    if not len(features):
        return None
    weights = np.minimum(evidence - _FLOOR, _CAP)
    support = _closeness(features) @ weights
    null = np.array([(_closeness(_turned(features, rng)) @ weights).max() for _ in range(_TURNS)])
    p = (1 + np.sum(null >= support.max() - 1e-9)) / (1 + _TURNS)
    if p <= _LEVEL:
        return int(support.argmax())
    chances = np.array([_log_chance(evidence[near], n_units) for near in _closeness(features) > 0])
    plain = chances <= np.log(_LEVEL)
    return int(np.argmax(support * plain)) if plain.any() else None


def _closeness(features: Floats) -> Floats:
    """(n, n): 1 for equal lattices, falling to 0 at `NEAR`."""
    lengths = np.sum(features**2, axis=1)
    squared = lengths[:, None] + lengths - 2 * features @ features.T
    return np.maximum(1 - squared / NEAR**2, 0)


def _turned(features: Floats, rng: np.random.Generator) -> Floats:
    """The features of the same lattices, each turned by its own random angle."""
    angles_rad = rng.uniform(0, np.pi, len(features))
    axes = (features[:, 1] + 1j * features[:, 2]) * np.exp(6j * angles_rad)
    ellipses = (features[:, 3] + 1j * features[:, 4]) * np.exp(2j * angles_rad)
    return np.column_stack([features[:, 0], axes.real, axes.imag, ellipses.real, ellipses.imag])


def _log_chance(falling_evidence: Floats, n_units: int) -> float:
    """Bound the chance that any k of the units match any one lattice as well as these k best do."""
    k = np.arange(1, len(falling_evidence) + 1)
    log_choices = np.cumsum(np.log((n_units - k + 1) / k))
    return float(np.log(_N_LATTICES) + np.min(log_choices - k * _TAIL_RATE * falling_evidence))
