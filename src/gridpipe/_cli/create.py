"""New project folders."""

import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from gridpipe._cli.found_sheet import DEFAULT_ARENA, find_sheet
from gridpipe._project.config import CONFIG
from gridpipe._project.sheet import DEMO_FOLDER
from gridpipe._store.atomic import atomic_file
from gridpipe.errors import InputError

_TEMPLATES = Path(__file__).with_name("templates")
_SHEET = "config/sessions.tsv"


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def _write_missing(root: Path, texts: dict[Path, str]) -> Iterator[str]:
    (root / "data").mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        if os.path.lexists(path):
            yield f"Kept {path}, which exists."
            continue
        with atomic_file(path) as partial:
            partial.write_bytes(text.encode())
        yield f"Wrote {path}."


def _holds_other(path: Path, text: str) -> bool:
    return path.exists() and path.read_bytes() != text.encode()


def create_project(root: Path, kind: str) -> Iterator[str]:
    """Write what is missing, overwrite nothing, and yield lines for the user. `kind` names the templates."""
    names = {CONFIG: f"{kind}.yaml", _SHEET: f"{kind}.tsv"}
    names |= {"config/epochs.tsv": "demo_epochs.tsv"} if kind == "demo" else {}
    texts = {root / path: _template(name) for path, name in names.items()}
    for path, text in texts.items():
        if kind != "init" and _holds_other(path, text):
            raise InputError(f"{path} exists and is not the demo's. Choose a new folder.")
    yield from _write_missing(root, texts)
    if kind == "init":
        yield (
            f"Give your arena's size in the config, and list your sessions in the sheet. "
            f"Next: gridpipe check {root}"
        )
        return
    from gridpipe._cli.demo import write_demo
    from gridpipe._cli.demo_study import STUDY_FOLDER, study_files

    folder = root / (STUDY_FOLDER if kind == "study" else DEMO_FOLDER)
    write_demo(folder, study_files() if kind == "study" else None)
    yield f"Simulated the data in {folder}. Next: gridpipe run {root}"


def _config_with(arenas: Iterable[str]) -> str:
    """The template, with its blank arena repeated under each name."""
    # Without quotes, YAML would read 007 as a number and `no` as false.
    keys = [json.dumps(name, ensure_ascii=False) for name in dict.fromkeys(arenas)]
    return re.sub(
        rf"(?m)^  {DEFAULT_ARENA}:(\n(?:    .*\n)+)",
        lambda blank: "".join(f"  {key}:{blank[1]}" for key in keys),
        _template("init.yaml"),
    )


def create_from_patterns(root: Path, spikes: str, positions: str | None) -> Iterator[str]:
    """Like `create_project`, with a sheet of the files that fit the patterns."""
    sheet = find_sheet(root, spikes, positions)
    yield from sheet.account()
    text = sheet.text()
    usual = root / _SHEET
    beside = (usual.with_stem(f"{usual.stem}_{number}") for number in itertools.count(2))
    path = next(each for each in itertools.chain([usual], beside) if not _holds_other(each, text))
    config = _config_with(row["arena"] for row in sheet.rows)
    yield from _write_missing(root, {root / CONFIG: config, path: text})
    if path != usual:
        yield f"{usual} exists and was kept. To use the new sheet, move {path.name} to its place."
    yield (
        "Give each arena's shape and size in the config, and see that each animal's rows are in order of "
        f"time. Next: gridpipe check {root}"
    )
