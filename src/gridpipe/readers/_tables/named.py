"""Find the column or variable that plays a role, and its unit in its name."""

import re

from gridpipe._settings.words import key_of, suggestion
from gridpipe.errors import InputError
from gridpipe.readers._tables.containers import Container
from gridpipe.readers.settings import ReaderSettings

_UNITS = {
    "s": "s|sec|secs|(total)?seconds?",
    "ms": "ms|msec|(total)?milliseconds?",
    "us": "us|\u03bcs|usec|microseconds?",
    "samples": "samples?|frames?|ticks",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "m": "m|met(er|re)s?",
    "px": "px|pix|pixels?",
    "deg": "deg|degrees?",
    "rad": "rad|radians?",
}
TIME = "t|times?|time_?stamps?"
_PLACE = "pos|position|coord|centroid|head|led"
FRAME = "frames?|frame_(idx|index|number)"
_SECONDS = "(milli|micro)?seconds|secs?"
#: As trackers and Bonsai name their clocks.
_CLOCK = rf"((item\d|value)_)*(({TIME})(_timeofday)?|timeofday|{_SECONDS})|(elapsed|video|camera)_?({TIME})"
#: For each role, patterns for its name without the unit. An earlier pattern wins over a later one.
NAMES = {
    "time": (rf"post|(pos|position|frame)_?({TIME})", TIME, _CLOCK, f"{FRAME}|samples?"),
    "x": (rf"(({_PLACE})_?)?x|x_?({_PLACE})|pos|position", r"x_?1|(led_?1|red)_x", r"\w+_x"),
    "y": (rf"(({_PLACE})_?)?y|y_?({_PLACE})", r"y_?1|(led_?1|red)_y", r"\w+_y"),
    "x2": (r"(pos_?)?x_?2|(led_?2|green)_x",),
    "y2": (r"(pos_?)?y_?2|(led_?2|green)_y",),
    "direction": ("dir|direction|hd|head_?(dir|direction)|heading", "azimuth"),
    "spike_time": (rf"cell_?ts|(spikes?|spk)_?({TIME}|ts)|spikes?", "ts"),
    "unit": (r"(unit|cell|neuron)s?(_?(id|ids|name))?", r"(spike_)?clusters?(_?ids?)?"),
    "tetrode": (r"tetrodes?(_?id)?|tt|electrode_group|channel_group",),
}


def split_unit(name: str) -> tuple[str, str | None]:
    key = key_of(name)
    stem, _, last = key.rpartition("_")
    unit = next((unit for unit, spellings in _UNITS.items() if re.fullmatch(spellings, last)), None)
    if not stem:
        return key, unit if unit in ("samples", "s", "ms", "us") else None
    return (stem.removesuffix("_in"), unit) if unit else (key, None)


#: Names under which a table of spikes may give their times, if no name says that they are spikes.
PLAIN_TIMES = (TIME, _SECONDS, "samples?")


def candidates(source: Container, settings: ReaderSettings) -> list[str]:
    """All names but those that the settings ignore, and the X into which R's read.csv turns row names."""
    ignored = {key_of(name) for name in settings.ignore_columns}
    names = [name for name in source.names if key_of(name) not in ignored]
    top = source.first_cells("X") if source.names[:1] == ["X"] or source.names[:2] == ["(1)", "X"] else ()
    if len(top) > 2 and top == tuple(str(row + 1) for row in range(len(top))):
        return [name for name in names if name != "X"]
    return names


def find_name(
    source: Container, role: str, settings: ReaderSettings, patterns: tuple[str, ...] = ()
) -> str | None:
    """The column or variable that plays `role`: the one that the settings name, or else a known name."""
    wanted = getattr(settings, f"{role}_column", None)
    if wanted:
        exact = [name for name in source.names if name == wanted]
        found = exact or [name for name in source.names if key_of(name) == key_of(wanted)]
        if not found and source.takes_numbers and wanted.isdigit() and int(wanted) > 0:
            found = source.names[int(wanted) - 1 : int(wanted)]
        return found[0] if len(found) == 1 else None
    names = candidates(source, settings)
    for pattern in patterns or NAMES[role]:
        found = [name for name in names if re.fullmatch(pattern, split_unit(name)[0])]
        stated = [name for name in found if split_unit(name)[1] in ("s", "cm")]
        if len(found) > 1 and len(stated) != 1:
            remedy = "Rename one" if role == "tetrode" else f"Set {role}_column"
            raise InputError(
                f"{source.path}: {' and '.join(found[:4])} could each be the "
                f"{role.replace('_', ' ')}. {remedy}."
            )
        if found:
            return (stated or found)[0]
    return None


def missing(source: Container, role: str, settings: ReaderSettings) -> InputError:
    wanted = getattr(settings, f"{role}_column")
    if wanted:
        return InputError(
            f"{source.path} has no {wanted}, which {role}_column names. {suggestion(wanted, source.names)}"
        )
    held = ", ".join(source.names[:12]) if source.has_header and source.names else "no named columns"
    return InputError(
        f"{source.path}: found no {role.replace('_', ' ')} among what it holds ({held}). "
        f"Set {role}_column to its name"
        f"{'' if source.has_header else ' or number'}."
    )


def optional_name(source: Container, role: str, settings: ReaderSettings) -> str | None:
    name = find_name(source, role, settings)
    if name is None and getattr(settings, f"{role}_column", None):
        raise missing(source, role, settings)
    return name


def scalar_named(source: Container, pattern: str) -> float | None:
    names = [name for name in source.names if not source.is_table and re.fullmatch(pattern, key_of(name))]
    if not names:
        return None
    values = source.numbers(names[0])
    return float(values[0]) if values.size == 1 else None
