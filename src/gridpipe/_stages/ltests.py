"""Test each module's phases for uniformity."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

from annotated_types import Interval

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
)
from gridpipe._stages.base.rows import (
    Attempt,
    ModuleRow,
)
from gridpipe._stages.phases import ModulePhases, Phases
from gridpipe._store.records import flag, number, record, text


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
    l_p: float = number("Its p-value: the primary test of uniform phases")
    l_clustered: bool | None = flag("True if L is above r there; false means more even than chance")
    rank_p: float = number("P-value of the global rank envelope of L", after="session_p")
    l_status: str = text("ok, or why there is no L-test", after="verdict_text")
    test: population.LTest | None


@record
class Ltests(Artifact[Parameters]):
    stage = "ltests"

    modules: list[TestedModule]


def _test(job: Job[Parameters], module: ModulePhases) -> TestedModule:
    from gridpipe.population.uniformity.pointprocess import l_test

    row = TestedModule(method=module.method, module=module.module, test=None)
    with Attempt() as attempt:
        test = l_test(
            module.phases_cm,
            module.lattice,
            simulations=job.parameters.simulations,
            seed=job.parameters.seed,
            threads=job.threads,
        )
        row = replace(
            row, l_tau=test.tau_cm, l_p=test.p, l_clustered=test.clustered, rank_p=test.rank_p, test=test
        )
    return replace(row, l_status=attempt.status)


def run(job: Job[Parameters]) -> Ltests:
    return Ltests(modules=[_test(job, module) for module in job.one(Phases).modules])


STAGE = Stage(artifact=Ltests, scope="group", needs=(Phases,), settings=Settings, run=run)
