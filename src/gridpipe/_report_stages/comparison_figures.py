"""Draw the page of one comparison."""

from __future__ import annotations

from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._report.artifacts import Drawn
from gridpipe._report_stages.base.drawing import write_sections
from gridpipe._stages.comparisons import Comparison, both_sessions, is_compared
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._store.records import record


@record
class ComparisonFigures(Drawn[NoParameters]):
    stage = "comparison_figures"


def run(job: Job[NoParameters]) -> None:
    from gridpipe._report.comparison_sections import sections

    compared = job.one(Comparison)
    maps = job.by_session(Ratemaps)
    write_sections(job, sections(compared, maps[compared.parameters.reference], maps[job.session]))


STAGE = Stage(
    artifact=ComparisonFigures,
    scope="session",
    only=is_compared,
    needs=(Comparison,),
    more_needs=lambda context: both_sessions(context, Ratemaps),
    file="comparison/index.json",
    run=run,
)
