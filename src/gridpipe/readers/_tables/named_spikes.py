"""Read spikes from named columns or variables."""

import re

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._applicability import meaningless
from gridpipe.readers._parts import Spikes, require_size, split_by_unit, ticks_per_second
from gridpipe.readers._tables import grouping, layouts, toolkits
from gridpipe.readers._tables.accounting import SpikeRows, account_for_spikes
from gridpipe.readers._tables.containers import Container, summary_warning
from gridpipe.readers._tables.grouping import Labels
from gridpipe.readers._tables.labels import SUMMARY
from gridpipe.readers._tables.named import (
    PLAIN_TIMES,
    candidates,
    find_name,
    optional_name,
    scalar_named,
    split_unit,
)
from gridpipe.readers._tables.named_positions import holds_positions, path_variables
from gridpipe.readers._tables.sites import add_depths, site_columns
from gridpipe.readers.settings import ReaderSettings

_ROW_NUMBERS = (("0", "1", "2"), ("1", "2", "3"))


def spikes_in(source: Container, settings: ReaderSettings, file_unit: str) -> Spikes | None:
    """Return None if the file holds no spikes. `file_unit` names the unit of a file that holds just one."""
    rate_hz = scalar_named(source, "(spk|spikes?)_sample_rate(_hz)?")
    each_named = _each_named(source, settings, rate_hz)
    if each_named:
        if settings.unit_column:
            each_named.notes.append(meaningless("unit_column", "the variables' names give the units"))
        account_for_spikes(each_named, source, settings, path_variables(source, settings))
        return each_named

    toolkit = toolkits.toolkit_of(source, settings)
    if toolkit and source.pynapple_type and holds_positions(source, settings):
        return None
    known = None if settings.spike_time_column else layouts.known_times(source)
    name = toolkit.time if toolkit else known or find_name(source, "spike_time", settings)
    units = (
        [toolkit.unit]
        if toolkit and toolkit.unit and not settings.unit_column
        else _unit_columns(source, settings)
    )
    if name is None and not settings.spike_time_column:
        name = _plain_time_name(source, settings, units)
    if name is None:
        return None
    stated = split_unit(name)[1]
    time_unit = stated if stated in ("s", "ms", "us", "samples") else None
    if toolkit:
        time_unit = toolkit.time_unit
        rate_hz = scalar_named(source, "sampling_frequency")
    elif name in ("spikes.times", "spikes.ts") and "spikes.UID" in source.names:
        time_unit = "s" if name == "spikes.times" else "samples"
        rate_hz = scalar_named(source, "spikes_sr")
    elif name.startswith("Dsession.") and name.endswith(".spikeTimes"):
        time_unit = "s"
    per_second = ticks_per_second(source.path, "spike", settings, time_unit, rate_hz)
    if layouts.has_trains(source, name):
        if len(units) > 1:
            raise InputError(
                f"{source.path} has one list of times for each unit, so unit_column takes one name."
            )
        spikes = layouts.spikes_by_unit(
            source, name, units[0] if settings.unit_column else None, per_second, settings
        )
        rows = None
    else:
        spikes, rows = _spikes_in_columns(source, settings, name, units, per_second, file_unit)
    if toolkit:
        toolkits.complete(spikes, source, toolkit, per_second, bool(rows and rows.unit == toolkit.unit))
    account_for_spikes(spikes, source, settings, path_variables(source, settings), rows)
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


def _unit_columns(source: Container, settings: ReaderSettings) -> list[str]:
    """The columns that together name a unit. The last is the unit's own, and the others are prefixes."""
    wanted = settings.unit_column
    parts = [wanted] if not wanted or wanted in source.names else [part.strip() for part in wanted.split("+")]
    names = [
        optional_name(source, "unit", settings.model_copy(update={"unit_column": part})) for part in parts
    ]
    return [name for name in names if name]


