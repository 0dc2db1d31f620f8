"""What two units' rates say of their being one cell. Each sign is a log Bayes factor against unrelated cells.

Every hypothesis is a mixture that allows for the sign to mislead, so that no sign decides alone.
A lack of spikes means something only while a unit is recorded, so the units of a `Pair` have one support.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np
from scipy import sparse

from gridpipe._numerics.arrays import Bools, Floats, Ints
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.population.identity.lag_signs import LAGS_S, LagTable, by_lag
from gridpipe.population.identity.mixtures import log_normal, mix
from gridpipe.population.identity.shared_spikes import lag_spans_s, merge_trains, spikes_during
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support
from gridpipe.space.ticks import TICK_S

_WINDOW_S = 0.5
#: Windows in a block. A unit's share of a split cell's spikes may change freely from block to block.
_BLOCK = 20
_HEADINGS = 8
_FIELD_SD = 0.16
#: Below this overlap in time, two units' fields are compared across time and not spike by spike.
_MIN_OVERLAP = 0.4
_MAX_TAKE_OVER = 4.0
#: Less used time in common holds too few crossings of fields to compare two units spike by spike.
_MIN_COMMON_S = 30.0


def _effect_evidence(score: Floats, information: Floats, variances: Floats) -> Floats:
    """For each variance of a normal prior on some effects, its log Bayes factor against no effect."""
    precisions, axes = np.linalg.eigh(information)
    gain = 1 + variances[:, None] * np.maximum(precisions, 0)
    return 0.5 * np.sum(variances[:, None] * (score @ axes) ** 2 / gain - np.log(gain), axis=1)


class Windows:
    """A session's tracked time, cut into windows and blocks. Arrays by window are (blocks, windows)."""

    def __init__(self, occupancy: Occupancy, lattice: Lattice, step_s: float) -> None:
        self.occupancy = occupancy
        self.lattice = lattice
        self.lag_spans_s = lag_spans_s(LAGS_S, step_s)
        ticks = occupancy.binning.ticks
        n_ticks = ticks.kept.size
        self.ticks_each = max(round(_WINDOW_S * n_ticks / ticks.tracked_s), 1)
        self.size = -(-n_ticks // (self.ticks_each * _BLOCK)) * _BLOCK
        kept = np.flatnonzero(ticks.kept)
        places = (kept // self.ticks_each, occupancy.binning.tick_bins[kept])
        self.visits = sparse.csr_array((np.ones(kept.size), places), (self.size, occupancy.time_s.size))
        starts = np.arange(self.size) * self.ticks_each
        first_cm, self.xy_cm, last_cm = (
            np.nan_to_num(ticks.xy_cm[np.minimum(starts + offset, n_ticks - 1)])
            for offset in (0, self.ticks_each // 2, self.ticks_each)
        )
        self._kept_s = occupancy.trajectory.start_s + occupancy.trajectory.time_s[ticks.sample[kept]]
        #: For each edge of a window, the number of used ticks before it.
        self._edges = kept.searchsorted(np.arange(self.size + 1) * self.ticks_each)
        #: The used ticks in each window.
        self.n_used = np.diff(self._edges)
        heading_rad = np.arctan2(*(last_cm - first_cm).T[::-1])
        self.heading = np.column_stack([np.cos(heading_rad), np.sin(heading_rad)])
        self.sector = np.floor(heading_rad / (2 * np.pi) * _HEADINGS).astype(int) % _HEADINGS
        reach_cm = np.linalg.norm(self.xy_cm, axis=1).max() + 2 * lattice.scale_cm
        self.n_steps = int(2 * reach_cm / np.linalg.norm(lattice.basis_cm, axis=1).min()) + 1

    def _runs(self, support: Support) -> Ints:
        """(intervals, 2): the number of used ticks before each start and each end."""
        return self._kept_s.searchsorted(support.intervals_s)

    def used_s(self, support: Support) -> float:
        return TICK_S * float(np.diff(self._runs(support)).sum())

    def recorded_share(self, support: Support) -> Floats:
        """For each window, the share of its used time that lies in the support."""
        if support.is_everything or not support:
            return np.full(self.size, float(bool(support)))
        runs = self._runs(support)
        lengths = runs[:, 1] - runs[:, 0]
        totals = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()])
        recorded = np.diff(np.interp(self._edges, runs.ravel(), totals.ravel()))
        return recorded / np.maximum(self.n_used, 1)

    def rate_map(self, times_s: Floats, recorded_share: Floats) -> Floats:
        """The map over part of the session. Each unit may have its own part, and an occupancy is slow."""
        ticks = (recorded_share @ self.visits).reshape(self.occupancy.time_s.shape)
        # Both are divided by the whole session's time, which cancels.
        exposure = np.nan_to_num(self.occupancy.binning.rate_hz(TICK_S * ticks))
        return np.nan_to_num(self.occupancy.rate_map(times_s)) / np.maximum(exposure, 1e-6)


class WindowedUnit:
    """What the signs need of one unit, worked out when first asked for."""

    def __init__(
        self,
        times_s: Floats,
        phase_cm: Floats,
        windows: Windows,
        support: Support,
        listed: tuple[LagTable, int] | None = None,
    ) -> None:
        #: Its session's table of lags and its place there. A part of a unit, or a merged one, has none.
        self.listed_lags = listed
        self.times_s = times_s
        self.phase_cm = phase_cm
        self.windows = windows
        self.support = support

    def during(self, support: Support) -> "WindowedUnit":
        """The same unit, had it been recorded in only this part of its support."""
        if support == self.support:
            return self
        part = WindowedUnit(spikes_during(self.times_s, support), self.phase_cm, self.windows, support)
        part.offsets = self.offsets
        # A map of a short time would follow the unit's own fluctuations, and so hide them.
        part.rate_hz = self.rate_hz
        return part

    @cached_property
    def recorded_share(self) -> Floats:
        """For each window, how much of it was recorded. Silence in the rest is no sign of anything."""
        return self.windows.recorded_share(self.support)

    @cached_property
    def used_s(self) -> float:
        return self.windows.used_s(self.support)

    @cached_property
    def recorded_blocks(self) -> Bools:
        return self.recorded_share.reshape(-1, _BLOCK).sum(axis=1) > 0

    def lags_to(self, other: "WindowedUnit") -> tuple[Ints, Ints]:
        """By class of lag, the pairs of spikes in which it leads the other unit, and in which it follows."""
        if self.listed_lags and other.listed_lags:
            (table, own), (_, others) = self.listed_lags, other.listed_lags
            return table.leads[own, others], table.leads[others, own]
        leads, follows = by_lag(self.times_s, other.times_s)
        return leads, follows

    @cached_property
    def own_lags(self) -> Ints:
        """Its own pairs of spikes by lag, each counted once."""
        return self.lags_to(self)[1]

    @cached_property
    def _fired(self) -> Ints:
        return self.windows.occupancy.binning.ticks.of(self.times_s)

    @cached_property
    def counts(self) -> Floats:
        ticks, fired = self.windows.occupancy.binning.ticks, self._fired
        window = fired[ticks.kept[fired]] // self.windows.ticks_each
        return np.bincount(window, minlength=self.windows.size).reshape(-1, _BLOCK).astype(float)

    @cached_property
    def rate_hz(self) -> Floats:
        if self.support.is_everything:
            return np.nan_to_num(self.windows.occupancy.binning.map_hz(self._fired))
        return self.windows.rate_map(self.times_s, self.recorded_share)

    @cached_property
    def expected(self) -> Floats:
        """The counts that its tuning to place and heading predicts."""
        windows = self.windows
        by_place = windows.visits @ self.rate_hz.ravel() * self.recorded_share + 1e-9
        fired = np.bincount(windows.sector, self.counts.ravel()) + 1e-9
        gain = fired / np.maximum(np.bincount(windows.sector, by_place), 1e-9)
        return (by_place * gain[windows.sector]).reshape(-1, _BLOCK)

    @cached_property
    def by_block(self) -> Floats:
        return self.counts.sum(axis=1)

    @cached_property
    def expected_by_block(self) -> Floats:
        return self.expected.sum(axis=1)

    @cached_property
    def dispersion(self) -> float:
        """The variance of its counts about that prediction within blocks, over a Poisson cell's."""
        shares = self.expected / self.expected_by_block[:, None]
        fitted = shares * self.by_block[:, None]
        return float(np.sum((self.counts - fitted) ** 2) / max(np.sum(fitted * (1 - shares)), 1))

    @cached_property
    def offsets(self) -> Floats:
        """(windows, 2): the animal's place as seen from the nearest field, as a share of the scale."""
        lattice = self.windows.lattice
        return lattice.wrap(self.windows.xy_cm - self.phase_cm) / lattice.scale_cm

    @cached_property
    def fields(self) -> Ints:
        """For each window, the number of the nearest field."""
        windows = self.windows
        centres_cm = windows.xy_cm - self.phase_cm - self.offsets * windows.lattice.scale_cm
        steps = np.round(centres_cm @ np.linalg.inv(windows.lattice.basis_cm))
        return np.unique(steps @ [2 * windows.n_steps + 1, 1], return_inverse=True)[1]

    def by_field(self, values: Floats) -> Floats:
        """Sum values by window into (blocks, fields)."""
        n_fields = self.fields.max() + 1
        places = np.arange(values.size) // _BLOCK * n_fields + self.fields
        return np.bincount(places, values.ravel(), len(values) * n_fields).reshape(-1, n_fields)

    @cached_property
    def height_spread(self) -> float:
        """The variance of the log heights of its fields, beyond counting noise."""
        ticks = self.windows.n_used * self.recorded_share
        closeness = np.exp(-np.sum(self.offsets**2, axis=1) / (2 * _FIELD_SD**2))
        exposure = np.bincount(self.fields, ticks * closeness**2)
        seen = exposure > 0.25 * exposure.max()
        if seen.sum() < 2:
            return np.nan
        spikes = np.bincount(self.fields, self.counts.ravel() * closeness)[seen] + 0.5
        return float(np.var(np.log(spikes / exposure[seen]), ddof=1) - np.mean(self.dispersion / spikes))


def merged(parts: Sequence[WindowedUnit]) -> WindowedUnit:
    """The parts as one unit, at the phase of the first."""
    support = reduce(or_, (part.support for part in parts))
    return WindowedUnit(
        merge_trains([part.times_s for part in parts]), parts[0].phase_cm, parts[0].windows, support
    )


def while_both_recorded(first: WindowedUnit, second: WindowedUnit) -> "Pair | None":
    """The two units in the time that they have in common, or None if that is too short."""
    if first.support.is_everything and second.support.is_everything:
        return Pair(first, second)
    common = first.support & second.support
    if first.windows.used_s(common) < _MIN_COMMON_S:
        return None
    return Pair(first.during(common), second.during(common))


@dataclass(frozen=True, eq=False)
class Pair:
    """Two units with the same support, from `while_both_recorded`."""

    first: WindowedUnit
    second: WindowedUnit

    @property
    def missing_share(self) -> float:
        """The share of the session's used time in which they cannot be compared."""
        windows, support = self.first.windows, self.first.support
        if support.is_everything:
            return 0.0
        return 1 - self.first.used_s / windows.used_s(Support.everything())

    @cached_property
    def overlap(self) -> float:
        """How much they fire in the same blocks: 1 if independently, 0 if never."""
        first, second = self.first, self.second
        expected = first.expected_by_block @ second.expected_by_block + 1e-12
        return float(first.by_block @ second.by_block / expected)

    def take_over(self) -> float:
        """One fires while the other is silent, and their sum is steady."""
        # Rates that merely wander in opposite directions earn little.
        most = _MAX_TAKE_OVER * min((0.9 - self.overlap) / 0.4, 1)
        if most <= 0:
            return 0.0
        evidence = 0.0
        units = (self.first, self.second)
        recorded = self.first.recorded_blocks
        for blocks in (1, 5):
            starts = np.arange(0, recorded.sum(), blocks)
            fired = np.add.reduceat([unit.by_block[recorded] for unit in units], starts, axis=1)
            expected = np.add.reduceat([unit.expected_by_block[recorded] for unit in units], starts, axis=1)
            one, other = (fired - expected) / np.sqrt(expected + 1)
            r = min(one @ other / np.sqrt((one @ one) * (other @ other) + 1e-9), 0)
            evidence = max(evidence, -(starts.size - 1) / 2 * np.log(1 - r**2 + 1e-9) - 2)
        # Two cells can fade in and out by chance, so more evidence adds little. It still ranks partners.
        evidence = min(evidence, most + np.log1p(max(evidence - most, 0)) / 2)
        return evidence + self._steady_sum() * min(evidence / _MAX_TAKE_OVER, 1)

    def _steady_sum(self) -> float:
        """Their sum strays from its map between stretches of five blocks little more than within them."""
        recorded = self.first.recorded_blocks
        fired = (self.first.by_block + self.second.by_block)[recorded]
        expected = (self.first.expected_by_block + self.second.expected_by_block)[recorded]
        residuals = ((fired - expected) / np.sqrt(expected + 1))[: fired.size // 5 * 5].reshape(-1, 5)
        if len(residuals) < 3:
            return 0.0
        ratio = 5 * residuals.mean(axis=1).var(ddof=1) / (residuals.var(axis=1, ddof=1).mean() + 1e-9)
        return float(np.clip(1.5 * np.log(2 / (ratio + 1e-9)), -3.5, 1))

    @cached_property
    def _counts(self) -> Floats:
        return self.first.counts + self.second.counts

    @cached_property
    def _totals(self) -> Floats:
        return np.maximum(self.first.by_block + self.second.by_block, 1)[:, None]

    @cached_property
    def _share(self) -> Floats:
        return self.first.by_block[:, None] / self._totals

    @cached_property
    def _surplus(self) -> Floats:
        """The first unit's spikes in each window, beyond its share in that block."""
        return self.first.counts - self._share * self._counts

    @cached_property
    def _spike_variance(self) -> Floats:
        """By block, if the spikes were dealt out at random."""
        return self._share * (1 - self._share) * self._totals / np.maximum(self._totals - 1, 1)

    @cached_property
    def _dispersion(self) -> tuple[float, float]:
        """The variance of the surplus over that of a random deal, and the variance of that figure."""
        variances = (self._spike_variance * self._counts * (1 - self._counts / self._totals)).ravel()
        total = variances.sum()
        if total < 5:
            return 1.0, 1e6
        return float(np.sum(self._surplus**2) / total), float(2 * variances @ variances / total**2)

    def fluctuations(self) -> float:
        """One cell's parts rise and fall together, while two cells stray from their maps each in its way."""
        dispersion, noise = self._dispersion
        private = max((self.first.dispersion + self.second.dispersion) / 2 - 1.05, 0)
        means = np.array([0, 0, 0.8 * private])
        variances = noise + np.array([0.03, 0.15, 0.03 + 0.3 * private]) ** 2
        densities = log_normal(np.clip(dispersion - 1, 0, means[-1]), means, variances)
        return mix(densities, (0.55, 0.2, 0.25)) - mix(densities, (0.005, 0.005, 0.99))

    def _tuning_evidence(self, features: Floats, sds: tuple[float, ...]) -> Floats:
        """How well features by window, with effects of each SD, predict which unit gets a spike."""
        weights = (self._spike_variance * self._counts).reshape(-1, 1)
        by_block = (self._counts[:, None] @ features.reshape(len(self._counts), _BLOCK, -1))[:, 0]
        information = features.T @ (weights * features)
        information -= by_block.T @ (self._spike_variance / self._totals * by_block)
        return self._weigh(self._surplus.ravel() @ features, information, np.array(sds) ** 2)

    def _weigh(self, score: Floats, information: Floats, variances: Floats) -> Floats:
        dispersion = max(self._dispersion[0], 1)
        return _effect_evidence(score / dispersion, information / dispersion, variances)

    def fine_phase(self) -> float:
        """Given that their phases are close: neither unit gets more of the spikes on one side of fields."""
        offsets = self.first.offsets
        # Far from a field the background rate dominates, which a shift leaves alone.
        slopes = offsets / _FIELD_SD**2 / (1 + np.sum(offsets**2, axis=1, keepdims=True) / 0.3**2)
        evidence = self._tuning_evidence(slopes, (0.003, 0.015, 0.04, 0.1))
        return mix(evidence, (0.7, 0.27, 0.028, 0.002)) - mix(evidence, (0.05, 0.15, 0.4, 0.4))

    def width(self) -> float:
        """Neither gets more of the spikes at the centres of fields, though a split by amplitude may."""
        closeness = np.exp(-np.sum(self.first.offsets**2, axis=1, keepdims=True) / (2 * _FIELD_SD**2))
        evidence = self._tuning_evidence(closeness, (0.03, 0.5))
        return mix(evidence, (0.7, 0.3)) - mix(evidence, (0.15, 0.85))

    def heading(self) -> float:
        """Neither gets more of the spikes on one heading. Most cells pass, so this mainly speaks against."""
        evidence = self._tuning_evidence(self.first.windows.heading, (0.05, 0.7))
        return mix(evidence, (0.998, 0.002)) - mix(evidence, (0.8, 0.2))

    def heights(self, spread: float) -> float:
        """Neither gets more of the spikes in some fields. `spread` is the variance of cells' log heights."""
        if self.overlap < _MIN_OVERLAP:
            return _heights_across_time(self.first, self.second, self._exposures(), spread)
        table = self.first.by_field(self._counts)
        own = self.first.by_field(self.first.counts)
        if self._is_steady():
            # A block holds few fields, so the whole session tells far more.
            table, own = table.sum(axis=0, keepdims=True), own.sum(axis=0, keepdims=True)
        totals = np.maximum(table.sum(axis=1, keepdims=True), 1)
        share = own.sum(axis=1, keepdims=True) / totals
        weighted = share * (1 - share) * totals / np.maximum(totals - 1, 1) * table
        information = np.diag(weighted.sum(axis=0)) - weighted.T @ (table / totals)
        score = np.sum(own - share * table, axis=0)
        variances = np.minimum(np.array([0.02, 0.12, 0.3, np.inf]) ** 2, _unlike(spread))
        evidence = self._weigh(score, information, variances)
        return mix(evidence, (0.7, 0.25, 0.045, 0.005)) - evidence[-1]

    def _is_steady(self) -> bool:
        """Whether the first unit's share varies between blocks no more than between windows."""
        totals = self.first.by_block + self.second.by_block
        share = self.first.by_block.sum() / max(totals.sum(), 1)
        squares = np.sum((self.first.by_block - share * totals) ** 2)
        return bool(squares <= 1.5 * self._dispersion[0] * share * (1 - share) * totals.sum())

    def _exposures(self) -> tuple[Floats, Floats]:
        """(blocks, fields) each: the counts of their common map, dealt out by which unit is present."""
        first, second = self.first, self.second
        present, both = (
            np.convolve(each, np.ones(5))[2:-2] for each in (first.by_block, first.by_block + second.by_block)
        )
        share = ((present + 0.01) / (both + 0.02))[:, None]
        exposure = first.by_field(first.expected + second.expected)
        return share * exposure, (1 - share) * exposure


def _unlike(spread: float) -> float:
    """The variance of the log ratio of two cells' heights in one field."""
    return 2 * spread + 0.02**2


def _heights_across_time(
    first: WindowedUnit, second: WindowedUnit, exposures: Sequence[Floats], spread: float
) -> float:
    """Their fields' heights are in one ratio, each unit's taken over the time when it is present."""
    log_heights, noises = [], []
    for unit, exposure in zip((first, second), exposures, strict=True):
        table = first.by_field(unit.counts)
        spikes = table.sum(axis=0) + 0.5
        heights = spikes / (exposure.sum(axis=0) + 0.5)
        dispersion = np.sum((table - heights * exposure) ** 2) / spikes.sum()
        log_heights.append(np.log(heights))
        noises.append(max(dispersion, 1) / spikes)
    precisions = 1 / (noises[0] + noises[1])
    information = np.diag(precisions) - np.outer(precisions, precisions) / precisions.sum()
    variances = np.minimum(np.array([0.05, 0.25, 0.5, np.inf]) ** 2, _unlike(spread))
    evidence = _effect_evidence(information @ (log_heights[0] - log_heights[1]), information, variances)
    return mix(evidence, (0.6, 0.28, 0.1, 0.02)) - evidence[-1]


def heights_apart(first: WindowedUnit, second: WindowedUnit, spread: float) -> float:
    """The one sign that needs no common time: their fields' heights, each over the unit's own support."""
    by_place = first.windows.visits @ merged([first, second]).rate_hz.ravel()
    exposures = [(by_place * unit.recorded_share).reshape(-1, _BLOCK) for unit in (first, second)]
    return _heights_across_time(first, second, [first.by_field(each) for each in exposures], spread)
