"""What the lags between two units' spikes say: refractoriness and bursts.

Each sign gives (pairs, 2) log Bayes factors against unrelated cells: for one cell, and for coupled neighbours.
"""

import numpy as np
from scipy.special import gammaln

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.population.identity.mixtures import log_normal, mix_each
from gridpipe.population.identity.shared_spikes import lag_counts

#: The upper lags of the sorter's dead time, early and late refractoriness, a gap, bursts and the baseline.
#: The first class also holds the spikes that were counted twice, so no sign uses it.
LAGS_S = np.array([0.00101, 0.00151, 0.00201, 0.00251, 0.01201, 0.04001])
_SIGNED_LAGS_S = np.concatenate([-LAGS_S[::-1], [0], LAGS_S])
_DIP, _BURST, _BASELINE = [1, 2], 4, 5

#: Shapes of two cells' correlogram in early and late refractoriness. The columns are its height over the
#: baseline in each, the squared relative SD of that, and the shape's share among unrelated and coupled cells.
_TWO_CELLS = np.array(
    [
        (1.1, 1.1, 0.05, 0.9, 0.4),  # Flat.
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


def _log_counts(counts: Ints, means: Floats, spreads: Floats) -> Floats:
    """The negative binomial, less a term of the counts alone. A mean's squared relative SD is its spread."""
    size = 1 / spreads
    ways = gammaln(counts + size) - gammaln(size)
    return ways + counts * np.log(means / (means + size)) - size * np.log1p(means / size)


def _refractoriness(lags: Ints, own: Ints, spans_s: Floats) -> Floats:
    """One cell's parts avoid each other at 1 to 2 ms as much as each avoids itself."""
    # Coarse time stamps may leave a class of lags empty.
    shown = spans_s[_DIP] > 0
    if not shown.any() or not spans_s[_BASELINE]:
        return np.zeros((len(lags), 2))
    per_baseline = np.where(shown, spans_s[_DIP] / spans_s[_BASELINE], 1)
    baseline = lags[:, [_BASELINE]] + 0.5

    def likelihood(heights: Floats, spreads: float | Floats) -> Floats:
        each = _log_counts(lags[:, _DIP], heights * baseline * per_baseline, spreads + 1 / baseline)
        return each[:, shown].sum(axis=1)

    own_pairs = own[:, _DIP] + 0.75
    depth = own_pairs / (own[:, [_BASELINE]] * per_baseline + 0.5)
    noise = 1 / own_pairs + 0.03
    # A split by amplitude moves pairs of all short lags alike from the parts to their cross-correlogram.
    burst_gain = (lags[:, [_BURST]] + 1) / baseline * (own[:, [_BASELINE]] + 0.5) / (own[:, [_BURST]] + 1)
    is_late = np.array([False, True])
    one_cell = {
        0.65: likelihood(depth, noise),
        0.2: likelihood(depth * burst_gain, noise + 1 / (own[:, [_BURST]] + 1)),
        # Other cells' spikes in the parts fill some of the dip.
        0.129: likelihood((1 + 2 * depth) / 3, 0.15),
        # The fastest bursts start before 2 ms, and a split by amplitude leaves them in neither part.
        0.02: likelihood(np.where(is_late, 3, depth), np.where(is_late, 1, noise)),
        # A peak that neither part has in itself is all but impossible.
        0.001: likelihood(np.ones(2), 0.3),
    }
    one = mix_each(np.column_stack(list(one_cell.values())), list(one_cell))
    shapes = np.column_stack([likelihood(shape[:2], shape[2]) for shape in _TWO_CELLS])
    unrelated, coupled = (mix_each(shapes, weights) for weights in _TWO_CELLS[:, 3:].T)
    return np.column_stack([one - unrelated, coupled - unrelated])


def _bursts(ordered_lags: Ints, own: Ints, spans_s: Floats) -> Floats:
    """One cell's bursts straddle its parts, which gives more pairs at 2.5 to 12 ms than theta can.

    After a split by amplitude, the same part tends to lead. So does a cell that drives its neighbour.
    """
    if not spans_s[_BURST] or not spans_s[_BASELINE]:
        return np.zeros((len(own), 2))
    lags = ordered_lags.sum(axis=1)
    burst, baseline = lags[:, [_BURST]] + 0.5, lags[:, [_BASELINE]] + 0.5
    excess = np.maximum(np.log(burst / baseline * spans_s[_BASELINE] / spans_s[_BURST]), 0)
    leads, follows = ordered_lags[:, 0, [_BURST]] + 0.5, ordered_lags[:, 1, [_BURST]] + 0.5
    # The three shapes are flat, peaked and lopsided.
    noise = 2 / burst + 2 / baseline
    shapes = log_normal(excess, np.array([0.1, 1, 0.7]), np.array([0.15, 0.6, 0.7]) ** 2 + noise)
    lopsided = np.array([0.2, 0.2, 1.5]) ** 2 + 1.5 / leads + 1.5 / follows
    shapes += log_normal(np.log(leads / follows), np.zeros(3), lopsided)
    is_bursty = own[:, [_BURST]] / spans_s[_BURST] > 1.5 * own[:, [_BASELINE]] / spans_s[_BASELINE]
    one = mix_each(shapes, np.where(is_bursty, (0.3, 0.45, 0.25), (0.75, 0.05, 0.2)))
    coupled = mix_each(shapes, (0.6, 0.25, 0.15))
    unrelated = mix_each(shapes, (0.993, 0.006, 0.001))
    return np.column_stack([one - unrelated, coupled - unrelated])


def spike_timing(ordered_lags: Ints, own: Ints, spans_s: Floats) -> Floats:
    """Both signs, from each pair's `by_lag` and the sum of its two units' lags to themselves."""
    return _refractoriness(ordered_lags.sum(axis=1), own, spans_s) + _bursts(ordered_lags, own, spans_s)
