"""All that a session asks of one unit's per-spike scores: the scores, their tests and their local means."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells import local_scores
from gridpipe.cells._local_means import means_of, spike_terms, sums_by_tile, sums_by_window
from gridpipe.cells.covariates import Covariate, CovariateTest, covariate_test
from gridpipe.cells.lattice_shells import LatticeShell
from gridpipe.cells.local_scores import Epoch, LocalMeans
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.spike_scores import SHELL_SHARES, SpikeScores, scored_spikes, shuffle_p
from gridpipe.errors import AnalysisError
from gridpipe.space.arena import Arena

_MAX_TIMES = 200


@dataclass(frozen=True, eq=False)
class SurveyedUnit:
    scores: SpikeScores
    times_s: Floats
    #: For each spike x, y, score and orientation, then the last two against the reference if there is one.
    spikes: Floats
    p: float
    covariate: CovariateTest
    #: Why a covariate has no test.
    covariate_problem: str
    reference_psi: float
    #: Why there is no score against the reference.
    reference_problem: str


@dataclass(frozen=True, eq=False)
class TimeMeans:
    course: LocalMeans
    epochs: LocalMeans
    onsets: LocalMeans


@dataclass(frozen=True, eq=False)
class UnitMeans:
    tiles: LocalMeans
    regions: LocalMeans
    own: TimeMeans
    against_reference: TimeMeans | None


@dataclass(frozen=True, eq=False, kw_only=True)
class SpikeSurvey:
    occupancy: Occupancy
    arena: Arena
    symmetry: int
    exact_spikes: int
    shuffles: int
    min_shift_s: float
    seed: int
    tiles: tuple[int, int]
    regions_cm: Sequence[Sequence[tuple[float, float]]]
    window_s: float
    block_s: float
    epochs: Sequence[Epoch]
    #: Labels of the epochs whose spikes form the reference map.
    reference: Sequence[str] = field(default_factory=list)
    covariate: Covariate | None = None

    @cached_property
    def course_times_s(self) -> Floats:
        trajectory = self.occupancy.trajectory
        duration_s = trajectory.time_s[-1]
        n_times = min(_MAX_TIMES, 2 + int(6 * duration_s / self.window_s))
        return trajectory.start_s + np.linspace(0, duration_s, n_times)

    @property
    def no_spikes(self) -> Floats:
        return np.empty((0, 6 if self.reference else 4))

    def score(self, spike_times_s: Floats, shell: float | str | LatticeShell) -> SurveyedUnit:
        times_s, xy_cm = self.occupancy.trajectory.spike_positions(spike_times_s)
        side_cm = self.arena.size_cm.min()
        exact = len(xy_cm) <= self.exact_spikes
        shell_cm = shell.scale_cm * SHELL_SHARES[self.symmetry] if isinstance(shell, LatticeShell) else shell
        scores = scored_spikes(xy_cm, shell_cm, symmetry=self.symmetry, side_cm=side_cm, exact=exact)
        p = reference_psi = np.nan
        if self.shuffles:
            p = shuffle_p(
                self.occupancy,
                spike_times_s,
                shell.refit_cm if isinstance(shell, LatticeShell) else shell,
                symmetry=self.symmetry,
                side_cm=side_cm,
                exact=exact,
                shuffles=self.shuffles,
                min_shift_s=self.min_shift_s,
                seed=self.seed,
            )
        covariate, covariate_problem = self._against_covariate(times_s, scores.scores)

        columns = [xy_cm, scores.scores, scores.orientations_deg]
        problem = ""
        if self.reference:
            reference_cm = xy_cm[local_scores.in_epochs(times_s, self.epochs, self.reference)]
            try:
                against = scored_spikes(
                    xy_cm,
                    scores.shell_cm,
                    reference_cm=reference_cm,
                    symmetry=self.symmetry,
                    side_cm=side_cm,
                    exact=exact,
                )
                reference_psi = against.psi
                columns += [against.scores, against.orientations_deg]
            except AnalysisError as reason:
                problem = f"in the reference epochs, {reason}"
                columns.append(np.full((len(xy_cm), 2), np.nan))
        # With each column in one piece of memory, the means are faster.
        spikes = np.vstack([each.T for each in columns], dtype=np.float32).T
        return SurveyedUnit(scores, times_s, spikes, p, covariate, covariate_problem, reference_psi, problem)

    def _against_covariate(self, times_s: Floats, scores: Floats) -> tuple[CovariateTest, str]:
        untested = CovariateTest(np.nan, np.nan)
        if not self.covariate:
            return untested, ""
        try:
            return covariate_test(
                self.occupancy, times_s, scores, self.covariate, self.window_s, seed=self.seed
            ), ""
        except AnalysisError as reason:
            return untested, str(reason)

    def means(self, times_s: Floats, spikes: Floats) -> UnitMeans:
        terms = spike_terms(spikes[:, 2], spikes[:, 3], self.symmetry)
        against_reference = None
        if self.reference:
            against = spike_terms(spikes[:, 4], spikes[:, 5], self.symmetry)
            against_reference = self._over_time(times_s, spikes[:, 4:6], against)
        return UnitMeans(
            means_of(sums_by_tile(terms, spikes[:, :2], self.arena.size_cm, self.tiles), self.symmetry),
            self._by_region(spikes) if self.regions_cm else self._no_regions,
            self._over_time(times_s, spikes[:, 2:4], terms),
            against_reference,
        )

    def _by_region(self, spikes: Floats) -> LocalMeans:
        return local_scores.region_means(
            spikes[:, :2], spikes[:, 2], spikes[:, 3], self.regions_cm, self.symmetry
        )

    def _by_epoch(self, times_s: Floats, scored: Floats) -> tuple[LocalMeans, LocalMeans]:
        spikes = (times_s, scored[:, 0], scored[:, 1])
        return (
            local_scores.epoch_means(*spikes, self.epochs, self.symmetry),
            local_scores.onset_means(*spikes, self.epochs, self.block_s, self.symmetry),
        )

    @cached_property
    def _no_regions(self) -> LocalMeans:
        return self._by_region(self.no_spikes)

    @cached_property
    def _no_epochs(self) -> tuple[LocalMeans, LocalMeans]:
        return self._by_epoch(np.empty(0), np.empty((0, 2)))

    def _over_time(self, times_s: Floats, scored: Floats, terms: Floats) -> TimeMeans:
        """`scored` holds each spike's score and orientation, and `terms` their `spike_terms`."""
        course = means_of(sums_by_window(terms, times_s, self.course_times_s, self.window_s), self.symmetry)
        return TimeMeans(course, *(self._by_epoch(times_s, scored) if self.epochs else self._no_epochs))