def _spikes_in_columns(
    source: Container,
    settings: ReaderSettings,
    name: str,
    chosen: list[str],
    per_second: float,
    file_unit: str,
) -> tuple[Spikes, SpikeRows]:
    sites = site_columns(source, settings)
    tetrode = find_name(source, "tetrode", settings)
    probes = grouping.probe_columns(source, settings)
    places = [each for each in (tetrode, sites.shank, *probes) if each]
    channels = grouping.channel_columns(source, settings) if chosen else []
    source.load(
        [each for each in (name, sites.depth) if each], list(dict.fromkeys((*chosen, *places, *channels)))
    )
    ticks = _vector(source, name)
    if name in source.dated:
        raise InputError(
            f"{source.path}: {name} holds dates. Give spike times in seconds from the first frame."
        )
    for each in chosen:
        if source.length(each) not in (None, ticks.size):
            raise InputError(
                f"{source.path}: {each} has {source.length(each)} values for {ticks.size} spikes. They must "
                "match."
            )
    times_s = ticks if per_second == 1 else ticks / per_second
    spikes = Spikes(source.format, {})
    labels = {
        each: grouping.labels_in(source, each)
        for each in (*chosen[:-1], *places, *channels)
        if source.length(each) in (None, ticks.size)
    }
    if chosen:
        units, unit = _units_of_rows(spikes, source, chosen, labels, channels, times_s)
    else:
        units, unit = Labels(np.zeros(ticks.size, np.int8), [file_unit]), None
        spikes.times_s[file_unit] = times_s
        # With several values, these are judged like any other column that may name the units.
        several = {each for each, found in labels.items() if len(set(found.names) - {""}) > 1}
        source.used -= several
        labels = {each: found for each, found in labels.items() if each not in several}
    if tetrode in labels and sites.shank in labels and sites.shank not in chosen:
        _require_one_shank(source, chosen, labels[tetrode], labels[sites.shank], sites.shank)
    stated = {
        each: {unit: found[0] for unit, found in grouping.sites_by_unit(units, labels[each]).items()}
        for each in places
        if each in labels
    }
    probe = next((stated[each] for each in probes if len(set(stated.get(each, {}).values())) > 1), {})

    def on_probe(column: str | None) -> dict[str, str]:
        found = stated.get(column or "", {})
        return {unit: f"{probe[unit]}_{site}" if unit in probe else site for unit, site in found.items()}

    spikes.shanks = on_probe(sites.shank)
    # Without depths, a shank is all that is known of which cells are neighbours.
    spikes.tetrodes = on_probe(tetrode or (sites.shank if chosen and not sites.depth else None))
    kept = {code: each for code, each in enumerate(units.names) if each in spikes.times_s}
    add_depths(spikes, source, sites, units.codes, kept)
    return spikes, SpikeRows(name, times_s, unit, units.codes)


def _require_one_shank(
    source: Container, chosen: list[str], tetrodes: Labels, shanks: Labels, column: str
) -> None:
    """A tetrode lies on one shank, so the same unit of one tetrode on two is a slip or a third numbering."""
    if not chosen:
        return
    units = grouping.labels_in(source, chosen[-1], are_units=True)
    if all(len(each) == 1 for each in grouping.sites_by_unit(units, tetrodes).values()):
        for unit, found in grouping.sites_by_unit(units, shanks).items():
            if len(found) > 1:
                raise InputError(
                    f"{source.path}: unit {unit} is on the shanks {' and '.join(found[:4])}. "
                    f"If these are different cells, set unit_column: {column} + {chosen[-1]}."
                )


def _units_of_rows(
    spikes: Spikes,
    source: Container,
    chosen: list[str],
    labels: dict[str, Labels],
    channels: list[str],
    times_s: Floats,
) -> tuple[Labels, str]:
    """Fill in the spikes' times. Return each row's unit, and the columns that name it."""
    unit = chosen[-1]
    units = grouping.labels_in(source, unit, are_units=True)
    require_size(source.path, units=len(units.names))
    if "" in units.names and np.isfinite(times_s[units.codes == units.names.index("")]).any():
        raise InputError(
            f"{source.path}: some spikes have an empty {unit}, or a missing value such as NA. "
            "Fill it in on every row, or remove those rows."
        )
    if "NA" in units.names:
        spikes.notes.append("NA is taken as a unit's name, as other units have names of text too.")
    for code, each in enumerate(units.names):
        if SUMMARY.fullmatch(each) and np.sum(units.codes == code) == 1:
            spikes.warnings.append(summary_warning(source.path, each, 1))
            units.names[code] = ""
    for column in dict.fromkeys((*chosen[-2::-1], *labels)):
        if column not in chosen:
            if all(len(each) == 1 for each in grouping.sites_by_unit(units, labels[column]).values()):
                continue
            if column in channels and not grouping.channels_split(
                source, units, labels[column], times_s, column, unit
            ):
                spikes.notes.append(
                    f"{column} varies within units that fire as single cells, so it splits none."
                )
                continue
            spikes.notes.append(
                f"Unit names repeat across the values of {column}, so each is prefixed with its own."
            )
        elif column == chosen[-1]:
            continue
        units = grouping.prefixed(source, units, labels[column], column)
        unit = f"{column} + {unit}"
    for code, train_s in split_by_unit(source.path, units.codes, times_s, 1.0).items():
        if units.names[code]:
            spikes.times_s[units.names[code]] = train_s
    return units, unit


def _plain_time_name(source: Container, settings: ReaderSettings, units: list[str]) -> str | None:
    """Spike times under a name such as `time`, unless that could be the positions', or in a lone column."""
    name = None
    if units or source.is_table or not holds_positions(source, settings):
        name = find_name(source, "spike_time", settings, PLAIN_TIMES)
    names = candidates(source, settings)
    # R and pandas put their row numbers before a lone column.
    if len(names) == 2 and names[0] in ("(1)", "1") and source.first_cells(names[0])[:3] in _ROW_NUMBERS:
        names = names[1:]
    return names[0] if name is None and len(names) == 1 and source.is_table else name


def _vector(source: Container, name: str) -> Floats:
    values = source.numbers(name)
    if values.size and values.ndim != 1:
        raise InputError(
            f"{source.path}: {name} has shape {values.shape}, not a list of times. Set spike_time_column."
        )
    return values.ravel()
