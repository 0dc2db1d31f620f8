"""Gather the spikes of one or several files of named columns or variables."""

from pathlib import Path

import numpy as np

from gridpipe.readers._parts import (
    Spikes,
    blaming,
    names_from_stems,
)
from gridpipe.readers._tables import named, named_positions, named_spikes
from gridpipe.readers._tables.containers import open_container
from gridpipe.readers._tables.layouts import CELL_EXPLORER_ENDING
from gridpipe.readers.settings import ReaderSettings


def spikes_by_name(files: list[Path], settings: ReaderSettings) -> Spikes:
    # CellExplorer keeps many other MATLAB files beside its spikes.
    files = [path for path in files if path.name.endswith(CELL_EXPLORER_ENDING)] or files
    parts = []
    empty = []
    refusal = None
    for path, name in zip(files, names_from_stems(files), strict=True):
        with blaming(path):
            container = open_container(path, settings.decimal_mark)
            part = named_spikes.spikes_in(container, settings, name)
            if part is not None:
                parts.append((name, part))
                if not any(np.isfinite(each).any() for each in part.times_s.values()):
                    empty.append(path.name)
                continue
            refusal = named.missing(container, "spike_time", settings)
            # A pattern may well match the session's position file too.
            if not named_positions.holds_positions(container, settings):
                raise refusal
    if not parts and refusal:
        raise refusal
    spikes = _join(parts)
    if empty:
        listed = ", ".join(empty[:5]) + (f" and {len(empty) - 5} more" if len(empty) > 5 else "")
        spikes.warnings.append(f"There are no spikes in {listed}. Check that the export was complete.")
    return spikes


def _join(parts: list[tuple[str, Spikes]]) -> Spikes:
    """Join the spikes of several files, each given with its short name."""
    names = [unit for _, part in parts for unit in part.times_s]
    joined = Spikes(parts[0][1].format, {})
    for field in ("notes", "warnings", "unused"):
        setattr(
            joined, field, list(dict.fromkeys(each for _, part in parts for each in getattr(part, field)))
        )
    prefixed = len(set(names)) < len(names)
    if prefixed:
        joined.notes.append("Unit names repeat across files, so each is prefixed with its file's name.")
    for name, part in parts:
        prefix = f"{name}_" if prefixed else ""
        for field in ("times_s", "tetrodes", "labels", "shanks", "depths_um", "observed_s"):
            getattr(joined, field).update(
                {prefix + unit: each for unit, each in getattr(part, field).items()}
            )
    return joined
