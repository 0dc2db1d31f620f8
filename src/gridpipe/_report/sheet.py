"""One matplotlib figure of the report: its grid of axes, and its files."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO, StringIO

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, FixedLocator
from matplotlib.transforms import ScaledTranslation

from gridpipe._numerics.arrays import Floats

_FULL_WIDTH_IN = 10.8
_LEFT_IN, _TOP_IN, _BOTTOM_IN, _RIGHT_IN = 0.68, 0.3, 0.5, 0.2
#: The room for a colour bar or a legend beside the axes, and for slanted or two-line labels below them.
_BESIDE_IN, _TALL_IN = 0.58, 0.4
_LETTER_IN = 0.065
_DPI = 200


class Sheet:
    def __init__(self, titles: Sequence[str], columns: int, height_in: float, quick: bool) -> None:
        self._quick = quick
        self._columns = min(len(titles), columns)
        self._cell_in = (_FULL_WIDTH_IN / columns, height_in)
        rows = math.ceil(len(titles) / columns)
        self.size_in = (self._cell_in[0] * self._columns, height_in * rows)
        self._figure = Figure(self.size_in)
        if not quick:
            self._figure.set_layout_engine("constrained", wspace=0.06, hspace=0.05, w_pad=0.1)
        grid = self._figure.add_gridspec(rows, self._columns)
        self.axes = [self._figure.add_subplot(grid[index], title=title) for index, title in enumerate(titles)]

    def save(self) -> tuple[str, bytes]:
        """SVG and PDF."""
        if self._quick:
            for index, ax in enumerate(self.axes):
                self._place(ax, *divmod(index, self._columns))
                _settle_ticks(ax)
        svg, pdf = StringIO(), BytesIO()
        self._figure.savefig(
            svg, format="svg", dpi=_DPI, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
        # With any engine set, even an idle one, saving draws the figure twice.
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            self._figure.set_layout_engine(None)
        with _font_for(svg.getvalue()):
            self._figure.savefig(pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
        return svg.getvalue(), pdf.getvalue()

    def shares(self, ax: Axes, points: Floats) -> list[list[float]]:
        """For each cell the x, y, x, y, ... of its points, as shares of the figure from its top left."""
        flat = np.reshape(points, (-1, 2))
        across, up = (ax.transData - self._figure.transFigure).transform(flat).T
        return np.column_stack([across, 1 - up]).reshape(len(points), -1).round(4).tolist()

    def _place(self, ax: Axes, row: int, column: int) -> None:
        legend = ax.get_legend()
        has_legend_beside = legend is not None and legend.get_bbox_to_anchor().width == 0
        first_label = ax.xaxis.get_major_ticks(1)[0].label1
        is_tall = first_label.get_rotation() != 0 or "\n" in first_label.get_text()
        right_in = _RIGHT_IN + _BESIDE_IN * bool(ax.child_axes or has_legend_beside)
        bottom_in = _BOTTOM_IN + _TALL_IN * is_tall
        left_in = _left_in(ax)
        width_in, height_in = self._cell_in
        box_in = (
            column * width_in + left_in,
            self.size_in[1] - (row + 1) * height_in + bottom_in,
            width_in - left_in - right_in,
            height_in - _TOP_IN - bottom_in,
        )
        ax.set_position(tuple(np.divide(box_in, self.size_in * 2)))
        to_inches = self._figure.dpi_scale_trans
        below = ScaledTranslation(0, 0.26 - bottom_in, to_inches)
        ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + below)
        ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(0.2 - left_in, 0, to_inches))


@contextmanager
def _font_for(text: str) -> Iterator[None]:
    """Embedding a font costs more than drawing a figure. Every reader has Helvetica, in Western letters."""

    def is_news(record: logging.LogRecord) -> bool:
        # Helvetica's metrics call its normal weight "medium", and matplotlib warns of that.
        return "weight normal for Helvetica" not in record.getMessage()

    is_western = len(text.encode("cp1252", "ignore")) == len(text)
    logger = logging.getLogger("matplotlib.font_manager")
    logger.addFilter(is_news)
    try:
        with matplotlib.rc_context({"pdf.use14corefonts": is_western}):
            yield
    finally:
        logger.removeFilter(is_news)


def _left_in(ax: Axes) -> float:
    """The room for the y axis, whose ticks may be names."""
    if not isinstance(ax.yaxis.get_major_locator(), FixedLocator):
        return _LEFT_IN
    lines = [line for label in ax.get_yticklabels() for line in label.get_text().splitlines()]
    return max(_LEFT_IN, 0.2 + _LETTER_IN * max(map(len, lines), default=0))


def _settle_ticks(ax: Axes) -> None:
    """Each tick is five artists, and each draw finds them anew."""
    for each in (ax, *ax.child_axes):
        for axis in (each.xaxis, each.yaxis):
            if isinstance(locator := axis.get_major_locator(), AutoLocator):
                locator.set_params(nbins=5)
