"""Answer for the whole study: each animal's measures, their groups, and the pooled verdict on phases."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.project import SheetRow
from gridpipe._engine.registry import all_stages, declared_columns
from gridpipe._engine.stage import Context, Need, Seeded, Stage, table_files
from gridpipe._numerics.given_names import optional_name
from gridpipe._settings.arena import ArenaSettings
from gridpipe._settings.values import Text
from gridpipe._settings.words import key_of
from gridpipe._stages.base import study_rows as rows
from gridpipe._stages.base.joined_rows import joined_rows
from gridpipe._stages.base.rows import PRIMARY
from gridpipe._stages.base.sheet_rows import Sheet, row_of, sheet_of, with_own_columns
from gridpipe._stages.controls import ControlledModule, Controls
from gridpipe._store.records import ResultTable, columns_of, record
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._store.tables import Row

_ROW_TYPES = {
    "animals": rows.Animal,
    "study": rows.GroupEffect,
    "pooled_phases": rows.PooledPhases,
    "pooled_modules": rows.ModuleEvidence,
    "pooled_structure": rows.CommonStructure,
    "pooled_lattices": rows.PooledLattices,
}
_TABLES = {table: dict(columns_of(row_type)) for table, row_type in _ROW_TYPES.items()}
_OF_GRID_CELLS = ("gridness", "stability", "information_bits_spike")
#: A unit with too few spikes for a map has none of these.
_OF_A_MAP = {"information_bits_spike", "gridness", "module"}
#: The columns that are read of each table.
_READ = {
    "cells": {"n_spikes", "is_grid", "duplicate_kind", *_OF_A_MAP, *_OF_GRID_CELLS},
    "modules": {"scale_cm", "wall_offset_deg"},
}


@record
class Settings:
    #: A column of the sheet, such as genotype. Animals with the same value in it are one group.
    group_by: Text | None = None


@record
class Parameters(Settings, Seeded, Sheet):
    #: Each animal's different values in that column.
    labels: dict[str, list[str]]
    arenas: dict[str, ArenaSettings]
    #: The units that the table of units excludes, by session.
    excluded: dict[str, list[str]]
    #: The sheet's rows of the open-field sessions that failed under `--keep-going`.
    failed: list[dict[str, str]]


@record
class Study(Artifact[Parameters]):
    stage = "study"

    @cached_property
    def file(self) -> Any:
        """Its first table records what another artifact's file does."""
        from gridpipe._store.tables import read_provenance

        return read_provenance(self.path)

    def rows(self, table: str) -> list[Row]:
        from gridpipe._store.tables import read_table

        return read_table(self.path.with_name(f"{table}.parquet")).to_pylist()


def animals_labels(sessions: Iterable[SheetRow], column: str | None) -> dict[str, list[str]]:
    """Values that differ only in case are one group, under its first spelling."""
    labels: dict[str, set[str]] = {}
    spelt: dict[str, str] = {}
    for session in sessions if column else ():
        if value := session.value_in(column or "", "study.group_by", {}):
            own = {key_of(name): each for name, each in session.own_columns.items()}
            spelling = spelt.setdefault(value, optional_name(own[key_of(column or "")]))
            labels.setdefault(session.animal, set()).add(spelling)
    return {animal: sorted(each) for animal, each in labels.items()}


def _choose(context: Context) -> Parameters:
    project = context.project
    left_out = [session for session, _ in project.left_out if project.kind_of(session) == "open"]
    return context.fill(
        Parameters,
        sheet=sheet_of(context),
        labels=animals_labels([*context.sessions, *left_out], context.settings(Settings).group_by),
        arenas={each.arena: project.settings.arenas[each.arena] for each in context.sessions},
        excluded={
            session: [unit for unit, include in by_unit.items() if not include]
            for session, by_unit in context.imposed("include").items()
        },
        failed=[row_of(session) for session in left_out],
    )


