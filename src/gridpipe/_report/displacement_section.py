"""How the modules moved during one session, and how they are warped over the arena."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe._report.text import LEVEL, p_clause, plural
from gridpipe.errors import OK
from gridpipe.plots.chart import Chart, span

if TYPE_CHECKING:
    from gridpipe._stages.base.rows import Epoch
    from gridpipe._stages.displacements import Course, Displacements, EpochDrift, Window

#: Five cells all agree by chance once in 16 times.
_TOO_FEW_TO_TEST = 5
_SIZE = (520, 180)
_ARROWS_A_SIDE = 10
_CAPTION = (
    "Left: where the pattern lies along x (blue) and y (orange) in each window of time. The grey lines lie "
    "two standard errors from zero. Black upright lines mark jumps, and dotted ones the ends of epochs. "
    "Right: the warp. Each line shows, at its true length, how far the pattern has moved at the dot."
)


def displacement_sections(found: Displacements, session: str) -> Iterator[Section]:
    """No section for a session without a module."""
    drifts = [row for row in found.drifts if row.session == session]
    if not drifts:
        return
    section = Section("How the modules move", "displacements")
    section.text(
        "All cells of a module move together. Wander is a slow straying of their common pattern, and a jump "
        "is a sudden move. A warp is a bending of the pattern that stays the same throughout the session."
    )
    courses = {each.module: each for each in found.courses if each.session == session}
    for row in (each for each in drifts if not each.epoch):
        section.text(_sentences(row))
        if course := courses.get(row.module or 0):
            windows = [each for each in found.windows if (each.session, each.module) == (session, row.module)]
            epochs = found.parameters.epochs.get(session, [])
            section.charts(_CAPTION, _in_time(course, windows, epochs), _warp(course))
    if labelled := [each for each in drifts if each.epoch]:
        header = (
            "module",
            "epoch",
            "windows",
            "wander (cm)",
            "p",
            "drift from start to end (cm)",
            "diffusion (cm²/s)",
            "jumps",
        )
        names = (
            "module",
            "epoch",
            "n_windows",
            "wander_cm",
            "wander_p",
            "drift_cm",
            "diffusion_cm2_s",
            "n_jumps",
        )
        section.table(header, ([getattr(each, name) for name in names] for each in labelled))
    yield section


def _sentences(row: EpochDrift) -> str:
    if row.status != OK:
        return f"Module {row.module} was not followed: {row.status}."
    wander = f"wanders by {row.wander_cm:.1f} cm" if row.wander_p <= LEVEL else "shows no wander beyond noise"
    warp = f"is warped by {row.warp_cm:.1f} cm" if row.warp_p <= LEVEL else "shows no warp beyond noise"
    jumps = f"It jumps at {row.jump_times_s} s." if row.n_jumps else "It makes no jump."
    if row.n_cells == _TOO_FEW_TO_TEST or np.isnan(row.wander_p):
        return f"Module {row.module} has too few cells or windows for the tests of wander and warp. {jumps}"
    return (
        f"Module {row.module}, followed with {plural(row.n_cells or 0, 'cell')}, {wander} "
        f"({p_clause(row.wander_p)}) and {warp} ({p_clause(row.warp_p)}). {jumps}"
    )


def _in_time(course: Course, windows: list[Window], epochs: list[Epoch]) -> Chart:
    time_s, dx_cm, dy_cm, error_cm = np.array(
        [(each.time_s, each.dx_cm, each.dy_cm, each.error_cm) for each in windows]
    ).T
    # The error is a distance, so along one axis two of them are its root-two multiple.
    band_cm = np.sqrt(2) * error_cm
    limits_s = (time_s[0] - windows[0].duration_s / 2, time_s[-1] + windows[-1].duration_s / 2)
    labels = ("time (s)", "displacement (cm)")
    chart = Chart(
        f"Module {course.module} through time",
        limits_s,
        span([dx_cm, dy_cm, band_cm, -band_cm], -1, 1),
        labels,
        _SIZE,
    )
    edges_s = {
        edge_s
        for each in epochs
        for edge_s in (each.start_s, each.end_s)
        if limits_s[0] < edge_s < limits_s[1]
    }
    chart.marks(sorted(edges_s), "dotted").marks(course.jumps_s, "black")
    chart.line(time_s, band_cm, "faint").line(time_s, -band_cm, "faint")
    return chart.line(time_s, dx_cm).line(time_s, dy_cm, "orange")


def _warp(course: Course) -> Chart:
    lengths_cm = np.linalg.norm(course.warp_cm, axis=2)
    half_cm = np.array(lengths_cm.shape[::-1]) * course.bin_cm / 2
    stride = max(1, max(lengths_cm.shape) // _ARROWS_A_SIDE)
    rows, columns = np.nonzero(np.isfinite(lengths_cm))
    is_drawn = (rows % stride == stride // 2) & (columns % stride == stride // 2)
    rows, columns = rows[is_drawn], columns[is_drawn]
    starts_cm = (np.column_stack([columns, rows]) + 0.5) * course.bin_cm - half_cm
    strokes_cm = np.stack([starts_cm, starts_cm + course.warp_cm[rows, columns], np.nan * starts_cm], axis=1)
    chart = Chart.plane(f"Warp of module {course.module}", half_cm)
    chart.map(lengths_cm, 0, max(float(np.nanmax(lengths_cm)), 1.0), "length (cm)")
    chart.line(strokes_cm[..., 0].ravel(), strokes_cm[..., 1].ravel(), "white")
    return chart.dots(starts_cm[:, 0], starts_cm[:, 1], "white")
