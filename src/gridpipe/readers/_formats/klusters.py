"""The .res, .clu and .xml files of Klusters and KlustaKwik."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridpipe.errors import InputError
from gridpipe.readers._formats.agreement import verdict_doubts
from gridpipe.readers._formats.probes import TETRODE_CHANNELS
from gridpipe.readers._parts import Spikes, require_size, split_by_unit, ticks_per_second
from gridpipe.readers.files import klusters_name
from gridpipe.readers.settings import ReaderSettings

_FLOAT = r"(\d+\.?\d*(?:[eE]\+?\d+)?)"
_MAX_LINE_BYTES = 22


def _read_integers(path: Path) -> np.ndarray:
    require_size(path, spikes=path.stat().st_size // _MAX_LINE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values = np.loadtxt(path, np.int64, ndmin=2, encoding="latin-1")
        if values.shape[1] == 1:
            return values[:, 0]
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{path} is damaged: it must hold one whole number on each line. Save it again from Klusters."
    )


def read_spikes(files: Sequence[Path], settings: ReaderSettings) -> Spikes:
    xml = "".join(path.read_text("latin-1") for path in files if path.suffix == ".xml")
    stated = re.search(rf"<acquisitionSystem>.*?<samplingRate>\s*{_FLOAT}\s*<", xml, re.DOTALL)
    rate_hz = ticks_per_second(files[0], "spike", settings, "samples", float(stated[1]) if stated else None)
    spikes = Spikes("Klusters", {})
    sizes = _group_sizes(xml)
    for group, (res, clu) in _pairs(files).items():
        # The first line of a .clu file counts the clusters.
        ticks = _read_integers(res)
        stated_count, clusters = np.split(_read_integers(clu), [1])
        if ticks.size != clusters.size:
            raise InputError(
                f"{clu} labels {clusters.size} spikes and {res.name} holds {ticks.size}. "
                "One is cut off; copy it again."
            )
        trains = split_by_unit(clu, clusters, ticks, rate_hz)
        units = {f"T{group}C{cluster}": each for cluster, each in trains.items() if cluster > 1}
        spikes.times_s |= units
        if sizes.get(int(group), 0) > TETRODE_CHANNELS:
            spikes.shanks |= dict.fromkeys(units, group)
        if stated_count.size and len(units) > stated_count[0]:
            spikes.warnings.append(
                f"The first line of {clu.name} counts {stated_count[0]} clusters of {len(trains)}. "
                "Check that it is the final sorting, and save it again from Klusters."
            )
        if sizes and int(group) > len(sizes):
            spikes.warnings.append(
                f"{res.name} is of group {group}, but the .xml file describes only {len(sizes)}. "
                "Check that the .xml file is this recording's, since it gives the sample rate."
            )
        if not ticks.size:
            spikes.warnings.append(f"{res.name} holds no spikes.")
    described = xml.partition("<units>")[2].partition("</units>")[0]
    filled = dict.fromkeys(re.findall(r"<(\w+)>[-\s]*[^-<\s]", described))
    spikes.unused = [f"units/{name}" for name in filled if name not in ("group", "cluster")]
    unread = {name: _unit_field(described, name) for name in ("quality", "type")}
    spikes.warnings += verdict_doubts("the .xml file", spikes, unread, settings)
    spikes.notes.append("Clusters 0 and 1 hold artefacts and noise, and were left out.")
    return spikes


def _pairs(files: Sequence[Path]) -> dict[str, tuple[Path, Path]]:
    """Each group's .res and .clu file."""
    groups: dict[str, dict[str, Path]] = {}
    for path in files:
        if name := klusters_name(path):
            twin = groups.setdefault(name.group, {}).setdefault(name.kind, path)
            if twin != path:
                raise InputError(f"{path} and {twin.name} are for the same group. Move one away.")
    for pair in groups.values():
        if len(pair) < 2:
            [(kind, path)] = pair.items()
            other = "clu" if kind == "res" else "res"
            raise InputError(
                f"{path} and its .{other} file are both needed, and one is missing. Put it beside the other."
            )
    return {group: (pair["res"], pair["clu"]) for group, pair in groups.items()}


def _group_sizes(xml: str) -> dict[int, int]:
    """The number of channels in each spike group. Groups count from 1."""
    section = xml.partition("<spikeDetection>")[2].partition("</spikeDetection>")[0]
    groups = re.split(r"<group\s*/?>", section)[1:]
    return {number: group.count("</channel>") for number, group in enumerate(groups, 1)}


def _unit_field(described: str, name: str) -> dict[str, str]:
    """What the curator typed into one field of Klusters' table of units."""
    units = [dict(re.findall(r"<(\w+)>\s*([^<]*?)\s*</", each)) for each in described.split("<unit>")]
    return {f"T{each.get('group')}C{each.get('cluster')}": each.get(name, "") for each in units}
