"""How well sync pulses agree between two clocks."""

from matplotlib.axes import Axes

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.arguments import takes_stored
from gridpipe.plots.style import COLOURS

__all__ = ["plot_pulse_residuals"]


@takes_stored
def plot_pulse_residuals(ax: Axes, pulse_s: Floats, residual_s: Floats, followed_s: Floats) -> None:
    """Show what offset and drift leave unexplained at each sync pulse.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    pulse_s, residual_s, followed_s : ndarray, shape (pulses,)
        The attributes of a `ClockFit`, in seconds. The residuals are dots, and what was followed is a line.
    """
    ax.plot(pulse_s, 1e3 * residual_s, ".", color=COLOURS[0], markersize=3, rasterized=True)
    ax.plot(pulse_s, 1e3 * followed_s, color=COLOURS[1], linewidth=1, rasterized=True)
    # Rounding errors are not blown up to look like a misfit.
    low_ms, high_ms = ax.get_ylim()
    ax.set(xlabel="time on the positions' clock (s)", ylabel="residual (ms)")
    ax.set_ylim(min(low_ms, -1), max(high_ms, 1))
