"""The two ways in which gridpipe declines to give a number."""

from types import TracebackType
from typing import Self

__all__ = ["AnalysisError", "InputError"]

#: The status of a result that could be had.
OK = "ok"


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the cause and the remedy."""


class AnalysisError(ValueError):
    """Valid data cannot support an estimate. The workflow stores the message as the reason for a null."""


class Attempt:
    """A block that the data may not support. Afterwards, `status` is ok or the reason."""

    status = OK

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, AnalysisError):
            self.status = str(error)
        return isinstance(error, AnalysisError)
