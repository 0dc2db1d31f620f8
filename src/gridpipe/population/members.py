"""A module and its members, with the facts that qualify each of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Protocol, TypeVar

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit, UnitId
from gridpipe.cells.unit_map import RateMap
from gridpipe.errors import InputError
from gridpipe.population.anchors import Anchor, find_anchors
from gridpipe.population.phases import PhaseMatcher, Template, module_template
from gridpipe.space.lattice import Lattice

__all__ = ["Member", "Module"]

LatticeSource = Literal["own", "refitted", "borrowed"]
AdmittedBy = Literal["membership", "gridness", "lattice", "hand"]
#: The method of the modules that the results rest on. The result tables have this value also where the test
#: of membership found the modules, and not k-means.
PRIMARY = "kmeans"
#: From this evidence a map proves its lattice by itself. Maps of a few scattered fields seldom reach it.
PROOF = 2.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Member:
    """A unit that belongs to a module.

    Attributes
    ----------
    session : Session
        The session in which it was recorded. If its module jumped there, the path has the jumps undone.
    unit : Unit
        Its spikes, support and site.
    lattice : Lattice
        Its lattice within the module.
    lattice_source : {"own", "refitted", "borrowed"}
        Where that lattice came from. `own` is the free fit to its map. Where that fit lay far from the
        module, the map was `refitted`, starting from the module's lattice. If that failed too, the module's
        lattice was `borrowed`, and is no measurement of this unit.
    admitted_by : {"membership", "gridness", "lattice", "hand"}
        What let it in: the test of membership, its gridness, merely having a lattice, or the table of units.
    peak_covariance_cm2 : ndarray
        Shape (2, 2): the shape of its autocorrelogram's central peak. It is NaN unless the lattice is `own`.
    lattice_evidence : float
        Its map's squared score on its own lattice, times the number of that lattice's fields in the arena. It
        is 0 unless the lattice is `own`, and NaN if it was not measured.
    phase_cm : ndarray
        Shape (2,): its field nearest the arena's centre, in cm. It is NaN until the phases are measured.
    cell : tuple of str or None
        The `id` of the unit that stands for its cell, which is its own unless it is a part or a repeat of
        another. It is None until duplicates have been searched for.
    """

    session: Session
    unit: Unit
    lattice: Lattice
    lattice_source: LatticeSource = "own"
    admitted_by: AdmittedBy = "membership"
    peak_covariance_cm2: Floats = field(default_factory=lambda: np.full((2, 2), np.nan))
    lattice_evidence: float = np.nan
    phase_cm: Floats = field(default_factory=lambda: np.full(2, np.nan))
    cell: UnitId | None = None

    @property
    def id(self) -> UnitId:
        """The names of its session and its unit."""
        return self.unit.id

    @property
    def proves_lattice(self) -> bool:
        """Whether its own map shows enough fields on a lattice that a few landmarks would not explain it."""
        return bool(self.lattice_evidence >= PROOF)

    @property
    def occupancy(self) -> Occupancy:
        """The bins, and the time in each while the unit was recorded."""
        return self.session.occupancy_of(self.unit)

    @property
    def rate_map(self) -> RateMap:
        """The unit's rate map."""
        return self.session.rate_map(self.unit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Module:
    """Grid cells of one animal and arena that share a lattice.

    A spike sorter can split a cell into several units, and a cell can be recorded in several sessions.
    `cells` and `phases_cm` count each cell once. Ask for `units` only if you want the repeats as well.

    Attributes
    ----------
    units : tuple of Member
        Every unit of the module.
    lattice : Lattice
        The mean of the units' lattices.
    number : int, default 1
        1, 2, ... by rising scale.
    method : str, default "kmeans"
        As in the table of modules: `kmeans` for the modules that the results rest on, or `meanshift`.
    label : str, default ""
        Its name in the table of units, if it has one.
    n_excluded : int, default 0
        The units that it would have had, but that the table of units excludes or puts elsewhere.
    """

    units: tuple[Member, ...] = field(repr=False)
    lattice: Lattice
    number: int = 1
    method: str = PRIMARY
    label: str = ""
    n_excluded: int = 0

    @cached_property
    def cells(self) -> tuple[Member, ...]:
        """One member for each distinct cell: the unit with the most spikes in the cell's earliest session."""
        return tuple(one_unit_a_cell(self.units))

    def cells_in(self, session: str) -> list[Member]:
        """Give one member for each distinct cell of a session, also for those that repeat an earlier one.

        Parameters
        ----------
        session : str
            The session's name.

        Returns
        -------
        list of Member
            It is empty if the module has no unit in that session.
        """
        return one_unit_a_cell([each for each in self.units if each.id.session == session])

    @cached_property
    def anchors(self) -> dict[str, Anchor]:
        """By session: the `frame`, a session that repeated cells tie it to, and its `shift_cm` from that."""
        sessions = by_session(self.units)
        # The session with the most cells of its own is the frame, so that the fewest phases are moved.
        names = sorted(sessions, key=lambda name: -sum(each.id == each.cell for each in sessions[name]))
        phases_cm = {name: {each.cell: each.phase_cm for each in self.cells_in(name)} for name in names}
        return find_anchors(phases_cm, self.lattice)

    @property
    def phases_cm(self) -> Floats:
        """Shape (cells, 2): the phases of the distinct cells in cm, as `l_test` takes them.

        Where repeated cells show that the module moved between sessions, that shift is undone.
        """
        shifts_cm = np.reshape(
            [self.anchors[cell.id.session].undone_cm(self.lattice) for cell in self.cells], (-1, 2)
        )
        phases_cm = phases_of(self.cells)
        return self.lattice.wrap(phases_cm - shifts_cm) if shifts_cm.any() else phases_cm

    @property
    def is_primary(self) -> bool:
        """Whether the results rest on it. The other modules come from mean shift, as a check."""
        return self.method == PRIMARY

    @property
    def key(self) -> tuple[str, int]:
        """Its method and number, which tell it from the other modules of its animal and arena."""
        return self.method, self.number

    @cached_property
    def template(self) -> Template:
        """The pattern against which the phases are measured."""
        lattices = [member.lattice for member in self.units]
        return module_template(lattices, [member.peak_covariance_cm2 for member in self.units])


def phases_of(members: Iterable[Member]) -> Floats:
    return np.reshape([member.phase_cm for member in members], (-1, 2))


class _OfUnit(Protocol):
    @property
    def id(self) -> UnitId: ...


U = TypeVar("U", bound=_OfUnit)


def by_session(members: Iterable[U]) -> dict[str, list[U]]:
    grouped: dict[str, list[U]] = {}
    for member in members:
        grouped.setdefault(member.id.session, []).append(member)
    return grouped


def one_unit_a_cell(members: Sequence[Member]) -> list[Member]:
    """Of some units of a module, keep for each cell the one that stands for it, or else its largest."""
    units_by_cell: dict[UnitId | None, list[Member]] = {}
    for member in members:
        units_by_cell.setdefault(member.cell, []).append(member)
    if None in units_by_cell:
        raise InputError("Every member needs its `cell` before a module's cells can be counted.")

    def rank(member: Member) -> tuple[bool, int]:
        return member.id == member.cell, member.unit.spikes_s.size

    kept = {(max(units, key=rank) if units[1:] else units[0]).id for units in units_by_cell.values()}
    return [member for member in members if member.id in kept]


def measure_phases(module: Module) -> dict[UnitId, tuple[Floats, float]]:
    """For each unit its phase in cm, and the correlation of its map with the template at that phase."""
    found: dict[UnitId, tuple[Floats, float]] = {}
    for members in by_session(module.units).values():
        # A unit that was recorded in only part of the session may have seen less of the arena.
        by_mask: dict[bytes, dict[UnitId, Floats]] = {}
        for member in members:
            rate_hz = member.rate_map.rate_hz
            by_mask.setdefault(np.isfinite(rate_hz).tobytes(), {})[member.id] = rate_hz
        for alike in by_mask.values():
            maps_hz = np.array(list(alike.values()))
            match = PhaseMatcher(
                module.template, np.isfinite(maps_hz[0]), members[0].session.occupancy.bin_cm
            )
            found |= dict(zip(alike, zip(*match(maps_hz), strict=True), strict=True))
    return found
