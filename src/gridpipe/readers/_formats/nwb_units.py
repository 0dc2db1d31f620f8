"""The units table of an NWB file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import suggestion
from gridpipe.errors import InputError
from gridpipe.readers._applicability import overruled
from gridpipe.readers._formats.agreement import listed_units, verdict_doubts
from gridpipe.readers._formats.nwb_file import invalid_times, joined_intervals, of_type, opened, without
from gridpipe.readers._formats.nwb_sites import SITE_COLUMNS, add_sites, texts_by_unit
from gridpipe.readers._parts import Spikes, require_size, ticks_per_second
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.support import in_intervals

_ALWAYS = np.array([[-np.inf, np.inf]])
_READ = (*SITE_COLUMNS, "unit_name", "name", "quality", "KSLabel", "obs_intervals")
#: Waveforms, and the sorter's own summaries of a cluster.
_HARMLESS = (
    *("waveform_mean", "waveform_sd", "waveforms", "n_spikes", "num_spikes", "fr", "firing_rate"),
    *("ch", "amp", "Amplitude", "ContamPct", "original_cluster_id"),
)
_MAX_OUTSIDE_SHARE = 0.01
_MAX_ZERO_SHARE = 0.1
_SAMPLED_VALUES = 100_000


def read_spikes(files: Sequence[Path], settings: ReaderSettings) -> Spikes:
    path = files[0]
    if len(files) > 1:
        raise InputError(f"{path} is one of {len(files)} NWB files for one session. Name one of them.")
    spikes = Spikes("NWB", {})
    with opened(path) as nwb:
        column = settings.spike_time_column or "spike_times"
        table = _units_table(spikes, path, nwb, column)
        if table is None:
            spikes.notes.append("The file has no units table with spike times.")
            return spikes
        require_size(path, spikes=len(table[column].target.data), units=len(table))
        names = _unit_names(path, table, settings.unit_column)
        spikes.times_s = {name: np.array(table[column][row], float) for row, name in enumerate(names)}
        per_second = _ticks_per_second(path, spikes, settings)
        for times in spikes.times_s.values():
            times /= per_second
        spikes.labels = _labels(table, names)
        add_sites(spikes, path.name, nwb, table, names)
        _account(spikes, path, table, settings)
        if "obs_intervals" in table.colnames:
            _add_observed(spikes, path, table, per_second)
        _leave_out(spikes, invalid_times(path, nwb), per_second)
    return spikes


def _units_table(spikes: Spikes, path: Path, nwb: Any, column: str) -> Any:
    """The file's main table, or else the only one in its processing modules."""
    tables = of_type(nwb, "Units")
    found = [each for each in tables if column in each.colnames and hasattr(each[column], "target")]
    if not found and column != "spike_times":
        held = [name for each in tables for name in each.colnames]
        raise InputError(
            f"{path} has no lists of times named {column}, which spike_time_column names. "
            f"{suggestion(column, held)}"
        )
    found = [each for each in found if len(each)]
    names = ", ".join(sorted(f"{each.parent.name}/{each.name}" for each in found if each is not nwb.units))
    if any(each is nwb.units for each in found):
        if names:
            spikes.notes.append(f"The main units table was read, and not {names}.")
            spikes.unused.append(names)
        return nwb.units
    if len(found) > 1:
        raise InputError(f"{path} has several units tables ({names}). Export the one to use as its units.")
    if found:
        spikes.notes.append(f"Units are from {names}.")
    return found[0] if found else None


def _account(spikes: Spikes, path: Path, table: Any, settings: ReaderSettings) -> None:
    """List the other columns, and warn of those that could change which spikes count."""
    names = list(spikes.times_s)
    known = (*_READ, *_HARMLESS, settings.spike_time_column or "spike_times", settings.unit_column)
    unread = [column for column in table.colnames if column not in known]
    spikes.unused += unread
    lists = [column for column in unread if hasattr(table[column], "target")]
    texts = [column for column in unread if column not in lists and _is_text(table[column].data)]
    verdicts = {column: texts_by_unit(table, names, column) for column in texts}
    spikes.warnings += verdict_doubts(path.name, spikes, verdicts, settings)
    for column in () if settings.spike_time_column else lists:
        values = table[column].target.data
        if re.search(r"(^|_)(times|timestamps)(_|$)", column.lower()):
            spikes.warnings.append(
                f"{path.name} has times in {column} too, and spike_times was read. "
                "Set spike_time_column to the one to use."
            )
        elif re.search("amp|weight|prob", column.lower()) and _often_zero(values):
            spikes.warnings.append(
                f"Many values of {column} in {path.name} are 0, so its spike_times may list frames and not "
                "spikes. Each was counted as one spike. If that is right, set spike_time_column: spike_times."
            )
    for column in ("n_spikes", "num_spikes"):
        counts = texts_by_unit(table, names, column)
        if other := [u for u, n in counts.items() if n.isdecimal() and int(n) != spikes.times_s[u].size]:
            spikes.warnings.append(
                f"The column {column} of {path.name} does not count the spikes of {listed_units(other)}. "
                "Check that the table's rows belong to these spike times, and export it again."
            )


