"""Where today's results depart on purpose from the first release's, and by how much they may.

The correction of fitted scales is not listed. It reaches some 200 entries, so the test switches it off and
asks for the released numbers.
"""

from fnmatch import fnmatchcase

import numpy as np

#: Processors differ a little in single precision.
TOLERANCE = {"rtol": 1e-3, "atol": 1e-3}
#: Time shifts let other spatial cells into modules, and even found some.
CORRECTED_DEFAULTS = ["modules.select"]


def same(old, new):
    if isinstance(old, list) and _is_complex(old):
        old, new = np.array(old), np.array(new)
    if isinstance(old, np.ndarray):
        return old.shape == new.shape and np.allclose(new, old, equal_nan=True, **TOLERANCE)
    return old == new


def _is_complex(value):
    return bool(value) and _is_complex(value[0]) if isinstance(value, list) else isinstance(value, complex)


def same_but(*rows):
    """These rows are free, and the others are as released."""

    def check(old, new):
        kept = [row for row in range(len(old)) if row not in rows]
        return len(old) == len(new) and all(same(old[row : row + 1], new[row : row + 1]) for row in kept)

    return check


def within(atol=0.0, rtol=0.0):
    return lambda old, new: old.shape == new.shape and np.allclose(new, old, rtol, atol, equal_nan=True)


def near(share):
    return lambda old, new: np.allclose(new, old, rtol=share, equal_nan=True)


def between(low, high):
    return lambda old, new: old.shape == new.shape and np.all((low <= new) & (new <= high))


def redrawn(old, new):
    """Other random draws, or scores within another shell."""
    return np.shape(old) == np.shape(new)


def turned_by_a_right_angle(old_rad, new_rad):
    return abs(np.cos(new_rad - old_rad)) < 0.01


def only_gains_values(old, new):
    return same(old[np.isfinite(old)], new[np.isfinite(old)]) and np.nanmax(new) < 0.01


#: (patterns, check of the released value and today's). The first match counts. Name a column as "cells/name",
#: and an entry as "group/*/stage/name". Give each correction its reason, and the tightest check that holds.
CORRECTED = [
    # A fit is no longer repeated from starts that lead to it, so it may stop 1e-5 of the scale elsewhere.
    # That shows in the axis of a nearly round ellipse, and where a simulated pair changes its bin.
    (["*/ellipse_deg"], within(0.3)),
    (["group/*/ltests/modules/*/test/g_envelope"], within(0.01)),
    # Without a reference epoch no spike has a score against it, so none is counted.
    (["session/day2/spike_scores/reference_course/n_spikes"], between(0, 0)),
    (["session/day2/spike_scores/reference_course/score_sum"], between(0, 0)),
    # The automatic shell now looks for a hexagon in the spectrum. That moves the shell of each day's untuned
    # unit, T3C6, and of one grid cell, day1's T3C3, from 37.6 to 40.4 cm where 40 is planted.
    (
        ["cells/psi", "cells/psi_orientation_deg", "cells/psi_reference", "cells/psi_shell_*"],
        same_but(5, 6, 13),
    ),
    (["spike_scores/day1/T3C[36]/*score", "spike_scores/day1/T3C[36]/*orientation_deg"], redrawn),
    (["spike_scores/day2/T3C6/score", "spike_scores/day2/T3C6/orientation_deg"], redrawn),
    (["session/day1/spike_scores/spikes/[56]", "session/day2/spike_scores/spikes/6"], redrawn),
    *(
        ([f"session/{day}/spike_scores/*/{name}" for name in ("psi*", "orientation_deg", "*_sum")], check)
        for day, check in (("day1", same_but(5, 6)), ("day2", same_but(6)))
    ),
    (["epoch_scores/day1/*psi", "epoch_scores/day1/orientation_deg"], same_but(10, 11, 12, 13)),
    (["group/*/spike_maps/modules/0/onsets/*/psi", "group/*/spike_maps/modules/0/tiles/psi"], within(0.03)),
    (["group/*/spike_maps/modules/0/*/orientation_deg"], within(1.0)),
    # The simulated cells fired as Poisson processes, and so passed too easily.
    (["group/*/selection/modules/*/survivors_cm"], redrawn),
    # So this null is new, and that for other tetrodes did not keep its level. 39 draws have an SD of 0.08.
    (["*/l_p_selection", "*/l_p_other_tetrodes"], within(0.25)),
    # The simulated lattices had their ellipse across the measured one.
    (["group/*/coverage/modules/*/range/variability/ellipse_direction"], turned_by_a_right_angle),
    # Differences between sessions counted as the module's spread. The two days differ in shear, by the error
    # that a day's fits share. The lengths move by less than their released standard errors.
    (["*/sd_orientation_deg", "*/sd_ellipticity", "*/variability/sd_shear"], near(0.4)),
    (["*/correlation_length_cm", "*/covered_radius_m", "*/covered_radius_formula_m"], near(0.2)),
    (["*/cells_needed", "*/range/searched"], near(0.2)),
    (["*/correlation_length_se_cm", "*/covered_radius_se_m", "*/cells_needed_se"], near(3)),
    (["*/range/gaps"], redrawn),
    (
        ["*/coverage_warning", "*/range/warnings"],
        lambda old, new: "between sessions" in str(new) or old == new,
    ),
    # Units of one session were not compared with each other.
    (["*/duplicate_probability"], only_gains_values),
    # The errors of a slice left out uneven fields.
    (["*slices/angle_error_deg", "*slices/period_error_cm", "*slices/phase_error_cm"], within(rtol=0.8)),
    # Gap-shuffled controls fitted worse than even fields do. The last unit has only two gaps to exchange, as
    # the track's end cuts its fourth field, so about half of its controls are the unit itself.
    (["*slices/p_*gap_shuffled"], lambda old, new: within(0.15)(old[:3], new[:3]) and 0.3 < new[3] < 0.8),
    (["*slices/z_*gap_shuffled", "*/across_cells/[02]/z"], within(2.0)),
    (["*/across_cells/[02]/t"], between(2, 7)),
    (["session/run1/slices/gap_shuffled/*"], between(0.6, 1.1)),
    # The pooled p-value comes from the controls, and no longer from Student's t.
    (["*/across_cells/*/p"], between(0, 0.05)),
    # Uniform guesses passed clustered phases. Identities are now permuted, and four cells have 24 orders.
    (["*/agreement/p"], between(0.04, 0.05)),
]


def agree(name, old, new):
    for patterns, check in CORRECTED:
        if any(fnmatchcase(name, each) for each in patterns):
            return check(old, new)
    return same(old, new)
