"""Which of a track's fitted units enter the joint fits and the tests across cells."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gridpipe._stages.base.open_field import one_unit_a_cell
from gridpipe._store.records import record
from gridpipe.errors import OK, AnalysisError

if TYPE_CHECKING:
    from gridpipe._stages.base.open_field import OpenFieldCell
    from gridpipe._stages.laps import CountedResponse, TrackLaps
    from gridpipe._stages.slices import FittedResponse, Settings


@record
class Member:
    """A fitted response, and its place in the table."""

    place: int
    row: FittedResponse
    response: CountedResponse


def paper_criteria(members: list[Member], grid_units: set[str] | None, settings: Settings) -> dict[int, str]:
    """For each member's place, ok or the criterion that it fails."""
    from gridpipe.tracks.selection import TrackCandidate, select_cells

    statuses: dict[int, str] = {}
    for direction in (1, -1):
        own = [each for each in members if each.row.direction == direction]
        candidates = [
            TrackCandidate(
                name=each.row.unit,
                rate_hz=each.response.block.rate_hz(),
                stability=each.row.stability,
                short_share=each.row.short_interval_share,
                is_grid=None if grid_units is None else each.row.unit in grid_units,
            )
            for each in own
        ]
        reasons = select_cells(
            candidates, min_stability=settings.min_stability, max_entropy=settings.max_entropy
        )
        statuses |= {each.place: reason or OK for each, reason in zip(own, reasons, strict=True)}
    return statuses


def distinct_members(members: list[Member], cells: dict[str, OpenFieldCell]) -> list[Member]:
    """One unit for each cell: by the tied open field, and among other units by the rates along the track."""
    from gridpipe.tracks.selection import tuned_like

    copies = cells.keys() - one_unit_a_cell((each.row.unit for each in members), cells)
    for direction in (1, -1):
        settled = copies | cells.keys()
        own = [each for each in members if each.row.direction == direction and each.row.unit not in settled]
        originals = tuned_like(
            [each.response.block.rate_hz() for each in own], [each.row.stability for each in own]
        )
        copies |= {own[place].row.unit for place in originals}
    return [each for each in members if each.row.unit not in copies]


def in_common_block(members: list[Member], laps: TrackLaps) -> tuple[slice, list[Member]]:
    """The module's block, and the members that were recorded through it and have enough spikes in it."""
    import numpy as np

    from gridpipe.tracks.parallel import common_block

    if len(members) < 2:
        raise AnalysisError("only one cell has a fit")
    block, recorded = common_block(
        [each.response.counts for each in members],
        laps.parameters.block,
        [each.row.observed_laps for each in members],
    )
    stored = laps.forward if members[0].row.direction > 0 else laps.backward
    units = list(dict.fromkeys(row.unit for row in laps.slices))
    kept = []
    for member in (members[cell] for cell in recorded):
        lap = stored.spikes[units.index(member.row.unit)][:, 0] if stored else np.empty(0)
        if np.sum((lap >= block.start) & (lap < block.stop)) >= laps.parameters.min_spikes:
            kept.append(member)
    if len(kept) < 2:
        raise AnalysisError("fewer than two cells have enough spikes in the module's block of laps")
    return block, kept
