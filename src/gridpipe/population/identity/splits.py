"""Find the units that a sorter made of one cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_points, require_range
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import InputError
from gridpipe.population.identity.lag_signs import LagTable
from gridpipe.population.identity.repeats import may_share_name
from gridpipe.population.identity.shared_spikes import (
    as_train,
    shared_while_recorded,
    spikes_during,
    stamp_step_s,
)
from gridpipe.population.identity.split_evidence import HeldUnit, probabilities, weigh_all, weigh_pairs
from gridpipe.population.identity.split_signs import WindowedUnit, Windows, merged
from gridpipe.population.phases import relative_phases
from gridpipe.space.lattice import Lattice
from gridpipe.space.support import Support, from_observed, observed_share

__all__ = ["Duplicates", "find_splits"]

#: A unit that has this share of its spikes in common with another is no second cell.
_DOUBLE_COUNTED = 0.3
#: The prior falls to a half at this distance along a shank, and to 0 at three times as much.
_DEPTH_UM = 70.0
#: Against the merged others, a third part's signs other than phase must reach this log Bayes factor.
_MIN_JOINING_EVIDENCE = 2.0


@dataclass(frozen=True, eq=False)
class Duplicates:
    """The units that are no further cells.

    Attributes
    ----------
    original : ndarray
        Shape (n,): the index of the unit that stands for this one's cell, or -1 if it does so itself.
    probability : ndarray
        Shape (n,): the probability of the unit's best match; NaN if no other unit could match.
    kind : list of str
        split, drift (one part takes over from the other), double_counted or repeat (of an earlier
        session); empty where `original` is -1.
    partner : ndarray
        Shape (n,): the index of the unit whose match flagged this one, or -1. It differs from `original`
        only if a cell has three or more units.
    """

    original: Ints
    probability: Floats
    kind: list[str]
    partner: Ints


def _require_one_each(n: int, **values: object) -> None:
    for name, value in values.items():
        if value is not None and len(value) != n:  # type: ignore[arg-type]
            raise InputError(f"{name} must have one entry for each of the {n} phases.")


def site_nearness(
    n: int, tetrodes: Sequence[str] | None, shanks: Sequence[str] | None, depths_um: ArrayLike | None
) -> Floats:
    """(n, n), from 0 to 1: how well two units' sites allow them to be one cell."""
    depths = np.full(n, np.nan) if depths_um is None else np.asarray(depths_um, dtype=float)
    apart = np.nan_to_num(np.abs(depths[:, None] - depths)) / _DEPTH_UM
    possible = may_share_name(n, tetrodes) & may_share_name(n, shanks) & (apart < 3) & ~np.eye(n, dtype=bool)
    return possible / (1 + apart**4)


