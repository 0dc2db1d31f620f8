"""The sheet's rows, for the stages that sum up the whole project."""

from gridpipe._engine.project import SheetRow
from gridpipe._engine.stage import Context
from gridpipe._stages.base.column_names import sheet_name
from gridpipe._stages.base.sites import ImposedSites, imposed_sites
from gridpipe._store.records import Column, ResultTable, record

SHEET_KEYS = ("session", "animal", "arena")
GROUP_COLUMNS = dict.fromkeys(("animal", "arena"), Column("text", "The group whose cells were pooled"))


@record
class Sheet:
    #: For each session, its names and the lab's own columns.
    sheet: list[dict[str, str]]


@record
class SheetRows(Sheet, ImposedSites):
    #: By session, for those that have any.
    sheet_warnings: dict[str, list[str]]
    #: The rows of the sessions that failed under `--keep-going`, and the cause by session.
    left_out: list[dict[str, str]]
    failures: dict[str, str]


def row_of(session: SheetRow) -> dict[str, str]:
    return {"session": session.name, "animal": session.animal, "arena": session.arena, **session.own_columns}


def sheet_of(context: Context) -> list[dict[str, str]]:
    return [row_of(each) for each in context.sessions]


def with_own_columns(table: ResultTable, sheet: list[dict[str, str]]) -> ResultTable:
    """Add the lab's columns to a table about sessions, or about animals in arenas.

    A row of the second kind gets the value on which its sessions agree. A name that a result has gets
    `sheet_`.
    """
    keys = ["session"] if "session" in table.kinds else ["animal", "arena"]
    if not sheet or not table.kinds.keys() >= set(keys):
        return table
    names: dict[str, str] = {}
    for own in (name for name in sheet[0] if name not in SHEET_KEYS):
        name = sheet_name(own)
        while name in table.kinds or name in names.values():
            name = f"sheet_{name}"
        names[own] = name
    sessions: dict[tuple[str, ...], list[dict[str, str]]] = {}
    for row in sheet:
        sessions.setdefault(tuple(row[key] for key in keys), []).append(row)

    def agreed(rows: list[dict[str, str]], own: str) -> str:
        values = {row[own] for row in rows if row[own]}
        return values.pop() if len(values) == 1 else ""

    added = {of: {name: agreed(rows, own) for own, name in names.items()} for of, rows in sessions.items()}
    rows = [row | added.get(tuple(row[key] for key in keys), {}) for row in table.rows]
    return ResultTable(rows, table.kinds | dict.fromkeys(names.values(), "text"))


def sheet_rows(context: Context) -> SheetRows:
    project = context.project
    return SheetRows(
        sheet=sheet_of(context),
        sheet_warnings=project.sheet_warnings,
        left_out=[row_of(each) for each, _ in project.left_out],
        failures={each.name: cause for each, cause in project.left_out},
        **vars(imposed_sites(context)),
    )
