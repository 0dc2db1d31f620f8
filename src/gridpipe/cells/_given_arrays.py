"""Check and copy the arguments of `Session.from_arrays`. pynapple's objects are known by their attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.given_names import as_name
from gridpipe.cells.unit import Unit, UnitId
from gridpipe.errors import InputError
from gridpipe.space.arena import Arena
from gridpipe.space.site import Site, tetrode_in, tetrode_name
from gridpipe.space.support import Support


@dataclass(frozen=True, eq=False)
class Tracking:
    """Positions as they were given, before any cleaning."""

    time_s: Floats
    #: (LEDs, samples, 2).
    xy_cm: Floats
    direction_deg: Floats | None
    has_y: bool


def _is_pynapple(value: object) -> bool:
    return hasattr(value, "time_support")


def _numbers(name: str, values: Any) -> Floats:
    """A copy, so that later changes to the caller's array change nothing. Masked entries become NaN."""
    try:
        given = np.ma.asanyarray(values) if np.ma.isMaskedArray(values) else np.asarray(values)
        if given.dtype.kind not in "iufO":
            raise TypeError
        return np.array(np.ma.filled(given.astype(float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers; got {type(values).__name__}.") from None


def _times_s(name: str, values: Any) -> Floats:
    # As an array, a pynapple series gives its values and not its times.
    times_s = _numbers(name, values.t if _is_pynapple(values) else values)
    if np.count_nonzero(np.array(times_s.shape) > 1) > 1:
        raise InputError(f"{name} must be one row of times in seconds; got shape {times_s.shape}.")
    return times_s.ravel()


def _by_sample(name: str, values: Any, time_s: Floats) -> Floats:
    if not _is_pynapple(values):
        return _numbers(name, values)
    if values.t.shape != time_s.shape or not np.allclose(values.t, time_s, rtol=0, atol=1e-6):
        raise InputError(f"{name} carries other times than time_s. Pass {name}.t as time_s.")
    return _numbers(name, getattr(values, "values", None))


def checked_tracking(time_s: Any, xy_cm: Any, direction_deg: Any, arena: Arena) -> Tracking | None:
    if time_s is None and xy_cm is None:
        if arena.shape != "rest":
            raise InputError(
                f"time_s and xy_cm are None, but a {arena.shape} needs positions. Give them, or use "
                "Arena.rest() for a session of sleep or rest."
            )
        if direction_deg is not None:
            raise InputError(
                "direction_deg is given without time_s and xy_cm. Give them too, or leave it out."
            )
        return None
    times_s = _times_s("time_s", time_s)
    n = times_s.size
    if not np.isfinite(times_s).any():
        raise InputError("time_s holds no time. Give the time of each position, in seconds.")
    positions_cm = _by_sample("xy_cm", xy_cm, times_s)
    if [str(each).casefold() for each in getattr(xy_cm, "columns", ())] == ["y", "x"]:
        positions_cm = positions_cm[:, ::-1]
    has_y = arena.shape != "track" or positions_cm.shape not in ((n,), (n, 1))
    if not has_y:
        positions_cm = np.column_stack([positions_cm, np.zeros(n)])
    if positions_cm.shape not in ((n, 2), (1, n, 2), (2, n, 2)):
        raise InputError(
            f"xy_cm must have shape ({n}, 2), one row for each time in time_s, or (2, {n}, 2) for two LEDs; "
            f"got {positions_cm.shape}."
        )
    directions_deg = None if direction_deg is None else _by_sample("direction_deg", direction_deg, times_s)
    if directions_deg is not None and directions_deg.shape != (n,):
        raise InputError(f"direction_deg must have shape ({n},), as time_s has; got {directions_deg.shape}.")
    return Tracking(times_s, positions_cm.reshape(-1, n, 2), directions_deg, has_y)


def _by_name(argument: str, given: Any, known: Mapping[str, object] | None = None) -> dict[str, Any]:
    if given is None and known is not None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a dictionary by the units' names; got {type(given).__name__}.")
    by_name = {str(name): value for name, value in given.items()}
    if len(by_name) < len(given) or "" in by_name:
        raise InputError(f"{argument} has an empty name, or two names that are the same as text. Rename one.")
    for name in by_name.keys() - known.keys() if known is not None else ():
        raise InputError(f"{argument} names the unit {name!r}, which spikes does not have.")
    return by_name


def _train_s(name: str, given: Any) -> Floats:
    times_s = _times_s(f"spikes[{name!r}]", given)
    if not np.isfinite(times_s).all():
        raise InputError(f"spikes[{name!r}] holds NaN or an infinite time. Remove those entries.")
    return np.sort(times_s)


def _as_support(name: str, given: Any) -> Support:
    try:
        return given if isinstance(given, Support) else Support(given)
    except InputError as error:
        raise InputError(f"support[{name!r}]: {error}") from None


def _carried_support(carrier: Any, outer_spikes_s: Floats) -> Support:
    """The `time_support` of a pynapple train or group, if it says anything.

    Unless one was given, pynapple takes the time from the first spike to the last. A unit may well have
    been recorded, and silent, before and after that.
    """
    if not _is_pynapple(carrier):
        return Support.everything()
    intervals_s = np.asarray(carrier.time_support, dtype=float)
    return Support.everything() if np.isin(intervals_s, outer_spikes_s).all() else Support(intervals_s)


def _site(name: str, given: Any) -> Site:
    if not isinstance(given, Site):
        raise InputError(f"sites[{name!r}] must be a gridpipe.Site; got {type(given).__name__}.")
    depth_um = _numbers(f"sites[{name!r}].depth_um", given.depth_um)
    if depth_um.ndim:
        raise InputError(f"sites[{name!r}].depth_um must be one number; got shape {depth_um.shape}.")
    tetrode = tetrode_name(as_name(given.tetrode)) or tetrode_in(name)
    return replace(given, tetrode=tetrode, shank=as_name(given.shank), depth_um=float(depth_um))


def checked_units(session: str, spikes: Any, support: Any, sites: Any) -> list[Unit]:
    given = _by_name("spikes", spikes)
    stated = _by_name("support", support, given)
    located = _by_name("sites", sites, given)
    trains_s = {name: _train_s(name, each) for name, each in given.items()}
    outer_spikes_s = np.array([time_s for each in trains_s.values() for time_s in (*each[:1], *each[-1:])])
    of_group = _carried_support(spikes, outer_spikes_s)
    units = []
    for name, train_s in trains_s.items():
        # A member of a group may have been given the group's first and last spike as its support.
        defaults_s = outer_spikes_s if _is_pynapple(spikes) else np.r_[train_s[:1], train_s[-1:]]
        carried = of_group & _carried_support(given[name], defaults_s)
        unit = Unit(
            id=UnitId(session, name),
            support=carried & _as_support(name, stated[name]) if name in stated else carried,
            site=_site(name, located.get(name, Site())),
            _read_spikes=partial(np.copy, train_s),
        )
        units.append(unit)
    return units
