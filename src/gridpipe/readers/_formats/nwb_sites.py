"""Where the units of an NWB file were recorded."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe.readers._formats.probes import (
    GAP_UM,
    TETRODE_CHANNELS,
    depth_doubts,
    id_text,
    shank_doubts,
    split_at_gaps,
    stacking_doubts,
)
from gridpipe.readers._parts import Spikes

_SHANK_COLUMNS = ("sh", "shank", "shank_id", "shank_ids")
SITE_COLUMNS = (*_SHANK_COLUMNS, "electrodes", "electrode_group", "tetrode", "depth_um", "depth")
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


def add_sites(spikes: Spikes, name: str, nwb: Any, table: Any, names: list[str]) -> None:
    """A group of up to four electrodes is a tetrode, and a larger one a shank or a probe."""
    electrodes = _electrodes(nwb.electrodes)
    groups = texts_by_unit(table, names, "electrode_group")
    shanks = {}
    depths_um = {}
    wired = {}
    rows_by_unit = _rows_by_unit(table, names)
    for unit, rows in rows_by_unit.items():
        if group := _only(electrodes.groups, rows):
            wired[unit] = group
        if shank := _only(electrodes.shanks, rows):
            shanks[unit] = shank
        if np.ptp(electrodes.depths_um[rows]) <= _MAX_SPREAD_UM:
            depths_um[unit] = float(electrodes.depths_um[rows].mean())
    spikes.warnings += shank_doubts(name, groups, wired, "their electrodes")
    groups = wired | groups
    stated = texts_by_unit(table, names, *_SHANK_COLUMNS)
    # A column that is the same throughout is often only a default.
    if len(set(stated.values())) > 1 or len(set(shanks.values())) < 2:
        in_group = {unit: f"{groups.get(unit)}_{shank}" for unit, shank in stated.items()}
        spikes.warnings += shank_doubts(name, in_group, shanks, "their electrodes")
        shanks = stated or shanks
    listed = zip(names, _numbers(table, "depth_um", "depth"), strict=True)
    stated_um = {unit: float(depth_um) for unit, depth_um in listed if np.isfinite(depth_um)}
    # The middle of several electrodes is too rough a place to contradict anything.
    exact_um = {unit: each for unit, each in depths_um.items() if rows_by_unit[unit].size == 1}
    depths_um |= stated_um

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
    exact_um = {unit: each for unit, each in exact_um.items() if unit in spikes.depths_um}
    spikes.warnings += depth_doubts(name, stated_um, exact_um, "their electrodes")
    spikes.warnings += _stacking_doubts(name, spikes, electrodes, rows_by_unit)


def _stacking_doubts(name: str, spikes: Spikes, electrodes: _Electrodes, rows: dict[str, Ints]) -> list[str]:
    places = np.array([f"{a}/{b}" for a, b in zip(electrodes.groups, electrodes.shanks, strict=True)])
    by_shank: dict[str, list[int]] = {}
    for unit in spikes.depths_um:
        if unit in rows:
            by_shank.setdefault(spikes.shanks.get(unit, ""), []).append(rows[unit][0])
    for own in by_shank.values():
        contacts_um = electrodes.depths_um[np.isin(places, places[own])]
        if doubts := stacking_doubts(name, contacts_um, electrodes.depths_um[own]):
            return doubts
    return []


def _is_tetrode(group: str, n_electrodes: int, several: bool, *, placed: bool) -> bool:
    if n_electrodes > TETRODE_CHANNELS or not group or re.search("shank|probe|imec", group, re.IGNORECASE):
        return False
    return n_electrodes > 1 or (several and not placed)
