"""Each unit's shank and depth, from columns that give them for every spike."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.given_names import optional_name
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._parts import Spikes, split_by_unit
from gridpipe.readers._tables.containers import Container

_SHANK = r"shanks?(_?id)?"
_DEPTH = r"((unit|cluster|spike)_?)?depths?"
_UM_PER_UNIT = {"um|\u03bcm|microns?|micromet(er|re)s?": 1.0, "mm|millimet(er|re)s?": 1000.0}


@dataclass(frozen=True)
class SiteColumns:
    shank: str | None
    depth: str | None
    um_per_unit: float
    #: A column of depths that is not read, as it states no unit.
    bare_depth: str | None


def _named(source: Container, pattern: str) -> str | None:
    found = [name for name in source.names if re.fullmatch(pattern, key_of(name))]
    if len(found) > 1:
        raise InputError(f"{source.path}: {' and '.join(found[:4])} say the same thing. Rename one.")
    return found[0] if found else None


def site_columns(source: Container) -> SiteColumns:
    shank = _named(source, _SHANK)
    for spellings, um_per_unit in _UM_PER_UNIT.items():
        if depth := _named(source, f"{_DEPTH}_(in_)?({spellings})"):
            return SiteColumns(shank, depth, um_per_unit, None)
    bare = next((name for name in source.names if re.fullmatch(_DEPTH, key_of(name))), None)
    return SiteColumns(shank, None, 1.0, bare)


def add_sites(
    spikes: Spikes, source: Container, columns: SiteColumns, codes: Ints, units: Mapping[int, str]
) -> None:
    """`codes` has one entry for each spike, and `units` names them. A unit's depth is its spikes' median."""

    def by_unit(name: str, values: Floats) -> dict[str, Floats]:
        if values.shape != codes.shape:
            spikes.notes.append(f"{name} was not read, as it does not have one value for each spike.")
            return {}
        parts = split_by_unit(source.path, codes, values, 1.0)
        known = {code: each[np.isfinite(each)] for code, each in parts.items() if code in units}
        return {units[code]: each for code, each in known.items() if each.size}

    if columns.shank:
        shank_codes, shanks = source.texts(columns.shank)
        shanks = [optional_name(name) for name in shanks]
        stated = np.array([index if name else np.nan for index, name in enumerate(shanks)], float)
        for unit, each in by_unit(columns.shank, stated[shank_codes]).items():
            found = sorted({shanks[int(index)] for index in np.unique(each)})
            if len(found) > 1:
                raise InputError(
                    f"{source.path}: unit {unit} is on the shanks {' and '.join(found[:4])}. "
                    "Give the units of different shanks different names."
                )
            spikes.shanks[unit] = found[0]
    if columns.depth:
        for unit, each in by_unit(columns.depth, source.numbers(columns.depth)).items():
            spikes.depths_um[unit] = float(np.median(each)) * columns.um_per_unit
    if columns.bare_depth:
        spikes.notes.append(f"{columns.bare_depth} was not read, as it states no unit. Name it depth_um.")
