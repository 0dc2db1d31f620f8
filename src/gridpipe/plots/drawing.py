"""Draw a `Chart` with matplotlib. Its twin for the browser is the report's charts.js."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from gridpipe.plots.chart import STYLES, Chart
from gridpipe.plots.style import colour_bar
from gridpipe.space.lattice import Lattice

_COLOUR_MAPS = {"diverging": "RdBu_r", "blues": "Blues"}
#: The width of a line, and the radius of a dot, where a style names none.
_WIDTH, _RADIUS = 1.3, 2.6

_Layer = dict[str, Any]


def _points(pixels: float) -> float:
    """Marks grow and shrink with the style's lines."""
    return float(pixels * rcParams["lines.linewidth"] / _WIDTH)


def _pen(layer: _Layer) -> dict[str, Any]:
    style = STYLES[layer["style"]]
    dashes = (0, tuple(style["dash"])) if "dash" in style else "-"
    return {"color": style["colour"], "linewidth": _points(style.get("width", _WIDTH)), "linestyle": dashes}


def _colours(chart: Chart) -> dict[str, Any]:
    low, high, _, name = chart.bar or (0, 1, "", "viridis")
    return {"cmap": _COLOUR_MAPS.get(name, name), "vmin": low, "vmax": high}


def _line(ax: Axes, layer: _Layer, chart: Chart) -> None:
    ax.plot(layer["x"], layer["y"], **_pen(layer))


def _dots(ax: Axes, layer: _Layer, chart: Chart) -> None:
    style = STYLES[layer["style"]]
    size = _points(1.4 * style.get("ring", style.get("radius", _RADIUS)))
    face = "none" if "ring" in style else style["colour"]
    edge = _points(1) if "ring" in style else 0
    ax.plot(layer["x"], layer["y"], "o", color=style["colour"], markersize=size, mfc=face, mew=edge)


def _spikes(ax: Axes, layer: _Layer, chart: Chart) -> Any:
    size = _points(np.clip(80 / np.sqrt(max(len(layer["x"]), 1)), 1, 3))
    if "values" in layer:
        return ax.scatter(layer["x"], layer["y"], size**2, layer["values"], linewidths=0, **_colours(chart))
    ax.plot(layer["x"], layer["y"], "o", color=STYLES["spike"]["colour"], markersize=size, mew=0)
    return None


def _marks(ax: Axes, layer: _Layer, chart: Chart) -> None:
    for x in layer["at"]:
        ax.axvline(x, **_pen(layer))


def _bars(ax: Axes, layer: _Layer, chart: Chart) -> None:
    edges = np.linspace(chart.limits[0], chart.limits[1], len(layer["heights"]) + 1)
    ax.stairs(layer["heights"], edges, fill=True, color=STYLES[layer["style"]]["colour"])


def _map(ax: Axes, layer: _Layer, chart: Chart) -> Any:
    placed: dict[str, Any] = {"origin": "lower", "extent": chart.limits, "aspect": "auto"}
    return ax.imshow(layer["values"], interpolation="none", **placed, **_colours(chart))


def _lattice(ax: Axes, layer: _Layer, chart: Chart) -> None:
    lattice = Lattice(layer["basis"])
    for paint, (x, y) in ((_line, lattice.ellipse_cm().T), (_dots, lattice.vectors_cm.T)):
        paint(ax, {"x": x, "y": y, "style": "lattice"}, chart)


#: Each gives what the colour bar describes, if it drew such a thing.
_PAINTERS: dict[str, Callable[[Axes, _Layer, Chart], Any]] = {
    "line": _line,
    "dots": _dots,
    "spikes": _spikes,
    "marks": _marks,
    "bars": _bars,
    "map": _map,
    "lattice": _lattice,
}


def _polar(ax: Axes, chart: Chart) -> None:
    for layer in chart.layers:
        points = layer["x"] + 1j * layer["y"]
        ax.plot(np.unwrap(np.angle(points)), np.abs(points), **_pen(layer))
    rim = chart.limits[1]
    ax.set_xticks(np.arange(4) * np.pi / 2)
    ax.set_yticks([rim / 2, rim], ["", f"{rim:.3g} Hz"])
    ax.set_ylim(0, rim)


def draw(ax: Axes, chart: Chart) -> None:
    """Draw all of the chart but its title. Further charts on the same axes widen their limits."""
    if chart.options.get("polar"):
        _polar(ax, chart)
        return
    x_limits, y_limits = list(chart.limits[:2]), list(chart.limits[2:])
    if ax.has_data():
        x_limits += ax.get_xlim()
        y_limits += ax.get_ylim()
    for layer in chart.layers:
        coloured = _PAINTERS[layer["kind"]](ax, layer, chart)
        if coloured is not None and chart.bar:
            colour_bar(ax, coloured, chart.bar[2])
    ax.set(xlim=(min(x_limits), max(x_limits)), ylim=(min(y_limits), max(y_limits)))
    ax.set(xlabel=chart.labels[0], ylabel=chart.labels[1], aspect="equal" if chart.is_plane else "auto")
