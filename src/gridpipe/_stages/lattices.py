"""Fit a lattice to every unit that has a rate map."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from gridpipe import cells, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import ByUnit, Stage
from gridpipe._settings.values import (
    WORD,
    Share,
)
from gridpipe._stages.base.rows import (
    LatticeColumns,
    OfUnits,
    StatusRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import MappedUnit, Ratemaps, mapped_sessions
from gridpipe._store.records import Table, flag, number, record
from gridpipe.errors import OK, AnalysisError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats


@record
class Settings:
    #: Three plane waves, or the six autocorrelogram peaks of Wennberg 2015.
    method: Annotated[Literal["refined", "peaks"], WORD] = "refined"
    #: The correlation that bounds a peak.
    peak_threshold: Share = 0.2


@record
class Parameters(Settings):
    own_threshold: ByUnit[float]


@record
class FittedUnit(LatticeColumns, StatusRow):
    lattice_r2: float = number(
        "Share of the square-root map's variance that three waves on this lattice explain"
    )
    lattice_methods_agree: bool | None = flag("Whether refined and peaks agree within a tenth of the scale")


@record
class Lattices(Artifact[Parameters], OfUnits[FittedUnit]):
    stage = "lattices"

    cells: Table[FittedUnit]
    #: (units, 2, 2) each, NaN for a unit with no lattice.
    basis_cm: Floats
    peak_covariance_cm2: Floats

    def lattice(self, unit: str) -> space.Lattice | None:
        return space.Lattice(self.basis_cm[self.row(unit)]) if self.cell(unit).status == OK else None


def run(job: Job[Parameters]) -> Lattices:
    import numpy as np

    from gridpipe.cells.lattice_fit import fit_with_correlogram

    settings = job.parameters
    session = mapped_sessions(job)[job.session]
    maps = job.one(Ratemaps)
    thresholds = settings.own_threshold.get(job.session, {})

    def fit_unit(mapped: MappedUnit) -> tuple[FittedUnit, cells.LatticeFit | None]:
        unit = FittedUnit(unit=mapped.unit, status=mapped.status)
        if unit.status != OK:
            return unit, None
        threshold = thresholds.get(unit.unit, settings.peak_threshold)
        own, correlogram = session.rate_map(unit.unit), maps.autocorrelogram[maps.row(unit.unit)]
        try:
            fit = fit_with_correlogram(own.rate_hz, correlogram, own.occupancy, settings.method, threshold)
        except AnalysisError as reason:
            return replace(unit, status=f"no lattice: {reason}"), None
        unit = replace(unit, lattice_r2=fit.r2, lattice_methods_agree=fit.methods_agree)
        return unit.describing(fit.lattice), fit

    found = job.map(fit_unit, maps.cells, fork=True)
    basis_cm = np.full((len(found), 2, 2), np.nan)
    covariance_cm2 = basis_cm.copy()
    for row, (_, fit) in enumerate(found):
        if fit:
            basis_cm[row] = fit.lattice.basis_cm
            covariance_cm2[row] = fit.peak_covariance_cm2
    return Lattices(cells=[unit for unit, _ in found], basis_cm=basis_cm, peak_covariance_cm2=covariance_cm2)


STAGE = Stage(
    artifact=Lattices,
    scope="session",
    needs=(Ingest, Positions, Ratemaps),
    settings=Settings,
    choose=lambda context: context.fill(Parameters, own_threshold=context.imposed("peak_threshold")),
    run=run,
)
