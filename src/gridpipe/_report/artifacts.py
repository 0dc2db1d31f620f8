"""What the stages that draw store, and the report's pages are assembled from."""

from __future__ import annotations

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from gridpipe._engine.artifact import Artifact
from gridpipe._engine.stage import InArena
from gridpipe._store.records import record
from gridpipe._store.seals import Receipt

if TYPE_CHECKING:
    from gridpipe._numerics.arrays import Ints
    from gridpipe._report.sections import StoredSection

P = TypeVar("P")


@record
class Drawn(Artifact[P]):
    """A folder of figures, with an index of the sections that show them."""

    @cached_property
    def _index(self) -> dict[str, Any]:
        return json.loads(self.path.read_text(encoding="utf-8"))

    @property
    def of(self) -> tuple[str, ...]:
        """The session, or the animal and the arena, or nothing."""
        return tuple(self._index["of"])

    @property
    def figures(self) -> list[Path]:
        """The files that the job drew. A user's own may lie beside them."""
        receipt = Receipt.vouching_for(self.path)
        names = receipt.files if receipt else [path.name for path in self.path.parent.iterdir()]
        return [self.path.with_name(name) for name in names if name.endswith((".svg", ".pdf"))]

    @property
    def sections(self) -> list[StoredSection]:
        return self._index["sections"]


@record
class Pictures(Artifact[InArena]):
    stage = "pictures"

    #: JSON.
    sections: str
    #: The bytes of the tracking's drawings, by file name.
    files: dict[str, Ints]
    #: JSON of an open field's path.
    packed_path: str
    #: The unit and, on a track, the direction of each entry in the lists below. An open field has 0.
    units: list[str]
    directions: list[int]
    #: JSON of the charts.
    panels: list[str]
    #: For each open-field unit: JSON of its maps, and its spikes as `_report/spike_dots.py` packs them.
    thumbnails: list[str]
    spikes: list[str]
    warnings: list[str]
