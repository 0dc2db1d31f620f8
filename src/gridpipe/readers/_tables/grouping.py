"""Which unit each row of spikes belongs to. Many sorters number the units of each site anew."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.given_names import optional_name
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._parts import require_size
from gridpipe.readers._tables.containers import Container
from gridpipe.readers._tables.labels import unit_names
from gridpipe.readers._tables.named import candidates
from gridpipe.readers.settings import ReaderSettings

_NUMBERED = r"s?(_?(id|ids|idx|index|no|nr|num|number|name))?"
_PROBE = f"(probe|headstage|drive){_NUMBERED}"
_CHANNEL = f"(channel|chan|ch|electrode|elec|trode|ntrode|stereotrode|wire|site){_NUMBERED}"
#: One cell never fires twice within the first time. The second pair bounds the intervals to compare with.
_REFRACTORY_S, _FLANK_S = 0.0008, (0.003, 0.023)


@dataclass(frozen=True, eq=False)
class Labels:
    """A name for each row, as an index into distinct names. The empty name is a missing value."""

    codes: Ints
    names: list[str]


def _distinct(codes: Ints, names: list[str]) -> Labels:
    index = {name: at for at, name in enumerate(dict.fromkeys(names))}
    if len(index) == len(names):
        return Labels(codes, names)
    return Labels(np.array([index[name] for name in names], np.int32)[codes], list(index))


def labels_in(source: Container, name: str, *, are_units: bool = False) -> Labels:
    codes, labels = source.texts(name)
    if are_units and any(re.fullmatch(r"\d+[.,]\d+", each) for each in labels):
        # Beside 1.1, the name 1.0 was typed so, and may be another unit than 1.
        for twin in (each for each, count in Counter(labels).items() if count > 1 and each.isdigit()):
            raise InputError(
                f"{source.path}: {name} has {twin} in two spellings, such as {twin} and {twin}.0. "
                "Spell them alike if they are one unit, and otherwise rename one."
            )
    return _distinct(codes, unit_names(labels) if are_units else [optional_name(each) for each in labels])


def _pairs(units: Labels, sites: Labels) -> tuple[Ints, Ints, list[tuple[str, str]]]:
    """A code for each row's unit and site, the codes that occur, and their names."""
    n_sites = len(sites.names)
    codes = (
        units.codes.astype(np.int64 if len(units.names) * n_sites > 2**30 else np.int32) * n_sites
        + sites.codes
    )
    found = np.unique(codes)
    return (
        codes,
        found,
        [(units.names[code // n_sites], sites.names[code % n_sites]) for code in found.tolist()],
    )


def sites_by_unit(units: Labels, sites: Labels) -> dict[str, list[str]]:
    stated: dict[str, list[str]] = {}
    for unit, site in _pairs(units, sites)[2]:
        if unit and site:
            stated.setdefault(unit, []).append(site)
    return stated


def prefixed(source: Container, units: Labels, sites: Labels, column: str) -> Labels:
    codes, found, pairs = _pairs(units, sites)
    stated = {unit for unit, site in pairs if site}
    for unit, site in pairs:
        if unit in stated and not site:
            raise InputError(
                f"{source.path}: some spikes of unit {unit} have no {column}, which tells the units apart. "
                "Fill it in on every row."
            )
    names = [f"{site}_{unit}" if site and unit else unit for unit, site in pairs]
    require_size(source.path, units=len(names))
    return _distinct(np.searchsorted(found, codes).astype(np.int32), names)


def columns_of(source: Container, settings: ReaderSettings, pattern: str) -> list[str]:
    return [name for name in candidates(source, settings) if re.fullmatch(pattern, key_of(name))]


def probe_columns(source: Container, settings: ReaderSettings) -> list[str]:
    return columns_of(source, settings, _PROBE)


def channel_columns(source: Container, settings: ReaderSettings) -> list[str]:
    return columns_of(source, settings, _CHANNEL)


def _start_anew(stated: dict[str, list[str]]) -> bool:
    """Whether most channels have a first unit, which one numbering for all channels would not give them."""
    sites = {site for each in stated.values() for site in each}
    firsts = [
        unit for unit in stated if re.fullmatch(r"(unit|cell|cluster|c|u)?[ _]?(0*[01]|a)", unit.lower())
    ]
    return len({site for unit in firsts for site in stated[unit]}) >= 0.75 * len(sites)


def _keep_refractory(units: Labels, channels: Labels, times_s: Floats) -> bool:
    """Whether a unit's spikes on different channels avoid each other, as those of one cell do."""
    order = np.lexsort((times_s, units.codes))
    crosses = (np.diff(units.codes[order]) == 0) & (np.diff(channels.codes[order]) != 0)
    steps_s = np.diff(times_s[order])[crosses]
    n_flank = np.sum((steps_s > _FLANK_S[0]) & (steps_s < _FLANK_S[1]))
    expected = n_flank * _REFRACTORY_S / (_FLANK_S[1] - _FLANK_S[0])
    return bool(expected >= 10 and np.sum(steps_s < _REFRACTORY_S) < 0.1 * expected)


def channels_split(
    source: Container, units: Labels, channels: Labels, times_s: Floats, column: str, unit: str
) -> bool:
    """A column of channels tells units apart, or only says where each spike was largest."""
    is_one_cell = _keep_refractory(units, channels, times_s)
    if _start_anew(sites_by_unit(units, channels)) == is_one_cell:
        raise InputError(
            f"{source.path}: a unit has spikes under several values of {column}. If units are numbered anew "
            f"for each, set unit_column: {column} + {unit}. If it only says where a spike was largest, add "
            f"{column} to ignore_columns."
        )
    return not is_one_cell
