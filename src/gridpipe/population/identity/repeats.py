"""Find cells that were recorded again in a later session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, Ints, as_points
from gridpipe.cells.ratemaps import Occupancy
from gridpipe.population.identity.day_shifts import SessionPair
from gridpipe.population.identity.firing_style import FiringStyle, style_factors
from gridpipe.population.phases import relative_phases
from gridpipe.space.lattice import Lattice

__all__ = ["FieldHeights", "field_heights", "find_repeats"]

_FIELD_SD = 0.16
#: A repeat lies within this share of the scale...
_MAX_DISTANCE = 0.15
#: ...and its phase moves by one of these SDs along each axis.
_PHASE_SDS = np.array([0.012, 0.025, 0.06])
#: The SDs by which the log of a field's height may change between days, beyond counting noise.
_HEIGHT_DRIFTS = np.array([0.02, 0.1, 0.25, 0.5])
#: The same for the cell's overall rate.
_RATE_DRIFTS = np.array([0.05, 0.2, 0.5])
#: Before any evidence, the chance that a cell repeats some earlier one. It has the weight of four cells.
_PRIOR = 0.05
#: Heights and firing style must speak for a repeat, so that a shared phase alone flags no cell...
_MIN_FACTOR = 1.5
#: ...unless they have shown that this share of its session's cells are repeats.
_MOSTLY_REPEATS = 0.4
_MIN_FIELDS = 3


@dataclass(frozen=True, eq=False)
class FieldHeights:
    """The heights of one cell's fields, from `field_heights`.

    Attributes
    ----------
    centres_cm : Floats
        (fields, 2): the centre of each field.
    log_hz : Floats
        (fields,): the natural log of each height in Hz.
    variance : Floats
        (fields,): the variance of `log_hz` within the session.
    """

    centres_cm: Floats
    log_hz: Floats
    variance: Floats


def field_heights(
    rate_map: Floats, resampled_maps: Floats, occupancy: Occupancy, lattice: Lattice, phase_cm: ArrayLike
) -> FieldHeights:
    """Measure the height of each field of which the animal saw a fair part.

    Parameters
    ----------
    rate_map : Floats
        (ny, nx) rates in Hz, on the bins of `occupancy`.
    resampled_maps : Floats
        (resamples, ny, nx) rates in Hz, from a `MapResampler`. Real cells vary between passes far more than
        Poisson counts do, and these say by how much.
    occupancy : Occupancy
        The session's bins, and the time spent in each.
    lattice : Lattice
        The lattice on which the fields lie.
    phase_cm : ArrayLike
        (2,): the centre of one of the cell's fields, in cm.

    Returns
    -------
    FieldHeights
        The fields' centres, heights and variances.
    """
    xy_cm = occupancy.centres_cm[occupancy.defined]
    time_s = occupancy.time_s[occupancy.defined]
    counts = np.concatenate([rate_map[None], resampled_maps])[:, occupancy.defined] * time_s
    centres_cm = lattice.points_cm(np.linalg.norm(xy_cm, axis=1).max() + lattice.scale_cm) + phase_cm
    squared_cm2 = np.sum((centres_cm[:, None] - xy_cm) ** 2, axis=2)
    weights = np.exp(-squared_cm2 / (2 * (_FIELD_SD * lattice.scale_cm) ** 2))
    visited = np.sum(weights**2, axis=1)
    seen = visited >= 0.12 * visited.max()
    weights = weights[seen]
    spikes = counts @ weights.T + 0.5
    exposure_s = weights**2 @ time_s + 1e-3
    poisson = (weights**2 @ counts[0] + 0.5) / spikes[0] ** 2
    # A field's own estimate rests on few passes, so it is averaged with the cell's typical one.
    excess = np.maximum(1, np.log(spikes[1:]).var(axis=0, ddof=1) / poisson)
    return FieldHeights(
        centres_cm[seen], np.log(spikes[0] / exposure_s), poisson * (excess + np.median(excess)) / 2
    )


def _contrast_density(differences: Floats, variances: Floats) -> Floats:
    """The density of differences about their unknown common mean, for each row of variances."""
    precision = 1 / variances
    mean = np.sum(precision * differences, axis=-1, keepdims=True) / precision.sum(axis=-1, keepdims=True)
    squares = np.sum(precision * (differences - mean) ** 2, axis=-1)
    return -0.5 * (squares + np.log(variances).sum(axis=-1) + np.log(precision.sum(axis=-1)))


def _height_factors(
    a: FieldHeights, b: FieldHeights, shift_cm: Floats, scale_cm: float, spread: float, rate_sd: float
) -> tuple[Floats, Floats]:
    """The Bayes factors for one cell against two, by drift: of the pattern of heights, and of their level."""
    i, j = np.nonzero(
        np.linalg.norm(a.centres_cm[:, None] - b.centres_cm - shift_cm, axis=2) < 0.3 * scale_cm
    )
    if i.size < _MIN_FIELDS:
        return np.ones(_HEIGHT_DRIFTS.size), np.ones(_RATE_DRIFTS.size)
    differences = a.log_hz[i] - b.log_hz[j]
    noise = a.variance[i] + b.variance[j]
    same = _contrast_density(differences, noise + np.minimum(_HEIGHT_DRIFTS[:, None] ** 2, spread))
    distinct = _contrast_density(differences, noise + 2 * spread)
    pattern_factor = np.exp(np.minimum(same - distinct, 200))

    level = differences.mean()
    variances = np.append(_RATE_DRIFTS**2, 2 * rate_sd**2) + noise.mean() / i.size
    densities = np.exp(-(level**2) / (2 * variances)) / np.sqrt(variances) + 1e-300
    return pattern_factor, densities[:-1] / densities[-1]


def find_repeats(
    phases_cm: ArrayLike,
    lattice: Lattice,
    heights: Sequence[FieldHeights],
    sessions: ArrayLike,
    tetrodes: Sequence[str] | None = None,
    *,
    min_probability: float = 0.7,
    styles: Sequence[FiringStyle] | None = None,
) -> tuple[Ints, Floats]:
    """Find the cells of a module that repeat a cell of an earlier session, by phase and field heights.

    How many cells repeat, and how much they change, is learnt from the module. If three cells or more show
    that the whole module moved between two sessions, phases and fields are compared after that shift.
    A shared phase alone flags a cell only in a session whose other cells are mostly repeats.
    Two cells of one session never repeat the same cell.

    Parameters
    ----------
    phases_cm : ArrayLike
        (n, 2) phases, in cm.
    lattice : Lattice
        The module's lattice, whose unit cell is the torus.
    heights : Sequence[FieldHeights]
        The `field_heights` of each cell.
    sessions : ArrayLike
        (n,): the number of each cell's session, in order of time.
    tetrodes : Sequence[str] | None, default None
        Each cell's tetrode. Cells on different tetrodes never match; an empty name is unknown.
    min_probability : float, default 0.7
        The probability from which a match counts as a repeat.
    styles : Sequence[FiringStyle] | None, default None
        The `measure_style` of each cell, as further evidence. Real cells are matched more often with it.

    Returns
    -------
    original : Ints
        (n,): the index of each cell's earliest recording, or -1 if it repeats none.
    probability : Floats
        (n,): the probability that each cell repeats some earlier one, NaN if no earlier cell could match.

    Raises
    ------
    InputError
        If the phases are not finite and (n, 2).
    """
    points_cm = as_points("phases_cm", phases_cm)
    day = np.asarray(sessions)
    n = len(points_cm)
    possible = (day[:, None] > day) & may_share_name(n, tetrodes)
    spread, rate_sd = _module_spreads(heights)
    style_factor = cache(style_factors(styles or []))

    def other_signs(later: int, earlier: int, shift_cm: Floats) -> tuple[Floats, Floats, Floats]:
        pair = heights[later], heights[earlier]
        return *_height_factors(*pair, shift_cm, lattice.scale_cm, spread, rate_sd), style_factor(
            later, earlier
        )

    def likeness(later: int, earlier: int, shift_cm: Floats) -> float:
        return float(_likeness(*(sign.mean() for sign in other_signs(later, earlier, shift_cm))))

    moves_cm = -relative_phases(points_cm, lattice)
    shifts_cm = _day_shifts_cm(moves_cm, day, possible, lattice, likeness)
    distances = np.linalg.norm(lattice.wrap(moves_cm - shifts_cm), axis=2) / lattice.scale_cm

    pairs = np.argwhere(possible & (distances <= _MAX_DISTANCE))
    by_pair = [
        (_phase_factors(distances, later, earlier), *other_signs(later, earlier, shifts_cm[later, earlier]))
        for later, earlier in pairs
    ]
    n_possible = np.maximum(possible.sum(axis=1), 1)
    odds = np.zeros((n, n))
    speaks = np.zeros((n, n), bool)
    if by_pair:
        signs = [np.array(sign) for sign in zip(*by_pair, strict=True)]
        phase, pattern, level, style = _mix_drifts(signs, pairs[:, 0], n_possible)
        odds[*pairs.T] = phase * pattern * level * style / n_possible[pairs[:, 0]]
        speaks[*pairs.T] = _likeness(pattern, level, style) >= _MIN_FACTOR
    for today in np.unique(day):
        share = _repeat_share((odds * speaks)[(day == today) & possible.any(axis=1)].sum(axis=1))
        odds[day == today] *= share / (1 - share)
        speaks[day == today] |= share >= _MOSTLY_REPEATS
    return _assign(odds, speaks, day, possible, min_probability)


def _likeness(pattern: Floats, level: Floats, style: Floats) -> Floats:
    # Rates are alike too often to count in full.
    return pattern * style * np.sqrt(level)


def _day_shifts_cm(
    moves_cm: Floats,
    day: Ints,
    possible: Bools,
    lattice: Lattice,
    likeness: Callable[[int, int, Floats], float],
) -> Floats:
    """(n, n, 2): how far the module lay in the first cell's session from where it did in the second's."""
    shifts_cm = np.zeros(moves_cm.shape)
    for before, after in combinations(np.unique(day), 2):
        between = (day == after)[:, None] & (day == before)
        later, earlier = np.nonzero(between & possible)
        shifts_cm[between] = SessionPair(
            later, earlier, moves_cm[later, earlier], lattice, likeness
        ).shift_cm()
    return shifts_cm - shifts_cm.swapaxes(0, 1)


def _mix_drifts(signs: list[Floats], later: Ints, n_possible: Ints) -> list[Floats]:
    """Average each sign's (pairs, drifts) factors, with weights learnt from the module's likely repeats.

    Where repeats change little, a loose match then counts for less.
    """
    mixed = [sign.mean(axis=1) for sign in signs]
    weights = [np.full(sign.shape[1], 1 / sign.shape[1]) for sign in signs]
    for _ in range(10):
        odds = np.prod(mixed, axis=0) * _PRIOR / (1 - _PRIOR) / n_possible[later]
        probability = odds / (1 + np.bincount(later, odds)[later])
        for index, sign in enumerate(signs):
            repeats = 0.5 + weights[index] * (probability / (mixed[index] + 1e-300) @ sign)
            weights[index] = repeats / repeats.sum()
            mixed[index] = sign @ weights[index]
    return mixed


def _repeat_share(factors: Floats) -> float:
    """Learn from a session's cells, given each one's Bayes factor, how many of them are repeats."""
    share = _PRIOR
    for _ in range(10):
        repeats = np.sum(share * factors / (share * factors + 1 - share))
        share = (repeats + 4 * _PRIOR) / (factors.size + 4)
    return share


def may_share_name(n: int, given: Sequence[str] | None) -> Bools:
    """(n, n): whether two cells' tetrodes or shanks are the same or unknown."""
    names = np.array([""] * n if given is None or not len(given) else given, dtype=str)
    unknown = names == ""
    either_unknown = unknown[:, None] | unknown
    return (names[:, None] == names) | either_unknown


