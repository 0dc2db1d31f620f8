"""Run the controls on each module's phases, and reach a verdict."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    Level,
    Positive,
)
from gridpipe._stages import ltests
from gridpipe._stages.base.rows import ModuleRow
from gridpipe._stages.base.sites import ImposedSites, imposed_sites
from gridpipe._stages.ltests import Ltests
from gridpipe._stages.repeats import MODULE_INPUTS, Repeats, identified_modules
from gridpipe._stages.selection import Selection
from gridpipe._store.records import count, number, record, taken_from, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.population.uniformity.assessment import Assessment

_WHY_NULL = "ok, or why that control is null"


@record
class Settings:
    #: The level of the verdict and of the power.
    alpha: Level = 0.05
    #: The power is for a cluster that holds this share of the cells...
    power_share: Annotated[float, Interval(gt=0, le=1), NUMBER] = 0.5
    #: ...and has this SD, as a share of the scale.
    power_sd: Positive = 0.1


@record
class Parameters(Settings, ltests.Settings, Seeded, ImposedSites):
    pass


@record
class Tissue:
    """A stored `TissueProfile`."""

    labels: list[str]
    n_pairs: Ints
    mean_cm: Floats
    envelope_cm: Floats


@record
class ControlledModule(ModuleRow):
    l_p_holm: float = number("l_p corrected across the modules of this animal, arena and method")
    l_p_selection: float = number(
        "The L-test of the distinct cells against simulated ones that passed the same selection"
    )
    l_p_unique: float = number("The L-test that counts each cell once. The verdict rests on it")
    l_p_unique_holm: float = number("l_p_unique corrected across the same modules as l_p_holm")
    n_unique: int | None = count("Distinct cells in the module")
    l_p_same_session: float = number("The L-test on pairs of cells from the same session")
    session_cluster_p: float = number(
        "P-value for a cluster of phases within sessions, wherever it lies in each"
    )
    l_p_other_tetrodes: float = number(
        "The L-test on pairs from different tetrodes, against rigid shifts of each tetrode's phases"
    )
    l_p_probe: float = number("The same for shanks and stretches of depth")
    l_p_other_sessions: float = number("The same for sessions")
    n_tetrodes: int | None = count("Tetrodes that hold the cells")
    n_probe_blocks: int | None = count("Shanks or stretches of depth that l_p_probe shifts")
    tetrode_p: float = number("Whether cells on one tetrode are closer in phase than others")
    probe_p: float = number("Whether neighbours on a shank are closer in phase than others")
    session_p: float = number("Whether cells of one session are closer in phase than others")
    j_p: float = number("P-value of the J-test of the distinct cells")
    band_p: float = number("P-value of the test for bands along a grid axis, for the distinct cells")
    band_deg: float = number("Direction along the strongest bands, in [-90, 90)")
    power: float = number(
        "How often the clustering stated under controls is found with these cells, even if the module moves "
        "between sessions that no repeated cells tie together"
    )
    verdict: str = text("robust, explained, regular, no_evidence or too_few")
    verdict_text: str = text("The same as a sentence")
    selection_status: str = text(_WHY_NULL)
    unique_status: str = text(_WHY_NULL)
    same_session_status: str = text(_WHY_NULL)
    tetrode_status: str = text(_WHY_NULL)
    probe_status: str = text(_WHY_NULL)
    other_sessions_status: str = text(_WHY_NULL)
    second_tests_status: str = ""
    same_session_retained: float = math.nan
    j_test: population.JTest | None = None
    band_test: population.BandTest | None = None
    tissue: Tissue | None = None
    #: What the study's stage needs of a primary module: the fields of its `Contribution`.
    contribution: dict[str, object] | None = None
    log_scale_variance: float = math.nan


@record
class Controls(Artifact[Parameters]):
    stage = "controls"

    modules: list[ControlledModule]


def _row(found: Assessment) -> ControlledModule:
    evidence = found.evidence
    tetrodes, probe, sessions = evidence.anatomy.tetrodes, evidence.anatomy.probe, evidence.sessions
    j_test, bands, tissue = found.j_test.value, found.band_test.value, found.tissue.value
    return ControlledModule(
        method=found.module.method,
        module=found.module.number,
        l_p_holm=found.units_holm_p,
        n_unique=evidence.n_unique,
        l_p_unique=evidence.l_p,
        l_p_unique_holm=evidence.l_p_holm,
        unique_status=found.of_cells.status,
        l_p_selection=evidence.l_p_selection,
        selection_status=found.selection.status,
        l_p_same_session=evidence.l_p_same_session,
        session_cluster_p=evidence.session_cluster_p,
        same_session_retained=evidence.same_session_retained,
        same_session_status=found.same_session.status,
        l_p_other_sessions=sessions.p,
        session_p=sessions.dependence_p,
        other_sessions_status=sessions.status,
        l_p_other_tetrodes=tetrodes.p,
        tetrode_p=tetrodes.dependence_p,
        n_tetrodes=tetrodes.n_blocks or None,
        tetrode_status=tetrodes.status,
        l_p_probe=probe.p,
        probe_p=probe.dependence_p,
        n_probe_blocks=probe.n_blocks or None,
        probe_status=probe.status,
        tissue=taken_from(tissue, Tissue) if tissue else None,
        j_test=j_test,
        j_p=j_test.p if j_test else math.nan,
        band_test=bands,
        band_p=bands.p if bands else math.nan,
        band_deg=bands.direction_deg if bands else math.nan,
        second_tests_status=found.j_test.status,
        power=evidence.power,
        verdict=found.verdict.keyword,
        verdict_text=found.verdict.text,
    )


def _for_study(
    job: Job[Parameters], row: ControlledModule, module: population.Module, pool_cm: Floats | None
) -> ControlledModule:
    from gridpipe._numerics.montecarlo import generator
    from gridpipe._numerics.outcome import outcome_of
    from gridpipe.population.study.contribution import contribution
    from gridpipe.population.study.lattices import log_scale_variance
    from gridpipe.population.uniformity.controls import planted_cluster
    from gridpipe.population.uniformity.pairs import as_fractions

    if not module.is_primary:
        return row
    settings, lattice = job.parameters, module.lattice
    distinct = {cell.id for cell in module.cells}
    doubts = [
        each.duplicate_probability for each in job.one(Repeats).cells if (each.session, each.unit) in distinct
    ]
    found = outcome_of(
        contribution,
        as_fractions(module.phases_cm, lattice),
        [cell.unit.site for cell in module.cells],
        [cell.id.session for cell in module.cells],
        survivors=None if pool_cm is None else as_fractions(pool_cm, lattice),
        unseen_repeats=sum(filter(math.isfinite, doubts)),
        cluster=planted_cluster(lattice, settings.power_share, settings.power_sd),
        draws=settings.simulations,
        # The modules' draws are added up, so no two may be the same.
        rng=generator(settings.seed, "pooled", *job.of, module.number),
    )
    return replace(
        row,
        contribution=vars(found.value) if found.value else None,
        log_scale_variance=log_scale_variance(module),
    )


def run(job: Job[Parameters]) -> Controls:
    from gridpipe._numerics.outcome import Outcome
    from gridpipe.population.uniformity.assessment import LTests, Standards, assess
    from gridpipe.population.uniformity.survivors import Survivors

    tests = {
        row.key: LTests(
            of_units=Outcome(row.test, row.l_status), of_cells=Outcome(row.unique_test, row.unique_status)
        )
        for row in job.one(Ltests).modules
    }
    survivors = {
        row.key: Survivors(status=row.selection_status, phases_cm=row.survivors_cm)
        for row in job.one(Selection).modules
    }
    standards = taken_from(job.parameters, Standards)
    found = assess(
        identified_modules(job), tests, survivors, standards, partial(job.map, what="sets of tests")
    )

    def finish(each: Assessment) -> ControlledModule:
        return _for_study(job, _row(each), each.module, survivors[each.module.key].phases_cm)

    return Controls(modules=job.map(finish, found, "modules"))


STAGE = Stage(
    artifact=Controls,
    scope="group",
    needs=(*MODULE_INPUTS, Ltests, Selection),
    settings=Settings,
    choose=lambda context: context.fill(Parameters, **vars(imposed_sites(context))),
    run=run,
)
