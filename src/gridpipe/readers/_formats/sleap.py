"""SLEAP's analysis files, as H5 and as CSV."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from gridpipe._numerics.arrays import Bools, Floats
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError
from gridpipe.readers._applicability import overruled
from gridpipe.readers._formats.agreement import counter_doubts
from gridpipe.readers._formats.poses import choose_instance, choose_parts, drop_doubtful
from gridpipe.readers._frames import FrameTimes, time_frames
from gridpipe.readers._parts import Positions, require_size
from gridpipe.readers._tables.containers import TextTable
from gridpipe.readers._tables.named import find_name, missing
from gridpipe.readers._tables.named_positions import position_times_s
from gridpipe.readers._tables.numbers import MISSING
from gridpipe.readers.settings import ReaderSettings

_TRACK_DIMS = ("track", "xy", "node", "frame")
_SCORE_DIMS = ("track", "node", "frame")
_READ = ("tracks", "node_names", "track_names", "point_scores", "track_occupancy")
#: The skeleton, where the file came from, and scores of whole animals, which the points' own scores refine.
_HARMLESS = (
    *("edge_names", "edge_inds", "labels_path", "video_path", "video_ind", "provenance"),
    *("instance_scores", "tracking_scores", "instance_score", "tracking_score"),
)


def is_sleap_h5(path: Path) -> bool:
    import h5py

    with h5py.File(path, "r") as file:
        return "tracks" in file and "node_names" in file


def _dims(dataset: Any, usual: tuple[str, ...], transposed: bool) -> list[str]:
    if "dims" not in dataset.attrs:
        return list(usual if transposed else usual[::-1])
    stated = dataset.attrs["dims"]
    dims = json.loads(stated) if isinstance(stated, str | bytes) else _texts(stated)
    if sorted(dims) != sorted(usual):
        raise ValueError(f"its dims are {dims}")
    return list(dims)


def _texts(values: Any) -> list[str]:
    return [each.decode() if isinstance(each, bytes) else str(each) for each in values]


def _series(dataset: Any, dims: list[str], **at: int) -> Floats:
    return np.asarray(dataset[tuple(at.get(dim, slice(None)) for dim in dims)], dtype=float)


def from_h5(path: Path, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    import h5py

    notes: list[str] = []
    leds = []
    with h5py.File(path, "r") as file:
        tracks = file["tracks"]
        transposed = bool(file.attrs.get("transpose", True))
        dims = _dims(tracks, _TRACK_DIMS, transposed)
        sizes = dict(zip(dims, tracks.shape, strict=True))
        nodes = _texts(file["node_names"][()])
        if sizes["xy"] != 2 or sizes["node"] != len(nodes):
            raise ValueError(f"tracks has the shape {tracks.shape}, not ({', '.join(dims)})")
        require_size(path, positions=sizes["frame"], units=sizes["track"])
        names = _texts(file["track_names"][()]) if "track_names" in file else []
        if len(names) != sizes["track"]:
            names = [""] if sizes["track"] == 1 else [f"track_{index}" for index in range(sizes["track"])]
        track = names.index(choose_instance(path, names, settings, notes))
        parts = choose_parts(path, nodes, settings.body_part)
        unused = [name for name in file if name not in (*_READ, *_HARMLESS)]
        unused += [name for name in names if name != names[track]]
        unused += [name for name in nodes if name not in parts]
        is_absent = _absent(file, track, sizes)
        for part in parts:
            at = {"track": track, "node": nodes.index(part)}
            xy = np.column_stack([_series(tracks, dims, xy=axis, **at) for axis in (0, 1)])
            xy[is_absent & (xy == 0).all(axis=1)] = np.nan
            if "point_scores" in file:
                scores = file["point_scores"]
                score = _series(scores, _dims(scores, _SCORE_DIMS, transposed), **at)
                drop_doubtful(xy, score, part, settings, notes)
            else:
                notes.append(f"Body part {part} has no scores, so min_likelihood is not applied.")
            leds.append(xy)
    positions = Positions("SLEAP H5", np.zeros(0), np.array(leds), "px", flipped_y=True, notes=notes)
    positions.unused = unused
    if n_filled := np.sum(is_absent & np.isfinite(positions.xy).any(axis=(0, 2))):
        positions.warnings.append(
            f"{path.name} has positions in {n_filled} frames in which its track_occupancy has no animal. "
            "They were kept. If they were filled in afterwards, export the file from SLEAP again."
        )
    frames = np.arange(sizes["frame"], dtype=float)
    time_frames(positions, path, frames, settings.position_sample_rate_hz, stamped, omits_empty=True)
    return positions


def _absent(file: Any, track: int, sizes: dict[str, int]) -> Bools:
    """The frames in which `track_occupancy` has no animal on this track. Its axes come in either order."""
    shape = (sizes["frame"], sizes["track"])
    stored = file.get("track_occupancy")
    if stored is None or stored.shape not in (shape, shape[::-1]):
        return np.zeros(sizes["frame"], bool)
    return np.asarray((stored[:, track] if stored.shape == shape else stored[track]) == 0)


def is_sleap_table(table: TextTable) -> bool:
    return {"frame_idx", "instance_score"} <= {key_of(name) for name in table.names}


def _nodes(table: TextTable) -> dict[str, str]:
    """The body parts' names by their keys."""
    keys = {key_of(name) for name in table.names}
    stems = [name[:-2] for name in table.names if key_of(name).endswith("_x")]
    return {key_of(stem): stem for stem in stems if f"{key_of(stem)}_y" in keys}


