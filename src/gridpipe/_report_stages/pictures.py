"""Describe a session's overview and the panels of each of its units, for the browser to draw."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from gridpipe._engine.job import Job
from gridpipe._engine.stage import InArena, Stage
from gridpipe._report.artifacts import Pictures
from gridpipe._stages.clock_check import ClockCheck
from gridpipe._stages.field_shuffles import FieldShuffles
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.laps import TrackLaps, counted_responses
from gridpipe._stages.lattices import Lattices
from gridpipe._stages.positions import Positions, cleaned_sessions
from gridpipe._stages.ratemaps import Ratemaps
from gridpipe._stages.scores import Scores
from gridpipe._stages.screening import Screened
from gridpipe._stages.slices import Slices
from gridpipe._stages.spike_scores import SpikeScores

if TYPE_CHECKING:
    from gridpipe._report.sections import Section


def _track(job: Job[InArena], clocks: Section, warnings: list[str]) -> Pictures:
    from gridpipe._report.packing import packed_chart, to_json
    from gridpipe._report.session_sections import track_overview
    from gridpipe._report.track_pictures import track_panels
    from gridpipe._report.tracking_files import tracking_files

    laps = job.one(TrackLaps)
    charts = {
        key: [packed_chart(each) for each in track_panels(response, job.one(Slices))]
        for key, response in counted_responses(job).items()
    }
    panels = [to_json(charts.get((row.unit, row.direction), [])) for row in laps.slices]
    section = track_overview(job.one(Ingest), job.one(Positions), laps)
    return Pictures(
        sections=json.dumps([section.stored, clocks.stored]),
        files=tracking_files(section, "null", None),
        packed_path="null",
        units=[row.unit for row in laps.slices],
        directions=[row.direction for row in laps.slices],
        panels=panels,
        thumbnails=[],
        spikes=[],
        warnings=warnings + laps.warnings,
    )


def _open_field(job: Job[InArena], clocks: Section, warnings: list[str]) -> Pictures:
    from gridpipe._report.cell_pictures import CellPictures
    from gridpipe._report.session_sections import open_field_overview, packed_path
    from gridpipe._report.tracking_files import tracking_files
    from gridpipe._stages.base.arenas import arena_of

    maps = job.one(Ratemaps)
    arena = arena_of(job.parameters.arena)
    pictures = CellPictures(
        arena=arena,
        trajectory=job.one(Positions).trajectory,
        ingest=job.one(Ingest),
        maps=maps,
        scores=job.one(Scores),
        field_shuffles=job.one(FieldShuffles),
        lattices=job.one(Lattices),
        screened=job.one(Screened),
        spike_scores=job.one(SpikeScores),
    )
    units = list(pictures.units())
    section = open_field_overview(job.one(Ingest), job.one(Positions), maps, arena)
    path = packed_path(pictures.trajectory)
    return Pictures(
        sections=json.dumps([section.stored, clocks.stored]),
        files=tracking_files(section, path, pictures.half_cm),
        packed_path=path,
        units=[each.unit for each in units],
        directions=[0] * len(units),
        panels=[each.panels for each in units],
        thumbnails=[each.thumbnail for each in units],
        spikes=[each.spikes for each in units],
        warnings=warnings + maps.warnings,
    )


def _rest(job: Job[InArena], clocks: Section, warnings: list[str]) -> Pictures:
    from gridpipe._report.rest_sections import rest_overview

    # An analysis of rest sessions adds its section to this list, and its artifact to `needs`.
    sections = [rest_overview(job.one(Ingest), cleaned_sessions(job)[job.session]), clocks]
    return Pictures(
        sections=json.dumps([each.stored for each in sections]),
        files={},
        packed_path="null",
        units=[],
        directions=[],
        panels=[],
        thumbnails=[],
        spikes=[],
        warnings=warnings,
    )


def run(job: Job[InArena]) -> Pictures:
    from gridpipe._report.clock_section import clock_section

    check = job.one(ClockCheck)
    warnings = [*filter(None, [check.quality.clock_warning]), *check.input_warnings]
    draw = {"open": _open_field, "track": _track, "rest": _rest}[job.parameters.arena.kind]
    return draw(job, clock_section(check), warnings)


STAGE = Stage(
    artifact=Pictures,
    scope="session",
    arenas="any",
    needs=(
        *(Ingest, Positions, Ratemaps, Scores, FieldShuffles, Lattices, Screened, SpikeScores),
        *(ClockCheck, TrackLaps, Slices),
    ),
    run=run,
)
