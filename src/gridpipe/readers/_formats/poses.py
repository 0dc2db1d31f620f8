"""Choose an animal and its body parts in the output of a pose tracker."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe._settings.words import suggestion
from gridpipe.errors import InputError
from gridpipe.readers._applicability import meaningless
from gridpipe.readers.settings import ReaderSettings


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _match(path: Path, wanted: str, names: Sequence[str], what: str, setting: str) -> str:
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if name.casefold() == wanted.casefold()]
    if not found:
        raise InputError(f"{path} has no {what} {wanted}, which {setting} names. {suggestion(wanted, names)}")
    return found[0]


def choose_parts(path: Path, parts: Sequence[str], wanted: Sequence[str]) -> list[str]:
    if not wanted and len(parts) != 1:
        raise InputError(
            f"{path} tracks {_listed(parts)}. Set body_part to one of them, or to two for their midpoint."
        )
    return [_match(path, each, parts, "body part", "body_part") for each in wanted or parts]


def choose_instance(path: Path, names: Sequence[str], settings: ReaderSettings, notes: list[str]) -> str:
    """One of the animals' names. An animal without a name is the empty text."""
    wanted = settings.tracked_instance
    if not any(names):
        if wanted:
            notes.append(meaningless("tracked_instance", "the file names no animals"))
        return ""
    if not wanted and len(names) > 1:
        raise InputError(
            f"{path} tracks {_listed([name or 'one without a name' for name in names])}. "
            "Set tracked_instance to one of them. If they are all one animal, join them in the tracker."
        )
    chosen = _match(path, wanted or names[0], names, "animal", "tracked_instance")
    notes.append(f"Tracked instance used: {chosen}.")
    return chosen


def drop_doubtful(xy: Floats, score: Floats, part: str, settings: ReaderSettings, notes: list[str]) -> None:
    """Mark a part as lost where it scores too low. A point placed by hand has no score, and stays."""
    is_blank = np.isnan(score)
    # Without a score, 0, 0 is how an empty frame is padded.
    xy[is_blank & (xy == 0).all(axis=1)] = np.nan
    is_placed = np.isfinite(xy[:, 0])
    doubtful = score < settings.min_likelihood
    xy[doubtful] = np.nan
    notes.append(
        f"Body part {part}: {np.sum(doubtful & is_placed)} frames under likelihood "
        f"{settings.min_likelihood:g} count as lost."
    )
    if n_kept := np.sum(is_blank & is_placed):
        notes.append(f"Body part {part}: {n_kept} frames have no likelihood and were kept.")
