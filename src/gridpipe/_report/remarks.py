"""What the report points out about a unit, a session or an animal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gridpipe._report.text import plural
from gridpipe._store.records import is_missing
from gridpipe._store.tables import Row
from gridpipe.errors import OK
from gridpipe.plots.wording import p_clause, p_number

if TYPE_CHECKING:
    from gridpipe._stages.modules import Modules

_MIN_SUPPORT = 0.8
_MANY_SHARED = 0.2
_KINDS = {
    "split": "split by the sorter",
    "drift": "split as the electrode drifted",
    "double_counted": "with spikes counted twice",
    "repeat": "recorded again",
}


def why_kept(cell: Row) -> str:
    """Why a unit was kept or left out."""
    if cell["module"]:
        sentences = [f"Kept, in module {cell['module']}."]
    else:
        reasons = dict.fromkeys(
            each for each in (cell["status"], cell["module_status"]) if each and each != OK
        )
        sentences = [f"Left out of the modules: {'; '.join(reasons)}."]
    if not is_missing(cell["gridness_p"]):
        sentences.append(
            f"Its gridness of {cell['gridness']:.2f} has {p_clause(cell['gridness_p'])} among time shifts."
        )
    if not is_missing(cell["member_q"]) and cell["member_q"] < 1:
        which = "joins its module" if cell["module"] else "would join the module that it fits best"
        sentences.append(
            f"It {which} at a false discovery rate of {p_number(cell['member_q'])}.".replace("of <", "below")
        )
    if cell["duplicate_of"]:
        sentences.append(
            f"It seems to be the same cell as {cell['duplicate_of']}, {_KINDS[cell['duplicate_kind']]}."
        )
    return " ".join(sentences)


def group_warnings(stored: Modules, cells: list[Row]) -> Iterator[str]:
    yield from stored.table_warnings
    found = stored.clustering
    if (
        found
        and stored.parameters.is_by_kmeans
        and stored.parameters.n_modules == "auto"
        and found.support.max() < _MIN_SUPPORT
    ):
        yield (
            "The number of modules changes between subsamples of the cells. Check the clustering, or set "
            "modules.n_modules."
        )
    for module in stored.modules:
        if module.is_primary and module.membership_warning:
            yield f"Module {module.module}: {module.membership_warning}."
    n_primary = sum(module.is_primary for module in stored.modules)
    n_shifted = len(stored.modules) - n_primary
    if n_shifted not in (0, n_primary):
        yield f"The primary clustering has {plural(n_primary, 'module')}, and mean shift finds {n_shifted}."
    if repeated := sum(row["duplicate_of"] is not None for row in cells):
        yield f"Probably split by the sorter or recorded twice: {plural(repeated, 'cell')}. See duplicate_of."
    if sharing := sum((row["shared_spikes"] or 0) >= _MANY_SHARED for row in cells):
        yield (
            f"Sharing {_MANY_SHARED:.0%} of their spikes or more with another unit: "
            f"{plural(sharing, 'unit')}. See shared_spikes."
        )
