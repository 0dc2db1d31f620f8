"""The table of units in use, for the report to merge a curation with."""

from gridpipe._engine.stage import Context
from gridpipe._store.records import record


@record
class UnitTable:
    #: As the config names it; empty without one.
    units_file: str
    #: Its rows, each with the cells that are not empty.
    unit_rows: list[dict[str, str]]


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def unit_table(context: Context) -> UnitTable:
    """It has the rows of sessions that failed too, or a download would lose them."""
    rows = [
        {"session": session} | {column: _as_typed(value) for column, value in row.items()}
        for session, own_rows in context.project.units.items()
        for row in own_rows
    ]
    return UnitTable(units_file=context.project.settings.units or "", unit_rows=rows)
