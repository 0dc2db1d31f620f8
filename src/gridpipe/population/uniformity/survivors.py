"""For each module, simulate which phases pass the same selection as its units did."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gridpipe._numerics.arrays import Floats, spread_over
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.errors import OK, AnalysisError
from gridpipe.population.displacement.course import find_course
from gridpipe.population.displacement.steps import steps_of
from gridpipe.population.displacement.warp import measure_warp
from gridpipe.population.grouping.labels import is_near_any
from gridpipe.population.grouping.membership import Admission
from gridpipe.population.members import Member, Module, by_session
from gridpipe.population.uniformity.dynamics import fit_dynamics
from gridpipe.population.uniformity.firing import Firing, fit_firing
from gridpipe.population.uniformity.selection import Candidates, Criteria, detection_map, simulate_selection
from gridpipe.simulate.spiking import Dynamics
from gridpipe.space.lattice import Lattice

T = TypeVar("T")

MIN_CELLS = 5
_MAX_MODELLED = 60
_POOL_PER_CELL = 6
#: A warp that is less certain than this is mostly noise, and is left out.
_WARP_LEVEL = 0.05
#: Both clusterings usually find the same module. Within this distance the two share their simulated cells.
_SAME_MODULE_DISTANCE = 0.08


@dataclass(frozen=True, eq=False, kw_only=True)
class Survivors:
    """The simulated cells of one module that passed."""

    #: ok, or why none were simulated.
    status: str
    phases_cm: Floats | None = None
    kept_share: float = math.nan
    #: The chance of being kept, on the square grid of phases that `axis_cm` spans.
    detection: Floats | None = None
    axis_cm: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class SelectionNull:
    #: What a cell of a primary module had to pass.
    criteria: Criteria
    #: By session, the threshold from the pooled shuffles, if its cells had to exceed that too.
    pooled_gridness: Mapping[str, float] = field(default_factory=dict)
    #: How far from a module of mean shift a cell may lie.
    bandwidth: float
    admission: Admission | None
    #: Simulated cells that should pass, for each module.
    n_kept: int
    seed: int
    mapper: Callable[..., Iterable[Any]] = map

    def __call__(self, modules: Sequence[Module]) -> dict[tuple[str, int], Survivors]:
        """For all modules of one animal and arena, by their `key`."""
        obstacles = {module.key: self._obstacle(module) for module in modules}
        simulated: list[Module] = []
        sources = {}
        for module in modules:
            if obstacles[module.key]:
                continue
            alike = [
                each
                for each in simulated
                if is_near_any(each.lattice, [module.lattice], 1.2, _SAME_MODULE_DISTANCE)
            ]
            if not alike:
                simulated.append(module)
            sources[module.key] = alike[0] if alike else module
        described, warps_cm = self._measure(simulated)
        candidates = {each.key: self._simulate(each, described, warps_cm[each.key]) for each in simulated}

        def survivors(module: Module) -> Survivors:
            if obstacle := obstacles[module.key]:
                return Survivors(status=obstacle)
            rivals = [each.lattice for each in modules if each.method == module.method and each is not module]
            source = sources[module.key]
            return self._survivors(module, rivals, source.lattice, candidates[source.key])

        return {module.key: survivors(module) for module in modules}

    def _obstacle(self, module: Module) -> str | None:
        """Excluding units is no obstacle, as those that are left have all passed the criteria."""
        if not self.n_kept:
            return "switched off by selection.cells: 0"
        if len(module.units) < MIN_CELLS:
            return "too few cells"
        if any(member.admitted_by == "hand" for member in module.units):
            return "the table of units chose cells, and that choice cannot be simulated"
        return None

    def _criteria(self, module: Module) -> Criteria:
        return self.criteria if module.is_primary else replace(self.criteria, max_distance=self.bandwidth)

    def _measure(
        self, modules: Sequence[Module]
    ) -> tuple[dict[Member, tuple[Firing, Dynamics]], dict[tuple[str, int], dict[str, Floats]]]:
        """How each modelled unit fires, and by module and session the warps that count."""
        members = [member for module in modules for member in spread_over(module.units, _MAX_MODELLED)]
        tasks: dict[Any, Callable[[], Any]] = {each: partial(_describe, each) for each in members[:1]}
        # The first task runs alone and loads the libraries, so it is a short one. The long ones follow.
        for module in modules:
            for session, own in by_session(module.units).items():
                tasks[module.key, session] = partial(_warp_cm, own, module.lattice, self.seed)
        tasks |= {each: partial(_describe, each) for each in members[1:]}
        found = dict(zip(tasks, self.mapper(lambda task: task(), list(tasks.values())), strict=True))
        warps_cm = {
            module.key: {
                session: warp_cm
                for session in by_session(module.units)
                if (warp_cm := found[module.key, session]) is not None
            }
            for module in modules
        }
        return {each: found[each] for each in members}, warps_cm

    def _simulate(
        self,
        module: Module,
        described: Mapping[Member, tuple[Firing, Dynamics]],
        warps_cm: Mapping[str, Floats],
    ) -> Candidates:
        """The simulated cells take after the units, since each unit had to pass the criteria by itself."""
        modelled = spread_over(module.units, _MAX_MODELLED)
        firings, dynamics = zip(*(described[member] for member in modelled), strict=True)
        occupancies = [member.occupancy for member in modelled]

        def by_occupancy(of_sessions: Mapping[str, T]) -> dict[Occupancy, T]:
            return {
                occupancy: of_sessions[member.id.session]
                for member, occupancy in zip(modelled, occupancies, strict=True)
                if member.id.session in of_sessions
            }

        return simulate_selection(
            module.template,
            list(zip(occupancies, firings, strict=True)),
            modelled[0].session.arena,
            self._criteria(module),
            n_kept=max(self.n_kept, _POOL_PER_CELL * len(module.units)),
            seed=self.seed,
            dynamics=dynamics,
            admission=self.admission,
            warps_cm=by_occupancy(warps_cm),
            pooled_gridness=by_occupancy(self.pooled_gridness),
            mapper=self.mapper,
        )

    def _survivors(
        self, module: Module, rivals: Sequence[Lattice], source: Lattice, candidates: Candidates
    ) -> Survivors:
        """`candidates` were simulated on the lattice `source`."""
        kept = candidates.joining(module.lattice, self._criteria(module), rivals)
        phases_cm = source.carry(candidates.measured_cm[kept], module.lattice)
        found = Survivors(status=OK, phases_cm=phases_cm, kept_share=float(kept.mean()))
        if not module.is_primary:
            return found
        axis_cm = np.linspace(-1, 1, 21) * np.abs(module.lattice.voronoi_cm).max()
        grid_cm = np.stack(np.meshgrid(axis_cm, axis_cm), axis=-1)
        detection = detection_map(candidates.planted_cm, kept, source, grid_cm)
        return replace(found, axis_cm=axis_cm, detection=detection)


def _warp_cm(members: Sequence[Member], lattice: Lattice, seed: int) -> Floats | None:
    """A session's warp bends the measured phases, and decides with the phase which cells fit the lattice."""
    units = [member.unit for member in spread_over(members, _MAX_MODELLED)]
    with suppress(AnalysisError):
        warp = measure_warp(find_course(steps_of(members[0].session, units), lattice), seed)
        if warp.p <= _WARP_LEVEL:
            return warp.field_cm
    return None


def _describe(member: Member) -> tuple[Firing, Dynamics]:
    rate_map = member.rate_map
    firing = fit_firing(rate_map.rate_hz, rate_map.occupancy, member.lattice, member.phase_cm)
    return firing, fit_dynamics(member.unit.spikes_s, rate_map.occupancy)
