"""What a spike sorter makes of cells: units, some of them split and some with spikes counted twice."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_points, require_range
from gridpipe.errors import InputError
from gridpipe.simulate.coupling import Coupling, with_driven_spikes
from gridpipe.simulate.population import PlantedCell, Site, with_outer_fields
from gridpipe.simulate.spiking import Dynamics, bursty_times, wandering_gain

__all__ = ["SortedUnit", "record_units", "split_spikes"]


_SPLITS = ("amplitude", "drift", "random")
_BURST_S = 0.015


@dataclass(frozen=True, eq=False)
class SortedUnit:
    """A unit as a lab receives it, with the truth about it.

    Attributes
    ----------
    name : str
        Such as T3C2 on a tetrode, or u17 on a probe. Names say nothing about a unit's kind.
    spike_times_s : ndarray
        Shape (spikes,), sorted, in s.
    site : Site
        Where it was recorded. The parts of a split cell lie a few micrometres apart.
    identity : int
        The index of its cell among the planted ones. The parts of a split cell share it.
    truth : PlantedCell
        That cell.
    """

    name: str
    spike_times_s: Floats
    site: Site
    identity: int
    truth: PlantedCell


def split_spikes(spike_times_s: ArrayLike, how: str, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Split one cell's spikes in two, as a sorter may. The first part gets 30 to 70 % of them.

    Parameters
    ----------
    spike_times_s : array_like
        Shape (spikes,), in s.
    how : {"amplitude", "drift", "random"}
        By a threshold on an amplitude that is noisy, wanders slowly and is lower late in a burst; by one
        part fading into the other as the electrode drifts; or spike by spike at random.
    rng : numpy.random.Generator
        The source of random draws.

    Returns
    -------
    first, second : ndarray
        The two parts, sorted, in s.

    Raises
    ------
    InputError
        If `how` is none of the three.
    """
    if how not in _SPLITS:
        raise InputError(f"how must be one of {', '.join(_SPLITS)}; got {how!r}.")
    times_s = np.sort(np.asarray(spike_times_s, dtype=float))
    if times_s.size < 2:
        return times_s, times_s[:0]
    feature = rng.standard_normal(times_s.size)
    elapsed = (times_s - times_s[0]) / np.ptp(times_s)
    if how == "amplitude":
        late_in_burst = np.diff(times_s, prepend=-np.inf) < _BURST_S
        wander = np.interp(elapsed, np.linspace(0, 1, 20), rng.standard_normal(20))
        feature += 1.5 * late_in_burst + 0.3 * wander
    elif how == "drift":
        feature += elapsed / rng.uniform(0.03, 0.2)
    is_first = feature <= np.quantile(feature, rng.uniform(0.3, 0.7))
    return times_s[is_first], times_s[~is_first]


def record_units(
    cells: Sequence[PlantedCell],
    time_s: Floats,
    xy_cm: Floats,
    rng: np.random.Generator,
    *,
    split_share: float = 0.0,
    splits: Sequence[str] = ("amplitude", "drift"),
    double_counted_share: float = 0.0,
    displacements_cm: Mapping[int, ArrayLike] | None = None,
    module_gain_sd: float = 0.0,
    dead_time_s: float = 0.0005,
) -> list[SortedUnit]:
    """Record cells along a path, and sort their spikes with a sorter's faults.

    Parameters
    ----------
    cells : sequence of PlantedCell
        From `plant_cells`. The same cells can be recorded in several sessions.
    time_s : ndarray
        Shape (n,), rising, in s.
    xy_cm : ndarray
        Shape (n, 2), finite, in cm from the arena's centre.
    rng : numpy.random.Generator
        The source of random draws.
    split_share : float, default 0.0
        The chance that a cell becomes two units.
    splits : sequence of str, default ("amplitude", "drift")
        The ways of `split_spikes` to draw from.
    double_counted_share : float, default 0.0
        The chance that a cell which is not split gets a second unit with 30 to 70 % of its very spikes.
    displacements_cm : mapping, optional
        For a module's number, where its pattern lies in cm: shape (n, 2) along the path, or (2,) throughout.
        `wander`, `jump`, `daily_shift` and the warps give these. Other cells stay where they are.
    module_gain_sd : float, default 0.0
        The SD of the log of a further gain, which all cells of a module share. Its time constant is 4 s.
    dead_time_s : float, default 0.0005
        A spike hides any other on its tetrode for this long, in s.

    Returns
    -------
    list of SortedUnit
        In a random order.

    Raises
    ------
    InputError
        If a number is out of its range, or a displacement fits no module or has another shape.
    """
    require_range("split_share", split_share, 0, 1)
    require_range("double_counted_share", double_counted_share, 0, 1)
    require_range("module_gain_sd", module_gain_sd, 0)
    require_range("dead_time_s", dead_time_s, 0)
    modules = {each.module for each in cells} - {0}
    seen_cm = _as_modules_see(xy_cm, displacements_cm or {}, modules)
    shared = Dynamics(gain_sd=module_gain_sd)
    gains = {module: wandering_gain(time_s, rng, shared) for module in sorted(modules) if module_gain_sd}

    def step_rates_hz(planted: PlantedCell) -> Floats:
        path_cm = seen_cm.get(planted.module)
        if path_cm is None:
            rate_hz = planted.cell.rate_hz(xy_cm)
        else:
            rate_hz = with_outer_fields(planted, np.abs(path_cm).max(axis=0)).rate_hz(path_cm)
        return (rate_hz[1:] + rate_hz[:-1]) / 2 * gains.get(planted.module, 1)

    trains = list(_fire(cells, map(step_rates_hz, cells), time_s, rng))
    trains = _without_collisions(trains, [each.site.tetrode for each in cells], dead_time_s)
    units = []
    for identity, (cell, times_s) in enumerate(zip(cells, trains, strict=True)):
        parts: Sequence[Floats] = [times_s]
        if rng.random() < split_share:
            parts = split_spikes(times_s, str(rng.choice(splits)), rng)
        elif rng.random() < double_counted_share:
            parts = [times_s, split_spikes(times_s, "random", rng)[0]]
        for index, part in enumerate(parts):
            site = replace(cell.site, depth_um=cell.site.depth_um + index * round(rng.normal(0, 10)))
            units.append(SortedUnit("", part, site, identity, cell))
    return _named([units[index] for index in rng.permutation(len(units))])


