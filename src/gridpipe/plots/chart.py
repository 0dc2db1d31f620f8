"""A small panel, described as data. `drawing.py` draws it with matplotlib, and the report in a browser."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridpipe._numerics.arrays import Floats

Limits = tuple[float, float]
SIDE = 180
_BLUE, _ORANGE = "#0072b2", "#d55e00"
#: Lengths are in pixels of a panel whose side is `SIDE`.
STYLES: dict[str, dict[str, Any]] = {
    "blue": {"colour": _BLUE},
    "orange": {"colour": _ORANGE},
    "dashed": {"colour": _ORANGE, "dash": [4, 2.5]},
    "small": {"colour": _BLUE, "radius": 1.4},
    "field": {"colour": "#f0c9a6", "radius": 8},
    "ring": {"colour": _ORANGE, "ring": 9},
    "trace": {"colour": _BLUE, "width": 0.35},
    "path": {"colour": "#c2c2c2", "width": 0.45},
    "spike": {"colour": "#b3261e"},
    "lattice": {"colour": "#000000", "width": 0.6, "radius": 1.7},
    "black": {"colour": "#000000", "width": 0.9},
    "white": {"colour": "#ffffff", "width": 0.9, "radius": 1.1},
    "grey": {"colour": "#b0b0b0"},
    "faint": {"colour": "#d4d4d4", "width": 0.8},
    "dotted": {"colour": "#8a8a8a", "width": 0.8, "dash": [1.5, 2.5]},
}


def finite_range(values: ArrayLike) -> Limits:
    flat = np.ravel(values)
    finite = flat[np.isfinite(flat)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def span(values: ArrayLike, *include: float) -> Limits:
    """Limits with a little room around the finite values."""
    low, high = finite_range(np.append(values, include))
    room = 0.06 * (high - low) if high - low > 1e-6 else 0.5
    return low - room * (low != 0), high + room


class Chart:
    """Each method adds a layer. A `style` is a key of `STYLES`.

    A layer may name a `source`. The report then stores its values once, for all charts that show them.
    """

    def __init__(
        self, title: str, x: Limits, y: Limits, labels: tuple[str, str], size: Limits = (SIDE, SIDE)
    ) -> None:
        self.title = title
        self.limits = (*x, *y)
        self.labels = labels
        self.size = size
        self.layers: list[dict[str, Any]] = []
        #: Whether a step is as long along x as along y.
        self.is_plane = False
        #: The ends of the colours' range, their label and their name.
        self.bar: tuple[float, float, str, str] | None = None
        self.options: dict[str, Any] = {}

    @classmethod
    def plane(cls, title: str, half_cm: ArrayLike, name: str = "", unit: str = "cm") -> Self:
        x, y = np.asarray(half_cm).tolist()
        size = (SIDE * x / max(x, y), SIDE * y / max(x, y))
        chart = cls(title, (-x, x), (-y, y), (f"x{name} ({unit})", f"y{name} ({unit})"), size)
        chart.is_plane = True
        return chart

    @classmethod
    def histogram(
        cls, title: str, values: Floats, limits: Limits, labels: tuple[str, str], bins: int = 24
    ) -> Self:
        places = (values - limits[0]) * (bins / (limits[1] - limits[0]))
        counts = np.bincount(places[(places >= 0) & (places < bins)].astype(int), minlength=bins)
        return cls(title, limits, (0, 1.06 * max(counts.max(), 1)), labels).bars(counts)

    def having(self, **options: object) -> Self:
        """For the browser: `polar` or `bare` axes, another `size`, or `ofLattice` to need a lattice."""
        self.options |= options
        return self

    def layer(self, kind: str, **content: object) -> Self:
        self.layers.append({"kind": kind, **content})
        return self

    def colour_bar(self, low: float, high: float, label: str, colours: str = "viridis") -> Self:
        """The colours of the chart's map, or of its spikes."""
        self.bar = (low, high, label, colours)
        return self

    def map(
        self, values: Floats, low: float, high: float, label: str, colours: str = "viridis", **options: object
    ) -> Self:
        """Fill the chart with a map indexed [y, x]."""
        return self.layer("map", values=values, **options).colour_bar(low, high, label, colours)

    def line(self, x: ArrayLike, y: ArrayLike, style: str = "blue", **options: object) -> Self:
        """NaN breaks the line."""
        return self.layer("line", x=x, y=y, style=style, **options)

    def dots(self, x: ArrayLike, y: ArrayLike, style: str = "blue", **options: object) -> Self:
        return self.layer("dots", x=x, y=y, style=style, **options)

    def outline(self, corners: Floats, style: str = "black") -> Self:
        closed = np.vstack([corners, corners[:1]])
        return self.line(closed[:, 0], closed[:, 1], style)

    def marks(self, x: ArrayLike, style: str = "orange") -> Self:
        """Vertical lines."""
        return self.layer("marks", at=np.ravel(x), style=style)

    def bars(self, heights: ArrayLike, style: str = "grey") -> Self:
        """Equal bins from one end of the x axis to the other."""
        return self.layer("bars", heights=heights, style=style)
