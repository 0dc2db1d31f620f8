"""Flag units that are parts or copies of another, or repeat a cell of a session higher in the sheet."""

from __future__ import annotations

from dataclasses import field
from typing import TYPE_CHECKING

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Context, Seeded, Stage
from gridpipe._settings.values import (
    Level,
)
from gridpipe._stages.base.rows import (
    CellRow,
    ModuleRow,
)
from gridpipe._stages.base.sites import ImposedSites, imposed_sites, sites_of
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.phases import ModulePhases, Phases
from gridpipe._stages.positions import Positions
from gridpipe._stages.ratemaps import Ratemaps, occupancies
from gridpipe._store.records import Table, number, record, text

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats, Ints
    from gridpipe.population.identity.splits import Duplicates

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
    #: For each cell, the place in the module of the unit that stands for it, or -1.
    original: Ints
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


def _cells(module: ModulePhases, found: Duplicates) -> list[RepeatedCell]:
    names = module.names
    return [
        RepeatedCell(
            session=session,
            unit=unit,
            duplicate_of="/".join(names[found.original[place]]) if found.original[place] >= 0 else "",
            duplicate_kind=found.kind[place],
            duplicate_probability=found.probability[place],
        )
        for place, (session, unit) in enumerate(names)
    ]


def _pair(module: ModulePhases, found: Duplicates, place: int, ingest: dict[str, Ingest]) -> MatchedPair:
    import numpy as np

    from gridpipe.population.identity.shared_spikes import CrossCorrelogram, cross_correlogram

    places = [place, found.partner[place]]
    sessions = [module.sessions[each] for each in places]
    correlogram = CrossCorrelogram(np.empty(0), np.empty(0, int))
    if sessions[0] == sessions[1]:
        first_s, second_s = (ingest[sessions[0]].spike_times_s[row] for row in module.rows[places])
        correlogram = cross_correlogram(first_s, second_s, bin_s=0.001)
    return MatchedPair(
        sessions=sessions,
        units=[module.units[each] for each in places],
        rows=module.rows[places],
        kind=found.kind[place],
        probability=found.probability[place],
        lag_edges_s=correlogram.edges_s,
        lag_counts=correlogram.counts,
    )


def _pairs(results: list[tuple[ModulePhases, Duplicates]], ingest: dict[str, Ingest]) -> list[MatchedPair]:
    flagged = [
        (kind == "repeat", found.probability[place], index, place)
        for index, (module, found) in enumerate(results)
        for place, kind in enumerate(found.kind)
        if found.partner[place] >= 0 and module.is_primary
    ]
    return [_pair(*results[index], place, ingest) for _, _, index, place in sorted(flagged)[:_MAX_PAIRS]]


def _namesakes(module: ModulePhases, settings: Parameters) -> dict[int, int]:
    """For each unit that a comparison declares to be an earlier one's cell, the place of that one."""
    firsts: dict[tuple[str, str], int] = {}
    namesakes = {}
    for place in sorted(range(len(module)), key=lambda place: settings.order.index(module.sessions[place])):
        if sorting := settings.sortings.get(module.sessions[place]):
            first = firsts.setdefault((sorting, module.units[place]), place)
            if first != place:
                namesakes[place] = first
    return namesakes


def _parts_of_namesakes(places: list[int], found: Duplicates, namesakes: dict[int, int]) -> dict[int, int]:
    """`found` is for one session's `places`. Any part of a namesake repeats the same earlier cell."""
    cells = [at if original < 0 else original for at, original in enumerate(found.original.tolist())]
    earlier = {
        cell: namesakes[place] for place, cell in zip(places, cells, strict=True) if place in namesakes
    }
    return {
        place: earlier[cell]
        for place, cell in zip(places, cells, strict=True)
        if cell in earlier and place not in namesakes
    }


def _with_namesakes(found: Duplicates, places: list[int], namesakes: dict[int, int]) -> Duplicates:
    """Widen what was found among the units at `places` to the whole module."""
    import numpy as np

    from gridpipe.population.identity.splits import Duplicates

    n = len(places) + len(namesakes)
    whole = Duplicates(np.full(n, -1), np.ones(n), ["repeat"] * n, np.full(n, -1))
    # The last entry keeps -1 as it is.
    to_place = np.array([*places, -1])
    whole.original[places] = to_place[found.original]
    whole.partner[places] = to_place[found.partner]
    whole.probability[places] = found.probability
    for place, kind in zip(places, found.kind, strict=True):
        whole.kind[place] = kind
    for place in namesakes:
        first = place
        while first in namesakes:
            first = namesakes[first]
        whole.original[place] = first if whole.original[first] < 0 else whole.original[first]
    return whole


def run(job: Job[Parameters]) -> Repeats:
    from gridpipe.population.identity.duplicates import RecordedUnit, find_duplicates

    settings = job.parameters
    occupancy_of = occupancies(job)
    ingest = job.by_session(Ingest)
    maps = job.by_session(Ratemaps)
    sites = {name: sites_of(each, settings) for name, each in ingest.items()}

    def recorded(module: ModulePhases, place: int) -> RecordedUnit:
        session, row = module.sessions[place], module.rows[place]
        times_s, day = ingest[session].spike_times_s[row], settings.order.index(session)
        observed_s = maps[session].observed_s[row]
        site = vars(sites[session][row].comparable())
        return RecordedUnit(times_s, module.phases_cm[place], day, observed_s=observed_s, **site)

    def among(module: ModulePhases, places: list[int]) -> Duplicates:
        return find_duplicates(
            [recorded(module, place) for place in places],
            module.lattice,
            [occupancy_of[name] for name in settings.order],
            min_probability=settings.min_probability,
            seed=settings.seed,
        )

    def search(module: ModulePhases) -> Duplicates:
        # In another condition a cell may have another phase, by which the search would miss it.
        namesakes = _namesakes(module, settings)
        probabilities: dict[int, float] = {}
        for _, in_session in module.by_session():
            today = list(map(int, in_session))
            if 0 < sum(place in namesakes for place in today) < len(today):
                found = among(module, today)
                parts = _parts_of_namesakes(today, found, namesakes)
                probabilities |= {place: found.probability[today.index(place)] for place in parts}
                namesakes |= parts
        places = [place for place in range(len(module)) if place not in namesakes]
        whole = _with_namesakes(among(module, places), places, namesakes)
        whole.probability[list(probabilities)] = list(probabilities.values())
        return whole

    # The two clusterings often give the same module.
    distinct: dict[tuple[tuple[str, str], ...], ModulePhases] = {}
    for module in job.one(Phases).modules:
        distinct.setdefault(tuple(module.names), module)
    done = dict(zip(distinct, job.map(search, distinct.values(), "modules", fork=True), strict=True))
    results, modules, cells = [], [], []
    for module in job.one(Phases).modules:
        members = list(zip(module.sessions, module.rows, strict=True))
        found = done[tuple(module.names)]
        results.append((module, found))
        tetrodes = [sites[session][row].tetrode for session, row in members]
        modules.append(
            ModuleRepeats(
                method=module.method, module=module.module, original=found.original, tetrodes=tetrodes
            )
        )
        if module.is_primary:
            cells += _cells(module, found)
    return Repeats(cells=cells, modules=modules, pairs=_pairs(results, ingest))


STAGE = Stage(
    artifact=Repeats,
    scope="group",
    needs=(Ingest, Positions, Ratemaps, Phases),
    settings=Settings,
    choose=_choose,
    run=run,
)
