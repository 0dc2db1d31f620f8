"""The standard scores of single cells: information, fields, borders, head direction and speed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, gaussian_smooth, require_count, require_range
from gridpipe._numerics.montecarlo import p_value, scores_until_stop
from gridpipe.cells import _screening_kernels as kernels
from gridpipe.cells._map_scores import (
    adaptive_rate_map,
    adaptive_rates_hz,
    coherence,
    flat_information,
    information_bits_spike,
    sparsity,
)
from gridpipe.cells.grid_score import ShiftScorer
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.stability import Stability
from gridpipe.errors import AnalysisError, InputError
from gridpipe.space.arena import Arena
from gridpipe.space.ticks import TICK_S

__all__ = ["Screener", "Screening", "adaptive_rate_map", "coherence", "information_bits_spike", "sparsity"]

_DIRECTION_BINS = 60
_TURNS = np.exp(2j * np.pi * (np.arange(_DIRECTION_BINS) + 0.5) / _DIRECTION_BINS)
_SPEED_STEP_TICKS, _SPEED_SMOOTHING_S = 10, 0.25
#: A batch of maps fits the processor's cache, and fills whole vectors.
_BATCH_BINS, _SHIFTS_AT_ONCE = 60_000, 16


def _walls(occupancy: Occupancy, arena: Arena) -> tuple[Ints, Floats]:
    """The defined bins along each wall, and each bin's distance to the walls over the largest distance."""
    import shapely

    xy_cm = occupancy.centres_cm.reshape(-1, 2)
    distances_cm = shapely.distance(shapely.LinearRing(arena.outline_cm), shapely.points(xy_cm))
    n = len(arena.outline_cm)
    walls = []
    # A circle has no corners, so any quarter of it counts as a wall.
    length, step = (n // 4, n // 32) if arena.shape == "circle" else (1, 1)
    near = np.flatnonzero(occupancy.defined.ravel() & (distances_cm <= 4 * occupancy.bin_cm))
    for first in range(0, n if near.size else 0, step):
        wall = shapely.LineString(arena.outline_cm[np.arange(first, first + length + 1) % n])
        count = max(1, round(wall.length / occupancy.bin_cm))
        along = shapely.line_interpolate_point(wall, (np.arange(count) + 0.5) / count, normalized=True)
        along_cm = shapely.get_coordinates(along)
        gaps_cm = np.linalg.norm(along_cm[:, None] - xy_cm[near], axis=2)
        reached = gaps_cm.min(axis=1) <= 4 * occupancy.bin_cm
        # Any field could cover a stub of wall, or one that the animal hardly reached.
        if reached.mean() >= 0.5 and wall.length >= 0.25 * arena.size_cm.min():
            walls.append(near[gaps_cm.argmin(axis=1)[reached]])
    padded = np.full((len(walls), max(map(len, walls), default=0)), -1)
    for row, bins in zip(padded, walls, strict=True):
        row[: bins.size] = bins
    return padded, distances_cm / (distances_cm[occupancy.inside.ravel()].max() + occupancy.bin_cm / 2)


def _direction_bins(occupancy: Occupancy) -> Ints:
    """The head direction's bin at each tick. Ticks without one get the bin after the last."""
    clock = occupancy.binning.ticks
    direction_deg = np.where(clock.kept, occupancy.trajectory.direction_deg[clock.sample], np.nan)
    bins = direction_deg * _DIRECTION_BINS // 360 % _DIRECTION_BINS
    return np.nan_to_num(bins, nan=_DIRECTION_BINS).astype(np.uint16)


def _speed_steps(occupancy: Occupancy) -> tuple[Floats, Floats]:
    """The speed at each step, with mean 0 and norm 1, and 1 or 0 for whether the step counts."""
    clock = occupancy.binning.ticks
    middles = np.arange(0, clock.size, _SPEED_STEP_TICKS) + _SPEED_STEP_TICKS // 2
    steps = np.minimum(middles, clock.size - 1)
    speed_cm_s = occupancy.trajectory.speed_cm_s[clock.sample[steps]]
    moving = clock.kept[steps].astype(float)
    mean_cm_s = speed_cm_s @ moving / max(moving.sum(), 1)
    centred = (speed_cm_s - mean_cm_s) * moving
    return centred / (np.linalg.norm(centred) or np.nan), moving


def _mean_vectors(curves_hz: Floats) -> np.ndarray:
    totals_hz = curves_hz.sum(axis=1)
    return curves_hz @ _TURNS * (1 / np.where(totals_hz > 0, totals_hz, np.nan))


@dataclass(frozen=True, eq=False)
class Screening:
    """The standard scores of one unit.

    Attributes
    ----------
    scores : dict of str to float
        The scores and p-values, under the names of the cell table's columns. NaN where a score cannot be
        had.
    reasons : list of str
        Why scores are missing.
    fields : ndarray, shape (fields, 4)
        For each field, its centre's x and y in cm, its area in cm² and its peak in Hz.
    direction_hz : ndarray, shape (60,)
        The rate in Hz at head directions of 3, 9, ... 357 degrees. All NaN unless every one occurs.
    """

    scores: dict[str, float]
    reasons: list[str]
    fields: Floats
    direction_hz: Floats


class Screener:
    """Scores the units of one session for information, fields, borders, head direction and speed.

    Building it does the work that all units share. Calls are thread-safe.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each.
    arena : Arena
        The arena, whose walls the border score uses.
    shuffles : int, default 200
        The number of circular time shifts; 0 for no test.
    min_shift_s : float, default 20.0
        The least shift either way, in seconds. A session tracked for less than three times this gets no
        shuffles, and p-values of NaN.
    smoothing : {"gaussian", "adaptive"}, default "gaussian"
        Whether maps are smoothed as by `Occupancy.rate_map` or by `adaptive_rate_map`.
    adaptive_alpha : float, default 200.0
        The `alpha` of adaptive smoothing.
    field_threshold : float, default 0.3
        A field's bins lie above this share of the peak rate, from 0 to 1.
    min_field_cm2 : float, default 200.0
        The least area of a field, in cm².
    stop_after : int, default 0
        Stop a test when this many shifts score as high as the data; p is then this number over the shifts
        drawn (Besag and Clifford 1991). 0 never stops.
    seed : int, default 0
        Seeds the random draws; at least 0.

    Raises
    ------
    InputError
        If `smoothing` is unknown, `field_threshold` is out of range, or `shuffles`, `min_shift_s`,
        `stop_after` or `seed` is negative.
    """

    def __init__(
        self,
        occupancy: Occupancy,
        arena: Arena,
        *,
        shuffles: int = 200,
        min_shift_s: float = 20.0,
        smoothing: str = "gaussian",
        adaptive_alpha: float = 200.0,
        field_threshold: float = 0.3,
        min_field_cm2: float = 200.0,
        stop_after: int = 0,
        seed: int = 0,
    ) -> None:
        if smoothing not in ("gaussian", "adaptive"):
            raise InputError(f"smoothing must be gaussian or adaptive; got {smoothing!r}.")
        require_range("field_threshold", field_threshold, 0, 1)
        require_count("stop_after", stop_after, 0)
        self._occupancy = occupancy
        self._stop_after = stop_after
        self._time_s = occupancy.time_s * occupancy.defined
        self._time_shares = self._time_s.ravel() / self._time_s.sum()
        self._centres_cm = occupancy.centres_cm.reshape(-1, 2)
        self._alpha = adaptive_alpha if smoothing == "adaptive" else None
        self._field_rule = (float(field_threshold), min_field_cm2 / occupancy.bin_cm**2)
        clock = occupancy.binning.ticks
        self._shifts = clock.shifts(shuffles, min_shift_s, seed, as_drawn=stop_after > 0)
        self._is_too_short = shuffles > 0 and self._shifts.size == 1
        self._shifter = ShiftScorer(occupancy, shuffles=0)
        self._walls = _walls(occupancy, arena)
        self._stability = Stability(occupancy)

        self._direction_bins = _direction_bins(occupancy)
        self._direction_s = np.bincount(self._direction_bins, minlength=_DIRECTION_BINS + 1)[:-1] * TICK_S
        self._speed, self._moving = _speed_steps(occupancy)
        sd_steps = _SPEED_SMOOTHING_S / (_SPEED_STEP_TICKS * TICK_S)
        reach = int(4 * sd_steps + 0.5)
        self._speed_window = gaussian_smooth(np.arange(-reach, reach + 1) == 0, sd_steps)

    def _rates(self, ticks: Ints, shifts: Ints) -> Floats:
        """Maps with 0 in undefined bins."""
        binning = self._occupancy.binning
        flat = kernels.shifted_counts(binning.tick_bins, ticks, shifts, binning.time_s.size)
        counts = flat.reshape(-1, *binning.time_s.shape)
        if self._alpha:
            return adaptive_rates_hz(self._occupancy, counts, self._alpha)
        return binning.smooth(counts) * binning.inverse_time_hz

    def _information(self, rates: Floats) -> Floats:
        return flat_information(rates.reshape(len(rates), -1), self._time_shares)

    def _border(self, rates: Floats) -> Floats:
        return kernels.border_scores(rates, *self._field_rule, *self._walls)

    def _p_values(
        self, shifted: Callable[[Ints], Floats], *measures: Callable[[Floats], Floats]
    ) -> list[float]:
        """Test measures of what `shifted` makes of some shifts. Each stops by itself."""
        at_once = _SHIFTS_AT_ONCE * (1 + _BATCH_BINS // (_SHIFTS_AT_ONCE * self._time_s.size))
        found = scores_until_stop(
            lambda batch: shifted(self._shifts[batch]), measures, self._shifts.size, self._stop_after, at_once
        )
        return [p_value(scores[0], scores[1:], self._stop_after) for scores in found]

    def _map_p_values(self, ticks: Ints) -> list[float]:
        """The data take the same route as their shuffles, which for Gaussian maps is in single precision."""
        rates = self._rates if self._alpha else self._shifter.rate_maps
        return self._p_values(partial(rates, ticks), self._information, self._border)

    def _fields(self, rate_hz: Floats) -> Floats:
        labels = kernels.label_fields(rate_hz, *self._field_rule)
        flat_hz = rate_hz.ravel()
        peaks_hz = np.zeros(labels.max() + 1)
        np.maximum.at(peaks_hz, labels, flat_hz)
        totals_hz = np.bincount(labels, flat_hz)[1:]
        x_cm, y_cm = (np.bincount(labels, flat_hz * each)[1:] / totals_hz for each in self._centres_cm.T)
        areas_cm2 = np.bincount(labels)[1:] * self._occupancy.bin_cm**2
        return np.column_stack([x_cm, y_cm, areas_cm2, peaks_hz[1:]])

    def _direction(self, ticks: Ints) -> tuple[Floats, complex, float]:
        """The tuning curve, its mean vector and the p-value of the vector's length."""
        if not self._direction_s.all():
            return np.full(_DIRECTION_BINS, np.nan), np.nan + 0j, np.nan

        def curves_hz(shifts: Ints) -> Floats:
            counts = kernels.shifted_counts(self._direction_bins, ticks, shifts, _DIRECTION_BINS)
            return counts / self._direction_s

        own_hz = curves_hz(self._shifts[:1])
        (p,) = self._p_values(curves_hz, lambda curves: np.abs(_mean_vectors(curves)))
        return own_hz[0], _mean_vectors(own_hz)[0], p

    def _speed_score(self, ticks: Ints) -> tuple[float, float]:
        """The score and its two-sided p-value."""
        twice = kernels.centred_rate_twice(ticks // _SPEED_STEP_TICKS, self._speed.size, self._speed_window)

        def correlations(shifts: Ints) -> Floats:
            return kernels.shifted_correlations(twice, self._speed, self._moving, shifts // _SPEED_STEP_TICKS)

        return correlations(self._shifts[:1])[0], self._p_values(correlations, np.abs)[0]

    def _reasons(self, n_fields: int, stability: float) -> list[str]:
        reasons = []
        if self._is_too_short:
            reasons.append("too short for shifts, so no p-values")
        if not n_fields:
            reasons.append("no field, so no border score")
        if not len(self._walls[0]):
            reasons.append("the animal reached no wall")
        if not self._direction_s.any():
            reasons.append("no head direction was recorded")
        elif not self._direction_s.all():
            reasons.append("some head directions never occur")
        if np.isnan(stability):
            reasons.append("silent in one half")
        return reasons

    def __call__(self, spike_times_s: ArrayLike) -> Screening:
        """Score and test one unit.

        Parameters
        ----------
        spike_times_s : array_like, shape (n,)
            One unit's spike times in seconds, in any order. Those in untracked time are left out.

        Returns
        -------
        Screening
            Its scores, fields and head-direction tuning.

        Raises
        ------
        AnalysisError
            If no spike falls in the time that counts.
        """
        occupancy = self._occupancy
        ticks = occupancy.binning.ticks.of(spike_times_s)
        counts = occupancy.binning.histogram(occupancy.binning.tick_bins[ticks])
        if not counts.any():
            raise AnalysisError("no spikes")
        time_s = self._time_s
        rate_hz = self._rates(ticks, self._shifts[:1])[0]
        mean_hz = counts.sum() / occupancy.time_s.sum()
        fields = self._fields(rate_hz)
        stability = self._stability(ticks)
        bits_spike = self._information(rate_hz[None])[0]
        information_p, border_p = self._map_p_values(ticks)
        speed_score, speed_p = self._speed_score(ticks)
        direction_hz, vector, direction_p = self._direction(ticks)
        scores = {
            "mean_rate_hz": mean_hz,
            "peak_rate_hz": rate_hz.max(),
            "information_bits_spike": bits_spike,
            "information_bits_s": bits_spike * mean_hz,
            "sparsity": sparsity(rate_hz, time_s),
            "coherence": coherence(counts / np.where(time_s > 0, time_s, np.nan)),
            "stability": stability,
            "n_fields": len(fields),
            "field_size_cm2": np.median(fields[:, 2]) if len(fields) else np.nan,
            "border_score": self._border(rate_hz[None])[0],
            "direction_length": abs(vector),
            "preferred_direction_deg": np.degrees(np.angle(vector)) % 360,
            "speed_score": speed_score,
            "information_p": information_p,
            "border_p": border_p,
            "direction_p": direction_p,
            "speed_p": speed_p,
        }
        plain = {name: float(value) for name, value in scores.items()}
        return Screening(plain, self._reasons(len(fields), stability), fields, direction_hz)
