"""The sheet's rows, for the stages that sum up the whole project."""

from gridpipe._engine.project import SheetRow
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
    #: The rows of the sessions that failed under `--keep-going`, and the cause by session.
    left_out: list[dict[str, str]]
    failures: dict[str, str]


def _row(session: SheetRow) -> dict[str, str]:
    return {"session": session.name, "animal": session.animal, "arena": session.arena, **session.own_columns}


def sheet_rows(context: Context) -> SheetRows:
    project = context.project
    return SheetRows(
        sheet=[_row(each) for each in context.sessions],
        sheet_warnings=project.sheet_warnings,
        left_out=[_row(each) for each, _ in project.left_out],
        failures={each.name: cause for each, cause in project.left_out},
        **vars(imposed_sites(context)),
    )
