"""From an arena's settings to its geometry, and back."""

from gridpipe._settings.arena import ArenaSettings
from gridpipe.space.arena import Arena


def arena_of(settings: ArenaSettings) -> Arena:
    return getattr(Arena, settings.shape)(**settings.sizes)


def settings_of(arena: Arena) -> dict[str, object]:
    """The arena as the config would describe it."""
    if arena.shape == "rest":
        return {"shape": "rest"}
    width_cm, height_cm = arena.size_cm.tolist()
    sizes: dict[str, dict[str, object]] = {
        "rectangle": {"width_cm": width_cm, "height_cm": height_cm},
        "circle": {"diameter_cm": width_cm},
        "polygon": {"vertices_cm": (arena.outline_cm + arena.origin_cm).tolist()},
        "track": {"length_cm": width_cm},
        "circular_track": {"diameter_cm": width_cm, "seam_deg": arena.seam_deg},
    }
    return {"shape": arena.shape, **sizes[arena.shape]}
