"""How the usual criteria for a grid cell overlap with membership of a module."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from gridpipe._report.sections import Section
from gridpipe._report.text import plural
from gridpipe._store.records import taken_from
from gridpipe.cells.criteria import GridCriteria

if TYPE_CHECKING:
    from gridpipe._stages.modules import Modules
    from gridpipe._stages.scores import ScoredUnit, Scores

_HEADER = ("criterion", "decides is_grid", "units tested", "members that meet it", "other units that meet it")


def _labels(used: GridCriteria) -> dict[str, str]:
    return {
        "meets_shuffles": f"Beats its own time shifts at a level of {used.alpha:g}",
        "meets_gridness": f"Gridness of at least {used.shown_gridness:g}",
        "meets_pooled": f"Gridness above percentile {used.shown_percentile:g} of the pooled shifts",
        "meets_stability": f"Stability of at least {used.shown_stability:g}",
    }


def _meeting(units: Sequence[ScoredUnit], columns: Sequence[str]) -> int:
    return sum(all(getattr(unit, column) for column in columns) for unit in units)


def _sentence(members: Sequence[ScoredUnit], others: Sequence[ScoredUnit], tested: Sequence[str]) -> str:
    if not tested:
        return "No unit could be tested."
    outside = f"{_meeting(others, tested)} of {plural(len(others), 'unit')}"
    if not members:
        return f"No unit is in a module, and every tested criterion is met by {outside}."
    inside = f"{_meeting(members, tested)} of {plural(len(members), 'unit')}"
    return f"Every tested criterion is met by {inside} in modules, and by {outside} outside them."


def criteria(scores: Mapping[str, Scores], modules: Modules) -> Section:
    """`scores` are by session. The units that the table of units excludes are not counted."""
    include = modules.parameters.include
    counted = [cell for cell in modules.cells if include.get(cell.session, {}).get(cell.unit, True)]
    members = [scores[cell.session].cell(cell.unit) for cell in counted if cell.module]
    others = [scores[cell.session].cell(cell.unit) for cell in counted if not cell.module]
    used = taken_from(next(iter(scores.values())).parameters, GridCriteria)
    labels = _labels(used)
    n_tested = {
        column: sum(getattr(unit, column) is not None for unit in members + others) for column in labels
    }

    def row(column: str) -> tuple[object, ...]:
        # A count of 0 would pass for a result where nothing was tested.
        counts = [_meeting(units, [column]) if n_tested[column] else None for units in (members, others)]
        return labels[column], "yes" if column in used.required else "no", n_tested[column], *counts

    section = Section("Criteria for a grid cell", "criteria")
    section.text(_sentence(members, others, [column for column in labels if n_tested[column]]))
    section.table(_HEADER, map(row, labels))
    return section
