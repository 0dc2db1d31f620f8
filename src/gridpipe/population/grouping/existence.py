"""Find the lattices that more units share than chance allows.

A candidate is chosen because some units fit it, so its null must search in the same way. Either of two tests
can establish a module. One turns every unit's lattice by its own random angle and searches again, which
needs a handful of cells. The other serves one to three cells, whose match is too good for scattered fields.

Both tests take cells for independent witnesses of a hexagonal lattice. So a candidate is still refused if it
rests on cells that all fire at the same few places, or if its lattice is square.
"""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.montecarlo import generator
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.fitted_maps import NEAR, FittedMaps
from gridpipe.population.members import PROOF
from gridpipe.space.lattice import Lattice, mean_lattice

#: The chance that each test finds a module where there is none.
_LEVEL = 0.01
_TURNS = 299
_MAX_CANDIDATES = 20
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
#: A unit looks like a map with which it correlates at this share of its score on its own lattice. For clear
#: grid cells that is a correlation of 0.6, or phases within a sixth of the scale.
_ALIKE_SHARE = 0.7
#: Less is chance, however poorly a unit fits its own lattice.
_MIN_ALIKE_R = 0.4
#: The angle between a lattice's two longest waves is 60 degrees for a hexagon and 90 for a square. An
#: ellipticity of 1.5 takes it to 82 at most.
_MAYBE_SQUARE_DEG, _STRETCHED_DEG = 72, 82
#: The diagonal waves of a square lattice have about a fifth of the power of the other two.
_WEAK_WAVE = 0.5

LOOK_ALIKE = "fire at the same few places, which landmarks can explain as well as a grid can"
SQUARE = "fire on a square lattice, and not on a hexagonal one"


@dataclass(frozen=True, eq=False)
class Refusal:
    """A lattice that more units share than chance allows, but that is no module of grid cells."""

    lattice: Lattice
    #: (units,): the units that share it.
    units: Bools
    #: What they are instead, to follow "units that".
    reason: str


def find_lattices(units: FittedMaps, sessions: Ints, seed: int) -> tuple[list[Lattice], list[Refusal]]:
    """The modules' lattices, the best supported first, and the candidates that were refused."""
    free = units.evidence > _FLOOR
    modules: list[Lattice] = []
    refusals: list[Refusal] = []
    for attempt in range(_MAX_CANDIDATES):
        rng = generator(seed, "turns", attempt)
        cells = _one_unit_a_cell(units, free, sessions)
        central = _central_cell(units.features[cells], units.evidence[cells], len(units), rng)
        if central is None:
            break
        (start,) = units.lattices_of(np.arange(len(units)) == cells[central])
        lattice = _middle(units, free, start)
        alike = _look_alikes(units, lattice, cells)
        if np.count_nonzero(alike[cells]) > 1 and np.median(units.evidence[alike & free]) < PROOF:
            if not _others_confirm(units, lattice, free & ~alike, rng):
                refusals.append(Refusal(lattice, alike, LOOK_ALIKE))
                free &= ~alike
                continue
            lattice = _middle(units, free & ~alike, lattice)
        explained = units.near(lattice) | (units.maps.near_scores(lattice) >= _EXPLAINED * units.own_scores)
        if _is_square(units, lattice, np.flatnonzero(free & units.near(lattice))):
            refusals.append(Refusal(lattice, free & explained, SQUARE))
        else:
            modules.append(lattice)
        free &= ~explained
        free[cells[central]] = False
    return modules, refusals


def _middle(units: FittedMaps, counted: Bools, lattice: Lattice) -> Lattice:
    """Two steps of mean shift, to the middle of the units with a like lattice."""
    for _ in range(2):
        lattice = mean_lattice(units.lattices_of(counted & units.near(lattice)) or [lattice])
    return lattice


def _look_alikes(units: FittedMaps, lattice: Lattice, cells: Ints) -> Bools:
    """The largest set of units that fire at the same places and have a lattice like this one."""
    values = units.maps.values
    near = cells[units.near(lattice)[cells]]
    if not near.size:
        return np.zeros(len(units), bool)
    bars = np.maximum(_ALIKE_SHARE * units.own_scores, _MIN_ALIKE_R)
    pairs = values[near] @ values[near].T >= bars[near]
    # Their mean map has less noise than any one of them, and so also finds the weak ones.
    shared = values[near[pairs[np.argmax(pairs @ _weights(units.evidence[near]))]]].mean(axis=0)
    return values @ shared >= bars * np.linalg.norm(shared)


