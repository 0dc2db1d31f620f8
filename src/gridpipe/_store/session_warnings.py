"""What a session's rows in the table of cells give cause to warn of, or to note."""

from collections.abc import Iterator
from typing import Any

#: Most sessions have a few units that fire too little to be scored.
_MANY_UNSCORED = 0.5


def _unscored(cells: list[dict[str, Any]]) -> tuple[str, bool]:
    """The sentence about units without a gridness, if there are any, and whether they are many."""
    n_failed = sum(row.get("gridness") is None for row in cells)
    units = f"{len(cells)} unit{'s' * (len(cells) > 1)}"
    sentence = f"{n_failed} of its {units} could not be scored; the table of cells gives the reasons."
    return sentence if n_failed else "", n_failed >= _MANY_UNSCORED * len(cells)


def unit_warnings(cells: list[dict[str, Any]]) -> Iterator[str]:
    verdicts = {row.get("is_grid") for row in cells}
    if False in verdicts and True not in verdicts:
        yield "No unit is a grid cell."
    sentence, are_many = _unscored(cells)
    if sentence and are_many:
        yield sentence


def unit_notes(cells: list[dict[str, Any]]) -> Iterator[str]:
    sentence, are_many = _unscored(cells)
    if sentence and not are_many:
        yield sentence
