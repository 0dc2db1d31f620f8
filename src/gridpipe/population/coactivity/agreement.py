"""Set two measurements of a module's phases side by side."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.population.coactivity.embedding import UNIT_LATTICE, WAVES, torus_grid

_TURN = np.array([[0, 1], [-1, 1]])
_MIRROR = np.array([[0, 1], [1, 0]])
#: The twelve symmetries of a hexagonal lattice, for rows of phases in turns.
_SYMMETRIES = np.array(
    [np.linalg.matrix_power(_TURN, turns) @ flip for turns in range(6) for flip in (np.eye(2), _MIRROR)]
)


@dataclass(frozen=True, eq=False)
class Agreement:
    #: (cells, 2): the first phases in turns, after the best symmetry and shift.
    aligned: Floats
    #: The median distance from the second phases, in scales. Unrelated phases give about 0.31.
    error: float
    #: Against dealing the phases out to the cells at random.
    p: float


def distances(first: Floats, second: Floats) -> Floats:
    """Between (..., 2) phases in turns, as shares of the scale."""
    return np.linalg.norm(UNIT_LATTICE.wrap((first - second) @ UNIT_LATTICE.basis_cm), axis=-1)


def align(phases: Floats, reference: Floats) -> Floats:
    """Apply the symmetry and the shift that bring (cells, 2) phases nearest to the reference."""
    options = phases @ _SYMMETRIES
    shifts = torus_grid(24)
    resultants = np.exp(1j * (reference - options) @ WAVES[:3].T).sum(axis=1)
    matches = np.real(resultants @ np.exp(-1j * WAVES[:3] @ shifts.T))
    symmetry, shift = np.unravel_index(matches.argmax(), matches.shape)
    moved = options[symmetry] + shifts[shift]
    left = UNIT_LATTICE.wrap((reference - moved) @ UNIT_LATTICE.basis_cm)
    return (moved + np.median(left, axis=0) @ np.linalg.inv(UNIT_LATTICE.basis_cm)) % 1


def agreement(phases: Floats, reference: Floats, draws: int, seed: int) -> Agreement:
    aligned = align(phases, reference)
    # The lengths of the three waves' resultants do not depend on the shift.
    own = np.exp(-1j * (phases @ _SYMMETRIES) @ WAVES[:3].T)
    other = np.exp(1j * reference @ WAVES[:3].T)
    rng = generator(seed, "agreement")
    orders = np.vstack([np.arange(len(phases)), rng.random((draws, len(phases))).argsort(axis=1)])
    lengths = sum(np.abs(other[orders, wave] @ own[:, :, wave].T) for wave in range(3))
    observed, *null = np.max(lengths, axis=1)
    return Agreement(aligned, float(np.median(distances(aligned, reference))), p_value(observed, null))
