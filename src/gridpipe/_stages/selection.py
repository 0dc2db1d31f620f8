"""For each module, simulate which phases pass the same selection as its cells did."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import population, simulate, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, InArena, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
)
from gridpipe._stages import lattices, modules, scores
from gridpipe._stages.base.rows import (
    ModuleRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Module, Modules
from gridpipe._stages.phases import ModulePhases, Phases
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, for_each_unit
from gridpipe._store.records import OK, record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

_MIN_CELLS = 5
_MAX_MODELLED = 60
_POOL_PER_CELL = 6
#: Both clusterings usually find the same module. Within this distance the two share their simulated cells.
_TWIN_DISTANCE = 0.08


@record
class Settings:
    #: Simulated cells that should pass, for each module. 0 skips the control.
    cells: Annotated[int, Interval(ge=0, le=100_000), NUMBER] = 800


@record
class Parameters(Settings, Seeded, InArena):
    scores: scores.Shuffling
    lattices: lattices.Settings
    modules: modules.Settings


@record
class Survivors(ModuleRow):
    selection_status: str
    survivors_cm: Floats | None = None
    kept_share: float = math.nan
    #: The chance of being kept, on the square grid of phases that `axis_cm` spans.
    detection: Floats | None = None
    axis_cm: Floats | None = None


@record
class Selection(Artifact[Parameters]):
    stage = "selection"

    modules: list[Survivors]


def _choose(context: Context) -> Parameters:
    return context.fill(
        Parameters,
        scores=context.fill(scores.Shuffling),
        lattices=context.settings(lattices.Settings),
        modules=context.settings(modules.Settings),
    )


def _criteria(job: Job[Parameters], module: Module) -> population.Criteria:
    given = job.parameters
    reach = given.modules.max_distance if given.modules.is_by_kmeans else math.inf
    return population.Criteria(
        min_spikes=job.each(Ratemaps)[0].parameters.min_spikes,
        shuffles=given.scores.shuffles if given.modules.select == "grid" else 0,
        alpha=given.scores.alpha,
        min_shift_s=given.scores.min_shift_s,
        method=given.lattices.method,
        peak_threshold=given.lattices.peak_threshold,
        scale_weight=given.modules.scale_weight,
        max_distance=reach if module.is_primary else given.modules.bandwidth,
    )


def _simulate(job: Job[Parameters], module: Module, phases: ModulePhases) -> population.Candidates:
    import numpy as np

    from gridpipe._stages.base.arenas import arena_of
    from gridpipe.population.uniformity.dynamics import fit_dynamics
    from gridpipe.population.uniformity.selection import fit_firing, simulate_selection

    occupancy_for = for_each_unit(job, lambda occupancy: occupancy)
    maps = job.by_session(Ratemaps)
    cell_lattices = module.cell_lattices
    ingest = job.by_session(Ingest)
    places = np.unique(np.linspace(0, len(module) - 1, _MAX_MODELLED).round().astype(int)).tolist()
    occupancies = {place: occupancy_for(module.sessions[place], module.rows[place]) for place in places}

    def describe(place: int) -> tuple[population.Firing, simulate.Dynamics]:
        session, row, occupancy = module.sessions[place], module.rows[place], occupancies[place]
        firing = fit_firing(
            maps[session].rate_hz[row], occupancy, cell_lattices[place], phases.phases_cm[place]
        )
        return firing, fit_dynamics(ingest[session].spike_times_s[row], occupancy)

    firings, dynamics = zip(*job.map(describe, places), strict=True)
    return simulate_selection(
        phases.template,
        list(zip(occupancies.values(), firings, strict=True)),
        arena_of(job.parameters.arena),
        _criteria(job, module),
        n_kept=max(job.parameters.cells, _POOL_PER_CELL * len(module)),
        seed=job.parameters.seed,
        dynamics=dynamics,
        admission=job.one(Modules).admission,
        mapper=partial(job.map, fork=True, what=f"batches of simulated cells of module {module.module}"),
    )


def _obstacle(module: Module, settings: Settings) -> str | None:
    if not settings.cells:
        return "switched off by selection.cells: 0"
    if len(module) < _MIN_CELLS:
        return "too few cells"
    if module.by_lab:
        return "the table of units chose cells, and that choice cannot be simulated"
    return None


def _survivors(
    job: Job[Parameters], module: Module, source: space.Lattice, candidates: population.Candidates
) -> Survivors:
    """`candidates` were simulated on the lattice `source`."""
    import numpy as np

    from gridpipe.population.uniformity.selection import detection_map

    rivals = [
        each.lattice
        for each in job.one(Modules).modules
        if each.method == module.method and each is not module
    ]
    kept = candidates.joining(module.lattice, _criteria(job, module), rivals)
    row = Survivors(
        method=module.method,
        module=module.module,
        selection_status=OK,
        survivors_cm=source.carry(candidates.measured_cm[kept], module.lattice),
        kept_share=float(kept.mean()),
    )
    if not module.is_primary:
        return row
    axis_cm = np.linspace(-1, 1, 21) * np.abs(module.lattice.voronoi_cm).max()
    grid_cm = np.stack(np.meshgrid(axis_cm, axis_cm), axis=-1)
    return replace(
        row, axis_cm=axis_cm, detection=detection_map(candidates.planted_cm, kept, source, grid_cm)
    )


def run(job: Job[Parameters]) -> Selection:
    from gridpipe.population.grouping.labels import is_near_any

    simulated: list[tuple[space.Lattice, population.Candidates]] = []
    rows = []
    for module, phases in zip(job.one(Modules).modules, job.one(Phases).modules, strict=True):
        if obstacle := _obstacle(module, job.parameters):
            rows.append(Survivors(method=module.method, module=module.module, selection_status=obstacle))
            continue
        twins = [each for each in simulated if is_near_any(each[0], [module.lattice], 1.2, _TWIN_DISTANCE)]
        if not twins:
            simulated.append((module.lattice, _simulate(job, module, phases)))
        rows.append(_survivors(job, module, *(twins[0] if twins else simulated[-1])))
    return Selection(modules=rows)


STAGE = Stage(
    artifact=Selection,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Modules, Phases),
    settings=Settings,
    choose=_choose,
    run=run,
)
