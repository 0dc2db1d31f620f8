"""Simulated cells, each a rate that depends on where the animal is."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats, as_points, require_positive, require_range
from gridpipe._numerics.jit import lane_kernel
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice

__all__ = [
    "BandCell",
    "BorderCell",
    "Cell",
    "DirectionalCell",
    "FieldCell",
    "grid_cell",
    "patchy_cell",
    "place_cell",
    "slice_cell",
    "untuned_cell",
]


class Cell(Protocol):
    """Anything with a firing rate that depends on position, as `spike_times` needs it."""

    def rate_hz(self, xy_cm: ArrayLike) -> Floats:
        """Return the firing rate at each position.

        Parameters
        ----------
        xy_cm : array_like
            Shape (n, 2), in cm from the arena's centre.

        Returns
        -------
        ndarray
            Shape (n,), in Hz.
        """


@dataclass(frozen=True, eq=False)
class FieldCell:
    """A cell with round Gaussian fields on a constant background.

    Attributes
    ----------
    centres_cm : ndarray
        Shape (fields, 2), in cm from the arena's centre.
    peaks_hz : ndarray
        Shape (fields,): each field's height above the background, in Hz.
    field_sd_cm : float
        The standard deviation of every field, in cm.
    background_hz : float
        Rate added everywhere, in Hz.
    """

    centres_cm: Floats
    peaks_hz: Floats
    field_sd_cm: float
    background_hz: float

    def rate_hz(self, xy_cm: ArrayLike) -> Floats:
        """Return the firing rate at each position.

        Parameters
        ----------
        xy_cm : array_like
            Shape (n, 2), in cm from the arena's centre.

        Returns
        -------
        ndarray
            Shape (n,), in Hz.

        Raises
        ------
        InputError
            If the positions are not finite or have another shape.
        """
        centres_cm = as_points("centres_cm", self.centres_cm)
        peaks_hz = np.asarray(self.peaks_hz, dtype=float)
        points_cm = as_points("xy_cm", xy_cm)
        fields_hz = np.zeros(len(points_cm))
        _add_fields(points_cm, centres_cm, peaks_hz, float(self.field_sd_cm), fields_hz)
        return self.background_hz + fields_hz


@lane_kernel
def _add_fields(xy_cm: Floats, centres_cm: Floats, peaks_hz: Floats, sd_cm: float, rate_hz: Floats) -> None:
    variance_cm2 = sd_cm * sd_cm
    for field in range(len(centres_cm)):
        for i in range(len(xy_cm)):
            dx, dy = xy_cm[i, 0] - centres_cm[field, 0], xy_cm[i, 1] - centres_cm[field, 1]
            squared = dx * dx + dy * dy
            if squared < 20 * variance_cm2:
                rate_hz[i] += peaks_hz[field] * np.exp(-squared / (2 * variance_cm2))


@dataclass(frozen=True, eq=False)
class BorderCell:
    """A cell that fires along the wall that lies in the direction `wall_deg` from the centre.

    Attributes
    ----------
    arena : Arena
        The enclosure.
    wall_deg : float, default 0.0
        Direction of the wall, in degrees anticlockwise from x.
    peak_hz : float, default 10.0
        Rate at the wall above the background, in Hz.
    width_cm : float, default 8.0
        Standard deviation of the Gaussian decay away from the wall, in cm.
    background_hz : float, default 0.1
        Rate added everywhere, in Hz.
    """

    arena: Arena
    wall_deg: float = 0.0
    peak_hz: float = 10.0
    width_cm: float = 8.0
    background_hz: float = 0.1

    def rate_hz(self, xy_cm: ArrayLike) -> Floats:
        """Return the firing rate at each position.

        Parameters
        ----------
        xy_cm : array_like
            Shape (n, 2), in cm from the arena's centre.

        Returns
        -------
        ndarray
            Shape (n,), in Hz.

        Raises
        ------
        InputError
            If the positions are not finite or have another shape.
        """
        outward = np.array([np.cos(np.radians(self.wall_deg)), np.sin(np.radians(self.wall_deg))])
        distance_cm = np.max(self.arena.outline_cm @ outward) - as_points("xy_cm", xy_cm) @ outward
        return self.background_hz + self.peak_hz * np.exp(-0.5 * (distance_cm / self.width_cm) ** 2)


@lru_cache(32)
def _points_cm(lattice: Lattice, radius_cm: float) -> Floats:
    """The cells of a module share these, and they are simulated by the thousand."""
    return lattice.points_cm(radius_cm)


def grid_cell(
    lattice: Lattice,
    phase_cm: ArrayLike,
    arena: Arena,
    rng: np.random.Generator,
    *,
    peak_hz: float = 12.0,
    field_sd: float = 0.14,
    height_cv: float = 0.3,
    background_hz: float = 0.2,
) -> FieldCell:
    """Build a grid cell with Gaussian fields.

    Parameters
    ----------
    lattice : Lattice
        The lattice of the fields. A sheared lattice gives a sheared grid.
    phase_cm : array_like
        Shape (2,): the place of one field, in cm from the arena's centre.
    arena : Arena
        The enclosure.
    rng : numpy.random.Generator
        The source of random draws.
    peak_hz : float, default 12.0
        Mean height of the fields, in Hz.
    field_sd : float, default 0.14
        A field's standard deviation, as a share of the lattice's scale.
    height_cv : float, default 0.3
        Coefficient of variation of the fields' heights, which are log-normal.
    background_hz : float, default 0.2
        Rate added everywhere, in Hz.

    Returns
    -------
    FieldCell
        A cell with every field within four standard deviations of the arena's bounding box.

    Raises
    ------
    InputError
        If `field_sd` is not positive or `height_cv` is negative.
    """
    require_positive("field_sd", field_sd)
    require_range("height_cv", height_cv, 0)
    sd_cm = field_sd * lattice.scale_cm
    reach_cm = arena.size_cm / 2 + 4 * sd_cm
    centres_cm = _points_cm(lattice, np.hypot(*reach_cm) + lattice.scale_cm) + lattice.wrap(phase_cm)
    centres_cm = centres_cm[np.all(np.abs(centres_cm) <= reach_cm, axis=1)]
    sigma = np.sqrt(np.log1p(height_cv**2))
    peaks_hz = peak_hz * rng.lognormal(-(sigma**2) / 2, sigma, len(centres_cm))
    return FieldCell(centres_cm, peaks_hz, sd_cm, background_hz)


def slice_cell(
    period_cm: float,
    angle_deg: float,
    phase_cm: ArrayLike,
    length_cm: float,
    rng: np.random.Generator,
    *,
    peak_hz: float = 10.0,
    field_sd: float = 0.16,
    height_cv: float = 0.0,
    background_hz: float = 0.0,
) -> FieldCell:
    """Build a cell on a track along x, which cuts through a regular lattice.

    Parameters
    ----------
    period_cm : float
        The lattice's scale, in cm.
    angle_deg : float
        Angle from one of the lattice's axes to the track, in degrees.
    phase_cm : array_like
        Shape (2,): the track's centre, in cm from a field, in the lattice's own frame.
    length_cm : float
        The track's length, in cm.
    rng : numpy.random.Generator
        The source of random draws.
    peak_hz : float, default 10.0
        Mean height of the fields, in Hz.
    field_sd : float, default 0.16
        A field's standard deviation, as a share of the lattice's scale.
    height_cv : float, default 0.0
        Coefficient of variation of the fields' heights, which are log-normal.
    background_hz : float, default 0.0
        Rate added everywhere, in Hz.

    Returns
    -------
    FieldCell
        A cell whose rate along y = 0 is the slice.

    Raises
    ------
    InputError
        If `period_cm`, `length_cm` or `field_sd` is not positive, or `height_cv` is negative.

    References
    ----------
    Yoon et al. (2016), Grid cell responses in 1D environments assessed as slices through a 2D lattice.
    """
    field = -(np.asarray(phase_cm, dtype=float) @ [1, 1j]) * np.exp(-1j * np.radians(angle_deg))
    lattice = Lattice.hexagonal(period_cm, -angle_deg)
    strip = Arena.rectangle(length_cm, 1)
    return grid_cell(
        lattice,
        (field.real, field.imag),
        strip,
        rng,
        peak_hz=peak_hz,
        field_sd=field_sd,
        height_cv=height_cv,
        background_hz=background_hz,
    )


def place_cell(
    centre_cm: ArrayLike, *, peak_hz: float = 10.0, field_sd_cm: float = 12.0, background_hz: float = 0.1
) -> FieldCell:
    """Build a cell with one Gaussian field.

    Parameters
    ----------
    centre_cm : array_like
        Shape (2,): the field's place, in cm from the arena's centre.
    peak_hz : float, default 10.0
        The field's height above the background, in Hz.
    field_sd_cm : float, default 12.0
        The field's standard deviation, in cm.
    background_hz : float, default 0.1
        Rate added everywhere, in Hz.

    Returns
    -------
    FieldCell
        The place cell.
    """
    centres_cm = np.reshape(centre_cm, (1, 2)).astype(float)
    return FieldCell(centres_cm, np.array([peak_hz]), field_sd_cm, background_hz)


def untuned_cell(rate_hz: float) -> FieldCell:
    """Build a cell that fires at the same rate everywhere.

    Parameters
    ----------
    rate_hz : float
        The rate, in Hz.

    Returns
    -------
    FieldCell
        A cell without fields.
    """
    return FieldCell(np.empty((0, 2)), np.empty(0), 1.0, rate_hz)


def patchy_cell(
    arena: Arena, rng: np.random.Generator, *, peak_hz: float = 10.0, background_hz: float = 0.2
) -> FieldCell:
    """Build a cell with 4 to 12 fields at random places, of one SD between 6 and 12 cm.

    Such cells are common in entorhinal cortex, and are the ones most easily taken for grid cells.

    Parameters
    ----------
    arena : Arena
        The enclosure.
    rng : numpy.random.Generator
        The source of random draws.
    peak_hz : float, default 10.0
        Median height of the fields, in Hz. Heights vary by 30 %.
    background_hz : float, default 0.2
        Rate added everywhere, in Hz.

    Returns
    -------
    FieldCell
        The patchy cell.
    """
    n_fields = int(rng.integers(4, 13))
    centres_cm = random_places(arena, n_fields, rng)
    peaks_hz = peak_hz * rng.lognormal(0, 0.3, n_fields)
    return FieldCell(centres_cm, peaks_hz, rng.uniform(6, 12), background_hz)


def random_places(arena: Arena, n: int, rng: np.random.Generator) -> Floats:
    """Draw (n, 2) places that are uniform inside the arena."""
    places_cm = np.empty((0, 2))
    while len(places_cm) < n:
        options_cm = rng.uniform(-0.5, 0.5, (2 * n, 2)) * arena.size_cm
        places_cm = np.vstack([places_cm, options_cm[arena.contains(options_cm)]])
    return places_cm[:n]


@dataclass(frozen=True, eq=False)
class BandCell:
    """A cell that fires in evenly spaced, parallel bands.

    Attributes
    ----------
    spacing_cm : float
        Distance between neighbouring bands, in cm.
    across_deg : float
        The direction across the bands, in degrees anticlockwise from x.
    offset_cm : float, default 0.0
        Distance of one band from the arena's centre, in cm.
    peak_hz : float, default 8.0
        Rate on a band above the background, in Hz.
    background_hz : float, default 0.2
        Rate added everywhere, in Hz.
    """

    spacing_cm: float
    across_deg: float
    offset_cm: float = 0.0
    peak_hz: float = 8.0
    background_hz: float = 0.2

    def rate_hz(self, xy_cm: ArrayLike) -> Floats:
        """Return the firing rate at each position.

        Parameters
        ----------
        xy_cm : array_like
            Shape (n, 2), in cm from the arena's centre.

        Returns
        -------
        ndarray
            Shape (n,), in Hz.
        """
        across = np.array([np.cos(np.radians(self.across_deg)), np.sin(np.radians(self.across_deg))])
        cycles = (as_points("xy_cm", xy_cm) @ across - self.offset_cm) / self.spacing_cm
        return self.background_hz + self.peak_hz * np.cos(np.pi * cycles) ** 4


@dataclass(frozen=True, eq=False)
class DirectionalCell:
    """Another cell's rate, tuned to the direction of travel: a direction cell, or a conjunctive grid cell.

    Attributes
    ----------
    cell : Cell
        Gives the rate at each place, averaged over directions.
    preferred_deg : float
        The best direction, in degrees anticlockwise from x.
    concentration : float, default 2.0
        Of the von Mises tuning curve; 0 is flat.
    """

    cell: Cell
    preferred_deg: float
    concentration: float = 2.0

    def rate_hz(self, xy_cm: ArrayLike) -> Floats:
        """Return the firing rate along a path.

        Parameters
        ----------
        xy_cm : array_like
            Shape (n, 2) with n > 1, in cm and in the order of travel.

        Returns
        -------
        ndarray
            Shape (n,), in Hz.
        """
        path_cm = as_points("xy_cm", xy_cm)
        dx_cm, dy_cm = np.gradient(path_cm, axis=0).T
        turn_rad = np.arctan2(dy_cm, dx_cm) - np.radians(self.preferred_deg)
        tuning = np.exp(self.concentration * np.cos(turn_rad)) / np.i0(self.concentration)
        return self.cell.rate_hz(path_cm) * tuning
