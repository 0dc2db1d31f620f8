"""Assemble the report's folder."""

from __future__ import annotations

from typing import Any

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.registry import result_tables
from gridpipe._engine.stage import Context, Need, Stage
from gridpipe._report.artifacts import Pictures
from gridpipe._report.unit_table import UnitTable, unit_table
from gridpipe._report_stages.comparison_figures import ComparisonFigures
from gridpipe._report_stages.figures import Figures
from gridpipe._report_stages.papers import Papers
from gridpipe._report_stages.track_figures import TrackFigures
from gridpipe._stages.base.sheet_rows import SheetRows, sheet_rows
from gridpipe._stages.clock_check import ClockCheck
from gridpipe._stages.coactivity import Coactivity
from gridpipe._stages.comparison_tables import ComparisonTables
from gridpipe._stages.comparisons import Comparison
from gridpipe._stages.controls import Controls
from gridpipe._stages.coverage import Coverage
from gridpipe._stages.displacements import Displacements
from gridpipe._stages.field_shuffles import FieldShuffles
from gridpipe._stages.joint_slices import JointSlices
from gridpipe._stages.laps import TrackLaps
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.ltests import Ltests
from gridpipe._stages.modules import Modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._stages.repeats import Repeats
from gridpipe._stages.scores import Scores
from gridpipe._stages.screening import Screened
from gridpipe._stages.selection import Selection
from gridpipe._stages.spike_scores import SpikeScores
from gridpipe._stages.study import Study
from gridpipe._stages.tables import Tables
from gridpipe._store.keys import tag
from gridpipe._store.records import record

#: The stages of which the methods speak, in their order.
_DESCRIBED: tuple[type[Artifact[Any]], ...] = (
    *(Positions, ClockCheck, Ratemaps, Scores, FieldShuffles, Lattices, Modules, Ltests, Repeats),
    *(
        Controls,
        Selection,
        Displacements,
        Coactivity,
        Screened,
        SpikeScores,
        Coverage,
        TrackLaps,
        JointSlices,
        Comparison,
        Study,
    ),
)


@record
class Parameters(SheetRows, UnitTable):
    pass


@record
class Report(Artifact[Parameters]):
    stage = "report"


def _choose(context: Context) -> Parameters:
    return Parameters(**vars(sheet_rows(context)), **vars(unit_table(context)))


def run(job: Job[Parameters]) -> None:
    from gridpipe._report.methods import methods
    from gridpipe._report.site import Site, Sources

    described = [artifact for kind in _DESCRIBED for artifact in job.each(kind)]
    sources = Sources(
        tag=tag(job.key),
        sheet=job.parameters.sheet,
        sheet_warnings=job.parameters.sheet_warnings,
        unit_table=job.parameters,
        tables=job.one(Tables),
        columns=result_tables(),
        pictures=job.in_turn(Pictures),
        drawn=[*job.each(Figures), *job.each(TrackFigures), *job.each(Papers)],
        study=job.one(Study),
        modules=job.each(Modules),
        repeats=job.each(Repeats),
        displacements=job.each(Displacements),
        coactivity=job.each(Coactivity),
        spike_scores=job.by_session(SpikeScores),
        joint_slices=job.by_session(JointSlices),
        comparisons=[row for each in job.each(ComparisonTables) for row in each.rows()],
        comparison_pages=job.each(ComparisonFigures),
        methods=methods(described, job.each(Positions)),
    )
    with job.writing_files() as folder:
        Site(sources, folder).write()


STAGE = Stage(
    artifact=Report,
    scope="project",
    arenas="any",
    needs=(Tables, Pictures, Figures, TrackFigures, ComparisonTables, ComparisonFigures, *_DESCRIBED),
    more_needs=lambda context: [Need(Papers)] if context.project.wants_papers else [],
    file="report/index.html",
    choose=_choose,
    run=run,
)
