"""A sorted unit, with the time and the place at which it was recorded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from gridpipe._numerics.arrays import Floats
from gridpipe.space.site import Site
from gridpipe.space.support import Support

__all__ = ["Unit"]


class UnitId(NamedTuple):
    """What tells a unit from all others of a project."""

    session: str
    name: str

    def __str__(self) -> str:
        return f"{self.session}/{self.name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Unit:
    """One spike train of a session, as the spike sorter gave it. Several units can be one cell.

    A `Session` makes its units, and offers them as `session.units`.

    Attributes
    ----------
    id : tuple of str
        The name of its session, and its own name.
    support : Support
        The time in which it was recorded.
    site : Site
        Where it was recorded.
    """

    id: UnitId
    support: Support
    site: Site
    #: Spikes are read when they are needed, as those of all sessions may not fit in memory.
    _read_spikes: Callable[[], Floats] = field(repr=False)

    @property
    def name(self) -> str:
        """Its name within the session."""
        return self.id.name

    @property
    def spikes_s(self) -> Floats:
        """Shape (spikes,): the sorted times of the spikes that lie in its support, in s."""
        times_s = self._read_spikes()
        return times_s if self.support.is_everything else times_s[self.support.contains(times_s)]
