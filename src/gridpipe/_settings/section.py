"""Validate groups of settings, and say in plain sentences what is wrong with them."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from gridpipe._settings.values import Before, tidy_keys
from gridpipe._settings.words import suggestion

_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, given: Any) -> Any:
        return tidy_keys(given, {key: field.default for key, field in cls.model_fields.items()})


def as_section(settings: type) -> Before:
    """Annotate a dataclass of settings with this, and its keys are tidied as a `Section`'s are."""
    defaults = {field.name: field.default for field in dataclasses.fields(settings)}
    return Before(lambda given: tidy_keys(given, defaults))


def keys_of(group: Any) -> list[str]:
    """The keys of a group of settings; none for a single value."""
    if dataclasses.is_dataclass(group):
        return [field.name for field in dataclasses.fields(group)]
    return list(getattr(group, "model_fields", ()))


def _known_keys(model: Any, path: tuple[int | str, ...]) -> list[str]:
    for step in path:
        model = get_args(model)[1] if get_origin(model) is dict else model.model_fields[step].annotation
        if get_origin(model) is Annotated:
            model = get_args(model)[0]
    return keys_of(model)


def _all_keys(model: type[Section]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield from (f"{name}.{key}" for key in keys_of(field.annotation))


def describe(error: ValidationError, model: type[Section]) -> list[str]:
    """Return one plain sentence for each wrong setting."""
    sentences: dict[str, list[str]] = {}
    given = {}
    for problem in error.errors():
        # A value that may be of several types fails once for each, under the type's name.
        path = tuple(
            step for step in problem["loc"] if "[" not in str(step) and step not in ("bool", "int", "float")
        )
        name = ".".join(map(str, path))
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if problem["type"] in _UNKNOWN_KEY:
            key = str(path[-1])
            elsewhere = [each for each in _all_keys(model) if each.endswith(f".{key}")]
            hint = (
                f"Did you mean {elsewhere[0]}?"
                if elsewhere
                else suggestion(key, _known_keys(model, path[:-1]))
            )
            message = f"unknown key. {hint}"
        elif problem["type"] in ("model_type", "dataclass_type", "dict_type"):
            message = "it should hold settings, written as {key: value}"
        elif problem["type"] == "missing":
            message = "it is required; add it"
        elif not isinstance(problem["input"], dict):
            given[name] = f"; got {str(problem['input'])[:60]!r}"
        sentences.setdefault(name, []).append(message.removesuffix(", unable to parse string as a number"))
    texts = [
        f"{name}{': ' * bool(name)}{', or '.join(dict.fromkeys(each))}{given.get(name, '')}"
        for name, each in sentences.items()
    ]
    return [text if text.endswith((".", "?")) else f"{text}." for text in texts]
