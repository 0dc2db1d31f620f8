"""The positions in a session's NWB file."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pynwb import H5DataIO, TimeSeries
from pynwb.behavior import CompassDirection, Position, SpatialSeries

from gridpipe._stages.ingest import RawPositions
from gridpipe.space.tracking import Trajectory


def _packed(values: np.ndarray) -> H5DataIO:
    return H5DataIO(np.ascontiguousarray(values), compression="gzip", shuffle=True)


def as_tracked(raw: RawPositions) -> Iterator[Any]:
    """The positions before cleaning. Cleaning a cleaned path again would not give the same results."""
    # NWB wants rising times. The cleaning too keeps the first of the samples that share one.
    timed = np.flatnonzero(np.isfinite(raw.time_s))
    time_s, first = np.unique(raw.time_s[timed], return_index=True)
    order = timed[first]
    unit = "centimeters" if raw.cm_per_unit else "pixels" if raw.unit == "px" else "n.a."
    flip = " y has been mirrored already, so that it points up." if raw.flipped_y else ""
    frame = f"The tracker's own origin and axes.{flip}"
    series: list[SpatialSeries] = []
    for number, xy in enumerate(raw.xy, 1):
        series.append(
            SpatialSeries(
                name=f"led{number}" if len(raw.xy) > 1 else "position",
                description="Positions as tracked, on the spikes' clock. NaN marks a lost sample.",
                data=_packed(xy[order, : 2 if raw.has_y else 1] * (raw.cm_per_unit or 1.0)),
                unit=unit,
                reference_frame=frame,
                timestamps=series[0] if series else _packed(time_s),
            )
        )
    yield Position(spatial_series=series)
    if raw.direction_deg is not None:
        direction = SpatialSeries(
            name="head_direction",
            description="The head's direction as tracked.",
            data=_packed(raw.direction_deg[order] % 360),
            unit="degrees",
            reference_frame=f"From +x toward +y. {frame}",
            timestamps=series[0],
        )
        yield CompassDirection(spatial_series=direction)


def as_analysed(trajectory: Trajectory) -> Iterator[TimeSeries]:
    """These are no spatial series, so that a reader finds only one path to choose."""
    path = TimeSeries(
        name="cleaned_position",
        description=(
            "The x and y from which the results were made, from the arena's centre. Jumps are removed and "
            "short gaps bridged. On a track, x runs along it. At rest, the origin is the tracker's."
        ),
        data=_packed(trajectory.xy_cm),
        unit="centimeters",
        timestamps=_packed(trajectory.start_s + trajectory.time_s),
    )
    yield path
    yield TimeSeries(
        name="speed",
        description="The speed along the cleaned path, over a window of 1 s.",
        data=_packed(trajectory.speed_cm_s),
        unit="cm/s",
        timestamps=path,
    )
    yield TimeSeries(
        name="dwell_time",
        description="The time for which each cleaned position counts: 0 if too slow or outside the arena.",
        data=_packed(trajectory.weights_s),
        unit="seconds",
        timestamps=path,
    )