def _module_spreads(heights: Sequence[FieldHeights]) -> tuple[float, float]:
    """How unlike the fields of one cell are (a variance), and the rates of different cells (an SD)."""
    spreads = [
        np.var(each.log_hz, ddof=1) - each.variance.mean()
        for each in heights
        if each.log_hz.size >= _MIN_FIELDS
    ]
    spread = float(np.mean(spreads)) if spreads else 0.0
    rate_sd = float(np.std([each.log_hz.mean() for each in heights]))
    return max(spread, 1e-4), max(rate_sd, 0.1)


def phase_density(distances: Floats) -> Floats:
    """The density of one cell's second phase at these distances from its first, for each drift (last axis).

    Lengths are shares of the scale.
    """
    variances = _PHASE_SDS**2
    return np.exp(-(distances[..., None] ** 2) / (2 * variances)) / (2 * np.pi * variances)


def _phase_factors(distances: Floats, later: int, earlier: int) -> Floats:
    """The Bayes factors for one cell against two, by drift, from the distance between their phases."""
    same = phase_density(distances[later, earlier])
    # Where phases cluster, a near-equal one is less of a coincidence.
    neighbours = np.sum(distances[[later, earlier]] <= _MAX_DISTANCE) / 2 - 2
    density = neighbours / max(len(distances) - 2, 1) / (np.pi * _MAX_DISTANCE**2)
    return same / max(density, 2 / np.sqrt(3))


def _assign(
    odds: Floats, speaks: Bools, day: Ints, possible: Bools, min_probability: float
) -> tuple[Ints, Floats]:
    """Match cells to earlier ones, session by session and the surest first."""
    n = len(odds)
    original = np.full(n, -1)
    best = np.full(n, np.nan)
    for today in np.unique(day):
        taken: set[int] = set()
        roots = np.where(original < 0, np.arange(n), original)
        cells = np.flatnonzero((day == today) & possible.any(axis=1))
        for cell in sorted(cells, key=lambda index: -odds[index].max()):
            is_free = possible[cell] & ~np.isin(roots, list(taken))
            # The fewer earlier cells are left, the likelier is each of them.
            free = odds[cell] * is_free * possible[cell].sum() / max(is_free.sum(), 1)
            # All matches add up. Otherwise one missed repeat would make every later one doubtful.
            by_root = np.bincount(roots, free * speaks[cell], n) / (1 + free.sum())
            best[cell] = by_root.sum()
            if best[cell] >= min_probability:
                original[cell] = by_root.argmax()
                taken.add(int(original[cell]))
    return original, best
