"""Write the pages of settings, columns and terms, and the config's schema. Run it with `make docs`."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import yaml

from gridpipe._engine.registry import result_tables
from gridpipe._engine.settings import Settings
from gridpipe._project.settings import SECTIONS, Config
from gridpipe._report.glossary import terms
from gridpipe._settings.arena import ArenaSettings
from gridpipe._store.records import Column, field_type
from gridpipe.readers.settings import ReaderSettings

SETTINGS = """# Settings

`config/config.yaml` needs only what differs from these defaults. An unknown key is an error.
Each section belongs to the rule of the same name.
To change a value for one run: `gridpipe run DIR --config "ltests={simulations: 9999}"`.
Most `ingest` keys may also be [columns of the session sheet](your-data.md). `make docs` writes this page.
"""
SCHEMA = """# `make docs` writes this file from the settings, for editors and the workflow catalogue.
# A run checks the config itself: it forgives more in spelling, and also checks keys against each other.
"""
#: pydantic leaves its own names on bounds that follow a validator.
BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}
COLUMNS = """# Columns of the result tables

A value that cannot be had is empty, or null, and a `status` column says why.
The [glossary](glossary.md) explains the terms. `make docs` writes this page.
"""
GLOSSARY = "These are the terms of the manual and the report. `make docs` writes this page."


def choices(annotation: Any) -> list[str]:
    if str(annotation).startswith("typing.Literal"):
        return [str(each) for each in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in choices(part)]


def shown(default: Any) -> str:
    if isinstance(default, bool):
        return f"`{str(default).lower()}`"
    if isinstance(default, float):
        return f"`{default:g}`"
    if isinstance(default, tuple):
        return f"`{list(default)}`"
    return f"`{default}`" if isinstance(default, int | str) else ""


def defaults(section: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(section):
        return {field.name: field.default for field in dataclasses.fields(section)}
    return {name: field.default for name, field in section.model_fields.items() if name != "ingest"}


def meanings_of(section: type) -> dict[str, str]:
    own_classes = [each for each in section.__mro__ if each.__module__.startswith("gridpipe.")]
    source = "".join(map(inspect.getsource, own_classes))
    comments = re.findall(r"((?: +#: .*\n)+) +(\w+):", source)
    return {name: " ".join(re.findall(r"#: (.*)", lines)) for lines, name in comments}


def settings_table(title: str, section: type) -> Iterator[str]:
    meanings = meanings_of(section)
    yield f"\n## {title}\n\n| key | default | meaning |\n|---|---|---|"
    for name, default in defaults(section).items():
        options = choices(field_type(section, name))
        listed = f" Choices: {', '.join(options)}." if len(options) > 1 else ""
        yield f"| `{name}` | {shown(default)} | {meanings[name]}{listed} |"


def columns_table(table: str, columns: dict[str, Column]) -> Iterator[str]:
    by_meaning: dict[str, list[str]] = {}
    for name, column in columns.items():
        by_meaning.setdefault(column.meaning, []).append(f"`{name}`")
    yield f"\n## `{table}.parquet`\n\n| columns | meaning |\n|---|---|"
    for meaning, names in by_meaning.items():
        cell = meaning.replace("|", r"\|")
        yield f"| {', '.join(names)} | {cell} |"


def written_out(schema: Any, definitions: dict[str, Any]) -> Any:
    """Put each reference's target in its place, as the workflow catalogue lists only what is there."""
    if isinstance(schema, list):
        return [written_out(each, definitions) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return written_out(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    return {BOUNDS.get(key, key): written_out(value, definitions) for key, value in schema.items()}


def describe(schema: dict[str, Any], section: type) -> None:
    """Give the keys their meanings, in place of the titles and docstrings that pydantic takes from Python."""
    schema.pop("title", None)
    schema.pop("description", None)
    schema["additionalProperties"] = False
    for name, meaning in meanings_of(section).items():
        schema["properties"][name].pop("title", None)
        schema["properties"][name]["description"] = meaning


def config_schema() -> str:
    generated = Config.model_json_schema()
    definitions = generated.pop("$defs")
    schema = written_out(generated, definitions)
    keys = schema["properties"]
    for name, section in {"ingest": ReaderSettings, **SECTIONS}.items():
        describe(keys[name], section)
    describe(keys["arenas"]["additionalProperties"], ArenaSettings)
    describe(keys["readers"]["additionalProperties"], ReaderSettings)
    describe(schema, Settings)
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
    return SCHEMA + yaml.safe_dump(schema, sort_keys=False, allow_unicode=True, width=110)


def glossary() -> str:
    entries = (f"**{term.name}.** {term.meaning}" for term in terms())
    return "\n\n".join(["# Glossary", GLOSSARY, *entries]) + "\n"


def pages() -> dict[str, str]:
    sections = {"Top level": Settings, "Each of `arenas`": ArenaSettings, "`ingest`": ReaderSettings}
    sections |= {f"`{name}`": section for name, section in SECTIONS.items()}
    settings = [line for title, section in sections.items() for line in settings_table(title, section)]
    columns = [line for table, declared in result_tables().items() for line in columns_table(table, declared)]
    return {
        "settings.md": SETTINGS + "\n".join(settings) + "\n",
        "columns.md": COLUMNS + "\n".join(columns) + "\n",
        "glossary.md": glossary(),
        "../workflow/schemas/config.schema.yaml": config_schema(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
