"""The arrays in which pynapple and SpikeInterface save spikes."""

import re
from dataclasses import dataclass

import numpy as np

from gridpipe.errors import InputError
from gridpipe.readers._parts import Spikes
from gridpipe.readers._tables.containers import Container
from gridpipe.readers._tables.labels import unit_names
from gridpipe.readers.settings import ReaderSettings

_SEGMENT = re.compile(r"spike_indexes_seg(\d+)")


@dataclass(frozen=True)
class Toolkit:
    time: str
    time_unit: str
    unit: str | None = None
    #: The variable that lists all units, also those without spikes.
    roster: str | None = None


def toolkit_of(source: Container, settings: ReaderSettings) -> Toolkit | None:
    if source.pynapple_type and settings.spike_time_column in (None, "t"):
        return Toolkit("t", "s", "index", "keys") if source.pynapple_type == "TsGroup" else Toolkit("t", "s")
    segments = [name for name in source.names if _SEGMENT.fullmatch(name)]
    if settings.spike_time_column:
        segments = [name for name in segments if name == settings.spike_time_column]
    if len(segments) > 1:
        raise InputError(
            f"{source.path} holds {len(segments)} segments, each on a clock of its own. "
            f"Set spike_time_column to this session's, such as {segments[0]}."
        )
    if not segments:
        return None
    return Toolkit(segments[0], "samples", segments[0].replace("indexes", "labels"), "unit_ids")


def complete(spikes: Spikes, source: Container, toolkit: Toolkit, per_second: float, by_roster: bool) -> None:
    """Add the units that never fired, and pynapple's time support."""
    if by_roster and toolkit.roster in source.names:
        for unit in unit_names(source.texts(toolkit.roster)[1]):
            spikes.times_s.setdefault(unit, np.zeros(0))
    if not source.pynapple_type:
        return
    support_s = np.column_stack([source.numbers("start"), source.numbers("end")]) / per_second
    times_s = source.numbers(toolkit.time) / per_second
    if not support_s.size or not times_s.size:
        return
    # Unless it is given a support, pynapple takes the first and the last spike, which says nothing.
    if abs(support_s[0, 0] - times_s.min()) < 1e-6:
        support_s[0, 0] = -np.inf
    if abs(support_s[-1, 1] - times_s.max()) < 1e-6:
        support_s[-1, 1] = np.inf
    if np.isfinite(support_s).any():
        spikes.observed_s = dict.fromkeys(spikes.times_s, support_s)
