"""A unit that may join a module, and what the lab has decided about it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.lattice_fit import LatticeFit
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit, UnitId
from gridpipe.cells.unit_map import RateMap
from gridpipe.population.grouping.membership import lattice_within
from gridpipe.population.members import AdmittedBy, LatticeSource, Member
from gridpipe.space.lattice import Lattice

_ADMITTED_BY: dict[str, AdmittedBy] = {"members": "membership", "grid": "gridness", "all": "lattice"}
FITS_NONE = "it fits no module better than units fit the decoys"


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The config's section `modules`."""

    select: str
    fdr: float
    min_score: float
    n_modules: int | str
    scale_weight: float
    max_distance: float
    bandwidth: float
    min_cells: int
    is_by_kmeans: bool
    seed: int


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What the table of units says about one unit."""

    #: Whether the table has a row for it.
    is_listed: bool = False
    include: bool | None = None
    #: The name of the module to put it in.
    label: str | None = None
    #: The scale and the orientation of the module to move it to.
    move_to_cm: float | None = None
    move_to_deg: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate:
    session: Session
    unit: Unit
    #: None if no lattice fits its map.
    lattice: Lattice | None
    peak_covariance_cm2: Floats
    #: Only `select: grid` uses it.
    is_grid: bool | None
    choice: Choice = field(default_factory=Choice)
    lattice_source: LatticeSource = "own"
    #: Fits another map of the unit as its own was fitted.
    fit_map: Callable[[RateMap], LatticeFit] = RateMap.fit
    #: The module whose test of membership it passed, from 1, or else 0.
    member_of: int = 0
    #: As in `Member`.
    lattice_evidence: float = np.nan
    #: What it seems to be instead, if it is no member.
    instead: str = ""

    @property
    def id(self) -> UnitId:
        return self.unit.id

    @property
    def is_excluded(self) -> bool:
        return self.choice.include is False

    @property
    def is_placed(self) -> bool:
        """Whether the table of units says in which module it belongs."""
        return bool(self.lattice and not self.is_excluded and (self.choice.label or self.choice.move_to_cm))

    def obstacle(self, select: str) -> str | None:
        """Why it does not enter the automatic grouping, or None if it does."""
        if self.is_excluded:
            return "left out by the table of units"
        if not self.lattice:
            return "no lattice"
        if self.choice.include or select == "all":
            return None
        if select == "listed":
            return None if self.choice.is_listed else "not listed in the table of units"
        if select == "members":
            return None if self.member_of else self.instead or FITS_NONE
        if self.is_grid is None:
            return "not classified; set scores.shuffles, or modules.select: all"
        return None if self.is_grid else "not a grid cell"

    def fitted_to(self, module: Lattice) -> Candidate:
        """With a lattice near the module's. A stray fit would pull the mean lattice, and so every phase."""
        lattice = lattice_within(module, self.lattice, lambda: self.session.rate_map(self.unit).refit(module))
        if lattice is self.lattice:
            return self
        return replace(
            self,
            lattice=lattice,
            lattice_source="borrowed" if lattice is module else "refitted",
            # The central peak was measured with the free fit, and is no more to be trusted than that.
            peak_covariance_cm2=np.full((2, 2), np.nan),
            lattice_evidence=0.0,
        )

    def as_member(self, select: str) -> Member:
        (lattice,) = lattices_of([self])
        is_by_hand = self.choice.include or self.is_placed or select == "listed"
        return Member(
            session=self.session,
            unit=self.unit,
            lattice=lattice,
            lattice_source=self.lattice_source,
            admitted_by="hand" if is_by_hand else _ADMITTED_BY[select],
            peak_covariance_cm2=self.peak_covariance_cm2,
            lattice_evidence=self.lattice_evidence,
        )


def lattices_of(candidates: Iterable[Candidate]) -> list[Lattice]:
    return [each.lattice for each in candidates if each.lattice]
