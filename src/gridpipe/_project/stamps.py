"""What a project remembers between runs. Losing it costs time, but never a rerun."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridpipe._store.keys import content_stamp

_FILE = Path(".snakemake/gridpipe/stamps.json")


class Stamps:
    """Paths start from the project folder. Only `save` writes."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._path = (root / _FILE).absolute()
        self._entries: dict[str, list[Any]] = {}
        with suppress(OSError, ValueError):
            self._entries = json.loads(self._path.read_text())
        self._saved = dict(self._entries)

    def save(self) -> None:
        if self._entries != self._saved:
            with suppress(OSError):
                self._path.write_text(json.dumps(self._entries))

    def replace(self, name: str, value: list[Any]) -> bool:
        """Remember a value, and return whether it is new."""
        is_new = self._entries.get(name) != value
        self._entries[name] = value
        return is_new

    def of_file(self, path: str, stamp: Callable[[Path], str] = content_stamp) -> str:
        """Hash a file again only if it was written or replaced. No copy can set the change time."""
        try:
            status = (self._root / path).stat()
        except OSError:
            return "missing"
        signature = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]
        if self._entries.get(path, [])[:-1] != signature:
            self._entries[path] = [*signature, stamp(self._root / path)]
        return str(self._entries[path][-1])
