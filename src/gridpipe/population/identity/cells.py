"""Tell which of a module's units are one cell, from the lab's word and from the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gridpipe.cells.session import Session
from gridpipe.cells.unit import UnitId
from gridpipe.population.identity.duplicates import RecordedUnit, find_duplicates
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
        # In another condition a cell may have another phase, by which the search would miss it.
        repeats = self._declared_repeats(module)
        for members in by_session(module.units).values():
            repeats |= self._parts_of_repeats(members, module, repeats)
        found = self._search([member for member in module.units if member.id not in repeats], module)

        def earliest(unit: UnitId) -> UnitId:
            return earliest(repeats[unit].cell) if unit in repeats else found[unit].cell

        return found | {unit: replace(each, cell=earliest(unit)) for unit, each in repeats.items()}

    @property
    def _days(self) -> dict[str, int]:
        return {session.name: day for day, session in enumerate(self.sessions)}

    def _declared_repeats(self, module: Module) -> dict[UnitId, Identity]:
        """The units that have the name of an earlier unit of the same sorting."""
        days = self._days
        firsts: dict[tuple[str, str], UnitId] = {}
        repeats = {}
        for unit in sorted((member.id for member in module.units), key=lambda each: days[each.session]):
            if sorting := self.sortings.get(unit.session):
                first = firsts.setdefault((sorting, unit.name), unit)
                if first != unit:
                    repeats[unit] = Identity(cell=first, probability=1.0, kind="repeat")
        return repeats

    def _parts_of_repeats(
        self, members: Sequence[Member], module: Module, repeats: Mapping[UnitId, Identity]
    ) -> dict[UnitId, Identity]:
        """Within one session, any part of a declared repeat repeats the same earlier cell."""
        declared = [member.id for member in members if member.id in repeats]
        if not 0 < len(declared) < len(members):
            return {}
        found = self._search(members, module)
        earlier = {found[unit].cell: repeats[unit].cell for unit in declared}
        return {
            unit: Identity(cell=earlier[each.cell], probability=each.probability, kind="repeat")
            for unit, each in found.items()
            if each.cell in earlier and unit not in repeats
        }

    def _search(self, members: Sequence[Member], module: Module) -> dict[UnitId, Identity]:
        days = self._days
        recorded = [
            RecordedUnit(
                member.unit.spikes_s,
                member.phase_cm,
                days[member.id.session],
                observed_s=member.unit.support,
                **vars(member.unit.site),
            )
            for member in members
        ]
        # A module that jumped has its own path through that session.
        own = {member.id.session: member.session for member in members}
        occupancies = [own.get(session.name, session).occupancy for session in self.sessions]
        found = find_duplicates(
            recorded, module.lattice, occupancies, min_probability=self.min_probability, seed=self.seed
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
