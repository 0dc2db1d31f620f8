"""Ways in which a whole module can lie off its perfect lattice, over time and over the arena.

Each function gives a displacement for every sample of a path, which may be a recorded one. Add up as many as
you like, and pass the sum to `record_units`. A constant vector is a day's shift.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_points, require_positive, require_range
from gridpipe.errors import InputError
from gridpipe.simulate.spiking import autoregress
from gridpipe.space.arena import Arena

__all__ = ["compartment_warp", "daily_shift", "jump", "smooth_warp", "trapezoid_warp", "wander"]

Field = Callable[[ArrayLike], Floats]

_N_WAVES = 12
_KNOTS_PER_TIME_CONSTANT = 50


def wander(
    time_s: Floats, sd_cm: float, rng: np.random.Generator, *, time_constant_s: float = 120.0
) -> Floats:
    """Let a module stray from its anchor and be drawn back, as an Ornstein-Uhlenbeck process does.

    Parameters
    ----------
    time_s : ndarray
        Shape (n,), rising, in s.
    sd_cm : float
        The standard deviation along each axis, in cm.
    rng : numpy.random.Generator
        The source of random draws.
    time_constant_s : float, default 120.0
        The time after which the displacement's autocorrelation has fallen to 1/e, in s.

    Returns
    -------
    ndarray
        Shape (n, 2): where the module's pattern lies at each time, in cm.

    Raises
    ------
    InputError
        If `sd_cm` is negative or `time_constant_s` is not positive.
    """
    require_range("sd_cm", sd_cm, 0)
    require_positive("time_constant_s", time_constant_s)
    step_s = time_constant_s / _KNOTS_PER_TIME_CONSTANT
    knots_s = np.arange(time_s[0], time_s[-1] + step_s, step_s)
    keep = np.exp(-step_s / time_constant_s)
    axes = [autoregress(rng.standard_normal(knots_s.size), keep) for _ in range(2)]
    return sd_cm * np.column_stack([np.interp(time_s, knots_s, each) for each in axes])


def jump(time_s: Floats, at_s: float, by_cm: ArrayLike) -> Floats:
    """Let a module move all at once, and stay there.

    Parameters
    ----------
    time_s : ndarray
        Shape (n,), in s.
    at_s : float
        The time of the jump, in s.
    by_cm : array_like
        Shape (2,): how far the pattern moves, in cm.

    Returns
    -------
    ndarray
        Shape (n, 2): where the module's pattern lies at each time, in cm.
    """
    return np.outer(np.asarray(time_s) >= at_s, np.asarray(by_cm, dtype=float))


def daily_shift(distance_cm: float, rng: np.random.Generator) -> Floats:
    """Put a module off its anchor for a whole session, in a random direction.

    Parameters
    ----------
    distance_cm : float
        How far the pattern lies from its anchor, in cm.
    rng : numpy.random.Generator
        The source of random draws.

    Returns
    -------
    ndarray
        Shape (2,), in cm.
    """
    angle_rad = rng.uniform(0, 2 * np.pi)
    return distance_cm * np.array([np.cos(angle_rad), np.sin(angle_rad)])


def _beyond_affine(field: Callable[[Floats], Floats], arena: Arena, rms_cm: float) -> Field:
    """Take from a field what another lattice would absorb, and scale the rest."""
    require_range("rms_cm", rms_cm, 0)
    grid_cm = np.stack(np.meshgrid(*arena.bin_centres_cm(arena.size_cm.max() / 40)), axis=-1)
    inside_cm = grid_cm[arena.contains(grid_cm)]
    affine = np.linalg.lstsq(np.insert(inside_cm, 0, 1, axis=1), field(inside_cm), rcond=None)[0]

    def rest(xy_cm: ArrayLike) -> Floats:
        points_cm = as_points("xy_cm", xy_cm)
        return field(points_cm) - affine[0] - points_cm @ affine[1:]

    factor = rms_cm / np.sqrt(np.mean(np.sum(rest(inside_cm) ** 2, axis=1)))
    return lambda xy_cm: factor * rest(xy_cm)


def smooth_warp(arena: Arena, rms_cm: float, rng: np.random.Generator, *, reach: float = 0.35) -> Field:
    """Draw a smooth distortion of the arena that no stretch, shear, turn or shift can undo.

    Parameters
    ----------
    arena : Arena
        The enclosure.
    rms_cm : float
        The root mean square of the displacement's length over the arena, in cm.
    rng : numpy.random.Generator
        The source of random draws.
    reach : float, default 0.35
        The distance over which the displacement stays alike, as a share of the arena's longer side.

    Returns
    -------
    callable
        It takes (n, 2) positions, and gives the (n, 2) displacement of the pattern there, in cm.

    Raises
    ------
    InputError
        If `rms_cm` is negative or `reach` is not positive.
    """
    require_positive("reach", reach)
    wave_vectors_rad_cm = rng.normal(0, 1 / (reach * arena.size_cm.max()), (2, _N_WAVES))
    offsets_rad = rng.uniform(0, 2 * np.pi, _N_WAVES)
    amplitudes = rng.standard_normal((_N_WAVES, 2))
    return _beyond_affine(
        lambda xy_cm: np.cos(xy_cm @ wave_vectors_rad_cm + offsets_rad) @ amplitudes, arena, rms_cm
    )


def trapezoid_warp(arena: Arena, rms_cm: float) -> Field:
    """Squeeze the pattern along y at one end of the arena and spread it at the other, as a trapezoid does.

    Parameters
    ----------
    arena : Arena
        The enclosure.
    rms_cm : float
        The root mean square of the displacement's length over the arena, in cm.

    Returns
    -------
    callable
        It takes (n, 2) positions, and gives the (n, 2) displacement of the pattern there, in cm.

    Raises
    ------
    InputError
        If `rms_cm` is negative.
    """
    return _beyond_affine(lambda xy_cm: np.outer(xy_cm.prod(axis=1), [0, 1]), arena, rms_cm)


def compartment_warp(by_cm: ArrayLike) -> Field:
    """Anchor the pattern differently in the arena's two halves, with a sharp seam at x = 0.

    Parameters
    ----------
    by_cm : array_like
        Shape (2,): how far the pattern in the right half lies from that in the left, in cm.

    Returns
    -------
    callable
        It takes (n, 2) positions, and gives the (n, 2) displacement of the pattern there, in cm.

    Raises
    ------
    InputError
        If `by_cm` has another shape.
    """
    step_cm = np.asarray(by_cm, dtype=float)
    if step_cm.shape != (2,):
        raise InputError(f"by_cm must have the shape (2,); got {step_cm.shape}.")
    return lambda xy_cm: np.outer((as_points("xy_cm", xy_cm)[:, 0] >= 0) - 0.5, step_cm)
