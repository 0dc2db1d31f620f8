"""The barcode of a population's activity, which counts the pieces, loops and cavities of its shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, require_count, require_positive
from gridpipe._numerics.montecarlo import generator
from gridpipe.errors import AnalysisError, InputError
from gridpipe.population.coactivity._point_cloud import (
    StateBins,
    active_moments,
    dense_points,
    fuzzy_distances,
    principal_directions,
)
from gridpipe.population.identity.shared_spikes import as_train
from gridpipe.space.support import Support

__all__ = ["Barcode", "barcode"]

MIN_CELLS = 10
#: The prime of the coefficients. A large one makes it unlikely that a twist in the shape hides a hole.
_PRIME = 47
#: No shorter bar counts as long. Simulated independent cells stay below it.
_SHORTEST_LONG = 3.0
#: The long bars must be this many times as long as all others.
_GAP_RATIO = 1.5
#: With fewer moments for each point, the points trace the path through time, whose turns look like loops.
_MOMENTS_PER_POINT = 4
#: The paper links each of its 1200 points to the nearest 800.
_NEIGHBOUR_SHARE = 2 / 3


@dataclass(frozen=True, eq=False)
class Barcode:
    """The holes in the shape of a population's activity, from `barcode`.

    Points are joined at ever greater distances. A bar runs from the distance at which a hole appears to that
    at which it fills. Dimension 0 has the separate pieces, 1 the loops and 2 the cavities.

    Attributes
    ----------
    bars : tuple of ndarray
        For dimensions 0, 1 and 2, shape (bars, 2): each bar's start and end, with the longest first. The
        distances have no unit. A hole that never fills has an infinite end.
    reach : float
        The greatest distance at which two points are joined.
    shuffle_longest : ndarray
        Shape (3,): for each dimension, the length of the longest bar of any shuffle; NaN without shuffles.
        The one endless bar that dimension 0 always has is left out.
    shuffles : int
        The number of shuffles.
    n_cells : int
        The number of cells that fired in the time given.
    n_moments : int
        The number of active moments from which the points were chosen.
    """

    bars: tuple[Floats, ...]
    reach: float
    shuffle_longest: Floats
    shuffles: int
    n_cells: int
    n_moments: int

    @property
    def lengths(self) -> tuple[Floats, ...]:
        """For each dimension, the bars' lengths, longest first. An endless bar counts up to `reach`."""
        return tuple(_lengths(each, self.reach) for each in self.bars)

    @property
    def n_above_shuffles(self) -> Floats:
        """Shape (3,): the number of bars that are longer than all of the shuffles'; NaN without shuffles.

        This is the paper's criterion. Noise on a true torus passes it too, so `n_long` tells the shape.
        """
        counts = np.array(
            [np.sum(each > self.shuffle_longest[index]) for index, each in enumerate(self.lengths)]
        )
        return np.where(np.isnan(self.shuffle_longest), np.nan, counts)

    @property
    def n_long(self) -> tuple[int, ...]:
        """For each dimension, the number of long bars. A torus has (1, 2, 1), and a ring has (1, 1, 0).

        The long bars are those before the largest drop in length. All of them must be at least 1.5 times as
        long as the next bar, longer than 3, and longer than every bar of the shuffles if there are any.
        Otherwise none counts. The first piece always counts. This is a rule of thumb from simulations, and
        not a statistical test.
        """
        floors = np.fmax(self.shuffle_longest, _SHORTEST_LONG)
        pieces, *holes = self.lengths
        # The first piece is the whole cloud. Its bar would dwarf that of a true second piece.
        n_pieces = 1 + _count_long(pieces[1:], floors[0])
        return n_pieces, *(_count_long(each, floor) for each, floor in zip(holes, floors[1:], strict=True))


