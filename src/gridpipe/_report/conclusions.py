"""The sentences with which each page begins."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from gridpipe._report.text import LEVEL, p_clause, plural
from gridpipe._store.tables import Row
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._stages.coactivity import CoactiveState
    from gridpipe._stages.joint_slices import JointSlices

_MAX_NAMED_GROUPS = 4
#: What follows "the phases of 2 modules".
_VERDICTS = {
    "robust": "cluster",
    "regular": "are spread more evenly than chance",
    "explained": "are not uniform, though a control may explain that",
    "no_evidence": "show no departure from a uniform spread",
    "too_few": "come from too few cells to judge",
}
TURNS = (
    "A grid looks the same after a turn of 60 degrees, so its orientation is given from -30 to 30. A module "
    "that turns from 8 by 31 degrees then reads -21, and not 39. The cells' phases decide among turns that "
    "differ by 60 degrees."
)


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _are(count: int) -> str:
    return f"{count} {'is' if count == 1 else 'are'}"


def of_units(cells: list[Row]) -> Iterator[str]:
    """Grid cells and members are two sets, and neither need lie inside the other."""
    if not cells:
        return
    n_members = sum(bool(row["module"]) for row in cells)
    units = f"Of {plural(len(cells), 'open-field unit')}, {_are(n_members)} in a module"
    if all(row["is_grid"] is None for row in cells):
        yield f"{units}. None was tested for being a grid cell."
        return
    n_grid = sum(bool(row["is_grid"]) for row in cells)
    n_both = sum(bool(row["is_grid"] and row["module"]) for row in cells)
    sentence = f"{units}, and {_are(n_grid)} {'a grid cell' if n_grid == 1 else 'grid cells'} by gridness."
    if n_grid and n_members:
        sentence += f" The two counts overlap, as {_are(n_both)} in both."
    yield sentence


def of_modules(modules: list[Row]) -> Iterator[str]:
    """`modules` are the primary ones. Those of one animal in two arenas may well be the same."""
    by_group = Counter((row["animal"], row["arena"]) for row in modules)
    if not by_group:
        yield "No module was found."
        return
    if len(by_group) <= _MAX_NAMED_GROUPS:
        by_animal: dict[str, list[str]] = {}
        for (animal, arena), count in by_group.items():
            by_animal.setdefault(animal, []).append(f"{plural(count, 'module')} in {arena}")
        found = [f"Animal {animal} has {_joined(counts)}." for animal, counts in by_animal.items()]
    else:
        by_arena = Counter(row["arena"] for row in modules)
        n_animals = Counter(arena for _, arena in by_group)
        found = [
            f"In {arena}, {plural(count, 'module')} came from {plural(n_animals[arena], 'animal')}."
            for arena, count in by_arena.most_common(_MAX_NAMED_GROUPS)
        ]
        found += ["Further arenas follow below."] * (len(by_arena) > _MAX_NAMED_GROUPS)
    if len(by_group) > len({animal for animal, _ in by_group}):
        found.append("Each arena is analysed by itself, so one module can appear in several.")
    yield " ".join(found)


def of_verdicts(modules: list[Row]) -> Iterator[str]:
    for arena, _ in Counter(row["arena"] for row in modules).most_common(_MAX_NAMED_GROUPS):
        counts = Counter(row["verdict"] for row in modules if row["arena"] == arena)
        clauses = [
            f"the phases of {plural(counts[verdict], 'module')} {words}"
            for verdict, words in _VERDICTS.items()
            if counts[verdict]
        ]
        yield f"In {arena}, {'; '.join(clauses)}."


def of_track_units(slices: list[Row]) -> Iterator[str]:
    if not slices:
        return
    units = {(row["session"], row["unit"]) for row in slices}
    fitted = {(row["session"], row["unit"]) for row in slices if row["status"] == OK}
    yield f"Of {plural(len(units), 'unit')} on a track, {len(fitted)} could be fitted with a slice."


def of_track(slices: list[Row], joint: JointSlices) -> Iterator[str]:
    yield from of_track_units(slices)
    for test in joint.across_cells:
        if test.score != "z_gap_randomized" or not test.z.size:
            continue
        if test.status != OK:
            yield f"Whether slices fit these cells better than random fields was not tested: {test.status}."
        elif test.p <= LEVEL:
            yield f"Together, the cells fit their slices better than random fields do ({p_clause(test.p)})."
        else:
            yield f"The cells fit their slices no better than random fields could ({p_clause(test.p)})."


def of_rest(n_units: int, states: list[CoactiveState]) -> Iterator[str]:
    """`states` are the session's rows in the table of co-activity."""
    yield f"This session of sleep or rest has {plural(n_units, 'unit')}."
    tested = [row for row in states if row.state == "all" and math.isfinite(row.phase_r_p)]
    if tested:
        n_kept = sum(row.phase_r_p <= LEVEL for row in tested)
        yield f"In {n_kept} of {plural(len(tested), 'module')}, cells with near phases still fire together."
