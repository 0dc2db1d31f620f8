"""The files from which the pages draw units. A page on disk may load scripts only, so each is a script."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from gridpipe._report.packing import short, to_json
from gridpipe._report.spike_dots import thin_spikes
from gridpipe._report.text import holds_p, shown, shown_p
from gridpipe._report.unit_stories import Stories, track_story
from gridpipe._store.records import is_missing
from gridpipe._store.tables import Row
from gridpipe.errors import OK
from gridpipe.population.grouping.doubts import is_lone_grid_cell

if TYPE_CHECKING:
    from gridpipe._report.artifacts import Pictures
    from gridpipe._stages.spike_scores import SpikeScores

UNITS_A_FILE = 20
#: What the gallery sorts and filters by.
SCORES = {
    "gridness": "gridness",
    "member_score": "member score",
    "psi": "per-spike score",
    "scale_cm": "scale (cm)",
    "orientation_deg": "orientation (°)",
    "information_bits_spike": "information (bits a spike)",
    "stability": "stability",
    "border_score": "border score",
    "direction_length": "head direction",
    "speed_score": "speed score",
    "mean_rate_hz": "mean rate (Hz)",
    "peak_rate_hz": "peak rate (Hz)",
    "n_spikes": "spikes",
}
#: Nearly any map has a best fit. These mean something only if the map shows a lattice.
_OF_A_LATTICE = (
    *("scale_cm", "orientation_deg", "ellipticity", "ellipse_deg"),
    *("a1_x_cm", "a1_y_cm", "a2_x_cm", "a2_y_cm", "psi_orientation_deg"),
    *("wall_deg", "wall_offset_deg", "shear_along", "shear_across"),
    *("unsheared_offset_deg", "unsheared_ellipticity"),
)


def write_data(folder: Path, name: str, json_text: str) -> None:
    """`load(name)` in templates/data.js returns the content."""
    (folder / f"{name}.js").write_text(f'gridpipe.loaded("{name}",{json_text});\n', encoding="utf-8")


def _shows_grid(row: Row) -> bool:
    return bool(row["module"] or row["is_grid"]) or is_lone_grid_cell(row["module_status"])


def without_idle_fits(cells: list[Row]) -> list[Row]:
    """The rows as the report shows them. Only a member or a grid cell has a scale and an orientation."""
    return [row if _shows_grid(row) else row | dict.fromkeys(row.keys() & _OF_A_LATTICE) for row in cells]


def index_entry(unit_id: str, row: Row, stories: Stories | None) -> dict[str, object]:
    """What every page knows of a unit before it loads its pictures. One on a track has no `stories`."""
    entry = {"id": unit_id, "session": row["session"], "name": row["unit"]}
    if not stories:
        return entry | {"onTrack": True}
    has_lattice = row["scale_cm"] is not None and row["lattice_source"] in (None, "own")
    if row["module"]:
        row = row | {"scale_cm": row["member_scale_cm"], "orientation_deg": row["member_orientation_deg"]}
    values = {name: short(row[name]) for name in (*SCORES, "depth_um") if not is_missing(row[name])}
    return entry | {
        "module": row["module"],
        "isGrid": row["is_grid"],
        "isDuplicate": bool(row["duplicate_of"]),
        "canJoin": row["lattice_r2"] is not None or bool(row["module"]),
        "joins": stories.would_join[row["session"], row["unit"]],
        "hasLattice": has_lattice,
        "values": values,
    }


def write_units(
    folder: Path,
    prefix: str,
    pictures: Pictures,
    rows: list[Row],
    scores: SpikeScores | None,
    stories: Stories | None,
    most_spikes: int,
) -> None:
    """A unit on a track has a row for each direction, and no `scores` or `stories`."""
    parts: dict[str, list[tuple[Row, str]]] = {}
    places = {key: place for place, key in enumerate(zip(pictures.units, pictures.directions, strict=True))}
    for row in rows:
        charts = pictures.panels[places[row["unit"], 0 if scores else row["direction"]]]
        parts.setdefault(row["unit"], []).append((row, charts))
    is_p = {name: holds_p(name) for name in (rows[0] if rows else ())}
    details = []
    for unit, own in parts.items():
        content: dict[str, object] = {"parts": [_part(row, is_p, on_track=not scores) for row, _ in own]}
        content["story"] = asdict(stories.of(own[0][0]) if stories else track_story([row for row, _ in own]))
        if scores:
            content["spikes"] = thin_spikes(pictures.spikes[places[unit, 0]], most_spikes)
            content["local"] = list(_local_means(scores, scores.row(unit)))
        # The charts are JSON already.
        details.append(f'{{"charts":{_joined([charts for _, charts in own])},{to_json(content)[1:]}')
    write_data(folder, f"{prefix}/path", pictures.packed_path)
    thumbnails = [pictures.thumbnails[places[unit, 0]] for unit in parts] if scores else []
    for kind, items in (("units", details), ("maps", thumbnails)):
        for number, first in enumerate(range(0, len(items), UNITS_A_FILE)):
            write_data(folder, f"{prefix}/{kind}-{number}", _joined(items[first : first + UNITS_A_FILE]))


def _joined(items: Sequence[str]) -> str:
    return f"[{','.join(items)}]"


def _part(row: Row, is_p: Mapping[str, bool], on_track: bool) -> dict[str, object]:
    numbers = [
        "" if value is None else shown_p(value) if is_p[name] else shown(value) for name, value in row.items()
    ]
    if not on_track:
        return {"numbers": numbers}
    warning = "" if row["status"] == OK else f"No fit: {row['status']}."
    return {"numbers": numbers, "heading": f"Direction {row['direction']:+d}", "warning": warning}


def _local_means(stored: SpikeScores, row: int) -> Iterator[list[str]]:
    for means, names, what in (
        (stored.epochs, stored.epoch_labels, "epoch {}"),
        (stored.reference_epochs, stored.epoch_labels, "epoch {}, against the reference"),
        (stored.regions, stored.region_names, "region {}"),
    ):
        if means is None:
            continue
        for index, name in enumerate(names):
            values = (means.n_spikes[row, index], means.psi[row, index], means.orientation_deg[row, index])
            yield [what.format(name), *map(shown, values)]
