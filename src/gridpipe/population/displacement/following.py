"""Follow a module through a session: its place in each window, its wander, its jumps and its warp."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit
from gridpipe.errors import AnalysisError
from gridpipe.population.displacement.course import Course, Jumps, find_course, settled
from gridpipe.population.displacement.field import N_LINEAR, Displacement
from gridpipe.population.displacement.steps import grouping, steps_of
from gridpipe.population.displacement.tuning import Tuning
from gridpipe.space.lattice import Lattice

_SIGN_FLIPS = 999
#: A window whose standard error along some direction exceeds this share of the scale has no displacement.
_MAX_ERROR = 0.1
_MIN_WINDOWS = 3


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Following:
    #: (windows, 2): the start and end of each, on the recording's clock.
    windows_s: Floats
    #: (windows, 2), and (windows,) as a distance. NaN where the spikes say too little.
    displacement_cm: Floats
    error_cm: Floats
    jumps: Jumps
    warp: Warp
    #: (windows, cells, 2): which way each cell pulls each window from a pattern that only ever jumps.
    pulls: Floats

    @property
    def time_s(self) -> Floats:
        return self.windows_s.mean(axis=1)

    @property
    def is_known(self) -> Bools:
        return np.isfinite(self.error_cm)

    def wander(self, chosen: Bools, seed: int) -> tuple[float, float]:
        """In the chosen windows: the SD along one axis beyond noise, in cm, and its p-value."""
        counted = chosen & self.is_known
        if counted.sum() < _MIN_WINDOWS:
            return math.nan, math.nan
        stretch = self.jumps.stretch_at(self.time_s)[counted]
        parts_cm = np.split(self.displacement_cm[counted], np.flatnonzero(np.diff(stretch)) + 1)
        squares_cm2 = sum(np.sum((each - each.mean(axis=0)) ** 2) for each in parts_cm)
        pulls = self.pulls[counted] - self.pulls[counted].mean(axis=0)
        variance_cm2 = squares_cm2 / max(counted.sum() - len(parts_cm), 1) - np.mean(
            self.error_cm[counted] ** 2
        )
        return beyond_noise(variance_cm2 / 2), _agreement_p(pulls.swapaxes(0, 1), seed)

    def moved_cm2(self, earlier: Ints, later: Ints) -> Floats:
        """The squared distance between pairs of windows, less the part that noise gives."""
        squares_cm2 = np.sum((self.displacement_cm[later] - self.displacement_cm[earlier]) ** 2, axis=1)
        return squares_cm2 - self.error_cm[later] ** 2 - self.error_cm[earlier] ** 2


def beyond_noise(square: float) -> float:
    """The root of a mean square from which noise has been taken, so that it may be negative."""
    return float(np.sqrt(np.maximum(square, 0)))


def _agreement_p(parts: Floats, seed: int) -> float:
    """Whether independent witnesses, along the first axis, agree more than they do with random signs."""
    flat = parts.reshape(len(parts), -1)
    products = flat @ flat.T
    signs = generator(seed, "signs").choice([-1.0, 1.0], (_SIGN_FLIPS, len(flat)))
    return p_value(products.sum(), np.sum(signs @ products * signs, axis=1))


def _cut(span_s: tuple[float, float], cuts_s: Sequence[float], window_s: float) -> Floats:
    """The edges of windows that are equally long between any two cuts."""
    marks_s = np.unique(np.clip([*span_s, *cuts_s], *span_s))
    between = (
        np.linspace(*each, math.ceil(np.ptp(each) / window_s - 1e-9), endpoint=False)
        for each in pairwise(marks_s)
    )
    return np.concatenate([*between, span_s[1:]])


def _in_windows(course: Course, window: Ints) -> tuple[Tuning, Displacement]:
    """Fit one vector for each window. A jump within a window keeps its size."""
    steps = course.tuning.steps
    jumped_cm = course.jumps.at(steps.time_s)
    lattice = course.tuning.lattice
    # The course and the jumps' offsets may be whole periods apart, by a different amount in each stretch.
    rest_cm = course.displacement.start_cm - jumped_cm
    stretch = course.jumps.stretch_at(steps.time_s)
    middles_cm = np.array([np.median(rest_cm[stretch == each], axis=0) for each in range(stretch[-1] + 1)])
    rest_cm += (middles_cm[0] + lattice.wrap(middles_cm - middles_cm[0]) - middles_cm)[stretch]
    lengths = np.bincount(window)
    start_cm = jumped_cm + rest_cm[np.cumsum(lengths) - 1 - lengths // 2][window]
    return settled(course.tuning, course.displacement.restarted(window, start_cm), 3)


def _mode_changes_cm(tuning: Tuning, displacement: Displacement) -> tuple[Floats, Floats]:
    """How each cell, and each window, would change the warp's amplitudes: (cells, k) and (windows, k)."""
    steps, nodes, found = displacement.steps, displacement.nodes(tuning), displacement.equations(tuning)
    by_mode = tuning.cell_scores(nodes, displacement.modes.values[steps.bins]).reshape(steps.n_cells, -1)
    of_cells = found.mode_change(by_mode, tuning.cell_scores(nodes, displacement.windows))
    of_windows = (
        found.mode_scores - np.einsum("wi,wik->wk", found.shift_scores, found.coupling)
    ) @ found.mode_covariance
    return of_cells[:, 2 * N_LINEAR :], of_windows[:, 2 * N_LINEAR :]


