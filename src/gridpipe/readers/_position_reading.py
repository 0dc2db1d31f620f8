"""Read positions in any format."""

from pathlib import Path

import numpy as np

from gridpipe.errors import InputError
from gridpipe.readers._applicability import review_positions
from gridpipe.readers._clocks.timing import drop_stray_stamps
from gridpipe.readers._formats import axona, deeplabcut, motive, neuralynx, nwb, sleap
from gridpipe.readers._frames import FrameTimes
from gridpipe.readers._parts import (
    Positions,
    blaming,
)
from gridpipe.readers._tables import named_positions
from gridpipe.readers._tables.containers import Container, TextTable, open_container
from gridpipe.readers.files import OR_REST, Source, find_source
from gridpipe.readers.settings import ReaderSettings

_POSITION_READERS = {
    "axona": axona.read_positions,
    "neuralynx": neuralynx.read_positions,
    "nwb": nwb.read_positions,
}


def positions_in(source: Source, settings: ReaderSettings, root: Path) -> Positions:
    stamped = None
    path = source.files[0]
    if settings.frame_times:
        with blaming(root / settings.frame_times):
            times_path, *others = find_source(settings.frame_times, root, "positions").files
            if others:
                raise InputError(
                    f"frame_times finds {times_path} and {len(others)} more. Name this session's one file."
                )
            container = open_container(times_path, settings.decimal_mark)
            stamped = named_positions.read_frame_times(container, settings)
    if len(source.files) > 1 and source.format in ("neuralynx", "nwb", "deeplabcut"):
        raise InputError(
            f"{path} is one of {len(source.files)} position files for one session. Name one of them."
        )
    with blaming(path):
        if source.format in _POSITION_READERS:
            positions = _POSITION_READERS[source.format](source.files, settings)
        elif source.format == "deeplabcut":
            from_h5 = sleap.from_h5 if sleap.is_sleap_h5(path) else deeplabcut.from_h5
            positions = from_h5(path, settings, stamped)
        else:
            positions = _positions_by_name(source.files, settings, stamped)
    # Readers of files with frame numbers have matched the times to them.
    if stamped is not None and (source.format in _POSITION_READERS or positions.time_s is stamped.time_s):
        if stamped.time_s.size != positions.xy.shape[1]:
            raise stamped.mismatch(path, positions.xy.shape[1])
        positions.time_s = stamped.time_s
    positions.notes += stamped.notes if stamped else ()
    if np.isfinite(positions.time_s).sum() < 2:
        raise InputError(f"{path} holds no positions with times. Check that it is the right file.")
    drop_stray_stamps(positions)
    review_positions(positions, settings)
    _apply_settings(positions, settings)
    return positions


def _apply_settings(positions: Positions, settings: ReaderSettings) -> None:
    """Shift the clock, overrule the file's unit, and turn y upwards."""
    positions.time_s = positions.time_s + settings.clock_offset_s
    if settings.pixels_per_m:
        positions.unit = "px"
        positions.pixels_per_m = settings.pixels_per_m
    elif settings.position_unit != "auto":
        positions.unit = settings.position_unit
    if settings.flip_y != "auto":
        positions.flipped_y = settings.flip_y
    if positions.flipped_y:
        positions.xy = positions.xy * [1, -1]
        if positions.direction_deg is not None:
            positions.direction_deg = -positions.direction_deg


def _named_positions(container: Container, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    try:
        return named_positions.positions_in(container, settings, stamped)
    except InputError as error:
        # A table cannot hold both, so it has been refused already if it was named for its spikes.
        if container.is_table or named_positions.holds_positions(container, settings):
            raise
        raise InputError(f"{error} {OR_REST}") from None


def _positions_by_name(
    files: tuple[Path, ...], settings: ReaderSettings, stamped: FrameTimes | None
) -> Positions:
    found: Positions | None = None
    for path in files:
        with blaming(path):
            container = open_container(path, settings.decimal_mark)
            if isinstance(container, TextTable) and container.is_deeplabcut:
                positions = deeplabcut.from_csv(container, settings, stamped)
            elif isinstance(container, TextTable) and container.is_motive:
                positions = motive.read_positions(container, settings, stamped)
            elif isinstance(container, TextTable) and sleap.is_sleap_table(container):
                positions = sleap.from_csv(container, settings, stamped)
            elif len(files) == 1 or named_positions.holds_positions(container, settings):
                positions = _named_positions(container, settings, stamped)
            else:
                continue
        if found and not np.array_equal(found.xy, positions.xy, equal_nan=True):
            raise InputError(
                f"{path} and another file of this session hold different paths. "
                "Give each session its own row."
            )
        found = positions
    if found is None:
        raise InputError(
            f"{files[0]} and the files beside it hold no positions. Fill in the positions column. {OR_REST}"
        )
    return found
