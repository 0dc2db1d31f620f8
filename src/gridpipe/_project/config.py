"""Read config.yaml, and lay Snakemake's own --config values over it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from gridpipe._settings.words import clean, key_of
from gridpipe.errors import InputError
from gridpipe.readers.text import lines_of

CONFIG = "config/config.yaml"

_MAX_BYTES = 200_000
_MAX_DEPTH = 20
_MAX_KEYS = 1000
# These two count an alias as all that it stands for.
_MAX_VALUES = 50_000
_MAX_CHARACTERS = 1_000_000


def _too_deep(path: Path) -> InputError:
    return InputError(
        f"{path} is nested too deeply; the limit is {_MAX_DEPTH} levels. "
        "Check its brackets, and that no alias (*name) lies inside its own anchor."
    )


def _check_size(root: yaml.Node, path: Path) -> None:
    """A few lines of aliases can stand for billions of values, so count before anything is built."""
    n_values = n_characters = 0
    pending = [(root, 0)]
    while pending:
        node, depth = pending.pop()
        n_values += 1
        if depth > _MAX_DEPTH:
            raise _too_deep(path)
        if isinstance(node, yaml.ScalarNode):
            n_characters += len(node.value)
        elif isinstance(node, yaml.SequenceNode):
            pending += [(item, depth + 1) for item in node.value]
        elif len(node.value) <= _MAX_KEYS:
            pending += [(half, depth + 1) for pair in node.value for half in pair]
        else:
            raise InputError(
                f"{path}, line {node.start_mark.line + 1}: {len(node.value)} keys in one section; "
                f"the limit is {_MAX_KEYS}. Settings of single sessions belong in the sheet."
            )
        if n_values > _MAX_VALUES or n_characters > _MAX_CHARACTERS:
            raise InputError(
                f"{path} is too large with its aliases (*name) written out; the limits are {_MAX_VALUES:,} "
                f"values and {_MAX_CHARACTERS:,} characters. Use fewer aliases or values."
            )


def _plain(node: yaml.Node, path: Path) -> Any:
    """Keep every scalar as text, so that an arena called 007 or no stays so. The settings convert them."""
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, path) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else clean(node.value)
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, value in node.value:
        name = clean(str(key.value))
        if name == "<<":
            merged |= _merged(value, path)
        elif name in own:
            raise InputError(f"{path}, line {key.start_mark.line + 1}: {name} is given twice. Merge the two.")
        elif name.isdigit() and value.tag.endswith(":null"):
            raise InputError(
                f"{path}, line {key.start_mark.line + 1}: "
                "inside braces a comma separates settings. Use a decimal point."
            )
        else:
            own[name] = _plain(value, path)
    return merged | own


def _merged(node: yaml.Node, path: Path) -> dict[str, Any]:
    """What `<<` brings in. Of a list of sections, the earlier one wins."""
    merged: dict[str, Any] = {}
    for each in node.value if isinstance(node, yaml.SequenceNode) else [node]:
        if not isinstance(each, yaml.MappingNode):
            raise InputError(
                f"{path}, line {node.start_mark.line + 1}: << merges sections only. "
                "Write <<: *name or <<: [*first, *second], where each name marks a section."
            )
        merged = _plain(each, path) | merged
    return merged


def read_config(path: Path) -> dict[str, Any]:
    size = path.stat().st_size
    if size > _MAX_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes; the limit for a config is {_MAX_BYTES:,}. "
            "Check that it is the right file, and keep data in files of their own."
        )
    text = "".join(lines_of(path)).replace("\u00a0", " ").replace("\ufeff", "").replace("\x1a", "")
    try:
        node = yaml.compose(text.expandtabs(4), yaml.SafeLoader)
        if node is None:
            return {}
        _check_size(node, path)
        values = _plain(node, path)
    except RecursionError:
        raise _too_deep(path) from None
    except (yaml.YAMLError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{path}{where} is not valid YAML ({getattr(error, 'problem', error)}). "
            "Check its indents and colons."
        ) from None
    if not isinstance(values, dict | None):
        raise InputError(
            f"{path} holds no settings. Write them as `key: value`, with a space after the colon."
        )
    return values or {}


def overlay(base: Mapping[str, Any], top: Mapping[Any, Any]) -> dict[str, Any]:
    merged = dict(base)
    for given, value in top.items():
        key = next((each for each in base if key_of(each) == key_of(str(given))), str(given))
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        # An arena of another shape replaces the old one, whose sizes would no longer apply.
        merged[key] = overlay(base[key], value) if both and "shape" not in value else value
    return merged
