"""Follow each module through its sessions, and map its warp."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Seeded, Stage
from gridpipe._settings.values import NUMBER
from gridpipe._stages.base.rows import Epoch, InSession, ModuleRow
from gridpipe._stages.repeats import MODULE_INPUTS, identified_modules
from gridpipe._store.records import Table, count, number, record, text
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe._numerics.outcome import Outcome
    from gridpipe.population.displacement.sessions import FollowedSession

_UNKNOWN = "the animal hardly moved, too few cells were recorded, or they did not show their grid"
_FEW_WINDOWS = "the module's place is known in fewer than three of its windows"
_PLACE = "Where the module's pattern lies in the window, seen from where it lies for most of the session"
_SHIFT = "How far the pattern lies from where it did in anchor_session, by the cells that both hold"
_WANDER = "The SD of the pattern's place along one axis, beyond noise and without its jumps"
_WARP = "Root mean square over the arena of the displacement that no other lattice explains, beyond noise"


@record
class Settings:
    #: The longest window of time.
    window_s: Annotated[float, Interval(ge=5, le=600), NUMBER] = 20.0


@record
class Parameters(Settings, Seeded):
    #: By session.
    epochs: dict[str, list[Epoch]]


@record
class Window(InSession):
    time_s: float = number("The window's middle, on the spikes' clock")
    dx_cm: float = number(_PLACE)
    dy_cm: float = number(_PLACE)
    error_cm: float = number("The standard error of that place, as a distance")
    duration_s: float = number("The window's length")
    status: str = text("ok, or why the place is null")


@record
class EpochDrift(InSession):
    epoch: str = text("A label of the table of epochs; null for the whole session")
    status: str = text("ok, or why values are null")
    n_cells: int | None = count("The module's distinct cells in the session")
    n_windows: int | None = count("Windows in which its place is known")
    wander_cm: float = number(_WANDER)
    wander_p: float = number("P-value for the pattern lying still, but for its jumps")
    drift_cm: float = number(
        "Root mean square distance from an epoch's first window to its last, beyond noise"
    )
    diffusion_cm2_s: float = number("The squared distance that the pattern covers in a second, without jumps")
    n_jumps: int | None = count(
        "Sudden moves by a fifth of the scale or more that last about a minute or longer"
    )
    jump_times_s: str = text("For the whole session: the times of its jumps, joined by commas")
    warp_cm: float = number(f"For the whole session: {_WARP[0].lower()}{_WARP[1:]}")
    warp_p: float = number("P-value for there being no warp")
    anchor_session: str = text("The session to which repeated cells tie this one; else null")
    shift_x_cm: float = number(_SHIFT)
    shift_y_cm: float = number(_SHIFT)


@record
class FollowedModule(ModuleRow):
    wander_cm: float = number(f"{_WANDER}; the median over its sessions")
    n_jumps: int | None = count("Its jumps in all sessions in which it was followed")
    warp_cm: float = number(f"{_WARP}; the median over its sessions")
    displacement_status: str = text("ok, or why these are null")


@record
class Course:
    """What the figures need of one module in one session."""

    session: str
    module: int
    jumps_s: Floats
    #: (ny, nx, 2), on the bins of the rate maps, and NaN where those are.
    warp_cm: Floats
    bin_cm: float


@record
class Displacements(Artifact[Parameters]):
    stage = "displacements"

    modules: list[FollowedModule]
    windows: Table[Window]
    drifts: Table[EpochDrift]
    courses: list[Course]


def _choose(context: Context) -> Parameters:
    given = {each.name: context.project.epochs.get(each.name) for each in context.sessions}
    return context.fill(
        Parameters, epochs={name: [Epoch(**row) for row in rows] for name, rows in given.items() if rows}
    )


def _windows(session: str, module: int, followed: Outcome[FollowedSession]) -> list[Window]:
    if not followed.value:
        return [Window(session=session, module=module, status=followed.status)]
    found = followed.value.following
    return [
        Window(
            session=session,
            module=module,
            time_s=(start_s + end_s) / 2,
            dx_cm=dx_cm,
            dy_cm=dy_cm,
            error_cm=error_cm,
            duration_s=end_s - start_s,
            status=OK if math.isfinite(error_cm) else _UNKNOWN,
        )
        for (start_s, end_s), (dx_cm, dy_cm), error_cm in zip(
            found.windows_s, found.displacement_cm, found.error_cm, strict=True
        )
    ]


def _drifts(session: str, module: population.Module, followed: Outcome[FollowedSession]) -> list[EpochDrift]:
    """The whole session comes first."""
    n_cells = len(module.cells_in(session))
    whole = EpochDrift(session=session, module=module.number, n_cells=n_cells, status=followed.status)
    epochs: list[EpochDrift] = []
    if found := followed.value:
        whole, *epochs = [replace(whole, epoch=label, **vars(each)) for label, each in found.drifts.items()]
        epochs = [
            each if math.isfinite(each.wander_cm) else replace(each, status=_FEW_WINDOWS) for each in epochs
        ]
        jump_times_s = ", ".join(f"{each:.1f}" for each in found.following.jumps.times_s)
        whole = replace(whole, jump_times_s=jump_times_s, warp_cm=found.warp.rms_cm, warp_p=found.warp.p)
    if (anchor := module.anchors[session]).frame != session:
        shift_x_cm, shift_y_cm = anchor.shift_cm
        whole = replace(whole, anchor_session=anchor.frame, shift_x_cm=shift_x_cm, shift_y_cm=shift_y_cm)
    return [whole, *epochs]


def _summary(module: population.Module, drifts: list[EpochDrift]) -> FollowedModule:
    import numpy as np

    row = FollowedModule(method=module.method, module=module.number)
    if not module.is_primary:
        return replace(row, displacement_status="only the primary modules are followed")
    sessions = [each for each in drifts if each.module == module.number and not each.epoch]
    if not (followed := [each for each in sessions if each.status == OK]):
        return replace(row, displacement_status=max(sessions, key=lambda each: each.n_cells or 0).status)
    return replace(
        row,
        wander_cm=float(np.median([each.wander_cm for each in followed])),
        n_jumps=sum(each.n_jumps or 0 for each in followed),
        warp_cm=float(np.median([each.warp_cm for each in followed])),
        displacement_status=OK,
    )


def run(job: Job[Parameters]) -> Displacements:
    from gridpipe._numerics.outcome import outcome_of
    from gridpipe.population.displacement.sessions import follow_cells

    settings, modules = job.parameters, identified_modules(job)
    tasks = [(session, module) for module in modules if module.is_primary for session in module.anchors]
    tasks.sort(key=lambda task: task[0])

    def follow(place: int) -> Outcome[FollowedSession]:
        session, module = tasks[place]
        epochs: dict[str, list[tuple[float, float]]] = {}
        for epoch in settings.epochs.get(session, []):
            epochs.setdefault(epoch.label, []).append((epoch.start_s, epoch.end_s))
        return outcome_of(
            follow_cells, module.cells_in(session), module.lattice, epochs, settings.window_s, settings.seed
        )

    windows, drifts, courses = [], [], []
    outcomes = job.map(follow, range(len(tasks)), "modules", fork=True)
    for (session, module), followed in zip(tasks, outcomes, strict=True):
        windows += _windows(session, module.number, followed)
        drifts += _drifts(session, module, followed)
        if found := followed.value:
            courses.append(
                Course(
                    session=session,
                    module=module.number,
                    jumps_s=found.following.jumps.times_s,
                    warp_cm=found.warp.map_cm,
                    bin_cm=module.units[0].session.occupancy.bin_cm,
                )
            )
    return Displacements(
        modules=[_summary(module, drifts) for module in modules],
        windows=windows,
        drifts=drifts,
        courses=courses,
    )


STAGE = Stage(
    artifact=Displacements, scope="group", needs=MODULE_INPUTS, settings=Settings, choose=_choose, run=run
)
