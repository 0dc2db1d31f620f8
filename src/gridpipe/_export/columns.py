"""What the columns of a stored table mean."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from gridpipe._engine.registry import result_tables

_LAB_COLUMN = "One of the lab's own columns, from the session sheet"


@dataclass(frozen=True)
class Described:
    #: The name under which a stage declares it; empty for a column of the lab's.
    declared: str
    meaning: str


def describe_columns(table: str, names: Iterable[str]) -> dict[str, Described]:
    waiting = dict(result_tables()[table])
    described = {}
    for name in names:
        # A result is renamed if a column of the lab's has its name, but it still comes first.
        plain = name if name in waiting else re.sub("^(result_)+", "", name)
        column = waiting.pop(plain, None)
        described[name] = Described(plain, column.meaning) if column else Described("", _LAB_COLUMN)
    return described
