"""Compare a session with its reference: each module's change, and each cell's."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from annotated_types import Interval

from gridpipe import conditions
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Need, Seeded, Stage
from gridpipe._settings.values import (
    NUMBER,
    Text,
)
from gridpipe._stages.base.rows import (
    Attempt,
    primary,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, for_each_unit, occupancies
from gridpipe._stages.repeats import Repeats
from gridpipe._stages.scores import Scores
from gridpipe._store.records import OK, Table, count, flag, number, record, text, with_values

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe._stages.modules import Module

_M = "M, where the new pattern is the reference's under x -> M x + c"
_M_INTERVAL = "The 95 % intervals of M's entries"
_SHIFT = "c, inside the new lattice's Voronoi cell"
_SHIFT_INTERVAL = "Its 95 % intervals"
_STRETCH = "M's largest and smallest stretch, and the direction of the largest"
_RIVAL = "The next best rotation that the two lattices allow, and its coherence"
_HALVES = "The same measures between the two halves of the reference: what noise alone makes"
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
    reference = [context.project.sessions[_reference(context)]]
    per_session = both_sessions(context, Ingest, Positions, Ratemaps, Scores)
    return [*per_session, Need(Modules, reference), Need(Repeats, reference)]


def _choose(context: Context) -> Parameters:
    return context.fill(
        Parameters, permutations=context.settings(Settings).permutations, reference=_reference(context)
    )


class _Session:
    """One side of the comparison, by the units' names."""

    def __init__(self, job: Job[Parameters], name: str) -> None:
        self.name = name
        self.maps = job.by_session(Ratemaps)[name]
        self.rows = {cell.unit: row for row, cell in enumerate(self.maps.cells)}
        self.gridness = {cell.unit: cell.gridness for cell in job.by_session(Scores)[name].cells}
        self._spike_times_s = job.by_session(Ingest)[name].spike_times_s
        self._occupancy = occupancies(job)[name]
        self._used_s = for_each_unit(job, lambda occupancy: float(occupancy.time_s.sum()))

    def obstacle(self, unit: str) -> str | None:
        if unit not in self.rows:
            return f"{self.name} has no unit of this name"
        status = self.maps.cells[self.rows[unit]].status
        return None if status == OK else f"in {self.name}: {status}"

    def rate_map(self, unit: str) -> Floats:
        return self.maps.rate_hz[self.rows[unit]]

    def rate_hz(self, unit: str) -> float:
        """NaN for a unit that was not recorded. One that fell silent has a rate, though it has no map."""
        n_spikes = self.maps.cells[self.rows[unit]].n_spikes_used if unit in self.rows else None
        if n_spikes is None:
            return math.nan
        return n_spikes / (self._used_s(self.name, self.rows[unit]) or math.nan)

    def condition(self, units: list[str]) -> conditions.Condition:
        rows = [self.rows[unit] for unit in units]
        observed_s = [self.maps.observed_s[row] for row in rows]
        return conditions.Condition(self._occupancy, [self._spike_times_s[row] for row in rows], observed_s)


def _with_change(row: ComparedModule, change: conditions.ModuleChange) -> ComparedModule:
    from gridpipe.conditions.wording import describe_change, interval

    (m_xx, m_xy), (m_yx, m_yy) = change.transform
    stretch_max, stretch_min, stretch_deg = change.stretch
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
    frames = {each.frame for each in job.each(Positions)}
    is_unmoved = all(each.parameters.align == "none" for each in job.each(Positions))
    return is_unmoved or (len(frames) == 1 and "" not in frames)


