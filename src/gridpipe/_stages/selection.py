"""For each module, simulate which phases pass the same selection as its cells did."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, InArena, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
)
from gridpipe._stages import lattices, modules
from gridpipe._stages.base.rows import (
    ModuleRow,
)
from gridpipe._stages.base.shuffling import Judging
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules, gridness_if_used
from gridpipe._stages.phases import Phases, phased_modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._stages.scores import Scores
from gridpipe._store.records import record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats


@record
class Settings:
    #: Simulated cells that should pass, for each module. 0 skips the control.
    cells: Annotated[int, Interval(ge=0, le=100_000), NUMBER] = 800


@record
class Parameters(Settings, Seeded, InArena):
    #: With no shuffles and no thresholds, unless gridness chose the cells.
    scores: Judging
    lattices: lattices.Settings
    modules: modules.Settings


@record
class SurvivingCells(ModuleRow):
    selection_status: str
    survivors_cm: Floats | None = None
    kept_share: float = math.nan
    #: The chance of being kept, on the square grid of phases that `axis_cm` spans.
    detection: Floats | None = None
    axis_cm: Floats | None = None


@record
class Selection(Artifact[Parameters]):
    stage = "selection"

    modules: list[SurvivingCells]


def _choose(context: Context) -> Parameters:
    return context.fill(
        Parameters,
        scores=context.fill(Judging) if gridness_if_used(context) else Judging(shuffles=0),
        lattices=context.settings(lattices.Settings),
        modules=context.settings(modules.Settings),
    )


def _criteria(job: Job[Parameters]) -> population.Criteria:
    given, judging = job.parameters, job.parameters.scores
    return population.Criteria(
        min_spikes=job.each(Ratemaps)[0].parameters.min_spikes,
        shuffles=judging.deciding_shuffles if judging.own_shuffles else 0,
        alpha=judging.alpha,
        min_shift_s=judging.min_shift_s,
        method=given.lattices.method,
        peak_threshold=given.lattices.peak_threshold,
        scale_weight=given.modules.scale_weight,
        max_distance=given.modules.max_distance if given.modules.is_by_kmeans else math.inf,
        min_gridness=judging.min_gridness,
        min_stability=judging.min_stability,
    )


def _pooled_gridness(job: Job[Parameters]) -> dict[str, float]:
    """By session, the threshold from the pooled shuffles, if the cells had to exceed it."""
    return {
        each.session: each.sessions[0].pooled_gridness
        for each in job.each(Scores)
        if each.parameters.pooled_percentile is not None
    }


def run(job: Job[Parameters]) -> Selection:
    from gridpipe.population.uniformity.survivors import SelectionNull

    simulate = SelectionNull(
        criteria=_criteria(job),
        pooled_gridness=_pooled_gridness(job),
        bandwidth=job.parameters.modules.bandwidth,
        admission=job.one(Modules).admission,
        n_kept=job.parameters.cells,
        seed=job.parameters.seed,
        mapper=partial(job.map, fork=True, what="steps of the simulation"),
    )
    rows = [
        SurvivingCells(
            method=method,
            module=number,
            selection_status=found.status,
            survivors_cm=found.phases_cm,
            kept_share=found.kept_share,
            detection=found.detection,
            axis_cm=found.axis_cm,
        )
        for (method, number), found in simulate(phased_modules(job)).items()
    ]
    return Selection(modules=rows)


STAGE = Stage(
    artifact=Selection,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Modules, Phases),
    more_needs=gridness_if_used,
    settings=Settings,
    choose=_choose,
    run=run,
)
