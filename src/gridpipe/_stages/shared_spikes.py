"""Find the spikes that two units of a session both have."""

from __future__ import annotations

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import NoParameters, Stage
from gridpipe._stages.base.rows import UnitRow
from gridpipe._stages.ingest import Ingest
from gridpipe._store.records import Table, number, record, text

#: Artefacts can give every unit thousands of partners.
_MAX_PARTNERS = 10


@record
class SharingUnit(UnitRow):
    shared_spikes: float = number(
        "The largest share of its spikes that another unit has too, beyond chance; null if there is none",
        after="duplicate_probability",
    )
    shared_with: str = text("That unit, of the same session and not excluded", after="shared_spikes")


@record
class Pair(UnitRow):
    partner: str
    share: float


@record
class SharedSpikes(Artifact[NoParameters]):
    stage = "shared_spikes"

    cells: Table[SharingUnit]
    #: Each unit's partners, the largest share first. The tables pass over those that the lab excludes.
    pairs: Table[Pair]


def run(job: Job[NoParameters]) -> SharedSpikes:
    from gridpipe.population.identity.shared_spikes import sharing_partners
    from gridpipe.space.support import from_observed

    ingest = job.one(Ingest)
    names = [cell.unit for cell in ingest.cells]
    cells = {name: SharingUnit(unit=name) for name in names}
    pairs = []
    trains = [ingest.spike_times_s[ingest.row(each)] for each in names]
    supports = [from_observed(ingest.observed_s[ingest.row(each)]) for each in names]
    for row, partners, shares in sharing_partners(trains, supports, job.threads):
        unit = names[row]
        own = [
            Pair(unit=unit, partner=names[at], share=share)
            for at, share in zip(partners, shares, strict=True)
        ]
        cells[unit] = SharingUnit(unit=unit, shared_spikes=own[0].share, shared_with=own[0].partner)
        pairs += own[:_MAX_PARTNERS]
    return SharedSpikes(cells=list(cells.values()), pairs=pairs)


STAGE = Stage(artifact=SharedSpikes, scope="session", needs=(Ingest,), run=run)
