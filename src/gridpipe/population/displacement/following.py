"""Follow a module through a session: its place in each window, its wander, its jumps and its warp."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.population.displacement.course import Course, Jumps, in_windows, middle_steps, settled
from gridpipe.population.displacement.field import Displacement
from gridpipe.population.displacement.noise import agreement_p, beyond_noise
from gridpipe.population.displacement.steps import grouping
from gridpipe.population.displacement.tuning import Tuning

#: A window whose standard error along some direction exceeds this share of the scale has no displacement.
_MAX_ERROR = 0.1
#: Nor has one with less movement in which the cells show their pattern.
_MIN_SHOWN_S = 3.0
_MIN_WINDOWS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Following:
    #: (windows, 2): the start and end of each, on the recording's clock.
    windows_s: Floats
    #: (windows, 2), and (windows,) as a distance. NaN where the spikes say too little.
    displacement_cm: Floats
    error_cm: Floats
    jumps: Jumps
    #: (windows,): the number of jumps before each.
    stretch: Ints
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
        stretch = self.stretch[counted]
        parts_cm = np.split(self.displacement_cm[counted], np.flatnonzero(np.diff(stretch)) + 1)
        squares_cm2 = sum(np.sum((each - each.mean(axis=0)) ** 2) for each in parts_cm)
        pulls = self.pulls[counted] - self.pulls[counted].mean(axis=0)
        variance_cm2 = squares_cm2 / max(counted.sum() - len(parts_cm), 1) - np.mean(
            self.error_cm[counted] ** 2
        )
        return beyond_noise(variance_cm2 / 2), agreement_p(pulls.swapaxes(0, 1), seed)

    def moved_cm2(self, earlier: Ints, later: Ints) -> Floats:
        """The squared distance between pairs of windows, less the part that noise gives."""
        squares_cm2 = np.sum((self.displacement_cm[later] - self.displacement_cm[earlier]) ** 2, axis=1)
        return squares_cm2 - self.error_cm[later] ** 2 - self.error_cm[earlier] ** 2


def _cut(span_s: tuple[float, float], cuts_s: Sequence[float], window_s: float) -> Floats:
    """The edges of windows that are equally long between any two cuts."""
    marks_s = np.unique(np.clip([*span_s, *cuts_s], *span_s))
    between = (
        np.linspace(*each, math.ceil(np.ptp(each) / window_s - 1e-9), endpoint=False)
        for each in pairwise(marks_s)
    )
    return np.concatenate([*between, span_s[1:]])


def _pulls(tuning: Tuning, fitted: Displacement, jumps: Jumps) -> Floats:
    """(cells, windows, 2): which way each cell pulls each window from a pattern that only ever jumps."""
    time_s = fitted.steps.time_s
    stretch = jumps.stretch_at(time_s)
    counted = grouping(stretch, len(jumps) + 1).T * (tuning.gains > 0)
    means_cm = counted @ fitted.in_time_cm / counted.sum(axis=1)[:, None]
    tuning, still = settled(tuning, fitted.restarted(stretch, means_cm[stretch]), 2)
    return tuning.cell_scores(still.nodes(tuning), fitted.windows)


def _errors_cm(tuning: Tuning, fitted: Displacement) -> Floats:
    """(windows,): from how much the cells disagree. It is NaN where the spikes say too little."""
    nodes, covariance = fitted.nodes(tuning), fitted.equations(tuning).shift_covariance
    residuals_cm = (covariance @ tuning.cell_scores(nodes, fitted.windows)[..., None])[..., 0]
    # A cell that has most of the say in a window is fitted closely there, so its residual counts for more.
    shares = np.einsum("wij,cwji->cw", covariance, tuning.cell_information(nodes, fitted.windows)) / 2
    variances_cm2 = np.sum(np.sum(residuals_cm**2, axis=2) / (1 - np.minimum(shares, 0.9)), axis=0)
    # With few spikes the cells may agree by luck, so the error is at least what their usual noise gives.
    variances_cm2 = np.maximum(variances_cm2, np.einsum("wii->w", covariance))
    shown_s = np.bincount(fitted.window, fitted.steps.duration_s * (tuning.gains > 0))
    is_precise = np.linalg.eigvalsh(covariance)[:, -1] <= (_MAX_ERROR * tuning.lattice.scale_cm) ** 2
    is_known = is_precise & (shown_s >= _MIN_SHOWN_S)
    return np.where(is_known, np.sqrt(variances_cm2), np.nan)


def follow(course: Course, window_s: float = 20.0, cuts_s: Sequence[float] = ()) -> Following:
    """Measure a course in windows, none of which spans one of the times `cuts_s`."""
    steps, jumps = course.tuning.steps, course.jumps
    edges_s = _cut((steps.time_s[0], steps.time_s[-1]), cuts_s, window_s)
    filled, window = np.unique(np.searchsorted(edges_s[1:-1], steps.time_s, "right"), return_inverse=True)
    tuning, fitted = in_windows(course, window)
    error_cm = _errors_cm(tuning, fitted)
    is_known = np.isfinite(error_cm)

    middles = middle_steps(tuning, window)
    stretch = jumps.stretch_at(steps.time_s[middles])
    places_cm = fitted.in_time_cm[middles]
    if is_known.any():
        places_cm -= np.median((places_cm - jumps.offsets_cm[stretch])[is_known], axis=0)

    def in_all_windows(values: Floats) -> Floats:
        every = np.full((len(edges_s) - 1, *values.shape[1:]), np.nan)
        every[filled[is_known]] = values[is_known]
        return every

    return Following(
        windows_s=np.column_stack([edges_s[:-1], edges_s[1:]]),
        displacement_cm=in_all_windows(places_cm),
        error_cm=in_all_windows(error_cm),
        jumps=jumps,
        stretch=in_all_windows(stretch),
        pulls=in_all_windows(_pulls(tuning, fitted, jumps).swapaxes(0, 1)),
    )
