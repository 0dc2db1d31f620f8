"""The whole config: its own keys, and one section for each stage that declares settings."""

from typing import Annotated, Any

from pydantic import Field, create_model

from gridpipe._engine.registry import all_stages
from gridpipe._engine.settings import Settings
from gridpipe._settings.section import as_section

SECTIONS = {name: stage.settings for name, stage in all_stages().items() if stage.settings}
_FIELDS: dict[str, Any] = {
    name: (Annotated[settings, as_section(settings)], Field(default_factory=settings))
    for name, settings in SECTIONS.items()
}
Config: type[Settings] = create_model("Config", __base__=Settings, **_FIELDS)
