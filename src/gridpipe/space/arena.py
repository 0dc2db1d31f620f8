"""The shape of the enclosure, in cm from its centre."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Bools, Floats, as_points, require_positive
from gridpipe._numerics.limits import MAX_BINS_PER_SIDE
from gridpipe.errors import InputError

__all__ = ["Arena"]

# A circular track reaches this share of its radius to each side of its midline.
_RING_HALF_WIDTH = 0.3


@dataclass(frozen=True, eq=False)
class Arena:
    """An enclosure whose bounding box is centred on the origin. Build one with the class methods.

    Attributes
    ----------
    shape : str
        "rectangle", "circle", "track", "circular_track", "polygon" or "rest".
    outline_cm : ndarray
        Shape (corners, 2): the walls, in cm from the centre. A circle has 128 corners. That of a
        circular track is its midline. A rest arena has none.
    origin_cm : tuple[float, float], default (0.0, 0.0)
        Where the centre lay, in cm, in the frame in which a polygon's vertices were given.
    seam_deg : float | None, default None
        Where the laps of a circular track begin; see `circular_track`.
    """

    shape: str
    outline_cm: Floats
    origin_cm: tuple[float, float] = (0.0, 0.0)
    seam_deg: float | None = None

    @classmethod
    def rectangle(cls, width_cm: float, height_cm: float) -> "Arena":
        """Build a rectangle with its walls along the axes.

        Parameters
        ----------
        width_cm : float
            Extent along x, in cm.
        height_cm : float
            Extent along y, in cm.

        Returns
        -------
        Arena
            The rectangle.

        Raises
        ------
        InputError
            If a side is not positive and finite.
        """
        require_positive("width_cm", width_cm)
        require_positive("height_cm", height_cm)
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        return cls("rectangle", corners * [width_cm / 2, height_cm / 2])

    @classmethod
    def circle(cls, diameter_cm: float) -> "Arena":
        """Build a circular arena.

        Parameters
        ----------
        diameter_cm : float
            The diameter, in cm.

        Returns
        -------
        Arena
            The circle.

        Raises
        ------
        InputError
            If the diameter is not positive and finite.
        """
        require_positive("diameter_cm", diameter_cm)
        angles = np.linspace(0, 2 * np.pi, 128, endpoint=False)
        return cls("circle", diameter_cm / 2 * np.column_stack([np.cos(angles), np.sin(angles)]))

    @classmethod
    def track(cls, length_cm: float) -> "Arena":
        """Build a line along x. It has no walls at its sides, so its outline is a square.

        Parameters
        ----------
        length_cm : float
            The length, in cm.

        Returns
        -------
        Arena
            The track.

        Raises
        ------
        InputError
            If the length is not positive and finite.
        """
        require_positive("length_cm", length_cm)
        return cls("track", cls.rectangle(length_cm, length_cm).outline_cm)

    @classmethod
    def circular_track(cls, diameter_cm: float, seam_deg: float | None = None) -> "Arena":
        """Build a ring, which `clean_positions` unrolls into a track of length pi times `diameter_cm`.

        Parameters
        ----------
        diameter_cm : float
            The diameter of the midline, along which the animal runs, in cm.
        seam_deg : float | None, default None
            Where laps begin, in degrees anticlockwise from the tracker's +x, seen from the ring's centre.
            None takes a barrier, or else the place where the animal stops, or else where the path begins.

        Returns
        -------
        Arena
            The ring.

        Raises
        ------
        InputError
            If the diameter is not positive and finite, or the seam is not from -360 to 360.
        """
        if seam_deg is not None and not -360 <= seam_deg <= 360:
            raise InputError(f"seam_deg must be from -360 to 360; got {seam_deg!r}.")
        return cls("circular_track", cls.circle(diameter_cm).outline_cm, seam_deg=seam_deg)

    @classmethod
    def polygon(cls, vertices_cm: ArrayLike) -> "Arena":
        """Build an arena from its corners.

        Parameters
        ----------
        vertices_cm : array_like
            Shape (corners, 2), in cm from any origin, in order along the walls.

        Returns
        -------
        Arena
            The polygon, centred on its bounding box. `origin_cm` records the shift.

        Raises
        ------
        InputError
            If there are fewer than three finite corners, or walls cross.
        """
        import shapely

        vertices = as_points("vertices_cm", vertices_cm)
        if len(vertices) < 3 or not shapely.Polygon(vertices).is_valid:
            raise InputError("vertices_cm must list three or more corners in order, with no walls crossing.")
        centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        return cls("polygon", vertices - centre, (float(centre[0]), float(centre[1])))

    @classmethod
    def rest(cls) -> "Arena":
        """Build the arena of a session of sleep or rest. It has no walls and no size.

        Returns
        -------
        Arena
            The arena. Its sessions need no positions, and have no maps.
        """
        return cls("rest", np.empty((0, 2)))

    @property
    def size_cm(self) -> Floats:
        """Width and height of the bounding box in cm, shape (2,). A rest arena raises `InputError`."""
        if self.shape == "rest":
            raise InputError("arena has the shape rest, so it has no size and no maps. Use an open field.")
        return np.ptp(self.outline_cm, axis=0)

    def contains(self, xy_cm: Floats, margin_cm: float = 0.0) -> Bools:
        """Tell which points lie inside the arena.

        Parameters
        ----------
        xy_cm : ndarray
            Shape (..., 2), in cm from the centre.
        margin_cm : float, default 0.0
            How far outside a point may lie, in cm. A negative margin shrinks the arena.

        Returns
        -------
        ndarray of bool
            Shape (...). Points on a wall are inside. A circular track reaches 30 % of its radius to each
            side of its midline. A rest arena holds every point.
        """
        if self.shape == "rest":
            return np.ones(xy_cm.shape[:-1], bool)
        x, y = xy_cm[..., 0], xy_cm[..., 1]
        half = self.size_cm / 2 + margin_cm
        if self.shape == "circle":
            return np.hypot(x, y) <= half[0]
        if self.shape == "circular_track":
            radius_cm = self.size_cm[0] / 2
            return np.abs(np.hypot(x, y) - radius_cm) <= _RING_HALF_WIDTH * radius_cm + margin_cm
        if self.shape == "polygon":
            import shapely

            return shapely.intersects_xy(shapely.Polygon(self.outline_cm).buffer(margin_cm), x, y)
        return (np.abs(x) <= half[0]) & (np.abs(y) <= half[1])

    def bin_centres_cm(self, bin_cm: float) -> tuple[Floats, Floats]:
        """Return the centres of the square bins that cover the arena.

        Parameters
        ----------
        bin_cm : float
            The side of a bin, in cm.

        Returns
        -------
        x_cm : ndarray
            Shape (nx,), rising, in cm from the centre.
        y_cm : ndarray
            Shape (ny,), likewise.

        Raises
        ------
        InputError
            If `bin_cm` is not positive, or gives more than 250 bins a side.
        """
        require_positive("bin_cm", bin_cm)
        # The tolerance keeps a rounded 3.57 from adding a 43rd bin to 150 cm.
        nx, ny = (max(1, math.ceil(side / bin_cm - 0.05)) for side in self.size_cm)
        if max(nx, ny) > MAX_BINS_PER_SIDE:
            raise InputError(
                f"bin_cm = {bin_cm:g} gives a map of {nx} x {ny} bins; the limit is {MAX_BINS_PER_SIDE} a "
                "side. Use larger bins, and check that the arena is given in cm."
            )
        return (np.arange(nx) - (nx - 1) / 2) * bin_cm, (np.arange(ny) - (ny - 1) / 2) * bin_cm
