"""Bring cleaned positions into the arena's frame."""

from dataclasses import dataclass, replace

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.space.arena import Arena
from gridpipe.space.ring import Ring, find_seam_deg, fit_ring
from gridpipe.space.tilt import edge_tilt_deg, tilt_warning

MAX_TRACK_WIDTH = 0.25
"""A path that is wider than this share of its length is no track."""

RING_REMEDY = "Give its arena as {shape: circular_track, diameter_cm: ...}"
"""What to do about a ring that was declared a straight track."""

_FIT_MARGIN_CM = 0.5
# The path's extent, as shares of the arena's.
_MAX_EXTENT = 1.25
_MIN_EXTENT = 0.45
_FULL_EXTENT = 0.92
_MIN_TRACK_EXTENT = 0.125
# In another session's frame: the share of samples that it may cost, and the offset as a share of the arena.
_MAX_LOST = 0.01
_MAX_OFFSET = 0.05
_MAX_TURN_DEG = 5
# A ring's measured diameter may differ from the stated one by this share, and its radius vary by this one.
_RING_TOLERANCE = 0.05
_MAX_WOBBLE = 0.15
_REMEDY = (
    "Correct the arena's size, or set position_unit (m, mm, px with pixels_per_m, or unknown to fit the "
    "path to the arena)."
)


@dataclass(frozen=True)
class Alignment:
    """The map from tracker coordinates to cm: turn by `rotation_deg`, scale, subtract `centre_cm`.

    Attributes
    ----------
    method : str
        How the map was found: "fit", "center" or "none".
    cm_per_unit : float
        The length of one tracker unit, in cm.
    rotation_deg : float
        The turn, in degrees anticlockwise. It brings the seam of a circular track to 180 degrees.
    centre_cm : tuple[float, float]
        The arena's centre after turning and scaling, in cm.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, Eq. 4.2 to 4.5.
    """

    method: str
    cm_per_unit: float
    rotation_deg: float
    centre_cm: tuple[float, float]

    def apply(self, xy: Floats) -> Floats:
        """Map tracker coordinates into the arena's frame.

        Parameters
        ----------
        xy : ndarray
            Shape (..., 2), in the tracker's unit.

        Returns
        -------
        ndarray
            Shape (..., 2), in cm from the arena's centre.
        """
        return _turn(xy, self.rotation_deg) * self.cm_per_unit - self.centre_cm


def _turn(xy: Floats, angle_deg: float) -> Floats:
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return xy @ np.array([[cos, sin], [-sin, cos]])


def find_alignment(
    xy: Floats, arena: Arena, cm_per_unit: float | None, align: str, tilt_deg: float = 0.0
) -> tuple[Alignment, list[str]]:
    """Return the alignment and warnings about it, or refuse a path that does not fit the arena."""
    if align not in ("auto", "fit", "center", "none"):
        raise InputError(f"align must be auto, fit, center or none; got {align!r}.")
    if arena.shape == "track":
        return _along_track(xy, float(arena.size_cm[0]), cm_per_unit, align)
    if arena.shape == "circular_track":
        return _on_ring(xy, arena, cm_per_unit, align)
    if tilt_deg:
        xy = _turn(xy, -tilt_deg)
    if _asks_for_fit(align, cm_per_unit):
        alignment, warnings = _fit(xy, arena)
        return replace(alignment, rotation_deg=alignment.rotation_deg - tilt_deg), warnings
    tilted = []
    if left_deg := _tilt_deg(xy * (cm_per_unit or 1.0), arena):
        remedy = f"Set positions.tilt_deg to {tilt_deg + left_deg:.1f}, or use tilt_column if rigs differ."
        tilted = [tilt_warning(left_deg, remedy)]
    try:
        alignment, warnings = _shift(xy, arena, cm_per_unit, align, 0.0 - tilt_deg)
    except InputError as error:
        # A turned box is wider along the axes.
        raise InputError(" ".join([str(error), *tilted])) from None
    return alignment, warnings + tilted


def _tilt_deg(xy_cm: Floats, arena: Arena) -> float | None:
    """How far the path's edges are turned against straight walls, if they plainly are."""
    if arena.shape not in ("rectangle", "polygon"):
        return None
    import shapely

    hull = shapely.LineString(xy_cm).convex_hull
    if not hull.area:
        return None
    rotation_deg = _wall_rotation_deg(shapely.get_coordinates(hull), arena)
    upright_cm = _turn(xy_cm, rotation_deg)
    return edge_tilt_deg(upright_cm - _centre(upright_cm, arena), arena.outline_cm, -rotation_deg)


