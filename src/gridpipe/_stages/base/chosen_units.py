"""Which units of an animal enter which module, by the settings and by the table of units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats, Ints
from gridpipe._stages.base.rows import Attempt
from gridpipe._store.records import OK
from gridpipe.errors import AnalysisError
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.clustering import KMeansModules, kmeans_modules
from gridpipe.population.grouping.curation import by_rising_scale, module_at, regrouped
from gridpipe.population.grouping.labels import exclusion, impose, join_nearest
from gridpipe.population.grouping.membership import Membership, member_lattice
from gridpipe.space.lattice import Lattice, mean_lattice

if TYPE_CHECKING:
    from gridpipe._stages.modules import Settings
    from gridpipe._stages.ratemaps import Bins

_MAX_NAMED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Unit:
    """A unit with all that decides whether it enters a module."""

    session: str
    unit: str
    row: int
    rate_hz: Floats
    #: What its map was made with.
    bins: Bins
    lattice: Lattice | None
    peak_covariance_cm2: Floats
    is_grid: bool | None
    #: What the table of units says.
    included: bool | None
    label: str | None
    move_to_cm: float | None
    move_to_deg: float | None
    #: The module that it joins under `select: members`, or 0.
    member_of: int = 0
    #: Whether no fit of its map came near its module, so that `lattice` is the module's.
    is_borrowed: bool = False

    @property
    def name(self) -> tuple[str, str]:
        return self.session, self.unit

    def exclusion(self, select: str, *, by_table: bool = True) -> str | None:
        passes = self.member_of > 0 if select == "members" else self.is_grid
        if not by_table:
            return exclusion(bool(self.lattice), passes, select)
        return exclusion(bool(self.lattice), passes, select, self.included, self.label)

    def fitted_to(self, module: Lattice) -> Unit:
        bins = self.bins
        lattice = member_lattice(
            self.rate_hz,
            bins.bin_cm,
            self.lattice,
            module,
            smoothing_cm=bins.smoothing_cm,
            time_s=bins.time_s,
        )
        # The central peak was measured with the free fit, and is no more to be trusted than that.
        covariance_cm2 = self.peak_covariance_cm2 * (1 if lattice is self.lattice else math.nan)
        is_borrowed = self.is_borrowed if lattice is self.lattice else lattice is module
        return replace(self, lattice=lattice, peak_covariance_cm2=covariance_cm2, is_borrowed=is_borrowed)


@dataclass(frozen=True, eq=False, kw_only=True)
class Grouping:
    chosen: list[Unit]
    #: For each of those, its primary module or 0.
    labels: Ints
    #: The lab's name for each module that has one.
    names: dict[int, str]
    clustering: KMeansModules | None
    #: ok, or why nothing was clustered.
    status: str

    def members(self, label: int) -> list[Unit]:
        return [self.chosen[index] for index in np.flatnonzero(self.labels == label)]

    @property
    def label_by_name(self) -> dict[tuple[str, str], int]:
        return {unit.name: int(label) for unit, label in zip(self.chosen, self.labels, strict=True)}


def lattices_of(units: list[Unit]) -> list[Lattice]:
    return [unit.lattice for unit in units if unit.lattice]


def _why_none(units: list[Unit], settings: Settings) -> str:
    if not units:
        return "there are no units"
    if settings.select != "members" or not any(unit.lattice and unit.included is not False for unit in units):
        return f"no cell was selected ({units[0].exclusion(settings.select)})"
    among = (
        f"among {len(units)} units, no lattice is shared"
        if len(units) > 1
        else "the only unit fits no lattice"
    )
    return f"{among} beyond what chance would give; modules.select: grid clusters the grid cells all the same"


def group_units(
    units: list[Unit], membership: Membership, settings: Settings, seed: int, *, check: bool = True
) -> Grouping:
    """Where membership decides, k-means is a mere check, and runs only with `check`."""
    chosen = [unit for unit in units if not unit.exclusion(settings.select)]
    lattices = lattices_of(chosen)
    is_by_kmeans = settings.is_by_kmeans or not membership.lattices
    found, clustering = np.zeros(len(chosen), int), None
    with Attempt() as attempt:
        if not chosen:
            raise AnalysisError(_why_none(units, settings))
        if is_by_kmeans or check:
            clustering = kmeans_modules(
                lattices,
                n_modules=settings.n_modules,
                scale_weight=settings.scale_weight,
                max_distance=settings.max_distance,
                seed=seed,
            )
            found = clustering.labels
        if not is_by_kmeans:
            members = np.array([unit.member_of for unit in chosen])
            found = join_nearest(members, lattices, settings.scale_weight, settings.max_distance)
    labels, names = impose(
        found, [unit.label for unit in chosen], lattice_features(lattices, settings.scale_weight)
    )
    return Grouping(chosen=chosen, labels=labels, names=names, clustering=clustering, status=attempt.status)


def is_moved(unit: Unit) -> bool:
    return bool(unit.move_to_cm and unit.lattice and unit.included is not False)


def with_moves(grouping: Grouping, units: list[Unit]) -> Grouping:
    """Move cells once the modules stand, so that no other cell goes with them."""
    moved = [unit for unit in units if is_moved(unit)]
    if not moved:
        return grouping
    n_modules = grouping.labels.max(initial=0)
    modules = [mean_lattice(lattices_of(grouping.members(label))) for label in range(1, n_modules + 1)]
    placed = {
        unit.name: (unit, int(label)) for unit, label in zip(grouping.chosen, grouping.labels, strict=True)
    }
    for unit in moved:
        label = module_at(modules, unit.move_to_cm or math.nan, unit.move_to_deg)
        # With a stray fit, it would pull the module's mean lattice, and so every other cell's phase.
        placed[unit.name] = (unit.fitted_to(modules[label - 1]) if label else unit, label)
    in_order = [placed[unit.name] for unit in units if unit.name in placed]
    chosen = [unit for unit, _ in in_order]
    labels = np.array([label for _, label in in_order])
    numbers = by_rising_scale(labels, np.array([each.scale_cm for each in lattices_of(chosen)]))
    return replace(
        grouping,
        chosen=chosen,
        labels=np.array([numbers[label] for label in labels]),
        names={numbers[label]: name for label, name in grouping.names.items() if label in numbers},
    )


def why_no_module(unit: Unit, grouping: Grouping) -> str:
    """For a chosen unit."""
    if is_moved(unit):
        return f"the table of units moves it to a module of {unit.move_to_cm:g} cm, and none is like that"
    return "its lattice is like no module's" if grouping.status == OK else grouping.status


def _listed(units: list[Unit]) -> str:
    named = ", ".join("/".join(unit.name) for unit in units[:_MAX_NAMED])
    return f"{named} and {len(units) - _MAX_NAMED} more" if len(units) > _MAX_NAMED else named


def table_warnings(
    grouping: Grouping, units: list[Unit], membership: Membership, settings: Settings, seed: int
) -> list[str]:
    """Name the wishes that were not met, and the cells that changed module though nobody asked for it."""
    warnings = []
    now = grouping.label_by_name
    is_listed = settings.select == "listed"
    asked = [
        unit
        for unit in units
        if unit.included is not False and (unit.move_to_cm or (unit.included and not is_listed))
    ]
    if unmet := [unit for unit in asked if not now.get(unit.name)]:
        warnings.append(
            f"The table of units includes or moves {_listed(unmet)}, but no module took them. "
            "See module_status."
        )
    # Under `listed`, a row that says nothing includes its unit.
    neutral = True if is_listed else None
    is_decided = [unit.included not in (None, neutral) for unit in units]
    if not any(is_decided):
        return warnings
    undecided = [
        replace(unit, included=neutral) if decided else unit
        for unit, decided in zip(units, is_decided, strict=True)
    ]
    before = group_units(undecided, membership, settings, seed, check=False).label_by_name
    others = [
        unit for unit, decided in zip(units, is_decided, strict=True) if not (decided or is_moved(unit))
    ]
    old, new = (np.array([labels.get(unit.name, 0) for unit in others], int) for labels in (before, now))
    if changed := [unit for unit, is_changed in zip(others, regrouped(old, new), strict=True) if is_changed]:
        warnings.append(
            "Including and excluding cells in the table of units also changed the module of "
            f"{_listed(changed)}. To keep them where they were, move them in the gallery."
        )
    return warnings
