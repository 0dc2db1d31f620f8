"""Measure each module's phases and its torus from co-activity, in the open field and at rest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from annotated_types import Interval

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.project import SheetRow
from gridpipe._engine.stage import Context, Need, Seeded, Stage
from gridpipe._settings.values import NUMBER, Flag, Level, NonNegative
from gridpipe._stages.base.rows import CellRow, Epoch, InSession, ModuleRow
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions, cleaned_sessions
from gridpipe._stages.repeats import MODULE_INPUTS, identified_modules
from gridpipe._store.records import Table, count, flag, number, record, taken_from, text
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe._stages.controls import Controls
    from gridpipe.population.coactivity.groups import CellGroup
    from gridpipe.population.coactivity.states import Decoding, InState, ModuleRecording
    from gridpipe.space.support import Support

_STATE = "all, running, still, or a label of the table of epochs"
_MODULE = "As in the table of cells. A module that only co-activity shows takes the next free number"
_SIZE = "Root mean square of the correlations beyond noise"
_PHASE = (
    "The phase from co-activity, in turns along a1 and a2, after the symmetry and shift that fit the maps"
)
_NO_MODULE = "neither the maps nor co-activity show a module"
#: With fewer cells, a true torus is often missed.
FEW_CELLS = 20
#: The figures show about this many of a module's pairs.
_DRAWN_PAIRS = 400


@record
class Settings:
    #: Measure pairs, the torus and the phases from co-activity.
    enabled: Flag = True
    #: The animal is still at or below this speed, and running above it.
    still_cm_s: NonNegative = 2.0
    #: Random draws for each p-value.
    draws: Annotated[int, Interval(ge=99, le=99_999), NUMBER] = 999
    #: The false discovery rate among the units that get a coactivity_module.
    fdr: Level = 0.01


@record
class Parameters(Settings, Seeded):
    #: For each rest session, its open field.
    ties: dict[str, str]
    #: By session.
    epochs: dict[str, list[Epoch]]
    included: dict[str, dict[str, bool]]


@record
class CoactiveState(InSession):
    module: int | None = count(_MODULE)
    state: str = text(_STATE)
    n_cells: int | None = count("The module's distinct cells that have at least 20 spikes in the state")
    phase_r: float = number(
        "Pearson's r between the pairs' co-activity and their distance in the maps' phases"
    )
    phase_r_p: float = number("P-value for a negative phase_r, by permuting cells")
    torus_p: float = number("P-value for a torus, against independent cells, a ring, a plane and assemblies")
    status: str = text("ok, or why nothing was measured")
    torus_status: str = text("ok, or why there are no phases from co-activity and no torus_p")
    torus_rival: str = text("The simpler explanation that was hardest to reject")
    found_by: str = text("maps, or coactivity for a module that only co-activity shows")
    duration_s: float = number("The time in the state")
    residual_r: float = number("phase_r without what the animal's position explains; null at rest")
    residual_r_p: float = number("P-value for a negative residual_r")
    kept_r: float = number(
        "Pearson's r between the pairs' co-activity in the state and while running in the open field at "
        "other times"
    )
    kept_r_p: float = number("P-value for a positive kept_r")
    within_rms: float = number(f"{_SIZE} within the module")
    between_rms: float = number(f"{_SIZE} with other modules' cells")
    within_p: float = number("P-value for within_rms exceeding between_rms")
    bin_s: float = number("The bins from which the phases come")
    map_error: float = number(
        "Median distance between the phases from co-activity and from the maps, in scales"
    )
    map_error_p: float = number("P-value for those two sets of phases being related")
    l_p: float = number(
        "The L-test on the phases from co-activity, if torus_p or map_error_p is at most 0.05"
    )
    clustered: bool | None = flag("Whether those phases lie closer together than chance, however slightly")


@record
class CoactivePhase(InSession):
    module: int | None = count(_MODULE)
    state: str = text(_STATE)
    unit: str = text("As in the table of cells")
    u: float = number(_PHASE)
    v: float = number(_PHASE)
    map_u: float = number("The phase from the cell's map, in the same turns")
    map_v: float = number("The phase from the cell's map, in the same turns")
    torus_p: float = number("As in the table of co-activity. If it is large, u and v may mean nothing")


@record
class FollowingCell(CellRow):
    coactivity_module: int | None = count(
        "The module that the unit follows by co-activity, numbered as in the table of co-activity; else null",
        after="module",
    )
    coactivity_q: float = number(
        "The false discovery rate at which it would follow one; null if it was not tested",
        after="coactivity_module",
    )
    coactivity_session: str = text("The session whose spikes were tested", after="coactivity_q")


@record
class SecondMeasurement(ModuleRow):
    coactivity_l_p: float = number("The L-test on the phases from co-activity, in coactivity_session")
    coactivity_session: str = text("The session that gives the second measurement of the module's phases")
    state: CoactiveState | None = None


@record
class Drawing:
    """What the figures and `Results` need of one module in one session."""

    session: str
    module: int
    #: (pairs, 2): the distance in phase and the co-activity of some pairs.
    pairs: Floats
    #: The rest is empty unless the module was decoded. It is that of `Decoding` and `TorusPath`.
    units: list[str]
    phases_from: str = ""
    time_s: Floats | None = None
    places: Floats | None = None
    certainty: Floats | None = None
    tuning_hz: Floats | None = None


@record
class Coactivity(Artifact[Parameters]):
    stage = "coactivity"

    cells: Table[FollowingCell]
    modules: list[SecondMeasurement]
    states: Table[CoactiveState]
    phases: Table[CoactivePhase]
    drawings: list[Drawing]

    def verdict_texts(self, controls: Controls) -> dict[tuple[str, int], str]:
        """Each module's verdict, with what the second measurement of its phases says if there is one."""
        return _verdict_texts(controls, self.modules)


