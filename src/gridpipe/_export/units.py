"""What is known of a session's units, in the order in which they were read."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import compute

from gridpipe._export.columns import Described, describe_columns
from gridpipe._stages.base.sites import ImposedSites, site_of
from gridpipe._stages.ingest import Ingest, IngestedUnit
from gridpipe._store.records import ResultTable, columns_of, taken_from
from gridpipe._store.tables import as_table
from gridpipe.errors import OK, InputError
from gridpipe.space.site import Site
from gridpipe.space.support import Support, from_observed


@dataclass(frozen=True, eq=False)
class UnitColumn:
    name: str
    about: Described
    values: np.ndarray


def _array(values: pa.ChunkedArray, has_gaps: bool) -> np.ndarray:
    """Neither HDF5 nor NumPy has a null, so counts and flags with gaps become floats."""
    if pa.types.is_string(values.type):
        return np.array(values.fill_null("").to_pylist(), dtype=object)
    return (values.cast(pa.float64()).fill_null(math.nan) if has_gaps else values).to_numpy()


def _as_read(ingest: Ingest, sites: ImposedSites | None) -> pa.Table:
    rows = []
    for cell in ingest.cells:
        site = taken_from(cell, Site)
        rows.append(vars(cell) | vars(site_of(ingest.session, cell.unit, site, sites) if sites else site))
    kinds = {name: column.kind for name, column in columns_of(IngestedUnit)}
    return as_table(ResultTable(rows, {"unit": "text", **kinds, "status": "text"}))


def unit_columns(
    ingest: Ingest, cells: pa.Table | None, sites: ImposedSites | None = None
) -> list[UnitColumn]:
    """The session's rows of `cells`. A track or a rest session has none, and gets what its files say."""
    own = cells and cells.filter(compute.field("session") == ingest.session)
    if cells is None or not own:
        cells = own = _as_read(ingest, sites)
    else:
        places = {unit: place for place, unit in enumerate(own["unit"].to_pylist())}
        names = [cell.unit for cell in ingest.cells]
        if places.keys() != set(names):
            raise InputError(
                f"The table of cells and {ingest.path} list different units. Run the workflow again."
            )
        own = own.take([places[name] for name in names])
    # Gaps anywhere in the table decide, so that a column has one type in all sessions.
    return [
        UnitColumn(name, about, _array(own[name], cells[name].null_count > 0))
        for name, about in describe_columns("cells", own.column_names).items()
    ]


def session_span(ingest: Ingest) -> Support:
    """The time from the first spike or position to the last."""
    ends_s = []
    for row in range(len(ingest.cells)):
        times_s = ingest.spike_times_s[row]
        ends_s += [*times_s[:1], *times_s[-1:]]
    if ingest.tracking:
        ends_s += [np.nanmin(ingest.tracking.time_s), np.nanmax(ingest.tracking.time_s)]
    return Support([[min(ends_s), max(ends_s)]] if ends_s else [])


def observed(ingest: Ingest, span: Support) -> list[Support]:
    """The time in which each unit was recorded, with finite ends.

    A unit whose times cannot be trusted gets none, so that other tools do not score it either.
    """
    return [
        from_observed(ingest.observed_s[row]) & span if cell.status == OK else Support([])
        for row, cell in enumerate(ingest.cells)
    ]
