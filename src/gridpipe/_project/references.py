"""Which session each is compared with, by the sheet's column that `comparisons.by` names."""

from collections.abc import Collection, Iterator

from gridpipe._engine.project import SheetRow


def find_references(sessions: Collection[SheetRow], tracks: Collection[str], column: str) -> dict[str, str]:
    """For each session with a value in the column, the first open field with it, or else the first row."""
    groups: dict[str, list[str]] = {}
    for session in sessions:
        standard = {"animal": session.animal, "arena": session.arena, "spikes": session.spikes}
        if value := session.value_in(column, "comparisons.by", standard).casefold():
            groups.setdefault(value, []).append(session.name)
    firsts = {value: min(names, key=lambda name: name in tracks) for value, names in groups.items()}
    return {name: firsts[value] for value, names in groups.items() for name in names}


def mixed_animals(sessions: dict[str, SheetRow], references: dict[str, str], column: str) -> Iterator[str]:
    for name, reference in references.items():
        if sessions[name].animal != sessions[reference].animal:
            yield (
                f"the sessions {reference} and {name} have the same {column}, so their units would be "
                f"compared, but they are of the animals {sessions[reference].animal} and "
                f"{sessions[name].animal}. Give each sorting its own value."
            )
