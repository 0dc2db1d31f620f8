"""Measure a module's warp, and test it against noise."""

from dataclasses import dataclass, replace

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.population.displacement.course import Course, in_windows, settled
from gridpipe.population.displacement.field import N_LINEAR, Displacement, Equations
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


def _by_cell_cm(tuning: Tuning, displacement: Displacement, found: Equations) -> Floats:
    """(cells, k): how each cell would change the warp's amplitudes."""
    steps, nodes = displacement.steps, displacement.nodes(tuning)
    by_mode = tuning.cell_scores(nodes, displacement.modes.values[steps.bins]).reshape(steps.n_cells, -1)
    return found.mode_change(by_mode, tuning.cell_scores(nodes, displacement.windows))[:, 2 * N_LINEAR :]


def _by_window_cm(scored: Equations, found: Equations) -> Floats:
    """(windows, k): likewise for each window, by the scores of `scored`."""
    scores = scored.mode_scores - np.einsum("wi,wik->wk", scored.shift_scores, found.coupling)
    return (scores @ found.mode_covariance)[:, 2 * N_LINEAR :]


def _noise_share(parts: Floats) -> float:
    """How much of the parts' squared sum their disagreement would give by itself."""
    return float(len(parts) * parts.var(axis=0, ddof=1).sum() / np.sum(parts.sum(axis=0) ** 2))


def measure_warp(course: Course, seed: int) -> Warp:
    """Each cell has lasting quirks, and each window a wander that all cells share. The null has both."""
    tuning, fitted = in_windows(course, course.tuning.steps.block // 2)
    tuning, flat = settled(tuning, fitted.with_modes(fitted.modes.linear), 2)
    flat = flat.with_modes(fitted.modes)
    found = flat.equations(tuning)
    of_cells_cm, of_windows_cm = _by_cell_cm(tuning, flat, found), _by_window_cm(found, found)

    # What the two halves of the cells disagree on in a window is their own noise, which is counted already.
    is_in_half = np.argsort(np.argsort(tuning.weights)) % 2
    of_half_cm = _by_window_cm(flat.equations(replace(tuning, weights=tuning.weights * is_in_half)), found)
    shared = beyond_noise(1 - np.sum((2 * of_half_cm - of_windows_cm) ** 2) / np.sum(of_windows_cm**2))

    amplitudes_cm = fitted.amplitudes_cm[N_LINEAR:]
    noise_share = max(_noise_share(of_cells_cm), _noise_share(of_windows_cm))
    defined = fitted.steps.occupancy.defined
    map_cm = (fitted.modes.values[:, N_LINEAR:] @ amplitudes_cm).reshape(*defined.shape, 2)
    return Warp(
        map_cm=np.where(defined[..., None], map_cm, np.nan),
        field_cm=fitted.field_cm.reshape(map_cm.shape),
        rms_cm=beyond_noise(np.sum(amplitudes_cm**2) * (1 - noise_share)),
        p=agreement_p(of_cells_cm, seed, shared * of_windows_cm),
    )
