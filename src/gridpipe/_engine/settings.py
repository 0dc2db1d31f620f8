"""The keys of the config that belong to no stage. `_project/settings.py` adds the stages' sections."""

import dataclasses
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import Field

from gridpipe._settings.arena import ArenaSettings
from gridpipe._settings.section import Section, as_section
from gridpipe._settings.values import NUMBER, Flag, Text
from gridpipe.readers.settings import ReaderSettings

T = TypeVar("T")


class Settings(Section):
    #: The session sheet.
    sessions: Text = "config/sessions.tsv"
    #: An optional table of units.
    units: Text | None = None
    #: An optional table of labelled intervals.
    epochs: Text | None = None
    #: Of every random draw.
    seed: Annotated[int, Field(ge=0, lt=2**63), NUMBER] = 0
    #: Simulate the demo's data into data/demo when the sheet asks for it.
    demo: Flag = False
    #: By name; see below.
    arenas: dict[Text, Annotated[ArenaSettings, as_section(ArenaSettings)]] = {}
    #: Reader settings for all sessions.
    ingest: ReaderSettings = Field(default_factory=ReaderSettings)
    #: Named sets of reader settings, which the sheet's reader column picks.
    readers: dict[Text, ReaderSettings] = {}
    #: Other settings to try, by name, for the target [robustness](robustness.md).
    variants: dict[Text, dict[str, Any]] = {}

    def has_section(self, kind: type) -> bool:
        return kind in _section_names(type(self))

    def section(self, kind: type[T]) -> T:
        """The section that is a `kind`, a stage's class of settings or a base of it."""
        return getattr(self, _section_names(type(self))[kind])


@cache
def _section_names(config: type[Settings]) -> dict[type, str]:
    """The name of the section that holds each stage's class of settings, or a base of it."""
    return {
        base: name
        for name, field in config.model_fields.items()
        if isinstance(field.annotation, type) and dataclasses.is_dataclass(field.annotation)
        for base in field.annotation.__mro__[:-1]
    }
