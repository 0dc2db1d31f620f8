"""The two ways in which gridpipe declines to give a number."""

__all__ = ["AnalysisError", "InputError"]


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the cause and the remedy."""


class AnalysisError(ValueError):
    """Valid data cannot support an estimate. The workflow stores the message as the reason for a null."""
