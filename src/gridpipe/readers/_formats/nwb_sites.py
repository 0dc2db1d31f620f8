"""Where the units of an NWB file were recorded."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.readers._formats.probes import GAP_UM, TETRODE_CHANNELS, id_text, split_at_gaps
from gridpipe.readers._parts import Spikes

_SHANK_COLUMNS = ("sh", "shank", "shank_id", "shank_ids")
#: The middle of electrodes that spread further than this does not place a unit.
_MAX_SPREAD_UM = 3 * GAP_UM


@dataclass(frozen=True, eq=False)
class _Electrodes:
    groups: list[str]
    #: The shank within the group, or empty.
    shanks: list[str]
    depths_um: Floats


def _column(table: Any, *options: str) -> Any:
    """The first of these columns that has one value a row, or else no values."""
    for name in options:
        if name in table.colnames and not hasattr(table[name], "target"):
            return table[name].data[:]
    return []


def _texts(table: Any, *options: str) -> list[str]:
    return [id_text(getattr(each, "name", each)) for each in _column(table, *options)]


def _numbers(table: Any, *options: str) -> Floats:
    values = np.asarray(_column(table, *options))
    is_numeric = values.shape == (len(table),) and values.dtype.kind in "iuf"
    return values.astype(float) if is_numeric else np.full(len(table), np.nan)


def texts_by_unit(table: Any, names: list[str], *options: str) -> dict[str, str]:
    return {unit: text for unit, text in zip(names, _texts(table, *options), strict=False) if text}


def _electrodes(table: Any) -> _Electrodes:
    if table is None:
        return _Electrodes([], [], np.zeros(0))
    groups = _texts(table, "group")
    x_um, y_um, z_um = (_numbers(table, f"rel_{axis}") for axis in "xyz")
    shanks = np.array(_texts(table, *_SHANK_COLUMNS) or [""] * len(groups), object)
    depths_um = np.full(len(groups), np.nan)
    for group in set(groups):
        own = np.array(groups) == group
        # Converters lay a probe along y, and some labs along z.
        spreads = [np.ptp(np.nan_to_num(each[own])) for each in (y_um, z_um)]
        if max(spreads) > 0:
            depths_um[own] = (y_um, z_um)[np.argmax(spreads)][own]
        if len(set(shanks[own])) == 1 and np.isfinite(x_um[own]).all() and split_at_gaps(x_um[own]).any():
            shanks[own] = split_at_gaps(x_um[own]).astype(str)
    return _Electrodes(groups, [str(each) for each in shanks], depths_um)


def _rows_by_unit(table: Any, names: list[str]) -> dict[str, Ints]:
    """Each unit's rows in the table of electrodes: only the best, if its waveform tells which that is."""
    if "electrodes" not in table.colnames:
        return {}
    column = table["electrodes"]
    if hasattr(column, "target"):
        parts = np.split(np.asarray(column.target.data[:], int), np.asarray(column.data[:-1], int))
    else:
        parts = list(np.asarray(column.data[:], int)[:, None])
    if "waveform_mean" in table.colnames:
        for index, rows in enumerate(parts):
            waveform = np.nan_to_num(table["waveform_mean"][index])
            if waveform.ndim == 2 and waveform.shape[1] == rows.size and waveform.any():
                parts[index] = rows[[np.argmax(np.ptp(waveform, axis=0))]]
    return {unit: rows for unit, rows in zip(names, parts, strict=True) if rows.size}


def _only(values: list[str], rows: Ints) -> str:
    found = {values[row] for row in rows}
    return found.pop() if len(found) == 1 else ""


def add_sites(spikes: Spikes, nwb: Any, table: Any, names: list[str]) -> None:
    """A group of up to four electrodes is a tetrode, and a larger one a shank or a probe."""
    electrodes = _electrodes(nwb.electrodes)
    groups = texts_by_unit(table, names, "electrode_group")
    shanks = {}
    depths_um = {}
    for unit, rows in _rows_by_unit(table, names).items():
        if group := _only(electrodes.groups, rows):
            groups.setdefault(unit, group)
        if shank := _only(electrodes.shanks, rows):
            shanks[unit] = shank
        if np.ptp(electrodes.depths_um[rows]) <= _MAX_SPREAD_UM:
            depths_um[unit] = float(electrodes.depths_um[rows].mean())
    stated = texts_by_unit(table, names, *_SHANK_COLUMNS)
    # A column that is the same throughout is often only a default.
    if len(set(stated.values())) > 1 or len(set(shanks.values())) < 2:
        shanks = stated or shanks
    for unit, depth_um in zip(names, _numbers(table, "depth_um", "depth"), strict=True):
        if np.isfinite(depth_um):
            depths_um[unit] = float(depth_um)

    sizes = Counter(electrodes.groups)
    several = len(set(groups.values())) > 1
    spikes.tetrodes = texts_by_unit(table, names, "tetrode")
    for unit in names:
        group = groups.get(unit, "")
        if unit in spikes.tetrodes:
            continue
        if _is_tetrode(group, sizes[group], several, placed=unit in depths_um or unit in shanks):
            spikes.tetrodes[unit] = group
            continue
        # One group for a whole probe says nothing about which cells are neighbours.
        if shank := "_".join(filter(None, (group if several else "", shanks.get(unit)))):
            spikes.shanks[unit] = shank
        if unit in depths_um:
            spikes.depths_um[unit] = depths_um[unit]


def _is_tetrode(group: str, n_electrodes: int, several: bool, *, placed: bool) -> bool:
    if n_electrodes > TETRODE_CHANNELS or not group or re.search("shank|probe|imec", group, re.IGNORECASE):
        return False
    return n_electrodes > 1 or (several and not placed)
