"""Compare a session with its reference: each module's change, and each cell's."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from annotated_types import Interval

from gridpipe import conditions, population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Need, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    Text,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import Phases
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, mapped_sessions
from gridpipe._stages.repeats import MODULE_INPUTS, Repeats, identified_modules
from gridpipe._stages.scores import Scores
from gridpipe._store.records import Table, count, flag, number, record, taken_from, text, with_values
from gridpipe.errors import OK, Attempt

if TYPE_CHECKING:
    from gridpipe.conditions.sessions import ModuleComparison, Side

_M = "M, where the new pattern is the reference's under x -> M x + c"
_M_INTERVAL = "The 95 % intervals of M's entries"
_SHIFT = "c, inside the new lattice's Voronoi cell"
_SHIFT_INTERVAL = "Its 95 % intervals"
_STRETCH = "M's largest and smallest stretch, and the direction of the largest"
_RIVAL = "The next best rotation that the two lattices allow, and its coherence"
_HALVES = "The same measures between the two halves of the reference: what noise alone makes"
_FLOOR = "The least turn, rescaling, stretch_max over stretch_min, and shift that the description names"
_DIFFER = "P-values for all modules having turned, stretched and shifted alike"


@record
class Settings:
    #: A column of the sheet. Sessions that share a value are one sorting, and are compared with the first.
    by: Text | None = None
    #: Of the cells' identities, for coherence_p.
    permutations: Annotated[int, Interval(ge=19, le=100_000), NUMBER] = 999


@record
class Parameters(Seeded):
    permutations: int
    reference: str
    #: The units that the table of units excludes, for each of the two sessions.
    excluded: dict[str, list[str]]


@record
class ComparedModule:
    module: int | None = count("Its number in the reference; null in a row that says why there is none")
    n_cells: int | None = count("Its cells that have a map in both sessions, each split cell once")
    rotation_deg: float = number("The rotation in M's polar decomposition, in (-180, 180]")
    scale_ratio: float = number("The square root of M's determinant")
    m_xx: float = number(_M)
    m_xy: float = number(_M)
    m_yx: float = number(_M)
    m_yy: float = number(_M)
    shift_x_cm: float = number(_SHIFT)
    shift_y_cm: float = number(_SHIFT)
    coherence: float = number("The resultant length of the cells' residual phases; 1 if all moved as one")
    coherence_p: float = number("Its p-value among permutations of the cells' identities")
    status: str = text("ok, or why values are missing or in doubt")
    description: str = text("The change in words")
    rotation_low_deg: float = number("The rotation's 95 % interval")
    rotation_high_deg: float = number("The rotation's 95 % interval")
    scale_ratio_low: float = number("The scale ratio's 95 % interval")
    scale_ratio_high: float = number("The scale ratio's 95 % interval")
    m_xx_low: float = number(_M_INTERVAL)
    m_xx_high: float = number(_M_INTERVAL)
    m_xy_low: float = number(_M_INTERVAL)
    m_xy_high: float = number(_M_INTERVAL)
    m_yx_low: float = number(_M_INTERVAL)
    m_yx_high: float = number(_M_INTERVAL)
    m_yy_low: float = number(_M_INTERVAL)
    m_yy_high: float = number(_M_INTERVAL)
    shift_x_low_cm: float = number(_SHIFT_INTERVAL)
    shift_x_high_cm: float = number(_SHIFT_INTERVAL)
    shift_y_low_cm: float = number(_SHIFT_INTERVAL)
    shift_y_high_cm: float = number(_SHIFT_INTERVAL)
    shared_frame: bool | None = flag(
        "Whether both sessions have one alignment. If not, that is part of the shift"
    )
    stretch_max: float = number(_STRETCH)
    stretch_min: float = number(_STRETCH)
    stretch_deg: float = number(_STRETCH)
    rival_rotation_deg: float = number(_RIVAL)
    rival_coherence: float = number(_RIVAL)
    rotation_settled: bool | None = flag(
        "Whether the phases rule the rival out. If not, the least change is given"
    )
    n_lost: int | None = count("Those of its cells that lost their grid")
    n_missing: int | None = count("Its cells that have no map in the session, and are not among n_cells")
    gridness_change: float = number("The median change of its cells' gridness")
    halves_rotation_deg: float = number(_HALVES)
    halves_scale_ratio: float = number(_HALVES)
    halves_shift_cm: float = number(_HALVES)
    halves_coherence: float = number(_HALVES)
    modules_rotation_p: float = number(_DIFFER)
    modules_stretch_p: float = number(_DIFFER)
    modules_shift_p: float = number(_DIFFER)
    rotation_floor_deg: float = number(_FLOOR)
    scale_ratio_floor: float = number(_FLOOR)
    stretch_ratio_floor: float = number(_FLOOR)
    shift_floor_cm: float = number(_FLOOR)


@record
class ComparedCell:
    unit: str = text("The name that it has in either session")
    module: int | None = count("Its module in the reference")
    status: str = text("ok, or why it was not compared")
    map_r: float = number("Correlation of its two maps, centre on centre")
    map_r_transformed: float = number("The same after the module's M and c")
    rate_ratio: float = number("Its mean rate over that in the reference")
    gridness_change: float = number("Its gridness less that in the reference")
    field_height_r: float = number("Correlation of the heights of its matching fields, if there are four")
    residual_x_cm: float = number("Its new phase less the one that M and c predict")
    residual_y_cm: float = number("Its new phase less the one that M and c predict")
    lost_grid: bool | None = flag("Whether it keeps less than 60 % of its match with the module's lattice")


@record
class ModuleFit:
    module: int
    units: list[str]
    change: conditions.ModuleChange


@record
class Comparison(Artifact[Parameters]):
    stage = "comparisons"

    compared_modules: Table[ComparedModule]
    compared_cells: Table[ComparedCell]
    fits: list[ModuleFit]


def _reference(context: Context) -> str:
    return context.project.references[context.session.name]


def is_compared(context: Context) -> bool:
    return context.project.references.get(context.session.name) not in (None, context.session.name)


def both_sessions(context: Context, *artifacts: type[Artifact[Any]]) -> list[Need]:
    sessions = [context.project.sessions[_reference(context)], context.session]
    return [Need(each, sessions) for each in artifacts]


def _needs(context: Context) -> list[Need]:
    """The reference's modules can have members in further sessions, which are read too."""
    reference = context.project.sessions[_reference(context)]
    group = context.project.groups[reference.animal, reference.arena]
    sessions = group if context.session in group else [*group, context.session]
    return [
        *(Need(each, sessions) for each in (Ingest, Positions, Ratemaps)),
        *(Need(each, [reference]) for each in (Modules, Phases, Repeats)),
        *both_sessions(context, Scores),
    ]


