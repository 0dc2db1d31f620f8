"""The variants that the target robustness tries if the config names none."""

from typing import Any

from gridpipe._engine.settings import Settings
from gridpipe._stages import ratemaps, scores


def default_variants(settings: Settings) -> dict[str, dict[str, Any]]:
    """As they would be written in the config. Those that change nothing or are invalid are dropped later."""
    maps = settings.section(ratemaps.Settings)
    variants: dict[str, dict[str, Any]] = {
        "fine_bins": {"ratemaps": {"bin_cm": _times(0.7, maps.bin_cm)}},
        "coarse_bins": {"ratemaps": {"bin_cm": _times(1.4, maps.bin_cm)}},
        "less_smoothing": {"ratemaps": {"smoothing_cm": _times(0.6, maps.smoothing_cm)}},
        "more_smoothing": {"ratemaps": {"smoothing_cm": _times(1.5, maps.smoothing_cm)}},
        "any_speed": {"positions": {"min_speed_cm_s": 0}},
        "fast_running": {"positions": {"min_speed_cm_s": 5}},
        "members": {"modules": {"select": "members"}},
    }
    # Without shuffles no unit is a grid cell, and every module would seem to be lost.
    if settings.section(scores.Settings).shuffles:
        variants |= {
            "grid_cells": {"modules": {"select": "grid"}},
        }
    return variants


def _times(factor: float, value: float) -> float:
    """Rounded to two digits, as a paper would state it."""
    return float(f"{factor * value:.2g}")
