"""One view of every file that holds named columns or variables: text, xlsx, parquet, npz and MATLAB."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.given_names import plain_name
from gridpipe._numerics.limits import MAX_SPIKES
from gridpipe._settings.words import clean, key_of
from gridpipe.errors import InputError
from gridpipe.readers._tables.headers import find_header, width
from gridpipe.readers._tables.labels import SUMMARY
from gridpipe.readers._tables.numbers import MISSING, is_date, is_value, to_numbers
from gridpipe.readers._tables.plain_pickle import UnsafePickleError, decode_texts, decode_trains
from gridpipe.readers.text import open_rows, unread_sheets

_HEAD_ROWS = 60
_FAST_BYTES = 1_000_000
#: Words in a tracker's header, its name, and the rows by which it is recognised.
_TRACKERS = (
    ({"format_version", "rigid_body", "mean_marker_error"}, "Motive", "Format Version and Frame"),
    ({"scorer", "bodyparts", "coords"}, "DeepLabCut", "bodyparts and coords"),
)


class Container:
    """Arrays by name."""

    #: Whether all arrays are columns of one table, and whether that table had a header.
    is_table, has_header = False, True
    #: Whether settings may give the columns by number although they have names, as these stand in a comment.
    takes_numbers = False
    #: The class of the pynapple object that an npz file holds.
    pynapple_type = ""
    #: How many empty rows lay between the rows that were loaded.
    n_skipped = 0

    def __init__(self, path: Path, format_name: str, arrays: dict[str, Any]) -> None:
        self.path = path
        self.format = format_name
        self._arrays = arrays
        self.names = list(arrays)
        self.dated: set[str] = set()
        #: The names whose values a reader has asked for.
        self.used: set[str] = set()
        self.warnings: list[str] = []

    def load(self, numbers: list[str], texts: list[str]) -> None:
        """Announce which names will be needed, so that a large table is read once."""

    def first_cells(self, name: str) -> tuple[str, ...]:
        """The top of a column of text, as it is written."""
        return ()

    def other_sheets(self) -> list[tuple[str, bool]]:
        """A workbook's sheets that are not read, each with whether it has this one's header."""
        return []

    def length(self, name: str) -> int | None:
        """The longest side of a variable. None for a table, whose columns all have one length."""
        if self.is_table:
            return None
        value = self.raw(name)
        if isinstance(value, list | dict):
            return len(value)
        return max(np.shape(value), default=1) if value is not None and np.size(value) else 0

    def is_rising(self, name: str) -> bool:
        """Whether a variable could be a list of times."""
        value = self.raw(name)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "iuf" or value.squeeze().ndim != 1:
            return False
        return bool(value.size > 1 and np.all(np.diff(value.ravel().astype(float)) > 0))

    def survey(self, names: list[str]) -> list[tuple[str, bool]]:
        """Load those of `names` that are lists of numbers or of text, and say of each whether it is text."""
        found = []
        for name in names:
            value = self.raw(name)
            if isinstance(value, list) and all(isinstance(each, str) for each in value):
                found.append((name, True))
            elif isinstance(value, np.ndarray) and value.dtype.kind in "biufUSMm":
                found.append((name, value.dtype.kind in "US"))
        return found

    def raw(self, name: str) -> Any:
        return self._arrays[name]

    def numbers(self, name: str) -> Floats:
        self.used.add(name)
        try:
            values = np.asarray([] if self.raw(name) is None else self.raw(name))
            if values.dtype.kind in "Mm":
                if values.dtype.kind == "M":
                    self.dated.add(name)
                nanoseconds = values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64)
                return np.where(np.isnat(values), np.nan, nanoseconds / 1e9)
            if (
                values.dtype.kind in "UO"
                and values.ndim == 1
                and any(isinstance(each, str) for each in values)
            ):
                cells = [label_of(each) for each in values.tolist()]
                if is_date(cells[0]):
                    self.dated.add(name)
                return to_numbers(self.path, name, cells, range(1, len(cells) + 1), "", "auto")
            return np.atleast_1d(values.astype(float, copy=False).squeeze())
        except (TypeError, ValueError):
            raise InputError(f"{self.path}: {name} does not hold numbers. Name another column.") from None

    def texts(self, name: str) -> tuple[Ints, list[str]]:
        """Return each row's index into a list of the distinct values."""
        self.used.add(name)
        values = self.raw(name)
        if isinstance(values, tuple):
            return values[0], [plain_name(text) for text in values[1]]
        distinct, codes = np.unique(np.ravel(values), return_inverse=True)
        return codes, [plain_name(label_of(value)) for value in distinct.tolist()]


