"""Find the runs along a track, and count each unit's spikes in them, one direction at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from gridpipe import tracks
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._settings.values import ITEMS, After, Count, NonNegative, Number, Positive, PositiveCount
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions, cleaned_sessions
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record, stored_as, taken_from, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.tracks.responses import Response

_BLOCK = "Complete runs in this direction, and the block of them that was used"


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
class LapsRow(UnitRow):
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
    """Its arrays list the units as the rows of this direction do."""

    x_cm: Floats
    #: Indexed [lap, bin], and [unit, lap, bin].
    time_s: Floats
    counts: Floats
    #: For each unit, the rows of `tracks.Laps.spikes`.
    spikes: ByRow


@record
class TrackLaps(Artifact[Parameters]):
    stage = "laps"

    slices: Table[LapsRow]
    runs: Ints
    warnings: list[str]
    forward: Direction | None = stored_as("direction+1")
    backward: Direction | None = stored_as("direction-1")


def counted_responses(job: Job[Any]) -> dict[tuple[str, int], Response]:
    """Load the responses that have laps, by unit and direction. It needs Ingest, Positions and TrackLaps."""
    from gridpipe.tracks.responses import Response, laps_in_support

    laps = job.one(TrackLaps)
    session = cleaned_sessions(job)[job.session]
    responses = {}
    for direction, stored in ((1, laps.forward), (-1, laps.backward)):
        for place, row in enumerate(row for row in laps.slices if row.direction == direction):
            if not (stored and row.first_lap and row.last_lap):
                continue
            unit = session.units[row.unit]
            responses[row.unit, direction] = taken_from(
                row,
                Response,
                unit=unit,
                counts=tracks.LapCounts(stored.x_cm, stored.counts[place].astype(float), stored.time_s),
                spikes=stored.spikes[place],
                observed=laps_in_support(session, unit, laps.runs, direction),
                block=slice(row.first_lap - 1, row.last_lap),
            )
    return responses


def _row(response: Response) -> LapsRow:
    return taken_from(
        response,
        LapsRow,
        unit=response.unit.name,
        n_laps=len(response.counts.spikes),
        first_lap=response.block.start + 1,
        last_lap=response.block.stop,
        n_spikes_used=len(response.spikes_in(response.block)),
    )


def _direction(responses: list[Response], direction: int) -> Direction | None:
    import numpy as np

    if not (own := [each for each in responses if each.direction == direction]):
        return None
    counts = np.array([each.counts.spikes for each in own], np.float32)
    return taken_from(own[0].counts, Direction, counts=counts, spikes=Ragged([each.spikes for each in own]))


def run(job: Job[Parameters]) -> TrackLaps:
    from gridpipe.tracks.responses import LapOptions, count_laps

    session = cleaned_sessions(job)[job.session]
    statuses = {cell.unit: cell.status for cell in job.one(Ingest).cells}
    found = count_laps(session, statuses, taken_from(job.parameters, LapOptions))
    rows = [_row(each) for each in found.responses] or [
        LapsRow(unit=unit, direction=direction, status=found.status)
        for direction in (1, -1)
        for unit in session.units
    ]
    forward, backward = (_direction(found.responses, direction) for direction in (1, -1))
    return taken_from(found, TrackLaps, slices=rows, forward=forward, backward=backward)


STAGE = Stage(
    artifact=TrackLaps, scope="session", arenas="track", needs=(Ingest, Positions), settings=Settings, run=run
)
