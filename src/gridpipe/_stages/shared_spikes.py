"""Find the spikes that two units of a session both have."""

from __future__ import annotations

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.ingest import Ingest
from gridpipe._store.records import Table, number, record, text


@record
class SharingUnit(UnitRow):
    shared_spikes: float = number(
        "The largest share of its spikes that another unit has too, beyond chance; null if there is none",
        after="duplicate_probability",
    )
    shared_with: str = text("That unit, of the same session", after="shared_spikes")


@record
class SharedSpikes(Artifact[NoParameters]):
    stage = "shared_spikes"

    cells: Table[SharingUnit]


def run(job: Job[NoParameters]) -> SharedSpikes:
    from gridpipe.population.identity.shared_spikes import find_shared_spikes

    ingest = job.one(Ingest)
    names = [cell.unit for cell in ingest.cells]
    found = find_shared_spikes([ingest.spike_times_s[row] for row in range(len(names))])
    cells = [
        SharingUnit(unit=name, shared_spikes=share, shared_with=names[partner] if partner >= 0 else "")
        for name, share, partner in zip(names, found.share, found.partner, strict=True)
    ]
    return SharedSpikes(cells=cells)


STAGE = Stage(artifact=SharedSpikes, scope="session", needs=(Ingest,), run=run)
