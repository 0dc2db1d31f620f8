"""What a job records of the files that it wrote, so that they can be checked and told from a user's own.

An HDF5 artifact carries its seal in its first bytes. A job that writes several files puts a receipt beside
its output. Earlier releases wrote neither.
"""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from os.path import relpath
from pathlib import Path
from typing import BinaryIO, Self

from gridpipe._store.atomic import atomic_file, scratch_folder
from gridpipe._store.keys import stored_tag

#: HDF5 leaves this many bytes at the start of a file to us.
HEADER_BYTES = 512
RECEIPTS = ".*.files"
_SEAL = re.compile(rb" code-(\w*) bytes-(\d+) crc-([0-9a-f]{8})")


def _crc(file: BinaryIO, start: int) -> str:
    file.seek(start)
    crc = 0
    while chunk := file.read(1 << 20):
        crc = zlib.crc32(chunk, crc)
    return f"{crc:08x}"


def checksum(path: str | Path) -> str:
    """Of a file's content, without an artifact's header."""
    with Path(path).open("rb") as file:
        return _crc(file, HEADER_BYTES if str(path).endswith(".h5") else 0)


@dataclass(frozen=True)
class Seal:
    #: The fingerprint of the code that wrote the artifact.
    code: str
    n_bytes: int
    crc: str

    @classmethod
    def making(cls, file: BinaryIO, code: str) -> Self:
        crc = _crc(file, HEADER_BYTES)
        return cls(code, file.tell(), crc)

    @classmethod
    def of(cls, artifact: Path) -> Self | None:
        with suppress(OSError), artifact.open("rb") as file:
            if match := _SEAL.search(file.read(HEADER_BYTES)):
                return cls(match[1].decode(), int(match[2]), match[3].decode())
        return None

    def __str__(self) -> str:
        return f" code-{self.code} bytes-{self.n_bytes} crc-{self.crc}"


@dataclass(frozen=True)
class Receipt:
    """Paths in it start from the folder of the job's output."""

    stage: str
    of: list[str]
    key: str
    #: Empty if an earlier release wrote the files.
    code: str
    #: The key of each artifact that the job read.
    inputs: dict[str, str]
    #: Each file's size and checksum.
    files: dict[str, tuple[int, str]]

    @staticmethod
    def beside(output: Path) -> Path:
        return output.with_name(f".{output.name}.files")

    @classmethod
    def read(cls, path: Path) -> Self | None:
        try:
            receipt = cls(**json.loads(path.read_text("utf-8")))
            # A receipt must never lead to a file outside its folder.
            outside = [name for name in receipt.files if Path(name).is_absolute() or ".." in Path(name).parts]
        except (OSError, ValueError, TypeError):
            return None
        return None if outside else receipt

    @classmethod
    def vouching_for(cls, output: Path) -> Self | None:
        """The receipt that was written together with the output as it is now."""
        receipt, tag = cls.read(cls.beside(output)), stored_tag(output)
        return receipt if receipt and tag and receipt.key == tag[1] else None

    def write(self, output: Path) -> None:
        with atomic_file(self.beside(output)) as partial:
            partial.write_text(json.dumps(asdict(self)), "utf-8")

    def listing(self, folder: Path, names: Iterable[str]) -> Self:
        return replace(
            self, files={name: ((folder / name).stat().st_size, checksum(folder / name)) for name in names}
        )

    def remove(self, folder: Path, names: Iterable[str]) -> None:
        """A file that has changed may hold somebody's work, and stays."""
        for name in names:
            path = folder / name
            with suppress(OSError):
                if checksum(path) == self.files[name][1]:
                    path.unlink()
            remove_empty(path.parent, up_to=folder)


def is_cut_short(path: Path, n_bytes: int) -> bool:
    """An editor may also make a page or a figure smaller, but it leaves the last words."""
    if path.stat().st_size >= n_bytes:
        return False
    last_words = {".svg": b"</svg>", ".pdf": b"%%EOF", ".html": b"</html>"}.get(path.suffix)
    return not (last_words and path.read_bytes().rstrip().endswith(last_words))


def remove_empty(folder: Path, up_to: Path) -> None:
    with suppress(OSError):
        while up_to in folder.parents:
            folder.rmdir()
            folder = folder.parent


def keys_of(inputs: Iterable[Path], folder: Path) -> dict[str, str]:
    return {relpath(path, folder): tag[1] for path in inputs if (tag := stored_tag(path))}


@contextmanager
def written_together(output: Path, receipt: Receipt) -> Iterator[Path]:
    """Yield an empty folder whose files then replace the job's earlier ones, and no other file.

    The output goes first and comes back last, so its presence vouches for the rest.
    """
    folder = output.parent
    earlier = Receipt.read(Receipt.beside(output)) or receipt
    with scratch_folder(output) as scratch:
        yield scratch
        names = sorted(path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file())
        receipt = receipt.listing(scratch, names)
        output.unlink(missing_ok=True)
        earlier.remove(folder, earlier.files.keys() - receipt.files.keys())
        receipt.write(output)
        for name in sorted(names, key=lambda name: name == output.name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).replace(folder / name)
