"""Tell tetrodes from shanks, and join the units of several probes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.readers._parts import Spikes

TETRODE_CHANNELS = 4
#: Contacts on one shank or tetrode lie closer than this, and shanks lie further apart.
GAP_UM = 100.0
_PROBE_NAME = re.compile(r"(imec|probe|shank)[-_ ]?(\d+|[a-z](?![a-z]))", re.IGNORECASE)
_SAME_LENGTH = 0.9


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
