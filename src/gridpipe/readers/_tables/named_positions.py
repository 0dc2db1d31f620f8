"""Read positions from named columns or variables."""

import re
from contextlib import suppress

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._applicability import COUNTED, is_set, meaningless, overruled
from gridpipe.readers._frames import FrameTimes, are_frame_numbers, mark_skipped, time_frames
from gridpipe.readers._parts import Positions, require_size, ticks_per_second
from gridpipe.readers._tables import bonsai, layouts
from gridpipe.readers._tables.accounting import account_for_positions
from gridpipe.readers._tables.containers import Container
from gridpipe.readers._tables.floor import on_floor
from gridpipe.readers._tables.named import (
    FRAME,
    NAMES,
    TIME,
    candidates,
    find_name,
    missing,
    optional_name,
    scalar_named,
    split_unit,
)
from gridpipe.readers._tables.numbers import is_value
from gridpipe.readers.pulse_files import column_in
from gridpipe.readers.settings import ReaderSettings

#: Names of a camera's own counter, which may start anywhere.
_COUNTER = r"(\w+_)?frame_?(id|idx|index|no|nr|num|number|count|counter)"
_FRAME_RATE = "(pos|position)_sample_rate(_hz)?|frame_rate(_hz)?|fps"
_SCALE = "pixels_per_m(et(er|re))?|ppm"
_DATED = "Times are dates; the first frame is taken as 0 s. Use clock_offset_s if the spikes' clock differs."


def _matrix_name(source: Container, settings: ReaderSettings) -> str | None:
    name = None if source.is_table else find_name(source, "x", settings, ("xy|pos|positions?",))
    if not name:
        return None
    shape = source.numbers(name).shape
    return name if len(shape) == 2 and (2 in shape or 3 in shape) else None


def holds_positions(source: Container, settings: ReaderSettings) -> bool:
    return bool(
        layouts.path_layout(source) or _matrix_name(source, settings) or find_name(source, "x", settings)
    )


def path_variables(source: Container, settings: ReaderSettings) -> set[str]:
    """The variables that belong to the positions, in a file that may hold spikes too."""
    if source.is_table:
        return set()
    roles = ("time", "x", "y", "x2", "y2", "direction")
    xs = "|".join((*NAMES["x"], "xy|positions"))
    path = [
        name for name in source.names if name == settings.x_column or re.fullmatch(xs, split_unit(name)[0])
    ]
    lengths = {source.length(name) for name in path}
    chosen = {getattr(settings, f"{role}_column") for role in roles}
    return {
        name
        for name in source.names
        if name in chosen
        or (
            path and (source.length(name) in lengths or re.fullmatch(f"{_FRAME_RATE}|{_SCALE}", key_of(name)))
        )
    }


def _beside(source: Container, x: str, pattern: str) -> str | None:
    """A field of the struct that holds x, or of one around it, as in CellExplorer's behavior files."""
    struct = x
    while not source.is_table and "." in struct:
        struct = struct.rpartition(".")[0]
        for name in source.names:
            parent, _, field = name.rpartition(".")
            if parent == struct and re.fullmatch(pattern, split_unit(field)[0]):
                return name
    return None


def _guess_columns(source: Container, settings: ReaderSettings, notes: list[str]) -> ReaderSettings:
    """Without a header, the one column that only rises is time, and the next two or four are coordinates."""
    source.load(source.names, [])
    steps = {name: np.diff(source.numbers(name)) for name in source.names}
    rising = [name for name, step in steps.items() if np.mean(step > 0) > 0.99]
    others = [name for name in source.names if name not in rising]
    if len(rising) > 1 or len(others) not in (2, 4):
        raise InputError(
            f"{source.path} has no header, and its {len(steps)} columns cannot be told apart. "
            "Set time_column, x_column and y_column to their numbers."
        )
    guess = dict(zip(("x_column", "y_column", "x2_column", "y2_column"), others, strict=False))
    columns = guess | {"time_column": rising[0] if rising else None}
    for key, guessed in columns.items():
        wanted = getattr(settings, key)
        if wanted in (None, guessed) or (key == "time_column" and settings.frame_times):
            continue
        if wanted.isdigit():
            raise InputError(f"{source.path} has no header, so {key} needs x_column too. Set its number.")
        notes.append(meaningless(key, "the file has no header"))
    return settings.model_copy(update=columns)


