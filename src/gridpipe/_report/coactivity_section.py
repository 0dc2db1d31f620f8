"""What the co-activity of each module shows in one session."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe._report.text import LEVEL, p_clause, plural
from gridpipe._stages.coactivity import FEW_CELLS
from gridpipe.errors import OK
from gridpipe.plots.chart import Chart, span

if TYPE_CHECKING:
    from gridpipe._stages.coactivity import CoactivePhase, CoactiveState, Coactivity, Drawing

_DRAWN_S = 20
_DRAWN_CELLS = 24
_COLUMNS = {
    "module": "module",
    "state": "state",
    "cells": "n_cells",
    "time (s)": "duration_s",
    "r with distance": "phase_r",
    "its p": "phase_r_p",
    "r beyond position": "residual_r",
    "p beyond position": "residual_r_p",
    "r with running": "kept_r",
    "size within": "within_rms",
    "size between": "between_rms",
    "torus p": "torus_p",
    "gap to maps (scales)": "map_error",
    "L-test p": "l_p",
}
_INTRODUCTION = (
    "Co-activity is the correlation between two cells' spike counts. In a module, cells with near phases "
    "fire together. The phases wrap around in two directions, so they form a torus, the surface of a "
    "doughnut. gridpipe places the cells on a torus from their co-activity alone, which measures the phases "
    "a second time."
)
_LEGEND = (
    "In the table, r with distance relates the pairs' co-activity to their distance in phase, and is "
    "negative in a module. Cells with near phases fire at the same places, so r beyond position repeats it "
    "without what the animal's place explains. r with running says how well the pairs keep the co-activity "
    "that they have while the animal runs. The two sizes are those of a typical correlation within the "
    "module and with other modules. The L-test asks whether the phases from co-activity cover the torus "
    "uniformly."
)


def coactivity_sections(found: Coactivity, session: str) -> Iterator[Section]:
    states = [row for row in found.states if row.session == session and row.module]
    if not states:
        return
    section = Section("Which cells fire together", "coactivity")
    section.text(_INTRODUCTION)
    drawings = {each.module: each for each in found.drawings if each.session == session}
    for row in (each for each in states if each.state == "all"):
        section.text(_sentences(row))
        key = session, row.module, row.state
        phases = [each for each in found.phases if (each.session, each.module, each.state) == key]
        _figures(section, drawings[row.module or 0], phases)
    section.text(_LEGEND)
    section.table(list(_COLUMNS), ([getattr(each, name) for name in _COLUMNS.values()] for each in states))
    yield section


def _sentences(row: CoactiveState) -> str:
    name = f"Module {row.module}"
    if row.status != OK:
        return f"{name} was not measured: {row.status}."
    cells = plural(row.n_cells or 0, "cell")
    if row.found_by == "maps":
        do = (
            "fire together more than distant ones"
            if row.phase_r_p <= LEVEL
            else "are not clearly more co-active"
        )
        test = f"r = {row.phase_r:.2f}, {p_clause(row.phase_r_p)}"
        opening = f"{name} has {cells}. Those with near phases {do} ({test})."
    else:
        opening = f"{name} shows only in co-activity at rest, and not in the maps. It has {cells}."
    if row.torus_status != OK:
        return f"{opening} No torus was fitted: {row.torus_status}."
    torus = f"The cells lie on a torus ({p_clause(row.torus_p)})."
    if row.torus_p > LEVEL:
        torus = f"A torus is not shown ({p_clause(row.torus_p)}). It does not clearly beat {row.torus_rival}."
        if (row.n_cells or 0) < FEW_CELLS:
            torus += " These are too few cells for a torus to show reliably."
    if row.found_by != "maps":
        return f"{opening} {torus}"
    match = f"lie {row.map_error:.2f} of the scale from" if row.map_error_p <= LEVEL else "do not match"
    return f"{opening} {torus} The phases from co-activity {match} those from the maps."


def _on_torus(title: str) -> Chart:
    return Chart(title, (0, 1), (0, 1), ("first phase (turns)", "second phase (turns)"))


def _phases(module: int, rows: list[CoactivePhase]) -> Chart:
    found, mapped = np.array([[(each.u, each.v), (each.map_u, each.map_v)] for each in rows]).transpose(
        1, 0, 2
    )
    chart = _on_torus(f"Phases of module {module}")
    if np.isfinite(mapped).all():
        # A line would mislead where the short way leads over an edge.
        ends = np.where(np.abs(mapped - found).max(axis=1, keepdims=True) < 0.5, mapped, np.nan)
        strokes = np.stack([found, ends, np.nan * found], axis=1).reshape(-1, 2)
        chart.line(strokes[:, 0], strokes[:, 1], "grey").dots(mapped[:, 0], mapped[:, 1], "orange")
    return chart.dots(found[:, 0], found[:, 1])


def _path(time_s: np.ndarray, places: np.ndarray) -> Chart:
    first = time_s <= time_s[0] + _DRAWN_S
    limits_s = (float(time_s[0]), float(time_s[0]) + _DRAWN_S)
    chart = Chart("Its place on the torus", limits_s, (0, 1), ("time (s)", "phase (turns)"), (360, 180))
    return chart.dots(time_s[first], places[first, 0]).dots(time_s[first], places[first, 1], "orange")


def _figures(section: Section, drawing: Drawing, phases: list[CoactivePhase]) -> None:
    charts, captions = [], []
    if len(drawing.pairs):
        distance, coactivity = drawing.pairs.T
        labels = ("distance in phase (scales)", "co-activity")
        chart = Chart(f"Pairs of module {drawing.module}", (0, 0.6), span(coactivity, 0), labels)
        charts.append(chart.dots(distance, coactivity, "blue" if len(distance) < 100 else "small"))
        captions.append("Pairs: each dot is a pair of cells.")
    if phases:
        charts.append(_phases(drawing.module, phases))
        maps = ", and from the maps in orange" if np.isfinite(phases[0].map_u) else ""
        captions.append(f"Phases: from co-activity in blue{maps}. Opposite edges meet.")
    if drawing.time_s is not None and drawing.places is not None:
        charts.append(_path(drawing.time_s, drawing.places))
        source = "the maps" if drawing.phases_from == "maps" else "co-activity"
        captions.append(
            "Place: the first (blue) and second (orange) phase of the module's activity in the first "
            f"{_DRAWN_S} s, decoded with the phases from {source}."
        )
    if charts:
        section.charts(" ".join(captions), *charts)
    if drawing.tuning_hz is not None:
        tunings = [
            _on_torus(unit)
            .having(size=[90, 90], labels=["", ""])
            .map(rate_hz.T, 0, float(np.nanmax(rate_hz)), "Hz")
            for unit, rate_hz in zip(drawing.units[:_DRAWN_CELLS], drawing.tuning_hz, strict=False)
            if np.isfinite(rate_hz).any()
        ]
        section.charts(
            f"The rates of {len(tunings)} of the {len(drawing.units)} cells over the torus. Each was mapped "
            "on a path that was decoded without it, so a single field is evidence that the cell follows the "
            "module.",
            *tunings,
        )
