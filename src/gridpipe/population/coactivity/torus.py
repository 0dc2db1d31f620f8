"""Find a module's phases from co-activity alone, and test whether they lie on a torus."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats, require_count
from gridpipe._numerics.montecarlo import batches, generator, p_value, sequential_p_value
from gridpipe.cells.unit import Unit
from gridpipe.errors import AnalysisError
from gridpipe.population.coactivity.activity import MIN_TIME_S, Activity, binned, separate_pairs
from gridpipe.population.coactivity.embedding import (
    MAX_RANK,
    UNIT_LATTICE,
    Correlations,
    Embedding,
    fit_plane,
    fit_torus,
    refine,
    wave_features,
)
from gridpipe.population.uniformity.pairs import Pairs
from gridpipe.space.support import Support

__all__ = ["Torus", "find_torus"]

#: With fewer cells, almost any correlations fit a torus.
MIN_CELLS = 12
#: Activity moves faster in slow-wave sleep, so bins of 1, 2 and 4 theta cycles are tried.
_BIN_FACTORS = (4, 2, 1)
#: The ranks of the free models: a gain alone, a gain with three patterns, and one that can mimic a torus.
_GAIN_RANK, _FEW_RANK, _RICH_RANK = 1, 4, MAX_RANK
#: The torus may leave this share of what the rich model explains beyond the gain.
_ALLOWANCE = 0.25
#: The test of uniformity refits every draw, so it takes few, and stops once this many are as extreme.
_MAX_UNIFORM_DRAWS, _STOP_AFTER = 199, 10
#: Draws are refitted side by side, this many at once.
_SURROGATE_STEPS, _SURROGATE_BATCH = 20, 12
#: The fit absorbs part of the unevenness into the phases, so the true one is about this many times what is
#: left.
_UNEVENNESS = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Torus:
    """The result of `find_torus`.

    Attributes
    ----------
    units : tuple of Unit
        The units that fired enough to be placed.
    phases : ndarray
        Shape (units, 2), from 0 to 1: turns along two lattice vectors that are 60 degrees apart. Co-activity
        fixes them only up to a shift, a turn by a multiple of 60 degrees and a mirroring.
    p : float
        The p-value against all simpler explanations. If it is large, the phases may mean nothing.
    rival : str
        The simpler explanation that was hardest to reject.
    bin_s : float
        The length of the bins that gave the most reliable correlations, in s.
    """

    units: tuple[Unit, ...] = field(repr=False)
    phases: Floats = field(repr=False)
    p: float
    rival: str
    bin_s: float
    _fit: Embedding = field(repr=False)
    _data: Correlations = field(repr=False)

    def uniformity(self, *, seed: int = 0) -> tuple[float, bool]:
        """Run the L-test on the phases, against uniform modules that went through the same fit.

        Each simulated module has these cells' strength of tuning, their gain and their noise, and it
        visits its torus about as unevenly.

        Parameters
        ----------
        seed : int, default 0
            Seeds the simulations.

        Returns
        -------
        p : float
            The p-value, which is at least 0.005.
        clustered : bool
            Whether the phases lie closer together than chance, and not further apart.

        References
        ----------
        Wennberg (2015), The distribution of spatial phases of grid cells.
        """
        n, rng = len(self.units), generator(seed, "torus uniformity")
        statistic = Pairs(UNIT_LATTICE, n)
        noise = self._data.known * (self._data.values - self._fit.predicted)
        # A module visits its torus unevenly, which mixes the waves and bends the fitted phases.
        unmixing = np.linalg.pinv(self._fit.shortest_waves)
        mixing_sd = _UNEVENNESS * np.sqrt(np.mean((unmixing @ noise @ unmixing.T) ** 2))

        known, single_noise = self._data.single.known, noise.astype(np.float32)

        def surrogate() -> tuple[Embedding, Correlations]:
            truth = replace(self._fit, places=rng.random((n, 2)))
            mixing = rng.normal(0, mixing_sd / np.sqrt(2), (6, 6))
            factors = np.column_stack([wave_features(truth.places) * truth.tuning[:, None], truth.gain])
            left = np.hstack([factors, truth.shortest_waves @ (mixing + mixing.T)], dtype=np.float32)
            right = np.hstack([factors, truth.shortest_waves], dtype=np.float32)
            return truth, Correlations(known * (left @ right.T) + single_noise, known)

        def null() -> Iterator[float]:
            for _, size in batches(_MAX_UNIFORM_DRAWS, _SURROGATE_BATCH):
                truths, measured = zip(*(surrogate() for _ in range(size)), strict=True)
                for fit in refine(truths, measured, _SURROGATE_STEPS):
                    yield statistic.tau_cm(fit.places[None] % 1)[0]

        observed = statistic(self.phases[None])[0][0]
        return sequential_p_value(abs(observed), null(), _STOP_AFTER), bool(observed > 0)


def _halves(activity: Activity, separate: Bools) -> list[Correlations]:
    return [Correlations.of(activity.half(which).correlations(), separate) for which in (0, 1)]


def _reliability(halves: list[Correlations]) -> float:
    """How alike the two halves' correlations are, beyond what each cell has with all others."""
    first, second = (each.known * each.double_centred for each in halves)
    return float(np.vdot(first, second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-12))


