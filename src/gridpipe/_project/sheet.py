"""The session sheet."""

import difflib
import math
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridpipe._engine.project import SheetRow
from gridpipe._engine.settings import Settings
from gridpipe._numerics.given_names import formula_problem, is_missing, plain_name, required_name
from gridpipe._settings.section import describe
from gridpipe._settings.words import ROW_NUMBERS, key_of, mixed_marks, suggestion
from gridpipe._store.names import name_problem
from gridpipe.errors import InputError
from gridpipe.readers.files import Source, find_source
from gridpipe.readers.pulse_files import pulse_files
from gridpipe.readers.settings import ReaderSettings, pulse_problem
from gridpipe.readers.text import read_records

_REQUIRED = ("session", "animal", "arena", "spikes")
#: The reader settings that are columns too. Any other would take over a column of the user's own.
_FIRST_SETTINGS = (
    *("position_unit", "pixels_per_m", "position_time_unit", "position_sample_rate_hz", "frame_times"),
    *("spike_time_unit", "spike_sample_rate_hz", "clock_offset_s", "flip_y", "start_s", "end_s"),
    *("time_column", "x_column", "y_column", "x2_column", "y2_column", "direction_column"),
    *("spike_time_column", "unit_column", "decimal_mark", "series", "body_part", "min_likelihood"),
    "keep_labels",
)
_SETTINGS = (*_FIRST_SETTINGS, "spike_pulses", "position_pulses", "clock_drift_ppm", "keep_intervals_s")
_OPTIONAL = ("positions", "reader", "open_field", "covariate")
_KNOWN = (*_REQUIRED, *_OPTIONAL, *_SETTINGS)
#: A near miss of these is refused. Near misses of later columns were always free to use.
_GUARDED = (*_REQUIRED, *_OPTIONAL, *_FIRST_SETTINGS)
#: These bring positions onto the spikes' clock, so a session without positions has no use for them.
_OF_POSITION_CLOCK = (
    *("frame_times", "clock_offset_s", "clock_drift_ppm"),
    *("spike_pulses", "position_pulses", "pulse_line"),
)
_ALIASES = {"stop_s": "end_s"}
DEMO_FOLDER = "data/demo/"


def find_name(name: str, known: Collection[str]) -> str | None:
    """Match a reference to a name, in any letter case and however a whole number was saved."""
    if name in known:
        return name
    wanted = plain_name(name).casefold()
    return next((each for each in known if plain_name(each).casefold() == wanted), None)


def _column_keys(path: Path, names: Iterable[str]) -> dict[str, str]:
    """The standard spelling of each column's name."""
    keys: dict[str, str] = {}
    for name in names:
        key = _ALIASES.get(key_of(name), key_of(name))
        if key and (twin := next((each for each in keys if keys[each] == key), None)):
            raise InputError(f"{path}: the columns {twin} and {name} say the same thing. Remove one.")
        keys[name] = key
    return keys


def _misspelt(key: str, rows: list[dict[str, str]]) -> str | None:
    """The column that this one seems to stand in for. Beside `arena`, `area` stands in for nothing."""
    for near in difflib.get_close_matches(key, _GUARDED, 1, 0.86):
        # Two sheets that were joined may each have spelt a setting in their own way.
        fills_gaps = near in _SETTINGS and any(not row.get(near) and not is_missing(row[key]) for row in rows)
        if near not in rows[0] or fills_gaps:
            return near
    return None


def _tidy(rows: list[dict[str, str]], settings: Settings) -> None:
    """Apply the rule for missing values and numbers to the columns that are not the lab's own."""
    for key in ("session", "animal"):
        # Beside 2.1, the name 2.0 was typed so.
        is_typed = any(re.fullmatch(r"\d+\.\d+", plain_name(row[key])) for row in rows)
        for row in rows:
            name = required_name(row[key])
            row[key] = row[key] if name and is_typed else name
    for row in rows:
        named: dict[str, Collection[str]] = {"reader": settings.readers, "arena": settings.arenas}
        # A session called NA can be meant only by a track or a rest session of its animal.
        if (arena := find_name(row["arena"], settings.arenas)) and settings.arenas[arena].kind != "open":
            named["open_field"] = [each["session"] for each in rows if each["animal"] == row["animal"]]
        for key in row.keys() & {*_KNOWN} - {"session", "animal"}:
            if is_missing(row[key]) and not find_name(row[key], named.get(key, ())):
                row[key] = ""
            # A comma may separate the items of a list.
            elif key in _SETTINGS and (key.endswith("_column") or "," not in row[key]):
                row[key] = plain_name(row[key])


