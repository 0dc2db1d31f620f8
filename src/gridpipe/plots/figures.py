"""Whole figures for a paper: of a cell, of a module and of a study."""

from __future__ import annotations

import math
import string
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridpipe._numerics.arrays import Floats, require_range
from gridpipe._numerics.given_names import as_name
from gridpipe._settings.words import suggestion
from gridpipe.errors import AnalysisError, InputError
from gridpipe.plots import cell_panels, phases, study
from gridpipe.plots.chart import Chart
from gridpipe.plots.drawing import draw
from gridpipe.plots.style import note
from gridpipe.plots.styles import paper_style
from gridpipe.plots.wording import p_clause
from gridpipe.population.uniformity.pointprocess import LTest
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import Trajectory

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["cell_figure", "module_figure", "study_figure"]

_MM_AN_INCH = 25.4
#: A panel with its labels and a colour bar needs this much room.
_PANEL_MM = 44
_LEFT_MM, _RIGHT_MM, _COLOUR_BAR_MM, _BOTTOM_MM, _TOP_MM, _LINE_MM = 11.8, 3, 11, 8, 6, 3
_LETTER_MM = 1.35
_MODULE_ROW_MM, _TALLEST_FOREST_MM = 2.8, 170
_BEST_CELLS = 4
_MEASURES = ("grid_share", "smallest_scale_cm", "gridness", "stability")

#: A title, and what draws the panel.
_Panel = tuple[str, Callable[[Axes], None]]


class _Results(Protocol):
    """What the figures ask of `gridpipe.results.Results`, which lies above this wing."""

    @property
    def cells(self) -> pd.DataFrame: ...
    def with_numbers(self, table: str) -> pd.DataFrame: ...
    def session(self, session: str, stage: str) -> Mapping[str, Any]: ...
    def trajectory(self, session: str) -> Trajectory: ...
    def spike_times_s(self, session: str, unit: str) -> Floats: ...
    def rate_map(self, session: str, unit: str) -> Floats: ...
    def autocorrelogram(self, session: str, unit: str) -> Floats: ...
    def lattice(self, session: str, unit: str) -> Lattice: ...
    def module_phases(self, animal: str, arena: str, module: int) -> tuple[Floats, Lattice]: ...
    def l_test(self, animal: str, arena: str, module: int) -> LTest: ...


class _PaperFigure(Figure):
    """matplotlib chooses how to embed fonts when it saves, which is after the figure was made."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with paper_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows the figure through this, even if pyplot was never imported."""
        from io import BytesIO

        image = BytesIO()
        self.savefig(image, format="png", dpi=200)
        return image.getvalue()


def _place(ax: Axes, box_mm: Floats, figure_mm: Floats) -> None:
    """Fit the axes and their labels into a box: left, bottom, width and height."""
    longest = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    left_mm = min(_LEFT_MM + _LETTER_MM * max(longest - 5, 0), box_mm[2] / 2)
    right_mm = _COLOUR_BAR_MM if ax.child_axes else _RIGHT_MM
    margins_mm = (left_mm, _BOTTOM_MM, -left_mm - right_mm, -_BOTTOM_MM - _TOP_MM)
    ax.set_position(tuple((box_mm + margins_mm) / np.tile(figure_mm, 2)))


def _figure(
    heading: str, panels: Sequence[_Panel], width_mm: float, *, key: str = "", first_row_mm: float = 0
) -> Figure:
    """The `key` stands in for the legends. With `first_row_mm`, the first panel has a row of that height."""
    require_range("width_mm", width_mm, 80, 400)
    columns = 2 if width_mm < 4 * _PANEL_MM else 4
    across_mm = width_mm / columns
    down_mm = across_mm - _LEFT_MM - _COLOUR_BAR_MM + _BOTTOM_MM + _TOP_MM
    lines = [line for text in (heading, key) for line in textwrap.wrap(text, int(width_mm / _LETTER_MM))]
    n_small = len(panels) - (first_row_mm > 0)
    small_mm = math.ceil(n_small / columns) * down_mm
    figure_mm = np.array([width_mm, small_mm + first_row_mm + _LINE_MM * len(lines) + 2])
    boxes_mm = [(0.0, small_mm, width_mm, first_row_mm)] if first_row_mm else []
    for row, column in (divmod(place, columns) for place in range(n_small)):
        boxes_mm.append((column * across_mm, small_mm - (row + 1) * down_mm, across_mm, down_mm))
    with paper_style():
        figure = _PaperFigure(tuple(figure_mm / _MM_AN_INCH))
        figure.text(1 / width_mm, 1 - 1 / figure_mm[1], "\n".join(lines), va="top")
        for letter, box_mm, (title, paint) in zip(string.ascii_lowercase, boxes_mm, panels, strict=False):
            ax = figure.add_subplot()
            paint(ax)
            if legend := ax.get_legend():
                legend.remove()
            for colour_bar in ax.child_axes:
                colour_bar.locator_params(axis="y", nbins=2, integer=True)
            _place(ax, np.array(box_mm), figure_mm)
            corner = (box_mm[0] + 1, box_mm[1] + box_mm[3] - 1.5) / figure_mm
            figure.text(corner[0], corner[1], f"{letter}  {title}", va="top", fontsize=7)
    return figure


