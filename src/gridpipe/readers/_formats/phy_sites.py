"""Where the units of a Kilosort or phy folder were recorded."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._formats.probes import (
    GAP_UM,
    Layout,
    depth_doubts,
    id_text,
    layout_from_places,
    shank_doubts,
    stacking_doubts,
)
from gridpipe.readers._parts import Spikes, blaming, split_by_unit

#: The cluster tables' values, by column and then by unit.
Columns = Mapping[str, Mapping[str, str]]
_Files = Mapping[str, Path]
_NUMBER = re.compile(r"-?\d+\.?\d*([eE][-+]?\d+)?")
_MAX_CHANNELS = 100_000
_MAX_TEMPLATE_VALUES = 10_000_000


def _open(path: Path) -> np.ndarray:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception:  # numpy's header parser raises many kinds.
        raise InputError(
            f"{path} is cut off, damaged or holds Python objects. Save it again from the sorter."
        ) from None


def open_list(path: Path) -> np.ndarray:
    values = _open(path)
    if values.dtype.kind not in "iuf" or values.size not in (0, max(values.shape, default=0)):
        raise InputError(f"{path} is not a list of numbers. Save it again from the sorter.")
    # Kilosort can place a spike before the start, which wraps around in an unsigned number.
    return values.reshape(-1).view(values.dtype.str.replace("u8", "i8"))


def _require(fits: bool, path: Path) -> None:
    if not fits:
        raise InputError(f"{path} does not fit the files beside it. Save it again from the sorter.")


def add_sites(spikes: Spikes, files: _Files, ids: np.ndarray, columns: Columns) -> None:
    """What the cluster tables state wins. The probe's geometry fills in the rest."""
    layout = None
    places_um: dict[str, Floats] = {}
    try:
        with blaming(next(iter(files.values())).parent):
            layout = _layout(files)
            places_um = _places(files, ids, layout)
    except InputError as error:
        spikes.warnings.append(f"Shanks and depths may be missing: {error}")
    found_um = {unit: float(place[1]) for unit, place in places_um.items()}
    stated_um = {
        unit: float(text) for unit, text in columns.get("depth", {}).items() if _NUMBER.fullmatch(text)
    }
    depths_um = found_um | stated_um
    nearest = _nearest_groups(layout, places_um)
    groups = _groups(columns, nearest)
    name = next(iter(files.values())).parent.name
    by = "spike_positions.npy" if "spike_positions.npy" in files else "the templates"
    spikes.warnings += shank_doubts(f"the cluster table of {name}", groups, nearest, by)
    if _are_tetrodes(columns, layout, depths_um):
        spikes.tetrodes = {unit: groups[unit] for unit in spikes.times_s if unit in groups}
    else:
        spikes.shanks = {unit: groups[unit] for unit in spikes.times_s if unit in groups}
        spikes.depths_um = {unit: depths_um[unit] for unit in spikes.times_s if unit in depths_um}
        spikes.warnings += depth_doubts(f"the cluster table of {name}", stated_um, found_um, by)
        if layout:
            spikes.warnings += _layout_doubts(name, layout, places_um, groups)


def _layout_doubts(
    name: str, layout: Layout, places_um: Mapping[str, Floats], groups: Mapping[str, str]
) -> list[str]:
    """Whether each shank is one column of contacts without a break."""
    columns = _nearest_groups(layout_from_places(layout.xy_um), places_um)
    nearest = _nearest_groups(layout, places_um)
    if doubts := shank_doubts(f"the channel map of {name}", nearest, columns, "channel_positions.npy"):
        return doubts
    for shank in dict.fromkeys(groups.values()):
        units = [unit for unit in nearest if groups.get(unit) == shank]
        contacts_um = layout.xy_um[np.isin(layout.groups, [nearest[unit] for unit in units]), 1]
        units_um = np.array([places_um[unit][1] for unit in units])
        if doubts := stacking_doubts(f"{name}/channel_positions.npy", contacts_um, units_um):
            return doubts
    return []


def _varies(by_unit: Mapping[str, str]) -> bool:
    return len(set(by_unit.values())) > 1


def _channel_groups(columns: Columns) -> Mapping[str, str]:
    return columns.get("ch_group") or columns.get("channel_group", {})


def _nearest_groups(layout: Layout | None, places_um: Mapping[str, Floats]) -> dict[str, str]:
    if layout is None:
        return {}
    return {
        unit: layout.groups[np.argmin(np.hypot(*(layout.xy_um - at).T))] for unit, at in places_um.items()
    }


