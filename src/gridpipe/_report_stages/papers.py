"""Draw the papers' main figures and tables from this package's code."""

from __future__ import annotations

from dataclasses import field

from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._report.artifacts import Drawn
from gridpipe._report_stages.base.drawing import write_sections
from gridpipe._settings.values import (
    Flag,
    Texts,
)
from gridpipe._store.records import record


@record
class Settings:
    #: Draw the papers' figures in the default target.
    enabled: Flag = False
    #: Your own images for the Fourier sampling table.
    images: Texts = field(default_factory=list)


@record
class Parameters(Seeded):
    images: list[str]


@record
class Papers(Drawn[Parameters]):
    stage = "papers"


def run(job: Job[Parameters]) -> None:
    from gridpipe._papers import (
        coverage_figures,
        fourier_figures,
        spike_figures,
        thesis_figures,
        yoon_figures,
    )

    seed = job.parameters.seed
    sections = [
        *thesis_figures.sections(seed, job.threads),
        *spike_figures.sections(seed),
        *yoon_figures.sections(seed, job.threads),
        *coverage_figures.sections(seed, job.threads),
        *fourier_figures.sections(seed, job.parameters.images),
    ]
    write_sections(job, sections)


STAGE = Stage(
    artifact=Papers,
    scope="project",
    arenas="any",
    file="papers/index.json",
    files=lambda context: context.settings(Settings).images,
    settings=Settings,
    choose=lambda context: context.fill(Parameters, images=context.settings(Settings).images),
    run=run,
)
