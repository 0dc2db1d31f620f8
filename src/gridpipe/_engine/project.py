"""A project as the stages see it: its settings, the rows of its sheet and the lab's tables."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridpipe._numerics.given_names import formula_problem, optional_name
from gridpipe._settings.words import key_of, suggestion
from gridpipe.errors import InputError

if TYPE_CHECKING:
    from gridpipe._engine.settings import Settings
    from gridpipe._settings.arena import SessionKind

#: The rows of one of the lab's tables, by session.
BySession = dict[str, list[dict[str, Any]]]
#: Of these formats' bytes, nearly all are waveforms or pixels, which are never loaded.
_BULKY = re.compile(r"\.(nvt|nwb|\d+)$")


@dataclass(frozen=True)
class SheetRow:
    name: str
    animal: str
    arena: str
    spikes: str
    positions: str
    #: The reader settings that differ from the defaults.
    reader: dict[str, Any]
    #: Every input file, as a path from the project folder where it lies inside it.
    files: tuple[str, ...]
    #: For a track or a rest session, the open-field session with the same units.
    open_field: str
    covariate: str
    own_columns: dict[str, str]

    def value_in(self, column: str, setting: str, standard: dict[str, str]) -> str:
        """Its value in the column that a setting names: one of `standard`, or the lab's own in lower case."""
        own = {key_of(name): value for name, value in self.own_columns.items()}
        if problem := formula_problem(own.get(key_of(column), "")):
            raise InputError(f"{setting} names the sheet's column {column}. For {self.name}, {problem}.")
        values = {key: optional_name(value).casefold() for key, value in own.items()} | standard
        if key_of(column) not in values:
            raise InputError(
                f"{setting} names {column}, but it takes {', '.join(standard)} or a column of your own in "
                f"the sheet. Add the column, or correct the name. {suggestion(key_of(column), values)}"
            )
        return values[key_of(column)]


@dataclass(frozen=True)
class Variant:
    """Other settings under which the analysis is repeated."""

    settings: Settings
    #: The values that differ from the project's own, by names such as `ratemaps.bin_cm`.
    changes: dict[str, object]


@dataclass(frozen=True)
class FailedVariant:
    """A group that has no verdicts under one variant, because a job of that variant failed."""

    variant: str
    animal: str
    arena: str
    cause: str


@dataclass
class Project:
    root: Path
    settings: Settings
    #: In the sheet's order. Rows with a problem are absent.
    sessions: dict[str, SheetRow] = field(default_factory=dict)
    units: BySession = field(default_factory=dict)
    epochs: BySession = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    #: How messages name the config and the sheet.
    config_source: str = ""
    sheet_source: str = ""
    #: What the sheet allows and the user may not have meant, for each session that has any.
    sheet_warnings: dict[str, list[str]] = field(default_factory=dict)
    #: For each session in a shared frame, the name of the session that defines it.
    frames: dict[str, str] = field(default_factory=dict)
    #: For each session in a group that is compared, the name of the group's reference.
    references: dict[str, str] = field(default_factory=dict)

    #: The sessions whose files cannot be found, each with the message. Only `--keep-going` allows any.
    unreadable: dict[str, str] = field(default_factory=dict)
    #: The sessions that failed and are not among `sessions`, each with the cause.
    left_out: list[tuple[SheetRow, str]] = field(default_factory=list)

    #: The config's variants by name, or else the default ones.
    variants: dict[str, Variant] = field(default_factory=dict)
    #: Only `--keep-going` allows any.
    failed_variants: list[FailedVariant] = field(default_factory=list)

    #: Whether the report shows the papers' figures.
    wants_papers: bool = False
    _input_mb: dict[str, float] = field(default_factory=dict)

    def input_mb(self, session: SheetRow) -> float:
        """The size of a session's raw files, by which its jobs are sized."""
        if session.name not in self._input_mb:
            paths = [self.root / each for each in session.files if (self.root / each).exists()]
            sizes = [path.stat().st_size * (0.1 if _BULKY.search(path.name) else 1) for path in paths]
            self._input_mb[session.name] = sum(sizes) / 1e6
        return self._input_mb[session.name]

    def kind_of(self, session: SheetRow) -> SessionKind:
        return self.settings.arenas[session.arena].kind

    def first_in_frame(self, session: SheetRow) -> SheetRow | None:
        """The session whose alignment this one takes, perhaps itself; None without a shared frame."""
        return self.sessions[self.frames[session.name]] if session.name in self.frames else None

    @cached_property
    def groups(self) -> dict[tuple[str, str], list[SheetRow]]:
        """The sessions of each animal and arena, by name, so that the order of the rows does not matter."""
        groups: dict[tuple[str, str], list[SheetRow]] = {}
        for name in sorted(self.sessions):
            session = self.sessions[name]
            groups.setdefault((session.animal, session.arena), []).append(session)
        return dict(sorted(groups.items()))

    def imposed(self, session: SheetRow, column: str) -> dict[str, Any]:
        """What the table of units says in one column, by unit."""
        return {row["unit"]: row[column] for row in self.units.get(session.name, []) if column in row}
