"""What the variants showed, in a few lines. It reads the .tsv table, which needs no library."""

import csv
from pathlib import Path

from gridpipe._project.graph import ROBUSTNESS, output_pattern
from gridpipe._project.wording import bullets, some
from gridpipe._report.text import plural
from gridpipe._report_stages.robustness import MAIN

_MAX_LINES = 8

_Row = dict[str, str]


def _module(rows: list[_Row]) -> str:
    main, *others = rows
    n_same = sum(row["holds"] == "True" for row in others)
    line = (
        f"{main['animal']} in {main['arena']}, module {main['module']}: the verdict {main['verdict']} holds "
        f"in {n_same} of {plural(len(others), 'variant')}"
    )
    changed = [
        f"{row['variant']}: {row['verdict'] or row['outcome']}" for row in others if row["holds"] != "True"
    ]
    return f"{line} ({some(changed)})" if changed else line


def _findings(rows: list[_Row]) -> list[str]:
    by_module: dict[tuple[str, str, str], list[_Row]] = {}
    for row in sorted(rows, key=lambda row: row["variant"] != MAIN):
        if row["module"]:
            by_module.setdefault((row["animal"], row["arena"], row["module"]), []).append(row)
    # Where a verdict does not hold comes first, since a long list is cut short.
    modules = sorted(by_module.values(), key=lambda own: all(row["holds"] == "True" for row in own[1:]))
    lines = ["The project's own settings give no modules."]
    if modules:
        heading = f"{plural(len(modules), 'module')} under other settings:"
        lines = [heading, *bullets(list(map(_module, modules)), _MAX_LINES, "in the table")]
    if names := list(dict.fromkeys(row["variant"] for row in rows if row["outcome"] == "new")):
        lines.append(f"These variants find modules that match none of the project's: {some(names)}.")
    return lines


def robustness_summary(root: Path) -> list[str]:
    table = root / output_pattern(ROBUSTNESS)
    try:
        with table.with_suffix(".tsv").open(encoding="utf-8", newline="") as file:
            found = _findings(list(csv.DictReader(file, delimiter="\t")))
    except (OSError, ValueError, KeyError, csv.Error):
        found = [f"{table.with_suffix('.tsv')} cannot be read. To write it again, run with -R {ROBUSTNESS}."]
    return [*found, f"Open {table.with_suffix('.pdf')}", f"The table is {table}"]
