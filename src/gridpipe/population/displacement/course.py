"""Find a module's course through a session, wherever on its unit cell that leads, and the jumps in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.errors import AnalysisError
from gridpipe.population.displacement.field import Displacement, modes_of
from gridpipe.population.displacement.steps import MIN_MOVING_S, Steps
from gridpipe.population.displacement.tuning import N_NODES, NODES, SIDE, Tuning, nodes_at
from gridpipe.space.lattice import Lattice

#: From one block to the next, the pattern creeps by this SD, as a share of the scale, and by no more
#: than so many nodes. Or it leaps anywhere, at this cost in log likelihood.
_CREEP_SD, _CREEP_NODES, _LEAP_COST = 0.035, 3, 12.0
#: It may also be lost, which costs a leap each way, and this much in each block.
_LOST, _LOST_COST = N_NODES, 0.5
#: A jump is a move by this share of the scale within two blocks, which holds for most of so many blocks
#: on either side. Real modules also slip for half a minute, often at a place that the warp fits poorly.
_MIN_JUMP, _LASTING = 0.2, 9
#: It is also this many times the usual move around that time, so that fast diffusion is no row of jumps.
_STANDS_OUT = 4
#: The first guess at the cells' patterns comes from the clearest of this many parts of the session.
_N_PARTS = 6
_MIN_SPIKES = 5
_ROUNDS = 3
#: From more nodes than this, it is quicker to try every move.
_FEW_NODES = 150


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
        nodes = displacement.nodes(tuning)
        tuning = tuning.regained(nodes).refitted(nodes, rounds=2)
    return tuning, displacement


def _first_tuning(steps: Steps, lattice: Lattice) -> Tuning:
    """Over a whole session, a jump can cancel a wave. A part without one keeps all three."""
    nodes = nodes_at(steps.xy_cm, lattice)
    n_parts = int(np.clip(steps.duration_s.sum() // (2 * MIN_MOVING_S), 1, _N_PARTS))
    part = steps.block * n_parts // (steps.block[-1] + 1)
    flat = Tuning.flat(steps, lattice)
    return max(
        (flat.counting(part == each).refitted(nodes, 4) for each in range(n_parts)), key=Tuning.sharpness
    )


def _likeliest_nodes(likelihood: Floats, lattice: Lattice) -> Ints:
    """Viterbi's algorithm over (blocks, nodes), and the state of being lost."""
    moves = np.mgrid[-_CREEP_NODES : _CREEP_NODES + 1, -_CREEP_NODES : _CREEP_NODES + 1].reshape(2, -1).T
    costs = np.sum((moves @ lattice.basis_cm / SIDE) ** 2, axis=1) / (2 * (_CREEP_SD * lattice.scale_cm) ** 2)
    sources = (np.rint(NODES * SIDE).astype(np.intp) + moves[:, None]) % SIDE @ [SIDE, 1]
    sources = np.insert(sources, _LOST, _LOST, axis=1)
    best = np.insert(likelihood, _LOST, -_LOST_COST, axis=1)
    for before, now in pairwise(best):
        leaping = before.max() - _LEAP_COST
        # Creeping beats the leap only from a few nodes. A move and its reverse cost the same.
        likely = np.flatnonzero(before > leaping)
        if likely.size > _FEW_NODES:
            now += np.maximum(np.max(before[sources] - costs[:, None], axis=0), leaping)
            continue
        reached = np.full(before.size, leaping)
        targets = sources[:, likely].ravel().astype(int, copy=False)
        np.maximum.at(reached, targets, (before[likely] - costs[:, None]).ravel())
        now += reached
    nodes = [int(best[-1].argmax())]
    for before in best[-2::-1]:
        near = sources[:, nodes[-1]]
        creeping = before[near] - costs
        leaps = before.max() - _LEAP_COST > creeping.max()
        nodes.append(int(before.argmax() if leaps else near[creeping.argmax()]))
    return np.array(nodes[::-1])


