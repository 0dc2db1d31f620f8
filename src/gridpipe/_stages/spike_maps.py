"""Pool the spikes of each module's cells, in each tile and region, and in each kind of epoch."""

from __future__ import annotations

from dataclasses import field
from typing import TYPE_CHECKING

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.rows import (
    ModuleRow,
    primary,
)
from gridpipe._stages.modules import Modules, StoredModule
from gridpipe._stages.spike_scores import SpikeScores
from gridpipe._store.records import record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats


@record
class Pooled:
    n_spikes: Floats
    psi: Floats
    orientation_deg: Floats


@record
class PooledEpoch(Pooled):
    label: str


@record
class PooledModule(ModuleRow):
    tiles: Pooled
    regions: Pooled
    onsets: list[PooledEpoch]
    #: The same for the scores against the reference map; empty without one.
    reference_onsets: list[PooledEpoch] = field(default_factory=list)


@record
class SpikeMaps(Artifact[NoParameters]):
    stage = "spike_maps"

    modules: list[PooledModule]
    region_names: list[str]
    symmetry: int
    block_s: float


def _pool(parts: list[cells.LocalMeans]) -> Pooled:
    from gridpipe.cells.local_scores import LocalMeans

    means = LocalMeans.pool(parts)
    return Pooled(n_spikes=means.n_spikes, psi=means.psi, orientation_deg=means.orientation_deg)


def _pool_epochs(by_label: dict[str, list[cells.LocalMeans]]) -> list[PooledEpoch]:
    return [PooledEpoch(label=label, **vars(_pool(by_label[label]))) for label in sorted(by_label)]


def _pool_module(module: StoredModule, sessions: dict[str, SpikeScores]) -> PooledModule:
    tiles, regions = [], []
    onsets: dict[str, list[cells.LocalMeans]] = {}
    reference_onsets: dict[str, list[cells.LocalMeans]] = {}
    for session, unit in module.names:
        scored = sessions[session]
        row = scored.row(unit)
        symmetry = scored.parameters.symmetry
        tiles.append(scored.tiles.at(row, symmetry))
        regions.append(scored.regions.at(row, symmetry))
        for index, label in enumerate(scored.epoch_labels):
            onsets.setdefault(label, []).append(scored.onsets.at((row, index), symmetry))
            if scored.reference_onsets:
                against = scored.reference_onsets.at((row, index), symmetry)
                reference_onsets.setdefault(label, []).append(against)
    return PooledModule(
        method=module.method,
        module=module.module,
        tiles=_pool(tiles),
        regions=_pool(regions),
        onsets=_pool_epochs(onsets),
        reference_onsets=_pool_epochs(reference_onsets),
    )


def run(job: Job[NoParameters]) -> SpikeMaps:
    first = job.each(SpikeScores)[0]
    return SpikeMaps(
        modules=[
            _pool_module(module, job.by_session(SpikeScores)) for module in primary(job.one(Modules).modules)
        ],
        region_names=first.region_names,
        symmetry=first.parameters.symmetry,
        block_s=first.parameters.block_s,
    )


STAGE = Stage(artifact=SpikeMaps, scope="group", needs=(SpikeScores, Modules), run=run)