def _warp(tuning: Tuning, fitted: Displacement, seed: int) -> Warp:
    """A warp must recur in different cells, and at different times. Either alone can be noise or wander."""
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
        p=max(_agreement_p(each, seed) for each in witnesses),
    )


def _pulls(tuning: Tuning, fitted: Displacement, jumps: Jumps) -> Floats:
    """(cells, windows, 2): which way each cell pulls each window from a pattern that only ever jumps."""
    time_s = fitted.steps.time_s
    stretch = jumps.stretch_at(time_s)
    means_cm = grouping(stretch, len(jumps) + 1).T @ fitted.in_time_cm / np.bincount(stretch)[:, None]
    tuning, still = settled(tuning, fitted.restarted(stretch, means_cm[stretch]), 2)
    return tuning.cell_scores(still.nodes(tuning), fitted.windows)


def _errors_cm(tuning: Tuning, fitted: Displacement) -> Floats:
    """(windows,): from how much the cells disagree. It is NaN where the spikes say too little."""
    nodes, covariance = fitted.nodes(tuning), fitted.equations(tuning).shift_covariance
    residuals_cm = (covariance @ tuning.cell_scores(nodes, fitted.windows)[..., None])[..., 0]
    # A cell that has most of the say in a window is fitted closely there, so its residual counts for more.
    shares = np.einsum("wij,cwji->cw", covariance, tuning.cell_information(nodes, fitted.windows)) / 2
    variances_cm2 = np.sum(np.sum(residuals_cm**2, axis=2) / (1 - np.minimum(shares, 0.9)), axis=0)
    is_known = np.linalg.eigvalsh(covariance)[:, -1] <= (_MAX_ERROR * tuning.lattice.scale_cm) ** 2
    if not is_known.any():
        raise AnalysisError("the cells fire too little to place the module in any window")
    return np.where(is_known, np.sqrt(variances_cm2), np.nan)


def _places_cm(fitted: Displacement, jumps: Jumps, time_s: Floats) -> Floats:
    """(windows, 2): the displacement at the windows' middles, with any zero."""
    between_jumps_cm = fitted.in_time_cm - jumps.at(fitted.steps.time_s)
    return jumps.at(time_s) + between_jumps_cm[np.searchsorted(fitted.window, np.arange(len(time_s)))]


def follow(
    session: Session,
    units: Sequence[Unit],
    lattice: Lattice,
    *,
    window_s: float = 20.0,
    cuts_s: Sequence[float] = (),
    seed: int = 0,
) -> Following:
    """The units must be distinct cells of one module. No window spans one of the times `cuts_s`."""
    steps = steps_of(session, units)
    course = find_course(steps, lattice)
    edges_s = _cut((steps.time_s[0], steps.time_s[-1]), cuts_s, window_s)
    windows_s = np.column_stack([edges_s[:-1], edges_s[1:]])
    filled, window = np.unique(np.searchsorted(edges_s[1:-1], steps.time_s, "right"), return_inverse=True)
    tuning, fitted = _in_windows(course, window)

    error_cm = _errors_cm(tuning, fitted)
    is_known = np.isfinite(error_cm)
    time_s = windows_s.mean(axis=1)[filled]
    places_cm = _places_cm(fitted, course.jumps, time_s)
    zero_cm = np.median((places_cm - course.jumps.at(time_s))[is_known], axis=0)

    def in_all_windows(values: Floats) -> Floats:
        every = np.full((len(windows_s), *values.shape[1:]), np.nan)
        every[filled[is_known]] = values[is_known]
        return every

    return Following(
        windows_s=windows_s,
        displacement_cm=in_all_windows(places_cm - zero_cm),
        error_cm=in_all_windows(error_cm),
        jumps=course.jumps,
        warp=_warp(tuning, fitted, seed),
        pulls=in_all_windows(_pulls(tuning, fitted, course.jumps).swapaxes(0, 1)),
    )
