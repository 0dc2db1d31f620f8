"""Sort the units of an open field and of its rest sessions into modules, by co-activity."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.stats import false_discovery_control

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._numerics.outcome import outcome_of
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit
from gridpipe.population.coactivity.activity import BIN_S, MIN_TIME_S, binned, separate_pairs
from gridpipe.population.coactivity.following import coactive_groups, following
from gridpipe.population.coactivity.position import Fluctuations, beyond_mean, beyond_position
from gridpipe.population.coactivity.torus import MIN_CELLS, find_torus
from gridpipe.population.members import Module, phases_of
from gridpipe.population.uniformity.pairs import as_fractions
from gridpipe.space.support import Support, duration_of

#: A group of cells is reported as a module from this `torus_p` down.
_MODULE_ALPHA = 0.05
_BIN_FACTOR = 4
#: Units are tested in batches of about this many counts, which bounds the memory.
_BATCH_COUNTS = 8_000_000
#: All units are grouped at once. Beyond this many counts, evenly spaced samples of this length stand for the
#: session.
_GROUPING_COUNTS, _SAMPLE_S = 50_000_000, 60.0


@dataclass(frozen=True, eq=False)
class CellGroup:
    """A module's distinct cells in one open field, by the names that they also have at rest."""

    number: int
    #: Each cell's phase in turns.
    phases: dict[str, Floats] = field(repr=False)
    #: False if only co-activity shows the module, and the phases come from co-activity too.
    is_mapped: bool = True

    @classmethod
    def of(cls, module: Module, session: str) -> CellGroup:
        cells = module.cells_in(session)
        turns = as_fractions(phases_of(cells), module.lattice) % 1
        return cls(module.number, {cell.unit.name: phase for cell, phase in zip(cells, turns, strict=True)})

    def units_in(self, session: Session) -> list[Unit]:
        return [session.units[name] for name in self.phases if name in session.units]

    def phases_of(self, units: Sequence[Unit]) -> Floats:
        return np.reshape([self.phases[unit.name] for unit in units], (-1, 2))


@dataclass(frozen=True)
class Follower:
    """The module that explains a unit's co-activity best."""

    module: int
    #: The session that shows it.
    session: str
    #: The false discovery rate at which it would just be accepted.
    q: float


@dataclass(frozen=True)
class _Trial:
    module: int
    session: str
    p: float
    explained: float


def _fluctuations(units: Sequence[Unit], session: Session) -> Fluctuations:
    if session.arena.shape == "rest":
        return beyond_mean(binned(units, session.recorded, BIN_S * _BIN_FACTOR))
    return beyond_position(binned(units, session.recorded), session.trajectory).coarser(_BIN_FACTOR)