def _others_confirm(units: FittedMaps, lattice: Lattice, others: Bools, rng: np.random.Generator) -> bool:
    """Whether other units favour the lattice that look-alikes propose, beyond what random turns give.

    The lattice is given, so this null needs no search. Each further set of look-alikes has one vote.
    """
    voters = _one_unit_a_cell(units, others, np.arange(len(units)))
    features, weights = units.features[voters], _weights(units.evidence[voters])
    centre = lattice_features([lattice])
    null = np.array([_closeness(centre, _turned(features, rng)) @ weights for _ in range(_TURNS)])
    return _p_value(null, (_closeness(centre, features) @ weights).item()) <= _LEVEL


def _is_square(units: FittedMaps, lattice: Lattice, rows: Ints) -> bool:
    """Whether the maps are two waves at a right angle, and not three that a stretch has moved.

    The fit of three waves bends a square lattice towards a hexagon, so its own angle does not tell.
    """
    first, second, _ = sorted(lattice.wave_vectors_rad_cm @ [1, 1j], key=abs)
    second *= np.sign(np.real(second * np.conj(first))) or 1
    angle_rad = np.angle(second / first)
    if not rows.size or abs(angle_rad) < np.radians(_MAYBE_SQUARE_DEG):
        return False

    def fit_at(angle_deg: float) -> tuple[float, Floats]:
        opening = np.exp(0.5j * (np.copysign(np.radians(angle_deg), angle_rad) - angle_rad))
        one, other = first / opening, second * opening
        waves = np.array([one, other, one - other, one + other])
        return units.maps.wave_fit(np.column_stack([waves.real, waves.imag]), rows)

    explained, powers = fit_at(90)
    return bool(explained > fit_at(_STRETCHED_DEG)[0] and powers[2:].max() < _WEAK_WAVE * powers[:2].mean())


def _one_unit_a_cell(units: FittedMaps, free: Bools, sessions: Ints) -> Ints:
    """The free units with the most evidence, one for each cell, strongest first."""
    ranked = np.flatnonzero(free)[np.argsort(-units.evidence[free], kind="stable")][: 2 * _MAX_CELLS]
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
    weights = _weights(evidence)
    support, wide_support = _supports(features, weights)
    null = np.array([_supports(_turned(features, rng), weights).max(axis=1) for _ in range(_TURNS)])
    if _p_value(null[:, 0], support.max()) <= _LEVEL:
        return int(support.argmax())
    neighbours = _closeness(features, features) > 0
    plain = np.array([_log_chance(evidence[near], n_units) for near in neighbours]) <= np.log(_LEVEL)
    if plain.any():
        return int(np.argmax(support * plain))
    # A warp in a small arena scatters the lattices widely. As a further try, this must beat every turn.
    return int(wide_support.argmax()) if wide_support.max() > null[:, 1].max() + 1e-9 else None


def _supports(features: Floats, weights: Floats) -> Floats:
    """(2, n): the weight that gathers within `NEAR` of each lattice, and within twice that."""
    wide = _closeness(features / 2, features / 2)
    wide_support = wide @ weights
    wide -= 0.75
    return np.array([4 * (np.maximum(wide, 0, out=wide) @ weights), wide_support])


def _weights(evidence: Floats) -> Floats:
    return np.minimum(evidence - _FLOOR, _CAP)


def _p_value(null: Floats, observed: float) -> float:
    return float(1 + np.sum(null >= observed - 1e-9)) / (1 + null.size)


def _closeness(first: Floats, second: Floats) -> Floats:
    """(n, m), from two sets of features: 1 for equal lattices, falling to 0 at `NEAR`."""
    # One product gives 1 less the squared distance, in units of `NEAR`.
    a, b = first / NEAR, second / NEAR
    left = np.column_stack([2 * a, 1 - np.sum(a**2, axis=1), np.ones(len(a))])
    right = np.column_stack([b, np.ones(len(b)), -np.sum(b**2, axis=1)])
    closeness = left @ right.T
    return np.maximum(closeness, 0, out=closeness)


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
