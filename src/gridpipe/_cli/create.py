"""New project folders."""

from collections.abc import Iterator
from pathlib import Path

from gridpipe._project.config import CONFIG
from gridpipe._project.sheet import DEMO_FOLDER
from gridpipe._store.atomic import atomic_file
from gridpipe.errors import InputError

_TEMPLATES = Path(__file__).with_name("templates")


def create_project(root: Path, *, demo: bool) -> Iterator[str]:
    """Write what is missing, overwrite nothing, and yield lines for the user."""
    kind = "demo" if demo else "init"
    texts = {root / CONFIG: f"{kind}.yaml", root / "config/sessions.tsv": f"{kind}.tsv"}
    texts |= {root / "config/epochs.tsv": "demo_epochs.tsv"} if demo else {}
    texts = {path: (_TEMPLATES / name).read_text(encoding="utf-8") for path, name in texts.items()}
    for path, text in texts.items():
        if demo and path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} exists and is not the demo's. Choose a new folder.")
    (root / "data").mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        if path.exists():
            yield f"Kept {path}, which exists."
            continue
        with atomic_file(path) as partial:
            partial.write_bytes(text.encode())
        yield f"Wrote {path}."
    if demo:
        from gridpipe._cli.demo import write_demo

        write_demo(root / DEMO_FOLDER)
        yield f"Simulated the data in {root / DEMO_FOLDER}. Next: gridpipe run {root}"
    else:
        yield (
            f"Give your arena's size in the config, and list your sessions in the sheet. "
            f"Next: gridpipe check {root}"
        )