def _sources(context: Context) -> Iterator[Need]:
    for stage in all_stages().values():
        if any(names & declared_columns(stage, table).keys() for table, names in _READ.items()):
            yield Need(stage.artifact)


@dataclass(frozen=True, eq=False)
class _Recorded:
    """One animal in one arena. Its modules are the primary ones, by rising scale."""

    row: rows.Animal
    modules: list[tuple[Row, ControlledModule]]


def _mean(values: list[Any]) -> float:
    return sum(values) / len(values) if values else math.nan


def _with_cells(row: rows.Animal, cells: list[Row]) -> rows.Animal:
    """Repeats across sessions are known only in modules, so leaving them out of a share would bias it."""
    from statistics import median

    units = [cell for cell in cells if cell.get("duplicate_kind") in (None, "repeat")]
    grid_cells = [cell for cell in units if cell.get("is_grid") and "duplicate_kind" not in cell]
    values = {name: [cell[name] for cell in grid_cells if name in cell] for name in _OF_GRID_CELLS}
    return replace(
        row,
        n_units=len(units),
        grid_share=_mean([cell["is_grid"] for cell in units if "is_grid" in cell]),
        member_share=_mean([bool(cell.get("module")) for cell in units if any(map(cell.get, _OF_A_MAP))]),
        **{name: median(each) for name, each in values.items() if each},
    )


def _with_modules(row: rows.Animal, modules: list[tuple[Row, ControlledModule]]) -> rows.Animal:
    from gridpipe.population.study.lattices import Estimate, scale_ratio

    def ratio(chosen: Any) -> Estimate:
        described = [
            (each["scale_cm"], controls.log_scale_variance, controls.n_unique) for each, controls in chosen
        ]
        return scale_ratio(*zip(*described, strict=True))

    row = replace(row, n_modules=len(modules), n_cells=sum(each.n_unique or 0 for _, each in modules))
    if not modules:
        return row
    overall = ratio(modules)
    return replace(
        row,
        smallest_scale_cm=modules[0][0]["scale_cm"],
        largest_scale_cm=modules[-1][0]["scale_cm"],
        scale_ratio=overall.value,
        scale_ratio_low=overall.low,
        scale_ratio_high=overall.high,
        scale_ratios=", ".join(
            f"{each.value:.2f}" + (f" ({each.low:.2f} to {each.high:.2f})" if math.isfinite(each.low) else "")
            for each in map(ratio, pairwise(modules))
        ),
        wall_offset_deg=_mean([each["wall_offset_deg"] for each, _ in modules if "wall_offset_deg" in each]),
        ellipticity=_mean([each["ellipticity"] for each, _ in modules]),
    )


def _named(settings: Parameters, animal: str, arena: str, n_sessions: int, n_modules: int) -> rows.Animal:
    """An animal's row before it has any measure."""
    labels, reasons = settings.labels.get(animal, []), []
    if settings.group_by and len(labels) != 1:
        values = f"the values {' and '.join(labels)}" if labels else "no value"
        reasons.append(f"it is in no group, as its sessions have {values} in the column {settings.group_by}")
    if n_sessions and not n_modules:
        reasons.append("it has no module")
    if failed := [
        row["session"] for row in settings.failed if (row["animal"], row["arena"]) == (animal, arena)
    ]:
        lost = "its failed sessions are left out" if n_sessions else "all of its sessions failed"
        reasons.append(f"{lost} ({', '.join(failed)})")
    return rows.Animal(
        animal=animal,
        arena=arena,
        group=labels[0] if len(labels) == 1 else "",
        status="; ".join(reasons) or OK,
        n_sessions=n_sessions,
    )