def barcode(
    spikes_s: Sequence[ArrayLike],
    during: Support,
    *,
    shuffles: int = 0,
    seed: int = 0,
    points: int = 1200,
    moments: int = 15_000,
    components: int = 6,
    bin_s: float = 0.01,
    smoothing_s: float = 0.05,
    every: int = 5,
    density_neighbours: int = 1000,
    neighbours: int | None = None,
) -> Barcode:
    """Find the loops and cavities in the shape of cells' joint activity, by persistent cohomology.

    It needs the extra `topology`. The defaults take about a CPU minute, and each shuffle repeats the work.

    Parameters
    ----------
    spikes_s : sequence of array_like
        Each cell's spike times, in s. The cells must be distinct, and recorded throughout `during`.
    during : Support
        The time to use, such as all running or all rest. Spikes outside it are ignored.
    shuffles : int, default 0
        How often to repeat the analysis with each cell shifted in time by its own random amount.
    seed : int, default 0
        Seeds the shuffles. The bars of the data do not depend on it.
    points : int, default 1200
        The number of points whose barcode is taken. The time grows with about its third power.
    moments : int, default 15000
        How many of the most active moments to choose the points from. If there are fewer, all are used.
    components : int, default 6
        The number of principal components. A grid module's torus needs six.
    bin_s : float, default 0.01
        The width of the bins in which spikes are counted, in s.
    smoothing_s : float, default 0.05
        The standard deviation of the Gaussian that smooths the counts, in s.
    every : int, default 5
        One bin in so many is a moment.
    density_neighbours : int, default 1000
        How many of the nearest moments give the density around a moment.
    neighbours : int, optional
        How many of the nearest points each point is linked to. The default is two thirds of `points`.

    Returns
    -------
    Barcode
        The bars, the longest bars of the shuffles, and the number of long bars.

    Raises
    ------
    InputError
        If ripser is not installed, `during` is infinite, a spike time is not finite, or a size is out of
        range.
    AnalysisError
        If fewer than 10 cells fire in `during`, or it has fewer than four active moments for each point.

    References
    ----------
    Gardner et al. (2022), Toroidal topology of population activity in grid cells.
    """
    require_count("shuffles", shuffles, 0)
    require_count("seed", seed, 0)
    require_count("points", points, 20)
    require_count("components", components, 2)
    require_count("every", every, 1)
    require_count("density_neighbours", density_neighbours, 5)
    require_positive("bin_s", bin_s)
    require_positive("smoothing_s", smoothing_s)
    fewest_moments = max(_MOMENTS_PER_POINT * points, density_neighbours)
    require_count("moments", moments, fewest_moments)
    n_neighbours = round(_NEIGHBOUR_SHARE * points) if neighbours is None else neighbours
    require_count("neighbours", n_neighbours, 5, points)
    trains_s = [as_train(each) for each in spikes_s]
    ripser = _load_ripser()

    _require_time(during, fewest_moments * every * bin_s, points)
    bins = StateBins(during, bin_s, smoothing_s)
    _require_moments(len(range(0, bins.size, every)), fewest_moments, points)
    spike_bins = _firing_cells(bins, trains_s, max(MIN_CELLS, components))

    def bars_of(activity: Floats) -> tuple[tuple[Floats, ...], float]:
        _require_moments(len(activity), fewest_moments, points)
        directions = principal_directions(activity, components)
        chosen = dense_points(directions, points, density_neighbours)
        return _persistence(ripser, fuzzy_distances(directions[chosen], n_neighbours))

    activity = active_moments(bins, spike_bins, every, moments)
    bars, reach = bars_of(activity)

    shuffle_longest = np.full(3, np.nan)
    for index in range(shuffles):
        shifted = _shifted(spike_bins, bins.size, generator(seed, "barcode", index))
        longest = _longest(*bars_of(active_moments(bins, shifted, every, moments)))
        shuffle_longest = np.fmax(shuffle_longest, longest)
    return Barcode(bars, reach, shuffle_longest, shuffles, len(spike_bins), len(activity))


def _load_ripser() -> Callable[..., Any]:
    try:
        from ripser import ripser
    except ImportError:
        raise InputError(
            "A barcode needs the library ripser. Install it: pip install 'gridpipe[topology]'"
        ) from None
    return ripser


def _require_time(during: Support, shortest_s: float, points: int) -> None:
    if not isinstance(during, Support) or not np.isfinite(during.intervals_s).all():
        raise InputError("during must be a Support with a start and an end, such as Support([[0, 1200]]).")
    duration_s = np.diff(during.intervals_s).sum()
    if duration_s < shortest_s and not np.isclose(duration_s, shortest_s):
        raise AnalysisError(
            f"A barcode of {points} points needs at least {shortest_s:g} s, "
            f"and the time given is {duration_s:g} s."
        )


def _require_moments(n_moments: int, fewest: int, points: int) -> None:
    if n_moments < fewest:
        raise AnalysisError(
            f"A barcode of {points} points needs at least {fewest} moments at which a cell is active, "
            f"and the time given has no more than {n_moments}."
        )


def _firing_cells(bins: StateBins, trains_s: Sequence[Floats], fewest: int) -> list[Ints]:
    """The bins of each cell's spikes, for the cells that have any."""
    firing = [each for each in map(bins.of_spikes, trains_s) if each.size]
    if len(firing) < fewest:
        raise AnalysisError(
            f"A barcode needs at least {fewest} cells that fire in the time given, and has {len(firing)}."
        )
    return firing


def _shifted(spike_bins: Sequence[Ints], n_bins: int, rng: np.random.Generator) -> list[Ints]:
    """Shift each cell within the joined intervals, so that it keeps every spike."""
    return [(cell + rng.integers(n_bins)) % n_bins for cell in spike_bins]


def _persistence(ripser: Callable[..., Any], distances: Floats) -> tuple[tuple[Floats, ...], float]:
    """The bars of each dimension with the longest first, and the greatest finite distance."""
    # ripser works in single precision, and the threshold must not round to below the greatest distance.
    single = distances.astype(np.float32)
    reach = float(single[np.isfinite(single)].max())
    diagrams = ripser(single, distance_matrix=True, maxdim=2, coeff=_PRIME, thresh=reach)["dgms"]
    return tuple(each[np.argsort(-_lengths(each, reach), kind="stable")] for each in diagrams), reach


def _lengths(bars: Floats, reach: float) -> Floats:
    return np.minimum(bars[:, 1], reach) - bars[:, 0]


def _longest(bars: Sequence[Floats], reach: float) -> list[float]:
    pieces, *holes = bars
    return [_lengths(each, reach).max(initial=0) for each in (pieces[1:], *holes)]


def _count_long(lengths: Floats, floor: float) -> int:
    """Count the bars before the largest drop, if that is a clear one. The lengths fall."""
    if not lengths.size:
        return 0
    following = np.append(lengths[1:], 0)
    last = int(np.argmax(lengths - following))
    # All or none count, since a floor between a torus's two loops would make it a ring.
    is_clear = lengths[last] > floor and lengths[last] >= _GAP_RATIO * following[last]
    return last + 1 if is_clear else 0
