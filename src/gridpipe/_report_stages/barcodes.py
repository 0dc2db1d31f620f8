"""Join the modules' barcodes into one table, and draw them on the pages of one PDF."""

from __future__ import annotations

import io

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.job import Job
from gridpipe._engine.stage import Stage, table_files
from gridpipe._stages.base.sheet_rows import GROUP_COLUMNS, Sheet, sheet_of, with_own_columns
from gridpipe._stages.module_barcodes import BarcodeRow, ModuleBarcodes, Settings
from gridpipe._store.records import ResultTable, columns_of, record

_COLUMNS = GROUP_COLUMNS | dict(columns_of(BarcodeRow))
_FIGURE = "barcodes.pdf"


@record
class Barcodes(Artifact[Sheet]):
    stage = "barcodes"


def _pages(rows: list[BarcodeRow]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure

    from gridpipe.plots.barcodes import plot_barcode
    from gridpipe.plots.style import note
    from gridpipe.plots.styles import report_style

    drawn = io.BytesIO()
    # The report's style shows dollar signs as they are, but the barcode's labels are formulas.
    with (
        report_style(),
        rc_context({"text.parse_math": True}),
        PdfPages(drawn, metadata={"CreationDate": None}) as pages,
    ):
        for row in [each for each in rows if each.barcode] or [BarcodeRow()]:
            figure = Figure(figsize=(5, 4), layout="constrained")
            ax = figure.add_subplot()
            if row.barcode:
                plot_barcode(ax, row.barcode.restored())
                ax.set_title(
                    f"Session {row.session}, module {row.module}, state {row.state}", parse_math=False
                )
            else:
                note(ax, "No module has a barcode. The table's status says why.")
            pages.savefig(figure)
    return drawn.getvalue()


def run(job: Job[Sheet]) -> dict[str, ResultTable | bytes]:
    found = [(group.group, row) for group in job.in_turn(ModuleBarcodes) for row in group.rows]
    rows = [dict(zip(GROUP_COLUMNS, names, strict=True)) | vars(row) for names, row in found]
    table = with_own_columns(ResultTable.of(rows, _COLUMNS), job.parameters.sheet)
    return {"barcodes": table, _FIGURE: _pages([row for _, row in found])}


STAGE = Stage(
    artifact=Barcodes,
    scope="project",
    needs=(ModuleBarcodes,),
    settings=Settings,
    choose=lambda context: Sheet(sheet=sheet_of(context)),
    run=run,
    **table_files({"barcodes": _COLUMNS}, _FIGURE),
)
