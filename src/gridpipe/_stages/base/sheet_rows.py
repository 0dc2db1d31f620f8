"""The sheet's rows, for the stages that sum up the whole project."""

from gridpipe._engine.stage import Context
from gridpipe._stages.base.sites import ImposedSites, imposed_sites
from gridpipe._store.records import record

SHEET_KEYS = ("session", "animal", "arena")


@record
class SheetRows(ImposedSites):
    #: For each session, its names and the lab's own columns.
    sheet: list[dict[str, str]]
    #: By session, for those that have any.
    sheet_warnings: dict[str, list[str]]


def sheet_rows(context: Context) -> SheetRows:
    rows = [
        {"session": each.name, "animal": each.animal, "arena": each.arena, **each.own_columns}
        for each in context.sessions
    ]
    return SheetRows(
        sheet=rows, sheet_warnings=context.project.sheet_warnings, **vars(imposed_sites(context))
    )
