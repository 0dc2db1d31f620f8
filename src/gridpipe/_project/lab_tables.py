"""The optional tables of units and of epochs."""

import re
from collections.abc import Collection, Iterable
from operator import itemgetter
from pathlib import Path
from typing import Self

from pydantic import ValidationError, model_validator

from gridpipe._engine.project import BySession, Project
from gridpipe._numerics.given_names import is_missing
from gridpipe._project.sheet import find_name
from gridpipe._settings.section import Section, describe
from gridpipe._settings.values import Flag, Name, Number, Positive, Share, Text
from gridpipe._settings.words import ROW_NUMBERS, key_of, mixed_marks, suggestion
from gridpipe.readers.text import REMARKS, read_records

#: The apostrophe with which the report's download and the .tsv twins keep a name from being a formula.
_TEXT_MARK = re.compile(r"^'(?='*[-=+@#])")


class UnitRow(Section):
    session: Text
    unit: Name
    include: Flag | None = None
    module: Name | None = None
    move_to_cm: Positive | None = None
    move_to_deg: Number | None = None
    tetrode: Name | None = None
    shank: Name | None = None
    depth_um: Number | None = None
    peak_threshold: Share | None = None

    @model_validator(mode="after")
    def _move_has_a_scale(self) -> Self:
        if self.move_to_deg is not None and self.move_to_cm is None:
            raise ValueError("move_to_deg needs the module's scale in move_to_cm; give both, or neither")
        return self


class EpochRow(Section):
    session: Text
    label: Name
    start_s: Number
    end_s: Number

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end_s <= self.start_s:
            raise ValueError(
                f"the epoch ends at {self.end_s:g} s, "
                f"not after its start at {self.start_s:g} s; swap or correct them"
            )
        return self


def _column_key(name: str) -> str:
    return key_of(name).replace("stop_s", "end_s").replace("_\u03bcm", "_um")


def read_lab_table(
    path: Path, model: type[UnitRow | EpochRow], sessions: Collection[str], problems: list[str]
) -> BySession:
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    records = read_records(path, lambda keys: set(required[:3]) <= set(keys), ", ".join(required))
    numbers = [
        name for name in model.model_fields if name.endswith(("_s", "_cm", "_deg", "_um", "threshold"))
    ]
    cells = [
        (line, cell) for line, each in records for name, cell in each.items() if _column_key(name) in numbers
    ]
    problems += mixed_marks(path, cells)
    return checked_rows(((f"{path}, line {line}", each) for line, each in records), model, sessions, problems)


def checked_rows(
    records: Iterable[tuple[str, dict[str, str]]],
    model: type[UnitRow | EpochRow],
    sessions: Collection[str],
    problems: list[str],
) -> BySession:
    """Return each session's rows, in an order that does not depend on the table's.

    Each record comes with its place, for messages. A unit's row keeps its remarks for the report.
    """
    rows: BySession = {}
    for place, record in records:
        cells = {name: value for name, value in record.items() if not ROW_NUMBERS.fullmatch(name)}
        given = {_column_key(name): _TEXT_MARK.sub("", value) for name, value in cells.items()}
        if len(given) < len(cells):
            problems.append(f"{place}: two of the columns {', '.join(cells)} say the same thing. Remove one.")
            break
        # R writes an empty row as NA in every column.
        if all(map(is_missing, given.values())) and not find_name(given.get("session", ""), sessions):
            continue
        remarks = {key: given.pop(key) for key in REMARKS if key in given}
        try:
            row = model.model_validate(given).model_dump(exclude_none=True)
        except ValidationError as error:
            unknown = any(each["type"] == "extra_forbidden" for each in error.errors())
            problems += [f"{place}: {problem}" for problem in describe(error, model)]
            if unknown:
                break
            continue
        if model is UnitRow:
            row |= {key: remark for key, remark in remarks.items() if not is_missing(remark)}
        name = row.pop("session")
        if session := find_name(name, sessions):
            if "unit" in row and any(row["unit"] == each["unit"] for each in rows.get(session, [])):
                problems.append(f"{place}: unit {row['unit']} of {session} is listed twice. Remove one row.")
            rows.setdefault(session, []).append(row)
        else:
            problems.append(
                f"{place}: the sheet has no session {name}. {suggestion(name, sessions)} Or remove the row."
            )
    order = ("unit",) if model is UnitRow else ("start_s", "end_s", "label")
    return {session: sorted(each, key=itemgetter(*order)) for session, each in rows.items()}


def add_name_warnings(project: Project) -> None:
    """Warn of labels and modules whose names group rows in a way that the user may not have meant."""

    def warn(session: str, text: str) -> None:
        if text not in project.sheet_warnings.setdefault(session, []):
            project.sheet_warnings[session].append(text)

    for table, column, by_session in (
        ("epochs", "label", project.epochs),
        ("units", "module", project.units),
    ):
        spellings: dict[tuple[str, str], str] = {}
        for session, rows in by_session.items():
            for name in (row[column] for row in rows if column in row):
                first = spellings.setdefault((project.sessions[session].animal, name.casefold()), name)
                if first != name:
                    warn(
                        session,
                        f"The table of {table} has the {column}s {first} and {name}, which differ only in "
                        "case and count as two. If they are one, spell them alike.",
                    )
                # An epoch needs a label, so NA is one. It may as well be a gap, unlike `none`.
                if is_missing(name) and name != "none":
                    warn(
                        session,
                        f"The table of epochs has the label {name}, which may mean an empty cell. Its epochs "
                        "are averaged together. If it is no label, label or remove those rows.",
                    )
