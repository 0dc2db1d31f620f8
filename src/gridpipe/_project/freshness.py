"""Tell Snakemake which artifacts are stale.

Every rule has one marker file among its inputs. For a fresh artifact the marker is `ancient`. For a stale
one it is a plain input and has just been rewritten, so Snakemake reruns the job and all that follows it.
"""

import atexit
import os
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from gridpipe._project.stamps import Stamps
from gridpipe._store.keys import FORMAT_VERSION, key_of_job, stored_tag
from gridpipe._store.seals import Receipt, Seal, checksum, is_cut_short

MARKER = ".snakemake/gridpipe/settings_code_or_data_changed"
_READ_BACK = (".h5", ".parquet", ".json")


class Keys:
    """Compares stored keys with those that a run would store. It changes no file."""

    def __init__(self, root: Path = Path(), *, reads_contents: bool = True) -> None:
        self.root = root
        self.stamps = Stamps(root)
        self._reads_contents = reads_contents
        self.stored_tag = cache(lambda output: stored_tag(root / output))
        self.damaged = cache(self._damaged)

    def match(self, output: str, recipe: dict[str, Any], artifacts: list[str]) -> bool:
        stored = self.stored_tag(output)
        if stored is None:
            return False
        inputs = [*map(self.stored_tag, artifacts), *map(self.stamps.of_file, recipe["files"])]
        return stored == (FORMAT_VERSION, key_of_job(recipe, inputs))

    def stored_code(self, output: str) -> str:
        """The fingerprint of the code that wrote an output. Earlier releases stored none."""
        path = self.root / output
        record = Seal.of(path) if path.suffix == ".h5" else Receipt.vouching_for(path)
        return record.code if record else ""

    def _damaged(self, output: str) -> list[str]:
        """Those of a job's files that are lost, or no longer hold what it wrote."""
        path = self.root / output
        if path.suffix == ".h5":
            files = {path.name: (seal.n_bytes, seal.crc)} if (seal := Seal.of(path)) else {}
        else:
            files = receipt.files if (receipt := Receipt.vouching_for(path)) else {}
        written = {str(Path(output).parent / name): each for name, each in files.items()}
        return [name for name, (n_bytes, crc) in written.items() if not self._is_whole(name, n_bytes, crc)]

    def _is_whole(self, name: str, n_bytes: int, crc: str) -> bool:
        path = self.root / name
        try:
            if path.suffix not in _READ_BACK:
                # People open pages, figures and text tables in editors, and a run must not undo their work.
                return not is_cut_short(path, n_bytes)
            return path.stat().st_size == n_bytes and (
                not self._reads_contents or self.stamps.of_file(name, checksum) == crc
            )
        except OSError:
            return False


class Freshness:
    def __init__(self) -> None:
        self.keys = Keys()
        self._marked = False
        atexit.register(self.keys.stamps.save)
        if not Path(MARKER).exists():
            Path(MARKER).parent.mkdir(parents=True, exist_ok=True)
            Path(MARKER).touch()
        #: Whether the project is new here, as after a copy, which leaves its dates in any order.
        self.moved = self.keys.stamps.replace(MARKER, [Path(MARKER).stat().st_ino, str(Path.cwd())])

    def is_stale(self, output: str, recipe: dict[str, Any], artifacts: list[str]) -> bool:
        """A missing artifact is not stale: Snakemake builds it anyway."""
        is_fresh = self.keys.match(output, recipe, artifacts) and not self.keys.damaged(output)
        if is_fresh or not Path(output).exists():
            return False
        if not self._marked:
            # Snakemake ignores a newer date on a small input unless its content differs too.
            Path(MARKER).write_text(uuid.uuid4().hex)
            self._marked = True
        if not 0 < Path(output).stat().st_mtime < Path(MARKER).stat().st_mtime:
            # Copied from a machine whose clock is ahead, or unpacked with no date, which Snakemake ignores.
            os.utime(output, (time.time(), Path(MARKER).stat().st_mtime - 2))
        return True


def order_dates(outputs: list[str], inputs: list[str]) -> None:
    """Make outputs no older than their inputs, so that keys alone decide what reruns."""
    with suppress(OSError):
        latest_ns = max((Path(each).stat().st_mtime_ns for each in inputs), default=0)
        for output in outputs:
            if Path(output).stat().st_mtime_ns < latest_ns:
                os.utime(output, ns=(latest_ns, latest_ns))
