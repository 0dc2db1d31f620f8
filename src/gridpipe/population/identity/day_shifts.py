"""Find how far a module moved between two sessions, from cells that seem to be in both."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.space.lattice import Lattice

#: Lengths are shares of the scale. A repeat's phase scatters by the first about the shift, and is sought
#: within the second. Within the third, other pairs show how common such a change of phase is.
_PHASE_SD, _REACH, _NEIGHBOURHOOD = 0.02, 0.06, 0.15
#: A shift is known only up to a period, which the fields' heights settle. None is longer than this.
_LONGEST = 0.7
_SIDE = 48
_N_GUESSES = 5
_REPEAT_SHARES = np.array([0.05, 0.2, 0.5, 0.9])
#: A few hundred shifts can be told apart, so one must beat no shift by odds of some thousands.
_MIN_LOG_ODDS = 8.0
_MIN_REPEATS = 3


@dataclass(frozen=True, eq=False)
class SessionPair:
    """All pairs of a later session's cell and an earlier session's that could be one cell."""

    #: (pairs,) each, and (pairs, 2): the later phase less the earlier.
    later: Ints
    earlier: Ints
    moves_cm: Floats
    lattice: Lattice
    #: The Bayes factor for a pair being one cell, from all but its phases, under a given shift.
    likeness: Callable[[int, int, Floats], float]

    @cached_property
    def _cell(self) -> Ints:
        return np.unique(self.later, return_inverse=True)[1]

    def _distances(self, shift_cm: Floats) -> Floats:
        return np.linalg.norm(self.lattice.wrap(self.moves_cm - shift_cm), axis=1) / self.lattice.scale_cm

    def _guesses_cm(self) -> Iterator[Floats]:
        """The shifts on which most pairs agree, beyond the broad agreement that a cluster of phases gives."""
        lattice = self.lattice
        nodes = np.rint(self.moves_cm @ np.linalg.inv(lattice.basis_cm) * _SIDE).astype(int) % _SIDE
        votes = np.bincount(nodes @ [_SIDE, 1], minlength=_SIDE**2).reshape(_SIDE, _SIDE)
        grid_cm = lattice.wrap(np.mgrid[:_SIDE, :_SIDE].reshape(2, -1).T / _SIDE @ lattice.basis_cm)
        squares = np.sum(grid_cm**2, axis=1).reshape(_SIDE, _SIDE) / lattice.scale_cm**2
        narrow, broad = (np.exp(-squares / (2 * sd**2)) for sd in (_PHASE_SD, _NEIGHBOURHOOD / 2))
        kernel = narrow / narrow.sum() - broad / broad.sum()
        support = np.fft.irfft2(np.fft.rfft2(votes) * np.fft.rfft2(kernel)).ravel()
        for _ in range(_N_GUESSES):
            guess_cm = grid_cm[support.argmax()]
            support[
                np.linalg.norm(lattice.wrap(grid_cm - guess_cm), axis=1) <= _REACH * lattice.scale_cm
            ] = -np.inf
            for each in guess_cm + np.vstack([(0, 0), lattice.vectors_cm]):
                if np.linalg.norm(each) <= _LONGEST * lattice.scale_cm:
                    yield each

    def _evidence(self, shift_cm: Floats) -> tuple[float, int]:
        """The log odds of some cells repeating under this shift, and how many of those look alike."""
        distances = self._distances(shift_cm)
        near = np.flatnonzero(distances <= _REACH)
        around = np.mean((distances > _REACH) & (distances <= _NEIGHBOURHOOD)) / (
            np.pi * (_NEIGHBOURHOOD**2 - _REACH**2)
        )
        same = np.exp(-(distances[near] ** 2) / (2 * _PHASE_SD**2)) / (2 * np.pi * _PHASE_SD**2)
        likeness = np.array([self.likeness(self.later[at], self.earlier[at], shift_cm) for at in near])
        n_partners = np.bincount(self._cell)
        pair_factors = same / max(around, 2 / np.sqrt(3)) * likeness
        factors = np.bincount(self._cell[near], pair_factors, n_partners.size) / n_partners
        log_odds = np.log1p(_REPEAT_SHARES[:, None] * (factors - 1)).sum(axis=1).max()
        alike = near[likeness > 1]
        return float(log_odds), min(np.unique(each[alike]).size for each in (self.later, self.earlier))

    def shift_cm(self) -> Floats:
        """(2,): how far the later pattern lies from the earlier. It is 0 unless the cells prove a shift."""
        best_cm = np.zeros(2)
        if min(np.unique(self.later).size, np.unique(self.earlier).size) < _MIN_REPEATS:
            return best_cm
        to_beat = max(self._evidence(best_cm)[0], 0) + _MIN_LOG_ODDS
        for guess_cm in self._guesses_cm():
            log_odds, n_alike = self._evidence(guess_cm)
            if log_odds > to_beat and n_alike >= _MIN_REPEATS:
                best_cm, to_beat = guess_cm, log_odds
        return best_cm
