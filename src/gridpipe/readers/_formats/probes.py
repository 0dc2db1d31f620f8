"""Tell tetrodes from shanks, and join the units of several probes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.readers._formats.agreement import listed_units
from gridpipe.readers._parts import Spikes

TETRODE_CHANNELS = 4
#: Contacts on one shank or tetrode lie closer than this, and shanks lie further apart.
GAP_UM = 100.0
_PROBE_NAME = re.compile(r"(imec|probe|shank)[-_ ]?(\d+|[a-z](?![a-z]))", re.IGNORECASE)
_SAME_LENGTH = 0.9
#: Two ways to place a unit may differ by a row or two of contacts, and by more in a few merged clusters.
_MAX_DEPTH_ERROR_UM = 50.0
_MAX_MISPLACED_SHARE = 0.1
#: Shanks are alike, but for the dead channels that a sorter leaves out.
_ALIKE = 0.7


@dataclass(frozen=True, eq=False)
class Layout:
    """Each channel's place, and the shank or tetrode that it belongs to."""

    xy_um: Floats
    groups: list[str]

    @property
    def is_tetrodes(self) -> bool:
        return 1 < max(Counter(self.groups).values()) <= TETRODE_CHANNELS


def id_text(value: object) -> str:
    """A column with gaps is often saved as floats, so 1.0 is the id 1 and nan is none."""
    text = (value.decode() if isinstance(value, bytes) else str(value)).strip()
    return "" if text.lower() in ("nan", "none") else re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def split_at_gaps(places_um: Floats) -> Ints:
    """Number the clumps of contacts along one axis, from 0."""
    distinct = np.unique(places_um)
    return np.searchsorted(distinct[1:][np.diff(distinct) > GAP_UM], places_um, "right")


def layout_from_places(xy_um: Floats) -> Layout:
    """For sorters that were told of no groups: clumps of four are tetrodes, and else columns are shanks."""
    columns = split_at_gaps(xy_um[:, 0])
    _, clumps = np.unique(columns * len(xy_um) + split_at_gaps(xy_um[:, 1]), return_inverse=True)
    groups = clumps if np.bincount(clumps).max() == TETRODE_CHANNELS else columns
    return Layout(xy_um, [str(each) for each in groups])


def stacking_doubts(name: str, contacts_um: Floats, units_um: Floats) -> list[str]:
    """Warn if one shank's contacts come in blocks, as when a channel map draws shanks above one another."""
    contacts_um = contacts_um[np.isfinite(contacts_um)]
    blocks = split_at_gaps(contacts_um)
    sizes = np.bincount(blocks)
    if sizes.size < 2 or np.median(sizes) <= TETRODE_CHANNELS or not units_um.size:
        return []
    is_regular = sizes.size > 2 or sizes.min() >= _ALIKE * sizes.max()
    occupied = {blocks[np.argmin(np.abs(contacts_um - each))] for each in units_um}
    if not is_regular or len(occupied) < 2:
        return []
    return [
        f"The contacts of {name} lie in {sizes.size} blocks above one another, and were taken for one "
        f"shank of {np.ptp(contacts_um):.0f} µm. If the blocks are shanks, give each unit's shank and "
        "depth_um in the table of units."
    ]


def depth_doubts(
    name: str, stated_um: Mapping[str, float], found_um: Mapping[str, float], by: str
) -> list[str]:
    both = [unit for unit in stated_um if unit in found_um]
    apart = [unit for unit in both if abs(stated_um[unit] - found_um[unit]) > _MAX_DEPTH_ERROR_UM]
    if len(apart) <= _MAX_MISPLACED_SHARE * len(both):
        return []
    return [
        f"The depths that {name} states for {listed_units(apart)} contradict {by}: {stated_um[apart[0]]:g} "
        f"against {found_um[apart[0]]:g} µm for unit {apart[0]}. The stated depths were used. "
        "If they are wrong, give depth_um in the table of units."
    ]


def shank_doubts(name: str, stated: Mapping[str, str], found: Mapping[str, str], by: str) -> list[str]:
    """Warn if units that are said to share a shank lie on different ones. Their numbering may differ."""
    pairs = {unit: (stated[unit], found[unit]) for unit in stated if unit in found}
    usual = dict(pair for pair, _ in Counter(pairs.values()).most_common()[::-1])
    apart = [unit for unit, (group, place) in pairs.items() if usual[group] != place]
    if len(apart) <= _MAX_MISPLACED_SHARE * len(pairs):
        return []
    return [
        f"The shanks or tetrodes that {name} states for {listed_units(apart)} contradict {by}. "
        "The stated ones were used. If they are wrong, give shank or tetrode in the table of units."
    ]


def probe_names(folders: Sequence[Path]) -> list[str]:
    """What tells the folders apart: a name such as imec0, or else the parts of their paths that differ."""
    parts = [folder.absolute().parts for folder in folders]
    shared = set(parts[0]).intersection(*parts)
    own = ["_".join(part for part in each if part not in shared) for each in parts]
    short = [match[0] if (match := _PROBE_NAME.search(name)) else "" for name in own]
    for names in (short, own):
        if all(names) and len({name.casefold() for name in names}) == len(names):
            return names
    return [f"folder{number}" for number in range(1, len(folders) + 1)]


def join_probes(probes: Mapping[str, Spikes]) -> Spikes:
    """Prefix units, tetrodes and shanks with the name of their probe."""
    joined = Spikes(next(iter(probes.values())).format, {})
    for probe, part in probes.items():
        for unit, times_s in part.times_s.items():
            name = f"{probe}_{unit}"
            joined.times_s[name] = times_s
            if unit in part.tetrodes:
                joined.tetrodes[name] = f"{probe}_{part.tetrodes[unit]}"
            else:
                joined.shanks[name] = f"{probe}_{part.shanks[unit]}" if unit in part.shanks else probe
            if unit in part.labels:
                joined.labels[name] = part.labels[unit]
            if unit in part.depths_um:
                joined.depths_um[name] = part.depths_um[unit]
        joined.notes += [f"{probe}: {note}" for note in part.notes]
        joined.warnings += part.warnings
        joined.unused += [name for name in part.unused if name not in joined.unused]
    joined.notes.append(f"{', '.join(probes)} were read as probes on one clock, and prefix their units.")
    joined.warnings += _doubts(probes)
    return joined


def _doubts(probes: Mapping[str, Spikes]) -> list[str]:
    """A wide pattern can also catch another session, or a second sorting of the same probe."""
    ends_s = {
        probe: max(each.max() for each in part.times_s.values())
        for probe, part in probes.items()
        if part.times_s
    }
    if ends_s and min(ends_s.values()) < _SAME_LENGTH * max(ends_s.values()):
        ends = ", ".join(f"{probe} at {end_s:.0f} s" for probe, end_s in ends_s.items())
        return [f"The probes' spikes end at different times ({ends}). Check that they are of one session."]
    if not all(_PROBE_NAME.fullmatch(probe) for probe in probes):
        return [
            f"The folders {', '.join(probes)} were taken for different probes. "
            "If they are sortings of one probe, name only one of them."
        ]
    return []
