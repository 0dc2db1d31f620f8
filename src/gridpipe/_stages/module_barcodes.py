"""Count the loops and cavities of each module's activity, in each session and state."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from annotated_types import Interval

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Seeded, Stage
from gridpipe._settings.values import NUMBER
from gridpipe._stages.base.rows import InSession
from gridpipe._stages.coactivity import CoactiveState, Coactivity, session_states, usable_sessions, with_rests
from gridpipe._store.records import count, number, record, taken_from, text
from gridpipe.errors import OK, InputError

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats

_LONG = "Long bars of dimension 0, 1 and 2. A torus has 1, 2 and 1"
_LOOPS = "The lengths of the three longest bars of dimension 1"


@record
class Settings:
    #: Repeats with each cell shifted in time. Each takes as long as the barcode itself, about a minute.
    shuffles: Annotated[int, Interval(ge=0, le=1000), NUMBER] = 0
    #: The number of points whose holes are counted. Fewer than 400 often hide a torus.
    points: Annotated[int, Interval(ge=50, le=2000), NUMBER] = 1200


@record
class Parameters(Settings, Seeded):
    pass


@record
class StoredBarcode:
    """A `Barcode`, with one array for the bars of each dimension."""

    pieces: Floats
    loops: Floats
    cavities: Floats
    reach: float
    shuffle_longest: Floats
    shuffles: int
    n_cells: int
    n_moments: int

    def restored(self) -> population.Barcode:
        bars = (self.pieces, self.loops, self.cavities)
        return population.Barcode(
            bars, self.reach, self.shuffle_longest, self.shuffles, self.n_cells, self.n_moments
        )


@record
class BarcodeRow(InSession):
    state: str = text("As in the table of co-activity")
    status: str = text("ok, or why there is no barcode")
    n_cells: int | None = count("The module's distinct cells that were recorded throughout the state")
    n_pieces: int | None = count(_LONG)
    n_loops: int | None = count(_LONG)
    n_cavities: int | None = count(_LONG)
    first_loop: float = number(_LOOPS)
    second_loop: float = number(_LOOPS)
    third_loop: float = number(_LOOPS)
    shuffled_loop: float = number("The longest bar of dimension 1 in any shuffle")
    barcode: StoredBarcode | None = None


@record
class ModuleBarcodes(Artifact[Parameters]):
    stage = "module_barcodes"

    rows: list[BarcodeRow]


def _described(row: BarcodeRow, found: population.Barcode) -> BarcodeRow:
    n_pieces, n_loops, n_cavities = found.n_long
    first, second, third = [*map(float, found.lengths[1]), 0.0, 0.0, 0.0][:3]
    pieces, loops, cavities = found.bars
    return replace(
        row,
        n_cells=found.n_cells,
        n_pieces=n_pieces,
        n_loops=n_loops,
        n_cavities=n_cavities,
        first_loop=first,
        second_loop=second,
        third_loop=third,
        shuffled_loop=float(found.shuffle_longest[1]),
        barcode=taken_from(found, StoredBarcode, pieces=pieces, loops=loops, cavities=cavities),
    )


def run(job: Job[Parameters]) -> ModuleBarcodes:
    from gridpipe._numerics.outcome import outcome_of
    from gridpipe.space.support import WHOLE_SHARE, duration_of

    if not job.each(Coactivity):
        raise InputError(
            "barcodes take each module's cells from co-activity. Set coactivity.enabled to true."
        )
    coactive, settings = job.one(Coactivity), job.parameters
    sessions = usable_sessions(job, coactive.parameters)
    states, phases = coactive.states, coactive.phases

    def measure(place: int) -> BarcodeRow:
        state: CoactiveState = states[place]
        row = BarcodeRow(
            session=state.session,
            module=state.module,
            state=state.state,
            status=state.torus_status or state.status,
        )
        if row.status != OK:
            return row
        session, key = sessions[state.session], (state.session, state.module, state.state)
        during = session_states(session, coactive.parameters)[state.state] & session.recorded
        units = [
            session.units[each.unit] for each in phases if (each.session, each.module, each.state) == key
        ]
        whole_s = WHOLE_SHARE * duration_of(during)
        trains = [unit.spikes_s for unit in units if duration_of(during & unit.support) >= whole_s]
        found = outcome_of(
            population.barcode,
            trains,
            during,
            shuffles=settings.shuffles,
            points=settings.points,
            seed=settings.seed,
        )
        return _described(row, found.value) if found.value else replace(row, status=found.status)

    return ModuleBarcodes(rows=job.map(measure, range(len(states)), "barcodes", fork=True))


STAGE = Stage(artifact=ModuleBarcodes, scope="group", needs=(Coactivity,), more_needs=with_rests, run=run)
