"""Read text and spreadsheets however they were saved. Every table in gridpipe enters through here."""

import codecs
import csv
import datetime
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridpipe._settings.words import clean, key_of
from gridpipe.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEAD_LINES = 200
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:[\d:.+Z-]+")
#: Bonsai puts spaces between its values, and writes numbers in the computer's language.
_SPACED_VALUE = re.compile(r"-?\d+(,\d+)?([eE][-+]?\d+)?|[\dT-]*\d:\d\d:[\d:.+Z-]+|True|False|NaN")
_MAX_LINE_CHARACTERS = 1_000_000
_MAX_COLUMNS = 50_000
#: Columns of these names are the user's own, in tables that take no other free columns.
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")


def encoding_of(path: Path) -> str:
    """Go by the byte-order mark, then by what decodes. Anything else is taken as a Western code page."""
    with path.open("rb") as file:
        head = file.read(4096)
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        even = head[0::2].count(0)
        odd = head[1::2].count(0)
        if even or odd:
            if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
                return "utf-16-be" if even > odd else "utf-16-le"
            raise InputError(f"{path} is not a text file. Check that its ending matches its content.")
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk := file.read(1 << 20):
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            file.seek(0)
            # Western words have few accents in a row. Other scripts, and UTF-8 with a stray byte, would be
            # garbled.
            if re.search(rb"[\x80-\x9f\xa1-\xff]{3}|\xc3[\x80-\xbf]", file.read(1 << 24)):
                raise InputError(f"{path} is in an encoding that cannot be told. Save it as UTF-8.") from None
            return "cp1252"
    return "utf-8"


