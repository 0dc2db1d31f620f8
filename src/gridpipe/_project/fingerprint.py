"""A digest of the code that a stage runs: its script and every gridpipe module that this can import."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(
    rb"^\s*from gridpipe((?:\.\w+)*) import (\([^)]*\)|.*)|^\s*import gridpipe((?:\.\w+)+)", re.MULTILINE
)


@cache
def _source(path: Path) -> bytes:
    # Line endings depend on how the code was checked out.
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _files_of(module: str) -> tuple[Path, ...]:
    """A module's file. A package also brings its templates and other data."""
    base = _PACKAGE.joinpath(*module.split("."))
    if base.with_suffix(".py").is_file():
        return (base.with_suffix(".py"),)
    if module and (base / "__init__.py").is_file():
        return (base / "__init__.py", *sorted(base.glob("templates/[!.]*")))
    return ()


@cache
def _imports(path: Path) -> frozenset[Path]:
    modules = []
    for package, names, plain in _IMPORT.findall(_source(path)):
        base = (package or plain).decode().lstrip(".")
        modules += [
            base,
            base.rpartition(".")[0],
            *(f"{base}.{name}".lstrip(".") for name in re.findall(r"\w+", names.decode())),
        ]
    return frozenset(
        file for module in modules if module and "__" not in module for file in _files_of(module)
    )


def code_files(script: Path) -> set[Path]:
    found, pending = set(), {script}
    while pending:
        found |= pending
        pending = {each for path in pending if path.suffix == ".py" for each in _imports(path)} - found
    return found


@cache
def fingerprint(script: Path) -> str:
    """The version number is left out, so an upgrade reruns only the stages whose code it changes."""
    digests = sorted(hashlib.sha256(_source(path)).digest() for path in code_files(script))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]
