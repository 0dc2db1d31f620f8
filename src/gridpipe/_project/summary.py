"""What an analysis found, in a few lines. Of a project it reads the .tsv tables, which need no library."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from gridpipe._project.graph import output_pattern
from gridpipe._project.wording import bullets
from gridpipe._report.text import cells_and_units, plural

_MAX_MODULES = 8
_MAX_WARNINGS = 3
_LEVEL = 0.05
_MAX_FIELD_BYTES = 1 << 30
_VERDICTS = {
    "robust": "clustered phases, robust to the controls that could be run",
    "regular": "phases more even than chance",
    "explained": "a departure from uniform phases that a control may explain",
    "no_evidence": "no evidence against uniform phases",
    "too_few": "too few cells to tell",
}
#: All that the lines about the modules read.
MODULE_COLUMNS = (
    *("animal", "arena", "method", "module", "n_cells", "n_unique", "n_excluded"),
    *("scale_cm", "l_p_unique", "verdict", "membership_warning"),
)
_FORMULA_MARK = re.compile(r"^'(?=[-=+@])")

_Row = dict[str, str]
#: Gives the header and the rows of a result table, by its name.
_Tables = Callable[[str], list[list[str]]]


def _read(tables: _Tables, table: str, *columns: str) -> list[_Row]:
    header, *rows = tables(table)
    # A result is renamed if a column of the lab's has its name, but it still comes first.
    plain = [re.sub("^(result_)+", "", name) for name in header]
    places = {name: plain.index(name) for name in columns if rows}
    return [{name: _FORMULA_MARK.sub("", row[place]) for name, place in places.items()} for row in rows]


def _cells(tables: _Tables) -> Iterator[str]:
    if cells := _read(tables, "cells", "session", "is_grid", "module"):
        n_sessions = len({cell["session"] for cell in cells})
        verdicts = [cell["is_grid"] == "True" for cell in cells if cell["is_grid"]]
        grid = plural(sum(verdicts), "grid cell") if verdicts else "none tested for gridness"
        n_members = sum(bool(cell["module"]) for cell in cells)
        units = f"{plural(len(cells), 'unit')} in {plural(n_sessions, 'open-field session')}"
        n_both = sum(bool(cell["module"]) and cell["is_grid"] == "True" for cell in cells)
        yield f"{units}: {grid}, {n_members} in modules" + (f" ({n_both} are both)." if n_both else ".")
    if slices := _read(tables, "slices", "session", "unit", "fit_r"):
        units_seen = {(row["session"], row["unit"]) for row in slices}
        fitted = {(row["session"], row["unit"]) for row in slices if row["fit_r"]}
        yield f"{plural(len(units_seen), 'unit')} on tracks: {len(fitted)} with a fitted slice."


def _verdict(module: _Row) -> str:
    return _VERDICTS.get(module["verdict"], module["verdict"] or "no verdict")


def _module(module: _Row) -> str:
    facts = [cells_and_units(int(module["n_unique"]), int(module["n_cells"]))]
    if module["scale_cm"]:
        facts.append(f"{float(module['scale_cm']):.0f} cm")
    if module["l_p_unique"]:
        p = float(module["l_p_unique"])
        facts.append("L-test p < 0.001" if p < 0.001 else f"L-test p = {p:.3f}")
    if int(module["n_excluded"]):
        facts.append(f"{module['n_excluded']} excluded by hand")
    name = f"{module['animal']} in {module['arena']}, module {module['module']}"
    return f"{name} ({', '.join(facts)}): {_verdict(module)}"


def module_lines(tables: _Tables, rest_where: str) -> list[str]:
    modules = [row for row in _read(tables, "modules", *MODULE_COLUMNS) if row["method"] == "kmeans"]
    if not modules:
        return ["No modules."]
    if len(modules) <= _MAX_MODULES:
        lines = list(map(_module, modules))
    else:
        lines = [f"{n}: {verdict}" for verdict, n in Counter(map(_verdict, modules)).most_common()]
    groups = {(row["animal"], row["arena"]) for row in modules}
    has_several_arenas = len(groups) > len({animal for animal, _ in groups})
    counted = ", counted anew in each arena" * has_several_arenas
    return [f"{plural(len(modules), 'module')}{counted}:", *bullets(lines, _MAX_MODULES, rest_where)]


def _study(tables: _Tables) -> Iterator[str]:
    """The pooled verdict of each arena in which several modules add evidence."""
    for row in _read(tables, "pooled_phases", "arena", "group", "n_modules", "verdict_text"):
        if not row["group"] and int(row["n_modules"]) > 1:
            yield f"All modules in {row['arena']} together: {row['verdict_text']}"
    for row in _read(tables, "study", "arena", "measure", "group_a", "group_b", "p"):
        if row["p"] and float(row["p"]) <= _LEVEL:
            groups = f"Groups {row['group_a']} and {row['group_b']}"
            test = f"corrected p = {float(row['p']):.2g}"
            yield f"{groups} differ in {row['measure']} in {row['arena']} ({test})."


def doubt_lines(tables: _Tables, rest_where: str) -> list[str]:
    doubts = [
        f"{row['animal']} in {row['arena']}, module {row['module']}: {row['membership_warning']}"
        for row in _read(tables, "modules", *MODULE_COLUMNS)
        if row["method"] == "kmeans" and row["membership_warning"]
    ]
    heading = f"{plural(len(doubts), 'warning')} about the modules:"
    return [heading, *bullets(doubts, _MAX_WARNINGS, rest_where)] if doubts else []


def _warnings(tables: _Tables, rest_where: str) -> list[str]:
    warnings = [
        f"{row['session']}: {' '.join(text.split())}"
        for row in _read(tables, "sessions", "session", "clock_warning", "warnings")
        for text in (row["clock_warning"], *row["warnings"].split(" | "))
        if text
    ]
    if not warnings:
        return ["No warnings about the sessions."]
    heading = f"{plural(len(warnings), 'warning')} about the sessions:"
    return [heading, *bullets(warnings, _MAX_WARNINGS, rest_where)]


def summary_lines(tables: _Tables, rest_where: str) -> list[str]:
    """`rest_where` says where to find the rest of a long list."""
    return [
        *_cells(tables),
        *module_lines(tables, rest_where),
        *_study(tables),
        *doubt_lines(tables, rest_where),
        *_warnings(tables, rest_where),
    ]


def summary(root: Path) -> list[str]:
    results = (root / output_pattern("tables")).parent

    def read_tsv(table: str) -> list[list[str]]:
        csv.field_size_limit(_MAX_FIELD_BYTES)
        with (results / f"{table}.tsv").open(encoding="utf-8", newline="") as file:
            return list(csv.reader(file, delimiter="\t"))

    try:
        found = summary_lines(read_tsv, "in the report")
    except (OSError, ValueError, IndexError, csv.Error):
        found = [f"The .tsv tables in {results} cannot be read. To write them again, run with -R tables."]
    return [*found, f"Open {root / output_pattern('report')}", f"The tables are in {results}"]
