"""Choose the responses that enter a track's joint fits and its tests across cells."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from gridpipe.errors import OK
from gridpipe.tracks.identity import by_preference, identify_cells
from gridpipe.tracks.open_field import OpenFieldUnit
from gridpipe.tracks.responses import Response
from gridpipe.tracks.selection import TrackCandidate, select_cells, short_interval_share
from gridpipe.tracks.slice_analysis import SliceOptions


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What was decided of one fitted response."""

    #: ok, or the first of Yoon's criteria that it fails.
    criteria_status: str
    #: ok if it stands for its cell in its direction, or else why it is left out.
    status: str
    #: The same for all units of one cell; empty for an excluded unit.
    cell: str = ""


def choose_cells(
    fitted: Sequence[Response],
    open_field: Mapping[str, OpenFieldUnit] | None,
    modules: Mapping[str, str],
    excluded: Collection[str],
    options: SliceOptions,
) -> dict[tuple[str, int], Choice]:
    """Choose one response for each cell and direction. `open_field` is None if the track is tied to none."""
    units = by_preference(list(dict.fromkeys(each.unit for each in fitted)), open_field or {}, modules)
    ranks = {unit.name: rank for rank, unit in enumerate(units)}
    ranked = sorted(fitted, key=lambda each: ranks[each.unit.name])
    included = [each for each in ranked if each.unit.name not in excluded]
    # An excluded unit is judged too, but no other fails for being tuned like it.
    criteria = _paper_criteria(ranked, open_field, options) | _paper_criteria(included, open_field, options)
    cells = identify_cells(included, open_field or {})

    chosen: dict[tuple[str, int], str] = {}
    for response in included:
        if options.cells != "paper" or criteria[response.key] == OK:
            chosen.setdefault((cells[response.unit.name], response.direction), response.unit.name)

    def status(name: str, direction: int) -> str:
        if name in excluded:
            return "the table of units excludes it"
        stand_in = chosen.get((cells[name], direction))
        if stand_in is None:
            return "it fails the paper's criteria" if modules.get(name) else "it has no module"
        return OK if stand_in == name else f"it is the same cell as {stand_in}, which stands for it"

    return {
        each.key: Choice(
            criteria_status=criteria[each.key], status=status(*each.key), cell=cells.get(each.unit.name, "")
        )
        for each in fitted
    }


def _paper_criteria(
    responses: Sequence[Response], grid_units: Collection[str] | None, options: SliceOptions
) -> dict[tuple[str, int], str]:
    """Give each response ok or the criterion that it fails. Of two identical ones, the first passes."""
    statuses: dict[tuple[str, int], str] = {}
    for direction in (1, -1):
        own = [each for each in responses if each.direction == direction]
        candidates = [
            TrackCandidate(
                name=each.unit.name,
                rate_hz=each.rate_hz,
                stability=each.stability,
                short_share=short_interval_share(each.unit.spikes_s),
                is_grid=None if grid_units is None else each.unit.name in grid_units,
            )
            for each in own
        ]
        reasons = select_cells(
            candidates, min_stability=options.min_stability, max_entropy=options.max_entropy
        )
        statuses |= {each.key: reason or OK for each, reason in zip(own, reasons, strict=True)}
    return statuses
