"""The folders that Kilosort, phy and SpikeInterface's export write."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gridpipe._settings.words import key_of, suggestion
from gridpipe.errors import InputError
from gridpipe.readers._formats.phy_checks import account, adjustment_doubts, compare_table, signal_doubts
from gridpipe.readers._formats.phy_sites import Columns, add_sites, open_list
from gridpipe.readers._formats.probes import id_text, join_probes, probe_names
from gridpipe.readers._parts import Spikes, blaming, require_size, split_by_unit, ticks_per_second
from gridpipe.readers.files import CLUSTER_TABLES
from gridpipe.readers.settings import ReaderSettings
from gridpipe.readers.text import lines_of, read_records

_RATE = re.compile(r"^sample_rate\s*=\s*(\d+\.?\d*(?:[eE]\+?\d+)?)\s*(#.*)?$", re.MULTILINE)
_ADJUSTED = "spike_times_sec_adj.npy"


def read_spikes(files: Sequence[Path], settings: ReaderSettings) -> Spikes:
    folders: dict[Path, dict[str, Path]] = {}
    for path in files:
        folders.setdefault(path.parent, {})[path.name] = path
    # Before any probe is read, so that too many spikes are refused at once.
    ids_paths = [_ids_path(folder, by_name) for folder, by_name in folders.items()]
    require_size(ids_paths[0], spikes=sum(open_list(path).size for path in ids_paths))
    probes = []
    for folder, by_name in folders.items():
        with blaming(folder):
            probes.append(_read_folder(folder, by_name, settings))
    if len(probes) == 1:
        return probes[0]
    return join_probes(dict(zip(probe_names(list(folders)), probes, strict=True)))


def _ids_path(folder: Path, by_name: Mapping[str, Path]) -> Path:
    path = by_name.get("spike_clusters.npy") or by_name.get("spike_templates.npy")
    if path is None or not by_name.keys() & {"spike_times.npy", _ADJUSTED}:
        raise InputError(
            f"{folder} lacks spike_times.npy or spike_clusters.npy. Name the sorter's output folder."
        )
    return path


def _read_folder(folder: Path, by_name: Mapping[str, Path], settings: ReaderSettings) -> Spikes:
    spikes = Spikes("phy", {})
    params = "".join(lines_of(by_name["params.py"])) if "params.py" in by_name else ""
    times_path, per_second = _clock(spikes, folder, by_name, params, settings)
    ids_path = _ids_path(folder, by_name)
    ticks = open_list(times_path)
    ids = open_list(ids_path)
    if ticks.size != ids.size or (ids.dtype.kind == "f" and not np.all(ids % 1 == 0)):
        raise InputError(
            f"{ids_path} does not give one cluster for each of the {ticks.size} "
            f"spikes in {times_path.name}. Save it again from phy."
        )
    if not ticks.size:
        spikes.warnings.append(f"{folder.name}/{times_path.name} holds no spikes.")
    trains = split_by_unit(ids_path, ids, ticks, per_second)
    spikes.times_s = {str(int(unit)): each for unit, each in trains.items()}
    columns = _cluster_columns(by_name)
    spikes.labels = _labels(columns)
    add_sites(spikes, by_name, ids, columns)
    account(spikes, folder, by_name, columns, settings)
    compare_table(spikes, folder, columns, settings)
    if times_path.name != _ADJUSTED and settings.spike_time_unit in ("auto", "samples"):
        spikes.warnings += signal_doubts(folder, params, ticks, per_second)
    if settings.unit_column:
        _rename(spikes, folder, columns, settings.unit_column)
    elif any(unit != old for unit, old in columns.get("si_unit_id", {}).items()):
        spikes.notes.append("Units have phy's numbers. For SpikeInterface's, set unit_column: si_unit_id.")
    return spikes


def _clock(
    spikes: Spikes, folder: Path, by_name: Mapping[str, Path], params: str, settings: ReaderSettings
) -> tuple[Path, float]:
    """The file of times and its ticks a second. TPrime's seconds win, unless samples are asked for."""
    stated = _RATE.search(params)
    rate_hz = float(stated[1]) if stated else None
    asks_samples = settings.spike_time_unit == "samples" or settings.spike_sample_rate_hz
    if _ADJUSTED in by_name and not asks_samples:
        spikes.notes.append(
            f"Times are TPrime's, from {_ADJUSTED}, so positions and pulses must be on its reference clock. "
            "For the probe's own clock, set spike_time_unit: samples."
        )
        spikes.warnings += adjustment_doubts(by_name[_ADJUSTED], by_name.get("spike_times.npy"), rate_hz)
        return by_name[_ADJUSTED], ticks_per_second(folder, "spike", settings, "s")
    if "spike_times.npy" not in by_name:
        raise InputError(f"{folder} has times in seconds only. Remove the settings for spikes in samples.")
    if _ADJUSTED in by_name:
        spikes.notes.append(f"{_ADJUSTED} was not read, as the settings ask for times in samples.")
    return by_name["spike_times.npy"], ticks_per_second(folder, "spike", settings, "samples", rate_hz)


def _cluster_columns(by_name: Mapping[str, Path]) -> Columns:
    columns: dict[str, dict[str, str]] = {}
    for path in (by_name[name] for name in CLUSTER_TABLES if name in by_name):
        for _, record in read_records(path, lambda keys: "cluster_id" in keys or "id" in keys, "cluster_id"):
            row = {key_of(key): id_text(value) for key, value in record.items()}
            unit = row.get("cluster_id") or row.get("id", "")
            for key, value in row.items():
                if value:
                    columns.setdefault(key, {})[unit] = value
    return columns


def _labels(columns: Columns) -> dict[str, str]:
    """A curator's label overrules Kilosort's, but `unsorted` is no verdict."""
    labels = {unit: label.lower() for unit, label in columns.get("kslabel", {}).items()}
    for unit, label in columns.get("group", {}).items():
        if label.lower() != "unsorted" or unit not in labels:
            labels[unit] = label.lower()
    return labels


def _rename(spikes: Spikes, folder: Path, columns: Columns, wanted: str) -> None:
    if key_of(wanted) not in columns:
        raise InputError(
            f"{folder} has no cluster column {wanted}, which unit_column names. {suggestion(wanted, columns)}"
        )
    # A cluster made by a merge or a split has no entry, and its number may be another unit's old one.
    names = {unit: columns[key_of(wanted)].get(unit, f"phy{unit}") for unit in spikes.times_s}
    if len(set(names.values())) < len(names):
        raise InputError(f"{folder}: the units' {wanted} is not unique. Set unit_column to a column that is.")
    for field in ("times_s", "labels", "tetrodes", "shanks", "depths_um"):
        by_unit = getattr(spikes, field)
        setattr(spikes, field, {names[unit]: each for unit, each in by_unit.items() if unit in names})