def _advantages(fitted: Correlations, held_out: Correlations, rng: np.random.Generator) -> dict[str, Floats]:
    """For each rival and cell: how much less the torus errs on the cell's correlations in the other half."""

    def errors(predicted: Floats) -> Floats:
        return np.sum(held_out.known * (held_out.values - predicted) ** 2, axis=1)

    def free_errors(rank: int) -> Floats:
        loadings = fitted.loadings(rank)
        return errors(loadings @ loadings.T)

    torus = fit_torus(fitted, rng)
    gain, rich = free_errors(_GAIN_RANK), free_errors(_RICH_RANK)
    rivals = {
        "independent cells under a shared gain": gain,
        "a ring, a plane or separate assemblies": errors(fit_plane(fitted, torus).predicted),
        "a ring or a few patterns": free_errors(_FEW_RANK),
        "overlapping assemblies or other patterns": rich + _ALLOWANCE * np.maximum(gain - rich, 0),
    }
    return {name: each - errors(torus.predicted) for name, each in rivals.items()}


def _against_rivals(halves: list[Correlations], draws: int, rng: np.random.Generator) -> tuple[float, str]:
    """The torus must beat every rival, so the largest of their p-values is its own."""
    first, second = _advantages(halves[0], halves[1], rng), _advantages(halves[1], halves[0], rng)
    # A pair counts for both of its cells, which can double the variance of their sum.
    signs = np.sqrt(2) * rng.choice([-1.0, 1.0], (draws, len(halves[0].values)))
    both = {name: first[name] + second[name] for name in first}
    return max((p_value(float(each.sum()), signs @ each), name) for name, each in both.items())


def require_time(activity: Activity, least_s: float = MIN_TIME_S) -> None:
    if activity.duration_s < least_s:
        raise AnalysisError(f"too little time ({activity.duration_s:.0f} s; it takes {least_s:.0f} s)")


def torus_of(units: Sequence[Unit], activity: Activity, separate: Bools, draws: int, seed: int) -> Torus:
    """As `find_torus`, for active units whose spikes are binned already."""
    if len(units) < MIN_CELLS:
        raise AnalysisError(f"too few cells for a torus ({len(units)}; it takes {MIN_CELLS})")
    require_time(activity, 2 * MIN_TIME_S)
    # A state of many brief pieces may hold too few of the longer bins.
    options = [each for each in map(activity.coarser, _BIN_FACTORS) if each.duration_s >= MIN_TIME_S]
    chosen, halves = max(
        ((each, _halves(each, separate)) for each in options), key=lambda pair: _reliability(pair[1])
    )
    rng = generator(seed, "torus")
    data = Correlations.of(chosen.correlations(), separate)
    fit = fit_torus(data, rng)
    p, rival = _against_rivals(halves, draws, rng)
    return Torus(
        units=tuple(units), phases=fit.places, p=p, rival=rival, bin_s=chosen.bin_s, _fit=fit, _data=data
    )


def find_torus(units: Sequence[Unit], during: Support, *, draws: int = 999, seed: int = 0) -> Torus:
    """Place cells on a torus so that those which fire together lie near each other, and test that torus.

    No position is used. The test fits the torus and its rivals to one half of the time, and asks which
    predicts the other half best. The rivals are independent cells, a ring, a plane and assemblies.

    Parameters
    ----------
    units : sequence of Unit
        The distinct cells of one module, in one session.
    during : Support
        The time to use, such as the session's `recorded` or an epoch of it. It must be finite.
    draws : int, default 999
        The number of random draws for the p-value.
    seed : int, default 0
        Seeds the search and the draws.

    Returns
    -------
    Torus
        The phases and the p-value.

    Raises
    ------
    AnalysisError
        If fewer than 12 cells have 20 spikes, or the time is shorter than a minute.
    InputError
        If `during` is empty or infinite, or `draws` is not a positive whole number.

    References
    ----------
    Gardner et al. (2022), Toroidal topology of population activity in grid cells.

    Examples
    --------
    >>> rng, box = np.random.default_rng(0), space.Arena.rectangle(150, 150)
    >>> planted = simulate.plant_cells(box, [simulate.ModulePlan(space.Lattice.hexagonal(50), 40)], 0, rng)
    >>> units = simulate.record_units(planted, *simulate.foraging_path(box, 60, rng), rng)
    >>> spikes = simulate.record_rest(units, 900, rng)
    >>> sleep = gridpipe.Session.from_arrays(None, None, spikes, space.Arena.rest())
    >>> population.find_torus(list(sleep.units.values()), sleep.recorded).p <= 0.05
    True
    """
    require_count("draws", draws, 1)
    activity = binned(units, during)
    active = [unit for unit, is_active in zip(units, activity.is_active, strict=True) if is_active]
    return torus_of(active, activity.of_cells(activity.is_active), separate_pairs(active), draws, seed)
