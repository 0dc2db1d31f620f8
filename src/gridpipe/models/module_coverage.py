"""Coverage theory applied to a measured module."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, Ints, require_positive
from gridpipe._numerics.montecarlo import generator
from gridpipe.errors import AnalysisError, InputError
from gridpipe.models import coverage
from gridpipe.models._coverage_formulas import radius_by_formula
from gridpipe.models._covered_radius import affordable_radius, covered_radius
from gridpipe.models.coverage import Variability
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice, mean_lattice

__all__ = ["ModuleRange", "deformations", "module_range", "uncovered_share"]

_MIN_CELLS = 4
_RESAMPLES = 30
_MAX_SD = 0.2
_SESSION_ALPHA = 0.05
#: A variance of deformations below this is none.
_ROUNDING = 1e-18


def deformations(lattices: Sequence[Lattice], mean: Lattice) -> Floats:
    """Describe the linear map from a mean lattice to each cell's lattice.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        One lattice for each of the module's n cells.
    mean : Lattice
        The lattice from which the deformations are measured.

    Returns
    -------
    Floats
        (n, 4): the log of the dilation, the rotation in radians, and the two shears.
    """
    return deformations_of_maps(np.array([mean.carry(np.eye(2), each) for each in lattices]))


def deformations_of_maps(linear_maps: Floats) -> Floats:
    """The `deformations` of (n, 2, 2) matrices that act on row vectors."""
    (xx, xy), (yx, yy) = linear_maps.transpose(1, 2, 0)
    similarity = (xx + yy + 1j * (xy - yx)) / 2
    shear = (xx - yy + 1j * (xy + yx)) / 2
    relative_shear = shear / similarity
    log_dilation = np.log(xx * yy - xy * yx) / 2
    return np.column_stack([log_dilation, np.angle(similarity), relative_shear.real, relative_shear.imag])


def _sds(moves: Floats, error_variances: Floats) -> Floats:
    spread = moves.var(axis=0, ddof=1) - error_variances.mean(axis=0)
    return np.sqrt(np.maximum([*spread[:2], spread[2:].mean()], 0))


def _variability(mean: Lattice, moves: Floats, error_variances: Floats) -> Variability:
    period, orientation, shear = np.minimum(_sds(moves, error_variances), _MAX_SD)
    minor_axis = np.radians(mean.ellipse_deg + 90)
    direction = minor_axis - np.arctan2(*mean.basis_cm[0, ::-1])
    return Variability(
        period, orientation, min(mean.ellipticity, 3), ellipse_direction=direction, sd_shear=shear
    )


def _usable_errors(moves: Floats, error_variances: Floats | None) -> tuple[Floats, list[str]]:
    """The fitting errors to take out of the spread, or zeros and a warning."""
    spread = np.sum(moves.var(axis=0, ddof=1))
    if error_variances is None or spread < 1.25 * error_variances.mean(axis=0).sum():
        warning = (
            "fitting error could not be told from the spread and was left in, so the lengths are lower bounds"
        )
        return np.zeros_like(moves), [warning]
    return error_variances, []


def _sessions_differ(moves: Floats, session: Ints) -> bool:
    """An analysis of variance for each deformation. `session` counts from 0."""
    from scipy.special import fdtrc

    between_free, within_free = session.max(), len(moves) - session.max() - 1
    within = np.sum(_less_session_means(moves, session) ** 2, axis=0)
    between = len(moves) * moves.var(axis=0) - within
    f = between / between_free / (within / within_free + _ROUNDING)
    return bool(np.any(fdtrc(between_free, within_free, f) < _SESSION_ALPHA / moves.shape[1]))


def _less_session_means(moves: Floats, session: Ints) -> Floats:
    means = np.array([moves[session == each].mean(axis=0) for each in range(session.max() + 1)])
    return moves - means[session]


def _spread(
    moves: Floats, error_variances: Floats | None, sessions: ArrayLike | None
) -> tuple[Floats, Floats, int, list[str]]:
    """The deformations that show the spread, their fitting errors and degrees of freedom, and warnings."""
    names = np.zeros(len(moves)) if sessions is None else np.asarray(sessions)
    if names.shape != (len(moves),):
        raise InputError(f"sessions must name one for each of the {len(moves)} cells; got {names.shape}.")
    _, session, sizes = np.unique(names, return_inverse=True, return_counts=True)
    n_free, warnings = len(moves) - 1, []
    if len(moves) - sizes.size < _MIN_CELLS - 1:
        warnings.append("few cells share a session, so changes between sessions count as spread")
    elif sizes.size > 1 and _sessions_differ(moves, session):
        warnings.append("the module differs between sessions, so its spread was taken within them")
        n_free = len(moves) - sizes.size
        kept = sizes[session] > 1
        size = sizes[session[kept], None]
        # A session's mean takes some of its cells' own spread with it.
        gain = np.sqrt(size / (size - 1) * (1 - 1 / kept.sum()))
        moves = _less_session_means(moves, session)[kept] * gain
        error_variances = None if error_variances is None else error_variances[kept]
    errors, unusable = _usable_errors(moves, error_variances)
    return moves, errors, n_free, warnings + unusable


def _by_formula(
    length: float, cells: int, range_periods: float, probability: float
) -> tuple[float, float, float]:
    """The correlation length, the radius that `cells` cover, and the cells that cover the range."""
    radius = radius_by_formula(cells, length, probability)
    return length, radius, coverage.cells_needed(range_periods, length, probability)


def _resampled_lengths(
    mean: Lattice, moves: Floats, errors: Floats, n_drawn: int, rng: np.random.Generator, seed: int
) -> list[float]:
    """The correlation length of each resample of the cells."""
    lengths = []
    for _ in range(_RESAMPLES):
        drawn = rng.integers(len(moves), size=n_drawn)
        variability = _variability(mean, moves[drawn], errors[drawn])
        lengths.append(coverage.correlation_length(variability, samples=3000, seed=seed))
    return lengths


def _search_radius(formula_radius: float, cells: int) -> float:
    """Well beyond the formula's radius, within a bound on the number of fields."""
    wanted = np.nan_to_num(1.8 * formula_radius, nan=np.inf)
    return float(np.clip(wanted, 2, affordable_radius(cells)))