def _fire(
    cells: Sequence[PlantedCell], step_rates_hz: Iterable[Floats], time_s: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """Each cell's spikes. Of two coupled cells, the first drives the second."""
    gains: dict[Coupling, Floats] = {}
    drivers_s: dict[Coupling, Floats] = {}
    for planted, rates_hz in zip(cells, step_rates_hz, strict=True):
        coupling, dynamics = planted.coupling, planted.dynamics
        if coupling is None:
            yield bursty_times(rates_hz, time_s, rng, dynamics)
            continue
        common = replace(dynamics, gain_sd=dynamics.gain_sd * np.sqrt(coupling.gain_share))
        private = replace(dynamics, gain_sd=dynamics.gain_sd * np.sqrt(1 - coupling.gain_share))
        if coupling not in gains:
            gains[coupling] = wandering_gain(time_s, rng, common)
        own_s = bursty_times(rates_hz * gains[coupling], time_s, rng, private)
        if coupling in drivers_s:
            own_s = with_driven_spikes(own_s, drivers_s[coupling], coupling, dynamics.refractory_s, rng)
            own_s = own_s[(own_s >= time_s[0]) & (own_s <= time_s[-1])]
        drivers_s.setdefault(coupling, own_s)
        yield own_s


def _as_modules_see(
    xy_cm: Floats, displacements_cm: Mapping[int, ArrayLike], modules: set[int]
) -> dict[int, Floats]:
    """The path within each displaced module's own pattern."""
    seen_cm = {}
    for module, displacement_cm in displacements_cm.items():
        if module not in modules:
            raise InputError(f"displacements_cm names module {module!r}; the cells have {sorted(modules)}.")
        if np.shape(displacement_cm) not in ((2,), np.shape(xy_cm)):
            raise InputError(
                f"displacements_cm must have the shape (2,) or {np.shape(xy_cm)}; "
                f"got {np.shape(displacement_cm)} for module {module}."
            )
        seen_cm[module] = as_points("displacements_cm", xy_cm - np.asarray(displacement_cm))
    return seen_cm


def _without_collisions(trains: list[Floats], tetrodes: list[str], dead_time_s: float) -> list[Floats]:
    kept = list(trains)
    for tetrode in set(tetrodes) - {""}:
        neighbours = [index for index, each in enumerate(tetrodes) if each == tetrode]
        merged_s = np.sort(np.concatenate([trains[index] for index in neighbours]))
        hidden_s = merged_s[np.diff(merged_s, prepend=-np.inf) < dead_time_s]
        for index in neighbours:
            kept[index] = trains[index][~np.isin(trains[index], hidden_s)]
    return kept


def _named(units: list[SortedUnit]) -> list[SortedUnit]:
    counts: Counter[str] = Counter()
    named = []
    for unit in units:
        prefix = f"{unit.site.tetrode}C" if unit.site.tetrode else "u"
        counts[prefix] += 1
        named.append(replace(unit, name=f"{prefix}{counts[prefix]}"))
    return named
