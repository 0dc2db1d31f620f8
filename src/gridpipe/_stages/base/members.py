"""The units of a module, as the artifacts list them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridpipe._stages.base.rows import ModuleRow
from gridpipe._store.records import record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Ints


@record
class MemberRows(ModuleRow):
    """A module whose arrays have one row for each of its units."""

    sessions: list[str]
    units: list[str]
    #: Each unit's row in its session's arrays, for those who read the files themselves.
    rows: Ints

    @property
    def names(self) -> list[tuple[str, str]]:
        """The session and the name of each unit."""
        return list(zip(self.sessions, self.units, strict=True))
