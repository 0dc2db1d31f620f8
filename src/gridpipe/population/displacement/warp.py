"""Measure a module's warp, and test it against noise."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.population.displacement.course import Course, in_windows, settled
from gridpipe.population.displacement.field import N_LINEAR, Displacement
from gridpipe.population.displacement.noise import agreement_p, beyond_noise
from gridpipe.population.displacement.tuning import Tuning


@dataclass(frozen=True, eq=False, kw_only=True)
class Warp:
    """A module's displacement over the arena, beyond any change of its lattice."""

    #: (ny, nx, 2), on the bins of the rate maps, and NaN where those are.
    map_cm: Floats
    #: The same in every bin, with the correction of the lattice that was fitted together with it.
    field_cm: Floats
    #: The root mean square of its length over the arena, less the part that noise gives.
    rms_cm: float
    p: float


def _mode_changes_cm(tuning: Tuning, displacement: Displacement) -> tuple[Floats, Floats]:
    """How each cell, and each window, would change the warp's amplitudes: (cells, k) and (windows, k)."""
    steps, nodes, found = displacement.steps, displacement.nodes(tuning), displacement.equations(tuning)
    by_mode = tuning.cell_scores(nodes, displacement.modes.values[steps.bins]).reshape(steps.n_cells, -1)
    of_cells = found.mode_change(by_mode, tuning.cell_scores(nodes, displacement.windows))
    of_windows = (
        found.mode_scores - np.einsum("wi,wik->wk", found.shift_scores, found.coupling)
    ) @ found.mode_covariance
    return of_cells[:, 2 * N_LINEAR :], of_windows[:, 2 * N_LINEAR :]


def measure_warp(course: Course, seed: int) -> Warp:
    """A warp must recur in different cells, and at different times. Either alone can be noise or wander."""
    tuning, fitted = in_windows(course, course.tuning.steps.block // 2)
    flat_tuning, flat = settled(tuning, fitted.with_modes(fitted.modes.linear), 2)
    witnesses = _mode_changes_cm(flat_tuning, flat.with_modes(fitted.modes))
    noise_share = max(
        len(each) * each.var(axis=0, ddof=1).sum() / np.sum(each.sum(axis=0) ** 2) for each in witnesses
    )
    amplitudes_cm = fitted.amplitudes_cm[N_LINEAR:]
    defined = fitted.steps.occupancy.defined
    map_cm = (fitted.modes.values[:, N_LINEAR:] @ amplitudes_cm).reshape(*defined.shape, 2)
    return Warp(
        map_cm=np.where(defined[..., None], map_cm, np.nan),
        field_cm=fitted.field_cm.reshape(map_cm.shape),
        rms_cm=beyond_noise(np.sum(amplitudes_cm**2) * (1 - noise_share)),
        p=max(agreement_p(each, seed) for each in witnesses),
    )
