"""From spikes to the points and distances whose barcode is taken, after Gardner et al. (2022)."""

from collections.abc import Iterator, Sequence

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints, gaussian_smooth
from gridpipe.errors import AnalysisError
from gridpipe.space.support import Support

#: Distances are held for this many pairs at a time. All pairs of 15,000 moments would take 1.8 GB.
_BLOCK_PAIRS = 500_000
#: Keeps a time that lies on a bin's edge from changing sides by rounding.
_ROUNDING_BINS = 1e-6
#: Cosine distances that differ by less than this are equal but for rounding.
_ROUNDING_DISTANCE = 1e-12
#: A neighbourhood is never narrower than this share of its mean distance, even among identical points.
_NARROWEST = 1e-3
_MAX_NEWTON_STEPS = 50
_PAPERS_POINTS = 1200


class StateBins:
    """The bins that lie wholly in a state, numbered from 0 as if its intervals were joined."""

    def __init__(self, during: Support, bin_s: float, smoothing_s: float) -> None:
        self._bin_s = bin_s
        self._start_s = float(during.intervals_s[0, 0])
        self._sd_bins = smoothing_s / bin_s
        starts, stops = (during.intervals_s.T - self._start_s) / bin_s
        firsts = np.ceil(starts - _ROUNDING_BINS).astype(np.int64)
        ends = np.floor(stops + _ROUNDING_BINS).astype(np.int64)
        self._clock_bins = np.concatenate([np.arange(*each) for each in zip(firsts, ends, strict=True)])
        self.size = self._clock_bins.size
        # A gap shrinks to just over the smoothing's reach, so it takes little memory and nothing crosses it.
        widest_gap = int(4 * self._sd_bins) + 2
        self._places = np.cumsum(np.minimum(np.diff(self._clock_bins, prepend=0), widest_gap))

    def of_spikes(self, spikes_s: Floats) -> Ints:
        """The bin of each spike that lies in one."""
        clock_bins = np.floor((spikes_s - self._start_s) / self._bin_s + _ROUNDING_BINS)
        bins = np.searchsorted(self._clock_bins, clock_bins).clip(max=self.size - 1)
        return bins[self._clock_bins[bins] == clock_bins]

    def smoothed(self, spike_bins: Ints) -> Floats:
        """One cell's smoothed count in every bin."""
        counts = np.bincount(self._places[spike_bins], minlength=self._places[-1] + 1)
        return gaussian_smooth(counts, self._sd_bins)[self._places]


def active_moments(bins: StateBins, spike_bins: Sequence[Ints], every: int, most: int) -> Floats:
    """Shape (moments, cells): the smoothed counts at the most active moments. Silent ones are left out."""
    # Smoothing each cell twice spares a table of all bins by all cells.
    total = np.zeros(bins.size)
    for cell in spike_bins:
        total += bins.smoothed(cell)
    candidates = every * np.flatnonzero(total[::every])
    chosen = np.sort(candidates[np.argsort(-total[candidates], kind="stable")[:most]])
    return np.column_stack([bins.smoothed(cell)[chosen] for cell in spike_bins])


def principal_directions(activity: Floats, components: int) -> Floats:
    """Shape (moments, components): the leading components of the z-scores, each row scaled to length 1."""
    varying = activity[:, np.ptp(activity, axis=0) > 0]
    z_scores = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    variances, axes = np.linalg.eigh(z_scores.T @ z_scores / len(z_scores))
    if np.count_nonzero(variances > 1e-9) < components:
        raise AnalysisError(
            f"The cells' activity varies in fewer than {components} independent ways, "
            "which is too few for a barcode. Some cells may be copies of others."
        )
    scores = z_scores @ axes[:, -components:]
    return scores / np.linalg.norm(scores, axis=1, keepdims=True)