def check_given_alignment(xy: Floats, alignment: Alignment, arena: Arena, margin_cm: float) -> list[str]:
    """Return warnings about a path in another session's frame, or refuse one that leaves its arena there."""
    xy_cm = alignment.apply(xy)
    if arena.shape == "circular_track":
        return _check_given_ring(xy_cm, float(arena.size_cm[0]))
    axes = slice(1 if arena.shape == "track" else 2)
    extent_cm = np.ptp(xy_cm, axis=0)[axes]
    size_cm = arena.size_cm[axes]
    filled = extent_cm / size_cm
    spans = f"the path spans {_size(extent_cm)} and the arena {_size(size_cm)}"
    if not _MIN_TRACK_EXTENT <= filled.max() <= _MAX_EXTENT:
        raise InputError(
            f"in the shared frame {spans}. Correct the arena's size, or give the session its own frame."
        )

    centre_cm = _centre(xy_cm, arena)
    offset_cm = float(np.linalg.norm(centre_cm[axes]))
    inside = np.mean(arena.contains(xy_cm, margin_cm))
    lost = np.mean(arena.contains(xy_cm - centre_cm, margin_cm)) - inside
    if lost > _MAX_LOST:
        raise InputError(
            f"in the shared frame the path is {offset_cm:.0f} cm off centre, and {1 - inside:.0%} of it lies "
            "outside the arena. If the camera moved, give the session its own frame. If a wall moved, give "
            "it an arena that holds the path and has the first session's centre."
        )
    warnings = []
    if not _FULL_EXTENT <= filled.max() <= 1.1:
        warnings.append(f"Check the arena's size and that the camera is the same: {spans}.")
    if arena.shape == "track" and (turn_deg := abs(_long_axis_deg(xy_cm))) > _MAX_TURN_DEG:
        warnings.append(
            f"The track is turned by {turn_deg:.0f} degrees in the shared frame, which shortens its lengths "
            f"by {1 - abs(np.cos(np.radians(turn_deg))):.1%}. Give the session its own frame."
        )
    # A path that reaches every wall marks the arena's centre.
    if filled.min() >= _FULL_EXTENT and offset_cm > _MAX_OFFSET * size_cm.max():
        warnings.append(
            f"The path is {offset_cm:.0f} cm off centre in the shared frame. The arena or the camera may "
            "have moved."
        )
    if left_deg := _tilt_deg(xy_cm, arena):
        remedy = (
            f"If the frame's first session is tilted too, set its positions.tilt_deg to "
            f"{left_deg - alignment.rotation_deg:.1f}. If not, give this session its own frame."
        )
        warnings.append(tilt_warning(left_deg, remedy))
    return warnings


def _asks_for_fit(align: str, cm_per_unit: float | None) -> bool:
    return align == "fit" or (align == "auto" and cm_per_unit is None)


def _shift(
    xy: Floats, arena: Arena, cm_per_unit: float | None, align: str, rotation_deg: float
) -> tuple[Alignment, list[str]]:
    """Trust the stated unit, and find only the centre. `xy` has been turned by `rotation_deg` already."""
    scale = cm_per_unit or 1.0
    xy_cm = xy * scale
    warnings = [] if cm_per_unit else ["The positions state no unit and were taken as cm."]
    filled = np.ptp(xy_cm, axis=0) / arena.size_cm
    spans = f"the path spans {_size(np.ptp(xy_cm, axis=0))} and the arena {_size(arena.size_cm)}"
    if filled.max() > _MAX_EXTENT or filled.max() < _MIN_EXTENT:
        raise InputError(f"the extent does not fit the arena: {spans}. {_REMEDY}")
    if filled.max() > 1.1:
        warnings.append(f"Check the arena's size and the unit: {spans}.")

    if align == "none":
        centre = np.array(arena.origin_cm)
        if np.mean(arena.contains(xy_cm - centre, 0.1 * arena.size_cm.min())) < 0.9:
            raise InputError(
                "with align: none the positions must be in cm from the arena's centre, or in the frame of a "
                "polygon's vertices, and over a tenth of these lie outside the arena. Use align: center."
            )
        return Alignment("none", scale, rotation_deg, _pair(centre)), warnings

    centre = _centre(xy_cm, arena)
    if filled.min() < _FULL_EXTENT:
        # The path no longer marks the walls. Coordinates from the centre or a corner still do.
        frames = (np.array(arena.origin_cm), arena.size_cm / 2, arena.size_cm / 2 * [1, -1])
        fitting = [frame for frame in frames if np.mean(arena.contains(xy_cm - frame, 2.0)) > 0.999]
        if fitting:
            centre = fitting[0]
            outcome = "The file's own origin fits the arena and was kept"
        else:
            error_cm = np.max((1 - filled) * arena.size_cm) / 2
            outcome = f"The path was centred, so phases may be off by {error_cm:.0f} cm"
        warnings.append(f"The animal did not reach every wall: {spans}. {outcome}.")
    return Alignment("center", scale, rotation_deg, _pair(centre)), warnings