def label_of(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        if np.isnan(value):
            return ""
        return str(int(value)) if value.is_integer() else str(value)
    if isinstance(value, bytes):
        return clean(value.decode(errors="replace"))
    return clean(str(value))


def summary_warning(path: Path, label: str, n_rows: int) -> str:
    return (
        f"{path.name}: {n_rows} row(s) with a name such as {label} seem to sum up the others, and were left "
        "out. Remove them, or rename the unit if it is one."
    )


class TextTable(Container):
    is_table = True

    def __init__(self, path: Path, decimal_mark: str) -> None:
        self.rows = open_rows(path)
        self._mark = decimal_mark
        self.head = list(itertools.islice(self.rows, _HEAD_ROWS))
        self.header_line, names = self._find_header()
        super().__init__(
            path, "xlsx table" if not self.rows.separator else "text table", dict.fromkeys(names)
        )
        self._order = names
        first = next((cells for line, cells in self.head if line > self.header_line), [])
        self.dated = {name for name, cell in zip(names, first, strict=False) if is_date(cell)}
        if len(self.names) < len(names) and not self.is_deeplabcut:
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(
                f"{path} {self._broken_header() or f'has the column {repeated} twice. Remove or rename one.'}"
            )

    def _broken_header(self) -> str:
        """Trackers repeat their columns' names, and need all rows of their header to tell them apart."""
        keys = {key_of(cell) for _, cells in self.head[:10] for cell in cells}
        for words, tracker, rows in _TRACKERS:
            if keys & words:
                return (
                    f"looks like a file of {tracker}, but lacks one of the rows that start with {rows}. "
                    "Export it again with its whole header, and add no columns before the first."
                )
        return ""

    @property
    def is_deeplabcut(self) -> bool:
        return any(key_of(cells[0]) == "coords" for _, cells in self.head[:8])

    @property
    def is_motive(self) -> bool:
        has_title = any(key_of(cells[0]) == "format_version" for _, cells in self.head[:8])
        return has_title and self._motive_header()[0] > 0

    def _motive_header(self) -> tuple[int, list[str]]:
        return next((row for row in self.head if key_of(row[1][0]) == "frame"), (0, []))

    def first_cells(self, name: str) -> tuple[str, ...]:
        index = self._order.index(name)
        return tuple(
            cells[index] for line, cells in self.head if line > self.header_line and index < len(cells)
        )

    def _find_header(self) -> tuple[int, list[str]]:
        """The last line before the data, and the columns' names. Without a header they are numbered."""
        if self.is_motive:
            line, cells = self._motive_header()
            return line, [str(index + 1) for index in range(width(cells))]
        line, names, self.has_header = find_header(self.rows, self.head)
        self.takes_numbers = self.has_header and bool(self.head) and line < self.head[0][0]
        return line, names

    def other_sheets(self) -> list[tuple[str, bool]]:
        if self.rows.separator:
            return []
        header = next(([*filter(None, cells)] for line, cells in self.head if line == self.header_line), None)
        return [
            (sheet, any([*filter(None, cells)] == header for cells in top))
            for sheet, top in unread_sheets(self.path).items()
        ]

    def survey(self, names: list[str]) -> list[tuple[str, bool]]:
        numbers = [
            name
            for name in names
            if all(is_value(cell) and cell not in ("True", "False") for cell in self.first_cells(name))
        ]
        # A fault in a column that is not used stops nothing.
        for as_numbers in (numbers, []) if names else ():
            with suppress(InputError):
                self._load(as_numbers, [name for name in names if name not in as_numbers], is_needed=False)
                return [(name, name not in as_numbers) for name in names]
        return []

    def rename(self, names: list[str]) -> None:
        self._order = names
        self.names = names
        self._arrays = dict.fromkeys(names)

    def load(self, numbers: list[str], texts: list[str]) -> None:
        self._load(numbers, texts, is_needed=True)

    def _ends_in_summary(self) -> bool:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 2000))
            lines = file.read().replace(b"\0", b"").decode("latin-1").splitlines()
        return any(SUMMARY.fullmatch(line.split(self.rows.separator)[0].strip('" ')) for line in lines)

    def _load(self, numbers: list[str], texts: list[str], *, is_needed: bool) -> None:
        plain = self.rows.separator not in ("", " ") and self._mark != "comma"
        if plain and self.path.stat().st_size > _FAST_BYTES and not self._ends_in_summary():
            # Anything unusual fails here and takes the slow route, which knows what to say about it.
            with suppress(ValueError, LookupError):
                return self._load_fast(numbers, texts, is_needed)
        return self._load_by_rows(numbers, texts, is_needed)

    def _load_by_rows(self, numbers: list[str], texts: list[str], is_needed: bool) -> None:
        wanted = [self._order.index(name) for name in numbers + texts]
        columns: list[list[str]] = [[] for _ in wanted]
        lines = []
        summaries = []
        header = next((cells for line, cells in self.head if line == self.header_line), None)
        for line, cells in self.rows:
            if line <= self.header_line or cells == header:
                continue
            if cells[0][-1:] > "9" and SUMMARY.fullmatch(cells[0]):
                summaries.append(cells[0])
                continue
            short = is_needed and len(cells) < len(self._order) and len(cells) <= max(wanted)
            if any(cells[len(self._order) :]) or (short and self.rows.separator):
                raise InputError(
                    f"{self.path}, line {line}: "
                    f"{len(cells)} cells where the table has {len(self._order)} columns. "
                    "Check for a cut-off row, or for decimal commas between comma separators."
                )
            lines.append(line)
            for column, index in zip(columns, wanted, strict=True):
                column.append(cells[index] if index < len(cells) else "")
        if summaries:
            self.warnings = [summary_warning(self.path, summaries[0], len(summaries))]
        # Some programs leave an empty line after every row.
        steps = np.diff(lines)
        self.n_skipped = int(np.sum(steps - steps.min())) if steps.size else 0
        for name, column in zip(numbers + texts, columns, strict=True):
            if name in numbers:
                self._arrays[name] = to_numbers(
                    self.path, name, column, lines, self.rows.separator, self._mark
                )
            else:
                codes: dict[str, int] = {}
                indices = [codes.setdefault(cell, len(codes)) for cell in column]
                self._arrays[name] = (np.array(indices, int), list(codes))

    def _load_fast(self, numbers: list[str], texts: list[str], is_needed: bool) -> None:
        import pyarrow as pa
        from pyarrow import csv

        number_types = dict.fromkeys(numbers, pa.float64())
        text_types = dict.fromkeys(texts, pa.dictionary(pa.int32(), pa.string()))
        table = csv.read_csv(
            self.path,
            csv.ReadOptions(
                use_threads=False,
                skip_rows=self.header_line,
                column_names=self._order,
                encoding=self.rows.encoding,
            ),
            csv.ParseOptions(delimiter=self.rows.separator),
            csv.ConvertOptions(
                column_types=number_types | text_types,
                include_columns=numbers + texts,
                null_values=[text for text in MISSING if text.lower() != "nan"],
            ),
        )
        if is_needed and all(table[name].null_count for name in numbers):
            raise ValueError("there may be empty rows")
        arrays = {name: _from_arrow(table[name], name in texts) for name in numbers + texts}
        if any('"' in text or text.startswith("#") for name in texts for text in arrays[name][1]):
            raise ValueError("there may be comments or padded quotes")
        self._arrays |= arrays