def _choose(context: Context) -> Parameters:
    project, reference = context.project, _reference(context)
    excluded = {
        each.name: [unit for unit, include in project.imposed(each, "include").items() if not include]
        for each in (project.sessions[reference], context.session)
    }
    permutations = context.settings(Settings).permutations
    return context.fill(Parameters, permutations=permutations, reference=reference, excluded=excluded)


def _side(job: Job[Parameters], name: str) -> Side:
    from gridpipe.conditions.sessions import Side

    mapped = job.by_session(Ratemaps)[name].cells
    return Side(
        session=mapped_sessions(job)[name],
        statuses={cell.unit: cell.status for cell in mapped},
        n_spikes_used={cell.unit: cell.n_spikes_used for cell in mapped},
        gridness={cell.unit: cell.gridness for cell in job.by_session(Scores)[name].cells},
        excluded=set(job.parameters.excluded[name]),
    )


def _with_change(row: ComparedModule, change: conditions.ModuleChange) -> ComparedModule:
    from gridpipe.conditions.wording import describe_change, floors_of, interval

    (m_xx, m_xy), (m_yx, m_yy) = change.transform
    stretch_max, stretch_min, stretch_deg = change.stretch
    floors = floors_of(change)
    row = replace(
        row,
        rotation_deg=change.rotation_deg,
        scale_ratio=change.scale_ratio,
        m_xx=m_xx,
        m_xy=m_xy,
        m_yx=m_yx,
        m_yy=m_yy,
        shift_x_cm=change.shift_cm[0],
        shift_y_cm=change.shift_cm[1],
        coherence=change.coherence,
        coherence_p=change.coherence_p,
        status="a mirror image fits best; check flip_y in both sessions" if change.is_mirrored else OK,
        description=describe_change(change, shared_frame=bool(row.shared_frame)),
        stretch_max=stretch_max,
        stretch_min=stretch_min,
        stretch_deg=stretch_deg,
        rival_rotation_deg=change.rival_rotation_deg,
        rival_coherence=change.rival_coherence,
        rotation_settled=change.is_settled,
        n_lost=int(change.lost.sum()),
        rotation_floor_deg=floors.turn_deg,
        scale_ratio_floor=floors.scale_ratio,
        stretch_ratio_floor=floors.stretch_ratio,
        shift_floor_cm=floors.shift_cm,
    )
    entries = change.transform_draws.reshape(-1, 4).T
    draws = {
        "rotation_{}_deg": change.rotation_draws_deg,
        "scale_ratio_{}": change.scale_ratio_draws,
        **dict(zip(("m_xx_{}", "m_xy_{}", "m_yx_{}", "m_yy_{}"), entries, strict=True)),
        **dict(zip(("shift_x_{}_cm", "shift_y_{}_cm"), change.shift_draws_cm.T, strict=True)),
    }
    for name, values in draws.items():
        low, high = interval(values)
        row = with_values(row, {name.format("low"): low, name.format("high"): high})
    return row


