"""Find a module's course through a session, wherever on its unit cell that leads, and the jumps in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.errors import AnalysisError
from gridpipe.population.displacement.field import Displacement, modes_of
from gridpipe.population.displacement.steps import Steps
from gridpipe.population.displacement.tuning import NODES, SIDE, Tuning, nodes_at
from gridpipe.space.lattice import Lattice

MIN_CELLS = 5
_MIN_MOVING_S = 60.0
#: The search goes in windows of this much movement.
_WINDOW_S = 10.0
#: From one such window to the next, the pattern creeps by this SD, as a share of the scale, and by no more
#: than so many nodes. Or it leaps anywhere, at this cost in log likelihood.
_CREEP_SD, _CREEP_NODES, _LEAP_COST = 0.035, 3, 12.0
#: A jump is a move by this share of the scale within two windows, which holds for most of so many windows
#: on either side. Real modules also slip for half a minute, often at a place that the warp fits poorly.
_MIN_JUMP, _LASTING = 0.2, 9
#: The first guess at the cells' patterns comes from the clearest of this many parts of the session.
_N_PARTS = 6
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Jumps:
    #: (jumps,): on the recording's clock, rising.
    times_s: Floats
    #: (jumps + 1, 2): where the pattern lies between them, seen from where it lies for longest.
    offsets_cm: Floats

    def __len__(self) -> int:
        return len(self.times_s)

    def stretch_at(self, time_s: Floats) -> Ints:
        return np.searchsorted(self.times_s, time_s, "right")

    def at(self, time_s: Floats) -> Floats:
        return self.offsets_cm[self.stretch_at(time_s)]


@dataclass(frozen=True, eq=False)
class Course:
    tuning: Tuning
    displacement: Displacement
    jumps: Jumps


def settled(tuning: Tuning, displacement: Displacement, rounds: int) -> tuple[Tuning, Displacement]:
    """Improve the displacement and the cells' patterns in turns."""
    for _ in range(rounds):
        displacement = displacement.improved(tuning)
        tuning = tuning.refitted(displacement.nodes(tuning), rounds=2)
    return tuning, displacement


