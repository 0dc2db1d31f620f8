"""An artifact that is held in memory, for an analysis without files."""

from collections.abc import Mapping
from typing import Any


class HeldFile(dict[str, Any]):
    """What a `StoredFile` would hold. Its large entries are the arrays themselves."""

    def summaries(self, name: str) -> list[dict[str, Any]]:
        """As `StoredFile.summaries`: each item of a list, without its nested parts."""
        return [
            {key: value for key, value in item.items() if not isinstance(value, Mapping)}
            for item in self.get(name, [])
        ]