def _rests(context: Context) -> list[SheetRow]:
    project, own = context.project, {each.name for each in context.sessions}
    rows = (project.sessions[name] for name in sorted(project.sessions))
    return [each for each in rows if each.open_field in own and project.kind_of(each) == "rest"]


def with_rests(context: Context) -> Iterator[Need]:
    yield from (Need(each, context.sessions + _rests(context)) for each in (Ingest, Positions))


def _choose(context: Context) -> Parameters:
    whole = replace(context, sessions=context.sessions + _rests(context))
    return context.fill(
        Parameters,
        ties={each.name: each.open_field for each in _rests(context)},
        epochs={
            each.name: [Epoch(**row) for row in rows]
            for each in whole.sessions
            if (rows := context.project.epochs.get(each.name))
        },
        included=whole.imposed("include"),
    )


def _limit_units(session: cells.Session, ingest: Ingest) -> None:
    """A unit that covers all positions is whole for its map, but co-activity also uses untracked time."""
    from gridpipe.space.support import WHOLE_SHARE, duration_of, from_observed

    whole_s = WHOLE_SHARE * duration_of(session.recorded)
    for row, cell in enumerate(ingest.cells):
        support = from_observed(ingest.observed_s[row])
        if cell.unit in session.units and duration_of(support & session.recorded) < whole_s:
            session.units[cell.unit] = replace(session.units[cell.unit], support=support)


def usable_sessions(job: Job[Any], settings: Parameters) -> dict[str, cells.Session]:
    """Without the units that the lab excludes. To exclude one in an open field is to exclude it at rest."""
    from gridpipe._stages.base.session_checks import require_epochs_inside, require_units
    from gridpipe.population.coactivity.states import recorded_time

    sessions = cleaned_sessions(job)
    for name, session in sessions.items():
        own, ingest = settings.included.get(name, {}), job.by_session(Ingest)[name]
        if name in settings.ties:
            reader = ingest.parameters.reader
            require_units(name, own, list(session.units))
            require_epochs_inside(name, settings.epochs.get(name, []), session.recorded, reader)  # type: ignore[arg-type]
        included = settings.included.get(settings.ties.get(name, ""), {}) | own
        session.units = {unit: each for unit, each in session.units.items() if included.get(unit, True)}
        _limit_units(session, ingest)
        session.recorded = recorded_time(session)
    return sessions


