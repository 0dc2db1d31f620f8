"""Keep a module's cells through a jump, which smears their maps of the whole session.

A unit takes the map with a module's jumps undone if that is plainly the sharper one. This choice looks at no
lattice and no phase, so the test of membership stays fair.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridpipe._numerics.arrays import Floats, spread_over
from gridpipe.cells.session import Session
from gridpipe.cells.unit_map import RateMap
from gridpipe.errors import AnalysisError
from gridpipe.population.displacement.course import find_course, may_jump
from gridpipe.population.displacement.steadied import SteadiedSession, as_recorded
from gridpipe.population.displacement.steps import MIN_CELLS, steps_of
from gridpipe.population.grouping.automatic import AutomaticGrouping
from gridpipe.population.grouping.candidates import Candidate, Rules
from gridpipe.population.grouping.membership import find_members
from gridpipe.population.members import Module, by_session
from gridpipe.space.lattice import Lattice

#: So many cells show any jump.
_MAX_WITNESSES = 40
_LOST_BY_GRIDNESS = (
    " Under modules.select: grid, the cells whose gridness was lost in this way are missing from the module."
    " Use modules.select: members to keep them."
)
_MIN_SHARPENING = 1.05
_N_PARTS = 4
#: A map has changed if two parts of the session correlate this well, and two others this poorly.
_ALIKE_R, _UNLIKE_R = 0.4, 0.1


def _sharpness(rate_map: RateMap) -> float:
    known_hz = rate_map.rate_hz[np.isfinite(rate_map.rate_hz)]
    return float(np.sqrt(known_hz).var()) if known_hz.size else np.nan


def _refitted(candidate: Candidate, session: Session) -> Candidate:
    with suppress(AnalysisError):
        fit = candidate.fit_map(session.rate_map(candidate.unit))
        return replace(
            candidate, session=session, lattice=fit.lattice, peak_covariance_cm2=fit.peak_covariance_cm2
        )
    return candidate


def _steadied_by(witnesses: Sequence[Candidate], lattice: Lattice, units: list[Candidate]) -> list[Candidate]:
    """If the witnesses' module jumped, give the session's units that follow it the map without the jumps."""
    session = as_recorded(witnesses[0].session)
    chosen = spread_over(witnesses, _MAX_WITNESSES)
    jumps = None
    with suppress(AnalysisError):
        steps = steps_of(session, [each.unit for each in chosen])
        jumps = may_jump(steps, lattice) and find_course(steps, lattice).jumps
    if not jumps:
        return units
    steadied = SteadiedSession(session, jumps)

    def follows(each: Candidate) -> bool:
        before = _sharpness(each.session.rate_map(each.unit))
        return before > 0 and _sharpness(steadied.rate_map(each.unit)) >= _MIN_SHARPENING * before

    return [_refitted(each, steadied) if follows(each) else each for each in units]


def _part_correlations(units: Sequence[Candidate]) -> Iterator[Floats]:
    """For each unit of one session, the (parts, parts) correlations between its maps in equal parts of it."""
    binning = units[0].session.occupancy.binning

    along_y, along_x = (each @ each for each in binning.smoothers)

    def smoothed(ticks: np.ndarray) -> Floats:
        counts = binning.block_counts(ticks, _N_PARTS).reshape(_N_PARTS, *binning.time_s.shape)
        return (along_y @ counts @ along_x).reshape(_N_PARTS, -1)

    visits = smoothed(np.arange(binning.ticks.size))
    # Bins that were hardly visited in a part count as being at the mean rate.
    steadiness = 1 / (visits + visits.mean() / 2)
    n_visits = np.maximum(visits.sum(axis=1, keepdims=True), 1)
    for each in units:
        counts = smoothed(binning.ticks.of(each.unit.spikes_s))
        rates = counts.sum(axis=1, keepdims=True) / n_visits
        departures = (counts - rates * visits) * steadiness
        products = departures @ departures.T
        norms = np.sqrt(products.diagonal())
        scales = norms[:, None] * norms
        yield products / np.where(scales > 0, scales, np.nan)


def _hidden_modules(units: Sequence[Candidate], rules: Rules) -> Iterator[tuple[list[Candidate], Lattice]]:
    """A jump can hide a module altogether. Seek it among the units whose maps change, where they do not."""
    pairs = np.triu_indices(_N_PARTS, 1)
    r = np.array([each[pairs] for each in _part_correlations(units)])
    has_changed = (r >= _ALIKE_R).any(axis=1) & (r <= _UNLIKE_R).any(axis=1)
    if has_changed.sum() < MIN_CELLS:
        return
    changed = [units[place] for place in np.flatnonzero(has_changed).tolist()]
    session, path = changed[0].session, changed[0].session.trajectory
    edges_s = path.start_s + np.interp(
        np.linspace(0, path.tracked_s[-1], _N_PARTS + 1), path.tracked_s, path.time_s
    )
    alike = np.transpose(pairs)[np.nansum(r[has_changed], axis=0).argmax()]
    occupancy = session.occupancy.during([edges_s[part : part + 2] for part in alike])
    maps = [RateMap(occupancy.rate_map(each.unit.spikes_s), occupancy) for each in changed]
    lattices: list[Lattice | None] = [None] * len(maps)
    for place, rate_map in enumerate(maps):
        with suppress(AnalysisError):
            lattices[place] = changed[place].fit_map(rate_map).lattice
    found = find_members([each.rate_hz for each in maps], occupancy.bin_cm, lattices, seed=rules.seed)
    for label, lattice in enumerate(found.lattices, 1):
        yield [each for each, own in zip(changed, found.labels, strict=True) if own == label], lattice


def _steady_session(units: list[Candidate], found: AutomaticGrouping, rules: Rules) -> list[Candidate]:
    for number, lattice in found.module_lattices().items():
        members = [each for each in units if found.numbers.get(each.id) == number]
        if len(members) >= MIN_CELLS:
            units = _steadied_by(members, lattice, units)
    rest = [
        each
        for each in units
        if each.session is as_recorded(each.session) and each.lattice and not each.is_excluded
    ]
    for members, lattice in _hidden_modules(rest, rules) if len(rest) >= MIN_CELLS else ():
        units = _steadied_by(members, lattice, units)
    return units


def steady_candidates(
    candidates: Sequence[Candidate], found: AutomaticGrouping, rules: Rules
) -> list[Candidate]:
    """The same units in order. Those that follow a jump get another session and lattice."""
    sessions = by_session(candidates)
    steadied = {each.id: each for units in sessions.values() for each in _steady_session(units, found, rules)}
    return [steadied[each.id] for each in candidates]


def _followed(units: Sequence[Candidate]) -> Session:
    """The path that most of a module's units of one session follow."""
    votes = Counter(each.session for each in units if isinstance(each.session, SteadiedSession))
    if not votes:
        return units[0].session
    steadied, _ = votes.most_common(1)[0]
    time_s = steadied.trajectory.start_s + steadied.trajectory.time_s
    stretch = steadied.jumps.stretch_at(time_s)
    # A unit that was recorded on one side only has an equally sharp map either way, and so no say.
    n_against = sum(
        np.unique(stretch[each.unit.support.contains(time_s)]).size > 1
        for each in units
        if each.session is steadied.original
    )
    return steadied if votes.total() >= n_against else steadied.original


def in_one_frame(units: Sequence[Candidate]) -> list[Candidate]:
    """A module moves as one, so its units of a session all take the same path."""
    followed = {name: _followed(own) for name, own in by_session(units).items()}
    return [replace(each, session=followed[each.id.session]) for each in units]


def jump_warnings(modules: Iterable[Module]) -> Iterator[str]:
    for module in modules:
        for name, members in by_session(module.units).items() if module.is_primary else ():
            if isinstance(session := members[0].session, SteadiedSession):
                times_s = session.jumps.times_s
                when = f"at {times_s[0]:.0f} s" if len(times_s) == 1 else f"{len(times_s)} times"
                yield (
                    f"Module {module.number} jumped {when} in session {name}. Its members, lattice and "
                    "phases were found with that undone. Each unit's own map, lattice and scores, such as "
                    "its gridness, are still those of the whole session, which the jump smears."
                ) + _LOST_BY_GRIDNESS * any(each.admitted_by == "gridness" for each in members)
