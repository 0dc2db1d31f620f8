"""The settings that the last run got on its command line, by which its results have to be judged."""

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridpipe._project.config import CONFIG
from gridpipe._store.atomic import atomic_file
from gridpipe._store.keys import content_stamp

_NOTE = "results/.command_line.json"


def note_overrides(root: Path, overrides: Mapping[str, Any], config_files: Iterable[Path] = ()) -> None:
    if not overrides:
        (root / _NOTE).unlink(missing_ok=True)
        return
    stamps = {os.path.relpath(path, root): content_stamp(path) for path in (Path(CONFIG), *config_files)}
    with atomic_file(root / _NOTE) as partial:
        partial.write_text(json.dumps({"settings": overrides, "files": stamps}, default=str), "utf-8")


def last_overrides(root: Path) -> dict[str, Any]:
    """They lapse when a config file changes, as they could hide that change."""
    with suppress(OSError, ValueError, KeyError):
        note = json.loads((root / _NOTE).read_text("utf-8"))
        if all(content_stamp(root / name) == stamp for name, stamp in note["files"].items()):
            return note["settings"]
    return {}
