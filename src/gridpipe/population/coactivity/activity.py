"""Spike counts in bins of time, and the correlations between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_points, require_positive
from gridpipe.cells.unit import Unit
from gridpipe.errors import InputError
from gridpipe.population.identity.shared_spikes import sharing_partners
from gridpipe.space.support import Support

#: One cycle of the theta rhythm, so that a cell's preferred phase of theta hardly changes its counts.
BIN_S = 0.125
#: A state, a cell in it and a pair of cells need this much time.
MIN_TIME_S = 30.0
#: A cell with fewer spikes in a state is left out of it.
MIN_SPIKES = 20
#: Alternate blocks of this length make two halves whose noise is nearly independent.
_BLOCK_S = 20.0
#: Short states get shorter blocks, so that there are this many.
_MIN_BLOCKS = 24


@dataclass(frozen=True, eq=False)
class Activity:
    """The spikes of some cells in some bins of a regular grid of times."""

    #: (cells, bins), and 0 where a cell was not recorded.
    counts: Floats
    #: (cells, bins), or (1, bins) if all cells were recorded throughout.
    recorded: Bools
    #: Each bin's place on the grid.
    index: Ints
    #: Where the grid begins.
    start_s: float
    bin_s: float

    @property
    def time_s(self) -> Floats:
        """The middle of each bin."""
        return self.start_s + (self.index + 0.5) * self.bin_s

    @property
    def duration_s(self) -> float:
        return self.index.size * self.bin_s

    @cached_property
    def is_whole(self) -> bool:
        """Whether every cell was recorded in every bin."""
        return bool(self.recorded.all())

    @cached_property
    def is_active(self) -> Bools:
        """The cells with enough spikes and time for their correlations to mean something."""
        has_time = self.recorded.sum(axis=1) * self.bin_s >= MIN_TIME_S
        return has_time & (np.einsum("ij->i", self.counts) >= MIN_SPIKES)

    @cached_property
    def blocks(self) -> Ints:
        """For each bin, the number of its block of time."""
        n_blocks = max(_MIN_BLOCKS, 2 * round(self.duration_s / _BLOCK_S / 2))
        return np.arange(self.index.size) * n_blocks // max(self.index.size, 1)

    def of_cells(self, cells: Bools | Ints) -> Activity:
        if cells.dtype == bool and cells.all():
            return self
        recorded = self.recorded if len(self.recorded) == 1 else self.recorded[cells]
        return replace(self, counts=self.counts[cells], recorded=recorded)

    def of_bins(self, bins: Bools) -> Activity:
        if bins.all():
            return self
        counts, recorded = (each.compress(bins, axis=1) for each in (self.counts, self.recorded))
        return replace(self, counts=counts, recorded=recorded, index=self.index[bins])

    def during(self, state: Support) -> Activity:
        return self.of_bins(state.contains(self.time_s))

    def half(self, which: int) -> Activity:
        return self.of_bins(self.blocks % 2 == which)

    def summed(self, values: Floats, factor: int) -> Floats:
        """Sum (rows, bins) values over the bins of `coarser`."""
        firsts = self._firsts(factor)
        end = firsts.size * factor
        if firsts.size and firsts[-1] == end - factor:
            # Without gaps, no values need be copied.
            parts = [values[:, step:end:factor] for step in range(factor)]
        else:
            parts = [values.take(firsts + step, axis=1) for step in range(factor)]
        return reduce(np.add, parts)

    def coarser(self, factor: int) -> Activity:
        """Join this many bins into one, wherever all of them are present."""
        if factor == 1:
            return self
        recorded = self.summed(self.recorded.astype(np.int8), factor) == factor
        counts = self.summed(self.counts, factor)
        if not self.is_whole:
            counts *= recorded
        return Activity(
            counts, recorded, self.index[self._firsts(factor)] // factor, self.start_s, self.bin_s * factor
        )

    def _firsts(self, factor: int) -> Ints:
        n = max(self.index.size - factor + 1, 0)
        is_whole = self.index[factor - 1 :] - self.index[:n] == factor - 1
        return np.flatnonzero(is_whole & (self.index[:n] % factor == 0))

    def means(self, values: Floats) -> Floats:
        """(cells, 1): those of (cells, bins) values, which are 0 where a cell was not recorded."""
        return np.einsum("ij->i", values)[:, None] / self._n_bins.astype(values.dtype)

    @cached_property
    def _n_bins(self) -> Ints:
        return np.maximum(self.recorded.sum(axis=1, keepdims=True), 1)

    def centred(self, values: Floats) -> Floats:
        """Take each cell's mean from its (cells, bins) values, and leave 0 where it was not recorded."""
        if self.is_whole:
            return values - self.means(values)
        return (values - self.means(values * self.recorded)) * self.recorded

    def _sd(self, centred: Floats) -> Floats:
        variance = np.einsum("ij,ij->i", centred, centred)[:, None] / self._n_bins.astype(centred.dtype)
        return np.sqrt(np.maximum(variance, 1e-12))

    def standardised(self, values: Floats) -> Floats:
        """As `centred`, and with an SD of 1 unless the values never change."""
        centred = self.centred(values)
        return centred / self._sd(centred)

    @cached_property
    def _shared_bins(self) -> Floats:
        """The number of bins in which two cells were both recorded; NaN if that is brief."""
        recorded = self.recorded.astype(np.float32)
        n_bins = recorded @ recorded.T
        return np.where(n_bins > min(MIN_TIME_S / self.bin_s, self.index.size) / 2, n_bins, np.nan)

    def mean_products(self, values: Floats) -> Floats:
        """The mean product of each two cells' values while both were recorded; NaN if that is brief."""
        return (values @ values.T).astype(float) / self._shared_bins

    def correlations(self) -> Floats:
        """Those of the counts' square roots, whose noise depends little on the rate."""
        centred = self.centred(np.sqrt(self.counts))
        sd = self._sd(centred).astype(float)
        return self.mean_products(centred) / (sd * sd.T)


