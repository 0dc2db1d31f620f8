"""Run every test of uniform phases on an animal's modules, and reach their verdicts.

Every control and the verdict count each cell once. Only the plain L-test, `l_p`, also takes all units.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any

from gridpipe._numerics.outcome import Outcome, outcome_of
from gridpipe.errors import AnalysisError
from gridpipe.population.members import Module, phases_of
from gridpipe.population.uniformity.anatomy import (
    Anatomy,
    AnatomyTests,
    TissueProfile,
    anatomy_tests,
    tissue_profile,
)
from gridpipe.population.uniformity.blocks import BlockTest, block_test
from gridpipe.population.uniformity.controls import (
    BandTest,
    JTest,
    band_test,
    grouped_l_test,
    holm,
    j_test,
    l_power,
)
from gridpipe.population.uniformity.pointprocess import LTest, l_test
from gridpipe.population.uniformity.selection import selection_l_test
from gridpipe.population.uniformity.shifting import session_cluster_test, shifting_power
from gridpipe.population.uniformity.survivors import MIN_CELLS, Survivors
from gridpipe.population.uniformity.verdict import Evidence, Verdict, reach_verdict

Key = tuple[str, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class LTests:
    of_units: Outcome[LTest]
    of_cells: Outcome[LTest]


def twins(modules: Iterable[Module]) -> list[list[Module]]:
    """Group modules of one animal and arena in which every test of the phases must come out the same.

    Both clusterings usually find the same units, and the tests then run once for the two.
    """
    groups: dict[object, list[Module]] = {}
    for module in modules:
        units = tuple((member.id, member.cell) for member in module.units)
        arrays = module.lattice.basis_cm, phases_of(module.units), module.phases_cm
        groups.setdefault((units, *(each.tobytes() for each in arrays)), []).append(module)
    return list(groups.values())


def l_tests(module: Module, *, simulations: int, seed: int, threads: int = 1) -> LTests:
    options = {"simulations": simulations, "seed": seed, "threads": threads}
    of_units = outcome_of(l_test, phases_of(module.units), module.lattice, **options)
    if len(module.cells) == len(module.units):
        return LTests(of_units=of_units, of_cells=of_units)
    return LTests(of_units=of_units, of_cells=outcome_of(l_test, module.phases_cm, module.lattice, **options))


@dataclass(frozen=True, kw_only=True)
class Standards:
    """The settings of the controls and the verdict."""

    alpha: float
    power_share: float
    power_sd: float
    simulations: int
    seed: int

    @property
    def draws(self) -> dict[str, int]:
        return {"simulations": self.simulations, "seed": self.seed}


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    module: Module
    #: What the verdict rests on. All of it is about the distinct cells.
    evidence: Evidence
    verdict: Verdict
    #: The L-test of all units, corrected across the modules.
    units_holm_p: float
    of_cells: Outcome[LTest]
    selection: Outcome[float]
    #: The two results of `grouped_l_test`.
    same_session: Outcome[tuple[float, float]]
    j_test: Outcome[JTest]
    band_test: Outcome[BandTest]
    tissue: Outcome[TissueProfile]


def _p(outcome: Outcome[LTest]) -> float:
    return outcome.value.p if outcome.value else math.nan


def _corrected(p: Mapping[Key, float]) -> dict[Key, float]:
    """Apply Holm's correction across the modules of each method."""
    corrected: dict[Key, float] = {}
    for method in {method for method, _ in p}:
        keys = [key for key in p if key[0] == method]
        corrected |= zip(keys, holm([p[key] for key in keys]), strict=True)
    return corrected


def _against_selection(module: Module, survivors: Survivors, standards: Standards) -> float:
    if survivors.phases_cm is None:
        raise AnalysisError(survivors.status)
    if len(module.cells) < MIN_CELLS:
        raise AnalysisError("too few cells")
    return selection_l_test(module.phases_cm, module.lattice, survivors.phases_cm, **standards.draws)