@dataclass(frozen=True, eq=False)
class ModuleRange:
    """The result of `module_range`.

    Attributes
    ----------
    figures : dict[str, float]
        Under the names of the module table's columns, NaN where not finite: `sd_period` (a share of the
        period), `sd_orientation_deg`, `sd_ellipticity`, `correlation_length_cm`, `covered_radius_m`
        (simulated), `covered_radius_formula_m` and `cells_needed`, and the standard errors
        `correlation_length_se_cm`, `covered_radius_se_m` and `cells_needed_se`.
    warnings : list[str]
        Reasons to read the figures with care.
    variability : Variability
        The spread of the lattices, less the fitting error where that could be told.
    gaps : Floats
        (trials,) simulated distances to the nearest gap, in periods. Infinite beyond `searched`.
    searched : float
        The radius out to which gaps were sought, in periods.
    cells : int, default 30
        The number of cells in a simulated module.
    probability : float, default 0.9
        The chance of no gap that counts as covering.
    seed : int, default 0
        The seed of the simulation.
    spread_error : float, default 0.0
        The covered radius's relative standard error from resampling the cells' lattices.
    """

    figures: dict[str, float]
    warnings: list[str]
    variability: Variability
    gaps: Floats
    searched: float
    cells: int = 30
    probability: float = 0.9
    seed: int = 0
    spread_error: float = 0.0