def _groups(columns: Columns, nearest: dict[str, str]) -> dict[str, str]:
    """Each unit's shank or tetrode. A column that is the same throughout is often only a default."""
    stated, shanks = _channel_groups(columns), columns.get("sh", {})
    if _varies(stated) and _varies(shanks) and stated != shanks:
        return {unit: f"{stated[unit]}_{shank}" for unit, shank in shanks.items() if unit in stated}
    for column in (stated, shanks):
        if _varies(column):
            # Merges and splits leave units out of a table. The geometry stands in if it counts the same way.
            agrees = all(nearest.get(unit, group) == group for unit, group in column.items())
            return (nearest if agrees else {}) | dict(column)
    return nearest or dict(columns.get("ch_group") or shanks)


def _are_tetrodes(columns: Columns, layout: Layout | None, depths_um: Mapping[str, float]) -> bool:
    if layout and (layout.is_tetrodes or len(set(layout.groups)) > 1):
        return layout.is_tetrodes
    stated = _channel_groups(columns)
    by_group: dict[str, list[float]] = {}
    for unit in stated.keys() & depths_um.keys():
        by_group.setdefault(stated[unit], []).append(depths_um[unit])
    compact = all(np.ptp(each) <= GAP_UM for each in by_group.values())
    return compact and (_varies(stated) or "ch_group" in columns)


def _layout(files: _Files) -> Layout | None:
    path = files.get("channel_positions.npy")
    if path is None:
        return None
    stored = _open(path)
    _require(stored.ndim == 2 and stored.shape[1] in (2, 3) and 0 < len(stored) <= _MAX_CHANNELS, path)
    xy_um = np.array(stored[:, :2], float)
    _require(bool(np.isfinite(xy_um).all()), path)
    for name in ("channel_shanks.npy", "channel_groups.npy"):
        if name in files:
            stored = _open(files[name])
            _require(stored.size == len(xy_um), files[name])
            groups = [id_text(each) for each in stored.ravel()]
            if len(set(groups)) > 1:
                return Layout(xy_um, groups)
    return layout_from_places(xy_um)


def _places(files: _Files, ids: np.ndarray, layout: Layout | None) -> dict[str, Floats]:
    """Each unit's x and y. They go by its own spikes, since merges and splits make ids without a template."""
    if path := files.get("spike_positions.npy"):
        stored = _open(path)
        _require(stored.shape == (ids.size, 2), path)
        x_um, y_um = (_medians(path, ids, stored[:, axis]) for axis in range(2))
        return {unit: np.array([x_um[unit], y_um[unit]]) for unit in x_um if unit in y_um}
    if layout is None or not {"templates.npy", "spike_templates.npy"} <= files.keys():
        return {}
    path = files["spike_templates.npy"]
    template_ids = open_list(path)
    _require(template_ids.size == ids.size, path)
    commonest = {}
    for unit, each in split_by_unit(path, ids, template_ids, 1.0).items():
        values, counts = np.unique(each, return_counts=True)
        commonest[str(int(unit))] = int(values[np.argmax(counts)])
    channels = _best_channels(files, set(commonest.values()), len(layout.xy_um))
    return {unit: layout.xy_um[channels[each]] for unit, each in commonest.items() if each in channels}


def _medians(path: Path, ids: np.ndarray, values: np.ndarray) -> dict[str, float]:
    parts = split_by_unit(path, ids, values, 1.0)
    known = ((unit, each[np.isfinite(each)]) for unit, each in parts.items())
    return {str(int(unit)): float(np.median(each)) for unit, each in known if each.size}


def _best_channels(files: _Files, wanted: set[int], n_channels: int) -> dict[int, int]:
    """The channel on which each template is largest, once its whitening is undone."""
    path = files["templates.npy"]
    templates = _open(path)
    _require(templates.ndim == 3 and math.prod(templates.shape[1:]) <= _MAX_TEMPLATE_VALUES, path)
    _require(all(0 <= each < len(templates) for each in wanted), path)
    # A sparse template lists its own channels, padded with -1.
    listing = files.get("template_ind.npy") or files.get("templates_ind.npy")
    every = np.broadcast_to(np.arange(n_channels), (len(templates), n_channels))
    listed = _open(listing) if listing else every
    _require(listed.shape == templates.shape[::2], listing or path)
    unwhiten = _open(files["whitening_mat_inv.npy"]) if "whitening_mat_inv.npy" in files else None
    best = {}
    for template in wanted:
        used = listed[template] >= 0
        channels = listed[template][used].astype(int)
        waveform = np.nan_to_num(templates[template][:, used])
        if unwhiten is not None:
            waveform = waveform @ unwhiten[np.ix_(channels, channels)]
        if waveform.any():
            best[template] = int(channels[np.argmax(np.ptp(waveform, axis=0))])
    return best
