"""Remove what gridpipe wrote for jobs that are gone, and nothing else.

A file is gridpipe's if it, or its receipt, names the job whose place it has. A user's copy in another place
is therefore safe.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from gridpipe._engine.registry import all_stages
from gridpipe._project.graph import VARIANTS, JobId, log_of, log_pattern, output_pattern, path_of
from gridpipe._project.variants import VARIED_STAGES
from gridpipe._store.keys import stored_tag
from gridpipe._store.names import folder_name
from gridpipe._store.seals import RECEIPTS, Receipt, remove_empty
from gridpipe.errors import InputError

#: The pages and scripts of the reports that came without a receipt.
_EARLY_PAGE = re.compile(
    r"((session|animal|comparison)-\d+/|papers/)?"
    r"((index|gallery|cells|unit(-\d+)?)\.html|report\.(css|js)|((units|maps)(-\d+)?|path|[a-z]+-charts)\.js)"
)
_FIGURE = re.compile(r"""["'/]([\w.-]+\.(?:svg|pdf|png))\\?["']""")


def _matching(root: Path, stage: str, pattern: str) -> Iterator[tuple[Path, JobId]]:
    """The files that fit a pattern of a stage's rule, each with the job that its path gives."""
    expression = re.sub(r"\\{(\w+)\\}", r"(?P<\1>[^/]+)", re.escape(pattern))
    for path in root.glob(re.sub(r"{\w+}", "*", pattern)):
        if match := re.fullmatch(expression, path.relative_to(root).as_posix()):
            names = match.groupdict()
            variant = names.pop("variant", "")
            if (part := names.pop("part", "0")).isdecimal():
                yield path, JobId(stage, tuple(map(unquote, names.values())), int(part), variant)


def _early_files(stage: str, output: Path) -> list[str]:
    """Pages are known by their names, and a figure by the page or the index that shows it."""
    folder = output.parent
    if output.suffix == ".parquet":
        return [name for name in (output.name, *all_stages()[stage].also) if (folder / name).is_file()]
    pages = [output]
    if output.suffix == ".html":
        pages = [
            path for path in folder.rglob("*") if _EARLY_PAGE.fullmatch(path.relative_to(folder).as_posix())
        ]
    figures = {
        page.with_name(name) for page in pages for name in _FIGURE.findall(page.read_text("utf-8", "replace"))
    }
    return [path.relative_to(folder).as_posix() for path in (*pages, *figures) if path.is_file()]


def write_missing_receipts(root: Path) -> None:
    """List an earlier release's files, before a run deletes the outputs that lead to them."""
    for name, stage in all_stages().items():
        for output, _ in () if stage.file.endswith(".h5") else _matching(root, name, output_pattern(name)):
            with suppress(OSError, ValueError, KeyError):
                if (tag := stored_tag(output)) and not Receipt.vouching_for(output):
                    of = json.loads(output.read_text("utf-8"))["of"] if output.suffix == ".json" else []
                    receipt = Receipt(name, of, tag[1], code="", inputs={}, files={})
                    receipt.listing(output.parent, _early_files(name, output)).write(output)


def _own_job(root: Path, artifact: Path) -> JobId | None:
    """The job that wrote an HDF5 file to this very place. Its stage may no longer exist."""
    from gridpipe._store.hdf5 import StoredFile

    try:
        stored = StoredFile(artifact)
    except (InputError, KeyError):
        return None
    of = tuple(stored[name] for name in ("session", "animal", "arena") if name in stored)
    part = int(artifact.stem) if artifact.stem.isdecimal() else 0
    job = JobId(stored.get("stage", ""), of, part, stored.get("variant", ""))
    if job.stage in all_stages():
        return job if artifact == root / path_of(job) else None
    home = root.joinpath("results", *((VARIANTS, job.variant) if job.variant else ()))
    folder = home.joinpath("sessions" if len(of) == 1 else "groups", *map(folder_name, of))
    return job if artifact == folder / f"{job.stage}.h5" else None


def _remove_artifacts(
    root: Path, is_gone: Callable[[Path], bool], folders: tuple[str, ...]
) -> Iterator[tuple[JobId, Path]]:
    for folder in folders:
        for artifact in filter(is_gone, sorted((root / "results" / folder).rglob("*.h5"))):
            if stored_tag(artifact) and (job := _own_job(root, artifact)):
                artifact.unlink()
                yield job, artifact


def _remove_listed(root: Path, is_gone: Callable[[Path], bool]) -> Iterator[tuple[JobId, Path]]:
    for path in sorted((root / "results").rglob(RECEIPTS)):
        receipt = Receipt.read(path)
        if receipt and receipt.stage in all_stages():
            job = JobId(receipt.stage, tuple(receipt.of))
            output = root / path_of(job)
            if path == Receipt.beside(output) and is_gone(output):
                receipt.remove(output.parent, receipt.files)
                path.unlink()
                yield job, output


def _remove_logs(root: Path, is_gone: Callable[[Path], bool], *, of_variants: bool = False) -> None:
    for stage in VARIED_STAGES if of_variants else all_stages():
        for log, job in list(_matching(root, stage, log_pattern(stage, of_variants))):
            if log == root / log_of(job) and is_gone(root / path_of(job)):
                # A job's log names it, unless the job was killed before its first word.
                text = log.read_text("utf-8", "replace")
                if not text or f"{job.title}:" in text:
                    log.unlink()
                    remove_empty(log.parent, up_to=root / "logs")


def remove_leftovers(root: Path, is_gone: Callable[[Path], bool]) -> list[JobId]:
    """`is_gone` is asked about each job's output. Returns the jobs whose files were removed.

    The variants' files are not looked at.
    """
    removed = [*_remove_artifacts(root, is_gone, ("sessions", "groups")), *_remove_listed(root, is_gone)]
    for _, output in removed:
        remove_empty(output.parent, up_to=root / "results")
    _remove_logs(root, is_gone)
    return [job for job, _ in removed]


def remove_variant_leftovers(root: Path, is_gone: Callable[[Path], bool]) -> list[JobId]:
    """The same for the variants' files, and for no others."""
    removed = list(_remove_artifacts(root, is_gone, (VARIANTS,)))
    for _, output in removed:
        remove_empty(output.parent, up_to=root / "results")
    _remove_logs(root, is_gone, of_variants=True)
    return [job for job, _ in removed]
