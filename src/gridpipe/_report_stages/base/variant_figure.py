"""Draw the table of robustness as a grid, with one row for each module and one column for each variant."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from gridpipe._report.text import plural
from gridpipe._report_stages.base.variant_rows import VariantRow
from gridpipe.plots.styles import report_style
from gridpipe.plots.wording import p_clause

_ROWS_PER_PAGE = 16
_CELL_IN = (1.15, 0.58)
_LABELS_IN = 1.9
_FOOT_IN = 0.75
_LINE_IN = 0.13
_MIN_COLUMNS = 5
#: The colour and the meaning of each outcome. A box also says it in words, for print in black and white.
_OUTCOMES = {
    "main": ("#e4e4e4", "own settings"),
    "same": ("#bfdff2", "same verdict"),
    "changed": ("#f5b04d", "other verdict"),
    "lost": ("#e8825a", "module lost"),
    "new": ("#e9cde0", "new module"),
    "failed": ("#ffffff", "variant failed"),
}
_VERDICTS = {"robust": "clustered", "no_evidence": "no evidence", "too_few": "too few cells"}
_NOTE = "p is that of the L-test on distinct cells. A verdict of too few cells says nothing about the phases."

#: The rows of the table that one line of the grid shows, by variant.
_Line = dict[str, list[VariantRow]]


def _lines(rows: Sequence[VariantRow]) -> dict[str, _Line]:
    lines: dict[str, _Line] = {}
    for row in sorted(rows, key=lambda row: (row.animal, row.arena, row.module or math.inf)):
        module = f"module {row.module}" if row.module else "other modules"
        lines.setdefault(f"{row.animal} in {row.arena}\n{module}", {}).setdefault(row.variant, []).append(row)
    return lines


def _words(rows: list[VariantRow]) -> tuple[str, str]:
    """A box's heading and its details."""
    row = rows[0]
    if row.outcome in ("lost", "failed"):
        return row.outcome, ""
    if len(rows) > 1:
        scales = ", ".join(f"{each.scale_cm:.0f}" for each in rows)
        return f"{len(rows)} modules", textwrap.fill(f"{scales} cm", 20, max_lines=2)
    test = "no L-test" if math.isnan(row.l_p_unique) else p_clause(row.l_p_unique)
    details = f"{plural(row.n_cells or 0, 'unit')}, {row.scale_cm:.0f} cm\n{test}"
    return _VERDICTS.get(row.verdict, row.verdict), details


def _box(ax: Axes, x: int, y: int, rows: list[VariantRow]) -> None:
    colour, _ = _OUTCOMES[rows[0].outcome]
    ax.add_patch(
        Rectangle((x + 0.02, y + 0.04), 0.96, 0.92, facecolor=colour, edgecolor="0.6", linewidth=0.4)
    )
    heading, details = _words(rows)
    ax.text(x + 0.5, y + (0.24 if details else 0.5), heading, ha="center", va="center", size=8, weight="bold")
    ax.text(x + 0.5, y + 0.65, details, ha="center", va="center", size=7)


def _heading(changes: Sequence[str]) -> str:
    # The key alone is enough here, and the table has its section.
    return "\n".join(textwrap.fill(each.split(".", 1)[-1], 24) for each in changes)


def _page(lines: Mapping[str, _Line], variants: Mapping[str, Sequence[str]]) -> Figure:
    names = {name: textwrap.fill(name, 16) for name in variants}
    headings = {name: _heading(changes) for name, changes in variants.items()}
    headings_in = _LINE_IN * (1 + max(each.count("\n") for each in headings.values())) + 0.08
    names_in = _LINE_IN * (1 + max(each.count("\n") for each in names.values()))
    n_columns, n_rows = max(len(variants), _MIN_COLUMNS), max(len(lines), 1)
    grid_in = (_CELL_IN[0] * n_columns, _CELL_IN[1] * n_rows)
    width_in = _LABELS_IN + grid_in[0] + 0.2
    height_in = _FOOT_IN + grid_in[1] + headings_in + names_in + 0.55
    figure = Figure(figsize=(width_in, height_in))
    ax = figure.add_axes(
        (_LABELS_IN / width_in, _FOOT_IN / height_in, grid_in[0] / width_in, grid_in[1] / height_in)
    )
    ax.set(xlim=(0, n_columns), ylim=(n_rows, 0))
    ax.set_axis_off()
    for x, name in enumerate(variants):
        ax.text(
            x + 0.5, -headings_in / _CELL_IN[1], names[name], ha="center", va="bottom", size=8, weight="bold"
        )
        ax.text(x + 0.5, -0.05, headings[name], ha="center", va="bottom", size=6, parse_math=False)
        for y, line in enumerate(lines.values()):
            if name in line:
                _box(ax, x, y, line[name])
    for y, label in enumerate(lines):
        wrapped = "\n".join(textwrap.fill(each, 28) for each in label.splitlines())
        ax.text(-0.06, y + 0.5, wrapped, ha="right", va="center", size=8, parse_math=False)
    if not lines:
        ax.text(n_columns / 2, 0.5, "No module was found under any of these settings.", ha="center", size=8)
    handles = [Patch(facecolor=colour, edgecolor="0.6", label=words) for colour, words in _OUTCOMES.values()]
    place = (0.5, 0.3 / height_in)
    figure.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=place,
        ncols=len(handles),
        frameon=False,
        fontsize=7,
    )
    figure.text(0.5, 0.14 / height_in, _NOTE, ha="center", size=7)
    title = "Does each module's verdict hold under other settings?"
    figure.text(0.5, 1 - 0.25 / height_in, title, ha="center", size=10)
    return figure


def robustness_pdf(rows: Sequence[VariantRow], variants: Mapping[str, Sequence[str]]) -> bytes:
    """`variants` gives the columns in their order, each with the settings that it changes."""
    lines = list(_lines(rows).items())
    drawn = io.BytesIO()
    with report_style(), PdfPages(drawn, metadata={"CreationDate": None}) as pages:
        for first in range(0, max(len(lines), 1), _ROWS_PER_PAGE):
            pages.savefig(_page(dict(lines[first : first + _ROWS_PER_PAGE]), variants))
    return drawn.getvalue()