def _by_session(module: Module, standards: Standards) -> tuple[Outcome[tuple[float, float]], BlockTest]:
    sessions = [cell.id.session for cell in module.cells]
    if len(set(sessions)) < 2:
        why = "all distinct cells come from one session"
        return Outcome(None, why), BlockTest(status=why)
    phases_cm, lattice = module.phases_cm, module.lattice
    within = outcome_of(
        grouped_l_test, phases_cm, lattice, sessions, within=True, alpha=standards.alpha, **standards.draws
    )
    return within, block_test(phases_cm, lattice, sessions, **standards.draws)


def _session_cluster_p(module: Module, standards: Standards) -> float:
    sessions = [cell.id.session for cell in module.cells]
    if len(set(sessions)) < 2:
        return math.nan
    found = outcome_of(session_cluster_test, module.phases_cm, module.lattice, sessions, **standards.draws)
    return found.value or math.nan


def _by_anatomy(module: Module, standards: Standards) -> tuple[AnatomyTests, Outcome[TissueProfile]]:
    sites = [cell.unit.site for cell in module.cells]
    anatomy = Anatomy(
        tetrodes=[site.tetrode for site in sites],
        shanks=[site.shank for site in sites],
        depths_um=[site.depth_um for site in sites],
    )
    tests = anatomy_tests(module.phases_cm, module.lattice, anatomy, **standards.draws)
    return tests, outcome_of(tissue_profile, module.phases_cm, module.lattice, anatomy, seed=standards.seed)


def _power(module: Module, standards: Standards) -> tuple[float, float]:
    """The power that holds for what is known of the anchor, and the power if the anchor never moved."""
    if len(module.cells) < MIN_CELLS:
        return math.nan, math.nan
    planted: dict[str, Any] = {
        "share": standards.power_share,
        "sd": standards.power_sd,
        "alpha": standards.alpha,
        "seed": standards.seed,
    }
    if_fixed = outcome_of(l_power, len(module.cells), module.lattice, **planted).value
    if if_fixed is None:
        return math.nan, math.nan
    sessions = [cell.id.session for cell in module.cells]
    frames = [module.anchors[session].frame for session in sessions]
    if len(set(frames)) == 1:
        return if_fixed, if_fixed
    return min(if_fixed, shifting_power(sessions, frames, module.lattice, **planted)), if_fixed


@dataclass(frozen=True, eq=False, kw_only=True)
class _Controls:
    """The results that `twins` share."""

    same_session: Outcome[tuple[float, float]]
    sessions: BlockTest
    session_cluster_p: float
    anatomy: AnatomyTests
    tissue: Outcome[TissueProfile]
    power: float
    power_if_fixed: float
    j_test: Outcome[JTest]
    band_test: Outcome[BandTest]


def _controls(module: Module, standards: Standards) -> _Controls:
    same_session, sessions = _by_session(module, standards)
    anatomy, tissue = _by_anatomy(module, standards)
    power, power_if_fixed = _power(module, standards)
    return _Controls(
        same_session=same_session,
        sessions=sessions,
        session_cluster_p=_session_cluster_p(module, standards),
        anatomy=anatomy,
        tissue=tissue,
        power=power,
        power_if_fixed=power_if_fixed,
        j_test=outcome_of(j_test, module.phases_cm, module.lattice, **standards.draws),
        band_test=outcome_of(band_test, module.phases_cm, module.lattice, **standards.draws),
    )


def _has_few_fields(module: Module) -> bool:
    """It cannot be a control, as no cell of a large grid proves its lattice, and others do so by phase."""
    measured = [cell for cell in module.cells if math.isfinite(cell.lattice_evidence)]
    return 2 * sum(cell.proves_lattice for cell in measured) < len(measured)


