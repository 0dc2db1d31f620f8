"""MATLAB and npz files that keep one array for each unit: CellExplorer's, two data sets', and any other."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.given_names import optional_name
from gridpipe.errors import InputError
from gridpipe.readers._parts import Spikes, blaming, require_size
from gridpipe.readers._tables.containers import Container, label_of, open_container
from gridpipe.readers._tables.labels import unit_names
from gridpipe.readers.settings import ReaderSettings
from gridpipe.space.support import in_intervals

CELL_EXPLORER_ENDING = ".spikes.cellinfo.mat"
_VOLLAN_TIMES = re.compile(r"(Dsession\.units\.(\w+))\.spikeTimes")
_VOLLAN_MEC = "Dsession.units.mec.spikeTimes"
_GARDNER_MODULE = re.compile(r"spikes_(mod\d+)")


@dataclass(frozen=True)
class PathLayout:
    """Where a data set keeps its positions, which are in metres."""

    format: str
    #: The variable for each of the settings that name one.
    variables: dict[str, str]


def path_layout(source: Container) -> PathLayout | None:
    names = set(source.names)
    if {"Dsession.t", "Dsession.x", "Dsession.y"} <= names:
        fields = {"time_column": "t", "x_column": "x", "y_column": "y", "direction_column": "hd"}
        variables = {
            key: f"Dsession.{field}" for key, field in fields.items() if f"Dsession.{field}" in names
        }
        return PathLayout("Vollan 2025", variables)
    if gardner_modules(source) and {"t", "x", "y"} <= names:
        return PathLayout("Gardner 2022", {})
    return None


def gardner_modules(source: Container) -> list[str]:
    names = [name for name in source.names if _GARDNER_MODULE.fullmatch(name)]
    return [name for name in names if source.format == "npz" and isinstance(source.raw(name), dict)]


def gardner_spikes(source: Container, modules: list[str], per_second: float) -> Spikes:
    source.used.update(modules)
    times_s = {
        f"{name.removeprefix('spikes_')}_{key}": np.asarray(train, dtype=float) / per_second
        for name in modules
        for key, train in source.raw(name).items()
    }
    return Spikes("Gardner 2022", times_s)


def known_times(source: Container) -> str | None:
    """The variable with the spike times of CellExplorer or of Vollan et al. 2025."""
    if {"spikes.times", "spikes.UID"} <= set(source.names):
        return "spikes.times"
    return _VOLLAN_MEC if _VOLLAN_MEC in source.names else None


def has_trains(source: Container, name: str) -> bool:
    """Whether the variable holds an array for each unit, as opposed to the times of all spikes."""
    if source.is_table:
        return False
    value = source.raw(name)
    if isinstance(value, dict) or (isinstance(value, list) and any(np.ndim(each) for each in value)):
        return True
    # MATLAB's lists of one unit arrive unwrapped.
    return bool(_VOLLAN_TIMES.fullmatch(name)) or (
        name in ("spikes.times", "spikes.ts") and "spikes.UID" in source.names
    )


def _trains(value: Any) -> list[Floats]:
    entries = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return [np.ravel(np.asarray([] if each is None else each, dtype=float)) for each in entries]


def _labels(source: Container, name: str, n_units: int, *, are_units: bool = False) -> list[str] | None:
    """One text for each unit, or None if the variable does not hold that."""
    if name not in source.names:
        return None
    source.used.add(name)
    value = source.raw(name)
    entries = value if isinstance(value, list) else np.ravel(value).tolist()
    if len(entries) != n_units or any(np.size(each) > 1 for each in entries):
        return None
    plain = [np.ravel(each).tolist()[0] if np.size(each) else None for each in entries]
    labels = [label_of(each) if isinstance(each, str | bytes | int | float) else "" for each in plain]
    return unit_names(labels) if are_units else [optional_name(label) for label in labels]


def _are_names(labels: list[str] | None) -> bool:
    return labels is not None and all(labels) and len(set(labels)) == len(labels)


def _by_unit(source: Container, name: str, units: list[str]) -> dict[str, str]:
    labels = _labels(source, name, len(units))
    return {unit: label for unit, label in zip(units, labels or [], strict=False) if label}


def _unit_names(source: Container, name: str, n_units: int, unit: str | None, is_named: bool) -> list[str]:
    """`is_named` says that the settings name the variable of times, whose units are then numbered."""
    if unit:
        labels = _labels(source, unit, n_units, are_units=True)
        if labels is None or not _are_names(labels):
            raise InputError(
                f"{source.path}: {unit} does not give each of the {n_units} units a name of its own. "
                "Set unit_column to a variable that does; MATLAB's strings must be char arrays."
            )
        return labels
    if isinstance(source.raw(name), dict):
        keys = list(source.raw(name))
        return unit_names(keys) if _are_names(unit_names(keys)) else keys
    numbers = [str(index + 1) for index in range(n_units)]
    vollan = _VOLLAN_TIMES.fullmatch(name)
    if is_named:
        return numbers
    labels = _labels(source, f"{vollan[1]}.id" if vollan else "spikes.UID", n_units, are_units=True)
    return labels if labels and _are_names(labels) else numbers


def spikes_by_unit(
    source: Container, name: str, unit: str | None, per_second: float, settings: ReaderSettings
) -> Spikes:
    source.used.add(name)
    trains = _trains(source.raw(name))
    require_size(source.path, units=len(trains))
    units = _unit_names(source, name, len(trains), unit, bool(settings.spike_time_column))
    spikes = Spikes(
        source.format, {each: train / per_second for each, train in zip(units, trains, strict=True)}
    )
    vollan = _VOLLAN_TIMES.fullmatch(name)
    if vollan:
        _add_vollan_sites(spikes, source, vollan[1])
        _add_vollan_support(spikes, source)
    elif name.startswith("spikes.") and "spikes.UID" in source.names:
        _add_cell_explorer_sites(spikes, source)
    return spikes


def _add_vollan_sites(spikes: Spikes, source: Container, region: str) -> None:
    units = list(spikes.times_s)
    spikes.format = "Vollan 2025"
    probes = _by_unit(source, f"{region}.probeId", units)
    several = len(set(probes.values())) > 1
    for unit, shank in _by_unit(source, f"{region}.shank", units).items():
        spikes.shanks[unit] = f"{probes.get(unit, '')}_{shank}" if several else shank
    spikes.depths_um = {
        unit: float(each) for unit, each in _by_unit(source, f"{region}.shankPos", units).items()
    }
    spikes.labels = {
        unit: each.lower() for unit, each in _by_unit(source, f"{region}.ks2Label", units).items()
    }
    for other in source.names:
        if _VOLLAN_TIMES.fullmatch(other) and not other.startswith(f"{region}."):
            spikes.notes.append(f"The units in {other} were left out; spike_time_column chooses them.")


def _add_vollan_support(spikes: Spikes, source: Container) -> None:
    """The data set leaves out the samples in which the rat was slow, and their spikes with them."""
    time_s = source.numbers("Dsession.t") if "Dsession.t" in source.names else np.zeros(0)
    step_s, before = removed_stretches(time_s)
    if not before.size:
        return
    starts_s = np.append(-np.inf, time_s[before + 1] - step_s / 2)
    kept_s = np.column_stack([starts_s, np.append(time_s[before] + step_s / 2, np.inf)])
    gaps_s = np.column_stack([time_s[before] + step_s, time_s[before + 1] - step_s])
    n_spikes = sum(each.size for each in spikes.times_s.values())
    n_in_gaps = sum(int(in_intervals(each, gaps_s).sum()) for each in spikes.times_s.values())
    if n_in_gaps <= 0.1 * n_spikes * np.diff(gaps_s).sum() / np.ptp(time_s):
        spikes.observed_s = dict.fromkeys(spikes.times_s, kept_s)
        spikes.notes.append(
            f"Dsession.t has {before.size} gaps without spikes. They count as time that was not recorded."
        )


def removed_stretches(time_s: Floats) -> tuple[float, Ints]:
    """The step of an even clock, and the index of the last sample before each gap in it."""
    steps_s = np.diff(time_s)
    step_s = float(np.median(steps_s)) if steps_s.size else 0.0
    return step_s, np.flatnonzero(steps_s > 1.5 * step_s) if step_s > 0 else np.zeros(0, int)


def _add_cell_explorer_sites(spikes: Spikes, source: Container) -> None:
    units = list(spikes.times_s)
    spikes.format = "CellExplorer"
    spikes.shanks = _by_unit(source, "spikes.shankID", units)
    spikes.depths_um = _trilaterated_um(source, units) or _at_best_channel_um(source, units)


def _beside(source: Container, ending: str) -> Container | None:
    path = source.path.with_name(source.path.name.removesuffix(CELL_EXPLORER_ENDING) + ending)
    if not path.is_file():
        return None
    with blaming(path):
        return open_container(path)


def _trilaterated_um(source: Container, units: list[str]) -> dict[str, float]:
    metrics = _beside(source, ".cell_metrics.cellinfo.mat")
    if metrics is None:
        return {}
    # Metrics of an earlier sorting would put units in the wrong places.
    for field in ("UID", "cluID"):
        theirs = _labels(metrics, f"cell_metrics.{field}", len(units))
        if theirs != _labels(source, f"spikes.{field}", len(units)) and (theirs or field == "UID"):
            return {}
    return {unit: float(each) for unit, each in _by_unit(metrics, "cell_metrics.trilat_y", units).items()}


def _at_best_channel_um(source: Container, units: list[str]) -> dict[str, float]:
    name = "session.extracellular.chanCoords.y"
    session = _beside(source, ".session.mat")
    if session is None or name not in session.names:
        return {}
    y_um = session.numbers(name)
    channels = {unit: int(each) for unit, each in _by_unit(source, "spikes.maxWaveformCh1", units).items()}
    return {unit: float(y_um[channel - 1]) for unit, channel in channels.items() if 1 <= channel <= y_um.size}