def _recorded(job: Job[Parameters]) -> Iterator[_Recorded]:
    settings = job.parameters
    group_of = {row["session"]: (row["animal"], row["arena"]) for row in settings.sheet}
    cells: dict[tuple[str, str], list[Row]] = {}
    for cell in joined_rows(job, "cells"):
        if cell["unit"] not in settings.excluded.get(cell["session"], ()):
            cells.setdefault(group_of[cell["session"]], []).append(cell)
    modules = {
        (row["animal"], row["arena"], row["method"], row["module"]): row
        for row in joined_rows(job, "modules")
    }
    n_sessions = Counter(group_of.values())
    for controls in job.in_turn(Controls):
        animal, arena = controls.group
        own = [
            (modules[animal, arena, *each.key], each) for each in controls.modules if each.method == PRIMARY
        ]
        own.sort(key=lambda pair: pair[0]["scale_cm"])
        row = _named(settings, animal, arena, n_sessions[animal, arena], len(own))
        yield _Recorded(_with_modules(_with_cells(row, cells.get(controls.group, [])), own), own)
    for animal, arena in sorted({(row["animal"], row["arena"]) for row in settings.failed} - set(n_sessions)):
        yield _Recorded(_named(settings, animal, arena, 0, 0), [])


def _effects(arena: str, animals: list[rows.Animal], settings: Parameters) -> Iterator[rows.GroupEffect]:
    import numpy as np

    from gridpipe._numerics.montecarlo import generator
    from gridpipe.population.study.groups import compare_groups

    groups = sorted({each.group for each in animals} - {""}, key=str.casefold)
    if len(groups) < 2:
        why = "the arena has fewer than two groups" if settings.group_by else "study.group_by is not set"
        yield rows.GroupEffect(arena=arena, status=why)
    values = {
        group: np.array(
            [[getattr(each, name) for name in rows.MEASURES] for each in animals if each.group == group]
        )
        for group in groups
    }
    compared = {
        (first, second): compare_groups(values[first], values[second], generator(settings.seed, "groups"))
        for first, second in combinations(groups, 2)
    }
    n_tested = sum(any(each.status == OK for each in found) for found in compared.values())
    for (first, second), found in compared.items():
        for measure, effect in zip(rows.MEASURES, found, strict=True):
            corrected: dict[str, Any] = {
                name: min(getattr(effect, name) * n_tested, 1) for name in ("p", "least_p")
            }
            yield rows.GroupEffect(
                arena=arena, measure=measure, group_a=first, group_b=second, **vars(effect) | corrected
            )


def _bands(modules: list[tuple[Row, ControlledModule]], reference: str, seed: int) -> tuple[float, float]:
    import numpy as np

    from gridpipe._numerics.montecarlo import generator
    from gridpipe.population.study.lattices import common_band

    known = [(each[reference], own.band_test) for each, own in modules if reference in each and own.band_test]
    angles_deg = np.array([test.directions_deg - reference_deg for reference_deg, test in known])
    return common_band(
        angles_deg, [int(test.structure_factors.argmax()) for _, test in known], generator(seed, "bands")
    )


def _phases(where: dict[str, Any], animals: list[_Recorded], job: Job[Parameters]) -> Iterator[object]:
    from gridpipe.population.study.contribution import RADII, Contribution
    from gridpipe.population.study.pooling import PooledModule, common_structure, pool

    used = next(job.in_turn(Controls)).parameters
    planted = f"{used.power_share:.0%} of its cells in a cluster (SD {used.power_sd:g} of the scale)"
    pooled = [
        PooledModule(
            animal.row.animal,
            Contribution(**own.contribution),  # type: ignore[arg-type]
            own.session_p,
        )
        for animal in animals
        for _, own in animal.modules
        if own.contribution
    ]
    modules = [module for animal in animals for module in animal.modules]
    ellipse_deg, ellipse_p = _bands(modules, "ellipse_deg", job.parameters.seed)
    wall_deg, wall_p = _bands(modules, "wall_deg", job.parameters.seed)
    yield rows.PooledPhases(
        **where | vars(pool(pooled, used.alpha, planted)),
        band_ellipse_deg=ellipse_deg,
        band_ellipse_p=ellipse_p,
        band_wall_deg=wall_deg,
        band_wall_p=wall_p,
    )
    if structure := common_structure(pooled):
        for r, (l_minus_r, l_low, l_high), (g, g_low, g_high) in zip(
            RADII, structure.l_minus_r.T, structure.g.T, strict=True
        ):
            yield rows.CommonStructure(
                **where, r=r, l_minus_r=l_minus_r, l_low=l_low, l_high=l_high, g=g, g_low=g_low, g_high=g_high
            )


