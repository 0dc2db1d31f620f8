"""Tell which of a track's units are one cell, from the tied open field and from the track's own data."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from gridpipe._numerics.arrays import Floats, pearson
from gridpipe.cells.unit import Unit, UnitId
from gridpipe.population.identity.shared_spikes import find_shared_spikes, lag_counts
from gridpipe.tracks.open_field import OpenFieldUnit
from gridpipe.tracks.responses import Response
from gridpipe.tracks.selection import MAX_SIMILARITY

#: As in the open field, a unit that has this share of its spikes in common with another is no second cell.
_MIN_SHARED = 0.3
#: The lags at which `find_shared_spikes` takes two spikes for one.
_SAME_SPIKE_S = np.array([-0.00051, 0.00051])


def by_preference(
    units: Sequence[Unit], open_field: Mapping[str, OpenFieldUnit], modules: Mapping[str, str]
) -> list[Unit]:
    """Sort units so that each comes before those for which it would stand, if they were one cell."""

    def rank(unit: Unit) -> tuple[bool, bool, bool, int, float]:
        known = open_field.get(unit.name)
        spikes_s = unit.spikes_s
        return (
            # A copy without a module would take its cell out of the joint fit.
            bool(modules.get(unit.name)),
            known is not None and known.stands_for_cell,
            known is not None,
            spikes_s.size,
            # This settles ties by the data. Only identical trains are left in their given order.
            float(spikes_s.sum()),
        )

    return sorted(units, key=rank, reverse=True)


def identify_cells(responses: Sequence[Response], open_field: Mapping[str, OpenFieldUnit]) -> dict[str, str]:
    """Give each unit the name of its cell, which is that of the cell's first unit in `responses`.

    The open field decides among the units that it knows. Any other unit joins a unit with which it shares
    its spikes, or else a cell at the same site that has nearly its rate along the track. The responses must
    be in the order of `by_preference`.
    """
    units = {each.unit.name: each.unit for each in responses}
    cells = _Cells(list(units.values()), open_field)
    for first, second in _sharing_spikes(list(units.values()), open_field):
        cells.join(first, second)

    # A cell is compared by its first unit and those of the open field, so that copies add no comparisons.
    compared = [name for name in units if name in open_field or cells.units_of[name][0].name == name]
    rates_hz: dict[str, dict[int, Floats]] = {name: {} for name in units}
    for response in responses:
        rates_hz[response.unit.name][response.direction] = response.rate_hz
    distinct = [name for name in compared if name in open_field]
    for name in compared:
        if name in open_field or cells.is_known(name):
            continue
        nearby = [other for other in distinct if _may_share_site(cells.units_of[name], cells.units_of[other])]
        similarities = {other: _similarity(rates_hz[name], rates_hz[other]) for other in nearby}
        if max(similarities.values(), default=0) > MAX_SIMILARITY:
            cells.join(name, max(similarities, key=similarities.__getitem__))
        else:
            distinct.append(name)
    return {name: parts[0].name for name, parts in cells.units_of.items()}


class _Cells:
    """Units grouped into cells. It starts from the open field's cells, and never joins two of those."""

    def __init__(self, units: Sequence[Unit], open_field: Mapping[str, OpenFieldUnit]) -> None:
        self._known = open_field.keys()
        self._places = {unit.name: place for place, unit in enumerate(units)}
        #: For each unit's name, all units of its cell, in their given order.
        self.units_of: dict[str, list[Unit]] = {}
        by_cell: dict[UnitId | None, list[Unit]] = {}
        for unit in units:
            known = open_field.get(unit.name)
            parts = by_cell.setdefault(known.member.cell if known else unit.id, [])
            parts.append(unit)
            self.units_of[unit.name] = parts

    def is_known(self, name: str) -> bool:
        return any(unit.name in self._known for unit in self.units_of[name])

    def join(self, first: str, second: str) -> None:
        if self.units_of[first] is self.units_of[second] or (self.is_known(first) and self.is_known(second)):
            return
        parts = sorted(self.units_of[first] + self.units_of[second], key=lambda unit: self._places[unit.name])
        self.units_of |= {unit.name: parts for unit in parts}


def _sharing_spikes(
    units: Sequence[Unit], open_field: Mapping[str, OpenFieldUnit]
) -> Iterator[tuple[str, str]]:
    """Yield the pairs that have many of the same spikes, those with the most alike trains first."""
    trains_s = {unit.name: unit.spikes_s for unit in units}
    shares = {}
    for first, second in combinations(trains_s, 2):
        if first in open_field and second in open_field:
            continue
        pair_s = trains_s[first], trains_s[second]
        # This count is cheap, and few pairs pass it.
        if lag_counts(*pair_s, _SAME_SPIKE_S)[0] < _MIN_SHARED * min(train.size for train in pair_s):
            continue
        # Each pair is tested alone, since a unit's exact copy would hide its other partners.
        share = np.nan_to_num(find_shared_spikes(pair_s).share)
        if share.max() >= _MIN_SHARED:
            shares[first, second] = float(share.sum())
    yield from sorted(shares, key=shares.__getitem__, reverse=True)


def _may_share_site(first: Sequence[Unit], second: Sequence[Unit]) -> bool:
    """Tell whether two groups of units can be on one tetrode and shank. An unknown one fits any."""
    for kind in ("tetrode", "shank"):
        ours, theirs = ({getattr(unit.site, kind) for unit in units} - {""} for units in (first, second))
        if ours and theirs and ours.isdisjoint(theirs):
            return False
    return True


def _similarity(first_hz: Mapping[int, Floats], second_hz: Mapping[int, Floats]) -> float:
    """The highest correlation of two units' rates in a direction that both have; -1 if there is none."""
    correlations = [pearson(first_hz[each], second_hz[each]) for each in first_hz.keys() & second_hz.keys()]
    return max(correlations, default=-1.0)