def _wanted_parts(table: TextTable, settings: ReaderSettings) -> list[str]:
    """The body parts that the settings name, directly or by their columns."""
    nodes = _nodes(table)
    by_column = []
    for x, y in ((settings.x_column, settings.y_column), (settings.x2_column, settings.y2_column)):
        stems = {key_of(name).removesuffix(end) for name, end in ((x, "_x"), (y, "_y")) if name}
        if len(stems) > 1 or not stems <= set(nodes):
            raise InputError(
                f"{table.path}: x_column, y_column, x2_column and y2_column must name the x and y of "
                "its body parts. Remove them and set body_part."
            )
        by_column += [nodes[stem] for stem in stems]
    if by_column and settings.body_part and [*map(key_of, by_column)] != [*map(key_of, settings.body_part)]:
        raise InputError(f"{table.path}: body_part and x_column name different body parts. Remove one.")
    return by_column or settings.body_part


def from_csv(table: TextTable, settings: ReaderSettings, stamped: FrameTimes | None) -> Positions:
    path = table.path
    names = {key_of(name): name for name in table.names}
    # SLEAP writes no times, but a lab's script may have added them.
    time = None if stamped else find_name(table, "time", settings)
    if time is None and settings.time_column and not stamped:
        raise missing(table, "time", settings)
    if time == names["frame_idx"]:
        time = None
    parts = choose_parts(path, list(_nodes(table).values()), _wanted_parts(table, settings))
    keys = ["frame_idx", *(f"{key_of(part)}_{end}" for part in parts for end in ("x", "y", "score"))]
    numbers = [names[key] for key in dict.fromkeys(keys) if key in names]
    table.load([*numbers, time] if time else numbers, [names["track"]] if "track" in names else [])
    frames = table.numbers(names["frame_idx"])
    if not np.all((frames >= 0) & (frames == np.round(frames))):
        raise InputError(f"{path}: frame_idx must be a whole number on every row. Export it again.")

    notes: list[str] = []
    codes, tracks = table.texts(names["track"]) if "track" in names else (np.zeros(frames.size, int), [""])
    # Rows that only pad an empty frame have no track, and are no second animal.
    is_placed = np.any([np.nan_to_num(table.numbers(names[f"{key_of(part)}_x"])) != 0 for part in parts], 0)
    placed = {tracks[code] for code in np.unique(codes[is_placed])}
    animals = [name for name in dict.fromkeys(tracks) if name in placed or name not in MISSING] or tracks[:1]
    track = choose_instance(path, animals, settings, notes)
    rows = np.flatnonzero(np.isin(codes, [code for code, name in enumerate(tracks) if name == track]))
    is_padding = np.isin(codes, [code for code, name in enumerate(tracks) if name not in animals])
    if n_others := frames.size - rows.size - is_padding.sum():
        notes.append(f"{n_others} rows of other tracks were left out.")
    padding = np.flatnonzero(is_padding & ~np.isin(frames, frames[rows]))
    rows = np.r_[rows, padding[np.unique(frames[padding], return_index=True)[1]]]
    frames, first, counts = np.unique(frames[rows], return_index=True, return_counts=True)
    rows = rows[first]
    crowded = counts > 1
    if crowded.sum() > frames.size / 2:
        raise InputError(
            f"{path} has several animals in most frames, and no tracks to tell them apart. "
            "Run the tracking in SLEAP, and set tracked_instance."
        )
    if crowded.any():
        notes.append(f"{crowded.sum()} frames hold more than one instance and count as lost.")

    leds = []
    for part in parts:
        key = key_of(part)
        xy = np.column_stack([table.numbers(names[f"{key}_{axis}"])[rows] for axis in "xy"])
        xy[crowded | is_padding[rows]] = np.nan
        if f"{key}_score" in names:
            drop_doubtful(xy, table.numbers(names[f"{key}_score"])[rows], part, settings, notes)
        leds.append(xy)
    positions = Positions("SLEAP CSV", np.zeros(0), np.array(leds), "px", flipped_y=True, notes=notes)
    others = {key: name for key, name in _nodes(table).items() if name not in parts}
    known = {*keys, "track", key_of(time or ""), *_HARMLESS}
    unread = [others.get(key.rpartition("_")[0], name) for key, name in names.items() if key not in known]
    positions.unused = [*dict.fromkeys(unread), *(name for name in animals if name and name != track)]
    if time:
        positions.time_s = position_times_s(table, settings, time, 0, notes)[rows]
        positions.warnings += counter_doubts(path, frames, positions.time_s)
        return positions
    if settings.position_time_unit not in ("auto", "samples") and not stamped:
        reason = "the file counts frames"
        positions.warnings.append(overruled("position_time_unit", settings.position_time_unit, reason))
    time_frames(positions, path, frames, settings.position_sample_rate_hz, stamped, omits_empty=True)
    return positions