def _share_a_frame(job: Job[Parameters]) -> bool:
    both = [job.by_session(Positions)[name] for name in (job.parameters.reference, job.session)]
    frames = {each.frame for each in both}
    return all(each.parameters.align == "none" for each in both) or (len(frames) == 1 and "" not in frames)


def _row(found: ModuleComparison, shared_frame: bool) -> ComparedModule:
    row = ComparedModule(
        module=found.number,
        n_cells=len(found.compared),
        n_missing=found.n_missing,
        shared_frame=shared_frame,
        gridness_change=found.gridness_change,
    )
    if halves := found.halves.value:
        row = replace(
            row,
            halves_rotation_deg=halves.rotation_deg,
            halves_scale_ratio=halves.scale_ratio,
            halves_shift_cm=math.hypot(*halves.shift_cm),
            halves_coherence=halves.coherence,
        )
    if not found.change.value:
        return replace(row, status=found.change.status, description=found.change.status)
    return _with_change(row, found.change.value)


def _with_jumps(row: ComparedModule, module: population.Module, pair: tuple[str, str]) -> ComparedModule:
    from gridpipe.population.displacement.steadied import sessions_with_jumps

    if not (jumped := " and ".join(each for each in sessions_with_jumps(module.units) if each in pair)):
        return row
    warning = f"The module jumped within {jumped}, which smears these maps. Cut the session at the jump."
    return replace(row, description=f"{row.description.removesuffix('.')}. {warning}")


def _between_modules(
    rows: list[ComparedModule], fits: list[ModuleFit], reach_cm: float
) -> list[ComparedModule]:
    from gridpipe.conditions.between_modules import compare_changes

    with Attempt():
        found = compare_changes([fit.change for fit in fits], max_shift_cm=reach_cm)
        return [
            replace(
                row,
                modules_rotation_p=found.rotation_p,
                modules_stretch_p=found.stretch_p,
                modules_shift_p=found.shift_p,
            )
            for row in rows
        ]
    return rows


def run(job: Job[Parameters]) -> Comparison:
    from gridpipe._stages.base.session_checks import require_common_units
    from gridpipe.conditions.sessions import compare_cell, compare_in

    settings = job.parameters
    old, new = _side(job, settings.reference), _side(job, job.session)
    require_common_units(settings.reference, old.session.units, job.session, new.session.units)
    modules = [
        module
        for module in identified_modules(job)
        if module.is_primary and any(member.id.session == settings.reference for member in module.units)
    ]
    compare = partial(compare_in, old=old, new=new, permutations=settings.permutations, seed=settings.seed)
    compared = job.map(compare, modules, "modules")
    fits = [
        ModuleFit(module=each.number, units=each.compared, change=each.change.value)
        for each in compared
        if each.change.value
    ]
    pair = (settings.reference, job.session)
    rows = [
        _with_jumps(_row(each, _share_a_frame(job)), module, pair)
        for each, module in zip(compared, modules, strict=True)
    ]
    rows = rows or [ComparedModule(status=f"{settings.reference} has no module")]
    module_of = {unit: each for each in compared for unit in each.members}
    cells = [
        compare_cell(unit, module_of.get(unit), old, new) for unit in old.session.units | new.session.units
    ]
    return Comparison(
        compared_modules=_between_modules(rows, fits, reach_cm=float(new.session.occupancy.x_cm.max())),
        compared_cells=[taken_from(cell, ComparedCell) for cell in cells],
        fits=fits,
    )


STAGE = Stage(
    artifact=Comparison,
    scope="session",
    only=is_compared,
    needs=MODULE_INPUTS,  # Their code runs here. `_needs` says of which sessions they are read.
    more_needs=_needs,
    settings=Settings,
    choose=_choose,
    run=run,
)
