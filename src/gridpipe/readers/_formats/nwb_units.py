"""The units table of an NWB file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import suggestion
from gridpipe.errors import InputError
from gridpipe.readers._applicability import overruled
from gridpipe.readers._formats.nwb_file import invalid_times, joined_intervals, of_type, opened, without
from gridpipe.readers._formats.nwb_sites import add_sites, texts_by_unit
from gridpipe.readers._parts import Spikes, require_size, ticks_per_second
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.support import in_intervals

_ALWAYS = np.array([[-np.inf, np.inf]])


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
        add_sites(spikes, nwb, table, names)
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
        return nwb.units
    if len(found) > 1:
        raise InputError(f"{path} has several units tables ({names}). Export the one to use as its units.")
    if found:
        spikes.notes.append(f"Units are from {names}.")
    return found[0] if found else None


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
    if outside := sum(spikes.times_s[unit].size for unit in observed) - n_inside(scale):
        spikes.notes.append(f"{outside} spikes lie outside their unit's observation intervals.")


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