def _from_arrow(column: Any, as_text: bool) -> Any:
    import pyarrow as pa

    if as_text:
        encoded = column.combine_chunks()
        if not pa.types.is_dictionary(column.type):
            encoded = encoded.dictionary_encode()
        labels = [label_of(value) for value in encoded.dictionary.to_pylist()]
        if encoded.null_count:
            return np.from_dlpack(encoded.indices.fill_null(len(labels))), [*labels, ""]
        return np.from_dlpack(encoded.indices), labels
    is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    # The direct route would import pandas, which takes longer than most files do.
    if is_numeric and len(column) and not column.null_count:
        return np.from_dlpack(column.combine_chunks())
    return column.to_numpy()


class ParquetTable(Container):
    is_table = True

    def __init__(self, path: Path) -> None:
        from pyarrow import parquet

        self._file = parquet.ParquetFile(path)
        _require_cells(path, self._file.metadata.num_rows)
        super().__init__(path, "parquet table", dict.fromkeys(self._file.schema_arrow.names))

    def load(self, numbers: list[str], texts: list[str]) -> None:
        for name in numbers + texts:
            self._arrays[name] = _from_arrow(self._file.read([name], use_threads=False)[0], name in texts)

    def survey(self, names: list[str]) -> list[tuple[str, bool]]:
        from pyarrow import types

        kinds = {name: self._file.schema_arrow.field(name).type for name in names}
        texts = [
            name
            for name, kind in kinds.items()
            if types.is_string(kind)
            or types.is_large_string(kind)
            or types.is_dictionary(kind)
            or types.is_boolean(kind)
        ]
        numbers = [
            name
            for name, kind in kinds.items()
            if types.is_integer(kind) or types.is_floating(kind) or types.is_timestamp(kind)
        ]
        self.load(numbers, texts)
        return [(name, name in texts) for name in names if name in numbers + texts]


