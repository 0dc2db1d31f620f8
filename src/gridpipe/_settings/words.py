"""Words and numbers as people type them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
#: What pandas and R call their row numbers, once a table has been saved with them and read again.
ROW_NUMBERS = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_0|X(\.\d+)?|\.\.\.\d+")


def clean(cell: str) -> str:
    return (
        cell.strip(" \t\r\n\x1a")
        if cell.isascii()
        else unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()
    )


def key_of(name: str) -> str:
    """Reduce a header or a key to lower case and underscores: `X (cm)` becomes `x_cm`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", clean(name)).casefold()).strip("_")


def suggestion(word: str, known: Iterable[str]) -> str:
    options = sorted(known)
    nearest = difflib.get_close_matches(word, options, 1, 0.5)
    return f"Did you mean {nearest[0]}?" if nearest else f"Known: {', '.join(options) or 'none'}."


def plain_number(text: str) -> str:
    """Turn a decimal comma into a point, unless it could as well separate thousands."""
    text = clean(text).replace("\u2212", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            f"{text} could be {text.replace(',', '')} or {text.replace(',', '.')}; write it as one of these"
        )
    # With both marks, the last is the decimal one.
    grouped = re.fullmatch(r"([-+]?[1-9]\d{0,2}(?:([.,\u00a0\u202f])\d{3})(?:\2\d{3})*)(?!\2)[.,](\d+)", text)
    if grouped:
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
    return text.replace(",", ".") if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text) else text


def mixed_marks(path: object, cells: Sequence[tuple[int, str]]) -> list[str]:
    """In a table with decimal commas, 1.200 may be a thousand. `cells` has its numbers and their lines."""
    if not any(re.fullmatch(r"[-+]?[\d.]*,\d+", cell) for _, cell in cells):
        return []
    return [
        f"{path}, line {line}: beside decimal commas, {cell} could be {cell.replace('.', '')}. "
        "Use one decimal mark, and none for thousands."
        for line, cell in cells
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d{3}", cell)
    ]
