"""How values are written."""

import re
from typing import Any

from gridpipe._store.records import is_missing
from gridpipe.plots.wording import p_clause, p_number

MISSING = "\N{EN DASH}"
#: The p-value up to which the report's sentences speak of a finding.
LEVEL = 0.05
#: A heading or a column that holds p-values: `p`, `p, shuffled`, `l_p_holm`, `member_q`.
_P_NAME = re.compile(r"(^|[_ ])[pq]($|[_ ,])")
_GIST = re.compile(r".*? may be explained|Too few .*? to t\w+( the phases)?|[^(.]+(?= \()")
_P_CLAUSE = re.compile(r"\bp = (\d(?:\.\d+)?(?:e-\d+)?)")


def shown(value: Any, digits: int = 3) -> str:
    """Whole numbers and text in full, others to a few significant digits."""
    value = value.item() if hasattr(value, "item") else value
    if is_missing(value):
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 10**digits - 1 else f"{round(value, 6) + 0:.{digits}g}"
    return str(value)


def holds_p(name: str) -> bool:
    return bool(_P_NAME.search(name))


def shown_p(value: Any) -> str:
    """A p-value, or the words that stand in its place."""
    return p_number(value) if isinstance(value, float) and not is_missing(value) else shown(value)


def with_plain_p(sentence: str) -> str:
    """A sentence from the tables, with its p-values written as in the rest of the report."""
    return _P_CLAUSE.sub(lambda found: p_clause(float(found[1])), sentence)


def split_verdict(sentence: str) -> tuple[str, str]:
    """The first words of a verdict, which give its gist, and the rest."""
    found = _GIST.match(sentence)
    return (found[0], sentence[found.end() :]) if found else ("", sentence)


def with_error(value: Any, error: Any) -> str:
    return shown(value) if is_missing(value) or is_missing(error) else f"{shown(value)} ± {shown(error, 2)}"


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def cells_and_units(n_cells: int, n_units: int) -> str:
    """The size of a module. Its units are named too if some are parts or repeats of one cell."""
    return plural(n_cells, "cell") + (f" in {n_units} units" if n_units > n_cells else "")
