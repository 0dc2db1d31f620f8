"""Each module's template, its cells' phases and its stacked rate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridpipe import population, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.members import Members
from gridpipe._stages.base.rows import (
    CellRow,
    primary,
)
from gridpipe._stages.modules import Module, Modules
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
class ModulePhases(Members):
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


def _measure(module: Module, sessions: dict[str, Ratemaps]) -> ModulePhases:
    import numpy as np

    from gridpipe.population.phases import PhaseMatcher, module_template, relative_phases, stacked_rate

    template = module_template(module.cell_lattices, module.peak_covariances_cm2)
    phases_cm = np.empty((len(module), 2))
    r = np.empty(len(module))
    all_maps = []
    for name, places in module.by_session():
        bins = sessions[name].occupancy
        maps = [sessions[name].rate_hz[row] for row in module.rows[places]]
        # A unit that was recorded in only part of the session may have seen less of the arena.
        by_mask: dict[bytes, dict[int, Floats]] = {}
        for place, rate_hz in zip(places, maps, strict=True):
            by_mask.setdefault(np.isfinite(rate_hz).tobytes(), {})[place] = rate_hz
        for alike in by_mask.values():
            stack = np.array(list(alike.values()))
            match = PhaseMatcher(template, np.isfinite(stack[0]), bins.bin_cm)
            phases_cm[list(alike)], r[list(alike)] = match(stack)
        all_maps += maps
    return ModulePhases(
        method=module.method,
        module=module.module,
        sessions=module.sessions,
        units=module.units,
        rows=module.rows,
        basis_cm=template.lattice.basis_cm,
        covariance_cm2=template.covariance_cm2,
        phases_cm=phases_cm,
        r=r,
        relative_phases_cm=relative_phases(phases_cm, template.lattice).astype(np.float32),
        stacked_rate=stacked_rate(all_maps),
        bin_cm=bins.bin_cm,
    )


def run(job: Job[NoParameters]) -> Phases:
    modules = [_measure(module, job.by_session(Ratemaps)) for module in job.one(Modules).modules]
    cells = [
        CellPhase(session=session, unit=unit, phase_x_cm=x_cm, phase_y_cm=y_cm, phase_r=r)
        for module in primary(modules)
        for (session, unit), (x_cm, y_cm), r in zip(module.names, module.phases_cm, module.r, strict=True)
    ]
    return Phases(cells=cells, modules=modules)


STAGE = Stage(artifact=Phases, scope="group", needs=(Ratemaps, Modules), run=run)
