"""Rate maps and their autocorrelograms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gridpipe import cells
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._settings.values import (
    NonNegative,
    Positive,
    PositiveCount,
)
from gridpipe._stages.base.rows import (
    OfUnits,
    StatusRow,
)
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions, cleaned_sessions
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record, taken_from
from gridpipe.errors import OK

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Bools, Floats
    from gridpipe.cells.session import Session
    from gridpipe.cells.unit import Unit

_GOOD_COVERAGE = 0.75
_MIN_OBSERVED_S = 10.0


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


@record
class Ratemaps(Artifact[Parameters], OfUnits[MappedUnit]):
    stage = "ratemaps"

    cells: Table[MappedUnit]
    occupancy: Bins
    coverage: float
    rate_hz: ByRow
    autocorrelogram: ByRow
    #: For a unit that was recorded in only part of the session, the (n, 2) intervals. Empty for the others.
    observed_s: ByRow
    warnings: list[str]

    def map_hz(self, unit: str) -> Floats:
        return self.rate_hz[self.row(unit)]

    def mapped(self, session: Session) -> list[Unit]:
        """The session's units that have a map."""
        return [session.units[cell.unit] for cell in self.cells if cell.status == OK]


def mapped_sessions(job: Job[Any]) -> dict[str, Session]:
    """Load the job's sessions with their stored maps, by name. It needs Ingest, Positions and Ratemaps."""
    return job.loaded(_mapped_sessions)


def _mapped_sessions(job: Job[Any]) -> dict[str, Session]:
    from gridpipe._stages.base.stored_session import MappedSession

    cleaned = cleaned_sessions(job)
    sessions: dict[str, Session] = {}
    # A job may also read a track, which has no maps.
    for name, maps in job.by_session(Ratemaps).items():
        session = cleaned[name]
        occupancy = cells.Occupancy(session.trajectory, **vars(maps.occupancy))
        sessions[name] = MappedSession(session, occupancy, maps.map_hz)
    return sessions


def _map(session: Session, unit: Unit, status: str, min_spikes: int) -> tuple[MappedUnit, Floats | None]:
    """Count a unit's usable spikes, and map them if they are enough. `status` is the reader's."""
    from gridpipe.space.support import observed_share

    times_s = unit.spikes_s
    share = observed_share(session.trajectory, unit.support)
    if share < 1 and share * session.trajectory.tracked_s[-1] < _MIN_OBSERVED_S:
        status = "it was hardly recorded while the animal was tracked"
        return MappedUnit(
            unit=unit.name, n_spikes_untracked=times_s.size, observed_share=share, status=status
        ), None
    binning = session.occupancy_of(unit).binning
    ticks = binning.ticks.of(times_s)
    used = int(binning.ticks.kept.take(ticks).sum())
    if status == OK and not times_s.size:
        status = "no spikes"
    elif status == OK and used < min_spikes:
        status = f"too few spikes ({used} usable, {min_spikes} needed)"
    described = MappedUnit(
        unit=unit.name,
        observed_share=share,
        n_spikes_used=used,
        n_spikes_untracked=times_s.size - ticks.size,
        status=status,
    )
    return described, binning.map_hz(ticks) if status == OK else None


def run(job: Job[Parameters]) -> Ratemaps:
    import numpy as np

    from gridpipe._numerics.processes import shared_nans
    from gridpipe.cells.correlograms import autocorrelogram
    from gridpipe.cells.ratemaps import map_occupancy
    from gridpipe.space.support import to_observed

    settings = job.parameters
    session = cleaned_sessions(job)[job.session]
    session.occupancy = occupancy = map_occupancy(
        session.trajectory, session.arena, bin_cm=settings.bin_cm, smoothing_cm=settings.smoothing_cm
    )
    units = list(session.units.values())
    ny, nx = occupancy.time_s.shape
    rate_hz = shared_nans((len(units), ny, nx), np.float64, job.threads)
    correlograms = shared_nans((len(units), 2 * ny - 1, 2 * nx - 1), np.float32, job.threads)
    ingest = job.one(Ingest)

    def map_unit(row: int) -> MappedUnit:
        unit = units[row]
        described, map_hz = _map(session, unit, ingest.cell(unit.name).status, settings.min_spikes)
        if map_hz is not None:
            rate_hz[row] = map_hz
            correlograms[row] = autocorrelogram(map_hz)
        return described

    poor = f"Poor coverage: the animal entered only {occupancy.coverage:.0%} of the arena's bins."
    return Ratemaps(
        cells=job.map(map_unit, range(len(units)), fork=True),
        occupancy=taken_from(occupancy, Bins),
        coverage=occupancy.coverage,
        rate_hz=rate_hz,
        autocorrelogram=correlograms,
        observed_s=Ragged([to_observed(unit.support) for unit in units]),
        warnings=[poor] if occupancy.coverage < _GOOD_COVERAGE else [],
    )


STAGE = Stage(artifact=Ratemaps, scope="session", needs=(Ingest, Positions), settings=Settings, run=run)