def _lattices(where: dict[str, Any], animals: list[_Recorded], settings: Parameters) -> rows.PooledLattices:
    import numpy as np

    from gridpipe._numerics.montecarlo import generator
    from gridpipe._stages.base.arenas import arena_of
    from gridpipe.conditions.walls import wall_directions_deg
    from gridpipe.population.study.lattices import common_offset_p, mean_across

    def axes_deg(module: Row) -> Any:
        first, second = (complex(module[f"{name}_x_cm"], module[f"{name}_y_cm"]) for name in ("a1", "a2"))
        return np.angle([first, second, second - first], deg=True)

    ratio = mean_across([each.row.scale_ratio for each in animals])
    offset = mean_across([each.row.wall_offset_deg for each in animals])
    walled = [each for each in animals if math.isfinite(each.row.wall_offset_deg)]
    p = math.nan
    if walled:
        walls_deg = wall_directions_deg(arena_of(settings.arenas[where["arena"]]))
        axes = [np.array([axes_deg(module) for module, _ in each.modules]) for each in walled]
        p = common_offset_p(axes, walls_deg, generator(settings.seed, "walls"))
    return rows.PooledLattices(
        **where,
        n_animals=sum(bool(each.modules) for each in animals),
        scale_ratio=ratio.value,
        scale_ratio_low=ratio.low,
        scale_ratio_high=ratio.high,
        wall_offset_deg=offset.value,
        wall_offset_low=offset.low,
        wall_offset_high=offset.high,
        wall_offset_p=p,
    )


def _evidence(animal: _Recorded) -> Iterator[rows.ModuleEvidence]:
    import numpy as np

    from gridpipe._numerics.montecarlo import p_value

    for _, module in animal.modules:
        names = {name: getattr(animal.row, name) for name in ("animal", "arena", "group")}
        row = rows.ModuleEvidence(**names, module=module.module, n_cells=module.n_unique)
        if module.contribution:
            draws = np.asarray(module.contribution["controlled"])
            observed, *null = draws - draws[1:].mean()
            low, high = np.quantile(null, [0.025, 0.975])
            row = replace(row, excess=observed, null_low=low, null_high=high, p=p_value(observed, null))
        yield row


def run(job: Job[Parameters]) -> dict[str, ResultTable]:
    settings, recorded = job.parameters, list(_recorded(job))
    found: list[object] = [row for animal in recorded for row in (animal.row, *_evidence(animal))]
    for arena in sorted({each.row.arena for each in recorded}):
        animals = [each for each in recorded if each.row.arena == arena]
        found += _effects(arena, [each.row for each in animals], settings)
        for group in sorted({"", *(each.row.group for each in animals)}, key=str.casefold):
            members = [each for each in animals if group in ("", each.row.group)]
            where = {"arena": arena, "group": group}
            found += [*_phases(where, members, job), _lattices(where, members, settings)]
    tables = {
        table: ResultTable.of([vars(row) for row in found if type(row) is row_type], _TABLES[table])
        for table, row_type in _ROW_TYPES.items()
    }
    lost = {each.row.animal for each in recorded if not each.row.n_sessions}
    sheet = settings.sheet + [row for row in settings.failed if row["animal"] in lost]
    return {name: with_own_columns(table, sheet) for name, table in tables.items()}


STAGE = Stage(
    artifact=Study,
    scope="project",
    arenas="any",
    needs=(Controls,),
    more_needs=_sources,
    settings=Settings,
    choose=_choose,
    run=run,
    **table_files(_TABLES),
)
