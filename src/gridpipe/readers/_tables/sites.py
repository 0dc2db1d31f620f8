"""The columns that give a shank and a depth for every spike."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Ints
from gridpipe.errors import InputError
from gridpipe.readers._parts import Spikes, split_by_unit
from gridpipe.readers._tables.containers import Container
from gridpipe.readers._tables.grouping import columns_of
from gridpipe.readers.settings import ReaderSettings

_SHANK = r"shanks?(_?(id|ids|index|no|num|number))?"
_DEPTH = r"((unit|cluster|spike)_?)?depths?"
_UM_PER_UNIT = {"um|\u03bcm|microns?|micromet(er|re)s?": 1.0, "mm|millimet(er|re)s?": 1000.0}


@dataclass(frozen=True)
class SiteColumns:
    shank: str | None
    depth: str | None
    um_per_unit: float
    #: A column of depths that is not read, as it states no unit.
    bare_depth: str | None


def _named(source: Container, settings: ReaderSettings, pattern: str) -> str | None:
    found = columns_of(source, settings, pattern)
    if len(found) > 1:
        raise InputError(f"{source.path}: {' and '.join(found[:4])} say the same thing. Rename one.")
    return found[0] if found else None


def site_columns(source: Container, settings: ReaderSettings) -> SiteColumns:
    shank = _named(source, settings, _SHANK)
    for spellings, um_per_unit in _UM_PER_UNIT.items():
        if depth := _named(source, settings, f"{_DEPTH}_(in_)?({spellings})"):
            return SiteColumns(shank, depth, um_per_unit, None)
    bare = next(iter(columns_of(source, settings, _DEPTH)), None)
    return SiteColumns(shank, None, 1.0, bare)


def add_depths(
    spikes: Spikes, source: Container, columns: SiteColumns, codes: Ints, units: Mapping[int, str]
) -> None:
    """`codes` has one entry for each spike, and `units` names them. A unit's depth is its spikes' median."""
    if columns.depth and source.numbers(columns.depth).shape != codes.shape:
        spikes.notes.append(f"{columns.depth} was not read, as it does not have one value for each spike.")
    elif columns.depth:
        for code, each in split_by_unit(source.path, codes, source.numbers(columns.depth), 1.0).items():
            known = each[np.isfinite(each)]
            if code in units and known.size:
                spikes.depths_um[units[code]] = float(np.median(known)) * columns.um_per_unit
    if columns.bare_depth:
        source.used.add(columns.bare_depth)
        spikes.notes.append(f"{columns.bare_depth} was not read, as it states no unit. Name it depth_um.")