def module_range(
    lattices: Sequence[Lattice],
    error_variances: Floats | None = None,
    *,
    sessions: ArrayLike | None = None,
    cells: int = 30,
    range_m: float = 10.0,
    probability: float = 0.9,
    trials: int = 300,
    seed: int = 0,
    threads: int = 1,
) -> ModuleRange:
    """Find the radius that a module covers, and the cells it needs, from the spread of its lattices.

    Standard errors come from resampling the cells, and from the simulation's trials.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        One lattice for each of the module's n distinct cells.
    error_variances : Floats | None, default None
        (n, 4) variances of each cell's `deformations` that come from fitting alone. They are taken out of the
        spread. Without them the lengths are lower bounds.
    sessions : array_like, optional
        Shape (n,). A module can turn or stretch between sessions. If it did, the spread is taken within
        them. By default all cells are of one.
    cells : int, default 30
        The number of cells for which to find the covered radius, at least 10.
    range_m : float, default 10.0
        The radius for which to find the cells needed, in m.
    probability : float, default 0.9
        The wanted chance of leaving no gap, strictly between 0 and 1.
    trials : int, default 300
        The number of modules simulated.
    seed : int, default 0
        Seeds the random draws.
    threads : int, default 1
        The number of threads. The result does not depend on it.

    Returns
    -------
    ModuleRange
        The figures, with warnings and the simulated gaps.

    Raises
    ------
    InputError
        If a setting is out of range, or `sessions` does not name one for each cell.
    AnalysisError
        With fewer than 4 lattices, an SD over 0.2, or too little spread for a correlation length.

    References
    ----------
    Sanzeni et al. (2016), Complete coverage of space favors modularity of the grid system in the brain, Eq. 8
    and 9.
    """
    require_positive("range_m", range_m)
    if len(lattices) < _MIN_CELLS:
        raise AnalysisError(f"too few cells to give a spread ({len(lattices)}, {_MIN_CELLS} needed)")
    mean = mean_lattice(lattices)
    rng = generator(seed, "cells")
    period_m = mean.scale_cm / 100
    moves, errors, n_free, warnings = _spread(deformations(lattices, mean), error_variances, sessions)
    widest = _sds(moves, errors).max()
    if widest > _MAX_SD:
        raise AnalysisError(
            f"the lattices differ too much to be one module (SD {widest:.2f}, over {_MAX_SD})"
        )
    variability = _variability(mean, moves, errors)
    if errors.any() and 0 in (variability.sd_period, variability.sd_orientation, variability.sd_shear):
        warnings.append("an SD of 0 means that fitting error explains all of that spread")
    length = coverage.correlation_length(variability, seed=seed)
    if math.isinf(length):
        raise AnalysisError(
            "the lattices differ too little in orientation and shape for a correlation length"
        )

    range_periods = range_m / period_m
    _, formula_radius, needed = _by_formula(length, cells, range_periods, probability)
    lengths = _resampled_lengths(mean, moves, errors, n_free + 1, rng, seed)
    resampled = [_by_formula(min(each, 1e3), cells, range_periods, probability) for each in lengths]
    # Half the central 68 %, since a resample can have no spread at all.
    lower, upper = np.quantile(resampled, [0.16, 0.84], axis=0)
    length_se, radius_se, needed_se = (upper - lower) / 2

    searched = _search_radius(formula_radius, cells)
    gaps = coverage.gap_distances(cells, searched, variability, trials=trials, seed=seed, threads=threads)
    radius, trials_se = covered_radius(gaps, searched, probability)
    if math.isinf(radius):
        warnings.append(
            f"the simulated radius is more than the {searched * period_m:.3g} m that were searched"
        )
    warnings += coverage.formula_warnings(min(cells, needed), min(range_periods, formula_radius), length)
    figures = {
        "sd_period": variability.sd_period,
        "sd_orientation_deg": math.degrees(variability.sd_orientation),
        "sd_ellipticity": 2 * variability.sd_shear,
        "correlation_length_cm": length * mean.scale_cm,
        "correlation_length_se_cm": length_se * mean.scale_cm,
        "covered_radius_m": radius * period_m,
        "covered_radius_se_m": math.hypot(trials_se, radius_se) * period_m,
        "covered_radius_formula_m": formula_radius * period_m,
        "cells_needed": math.ceil(needed),
        "cells_needed_se": needed_se,
    }
    finite = {name: float(value) if math.isfinite(value) else np.nan for name, value in figures.items()}
    spread_error = float(radius_se / formula_radius) if formula_radius > 0 else 0.0
    return ModuleRange(finite, warnings, variability, gaps, searched, cells, probability, seed, spread_error)


def uncovered_share(lattices: Sequence[Lattice], phases_cm: Floats, arena: Arena) -> float:
    """Measure the share of the arena that lies outside all cells' fields.

    The fields are polygons within 0.01 % of the theory's discs, of `FIELD_DIAMETER` times the mean scale.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        One lattice for each of the module's n cells.
    phases_cm : Floats
        (n, 2): the centre of one field of each cell, in cm.
    arena : Arena
        The arena to cover.

    Returns
    -------
    float
        The uncovered share, from 0 to 1.

    Raises
    ------
    InputError
        If `lattices` is empty.

    References
    ----------
    Sanzeni et al. (2016), Complete coverage of space favors modularity of the grid system in the brain, for
    the size of the discs.
    """
    import shapely

    scale_cm = mean_lattice(lattices).scale_cm
    rest = shapely.Polygon(arena.outline_cm)
    area_cm2 = rest.area
    for lattice, phase_cm in zip(lattices, phases_cm, strict=True):
        centres_cm = lattice.points_cm(np.hypot(*arena.size_cm) / 2 + 2 * scale_cm) + phase_cm
        fields = shapely.multipoints(centres_cm).buffer(scale_cm * coverage.FIELD_DIAMETER / 2, quad_segs=64)
        rest = rest.difference(fields)
        if rest.is_empty:
            break
    return float(rest.area / area_cm2)
