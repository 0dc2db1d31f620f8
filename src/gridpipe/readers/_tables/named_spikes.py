"""Read spikes from named columns or variables."""

import re

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.given_names import is_missing
from gridpipe.errors import InputError
from gridpipe.readers._applicability import meaningless
from gridpipe.readers._parts import Spikes, require_size, split_by_unit, ticks_per_second
from gridpipe.readers._tables import layouts
from gridpipe.readers._tables.containers import Container
from gridpipe.readers._tables.named import (
    NAMES,
    TIME,
    find_name,
    optional_name,
    scalar_named,
    split_unit,
)
from gridpipe.readers._tables.named_positions import holds_positions
from gridpipe.readers._tables.sites import SiteColumns, add_sites, site_columns
from gridpipe.readers.settings import ReaderSettings


def spikes_in(source: Container, settings: ReaderSettings, file_unit: str) -> Spikes | None:
    """Return None if the file holds no spikes. `file_unit` names the unit of a file that holds just one."""
    rate_hz = scalar_named(source, "(spk|spikes?)_sample_rate(_hz)?")
    each_named = _each_named(source, settings, rate_hz)
    if each_named:
        if settings.unit_column:
            each_named.notes.append(meaningless("unit_column", "the variables' names give the units"))
        return each_named

    known = None if settings.spike_time_column else layouts.known_times(source)
    name = known or find_name(source, "spike_time", settings)
    unit = optional_name(source, "unit", settings)
    if name is None and not settings.spike_time_column:
        name = _plain_time_name(source, settings, unit)
    if name is None:
        return None
    stated = split_unit(name)[1]
    time_unit = stated if stated in ("s", "ms", "us", "samples") else None
    if name in ("spikes.times", "spikes.ts") and "spikes.UID" in source.names:
        time_unit = "s" if name == "spikes.times" else "samples"
        rate_hz = scalar_named(source, "spikes_sr")
    elif name.startswith("Dsession.") and name.endswith(".spikeTimes"):
        time_unit = "s"
    per_second = ticks_per_second(source.path, "spike", settings, time_unit, rate_hz)
    if layouts.has_trains(source, name):
        spikes = layouts.spikes_by_unit(
            source, name, unit if settings.unit_column else None, per_second, settings
        )
    else:
        spikes = _spikes_in_columns(source, settings, name, unit, per_second, file_unit)
    if (
        settings.spike_sample_rate_hz
        and settings.spike_time_unit == "auto"
        and time_unit not in (None, "samples")
    ):
        reason = f"{name} is in {time_unit}, unless spike_time_unit says samples"
        spikes.notes.append(meaningless("spike_sample_rate_hz", reason))
    return spikes


def _each_named(source: Container, settings: ReaderSettings, rate_hz: float | None) -> Spikes | None:
    """The spikes of a file with one variable for each unit, or for each module."""
    modules = layouts.gardner_modules(source)
    if settings.spike_time_column:
        modules = [name for name in modules if name == settings.spike_time_column]
    if modules:
        return layouts.gardner_spikes(source, modules, ticks_per_second(source.path, "spike", settings, None))
    matches = [
        re.fullmatch(r".+_([^_]+)_timeStamps|((?:cell|unit|t)\d\w*)_timeStamps", name)
        for name in source.names
    ]
    variables = {match[1] or match[2]: match[0] for match in matches if match}
    if not variables or settings.spike_time_column:
        return None
    per_second = ticks_per_second(source.path, "spike", settings, None, rate_hz)
    source.load(list(variables.values()), [])
    return Spikes(
        source.format, {unit: _vector(source, name) / per_second for unit, name in variables.items()}
    )


