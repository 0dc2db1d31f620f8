"""Fit parallel slices to each module's cells, compare them with the open field, and test across cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from gridpipe import tracks
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import ByUnit, Context, Need, Seeded, Stage
from gridpipe._stages import slices
from gridpipe._stages.base.open_field import OpenFieldCell, one_unit_a_cell, open_field_cells
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.base.track_members import Member, distinct_members, in_common_block, paper_criteria
from gridpipe._stages.laps import TrackLaps
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import Phases
from gridpipe._stages.repeats import Repeats
from gridpipe._stages.slices import FittedResponse, Slices, require_inside_search
from gridpipe._store.records import Table, count, flag, number, record, text
from gridpipe.errors import OK, AnalysisError, Attempt

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

#: Each column of standardised scores: its kind of control, and its place among a test's scores.
_SCORES = {
    "z_gap_shuffled": ("gap_shuffled", 0),
    "z_gap_randomized": ("gap_randomized", 0),
    "z_peakiness_gap_shuffled": ("gap_shuffled", 1),
    "z_peakiness_gap_randomized": ("gap_randomized", 1),
}
_BLOCK = "The block of laps that the module's cells share"
_JOINT = "The parallel slices of that group"
_PHASE = "The unit's phase in the joint fit"
#: The fit takes fields as unsmoothed, which holds for periods of this many SDs of the smoothing.
_MIN_PERIOD_SMOOTHINGS = 7


@record
class Parameters(slices.Settings, Seeded):
    module: ByUnit[str]
    include: ByUnit[bool]
    #: The session's tied open field, or empty text.
    open_field: dict[str, str]


@record
class JointResponse(UnitRow):
    direction: int
    module: str = text("From the table of units or the tied open field. Its cells are fitted jointly")
    joint_angle_deg: float = number(_JOINT)
    joint_period_cm: float = number(_JOINT)
    joint_fit_r: float = number(_JOINT)
    joint_phase_x_cm: float = number(_PHASE)
    joint_phase_y_cm: float = number(_PHASE)
    scale_factor: float = number("period_cm over the unit's scale in the tied open field")
    open_field_orientation_deg: float = number("The orientation of the unit's lattice in that open field")
    joint_status: str = text("ok, or why the unit is in no joint fit")
    joint_first_lap: int | None = count(_BLOCK)
    joint_last_lap: int | None = count(_BLOCK)
    single_fit_r: float = number("The unit's own fit in that block, to compare with joint_fit_r")
    parallel_p: float = number("P-value of the module's loss of fit. Small if its slices are not parallel")
    relative_phase_p: float = number(
        "P-value of the module's match with the open field's relative phases, among permuted cells. "
        "It needs four cells"
    )
    relative_phase_drift: float = number(
        "Median move of the unit's phase against the module's others in the sliding windows, in periods"
    )
    meets_paper_criteria: bool | None = flag("Whether a fitted unit meets Yoon's criteria for cells")
    paper_criteria_status: str = text("ok, or the first of those criteria that it fails")


@record
class Group:
    """The fitted responses of one module in one direction."""

    module: str
    direction: int
    units: list[str]
    status: str = OK
    angle_deg: float = math.nan
    period_cm: float = math.nan
    scale_factor: float = math.nan
    phases_cm: Floats | None = None
    agreement: tracks.PhaseAgreement | None = None
    #: The common block, counted from 1.
    first_lap: int | None = None
    last_lap: int | None = None
    parallel: tracks.ParallelTest | None = None
    drift: tracks.ModuleDrift | None = None
    #: The module's in the open field.
    orientation_deg: float = math.nan
    #: The units that `agreement` compares, and ok or why that or `information` is missing.
    tied_units: list[str] | None = None
    comparison_status: str = ""
    information: tracks.PhaseInformation | None = None


@record
class AcrossCells:
    #: The column of standardised scores, and each unit's mean of it.
    score: str
    z: Floats
    status: str
    t: float
    #: One-sided, from `tracks.pooled_p`.
    p: float
    #: That of the paper's t-test.
    t_p: float = math.nan


@record
class JointSlices(Artifact[Parameters]):
    stage = "joint_slices"

    slices: Table[JointResponse]
    groups: list[Group]
    across_cells: list[AcrossCells]
    warnings: list[str]


def _choose(context: Context) -> Parameters:
    tie = {context.session.name: context.session.open_field}
    return context.fill(
        Parameters, module=context.imposed("module"), include=context.imposed("include"), open_field=tie
    )


def _tied_needs(context: Context) -> Iterator[Need]:
    if context.session.open_field:
        tied = [context.project.sessions[context.session.open_field]]
        yield Need(Modules, tied)
        yield Need(Phases, tied)
        yield Need(Repeats, tied)


def _tie_warnings(job: Job[Parameters], tied: str) -> list[str]:
    units = {row.unit for row in job.one(Slices).slices}
    if any(cell.session == tied and cell.unit in units for cell in job.one(Modules).cells):
        return []
    return [f"It shares no unit's name with its open field, {tied}, so the two are not compared."]


def _fit_warnings(job: Job[Parameters], fitted: list[Member]) -> Iterator[str]:
    smoothing_cm = job.one(TrackLaps).parameters.smoothing_cm
    if blurred := sum(each.row.period_cm < _MIN_PERIOD_SMOOTHINGS * smoothing_cm for each in fitted):
        yield (
            f"In {blurred} of {len(fitted)} fits the period is under {_MIN_PERIOD_SMOOTHINGS} times the "
            "smoothing. Such fits can be off by far more than their errors; lower laps.smoothing_cm."
        )
    named = job.parameters.module.get(job.session, {}) | job.parameters.include.get(job.session, {})
    if unknown := sorted(named.keys() - {row.unit for row in job.one(Slices).slices}):
        yield f"The table of units names {', '.join(unknown)}, which this session does not have."


def _compared(group: Group, rates_hz: Floats, cells: dict[str, OpenFieldCell], seed: int) -> Group:
    import numpy as np

    from gridpipe.tracks.information import phase_information
    from gridpipe.tracks.relative import compare_phases

    # Two units of one cell have one phase in both sessions, which would pass for agreement.
    distinct = one_unit_a_cell(group.units, cells)
    places = [place for place, unit in enumerate(group.units) if unit in distinct]
    tied = [cells[group.units[place]] for place in places]
    with Attempt() as attempt:
        if len(tied) < 2 or group.phases_cm is None:
            raise AnalysisError("fewer than two cells are in a module of a tied open field")
        if len({cell.module for cell in tied}) > 1:
            raise AnalysisError("its cells are in several modules of the open field")
        lattice = tied[0].module_lattice
        both = (group.phases_cm[places], group.period_cm, [cell.phase_cm for cell in tied], lattice)
        group = replace(
            group,
            scale_factor=group.period_cm / float(np.mean([cell.scale_cm for cell in tied])),
            orientation_deg=lattice.orientation_deg,
            tied_units=[group.units[place] for place in places],
            agreement=compare_phases(*both, seed=seed),
        )
        group = replace(group, information=phase_information(*both, rates_hz[places], seed=seed))
    return replace(group, comparison_status=attempt.status)


def _fit_module(
    group: Group,
    members: list[Member],
    laps: TrackLaps,
    cells: dict[str, OpenFieldCell],
    settings: Parameters,
) -> Group:
    import numpy as np

    from gridpipe.tracks.drifting import module_drift
    from gridpipe.tracks.observed import laps_of
    from gridpipe.tracks.parallel import parallel_test

    block, members = in_common_block(members, laps)
    counts = [each.response.counts for each in members]
    blocks = [laps_of(each, block) for each in counts]
    rates_hz = np.array([each.rate_hz() for each in blocks])
    fitter = settings.fitter(counts[0].x_cm)
    fits = fitter.joint(rates_hz)
    require_inside_search(fits[0])
    fitted = [fit.slice for fit in fits]
    group = replace(
        group,
        units=[each.row.unit for each in members],
        first_lap=block.start + 1,
        last_lap=block.stop,
        angle_deg=fitted[0].angle_deg,
        period_cm=fitted[0].period_cm,
        phases_cm=np.array([each.phase_cm for each in fitted]),
        parallel=parallel_test(fitter, blocks, resamples=settings.resamples, seed=settings.seed),
    )
    if settings.drift_laps:
        observed = [each.row.observed_laps for each in members]
        shared = slice(max(each.start for each in observed), min(each.stop for each in observed))
        group = replace(group, drift=module_drift(fitter, counts, fitted, settings.drift_laps, laps=shared))
    return _compared(group, rates_hz, cells, settings.seed)


def _with_fit(row: JointResponse, group: Group) -> JointResponse:
    import numpy as np

    if group.phases_cm is None or group.parallel is None:
        return replace(row, joint_status=group.status)
    if row.unit not in group.units:
        return replace(row, joint_status="not recorded, or too few spikes, in the module's block of laps")
    cell = group.units.index(row.unit)
    moves = group.drift.relative_moves[:, cell] if group.drift else np.empty(0)
    moves = moves[np.isfinite(moves)]
    return replace(
        row,
        joint_status=OK,
        joint_angle_deg=group.angle_deg,
        joint_period_cm=group.period_cm,
        joint_fit_r=group.parallel.joint_r[cell],
        joint_phase_x_cm=group.phases_cm[cell, 0],
        joint_phase_y_cm=group.phases_cm[cell, 1],
        joint_first_lap=group.first_lap,
        joint_last_lap=group.last_lap,
        single_fit_r=group.parallel.single_r[cell],
        parallel_p=group.parallel.p,
        relative_phase_p=group.agreement.p[1] if group.agreement else math.nan,
        relative_phase_drift=float(np.median(moves)) if moves.size else math.nan,
    )


def _across_cells(stored: Slices, members: list[Member], score: str, seed: int) -> AcrossCells:
    import numpy as np

    from gridpipe.tracks.controls import ControlTest, across_cells, pooled_p

    kind, which = _SCORES[score]
    # A unit's two directions are not independent, so they count once.
    by_unit: dict[str, list[ControlTest]] = {}
    for member in members:
        row = member.row
        if kind == "gap_shuffled":
            observed = (row.rebuilt_fit_r, row.rebuilt_three_peakiness)
        else:
            observed = (row.fit_r, row.three_peakiness)
        if math.isfinite(getattr(row, score)):
            test = ControlTest(np.round(observed, 7), getattr(stored, kind)[member.place])
            by_unit.setdefault(row.unit, []).append(test)
    z = np.array([np.mean([test.z[which] for test in tests]) for tests in by_unit.values()])
    t = t_p = p = math.nan
    with Attempt() as attempt:
        t, t_p, _ = across_cells(z)
        p = float(pooled_p(list(by_unit.values()), seed=seed)[which])
    return AcrossCells(score=score, z=z, status=attempt.status, t=t, p=p, t_p=t_p)


def _row(
    fitted: FittedResponse, module: str, cell: OpenFieldCell | None, criteria: str, is_included: bool
) -> JointResponse:
    """A response's row before the joint fits. `criteria` is empty without a fit of its own."""
    if not criteria:
        status = "it has no fit of its own"
    elif not is_included:
        status = "the table of units excludes it"
    else:
        status = "it fails the paper's criteria" if module else "it has no module"
    return JointResponse(
        unit=fitted.unit,
        direction=fitted.direction,
        module=module,
        scale_factor=fitted.period_cm / cell.scale_cm if cell else math.nan,
        open_field_orientation_deg=cell.orientation_deg if cell else math.nan,
        joint_status=status,
        meets_paper_criteria=criteria == OK if criteria else None,
        paper_criteria_status=criteria,
    )


