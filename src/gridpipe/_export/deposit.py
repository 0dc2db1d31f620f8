"""`gridpipe export`: a folder with all that an archive or a reader of the paper needs."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import chdir
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from pyarrow import csv

from gridpipe import __version__
from gridpipe._export.datapackage import Entry, file_resource, table_resource
from gridpipe._export.finished import Finished, finished_project
from gridpipe._export.metadata import Metadata, metadata_of
from gridpipe._export.provenance import lab_files, provenance
from gridpipe._project.wording import some
from gridpipe._report.text import plural
from gridpipe._store.atomic import scratch_folder, tells_of_full_disk
from gridpipe._store.names import folder_name
from gridpipe._store.tables import read_table
from gridpipe.errors import InputError


def _write_json(path: Path, content: Entry) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8")


def _tables(folder: Path, finished: Finished) -> Iterator[Entry]:
    (folder / "tables").mkdir()
    for name, source in finished.tables.items():
        path = folder / "tables" / f"{name}.csv"
        # The .tsv twin may have been edited, and it puts an apostrophe before text such as +/+.
        table = read_table(source)
        csv.write_csv(table, path)
        yield table_resource(folder, path, name, table)
        twin = shutil.copyfile(source, path.with_suffix(".parquet"))
        yield file_resource(folder, twin, f"{name}-parquet", f"The same table as {path.name}.")


def _sessions(folder: Path, finished: Finished, metadata: dict[str, Metadata]) -> Iterator[Entry]:
    from gridpipe._export.nwb import write_nwb

    (folder / "nwb").mkdir()
    cells = read_table(finished.tables["cells"])
    for number, row in enumerate(finished.project.sessions.values(), 1):
        path = folder / "nwb" / f"{folder_name(row.name)}.nwb"
        write_nwb(path, finished.project, row, metadata[row.name], cells)
        yield file_resource(folder, path, f"nwb-{number}", f"Session {row.name} of animal {row.animal}.")


def _settings(folder: Path, finished: Finished) -> Iterator[Entry]:
    (folder / "settings").mkdir()
    for role, source in lab_files(finished.project).items():
        path = shutil.copyfile(source, folder / "settings" / f"{role}{source.suffix}")
        yield file_resource(folder, path, f"settings-{role}", f"The lab's {source.name}, unchanged.")
    path = folder / "provenance.json"
    _write_json(path, provenance(finished))
    yield file_resource(folder, path, "provenance", "The versions, the inputs' checksums and every setting.")


def _write(folder: Path, finished: Finished, metadata: dict[str, Metadata]) -> None:
    resources = [
        *_tables(folder, finished),
        *_sessions(folder, finished, metadata),
        *_settings(folder, finished),
    ]
    package = {
        "name": "gridpipe-deposit",
        "description": f"Recordings and results, exported by gridpipe {__version__}.",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "resources": resources,
    }
    _write_json(folder / "datapackage.json", package)


def _require_possible(folder: Path, out: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Name a project folder on which the workflow has run.")
    is_empty_folder = out.is_dir() and not any(out.iterdir())
    if os.path.lexists(out) and not is_empty_folder:
        raise InputError(f"{out} exists, and an export overwrites nothing. Name a new folder.")
    # The finished deposit takes the place of the empty folder, which these cannot give up.
    if is_empty_folder and (out.resolve().is_mount() or out.samefile(".")):
        raise InputError(f"{out} is the current folder or a whole disk. Name a new folder inside it.")
    if find_spec("pynwb") is None:
        raise InputError("an export needs pynwb to write NWB files. Install it: pip install 'gridpipe[nwb]'")


def _gaps(metadata: dict[str, Metadata]) -> Iterator[str]:
    sessions: dict[str, list[str]] = {}
    for name, each in metadata.items():
        for gap in each.gaps:
            sessions.setdefault(gap, []).append(name)
    for gap, names in sessions.items():
        yield f"{'All sessions' if len(names) == len(metadata) else some(names)}: {gap}"


def export(folder: Path, out: Path) -> list[str]:
    """Write the deposit whole or not at all, and return lines for the user."""
    _require_possible(folder, out)
    target = out.resolve()
    # Keys hold paths from the project folder.
    with chdir(folder):
        finished = finished_project(folder)
        project = finished.project
        sheet = str(folder / project.settings.sessions)
        metadata = {name: metadata_of(row, sheet) for name, row in project.sessions.items()}
        strays = sorted(set(Path("results").glob("*.parquet")) - {*finished.tables.values()})
        try:
            with scratch_folder(target) as scratch:
                _write(scratch, finished, metadata)
                if not finished.is_unchanged():
                    raise InputError(
                        f"the results in {folder} changed during the export, so nothing was exported. "
                        "Let the run end, and export again."
                    )
                # This fails if anything has appeared there meanwhile.
                scratch.rename(target)
        except Exception as error:  # HDF5's libraries report a full disk under many types.
            if tells_of_full_disk(f"{error} {error.__cause__}"):
                raise InputError(
                    f"{out} does not fit on its disk. Free some space, or name another."
                ) from None
            raise
    return [
        *_gaps(metadata),
        *(f"Left out {folder / path}, which is not among this project's tables." for path in strays),
        f"Wrote {plural(len(metadata), 'NWB file')} and {plural(len(finished.tables), 'table')} to {out}. "
        "Its datapackage.json describes every file.",
    ]