def _panel(title: str, chart: Chart) -> _Panel:
    return title, partial(draw, chart=chart)


def _note(title: str, text: str) -> _Panel:
    return title, partial(note, text=textwrap.fill(text, 26))


def _row_of(results: _Results, session: str, unit: str) -> Any:
    cells = results.cells
    own = cells[(cells["session"] == as_name(session)) & (cells["unit"] == as_name(unit))]
    if own.empty:
        names = (cells["session"] + "/" + cells["unit"]).tolist()
        raise InputError(
            f"no open-field session {session} has a unit {unit}. {suggestion(f'{session}/{unit}', names)}"
        )
    return _plain(own)[0]


def _plain(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _bin_cm(results: _Results, session: str) -> float:
    return float(results.session(session, "ratemaps")["occupancy"]["bin_cm"])


def _shifts_panel(results: _Results, cell: dict[str, Any]) -> _Panel:
    if cell["gridness_p"] is None:
        return _note("Time shifts", "The gridness was not tested.")
    scores = results.session(cell["session"], "scores")
    shuffled = scores["shuffled"][scores["cells"]["unit"].index(cell["unit"])]
    chart = cell_panels.shuffles(shuffled, cell["gridness"], "gridness", "time shifts")
    return _panel(f"Shifts, {p_clause(cell['gridness_p'])}", chart)


def cell_figure(results: _Results, session: str, unit: str, *, width_mm: float = 183) -> Figure:
    """Draw a unit's spikes on the path, its rate map, its autocorrelogram and its test of gridness.

    Parameters
    ----------
    results : Results
        From `open_results`.
    session, unit : str
        As in the table of cells.
    width_mm : float, default 183
        The printed width, from 80 to 400 mm. Many journals have columns of 89 mm and pages of 183 mm.

    Returns
    -------
    Figure
        In the paper style. Saved as a PDF, it embeds its font.

    Raises
    ------
    InputError
        If a name is unknown, or the width is out of range.

    Examples
    --------
    >>> plots.cell_figure(results, "day1", "T1C1", width_mm=89).savefig("cell.pdf")
    """
    cell = _row_of(results, session, unit)
    path, bin_cm = results.trajectory(session), _bin_cm(results, session)
    rate_hz = results.rate_map(session, unit)
    _, spikes_cm = path.spike_positions(results.spike_times_s(session, unit))
    path_cm = np.insert(path.xy_cm, np.flatnonzero(~path.joined) + 1, np.nan, axis=0)
    spikes = cell_panels.spikes_on_path(path_cm, spikes_cm, cell_panels.half_of(rate_hz, bin_cm))
    panels = [_panel(f"{len(spikes_cm):,} spikes", spikes)]
    heading = f"Unit {cell['unit']} of {cell['session']}"
    if cell["gridness"] is None:
        return _figure(heading, [*panels, _note("Rate map", f"Not scored: {cell['status']}.")], width_mm)
    # Nearly any map has a best fit, which would suggest a lattice where there is none.
    has_lattice = cell["scale_cm"] and (cell.get("lattice_source") or cell["is_grid"]) in ("own", True)
    lattice = results.lattice(session, unit) if has_lattice else None
    correlogram = cell_panels.autocorrelogram(results.autocorrelogram(session, unit), bin_cm, lattice)
    panels += [
        _panel("Rate map", cell_panels.rate_map(rate_hz, bin_cm)),
        _panel("Autocorrelogram", correlogram),
        _shifts_panel(results, cell),
    ]
    facts = [f"gridness {cell['gridness']:.2f}"]
    facts += [f"scale {lattice.scale_cm:.0f} cm"] if lattice else []
    facts += [f"module {cell['module']}"] if cell["module"] else []
    return _figure(f"{heading}: {', '.join(facts)}", panels, width_mm)


def _test_panels(results: _Results, animal: str, arena: str, module: int) -> list[_Panel]:
    try:
        test = results.l_test(animal, arena, module)
    except AnalysisError:
        return [_note("L-test", "There are too few cells for the test.")]
    return [
        ("L function", partial(phases.plot_l, test=test)),
        ("Pair correlation", partial(phases.plot_pair_correlation, test=test)),
        (f"L-test, {p_clause(test.p)}", partial(phases.plot_null, test=test)),
    ]


def module_figure(
    results: _Results, animal: str, arena: str, module: int, *, width_mm: float = 183
) -> Figure:
    """Draw a module's phases, their L-test, and the rate maps of its four cells with the highest gridness.

    Units that duplicate another are left out, as they are from the verdict.

    Parameters
    ----------
    results : Results
        From `open_results`.
    animal, arena : str
        As in the sheet.
    module : int
        1, 2, ... by rising scale.
    width_mm : float, default 183
        The printed width, from 80 to 400 mm.

    Returns
    -------
    Figure
        In the paper style. Saved as a PDF, it embeds its font.

    Raises
    ------
    InputError
        If a name is unknown, or the width is out of range.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells.

    Examples
    --------
    >>> plots.module_figure(results, "simrat", "box", 2).savefig("module.pdf")
    """
    _, lattice = results.module_phases(animal, arena, module)
    cells = results.cells
    is_own = (cells["animal"] == as_name(animal)) & (cells["arena"] == as_name(arena))
    cells = cells[is_own & (cells["module"] == module).fillna(False) & cells["duplicate_of"].isna()]
    phases_cm = cells[["phase_x_cm", "phase_y_cm"]]
    panels: list[_Panel] = [("Phases", partial(phases.plot_phases, phases_cm=phases_cm, lattice=lattice))]
    panels += _test_panels(results, animal, arena, module)
    for cell in _plain(cells.nlargest(_BEST_CELLS, "gridness")):
        rate_hz = results.rate_map(cell["session"], cell["unit"])
        name = f"{cell['session']}/{cell['unit']}"
        title = name if len(name) <= 20 else f"\N{HORIZONTAL ELLIPSIS}{name[-19:]}"
        panels.append(_panel(title, cell_panels.rate_map(rate_hz, _bin_cm(results, cell["session"]))))
    heading = f"Module {module} of {animal} in {arena}: {len(cells)} cells, scale {lattice.scale_cm:.0f} cm"
    key = "In b to d, the data are orange and uniform phases grey. Dashes mark the global 95 % envelope."
    return _figure(heading, panels, width_mm, key=key if len(phases_cm) > 3 else "")


def study_figure(
    results: _Results, arena: str | None = None, *, measures: Sequence[str] = _MEASURES, width_mm: float = 183
) -> Figure:
    """Draw each module's evidence for clustered phases, and some measures with one dot for each animal.

    Parameters
    ----------
    results : Results
        From `open_results`.
    arena : str, optional
        As in the sheet. It is needed only if the study has several open fields.
    measures : sequence of str, optional
        From 1 to 20 columns of the table of animals. By default they are the share of grid cells, the
        smallest scale, the gridness and the stability.
    width_mm : float, default 183
        The printed width, from 80 to 400 mm.

    Returns
    -------
    Figure
        In the paper style. Saved as a PDF, it embeds its font.

    Raises
    ------
    InputError
        If the arena or a measure is unknown, or a number is out of range.

    Examples
    --------
    >>> plots.study_figure(results, "box", measures=["grid_share", "gridness"]).savefig("study.pdf")
    """
    measures = [measures] if isinstance(measures, str) else measures
    require_range("the number of measures", len(measures), 1, 20)
    arenas = sorted(set(results.with_numbers("animals")["arena"]))
    chosen = arenas[0] if arena is None and len(arenas) == 1 else as_name(arena)
    if chosen not in arenas:
        raise InputError(f"arena must name one of the study's open fields, {arenas}; got {arena!r}.")
    tables = map(results.with_numbers, ("animals", "pooled_modules", "pooled_phases"))
    animals, modules, pooled = (table[table["arena"] == chosen] for table in tables)
    p = _plain(pooled[pooled["group"].isna()])[0]["p"]
    title = "Clusters of phases" + (f", pooled {p_clause(p)}" if p else "")
    panels: list[_Panel] = [(title, partial(study.plot_forest, modules=modules))]
    panels += [("", partial(study.plot_animals, animals=animals, measure=each)) for each in measures]
    forest_mm = min(18 + _MODULE_ROW_MM * len(modules), _TALLEST_FOREST_MM)
    return _figure(
        f"{len(animals)} animal{'s' * (len(animals) != 1)} in {chosen}",
        panels,
        width_mm,
        first_row_mm=forest_mm,
    )