def _trials(session: Session, groups: Sequence[CellGroup]) -> dict[str, list[_Trial]]:
    """Test every unit of a session against every module that has enough active cells in it."""
    modules = []
    for group in groups if session.recorded else ():
        if len(cells := group.units_in(session)) >= MIN_CELLS:
            split = _fluctuations(cells, session)
            if split.activity.is_active.sum() >= MIN_CELLS and split.activity.duration_s >= 4 * MIN_TIME_S:
                active = [cell for cell, fires in zip(cells, split.activity.is_active, strict=True) if fires]
                modules.append((group, active, split.of_cells(split.activity.is_active)))
    trials: dict[str, list[_Trial]] = {}
    if not modules:
        return trials
    units = list(session.units.values())
    size = max(_BATCH_COUNTS // (modules[0][2].activity.index.size * _BIN_FACTOR), 16)
    for batch in (units[first : first + size] for first in range(0, len(units), size)):
        own = _fluctuations(batch, session)
        for group, cells, split in modules:
            is_other = np.array([unit.name for unit in batch])[:, None] != [cell.name for cell in cells]
            found = following(own, split, group.phases_of(cells), is_other)
            for unit, p, explained in zip(batch, found.p, found.explained, strict=True):
                if np.isfinite(p):
                    trials.setdefault(unit.name, []).append(_Trial(group.number, session.name, p, explained))
    return trials


def find_followers(sessions: Sequence[Session], groups: Sequence[CellGroup]) -> dict[str, Follower]:
    """By unit. Rest decides for the units that fired in it, since there position explains nothing."""
    trials: dict[str, list[_Trial]] = {}
    for rest in (each for each in sessions if each.arena.shape == "rest"):
        for name, own in _trials(rest, groups).items():
            trials.setdefault(name, []).extend(own)
    for session in (each for each in sessions if each.arena.shape != "rest"):
        if session.units.keys() - trials.keys():
            trials = _trials(session, [group for group in groups if group.is_mapped]) | trials
    if not trials:
        return {}
    best = {name: min(own, key=lambda trial: (trial.p, -trial.explained)) for name, own in trials.items()}
    q = false_discovery_control([min(best[name].p * len(own), 1) for name, own in trials.items()])
    return {
        name: Follower(each.module, each.session, float(q))
        for (name, each), q in zip(best.items(), q, strict=True)
    }


def _as_module(units: Sequence[Unit], rest: Session, seed: int) -> CellGroup | None:
    torus = outcome_of(find_torus, units, rest.recorded, seed=seed).value
    if torus is None or torus.p > _MODULE_ALPHA:
        return None
    return CellGroup(0, dict(zip((unit.name for unit in torus.units), torus.phases, strict=True)), False)


def _candidates(units: Sequence[Unit], during: Support) -> tuple[list[Unit], list[Ints]]:
    """The units that fire, and groups of them that fire together."""
    bin_s = BIN_S * _BIN_FACTOR
    if (share := _GROUPING_COUNTS * bin_s / max(len(units) * duration_of(during), 1)) < 1:
        starts_s = np.arange(during.intervals_s[0, 0], during.intervals_s[-1, 1], _SAMPLE_S / share)
        during &= Support(np.column_stack([starts_s, starts_s + _SAMPLE_S]))
    activity = binned(units, during, bin_s)
    active = [unit for unit, fires in zip(units, activity.is_active, strict=True) if fires]
    activity = activity.of_cells(activity.is_active)
    return active, list(coactive_groups(activity))


def _unmapped_modules(
    rest: Session,
    known: Sequence[CellGroup],
    placed: Collection[str],
    first_number: int,
    fdr: float,
    seed: int,
) -> list[CellGroup]:
    """Find tori among the units that are not `placed` in a module and follow none of the `known` ones."""
    taken = {*placed, *(name for name, each in find_followers([rest], known).items() if each.q <= fdr)}
    free = [unit for name, unit in rest.units.items() if name not in taken]
    free, candidates = _candidates(free, rest.recorded)
    found: list[CellGroup] = []
    for cells in candidates:
        rough = _as_module(
            _without_copies([free[cell] for cell in cells if free[cell].name not in taken]), rest, seed
        )
        if rough is None:
            continue
        # The group may hold cells that merely share an input with it, and may have missed weak ones.
        followers = find_followers([rest], [rough])
        accepted = {name for name, each in followers.items() if each.q <= fdr} - taken
        members = [unit for unit in free if unit.name in accepted]
        module = _as_module(_without_copies(members), rest, seed) or rough
        found.append(replace(module, number=first_number + len(found)))
        taken |= {*module.phases, *accepted}
    return found


def _without_copies(units: Sequence[Unit]) -> list[Unit]:
    """Of units that share spikes, keep the one with the most."""
    ranked = sorted(units, key=lambda unit: -unit.spikes_s.size)
    is_copy = np.tril(~separate_pairs(ranked), -1).any(axis=1)
    copies = {ranked[place].name for place in np.flatnonzero(is_copy)}
    return [unit for unit in units if unit.name not in copies]


def modules_in(
    open_field: Session,
    rests: Sequence[Session],
    modules: Sequence[Module],
    first_number: int,
    fdr: float,
    seed: int,
) -> list[CellGroup]:
    """The modules that have cells in an open field, and then those that only its rest sessions show."""
    groups = [group for module in modules if (group := CellGroup.of(module, open_field.name)).phases]
    placed = {
        each.id.name for module in modules for each in module.units if each.id.session == open_field.name
    }
    for rest in sorted(
        (each for each in rests if each.recorded), key=lambda each: -duration_of(each.recorded)
    ):
        # A unit that the open field lacks has no map, and may be a mapped cell under another name.
        strangers = rest.units.keys() - open_field.units.keys()
        found = _unmapped_modules(rest, groups, placed | strangers, first_number, fdr, seed)
        groups += found
        placed |= {name for group in found for name in group.phases}
        first_number += len(found)
    return groups
