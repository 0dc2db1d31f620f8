"""An arena as the config describes it."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from gridpipe._settings.values import WORD, Corners, Number, Positive

_SIZES = {
    "rectangle": {"width_cm", "height_cm"},
    "circle": {"diameter_cm"},
    "polygon": {"vertices_cm"},
    "track": {"length_cm"},
    "circular_track": {"diameter_cm"},
}

#: What a session is, which decides the stages that it goes through.
SessionKind = Literal["open", "track", "rest"]


@dataclass(frozen=True, kw_only=True)
class ArenaSettings:
    #: Each shape takes its own sizes, and no others. rest is for sleep or rest, and takes none.
    shape: Annotated[Literal["rectangle", "circle", "polygon", "track", "circular_track", "rest"], WORD]
    #: Of a rectangle, along x.
    width_cm: Positive | None = None
    #: Of a rectangle, along y.
    height_cm: Positive | None = None
    #: Of a circle, or of a circular track's midline.
    diameter_cm: Positive | None = None
    #: Of a track.
    length_cm: Positive | None = None
    #: A polygon's corners in order, as [[x, y], ...].
    vertices_cm: Corners | None = None
    #: Where a circular track's laps begin, anticlockwise from +x. By default at a barrier or the usual stop.
    seam_deg: Number | None = None

    def __post_init__(self) -> None:
        if self.shape == "rest":
            if self.sizes:
                raise ValueError(f"the shape rest takes no size. Remove {' and '.join(self.sizes)}")
            return
        wanted = " and ".join(sorted(_SIZES[self.shape], reverse=True))
        if not self.sizes:
            raise ValueError(
                f"the {self.shape} has no size yet. Measure it and fill in {wanted}, "
                "since every length in the results depends on it"
            )
        if set(self.sizes) - {"seam_deg"} != _SIZES[self.shape]:
            raise ValueError(f"a {self.shape} takes {wanted}, and no other size")
        if self.seam_deg is not None and self.shape != "circular_track":
            raise ValueError("only a circular_track takes seam_deg")
        if abs(self.seam_deg or 0) > 360:
            raise ValueError("seam_deg should be from -360 to 360")

    @property
    def kind(self) -> SessionKind:
        if self.shape == "rest":
            return "rest"
        return "open" if self.track_length_cm is None else "track"

    @property
    def track_length_cm(self) -> float | None:
        """The length of one lap; None unless it is a track."""
        if self.shape == "circular_track" and self.diameter_cm:
            return math.pi * self.diameter_cm
        return self.length_cm

    @property
    def sizes(self) -> dict[str, object]:
        """The arguments of the `Arena` constructor that has the shape's name."""
        return {name: size for name, size in vars(self).items() if name != "shape" and size is not None}
