"""Lists that stay short, however large the project."""

from collections.abc import Sequence


def bullets(items: Sequence[str], most: int, rest_where: str) -> list[str]:
    rest = [f"and {len(items) - most} more {rest_where}"] if len(items) > most else []
    return [f"  - {item}" for item in (*items[:most], *rest)]


def some(names: Sequence[str], most: int = 3) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