def session_states(session: cells.Session, settings: Parameters) -> dict[str, Support]:
    from gridpipe.population.coactivity.states import states_of
    from gridpipe.space.support import Support

    epochs: dict[str, Support] = {}
    for each in settings.epochs.get(session.name, []):
        epochs[each.label] = epochs.get(each.label, Support([])) | Support([each.start_s, each.end_s])
    return states_of(session, epochs, settings.still_cm_s)


def _state_row(recording: ModuleRecording, found: InState) -> CoactiveState:
    values: dict[str, Any] = {}
    if test := found.by_phase:
        values |= {"phase_r": test.r, "phase_r_p": test.p}
    if test := found.beyond_position:
        values |= {"residual_r": test.r, "residual_r_p": test.p}
    if found.kept:
        values |= {"kept_r": found.kept[0], "kept_r_p": found.kept[1]}
    if contrast := found.contrast:
        values |= {"within_rms": contrast.within, "between_rms": contrast.between, "within_p": contrast.p}
    if torus := found.torus.value:
        values |= {"torus_p": torus.p, "torus_rival": torus.rival, "bin_s": torus.bin_s}
    if found.agreement:
        values |= {"map_error": found.agreement.error, "map_error_p": found.agreement.p}
    if found.uniformity:
        values |= {"l_p": found.uniformity[0], "clustered": found.uniformity[1]}
    return CoactiveState(
        session=recording.session.name,
        module=recording.group.number,
        state=found.state,
        n_cells=found.n_cells,
        duration_s=found.duration_s,
        status=found.status,
        torus_status=found.torus.status,
        found_by="maps" if recording.group.is_mapped else "coactivity",
        **values,
    )


def _phase_rows(recording: ModuleRecording, found: InState) -> Iterator[CoactivePhase]:
    torus, group = found.torus.value, recording.group
    if torus is None or found.phases is None:
        return
    row = CoactivePhase(
        session=recording.session.name, module=group.number, state=found.state, torus_p=torus.p
    )
    for unit, (u, v) in zip(torus.units, found.phases, strict=True):
        map_u, map_v = group.phases[unit.name] if group.is_mapped else (math.nan, math.nan)
        yield replace(row, unit=unit.name, u=u, v=v, map_u=map_u, map_v=map_v)


