"""Flag units that are parts or copies of another, or repeat a cell of a session higher in the sheet."""

from __future__ import annotations

from dataclasses import field, replace
from typing import TYPE_CHECKING, Any

from gridpipe import population
from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import ByUnit, Context, Seeded, Stage
from gridpipe._settings.values import (
    Level,
)
from gridpipe._stages.base.rows import (
    CellRow,
    ModuleRow,
    by_key,
)
from gridpipe._stages.base.sites import ImposedSites, imposed_sites
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.modules import Modules
from gridpipe._stages.phases import Phases, phased_modules
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, mapped_sessions
from gridpipe._store.records import Table, number, record, taken_from, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.cells.unit import UnitId
    from gridpipe.population.identity.cells import Identity

#: The report shows this many pairs.
_MAX_PAIRS = 12


@record
class Settings:
    #: A cell is flagged when its best match is at least this likely.
    min_probability: Level = 0.7


@record
class Parameters(Settings, Seeded, ImposedSites):
    #: The group's sessions, as the sheet orders them.
    order: list[str]
    #: For sessions that share their sorting with another of the group, their comparison's reference.
    sortings: dict[str, str] = field(default_factory=dict)


@record
class RepeatedCell(CellRow):
    duplicate_of: str = text(
        "session/unit of the unit that stands for the same cell: the largest in its earliest session"
    )
    duplicate_kind: str = text(
        "split, drift (one takes over from the other), double_counted, or repeat (of an earlier session)"
    )
    duplicate_probability: float = number("Probability of its best match in its own or an earlier session")


@record
class MatchedPair:
    """A flagged unit, and the unit whose match flagged it. Each list has them in this order."""

    sessions: list[str]
    units: list[str]
    rows: Ints
    kind: str
    probability: float
    #: Their cross-correlogram; empty across sessions.
    lag_edges_s: Floats
    lag_counts: Ints


@record
class ModuleRepeats(ModuleRow):
    sessions: list[str]
    units: list[str]
    #: For each of those units, the place among them of the unit that stands for its cell, or -1.
    original: Ints
    #: As the table of units or the files spell them.
    tetrodes: list[str]


@record
class Repeats(Artifact[Parameters]):
    stage = "repeats"

    cells: Table[RepeatedCell]
    modules: list[ModuleRepeats]
    #: The least certain matches of the primary modules, those within a session first.
    pairs: list[MatchedPair]


def _choose(context: Context) -> Parameters:
    names = {each.name for each in context.sessions}
    order = [name for name in context.project.sessions if name in names]
    references = [context.project.references.get(name) for name in order]
    sortings = {
        name: reference
        for name, reference in zip(order, references, strict=True)
        if reference and references.count(reference) > 1
    }
    return context.fill(Parameters, order=order, sortings=sortings, **vars(imposed_sites(context)))


#: What `identified_modules` reads.
MODULE_INPUTS = (Ingest, Positions, Ratemaps, Modules, Phases, Repeats)


def identified_modules(job: Job[Any]) -> list[population.Module]:
    """Load the modules whole: with their units' phases, and which units are one cell."""
    from gridpipe.cells.unit import UnitId

    stored = by_key(job.one(Repeats).modules)

    def with_cells(module: population.Module) -> population.Module:
        row = stored[module.key]
        units = [UnitId(*each) for each in zip(row.sessions, row.units, strict=True)]
        cells = {unit: units[at] if at >= 0 else unit for unit, at in zip(units, row.original, strict=True)}
        return replace(module, units=tuple(replace(each, cell=cells[each.id]) for each in module.units))

    return [with_cells(module) for module in phased_modules(job)]


def _row(module: population.Module, found: dict[UnitId, Identity], spelt: ByUnit[str]) -> ModuleRepeats:
    import numpy as np

    places = {member.id: place for place, member in enumerate(module.units)}
    return ModuleRepeats(
        method=module.method,
        module=module.number,
        sessions=[unit.session for unit in places],
        units=[unit.name for unit in places],
        original=np.array([places[found[unit].cell] if found[unit].kind else -1 for unit in places]),
        tetrodes=[
            spelt.get(each.id.session, {}).get(each.id.name, each.unit.site.tetrode) for each in module.units
        ],
    )


def _pair(job: Job[Parameters], pair: list[population.Member], identity: Identity) -> MatchedPair:
    import numpy as np

    from gridpipe.population.identity.shared_spikes import CrossCorrelogram, cross_correlogram

    flagged, partner = pair
    correlogram = CrossCorrelogram(np.empty(0), np.empty(0, int))
    if flagged.session is partner.session:
        correlogram = cross_correlogram(flagged.unit.spikes_s, partner.unit.spikes_s, bin_s=0.001)
    return MatchedPair(
        sessions=[each.id.session for each in pair],
        units=[each.id.name for each in pair],
        rows=np.array([job.by_session(Ingest)[each.id.session].row(each.id.name) for each in pair]),
        kind=identity.kind,
        probability=identity.probability,
        lag_edges_s=correlogram.edges_s,
        lag_counts=correlogram.counts,
    )


def run(job: Job[Parameters]) -> Repeats:
    from gridpipe.population.identity.cells import IdentitySearch

    settings = job.parameters
    sessions = mapped_sessions(job)
    modules = phased_modules(job)
    search = taken_from(settings, IdentitySearch, sessions=[sessions[name] for name in settings.order])

    def units_of(module: population.Module) -> tuple[UnitId, ...]:
        return tuple(member.id for member in module.units)

    # The two clusterings often give the same module, which is then searched once.
    distinct = {units_of(module): module for module in modules}
    todo = sorted(distinct.values(), key=lambda module: -len(module.units))
    # The first item runs before the fork, to load the kernels. A few units do that as well as a whole module.
    warm_up = [replace(todo[0], units=todo[0].units[:2])] if job.threads > 1 and len(todo) > 1 else []
    searched = job.map(lambda module: search(module), warm_up + todo, "modules", fork=True)
    found = dict(zip(map(units_of, todo), searched[len(warm_up) :], strict=True))

    primary = [module for module in modules if module.is_primary]
    members = {member.id: member for module in primary for member in module.units}
    identities = {unit: found[units_of(module)][unit] for module in primary for unit in units_of(module)}
    cells = [
        RepeatedCell(
            session=unit.session,
            unit=unit.name,
            duplicate_of=str(identity.cell) if identity.kind else "",
            duplicate_kind=identity.kind,
            duplicate_probability=identity.probability,
        )
        for unit, identity in identities.items()
    ]
    matched = [(unit, each.partner, each) for unit, each in identities.items() if each.partner]
    matched.sort(key=lambda match: (match[2].kind == "repeat", match[2].probability))
    return Repeats(
        cells=cells,
        modules=[_row(module, found[units_of(module)], settings.tetrode) for module in modules],
        pairs=[_pair(job, [members[one], members[other]], how) for one, other, how in matched[:_MAX_PAIRS]],
    )


STAGE = Stage(
    artifact=Repeats,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Modules, Phases),
    settings=Settings,
    choose=_choose,
    run=run,
)
