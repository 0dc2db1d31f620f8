"""The floor's plane in three-dimensional positions."""

import numpy as np

from gridpipe._numerics.arrays import Floats

#: A height varies by less than this share of either side of the floor.
_FLAT = 0.25
#: For each upward axis of a right-handed frame, the floor as seen from above.
_FLOORS = {
    "x": ([1, 2], [1, 1], "(y, z)"),
    "y": ([0, 2], [1, -1], "(x, -z)"),
    "z": ([0, 1], [1, 1], "(x, y)"),
}


def flat_axis(xyz: Floats) -> str | None:
    """The axis along which an (n, 3) path hardly moves, if it spreads over the other two."""
    seen = xyz[np.isfinite(xyz).all(axis=1)]
    if not len(seen):
        return None
    spreads = np.subtract(*np.percentile(seen, [95, 5], axis=0))
    least, middle, most = np.sort(spreads)
    is_plane = least < _FLAT * middle and middle > _FLAT * most
    return "xyz"[int(spreads.argmin())] if is_plane else None


def on_floor(leds: Floats, chosen: str, usual: str, notes: list[str], warnings: list[str]) -> Floats:
    """Drop the height from (LEDs, n, 3). `chosen` is the setting, and `usual` the format's custom."""
    flat = flat_axis(leds[0])
    up = (flat or usual) if chosen == "auto" else chosen
    columns, signs, plane = _FLOORS[up]
    notes.append(f"{up} is taken as height, so the floor is {plane}.")
    if chosen == "auto" and up != usual:
        warnings.append(
            f"The path hardly moves along {up}, so that is taken as height. Set vertical_axis to confirm it, "
            "and flip_y if the axes are left-handed."
        )
    elif flat and flat != up:
        warnings.append(f"vertical_axis is {up}, but the path hardly moves along {flat}. Check the setting.")
    return leds[:, :, columns] * signs
