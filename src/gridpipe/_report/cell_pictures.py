"""The panels of a session's open-field units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._report.chart import Chart, span
from gridpipe._report.packing import evenly, finite_range, pack, short, to_json
from gridpipe._report.spectrum_panels import spectrum_panels
from gridpipe._report.spike_dots import pack_spikes, spikes_a_unit
from gridpipe.plots.shapes import direction_loop
from gridpipe.plots.wording import p_clause
from gridpipe.space.arena import Arena
from gridpipe.space.lattice import Lattice
from gridpipe.space.tracking import Trajectory

if TYPE_CHECKING:
    from gridpipe._stages.field_shuffles import FieldShuffles
    from gridpipe._stages.ingest import Ingest
    from gridpipe._stages.lattices import Lattices
    from gridpipe._stages.ratemaps import Ratemaps
    from gridpipe._stages.scores import Scores
    from gridpipe._stages.screening import Screened
    from gridpipe._stages.spike_scores import SpikeScores

#: A unit that is no grid cell may yet join a module, so it gets a spectrum from this `lattice_r2` on.
_GOOD_FIT = 0.3


@dataclass(frozen=True)
class UnitPictures:
    unit: str
    #: JSON: the rate map and the autocorrelogram, which the gallery loads without the rest.
    thumbnail: str
    #: JSON: a list of charts.
    panels: str
    spikes: str


@dataclass(frozen=True, eq=False, kw_only=True)
class CellPictures:
    arena: Arena
    trajectory: Trajectory
    ingest: Ingest
    maps: Ratemaps
    scores: Scores
    field_shuffles: FieldShuffles
    lattices: Lattices
    screened: Screened
    spike_scores: SpikeScores

    @cached_property
    def half_cm(self) -> Floats:
        bins = self.maps.occupancy
        return np.array(bins.time_s.shape[::-1]) * bins.bin_cm / 2

    @cached_property
    def _half_deg(self) -> float:
        return 180 / self.spike_scores.parameters.symmetry

    def units(self) -> Iterator[UnitPictures]:
        most = spikes_a_unit(len(self.maps.cells))
        for unit in (cell.unit for cell in self.maps.cells):
            rate_hz = self.maps.map_hz(unit)
            correlogram = self.maps.autocorrelogram[self.maps.row(unit)]
            row = self.spike_scores.row(unit)
            n_scored = self.spike_scores.n_spikes(row)
            spikes = (
                self.spike_scores.some_spikes(row, evenly(n_scored, most))
                if n_scored
                else self._unscored_spikes(unit)
            )
            n_spikes = n_scored or len(spikes)
            charts = [Chart.plane(f"Path and {n_spikes:,} spikes", self.half_cm).layer("path")]
            charts[0].layer("spikes", of=n_spikes)
            has_map = not np.isnan(rate_hz).all()
            if has_map:
                charts += self._map_panels(unit, rate_hz)
            if n_scored:
                charts += [*self._score_maps(unit, n_spikes), *self._score_courses(unit)]
            yield UnitPictures(
                unit=unit,
                thumbnail=to_json(_thumbnail(rate_hz, correlogram) if has_map else None),
                panels=to_json([chart.stored for chart in charts]),
                spikes=pack_spikes(spikes, self.half_cm, self._half_deg, most),
            )

    def _unscored_spikes(self, unit: str) -> Floats:
        _, xy_cm = self.trajectory.spike_positions(self.ingest.spike_times_s[self.ingest.row(unit)])
        return np.column_stack([xy_cm, np.full_like(xy_cm, np.nan)])

    def _map_panels(self, unit: str, rate_hz: Floats) -> Iterator[Chart]:
        bin_cm = self.maps.occupancy.bin_cm
        lattice = self.lattices.lattice(unit)
        curve_hz = self.screened.direction_hz[self.screened.row(unit)]
        chart = Chart.plane("Rate map", self.half_cm).layer("rate")
        yield chart.colour_bar(0, finite_range(rate_hz)[1], "rate (Hz)")
        yield _autocorrelogram(2 * self.half_cm - bin_cm / 2, lattice)
        if np.isfinite(curve_hz).all():
            yield _direction_panel(curve_hz)
        yield from self._nulls(unit)
        if lattice and (self.scores.cell(unit).is_grid or self.lattices.cell(unit).lattice_r2 >= _GOOD_FIT):
            yield from spectrum_panels(rate_hz, bin_cm, lattice, self.half_cm)

    def _nulls(self, unit: str) -> Iterator[Chart]:
        shifted = self.scores.shuffled[self.scores.row(unit)]
        moved = self.field_shuffles.shuffled[self.field_shuffles.row(unit)]
        cell = self.scores.cell(unit)
        limits = span(np.append(shifted, moved), cell.gridness)
        nulls = (
            ("time shifts", shifted, cell.gridness_p),
            ("field shuffles", moved, self.field_shuffles.cell(unit).gridness_p_fields),
        )
        for name, scores, p in nulls:
            if np.isfinite(p):
                labels = ("gridness (line: the unit's)", f"of {np.isfinite(scores).sum():,} {name}")
                chart = Chart.histogram(f"Against {name}: {p_clause(p)}", scores, limits, labels)
                yield chart.marks(cell.gridness)

    def _score_maps(self, unit: str, n_spikes: int) -> Iterator[Chart]:
        orientation = (-self._half_deg, self._half_deg, "orientation (°)", "twilight")
        chart = Chart.plane("Spikes by score", self.half_cm)
        yield chart.layer("spikes", of=n_spikes, by="score").colour_bar(0, 1, "score")
        chart = Chart.plane("Spikes by orientation", self.half_cm).having(ofLattice=True)
        yield chart.layer("spikes", of=n_spikes, by="orientation").colour_bar(*orientation)
        tiles, row = self.spike_scores.tiles, self.spike_scores.row(unit)
        half_cm = self.arena.size_cm / 2
        top = max(0.5, finite_range(tiles.psi[row])[1])
        yield Chart.plane("Score by tile", half_cm).map(tiles.psi[row], 0, top, "mean score")
        chart = Chart.plane("Orientation by tile", half_cm).having(ofLattice=True)
        yield chart.map(tiles.orientation_deg[row], *orientation)

    def _score_courses(self, unit: str) -> Iterator[Chart]:
        stored, row = self.spike_scores, self.spike_scores.row(unit)
        at_s = stored.course_times_s - self.trajectory.start_s
        limits_s = span(at_s)
        courses = [each.psi[row] for each in (stored.course, stored.reference_course) if each]
        title = "Score; dashed: against reference" if stored.reference_course else "Score over time"
        chart = Chart(title, limits_s, span(courses, 0, 0.1), ("time from the start (s)", "mean score"))
        for course, style in zip(courses, ("blue", "dashed"), strict=False):
            chart.line(at_s, course, style)
        yield chart
        labels = ("time from the start (s)", "orientation (°)")
        chart = Chart("Orientation over time", limits_s, (-self._half_deg, self._half_deg), labels)
        yield chart.dots(at_s[::2], stored.course.orientation_deg[row][::2], "small").having(ofLattice=True)


def _thumbnail(rate_hz: Floats, correlogram: Floats) -> dict[str, object]:
    # The second half of an autocorrelogram mirrors the first.
    first_half = correlogram.ravel()[: correlogram.size // 2 + 1]
    peak_hz = finite_range(rate_hz)[1]
    return {"shape": rate_hz.shape, "rate": pack(rate_hz, 0, peak_hz), "correlogram": pack(first_half, -1, 1)}


def _autocorrelogram(half_cm: Floats, lattice: Lattice | None) -> Chart:
    chart = Chart.plane("Autocorrelogram", half_cm, " lag").layer("correlogram")
    if lattice:
        chart.layer("lattice", basis=[short(each) for each in lattice.basis_cm.ravel()], ofLattice=True)
    return chart.colour_bar(-1, 1, "correlation", "diverging")


def _direction_panel(curve_hz: Floats) -> Chart:
    angles_rad, rate_hz = direction_loop(curve_hz)
    peak_hz = rate_hz.max() or 1
    chart = Chart.plane(f"Head direction; rim: {peak_hz:.3g} Hz", [peak_hz] * 2).having(polar=True)
    return chart.line(rate_hz * np.cos(angles_rad), rate_hz * np.sin(angles_rad))
