"""The spikes of a module's cells along the animal's path, in short steps of time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.cells.binning import flat_bins
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit
from gridpipe.errors import AnalysisError
from gridpipe.space.ticks import TICK_S

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MIN_CELLS = 5
MIN_MOVING_S = 60.0
_TICKS_PER_STEP = 20
_BLOCK_S = 10.0


@dataclass(frozen=True, eq=False)
class Steps:
    """Only steps in which the animal moved and enough cells were recorded are held."""

    #: Over the time in which any of the cells was recorded.
    occupancy: Occupancy
    #: (steps,) on the recording's clock, (steps, 2), and the flat bin of the rate maps.
    time_s: Floats
    xy_cm: Floats
    bins: Ints
    #: One entry for each cell and step in which it fired.
    cell: Ints
    step: Ints
    n_spikes: Floats
    #: Cells that were recorded at the same times form a batch. (cells,), and (batches, steps).
    batch: Ints
    exposure_s: Floats

    def __len__(self) -> int:
        return self.time_s.size

    @property
    def n_cells(self) -> int:
        return self.batch.size

    @property
    def duration_s(self) -> Floats:
        """(steps,): the time that counts in each."""
        return self.exposure_s.max(axis=0)

    @cached_property
    def block(self) -> Ints:
        """(steps,): the number of each one's block, of about 10 s of movement."""
        total_s = self.duration_s.sum()
        return ((np.cumsum(self.duration_s) - self.duration_s) * round(total_s / _BLOCK_S) / total_s).astype(
            int
        )

    def batches(self, gains: Floats | float = 1.0) -> list[tuple[Ints, Floats]]:
        """The cells of each batch, and its (steps,) exposure times the gains."""
        return [
            (np.flatnonzero(self.batch == index), each * gains) for index, each in enumerate(self.exposure_s)
        ]

    def by_cell(self, values: Floats) -> csr_array:
        """Lay one value for each entry out as a sparse (cells, steps) matrix."""
        from scipy.sparse import csr_array

        starts = np.searchsorted(self.cell, np.arange(self.n_cells + 1))
        return csr_array((values, self.step, starts), shape=(self.n_cells, len(self)))


def steps_of(session: Session, units: Sequence[Unit]) -> Steps:
    if len(units) < MIN_CELLS:
        raise AnalysisError(f"too few cells to follow the module ({len(units)}, and {MIN_CELLS} are needed)")
    occupancy, path = session.occupancy, session.trajectory
    ticks = occupancy.binning.ticks
    kept = np.flatnonzero(ticks.kept)
    numbers, step_of_kept, n_ticks = np.unique(
        kept // _TICKS_PER_STEP, return_inverse=True, return_counts=True
    )
    xy_cm = np.column_stack([np.bincount(step_of_kept, each) / n_ticks for each in ticks.xy_cm[kept].T])
    time_s = path.start_s + path.time_s[ticks.sample[kept[np.cumsum(n_ticks) - n_ticks // 2 - 1]]]

    supports = list(dict.fromkeys(unit.support for unit in units))
    batch = np.array([supports.index(unit.support) for unit in units])
    exposure_s = np.array([support.contains(time_s) for support in supports]) * n_ticks * TICK_S
    is_held = np.bincount(batch) @ (exposure_s > 0) >= MIN_CELLS
    if n_ticks[is_held].sum() * TICK_S < MIN_MOVING_S:
        raise AnalysisError(
            f"the animal moved for less than {MIN_MOVING_S:g} s while {MIN_CELLS} cells were recorded"
        )
    numbers, exposure_s = numbers[is_held], exposure_s[:, is_held]

    fired, counts = [], []
    for unit, index in zip(units, batch, strict=True):
        spikes = ticks.of(unit.spikes_s)
        every_count = np.bincount(
            spikes[ticks.kept[spikes]] // _TICKS_PER_STEP, minlength=ticks.size // _TICKS_PER_STEP + 1
        )
        count = every_count[numbers] * (exposure_s[index] > 0)
        fired.append(np.flatnonzero(count))
        counts.append(count[fired[-1]])
    return Steps(
        occupancy=occupancy.during(reduce(or_, supports)),
        time_s=time_s[is_held],
        xy_cm=xy_cm[is_held],
        bins=flat_bins(xy_cm[is_held], occupancy.x_cm, occupancy.y_cm, occupancy.bin_cm),
        cell=np.repeat(np.arange(len(units)), [each.size for each in fired]),
        step=np.concatenate(fired),
        n_spikes=np.concatenate(counts).astype(float),
        batch=batch,
        exposure_s=exposure_s,
    )


def grouping(labels: Ints, n_labels: int) -> csr_array:
    """The sparse (steps, labels) matrix that sums steps by their label."""
    from scipy.sparse import csr_array

    return csr_array(
        (np.ones(labels.size), labels, np.arange(labels.size + 1)), shape=(labels.size, n_labels)
    )
