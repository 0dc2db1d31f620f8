"""Describe each module's cells in the hexagonal Fourier model, and form the modules' place field."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridpipe import population, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.rows import (
    CellRow,
    ModuleRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import Phases, phased_modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._store.records import Table, number, record
from gridpipe.errors import AnalysisError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats


@record
class DescribedCell(CellRow):
    fourier_r2: float = number(
        "Share of the rate map's variance that the cell's six frequency points explain"
    )
    fourier_share: float = number("The same for the map resampled onto the hexagon")
    fourier_phase_x_cm: float = number("The phase that their arguments imply")
    fourier_phase_y_cm: float = number("The phase that their arguments imply")
    fourier_phase_difference_cm: float = number("Its distance from the template's phase")


@record
class DescribedModule(ModuleRow):
    """The fields of `models.FourierCell`, with the cell as the first index."""

    sessions: list[str]
    units: list[str]
    radius_cm: Floats
    frequency_points: Floats
    amplitudes_hz: Floats
    phases_rad: Floats
    r2: Floats
    #: That of `models.MapSpectrum`.
    share: Floats
    phase_cm: Floats
    #: From the template's phase.
    difference_cm: Floats


@record
class Fourier(Artifact[NoParameters]):
    stage = "fourier"

    cells: Table[DescribedCell]
    modules: list[DescribedModule]
    place_field: Floats | None
    bin_cm: float


def _share(rate_hz: Floats, bin_cm: float, lattice: space.Lattice) -> float:
    from gridpipe.models.spectra import map_spectrum

    try:
        return map_spectrum(rate_hz, bin_cm, lattice).share
    except AnalysisError:
        return float("nan")


def _describe(module: population.Module) -> DescribedModule:
    import numpy as np

    from gridpipe.models.fourier_cells import describe_cell
    from gridpipe.population.members import phases_of

    mapped = [(each.rate_map.rate_hz, each.session.occupancy.bin_cm, each.lattice) for each in module.units]
    found = [describe_cell(*each) for each in mapped]
    phase_cm = np.array([cell.phase_cm for cell in found])
    return DescribedModule(
        method=module.method,
        module=module.number,
        sessions=[each.id.session for each in module.units],
        units=[each.id.name for each in module.units],
        radius_cm=np.array([cell.radius_cm for cell in found]),
        frequency_points=np.array([cell.frequency_points for cell in found]),
        amplitudes_hz=np.array([cell.amplitudes_hz for cell in found]),
        phases_rad=np.array([cell.phases_rad for cell in found]),
        r2=np.array([cell.r2 for cell in found]),
        share=np.array([_share(*each) for each in mapped]),
        phase_cm=phase_cm,
        difference_cm=np.linalg.norm(module.lattice.wrap(phase_cm - phases_of(module.units)), axis=1),
    )


def _cells(module: DescribedModule) -> Iterator[DescribedCell]:
    for place, (session, unit) in enumerate(zip(module.sessions, module.units, strict=True)):
        yield DescribedCell(
            session=session,
            unit=unit,
            fourier_r2=module.r2[place],
            fourier_share=module.share[place],
            fourier_phase_x_cm=module.phase_cm[place, 0],
            fourier_phase_y_cm=module.phase_cm[place, 1],
            fourier_phase_difference_cm=module.difference_cm[place],
        )


def run(job: Job[NoParameters]) -> Fourier:
    import numpy as np

    from gridpipe.models.fourier_cells import module_place_field

    modules = [module for module in phased_modules(job) if module.is_primary]
    described = [_describe(module) for module in modules]
    bins = job.each(Ratemaps)[0].occupancy
    place_field = None
    if modules:
        xy_cm = np.stack(np.meshgrid(bins.x_cm, bins.y_cm), axis=-1)
        activity = module_place_field([module.lattice for module in modules], xy_cm)
        place_field = np.where(bins.inside, activity, np.nan)
    return Fourier(
        cells=[cell for module in described for cell in _cells(module)],
        modules=described,
        place_field=place_field,
        bin_cm=bins.bin_cm,
    )


STAGE = Stage(artifact=Fourier, scope="group", needs=(Ingest, Positions, Ratemaps, Modules, Phases), run=run)
