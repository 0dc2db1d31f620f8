"""A result that the data may not be able to give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from gridpipe.errors import OK, AnalysisError

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """A result, or None and the reason why there is none."""

    value: T | None
    status: str = OK


def outcome_of(compute: Callable[..., T], *arguments: Any, **options: Any) -> Outcome[T]:
    try:
        return Outcome(compute(*arguments, **options))
    except AnalysisError as reason:
        return Outcome(None, str(reason))