def _drawing(recording: ModuleRecording, whole: InState, decoded: Decoding | None) -> Drawing:
    import numpy as np

    test = whole.by_phase
    pairs = np.column_stack([test.distance, test.coactivity]) if test else np.empty((0, 2))
    drawing = Drawing(
        session=recording.session.name,
        module=recording.group.number,
        pairs=pairs[:: len(pairs) // _DRAWN_PAIRS + 1],
        units=[],
    )
    if decoded is None:
        return drawing
    path = decoded.path
    return replace(
        drawing,
        units=[unit.name for unit in decoded.units],
        phases_from=decoded.phases_from,
        time_s=path.time_s,
        places=path.places.astype(np.float32),
        certainty=path.certainty.astype(np.float32),
        tuning_hz=path.tuning_hz.astype(np.float32),
    )


def _second_measurement(
    module: ModuleRow, states: list[CoactiveState], rests: dict[str, str]
) -> SecondMeasurement:
    """The choice never looks at the test of uniformity. Rest comes first, as it owes nothing to position."""
    row = SecondMeasurement(method=module.method, module=module.module)
    own = [
        each for each in states if (each.module, each.state, each.torus_status) == (module.module, "all", OK)
    ]
    if not module.is_primary or not own:
        return row
    best = max(
        own, key=lambda each: (math.isfinite(each.l_p), each.session in rests, each.n_cells, each.duration_s)
    )
    return replace(row, coactivity_l_p=best.l_p, coactivity_session=best.session, state=best)


def _finding(keyword: str, state: CoactiveState, alpha: float) -> str:
    if state.l_p > alpha:
        agrees, finding = keyword in ("no_evidence", "too_few"), "shows no departure from uniformity"
    else:
        agrees = keyword in ("explained", "robust" if state.clustered else "regular")
        finding = "shows clustered phases" if state.clustered else "shows phases more even than chance"
    return f"{'agrees' if agrees else 'does not agree'}: it {finding} (L-test p = {state.l_p:.3g})"


def _verdict_texts(controls: Controls, modules: list[SecondMeasurement]) -> dict[tuple[str, int], str]:
    texts = {module.key: module.verdict_text for module in controls.modules}
    keywords = {module.key: module.verdict for module in controls.modules}
    for module in modules:
        if not (state := module.state):
            continue
        source = f"the co-activity of {state.n_cells} cells in session {state.session}"
        if math.isnan(state.l_p) and (state.n_cells or 0) < FEW_CELLS:
            sentence = (
                f"There is no second measurement of the phases, as {source} is too little to show a torus."
            )
        elif math.isnan(state.l_p):
            sentence = f"There is no second measurement of the phases, as {source} shows no torus."
        elif state.map_error_p > controls.parameters.alpha:
            sentence = (
                f"A second measurement, from {source}, does not agree: its phases do not match the maps'."
            )
        else:
            finding = _finding(keywords[module.key], state, controls.parameters.alpha)
            sentence = f"A second measurement, from {source}, {finding}."
        texts[module.key] += f" {sentence}"
    return texts


def run(job: Job[Parameters]) -> Coactivity:
    from gridpipe._numerics.outcome import outcome_of
    from gridpipe.population.coactivity.groups import find_followers, modules_in
    from gridpipe.population.coactivity.states import ModuleRecording, Options

    settings, modules = job.parameters, identified_modules(job)
    sessions = usable_sessions(job, settings)
    primary = [module for module in modules if module.is_primary]
    #: For each open field: itself and its rest sessions, and their modules.
    tied = {
        name: [field, *(sessions[rest] for rest, tie in settings.ties.items() if tie == name)]
        for name, field in sessions.items()
        if name not in settings.ties
    }
    groups: dict[str, list[CellGroup]] = {}
    for name, (field, *rests) in tied.items():
        last_number = max(
            [0, *(each.number for each in primary), *(g.number for own in groups.values() for g in own)]
        )
        groups[name] = modules_in(field, rests, primary, last_number + 1, settings.fdr, settings.seed)
    recordings = [
        (session, tied[name][0], group, [each for each in own if each is not group])
        for name, own in groups.items()
        for session in tied[name]
        for group in own
    ]

    def following(name: str) -> Coactivity:
        rows = [
            FollowingCell(
                session=name,
                unit=unit,
                coactivity_module=each.module if each.q <= settings.fdr else None,
                coactivity_q=each.q,
                coactivity_session=each.session,
            )
            for unit, each in find_followers(tied[name], groups[name]).items()
            if unit in sessions[name].units
        ]
        alone = [] if groups[name] else tied[name]
        states = [CoactiveState(session=each.name, state="all", status=_NO_MODULE) for each in alone]
        return Coactivity(cells=rows, modules=[], states=states, phases=[], drawings=[])

    def measure(place: int) -> Coactivity:
        recording = ModuleRecording(*recordings[place], taken_from(settings, Options))
        found = [recording.measure(*each) for each in session_states(recording.session, settings).items()]
        return Coactivity(
            cells=[],
            modules=[],
            states=[_state_row(recording, each) for each in found],
            phases=[row for each in found for row in _phase_rows(recording, each)],
            drawings=[_drawing(recording, found[0], outcome_of(recording.decode, found[0]).value)],
        )

    tasks: list[str | int] = [*tied, *range(len(recordings))]
    parts = job.map(
        lambda task: following(task) if isinstance(task, str) else measure(task), tasks, "modules", fork=True
    )
    states = [row for part in parts for row in part.states]
    keys = [ModuleRow(method=module.method, module=module.number) for module in modules]
    return Coactivity(
        cells=[row for part in parts for row in part.cells],
        modules=[_second_measurement(key, states, settings.ties) for key in keys],
        states=states,
        phases=[row for part in parts for row in part.phases],
        drawings=[each for part in parts for each in part.drawings],
    )


STAGE = Stage(
    artifact=Coactivity,
    scope="group",
    needs=MODULE_INPUTS,
    more_needs=with_rests,
    settings=Settings,
    choose=_choose,
    only=lambda context: context.settings(Settings).enabled,
    run=run,
)