def _size(sides_cm: Floats) -> str:
    return " x ".join(f"{side:.4g}" for side in sides_cm) + " cm"


def _pair(xy: Floats) -> tuple[float, float]:
    return float(xy[0]), float(xy[1])


def _centre(xy: Floats, arena: Arena) -> Floats:
    if arena.shape == "circle":
        import shapely

        return np.array(shapely.minimum_bounding_circle(shapely.LineString(xy)).centroid.coords[0])
    return (xy.min(axis=0) + xy.max(axis=0)) / 2


def hull_of(xy: Floats) -> Floats:
    """The corners of a path's convex hull, which is all that an open field's alignment depends on."""
    import shapely

    return shapely.get_coordinates(shapely.LineString(xy).convex_hull)


def unchecked_alignment(hull: Floats, arena: Arena, method: str) -> Alignment:
    """Centre an open field's path or, for "fit", also rotate and scale it (Wennberg 2015, Eq. 4.2 to 4.5)."""
    if method != "fit":
        return Alignment(method, 1.0, 0.0, _pair(_centre(hull, arena)))
    rotation_deg = _wall_rotation_deg(hull, arena)
    hull = _turn(hull, rotation_deg)
    centre = _centre(hull, arena)
    reach = np.abs(hull - centre).max(axis=0)
    if arena.shape == "circle":
        reach = np.full(2, np.linalg.norm(hull - centre, axis=1).max())
    scale = float(1 / np.max(reach / (arena.size_cm / 2 - _FIT_MARGIN_CM)))
    return Alignment("fit", scale, rotation_deg, _pair(centre * scale))


def _fit(xy: Floats, arena: Arena) -> tuple[Alignment, list[str]]:
    hull = hull_of(xy)
    alignment = unchecked_alignment(hull, arena, "fit")
    filled = np.ptp(alignment.apply(hull), axis=0) / arena.size_cm
    shapes = f"fitted to the {_size(arena.size_cm)} arena, the path spans {_size(filled * arena.size_cm)}"
    if filled.min() < 0.6:
        raise InputError(
            f"the path has another shape than the arena: {shapes}. Check the arena's shape, width and "
            "height, or set position_unit so that no fit is needed."
        )
    warnings = []
    if filled.min() < _FULL_EXTENT:
        warnings.append(f"Scales and phases may be off: {shapes}. Set position_unit if you know it.")
    return alignment, warnings


def _wall_rotation_deg(hull: Floats, arena: Arena) -> float:
    if arena.shape == "circle":
        return 0.0
    if arena.shape == "polygon":
        import shapely

        target = shapely.Polygon(arena.outline_cm).convex_hull

        def mismatch(angle_deg: float) -> float:
            turned = _turn(hull, angle_deg)
            fitted = (turned - _centre(turned, arena)) / np.max(np.ptp(turned, axis=0) / arena.size_cm)
            return float(shapely.Polygon(fitted).convex_hull.symmetric_difference(target).area)

        # Sorted, so that the smallest turn wins a tie.
        candidates_deg = sorted(np.arange(-450, 451) / 10, key=abs)
        return float(min(candidates_deg, key=mismatch))
    # The smallest bounding box has a side along an edge of the hull.
    edges = np.diff(hull, axis=0)
    angles_deg = (45 - np.degrees(np.arctan2(edges[:, 1], edges[:, 0]))) % 90 - 45
    return float(min(angles_deg, key=lambda angle: np.prod(np.ptp(_turn(hull, angle), axis=0))))


def width_share(xy: Floats) -> float:
    """How wide a path along x is, as a share of its length."""
    length, width = np.ptp(np.quantile(xy, [0.05, 0.95], axis=0), axis=0)
    return float(width / max(length, 0.5 * np.ptp(xy[:, 0])))


def _long_axis_deg(xy: Floats) -> float:
    """From -45 to 135."""
    (xx, xy_term), (_, yy) = np.cov(xy.T)
    return float((np.degrees(np.arctan2(2 * xy_term, xx - yy)) / 2 + 45) % 180 - 45)