def run(job: Job[Parameters]) -> JointSlices:
    settings = job.parameters
    stored = job.one(Slices)
    laps = job.one(TrackLaps)
    tied = settings.open_field[job.session]
    cells = open_field_cells(job.one(Modules), job.one(Phases), job.one(Repeats), tied) if tied else {}
    labels = {unit: cell.module for unit, cell in cells.items()} | settings.module.get(job.session, {})

    members = [
        Member(place=place, row=row, response=response)
        for place, (row, response) in enumerate(zip(stored.slices, laps.responses(), strict=True))
        if response and row.status == OK
    ]
    judge = partial(paper_criteria, grid_units=set(cells) if tied else None, settings=settings)
    criteria = judge(members)
    warnings = [*_fit_warnings(job, members), *(_tie_warnings(job, tied) if tied else [])]
    included = settings.include.get(job.session, {})
    members = [each for each in members if included.get(each.row.unit, True)]
    if not all(included.values()):
        # No unit fails for being tuned like an excluded one.
        criteria |= judge(members)
    if settings.cells == "paper":
        members = [each for each in members if criteria[each.place] == OK]
    rows = [
        _row(
            row,
            labels.get(row.unit, ""),
            cells.get(row.unit),
            criteria.get(place, ""),
            included.get(row.unit, True),
        )
        for place, row in enumerate(stored.slices)
    ]

    modules: dict[tuple[str, int], list[Member]] = {}
    for member in members:
        if labels.get(member.row.unit):
            modules.setdefault((labels[member.row.unit], member.row.direction), []).append(member)
    groups = []
    for (label, direction), own in sorted(modules.items()):
        group = Group(module=label, direction=direction, units=[each.row.unit for each in own])
        with Attempt() as attempt:
            group = _fit_module(group, own, laps, cells, settings)
        groups.append(replace(group, status=attempt.status))
        for member in own:
            rows[member.place] = _with_fit(rows[member.place], groups[-1])
    distinct = distinct_members(members, cells)
    return JointSlices(
        slices=rows,
        groups=groups,
        across_cells=[_across_cells(stored, distinct, score, settings.seed) for score in _SCORES],
        warnings=warnings,
    )


STAGE = Stage(
    artifact=JointSlices,
    scope="session",
    arenas="track",
    needs=(TrackLaps, Slices),
    more_needs=_tied_needs,
    choose=_choose,
    run=run,
)
