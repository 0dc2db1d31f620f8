"""What each panel of an open-field unit shows. Matplotlib and the report's pages both draw these."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.models.fourier import support, to_cartesian
from gridpipe.plots.chart import Chart, Limits, finite_range, span
from gridpipe.plots.wording import p_clause
from gridpipe.space.lattice import Lattice

if TYPE_CHECKING:
    from gridpipe.models.spectra import MapSpectrum

#: The spectrum is shown out to this multiple of the six points, which takes in the next two rings.
_SPECTRUM_REACH = 2.3
_TO_HEXAGONAL = np.linalg.inv(to_cartesian(np.eye(2)))
_DIRECTION_KERNEL = np.array([1, 2, 3, 2, 1]) / 9


def half_of(values: Floats, bin_cm: float) -> Floats:
    """Half the width and the height of a map."""
    return np.array(values.shape[::-1]) * bin_cm / 2


def _around(title: str, points_cm: Floats, half_cm: Floats | None) -> Chart:
    """A plane of the given size, or else one that holds the points."""
    if half_cm is not None:
        return Chart.plane(title, half_cm)
    chart = Chart.plane(title, (1, 1))
    chart.limits = (*span(points_cm[:, 0]), *span(points_cm[:, 1]))
    return chart


def spikes_on_path(
    path_cm: Floats, spikes_cm: Floats, half_cm: Floats | None = None, n_spikes: int = 0
) -> Chart:
    """`n_spikes` is their full number, if only some are given."""
    n_spikes = n_spikes or len(spikes_cm)
    all_cm = np.vstack([path_cm, spikes_cm]) if half_cm is None else path_cm
    chart = _around(f"Path and {n_spikes:,} spikes", all_cm, half_cm)
    chart.line(path_cm[:, 0], path_cm[:, 1], "path", source="path")
    return chart.layer("spikes", x=spikes_cm[:, 0], y=spikes_cm[:, 1], source="spikes", of=n_spikes)


def _orientation_bar(symmetry: int) -> tuple[float, float, str, str]:
    return -180 / symmetry, 180 / symmetry, "orientation (°)", "twilight"


def scored_spikes(
    spikes_cm: Floats, values: Floats, symmetry: int | None, half_cm: Floats | None = None
) -> Chart:
    """`values` are scores, or with a `symmetry` orientations."""
    by = "orientation" if symmetry else "score"
    chart = _around(f"Spikes by {by}", spikes_cm, half_cm).having(ofLattice=bool(symmetry))
    chart.layer("spikes", x=spikes_cm[:, 0], y=spikes_cm[:, 1], values=values, source="spikes", by=by)
    return chart.colour_bar(*_orientation_bar(symmetry)) if symmetry else chart.colour_bar(0, 1, "score")


def tiles(values: Floats, half_cm: Floats, symmetry: int | None) -> Chart:
    if symmetry:
        chart = Chart.plane("Orientation by tile", half_cm).having(ofLattice=True)
        return chart.map(values, *_orientation_bar(symmetry))
    top = max(0.5, finite_range(values)[1])
    return Chart.plane("Score by tile", half_cm).map(values, 0, top, "mean score")


def score_course(
    time_s: Floats, values: Floats, symmetry: int | None, against: Floats | None = None
) -> Chart:
    """`against` holds the scores against the reference epochs."""
    if symmetry:
        low, high, label, _ = _orientation_bar(symmetry)
        chart = Chart("Orientation over time", span(time_s), (low, high), ("time (s)", label))
        # Orientations wrap around, so a line would jump across the panel.
        return chart.dots(time_s, values, "small").having(ofLattice=True)
    courses = [values] if against is None else [values, against]
    title = "Score over time" if against is None else "Score; dashed: against reference"
    chart = Chart(title, span(time_s), span(courses, 0, 0.1), ("time (s)", "mean score"))
    for course, style in zip(courses, ("blue", "dashed"), strict=False):
        chart.line(time_s, course, style)
    return chart


def rate_map(rate_hz: Floats, bin_cm: float) -> Chart:
    chart = Chart.plane("Rate map", half_of(rate_hz, bin_cm))
    return chart.map(rate_hz, 0, finite_range(rate_hz)[1], "rate (Hz)", source="rate")


def autocorrelogram(correlogram: Floats, bin_cm: float, lattice: Lattice | None) -> Chart:
    chart = Chart.plane("Autocorrelogram", half_of(correlogram, bin_cm), " lag")
    chart.map(correlogram, -1, 1, "correlation", "diverging", source="correlogram")
    return chart.layer("lattice", basis=lattice.basis_cm, ofLattice=True) if lattice else chart


def head_direction(rate_hz: Floats) -> Chart:
    """The tuning curve is smoothed over five bins, and closed."""
    around_hz = np.take(rate_hz, np.arange(-2, rate_hz.size + 3), mode="wrap")
    smoothed_hz = np.convolve(around_hz, _DIRECTION_KERNEL, "valid")
    angles_rad = (np.arange(smoothed_hz.size) + 0.5) * 2 * np.pi / rate_hz.size
    peak_hz = smoothed_hz.max() or 1
    chart = Chart.plane(f"Head direction; rim: {peak_hz:.3g} Hz", [peak_hz] * 2).having(polar=True)
    return chart.line(smoothed_hz * np.cos(angles_rad), smoothed_hz * np.sin(angles_rad))


def shuffles(
    scores: Floats, observed: float, label: str, kind: str, p: float = np.nan, limits: Limits | None = None
) -> Chart:
    """`kind` names the shuffles, as in "time shifts"."""
    title = f"Against {kind}" + (f": {p_clause(p)}" if np.isfinite(p) else "")
    labels = (label, f"of {np.isfinite(scores).sum():,} {kind}")
    return Chart.histogram(title, scores, limits or span(scores, observed), labels).marks(observed)


def spectrum(found: MapSpectrum, pixels: int) -> Chart:
    """The amplitudes around the six points, interpolated onto square pixels."""
    from scipy import ndimage

    points = to_cartesian(found.frequency_points)
    reach = _SPECTRUM_REACH * np.linalg.norm(points, axis=1).max()
    radius = found.radius
    by_coordinates = np.full((2 * radius, 2 * radius), np.nan)
    by_coordinates[*(support(radius) + radius).T] = found.amplitudes_hz
    axis = ((np.arange(pixels) + 0.5) / pixels * 2 - 1) * reach
    places = _TO_HEXAGONAL[0, :, None, None] * axis + _TO_HEXAGONAL[1, :, None, None] * axis[:, None]
    amplitudes_hz = ndimage.map_coordinates(by_coordinates, places + radius, order=1, cval=np.nan)
    chart = Chart.plane("Hexagonal spectrum", [reach * found.step_cycles_m] * 2, " frequency", "cycles/m")
    chart.map(amplitudes_hz, 0, np.nanmax(amplitudes_hz), "amplitude (Hz)", "blues")
    x, y = (points * found.step_cycles_m).T
    return chart.dots(x, y, "ring").having(ofLattice=True)
