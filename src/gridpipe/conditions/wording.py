"""A module's change in one plain sentence."""

from dataclasses import dataclass

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.conditions._matching import MIN_TESTABLE, rotation_deg
from gridpipe.conditions.comparison import ModuleChange

__all__ = ["describe_change"]

_LEVEL = 0.05


def interval(draws: Floats) -> tuple[float, float]:
    """The central 95 %."""
    low, high = np.quantile(draws, [0.025, 0.975])
    return float(low), float(high)


@dataclass(frozen=True)
class Floors:
    """The least changes that the sentence names. Noise alone passes one or more of them in 5 % of modules."""

    turn_deg: float
    #: The scale ratio, or its inverse, must exceed this.
    scale_ratio: float
    #: The largest stretch over the smallest.
    stretch_ratio: float
    shift_cm: float


def _unevenness(transforms: Floats) -> Floats:
    """The largest stretch over the smallest, for (..., 2, 2) matrices."""
    factors = np.linalg.svd(transforms, compute_uv=False)
    return factors[..., 0] / factors[..., 1]


def floors_of(change: ModuleChange) -> Floors:
    """Measure them on the change's own errors."""
    # What the fit would show if nothing had changed.
    noise = change.transform_draws @ np.linalg.inv(change.transform)
    sizes = (
        np.abs(rotation_deg(noise)),
        np.exp(np.abs(np.log(change.scale_ratio_draws / change.scale_ratio))),
        _unevenness(noise),
        np.linalg.norm(change.shift_draws_cm - change.shift_cm, axis=1),
    )
    # The four claims share the level, since a reader takes any of them for a finding.
    return Floors(*np.quantile(sizes, 1 - _LEVEL / len(sizes), axis=1).tolist())


def _digits(low: float, high: float, least: int) -> int:
    """Enough decimals for an interval to span two steps of the last."""
    return next((digits for digits in (least, least + 1) if high - low >= 2 * 10.0**-digits), least + 2)


def _turn(change: ModuleChange, floors: Floors) -> str:
    if change.is_mirrored:
        return "mirrored (check flip_y)"
    ends_deg = interval(change.rotation_draws_deg)
    digits = _digits(*ends_deg, least=0)
    # Adding 0 turns -0.0 into 0.0.
    angle, low, high = (f"{round(each, digits) + 0:.{digits}f}" for each in (change.rotation_deg, *ends_deg))
    if abs(change.rotation_deg) <= floors.turn_deg:
        return f"not turned ({low} to {high} degrees)"
    return f"turned by {angle} degrees ({low} to {high})"


def _size(change: ModuleChange, floors: Floors) -> str:
    longest, shortest, direction_deg = change.stretch
    if longest / shortest > floors.stretch_ratio:
        return (
            f"scaled by {longest:.2f} along {round(direction_deg) % 180} degrees and by {shortest:.2f} across"
        )
    if max(change.scale_ratio, 1 / change.scale_ratio) <= floors.scale_ratio:
        return "same scale"
    low, high = interval(change.scale_ratio_draws)
    digits = _digits(low, high, least=2)
    return f"scaled by {change.scale_ratio:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def _shift(change: ModuleChange, floors: Floors) -> tuple[bool, str]:
    length_cm = float(np.linalg.norm(change.shift_cm))
    if length_cm > floors.shift_cm:
        return True, f"shifted by {_length(length_cm)}"
    # A wander can hide a large shift, so the reader is told how large.
    return False, f"not shifted beyond its error of {_length(floors.shift_cm)}"


def _length(length_cm: float) -> str:
    return f"{length_cm:.{int(length_cm < 2)}f} cm"


def describe_change(change: ModuleChange, *, shared_frame: bool = True) -> str:
    """Put a module's change in words, with what its cells cannot settle.

    A turn, a rescaling, an uneven stretch or a shift is named only if it exceeds what the change's own errors
    give. Together, the four are named wrongly in at most 5 % of modules.

    Parameters
    ----------
    change : ModuleChange
        From `compare_module`.
    shared_frame : bool, default True
        Whether the positions of both conditions have one origin. If not, a shift is said to be in doubt.

    Returns
    -------
    str
        Such as "turned by 31 degrees (29 to 33), same scale, shifted by 12 cm, moved as one".
    """
    n_cells = len(change.lost)
    floors = floors_of(change)
    parts = [_turn(change, floors), _size(change, floors)]
    coherence = f"coherence {change.coherence:.2f}, p = {change.coherence_p:.2g}"
    is_coherent = change.coherence_p <= _LEVEL
    has_shift = is_coherent or n_cells <= MIN_TESTABLE
    is_shifted, shift = _shift(change, floors) if has_shift else (False, "")
    if has_shift:
        parts.append(shift)
    if is_coherent:
        parts.append("moved as one")
    elif has_shift:
        parts.append(f"but {n_cells} cells cannot show whether the module moved as one ({coherence})")
    else:
        parts.append(f"with no sign that its cells moved as one ({coherence}), so no common shift is known")
    clauses = [", ".join(parts)]
    if not change.is_settled:
        clauses.append(f"the phases leave open a turn of {change.rival_rotation_deg:.0f} degrees instead")
    if change.lost.any():
        clauses.append(f"{change.lost.sum()} of its {n_cells} cells lost their grid")
    if is_shifted and not shared_frame:
        clauses.append("the sessions share no frame, so a part of the shift may be their alignment")
    return "; ".join(clauses)
