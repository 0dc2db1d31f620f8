"""A digest of the code that a stage runs: its file, and every gridpipe module that this can import.

Other stages' files are left out. They are imported for their declarations, and an edit to one reaches
the stages after it through their inputs' keys. So a stage may run the code of earlier stages only,
which tests/workflow/test_fingerprints.py holds.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_STAGE_FOLDERS = (_PACKAGE / "_stages", _PACKAGE / "_report_stages")
_RUNNER = _PACKAGE / "_engine" / "runner.py"
_IMPORT = re.compile(rb"\n *(?:from gridpipe((?:\.\w+)*) import (\([^)]*\)|.*)|import gridpipe((?:\.\w+)+))")
_FOR_TYPES_ONLY = re.compile(rb"\nif TYPE_CHECKING:(?:\n(?: .*)?(?=\n))*")
_OFFERED = re.compile(r"^from \.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> bytes:
    # Line endings depend on how the code was checked out.
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(_source(path)).digest()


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
def _is_package(module: str) -> bool:
    return _PACKAGE.joinpath(*module.split(".")).is_dir()


@cache
def _homes(package: str) -> dict[str, str]:
    """For each name that a wing offers lazily, the module that defines it."""
    listing = _PACKAGE.joinpath(*package.split("."), "__init__.pyi")
    if not listing.is_file():
        return {}
    offered = _OFFERED.findall(listing.read_text(encoding="utf-8"))
    return {name: home for home, names in offered for name in re.findall(r"\w+", names)}


def _used_through(wing: str, source: bytes) -> list[str]:
    """The modules that a file reaches through a wing's lazy front, as in `cells.Occupancy`."""
    homes = _homes(wing)
    names = re.findall(rf"{wing}(?<![\w.`]{wing})\.(\w+)", source.decode()) if homes else []
    return [f"{wing}.{homes.get(name, name)}" for name in names]


@cache
def _imports(path: Path) -> frozenset[Path]:
    modules = []
    # Patterns that begin with a line break are searched far faster than those that begin with ^.
    source = _FOR_TYPES_ONLY.sub(b"", b"\n" + _source(path))
    for package, names, plain in _IMPORT.findall(source):
        base = (package or plain).decode().lstrip(".")
        modules += [base, base.rpartition(".")[0]]
        for name in re.findall(r"\w+", names.decode()) if _is_package(base) else ():
            modules.append(f"{base}.{_homes(base).get(name, name)}".lstrip("."))
            if not base:
                modules += _used_through(name, source)
    files = (file for module in set(modules) if module and "__" not in module for file in _files_of(module))
    return frozenset(file for file in files if file.parent not in _STAGE_FOLDERS)


def code_files(module: str) -> set[Path]:
    """The files behind the stage that `module` declares."""
    found: set[Path] = set()
    pending = {*_files_of(module.removeprefix("gridpipe.")), _RUNNER}
    while pending:
        found |= pending
        pending = {each for path in pending if path.suffix == ".py" for each in _imports(path)} - found
    return found


@cache
def fingerprint(module: str) -> str:
    """The version number is left out, so an upgrade reruns only the stages whose code it changes."""
    digests = sorted(_digest(path) for path in code_files(module))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]
