"""The rows that several stages share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Generic, Self, TypeVar

from gridpipe._store.records import count, number, record, text, with_values

if TYPE_CHECKING:
    from gridpipe.space.lattice import Lattice

#: The `method` of the modules that the results rest on. It keeps this released value also where the test of
#: membership found the modules, and not k-means.
PRIMARY = "kmeans"


@record
class Epoch:
    """A row of the table of epochs."""

    label: str
    start_s: float
    end_s: float


@record
class UnitRow:
    """A unit, in a session's artifact."""

    unit: str


@record
class StatusRow(UnitRow):
    """Several stages give a unit a status. The table shows the first that is not ok."""

    status: str = text(
        "ok, or why the gridness, its p-value or the lattice is missing", after="n_spikes_used"
    )


U = TypeVar("U", bound=UnitRow)


class OfUnits(Generic[U]):
    """A mixin for a session's artifact. Its arrays have one row for each of `cells`; find it by name."""

    if TYPE_CHECKING:

        @property
        def cells(self) -> Sequence[U]: ...

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {cell.unit: row for row, cell in enumerate(self.cells)}

    def row(self, unit: str) -> int:
        return self._rows[unit]

    def cell(self, unit: str) -> U:
        return self.cells[self._rows[unit]]


@record
class CellRow(UnitRow):
    """A unit, in a group's artifact."""

    session: str


@record
class InSession:
    session: str = text("As in the sheet")
    module: int | None = count("As in the table of cells")


@record
class ModuleRow:
    method: str
    module: int

    @property
    def is_primary(self) -> bool:
        return self.method == PRIMARY

    @property
    def key(self) -> tuple[str, int]:
        return self.method, self.module


M = TypeVar("M", bound=ModuleRow)


def primary(modules: Iterable[M]) -> list[M]:
    return [module for module in modules if module.is_primary]


def by_key(modules: Iterable[M]) -> dict[tuple[str, int], M]:
    """One stage's rows, to be looked up by the `key` of another's."""
    return {module.key: module for module in modules}


_VECTORS = "Two neighbouring shortest lattice vectors, a2 anticlockwise of a1"


@record
class LatticeColumns:
    scale_cm: float = number("Geometric mean of the semi-axes of the ellipse through the six nearest fields")
    orientation_deg: float = number("Circular mean of the three axes, in [-30, 30)")
    ellipticity: float = number("Major over minor semi-axis")
    ellipse_deg: float = number("Direction of the major axis, in [-90, 90)")
    a1_x_cm: float = number(_VECTORS)
    a1_y_cm: float = number(_VECTORS)
    a2_x_cm: float = number(_VECTORS)
    a2_y_cm: float = number(_VECTORS)

    def describing(self, lattice: Lattice) -> Self:
        (a1_x_cm, a1_y_cm), (a2_x_cm, a2_y_cm) = lattice.basis_cm
        described = LatticeColumns(
            scale_cm=lattice.scale_cm,
            orientation_deg=lattice.orientation_deg,
            ellipticity=lattice.ellipticity,
            ellipse_deg=lattice.ellipse_deg,
            a1_x_cm=a1_x_cm,
            a1_y_cm=a1_y_cm,
            a2_x_cm=a2_x_cm,
            a2_y_cm=a2_y_cm,
        )
        return with_values(self, vars(described))
