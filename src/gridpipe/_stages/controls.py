"""Run the controls on each module's phases, and reach a verdict."""

from __future__ import annotations

import math
from dataclasses import replace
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
from gridpipe._stages.base.rows import (
    Attempt,
    ModuleRow,
)
from gridpipe._stages.base.sites import ImposedSites, Site, imposed_sites, sites_of
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.ltests import Ltests, TestedModule
from gridpipe._stages.phases import ModulePhases, Phases
from gridpipe._stages.repeats import ModuleRepeats, Repeats
from gridpipe._stages.selection import Selection, Survivors
from gridpipe._store.records import OK, count, number, record, text
from gridpipe.errors import AnalysisError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.population.uniformity.anatomy import Anatomy, AnatomyTests
    from gridpipe.population.uniformity.blocks import BlockTest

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
    @property
    def draws(self) -> dict[str, int]:
        return {"simulations": self.simulations, "seed": self.seed}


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
    l_p_unique: float = number("The L-test without repeated cells")
    n_unique: int | None = count("Cells left for that test")
    l_p_same_session: float = number("The L-test on pairs of cells from the same session")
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
    j_p: float = number("P-value of the J-test")
    band_p: float = number("P-value of the test for bands along a grid axis")
    band_deg: float = number("Direction along the strongest bands, in [-90, 90)")
    power: float = number(
        "How often the L-test finds the clustering stated under controls, with this many distinct cells"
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


@record
class Controls(Artifact[Parameters]):
    stage = "controls"

    modules: list[ControlledModule]


@record
class _Cells:
    """A module's cells that repeat no other."""

    phases_cm: Floats
    sessions: list[str]
    anatomy: Anatomy


@record
class _Test:
    """An L-test, and its p-value corrected across the modules."""

    p: float
    clustered: bool | None
    status: str
    holm_p: float = math.nan


def _unique_cells(module: ModulePhases, repeats: ModuleRepeats, sites: dict[str, list[Site]]) -> _Cells:
    from gridpipe.population.uniformity.anatomy import Anatomy

    places = (repeats.original < 0).nonzero()[0]
    own = [sites[module.sessions[place]][module.rows[place]].comparable() for place in places]
    return _Cells(
        phases_cm=module.phases_cm[places],
        sessions=[module.sessions[place] for place in places],
        anatomy=Anatomy(
            tetrodes=[site.tetrode for site in own],
            shanks=[site.shank for site in own],
            depths_um=[site.depth_um for site in own],
        ),
    )


def _second_tests(
    settings: Parameters, row: ControlledModule, module: ModulePhases, unique: _Cells
) -> ControlledModule:
    from gridpipe.population.uniformity import controls

    points, lattice = module.phases_cm, module.lattice
    with Attempt() as attempt:
        j = controls.j_test(points, lattice, **settings.draws)
        bands = controls.band_test(points, lattice, **settings.draws)
        row = replace(row, j_p=j.p, band_p=bands.p, band_deg=bands.direction_deg, j_test=j, band_test=bands)
        power = controls.l_power(
            len(unique.sessions),
            lattice,
            share=settings.power_share,
            sd=settings.power_sd,
            alpha=settings.alpha,
            seed=settings.seed,
        )
        row = replace(row, power=power)
    return replace(row, second_tests_status=attempt.status)


def _against_selection(
    settings: Parameters, row: ControlledModule, module: ModulePhases, selection: Survivors, unique: _Cells
) -> ControlledModule:
    from gridpipe.population.uniformity.selection import selection_l_test

    with Attempt() as attempt:
        if selection.survivors_cm is None:
            raise AnalysisError(selection.selection_status)
        # The simulated cells are distinct, so repeats would beat them whatever the selection does.
        p = selection_l_test(unique.phases_cm, module.lattice, selection.survivors_cm, **settings.draws)
        row = replace(row, l_p_selection=p)
    return replace(row, selection_status=attempt.status)


def _without_repeats(
    settings: Parameters, module: ModulePhases, tested: TestedModule, unique: _Cells
) -> _Test:
    from gridpipe.population.uniformity.pointprocess import l_test

    if len(unique.sessions) == len(module):
        return _Test(p=tested.l_p, clustered=tested.l_clustered, status=tested.l_status)
    with Attempt() as attempt:
        test = l_test(unique.phases_cm, module.lattice, **settings.draws)
        return _Test(p=test.p, clustered=test.clustered, status=OK)
    return _Test(p=math.nan, clustered=None, status=attempt.status)


def _by_session(
    settings: Parameters, row: ControlledModule, module: ModulePhases, unique: _Cells
) -> tuple[ControlledModule, BlockTest]:
    from gridpipe.population.uniformity.blocks import BlockTest, block_test
    from gridpipe.population.uniformity.controls import grouped_l_test

    if len(set(unique.sessions)) < 2:
        why = "all distinct cells come from one session"
        return replace(row, same_session_status=why, other_sessions_status=why), BlockTest(status=why)
    points, lattice = unique.phases_cm, module.lattice
    with Attempt() as attempt:
        p, retained = grouped_l_test(
            points, lattice, unique.sessions, within=True, alpha=settings.alpha, **settings.draws
        )
        row = replace(row, l_p_same_session=p, same_session_retained=retained)
    shifted = block_test(points, lattice, unique.sessions, **settings.draws)
    row = replace(
        row,
        same_session_status=attempt.status,
        l_p_other_sessions=shifted.p,
        session_p=shifted.dependence_p,
        other_sessions_status=shifted.status,
    )
    return row, shifted


def _by_anatomy(
    settings: Parameters, row: ControlledModule, module: ModulePhases, unique: _Cells
) -> tuple[ControlledModule, AnatomyTests]:
    from gridpipe.population.uniformity.anatomy import anatomy_tests, tissue_profile

    points, lattice = unique.phases_cm, module.lattice
    tests = anatomy_tests(points, lattice, unique.anatomy, **settings.draws)
    with Attempt():
        profile = tissue_profile(points, lattice, unique.anatomy, seed=settings.seed)
        row = replace(row, tissue=Tissue(**vars(profile)))
    row = replace(
        row,
        l_p_other_tetrodes=tests.tetrodes.p,
        tetrode_p=tests.tetrodes.dependence_p,
        n_tetrodes=tests.tetrodes.n_blocks or None,
        tetrode_status=tests.tetrodes.status,
        l_p_probe=tests.probe.p,
        probe_p=tests.probe.dependence_p,
        n_probe_blocks=tests.probe.n_blocks or None,
        probe_status=tests.probe.status,
    )
    return row, tests


def _control(
    settings: Parameters,
    module: ModulePhases,
    tested: TestedModule,
    l_p_holm: float,
    selection: Survivors,
    unique: _Cells,
    unique_test: _Test,
) -> ControlledModule:
    from gridpipe.population.uniformity.verdict import Evidence, reach_verdict

    row = ControlledModule(
        method=module.method,
        module=module.module,
        l_p_holm=l_p_holm,
        n_unique=len(unique.sessions),
        l_p_unique=unique_test.p,
        unique_status=unique_test.status,
    )
    row = _second_tests(settings, row, module, unique)
    row = _against_selection(settings, row, module, selection, unique)
    row, sessions = _by_session(settings, row, module, unique)
    row, anatomy = _by_anatomy(settings, row, module, unique)
    evidence = Evidence(
        n_cells=len(module),
        n_unique=len(unique.sessions),
        l_p=tested.l_p,
        clustered=bool(tested.l_clustered),
        l_p_holm=l_p_holm,
        l_p_selection=row.l_p_selection,
        l_p_unique=row.l_p_unique,
        l_p_same_session=row.l_p_same_session,
        same_session_retained=row.same_session_retained,
        anatomy=anatomy,
        sessions=sessions,
        power=row.power,
        power_share=settings.power_share,
        power_sd=settings.power_sd,
        unique_clustered=unique_test.clustered,
        l_p_unique_holm=unique_test.holm_p,
        least_p=1 / (1 + settings.simulations),
    )
    verdict = reach_verdict(evidence, alpha=settings.alpha)
    return replace(row, verdict=verdict.keyword, verdict_text=verdict.text)


def _corrected(tests: list[TestedModule], p: list[float]) -> list[float]:
    """Correct one p-value for each module, within each clustering."""
    from gridpipe.population.uniformity.controls import holm

    corrected: dict[int, float] = {}
    for method in {test.method for test in tests}:
        places = [place for place, test in enumerate(tests) if test.method == method]
        corrected |= dict(zip(places, holm([p[place] for place in places]), strict=True))
    return [corrected[place] for place in range(len(tests))]


def run(job: Job[Parameters]) -> Controls:
    phases = job.one(Phases).modules
    tests = job.one(Ltests).modules
    sites = {name: sites_of(each, job.parameters) for name, each in job.by_session(Ingest).items()}
    unique = [_unique_cells(*each, sites) for each in zip(phases, job.one(Repeats).modules, strict=True)]
    found = job.map(
        lambda each: _without_repeats(job.parameters, *each),
        zip(phases, tests, unique, strict=True),
        "modules",
    )
    corrected = _corrected(tests, [each.p for each in found])
    unique_tests = [replace(each, holm_p=p) for each, p in zip(found, corrected, strict=True)]
    holm_p = _corrected(tests, [each.l_p for each in tests])
    inputs = zip(phases, tests, holm_p, job.one(Selection).modules, unique, unique_tests, strict=True)
    return Controls(modules=job.map(lambda each: _control(job.parameters, *each), inputs, "modules"))


STAGE = Stage(
    artifact=Controls,
    scope="group",
    needs=(Ingest, Phases, Ltests, Selection, Repeats),
    settings=Settings,
    choose=lambda context: context.fill(Parameters, **vars(imposed_sites(context))),
    run=run,
)
