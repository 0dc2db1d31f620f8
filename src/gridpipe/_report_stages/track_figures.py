"""Draw the summary sections of a track session."""

from __future__ import annotations

from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._report.artifacts import Drawn
from gridpipe._report_stages.base.drawing import write_sections
from gridpipe._stages.joint_slices import JointSlices
from gridpipe._stages.slices import Slices
from gridpipe._store.records import record


@record
class TrackFigures(Drawn[NoParameters]):
    stage = "track_figures"


def run(job: Job[NoParameters]) -> None:
    from gridpipe._report import track_sections

    joint = job.one(JointSlices)
    write_sections(job, [track_sections.slices(job.one(Slices), joint), track_sections.joint(joint)])


STAGE = Stage(
    artifact=TrackFigures,
    scope="session",
    arenas="track",
    needs=(Slices, JointSlices),
    file="figures/index.json",
    run=run,
)
