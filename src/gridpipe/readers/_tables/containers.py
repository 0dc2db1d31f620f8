"""One view of every file that holds named columns or variables: text, xlsx, parquet, npz and MATLAB."""

import itertools
import re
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
from gridpipe.readers._tables.numbers import MISSING, is_date, is_value, to_numbers
from gridpipe.readers._tables.plain_pickle import UnsafePickleError, decode_trains
from gridpipe.readers.text import open_rows

_HEAD_ROWS = 60
_FAST_BYTES = 1_000_000
_KNOWN_NAME = re.compile(r"(^|_)(t|ts|times?|timestamps?|x|posx|post|cellts|coords)(_|$)")
_UNIT_WORDS = ("", "s", "ms", "us", "cm", "mm", "m", "px", "deg", "um", "\u03bcm")


class Container:
    """Arrays by name."""

    #: Whether all arrays are columns of one table, and whether that table had a header.
    is_table, has_header = False, True

    def __init__(self, path: Path, format_name: str, arrays: dict[str, Any]) -> None:
        self.path = path
        self.format = format_name
        self._arrays = arrays
        self.names = list(arrays)
        self.dated: set[str] = set()

    def load(self, numbers: list[str], texts: list[str]) -> None:
        """Announce which names will be needed, so that a large table is read once."""

    def first_cells(self, name: str) -> tuple[str, ...]:
        """The top of a column of text, as it is written."""
        return ()

    def raw(self, name: str) -> Any:
        return self._arrays[name]

    def numbers(self, name: str) -> Floats:
        try:
            values = np.asarray([] if self.raw(name) is None else self.raw(name))
            if values.dtype.kind in "Mm":
                if values.dtype.kind == "M":
                    self.dated.add(name)
                nanoseconds = values.astype(f"{values.dtype.kind}8[ns]").astype(np.int64)
                return np.where(np.isnat(values), np.nan, nanoseconds / 1e9)
            return np.atleast_1d(values.astype(float, copy=False).squeeze())
        except (TypeError, ValueError):
            raise InputError(f"{self.path}: {name} does not hold numbers. Name another column.") from None

    def texts(self, name: str) -> tuple[Ints, list[str]]:
        """Return each row's index into a list of the distinct values."""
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


def _n_values(cells: list[str]) -> int:
    return sum(is_value(cell) for cell in cells if cell not in MISSING)


def _width(cells: list[str]) -> int:
    return max(index + 1 for index, cell in enumerate(cells) if cell)


def _with_unit(name: str, unit: str) -> str:
    return name if key_of(name).endswith(f"_{unit}") else f"{name} {unit}".strip()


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
            raise InputError(f"{path} has the column {repeated} twice. Remove or rename one.")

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
            return line, [str(index + 1) for index in range(_width(cells))]
        widths = [_width(cells) for _, cells in self.head if _n_values(cells)]
        usual = int(np.median(widths)) if widths else 1
        header = self._header_row(usual)
        if header is None:
            self.has_header = False
            data = (line for line, cells in self.head if _n_values(cells) and all(map(is_value, cells)))
            return next(data, 1) - 1, [str(index + 1) for index in range(usual)]
        line, cells = header
        units_line, units = next((row for row in self.head if row[0] > line), (line, ["0"]))
        # A row of units under the names belongs to them.
        if all(key_of(cell) in _UNIT_WORDS for cell in units):
            pairs = itertools.zip_longest(cells, map(key_of, units), fillvalue="")
            cells = [_with_unit(name, unit) for name, unit in pairs]
            line = units_line
        return line, [cell or f"({index + 1})" for index, cell in enumerate(cells[: _width(cells)])]

    def _header_row(self, usual_width: int) -> tuple[int, list[str]] | None:
        """The header is the last row without values above the first row of data. Titles may precede it."""
        wide = [(line, cells) for line, cells in self.head if _width(cells) >= usual_width]
        first_data = next((line for line, cells in wide if _n_values(cells) == _width(cells)), np.inf)
        headers = [(line, cells) for line, cells in wide if line < first_data and not _n_values(cells)]
        # A unit without spikes has no value in its row, so what follows a header does not always tell it.
        named = [row for row in headers if any(_KNOWN_NAME.search(key_of(cell)) for cell in row[1])]
        followed = [
            row
            for row, below in itertools.pairwise([*self.head, (0, ["0"])])
            if row in headers and _n_values(below[1])
        ]
        before_data = [row for row in named if not followed or row[0] <= followed[0][0]]
        if before_data:
            return before_data[-1]
        return followed[0] if followed else None

    def rename(self, names: list[str]) -> None:
        self._order = names
        self.names = names
        self._arrays = dict.fromkeys(names)

    def load(self, numbers: list[str], texts: list[str]) -> None:
        plain = self.rows.separator not in ("", " ") and self._mark != "comma"
        if plain and self.path.stat().st_size > _FAST_BYTES:
            # Anything unusual fails here and takes the slow route, which knows what to say about it.
            with suppress(ValueError, LookupError):
                return self._load_fast(numbers, texts)
        return self._load_by_rows(numbers, texts)

    def _load_by_rows(self, numbers: list[str], texts: list[str]) -> None:
        wanted = [self._order.index(name) for name in numbers + texts]
        columns: list[list[str]] = [[] for _ in wanted]
        lines = []
        header = next((cells for line, cells in self.head if line == self.header_line), None)
        for line, cells in self.rows:
            if line <= self.header_line or cells == header:
                continue
            short = len(cells) < len(self._order) and len(cells) <= max(wanted)
            if any(cells[len(self._order) :]) or (short and self.rows.separator):
                raise InputError(
                    f"{self.path}, line {line}: "
                    f"{len(cells)} cells where the table has {len(self._order)} columns. "
                    "Check for a cut-off row, or for decimal commas between comma separators."
                )
            lines.append(line)
            for column, index in zip(columns, wanted, strict=True):
                column.append(cells[index] if index < len(cells) else "")
        for name, column in zip(numbers + texts, columns, strict=True):
            if name in numbers:
                self._arrays[name] = to_numbers(
                    self.path, name, column, lines, self.rows.separator, self._mark
                )
            else:
                codes: dict[str, int] = {}
                indices = [codes.setdefault(cell, len(codes)) for cell in column]
                self._arrays[name] = (np.array(indices, int), list(codes))

    def _load_fast(self, numbers: list[str], texts: list[str]) -> None:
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
        if all(table[name].null_count for name in numbers):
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


def _require_cells(path: Path, count: int) -> None:
    if count > 2 * MAX_SPIKES:
        raise InputError(
            f"{path} holds {count:,} values; the limit is {2 * MAX_SPIKES:,}. Split the recording."
        )


def _read_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        _require_cells(path, sum(member.file_size for member in archive.infolist()) // 8)
        try:
            return {name.removesuffix(".npy"): _read_member(archive, name) for name in archive.namelist()}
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
            return decode_trains(file.read())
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
        return Container(path, "npz", _read_npz(path))
    return ParquetTable(path) if suffix == ".parquet" else TextTable(path, decimal_mark)
