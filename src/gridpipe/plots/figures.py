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
_PANEL_MM, _ROW_MM, _TITLE_MM = 44, 38, 7
_LETTER_MM = 1.45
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


def _figure(heading: str, panels: Sequence[_Panel], width_mm: float, first_row_mm: float = 0) -> Figure:
    """With `first_row_mm`, the first panel has a row of that height to itself."""
    require_range("width_mm", width_mm, 80, 400)
    columns = 2 if width_mm < 4 * _PANEL_MM else 4
    is_first_alone = bool(first_row_mm)
    rows = math.ceil((len(panels) - is_first_alone) / columns)
    lines = textwrap.wrap(heading, int(width_mm / _LETTER_MM))
    heights_mm = [first_row_mm] * is_first_alone + [_ROW_MM * width_mm / columns / _PANEL_MM] * rows
    size_mm = (width_mm, sum(heights_mm) + _TITLE_MM * len(lines) / 2)
    with paper_style():
        figure = _PaperFigure((size_mm[0] / _MM_AN_INCH, size_mm[1] / _MM_AN_INCH), layout="constrained")
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=7)
        parts: Any = [figure]
        if is_first_alone:
            parts = figure.subfigures(2, height_ratios=[first_row_mm, sum(heights_mm[1:])])
        axes = [parts[0].add_subplot()] if is_first_alone else []
        axes += [parts[-1].add_subplot(rows, columns, place + 1) for place in range(len(panels) - len(axes))]
        for letter, ax, (title, paint) in zip(string.ascii_lowercase, axes, panels, strict=False):
            paint(ax)
            ax.set_title(f"{letter}  {title}", loc="left", fontsize=6.5)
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
        ("L-test", partial(phases.plot_null, test=test)),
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
    return _figure(heading, panels, width_mm)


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
        f"{len(animals)} animal{'s' * (len(animals) != 1)} in {chosen}", panels, width_mm, forest_mm
    )
