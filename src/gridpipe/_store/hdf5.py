"""Nested dictionaries of arrays as HDF5 files, with their format version and provenance."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import h5py
import numpy as np

from gridpipe import __version__
from gridpipe._store.atomic import atomic_file
from gridpipe._store.keys import FORMAT_VERSION, tag
from gridpipe._store.records import OnPath, Ragged
from gridpipe._store.seals import HEADER_BYTES, Seal
from gridpipe.errors import InputError

_VALUES_PER_WRITE = 500_000
#: A sample of a path takes as much room as the places of this many items.
_ITEMS_A_SAMPLE = 3
#: A job may read the rows of hundreds of sessions, and a process may have only so many files open.
_MAX_OPEN_ENTRIES = 32


def provenance(parameters: dict[str, Any], key: str) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "gridpipe_version": __version__,
        "parameters": json.dumps(parameters),
        "key": tag(key),
    }


def unreadable(path: Path) -> InputError:
    cause = "is damaged" if path.exists() else "does not exist"
    return InputError(f"{path} {cause}. Run the workflow to build it.")


def require_known_format(path: Path, version: Any) -> None:
    if version is None:
        raise InputError(f"{path} has no format version, so gridpipe did not write it. Check the path.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, "
            f"and this gridpipe reads up to {FORMAT_VERSION}. Upgrade gridpipe."
        )


def write_hdf5(
    path: Path, content: Mapping[str, Any], parameters: dict[str, Any], key: str, code: str = ""
) -> None:
    # Through a Python file, a full disk is an exception. HDF5's own driver can crash on it.
    with atomic_file(path) as partial, partial.open("w+b") as raw:
        with h5py.File(raw, "w", userblock_size=HEADER_BYTES) as file:
            file.attrs.update(provenance(parameters, key))
            _write(file, content)
        seal = Seal.making(raw, code)
        raw.seek(0)
        raw.write(f"{tag(key)}{seal}".encode())


def _write(group: h5py.Group, content: Mapping[str, Any]) -> None:
    """Scalars become attributes, arrays datasets, and dictionaries and lists of them groups."""
    for name, value in content.items():
        if isinstance(value, Mapping):
            _write(group.create_group(name), value)
        elif isinstance(value, Ragged):
            _write_ragged(group.create_group(name), value)
        elif isinstance(value, list) and all(isinstance(each, Mapping) for each in value):
            _write(
                group.create_group(name),
                {"is_list": True} | {str(index): each for index, each in enumerate(value)},
            )
        elif isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
            group.create_dataset(
                name,
                data=[each.replace("\0", "") for each in value],
                dtype=h5py.string_dtype(),
                shape=len(value),
            )
        elif isinstance(value, np.ndarray | list | tuple):
            group.create_dataset(name, data=value)
        else:
            group.attrs[name] = h5py.Empty("f") if value is None else value


def _write_ragged(group: h5py.Group, ragged: Ragged) -> None:
    offsets = np.cumsum([0, *map(len, ragged.parts)])
    group["offsets"] = offsets
    name, path = "values", ragged.on_path
    if path and offsets[-1] > _ITEMS_A_SAMPLE * path.time_s.size:
        _write(group.create_group("path"), vars(path))
        name, ragged = "other_values", Ragged([part[:, 2:] for part in ragged.parts], ragged.dtype)
    values = group.create_dataset(
        name, (offsets[-1], *(ragged.parts[0].shape[1:] if ragged.parts else ())), ragged.dtype
    )
    # Each write is slow to start, and all parts at once would double the memory.
    for _, rows in groupby(range(len(ragged.parts)), lambda row: offsets[row] // _VALUES_PER_WRITE):
        filled = [row for row in rows if len(ragged.parts[row])]
        if filled:
            parts = [np.asarray(ragged.parts[row], ragged.dtype) for row in filled]
            values[offsets[filled[0]] : offsets[filled[-1] + 1]] = np.concatenate(parts)


def _read(node: Any) -> Any:
    if isinstance(node, h5py.Dataset):
        return node.asstr()[()].tolist() if node.dtype.kind == "O" else node[()]
    if "is_list" in node.attrs:
        return [_read(node[str(index)]) for index in range(len(node))]
    if set(node) == {"offsets", "values"}:
        return np.split(node["values"][()], node["offsets"][()])[1:-1]
    if set(node) == {"offsets", "other_values", "path"}:
        rows = _OpenEntry.of(node)
        return [rows.read(row) for row in range(rows.n_rows)]
    return {name: _scalar(value) for name, value in node.attrs.items()} | {
        name: _read(child) for name, child in node.items()
    }


def _scalar(value: Any) -> Any:
    return None if isinstance(value, h5py.Empty) else value.item() if isinstance(value, np.generic) else value


class StoredFile(Mapping[str, Any]):
    """A stage's HDF5 file. Each entry is read when it is first asked for."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        with self.opened() as file:
            self._entries = {name: _scalar(value) for name, value in file.attrs.items()}
            self._names = [*self._entries, *file]
        require_known_format(self.path, self._entries.get("format_version"))
        self._entries["parameters"] = json.loads(self._entries["parameters"])

    def opened(self) -> h5py.File:
        try:
            # Artifacts never change in place, and some cluster file systems have no locks.
            return h5py.File(self.path, "r", locking=False)
        except OSError:
            raise unreadable(self.path) from None

    def __getitem__(self, name: str) -> Any:
        if name not in self._entries:
            with self.opened() as file:
                self._entries[name] = _read(file[name])
        return self._entries[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def row(self, name: str, index: int) -> np.ndarray:
        """Read one unit's part of a large entry, without loading the rest."""
        return StoredRows(self, name)[index]

    def summaries(self, name: str) -> list[dict[str, Any]]:
        """Read just the scalars of each item of a list, if the artifact has that list."""
        with self.opened() as file:
            items = [file[name][str(index)] for index in range(len(file.get(name, ())))]
            return [{key: _scalar(value) for key, value in item.attrs.items()} for item in items]


@dataclass(frozen=True, eq=False)
class _OpenEntry:
    """An entry of one version of a file. h5py closes the file when the last reference to this goes."""

    values: h5py.Dataset
    #: For a ragged entry, each row's first item, and then the number of items.
    offsets: np.ndarray | None
    n_rows: int
    version: tuple[int, ...]
    #: If `values` lacks the items' places: the path, and their times on it.
    places: tuple[OnPath, h5py.Dataset] | None = None

    @classmethod
    def of(cls, node: h5py.Dataset | h5py.Group, version: tuple[int, ...] = ()) -> "_OpenEntry":
        if isinstance(node, h5py.Dataset):
            return cls(node, None, len(node), version)
        offsets = node["offsets"][()]
        if "path" not in node:
            return cls(node["values"], offsets, len(offsets) - 1, version)
        path = OnPath(**_read(node["path"]))
        places = path, node.parent[path.times]["values"]
        return cls(node["other_values"], offsets, len(offsets) - 1, version, places)

    @cached_property
    def no_items(self) -> np.ndarray:
        """An empty row. Most units' intervals are one, and HDF5 is slow to read it."""
        return np.empty((0, *self.values.shape[1:]), self.values.dtype)

    def read(self, row: int, picked: np.ndarray | None = None) -> np.ndarray:
        part = row if self.offsets is None else slice(*self.offsets[row : row + 2])
        is_empty = isinstance(part, slice) and part.start == part.stop
        values = self.no_items.copy() if is_empty else np.asarray(self.values[part])
        if picked is not None:
            values = values.take(picked, axis=0)
        if self.places is None:
            return values
        path, times_s = self.places[0], self.places[1][part]
        xy_cm = _places_cm(path, times_s if picked is None else times_s[picked])
        return np.hstack([xy_cm, values], dtype=values.dtype)


def _places_cm(path: OnPath, times_s: np.ndarray) -> np.ndarray:
    from gridpipe.space.tracking import elapsed_s

    # As complex numbers, x and y share one search.
    places = np.interp(elapsed_s(times_s, path.start_s), path.time_s, path.xy_cm.view(complex).ravel())
    return places.view(float).reshape(-1, 2)


class StoredRows:
    """A large entry of a file, read a row at a time.

    Opening the file takes many times as long as reading a row, so it stays open while this object lives.
    Meanwhile HDF5 lets this process open it again only with `locking=False`, as `StoredFile` does.
    """

    def __init__(self, file: StoredFile, name: str) -> None:
        self._file = file
        self._name = name

    def __len__(self) -> int:
        return self._entry().n_rows

    def __getitem__(self, row: int) -> np.ndarray:
        return self.picked(row, None)

    def picked(self, row: int, picked: np.ndarray | None) -> np.ndarray:
        """Some items of a row, which spares finding the places of the others."""
        entry = self._entry()
        row = range(entry.n_rows)[row]
        try:
            return entry.read(row, picked)
        except OSError:
            raise unreadable(self._file.path) from None

    def _entry(self) -> _OpenEntry:
        version = _version(self._file.path)
        entry = _open_entries.get(self)
        if entry is None or entry.version != version:
            if len(_open_entries) >= _MAX_OPEN_ENTRIES:
                _open_entries.clear()
            entry = _OpenEntry.of(self._file.opened()[self._name], version)
            _open_entries[self] = entry
        return entry


def _version(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        raise unreadable(path) from None
    return status.st_ino, status.st_size, status.st_mtime_ns


# Entries are dropped and never closed, so a thread in the middle of a read keeps its own.
_open_entries: WeakKeyDictionary[StoredRows, _OpenEntry] = WeakKeyDictionary()
if hasattr(os, "register_at_fork"):
    # Forks would share each file's position, which some builds of HDF5 rely on.
    os.register_at_fork(before=_open_entries.clear)
