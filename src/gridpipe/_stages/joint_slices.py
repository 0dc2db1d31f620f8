"""Fit parallel slices to each module's cells, compare them with the open field, and test across cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridpipe import tracks
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import ByUnit, Context, Need, Seeded, Stage
from gridpipe._stages import slices
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.base.sites import ImposedSites, imposed_sites
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.laps import TrackLaps, counted_responses
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import Phases
from gridpipe._stages.positions import Positions, cleaned_sessions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._stages.repeats import MODULE_INPUTS, Repeats, identified_modules
from gridpipe._stages.slices import Slices
from gridpipe._store.records import Table, count, flag, number, record, taken_from, text
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe.tracks.joint_analysis import SingleFit

_BLOCK = "The block of laps that the module's cells share"
_JOINT = "The parallel slices of that group"
_PHASE = "The unit's phase in the joint fit"


@record
class Parameters(slices.Settings, Seeded, ImposedSites):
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
    """The joint fit of one module in one direction. `units` has one unit for each cell."""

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
    #: The column of standardised scores, and each cell's mean of it.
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
    table = {column: context.imposed(column) for column in ("module", "include")}
    tie = {context.session.name: context.session.open_field}
    return context.fill(Parameters, open_field=tie, **table, **vars(imposed_sites(context)))


def _tied_needs(context: Context) -> Iterator[Need]:
    """The open field's modules can have members in further sessions, which are read too."""
    if context.session.open_field:
        tied = context.project.sessions[context.session.open_field]
        group = context.project.groups[tied.animal, tied.arena]
        yield from (Need(each, [*group, context.session]) for each in (Ingest, Positions))
        yield from (Need(each, group) for each in (Ratemaps, Modules, Phases, Repeats))


def _single_fits(job: Job[Parameters]) -> dict[tuple[str, int], SingleFit]:
    import numpy as np

    from gridpipe.tracks.joint_analysis import SingleFit

    stored = job.one(Slices)
    responses = counted_responses(job)
    fits = {}
    for key, place in stored.places.items():
        row = stored.slices[place]
        # The controls' scores were rounded, and a control that equals the data must tie with it.
        rebuilt = np.round([row.rebuilt_fit_r, row.rebuilt_three_peakiness], 7)
        measured = np.round([row.fit_r, row.three_peakiness], 7)
        controls = {
            "gap_shuffled": tracks.ControlTest(rebuilt, stored.gap_shuffled[place]),
            "gap_randomized": tracks.ControlTest(measured, stored.gap_randomized[place]),
        }
        response = responses[key] if row.status == OK else None
        fits[key] = SingleFit(period_cm=row.period_cm, response=response, controls=controls)
    return fits


def run(job: Job[Parameters]) -> JointSlices:
    from gridpipe.tracks.joint_analysis import Track, analyse_jointly
    from gridpipe.tracks.responses import LapOptions
    from gridpipe.tracks.slice_analysis import SliceOptions

    settings = job.parameters
    sessions = cleaned_sessions(job)
    tied = settings.open_field[job.session]
    track = Track(
        session=sessions[job.session],
        fits=_single_fits(job),
        module=settings.module.get(job.session, {}),
        include=settings.include.get(job.session, {}),
        open_field=sessions[tied] if tied else None,
        open_field_modules=identified_modules(job) if tied else [],
    )
    lap_options = taken_from(job.one(TrackLaps).parameters, LapOptions)
    found = analyse_jointly(track, lap_options, taken_from(settings, SliceOptions))
    return JointSlices(
        slices=[taken_from(each, JointResponse) for each in found.rows],
        groups=[taken_from(each, Group) for each in found.modules],
        across_cells=[taken_from(each, AcrossCells) for each in found.pooled_tests],
        warnings=found.warnings,
    )


STAGE = Stage(
    artifact=JointSlices,
    scope="session",
    arenas="track",
    needs=(TrackLaps, Slices, *MODULE_INPUTS),  # `_tied_needs` says of which sessions the last are read.
    more_needs=_tied_needs,
    choose=_choose,
    run=run,
)
