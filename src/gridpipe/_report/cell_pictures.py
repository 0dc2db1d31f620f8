"""The panels of a session's open-field units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._report.packing import evenly, pack, packed_chart, to_json
from gridpipe._report.spike_dots import pack_spikes, spikes_a_unit
from gridpipe.errors import AnalysisError
from gridpipe.models.spectra import map_spectrum
from gridpipe.plots import cell_panels as panels
from gridpipe.plots.chart import Chart, finite_range, span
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
_SPECTRUM_PIXELS = 40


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
            charts = [panels.spikes_on_path(self.trajectory.xy_cm, spikes[:, :2], self.half_cm, n_spikes)]
            has_map = not np.isnan(rate_hz).all()
            if has_map:
                charts += self._map_panels(unit, rate_hz, correlogram)
            if n_scored:
                charts += [*self._score_maps(unit, spikes), *self._score_courses(unit)]
            yield UnitPictures(
                unit=unit,
                thumbnail=to_json(_thumbnail(rate_hz, correlogram) if has_map else None),
                panels=to_json([packed_chart(chart) for chart in charts]),
                spikes=pack_spikes(spikes, self.half_cm, self._half_deg, most),
            )

    def _unscored_spikes(self, unit: str) -> Floats:
        _, xy_cm = self.trajectory.spike_positions(self.ingest.spike_times_s[self.ingest.row(unit)])
        return np.column_stack([xy_cm, np.full_like(xy_cm, np.nan)])

    def _map_panels(self, unit: str, rate_hz: Floats, correlogram: Floats) -> Iterator[Chart]:
        bin_cm = self.maps.occupancy.bin_cm
        lattice = self.lattices.lattice(unit)
        curve_hz = self.screened.direction_hz[self.screened.row(unit)]
        yield panels.rate_map(rate_hz, bin_cm)
        yield panels.autocorrelogram(correlogram, bin_cm, lattice)
        if np.isfinite(curve_hz).all():
            yield panels.head_direction(curve_hz)
        yield from self._nulls(unit)
        if lattice and (self.scores.cell(unit).is_grid or self.lattices.cell(unit).lattice_r2 >= _GOOD_FIT):
            yield from spectrum_panels(rate_hz, bin_cm, lattice)

    def _nulls(self, unit: str) -> Iterator[Chart]:
        shifted = self.scores.shuffled[self.scores.row(unit)]
        moved = self.field_shuffles.shuffled[self.field_shuffles.row(unit)]
        cell = self.scores.cell(unit)
        limits = span(np.append(shifted, moved), cell.gridness)
        nulls = (
            ("time shifts", shifted, cell.gridness_p),
            ("field shuffles", moved, self.field_shuffles.cell(unit).gridness_p_fields),
        )
        for kind, scores, p in nulls:
            if np.isfinite(p):
                yield panels.shuffles(scores, cell.gridness, "gridness (line: the unit's)", kind, p, limits)

    def _score_maps(self, unit: str, spikes: Floats) -> Iterator[Chart]:
        symmetry = self.spike_scores.parameters.symmetry
        yield panels.scored_spikes(spikes[:, :2], spikes[:, 2], None, self.half_cm)
        yield panels.scored_spikes(spikes[:, :2], spikes[:, 3], symmetry, self.half_cm)
        tiles, row = self.spike_scores.tiles, self.spike_scores.row(unit)
        yield panels.tiles(tiles.psi[row], self.arena.size_cm / 2, None)
        yield panels.tiles(tiles.orientation_deg[row], self.arena.size_cm / 2, symmetry)

    def _score_courses(self, unit: str) -> Iterator[Chart]:
        stored, row = self.spike_scores, self.spike_scores.row(unit)
        at_s, course = stored.course_times_s - self.trajectory.start_s, stored.course
        against = stored.reference_course.psi[row] if stored.reference_course else None
        yield panels.score_course(at_s, course.psi[row], None, against)
        yield panels.score_course(at_s[::2], course.orientation_deg[row][::2], stored.parameters.symmetry)


def spectrum_panels(rate_hz: Floats, bin_cm: float, lattice: Lattice) -> Iterator[Chart]:
    """Nothing, if the map cannot support a spectrum."""
    try:
        spectrum = map_spectrum(rate_hz, bin_cm, lattice)
    except AnalysisError:
        return
    yield panels.spectrum(spectrum, _SPECTRUM_PIXELS)
    chart = Chart.plane(f"Rebuilt: {spectrum.share:.0%} of the variance", panels.half_of(rate_hz, bin_cm))
    chart.map(spectrum.rebuilt_hz, 0, np.nanmax(spectrum.rebuilt_hz), "rate (Hz)")
    yield chart.having(ofLattice=True)


def _thumbnail(rate_hz: Floats, correlogram: Floats) -> dict[str, object]:
    # The second half of an autocorrelogram mirrors the first.
    first_half = correlogram.ravel()[: correlogram.size // 2 + 1]
    peak_hz = finite_range(rate_hz)[1]
    return {"shape": rate_hz.shape, "rate": pack(rate_hz, 0, peak_hz), "correlogram": pack(first_half, -1, 1)}
