"""Rate maps and their autocorrelograms."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, Self, TypeVar

from gridpipe import cells, space
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._settings.values import (
    NonNegative,
    Positive,
    PositiveCount,
)
from gridpipe._stages.base.rows import (
    StatusRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions
from gridpipe._store.records import OK, ByRow, Ragged, Table, count, number, record

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Bools, Floats

_GOOD_COVERAGE = 0.75
_MIN_OBSERVED_S = 10.0
T = TypeVar("T")


@record
class Settings:
    #: The side of a bin.
    bin_cm: Positive = 150 / 42
    #: The SD of the Gaussian.
    smoothing_cm: NonNegative = 3.3
    #: A unit with fewer usable spikes gets no scores.
    min_spikes: PositiveCount = 50


@record
class Parameters(Settings, InArena):
    pass


@record
class MappedUnit(StatusRow):
    n_spikes_used: int | None = count("Those fired while the animal was tracked, moving and inside the arena")
    observed_share: float = number(
        "The share of the tracked time in which the unit was recorded, and so scored", after="speed_p"
    )
    n_spikes_untracked: int


@record
class Bins:
    """A `cells.Occupancy` without its trajectory, which the positions' artifact holds."""

    x_cm: Floats
    y_cm: Floats
    bin_cm: float
    smoothing_cm: float
    time_s: Floats
    inside: Bools
    defined: Bools

    @classmethod
    def of(cls, occupancy: cells.Occupancy) -> Self:
        return cls(**{name: getattr(occupancy, name) for name in cls.__annotations__})


@record
class Ratemaps(Artifact[Parameters]):
    stage = "ratemaps"

    cells: Table[MappedUnit]
    occupancy: Bins
    coverage: float
    rate_hz: ByRow
    autocorrelogram: ByRow
    #: For a unit that was recorded in only part of the session, the (n, 2) intervals. Empty for the others.
    observed_s: ByRow
    warnings: list[str]

    @property
    def usable_rows(self) -> list[int]:
        return [row for row, cell in enumerate(self.cells) if cell.status == OK]


def occupancies(job: Job[Any]) -> dict[str, cells.Occupancy]:
    """By session, for a job that needs the positions and the rate maps."""
    positions = job.by_session(Positions)
    return {
        name: cells.Occupancy(positions[name].trajectory, **vars(maps.occupancy))
        for name, maps in job.by_session(Ratemaps).items()
    }


def for_each_unit(job: Job[Any], build: Callable[[cells.Occupancy], T]) -> Callable[[str, int], T]:
    """Return a function of a session and a row, which gives what `build` makes of that unit's occupancy."""
    from gridpipe._stages.base.by_unit import by_observation

    maps = job.by_session(Ratemaps)
    built = by_observation(occupancies(job), build)

    def of_unit(session: str, row: int) -> T:
        is_partial = maps[session].cells[row].observed_share < 1
        return built(session, maps[session].observed_s[row] if is_partial else None)

    return of_unit


def bins_of_each_unit(job: Job[Any]) -> Callable[[str, int], Bins]:
    """Like `for_each_unit`, for the bins alone. Positions are read only for a partly recorded unit."""
    maps = job.by_session(Ratemaps)
    partial_bins = cache(lambda: for_each_unit(job, Bins.of))

    def of_unit(session: str, row: int) -> Bins:
        cell = maps[session].cells[row]
        is_partial = cell.status == OK and cell.observed_share < 1
        return partial_bins()(session, row) if is_partial else maps[session].occupancy

    return of_unit


def _observed(ingest: Ingest, trajectory: space.Trajectory) -> tuple[list[float], list[Floats]]:
    """For each unit the share of the session in which it was recorded, and its intervals if under 1."""
    from gridpipe.space.support import observed_share

    intervals_s = [ingest.observed_s[row] for row in range(len(ingest.cells))]
    shares = [observed_share(trajectory, each) for each in intervals_s]
    return shares, [each if share < 1 else each[:0] for each, share in zip(intervals_s, shares, strict=True)]


def run(job: Job[Parameters]) -> Ratemaps:
    import numpy as np

    from gridpipe._stages.base.arenas import arena_of
    from gridpipe._stages.base.by_unit import by_observation
    from gridpipe.cells.correlograms import autocorrelogram
    from gridpipe.cells.ratemaps import map_occupancy

    settings = job.parameters
    ingest = job.one(Ingest)
    occupancy = map_occupancy(
        job.one(Positions).trajectory,
        arena_of(settings.arena),
        bin_cm=settings.bin_cm,
        smoothing_cm=settings.smoothing_cm,
    )
    binning_for = by_observation({job.session: occupancy}, lambda each: each.binning)
    shares, observed_s = _observed(ingest, occupancy.trajectory)
    ny, nx = occupancy.time_s.shape
    rate_hz = np.full((len(ingest.cells), ny, nx), np.nan)
    correlograms = np.full((len(ingest.cells), 2 * ny - 1, 2 * nx - 1), np.nan, np.float32)

    def map_unit(row: int) -> MappedUnit:
        times_s = ingest.spike_times_s[row]
        unit = ingest.cells[row].unit
        if shares[row] < 1 and shares[row] * occupancy.trajectory.tracked_s[-1] < _MIN_OBSERVED_S:
            status = "it was hardly recorded while the animal was tracked"
            return MappedUnit(
                unit=unit, n_spikes_untracked=times_s.size, observed_share=shares[row], status=status
            )
        binning = binning_for(job.session, observed_s[row] if shares[row] < 1 else None)
        ticks = binning.ticks.of(times_s)
        counts = binning.histogram(binning.tick_bins[ticks])
        used = int(counts.sum())
        status = ingest.cells[row].status
        if status == OK and not times_s.size:
            status = "no spikes"
        elif status == OK and used < settings.min_spikes:
            status = f"too few spikes ({used} usable, {settings.min_spikes} needed)"
        if status == OK:
            rate_hz[row] = binning.rate_hz(counts)
            correlograms[row] = autocorrelogram(rate_hz[row])
        return MappedUnit(
            unit=unit,
            observed_share=shares[row],
            n_spikes_used=used,
            n_spikes_untracked=times_s.size - ticks.size,
            status=status,
        )

    poor = f"Poor coverage: the animal entered only {occupancy.coverage:.0%} of the arena's bins."
    return Ratemaps(
        cells=job.map(map_unit, range(len(ingest.cells))),
        occupancy=Bins.of(occupancy),
        coverage=occupancy.coverage,
        rate_hz=rate_hz,
        autocorrelogram=correlograms,
        observed_s=Ragged(observed_s),
        warnings=[poor] if occupancy.coverage < _GOOD_COVERAGE else [],
    )


STAGE = Stage(artifact=Ratemaps, scope="session", needs=(Ingest, Positions), settings=Settings, run=run)
