"""What lies beside the positions in an NWB file: confidences, epochs and other series."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.readers._applicability import is_set, meaningless
from gridpipe.readers._formats.nwb_file import of_type
from gridpipe.readers._formats.poses import drop_doubtful
from gridpipe.readers._parts import Positions
from gridpipe.readers.settings import ReaderSettings

_CONFIDENCE = re.compile("confidence|likelihood", re.IGNORECASE)
#: Voltages and pictures, from which the spikes and positions were made.
_HARMLESS = ("ElectricalSeries", "ImageSeries", "DecompositionSeries")


def apply_confidence(
    positions: Positions,
    path: Path,
    nwb: Any,
    chosen: list[Any],
    columns: list[Floats],
    settings: ReaderSettings,
) -> list[Any]:
    """Mark doubtful samples in `columns` as lost, and return the separate series that told which."""
    loose = [
        each
        for each in of_type(nwb, "TimeSeries")
        if _CONFIDENCE.search(each.name) and each.data.shape in ((len(columns[0]),), (len(columns[0]), 1))
    ]
    n_tracked = sum(not re.match("rad|deg", each.unit.lower()) for each in of_type(nwb, "SpatialSeries"))
    used = []
    unscored = []
    for series, values in zip(chosen, columns, strict=True):
        # ndx-pose keeps the confidence inside the series.
        scores = getattr(series, "confidence", None)
        if scores is None:
            rest = {_CONFIDENCE.sub("", each.name).strip("_ .").lower(): each for each in loose}
            own = loose[0] if len(loose) == 1 and n_tracked == len(chosen) else rest.get(series.name.lower())
            if own is None:
                unscored.append(series.name)
                continue
            used.append(own)
            scores = own.data[:] * own.conversion
        if len(scores) != len(values):
            raise InputError(
                f"{path}: {series.name} has {len(values)} samples and {len(scores)} confidences. "
                "Export it again."
            )
        drop_doubtful(values, np.asarray(scores[:], float).ravel(), series.name, settings, positions.notes)
    if unscored and len(used) < len(loose) and settings.min_likelihood:
        positions.warnings.append(
            f"{path.name} holds confidences that could not be tied to {unscored[0]}, so no sample was "
            f"dropped. Name its series {unscored[0]}_confidence, or set min_likelihood: 0 to keep them all."
        )
    elif len(unscored) == len(chosen) and is_set(settings, "min_likelihood"):
        positions.notes.append(meaningless("min_likelihood", "the series has no confidence"))
    return used


def account(positions: Positions, path: Path, nwb: Any, used: list[Any], settings: ReaderSettings) -> None:
    known = {id(each) for each in used} | {id(each) for kind in _HARMLESS for each in of_type(nwb, kind)}
    series = [each for each in of_type(nwb, "TimeSeries") if id(each) not in known]
    tables = [each.name for each in of_type(nwb, "TimeIntervals") if each is not nwb.invalid_times]
    positions.unused = sorted(f"{each.parent.name}/{each.name}" for each in series) + sorted(tables)
    positions.unused += [f"{each.name}/control" for each in used if each.control is not None]
    if nwb.epochs is None or settings.start_s is not None or settings.end_s is not None:
        return
    seen_s = np.sort(positions.time_s[np.isfinite(positions.xy).any(axis=(0, 2))])
    epochs = np.unique(
        np.column_stack([nwb.epochs[end].data[:] for end in ("start_time", "stop_time")]), axis=0
    )
    tracked = epochs[np.diff(np.searchsorted(seen_s, epochs)).ravel() > 1]
    if len(tracked) > 1:
        spans = ", ".join(f"{start_s:g} to {stop_s:g} s" for start_s, stop_s in tracked[:5])
        positions.warnings.append(
            f"The positions in {path.name} cover {len(tracked)} epochs ({spans}), which were read as one "
            "session. Set start_s and end_s to the part to use."
        )
