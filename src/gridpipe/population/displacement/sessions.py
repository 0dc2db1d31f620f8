"""Follow a module through each of its sessions, and sum that up for labelled epochs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import AnalysisError
from gridpipe.population.displacement.course import find_course
from gridpipe.population.displacement.following import Following, follow
from gridpipe.population.displacement.noise import beyond_noise
from gridpipe.population.displacement.steadied import as_recorded
from gridpipe.population.displacement.steps import steps_of
from gridpipe.population.displacement.warp import Warp, measure_warp
from gridpipe.population.members import Member
from gridpipe.space.lattice import Lattice

#: The means of two neighbouring windows differ by this share of what diffusion gives between their middles.
_AVERAGING = 2 / 3


@dataclass(frozen=True, kw_only=True)
class Drift:
    """How a module moved in some part of a session. What noise would give has been taken off."""

    n_windows: int
    n_jumps: int
    wander_cm: float
    wander_p: float
    drift_cm: float
    diffusion_cm2_s: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FollowedSession:
    following: Following
    warp: Warp
    #: By the epochs' label. That of the whole session is empty.
    drifts: dict[str, Drift]


def _mean(values: Floats) -> float:
    return float(values.mean()) if values.size else math.nan


def drift_in(found: Following, intervals_s: Floats, seed: int) -> Drift:
    """Sum up the windows in (n, 2) epochs. No window may span the start or the end of one."""
    known = np.flatnonzero(found.is_known)
    time_s = found.time_s
    by_epoch = [known[(time_s[known] >= start_s) & (time_s[known] < end_s)] for start_s, end_s in intervals_s]
    chosen = np.isin(np.arange(len(time_s)), np.concatenate(by_epoch))
    ends = np.reshape([(each[0], each[-1]) for each in by_epoch if each.size > 1], (-1, 2)).astype(int)

    earlier = np.concatenate([each[:-1][np.diff(each) == 1] for each in by_epoch])
    earlier = earlier[found.stretch[earlier] == found.stretch[earlier + 1]]
    step_cm2 = _mean(found.moved_cm2(earlier, earlier + 1))

    jumps_s = found.jumps.times_s[:, None]
    wander_cm, wander_p = found.wander(chosen, seed)
    return Drift(
        n_windows=int(chosen.sum()),
        n_jumps=int(np.any((jumps_s >= intervals_s[:, 0]) & (jumps_s < intervals_s[:, 1]), axis=1).sum()),
        wander_cm=wander_cm,
        wander_p=wander_p,
        drift_cm=beyond_noise(_mean(found.moved_cm2(*ends.T))),
        diffusion_cm2_s=float(np.maximum(step_cm2, 0)) / (_AVERAGING * _mean(np.diff(time_s)[earlier])),
    )


def follow_cells(
    cells: Sequence[Member],
    lattice: Lattice,
    epochs: Mapping[str, Sequence[tuple[float, float]]],
    window_s: float,
    seed: int,
) -> FollowedSession:
    """The cells must be distinct, as the parts of a split cell share noise that would pass for movement."""
    course = find_course(steps_of(as_recorded(cells[0].session), [cell.unit for cell in cells]), lattice)
    whole = follow(course, window_s)
    if not whole.is_known.any():
        raise AnalysisError("the cells fire too little to place the module in any window")
    drifts = {"": drift_in(whole, np.array([(-math.inf, math.inf)]), seed)}
    if epochs:
        # Epochs get windows of their own, so that they change no number of the whole session.
        cut = follow(course, window_s, np.concatenate(list(epochs.values())).ravel().tolist())
        drifts |= {label: drift_in(cut, np.array(each), seed) for label, each in epochs.items()}
    return FollowedSession(following=whole, warp=measure_warp(course, seed), drifts=drifts)