def _with_counts(verdict: Verdict, module: Module) -> Verdict:
    """Add what was left out of the count of cells, and what was done to their phases."""
    sentences = [verdict.text]
    n_cells, n_units = len(module.cells), len(module.units)
    if n_cells < n_units:
        cells = "one cell" if n_cells == 1 else f"{n_cells} distinct cells"
        sentences.append(f"The module's {n_units} units are {cells}, and each cell is counted once.")
    shifts_cm = [
        math.hypot(*module.anchors[cell.id.session].undone_cm(module.lattice)) for cell in module.cells
    ]
    if any(shifts_cm):
        sentences.append(
            f"Repeated cells show that the module moved by up to {max(shifts_cm):.0f} cm between sessions, "
            "and the tests have that undone."
        )
    if module.n_excluded:
        # Excluded units are not searched for repeats, so where cells repeat they may be fewer cells.
        kind = "unit" if n_cells < n_units else "cell"
        counted = f"1 {kind} was" if module.n_excluded == 1 else f"{module.n_excluded} {kind}s were"
        sentences.append(f"{counted} excluded by hand, and no control can tell whether that was fair.")
    return replace(verdict, text=" ".join(sentences))


def assess(
    modules: Sequence[Module],
    tests: Mapping[Key, LTests],
    survivors: Mapping[Key, Survivors],
    standards: Standards,
    mapper: Callable[..., Iterable[Any]] = map,
) -> list[Assessment]:
    """Assess all modules of one animal and arena. `tests` and `survivors` are by the modules' `key`."""
    units_holm_p = _corrected({module.key: _p(tests[module.key].of_units) for module in modules})
    cells_holm_p = _corrected({module.key: _p(tests[module.key].of_cells) for module in modules})

    # The longer tasks come first, so that no thread is left with one of them at the end.
    groups = twins(modules)
    tasks: list[Callable[[], Any]] = [partial(_controls, group[0], standards) for group in groups]
    sharing = {module.key: task for task, group in enumerate(groups) for module in group}
    selecting: dict[Key, int] = {}
    for group in groups:
        task_of_pool: dict[bytes | str, int] = {}
        for module in group:
            kept = survivors[module.key]
            pool = kept.status if kept.phases_cm is None else kept.phases_cm.tobytes()
            if pool not in task_of_pool:
                task_of_pool[pool] = len(tasks)
                tasks.append(partial(outcome_of, _against_selection, module, kept, standards))
            selecting[module.key] = task_of_pool[pool]
    results = list(mapper(call, tasks))

    def assess_module(module: Module) -> Assessment:
        of_cells = tests[module.key].of_cells
        found: _Controls = results[sharing[module.key]]
        selection: Outcome[float] = results[selecting[module.key]]
        same_session_p, same_session_retained = found.same_session.value or (math.nan, math.nan)
        evidence = Evidence(
            n_cells=len(module.cells),
            n_unique=len(module.cells),
            l_p=_p(of_cells),
            l_p_unique=_p(of_cells),
            clustered=bool(of_cells.value and of_cells.value.clustered),
            l_p_holm=cells_holm_p[module.key],
            l_p_selection=math.nan if selection.value is None else selection.value,
            l_p_same_session=same_session_p,
            same_session_retained=same_session_retained,
            anatomy=found.anatomy,
            sessions=found.sessions,
            power=found.power,
            power_if_fixed=found.power_if_fixed,
            few_fields=_has_few_fields(module),
            session_cluster_p=found.session_cluster_p,
            power_share=standards.power_share,
            power_sd=standards.power_sd,
            least_p=1 / (1 + standards.simulations),
        )
        return Assessment(
            module=module,
            evidence=evidence,
            verdict=_with_counts(reach_verdict(evidence, alpha=standards.alpha), module),
            units_holm_p=units_holm_p[module.key],
            of_cells=of_cells,
            selection=selection,
            same_session=found.same_session,
            j_test=found.j_test,
            band_test=found.band_test,
            tissue=found.tissue,
        )

    return [assess_module(module) for module in modules]
