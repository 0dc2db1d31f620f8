"""The spatial series of an NWB file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import suggestion
from gridpipe.errors import InputError
from gridpipe.readers._applicability import meaningless
from gridpipe.readers._formats.nwb_beside import account, apply_confidence
from gridpipe.readers._formats.nwb_file import invalid_times, of_type, opened
from gridpipe.readers._parts import Positions, require_size, ticks_per_second
from gridpipe.readers._tables.floor import flat_axis, on_floor
from gridpipe.readers.files import OR_REST
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.support import in_intervals

_UNITS = {
    "m": "m|met(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "px": "px|pix|pixels?",
}
_COLOURS = {"red", "green", "blue"}
_SIDES = {"front", "back", "rear", "left", "right", "big", "small", "head", "tail", "a", "b"}
_ROLES = ("x_column", "y_column", "x2_column", "y2_column")
_MAX_COLUMNS = 64
#: Columns are paired wrongly if another pairing brings the LEDs this much closer.
_CLOSER = 0.25


def read_positions(files: Sequence[Path], settings: ReaderSettings) -> Positions:
    path = files[0]
    if settings.frame_times:
        # The clock's settings then describe that file, and invalid_times go by this one's own seconds.
        settings = settings.model_copy(update={"position_time_unit": "auto", "position_sample_rate_hz": None})
    with opened(path) as nwb:
        angles, others = _spatial_series(nwb)
        chosen = _choose(path, others, settings)
        columns = [_values(path, each) for each in chosen]
        time_s = _times_s(path, chosen[0], settings)
        for each in chosen[1:]:
            if not _has_times(path, each, time_s, settings) or each.unit != chosen[0].unit:
                raise InputError(
                    f"{path}: the two series differ in times or unit. Set series to one of them."
                )
        stated = chosen[0].unit.strip().lower()
        unit = next(
            (unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, stated)), "unknown"
        )
        positions = Positions("NWB", time_s, np.zeros((1, 0, 2)), unit)
        positions.notes.append(f"Series used: {', '.join(each.name for each in chosen)}, in {stated}.")
        scores = apply_confidence(positions, path, nwb, chosen, columns, settings)
        leds = _leds(positions, path, chosen, columns, settings)
        leds = _on_floor(positions, leds, settings.vertical_axis)
        positions.has_y = leds.shape[2] > 1
        positions.xy = np.pad(leds, ((0, 0), (0, 0), (0, 2 - leds.shape[2])))
        direction = _add_direction(positions, path, angles, settings)
        account(positions, path, nwb, [*chosen, *scores, *direction], settings)
        invalid = invalid_times(path, nwb)
    if (lost := in_intervals(time_s, invalid)).any():
        positions.xy[:, lost] = np.nan
        positions.notes.append(f"{lost.sum()} samples lie in the file's invalid_times and count as lost.")
    in_pixels = (
        settings.pixels_per_m or {"auto": unit}.get(settings.position_unit, settings.position_unit) == "px"
    )
    if in_pixels and positions.has_y and settings.flip_y == "auto":
        positions.warnings.append(
            f"{path.name} holds pixels and does not say which way y points. A camera's y points down, "
            "which mirrors every orientation. Set flip_y to true for raw camera pixels, or else to false."
        )
    return positions


def _spatial_series(nwb: Any) -> tuple[list[Any], list[Any]]:
    """The series of angles, and those that may hold the animal's position."""
    angles, others = [], []
    for each in of_type(nwb, "SpatialSeries"):
        parent = type(each.parent).__name__
        if re.match("rad|deg", each.unit.lower()):
            angles += [each] * (parent != "EyeTracking")
        elif parent not in ("EyeTracking", "CompassDirection"):
            others.append(each)
    return angles, others


def _values(path: Path, series: Any) -> Floats:
    require_size(path, positions=len(series.data))
    if not len(series.data) or np.prod(series.data.shape[1:]) > _MAX_COLUMNS:
        raise InputError(
            f"{path}: {series.name} has the shape {series.data.shape}. "
            f"Export it with one row a sample and at most {_MAX_COLUMNS} columns."
        )
    values = np.asarray(series.data[:], dtype=float) * series.conversion + series.offset
    return values.reshape(len(values), -1)