class Neighbourhoods:
    """How strongly points are linked, from 0 to 1, on the scale of each point's own surroundings.

    A point's link falls exponentially with the cosine distance, and is 0 beyond its nearest `neighbours`, of
    which it is itself one. Two numbers for each point therefore describe all links.
    """

    def __init__(self, directions: Floats, neighbours: int) -> None:
        self._directions = directions
        self._radius = np.empty(len(directions))
        self._decay = np.empty(len(directions))
        for rows in self.blocks():
            # The nearest of all is the point itself.
            nearest = np.partition(self._distances(rows), neighbours - 1, axis=1)[:, :neighbours]
            others = np.sort(nearest, axis=1)[:, 1:]
            self._radius[rows] = others[:, -1] + _ROUNDING_DISTANCE
            self._decay[rows] = _decay_for_sum(others, np.log2(neighbours))

    def blocks(self) -> Iterator[Ints]:
        n_points = len(self._directions)
        n_rows = max(1, _BLOCK_PAIRS // n_points)
        for start in range(0, n_points, n_rows):
            yield np.arange(start, min(start + n_rows, n_points))

    def links(self, rows: Ints) -> Floats:
        """Shape (rows, points): the chance that either point of a pair links to the other."""
        distances = self._distances(rows)
        row, column = np.nonzero((distances <= self._radius[rows, None]) | (distances <= self._radius))
        near = distances[row, column]
        outward = self._one_way(rows[row], near)
        inward = self._one_way(column, near)
        links = np.zeros(distances.shape)
        links[row, column] = outward + inward - outward * inward
        links[np.arange(rows.size), rows] = 0
        return links

    def _one_way(self, origins: Ints, distances: Floats) -> Floats:
        return np.exp(-self._decay[origins] * distances) * (distances <= self._radius[origins])

    def _distances(self, rows: Ints) -> Floats:
        return np.maximum(1 - self._directions[rows] @ self._directions.T, 0)


def _decay_for_sum(distances: Floats, wanted: float) -> Floats:
    """For each row, the decay at which exp(-decay * distances) adds up to `wanted`."""
    steepest = 1 / (_NARROWEST * np.maximum(distances.mean(axis=1), _ROUNDING_DISTANCE))
    decay = np.zeros(len(distances))
    # The sum's logarithm is convex in the decay, so Newton's steps from 0 never overshoot.
    for _ in range(_MAX_NEWTON_STEPS):
        weights = np.exp(-decay[:, None] * distances)
        total = weights.sum(axis=1)
        slope = np.einsum("ij,ij->i", weights, distances) / total
        step = np.log(total / wanted) / np.maximum(slope, _ROUNDING_DISTANCE)
        decay, before = np.minimum(decay + step, steepest), decay
        if np.allclose(decay, before, rtol=1e-6, atol=0):
            break
    return decay


def dense_points(directions: Floats, n_points: int, neighbours: int) -> Ints:
    """Choose points where the cloud is dense. Each choice lowers the density around it, so they spread."""
    neighbourhoods = Neighbourhoods(directions, neighbours)
    density = np.concatenate([neighbourhoods.links(rows).sum(axis=1) for rows in neighbourhoods.blocks()])
    # Fewer points must each clear more room, or they would all stay in the densest patches.
    clearing = _PAPERS_POINTS / n_points
    chosen = np.empty(n_points, dtype=np.int64)
    for turn in range(n_points):
        chosen[turn] = np.argmax(density)
        density -= clearing * neighbourhoods.links(chosen[turn : turn + 1])[0]
        density[chosen[turn]] = -np.inf
    return chosen


def fuzzy_distances(directions: Floats, neighbours: int) -> Floats:
    """Shape (points, points): minus the logarithm of each link, which is infinite where there is none."""
    links = Neighbourhoods(directions, neighbours).links(np.arange(len(directions)))
    with np.errstate(divide="ignore"):
        distances = np.maximum(-np.log(links), 0)
    np.fill_diagonal(distances, 0)
    return distances
