"""Names in a table of spikes, where a unit may be called NA and a row may sum up the others."""

import re

from gridpipe._numerics.given_names import optional_name

#: The first cell of a row that sums up other rows.
SUMMARY = re.compile(r"(\w+ )?totals?:?|subtotal|sum|summe|gesamt|ergebnis|mean|average", re.IGNORECASE)


def unit_names(labels: list[str]) -> list[str]:
    """NA may be a unit's name, but among numbers it is R's missing value."""
    names = [optional_name(label) for label in labels]
    if any(names) and all(re.fullmatch(r"(0|-?[1-9]\d*)?", name) for name in names):
        return names
    return ["NA" if label == "NA" else name for label, name in zip(labels, names, strict=True)]