def _along_track(
    xy: Floats, length_cm: float, cm_per_unit: float | None, align: str
) -> tuple[Alignment, list[str]]:
    """Turn the path's long axis onto x, which then rises with the file's x, or y for an upright track."""
    rotation_deg = -_long_axis_deg(xy)
    turned = _turn(xy, rotation_deg)
    low, high = np.quantile(turned, [0.0005, 0.9995], axis=0)
    # An open field is no error of units. It is fitted, so that the search for laps can say what it is.
    fit = _asks_for_fit(align, cm_per_unit) or width_share(turned) > MAX_TRACK_WIDTH
    extent = high[0] - low[0]
    if fit:
        method = "fit"
        scale = length_cm / extent
    else:
        method = "none" if align == "none" else "center"
        scale = cm_per_unit or 1.0
    filled = extent * scale / length_cm
    centre = (low + high) / 2 * scale
    spans = f"the path spans {filled * length_cm:.4g} cm and the track {length_cm:.4g} cm"
    # An animal may stay on part of a track, but a slip in the unit is a factor of 10 or more.
    if not _MIN_TRACK_EXTENT <= filled <= _MAX_EXTENT:
        raise InputError(f"the extent does not fit the arena: {spans}. {_REMEDY}")
    if method == "none":
        if abs(centre[0]) > 0.1 * length_cm:
            raise InputError(
                "with align: none the positions must be in cm from the track's centre. Use align: center."
            )
        centre[0] = 0
    warnings = [] if 0.85 <= filled <= 1.05 else [f"Check the track's length and the unit: {spans}."]
    if width_share(turned) > MAX_TRACK_WIDTH and fit_ring(xy).holds_path:
        warnings.append(f"The path is a ring, so it gets no slices as a straight track. {RING_REMEDY}.")
    return Alignment(method, float(scale), float(rotation_deg), _pair(centre)), warnings


def _require_ring(xy: Floats) -> Ring:
    ring = fit_ring(xy)
    if not ring.holds_path:
        raise InputError(
            f"the arena is a circular_track, but the path is no ring: it goes {ring.entered:.0%} of the way "
            f"round the best circle, in a band {ring.width:.0%} as wide as its radius. A straight path, or "
            "one coordinate that wraps, needs shape: track, and an open field needs shape: circle."
        )
    return ring


def _ring_warnings(ring: Ring, cm_per_unit: float, diameter_cm: float) -> list[str]:
    """Refuse a ring of another size, and doubt one that is a little off or not round."""
    measured_cm = 2 * ring.radius * cm_per_unit
    sizes = f"the path's ring is {measured_cm:.4g} cm across and the track {diameter_cm:.4g} cm"
    if not 1 / _MAX_EXTENT <= measured_cm / diameter_cm <= _MAX_EXTENT:
        raise InputError(f"the extent does not fit the arena: {sizes}. {_REMEDY}")
    warnings = []
    if abs(measured_cm / diameter_cm - 1) > _RING_TOLERANCE:
        warnings.append(
            f"Check the unit and diameter_cm, which is the midline's and sets all lengths: {sizes}."
        )
    if ring.wobble > _MAX_WOBBLE:
        warnings.append(
            f"The path is not round: its radius varies by {ring.wobble:.0%}, which distorts distances along "
            "it. Correct the camera's view, or give the distance along the path as x, with shape: track."
        )
    return warnings


def _on_ring(xy: Floats, arena: Arena, cm_per_unit: float | None, align: str) -> tuple[Alignment, list[str]]:
    """Centre the ring, and turn its seam onto -x."""
    diameter_cm = float(arena.size_cm[0])
    ring = _require_ring(xy)
    if _asks_for_fit(align, cm_per_unit):
        method = "fit"
        scale = diameter_cm / (2 * ring.radius)
    else:
        method = "none" if align == "none" else "center"
        scale = cm_per_unit or 1.0
    warnings = _ring_warnings(ring, scale, diameter_cm)
    centre = ring.centre
    if method == "none":
        if np.linalg.norm(centre) * scale > _MAX_OFFSET * diameter_cm:
            raise InputError(
                "with align: none the positions must be in cm from the ring's centre. Use align: center."
            )
        centre = np.zeros(2)
    seam_deg = arena.seam_deg
    if seam_deg is None:
        seam_deg, marked = find_seam_deg(xy - centre)
        if not marked:
            warnings.append(
                "No barrier or single stop marks where laps begin, so the ring is cut where the path starts, "
                f"at {seam_deg % 360:.0f} degrees. Slices depend on that place: set the arena's seam_deg."
            )
    rotation_deg = 180 - seam_deg % 360
    return Alignment(method, scale, rotation_deg, _pair(_turn(centre, rotation_deg) * scale)), warnings


def _check_given_ring(xy_cm: Floats, diameter_cm: float) -> list[str]:
    ring = _require_ring(xy_cm)
    offset_cm = float(np.linalg.norm(ring.centre))
    if offset_cm > _MAX_OFFSET * diameter_cm:
        raise InputError(
            f"in the shared frame the ring is {offset_cm:.0f} cm off centre. Give the session its own frame."
        )
    return _ring_warnings(ring, 1.0, diameter_cm)
