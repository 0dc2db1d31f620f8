"""What the lags between two units' spikes say: refractoriness and bursts."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.population.identity.mixtures import log_normal, mix_each
from gridpipe.population.identity.shared_spikes import lag_counts, pair_counts

#: The upper lags of the sorter's dead time, early and late refractoriness, a gap, bursts and the baseline.
#: The first class also holds the spikes that were counted twice, so no sign uses it.
LAGS_S = np.array([0.00101, 0.00151, 0.00201, 0.00251, 0.01201, 0.04001])
_SIGNED_LAGS_S = np.concatenate([-LAGS_S[::-1], [0], LAGS_S])
_DIP, _BURST, _BASELINE = [1, 2], 4, 5
_FLAT = np.array([1.1, 1.1])

#: Shapes of two cells' correlogram in early and late refractoriness. The columns are its height over the
#: baseline in each, the squared relative SD of that, and the shape's share among unrelated and coupled cells.
_TWO_CELLS = np.array(
    [
        (*_FLAT, 0.05, 0.9, 0.4),
        (3.0, 3.0, 1.0, 0.03, 0.55),  # A synapse or a common input.
        (0.5, 0.5, 0.15, 0.06, 0.04),  # Inhibition, or spikes that were lost as they overlapped.
        (0.05, 1.5, 0.5, 0.005, 0.007),  # A dead time of 1.5 ms.
        (0.05, 0.05, 0.5, 0.005, 0.003),  # A longer one.
    ]
)


def by_lag(first_s: Floats, second_s: Floats) -> Ints:
    """(2, classes of lag): the pairs in which the first unit leads, and those in which it follows."""
    counts = lag_counts(first_s, second_s, _SIGNED_LAGS_S)
    return np.array([counts[LAGS_S.size :], counts[: LAGS_S.size][::-1]])


class LagTable:
    """The lags among a session's units. One pass over all spikes is far quicker than one for each pair."""

    def __init__(self, trains: Sequence[Floats]) -> None:
        self._trains = trains

    @cached_property
    def leads(self) -> Ints:
        """(leading unit, following unit, class of lag), as `by_lag` counts all but the first class."""
        return pair_counts(self._trains, LAGS_S)


def _log_counts(counts: Ints, means: Floats, spreads: Floats) -> Floats:
    """The negative binomial, less a term of the counts alone. A mean's squared relative SD is its spread."""
    size = 1 / spreads
    ways = gammaln(counts + size) - gammaln(size)
    return ways + counts * np.log(means / (means + size)) - size * np.log1p(means / size)


class _Dip:
    """Some pairs' counts at 1 to 2 ms, and their log likelihood under each explanation."""

    def __init__(self, lags: Ints, spans_s: Floats) -> None:
        # Coarse time stamps may leave a class of lags empty.
        self._shown = spans_s[_DIP] > 0
        self.counts = lags[:, _DIP]
        self._per_baseline = np.where(self._shown, spans_s[_DIP] / spans_s[_BASELINE], 1)
        self.baseline = lags[:, [_BASELINE]] + 0.5
        #: The correlogram's height at the lags of bursts. Like all heights, it is a multiple of the baseline.
        self.burst_height = _burst_height(lags, spans_s)

    def _likelihood(self, heights: Floats, spreads: float | Floats) -> Floats:
        means = heights * self.baseline * self._per_baseline
        return _log_counts(self.counts, means, spreads + 1 / self.baseline)[:, self._shown].sum(axis=1)

    def log_odds_of_none(self) -> Floats:
        """For units' own lags: the log odds that they have no dip, as few real units and all Poisson ones."""
        return self._likelihood(_FLAT, 0.05) - self._likelihood(np.full(2, 0.1), 1.0) + np.log(0.05)

    def one_cell(self, own: "_Dip") -> Floats:
        """One cell's parts avoid each other at 1 to 2 ms as much as each avoids itself."""
        own_pairs = own.counts + 0.5
        depth = own_pairs / (own.baseline * self._per_baseline + 0.3)
        mean_depth = depth[:, self._shown].sum(axis=1, keepdims=True) / max(self._shown.sum(), 1)
        noise = 1 / own_pairs + 0.03
        is_late = np.array([False, True])
        explanations = [
            (0.6, self._likelihood(depth, noise)),
            # A split by amplitude moves pairs of all short lags alike from the parts to their correlogram.
            (0.2, self._likelihood(depth * self.burst_height / own.burst_height, noise)),
            # Other cells' spikes in the parts fill some of the dip.
            (0.178, self._likelihood((1 + 2 * mean_depth) / 3, 0.2)),
            # The fastest bursts start before 2 ms, and a split by amplitude leaves them in neither part.
            (0.02, self._likelihood(np.where(is_late, 3, depth), np.where(is_late, 1, noise))),
            # No dip at all, although each part has one.
            (0.002, self._likelihood(_FLAT, 0.3)),
        ]
        weights, likelihoods = zip(*explanations, strict=True)
        refractory = mix_each(np.column_stack(likelihoods), weights)
        # Without a dip, the noise in the units' own few counts would only blur the prediction.
        log_odds = own.log_odds_of_none()
        return np.logaddexp(refractory, log_odds + self._likelihood(_FLAT, 0.05)) - np.logaddexp(0, log_odds)

    def two_cells(self) -> tuple[Floats, Floats]:
        """For unrelated cells, and for coupled ones."""
        shapes = np.column_stack([self._likelihood(shape[:2], shape[2]) for shape in _TWO_CELLS])
        return mix_each(shapes, _TWO_CELLS[:, 3]), mix_each(shapes, _TWO_CELLS[:, 4])

    def within_peak(self) -> Floats:
        """For two cells whose peak reaches the lags of bursts. They have no reason to avoid shorter ones."""
        return self._likelihood(2 * self.burst_height, 0.7)