def _unwrapped(places_cm: Floats, lattice: Lattice) -> Floats:
    """Join places into a course, which may creep on over several periods."""
    moves_cm = lattice.wrap(np.diff(places_cm, axis=0, prepend=0))
    leaps = np.flatnonzero(np.linalg.norm(moves_cm[1:], axis=1) >= _MIN_JUMP * lattice.scale_cm) + 1
    runs_cm = np.split(np.cumsum(moves_cm, axis=0), leaps)
    # A leap does not say in which period it lands, so a brief slip and its return must not add up to one.
    last_cm = next((run_cm for run_cm in runs_cm if len(run_cm) >= _LASTING), runs_cm[0])[0].copy()
    for run_cm in runs_cm:
        run_cm += last_cm + lattice.wrap(run_cm[0] - last_cm) - run_cm[0]
        if len(run_cm) >= _LASTING:
            last_cm = run_cm[-1]
    return np.concatenate(runs_cm)


def _search(tuning: Tuning, xy_cm: Floats) -> tuple[Bools, Floats]:
    """Given the path: in which blocks the cells show their pattern, and its (those blocks, 2) course."""
    lattice = tuning.lattice
    steps = tuning.steps
    # Silent blocks fit any place, so the course would creep through them unseen.
    fires = np.bincount(steps.block[steps.step], steps.n_spikes, steps.block[-1] + 1) >= _MIN_SPIKES
    nodes = np.full(fires.size, _LOST)
    if fires.any():
        nodes[fires] = _likeliest_nodes(tuning.shift_likelihood(nodes_at(xy_cm, lattice))[fires], lattice)
    # The grid is usually lost in part of the neighbouring blocks too.
    is_shown = fires & (np.convolve(fires & (nodes == _LOST), np.ones(3), "same") == 0)
    if not is_shown.any():
        raise AnalysisError("the cells show their grid too weakly to be followed")
    return is_shown, _unwrapped(NODES[nodes[is_shown]] @ lattice.basis_cm, lattice)


