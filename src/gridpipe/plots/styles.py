"""The look of the report's figures, and of a paper's."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import matplotlib.style

__all__ = ["paper_style", "report_style"]

_REPORT: dict[str, Any] = {
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial", "Helvetica"],
    "axes.unicode_minus": False,
    "axes.titlesize": 9,
    # A fixed height spares matplotlib from measuring the axes for each title.
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.edgecolor": "none",
    "legend.columnspacing": 1,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",
    "svg.hashsalt": "gridpipe",
    "pdf.fonttype": 42,
    # A dollar sign in a user's name is no formula.
    "text.parse_math": False,
}
_PAPER: dict[str, Any] = _REPORT | {
    "font.size": 6.5,
    "axes.unicode_minus": True,
    "axes.titlesize": 7,
    "axes.titlepad": 4,
    "axes.labelpad": 2,
    "axes.linewidth": 0.5,
    "legend.fontsize": 5.5,
    "legend.handlelength": 1.3,
    "legend.borderaxespad": 0.1,
    "legend.labelspacing": 0.25,
    "lines.linewidth": 0.8,
    "ps.fonttype": 42,
    "savefig.dpi": 600,
    **{f"{axis}tick.major.{what}": 2 for axis in "xy" for what in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.5 for axis in "xy"},
}
_DRAWING = threading.RLock()


@contextmanager
def _styled(style: Any) -> Iterator[None]:
    """matplotlib's style is global, so threads take turns."""
    with _DRAWING, matplotlib.style.context(["default", style]):
        yield


def report_style() -> AbstractContextManager[None]:
    """Draw as the report does, with text of 8.5 points for a screen.

    Returns
    -------
    context manager
        Use it in a `with` statement. Make the figure and save it inside that.
    """
    return _styled(_REPORT)


def paper_style() -> AbstractContextManager[None]:
    """Draw for print, with text of 5.5 to 7 points and thin lines. A PDF embeds its font as editable text.

    Returns
    -------
    context manager
        Use it in a `with` statement. Make the figure and save it inside that.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> with plots.paper_style():
    ...     figure = Figure((3.5, 2.5), layout="constrained")
    ...     plots.plot_l(figure.add_subplot(), results.l_test("simrat", "box", 2))
    ...     figure.savefig("l_function.pdf")
    """
    return _styled(_PAPER)