def binned(units: Sequence[Unit], during: Support, bin_s: float = BIN_S) -> Activity:
    """Count the units' spikes in the bins whose middles lie in a finite stretch of time."""
    require_positive("bin_s", bin_s)
    if not isinstance(during, Support) or not during or not np.isfinite(during.intervals_s).all():
        raise InputError(
            "during must be a Support that is finite and not empty, as a session's `recorded` is."
        )
    start_s = float(during.intervals_s[0, 0])
    spans = np.ceil((during.intervals_s - start_s) / bin_s - 0.5).astype(int)
    index = np.concatenate([np.arange(first, end) for first, end in spans])
    time_s = start_s + (index + 0.5) * bin_s
    recorded = np.ones((1, index.size), bool)
    if not all(unit.support.is_everything for unit in units):
        ends_s = (time_s - bin_s / 2, time_s + bin_s / 2)
        recorded = np.array(
            [np.all([unit.support.contains(each) for each in ends_s], axis=0) for unit in units]
        )
    counts = np.zeros((len(units), index.size), np.float32)
    # The grid can be far longer than the bins that are used, so it is never built.
    firsts, ends = spans.T
    skipped = ends - np.cumsum(ends - firsts)
    for row, unit in zip(counts, units, strict=True):
        bins = np.floor((unit.spikes_s - start_s) / bin_s)
        span = np.searchsorted(firsts, bins, "right") - 1 if len(spans) > 1 else 0
        is_used = (bins >= 0) & (bins < ends[span])
        np.add.at(row, (bins - skipped[span])[is_used].astype(int), np.float32(1))
    if not recorded.all():
        counts *= recorded
    return Activity(counts, recorded, index, start_s, bin_s)


def checked_phases(phases: ArrayLike, units: Sequence[Unit]) -> Floats:
    turns = as_points("phases", phases)
    if len(turns) != len(units):
        raise InputError(f"phases must have one row for each of the {len(units)} units; got {len(turns)}.")
    return turns


def separate_pairs(units: Sequence[Unit]) -> Bools:
    """(cells, cells): false on the diagonal, and where a spike sorter gave two units the same spikes."""
    separate = ~np.eye(len(units), dtype=bool)
    trains, supports = [unit.spikes_s for unit in units], [unit.support for unit in units]
    for row, partners, _ in sharing_partners(trains, supports):
        separate[row, partners] = separate[partners, row] = False
    return separate