def _height_names(source: Container, names: dict[str, str], settings: ReaderSettings) -> dict[str, str]:
    """The z beside each x and y. Columns that the settings name are the floor, unless an axis is set."""
    if (
        "y" not in names
        or settings.vertical_axis == "z"
        or (settings.y_column and settings.vertical_axis == "auto")
    ):
        return {}
    found = {}
    for x, z in (("x", "z"), ("x2", "z2")):
        key = key_of(names.get(x, ""))
        twins = {f"{key[:at]}z{key[at + 1 :]}" for at, letter in enumerate(key) if letter == "x"}
        name = next((name for name in source.names if key_of(name) in twins), None)
        if name and name not in names.values() and _holds_numbers(source, name):
            found[z] = name
    return found if "z" in found else {}


def _holds_numbers(source: Container, name: str) -> bool:
    if source.is_table:
        return all(map(is_value, source.first_cells(name)))
    value = source.raw(name)
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1


def _frame_name(source: Container, time: str | None) -> str | None:
    """The column of frame numbers, in a file that has no other times."""
    if time:
        return time if re.fullmatch(f"{FRAME}|{_COUNTER}", key_of(time)) else None
    counters = (name for name in source.names if re.fullmatch(_COUNTER, key_of(name)))
    return next((name for name in counters if _holds_numbers(source, name)), None)


def _position_columns(
    source: Container, settings: ReaderSettings
) -> tuple[dict[str, str], dict[str, Floats]]:
    """The name and the values for each role that the file fills. All values have one length."""
    matrix = _matrix_name(source, settings)
    roles = ("time", "direction") if matrix else ("time", "direction", "x", "y", "x2", "y2")
    names = {}
    for role in roles:
        name = optional_name(source, role, settings)
        if name:
            names[role] = name
    if not matrix and "x" not in names:
        raise missing(source, "x", settings)
    dated = [name for name in candidates(source, settings) if name in source.dated]
    time = dated[0] if len(dated) == 1 else _beside(source, matrix or names["x"], TIME)
    if time:
        names.setdefault("time", time)
    if not matrix:
        names |= _height_names(source, names, settings)
    frame = _frame_name(source, names.get("time"))
    if frame:
        names["frame"] = frame
    source.load(list(dict.fromkeys(names.values())), [])
    values = {role: source.numbers(name) for role, name in names.items()}
    if matrix:
        xy = source.numbers(matrix)
        by_column = xy.shape[1] == 2 or (xy.shape[1] == 3 and len(xy) != 2)
        for role, each in zip("xyz", xy.T if by_column else xy, strict=False):
            values[role] = each
            names[role] = matrix
    values = {role: each for role, each in values.items() if each.size or role == "x"}
    n = values["x"].size
    require_size(source.path, positions=n)
    for role, each in values.items():
        if each.shape != (n,):
            raise InputError(
                f"{source.path}: {names[role]} has shape {each.shape} and {names['x']} has "
                f"{n} values. They must match."
            )
    return names, values


