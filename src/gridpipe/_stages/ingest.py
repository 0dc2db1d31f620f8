"""Read a session's files into one artifact, whatever their format."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from gridpipe import readers
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Stage
from gridpipe._stages.base.rows import (
    OfUnits,
    UnitRow,
)
from gridpipe._store.records import ByRow, Ragged, Table, count, number, record, stored_as, taken_from, text
from gridpipe.errors import OK, InputError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe.readers.rest import RestRecording


@record
class Parameters:
    spikes: str
    positions: str
    #: The reader settings that differ from the defaults.
    reader: dict[str, object]
    is_rest: bool = False


@record
class IngestedUnit(UnitRow):
    tetrode: str = text("From the table of units, the files or the unit's name")
    shank: str = text("The probe's shank, from the table of units or the files")
    depth_um: float = number("The unit's place along the shank, from the same")
    sorter_label: str = text("The spike sorter's verdict, such as good or mua")
    n_spikes: int | None = count("Spikes in the session")
    status: str


@record
class RawPositions:
    """What later stages need of `readers.Positions`."""

    format: str
    time_s: Floats
    xy: Floats
    unit: str
    pixels_per_m: float | None
    cm_per_unit: float | None
    direction_deg: Floats | None
    flipped_y: bool
    has_y: bool
    notes: list[str]


@record
class PulseFit:
    """What is kept of `readers.ClockFit`."""

    offset_s: float
    drift_ppm: float
    origin_s: float
    pulse_s: Floats
    residual_s: Floats
    followed_s: Floats


@record
class Ingest(Artifact[Parameters], OfUnits[IngestedUnit]):
    stage = "ingest"

    cells: Table[IngestedUnit]
    spike_times_s: ByRow
    #: For each unit the (n, 2) intervals in which it was recorded; none if that is the whole session.
    observed_s: ByRow
    spikes_format: str
    #: None for a rest session without tracking. Code that needs them reads `positions`.
    tracking: RawPositions | None = stored_as("positions")
    notes: list[str]
    warnings: list[str]
    #: How sync pulses changed the positions' times, if there are any.
    pulse_fit: PulseFit | None = None
    #: Of a rest session, the (n, 2) intervals in which any unit was recorded.
    recorded_s: Floats | None = None

    @property
    def positions(self) -> RawPositions:
        if self.tracking is None:
            raise InputError(f"session {self.session} is a rest session without tracking, so it has no path.")
        return self.tracking


def _choose(context: Context) -> Parameters:
    session = context.session
    return Parameters(
        spikes=session.spikes,
        positions=session.positions,
        reader=session.reader,
        is_rest=context.project.kind_of(session) == "rest",
    )


def run(job: Job[Parameters]) -> Ingest:
    from gridpipe.readers import read_recording
    from gridpipe.readers.rest import read_rest

    reader: dict[str, Any] = job.parameters.reader
    read = read_rest if job.parameters.is_rest else read_recording
    return ingested(read(job.parameters.spikes, job.parameters.positions, **reader))


def ingested(recording: readers.Recording | RestRecording) -> Ingest:
    from gridpipe.readers.rest import RestRecording
    from gridpipe.space.support import Support, to_observed

    spikes, positions = recording.spikes, recording.positions
    units = [
        IngestedUnit(
            unit=unit,
            tetrode=spikes.tetrodes.get(unit, ""),
            shank=spikes.shanks.get(unit, ""),
            depth_um=spikes.depths_um.get(unit, math.nan),
            sorter_label=spikes.labels.get(unit, ""),
            n_spikes=times_s.size,
            status=spikes.unusable.get(unit, OK),
        )
        for unit, times_s in spikes.times_s.items()
    ]
    stated = {unit: Support(intervals_s) for unit, intervals_s in spikes.observed_s.items()}
    return Ingest(
        cells=units,
        spike_times_s=Ragged(list(spikes.times_s.values())),
        observed_s=Ragged([to_observed(stated.get(unit, Support.everything())) for unit in spikes.times_s]),
        spikes_format=spikes.format,
        tracking=taken_from(positions, RawPositions) if positions else None,
        notes=spikes.notes + (positions.notes if positions else []),
        warnings=list(recording.warnings),
        pulse_fit=taken_from(recording.clock, PulseFit) if recording.clock else None,
        recorded_s=recording.recorded.intervals_s if isinstance(recording, RestRecording) else None,
    )


STAGE = Stage(
    artifact=Ingest,
    scope="session",
    arenas="any",
    files=lambda context: context.session.files,
    choose=_choose,
    run=run,
)
