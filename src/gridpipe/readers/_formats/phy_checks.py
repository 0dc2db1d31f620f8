"""What a Kilosort or phy folder holds besides, and whether its files agree."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gridpipe._settings.words import key_of
from gridpipe.readers._formats.agreement import (
    RATE_TOLERANCE,
    late_spike_doubts,
    listed_units,
    stated_number,
    verdict_doubts,
)
from gridpipe.readers._formats.phy_sites import Columns, open_list
from gridpipe.readers._parts import Spikes
from gridpipe.readers.settings import ReaderSettings

#: Columns that are read, and the sorter's own summaries of a cluster.
_KNOWN_COLUMNS = {
    *("cluster_id", "id", "group", "kslabel", "depth", "sh", "ch_group", "channel_group", "si_unit_id"),
    *("n_spikes", "fr", "firing_rate", "ch", "channel", "amp", "amplitude", "contampct"),
}
#: What the sorter worked from. Each row of spike_times.npy is one spike, whatever its amplitude.
_HARMLESS_FILES = re.compile(
    r"amplitudes|channel_map(_si)?|(pc|template)_feature(s|_ind)|similar_templates|whitening_mat(_dat)?|ops"
    r"|kept_spikes|spike_detection_templates|spike_times_sec|templates_unw|cluster_(Amplitude|ContamPct)"
)
_SAMPLE_BYTES = {"int16": 2, "uint16": 2, "int32": 4, "float32": 4, "float64": 8}
#: A filtered copy of the signal lacks a few channels, and tables round their rates.
_END_SLACK = 0.03


def account(
    spikes: Spikes, folder: Path, files: Mapping[str, Path], columns: Columns, settings: ReaderSettings
) -> None:
    known = {*_KNOWN_COLUMNS, key_of(settings.unit_column or "")}
    unread = {name: by_unit for name, by_unit in columns.items() if name not in known}
    beside = sorted([*folder.glob("[!.]*.npy"), *folder.glob("cluster_*.tsv")])
    spikes.unused = [*unread] + [
        path.name
        for path in beside
        if path.name not in files
        and not _HARMLESS_FILES.fullmatch(path.stem)
        and key_of(path.stem.removeprefix("cluster_")) not in columns
    ]
    spikes.warnings += verdict_doubts(folder.name, spikes, unread, settings)


def compare_table(spikes: Spikes, folder: Path, columns: Columns, settings: ReaderSettings) -> None:
    """The table's counts tell whether its labels and depths are those of these clusters."""
    counts = {unit: n for unit, text in columns.get("n_spikes", {}).items() if (n := stated_number(text))}
    held = {unit: spikes.times_s[unit].size for unit in counts if unit in spikes.times_s}
    if grown := [unit for unit, n in held.items() if n > counts[unit]]:
        spikes.warnings.append(
            f"{folder.name} holds more spikes of {listed_units(grown)} than its cluster_info.tsv counts, so "
            "the table's labels and depths may be those of another sorting. Save it again from phy."
        )
    elif shrunk := [unit for unit, n in held.items() if n < counts[unit]]:
        spikes.notes.append(
            f"cluster_info.tsv counts more spikes of {listed_units(shrunk)} than there are. "
            "They were taken to be removed after the sorting."
        )
    if not held or settings.spike_sample_rate_hz or settings.spike_time_unit != "auto":
        return
    busiest = max(held, key=counts.__getitem__)
    text = columns.get("fr", {}).get(busiest, "")
    if rate_hz := stated_number(text):
        # The longest recording that the rate's last digit allows.
        end_s = counts[busiest] / max(rate_hz - 0.5 * 10.0 ** -len(text.partition(".")[2]), rate_hz / 2)
        last_s = max(each.max() for each in spikes.times_s.values())
        source = "the firing rate in cluster_info.tsv"
        spikes.warnings += late_spike_doubts(folder.name, last_s, end_s, source, _END_SLACK * end_s)


def signal_doubts(folder: Path, params: str, ticks: np.ndarray, rate_hz: float) -> list[str]:
    """Compare the last spike with the size of the sorted signal, if that lies in the folder."""
    stated = dict(re.findall(r"""^(\w+)\s*=\s*r?['"]?([^'"\r\n]*)""", params, re.MULTILINE))
    path = folder / re.split(r"[/\\]", stated.get("dat_path", ""))[-1]
    n_channels = stated_number(stated.get("n_channels_dat"))
    n_bytes = _SAMPLE_BYTES.get(stated.get("dtype", ""))
    if not (n_channels and n_bytes and ticks.size and path.is_file() and path.stat().st_size):
        return []
    end_s = path.stat().st_size / n_channels / n_bytes / rate_hz
    source = f"the size of {path.name}"
    return late_spike_doubts(folder.name, ticks.max() / rate_hz, end_s, source, _END_SLACK * end_s)


def adjustment_doubts(adjusted: Path, samples: Path | None, rate_hz: float | None) -> list[str]:
    """TPrime moves spikes by milliseconds, so a larger change means another sorting or another rate."""
    if samples is None or not rate_hz:
        return []
    times_s, ticks = open_list(adjusted), open_list(samples)
    if times_s.size == ticks.size and (
        ticks.size < 2 or np.isclose(np.ptp(times_s), np.ptp(ticks) / rate_hz, RATE_TOLERANCE, 0.01)
    ):
        return []
    return [
        f"{adjusted.parent.name}/{adjusted.name} does not match {samples.name} at {rate_hz:g} Hz. "
        "Run TPrime again, or set spike_time_unit: samples for the probe's own clock."
    ]
