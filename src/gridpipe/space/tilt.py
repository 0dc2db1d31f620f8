"""Measure how a path's edges are turned against the walls of its arena."""

from collections.abc import Iterable

import numpy as np

from gridpipe._numerics.arrays import Floats

_OPENING = "The walls are tilted"
#: The edges of a well-covered path are uncertain by about a degree.
_MIN_TILT_DEG = 2.0
#: A shear or a crooked wall turns only some of the walls.
_MIN_AGREEING_SHARE = 0.7
_MIN_WALL_TILT_DEG = 1.25
_STRETCHES = 12
#: As shares of a wall's length: the corner that is left out, and the scatter of a straight edge.
_CORNER = 0.08
_MAX_SCATTER = 0.015
#: As shares of the arena: how far from a wall its edge is sought, and the shortest wall that counts.
_BAND = 0.15
_MIN_WALL = 0.25


def edge_tilt_deg(xy_cm: Floats, outline_cm: Floats, rough_deg: float) -> float | None:
    """The tilt, anticlockwise, if most walls show it and it matters.

    `xy_cm` is centred on the outline, and a rough tilt of `rough_deg` has been taken out of it.
    """
    size_cm = float(np.ptp(outline_cm, axis=0).max())
    starts, ends = outline_cm, np.roll(outline_cm, -1, axis=0)
    if np.sum(starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]) < 0:
        starts, ends = ends, starts
    is_long = np.linalg.norm(ends - starts, axis=1) >= _MIN_WALL * size_cm
    band_cm = _BAND * float(np.ptp(outline_cm, axis=0).min())
    walls = zip(starts[is_long], ends[is_long], strict=True)
    tilts_deg = rough_deg + np.array([_edge_deg(xy_cm, start, end, band_cm) for start, end in walls])
    if np.isfinite(tilts_deg).sum() < 2:
        return None
    tilt_deg = float(np.nanmedian(tilts_deg))
    agreeing = np.mean(tilts_deg * np.sign(tilt_deg) >= _MIN_WALL_TILT_DEG)
    return tilt_deg if abs(tilt_deg) >= _MIN_TILT_DEG and agreeing >= _MIN_AGREEING_SHARE else None


def _edge_deg(xy_cm: Floats, start: Floats, end: Floats, band_cm: float) -> float:
    """The angle from a wall to the path's edge beside it; NaN if that edge is not straight."""
    length_cm = float(np.linalg.norm(end - start))
    dx, dy = (end - start) / length_cm
    along_cm, inward_cm = (xy_cm - start) @ [dx, dy], (xy_cm - start) @ [-dy, dx]
    stretch = np.floor((along_cm / length_cm - _CORNER) / (1 - 2 * _CORNER) * _STRETCHES)
    near = np.flatnonzero((np.abs(inward_cm) < band_cm) & (stretch >= 0) & (stretch < _STRETCHES))
    near = near[np.argsort(inward_cm[near])]
    outermost = near[np.unique(stretch[near], return_index=True)[1]]
    if outermost.size < 0.75 * _STRETCHES:
        return np.nan
    along_cm, inward_cm = along_cm[outermost], inward_cm[outermost]
    # The median of all slopes ignores a head that leans over the wall, and a stretch without a visit.
    first, second = np.triu_indices(outermost.size, 2)
    slope = np.median((inward_cm[second] - inward_cm[first]) / (along_cm[second] - along_cm[first]))
    misfit_cm = inward_cm - slope * along_cm
    if np.median(np.abs(misfit_cm - np.median(misfit_cm))) > _MAX_SCATTER * length_cm:
        return np.nan
    return float(np.degrees(np.arctan(slope)))


def tilt_warning(tilt_deg: float, remedy: str) -> str:
    sense = "anticlockwise" if tilt_deg > 0 else "clockwise"
    return (
        f"{_OPENING} by {abs(tilt_deg):.1f} degrees {sense} against the arena's outline, so orientations "
        f"and offsets from the walls are off by as much. {remedy}"
    )


def tilt_warnings_among(warnings: Iterable[str]) -> list[str]:
    return [each for each in warnings if each.startswith(_OPENING)]
