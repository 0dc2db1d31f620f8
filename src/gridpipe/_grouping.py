"""Which cells enter the clustering, and how a lab's own module labels are honoured."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridpipe._arrays import Floats, Ints


def exclusion(cell: Mapping[str, Any], select: str, include: bool | None, label: str | None) -> str | None:
    """Return why a cell is left out, or None. The table of units wins over the settings."""
    if include is False:
        return "left out by the table of units"
    if not np.isfinite(cell.get("scale_cm", np.nan)):
        return "no lattice"
    if include or label or select == "all":
        return None
    if select == "listed":
        return "not listed in the table of units"
    if np.isnan(cell.get("is_grid", np.nan)):
        return "not classified; set scores.shuffles, or modules.select: all"
    return None if cell["is_grid"] else "not a grid cell"


def impose(
    found: Ints, names: Sequence[str | None], features: Floats, max_distance: float
) -> tuple[Ints, dict[int, str]]:
    """Return labels by rising scale, and the lab's name for each module that has one.

    An unnamed cell that was clustered with named ones joins the nearest named module.
    """
    known = sorted({name for name in names if name})
    if not known:
        return found, {}
    given = np.array([known.index(name) + 1 if name else 0 for name in names])
    centres = np.array([features[given == index + 1].mean(axis=0) for index in range(len(known))])
    distances = np.linalg.norm(features[:, None] - centres, axis=2)
    nearest = np.where(distances.min(axis=1) <= max_distance, distances.argmin(axis=1) + 1, 0)
    unnamed = np.where(np.isin(found, found[given > 0]), nearest, found + len(known)) * (found > 0)
    merged = np.where(given > 0, given, unnamed)
    ranked = sorted(set(merged) - {0}, key=lambda label: features[merged == label, 0].mean())
    labels = np.array([ranked.index(label) + 1 if label else 0 for label in merged])
    return labels, {ranked.index(index + 1) + 1: name for index, name in enumerate(known)}
