"""Follow a module through each of its sessions, and sum that up for labelled epochs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.outcome import Outcome, outcome_of
from gridpipe.population.displacement.following import Following, beyond_noise, follow
from gridpipe.population.displacement.steadied import as_recorded
from gridpipe.population.members import Module, by_session, one_unit_a_cell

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
    n_cells: int
    following: Outcome[Following]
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
    stretch = found.jumps.stretch_at(time_s)
    earlier = earlier[stretch[earlier] == stretch[earlier + 1]]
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


def follow_in(
    module: Module,
    session: str,
    epochs: Mapping[str, Sequence[tuple[float, float]]],
    window_s: float,
    seed: int,
) -> FollowedSession:
    """Each cell counts once, as the parts of a split cell share noise that would pass for movement."""
    cells = one_unit_a_cell(by_session(module.units)[session])
    following = outcome_of(
        follow,
        as_recorded(cells[0].session),
        [cell.unit for cell in cells],
        module.lattice,
        window_s=window_s,
        cuts_s=[edge_s for intervals_s in epochs.values() for each in intervals_s for edge_s in each],
        seed=seed,
    )
    drifts = {}
    if found := following.value:
        labelled = {"": [(-math.inf, math.inf)], **epochs}
        drifts = {label: drift_in(found, np.array(each), seed) for label, each in labelled.items()}
    return FollowedSession(n_cells=len(cells), following=following, drifts=drifts)