def _times_s(path: Path, series: Any, settings: ReaderSettings) -> Floats:
    require_size(path, positions=len(series.data))
    rate_hz = settings.position_sample_rate_hz
    in_samples = settings.position_time_unit == "samples"
    if series.timestamps is None:
        per_second = 1.0 if in_samples else ticks_per_second(path, "position", settings, "s")
        rate_hz = rate_hz or series.rate * per_second
        if not 0 < rate_hz < np.inf:
            raise InputError(f"{path}: {series.name} has no valid rate. Set position_sample_rate_hz.")
        return series.starting_time / per_second + np.arange(len(series.data)) / rate_hz
    if len(series.timestamps) != len(series.data):
        raise InputError(
            f"{path}: {series.name} has {len(series.data)} samples and {len(series.timestamps)} "
            "times. Export it again."
        )
    return np.asarray(series.timestamps[:], dtype=float) / ticks_per_second(path, "position", settings, "s")


def _has_times(path: Path, series: Any, time_s: Floats, settings: ReaderSettings) -> bool:
    try:
        return np.array_equal(_times_s(path, series, settings), time_s, equal_nan=True)
    except InputError:
        return False


def _named(path: Path, found: list[Any], name: str) -> Any:
    full = {f"{each.parent.name}/{each.name}": each for each in found}
    matches = [each for key, each in full.items() if name in (key, each.name)]
    if len(matches) != 1:
        raise InputError(f"{path} has no single series {name}. {suggestion(name, full)}")
    return matches[0]


def _words(series: Any) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", series.name).lower()
    spaced = re.sub(rf"\b({'|'.join(_COLOURS | _SIDES)})(?=led)", r"\1 ", spaced.replace("_", " "))
    return set(re.findall(r"[a-z]+|\d+", spaced))


def _are_leds(found: list[Any]) -> bool:
    """Whether there are two lights, whose names differ in nothing but which of them they are."""
    if len(found) != 2:
        return False
    first, second = map(_words, found)
    lights = all(words & {"led", *_COLOURS} for words in (first, second))
    return lights and first != second and all(word.isdigit() for word in (first ^ second) - _COLOURS - _SIDES)


def _as_axes(found: list[Any]) -> list[Any]:
    """One-column series whose names differ only in x, y and z, in that order. Otherwise none."""
    if len(found) < 2 or any(np.prod(each.data.shape[1:]) != 1 for each in found):
        return []
    words = [_words(each) for each in found]
    by_axis = {" ".join(own - set.intersection(*words)): each for own, each in zip(words, found, strict=True)}
    axes = list("xyz"[: len(found)])
    return [by_axis[axis] for axis in axes] if sorted(by_axis) == axes and len(found) <= 3 else []


def _wanted_columns(settings: ReaderSettings) -> list[str]:
    return [name for role in _ROLES if (name := getattr(settings, role))]


def _choose(path: Path, found: list[Any], settings: ReaderSettings) -> list[Any]:
    if not found:
        raise InputError(f"{path} holds no positions. Name another file in the positions column. {OR_REST}")
    wanted = _wanted_columns(settings)
    if not settings.series and not all(name.isdecimal() for name in wanted):
        return [_named(path, found, name) for name in wanted]
    if settings.series:
        chosen = [_named(path, found, name) for name in settings.series]
        return _as_axes(chosen) or chosen
    if len(found) == 1 or _are_leds(found):
        return sorted(found, key=lambda each: each.name)
    if axes := _as_axes(found):
        return axes
    names = ", ".join(sorted(f"{each.parent.name}/{each.name}" for each in found))
    raise InputError(
        f"{path} has several position series ({names}). Set series to one, or to two LEDs. "
        "If each holds one coordinate, name them in x_column and y_column."
    )


def _numbered(path: Path, values: Floats, role: str, number: str) -> Floats:
    if not number.isdecimal() or not 1 <= int(number) <= values.shape[1]:
        raise InputError(
            f"{path} has no column {number}, which {role} names. "
            f"Set it to a number from 1 to {values.shape[1]}."
        )
    return values[:, int(number) - 1]