def _spikes_in_columns(
    source: Container,
    settings: ReaderSettings,
    name: str,
    unit: str | None,
    per_second: float,
    file_unit: str,
) -> Spikes:
    sites = site_columns(source)
    # Sorters number the units of each shank anew, as they do those of each tetrode.
    tetrode = find_name(source, "tetrode", settings) or sites.shank
    numbers = [each for each in (name, sites.depth) if each]
    source.load(numbers, [each for each in dict.fromkeys((unit, tetrode, sites.shank)) if each])
    if name in source.dated:
        raise InputError(
            f"{source.path}: {name} holds dates. Give spike times in seconds from the first frame."
        )
    if unit is None:
        _require_one_unit(source, settings, [name, tetrode, sites.shank, sites.depth])
        spikes = Spikes(source.format, {file_unit: _vector(source, name) / per_second})
        if source.is_table:
            add_sites(spikes, source, sites, np.zeros(spikes.times_s[file_unit].size, int), {0: file_unit})
        return spikes
    return _by_unit(source, _vector(source, name), per_second, unit, tetrode, sites)


def _plain_time_name(source: Container, settings: ReaderSettings, unit: str | None) -> str | None:
    """Spike times under a name such as `time`, unless that could be the positions', or in a lone column."""
    name = None
    if unit or source.is_table or not holds_positions(source, settings):
        name = find_name(source, "spike_time", settings, (TIME, "samples?"))
    if name is None and len(source.names) == 1 and source.is_table:
        return source.names[0]
    return name


def _vector(source: Container, name: str) -> Floats:
    values = source.numbers(name)
    if values.size and values.ndim != 1:
        raise InputError(
            f"{source.path}: {name} has shape {values.shape}, not a list of times. Set spike_time_column."
        )
    return values.ravel()


def _require_one_unit(source: Container, settings: ReaderSettings, used: list[str | None]) -> None:
    """An unrecognised column may name the units. Ignoring it would merge them all into one."""
    known = "|".join((*NAMES["x"], *NAMES["y"], *NAMES["direction"], "speed|amplitude|index|[0-9]*"))
    others = [
        name
        for name in source.names
        if name not in used and not (source.has_header and re.fullmatch(known, split_unit(name)[0]))
    ]
    if source.is_table and others and not settings.spike_time_column:
        raise InputError(
            f"{source.path} has no column that is known to name the unit; it has {', '.join(others[:8])}. "
            "Set unit_column, or spike_time_column if the file holds one unit."
        )


def _by_unit(
    source: Container, ticks: Floats, per_second: float, unit: str, tetrode: str | None, sites: SiteColumns
) -> Spikes:
    codes, names = source.texts(unit)
    if codes.size != ticks.size:
        raise InputError(
            f"{source.path}: {unit} has {codes.size} values for {ticks.size} spikes. They must match."
        )
    require_size(source.path, units=len(names))
    group_codes, groups = source.texts(tetrode) if tetrode else (None, [""])
    groups = ["" if is_missing(group) else group for group in groups]
    if group_codes is not None and group_codes.size == codes.size:
        dtype = np.int64 if len(names) * len(groups) > 2**30 else np.int32
        codes = codes.astype(dtype) * len(groups) + group_codes
    else:
        groups = [""]
    trains: dict[tuple[str, str], list[Floats]] = {}
    keys = {}
    for code, times_s in split_by_unit(source.path, codes, ticks, per_second).items():
        keys[code] = (names[code // len(groups)], groups[code % len(groups)])
        trains.setdefault(keys[code], []).append(times_s)
    if any(not name and np.isfinite(parts[0]).any() for (name, _), parts in trains.items()):
        raise InputError(f"{source.path}: some spikes have an empty {unit}. Fill it in on every row.")
    stated = [key for key in trains if key[1]]
    reused = len({name for name, _ in stated}) < len(stated)
    spikes = Spikes(source.format, {})
    if reused:
        spikes.notes.append("Unit names repeat across tetrodes, so each is prefixed with its tetrode.")
    for (name, group), parts in trains.items():
        if name:
            full = f"{group}_{name}" if reused else name
            parts = [*parts, spikes.times_s[full]] if full in spikes.times_s else parts
            spikes.times_s[full] = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if group:
                spikes.tetrodes[full] = group
    units = {code: f"{group}_{name}" if reused else name for code, (name, group) in keys.items() if name}
    add_sites(spikes, source, sites, codes, units)
    return spikes