def _height_spread(units: Sequence[HeldUnit]) -> float:
    spreads = np.array([unit[min(unit)].height_spread for unit in units[:: 1 + len(units) // 60]])
    spreads = spreads[np.isfinite(spreads)]
    return max(float(spreads.mean()), 0) if spreads.size else 0.0


def _link(units: Sequence[HeldUnit], strength: Floats, is_match: Bools, spread: float) -> tuple[Bools, Bools]:
    """Join the surest pairs first. Copies have an infinite strength. Also return the refused matches."""
    group = np.arange(len(units))
    links, refused = np.zeros((2, *is_match.shape), bool)

    def whole(unit: int) -> HeldUnit:
        others = [part for part in np.flatnonzero(group == group[unit]).tolist() if part != unit]
        parts = [units[part] for part in (unit, *others)]
        return {day: merged([part[day] for part in parts if day in part]) for day in units[unit]}

    for first, second in sorted(np.argwhere(np.triu(is_match)), key=lambda pair: -strength[tuple(pair)]):
        if group[first] == group[second]:
            continue
        # The early part of one cell can seem to hand over to the late part of another. The wholes do not.
        has_parts = links[[first, second]].any()
        if has_parts and np.isfinite(strength[first, second]):
            weight = next(weigh_all([(whole(first), whole(second))], [0], spread))
            total = weight.phase + weight.others
            if min(weight.others, total) < _MIN_JOINING_EVIDENCE or total < weight.coupled.max():
                refused[first, second] = refused[second, first] = True
                continue
        group[group == group[second]] = group[first]
        links[first, second] = links[second, first] = True
    return links, refused & (group[:, None] != group)


def _support(observed_s: ArrayLike | Support | None, occupancy: Occupancy) -> Support:
    support = from_observed(observed_s)
    return support if observed_share(occupancy.trajectory, support) < 1 else Support.everything()


def windowed_units(
    spike_times_s: Sequence[ArrayLike],
    phases_cm: Sequence[Floats] | Floats,
    observed_s: Sequence[ArrayLike | Support | None],
    lattice: Lattice,
    occupancy: Occupancy,
) -> list[WindowedUnit]:
    """One session's units, as `splits_in_sorting` takes them."""
    supports = [_support(each, occupancy) for each in observed_s]
    trains = [spikes_during(as_train(each), supports[at]) for at, each in enumerate(spike_times_s)]
    windows = Windows(occupancy, lattice, stamp_step_s(trains))
    lags = LagTable(trains)
    return [
        WindowedUnit(train, phases_cm[at], windows, supports[at], (lags, at))
        for at, train in enumerate(trains)
    ]


def _distances(sessions: Sequence[Mapping[int, WindowedUnit]], n: int) -> Floats:
    """(n, n), as shares of the scale, in the first session that holds both units. Infinite if none does."""
    distances = np.full((n, n), np.inf)
    for units in reversed(sessions):
        lattice = next(iter(units.values())).windows.lattice
        steps_cm = relative_phases([unit.phase_cm for unit in units.values()], lattice)
        distances[np.ix_(list(units), list(units))] = np.linalg.norm(steps_cm, axis=2) / lattice.scale_cm
    return distances


def _is_whole(units: Mapping[int, WindowedUnit]) -> bool:
    return all(unit.support.is_everything for unit in units.values())


def _doubly_counted(sessions: Sequence[Mapping[int, WindowedUnit]], n: int) -> Bools:
    is_double = np.zeros((n, n), bool)
    for day, units in enumerate(sessions):
        # A longer session may have shown every pair already.
        if any(units.keys() <= longer.keys() and _is_whole(longer) for longer in sessions[:day]):
            continue
        places = np.array(list(units))
        trains = [unit.times_s for unit in units.values()]
        shared = shared_while_recorded(trains, [unit.support for unit in units.values()])
        is_copy = shared.share >= _DOUBLE_COUNTED
        is_double[places[is_copy], places[shared.partner[is_copy]]] = True
    return is_double | is_double.T


def _size(units: Mapping[int, WindowedUnit]) -> tuple[float, int]:
    return max(unit.used_s for unit in units.values()), sum(unit.times_s.size for unit in units.values())


def splits_in_sorting(
    sessions: Sequence[Mapping[int, WindowedUnit]], nearness: Floats, min_probability: float
) -> Duplicates:
    """Give each pair one answer, from all sessions that hold it. A unit has one index in all of them."""
    n = len(nearness)
    # The longest comes first, so that the order of the sessions changes no answer.
    sessions = sorted(sessions, key=_size, reverse=True)
    units = [{day: held[at] for day, held in enumerate(sessions) if at in held} for at in range(n)]
    distances = _distances(sessions, n)
    nearness = nearness * np.isfinite(distances)
    spread = _height_spread(units)
    evidence = weigh_pairs(units, distances, nearness, spread)
    is_double = _doubly_counted(sessions, n)
    probability = np.where(is_double, 1, probabilities(evidence, nearness))

    is_match = (probability >= min_probability) & (probability > 0)
    strength = np.where(is_double, np.inf, evidence.log_factors[..., 0])
    links, refused = _link(units, strength, is_match, spread)
    could_match = (nearness > 0).any(axis=1) | is_double.any(axis=1)
    best = np.where(could_match, np.max(probability * ~refused, axis=1), np.nan)
    found = Duplicates(np.full(n, -1), best, [""] * n, np.full(n, -1))
    kinds = np.select([is_double, evidence.drifts], ["double_counted", "drift"], "split")
    n_spikes = np.array([sum(each.times_s.size for each in unit.values()) for unit in units])
    for root in np.argsort(-n_spikes, kind="stable"):
        reached = [root] if found.original[root] < 0 else []
        for unit in reached:
            for part in np.setdiff1d(np.flatnonzero(links[unit]), reached):
                found.original[part] = root
                found.partner[part] = unit
                found.kind[part] = str(kinds[unit, part])
                reached.append(part)
    return found


def find_splits(
    spike_times_s: Sequence[ArrayLike],
    phases_cm: ArrayLike,
    lattice: Lattice,
    occupancy: Occupancy,
    *,
    tetrodes: Sequence[str] | None = None,
    shanks: Sequence[str] | None = None,
    depths_um: ArrayLike | None = None,
    observed_s: Sequence[ArrayLike | Support] | None = None,
    min_probability: float = 0.7,
) -> Duplicates:
    """Find the units of one module and session that are parts or copies of one cell.

    It weighs phase, field heights, refractoriness, bursts, shared fluctuations and take-over. One cell must
    explain these better than two unrelated cells and two coupled neighbours do. A shared phase alone never
    flags a unit. One that has 30 % of its spikes in common with another is flagged at any site.
    Two units are compared while both were recorded. Without such time, only phase and field heights count.

    Parameters
    ----------
    spike_times_s : sequence of array_like
        Each unit's spike times, in s.
    phases_cm : array_like
        Shape (n, 2), in cm.
    lattice : Lattice
        The module's lattice.
    occupancy : Occupancy
        The session's path and bins.
    tetrodes, shanks : sequence of str, optional
        Parts of one cell have the same name in each. An empty name is unknown.
    depths_um : array_like, optional
        Shape (n,). Parts of one cell lie within 210 micrometres. NaN is unknown.
    observed_s : sequence of array_like, optional
        For each unit its `Support`, or the (k, 2) intervals in which it was recorded, in s. No intervals
        stand for the whole session.
    min_probability : float, default 0.7
        The probability from which two units count as one cell.

    Returns
    -------
    Duplicates
        The unit with the most spikes stands for each cell.

    Raises
    ------
    InputError
        If a time or a phase is not finite, or the arguments differ in length.
    """
    points_cm = as_points("phases_cm", phases_cm)
    n = len(points_cm)
    _require_one_each(
        n,
        spike_times_s=spike_times_s,
        tetrodes=tetrodes,
        shanks=shanks,
        depths_um=depths_um,
        observed_s=observed_s,
    )
    require_range("min_probability", min_probability, 0, 1)
    if n < 2:
        return Duplicates(np.full(n, -1), np.full(n, np.nan), [""] * n, np.full(n, -1))
    observed = [None] * n if observed_s is None else observed_s
    units = windowed_units(spike_times_s, points_cm, observed, lattice, occupancy)
    nearness = site_nearness(n, tetrodes, shanks, depths_um)
    return splits_in_sorting([dict(enumerate(units))], nearness, min_probability)
