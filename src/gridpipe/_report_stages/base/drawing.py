"""Draw sections of the report, and write them as a folder of figures with an index."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from gridpipe._engine.job import Job
from gridpipe._store.codec import encode_parameters

if TYPE_CHECKING:
    from gridpipe._report.sections import Section

#: Draws a section, or any number of them.
Drawing = Callable[[], "Section | Iterable[Section]"]


def draw_side_by_side(job: Job[Any], drawings: list[Drawing]) -> list[Section]:
    """The sections in order, drawn on all of the job's cores."""

    def draw(drawing: Drawing) -> list[Section]:
        drawn = drawing()
        return list(drawn) if isinstance(drawn, Iterable) else [drawn]

    return [section for each in job.map(draw, drawings, "sections", fork=True) for section in each]


def write_sections(job: Job[Any], sections: Iterable[Section]) -> None:
    from gridpipe._store.hdf5 import provenance

    drawn = list(sections)
    stamp = provenance(encode_parameters(job.parameters), job.key)
    # The key stands first, where the next run looks for it.
    index = {"key": stamp["key"], **stamp, "of": job.of, "sections": [section.stored for section in drawn]}
    with job.writing_files() as folder:
        for section in drawn:
            for name, svg in section.files.items():
                (folder / name).write_text(svg, encoding="utf-8")
            for name, pdf in section.pdfs.items():
                (folder / name).write_bytes(pdf)
        (folder / job.output.name).write_text(json.dumps(index), encoding="utf-8")
