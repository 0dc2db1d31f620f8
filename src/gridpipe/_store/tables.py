"""The summary tables, as parquet with a .tsv twin."""

import csv
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from pyarrow import parquet

from gridpipe._store.atomic import atomic_file
from gridpipe._store.hdf5 import provenance, require_known_format, unreadable
from gridpipe._store.records import ResultTable, is_missing

if TYPE_CHECKING:
    import pandas as pd

#: A row of a result table, by the names of its columns.
Row = dict[str, Any]
_TYPES = {
    "text": (str, pa.string()),
    "int": (int, pa.int64()),
    "bool": (bool, pa.bool_()),
    "float": (float, pa.float64()),
}


def _as_text(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    # A spreadsheet would run these as formulas. The apostrophe is its own mark for text.
    return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value


def as_table(table: ResultTable) -> pa.Table:
    values = {
        name: [None if is_missing(row.get(name)) else _TYPES[kind][0](row[name]) for row in table.rows]
        for name, kind in table.kinds.items()
    }
    return pa.table(values, pa.schema([(name, _TYPES[kind][1]) for name, kind in table.kinds.items()]))


def as_texts(table: pa.Table) -> list[list[str]]:
    """The header and the rows of the .tsv twin."""
    lines = [table.column_names, *zip(*table.to_pydict().values(), strict=True)]
    return [[_as_text(value) for value in line] for line in lines]


def as_frame(table: pa.Table) -> "pd.DataFrame":
    import pandas as pd

    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    return table.to_pandas(types_mapper=nullable.get)


def write_table(path: Path, result: ResultTable, parameters: Row, key: str) -> None:
    table = as_table(result)
    with (
        atomic_file(path.with_suffix(".tsv")) as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(as_texts(table))
    metadata = {name: str(value) for name, value in provenance(parameters, key).items()}
    with atomic_file(path) as partial:
        parquet.write_table(table.replace_schema_metadata(metadata), partial)


def read_table(path: Path) -> pa.Table:
    try:
        table = parquet.ParquetFile(path).read(use_threads=False)
    except (OSError, pa.ArrowException):
        raise unreadable(path) from None
    version = (table.schema.metadata or {}).get(b"format_version")
    require_known_format(path, version and version.decode())
    return table


def read_provenance(path: Path) -> Row:
    stored = {name.decode(): value.decode() for name, value in read_table(path).schema.metadata.items()}
    return stored | {"parameters": json.loads(stored["parameters"])}
