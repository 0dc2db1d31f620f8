"""Tell which of a module's units are one cell, from the lab's word and from the data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np

from gridpipe.cells.session import Session
from gridpipe.cells.unit import UnitId
from gridpipe.population.identity.duplicates import RecordedUnit, find_duplicates
from gridpipe.population.identity.shared_spikes import as_train, merge_trains
from gridpipe.population.identity.splits import Duplicates, site_nearness, splits_in_sorting, windowed_units
from gridpipe.population.members import Member, Module, by_session


@dataclass(frozen=True, kw_only=True)
class Identity:
    """Which cell one unit is."""

    #: The unit that stands for its cell, which may be the unit itself.
    cell: UnitId
    #: That of its best match; NaN if no other unit could match.
    probability: float
    #: split, drift, double_counted or repeat; empty if it stands for its cell.
    kind: str = ""
    #: The unit whose match flagged it, unless the lab declared it a repeat.
    partner: UnitId | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class IdentitySearch:
    #: All sessions of the animal in the arena, in order of time.
    sessions: Sequence[Session]
    #: The name of the sorting, for each session that was sorted together with another. Within one sorting,
    #: units of the same name are one cell.
    sortings: Mapping[str, str]
    min_probability: float
    seed: int

    def __call__(self, module: Module) -> dict[UnitId, Identity]:
        # In another condition a cell may have another phase, by which the search would miss its repeats.
        known: dict[UnitId, Identity] = {}
        for members in self._joint_sortings(module):
            known |= self._within_sorting(members, module)
        return _combined(known, self._search(module, known))

    @property
    def _days(self) -> dict[str, int]:
        return {session.name: day for day, session in enumerate(self.sessions)}

    def _joint_sortings(self, module: Module) -> list[list[Member]]:
        """The members of each sorting that has some in several sessions, in order of time."""
        days = self._days
        sortings = defaultdict(list)
        for member in sorted(module.units, key=lambda each: days[each.id.session]):
            if sorting := self.sortings.get(member.id.session):
                sortings[sorting].append(member)
        return [members for members in sortings.values() if len(by_session(members)) > 1]

    def _splits(self, members: Sequence[Member], firsts: Mapping[str, Member], module: Module) -> Duplicates:
        """The splits among a sorting's names, from all of its sessions at once."""
        places = {name: place for place, name in enumerate(firsts)}
        sessions = []
        for held in by_session(members).values():
            units = windowed_units(
                [each.unit.spikes_s for each in held],
                [each.phase_cm for each in held],
                [each.unit.support for each in held],
                module.lattice,
                held[0].session.occupancy,
            )
            sessions.append({places[each.id.name]: unit for each, unit in zip(held, units, strict=True)})
        sites = [each.unit.site for each in firsts.values()]
        nearness = site_nearness(
            len(sites),
            [site.tetrode for site in sites],
            [site.shank for site in sites],
            [site.depth_um for site in sites],
        )
        return splits_in_sorting(sessions, nearness, self.min_probability)

    def _within_sorting(self, members: Sequence[Member], module: Module) -> dict[UnitId, Identity]:
        """Each cell's largest unit in its earliest session stands for it, and later units repeat it."""
        days = self._days
        firsts: dict[str, Member] = {}
        for member in members:
            firsts.setdefault(member.id.name, member)
        splits = self._splits(members, firsts, module)
        named = list(firsts.values())
        roots = np.where(splits.original < 0, np.arange(len(named)), splits.original)
        found = {}
        for place, member in enumerate(named):
            parts = [named[each] for each in np.flatnonzero(roots == roots[place])]
            cell = min(parts, key=lambda each: (days[each.id.session], -each.unit.spikes_s.size))
            identity = Identity(cell=cell.id, probability=float(splits.probability[place]))
            if member.id.session != cell.id.session:
                identity = replace(identity, kind="repeat")
            elif member is not cell:
                partner, kind = _match_of(place, splits)
                is_beside = named[partner].id.session == member.id.session
                identity = replace(identity, kind=kind, partner=named[partner].id if is_beside else None)
            found[member.id] = identity
        for member in members:
            cell_id = found[firsts[member.id.name].id].cell
            found.setdefault(member.id, Identity(cell=cell_id, probability=1.0, kind="repeat"))
        return found

    def _search(self, module: Module, known: Mapping[UnitId, Identity]) -> dict[UnitId, Identity]:
        """Search all but the known duplicates, whose spikes go to their cell if they are of its session."""
        days = self._days
        parts = defaultdict(list)
        for member in module.units:
            cell = known[member.id].cell if member.id in known else member.id
            if cell.session == member.id.session:
                parts[cell].append(member.unit)
        members = [member for member in module.units if member.id in parts]
        recorded = [
            RecordedUnit(
                merge_trains([as_train(part.spikes_s) for part in parts[member.id]]),
                member.phase_cm,
                days[member.id.session],
                observed_s=reduce(or_, (part.support for part in parts[member.id])),
                **vars(member.unit.site),
            )
            for member in members
        ]
        # A module that jumped has its own path through that session.
        paths = {member.id.session: member.session for member in members}
        found = find_duplicates(
            recorded,
            module.lattice,
            [paths.get(session.name, session).occupancy for session in self.sessions],
            min_probability=self.min_probability,
            seed=self.seed,
            settled={days[unit.session] for unit in known},
        )
        return {
            member.id: Identity(
                cell=members[original].id if original >= 0 else member.id,
                probability=float(probability),
                kind=kind,
                partner=members[partner].id if partner >= 0 else None,
            )
            for member, original, probability, kind, partner in zip(
                members, found.original.tolist(), found.probability, found.kind, found.partner, strict=True
            )
        }


def _combined(known: Mapping[UnitId, Identity], found: Mapping[UnitId, Identity]) -> dict[UnitId, Identity]:
    """Join the answers within sortings, which are in order of time, to those of the search across them."""
    held_in = defaultdict(set)
    for unit, each in known.items():
        held_in[each.cell].add(unit.session)
    combined = dict(found)
    for unit, each in known.items():
        if each.kind:
            continue
        match = found[unit]
        # Cells that were told apart side by side stay apart, however alike they look across sessions.
        if match.kind and held_in[unit] & held_in[match.cell]:
            combined[unit] = each
        else:
            held_in[match.cell] |= held_in[unit]
            combined[unit] = replace(match, probability=float(np.fmax(each.probability, match.probability)))
    for unit, each in known.items():
        if each.kind:
            combined[unit] = replace(each, cell=combined[each.cell].cell)
    return combined


def _match_of(unit: int, splits: Duplicates) -> tuple[int, str]:
    """The partner and the kind of a match that joins a unit to its cell."""
    if splits.partner[unit] >= 0:
        return int(splits.partner[unit]), splits.kind[unit]
    # The largest unit of the whole sorting need not be the largest in the earliest session.
    part = int(np.flatnonzero(splits.partner == unit)[0])
    return part, splits.kind[part]
