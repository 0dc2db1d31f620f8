"""Look up a track's units in the open-field session that it is tied to."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridpipe.population.members import Member, Module, one_unit_a_cell


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenFieldUnit:
    """A unit that is in a module of the tied open field."""

    member: Member
    module: Module
    #: The module's name in the table of slices.
    label: str
    #: Whether it is the unit that stands for its cell among those of the tied session.
    stands_for_cell: bool


def open_field_units(modules: Sequence[Module], session: str) -> dict[str, OpenFieldUnit]:
    """Find one session's members of the primary modules, by the unit's name."""
    primary = [module for module in modules if module.is_primary]
    given_labels = {module.label for module in primary}
    units = {}
    for module in primary:
        number = str(module.number)
        # The lab may have named another module with this one's number.
        label = module.label or (f"k-means {number}" if number in given_labels else number)
        members = [member for member in module.units if member.id.session == session]
        distinct = {member.id for member in one_unit_a_cell(members)}
        for member in members:
            units[member.unit.name] = OpenFieldUnit(
                member=member, module=module, label=label, stands_for_cell=member.id in distinct
            )
    return units
