"""DeepLabCut's CSV and H5 output."""

import pickletools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._formats.poses import choose_instance, choose_parts, drop_doubtful
from gridpipe.readers._frames import FrameTimes, time_frames
from gridpipe.readers._parts import Positions, require_size
from gridpipe.readers._tables.containers import TextTable
from gridpipe.readers._tables.numbers import is_value
from gridpipe.readers.settings import ReaderSettings

Column = tuple[str, ...]
_READ = ("x", "y", "likelihood")


def from_csv(table: TextTable, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    levels = [
        cells for _, cells in table.head[:8] if key_of(cells[0]) in ("individuals", "bodyparts", "coords")
    ]
    columns = list(zip(*levels, strict=False))
    # Empty frames at the start can pass for a header.
    table.header_line = next(line for line, cells in table.head if key_of(cells[0]) == "coords")
    table.rename([str(index + 1) for index in range(len(columns))])

    # Labelled images have a file's name where a video has the frame's number.
    is_numbered = all(is_value(cell) for cell in table.first_cells("1"))

    def load(wanted: list[Column]) -> tuple[list[Floats], Floats | None]:
        names = [str(columns.index(column) + 1) for column in wanted]
        table.load(list(dict.fromkeys(["1", *names])) if is_numbered else names, [])
        return [table.numbers(name) for name in names], table.numbers("1") if is_numbered else None

    return _positions(table.path, "DeepLabCut CSV", columns[1:], load, settings, stamped)


def from_h5(path: Path, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    import h5py

    with h5py.File(path, "r") as file:
        group = next((each for each in file.values() if "pandas_type" in each.attrs), None)
        if group is None:
            raise InputError(
                f"{path} is neither DeepLabCut output nor a SLEAP analysis file. Export one of those."
            )
        if "table" in group:
            require_size(path, positions=len(group["table"]))
            blocks = [name for name in group["table"].dtype.names if name.startswith("values_block_")]
            values = group["table"]["values_block_0"]
            index = group["table"]["index"] if "index" in group["table"].dtype.names else None
            columns = _pickled_tuples(bytes(group["table"].attrs["values_block_0_kind"]))
        else:
            require_size(path, positions=len(group["block0_values"]))
            blocks = [name for name in group if name.endswith("_values")]
            values = group["block0_values"][()]
            index = group["axis1"][()] if "axis1" in group else None
            levels = range(int(group.attrs["block0_items_nlevels"]))
            labels = [
                group[f"block0_items_level{k}"][()][group[f"block0_items_label{k}"][()]] for k in levels
            ]
            columns = [tuple(each.decode() for each in column) for column in zip(*labels, strict=True)]
    columns = [column[1:] for column in columns]
    if values.shape[1:] != (len(columns),):
        raise ValueError("its column names do not match its values")

    frames = index.astype(float) if index is not None and index.dtype.kind in "iuf" else None

    def load(wanted: list[Column]) -> tuple[list[Floats], Floats | None]:
        return [values[:, columns.index(each)] for each in wanted], frames

    positions = _positions(path, "DeepLabCut H5", columns, load, settings, stamped)
    if blocks[1:]:
        positions.unused += blocks[1:]
        positions.warnings.append(
            f"{path.name} stores its columns in {len(blocks)} types of number, and only the first was read. "
            "The others may hold likelihoods. Use the CSV file instead."
        )
    return positions


def _pickled_tuples(pickled: bytes) -> list[Column]:
    """Read a list of tuples of text from a pickle's opcodes. Nothing in it is ever run."""
    stack: list[Any] = []
    memo = {}
    tuples = []
    for code, argument, _ in pickletools.genops(pickled):
        if code.name in ("UNICODE", "STRING", "BINUNICODE", "SHORT_BINUNICODE"):
            stack.append(argument)
        elif code.name in ("PUT", "BINPUT", "LONG_BINPUT"):
            memo[argument] = stack[-1] if stack else None
        elif code.name in ("GET", "BINGET", "LONG_BINGET"):
            stack.append(memo[argument])
        elif code.name in ("TUPLE", "TUPLE3"):
            tuples.append(tuple(stack))
            stack = []
        elif code.name not in ("MARK", "LIST", "EMPTY_LIST", "APPEND", "APPENDS", "PROTO", "STOP"):
            raise ValueError("its column names hold Python objects, which are unsafe to load")
    return tuples


def _body_parts(columns: list[Column]) -> dict[str, dict[str, Column]]:
    """The columns of each body part that has an x and a y. With several animals, its name tells whose."""
    one_animal = len({column[:-2] for column in columns if column[-1]}) == 1
    parts: dict[str, dict[str, Column]] = {}
    for column in columns:
        name = "/".join(column[-2:-1] if one_animal else column[:-1])
        axis = column[-1].lower()
        parts.setdefault(name, {})[axis] = column
    return {name: axes for name, axes in parts.items() if {"x", "y"} <= set(axes)}


def _of_one_animal(
    path: Path, columns: list[Column], settings: ReaderSettings, notes: list[str]
) -> list[Column]:
    if not settings.tracked_instance:
        return columns
    animals = list(dict.fromkeys("/".join(column[:-2]) for column in columns if column[-1]))
    animal = choose_instance(path, animals, settings, notes)
    return [column for column in columns if "/".join(column[:-2]) == animal]


def _positions(
    path: Path,
    format_name: str,
    columns: list[Column],
    load: Callable[[list[Column]], tuple[list[Floats], Floats | None]],
    settings: ReaderSettings,
    stamped: FrameTimes | None,
) -> Positions:
    notes: list[str] = []
    parts = _body_parts(_of_one_animal(path, columns, settings, notes))
    chosen = choose_parts(path, list(parts), settings.body_part)
    wanted_columns = [column for name in chosen for axis, column in parts[name].items() if axis in _READ]
    loaded, frames = load(wanted_columns)
    values = dict(zip(wanted_columns, loaded, strict=True))
    leds = []
    for name in chosen:
        xy = np.column_stack([values[parts[name]["x"]], values[parts[name]["y"]]]).astype(float)
        if "likelihood" in parts[name]:
            drop_doubtful(xy, values[parts[name]["likelihood"]], name, settings, notes)
        else:
            notes.append(f"Body part {name} has no likelihood, so min_likelihood is not applied.")
        leds.append(xy)
    positions = Positions(format_name, np.zeros(0), np.array(leds), "px", flipped_y=True, notes=notes)
    used_parts = {column[:-1] for column in wanted_columns}
    unread = [each if each[:-1] in used_parts else each[:-1] for each in columns if each not in values]
    positions.unused = list(dict.fromkeys("/".join(each) for each in unread if any(each)))
    time_frames(positions, path, frames, settings.position_sample_rate_hz, stamped)
    return positions