def _jump_blocks(course_cm: Floats, lattice: Lattice, least: float) -> Iterator[tuple[int, Floats, Floats]]:
    """The block of each jump, and where the pattern lay before and after it."""
    middles = np.arange(_LASTING // 2, len(course_cm) - _LASTING // 2)
    if not middles.size:
        return
    padded_cm = np.pad(course_cm, ((_LASTING, _LASTING), (0, 0)), mode="symmetric")
    medians_cm = np.median(sliding_window_view(padded_cm, _LASTING, axis=0), axis=2)
    before_cm, after_cm = medians_cm[middles], medians_cm[middles + _LASTING + 1]
    # The block that holds a jump may be put halfway, so a move is measured across it.
    # Steady creeping, however fast, is no jump.
    creep_cm = np.median(sliding_window_view(np.diff(padded_cm, axis=0), _LASTING, axis=0), axis=2)
    across_cm = course_cm[middles + 1] - course_cm[middles - 1] - 2 * creep_cm[middles + _LASTING // 2 + 1]
    sudden, lasting = (
        np.linalg.norm(lattice.wrap(each), axis=1) / lattice.scale_cm
        for each in (across_cm, after_cm - before_cm)
    )
    usual = np.median(sliding_window_view(np.pad(sudden, _LASTING, "symmetric"), 2 * _LASTING + 1), axis=1)
    sizes = np.minimum(sudden, lasting) * (sudden >= _STANDS_OUT * usual)
    while sizes.max() >= least:
        best = int(sizes.argmax())
        sizes[np.abs(middles - middles[best]) <= _LASTING // 2] = 0
        yield int(middles[best]), before_cm[best], after_cm[best]


def _placed_jumps(tuning: Tuning, xy_cm: Floats, shown: Ints, course_cm: Floats) -> tuple[list[int], Floats]:
    """The first step after each jump, and the (steps, 2) course. `shown` maps steps to `course_cm`."""
    by_step_cm = course_cm[shown]
    firsts = []
    for middle, before_cm, after_cm in _jump_blocks(course_cm, tuning.lattice, _MIN_JUMP):
        around = np.flatnonzero((np.abs(shown - middle) <= 2) & (tuning.gains > 0))
        before, after = (
            tuning.step_likelihood(nodes_at(xy_cm - each, tuning.lattice))[around]
            for each in (before_cm, after_cm)
        )
        gaps = np.diff(around) - 1
        first = around[1 + (gaps if gaps.any() else np.cumsum(before - after)[:-1]).argmax()]
        by_step_cm[around] = np.where((around < first)[:, None], before_cm, after_cm)
        firsts.append(int(first))
    return sorted(firsts), by_step_cm


def _as_jumps(tuning: Tuning, firsts: list[int], course_cm: Floats) -> Jumps:
    counted = np.flatnonzero(tuning.gains)
    stretches = np.split(counted, np.searchsorted(counted, firsts))
    offsets_cm = np.array([np.median(course_cm[each], axis=0) for each in stretches])
    lengths_s = np.array([tuning.steps.duration_s[each].sum() for each in stretches])
    # Of two nearly equal stretches the earlier counts as the longest, so that a tie is always broken alike.
    longest = np.argmax(lengths_s >= 0.8 * lengths_s.max())
    # A jump during a gap is put in the gap's middle.
    times_s = np.array(
        [tuning.steps.time_s[[before[-1], after[0]]].mean() for before, after in pairwise(stretches)]
    )
    return Jumps(times_s, tuning.lattice.wrap(offsets_cm - offsets_cm[longest]))


def may_jump(steps: Steps, lattice: Lattice) -> bool:
    """A quick and lenient look, which spares most sessions the cost of `find_course`."""
    _, course_cm = _search(_first_tuning(steps, lattice), steps.xy_cm)
    return any(_jump_blocks(course_cm, lattice, _MIN_JUMP / 2))


def find_course(steps: Steps, lattice: Lattice) -> Course:
    """Follow a module through one session. Steps in which its cells have lost their pattern do not count."""

    def searched(tuning: Tuning, displacement: Displacement) -> tuple[Tuning, Ints, Floats]:
        is_shown, course_cm = _search(tuning, displacement.unwarped_cm)
        shown = np.maximum(np.cumsum(is_shown) - 1, 0)
        return tuning.counting(is_shown[steps.block]), shown[steps.block], course_cm

    displacement = Displacement.none(steps, modes_of(steps.occupancy))
    tuning, shown, course_cm = searched(_first_tuning(steps, lattice), displacement)
    for _ in range(_ROUNDS):
        displacement = displacement.restarted(steps.block, course_cm[shown])
        tuning = tuning.refitted(displacement.nodes(tuning), rounds=2)
        tuning, displacement = settled(tuning, displacement, 2)
        tuning = tuning.reweighted(displacement.nodes(tuning), displacement.windows)
        tuning, shown, course_cm = searched(tuning, displacement)
    firsts, by_step_cm = _placed_jumps(tuning, displacement.unwarped_cm, shown, course_cm)
    return Course(
        tuning, displacement.restarted(steps.block, by_step_cm), _as_jumps(tuning, firsts, by_step_cm)
    )


def middle_steps(tuning: Tuning, window: Ints) -> Ints:
    """For each window, the step in the middle of those that count."""
    counted = np.flatnonzero(tuning.gains)
    firsts, ends = (
        np.searchsorted(window[counted], np.arange(window[-1] + 1), side) for side in ("left", "right")
    )
    return counted[np.minimum((firsts + ends) // 2, counted.size - 1)]


def in_windows(course: Course, window: Ints) -> tuple[Tuning, Displacement]:
    """Fit one vector for each window. A jump within a window keeps its size."""
    steps = course.tuning.steps
    jumped_cm = course.jumps.at(steps.time_s)
    lattice = course.tuning.lattice
    # The course and the jumps' offsets may be whole periods apart, by a different amount in each stretch.
    rest_cm = course.displacement.start_cm - jumped_cm
    stretch = course.jumps.stretch_at(steps.time_s)
    middles_cm = np.array(
        [
            np.median(rest_cm[(stretch == each) & (course.tuning.gains > 0)], axis=0)
            for each in range(stretch[-1] + 1)
        ]
    )
    rest_cm += (middles_cm[0] + lattice.wrap(middles_cm - middles_cm[0]) - middles_cm)[stretch]
    start_cm = jumped_cm + rest_cm[middle_steps(course.tuning, window)][window]
    return settled(course.tuning, course.displacement.restarted(window, start_cm), 3)
