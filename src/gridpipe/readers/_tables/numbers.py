"""Turn a column of text into numbers, or say which cell is in the way."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.given_names import MISSING
from gridpipe.errors import InputError

_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
#: h:mm:ss or mm:ss. pandas puts days before them.
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):(?=\d\d:))?(\d+):(\d\d(?:[.,]\d+)?)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
_SPACERS = {**dict.fromkeys(map(ord, "\u00a0\u202f\u2009'\u2019")), 0x2212: "-"}
_NUMBER = re.compile(r"[-+\u2212]?[\d.,\u00a0\u202f']*\d[.,]?([eE][-+]?\d+)?")


def is_date(text: str) -> bool:
    return bool(_DATE.match(text))


def is_value(text: str) -> bool:
    """Tell data from a header."""
    return (
        text in MISSING
        or text in ("True", "False")
        or is_date(text)
        or bool(_NUMBER.fullmatch(text) or _CLOCK.fullmatch(text))
    )


def _decimal_mark(cells: Sequence[str], separator: str, where: str) -> str:
    commas = [cell for cell in cells if "," in cell]
    both = next((cell for cell in commas if "." in cell), None)
    if both:
        return "comma" if both.rfind(",") > both.rfind(".") else "point"
    if not commas or any(cell.count(",") > 1 for cell in commas):
        return "point"
    if separator != ";" and all(_GROUPED.fullmatch(cell) for cell in commas):
        raise InputError(
            f"{where}: the comma in {commas[0]} could mark decimals or thousands. Set decimal_mark."
        )
    return "comma"


def _number(text: str, mark: str) -> float:
    if text in MISSING:
        return np.nan
    if is_date(text):
        moment = datetime.datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    clock = _CLOCK.fullmatch(text) if ":" in text else None
    if clock:
        days, hours, minutes = (int(part or 0) for part in clock.groups()[:3])
        return 86400 * days + 3600 * hours + 60 * minutes + float(clock[4].replace(",", "."))
    decimal, group = (",", ".") if mark == "comma" else (".", ",")
    if group in text or " " in text:
        if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group} ]\d{{3}})+([{decimal}]\d*)?", text):
            raise ValueError
        text = text.replace(group, "").replace(" ", "")
    if "_" in text:
        raise ValueError
    return float(text.replace(decimal, "."))


def to_numbers(
    path: Path, name: str, cells: Sequence[str], lines: Sequence[int], separator: str, mark: str
) -> Floats:
    """Parse one column. ISO dates become seconds since 1970, and h:mm:ss and mm:ss.sss become seconds."""
    cells = [cell if cell.isascii() and "'" not in cell else cell.translate(_SPACERS) for cell in cells]
    if cells and ":" in cells[0] and all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells):
        raise InputError(
            f"{path}, line {lines[0]}: {cells[0]} in column {name} could be hours and minutes, or minutes "
            "and seconds. Write the times in seconds."
        )
    if mark == "auto":
        mark = _decimal_mark(cells, separator, f"{path}, column {name}")
        # Beside 1,5 a lone 1.234 is a slip or a thousand. Only 1.234,5 elsewhere settles it.
        at = next((index for index, cell in enumerate(cells) if "." in cell), None)
        if mark == "comma" and at is not None and not any("." in cell and "," in cell for cell in cells):
            raise InputError(
                f"{path}, line {lines[at]}: column {name} mixes decimal points and commas. Use one of them."
            )
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = _number(cell, mark)
        except (ValueError, OverflowError):
            raise InputError(
                f"{path}, line {lines[index]}: {cell[:40]!r} in column {name} is not a number. "
                "Correct or remove that row."
            ) from None
    return values