def _leds(
    positions: Positions, path: Path, chosen: list[Any], columns: list[Floats], settings: ReaderSettings
) -> Floats:
    """The coordinates, of shape (LEDs, samples, axes)."""
    if _wanted_columns(settings):
        return _from_settings(path, chosen, columns, settings)
    if _as_axes(chosen):
        return np.hstack(columns)[None]
    width = min(each.shape[1] for each in columns)
    if len(columns) == 1 and width == 4:
        return _paired(path, columns[0])
    if width > 3:
        positions.warnings.append(
            f"{chosen[0].name} has {width} columns, and the first two were taken for x and y. "
            "Set x_column and y_column to their numbers."
        )
        width = 2
    if width == 1 and len(chosen) == 2 and not _are_leds(chosen):
        positions.warnings.append(
            f"{chosen[0].name} and {chosen[1].name} have one column each, and were averaged as two LEDs. "
            "If they are x and y, name them in x_column and y_column, and remove series."
        )
    return np.array([each[:, :width] for each in columns])


def _from_settings(path: Path, chosen: list[Any], columns: list[Floats], settings: ReaderSettings) -> Floats:
    roles = tuple(role for role in _ROLES if getattr(settings, role))
    if roles not in (_ROLES[:1], _ROLES[:2], _ROLES[::2], _ROLES):
        raise InputError(
            f"{path}: {' and '.join(roles)} cannot be used alone. "
            "Set x_column and y_column, and for a second LED also x2_column and y2_column."
        )
    wanted = _wanted_columns(settings)
    if not settings.series and not all(name.isdecimal() for name in wanted):
        if any(each.shape[1] > 1 for each in columns):
            raise InputError(f"{path}: x_column and y_column must name series of one column. Set series.")
        picked = [each[:, 0] for each in columns]
    else:
        tables = [np.hstack(columns)] if _as_axes(chosen) or len(roles) == 4 else columns
        picked = [_numbered(path, each, *pair) for each in tables for pair in zip(roles, wanted, strict=True)]
    n_axes = 2 if "y_column" in roles else 1
    return np.reshape(picked, (-1, n_axes, len(columns[0]))).transpose(0, 2, 1)


def _paired(path: Path, values: Floats) -> Floats:
    """Four columns are x, y, x2, y2, unless they plainly move as x, x2, y, y2."""
    complete = values[np.isfinite(values).all(axis=1)]

    def apart(first: list[int], second: list[int]) -> float:
        return float(np.median(np.hypot(*(complete[:, first] - complete[:, second]).T)))

    if complete.size and apart([0, 2], [1, 3]) < _CLOSER * apart([0, 1], [2, 3]):
        raise InputError(
            f"{path} has four columns of positions, which seem to be x, x2, y, y2. "
            "Set x_column, y_column, x2_column and y2_column to their numbers, from 1."
        )
    return np.array(np.hsplit(values, 2))


def _on_floor(positions: Positions, leds: Floats, vertical: str) -> Floats:
    if leds.shape[2] < 3:
        if vertical in ("x", "y"):
            positions.notes.append(meaningless("vertical_axis", "fewer than three coordinates are read"))
        return leds
    if vertical == "auto" and flat_axis(leds[0]) is None and _is_tall(leds[0]):
        positions.warnings.append(
            "The path is flat along no axis, and z was taken as height. Set vertical_axis to confirm it."
        )
    return on_floor(leds, vertical, "z", positions.notes, positions.warnings)


def _is_tall(xyz: Floats) -> bool:
    """Whether z spreads too far for a height, as on a track that runs along it."""
    seen = xyz[np.isfinite(xyz).all(axis=1)]
    spreads = np.ptp(np.percentile(seen, [5, 95], axis=0), axis=0) if seen.size else np.zeros(3)
    return bool(spreads[2] > spreads.max() / 2)


def _add_direction(
    positions: Positions, path: Path, angles: list[Any], settings: ReaderSettings
) -> list[Any]:
    """Return the series that was read, if any."""
    wanted = settings.direction_column
    if wanted and wanted.isdecimal():
        raise InputError(f"{path}: direction_column must name a series in degrees or radians, not a number.")
    angles = [_named(path, angles, wanted)] if wanted else angles
    if len(angles) == 1 and _has_times(path, angles[0], positions.time_s, settings):
        deg_per_unit = 180 / np.pi if angles[0].unit.lower().startswith("rad") else 1
        positions.direction_deg = _values(path, angles[0])[:, 0] * deg_per_unit
        return angles
    if wanted:
        raise InputError(f"{path}: {wanted} has other times than the positions. Remove direction_column.")
    if angles:
        why = "set direction_column to one" if len(angles) > 1 else "its times are not the positions'"
        positions.notes.append(
            f"No direction was read from {', '.join(each.name for each in angles)}: {why}."
        )
    return []
