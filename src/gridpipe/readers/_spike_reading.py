"""Read spikes in any format."""

from pathlib import Path

import numpy as np

from gridpipe.readers._applicability import review_spikes
from gridpipe.readers._formats import axona, klusters, neuralynx, nwb_units, phy
from gridpipe.readers._formats.restarts import flag_restarts
from gridpipe.readers._parts import (
    Spikes,
    blaming,
    keep_labelled,
    require_size,
)
from gridpipe.readers._tables.named_files import spikes_by_name
from gridpipe.readers.files import Source, natural_order
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.site import tetrode_in, tetrode_name

_SPIKE_READERS = {
    "axona": axona.read_spikes,
    "klusters": klusters.read_spikes,
    "mclust": neuralynx.read_spikes,
    "nwb": nwb_units.read_spikes,
    "phy": phy.read_spikes,
}


def spikes_in(source: Source, settings: ReaderSettings, skip: tuple[Path, ...]) -> Spikes:
    if source.format in _SPIKE_READERS:
        with blaming(source.files[0]):
            spikes = _SPIKE_READERS[source.format](source.files, settings)
    else:
        others = [path for path in source.files if path not in skip]
        spikes = spikes_by_name(others or list(source.files), settings)
    review_spikes(spikes, settings)
    keep_labelled(spikes, settings.keep_labels)
    require_size(source.files[0], units=len(spikes.times_s))
    flag_restarts(spikes)
    sort_trains(spikes)
    if spikes.times_s and not spikes.warnings and not any(each.size for each in spikes.times_s.values()):
        spikes.warnings.append(f"No unit in {source.files[0].name} has a spike.")
    spikes.tetrodes = _tetrodes(spikes)
    return spikes


def sort_trains(spikes: Spikes) -> None:
    """Order the units and their times, drop invalid times, and note what was amiss."""
    invalid = unordered = repeated = 0
    for unit in sorted(spikes.times_s, key=natural_order):
        times_s = spikes.times_s.pop(unit)
        valid = np.isfinite(times_s)
        times_s = times_s[valid]
        # A single row without a time is how a table lists a unit that never fired.
        if valid.size > 1:
            invalid += int(np.sum(~valid))
        if unit not in spikes.unusable:
            unordered += int(np.sum(np.diff(times_s) < 0))
        times_s.sort()
        repeated += int(np.sum(np.diff(times_s) == 0))
        spikes.times_s[unit] = times_s
    if invalid:
        spikes.notes.append(f"{invalid} spikes had no valid time and were dropped.")
    if unordered:
        spikes.notes.append(f"{unordered} spikes were out of order and were sorted.")
    if repeated:
        spikes.notes.append(f"{repeated} spikes repeat the time before them and were kept.")


def _tetrodes(spikes: Spikes) -> dict[str, str]:
    """Each unit's tetrode, as stated or else from its name."""
    tetrodes = {}
    for unit in spikes.times_s:
        tetrode = spikes.tetrodes.get(unit) or tetrode_in(unit)
        if tetrode:
            tetrodes[unit] = tetrode_name(tetrode)
    return tetrodes