def _is_blank(record: dict[str, str]) -> bool:
    return all(is_missing(value) for name, value in record.items() if not ROW_NUMBERS.fullmatch(name))


def read_sheet(
    root: Path, settings: Settings, problems: list[str], unreadable: dict[str, str] | None = None
) -> dict[str, SheetRow]:
    """Return the valid sessions in the sheet's order, and add all else to `problems`.

    If `unreadable` is given, a session that only lacks its files is returned too, and noted there.
    """
    path = root / settings.sessions
    records = read_records(path, lambda keys: len(set(keys) & set(_REQUIRED)) >= 2, ", ".join(_REQUIRED))
    # R writes an empty row as NA in every column.
    records = [(line, record) for line, record in records if not _is_blank(record)]
    if not records:
        raise InputError(f"{path} lists no sessions. Add a row for each, or try `gridpipe demo`.")
    keys = _column_keys(path, records[0][1])
    if absent := [key for key in _REQUIRED if key not in keys.values()]:
        raise InputError(f"{path} lacks the column {' and '.join(absent)}; it has {', '.join(keys)}. Add it.")
    own = [name for name, key in keys.items() if key not in _KNOWN]
    rows = [{keys[name]: value for name, value in record.items()} for _, record in records]
    numbers = [key for key in _SETTINGS if key.endswith(("_s", "_hz", "_m", "_ppm", "likelihood"))]
    problems += mixed_marks(
        path,
        [(line, row.get(key, "")) for (line, _), row in zip(records, rows, strict=True) for key in numbers],
    )
    _tidy(rows, settings)
    for name in own:
        if near := _misspelt(keys[name], rows):
            problems.append(
                f"{path}: the column {name} would have no effect. Did you mean {near}? If not, rename it."
            )

    sessions: dict[str, SheetRow] = {}
    seen: dict[tuple[str, str], str] = {}
    for (line, record), row in zip(records, rows, strict=True):
        found = [f"{key} is empty. Fill it in." for key in _REQUIRED if not row[key]]
        found += [f"{key}: {problem}." for key in _KNOWN if (problem := formula_problem(row.get(key, "")))]
        for what in ("session", "animal"):
            found += filter(None, [name_problem(what, row[what])])
            earlier = seen.get((what, row[what].casefold()))
            if earlier and earlier != row[what]:
                found.append(
                    f"the {what}s {earlier} and {row[what]} differ only in case, "
                    "which some disks ignore. Rename one."
                )
            elif earlier and what == "session":
                found.append(f"the session {earlier} is listed twice. Give each row its own name.")
            seen.setdefault((what, row[what].casefold()), row[what])
        lost = found if unreadable is None else []
        session = _session(root, settings, row, {name: record[name] for name in own}, found, lost)
        if lost and unreadable is not None:
            unreadable[session.name] = f"{path}, line {line}: {' '.join(lost)}"
        problems += [f"{path}, line {line}: {problem}" for problem in found]
        if not found:
            sessions[session.name] = session
    return sessions


def _session(
    root: Path,
    settings: Settings,
    row: dict[str, str],
    own: dict[str, str],
    found: list[str],
    lost: list[str],
) -> SheetRow:
    arena = find_name(row["arena"], settings.arenas)
    if arena is None and row["arena"]:
        found.append(
            f"the arena {row['arena']} is not among the config's arenas. "
            f"{suggestion(row['arena'], settings.arenas)}"
        )
    given = settings.ingest.model_dump(exclude_unset=True)
    if preset := find_name(row.get("reader", ""), settings.readers):
        given |= settings.readers[preset].model_dump(exclude_unset=True)
    elif row.get("reader"):
        found.append(
            f"the reader {row['reader']} is not among the config's readers. "
            f"{suggestion(row['reader'], settings.readers)}"
        )
    given |= {key: value for key, value in row.items() if value and key in _SETTINGS}
    is_rest = arena is not None and settings.arenas[arena].kind == "rest"
    positions = row.get("positions") or ("" if is_rest else row["spikes"])
    if is_rest and not positions:
        given = {key: value for key, value in given.items() if key not in _OF_POSITION_CLOCK}
    try:
        reader = _reader(ReaderSettings.model_validate(given), found)
    except ValidationError as error:
        found += describe(error, ReaderSettings)
        reader = {}

    files: list[str] = []
    wanted = [
        (row["spikes"], "spikes"),
        (positions, "positions"),
        (reader.get("frame_times"), "positions"),
    ]
    for pattern, holds in wanted:
        if pattern and settings.demo and pattern.startswith(DEMO_FOLDER):
            files.append(pattern)
        elif pattern:
            files += _files(root, pattern, holds, lost)
    for key in ("spike_pulses", "position_pulses"):
        files += _pulse_files(root, reader[key], lost) if key in reader else []
    if row.get("covariate") and not (root / row["covariate"]).is_file():
        lost.append(f"the covariate file {row['covariate']} does not exist. Correct the path.")
    return SheetRow(
        row["session"],
        row["animal"],
        arena or "",
        row["spikes"],
        row.get("positions", ""),
        reader,
        tuple(dict.fromkeys(files)),
        row.get("open_field", ""),
        row.get("covariate", ""),
        own,
    )