def _is_text(values: Any) -> bool:
    return isinstance(values[0], str | bytes)


def _often_zero(values: Any) -> bool:
    return bool(len(values) and np.mean(np.asarray(values[:_SAMPLED_VALUES]) == 0) > _MAX_ZERO_SHARE)


def _ticks_per_second(path: Path, spikes: Spikes, settings: ReaderSettings) -> float:
    rate_alone = settings.spike_sample_rate_hz and settings.spike_time_unit == "auto"
    if rate_alone and any(np.any(each % 1 > 0) for each in spikes.times_s.values()):
        reason = f"the spike times in {path.name} have fractions, so they are seconds"
        spikes.warnings.append(
            overruled("spike_sample_rate_hz", f"{settings.spike_sample_rate_hz:g}", reason)
        )
        return 1.0
    return ticks_per_second(path, "spike", settings, None)


def _unit_names(path: Path, table: Any, wanted: str | None) -> list[str]:
    if wanted and wanted not in (*table.colnames, "id"):
        raise InputError(f"{path} has no unit column {wanted}. {suggestion(wanted, table.colnames)}")
    column = wanted or next((each for each in ("unit_name", "name") if each in table.colnames), "id")
    values = table.id.data if column == "id" else table[column].data
    names = [each.decode() if isinstance(each, bytes) else str(each) for each in values[:]]
    if len(set(names)) < len(names):
        raise InputError(f"{path}: the units' {column} is not unique. Set unit_column to a column that is.")
    return names


def _labels(table: Any, names: list[str]) -> dict[str, str]:
    """A curator's label overrules Kilosort's, but an empty one or `unsorted` is no verdict."""
    labels = {unit: label.lower() for unit, label in texts_by_unit(table, names, "KSLabel").items()}
    for unit, label in texts_by_unit(table, names, "quality").items():
        if label.lower() != "unsorted" or unit not in labels:
            labels[unit] = label.lower()
    return labels


def _add_observed(spikes: Spikes, path: Path, table: Any, per_second: float) -> None:
    observed = {}
    for row, unit in enumerate(spikes.times_s):
        intervals = joined_intervals(path, "obs_intervals", table["obs_intervals"][row])
        if intervals.size:
            observed[unit] = intervals

    def n_inside(scale: float) -> int:
        return sum(
            int(in_intervals(spikes.times_s[unit], each / scale).sum()) for unit, each in observed.items()
        )

    # Where the spikes are not in seconds, the intervals may be. They are in the unit in which they hold them.
    scale = 1.0 if per_second == 1 or n_inside(per_second) < n_inside(1.0) / 2 else per_second
    spikes.observed_s = {unit: each / scale for unit, each in observed.items()}
    total = sum(spikes.times_s[unit].size for unit in observed)
    if outside := total - n_inside(scale):
        spikes.notes.append(f"{outside} spikes lie outside their unit's observation intervals.")
    if outside > _MAX_OUTSIDE_SHARE * total:
        spikes.warnings.append(
            f"{outside / total:.0%} of the spikes in {path.name} lie outside their unit's obs_intervals, and "
            "do not count. If the units were recorded then, correct the intervals in the file."
        )


def _leave_out(spikes: Spikes, invalid: Floats, per_second: float) -> None:
    if not invalid.size:
        return
    if per_second != 1:
        last_s = max(np.nanmax(each, initial=0) for each in spikes.times_s.values())
        like_spikes = invalid[-1, 0] > last_s
        invalid = invalid / per_second if like_spikes else invalid
        taken = "the spikes' unit" if like_spikes else "seconds"
        spikes.warnings.append(
            f"The spikes are not in seconds. The invalid_times were taken to be in {taken}."
        )
    valid = without(_ALWAYS, invalid)
    for unit in spikes.times_s:
        spikes.observed_s[unit] = (
            without(spikes.observed_s[unit], invalid) if unit in spikes.observed_s else valid
        )
    spikes.notes.append(f"The file marks {np.diff(invalid).sum():.6g} s as invalid, which are left out.")
