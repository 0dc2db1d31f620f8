"""What each panel of a unit on a track shows. Matplotlib and the report's pages both draw these."""

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.plots.chart import Chart, span
from gridpipe.space.lattice import Lattice
from gridpipe.tracks.slices import Slice, spectrum

_WIDE = (472, 130)


def lap_rates(x_cm: Floats, rate_hz: Floats, title: str = "Rate by lap") -> Chart:
    half_bin_cm = (x_cm[1] - x_cm[0]) / 2
    limits_cm = (x_cm[0] - half_bin_cm, x_cm[-1] + half_bin_cm)
    chart = Chart(title, limits_cm, (0.5, len(rate_hz) + 0.5), ("position (cm)", "lap"), _WIDE)
    return chart.map(rate_hz, 0, np.nanquantile(rate_hz, 0.995), "rate (Hz)")


def slice_fit(x_cm: Floats, rate_hz: Floats, fit: Slice | None) -> Chart:
    """The slice's pattern gets the gain and the baseline that suit the rates best."""
    title = "Rate, and the fitted slice (dashed)" if fit else "Rate"
    chart = Chart(title, (x_cm[0], x_cm[-1]), span(1.1 * rate_hz, 0), ("position (cm)", "rate (Hz)"), _WIDE)
    chart.line(x_cm, rate_hz)
    if fit:
        pattern = fit.rate(x_cm)
        chart.line(x_cm, np.polyval(np.polyfit(pattern, rate_hz, 1), pattern), "dashed")
    return chart


def slice_lattice(x_cm: Floats, fit: Slice) -> Chart:
    half_cm = np.ptp(x_cm) * _WIDE[1] / _WIDE[0] / 2
    reach_cm = np.abs(x_cm).max() + half_cm + 2 * fit.period_cm
    points_cm = Lattice.hexagonal(fit.period_cm).points_cm(reach_cm) - fit.phase_cm
    fields_cm = points_cm @ [1, 1j] * np.exp(-1j * np.radians(fit.angle_deg))
    fields_cm = fields_cm[np.abs(fields_cm.imag) < half_cm]
    limits_cm, labels = (x_cm[0], x_cm[-1]), ("position (cm)", "across (cm)")
    chart = Chart("The track in the fitted lattice", limits_cm, (-half_cm, half_cm), labels, _WIDE)
    chart.is_plane = True
    return chart.dots(fields_cm.real, fields_cm.imag, "field").line(limits_cm, (0, 0))


def slice_spectrum(x_cm: Floats, rate_hz: Floats, fit: Slice) -> Chart:
    """Up to twice the fit's highest frequency."""
    per_cm, power = spectrum(x_cm, rate_hz)
    is_near = per_cm <= 2 * fit.frequencies_per_cm[2]
    per_m, percent = 100 * per_cm[is_near], 100 * power[is_near]
    chart = Chart("Spectrum; dashed: the fit", span(per_m), span(percent, 0), ("cycles a metre", "power (%)"))
    return chart.marks(100 * fit.frequencies_per_cm, "dashed").line(per_m, percent)


def slice_drifts(drift: Floats, fit: Slice) -> dict[str, Chart]:
    """From rows of middle lap, angle, period, the phase's x and y, and correlation."""
    laps, periods_cm, phases_cm = drift[:, 0], drift[:, 2], drift[:, 3:5]
    moves_cm = Lattice.hexagonal(fit.period_cm).wrap(np.nan_to_num(phases_cm) - fit.phase_cm)
    moved_cm = np.where(np.isnan(phases_cm[:, 0]), np.nan, np.linalg.norm(moves_cm, axis=1))
    longest_cm = float(np.nanmax(periods_cm, initial=fit.period_cm))
    series = {
        "angle": (drift[:, 1], "angle (°)", (-1, 31)),
        "period": (periods_cm, "period (cm)", (0, 1.1 * longest_cm)),
        "phase": (moved_cm, "from the fit (cm)", (0, 0.6 * fit.period_cm)),
        "fit": (drift[:, 5], "correlation", (0, 1.05)),
    }
    return {
        what: Chart(f"Drift of the {what}", span(laps), limits, ("middle lap", label)).dots(laps, values)
        for what, (values, label, limits) in series.items()
    }
