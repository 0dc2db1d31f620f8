"""Find the names of a text table's columns, as people, R, pandas and NumPy write them."""

import itertools
import re

import numpy as np

from gridpipe._settings.words import key_of
from gridpipe.readers._tables.numbers import MISSING, is_value
from gridpipe.readers.text import Rows

Row = tuple[int, list[str]]

_KNOWN_NAME = re.compile(r"(^|_)(t|ts|times?|timestamps?|seconds|x|posx|post|cellts|coords)(_|$)")
_SUBJECT = re.compile(r"(^|_)((pos)?x(\d|pos)?|(unit|cell|cluster|neuron)s?|id|channel)(_|$)")
_UNIT_WORDS = ("", "s", "ms", "us", "cm", "mm", "m", "px", "deg", "um", "\u03bcm")
_COMMENT_SIGNS = ("%", "//", "##")


def _n_values(cells: list[str]) -> int:
    return sum(is_value(cell) for cell in cells if cell not in MISSING)


def width(cells: list[str]) -> int:
    return max(index + 1 for index, cell in enumerate(cells) if cell)


def _with_unit(name: str, unit: str) -> str:
    return name if key_of(name).endswith(f"_{unit}") else f"{name} {unit}".strip()


def _are_names(cells: list[str]) -> bool:
    """Tell a header in an unusual place from a remark that happens to have as many words."""
    keys = [key_of(cell) for cell in cells]
    has_subject = len(keys) == 1 or any(map(_SUBJECT.search, keys)) or any("_" in cell for cell in cells)
    return has_subject and any(map(_KNOWN_NAME.search, keys)) and not _n_values(cells)


def find_header(rows: Rows, head: list[Row]) -> tuple[int, list[str], bool]:
    """The last line before the data, the columns' names, and whether the file gives them."""
    head = [
        (line, cells[1:] if rows.separator == " " and cells[0] in _COMMENT_SIGNS and cells[1:] else cells)
        for line, cells in head
    ]
    widths = [width(cells) for _, cells in head if _n_values(cells)]
    usual = int(np.median(widths)) if widths else 1
    header = _header_row(head, usual) or _above_row_names(head, usual)
    if header is None:
        data = (line for line, cells in head if _n_values(cells) and all(map(is_value, cells)))
        line = next(data, 1) - 1
        if names := _in_comment(rows, usual):
            return line, names, True
        return head[0][0] if _is_numbering(head) else line, [str(index + 1) for index in range(usual)], False
    line, cells = header
    units_line, units = next((row for row in head if row[0] > line), (line, ["0"]))
    # A row of units under the names belongs to them.
    if all(key_of(cell) in _UNIT_WORDS for cell in units):
        pairs = itertools.zip_longest(cells, map(key_of, units), fillvalue="")
        cells = [_with_unit(name, unit) for name, unit in pairs]
        line = units_line
    return line, [cell or f"({index + 1})" for index, cell in enumerate(cells[: width(cells)])], True


def _header_row(head: list[Row], usual_width: int) -> Row | None:
    """The header is the last row without values above the first row of data. Titles may precede it."""
    wide = [(line, cells) for line, cells in head if width(cells) >= usual_width]
    first_data = next((line for line, cells in wide if _n_values(cells) == width(cells)), np.inf)
    headers = [(line, cells) for line, cells in wide if line < first_data and not _n_values(cells)]
    # A unit without spikes has no value in its row, so what follows a header does not always tell it.
    named = [row for row in headers if any(_KNOWN_NAME.search(key_of(cell)) for cell in row[1])]
    followed = [
        row
        for row, below in itertools.pairwise([*head, (0, ["0"])])
        if row in headers and _n_values(below[1])
    ]
    before_data = [row for row in named if not followed or row[0] <= followed[0][0]]
    if before_data:
        return before_data[-1]
    return followed[0] if followed else None


def _above_row_names(head: list[Row], usual_width: int) -> Row | None:
    """R's write.table gives its column of row names no cell in the header."""
    at = next((index for index, (_, cells) in enumerate(head) if _n_values(cells)), 0)
    if not at:
        return None
    line, cells = head[at - 1]
    row_names = [below[0] for _, below in head[at:]]
    are_row_names = len(set(row_names)) == len(row_names) and all(
        name.isdigit() or not is_value(name) for name in row_names
    )
    fits = width(cells) == usual_width - 1 and are_row_names and _are_names(cells)
    return (line, ["", *cells]) if fits else None


def _in_comment(rows: Rows, usual_width: int) -> list[str] | None:
    """np.savetxt puts the header behind a comment sign, with any separator that its user typed."""
    for comment in reversed(rows.opening_comments()):
        text = re.sub(r"^(columns?|fields?)\s*:", "", comment, flags=re.IGNORECASE).strip()
        for separator in (r"\s*[\t;,|]\s*", r"\s+(?![\s(\[])"):
            cells = [cell.strip("\"'") for cell in re.split(separator, text)]
            if len(cells) == usual_width and all(cells) and _are_names(cells):
                return cells
    return None


def _is_numbering(head: list[Row]) -> bool:
    """pandas heads nameless columns 0, 1, 2, and writes the decimals of all floats below them."""
    if len(head) < 3:
        return False
    top, below = head[0][1], head[1][1]
    start = 0 if top[0] else 1
    counts = top[start:] == [str(index) for index in range(len(top) - start)]
    return counts and (start == 1 or (len(top) > 1 and all(re.fullmatch(r"-?\d+\.\d+", c) for c in below)))
