"""From the signs of a pair to the probability that it is one cell.

A pair is one cell, two unrelated cells, or two coupled neighbours. Neighbours can share a phase, fields and a
gain all at once, so these signs are no independent witnesses. However many of them agree, they favour one
cell over neighbours only a few times. Certainty must come from what two cells cannot do.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe.population.identity.lag_signs import LAGS_S, spike_timing
from gridpipe.population.identity.repeats import phase_density
from gridpipe.population.identity.split_signs import Pair, WindowedUnit, heights_apart, while_both_recorded

#: One unit of a sorting, by the numbers of the sessions that hold it.
HeldUnit = Mapping[int, WindowedUnit]

#: Parts of one cell lie within this share of the scale.
_MAX_DISTANCE = 0.3
#: The Bayes factor of distant phases is no lower, as a sparse part's phase can be far off.
_STRAY_PHASE = 0.05
#: Below this log Bayes factor of its phases, a pair is judged in one session alone.
_UNLIKELY_PHASE = -2.5
#: The signs other than phase must reach this log Bayes factor, so that a shared phase alone never flags.
_MIN_EVIDENCE = 1.0
#: Without common time, field heights are the only other sign, and those of two cells often match by luck.
#: Taking this from their log Bayes factor leaves about 1 % of distinct pairs of one phase flagged.
_APART_PENALTY = 3.0
#: In a short common time, two cells look alike by luck more often. This is taken from the signs' log Bayes
#: factor, times the share of the session that is missing.
_PARTIAL_PENALTY = 1.2
#: So many pairs are held at once, as each may have its own copies of the spikes.
_PAIRS_AT_ONCE = 256
#: A pair whose spike timing and phase fall below this is not examined further.
_HOPELESS = -4.0
#: Before any evidence, a unit has this many other parts, loose neighbours and close neighbours...
_PRIOR_PARTNERS = np.array([0.1, 0.05, 0.025])
#: ...with the weight of so many units.
_PRIOR_UNITS = 5
#: The chance that a trait is as alike as in one cell, for loose neighbours and for close ones.
_LIKENESS = np.array([0.4, 0.95])
_LOG_ALIKE, _LOG_UNLIKE = np.log(_LIKENESS), np.log1p(-_LIKENESS)
_DRIFT_OVERLAP = 0.75


@dataclass(frozen=True)
class Weight:
    """One pair's log Bayes factors against unrelated cells."""

    #: For one cell: from the phases, and from all other signs.
    phase: float
    others: float
    #: For loose neighbours and for close ones, from all signs.
    coupled: Floats
    drifts: bool


def _as_neighbours(traits: Sequence[float]) -> Floats:
    """The log Bayes factors for both kinds of neighbours, given each trait's for one cell."""
    if not traits:
        return np.zeros(_LIKENESS.size)
    return np.logaddexp(np.array(traits)[:, None] + _LOG_ALIKE, _LOG_UNLIKE).sum(axis=0)


def _weigh(pair: Pair, phase: float, timing: Floats, spread: float) -> Weight:
    """The cheapest signs come first."""
    penalty = _PARTIAL_PENALTY * pair.missing_share
    others = timing[0] + pair.take_over() - penalty
    as_coupled = timing[1] + phase - penalty
    traits = []
    if phase + others > _HOPELESS:
        traits.append(pair.fluctuations())
        others += traits[-1]
    if phase + others > _HOPELESS:
        traits.append(pair.fine_phase())
        phase += traits[-1]
    if phase + others > _HOPELESS:
        tuning = [pair.heights(spread), pair.width(), pair.heading()]
        traits += tuning
        others += sum(tuning)
    return Weight(phase, others, as_coupled + _as_neighbours(traits), pair.overlap < _DRIFT_OVERLAP)


def _weigh_apart(first: WindowedUnit, second: WindowedUnit, phase: float, spread: float) -> Weight:
    """Neighbours are recorded together, so units without common time are not taken for them."""
    return Weight(phase, heights_apart(first, second, spread) - _APART_PENALTY, np.full(2, -np.inf), True)


def _timings(together: Sequence[Sequence[Pair]], spans_s: Floats) -> Floats:
    """(pairs, 2). Every session has its own spikes, so their lags add up."""
    owners = np.repeat(np.arange(len(together)), [len(pairs) for pairs in together])
    lags = [
        (*pair.first.lags_to(pair.second), pair.first.own_lags, pair.second.own_lags)
        for pairs in together
        for pair in pairs
    ]
    totals = np.zeros((len(together), 4, LAGS_S.size), int)
    np.add.at(totals, owners, np.array(lags, int).reshape(-1, *totals.shape[1:]))
    ordered_lags, own = totals[:, :2], totals[:, 2] + totals[:, 3]
    return spike_timing(ordered_lags, own, spans_s)


