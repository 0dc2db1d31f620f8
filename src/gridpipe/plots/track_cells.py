"""The panels of one unit and direction on a track."""

from typing import Literal

from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe.errors import InputError
from gridpipe.plots import track_panels
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.drawing import draw
from gridpipe.tracks.slices import Slice

__all__ = [
    "plot_lap_rates",
    "plot_slice_drift",
    "plot_slice_fit",
    "plot_slice_lattice",
    "plot_slice_spectrum",
]


@takes_stored
def plot_lap_rates(ax: Axes, x_cm: Floats, rate_hz: Floats) -> None:
    """Show the rate along the track, lap by lap.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    x_cm : ndarray
        Shape (bins,): evenly spaced positions, in cm.
    rate_hz : ndarray
        Shape (laps, bins), in Hz.
    """
    draw(ax, track_panels.lap_rates(x_cm, rate_hz))


@takes_stored
def plot_slice_fit(ax: Axes, x_cm: Floats, rate_hz: Floats, fit: Slice | None = None) -> None:
    """Show the rate along the track, and a slice's pattern scaled to it.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    x_cm, rate_hz : ndarray
        Shape (bins,): positions in cm, and rates in Hz.
    fit : Slice | None, default None
        The fitted slice, which is dashed; None for the rate alone.
    """
    draw(ax, track_panels.slice_fit(x_cm, rate_hz, fit))


@takes_stored
def plot_slice_lattice(ax: Axes, x_cm: Floats, fit: Slice) -> None:
    """Show the track among the fields of the fitted lattice.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    x_cm : ndarray
        Shape (bins,): positions along the track, in cm.
    fit : Slice
        The fitted slice.
    """
    draw(ax, track_panels.slice_lattice(x_cm, fit))


@takes_stored
def plot_slice_spectrum(ax: Axes, x_cm: Floats, rate_hz: Floats, fit: Slice) -> None:
    """Show the power spectrum of the rate, with the slice's three frequencies dashed.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    x_cm, rate_hz : ndarray
        Shape (bins,): evenly spaced positions in cm, and rates in Hz.
    fit : Slice
        The fitted slice.
    """
    draw(ax, track_panels.slice_spectrum(x_cm, rate_hz, fit))


@takes_stored
def plot_slice_drift(
    ax: Axes, drift: Floats, fit: Slice, what: Literal["angle", "period", "phase", "fit"] = "phase"
) -> None:
    """Show how one unit's slice changes in a sliding window of laps.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    drift : ndarray
        Shape (windows, 6): the middle lap, the angle in degrees, the period in cm, the phase's x and y in cm,
        and the correlation. It is a row of `drift` in the artifact of `slices`.
    fit : Slice
        The slice of all the laps, from which the phase's move is measured.
    what : {"angle", "period", "phase", "fit"}, default "phase"
        The quantity to show.

    Raises
    ------
    InputError
        If `what` is none of these.
    """
    charts = track_panels.slice_drifts(drift, fit)
    if what not in charts:
        raise InputError(f"what must be one of {', '.join(charts)}; got {what!r}.")
    draw(ax, charts[what])
