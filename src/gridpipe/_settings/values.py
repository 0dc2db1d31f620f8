"""The types of settings: strict about range, lenient about how a value was typed.

Jobs import these with their stage, so pydantic is loaded only when a config is validated.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Interval, MinLen

from gridpipe._numerics.given_names import formula_problem, is_missing, plain_name, required_name
from gridpipe._settings.words import clean, key_of, plain_number


@dataclass(frozen=True)
class Before:
    """Tidies what the user typed, before its type is checked."""

    function: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_before_validator_function(self.function, handler(source))


@dataclass(frozen=True)
class After:
    """Checks a value of the right type, and raises `ValueError` with the reason."""

    function: Callable[[Any], Any]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_after_validator_function(self.function, handler(source))


def tidy_keys(given: Any, defaults: Mapping[str, Any]) -> Any:
    """Ignore the letter case of keys, and treat an empty value as the default.

    A word such as NA is empty only where the default is nothing. `min_speed_cm_s: none` does not ask for 2.
    """
    if not isinstance(given, dict):
        return given
    tidy = {key_of(str(key)): value for key, value in given.items()}
    if len(tidy) < len(given):
        raise ValueError("a key is given twice in different spellings; remove one")
    return {
        key: value
        for key, value in tidy.items()
        if key not in defaults or not _is_empty(value, defaults[key])
    }


def _is_empty(value: Any, default: Any) -> bool:
    return value in (None, "") or (default is None and isinstance(value, str) and is_missing(value))


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return plain_number(value) if isinstance(value, str) else value


def _word(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # A column of flags with gaps is saved as 1.0 and 0.0.
    return plain_name(clean(value)).casefold().replace("centre", "center")


def _text(value: Any) -> Any:
    return clean(str(value)) if isinstance(value, str | int | float) else value


def _name(value: Any) -> Any:
    if not isinstance(text := _text(value), str):
        return value
    if problem := formula_problem(text):
        raise ValueError(problem)
    if text and not required_name(text):
        raise ValueError("it is empty; fill it in")
    return required_name(text)


def _items(value: Any) -> Any:
    if isinstance(value, str):
        return [item for item in map(clean, value.replace(";", ",").split(",")) if item]
    return [value] if isinstance(value, int | float) else value


NUMBER = Before(_number)
WORD = Before(_word)
ITEMS = Before(_items)

Number = Annotated[float, NUMBER]
Positive = Annotated[float, Gt(0), NUMBER]
NonNegative = Annotated[float, Ge(0), NUMBER]
Share = Annotated[float, Interval(ge=0, le=1), NUMBER]
Level = Annotated[float, Interval(gt=0, lt=1), NUMBER]
Count = Annotated[int, Interval(ge=0, le=1_000_000), NUMBER]
PositiveCount = Annotated[int, Interval(ge=1, le=1_000_000), NUMBER]
Flag = Annotated[bool, WORD]
Text = Annotated[str, MinLen(1), Before(_text)]
Texts = Annotated[list[Text], ITEMS]
#: Text that must match across tables.
Name = Annotated[str, MinLen(1), Before(_name)]
Names = Annotated[list[Name], ITEMS]
Auto = Annotated[Literal["auto"], WORD]
Corners = Annotated[list[tuple[Number, Number]], MinLen(3)]
