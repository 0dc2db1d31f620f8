"""Tell Bonsai's text files, whose y points down, from other tables."""

import re
from collections.abc import Sequence

from gridpipe.readers._parts import Positions
from gridpipe.readers.settings import ReaderSettings

#: .NET writes times in ticks of 100 ns, which makes seven decimals.
_DOTNET_STAMP = re.compile(r"\d\d:\d\d:\d\d\.\d{7}(?!\d)")
_MEMBER_PATH = re.compile(r"(.+\.)?(Item\d|Value|Centroid)(\.\w+)*\.X")
_STAMP = re.compile(r"\d:\d\d:\d\d")


def orient(
    positions: Positions, x_name: str, stamps: Sequence[str], is_dated: bool, settings: ReaderSettings
) -> None:
    """Mark a text table without a unit of length as Bonsai's on evidence, and ask where there are hints."""
    is_certain = bool(_MEMBER_PATH.fullmatch(x_name)) or any(map(_DOTNET_STAMP.search, stamps))
    is_likely = is_dated or x_name.endswith(".X")
    is_possible = "." in x_name or any(map(_STAMP.search, stamps))
    if is_certain or is_likely:
        positions.format = "Bonsai text"
        positions.unit = "px"
        positions.flipped_y = True
    if settings.flip_y == "auto" and not is_certain and (is_likely or is_possible):
        positions.warnings.append(
            f"The positions may come from Bonsai, but the file does not prove it; y was "
            f"{'flipped' if is_likely else 'not flipped'}. Set flip_y: true if y points down, as in a "
            "camera's picture, and else false. The wrong choice mirrors every orientation."
        )
