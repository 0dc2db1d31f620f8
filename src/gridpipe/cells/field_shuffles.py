"""Gridness against the same fields at random places (Barry and Burgess 2017)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, require_count, require_range
from gridpipe._numerics.montecarlo import batches, generator, p_value
from gridpipe.cells._field_kernels import STEPS, Floor, climb
from gridpipe.cells.grid_score import ShiftScorer
from gridpipe.cells.ratemaps import Occupancy

__all__ = ["FieldShuffleResult", "FieldShuffleTest"]

#: Shuffles drawn at once. The draws depend on it, so it is the same on every processor.
_BATCH = 16


@dataclass(frozen=True, eq=False)
class FieldShuffleResult:
    """One unit's gridness and its test against field shuffles.

    Attributes
    ----------
    gridness : float
        The score of the map as it is: that of `GridnessTest`, but for rounding. NaN for a flat map, or one
        with too few rings.
    p : float
        The sequential p-value. NaN without shuffles, or when the gridness is NaN.
    shuffled : ndarray, shape (drawn,)
        The scores of the shuffles up to the stop, without those that have none.
    """

    gridness: float
    p: float
    shuffled: Floats


@dataclass(frozen=True, eq=False)
class Fields:
    """The bins that can move, field by field, and within a field from the peak outward."""

    floor: Floor
    bins: Ints
    starts: Ints
    #: (bins, 2): y and x from the field's peak, in bins.
    offsets: Ints

    @classmethod
    def of(cls, rate_hz: Floats, floor: Floor, rng: np.random.Generator) -> "Fields":
        """Cut a map along its valleys. Bins at one distance from a peak come in a random order."""
        bins = rng.permutation(np.flatnonzero(floor.movable))
        peaks = climb(rate_hz)[bins]
        nx = rate_hz.shape[1]
        offsets = np.column_stack(np.divmod(bins, nx)) - np.column_stack(np.divmod(peaks, nx))
        keys = (offsets[:, 0] ** 2 + offsets[:, 1] ** 2, peaks)
        # Narrow integers are sorted by counting, which is several times faster.
        order = np.lexsort([key.astype(np.min_scalar_type(key.max(initial=0))) for key in keys])
        firsts = np.flatnonzero(np.diff(peaks[order], prepend=-1))
        return cls(floor, bins[order], np.append(firsts, bins.size), offsets[order])

    def shuffle(self, count: int, rng: np.random.Generator) -> Ints:
        """Return (count, ny * nx): the flat bin whose content each flat bin gets."""
        n_fields = self.starts.size - 1
        peak_bins = self.bins[rng.integers(self.bins.size, size=(count, n_fields))]
        peaks = STEPS * np.stack(np.divmod(peak_bins, self.floor.movable.shape[1]), axis=-1)
        # A peak lands anywhere within its bin, so that ties between free bins favour no direction.
        peaks += rng.integers(1 - STEPS // 2, STEPS // 2, peaks.shape)
        turns = rng.permuted(np.tile(np.arange(n_fields), (count, 1)), axis=1)
        return self.floor.lay(self.bins, self.starts, STEPS * self.offsets, turns, peaks)


def sequential_p(observed: float, draws: Iterable[float], stop_after: int) -> tuple[float, Floats]:
    """Draw until `stop_after` values reach the observed one. Return the p-value and the values used."""
    used = []
    reached = 0
    for value in draws:
        if np.isnan(value):
            continue
        used.append(value)
        reached += value >= observed
        if reached == stop_after:
            return stop_after / len(used), np.array(used)
    return p_value(observed, used), np.array(used)


class FieldShuffleTest:
    """Tests whether the fields of a unit lie more like a lattice than the same fields at random places.

    Time shifts destroy the fields, so a cell with irregular fields often beats them. Here the rate map is
    cut along its valleys, each field moves to a random place with its unsmoothed spikes and time, and the
    map is smoothed and scored as the data are. Unvisited bins stay where they are.

    Building it does the work that all units share. Calls are thread-safe, and a unit's result depends on
    no other call.

    Parameters
    ----------
    occupancy : Occupancy
        The session's bins and the time in each.
    shuffles : int, default 100
        The most shuffles of a unit; 0 for no test. The least p-value is 1 / (1 + shuffles).
    stop_after : int, default 5
        Stop when this many shuffles score as high as the data; p is then this number over the shuffles
        drawn. Stopping changes no decision at a level below `stop_after / shuffles`.
    smoothing_cm : float, default 6.0
        The standard deviation, in cm, of the Gaussian that smooths the map in which fields are found.
    seed : int, default 0
        Seeds the random draws; at least 0.

    Raises
    ------
    InputError
        If `shuffles`, `smoothing_cm` or `seed` is negative, or `stop_after` is less than 1.

    References
    ----------
    Barry and Burgess (2017), To be a grid cell: shuffling procedures for determining "gridness".

    Besag and Clifford (1991), Sequential Monte Carlo p-values.
    """

    def __init__(
        self,
        occupancy: Occupancy,
        *,
        shuffles: int = 100,
        stop_after: int = 5,
        smoothing_cm: float = 6.0,
        seed: int = 0,
    ) -> None:
        require_count("shuffles", shuffles, 0)
        require_count("stop_after", stop_after, 1)
        require_range("smoothing_cm", smoothing_cm, 0)
        require_range("seed", seed, 0)
        self._occupancy = occupancy
        self._shuffles = shuffles
        self._stop_after = stop_after
        self._seed = seed
        self._scorer = ShiftScorer(occupancy, shuffles=0)
        self._floor = Floor(occupancy.defined & (occupancy.time_s > 0))
        # With less smoothing than the maps', some of their bins are out of reach of any visit.
        coarse = replace(occupancy.binning, smoothing_cm=smoothing_cm)
        self._coarse = replace(coarse, defined=occupancy.defined & (coarse.smooth(occupancy.time_s) > 0))

    def __call__(self, spike_times_s: ArrayLike) -> FieldShuffleResult:
        """Score and test one unit.

        Parameters
        ----------
        spike_times_s : array_like, shape (n,)
            One unit's spike times in seconds, in any order. Those in untracked time are left out.

        Returns
        -------
        FieldShuffleResult
            The score, its p-value and the shuffled scores.
        """
        counts = self._occupancy.spike_counts(spike_times_s)
        unmoved = np.arange(counts.size, dtype=np.int32)[None]
        observed = float(self._scorer.moved_scores(counts, self._occupancy.time_s, unmoved)[0])
        if np.isnan(observed) or not self._floor.movable.any():
            return FieldShuffleResult(observed, np.nan, np.empty(0))
        p, shuffled = sequential_p(observed, self._shuffled_scores(counts), self._stop_after)
        return FieldShuffleResult(observed, p, shuffled)

    def _shuffled_scores(self, counts: Floats) -> Iterator[float]:
        # Each map has a stream of its own, or all units would share the luck of one set of places.
        rng = generator(self._seed, "field shuffles", counts.astype("<i4").tobytes().hex())
        fields = Fields.of(self._coarse.rate_hz(counts), self._floor, rng)
        for _, count in batches(self._shuffles, _BATCH):
            sources = fields.shuffle(count, rng)
            yield from self._scorer.moved_scores(counts, self._occupancy.time_s, sources).tolist()
