"""Each module's template, its cells' phases and its stacked rate."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gridpipe import population, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.members import MemberRows
from gridpipe._stages.base.rows import (
    CellRow,
    by_key,
    primary,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules, found_modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._store.records import Table, number, record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

_PHASE = "The field nearest the arena's centre, inside the module's Voronoi cell"


@record
class CellPhase(CellRow):
    phase_x_cm: float = number(_PHASE)
    phase_y_cm: float = number(_PHASE)
    phase_r: float = number("Correlation of the rate map with the template at that phase")


@record
class ModulePhases(MemberRows):
    basis_cm: Floats
    covariance_cm2: Floats
    phases_cm: Floats
    r: Floats
    relative_phases_cm: Floats
    stacked_rate: Floats
    bin_cm: float

    @property
    def lattice(self) -> space.Lattice:
        return space.Lattice(self.basis_cm)

    @property
    def template(self) -> population.Template:
        return population.Template(self.lattice, self.covariance_cm2)


@record
class Phases(Artifact[NoParameters]):
    stage = "phases"

    cells: Table[CellPhase]
    modules: list[ModulePhases]


def phased_modules(job: Job[Any]) -> list[population.Module]:
    """Load the modules with their units' phases. It needs what `found_modules` does, and Phases."""
    stored = by_key(job.one(Phases).modules)

    def with_phases(module: population.Module) -> population.Module:
        phases_cm = dict(zip(stored[module.key].names, stored[module.key].phases_cm, strict=True))
        return replace(
            module, units=tuple(replace(each, phase_cm=phases_cm[each.id]) for each in module.units)
        )

    return [with_phases(module) for module in found_modules(job)]


def _measure(module: population.Module, maps: dict[str, Ratemaps]) -> ModulePhases:
    import numpy as np

    from gridpipe.population.members import measure_phases
    from gridpipe.population.phases import relative_phases, stacked_rate

    found = measure_phases(module)
    units = [member.id for member in module.units]
    phases_cm = np.array([found[unit][0] for unit in units])
    return ModulePhases(
        method=module.method,
        module=module.number,
        sessions=[unit.session for unit in units],
        units=[unit.name for unit in units],
        rows=np.array([maps[unit.session].row(unit.name) for unit in units]),
        basis_cm=module.template.lattice.basis_cm,
        covariance_cm2=module.template.covariance_cm2,
        phases_cm=phases_cm,
        r=np.array([found[unit][1] for unit in units]),
        relative_phases_cm=relative_phases(phases_cm, module.lattice).astype(np.float32),
        stacked_rate=stacked_rate([member.rate_map.rate_hz for member in module.units]),
        bin_cm=module.units[0].session.occupancy.bin_cm,
    )


def run(job: Job[NoParameters]) -> Phases:
    modules = [_measure(module, job.by_session(Ratemaps)) for module in found_modules(job)]
    cells = [
        CellPhase(session=session, unit=unit, phase_x_cm=x_cm, phase_y_cm=y_cm, phase_r=r)
        for module in primary(modules)
        for (session, unit), (x_cm, y_cm), r in zip(module.names, module.phases_cm, module.r, strict=True)
    ]
    return Phases(cells=cells, modules=modules)


STAGE = Stage(artifact=Phases, scope="group", needs=(Ingest, Positions, Ratemaps, Modules), run=run)
