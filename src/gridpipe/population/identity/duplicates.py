"""Reduce a module's units to cells: within each session first, and then across sessions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from operator import or_

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import as_points, as_times
from gridpipe.cells.bootstrap import MapResampler
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import InputError
from gridpipe.population.identity.firing_style import measure_style
from gridpipe.population.identity.repeats import field_heights, find_repeats
from gridpipe.population.identity.shared_spikes import as_train, merge_trains
from gridpipe.population.identity.splits import Duplicates, find_splits
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support, from_observed

__all__ = ["RecordedUnit", "find_duplicates"]

_RESAMPLES = 30
#: Nearly silent units all look alike.
_MIN_SPIKES = 20


@dataclass(frozen=True, eq=False)
class RecordedUnit:
    """One of a module's units.

    Attributes
    ----------
    spike_times_s : array_like
        Shape (spikes,), in s.
    phase_cm : array_like
        Shape (2,): its phase on the module's lattice, in cm.
    session : int, default 0
        The number of its session, from 0 in order of time.
    tetrode : str, default ""
        Empty if unknown.
    shank : str, default ""
        Empty if unknown.
    depth_um : float, default nan
        Along the shank, in micrometres. It is not compared across sessions, as probes move.
    observed_s : array_like or Support, default ()
        Shape (n, 2): the intervals in which it was recorded, in s. Empty for the whole session.
    """

    spike_times_s: ArrayLike
    phase_cm: ArrayLike
    session: int = 0
    tetrode: str = ""
    shank: str = ""
    depth_um: float = np.nan
    observed_s: ArrayLike | Support = ()


def _while_recorded(parts: Sequence[RecordedUnit], session: Occupancy) -> Occupancy:
    """The time in which any part of a cell was recorded."""
    return session.during(reduce(or_, (from_observed(part.observed_s) for part in parts)))


def find_duplicates(
    units: Sequence[RecordedUnit],
    lattice: Lattice,
    occupancies: Sequence[Occupancy],
    *,
    min_probability: float = 0.7,
    seed: int = 0,
    settled: Collection[int] = (),
) -> Duplicates:
    """Find a module's split, double-counted and repeated cells.

    `find_splits` runs on each session. The parts of each cell are then merged, for `find_repeats`.

    Parameters
    ----------
    units : sequence of RecordedUnit
        The module's units.
    lattice : Lattice
        The module's lattice.
    occupancies : sequence of Occupancy
        The path and bins of each session, by its number.
    min_probability : float, default 0.7
        The probability from which two units count as one cell.
    seed : int, default 0
        Seeds the resamples of the maps.
    settled : collection of int, default ()
        The sessions whose units are known to be distinct cells. They are not searched for splits.

    Returns
    -------
    Duplicates
        The largest unit of its earliest session stands for each cell.

    Raises
    ------
    InputError
        If a time or a phase is not finite, or a session has no occupancy.
    """
    n = len(units)
    phases_cm = as_points("phase_cm", [np.asarray(unit.phase_cm) for unit in units])
    days = np.array([unit.session for unit in units], dtype=int)
    if np.any((days < 0) | (days >= len(occupancies))):
        raise InputError(f"Each unit's session must index the {len(occupancies)} occupancies.")
    found = Duplicates(np.full(n, -1), np.full(n, np.nan), [""] * n, np.full(n, -1))
    for day in sorted(set(days.tolist()) - set(settled)):
        places = np.flatnonzero(days == day)
        today = [units[place] for place in places.tolist()]
        splits = find_splits(
            [unit.spike_times_s for unit in today],
            phases_cm[places],
            lattice,
            occupancies[day],
            tetrodes=[unit.tetrode for unit in today],
            shanks=[unit.shank for unit in today],
            depths_um=[unit.depth_um for unit in today],
            observed_s=[unit.observed_s for unit in today],
            min_probability=min_probability,
        )
        found.probability[places] = splits.probability
        for part in np.flatnonzero(splits.original >= 0):
            found.original[places[part]] = places[splits.original[part]]
            found.partner[places[part]] = places[splits.partner[part]]
            found.kind[places[part]] = splits.kind[part]
    fires = np.array([as_times(unit.spike_times_s).size >= _MIN_SPIKES for unit in units], dtype=bool)
    cells = np.flatnonzero((found.original < 0) & fires)
    if np.unique(days[cells]).size < 2:
        return found

    resampler = lru_cache(len(occupancies) + 1)(partial(MapResampler, resamples=_RESAMPLES, seed=seed))
    heights, styles = [], []
    for cell in cells.tolist():
        parts = [cell, *np.flatnonzero(found.original == cell).tolist()]
        times_s = merge_trains([as_train(units[part].spike_times_s) for part in parts])
        occupancy = _while_recorded([units[part] for part in parts], occupancies[days[cell]])
        rate_hz, resampled = occupancy.rate_map(times_s), resampler(occupancy)(times_s)
        heights.append(field_heights(rate_hz, resampled, occupancy, lattice, phases_cm[cell]))
        styles.append(measure_style(times_s, resampled, occupancy, lattice, phases_cm[cell]))
    by_tetrode = any(unit.tetrode for unit in units)
    sites = [units[cell].tetrode if by_tetrode else units[cell].shank for cell in cells.tolist()]
    earlier, probability = find_repeats(
        phases_cm[cells], lattice, heights, days[cells], sites, min_probability=min_probability, styles=styles
    )
    found.probability[cells] = np.fmax(found.probability[cells], probability)
    for cell, first in zip(cells[earlier >= 0], cells[earlier[earlier >= 0]], strict=True):
        found.original[found.original == cell] = first
        found.original[cell] = found.partner[cell] = first
        found.kind[cell] = "repeat"
    return found
