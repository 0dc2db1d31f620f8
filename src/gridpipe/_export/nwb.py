"""One session as an NWB file."""

import json
import uuid
from pathlib import Path

import pyarrow as pa
from pynwb import NWBHDF5IO, NWBFile
from pynwb.file import Subject

from gridpipe import __version__
from gridpipe._engine.project import Project, SheetRow
from gridpipe._engine.stage import Context
from gridpipe._export.metadata import Metadata
from gridpipe._export.nwb_paths import as_analysed, as_tracked
from gridpipe._export.nwb_units import units_table
from gridpipe._export.units import unit_columns
from gridpipe._project.graph import JobId, path_of
from gridpipe._stages.base.sites import imposed_sites
from gridpipe._stages.ingest import Ingest
from gridpipe._stages.positions import Positions

_KINDS = {"open": "An open-field session", "track": "A session on a track", "rest": "A rest session"}


def _empty_file(project: Project, row: SheetRow, metadata: Metadata) -> NWBFile:
    arena = {key: value for key, value in vars(project.settings.arenas[row.arena]).items() if value}
    notes = [f"The arena {row.arena} is {json.dumps(arena)}.", *metadata.gaps]
    if row.open_field:
        notes.append(f"Session {row.open_field} has the same units.")
    description = f"{_KINDS[project.kind_of(row)]} of animal {row.animal} in {row.arena}."
    return NWBFile(
        identifier=str(uuid.uuid4()),
        session_id=row.name,
        subject=Subject(**metadata.subject),
        notes=" ".join(notes),
        was_generated_by=[["gridpipe", __version__]],
        **{"session_description": description} | metadata.session,
    )


def write_nwb(path: Path, project: Project, row: SheetRow, metadata: Metadata, cells: pa.Table) -> None:
    ingest = Ingest.open(project.root / path_of(JobId("ingest", (row.name,))))
    positions = Positions.open(project.root / path_of(JobId("positions", (row.name,))))
    nwb = _empty_file(project, row, metadata)
    if ingest.cells:
        nwb.units = units_table(ingest, unit_columns(ingest, cells, imposed_sites(Context(project, [row]))))
    if ingest.tracking:
        behavior = nwb.create_processing_module("behavior", "The animal's path, as tracked and as analysed.")
        for each in (*as_tracked(ingest.tracking), *as_analysed(positions.trajectory)):
            behavior.add(each)
    for epoch in project.epochs.get(row.name, []):
        nwb.add_epoch(float(epoch["start_s"]), float(epoch["end_s"]), tags=[epoch["label"]])
    with NWBHDF5IO(path, "w-") as io:
        io.write(nwb)