def lines_of(path: Path, encoding: str | None = None) -> Iterator[str]:
    try:
        with path.open(encoding=encoding or encoding_of(path)) as file:
            while line := file.readline(_MAX_LINE_CHARACTERS + 1):
                if len(line) > _MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"{path} has a line longer than the limit of {_MAX_LINE_CHARACTERS:,} characters. "
                        "Write one row a line."
                    )
                yield line
    except UnicodeError:
        raise InputError(f"{path} is in an encoding that cannot be told. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


@dataclass(frozen=True)
class Rows:
    """A table's cells as text. Each pass over it reads the file again, so that memory stays small."""

    path: Path
    encoding: str = ""
    separator: str = ""

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row that is not empty and not a comment."""
        rows = _sheet_rows(self.path) if not self.separator else self._text_rows()
        for number, row in rows:
            if len(row) > _MAX_COLUMNS:
                raise InputError(
                    f"{self.path}, line {number}: {len(row):,} columns; the limit is {_MAX_COLUMNS:,}. "
                    "Write one row a line."
                )
            cells = [clean(cell) for cell in row]
            if any(cells) and not cells[0].startswith("# ") and cells[0] != "#":
                yield number, cells

    def opening_comments(self) -> list[str]:
        """The comments above the first row, without their sign."""
        if not self.separator:
            return []
        lines = filter(None, map(clean, itertools.islice(lines_of(self.path, self.encoding), _HEAD_LINES)))
        return [line.lstrip("# ") for line in itertools.takewhile(lambda line: line[0] == "#", lines)]

    def _text_rows(self) -> Iterator[tuple[int, list[str]]]:
        lines = lines_of(self.path, self.encoding)
        reader = _split(lines, self.separator)
        try:
            for row in reader:
                yield reader.line_num, row  # type: ignore[attr-defined]
        except csv.Error as error:
            raise InputError(
                f"{self.path} is not a table ({error}). Look for a stray quotation mark."
            ) from None


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")


def open_rows(path: Path) -> Rows:
    if path.suffix.lower() == ".xlsx":
        return Rows(path)
    try:
        encoding = encoding_of(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    lines = (line for line in lines_of(path, encoding) if line.strip() and not line.startswith("# "))
    # The start of a line is enough to tell its separator.
    head = [line[:10_000] for line in itertools.islice(lines, _HEAD_LINES)]
    return Rows(path, encoding, _separator(head))


def _separator(lines: list[str]) -> str:
    """Take the first separator that splits most lines. Tabs and semicolons go before decimal commas."""
    hint = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE) if lines else None
    if hint:
        return hint[1]
    if sum(bool(_DATE_AND_TIME.fullmatch(line.strip())) for line in lines) > len(lines) / 2:
        return "\t"
    shares = {}
    for separator in _SEPARATORS:
        try:
            widths = [len(row) for row in _split(lines, separator)]
        except csv.Error:
            continue
        wide = Counter(width for width in widths if width > 1)
        if separator == "," and _looks_like_decimals(lines):
            continue
        shares[separator] = wide.total() / max(1, len(widths))
    best = max((share for separator, share in shares.items() if separator != " "), default=0)
    if best < 0.3:
        return " " if shares.get(" ", 0) > 0.7 else "\t"
    return next(separator for separator, share in shares.items() if share >= 0.75 * best)


def _looks_like_decimals(lines: list[str]) -> bool:
    """Tell numbers with decimal commas, alone or between spaces, from columns between commas."""
    numeric = [
        bool(re.fullmatch(r"\s*(\S+ +)*-?\d+(,\d+)?([eE][-+]?\d+)?\s*", line))
        or (" " in line.strip() and all(map(_SPACED_VALUE.fullmatch, line.split())))
        for line in lines
    ]
    headers = [line for line, is_number in zip(lines, numeric, strict=True) if not is_number]
    return sum(numeric) > len(lines) / 2 and not (headers and "," in headers[-1])


def _sheet_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        try:
            sheet = next(iter(_filled_sheets(book)), None)
            for number, row in enumerate(sheet.iter_rows() if sheet else (), 1):
                yield number, [_cell_text(cell.value, getattr(cell, "number_format", "")) for cell in row]
        finally:
            book.close()
    except Exception as error:  # A damaged archive can fail anywhere in the library.
        raise InputError(
            f"{path} is not a readable workbook ({error}). Save it again as .xlsx or .csv."
        ) from None


def _filled_sheets(book: Any) -> list[Any]:
    """The visible sheets that hold anything, with the one that is read first."""
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()
    filled = [sheet for sheet in sheets if any(any(v is not None for v in row) for row in sheet.values)]
    # Notes often come first. The table is on the first sheet with two rows of the same width.
    return sorted(filled, key=lambda sheet: not _has_table(sheet.values))


def unread_sheets(path: Path) -> dict[str, list[list[str]]]:
    """The top rows of each sheet of a workbook but the one that is read."""
    import openpyxl

    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        return {
            sheet.title: [
                [clean(_cell_text(value, None)) for value in row]
                for row in itertools.islice(sheet.values, _HEAD_LINES)
            ]
            for sheet in _filled_sheets(book)[1:]
        }


def _has_table(rows: Iterable[tuple[object, ...]]) -> bool:
    widths = Counter(sum(value is not None for value in row) for row in itertools.islice(rows, _HEAD_LINES))
    return any(width > 1 and count > 1 for width, count in widths.items())


def _cell_text(value: object, number_format: str | None) -> str:
    if isinstance(value, int) and number_format and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def read_records(
    path: Path, is_header: Callable[[list[str]], bool], expected: str
) -> list[tuple[int, dict[str, str]]]:
    """Return the rows below the header, each with its line number, keyed by the header's own spelling."""
    table = open_rows(path)
    rows = iter(table)
    header = next((cells for _, cells in rows if is_header([key_of(cell) for cell in cells])), None)
    if header is None and table.separator:
        # NumPy's savetxt puts the header behind a comment sign.
        opening = itertools.takewhile(lambda line: line.startswith("#"), lines_of(path, table.encoding))
        comments = _split((line.lstrip("# ") for line in opening), table.separator)
        with suppress(csv.Error):
            header = next((list(map(clean, c)) for c in comments if is_header(list(map(key_of, c)))), None)
        rows = iter(table)
    if header is None:
        raise InputError(f"{path} has no header row with the columns {expected}. Add one.")
    keys = [key_of(name) or name for name in header if name]
    repeated = [key for key, count in Counter(keys).items() if count > 1]
    if repeated:
        raise InputError(f"{path} has the column {repeated[0]} twice. Remove or rename one.")
    body = list(rows)
    # R's write.table numbers the rows, and leaves that column out of the header.
    is_numbered = all(len(cells) == len(header) + 1 and cells[0].isdigit() for _, cells in body)
    if is_numbered and any(cells[-1] for _, cells in body) and len({c[0] for _, c in body}) == len(body):
        header = ["", *header]
    records = []
    for number, cells in body:
        if [key_of(cell) or cell for cell in cells if cell] == keys:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: more cells than the header has columns. Remove the extra ones."
            )
        cells += [""] * (len(header) - len(cells))
        records.append((number, {name: cell for name, cell in zip(header, cells, strict=False) if name}))
    return records
