"""A recording session: an arena, the animal's path through it, and the units that were recorded."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from gridpipe._numerics.given_names import as_name
from gridpipe.cells._given_arrays import Tracking, checked_tracking, checked_units
from gridpipe.cells.ratemaps import Occupancy, map_occupancy
from gridpipe.cells.unit import Unit
from gridpipe.cells.unit_map import RateMap
from gridpipe.errors import InputError
from gridpipe.space.arena import Arena
from gridpipe.space.site import Site
from gridpipe.space.support import Support, observed_share, time_with_spikes
from gridpipe.space.tracking import Trajectory, clean_positions

__all__ = ["Session"]

T = TypeVar("T")

#: An occupancy and what is built on it take megabytes, and every unit may have its own.
_MAX_HELD = 8


def per_occupancy(build: Callable[[Occupancy], T]) -> Callable[[Occupancy], T]:
    """Let units with the same occupancy share what `build` makes of it, such as a `GridnessTest`."""
    return lru_cache(_MAX_HELD)(build)


class Session:
    """One recording of one animal in one arena. Build one with `Session.from_arrays`.

    Attributes
    ----------
    name, animal : str
        The names of the session and of the animal.
    arena : Arena
        The enclosure.
    arena_name : str
        The arena's name in the result tables; empty if `analyze` should choose it.
    units : dict of str to Unit
        The units, by name.
    open_field : str
        For a track or a rest session, the name of the open-field session that has the same units; otherwise
        empty.
    is_tracked : bool
        Whether it has positions. Only a rest session may have none.
    columns : dict of str to str
        The lab's own columns, as in the session sheet.
    """

    def __init__(self, _name: str, _animal: str, _arena: Arena, _units: Iterable[Unit]) -> None:
        self.name = _name
        self.animal = _animal
        self.arena = _arena
        self.units = {unit.name: unit for unit in _units}
        self.arena_name = ""
        self.open_field = ""
        self.is_tracked = True
        self.columns: dict[str, str] = {}
        self._tracking: Tracking | None = None
        self._partial_occupancies: dict[Support, Occupancy] = {}

    @classmethod
    def from_arrays(
        cls,
        time_s: ArrayLike | None,
        xy_cm: ArrayLike | None,
        spikes: Mapping[Any, ArrayLike],
        arena: Arena,
        *,
        name: str = "session",
        animal: str = "animal",
        arena_name: str = "",
        direction_deg: ArrayLike | None = None,
        support: Mapping[Any, Support | ArrayLike] | None = None,
        sites: Mapping[Any, Site] | None = None,
        open_field: str = "",
        columns: Mapping[str, object] | None = None,
    ) -> Session:
        """Build a session from positions and spike times that are on one clock. The arrays are copied.

        Parameters
        ----------
        time_s : array_like or None
            Shape (n,): the time of each position, in s. Of a pynapple series, its times are taken.
        xy_cm : array_like or None
            Shape (n, 2), in cm, with y pointing up and NaN for a lost sample. It may be a pynapple
            `TsdFrame`. Two LEDs have shape (2, n, 2), and a straight track may have shape (n,).
            For a rest session without tracking, give None for both `time_s` and `xy_cm`.
        spikes : mapping
            Each unit's spike times in s, by its name. It may be a pynapple `TsGroup`, and then a
            `time_support` that you gave it limits every unit's support. pynapple replaces its members' own
            supports with the group's, so give those under `support`.
        arena : Arena
            The enclosure, or `Arena.rest()` for sleep or rest.
        name, animal : str, default "session" and "animal"
            Sessions that are analysed together need different names.
        arena_name : str, default ""
            Cells are pooled within one animal and one arena. By default, arenas of the same shape and size
            are one arena, which is named after its shape.
        direction_deg : array_like, optional
            Shape (n,): the head's direction, in degrees anticlockwise from +x.
        support : mapping, optional
            For each unit that was recorded in only part of the session, a `Support` or (k, 2) intervals in s.
        sites : mapping, optional
            Each unit's `Site`. Without one, a name such as `T3C1` gives the tetrode.
        open_field : str, default ""
            For a track or a rest session, the name of the open-field session that has the same units.
        columns : mapping, optional
            Your own columns, such as `{"condition": "dark"}`. They are carried into the tables as text, and
            settings such as `comparisons.by` can name them.

        Returns
        -------
        Session
            The session, for `analyze`.

        Raises
        ------
        InputError
            If an argument has the wrong type or shape. The message names it.

        Examples
        --------
        >>> rng, box = np.random.default_rng(0), space.Arena.rectangle(100, 100)
        >>> time_s, xy_cm = simulate.foraging_path(box, 600, rng)
        >>> cell = simulate.grid_cell(space.Lattice.hexagonal(40), (0, 0), box, rng)
        >>> spikes = {"unit1": simulate.spike_times(cell, time_s, xy_cm, rng)}
        >>> session = gridpipe.Session.from_arrays(time_s, xy_cm, spikes, box)
        >>> round(session.rate_map("unit1").fit().lattice.scale_cm, -1)
        40.0
        """
        if not isinstance(arena, Arena):
            raise InputError(f"arena must be an Arena, such as Arena.rectangle(150, 150); got {arena!r}.")
        for argument, text in (("name", name), ("animal", animal)):
            if not isinstance(text, str) or not text.strip():
                raise InputError(f"{argument} must be text that is not empty; got {text!r}.")
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns must be a dictionary of names and values; got {columns!r}.")
        session = Session(name, animal, arena, checked_units(name, spikes, support, sites))
        session._tracking = checked_tracking(time_s, xy_cm, direction_deg, arena)
        session.is_tracked = session._tracking is not None
        session.arena_name = as_name(arena_name)
        session.open_field = as_name(open_field)
        session.columns = {str(key): as_name(each) for key, each in (columns or {}).items()}
        return session

    @cached_property
    def trajectory(self) -> Trajectory:
        """The cleaned path. The settings are the defaults, unless the session comes from an `Analysis`.

        It raises `InputError` unless the session `is_tracked`.
        """
        given = given_tracking(self)
        if given is None:
            raise InputError(
                f"session {self.name} is a rest session without tracking, so it has no path. "
                "Test is_tracked first, or give it positions with a known unit."
            )
        return clean_positions(given.time_s, given.xy_cm, self.arena, direction_deg=given.direction_deg)

    @cached_property
    def recorded(self) -> Support:
        """The finite time in which the session was recorded, in s on the spikes' clock.

        In an open field or on a track, it runs from the first valid position to the last. At rest, it runs
        from the first spike of any unit to the last, and leaves out time in which no unit was recorded.
        One unit's own time is `session.recorded & unit.support`.
        """
        if self.arena.shape == "rest":
            return time_with_spikes((unit.spikes_s, unit.support) for unit in self.units.values())
        return Support(self.trajectory.start_s + self.trajectory.time_s[[0, -1]])

    @cached_property
    def occupancy(self) -> Occupancy:
        """The bins, and the time in each over the whole session. The settings are those of `trajectory`."""
        return map_occupancy(self.trajectory, self.arena)

    def occupancy_of(self, unit: Unit | str) -> Occupancy:
        """Give the time in each bin while one unit was recorded.

        Parameters
        ----------
        unit : Unit or str
            One of the session's units, or its name.

        Returns
        -------
        Occupancy
            The session's own `occupancy`, unless the unit was recorded in only part of the session.

        Raises
        ------
        InputError
            If the session has no such unit.
        """
        support = self._own(unit).support
        if observed_share(self.trajectory, support) == 1:
            return self.occupancy
        held = self._partial_occupancies
        if (occupancy := held.get(support)) is None:
            if len(held) >= _MAX_HELD:
                held.clear()
            occupancy = held[support] = self.occupancy.during(support)
        return occupancy

    def rate_map(self, unit: Unit | str) -> RateMap:
        """Map one unit's firing rate, over the time in which it was recorded.

        Parameters
        ----------
        unit : Unit or str
            One of the session's units, or its name.

        Returns
        -------
        RateMap
            The rates, with the occupancy that made them.

        Raises
        ------
        InputError
            If the session has no such unit.

        References
        ----------
        Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.8-4.10.
        """
        occupancy = self.occupancy_of(unit)
        return RateMap(occupancy.rate_map(self._own(unit).spikes_s), occupancy)

    def _own(self, unit: Unit | str) -> Unit:
        session, name = unit.id if isinstance(unit, Unit) else (self.name, str(unit))
        if session != self.name or name not in self.units:
            raise InputError(f"unit must be one of session {self.name}'s units; got {session}/{name}.")
        return self.units[name]

    def __repr__(self) -> str:
        where = "at rest" if self.arena.shape == "rest" else f"in a {self.arena.shape}"
        return f"<Session {self.name!r} of {self.animal!r} {where}, {len(self.units)} units>"


def given_tracking(session: Session) -> Tracking | None:
    """The positions that `Session.from_arrays` was given; None for a session without tracking."""
    tracking: Tracking | None = vars(session)["_tracking"]
    if tracking is None and session.is_tracked:
        raise InputError(
            f"sessions: {session.name} comes from an analysis, which has cleaned its positions. "
            "Pass the session that Session.from_arrays returned."
        )
    return tracking
