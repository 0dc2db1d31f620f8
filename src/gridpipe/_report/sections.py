"""A section is a title and a list of blocks: text, tables and figures. One template shows them all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypedDict

from gridpipe._report.packing import packed_chart
from gridpipe._report.text import holds_p, shown, shown_p, with_plain_p

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Floats
    from gridpipe.plots.chart import Chart


class StoredSection(TypedDict):
    """A section as JSON and the templates hold it."""

    title: str
    anchor: str
    folded: bool
    blocks: list[dict[str, Any]]


class Section:
    def __init__(self, title: str, anchor: str, folded: bool = False) -> None:
        self.stored: StoredSection = {"title": title, "anchor": anchor, "folded": folded, "blocks": []}
        #: SVG by file name, and the same figures as PDF.
        self.files: dict[str, str] = {}
        self.pdfs: dict[str, bytes] = {}
        self._cells: list[tuple[Any, Floats, Sequence[tuple[str, str]]]] = []

    def add(self, kind: str, **content: Any) -> None:
        self.stored["blocks"].append({"kind": kind, **content})

    def text(self, text: str, style: str = "") -> None:
        self.add("text", text=with_plain_p(text) if style.startswith("verdict") else text, style=style)

    def table(self, header: Sequence[str], rows: Iterable[Iterable[Any]], folded: str = "") -> None:
        """With `folded`, the table opens by a click on that text. A heading tells a column of p-values."""
        p_columns = {column for column, name in enumerate(header) if holds_p(name)}
        texts = [
            [shown_p(value) if column in p_columns else shown(value) for column, value in enumerate(row)]
            for row in rows
        ]
        self.add("table", header=list(header), rows=texts, folded=folded)

    def charts(self, caption: str, *charts: Chart, anchor: str = "") -> None:
        """Panels that the browser draws, at next to no cost for the run."""
        self.add("charts", caption=caption, charts=[packed_chart(chart) for chart in charts], anchor=anchor)

    def cells_at(self, ax: Any, points: Floats, names: Sequence[tuple[str, str]]) -> None:
        """Inside `figure`: let the pointer show each cell at its points, (cells, 2) or (cells, n, 2)."""
        self._cells.append((ax, points, names))

    @contextmanager
    def figure(
        self, caption: str, *titles: str, columns: int = 3, height_in: float = 2.9, quick: bool = False
    ) -> Iterator[list[Any]]:
        """Yield one pair of axes for each title, and save the figure as SVG and PDF with editable text.

        `quick` takes fixed margins instead of measuring the labels, which is most of a figure's cost.
        """
        from gridpipe._report.sheet import Sheet
        from gridpipe.plots.styles import report_style

        with report_style():
            sheet = Sheet(titles, columns, height_in, quick)
            yield sheet.axes
            svg, pdf = sheet.save()
        number = f"-{len(self.files) + 1}" if self.files else ""
        stem = f"{self.stored['anchor']}{number}"
        self.files[f"{stem}.svg"] = svg
        self.pdfs[f"{stem}.pdf"] = pdf
        spots = [
            {"cells": names, "points": sheet.shares(ax, points)} for ax, points, names in self._cells if names
        ]
        self._cells = []
        width, height = (round(100 * each) for each in sheet.size_in)
        self.add(
            "figure",
            file=f"{stem}.svg",
            pdf=f"{stem}.pdf",
            caption=caption,
            width=width,
            height=height,
            spots=spots,
        )
