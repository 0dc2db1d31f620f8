"""How a project's results were made: its settings, the software and the inputs."""

import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from gridpipe import __version__
from gridpipe._engine.project import Project
from gridpipe._export.datapackage import size_and_hash
from gridpipe._export.finished import Finished
from gridpipe._project.config import CONFIG


def lab_files(project: Project) -> dict[str, Path]:
    """The config and the lab's tables, by their role."""
    settings = project.settings
    named = {
        "config": CONFIG,
        "sessions": settings.sessions,
        "units": settings.units,
        "epochs": settings.epochs,
    }
    return {role: Path(name) for role, name in named.items() if name and Path(name).is_file()}


def _libraries() -> Iterator[tuple[str, str]]:
    with suppress(metadata.PackageNotFoundError):
        for requirement in metadata.requires("gridpipe") or []:
            if not re.search("extra == .dev", requirement):
                name = re.split(r"[^\w.-]", requirement)[0]
                with suppress(metadata.PackageNotFoundError):
                    yield name, metadata.version(name)


def provenance(finished: Finished) -> dict[str, Any]:
    inputs = [*map(str, lab_files(finished.project).values()), *finished.inputs]
    return {
        "versions": {"gridpipe": __version__, "python": platform.python_version(), **dict(_libraries())},
        "inputs": [{"path": path, **size_and_hash(Path(path))} for path in inputs],
        "settings": finished.project.settings.model_dump(mode="json"),
    }