def _require_cells(path: Path, count: int) -> None:
    if count > 2 * MAX_SPIKES:
        raise InputError(
            f"{path} holds {count:,} values; the limit is {2 * MAX_SPIKES:,}. Split the recording."
        )


def _open_npz(path: Path) -> Container:
    arrays = _read_npz(path)
    if not _is_pynapple(list(arrays)):
        return Container(path, "npz", arrays)
    kind = label_of(np.ravel(arrays.pop("type"))[0])
    if kind == "TsdFrame":
        columns = map(label_of, np.ravel(arrays.pop("columns")).tolist())
        arrays = dict(zip(columns, arrays.pop("d").T, strict=True)) | arrays
    container = Container(path, "npz", arrays)
    container.pynapple_type = kind
    container.used |= {"start", "end"}
    return container


def _is_pynapple(names: list[str]) -> bool:
    return {"t", "start", "end", "type"} <= {name.removesuffix(".npy") for name in names}


def _read_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        _require_cells(path, sum(member.file_size for member in archive.infolist()) // 8)
        names = archive.namelist()
        if _is_pynapple(names):
            # pynapple pickles its notes on each unit or column. They hold nothing about single spikes.
            names = [name for name in names if name != "_metadata.npy"]
        try:
            return {name.removesuffix(".npy"): _read_member(archive, name) for name in names}
        except UnsafePickleError as error:
            raise InputError(
                f"{path} holds Python objects ({str(error)[:60]}), which are unsafe to load. "
                "Save plain arrays of numbers or text, such as unit and time_s with one entry a spike."
            ) from None


def _read_member(archive: zipfile.ZipFile, name: str) -> Any:
    npy = np.lib.format
    if not name.endswith(".npy"):
        return None
    with archive.open(name) as file:
        read_header = (
            npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        )
        if read_header(file)[2].hasobject:
            pickled = file.read()
            return decode_texts(pickled) or decode_trains(pickled)
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _flatten(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith(("__", "#")):
            yield prefix + name, value


def open_container(path: Path, decimal_mark: str = "auto") -> Container:
    suffix = path.suffix.lower()
    if suffix == ".mat":
        from pymatreader import read_mat

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Container(path, "MATLAB", dict(_flatten(read_mat(str(path)))))
    if suffix == ".npz":
        return _open_npz(path)
    return ParquetTable(path) if suffix == ".parquet" else TextTable(path, decimal_mark)
