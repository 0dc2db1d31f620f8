"""Arrays as short text for the report's pages. `unpack` in templates/data.js reads it.

A value takes one or two characters, each a digit of base 64. Code 0 is NaN, and the others divide the
array's range evenly. That is as fine as a screen shows, and it needs no compression.
"""

import json
import string
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridpipe.plots.chart import Chart, finite_range

_DIGITS = (string.ascii_uppercase + string.ascii_lowercase + string.digits + "+/").encode().ljust(256)


class Packed(NamedTuple):
    low: float
    high: float
    digits: int
    text: str


def short(value: float) -> float:
    return float(f"{value:.6g}")


def codes(values: ArrayLike, low: float, high: float, digits: int) -> np.ndarray:
    """(values, digits) from 0 to 63. Values beyond the range take its ends."""
    steps = 64**digits - 2
    scaled = (np.ravel(values) - low) * (steps / ((high - low) or 1)) + 1.5
    # `maximum` and `minimum` keep NaN, and `fmax` turns it into 0.
    whole = np.fmax(np.minimum(np.maximum(scaled, 1), steps + 1), 0).astype(np.uint16)[:, None]
    return (whole if digits == 1 else np.concatenate([whole >> 6, whole & 63], axis=1)).astype(np.uint8)


def as_text(digits: np.ndarray) -> str:
    return digits.tobytes().translate(_DIGITS).decode()


def pack(values: ArrayLike, low: float, high: float, digits: int = 1) -> Packed:
    return Packed(short(low), short(high), digits, as_text(codes(values, low, high, digits)))


def unpack(packed: Packed) -> np.ndarray:
    low, high, digits, text = packed
    by_character = bytes.maketrans(_DIGITS[:64], bytes(range(64)))
    parts = np.frombuffer(text.encode().translate(by_character), np.uint8).reshape(-1, digits)
    whole = parts @ 64.0 ** np.arange(digits)[::-1]
    return np.where(whole, low + (whole - 1) * (high - low) / (64**digits - 2), np.nan)


def coordinates(values: ArrayLike) -> Packed:
    return pack(values, *finite_range(values), digits=2)


def _packed_layer(layer: dict[str, Any], chart: Chart) -> dict[str, Any]:
    if "source" in layer:
        settings: dict[str, Any] = {name: layer[name] for name in ("style", "of", "by") if name in layer}
        return {"kind": layer["source"], **settings}
    packed = layer | {name: coordinates(layer[name]) for name in ("x", "y", "heights") if name in layer}
    if "at" in layer:
        packed["at"] = [short(each) for each in layer["at"]]
    if "basis" in layer:
        packed["basis"] = [short(each) for each in layer["basis"].ravel()]
    if chart.bar and "values" in layer:
        packed |= {"shape": layer["values"].shape, "values": pack(layer["values"], *chart.bar[:2])}
    return packed


def packed_chart(chart: Chart) -> dict[str, Any]:
    """A chart as templates/charts.js draws it."""
    packed = {
        "title": chart.title,
        "limits": [short(each) for each in chart.limits],
        "labels": chart.labels,
        "size": [round(each) for each in chart.size],
        "layers": [_packed_layer(layer, chart) for layer in chart.layers],
    }
    if chart.bar:
        low, high, label, colours = chart.bar
        packed["bar"] = [short(low), short(high), label, colours]
    return packed | chart.options


def evenly(n: int, most: int) -> np.ndarray:
    """The indices of at most `most` of `n` items, evenly spread."""
    return np.arange(n) if n <= most else np.arange(most) * n // most


def to_json(content: object) -> str:
    return json.dumps(content, separators=(",", ":"))
