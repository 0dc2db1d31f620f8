"""Measure one module's co-activity in every state of one session."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe._numerics.outcome import Outcome, outcome_of
from gridpipe.cells.session import Session
from gridpipe.cells.unit import Unit
from gridpipe.errors import OK, AnalysisError
from gridpipe.population.coactivity import pairs
from gridpipe.population.coactivity.activity import MIN_TIME_S, Activity, binned, separate_pairs
from gridpipe.population.coactivity.agreement import Agreement, agreement, align
from gridpipe.population.coactivity.decoding import TorusPath, path_of
from gridpipe.population.coactivity.groups import CellGroup
from gridpipe.population.coactivity.position import beyond_mean, beyond_position, movement_states
from gridpipe.population.coactivity.torus import Torus, require_time, torus_of
from gridpipe.space.support import Support, duration_of, time_with_spikes

ALL = "all"
#: Phases from co-activity are used further if the torus, or their match with the maps, has this p-value.
TRUSTED_P = 0.05
#: A module is compared with at most this many cells of the others.
_MAX_OTHERS = 100
_SILENT = "the session has no spikes"
#: The recording has paused if no unit fires for this long, although this many spikes were to be expected.
_PAUSE_S, _PAUSE_SPIKES = 10, 50


@dataclass(frozen=True, kw_only=True)
class Options:
    still_cm_s: float
    draws: int
    seed: int


@dataclass(frozen=True, eq=False, kw_only=True)
class InState:
    """What could not be measured is None."""

    state: str
    duration_s: float
    n_cells: int
    status: str = OK
    by_phase: pairs.PairTest | None = None
    beyond_position: pairs.PairTest | None = None
    #: The r and the p-value for the pairs' co-activity being as it is while the animal runs in the open
    #: field.
    kept: tuple[float, float] | None = None
    contrast: pairs.Contrast | None = None
    torus: Outcome[Torus]
    #: From co-activity. The symmetry and the shift are those of the module's own phases, so that states
    #: can be compared.
    phases: Floats | None = None
    agreement: Agreement | None = None
    #: The results of `Torus.uniformity`.
    uniformity: tuple[float, bool] | None = None

    @property
    def is_trusted(self) -> bool:
        tests = (self.torus.value, self.agreement)
        return any(each is not None and each.p <= TRUSTED_P for each in tests)


@dataclass(frozen=True, eq=False)
class Decoding:
    units: list[Unit]
    #: maps or coactivity.
    phases_from: str
    path: TorusPath


def _pauses(units: Sequence[Unit], during: Support) -> Support:
    start_s, end_s = during.intervals_s[[0, -1], [0, 1]]
    seconds, n_spikes = np.array([-1, np.ceil(end_s - start_s)]), 0
    for unit in units:
        times_s = unit.spikes_s
        times_s = times_s[during.contains(times_s)]
        seconds, n_spikes = np.union1d(seconds, np.floor(times_s - start_s)), n_spikes + times_s.size
    gaps_s = np.diff(seconds) - 1
    rate_hz = n_spikes / (seconds.size + gaps_s[gaps_s < _PAUSE_S].sum())
    is_pause = (gaps_s >= _PAUSE_S) & (gaps_s * rate_hz >= _PAUSE_SPIKES)
    return Support(start_s + np.column_stack([seconds[:-1] + 1, seconds[1:]])[is_pause])


def recorded_time(session: Session) -> Support:
    """Time without a recording would count as a silence that all cells share, so it is left out."""
    units, recorded = list(session.units.values()), session.recorded
    if session.arena.shape == "rest":
        recorded &= time_with_spikes((unit.spikes_s, unit.support) for unit in units)
    elif units:
        recorded &= Support(np.vstack([each.intervals_s for each in {unit.support for unit in units}]))
    return recorded & ~_pauses(units, recorded) if recorded else recorded


def states_of(session: Session, epochs: Mapping[str, Support], still_cm_s: float) -> dict[str, Support]:
    """An epoch whose label is the name of another state is called `epoch <label>`."""
    states = {ALL: session.recorded}
    if session.is_tracked:
        states |= movement_states(session.trajectory, still_cm_s)
    return states | {(f"epoch {label}" if label in states else label): each for label, each in epochs.items()}


@dataclass(frozen=True, eq=False)
class ModuleRecording:
    """A module's cells in one session, which is their open field or a rest session that is tied to it."""

    session: Session
    open_field: Session
    group: CellGroup
    other_groups: Sequence[CellGroup]
    options: Options

    @cached_property
    def _units(self) -> list[Unit]:
        """The module's own cells, and then some of the others'."""
        others = [unit for group in self.other_groups for unit in group.units_in(self.session)]
        return self.group.units_in(self.session) + others[:: len(others) // _MAX_OTHERS + 1]

    @cached_property
    def _is_own(self) -> Bools:
        return np.array([unit.name in self.group.phases for unit in self._units], bool)

    @cached_property
    def _activity(self) -> Activity:
        return binned(self._units, self.session.recorded)

    @cached_property
    def _separate(self) -> Bools:
        return separate_pairs(self._units)

    def _kept(self, cells: list[Unit], correlations: Floats, state: Support) -> tuple[float, float]:
        running = movement_states(self.open_field.trajectory, self.options.still_cm_s)["running"]
        if self.session is self.open_field:
            running &= ~state
        shared = np.array([cell.name in self.open_field.units for cell in cells])
        if duration_of(running & self.open_field.recorded) < MIN_TIME_S:
            raise AnalysisError("the animal did not run at other times")
        units = [self.open_field.units[cell.name] for cell in cells if cell.name in self.open_field.units]
        # On the session's own grid, no bin counts both for the state and for running.
        if self.session is self.open_field:
            names = {cell.name for cell in cells}
            activity = self._activity.of_cells(np.array([unit.name in names for unit in self._units]))
        else:
            activity = binned(units, self.open_field.recorded)
        activity = activity.during(running)
        is_usable = ~np.eye(len(units), dtype=bool) & np.outer(activity.is_active, activity.is_active)
        in_running = pairs.coactivity(beyond_mean(activity), is_usable)
        return pairs.likeness(
            correlations[np.ix_(shared, shared)], in_running, self.options.draws, self.options.seed
        )

    def _contrast(self, activity: Activity) -> pairs.Contrast:
        active = activity.is_active
        n_own, separate = int(np.sum(active & self._is_own)), self._separate[np.ix_(active, active)]
        return pairs.contrast(
            activity.of_cells(active), separate, n_own, self.options.draws, self.options.seed
        )

    def _shortage(self, activity: Activity, n_cells: int) -> str:
        if not self._is_own.any():
            return f"none of the module's units in {self.open_field.name} has its name in this session"
        if (time := outcome_of(require_time, activity)).status != OK:
            return time.status
        if n_cells < pairs.MIN_CELLS:
            return f"too few cells that fire ({n_cells}; it takes {pairs.MIN_CELLS})"
        return OK

    def measure(self, name: str, state: Support) -> InState:
        draws = self.options.draws, self.options.seed
        if not self.session.recorded:
            return InState(state=name, duration_s=0, n_cells=0, status=_SILENT, torus=Outcome(None, _SILENT))
        with_others = self._activity.during(state)
        chosen = with_others.is_active & self._is_own
        cells = [unit for unit, is_chosen in zip(self._units, chosen, strict=True) if is_chosen]
        status = self._shortage(with_others, len(cells))
        found = InState(
            state=name,
            duration_s=with_others.duration_s,
            n_cells=len(cells),
            status=status,
            torus=Outcome(None, status),
        )
        if status != OK:
            return found
        activity, separate = with_others.of_cells(chosen), self._separate[np.ix_(chosen, chosen)]
        correlations = pairs.coactivity(beyond_mean(activity), separate)
        found = replace(
            found,
            kept=outcome_of(self._kept, cells, correlations, state).value,
            contrast=outcome_of(self._contrast, with_others).value,
            torus=outcome_of(torus_of, cells, activity, separate, *draws),
        )
        if self.group.is_mapped:
            found = self._beside_maps(found, self.group.phases_of(cells), correlations)
        elif found.torus.value:
            found = replace(found, phases=align(found.torus.value.phases, self.group.phases_of(cells)))
        if self.group.is_mapped and self.session is self.open_field:
            left = pairs.coactivity(beyond_position(activity, self.session.trajectory), separate)
            test = outcome_of(pairs.against_phases, left, self.group.phases_of(cells), *draws)
            found = replace(found, beyond_position=test.value)
        if found.torus.value and found.is_trusted:
            found = replace(found, uniformity=found.torus.value.uniformity(seed=self.options.seed))
        return found

    def _beside_maps(self, found: InState, phases: Floats, correlations: Floats) -> InState:
        draws = self.options.draws, self.options.seed
        test = outcome_of(pairs.against_phases, correlations, phases, *draws)
        torus = found.torus.value
        match = agreement(torus.phases, phases, *draws) if torus else None
        aligned = match.aligned if match else None
        return replace(found, by_phase=test.value, status=test.status, agreement=match, phases=aligned)

    def decode(self, whole: InState) -> Decoding:
        """Decode the whole session, with its own phases from co-activity if they lie on a torus."""
        torus, phases = whole.torus.value, whole.phases
        if torus is None or phases is None:
            raise AnalysisError(whole.torus.status)
        source = "coactivity"
        if torus.p > TRUSTED_P:
            phases = self.group.phases_of(torus.units)
            source = "maps" if self.group.is_mapped else source
        activity = binned(torus.units, self.session.recorded, max(torus.bin_s, 0.25))
        return Decoding(list(torus.units), source, path_of(activity, phases))