def positions_in(source: Container, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    notes: list[str] = []
    layout = layouts.path_layout(source)
    if layout:
        unset = {key: name for key, name in layout.variables.items() if not is_set(settings, key)}
        settings = settings.model_copy(update=unset)
    elif not source.has_header and not settings.x_column:
        settings = _guess_columns(source, settings, notes)
    names, values = _position_columns(source, settings)
    used = [role for role in values if role != "frame" or "time" not in values]
    notes.append("Columns used: " + ", ".join(f"{role} = {names[role]}" for role in used) + ".")
    warnings: list[str] = []
    xy = _leds(values, settings, notes, warnings)
    pixels_per_m = scalar_named(source, _SCALE)
    unit = _length_unit(source, [names[role] for role in ("x", "y") if role in values], pixels_per_m)
    direction = values.get("direction")
    positions = Positions(
        layout.format if layout else source.format,
        np.zeros(0),
        xy,
        "m" if layout else unit,
        pixels_per_m,
        None if direction is None else _in_degrees(direction, names["direction"]),
        has_y="y" in values,
        notes=notes,
        warnings=warnings,
    )
    _set_times(positions, source, names, values.get("frame"), settings, stamped)
    if positions.format == "Vollan 2025":
        _mark_removed(positions, source)
    if source.format == "text table" and unit == "unknown":
        stamps = [
            *(source.first_cells(names["time"]) if "time" in names else ()),
            *(stamped.stamps if stamped else ()),
        ]
        bonsai.orient(positions, names["x"], stamps, bool(source.dated), settings)
    time = names.get("time") if "time" in values and names["time"] != names.get("frame") else None
    times_s = position_times_s(source, settings, time, 0, []) if time and not stamped else None
    is_seen = np.isfinite(values["x"])
    account_for_positions(positions, source, settings, time or names.get("frame"), times_s, is_seen)
    return positions


def _mark_removed(positions: Positions, source: Container) -> None:
    """Count the samples that Vollan et al. removed as lost, so that the units' support can leave them out."""
    step_s, before = layouts.removed_stretches(positions.time_s)
    if not before.size:
        return
    frames = np.append(0, np.cumsum(np.round(np.diff(positions.time_s) / step_s)))
    mark_skipped(positions, source.path, frames)


def _leds(
    values: dict[str, Floats], settings: ReaderSettings, notes: list[str], warnings: list[str]
) -> Floats:
    """The (LEDs, n, 2) positions on the floor."""
    zeros = np.zeros(values["x"].size)
    ends = ["", "2"] if "x2" in values and "y2" in values else [""]
    for name in ("x2_column", "y2_column"):
        if len(ends) == 1 and is_set(settings, name):
            notes.append(meaningless(name, "a second LED needs values for both x2_column and y2_column"))
    if "z" not in values:
        if settings.vertical_axis in ("x", "y"):
            warnings.append(overruled("vertical_axis", settings.vertical_axis, "no z goes with x and y"))
        return np.array([np.column_stack([values[f"x{end}"], values.get(f"y{end}", zeros)]) for end in ends])
    leds = np.array([np.column_stack([values.get(axis + end, zeros) for axis in "xyz"]) for end in ends])
    xy = on_floor(leds, settings.vertical_axis, "z", notes, warnings)
    if len(ends) == 2 and "z2" not in values and not np.array_equal(xy, leds[:, :, :2], equal_nan=True):
        notes.append("The second LED has no z, and was left out.")
        return xy[:1]
    return xy


def _set_times(
    positions: Positions,
    source: Container,
    names: dict[str, str],
    frames: Floats | None,
    settings: ReaderSettings,
    stamped: FrameTimes | None,
) -> None:
    time = names.get("time")
    rate_hz = settings.position_sample_rate_hz or scalar_named(source, _FRAME_RATE)
    # A column of pulses is matched to the positions row by row, so no rows are added then.
    fills = column_in(settings.position_pulses or "") is None
    if frames is not None and time is None:
        if frames[0] > 1 and not stamped:
            positions.warnings.append(
                f"{names['frame']} starts at {frames[0]:.0f}, which is taken as 0 s. If frame 0 is at 0 s, "
                f"set time_column to {names['frame']} and position_time_unit to samples."
            )
        time_frames(positions, source.path, frames - frames[0], rate_hz, stamped, fills=fills)
    elif frames is not None and are_frame_numbers(frames) and (stamped or _counts_frames(settings, rate_hz)):
        time_frames(positions, source.path, frames, rate_hz, stamped, fills=fills)
    elif stamped:
        positions.time_s = stamped.time_s
    else:
        positions.time_s = position_times_s(source, settings, time, positions.xy.shape[1], positions.notes)
        counter = _frame_name(source, None) or next(
            (each for each in source.names if key_of(each) == "frame"), None
        )
        if fills and time and counter and counter != time:
            # The times do not depend on this column, so a fault in it stops nothing.
            with suppress(InputError):
                source.load([counter], [])
                mark_skipped(positions, source.path, source.numbers(counter))


def _counts_frames(settings: ReaderSettings, rate_hz: float | None) -> bool:
    return bool(rate_hz) and settings.position_time_unit in ("auto", "samples")


def _in_degrees(direction: Floats, name: str) -> Floats:
    """Angles without a stated unit are radians if none exceeds one turn."""
    stated = split_unit(name)[1]
    if stated == "rad" or (stated is None and not np.any(np.abs(direction) > 2 * np.pi + 0.01)):
        return np.degrees(direction)
    return direction


def _length_unit(source: Container, names: list[str], pixels_per_m: float | None) -> str:
    stated = [split_unit(name)[1] for name in names]
    units = {unit for unit in stated if unit}
    if len(units) > 1:
        raise InputError(f"{source.path}: {' and '.join(names)} are in different units. Convert one of them.")
    if units:
        return units.pop()
    if pixels_per_m:
        return "px"
    field = _beside(source, names[0], "units?")
    if field and isinstance(source.raw(field), str):
        unit = split_unit(f"x {source.raw(field)}")[1]
        if unit in ("cm", "mm", "m", "px"):
            source.used.add(field)
            return unit
    # Two of the Kavli archive's layouts are always in cm. The one with posx is not.
    in_cm = source.format == "MATLAB" and (
        {"pos_x", "pos_timeStamps"} <= set(source.names) or {"x1", "t", "ts"} <= set(source.names)
    )
    return "cm" if in_cm else "unknown"


def position_times_s(
    source: Container, settings: ReaderSettings, name: str | None, n: int, notes: list[str]
) -> Floats:
    """The times in the column `name`, or without one, `n` evenly spaced times. May add to `notes`."""
    rate_hz = scalar_named(source, _FRAME_RATE)
    if name is None or source.numbers(name).size == 0:
        rate_hz = settings.position_sample_rate_hz or rate_hz
        if not rate_hz or not rate_hz > 0:
            raise InputError(
                f"{source.path} has no times. Set time_column, position_sample_rate_hz or frame_times."
            )
        if settings.position_time_unit not in ("auto", "samples"):
            notes.append(meaningless("position_time_unit", "the file has no times"))
        return np.arange(n) / rate_hz
    ticks = source.numbers(name)
    stamps = source.first_cells(name)
    if stamps and ":" in stamps[0] and name not in source.dated:
        # A clock starts again at midnight, and one without hours does so every hour.
        turn_s = 3600 if stamps[0].count(":") == 1 else 86400
        ticks = ticks + turn_s * np.cumsum(np.abs(np.diff(ticks, prepend=ticks[0]) + turn_s) < 60)
    if "timeofday" in key_of(name) and name not in source.dated:
        notes.append(_DATED.replace("dates", "times of day"))
        return (ticks - np.nanmin(ticks)) / ticks_per_second(
            source.path, "position", settings, split_unit(name)[1]
        )
    if name in source.dated:
        notes.append(_DATED)
        if settings.position_time_unit != "auto":
            notes.append(meaningless("position_time_unit", "the times are dates"))
        return ticks - np.nanmin(ticks)
    is_frame = re.fullmatch(f"{FRAME}|{_COUNTER}", key_of(name))
    unit = "samples" if is_frame else split_unit(name)[1]
    if unit == "samples" and settings.position_time_unit == "auto":
        notes.append(COUNTED)
    return ticks / ticks_per_second(source.path, "position", settings, unit, rate_hz)


def read_frame_times(source: Container, settings: ReaderSettings) -> FrameTimes:
    """Read a file that holds one time for each video frame."""
    only = source.names[0] if len(source.names) == 1 else next(iter(source.dated), None)
    name = only or find_name(source, "time", settings)
    if name is None:
        raise missing(source, "time", settings)
    source.load([name], [])
    time_s = position_times_s(source, settings, name, 0, [])
    notes = (_DATED,) if name in source.dated else ()
    return FrameTimes(settings.frame_times or source.path.name, time_s, source.first_cells(name), notes)