def _compare(
    job: Job[Parameters], module: Module, old: _Session, new: _Session
) -> tuple[ComparedModule, ModuleFit | None]:
    import numpy as np

    from gridpipe.conditions.comparison import compare_module
    from gridpipe.space.lattice import mean_lattice

    # The parts of a split cell move together whatever the module does, which would pass for coherence.
    parts = {
        cell.unit
        for cell in job.one(Repeats).cells
        if cell.session == old.name and cell.duplicate_kind not in ("", "repeat")
    }
    own = {
        unit: lattice
        for (session, unit), lattice in zip(module.names, module.cell_lattices, strict=True)
        if session == old.name
    }
    members = [unit for unit in own if unit not in parts]
    units = [unit for unit in members if not new.obstacle(unit)]
    changes = [new.gridness[unit] - old.gridness[unit] for unit in units]
    row = ComparedModule(
        module=module.module,
        n_cells=len(units),
        n_missing=len(members) - len(units),
        shared_frame=_share_a_frame(job),
    )
    if np.isfinite(changes).any():
        row = replace(row, gridness_change=float(np.nanmedian(changes)))

    compare = partial(
        compare_module,
        lattice=mean_lattice(list(own.values())),
        permutations=job.parameters.permutations,
        seed=job.parameters.seed,
    )
    before = old.condition(units)
    with Attempt():
        halves = compare(*before.halves())
        row = replace(
            row,
            halves_rotation_deg=halves.rotation_deg,
            halves_scale_ratio=halves.scale_ratio,
            halves_shift_cm=float(np.linalg.norm(halves.shift_cm)),
            halves_coherence=halves.coherence,
        )
    with Attempt() as attempt:
        change = compare(before, new.condition(units))
        return _with_change(row, change), ModuleFit(module=module.module, units=units, change=change)
    return replace(row, status=attempt.status, description=attempt.status), None


def _cell(unit: str, module: int | None, fit: ModuleFit | None, old: _Session, new: _Session) -> ComparedCell:
    from gridpipe.conditions.cell_changes import field_height_r, map_correlation

    row = ComparedCell(unit=unit, module=module, status=old.obstacle(unit) or new.obstacle(unit) or OK)
    if old.rate_hz(unit) > 0:
        row = replace(row, rate_ratio=new.rate_hz(unit) / old.rate_hz(unit))
    if row.status != OK:
        return row
    maps = (old.rate_map(unit), new.rate_map(unit), old.maps.occupancy.bin_cm)
    row = replace(row, map_r=map_correlation(*maps), gridness_change=new.gridness[unit] - old.gridness[unit])
    if not fit:
        return row
    row = replace(row, map_r_transformed=map_correlation(*maps, fit.change))
    if unit not in fit.units:
        return row
    place = fit.units.index(unit)
    x_cm, y_cm = fit.change.residuals_cm[place]
    return replace(
        row,
        field_height_r=field_height_r(*maps, fit.change, place),
        residual_x_cm=x_cm,
        residual_y_cm=y_cm,
        lost_grid=bool(fit.change.lost[place]),
    )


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

    old, new = _Session(job, job.parameters.reference), _Session(job, job.session)
    require_common_units(old.name, old.rows, new.name, new.rows)
    modules = [module for module in primary(job.one(Modules).modules) if old.name in module.sessions]
    compared = job.map(lambda module: _compare(job, module, old, new), modules, "modules")
    fits = {fit.module: fit for _, fit in compared if fit}
    rows = [row for row, _ in compared] or [ComparedModule(status=f"{old.name} has no module")]
    rows = _between_modules(rows, list(fits.values()), reach_cm=float(new.maps.occupancy.x_cm.max()))

    numbers = {
        unit: module.module for module in modules for session, unit in module.names if session == old.name
    }
    cells = [
        _cell(unit, numbers.get(unit), fits.get(numbers.get(unit, 0)), old, new)
        for unit in old.rows | new.rows
    ]
    return Comparison(
        compared_modules=rows,
        compared_cells=cells,
        fits=list(fits.values()),
    )


STAGE = Stage(
    artifact=Comparison,
    scope="session",
    only=is_compared,
    needs=(Ratemaps,),  # Its code runs here. `_needs` widens this to both sessions.
    more_needs=_needs,
    settings=Settings,
    choose=_choose,
    run=run,
)
