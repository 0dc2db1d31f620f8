"""The rows that several stages share."""

from __future__ import annotations

from collections.abc import Iterable
from types import TracebackType
from typing import TYPE_CHECKING, Self, TypeVar

from gridpipe._store.records import OK, number, record, text, with_values
from gridpipe.errors import AnalysisError

if TYPE_CHECKING:
    from gridpipe.space.lattice import Lattice

PRIMARY = "kmeans"


@record
class UnitRow:
    """A unit, in a session's artifact."""

    unit: str


@record
class StatusRow(UnitRow):
    """Of the stages that give a status, the first with a reason has its way."""

    status: str = text(
        "ok, or why the gridness, its p-value or the lattice is missing", after="n_spikes_used"
    )


@record
class CellRow(UnitRow):
    """A unit, in a group's artifact."""

    session: str


@record
class ModuleRow:
    method: str
    module: int

    @property
    def is_primary(self) -> bool:
        return self.method == PRIMARY


M = TypeVar("M", bound=ModuleRow)


def primary(modules: Iterable[M]) -> list[M]:
    return [module for module in modules if module.is_primary]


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


class Attempt:
    """A block that the data may not support. Afterwards, `status` is ok or the reason."""

    status = OK

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, AnalysisError):
            self.status = str(error)
        return isinstance(error, AnalysisError)
