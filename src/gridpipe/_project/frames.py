"""Which sessions share a frame, by the sheet's column that `positions.shared_frame` names."""

from collections.abc import Collection

from gridpipe._engine.project import SheetRow


def first_in_frames(sessions: Collection[SheetRow], column: str) -> dict[str, str]:
    """For each session with a value in the column, the name of the first session with that value."""
    first_with: dict[str, str] = {}
    firsts = {}
    for session in sessions:
        positions = session.positions or session.spikes
        standard = {"animal": session.animal, "arena": session.arena, "positions": positions}
        if value := session.value_in(column, "positions.shared_frame", standard):
            firsts[session.name] = first_with.setdefault(value, session.name)
    return firsts
