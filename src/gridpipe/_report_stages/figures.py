"""Draw the sections of one animal and arena. A new analysis adds its section here."""

from __future__ import annotations

from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._report.artifacts import Drawn
from gridpipe._report_stages.base.drawing import Drawing, draw_side_by_side, write_sections
from gridpipe._stages.coactivity import Coactivity
from gridpipe._stages.controls import Controls
from gridpipe._stages.coverage import Coverage
from gridpipe._stages.distortions import Distortions
from gridpipe._stages.fourier import Fourier
from gridpipe._stages.ltests import Ltests
from gridpipe._stages.modules import Modules
from gridpipe._stages.phase_errors import PhaseErrors
from gridpipe._stages.phases import Phases
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._stages.repeats import Repeats
from gridpipe._stages.scores import Scores
from gridpipe._stages.selection import Selection
from gridpipe._stages.shared_spikes import SharedSpikes
from gridpipe._stages.spike_maps import SpikeMaps
from gridpipe._store.records import record


@record
class Figures(Drawn[InArena]):
    stage = "figures"


def run(job: Job[InArena]) -> None:
    from gridpipe._report import clustering_section, duplicates_section, model_sections, module_sections
    from gridpipe._report.criteria_section import criteria
    from gridpipe._report.distortions_section import distortions
    from gridpipe._stages.base.arenas import arena_of

    modules = job.one(Modules)
    drawings: list[Drawing] = [
        lambda: clustering_section.clustering(modules),
        *module_sections.each_module(
            modules,
            job.one(Phases),
            job.one(Ltests),
            job.one(Selection),
            job.one(Controls),
            job.one(PhaseErrors),
            job.one(SpikeMaps),
            arena_of(job.parameters.arena),
            {
                key: text
                for each in job.each(Coactivity)
                for key, text in each.verdict_texts(job.one(Controls)).items()
            },
        ),
        lambda: criteria(job.by_session(Scores), modules),
        lambda: duplicates_section.duplicates(
            job.one(Repeats), job.each(SharedSpikes), job.by_session(Ratemaps)
        ),
        lambda: distortions(job.one(Distortions), modules),
        lambda: model_sections.coverage(job.one(Coverage), modules),
        lambda: model_sections.fourier(job.one(Fourier)),
    ]
    write_sections(job, draw_side_by_side(job, drawings))


STAGE = Stage(
    artifact=Figures,
    scope="group",
    needs=(
        Modules,
        Phases,
        Ltests,
        Selection,
        Controls,
        Coactivity,
        PhaseErrors,
        SpikeMaps,
        Distortions,
        Coverage,
        Fourier,
        Ratemaps,
        Repeats,
        Scores,
        SharedSpikes,
    ),
    file="figures/index.json",
    run=run,
)
