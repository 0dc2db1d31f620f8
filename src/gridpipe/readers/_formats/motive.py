"""The CSV export of OptiTrack's Motive."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._applicability import is_set, meaningless
from gridpipe.readers._formats.agreement import counter_doubts, rate_doubts, stated_number
from gridpipe.readers._formats.poses import choose_instance, choose_parts
from gridpipe.readers._frames import FrameTimes, are_frame_numbers
from gridpipe.readers._parts import Positions, require_size
from gridpipe.readers._tables import named_positions
from gridpipe.readers._tables.containers import TextTable
from gridpipe.readers._tables.floor import on_floor
from gridpipe.readers.settings import ReaderSettings

_FORMAT = "Motive CSV"
_UNITS = {"meters": "m", "centimeters": "cm", "millimeters": "mm"}
_BY_NUMBER = ("y_column", "x2_column", "y2_column", "direction_column")
#: How well a body fitted its markers. Where it did not fit, Motive writes no position.
_HARMLESS = ("", "mean_marker_error", "error_per_marker", "marker_quality")


@dataclass(frozen=True)
class _Point:
    kind: str
    name: str
    #: The numbers of its X, Y and Z columns.
    columns: list[str]


def _header(table: TextTable) -> list[list[str]]:
    """The rows between the title and the data, of one length. The last column may have no axis."""
    rows = [
        cells
        for line, cells in table.head
        if line <= table.header_line and key_of(cells[0]) != "format_version"
    ]
    width = max(at + 1 for cells in rows for at, cell in enumerate(cells) if cell)
    return [(cells + [""] * width)[:width] for cells in rows]


def _labels(table: TextTable) -> list[list[str]]:
    """Each column's type, name, quantity and axis, as four rows."""
    *rows, axes = _header(table)
    labelled = {key_of("".join(cells[:2])): cells for cells in rows}
    quantities = next((cells for cells in rows[::-1] if "position" in map(key_of, cells[2:])), None)
    # Older versions do not label their rows: the types and the names are the first two under the title.
    unlabelled = [cells for cells in rows if not any(cells[:2])]
    kinds = labelled.get("type") or next(iter(unlabelled), None)
    names = labelled.get("name") or next(iter(unlabelled[1:]), None)
    if quantities is None or kinds is None or names is None:
        raise InputError(
            f"{table.path} lacks Motive's rows for type, name and Position. Export it with its header, "
            "or set time_column, x_column and y_column to their numbers."
        )
    return [kinds, names, quantities, axes]


def _unused(table: TextTable, points: list[_Point]) -> list[str]:
    _, names, quantities, _ = _labels(table)
    used = {int(column) - 1 for point in points for column in point.columns}
    unread = [at for at in range(2, len(names)) if at not in used and key_of(quantities[at]) not in _HARMLESS]
    chosen = {point.name for point in points}
    return list(
        dict.fromkeys(f"{names[at]} {quantities[at]}" if names[at] in chosen else names[at] for at in unread)
    )


def _points(table: TextTable) -> list[_Point]:
    kinds, names, quantities, axes = _labels(table)
    return [
        _Point(key_of(kinds[at]), names[at], [str(at + step) for step in (1, 2, 3)])
        for at in range(2, len(axes) - 2)
        if key_of(quantities[at]) == "position" and [*map(key_of, axes[at : at + 3])] == ["x", "y", "z"]
    ]


def _choose(table: TextTable, settings: ReaderSettings, notes: list[str]) -> list[_Point]:
    """A rigid body, or one or two markers."""
    points = _points(table)
    bodies = {point.name: point for point in points if point.kind == "rigid_body"}
    # A marker as it was seen comes later in the file than its place in the fitted body, and wins.
    markers = {point.name: point for point in points if point.kind != "rigid_body"}
    if bodies and not settings.body_part:
        return [bodies[choose_instance(table.path, list(bodies), settings, notes)]]
    if not markers:
        if not bodies:
            raise InputError(f"{table.path} holds no positions. Export rigid bodies or markers.")
        notes.append(meaningless("body_part", "the file holds no markers"))
        return [bodies[choose_instance(table.path, list(bodies), settings, notes)]]
    if settings.tracked_instance:
        owners = list(dict.fromkeys(name.rpartition(":")[0] for name in markers))
        owner = choose_instance(table.path, owners, settings, notes)
        own = {
            name.rpartition(":")[2]: each for name, each in markers.items() if name.startswith(f"{owner}:")
        }
        markers = (own | {each.name: each for each in own.values() if settings.body_part}) or markers
    return [markers[name] for name in choose_parts(table.path, list(markers), settings.body_part)]


