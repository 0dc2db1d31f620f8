"""What the report points out about a session or an animal, ranked by how much it matters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

from gridpipe._report.text import plural
from gridpipe._store.tables import Row

if TYPE_CHECKING:
    from gridpipe._stages.modules import Modules

_MIN_SUPPORT = 0.8
MANY_SHARED = 0.2


class Rank(IntEnum):
    #: The inputs or the modules may be wrong, and then so is all that follows.
    SERIOUS = 0
    CHECK = 1
    #: Most recordings have it, and gridpipe has allowed for it.
    NOTE = 2


@dataclass(frozen=True)
class Remark:
    rank: Rank
    where: str
    #: The very place that shows it.
    href: str
    text: str

    @property
    def is_serious(self) -> bool:
        return self.rank is Rank.SERIOUS

    @property
    def style(self) -> str:
        return ("warning serious", "warning", "remark")[self.rank]


def _group_findings(stored: Modules, cells: list[Row]) -> Iterator[tuple[Rank, str, str]]:
    """Each with the anchor of its place on the animal's page."""
    for module in stored.modules:
        if module.is_primary and module.membership_warning:
            yield Rank.SERIOUS, "modules", f"Module {module.module}: {module.membership_warning}."
    yield from ((Rank.CHECK, "modules", text) for text in stored.table_warnings)
    found, settings = stored.clustering, stored.parameters
    if (
        found
        and settings.is_by_kmeans
        and settings.n_modules == "auto"
        and found.support.max() < _MIN_SUPPORT
    ):
        text = "The number of modules changes between subsamples of the cells. Check the clustering, or set "
        yield Rank.CHECK, "modules", text + "modules.n_modules."
    if sharing := sum((row["shared_spikes"] or 0) >= MANY_SHARED for row in cells):
        text = f"{plural(sharing, 'unit')} {'shares' if sharing == 1 else 'share'} {MANY_SHARED:.0%} of "
        text += f"{'its' if sharing == 1 else 'their'} spikes or more with another unit. Check the sorting."
        yield Rank.CHECK, "shared-spikes", text
    n_primary = sum(module.is_primary for module in stored.modules)
    n_shifted = len(stored.modules) - n_primary
    if n_shifted not in (0, n_primary):
        text = f"There {'is' if n_primary == 1 else 'are'} {plural(n_primary, 'module')}, but mean shift, "
        yield Rank.CHECK, "modules", f"{text}a second way to group the cells, finds {n_shifted}."
    if repeated := sum(row["duplicate_of"] is not None for row in cells):
        text = f"{plural(repeated, 'unit')} {'seems' if repeated == 1 else 'seem'} to be the same cell as "
        yield Rank.NOTE, "duplicates", f"{text}another unit. The verdicts count each cell once."


def group_remarks(stored: Modules, cells: list[Row], title: str, href: str) -> list[Remark]:
    found = [
        Remark(rank, title, f"{href}#{anchor}", text) for rank, anchor, text in _group_findings(stored, cells)
    ]
    return sorted(found, key=lambda remark: remark.rank)
