"""Test each module's phases for uniformity."""

from __future__ import annotations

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
)
from gridpipe._stages.base.rows import ModuleRow
from gridpipe._stages.repeats import MODULE_INPUTS, identified_modules
from gridpipe._store.records import flag, number, record, text

if TYPE_CHECKING:
    from gridpipe.population.uniformity.assessment import LTests


@record
class Settings:
    #: Null patterns, for the L-test and its controls.
    simulations: Annotated[int, Interval(ge=19, le=200_000), NUMBER] = 999


@record
class Parameters(Settings, Seeded):
    pass


@record
class TestedModule(ModuleRow):
    l_tau: float = number("The L-test's statistic, the largest distance of L(r) from r, in cm")
    l_p: float = number(
        "Its p-value, over all units. The verdict rests on l_p_unique, which counts each cell once"
    )
    l_clustered: bool | None = flag("True if L is above r there; false means more even than chance")
    rank_p: float = number(
        "P-value of the global rank envelope of L, for the distinct cells", after="session_p"
    )
    l_status: str = text("ok, or why there is no L-test", after="verdict_text")
    test: population.LTest | None
    #: The test of the distinct cells, and ok or why there is none.
    unique_test: population.LTest | None = None
    unique_status: str = ""


@record
class Ltests(Artifact[Parameters]):
    stage = "ltests"

    modules: list[TestedModule]


def _row(module: population.Module, tests: LTests) -> TestedModule:
    of_units, of_cells = tests.of_units.value, tests.of_cells.value
    row = TestedModule(
        method=module.method,
        module=module.number,
        l_status=tests.of_units.status,
        test=of_units,
        unique_status=tests.of_cells.status,
        unique_test=of_cells,
    )
    if of_units:
        row = replace(row, l_tau=of_units.tau_cm, l_p=of_units.p, l_clustered=of_units.clustered)
    return replace(row, rank_p=of_cells.rank_p) if of_cells else row


def run(job: Job[Parameters]) -> Ltests:
    from gridpipe.population.uniformity.assessment import l_tests, twins

    settings = job.parameters
    modules = identified_modules(job)
    groups = twins(modules)
    threads = max(1, job.threads // max(1, len(groups)))
    test = partial(l_tests, simulations=settings.simulations, seed=settings.seed, threads=threads)
    found = job.map(test, [group[0] for group in groups], "modules")
    tests = {module.key: each for group, each in zip(groups, found, strict=True) for module in group}
    return Ltests(modules=[_row(module, tests[module.key]) for module in modules])


STAGE = Stage(artifact=Ltests, scope="group", needs=MODULE_INPUTS, settings=Settings, run=run)
