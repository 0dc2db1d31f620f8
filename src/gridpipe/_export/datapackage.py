"""The entries of a Frictionless `datapackage.json`."""

import hashlib
from pathlib import Path
from typing import Any

import pyarrow as pa

from gridpipe._export.columns import describe_columns

Entry = dict[str, Any]
_TYPES = {pa.string(): "string", pa.int64(): "integer", pa.bool_(): "boolean", pa.float64(): "number"}


def size_and_hash(path: Path) -> Entry:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        return {"bytes": file.tell(), "hash": f"sha256:{digest}"}


def file_resource(folder: Path, path: Path, name: str, description: str) -> Entry:
    return {
        "name": name,
        "type": "file",
        "path": path.relative_to(folder).as_posix(),
        "format": path.suffix.removeprefix("."),
        "description": description,
        **size_and_hash(path),
    }


def table_resource(folder: Path, path: Path, name: str, table: pa.Table) -> Entry:
    fields = [
        {"name": column, "type": _TYPES[table[column].type], "description": about.meaning}
        for column, about in describe_columns(name, table.column_names).items()
    ]
    return file_resource(folder, path, name, f"The result table {name}.") | {
        "type": "table",
        "profile": "tabular-data-resource",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        # Readers would otherwise guess these from the first rows.
        "dialect": {"csv": {"delimiter": ",", "doubleQuote": True, "skipInitialSpace": False}},
        "schema": {"fields": fields, "missingValues": [""]},
    }
