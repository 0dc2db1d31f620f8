"""Give type checkers the import paths that src/gridpipe/_aliases.py serves at run time."""

import re
import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def alias_stubs(package: Path) -> dict[str, str]:
    aliases = runpy.run_path(str(package / "_aliases.py"))["ALIASES"]
    return {
        "/".join(alias.split(".")[1:]) + ".pyi": f"from {target} import *\n"
        for alias, target in aliases.items()
    }


def front_stubs(package: Path) -> dict[str, str]:
    """Once it has found a stub package, pyright no longer reads the stubs in the checkout."""
    stubs = {}
    for path in package.rglob("__init__.pyi"):
        front = ".".join(path.parent.relative_to(package.parent).parts)
        text = re.sub(r"(?m)^from \.(?=\w)", f"from {front}.", path.read_text(encoding="utf-8"))
        stubs[path.relative_to(package).as_posix()] = text.replace("from . import", f"from {front} import")
    return stubs


class AliasStubs(BuildHookInterface):
    """Adds one stub for each alias, which re-exports its target."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        package = Path(self.root, "src/gridpipe")
        files = alias_stubs(package)
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            # The package stays in the checkout, so the stubs form a partial stub package (PEP 561).
            files |= front_stubs(package) | {"py.typed": "partial\n"}
            build_data["force_include_editable"][self._scratch.name] = "gridpipe-stubs"
        else:
            build_data["force_include"][self._scratch.name] = "gridpipe"
        for name, text in files.items():
            path = Path(self._scratch.name, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
