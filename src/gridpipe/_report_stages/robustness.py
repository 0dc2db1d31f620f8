"""Compare each module's verdict across the variants of the settings, in one table and one figure."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Need, Stage, table_files
from gridpipe._report_stages.base.variant_rows import VariantRow
from gridpipe._stages.base.rows import by_key, primary
from gridpipe._stages.base.sheet_rows import Sheet, sheet_of, with_own_columns
from gridpipe._stages.controls import Controls
from gridpipe._stages.ltests import Ltests
from gridpipe._stages.modules import Modules
from gridpipe._store.records import ResultTable, columns_of, record
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe.space.lattice import Lattice

#: The name of the project's own settings among the variants.
MAIN = "main"
_INPUTS = (Modules, Ltests, Controls)
_COLUMNS = dict(columns_of(VariantRow))
_FIGURE = "robustness.pdf"
_LOST = "the module is lost: no module of this variant matches its lattice"
_NEW = "the module is new: no module of main matches its lattice"

_Group = tuple[str, str]


@record
class Parameters(Sheet):
    #: The variants' names, in the config's order, and the settings that each one changes.
    variants: list[str]
    changes: dict[str, list[str]]
    #: Under `--keep-going`: the groups for which a variant failed, the failed sessions, and their causes.
    failed_variants: list[dict[str, str]]
    left_out: list[dict[str, str]]
    failures: dict[str, str]


@record
class Robustness(Artifact[Parameters]):
    stage = "robustness"


class _Found(NamedTuple):
    """A module under one variant."""

    row: VariantRow
    lattice: Lattice
    units: set[tuple[str, str]]


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _choose(context: Context) -> Parameters:
    project = context.project
    return Parameters(
        sheet=sheet_of(context),
        variants=list(project.variants),
        changes={
            name: [f"{key} = {_shown(value)}" for key, value in variant.changes.items()]
            for name, variant in project.variants.items()
        },
        failed_variants=[vars(each) for each in project.failed_variants],
        left_out=[
            {"session": row.name, "animal": row.animal, "arena": row.arena} for row, _ in project.left_out
        ],
        failures={row.name: cause for row, cause in project.left_out},
    )


def _needs(context: Context) -> Iterator[Need]:
    failed = {(each.variant, each.animal, each.arena) for each in context.project.failed_variants}
    for name in context.project.variants:
        if sessions := [each for each in context.sessions if (name, each.animal, each.arena) not in failed]:
            yield from (Need(artifact, sessions, name) for artifact in _INPUTS)


def _modules(job: Job[Parameters]) -> dict[_Group, dict[int, _Found]]:
    """Each group's primary modules, by their numbers."""
    tests = {each.group: {row.key: row.l_p for row in each.modules} for each in job.in_turn(Ltests)}
    controls = {each.group: by_key(each.modules) for each in job.in_turn(Controls)}
    found: dict[_Group, dict[int, _Found]] = {}
    for stored in job.in_turn(Modules):
        found[stored.group] = {}
        for module in primary(stored.modules):
            controlled = controls[stored.group][module.key]
            row = VariantRow(
                variant_module=module.module,
                n_cells=module.n_cells,
                scale_cm=module.scale_cm,
                l_p=tests[stored.group][module.key],
                n_unique=controlled.n_unique,
                l_p_unique=controlled.l_p_unique,
                power=controlled.power,
                verdict=controlled.verdict,
                status=OK,
            )
            found[stored.group][module.module] = _Found(row, module.lattice, set(module.names))
    return found


def _compared(main: dict[int, _Found], other: dict[int, _Found]) -> Iterator[VariantRow]:
    from gridpipe.population.matching import lattice_distance, match_lattices

    matches = match_lattices(
        {number: each.lattice for number, each in main.items()},
        {number: each.lattice for number, each in other.items()},
    )
    for number, known in main.items():
        if number not in matches:
            yield VariantRow(module=number, holds=False, outcome="lost", status=_LOST)
            continue
        found = other[matches[number]]
        holds = found.row.verdict == known.row.verdict
        yield replace(
            found.row,
            module=number,
            holds=holds,
            outcome="same" if holds else "changed",
            n_shared=len(found.units & known.units),
            lattice_distance=lattice_distance(known.lattice, found.lattice),
        )
    for number, found in other.items():
        if number not in matches.values():
            yield replace(found.row, outcome="new", status=_NEW)


def _rows(job: Job[Parameters]) -> Iterator[tuple[_Group, str, VariantRow]]:
    main = _modules(job)
    for group, modules in main.items():
        for number, found in modules.items():
            yield group, MAIN, replace(found.row, module=number, outcome="main", n_shared=len(found.units))
    causes = {
        (row["variant"], row["animal"], row["arena"]): row["cause"] for row in job.parameters.failed_variants
    }
    for name in job.parameters.variants:
        other = _modules(job.under(name))
        for group, modules in main.items():
            if cause := causes.get((name, *group)):
                numbers: list[int | None] = [*modules] or [None]
                rows = [VariantRow(module=number, outcome="failed", status=cause) for number in numbers]
            else:
                rows = list(_compared(modules, other[group]))
            yield from ((group, name, row) for row in rows)


def run(job: Job[Parameters]) -> dict[str, ResultTable | bytes]:
    from gridpipe._report_stages.base.variant_figure import robustness_pdf

    changes = {name: job.parameters.changes.get(name, []) for name in (MAIN, *job.parameters.variants)}
    rows = []
    for group, variant, row in sorted(_rows(job), key=lambda each: each[0]):
        missing = [
            each["session"] for each in job.parameters.left_out if (each["animal"], each["arena"]) == group
        ]
        named = replace(row, animal=group[0], arena=group[1], variant=variant)
        rows.append(replace(named, changes="; ".join(changes[variant]), missing_sessions=", ".join(missing)))
    table = with_own_columns(ResultTable.of([vars(row) for row in rows], _COLUMNS), job.parameters.sheet)
    return {"robustness": table, _FIGURE: robustness_pdf(rows, changes)}


STAGE = Stage(
    artifact=Robustness,
    scope="project",
    needs=_INPUTS,
    more_needs=_needs,
    choose=_choose,
    run=run,
    **table_files({"robustness": _COLUMNS}, _FIGURE),
)
