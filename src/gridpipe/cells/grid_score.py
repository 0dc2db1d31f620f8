"""The expanding-circle gridness score, and its test against circular time shifts."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, require_count
from gridpipe._numerics.jit import lane_kernel
from gridpipe._numerics.montecarlo import p_value, scores_until_stop
from gridpipe.cells._shuffle_kernel import Work, make_work, moved_ring_sums, ring_sums, smoothed_counts
from gridpipe.cells._shuffle_tables import make_tables
from gridpipe.cells.correlograms import MIN_OVERLAP_BINS, VARIANCE_FLOOR
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import InputError

__all__ = ["GridnessResult", "GridnessTest", "gridness"]

#: The largest radius, as a share of the map's shorter side.
_MAX_RADIUS = 0.9
#: The central peak ends where the ring mean falls below this, or starts to rise.
_CENTRAL_PEAK_R = 0.2
_MIN_RADIUS_BINS = 3
_SHIFTS_PER_CALL = 4096


@dataclass(frozen=True, eq=False)
class _Rings:
    """Sample points on rings of radius 1, 2, ... bins, in the upper half of an autocorrelogram.

    Points come in groups of six, 30 degrees apart, so that a rotation permutes each group. The other
    half is the same by symmetry, which also makes r120 equal r60, and r150 equal r30.
    """

    starts: Ints
    #: (groups, 6): the flat index of the lower left of the four lags around each point.
    rows: Ints
    #: (groups, 6, 4): their bilinear weights.
    weights: Floats
    #: The area that one point of each ring stands for.
    areas: Floats

    @classmethod
    def within(cls, defined: Bools) -> "_Rings":
        """Place points among the lags dy = 0..L, dx = -L..L, and drop groups that touch undefined ones."""
        max_lag = len(defined) - 1
        radii = np.arange(1, max_lag)
        groups = np.ceil(np.pi * radii / 6).astype(int)
        ring = np.repeat(np.arange(radii.size), groups)
        offsets = (np.arange(ring.size) - (np.cumsum(groups) - groups)[ring] + 0.5) / groups[ring]
        points = radii[ring, None] * np.exp(1j * np.pi / 6 * (offsets[:, None] + np.arange(6)))
        ix, fx = np.divmod(points.real + max_lag, 1)
        iy, fy = np.divmod(points.imag, 1)
        rows = (iy * defined.shape[1] + ix).astype(np.intp)
        weights = np.stack([(1 - fx) * (1 - fy), fx * (1 - fy), (1 - fx) * fy, fx * fy], axis=-1)
        usable = defined.ravel()[_around(rows, defined.shape[1])].all(axis=(1, 2))
        starts = np.searchsorted(ring[usable], np.arange(radii.size + 1))
        return cls(starts, rows[usable], weights[usable], radii / groups)

    def scores(self, sums: Floats) -> Floats:
        scores = np.full(len(sums) * sums.shape[3], np.nan)
        _expanding_circle(np.ascontiguousarray(sums), 6.0 * np.diff(self.starts), self.areas, scores)
        return scores


def _around(rows: Ints, width: int) -> Ints:
    return rows[..., None] + np.array([0, 1, width, width + 1])


def _upper_half(correlogram: Floats) -> Floats:
    """Cut out the lags that the rings can reach."""
    cy, cx = np.array(correlogram.shape) // 2
    max_lag = min(int(_MAX_RADIUS * (min(cy, cx) + 1)) + 1, cy, cx)
    return correlogram[cy : cy + max_lag + 1, cx - max_lag : cx + max_lag + 1]


@lane_kernel
def _expanding_circle(sums: Floats, counts: Floats, areas: Floats, scores: Floats) -> None:
    """Score each lane of each batch of (batches, rings, sums, lanes)."""
    lanes = sums.shape[3]
    for index in range(len(scores)):
        rings = sums[index // lanes, :, :, index % lanes]
        first, previous = 0, 1.0
        while first < len(counts) and counts[first] > 0:
            mean = rings[first, 0] / counts[first]
            if not _CENTRAL_PEAK_R <= mean <= previous:
                break
            first = first + 1
            previous = mean
        n = total = squares = by30 = by60 = by90 = 0.0
        best = -np.inf
        before = np.nan
        last = np.nan
        for ring in range(first, len(counts)):
            if counts[ring] == 0:
                break
            area = areas[ring]
            n += area * counts[ring]
            total += area * rings[ring, 0]
            squares += area * rings[ring, 1]
            by30 += area * rings[ring, 2]
            by60 += area * rings[ring, 3]
            by90 += area * rings[ring, 4]
            if ring + 1 >= _MIN_RADIUS_BINS:
                # The mean cancels from the difference of two correlations.
                g = (by60 - max(by30, by90)) / (squares - total * total / n)
                if (before + last + g) / 3 > best:
                    best = (before + last + g) / 3
                before, last = last, g
        if -np.inf < best < np.inf:
            scores[index] = best


def gridness(autocorrelogram: ArrayLike) -> float:
    """Score the sixfold symmetry of an autocorrelogram, in double precision.

    For each outer radius, g = min(r60, r120) - max(r30, r90, r150), where r is the correlation of the ring
    beyond the central peak with itself rotated. The score is the largest mean of three consecutive g.

    Parameters
    ----------
    autocorrelogram : array_like, shape (2 ny - 1, 2 nx - 1)
        Correlations, with lag zero in the middle and NaN at undefined lags.

    Returns
    -------
    float
        The score, from -2 to 2. NaN if too few rings lie beyond the central peak.

    Raises
    ------
    InputError
        If the array is not 2D with odd sides.
    """
    full = np.asarray(autocorrelogram, dtype=float)
    if full.ndim != 2 or not all(side % 2 for side in full.shape):
        raise InputError(f"autocorrelogram must be 2D with odd sides; got shape {full.shape}.")
    half = _upper_half(full)
    rings = _Rings.within(np.isfinite(half))
    points = np.sum(half.ravel()[_around(rings.rows, half.shape[1])] * rings.weights, axis=-1)
    terms = [points, *(points * np.roll(points, turn, axis=1) for turn in range(4))]
    running = np.cumsum(np.pad(np.sum(terms, axis=2), ((0, 0), (1, 0))), axis=1)
    sums = np.diff(running[:, rings.starts]).T
    return float(rings.scores(sums[None, :, :, None])[0])  # One batch of one lane.


@dataclass(frozen=True, eq=False)
class GridnessResult:
    """One unit's gridness and its shuffle test.

    Attributes
    ----------
    gridness : float
        The score of the unshifted spikes. NaN for a flat map, or one with too few rings.
    p : float
        (1 + shuffles that score as high) / (1 + shuffles with a score), or after a stop, `stop_after`
        over the shuffles with a score. NaN without shuffles, or when the gridness is NaN.
    shuffled : ndarray, shape (drawn,)
        The score under each shift, up to the stop. Empty if the session is too short to shift.
    """

    gridness: float
    p: float
    shuffled: Floats


class ShiftScorer:
    """The gridness of a spike train under any shifts, or with its bins moved. Calls are thread-safe."""

    def __init__(
        self, occupancy: Occupancy, *, shuffles: int = 1000, min_shift_s: float = 20.0, seed: int = 0
    ) -> None:
        self._threads = threading.local()
        self.shifts = occupancy.binning.ticks.shifts(shuffles, min_shift_s, seed)
        size = (2 * occupancy.y_cm.size, 2 * occupancy.x_cm.size)
        power = np.abs(np.fft.rfft2(occupancy.defined, size)) ** 2
        overlap = _upper_half(np.fft.fftshift(np.fft.irfft2(power, size))[1:, 1:].round())
        self._rings = _Rings.within(overlap >= MIN_OVERLAP_BINS)
        needed = np.zeros(overlap.size, bool)
        needed[_around(self._rings.rows, overlap.shape[1])] = True
        self._tables = make_tables(
            occupancy.binning.tick_bins,
            occupancy.binning.inverse_time_hz,
            occupancy.binning.smoothers,
            overlap * needed.reshape(overlap.shape),
            VARIANCE_FLOOR,
            (self._rings.starts, self._rings.rows, self._rings.weights),
        )

    def _work(self) -> Work:
        if not hasattr(self._threads, "work"):
            self._threads.work = make_work(self._tables)
        return self._threads.work

    def rate_maps(self, ticks: Ints, shifts: Ints) -> Floats:
        """(shifts, ny, nx) rates in Hz, in single precision, with 0 in undefined bins."""
        return smoothed_counts(self._tables, ticks, shifts, self._work()) * self._tables.inverse_time_hz

    def moved_scores(self, counts: Floats, time_s: Floats, sources: Ints) -> Floats:
        """Score rearrangements of the bins. Each row of `sources` says where each bin comes from."""
        sums = moved_ring_sums(self._tables, counts, time_s, sources, self._work())
        return self._rings.scores(sums)[: len(sources)]

    def scores(self, ticks: Ints, shifts: Ints) -> Floats:
        scores = []
        for start in range(0, shifts.size, _SHIFTS_PER_CALL):
            part = shifts[start : start + _SHIFTS_PER_CALL]
            sums = ring_sums(self._tables, ticks, part, self._work())
            scores.append(self._rings.scores(sums))
        return np.concatenate(scores)[: shifts.size]


class GridnessTest:
    """Scores the units of one session against circular shifts of their spike times.

    Building it does the work that all units share. Calls are thread-safe and run in parallel. Shifts go
    round the tracked time and are the same for every unit. Scores are those of `gridness`, in single
    precision.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each.
    shuffles : int, default 1000
        The number of circular time shifts; 0 for no test.
    min_shift_s : float, default 20.0
        The least shift either way, in seconds. A session tracked for less than three times this gets no
        shuffles, and p-values of NaN.
    stop_after : int, default 0
        Stop a test when this many shifts score as high as the data; p is then this number over the shifts
        drawn (Besag and Clifford 1991). 0 never stops.
    seed : int, default 0
        Seeds the random draws; at least 0.

    Raises
    ------
    InputError
        If `shuffles`, `min_shift_s`, `stop_after` or `seed` is negative.

    Examples
    --------
    >>> occupancy = cells.map_occupancy(results.trajectory("day1"), space.Arena.rectangle(150, 150))
    >>> test = cells.GridnessTest(occupancy, shuffles=200)
    >>> test(results.spike_times_s("day1", "T1C1")).p < 0.05
    True
    """

    def __init__(
        self,
        occupancy: Occupancy,
        *,
        shuffles: int = 1000,
        min_shift_s: float = 20.0,
        stop_after: int = 0,
        seed: int = 0,
    ) -> None:
        require_count("stop_after", stop_after, 0)
        self._occupancy = occupancy
        self._stop_after = stop_after
        self._shifts = occupancy.binning.ticks.shifts(shuffles, min_shift_s, seed, as_drawn=stop_after > 0)
        self._scorer = ShiftScorer(occupancy, shuffles=0)

    def __call__(self, spike_times_s: ArrayLike) -> GridnessResult:
        """Score and test one unit.

        Parameters
        ----------
        spike_times_s : array_like, shape (n,)
            One unit's spike times in seconds, in any order. Those in untracked time are left out.

        Returns
        -------
        GridnessResult
            The score, its p-value and the shuffled scores.
        """
        ticks = self._occupancy.binning.ticks.of(spike_times_s)

        def score(shifts: Ints) -> Floats:
            # Shifts that are close read the same stretch of the path, which is then in the processor's cache.
            order = shifts.argsort()
            scores = np.empty(shifts.size)
            scores[order] = self._scorer.scores(ticks, shifts[order])
            return scores

        (scores,) = scores_until_stop(
            lambda batch: self._shifts[batch], [score], self._shifts.size, self._stop_after, _SHIFTS_PER_CALL
        )
        observed, shuffled = scores[0], scores[1:]
        return GridnessResult(float(observed), p_value(observed, shuffled, self._stop_after), shuffled)
