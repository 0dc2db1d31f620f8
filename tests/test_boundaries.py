"""What import-linter and ruff do not hold: private modules and names, and imports that fingerprints miss."""

import ast

import pytest
from projects import REPOSITORY

from gridpipe._aliases import ALIASES


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def faults(wing, source):
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        if getattr(node, "level", 0):
            yield f"relative: {ast.unparse(node)}"
            continue
        for imported in node.names:
            path = f"{node.module}.{imported.name}" if isinstance(node, ast.ImportFrom) else imported.name
            parts = path.split(".")
            if parts[0] != "gridpipe" or len(parts) == 1:
                continue
            if {".".join(parts[:2]), ".".join(parts[:3])} & ALIASES.keys():
                yield f"short path: {path}"
            if parts[1] != wing and any(map(is_private, parts[2:])):
                yield f"another wing's: {path}"
            elif is_private(parts[-1]) and not is_module(parts):
                yield f"another module's: {path}"
            if len(parts) == 2 and imported.asname and is_module(parts):
                yield f"renamed: {path}"


def is_module(parts):
    path = REPOSITORY.joinpath("src", *parts)
    return path.is_dir() or path.with_suffix(".py").is_file()


def test_no_module_crosses_a_boundary():
    package = REPOSITORY / "src/gridpipe"
    found = [
        (str(path.relative_to(package)), fault)
        for path in package.rglob("*.py")
        for fault in faults(path.relative_to(package).parts[0], path.read_bytes())
    ]
    assert found == []


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ("from gridpipe.cells._plane_waves import anything", True),
        ("from gridpipe.cells import _plane_waves", True),
        ("from gridpipe._numerics.jit import kernel", True),
        ("from gridpipe.space._repair import anything", False),
        ("from gridpipe.space import _repair", False),
        ("import gridpipe.space._repair", False),
        ("from gridpipe.cells.ratemaps import _anything", False),
        ("from gridpipe.lattice import Lattice", False),
        ("from gridpipe import space as geometry", False),
        ("from .ratemaps import Occupancy", False),
    ],
)
def test_the_check_tells_faults_from_fair_imports(line, allowed):
    assert (not list(faults("cells", line))) == allowed
