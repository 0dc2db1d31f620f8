"""Analyse a track's cells together: the joint fit of each module, and the tests across cells."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from gridpipe.cells.session import Session
from gridpipe.errors import OK
from gridpipe.population.members import Module
from gridpipe.tracks.cell_choice import Choice, choose_cells
from gridpipe.tracks.module_fit import ModuleFit, fit_module
from gridpipe.tracks.open_field import OpenFieldUnit, open_field_units
from gridpipe.tracks.pooled_tests import Controls, PooledTest, pooled_tests
from gridpipe.tracks.responses import LapOptions, Response
from gridpipe.tracks.slice_analysis import SliceOptions, finite_median

#: The fit takes fields as unsmoothed, which holds for periods of this many SDs of the smoothing.
_MIN_PERIOD_SMOOTHINGS = 7


@dataclass(frozen=True, eq=False, kw_only=True)
class SingleFit:
    """The outcome of `analyse_slice` for one unit and direction."""

    #: NaN without a fit.
    period_cm: float
    #: None unless every step of the analysis succeeded.
    response: Response | None
    controls: Controls


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """A track session, with all that is known of its units before they are analysed together."""

    session: Session
    #: By the unit's name and the direction.
    fits: Mapping[tuple[str, int], SingleFit]
    #: The columns `module` and `include` of the table of units, by the unit's name.
    module: Mapping[str, str]
    include: Mapping[str, bool]
    #: The tied session, and the modules of its animal and arena.
    open_field: Session | None
    open_field_modules: Sequence[Module]


@dataclass(frozen=True, kw_only=True)
class JointRow:
    """The columns that the joint analysis adds to the table of slices."""

    unit: str
    direction: int
    module: str
    joint_status: str = "it has no fit of its own"
    scale_factor: float = math.nan
    open_field_orientation_deg: float = math.nan
    meets_paper_criteria: bool | None = None
    paper_criteria_status: str = ""
    joint_angle_deg: float = math.nan
    joint_period_cm: float = math.nan
    joint_fit_r: float = math.nan
    joint_phase_x_cm: float = math.nan
    joint_phase_y_cm: float = math.nan
    joint_first_lap: int | None = None
    joint_last_lap: int | None = None
    single_fit_r: float = math.nan
    parallel_p: float = math.nan
    relative_phase_p: float = math.nan
    relative_phase_drift: float = math.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class JointAnalysis:
    rows: list[JointRow]
    modules: list[ModuleFit]
    pooled_tests: list[PooledTest]
    warnings: list[str]


def analyse_jointly(track: Track, lap_options: LapOptions, options: SliceOptions) -> JointAnalysis:
    """Fit each module's cells as parallel slices, and test across all cells. Each cell counts once."""
    known = open_field_units(track.open_field_modules, track.open_field.name) if track.open_field else {}
    labels = {name: each.label for name, each in known.items()} | dict(track.module)
    excluded = {name for name, is_included in track.include.items() if not is_included}
    fitted = [fit.response for fit in track.fits.values() if fit.response]
    choices = choose_cells(fitted, known if track.open_field else None, labels, excluded, options)

    by_module: dict[tuple[str, int], list[Response]] = {}
    by_cell: dict[str, list[Controls]] = {}
    for response in fitted:
        choice = choices[response.key]
        if choice.status != OK:
            continue
        by_cell.setdefault(choice.cell, []).append(track.fits[response.key].controls)
        if label := labels.get(response.unit.name):
            by_module.setdefault((label, response.direction), []).append(response)
    modules = {
        (label, direction): fit_module(label, by_module[label, direction], known, lap_options, options)
        for label, direction in sorted(by_module)
    }

    rows = []
    for (name, direction), fit in track.fits.items():
        row = JointRow(unit=name, direction=direction, module=labels.get(name, ""))
        if name in known:
            row = _with_open_field(row, fit.period_cm, known[name])
        if fit.response:
            row = _with_choice(row, choices[name, direction], modules.get((row.module, direction)))
        rows.append(row)
    return JointAnalysis(
        rows=rows,
        modules=list(modules.values()),
        pooled_tests=pooled_tests(by_cell.values(), options.seed),
        warnings=list(_warnings(track, excluded, lap_options.smoothing_cm)),
    )


def _with_open_field(row: JointRow, period_cm: float, known: OpenFieldUnit) -> JointRow:
    lattice = known.member.lattice
    return replace(
        row, scale_factor=period_cm / lattice.scale_cm, open_field_orientation_deg=lattice.orientation_deg
    )


def _with_choice(row: JointRow, choice: Choice, fit: ModuleFit | None) -> JointRow:
    criteria = choice.criteria_status
    row = replace(row, meets_paper_criteria=criteria == OK, paper_criteria_status=criteria)
    if choice.status != OK:
        return replace(row, joint_status=choice.status)
    if fit is None:
        return replace(row, joint_status="it has no module")
    return _with_module_fit(row, fit)


def _with_module_fit(row: JointRow, fit: ModuleFit) -> JointRow:
    if fit.phases_cm is None or fit.parallel is None:
        return replace(row, joint_status=fit.status)
    if row.unit not in fit.units:
        return replace(row, joint_status="not recorded, or too few spikes, in the module's block of laps")
    cell = fit.units.index(row.unit)
    return replace(
        row,
        joint_status=OK,
        joint_angle_deg=fit.angle_deg,
        joint_period_cm=fit.period_cm,
        joint_fit_r=fit.parallel.joint_r[cell],
        joint_phase_x_cm=fit.phases_cm[cell, 0],
        joint_phase_y_cm=fit.phases_cm[cell, 1],
        joint_first_lap=fit.first_lap,
        joint_last_lap=fit.last_lap,
        single_fit_r=fit.parallel.single_r[cell],
        parallel_p=fit.parallel.p,
        relative_phase_p=fit.agreement.p[1] if fit.agreement else math.nan,
        relative_phase_drift=finite_median(fit.drift.relative_moves[:, cell]) if fit.drift else math.nan,
    )


def _warnings(track: Track, excluded: set[str], smoothing_cm: float) -> Iterator[str]:
    periods_cm = [
        fit.period_cm for (name, _), fit in track.fits.items() if fit.response and name not in excluded
    ]
    if n_blurred := sum(period_cm < _MIN_PERIOD_SMOOTHINGS * smoothing_cm for period_cm in periods_cm):
        yield (
            f"In {n_blurred} of {len(periods_cm)} fits the period is under {_MIN_PERIOD_SMOOTHINGS} times "
            "the smoothing. Such fits can be off by far more than their errors; lower laps.smoothing_cm."
        )
    names = track.session.units.keys()
    if unknown := sorted({*track.module, *track.include} - names):
        yield f"The table of units names {', '.join(unknown)}, which this session does not have."
    if (tied := track.open_field) and names.isdisjoint(tied.units):
        yield f"It shares no unit's name with its open field, {tied.name}, so the two are not compared."
