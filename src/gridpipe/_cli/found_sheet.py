"""The session sheet that `gridpipe init` builds from patterns, and its account of what it found."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from gridpipe._cli.patterns import Match, Pattern
from gridpipe._numerics.given_names import plain_name
from gridpipe._project.wording import bullets, some
from gridpipe._report.text import plural
from gridpipe.errors import InputError
from gridpipe.readers.files import find_source, natural_order

#: The arena of the config's template.
DEFAULT_ARENA = "box"
_MAX_LINES = 40
_Row = dict[str, str]


@dataclass
class FoundSheet:
    rows: list[_Row] = field(default_factory=list)
    #: Sentences on paths that are in no row.
    missed: list[str] = field(default_factory=list)
    #: Sentences on rows that the user should look at.
    doubts: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def text(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, self.columns, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows)
        return text.getvalue()

    def account(self) -> Iterator[str]:
        yield f"Matched {plural(len(self.rows), 'session')}:"
        table = [self.columns, *([row.get(name, "") for name in self.columns] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for cells in table[: _MAX_LINES + 1]:
            yield "  " + "  ".join(map(str.ljust, cells, widths)).rstrip()
        if len(self.rows) > _MAX_LINES:
            yield f"  and {len(self.rows) - _MAX_LINES} more in the sheet"
        for title, sentences in (("Missed:", self.missed), ("Please check:", self.doubts)):
            if sentences:
                yield from (title, *bullets(sentences, _MAX_LINES, "of these"))


def find_sheet(root: Path, spikes: str, positions: str | None) -> FoundSheet:
    """Search the disk, and write nothing."""
    patterns = [Pattern("--spikes", spikes, root)]
    if positions:
        patterns.append(Pattern("--positions", positions, root))
    shared = [name for name in patterns[0].names if name in patterns[-1].names]
    if not shared:
        raise InputError(
            "--spikes and --positions share no placeholder, so their files cannot be paired. "
            "Use the same names in both, such as {animal} and {session}."
        )
    sheet = FoundSheet()
    recordings = _usable(sheet, root, patterns[0], "spikes")
    if not recordings:
        raise InputError(f"--spikes {spikes} matches nothing that can be used. {sheet.missed[0]}")
    recordings.sort(key=_order)
    sheet.rows = [_row(each) for each in recordings]
    if positions:
        _add_positions(sheet, _usable(sheet, root, patterns[1], "positions"), shared)
    _name_sessions(sheet, patterns[0].names)
    sheet.missed += _unmatched(patterns)
    if not all(row["animal"] for row in sheet.rows):
        sheet.doubts.append("The pattern has no {animal}. Fill in that column.")
    return sheet


def _order(match: Match) -> list[object]:
    """An animal's rows count as being in order of time, which the sessions' names tell best."""
    first = [match.values.get(name, "") for name in ("animal", "session")]
    return [natural_order(value) for value in (*first, *match.values.values())]


def _row(match: Match) -> _Row:
    standard = {"session": "", "animal": "", "arena": DEFAULT_ARENA, "spikes": match.cell, "positions": ""}
    return standard | match.values


def _problem(root: Path, match: Match, holds: str) -> str:
    # The sheet's reader strips spaces, and takes a leading # for a comment.
    values = match.values.values()
    if not match.cell.isprintable() or any(each != each.strip() or each[0] == "#" for each in values):
        return f"{match.cell!r} has a name that a sheet cannot hold. Rename it."
    # The path from a folder that does not exist yet cannot be followed.
    start, cell = root.resolve(), match.cell
    while cell.startswith("../"):
        start, cell = start.parent, cell.removeprefix("../")
    try:
        find_source(cell, start, holds)
    except InputError as error:
        return str(error)
    return ""


def _usable(sheet: FoundSheet, root: Path, pattern: Pattern, holds: str) -> list[Match]:
    usable = []
    for match in pattern.matches:
        if problem := _problem(root, match, holds):
            sheet.missed.append(problem)
            continue
        usable.append(match)
        if match.is_ambiguous:
            taken = ", ".join(f"{name} is {value}" for name, value in match.values.items())
            sheet.doubts.append(f"{match.cell} fits the pattern in several ways. In the sheet, {taken}.")
        folders = {
            path if (root.resolve() / path).resolve().is_dir() else Path(path).parent for path in match.paths
        }
        if len(folders) > 1:
            sheet.doubts.append(
                f"{match.cell} covers {len(folders)} folders, which count as one session. "
                "If they are several sessions, put a placeholder in place of the *."
            )
    return usable


def _add_positions(sheet: FoundSheet, tracks: list[Match], shared: list[str]) -> None:
    by_values: dict[tuple[str, ...], list[Match]] = {}
    for match in tracks:
        by_values.setdefault(tuple(match.values[name] for name in shared), []).append(match)
    n_uses: Counter[tuple[str, ...]] = Counter()
    for row in sheet.rows:
        key = tuple(row[name] for name in shared)
        n_uses[key] += 1
        fitting = by_values.get(key, [])
        if len(fitting) == 1:
            row |= fitting[0].values | {"positions": fitting[0].cell}
        elif fitting:
            cells = some([each.cell for each in fitting])
            sheet.doubts.append(f"{row['spikes']} fits several positions ({cells}). Fill in the right one.")
        else:
            sheet.doubts.append(
                f"{row['spikes']} has no positions. Fill them in, or give it an arena with {{shape: rest}}."
            )
    for key, fitting in by_values.items():
        if not n_uses[key]:
            sheet.missed += [
                f"{each.cell} holds positions for which no spikes were found." for each in fitting
            ]
        elif n_uses[key] > 1 and len(fitting) == 1:
            sheet.doubts.append(f"{fitting[0].cell} gives the positions of {n_uses[key]} sessions.")


def _identity(name: str) -> str:
    """Names count as the same if the sheet's reader or a disk would take them so."""
    return plain_name(name).casefold()


def _name_sessions(sheet: FoundSheet, placeholders: list[str]) -> None:
    rows = sheet.rows
    others = [name for name in placeholders if name not in ("animal", "session")]
    given = [row["session"] or "_".join(row[name] for name in placeholders) for row in rows]
    names = list(given)
    # Each round adds one more value to the names that still recur, where it tells them apart.
    for column in ("animal", *others):
        values: dict[str, set[str]] = {}
        for name, row in zip(names, rows, strict=True):
            values.setdefault(_identity(name), set()).add(row[column])
        for index, row in enumerate(rows):
            if len(values[_identity(names[index])]) > 1:
                parts = (row[column], names[index]) if column == "animal" else (names[index], row[column])
                names[index] = "_".join(filter(None, parts))
    taken = {_identity(name) for name in names}
    used: set[str] = set()
    for row, name in zip(rows, names, strict=True):
        row["session"], number = name, 1
        while _identity(row["session"]) in (used if number == 1 else taken | used):
            number += 1
            row["session"] = f"{name}_{number}"
        used.add(_identity(row["session"]))
    renamed = [row["session"] for row, name in zip(rows, given, strict=True) if row["session"] != name]
    if renamed:
        sheet.doubts.append(f"Session names that recur were made unique: {some(renamed)}.")


def _unmatched(patterns: list[Pattern]) -> Iterator[str]:
    matched = [Path(path) for pattern in patterns for match in pattern.matches for path in match.paths]
    explained = {*matched, *(parent for path in matched for parent in path.parents)}
    missed: set[Path] = set()
    for path in (Path(each) for pattern in patterns for each in pattern.neighbours()):
        if path not in explained and missed.isdisjoint((path, *path.parents)):
            missed.add(path)
            yield f"Nothing at {path} fits the pattern."
