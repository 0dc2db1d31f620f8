"""What the sheet's own columns say about an animal and a session, in NWB's terms."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gridpipe._engine.project import SheetRow
from gridpipe._numerics.given_names import formula_problem, is_missing
from gridpipe._settings.words import key_of
from gridpipe.errors import InputError

_OF_SUBJECT = ("species", "sex", "age", "date_of_birth", "genotype", "strain", "weight")
_OF_SESSION = (
    *("session_start_time", "session_description", "experiment_description"),
    *("experimenter", "lab", "institution"),
)
_DATES = ("session_start_time", "date_of_birth")
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F", "u": "U", "unknown": "U", "o": "O", "other": "O"}
_DURATION = r"P(?=.)([\d.]+[YMWD])*(T([\d.]+[HMS])+)?"
#: The form in which archives want a value, and an example of it.
_FORMS = {
    "species": (r"[A-Z][a-z]+( [a-z]+)+|http\S+", "Rattus norvegicus"),
    "sex": ("[MFUO]", "M or F"),
    "age": (rf"{_DURATION}(/({_DURATION})?)?", "P90D for 90 days"),
    "weight": (r"[\d.]+ (kg|g|mg)", "350 g"),
}
#: NWB requires a start. No recording is this old, so nobody can take it for a real one.
_UNKNOWN_START = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Metadata:
    #: Arguments of pynwb's `Subject` and `NWBFile`.
    subject: dict[str, Any]
    session: dict[str, Any]
    #: Sentences on what the lab left out, or gave in a form that archives refuse.
    gaps: list[str]


def _moment(where: str, key: str, text: str, gaps: list[str]) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{where}: {key} is {text}, which is no date that can be read in only one way. "
            "Write it as in 2024-03-09T14:30+01:00 or 2024-03-09, and run the workflow again."
        ) from None
    if moment.tzinfo is None and key == "session_start_time":
        gaps.append(f"The sheet's {key} has no time zone, so it is stored as UTC.")
    # pynwb would take the zone of the computer that exports.
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def metadata_of(row: SheetRow, sheet: str) -> Metadata:
    where = f"{sheet}, session {row.name}"
    own = {key_of(name): value for name, value in row.own_columns.items() if not is_missing(value)}
    given: dict[str, Any] = {key: own[key] for key in (*_OF_SUBJECT, *_OF_SESSION) if key in own}
    gaps: list[str] = []
    for key, text in given.items():
        if problem := formula_problem(text):
            raise InputError(f"{where}: {key}: {problem}.")
        if key in _DATES:
            given[key] = _moment(where, key, text, gaps)
    if "sex" in given:
        given["sex"] = _SEXES.get(given["sex"].casefold(), given["sex"])
    for key, (form, example) in _FORMS.items():
        if key in given and not re.fullmatch(form, given[key]):
            gaps.append(f"The sheet's {key} is stored as it was typed. Archives want it as in {example}.")
    known = {*given, "age"} if "date_of_birth" in given else {*given}
    if absent := [key for key in ("species", "sex", "age") if key not in known]:
        gaps.append(f"Archives ask for these facts, which the sheet does not give: {', '.join(absent)}.")
    if "session_start_time" not in given:
        given["session_start_time"] = _UNKNOWN_START
        gaps.append(
            "The sheet gives no session_start_time. NWB requires one, so 1970-01-01 stands for unknown."
        )
    return Metadata(
        {"subject_id": row.animal} | {key: given[key] for key in _OF_SUBJECT if key in given},
        {key: given[key] for key in _OF_SESSION if key in given},
        gaps,
    )
