"""Which phases survive the selection of cells, and the L-test against those that do.

A grid that is large for its arena is easier to detect at some phases than at others, so the cells that a lab
keeps can cluster although the population is uniform.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe._numerics.montecarlo import generator, p_value
from gridpipe.cells.binning import flat_bins
from gridpipe.cells.grid_score import ShiftScorer
from gridpipe.cells.lattice_fit import simulated_lattice
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.cells.stability import Stability
from gridpipe.errors import AnalysisError
from gridpipe.population.features import lattice_features
from gridpipe.population.grouping.membership import Admission, member_lattice
from gridpipe.population.phases import PhaseMatcher, Template
from gridpipe.population.uniformity.firing import Firing, fit_firing
from gridpipe.population.uniformity.pairs import Pairs, as_fractions
from gridpipe.simulate.cells import FieldCell, grid_cell
from gridpipe.simulate.phases import uniform_phases
from gridpipe.simulate.spiking import Dynamics, bursty_times, poisson_times
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

__all__ = [
    "Candidates",
    "Criteria",
    "Firing",
    "detection_map",
    "fit_firing",
    "selection_l_test",
    "simulate_selection",
]

_BATCH = 100
#: Cells are scored on the modules' lattices this many at a time, as they share the waves.
_CHUNK = 50
_NODES_PER_BIN = 4
_MAX_TRIES_PER_KEPT = 8
_FIRST_SHUFFLES = 127
#: The null draws patterns from the survivors, so there must be several for each real cell.
_MIN_POOL_PER_CELL = 3


@dataclass(frozen=True)
class Criteria:
    """What a simulated cell must pass, as the real cells did.

    Attributes
    ----------
    min_spikes : int, default 50
        The fewest spikes in the map.
    shuffles : int, default 1000
        The number of time shifts in the gridness test. With 0 a cell need not beat its own shifts.
    alpha : float, default 0.05
        The level of the gridness test.
    min_shift_s : float, default 20.0
        The shortest time shift.
    method : str, default "refined"
        The method of `fit_lattice`.
    peak_threshold : float, default 0.2
        The peak threshold of `fit_lattice`.
    scale_weight : float, default 1.2
        The weight of the scale in `lattice_features`.
    max_distance : float, default 0.4
        The furthest that a cell may lie from its module's lattice, in the features' space.
    min_gridness : float, optional
        The least gridness. By default there is no fixed threshold.
    min_stability : float, optional
        The least correlation between the maps of the session's two halves. By default any will do.
    """

    min_spikes: int = 50
    shuffles: int = 1000
    alpha: float = 0.05
    min_shift_s: float = 20.0
    method: str = "refined"
    peak_threshold: float = 0.2
    scale_weight: float = 1.2
    max_distance: float = 0.4
    min_gridness: float | None = None
    min_stability: float | None = None


@dataclass(frozen=True, eq=False)
class Candidates:
    """Simulated cells with uniform phases, from `simulate_selection`.

    Attributes
    ----------
    planted_cm : Floats
        (n, 2) true phases.
    measured_cm : Floats
        (n, 2) measured phases, NaN for a cell that failed.
    features : Floats
        (n, 5) `lattice_features` of the fitted lattices, NaN for a cell that failed.
    """

    planted_cm: Floats
    measured_cm: Floats
    features: Floats

    def joining(self, lattice: Lattice, criteria: Criteria, rivals: Sequence[Lattice] = ()) -> Bools:
        """Tell which cells the clustering would put in a module, and not in a rival's.

        Parameters
        ----------
        lattice : Lattice
            The module's lattice.
        criteria : Criteria
            Gives `scale_weight` and `max_distance`.
        rivals : Sequence[Lattice], default ()
            The lattices of the other modules.

        Returns
        -------
        Bools
            (n,): True for the cells that join. Cells that failed never do.
        """
        centres = lattice_features([lattice, *rivals], criteria.scale_weight)
        distances = np.linalg.norm(self.features[:, None] - centres, axis=2)
        return (distances[:, 0] <= criteria.max_distance) & (distances[:, 0] <= distances.min(axis=1))


def _is_grid(test: ShiftScorer, ticks: np.ndarray, alpha: float) -> bool:
    """A first few shuffles settle most cells. Only those near the bar get all of them."""
    shifts = test.shifts
    if shifts.size > 2 * _FIRST_SHUFFLES:
        scores = test.scores(ticks, shifts[np.linspace(0, shifts.size - 1, _FIRST_SHUFFLES + 1).astype(int)])
        excess = np.sum(scores[1:] >= scores[0]) - alpha * _FIRST_SHUFFLES
        if np.isnan(scores[0]) or abs(excess) > 2 * np.sqrt(alpha * _FIRST_SHUFFLES):
            return bool(excess < 0 and np.isfinite(scores[0]))
    scores = test.scores(ticks, shifts)
    return p_value(scores[0], scores[1:]) <= alpha


class _GridTest:
    """The criteria for a grid cell in one session. `pooled` is the threshold from its pooled shuffles."""

    def __init__(self, occupancy: Occupancy, criteria: Criteria, pooled: float | None, seed: int) -> None:
        self._criteria = criteria
        self._pooled = pooled
        self._has_threshold = criteria.min_gridness is not None or pooled is not None
        self._stability = None if criteria.min_stability is None else Stability(occupancy)
        self._scorer = None
        if criteria.shuffles or self._has_threshold:
            self._scorer = ShiftScorer(
                occupancy, shuffles=criteria.shuffles, min_shift_s=criteria.min_shift_s, seed=seed
            )

    def _is_stable(self, ticks: np.ndarray) -> bool:
        least = self._criteria.min_stability
        return self._stability is None or least is None or self._stability(ticks) >= least

    def _is_high(self, gridness: float) -> bool:
        least = self._criteria.min_gridness
        return (least is None or gridness >= least) and (self._pooled is None or gridness > self._pooled)

    def passes(self, ticks: np.ndarray) -> bool:
        """The shuffles come last, as they cost the most."""
        if not self._is_stable(ticks):
            return False
        scorer = self._scorer
        if scorer is None:
            return True
        if self._has_threshold and not self._is_high(float(scorer.scores(ticks, scorer.shifts[:1])[0])):
            return False
        return not self._criteria.shuffles or _is_grid(scorer, ticks, self._criteria.alpha)


class _SimulatedSession:
    def __init__(
        self,
        occupancy: Occupancy,
        template: Template,
        criteria: Criteria,
        test: _GridTest,
        warp_cm: Floats | None,
    ) -> None:
        self.occupancy = occupancy
        self.criteria = criteria
        self.matcher = PhaseMatcher(template, occupancy.defined, occupancy.bin_cm)
        self.test = test
        # Steps of a tenth of a second are fine enough for a rate, and cheaper than every frame.
        n_ticks = occupancy.binning.tick_bins.size
        self.edges = np.linspace(0, n_ticks, n_ticks // 10 + 2)
        middles = ((self.edges[1:] + self.edges[:-1]) / 2).astype(int)
        node_cm = occupancy.bin_cm / _NODES_PER_BIN
        xy_cm = np.nan_to_num(occupancy.binning.ticks.xy_cm[middles])
        if warp_cm is not None:
            xy_cm -= warp_cm.reshape(-1, 2)[
                flat_bins(xy_cm, occupancy.x_cm, occupancy.y_cm, occupancy.bin_cm)
            ]
        # Round fields are products of an x and a y part, so they cost little on a fine grid.
        nodes = np.rint(xy_cm / node_cm).astype(int)
        lowest = nodes.min(axis=0)
        self._axes_cm = [
            node_cm * np.arange(low, high + 1) for low, high in zip(lowest, nodes.max(axis=0), strict=True)
        ]
        self._nodes = (nodes - lowest) @ [self._axes_cm[1].size, 1]
        self.tick_s = occupancy.binning.ticks.tracked_s / n_ticks
        self._edges_s = self.edges * self.tick_s

    def _rate_hz(self, cell: FieldCell) -> Floats:
        """The rate at each step."""
        along_x, along_y = (
            np.exp(-0.5 * (np.subtract.outer(centres_cm, axis_cm) / cell.field_sd_cm) ** 2)
            for centres_cm, axis_cm in zip(cell.centres_cm.T, self._axes_cm, strict=True)
        )
        by_node_hz = along_x.T * cell.peaks_hz @ along_y
        by_node_hz += cell.background_hz
        # The nodes are all in range, and clipping is quicker than the check that they are.
        return by_node_hz.take(self._nodes, mode="clip")

    def rate_map(self, cell: FieldCell, dynamics: Dynamics | None, rng: np.random.Generator) -> Floats | None:
        """Let a cell fire. Return None if it fails on its spikes or as a grid cell."""
        binning = self.occupancy.binning
        rate_hz = self._rate_hz(cell)
        if dynamics:
            ticks = bursty_times(rate_hz, self._edges_s, rng, dynamics) / self.tick_s
        else:
            ticks = poisson_times(rate_hz * self.tick_s, self.edges, rng)
        ticks = np.minimum(ticks, self.edges[-1] - 1).astype(np.int32)
        counts = binning.histogram(binning.tick_bins.take(ticks))
        if counts.sum() < self.criteria.min_spikes:
            return None
        if not self.test.passes(ticks):
            return None
        return binning.rate_hz(counts)


def _own_lattice(rate_hz: Floats, occupancy: Occupancy, criteria: Criteria) -> Lattice | None:
    try:
        return simulated_lattice(rate_hz, occupancy, criteria.method, criteria.peak_threshold)
    except AnalysisError:
        return None


def _clustered_lattices(
    maps: list[Floats], sessions: list[Occupancy], criteria: Criteria, admission: Admission | None
) -> list[Lattice | None]:
    """The lattice with which each cell enters the clustering, or None if it drops out."""
    own = [_own_lattice(*each, criteria) for each in zip(maps, sessions, strict=True)]
    if not admission or not maps:
        return own
    bin_cm = sessions[0].bin_cm
    labels = admission.labels(maps, bin_cm, own)
    return [
        member_lattice(
            rate_hz,
            bin_cm,
            lattice,
            admission.lattices[label - 1],
            smoothing_cm=bins.smoothing_cm,
            time_s=bins.time_s,
        )
        if label
        else None
        for rate_hz, bins, lattice, label in zip(maps, sessions, own, labels, strict=True)
    ]


def simulate_selection(
    template: Template,
    cells: Sequence[tuple[Occupancy, Firing]],
    arena: Arena,
    criteria: Criteria,
    *,
    n_kept: int = 800,
    seed: int = 0,
    mapper: Callable[..., Iterable[Floats]] = map,
    dynamics: Sequence[Dynamics] | None = None,
    admission: Admission | None = None,
    warps_cm: Mapping[Occupancy, Floats] | None = None,
    pooled_gridness: Mapping[Occupancy, float] | None = None,
) -> Candidates:
    """Simulate cells of a module until `n_kept` have passed, or eight times as many were tried.

    Each takes the path and the firing of one of the real cells, the module's lattice and a uniform phase.

    Parameters
    ----------
    template : Template
        The module's template.
    cells : Sequence[tuple[Occupancy, Firing]]
        The session and the firing of each real cell.
    arena : Arena
        The arena of the sessions.
    criteria : Criteria
        What a cell must pass.
    n_kept : int, default 800
        How many cells should pass and join the module.
    seed : int, default 0
        Seeds the random draws.
    mapper : Callable[..., Iterable[Floats]], default map
        Runs the cells. It may be a thread pool's `map`; the result does not depend on it.
    dynamics : Sequence[Dynamics], optional
        For each real cell, from `fit_dynamics`. Without them, cells fire as Poisson processes.
    admission : Admission, optional
        The membership rule that the real cells went through, if any.
    warps_cm : Mapping[Occupancy, Floats], optional
        For the sessions in which the module is warped, its (ny, nx, 2) displacement in every bin, in cm.
    pooled_gridness : Mapping[Occupancy, float], optional
        For the sessions whose cells had to exceed a percentile of the pooled shuffles, that gridness.

    Returns
    -------
    Candidates
        Every cell that was tried, kept or not.

    Raises
    ------
    InputError
        If `seed`, or a setting of the gridness test or the lattice fit, is out of range.
    """
    lattice = template.lattice
    warps_cm = warps_cm or {}
    if warps_cm:
        # A warp brings fields from beyond the walls into view.
        arena = Arena.rectangle(*(arena.size_cm + 2 * max(np.abs(each).max() for each in warps_cm.values())))
    sessions = {}
    for occupancy in dict.fromkeys(each for each, _ in cells):
        test = _GridTest(occupancy, criteria, (pooled_gridness or {}).get(occupancy), seed)
        sessions[occupancy] = _SimulatedSession(occupancy, template, criteria, test, warps_cm.get(occupancy))

    def measure(indices: range) -> Floats:
        """For each cell its planted phase, then its measured phase and features, or NaN."""
        rows = np.full((len(indices), 9), np.nan)
        maps, fired_in = {}, {}
        for place, index in enumerate(indices):
            rng = generator(seed, "candidate", index)
            model = int(rng.integers(len(cells)))
            occupancy, firing = cells[model]
            rows[place, :2] = uniform_phases(lattice, 1, rng)[0]
            cell = grid_cell(lattice, rows[place, :2], arena, rng, **vars(firing))
            rate_hz = sessions[occupancy].rate_map(cell, dynamics[model] if dynamics else None, rng)
            if rate_hz is not None:
                maps[place], fired_in[place] = rate_hz, occupancy
        fits = _clustered_lattices(list(maps.values()), list(fired_in.values()), criteria, admission)
        passed = {place: fit for place, fit in zip(maps, fits, strict=True) if fit}
        rows[list(passed), 4:] = lattice_features(list(passed.values()), criteria.scale_weight)
        for occupancy in {fired_in[place] for place in passed}:
            places = [place for place in passed if fired_in[place] is occupancy]
            rows[places, 2:4], _ = sessions[occupancy].matcher([maps[place] for place in places])
        return rows

    rows = np.empty((0, 9))
    while True:
        candidates = Candidates(rows[:, :2], rows[:, 2:4], rows[:, 4:])
        missing = n_kept - candidates.joining(lattice, criteria).sum()
        if missing <= 0 or len(rows) >= _MAX_TRIES_PER_KEPT * n_kept:
            return candidates
        indices = range(len(rows), len(rows) + max(_BATCH, missing))
        chunks = [indices[start : start + _CHUNK] for start in range(0, len(indices), _CHUNK)]
        rows = np.vstack([rows, *mapper(measure, chunks)])


def detection_map(planted_cm: Floats, kept: Bools, lattice: Lattice, at_cm: Floats) -> Floats:
    """Estimate the probability that a cell is kept, by its phase, smoothed over 0.1 of the scale.

    Parameters
    ----------
    planted_cm : Floats
        (n, 2) true phases of simulated cells, in cm.
    kept : Bools
        (n,): which of them were kept.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    at_cm : Floats
        (..., 2) phases at which to estimate, in cm.

    Returns
    -------
    Floats
        (...) probabilities.
    """
    points_cm = at_cm.reshape(-1, 2)
    variance_cm2 = (0.1 * lattice.scale_cm) ** 2
    offsets_cm = (lattice.wrap(planted_cm - each).T for each in points_cm)
    weights = (np.exp((x_cm**2 + y_cm**2) / (-2 * variance_cm2)) for x_cm, y_cm in offsets_cm)
    return np.array([(each * kept).sum() / each.sum() for each in weights]).reshape(at_cm.shape[:-1])


def selection_l_test(
    phases_cm: ArrayLike, lattice: Lattice, survivors_cm: ArrayLike, *, simulations: int = 999, seed: int = 0
) -> float:
    """Run the L-test against patterns drawn from the simulated cells that survive the selection.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    survivors_cm : ArrayLike
        (m, 2) measured phases of the survivors, in cm.
    simulations : int, default 999
        The number of patterns drawn under the null.
    seed : int, default 0
        Seeds the random draws.

    Returns
    -------
    float
        The p-value.

    Raises
    ------
    InputError
        If either set of phases is not finite and (n, 2), or a setting is out of range.
    AnalysisError
        With too few cells for the L-test, or fewer survivors than 50 or than three for each cell.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, section 3.8, for the statistic.
    """
    points = as_fractions(phases_cm, lattice)
    pool = as_fractions(survivors_cm, lattice)
    pairs = Pairs(lattice, len(points))
    if len(pool) < max(50, _MIN_POOL_PER_CELL * len(points)):
        raise AnalysisError(f"only {len(pool)} simulated cells passed the selection; raise selection.cells")

    def draw(rng: np.random.Generator, patterns: int, n: int) -> Floats:
        # Without replacement, since a repeated point would itself be a cluster.
        return np.array([pool[rng.choice(len(pool), n, replace=False)] for _ in range(patterns)])

    return p_value(pairs.tau_cm(points[None])[0], pairs.simulated_tau_cm(simulations, seed, draw))