def _by_session(first: HeldUnit, second: HeldUnit, phase: float) -> list[Pair]:
    pairs = []
    for day, unit in first.items():
        if day in second and (pair := while_both_recorded(unit, second[day])):
            pairs.append(pair)
            # Most candidates lie too far apart to be worth a second session's work.
            if phase < _UNLIKELY_PHASE:
                break
    return pairs


def weigh_all(
    units: Sequence[tuple[HeldUnit, HeldUnit]], by_phase: Sequence[float], spread: float
) -> Iterator[Weight]:
    """Weigh each two units, which some session must hold together.

    Their traits would be the same in every session, so they count once: where both were recorded longest.
    """
    for start in range(0, len(units), _PAIRS_AT_ONCE):
        batch = range(start, min(start + _PAIRS_AT_ONCE, len(units)))
        together = [_by_session(*units[at], by_phase[at]) for at in batch]
        spans_s = next(iter(units[start][0].values())).windows.lag_spans_s
        for at, pairs, timing in zip(batch, together, _timings(together, spans_s), strict=True):
            if pairs:
                longest = max(pairs, key=lambda pair: pair.first.used_s)
                yield _weigh(longest, by_phase[at], timing, spread)
            else:
                first, second = units[at]
                day = min(first.keys() & second.keys())
                yield _weigh_apart(first[day], second[day], by_phase[at], spread)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each array starts with the axes (n, n)."""

    #: The log Bayes factors against unrelated cells: for one cell, loose neighbours and close neighbours.
    log_factors: Floats
    #: Whether signs other than phase speak for one cell.
    speaks: Bools
    drifts: Bools


def _phase_density_nearby(distances: Floats, nearness: Floats) -> Floats:
    """(n, n): the density of other candidates' phases around a pair. A match there is less of a surprise."""
    density = np.full(distances.shape, 2 / np.sqrt(3))
    candidates = nearness.sum(axis=1)[:, None] - nearness
    for radius in (0.06, 0.15):
        close = nearness * (distances <= radius)
        others = close.sum(axis=1)[:, None] - close
        share = (others + others.T) / (candidates + candidates.T + 2)
        density = np.maximum(density, share / (np.pi * radius**2))
    return density


def weigh_pairs(units: Sequence[HeldUnit], distances: Floats, nearness: Floats, spread: float) -> Evidence:
    shape = distances.shape
    found = Evidence(np.full((*shape, 3), -np.inf), np.zeros(shape, bool), np.zeros(shape, bool))
    density = _phase_density_nearby(distances, nearness)
    by_phase = np.log(phase_density(distances).mean(axis=-1) / density + _STRAY_PHASE)
    # Among many close phases some pairs look alike by luck, and flagging them would hide the cluster.
    needed = _MIN_EVIDENCE + np.log(np.maximum(density / 3, 1)) * 0.7
    pairs = np.argwhere(np.triu((nearness > 0) & (distances <= _MAX_DISTANCE))).tolist()
    weights = weigh_all(
        [(units[first], units[second]) for first, second in pairs],
        [by_phase[first, second] for first, second in pairs],
        spread,
    )
    weighed = np.array([(each.phase, each.others, *each.coupled.tolist(), each.drifts) for each in weights])
    phase, others, loose, close, drifts = weighed.reshape(-1, 5).T
    firsts, seconds = np.array(pairs, int).reshape(-1, 2).T
    for place in ((firsts, seconds), (seconds, firsts)):
        found.log_factors[place] = np.column_stack([phase + others, loose, close])
        found.speaks[place] = others >= needed[firsts, seconds]
        found.drifts[place] = drifts
    return found


def probabilities(evidence: Evidence, nearness: Floats) -> Floats:
    """(n, n). How often cells are split, and how often they are coupled, is learnt from the pairs."""
    candidates = np.maximum(nearness.sum(axis=1), 4)
    rows, columns = np.nonzero(np.isfinite(evidence.log_factors[..., 0]))
    log_weights = np.log(nearness[rows, columns] / np.sqrt(candidates[rows] * candidates[columns]))
    log_factors = evidence.log_factors[rows, columns] + log_weights[:, None]
    partners = _PRIOR_PARTNERS
    for _ in range(10):
        log_odds = log_factors + np.log(partners)
        by_pair = np.exp(log_odds - np.logaddexp.reduce(log_odds, axis=1, initial=0, keepdims=True))
        by_pair[:, 0] *= evidence.speaks[rows, columns]
        by_unit = np.zeros((len(nearness), partners.size))
        np.maximum.at(by_unit, rows, by_pair)
        partners = (by_unit.sum(axis=0) + _PRIOR_UNITS * _PRIOR_PARTNERS) / (len(nearness) + _PRIOR_UNITS)
    found = np.zeros(nearness.shape)
    found[rows, columns] = by_pair[:, 0]
    return found
