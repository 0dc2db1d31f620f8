"""The project without its failed sessions, for which `--keep-going` still makes the tables and the report."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from pathlib import Path

from gridpipe._engine.project import FailedVariant, Project, SheetRow
from gridpipe._project.project import link_sessions

#: Jobs on a cluster read the project anew, and learn here which sessions the run has left out.
_NOTE = Path(".snakemake/gridpipe/left_out.json")
_VARIANTS_NOTE = _NOTE.with_name("failed_variants.json")


def note_for_jobs(reasons: Mapping[str, str], failed_variants: Sequence[FailedVariant]) -> None:
    for path, content in ((_NOTE, reasons), (_VARIANTS_NOTE, list(map(astuple, failed_variants)))):
        if content:
            path.write_text(json.dumps(content))
        else:
            path.unlink(missing_ok=True)


def noted(root: Path = Path()) -> dict[str, str]:
    return json.loads((root / _NOTE).read_text()) if (root / _NOTE).exists() else {}


def noted_variants() -> list[FailedVariant]:
    rows = json.loads(_VARIANTS_NOTE.read_text()) if _VARIANTS_NOTE.exists() else []
    return [FailedVariant(*row) for row in rows]


def _consequences(project: Project, session: SheetRow, failed: Mapping[str, str]) -> Iterator[str]:
    if missing := [
        each.name for each in project.groups[session.animal, session.arena] if each.name in failed
    ]:
        yield (
            f"The group of animal {session.animal} in {session.arena} is incomplete, because "
            f"{' and '.join(missing)} failed. Results that pool its sessions rest on the others alone."
        )
    if (first := project.frames.get(session.name)) in failed:
        yield f"Session {first} failed, so the next session of the shared frame defines the alignment."
    if (reference := project.references.get(session.name)) in failed:
        yield f"Session {reference} failed, so the next session of the comparison is the reference."
    if session.open_field in failed:
        what = "track" if project.kind_of(session) == "track" else "rest session"
        yield f"Session {session.open_field} failed, so this {what} is analysed without its open field."


def without(project: Project, reasons: Mapping[str, str]) -> Project:
    """`reasons` says for each session that is left out why it failed."""
    if not reasons:
        return project
    kept = {name: each for name, each in project.sessions.items() if name not in reasons}
    warnings = {
        name: [*_consequences(project, each, reasons), *project.sheet_warnings.get(name, [])]
        for name, each in kept.items()
    }
    rest = replace(
        project,
        sessions={
            name: replace(each, open_field="") if each.open_field in reasons else each
            for name, each in kept.items()
        },
        left_out=[(each, reasons[name]) for name, each in project.sessions.items() if name in reasons],
        sheet_warnings={name: each for name, each in warnings.items() if each},
    )
    link_sessions(rest)
    return rest