def _burst_height(lags: Ints, spans_s: Floats) -> Floats:
    return (lags[:, [_BURST]] + 0.5) / (lags[:, [_BASELINE]] + 0.5) * spans_s[_BASELINE] / spans_s[_BURST]


def _burst_shapes(ordered_lags: Ints, spans_s: Floats) -> Floats:
    """(pairs, 3): the log likelihoods that the correlogram is flat, peaked and lopsided at 2.5 to 12 ms.

    One cell's bursts straddle its parts, which gives more pairs there than theta can. After a split by
    amplitude, the same part tends to lead. So does a cell that drives its neighbour.
    """
    lags = ordered_lags.sum(axis=1)
    excess = np.maximum(np.log(_burst_height(lags, spans_s)), 0)
    noise = 2 / (lags[:, [_BURST]] + 0.5) + 2 / (lags[:, [_BASELINE]] + 0.5)
    shapes = log_normal(excess, np.array([0.1, 1, 0.7]), np.array([0.15, 0.6, 0.7]) ** 2 + noise)
    leads, follows = ordered_lags[:, 0, [_BURST]] + 0.5, ordered_lags[:, 1, [_BURST]] + 0.5
    lopsided = np.array([0.2, 0.2, 1.5]) ** 2 + 1.5 / leads + 1.5 / follows
    return shapes + log_normal(np.log(leads / follows), np.zeros(3), lopsided)


def spike_timing(ordered_lags: Ints, own: Ints, spans_s: Floats) -> Floats:
    """(pairs, 2): the log Bayes factors against unrelated cells, for one cell and for coupled neighbours.

    They come from each pair's `by_lag`, and from the sum of its two units' lags to themselves.
    """
    if not spans_s[_BURST] or not spans_s[_BASELINE]:
        return np.zeros((len(own), 2))
    dip = _Dip(ordered_lags.sum(axis=1), spans_s)
    shapes = _burst_shapes(ordered_lags, spans_s)
    is_bursty = _burst_height(own, spans_s) > 1.5
    one = mix_each(shapes, np.where(is_bursty, (0.3, 0.45, 0.25), (0.75, 0.05, 0.2)))
    one += dip.one_cell(_Dip(own, spans_s))
    unrelated, coupled = dip.two_cells()
    unrelated += mix_each(shapes, (0.993, 0.006, 0.001))
    # Neighbours' peak seldom spares 1 to 2 ms, unless one drives the other through a slow synapse.
    spared = coupled + mix_each(shapes, (0.7, 0.01, 0.05))
    coupled = np.logaddexp(spared, dip.within_peak() + mix_each(shapes[:, 1:], (0.16, 0.08)))
    return np.column_stack([one - unrelated, coupled - unrelated])
