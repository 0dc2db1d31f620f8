"""Two-dimensional lattices and their periodic geometry."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, require_positive, require_range
from gridpipe.errors import InputError

__all__ = ["Lattice", "mean_lattice"]

_UNIT_HEXAGONAL = np.array([[1.0, 0.0], [0.5, np.sqrt(3) / 2]])
#: The nine shortest waves of a lattice, as multiples of its first two wave vectors. The shortest come first.
WAVE_ORDERS = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [2, 1], [1, 2], [2, 0], [0, 2], [2, 2]])
_NEIGHBOURS = np.array([[1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]])


def rotation_matrix(angle_rad: float) -> Floats:
    """The matrix that turns row vectors anticlockwise."""
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.array([[cos, sin], [-sin, cos]])


# Single vectors are complex numbers here, since lattices are built by the thousand and small arrays are slow.
def _vectors(basis: Floats) -> tuple[complex, complex]:
    first, second = basis.tolist()
    return complex(*first), complex(*second)


def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def _reduce(a: complex, b: complex) -> tuple[complex, complex]:
    """Return the two shortest vectors, at an acute angle, the second anticlockwise (Lagrange and Gauss)."""
    a, b = sorted((a, b), key=lambda vector: _dot(vector, vector))
    while True:
        b = b - round(_dot(a, b) / _dot(a, a)) * a
        if _dot(b, b) >= _dot(a, a):
            break
        a, b = b, a
    if _dot(a, b) < 0:
        b = -b
    return (a, b) if _cross(a, b) > 0 else (b, a)


@dataclass(frozen=True, eq=False)
class Lattice:
    """The lattice spanned by the rows of `basis_cm`.

    Any basis is accepted. It is replaced by two neighbouring shortest vectors, a2 anticlockwise of a1,
    where a1 is the axis that `orientation_deg` describes.

    Attributes
    ----------
    basis_cm : ndarray
        Shape (2, 2): the vectors a1 and a2 as rows, in cm.

    Raises
    ------
    InputError
        If the basis is not two finite vectors, or they are parallel.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.
    """

    basis_cm: Floats

    def __post_init__(self) -> None:
        basis = np.array(self.basis_cm, dtype=float)
        valid = basis.shape == (2, 2) and np.isfinite(basis).all()
        if not valid or abs(_cross(*_vectors(basis))) <= 1e-9 * np.vdot(basis, basis):
            raise InputError(
                f"basis_cm must be two finite vectors that are not parallel; got {basis.tolist()}."
            )
        a, b = _reduce(*_vectors(basis))
        six = [a, b, b - a, -a, -b, a - b]
        turns_deg = _mean_turns_deg(a, b)
        first = min(range(6), key=lambda index: abs(turns_deg[index] + 1e-9))
        chosen = (six[first], six[(first + 1) % 6])
        object.__setattr__(self, "basis_cm", np.array([(each.real, each.imag) for each in chosen]))

    @classmethod
    def hexagonal(
        cls, scale_cm: float, orientation_deg: float = 0.0, ellipticity: float = 1.0, ellipse_deg: float = 0.0
    ) -> "Lattice":
        """Build a hexagonal lattice, then stretch it along `ellipse_deg` while keeping its area.

        Parameters
        ----------
        scale_cm : float
            Distance between neighbouring points before the stretch, in cm.
        orientation_deg : float, default 0.0
            Direction of one axis before the stretch, in degrees anticlockwise from x.
        ellipticity : float, default 1.0
            Major over minor semi-axis, at least 1.
        ellipse_deg : float, default 0.0
            Direction of the major axis, in degrees anticlockwise from x.

        Returns
        -------
        Lattice
            The stretched lattice.

        Raises
        ------
        InputError
            If `scale_cm` is not positive or `ellipticity` is below 1.

        Examples
        --------
        >>> lattice = space.Lattice.hexagonal(50, 10)
        >>> round(lattice.scale_cm), round(lattice.orientation_deg)
        (50, 10)
        """
        require_positive("scale_cm", scale_cm)
        require_range("ellipticity", ellipticity, 1)
        axes = rotation_matrix(np.radians(ellipse_deg))
        stretch = axes.T @ np.diag([ellipticity**0.5, ellipticity**-0.5]) @ axes
        return cls(scale_cm * _UNIT_HEXAGONAL @ rotation_matrix(np.radians(orientation_deg)) @ stretch)

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.basis_cm)

    @property
    def vectors_cm(self) -> Floats:
        """The six nearest lattice points in cm, shape (6, 2), anticlockwise from a1."""
        return _NEIGHBOURS @ self.basis_cm

    @property
    def area_cm2(self) -> float:
        """Area of the unit cell, in square cm."""
        return _cross(*_vectors(self.basis_cm))

    @property
    def scale_cm(self) -> float:
        """Geometric mean of the semi-axes of the ellipse through the six vectors, in cm."""
        return math.sqrt(self.area_cm2 * 2 / math.sqrt(3))

    @property
    def orientation_deg(self) -> float:
        """Mean direction of the three axes, each taken back by its multiple of 60, in [-30, 30) degrees."""
        return max(_mean_turns_deg(*_vectors(self.basis_cm))[0], -30.0)

    @cached_property
    def _ellipse(self) -> tuple[complex, complex]:
        """The six vectors are the image of a regular hexagon under z -> p z + q conj(z). Return p and q."""
        along_x, second = _vectors(self.basis_cm)
        along_y = (2 * second - along_x) / math.sqrt(3)
        return (along_x - 1j * along_y) / 2, (along_x + 1j * along_y) / 2

    @property
    def ellipticity(self) -> float:
        """Major over minor semi-axis of the ellipse through the six vectors; 1 for a regular lattice."""
        mean_radius, swing = map(abs, self._ellipse)
        return (mean_radius + swing) / (mean_radius - swing)

    @property
    def ellipse_deg(self) -> float:
        """Direction of the major axis, in [-90, 90) degrees anticlockwise from x."""
        p, q = self._ellipse
        return (math.degrees(cmath.phase(p * q)) / 2 + 90) % 180 - 90

    def ellipse_cm(self, points: int = 100) -> Floats:
        """Return a closed curve along the ellipse through the six vectors.

        Parameters
        ----------
        points : int, default 100
            The number of points. The last repeats the first.

        Returns
        -------
        ndarray
            Shape (points, 2), in cm.
        """
        angles = np.linspace(0, 2 * np.pi, points)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        return circle @ np.linalg.solve(_UNIT_HEXAGONAL, self.basis_cm)

    @property
    def wave_vectors_rad_cm(self) -> Floats:
        """The three shortest reciprocal vectors in radians per cm, shape (3, 2).

        The rows are k1, k2 and k1 + k2, where ki . aj is 2 pi for i = j and otherwise 0.
        """
        k1, k2 = 2 * np.pi * self._inverse.T
        return np.array([k1, k2, k1 + k2])

    @property
    def inscribed_radius_cm(self) -> float:
        """Radius of the largest circle in the Voronoi cell, in cm."""
        return float(np.linalg.norm(self.vectors_cm, axis=1).min() / 2)

    @property
    def voronoi_cm(self) -> Floats:
        """The corners of the Voronoi cell in cm, shape (6, 2), anticlockwise."""
        pairs = np.stack([self.vectors_cm, np.roll(self.vectors_cm, -1, axis=0)], axis=1)
        return np.linalg.solve(pairs, np.sum(pairs**2, axis=2, keepdims=True) / 2)[..., 0]

    @cached_property
    def _corners(self) -> tuple[Floats, Floats]:
        """The corners of the parallelogram of the basis, and half of their squared lengths."""
        corners_cm = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) @ self.basis_cm
        return corners_cm, np.sum(corners_cm**2, axis=1) / 2

    def wrap(self, xy_cm: ArrayLike) -> Floats:
        """Move points into the Voronoi cell by whole lattice vectors.

        Parameters
        ----------
        xy_cm : array_like
            Shape (..., 2), in cm.

        Returns
        -------
        ndarray
            Shape (..., 2): each point's offset from its nearest lattice point, in cm.
        """
        fractions = np.asarray(xy_cm, dtype=float) @ self._inverse
        fractions -= np.floor(fractions)
        # In a reduced basis the nearest lattice point is a corner of the enclosing parallelogram.
        corners_cm, half_squares_cm2 = self._corners
        inside_cm = fractions @ self.basis_cm
        closeness = inside_cm @ corners_cm.T - half_squares_cm2
        return inside_cm - corners_cm.take(closeness.argmax(axis=-1), axis=0)

    def carry(self, xy_cm: ArrayLike, other: "Lattice") -> Floats:
        """Move points into a similar lattice, keeping their place relative to the matching axes.

        Parameters
        ----------
        xy_cm : array_like
            Shape (..., 2), in cm.
        other : Lattice
            The target. Its vector that is nearest to a1 is matched with a1.

        Returns
        -------
        ndarray
            Shape (..., 2), in cm. The points are not wrapped.
        """
        turn = np.argmin(np.linalg.norm(other.vectors_cm - self.basis_cm[0], axis=1))
        matching_basis_cm = np.roll(other.vectors_cm, -turn, axis=0)[:2]
        fractions = np.asarray(xy_cm) @ self._inverse
        return fractions @ matching_basis_cm

    def points_cm(self, radius_cm: float) -> Floats:
        """Return every lattice point within `radius_cm` of the origin.

        Parameters
        ----------
        radius_cm : float
            The largest distance, in cm.

        Returns
        -------
        ndarray
            Shape (points, 2), in cm, the origin included.
        """
        longest_wave_vector = np.linalg.norm(self.wave_vectors_rad_cm, axis=1).max()
        reach = int(radius_cm * longest_wave_vector / (2 * np.pi)) + 1
        indices = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        points = indices @ self.basis_cm
        return points[np.linalg.norm(points, axis=1) <= radius_cm]


def _mean_turns_deg(a: complex, b: complex) -> list[float]:
    """For each choice of first vector, the mean angle of it and the next two, less 0, 60 and 120."""
    start, second, third = (math.degrees(cmath.phase(each)) for each in (a, b, b - a))
    first = start + ((second - start) % 360 + (third - start) % 360) / 3 - 60
    return [(first + 60 * index + 180) % 360 - 180 for index in range(6)]


def mean_lattice(lattices: Sequence[Lattice]) -> Lattice:
    """Average lattices axis by axis, after matching the axes cyclically.

    Without the matching, orientations of 29 and -29 degrees would average to 0, not to 30.

    Parameters
    ----------
    lattices : Sequence[Lattice]
        Lattices of similar scale and orientation, such as those of one module.

    Returns
    -------
    Lattice
        The lattice of the mean basis vectors.

    Raises
    ------
    InputError
        If `lattices` is empty.
    """
    if not lattices:
        raise InputError("lattices must hold at least one lattice.")
    orientations = np.array([lattice.orientation_deg for lattice in lattices])
    centre = np.degrees(np.angle(np.exp(6j * np.radians(orientations)).sum())) / 6
    turns = np.round((centre - orientations) / 60).astype(int)
    bases = [np.roll(each.vectors_cm, -turn, axis=0)[:2] for each, turn in zip(lattices, turns, strict=True)]
    return Lattice(np.mean(bases, axis=0))
