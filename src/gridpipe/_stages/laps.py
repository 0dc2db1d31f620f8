"""Find the runs along a track, and count each unit's spikes in them, one direction at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from gridpipe import tracks
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._settings.values import (
    ITEMS,
    After,
    Count,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
)
from gridpipe._stages.base.rows import (
    UnitRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record, stored_as, text
from gridpipe.errors import OK, AnalysisError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints

_BLOCK = "Complete runs in this direction, and the block of them that was used"
_ON_A_RING = (
    "The ring is unrolled, and each lap is fitted as a straight slice that starts anew at the seam. If the "
    "cells keep their lattice in the room, the slice is a circle, and these angles and periods are not the "
    "lattice's."
)


def _rises(part: tuple[float, float]) -> tuple[float, float]:
    if part[1] <= part[0]:
        raise ValueError("it should run from the lower position to the higher")
    return part


@record
class Settings:
    #: The length of a bin.
    bin_cm: Positive = 2.0
    #: The SD of the Gaussian.
    smoothing_cm: NonNegative = 4.0
    #: The number of consecutive laps to use. 0 takes all.
    block: Count = 30
    #: A unit with fewer spikes in that block gets no fit.
    min_spikes: PositiveCount = 50
    #: [from, to] in cm from the track's centre, which on a ring is opposite the seam.
    part_cm: Annotated[tuple[Number, Number], ITEMS, After(_rises)] | None = None


@record
class Parameters(Settings, InArena):
    pass


@record
class Response(UnitRow):
    """A unit in one direction."""

    direction: int
    status: str = text("ok, or why there is no fit")
    n_laps: int | None = count(_BLOCK)
    first_lap: int | None = count(_BLOCK)
    last_lap: int | None = count(_BLOCK)
    n_spikes_used: int | None = count("Spikes in that block")
    stability: float = number("Mean correlation between the laps of that block")


@record
class Direction:
    x_cm: Floats
    #: Indexed [lap, bin], and [unit, lap, bin].
    time_s: Floats
    counts: Floats
    #: For each unit, the rows of `tracks.Laps.spikes`.
    spikes: ByRow


@record
class CountedResponse:
    #: All laps, and the stable block of them.
    counts: tracks.LapCounts
    block: tracks.LapCounts
    #: The rows of `tracks.Laps.spikes` in that block.
    spikes: Floats


@record
class TrackLaps(Artifact[Parameters]):
    stage = "laps"

    slices: Table[Response]
    runs: Ints
    warnings: list[str]
    forward: Direction | None = stored_as("direction+1")
    backward: Direction | None = stored_as("direction-1")

    def responses(self) -> Iterator[CountedResponse | None]:
        """One for each row of `slices`. None in a session without laps."""
        units = dict.fromkeys(row.unit for row in self.slices)
        places = {unit: place for place, unit in enumerate(units)}
        for row in self.slices:
            stored = self.forward if row.direction > 0 else self.backward
            if (
                stored is None
                or row.first_lap is None
                or row.last_lap is None
                or row.last_lap < row.first_lap
            ):
                yield None
                continue
            counts = stored.counts[places[row.unit]].astype(float)
            spikes = stored.spikes[places[row.unit]]
            block = slice(row.first_lap - 1, row.last_lap)
            yield CountedResponse(
                counts=tracks.LapCounts(stored.x_cm, counts, stored.time_s),
                block=tracks.LapCounts(stored.x_cm, counts[block], stored.time_s[block]),
                spikes=_in_block(spikes, block),
            )


def _in_block(spikes: Floats, block: slice) -> Floats:
    lap = spikes[:, 0]
    return spikes[(lap >= block.start) & (lap < block.stop)]


def _count(job: Job[Parameters], direction: int) -> tuple[list[Response], Direction]:
    import numpy as np

    from gridpipe._stages.base.arenas import track_length_cm
    from gridpipe.space.support import from_observed
    from gridpipe.tracks.laps import Laps
    from gridpipe.tracks.observed import observed_laps, stable_block_within

    settings = job.parameters
    ingest = job.one(Ingest)
    trajectory = job.one(Positions).trajectory
    laps = Laps(
        trajectory,
        track_length_cm(settings.arena),
        direction,
        bin_cm=settings.bin_cm,
        smoothing_cm=settings.smoothing_cm,
        part_cm=settings.part_cm,
    )
    responses, counts, spikes = [], [], []
    for row, unit in enumerate(ingest.cells):
        times_s = ingest.spike_times_s[row]
        own = laps.counts(times_s)
        seen = observed_laps(laps.samples, trajectory, from_observed(ingest.observed_s[row]))
        block, stability = stable_block_within(own, seen, settings.block)
        counts.append(own.spikes.astype(np.float32))
        spikes.append(laps.spikes(times_s))
        used = len(_in_block(spikes[-1], block))
        status = unit.status
        if status == OK and block.start == block.stop:
            status = "it was not recorded through any whole lap"
        if status == OK and used < settings.min_spikes:
            status = f"too few spikes ({used} usable, {settings.min_spikes} needed)"
        responses.append(
            Response(
                unit=unit.unit,
                direction=direction,
                status=status,
                n_laps=len(laps.samples),
                first_lap=block.start + 1,
                last_lap=block.stop,
                n_spikes_used=used,
                stability=stability if used else math.nan,
            )
        )
    stored = Direction(
        x_cm=laps.x_cm, time_s=laps.counts([]).time_s, counts=np.array(counts), spikes=Ragged(spikes)
    )
    return responses, stored


def run(job: Job[Parameters]) -> TrackLaps:
    import numpy as np

    from gridpipe._stages.base.arenas import track_length_cm
    from gridpipe.tracks.laps import find_runs

    runs = np.empty((0, 3), int)
    responses: list[Response] = []
    directions = {}
    warnings = []
    try:
        runs = find_runs(job.one(Positions).trajectory, track_length_cm(job.parameters.arena))
        for direction in sorted(set(runs[:, 2].tolist()), reverse=True):
            found, directions[direction] = _count(job, direction)
            responses += found
        if job.parameters.arena.shape == "circular_track":
            warnings.append(_ON_A_RING)
    except AnalysisError as reason:
        responses = [
            Response(unit=unit.unit, direction=direction, status=str(reason))
            for direction in (1, -1)
            for unit in job.one(Ingest).cells
        ]
        warnings.append(f"No slices were fitted ({reason}).")
    return TrackLaps(
        slices=responses, runs=runs, warnings=warnings, forward=directions.get(1), backward=directions.get(-1)
    )


STAGE = Stage(
    artifact=TrackLaps, scope="session", arenas="track", needs=(Ingest, Positions), settings=Settings, run=run
)
