"""How a lattice lies against an arena's walls (Stensola et al. 2015)."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import AnalysisError
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice, rotation_matrix

__all__ = ["WallAlignment", "wall_alignment"]

#: A shorter share of the outline is a cut corner or a piece of a curve, and no wall.
_MIN_WALL = 0.08


@dataclass(frozen=True)
class WallAlignment:
    """The result of `wall_alignment`. Shears are in the frame whose x runs along `wall_deg`.

    Attributes
    ----------
    wall_deg : float
        The direction of the wall that is closest to a grid axis, in degrees from 0 to 180.
    offset_deg : float
        The angle between that wall and that axis, without a sign. In a rectangle, 0 to about 15.
    shear_along : float
        The g for which undoing x -> x + g y leaves the roundest lattice.
    shear_across : float
        The same for y -> y + g x. Only this shear turns an axis away from the wall.
    unsheared_offset_deg, unsheared_ellipticity : float
        What is left of the offset and of the ellipticity when `shear_across` is undone.
    """

    wall_deg: float
    offset_deg: float
    shear_along: float
    shear_across: float
    unsheared_offset_deg: float
    unsheared_ellipticity: float


def _directions_deg(vectors_cm: Floats) -> Floats:
    return np.round(np.degrees(np.arctan2(vectors_cm[..., 1], vectors_cm[..., 0])), 9) % 180


def _between_deg(first_deg: Floats, second_deg: Floats | float) -> Floats:
    return np.abs((first_deg - second_deg + 90) % 180 - 90)


def wall_directions_deg(arena: Arena) -> Floats:
    edges_cm = np.roll(arena.outline_cm, -1, axis=0) - arena.outline_cm
    lengths_cm = np.linalg.norm(edges_cm, axis=1)
    is_wall = (lengths_cm >= _MIN_WALL * lengths_cm.sum()) | (arena.shape == "rectangle")
    if arena.shape not in ("rectangle", "polygon") or not is_wall.any():
        raise AnalysisError("the arena has no straight wall")
    return _directions_deg(edges_cm[is_wall])


def wall_alignment(lattice: Lattice, arena: Arena) -> WallAlignment:
    """Measure a lattice's offset from the nearest wall, and the shears that would make it round.

    Parameters
    ----------
    lattice : Lattice
        Of a cell or a module, in the arena's frame.
    arena : Arena
        A rectangle, or a polygon whose walls are the edges with at least 8 % of its outline.

    Returns
    -------
    WallAlignment
        The wall, the offset and the shears.

    Raises
    ------
    AnalysisError
        If the arena has no straight wall.

    References
    ----------
    Stensola et al. (2015), Shearing-induced asymmetry in entorhinal grid cells.
    """
    walls_deg = wall_directions_deg(arena)
    offsets_deg = _between_deg(_directions_deg(lattice.vectors_cm[:3]), walls_deg[:, None])
    wall, axis = np.unravel_index(offsets_deg.argmin(), offsets_deg.shape)
    axes_cm = lattice.vectors_cm[:3] @ rotation_matrix(-np.radians(walls_deg[wall]))
    # A shear keeps the area, so the roundest lattice is that with the least sum of squared lengths.
    (xx, xy), (_, yy) = axes_cm.T @ axes_cm
    shear_across = xy / xx
    unsheared_cm = axes_cm @ np.array([[1, -shear_across], [0, 1]])
    return WallAlignment(
        wall_deg=float(walls_deg[wall]),
        offset_deg=float(offsets_deg[wall, axis]),
        shear_along=float(xy / yy),
        shear_across=float(shear_across),
        unsheared_offset_deg=float(_between_deg(_directions_deg(unsheared_cm[axis]), 0.0)),
        unsheared_ellipticity=Lattice(unsheared_cm[:2]).ellipticity,
    )