def read_positions(table: TextTable, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    title = next(cells for _, cells in table.head if key_of(cells[0]) == "format_version")
    stated = {key_of(key): value for key, value in itertools.pairwise(title)}
    unit = _UNITS.get(key_of(stated.get("length_units", "")), "unknown")
    table.rename([str(at + 1) for at in range(len(_header(table)[0]))])
    if settings.x_column and settings.x_column.isdigit():
        return _by_number(table, settings, stamped, unit)

    notes: list[str] = []
    warnings: list[str] = []
    for name in ("x_column", *_BY_NUMBER):
        if is_set(settings, name):
            notes.append(meaningless(name, "Motive's columns are chosen by number, starting with x_column"))
    time = "2"
    if settings.time_column and settings.time_column.isdigit() and not stamped:
        time = settings.time_column
    elif settings.time_column and not stamped:
        notes.append(meaningless("time_column", "Motive's columns are chosen by number"))
    points = _choose(table, settings, notes)
    table.load(
        list(dict.fromkeys(["1", time, *(column for point in points for column in point.columns)])), []
    )
    require_size(table.path, positions=table.numbers(time).size)
    leds = np.array([np.column_stack([table.numbers(each) for each in point.columns]) for point in points])
    # Some versions write zeros, not blanks, for a body that is hidden.
    leds[(leds == 0).all(axis=2)] = np.nan
    notes.append(f"Points used: {', '.join(point.name for point in points)}.")
    xy = on_floor(leds, settings.vertical_axis, "y", notes, warnings)
    time_s = stamped.time_s if stamped else named_positions.position_times_s(table, settings, time, 0, notes)
    positions = Positions(_FORMAT, time_s, xy, unit, notes=notes, warnings=warnings)
    positions.unused = _unused(table, points)
    frames = table.numbers("1")
    _compare_count(positions, table.path, frames, stated_number(stated.get("total_exported_frames")))
    if not stamped:
        rate_hz = stated_number(stated.get("export_frame_rate"))
        warnings += rate_doubts(table.path, time_s, rate_hz, "frame rate")
        warnings += counter_doubts(table.path, frames, time_s)
    return positions


def _compare_count(positions: Positions, path: Path, frames: Floats, n_stated: float | None) -> None:
    # Motive's count may include both ends of the exported range, or one.
    if not n_stated or abs(frames.size - n_stated) <= 1:
        return
    counts = f"{path.name} states {n_stated:.0f} exported frames and holds {frames.size}."
    # A file that was cut off lacks only its end. One that lacks other rows was trimmed on purpose.
    if frames.size < n_stated and are_frame_numbers(frames) and frames[-1] > frames.size:
        positions.notes.append(f"{counts} It was taken for an excerpt.")
    else:
        positions.warnings.append(f"{counts} If it was cut off or joined to another, export it again.")


def _by_number(
    table: TextTable, settings: ReaderSettings, stamped: FrameTimes | None, unit: str
) -> Positions:
    """The columns that the settings give by number, as they stand."""
    update = {"time_column": settings.time_column or "2", "vertical_axis": "auto"}
    positions = named_positions.positions_in(table, settings.model_copy(update=update), stamped)
    positions.format = _FORMAT
    positions.unit = unit
    for name in ("tracked_instance", "body_part", "vertical_axis"):
        if is_set(settings, name):
            positions.notes.append(meaningless(name, "x_column and y_column choose the columns"))
    axes = _header(table)[-1]
    if settings.y_column and key_of(axes[int(settings.y_column) - 1]) == "y":
        positions.warnings.append("y_column names Motive's Y, which is height unless the export changed it.")
    return positions