def _reader(settings: ReaderSettings, found: list[str]) -> dict[str, Any]:
    found += filter(None, [pulse_problem(settings)])
    reader = settings.model_dump(exclude_defaults=True)
    # With regular pulses, an offset of 0 says more than none.
    if settings.spike_pulses and "clock_offset_s" in settings.model_fields_set:
        reader["clock_offset_s"] = settings.clock_offset_s
    return reader


def _files(root: Path, pattern: str, holds: str, found: list[str]) -> list[str]:
    try:
        source: Source = find_source(pattern, root, holds)
    except (InputError, OSError) as error:
        found += [] if str(error) in found else [str(error)]
        return []
    return _from_root(root, source.watched)


def _pulse_files(root: Path, value: str, found: list[str]) -> list[str]:
    try:
        return _from_root(root, pulse_files(value, root))
    except (InputError, OSError) as error:
        found.append(str(error))
        return []


def _from_root(root: Path, paths: Iterable[Path]) -> list[str]:
    return [str(path.relative_to(root) if path.is_relative_to(root) else path) for path in paths]


def sheet_warnings(sessions: Collection[SheetRow]) -> dict[str, list[str]]:
    """What the sheet allows and the user may not have meant, for each session that has any."""
    warnings = defaultdict(list, {name: [text] for name, text in repeated_recordings(sessions).items()})
    for session in sessions:
        if is_missing(session.animal):
            warnings[session.name].append(
                f"The sheet gives the animal as {session.animal}, which may mean an empty cell. It is taken "
                "as a name, and all its sessions are pooled. If it is not one, fill in the animal."
            )
        if session.open_field and is_missing(session.open_field):
            warnings[session.name].append(
                f"The sheet's open_field holds {session.open_field}, which is taken as the session of that "
                "name. If it stands for an empty cell, empty it."
            )
        for name, value in session.own_columns.items():
            if key_of(name) in ReaderSettings.model_fields and not is_missing(value):
                warnings[session.name].append(
                    f"The sheet's column {name} counts as one of your own, and sets nothing. To set it, add "
                    "an entry to the config's readers and name that in the column reader."
                )
    return dict(warnings)


def repeated_recordings(sessions: Iterable[SheetRow]) -> dict[str, str]:
    """A warning for each session that has an earlier one's files and shares time with it, by name."""
    earlier: dict[object, list[SheetRow]] = defaultdict(list)
    warnings = {}
    for session in sessions:
        # These settings can pick other units from the same files.
        choice = [str(session.reader.get(key)) for key in ("spike_time_column", "unit_column", "keep_labels")]
        alike = earlier[frozenset(map(os.path.normpath, session.files)), *choice]
        twin = next((each for each in alike if _share_time(each, session)), None)
        if twin:
            warnings[session.name] = (
                f"The sessions {twin.name} and {session.name} read the same files over the same time, "
                "so their cells count twice. Remove one, or set start_s and end_s so that they do not "
                "overlap."
            )
        alike.append(session)
    return warnings


def _share_time(*sessions: SheetRow) -> bool:
    start_s = max(each.reader.get("start_s", -math.inf) for each in sessions)
    end_s = min(each.reader.get("end_s", math.inf) for each in sessions)
    window = [(start_s, end_s)]
    choices = product(window, *(each.reader.get("keep_intervals_s", window) for each in sessions))
    return any(max(start for start, _ in each) < min(end for _, end in each) for each in choices)