def _first_tuning(steps: Steps, lattice: Lattice, window: Ints) -> Tuning:
    """Over a whole session, a jump can cancel a wave. A part without one keeps all three."""
    nodes = nodes_at(steps.xy_cm, lattice)
    n_parts = int(np.clip(steps.duration_s.sum() // (2 * _MIN_MOVING_S), 1, _N_PARTS))
    part = window * n_parts // (window[-1] + 1)
    flat = Tuning.flat(steps, lattice)
    return max((flat.refitted(nodes, 4, part == each) for each in range(n_parts)), key=Tuning.sharpness)


def _likeliest_nodes(likelihood: Floats, lattice: Lattice) -> Ints:
    """Viterbi's algorithm over (windows, nodes)."""
    moves = np.mgrid[-_CREEP_NODES : _CREEP_NODES + 1, -_CREEP_NODES : _CREEP_NODES + 1].reshape(2, -1).T
    costs = np.sum((moves @ lattice.basis_cm / SIDE) ** 2, axis=1) / (2 * (_CREEP_SD * lattice.scale_cm) ** 2)
    sources = (np.rint(NODES * SIDE).astype(np.intp) + moves[:, None]) % SIDE @ [SIDE, 1]
    best = likelihood.copy()
    for before, now in pairwise(best):
        now += np.maximum(np.max(before[sources] - costs[:, None], axis=0), before.max() - _LEAP_COST)
    nodes = [int(best[-1].argmax())]
    for before in best[-2::-1]:
        near = sources[:, nodes[-1]]
        creeping = before[near] - costs
        leaps = before.max() - _LEAP_COST > creeping.max()
        nodes.append(int(before.argmax() if leaps else near[creeping.argmax()]))
    return np.array(nodes[::-1])


def _search(tuning: Tuning, xy_cm: Floats, window: Ints) -> Floats:
    """(windows, 2): the likeliest course, given the path. It may creep on over several periods."""
    lattice = tuning.lattice
    likelihood = tuning.shift_likelihood(nodes_at(xy_cm, lattice), window, window[-1] + 1)
    places_cm = NODES[_likeliest_nodes(likelihood, lattice)] @ lattice.basis_cm
    moves_cm = lattice.wrap(np.diff(places_cm, axis=0, prepend=0))
    leaps = np.flatnonzero(np.linalg.norm(moves_cm[1:], axis=1) >= _MIN_JUMP * lattice.scale_cm) + 1
    runs_cm = np.split(np.cumsum(moves_cm, axis=0), leaps)
    # A leap does not say in which period it lands, so each run between leaps is put next to the longest.
    apart_cm = np.array([np.median(run_cm, axis=0) for run_cm in runs_cm])
    apart_cm -= apart_cm[np.argmax([len(run_cm) for run_cm in runs_cm])]
    periods_cm = apart_cm - lattice.wrap(apart_cm)
    return np.concatenate([run_cm - each for run_cm, each in zip(runs_cm, periods_cm, strict=True)])


def _jump_windows(course_cm: Floats, lattice: Lattice, least: float) -> Iterator[tuple[int, Floats, Floats]]:
    """The window of each jump, and where the pattern lay before and after it."""
    middles = np.arange(_LASTING // 2, len(course_cm) - _LASTING // 2)
    if not middles.size:
        return
    padded_cm = np.pad(course_cm, ((_LASTING, _LASTING), (0, 0)), mode="symmetric")
    medians_cm = np.median(sliding_window_view(padded_cm, _LASTING, axis=0), axis=2)
    before_cm, after_cm = medians_cm[middles], medians_cm[middles + _LASTING + 1]
    # The window that holds a jump may be put halfway, so a move is measured across it.
    # Steady creeping, however fast, is no jump.
    creep_cm = np.median(sliding_window_view(np.diff(padded_cm, axis=0), _LASTING, axis=0), axis=2)
    across_cm = course_cm[middles + 1] - course_cm[middles - 1] - 2 * creep_cm[middles + _LASTING // 2 + 1]
    sudden, lasting = (
        np.linalg.norm(lattice.wrap(each), axis=1) / lattice.scale_cm
        for each in (across_cm, after_cm - before_cm)
    )
    sizes = np.minimum(sudden, lasting)
    while sizes.max() >= least:
        best = int(sizes.argmax())
        sizes[np.abs(middles - middles[best]) <= _LASTING // 2] = 0
        yield int(middles[best]), before_cm[best], after_cm[best]


def _placed_jumps(tuning: Tuning, displacement: Displacement, course_cm: Floats) -> tuple[list[int], Floats]:
    """The first step after each jump, and the (steps, 2) course with its jumps at those steps."""
    by_step_cm = course_cm[displacement.window]
    firsts = []
    for middle, before_cm, after_cm in _jump_windows(course_cm, tuning.lattice, _MIN_JUMP):
        around = np.flatnonzero(np.abs(displacement.window - middle) <= 2)
        before, after = (
            tuning.step_likelihood(nodes_at(displacement.unwarped_cm - each, tuning.lattice))[around]
            for each in (before_cm, after_cm)
        )
        first = around[1 + np.cumsum(before - after)[:-1].argmax()]
        by_step_cm[around] = np.where((around < first)[:, None], before_cm, after_cm)
        firsts.append(int(first))
    return sorted(firsts), by_step_cm


def _as_jumps(steps: Steps, firsts: list[int], course_cm: Floats, lattice: Lattice) -> Jumps:
    offsets_cm = np.array([np.median(each, axis=0) for each in np.split(course_cm, firsts)])
    lengths_s = np.add.reduceat(steps.duration_s, [0, *firsts])
    # Of two nearly equal stretches the earlier counts as the longest, so that a tie is always broken alike.
    longest = np.argmax(lengths_s >= 0.8 * lengths_s.max())
    return Jumps(steps.time_s[firsts], lattice.wrap(offsets_cm - offsets_cm[longest]))


def _first_guess(steps: Steps, lattice: Lattice) -> tuple[Ints, Tuning, Floats]:
    """Each step's window of the search, the cells' patterns in part of the session, and their course."""
    if steps.n_cells < MIN_CELLS:
        raise AnalysisError(
            f"too few cells to follow the module ({steps.n_cells}, and {MIN_CELLS} are needed)"
        )
    total_s = steps.duration_s.sum()
    if total_s < _MIN_MOVING_S:
        raise AnalysisError(
            f"the animal moved for less than {_MIN_MOVING_S:g} s while the cells were recorded"
        )
    elapsed_s = np.cumsum(steps.duration_s) - steps.duration_s
    window = (elapsed_s * round(total_s / _WINDOW_S) / total_s).astype(int)
    tuning = _first_tuning(steps, lattice, window)
    return window, tuning, _search(tuning, steps.xy_cm, window)


def may_jump(steps: Steps, lattice: Lattice) -> bool:
    """A quick and lenient look, which spares most sessions the cost of `find_course`."""
    *_, course_cm = _first_guess(steps, lattice)
    return any(_jump_windows(course_cm, lattice, _MIN_JUMP / 2))


def find_course(steps: Steps, lattice: Lattice) -> Course:
    """Follow a module through one session, from the spikes of all its cells."""
    window, tuning, course_cm = _first_guess(steps, lattice)
    displacement = Displacement.none(steps, modes_of(steps.occupancy))
    for _ in range(_ROUNDS):
        displacement = displacement.restarted(window, course_cm[window])
        tuning = tuning.refitted(displacement.nodes(tuning), rounds=2)
        tuning, displacement = settled(tuning, displacement, 2)
        tuning = tuning.reweighted(displacement.nodes(tuning), displacement.windows)
        course_cm = _search(tuning, displacement.unwarped_cm, window)
    firsts, by_step_cm = _placed_jumps(tuning, displacement, course_cm)
    return Course(
        tuning, displacement.restarted(window, by_step_cm), _as_jumps(steps, firsts, by_step_cm, lattice)
    )
