"""The units table of a session's NWB file."""

import re

import numpy as np
from hdmf.common import VectorData, VectorIndex
from pynwb import H5DataIO
from pynwb.misc import Units

from gridpipe._engine.registry import result_tables
from gridpipe._export.units import UnitColumn, observed, session_span
from gridpipe._numerics.arrays import Floats
from gridpipe._stages.ingest import Ingest

#: Readers of NWB give these names a meaning, which a column of the lab's does not have.
_MEANINGFUL = (
    *("id", "unit_name", "quality", "KSLabel", "depth", "sh", "shank_id", "shank_ids", "num_spikes"),
    *("namespace", "neurodata_type", "object_id", "resolution", "waveform_rate", "waveform_unit"),
    *(column["name"] for column in Units.__columns__),
)


def _ragged(name: str, meaning: str, parts: list[Floats]) -> list[VectorData]:
    joined = np.concatenate(parts)
    values = VectorData(
        name=name, description=meaning, data=H5DataIO(joined, compression="gzip") if joined.size else joined
    )
    ends = np.cumsum([len(part) for part in parts], dtype=np.uint64)
    return [values, VectorIndex(name=f"{name}_index", data=ends, target=values)]


def _names(columns: list[UnitColumn]) -> list[str]:
    """Results have their declared names here. A column of the lab's gives way, as `sheet_<name>`."""
    taken = {*_MEANINGFUL, *dir(Units), *result_tables()["cells"]}
    taken |= {f"{name}_index" for name in taken}
    names = []
    for column in columns:
        name = column.about.declared
        if not name:
            name = re.sub("[/:]|^[.]", "_", column.name)
            # NWB's tools take a column that ends so for seconds, and fail on text.
            name += "_text" if name.endswith("_time") else ""
            while name in taken:
                name = f"sheet_{name}"
            taken.add(name)
        names.append(name)
    return names


def units_table(ingest: Ingest, columns: list[UnitColumn]) -> Units:
    span = session_span(ingest)
    # A unit without intervals would count as recorded throughout, so it gets one that holds no time.
    never = np.full((1, 2), span.intervals_s[0, 0] if span else 0.0)
    intervals_s = [each.intervals_s if each else never for each in observed(ingest, span)]
    trains_s = [ingest.spike_times_s[row] for row in range(len(ingest.cells))]
    stored = [
        *_ragged("spike_times", "Every spike of the session, in s", trains_s),
        *_ragged("obs_intervals", "The time in which the unit counts as recorded, in s", intervals_s),
        VectorData(
            name="unit_name", description="The unit's name", data=[cell.unit for cell in ingest.cells]
        ),
    ]
    if any(labels := [cell.sorter_label for cell in ingest.cells]):
        stored.append(VectorData(name="quality", description="The spike sorter's verdict", data=labels))
    for name, column in zip(_names(columns), columns, strict=True):
        stored.append(VectorData(name=name, description=column.about.meaning, data=column.values))
    return Units(
        name="units",
        description="Sorted units and their results. NaN or empty text marks a value that cannot be had.",
        id=np.arange(len(trains_s)),
        columns=stored,
    )
