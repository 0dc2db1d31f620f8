"""What was changed on purpose after each release, why, and by how much.

A corrected entry must equal what the next release recorded, and also keep to its bound. Nothing has recorded
the corrections of the newest release yet, so their bounds alone must hold every element.

After `make record-release`, add the commit to the end of CORRECTED_AFTER with an empty list.
"""

from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
from release_bounds import (
    between,
    by_row,
    planted,
    same,
    same_mean_and_spread,
    times,
    typically_within,
    within,
)
from release_project import LATTICE

#: Time shifts let other spatial cells into modules, and even found some.
CORRECTED_DEFAULTS = ["modules.select"]
#: In place of a bound, where the released value was noise: only the next release's record holds the entry.
PINNED = None


class Correction(NamedTuple):
    reason: str
    #: {patterns, parted by spaces: bound}. A column is "cells/name", and an entry "group/*/stage/name".
    bounds: dict[str, Callable | None]


def only_gains_small_values(old, new):
    is_kept = np.isfinite(old)
    return same(old[is_kept], new[is_kept]) and np.nanmax(new) < 0.01


def fewer_gaps_within_40_periods(old, new):
    found = new[np.isfinite(new)]
    return 0 < len(found) < np.isfinite(old).sum() and np.all((found > 10) & (found < 40))


def only_warns_of_the_formula(old, new):
    warnings = [each for each in np.ravel(new) if each]
    return not any(old) and bool(warnings) and all("the formula" in each for each in warnings)


def only_loses_the_unscored_units(old, new):
    return new == [old[-1]] * len(old) and all(each.startswith("1 of its 7 units") for each in old[:-1])


def without_the_excluded_unit(old, new):
    """The rows count members, other units and the average decoy. Day2's T3C6 scores in bin 2."""
    expected = old.copy()
    expected[1, 2] -= 1
    expected[2, 4:7] -= 0.1, 0.4, 0.5
    # Day1's T3C6 also scores 3 % less on the decoys, as its own lattice has another scale.
    expected[2, 3:5] += 0.45, -0.45
    return same(expected, new)


def in_the_spike_scores(day, *names):
    return " ".join(f"session/{day}/spike_scores/*/{name}" for name in names)


AFTER_FE90271 = [
    Correction(
        "Lattices were fitted at the bins' centres, not where the animal was, so scales were 2 % too large.",
        {
            "modules/scale_cm group/*/modules/modules/*/scale_cm": planted(LATTICE.scale_cm, 0.003),
            "modules/orientation_deg group/*/modules/modules/*/orientation_deg": planted(10, 0.01),
            "cells/scale_cm */lattices/cells/scale_cm": times(0.97, 1),
            "cells/orientation_deg */lattices/cells/orientation_deg": within(0.5),
            "*/a[12]_[xy]_cm */basis_cm */bases_cm */cell_bases_cm": within(0.8, 0.04),
            "*/ellipticity": within(0.03),
            "*/lattice_r2": within(0.07),
            # The planted lattice is round, so its ellipse has no axis to keep.
            "cells/ellipse_deg */lattices/cells/ellipse_deg": typically_within(10),
            "modules/ellipse_deg group/*/ellipse_deg": PINNED,
            # One module is planted, so further clusters part noise.
            "*/clustering/silhouettes": within(0.15),
        },
    ),
    Correction(
        "Phases and Fourier components are taken on those lattices.",
        {
            "cells/phase_[xy]_cm group/*/phases/cells/phase_[xy]_cm": within(0.4),
            "group/*/phases_cm module_phases/*/0": within(0.4),
            "*/relative_phases_cm */fourier_phase_[xy]_cm */fourier/*/phase_cm": within(0.6),
            "*/phase_r */phases/modules/*/r */fourier_r2 */fourier/*/r2": within(0.02),
            "cells/phase_error_cm */phase_errors/cells/phase_error_cm": within(rtol=0.2),
            "*/fourier_phase_difference_cm */fourier/*/difference_cm": within(0.2),
            "*/fourier/*/amplitudes_hz */fourier/*/phases_rad": within(0.04),
            "*/fourier/*/frequency_points */fourier/place_field": within(0.15),
            "*/scale_factor": planted(60 / LATTICE.scale_cm, 0.015),
            "*/agreement/errors */agreement/measured": within(0.007),
        },
    ),
    Correction(
        "The tests of uniformity shrink with the lattice, and a few pairs of phases change their bins.",
        {
            "*/test/r_*cm */test/g_bandwidth_cm */j_test/r_cm */selection/*/axis_cm": times(0.975, 0.99),
            "*/l_tau */test/tau_cm */test/null_tau_cm": within(0.2),
            "*/test/l_cm */test/l_envelope_cm */test/l_global_cm": within(1),
            # Each of the 45 pairs adds 31 cm2.
            "*/test/k_cm2": within(100),
            "*/test/g */test/g_envelope": typically_within(0.02),
            "*/j_test/j */j_test/envelope */band_test/structure_factors": within(rtol=0.03),
            "*/band_deg */band_test/direction*_deg": within(0.3),
            # One of the 39 draws.
            "*/j_p */j_test/p */l_p_same_session": within(0.03),
        },
    ),
    Correction(
        "Without a reference epoch no spike has a score against it, so none is counted.",
        {"session/day2/*/reference_course/n_spikes session/day2/*/reference_course/score_sum": between(0, 0)},
    ),
    Correction(
        "The automatic shell looks for a hexagon in the spectrum. That moves the shell of one grid cell, "
        "day1's T3C3 (row 5), and of each day's untuned T3C6 (row 6), whose scores are noise in any shell.",
        {
            "cells/psi_shell_cm": by_row({5: planted(LATTICE.scale_cm, 0.02), 6: PINNED, 13: PINNED}),
            "cells/psi_shell_source": by_row({5: lambda _, new: new == ["spectrum"], 6: PINNED, 13: PINNED}),
            "cells/psi": by_row({5: within(0.005), 6: between(0, 0.1), 13: between(0, 0.1)}),
            "cells/psi_reference": by_row({5: within(0.005), 6: between(0, 0.1)}),
            "cells/psi_orientation_deg": by_row({5: planted(10, 0.05), 6: PINNED, 13: PINNED}),
            "epoch_scores/day1/*psi": by_row(dict.fromkeys(range(10, 14), within(0.05))),
            "epoch_scores/day1/orientation_deg": by_row(
                {10: within(2), 11: within(2), 12: PINNED, 13: PINNED}
            ),
            "spike_scores/day1/T3C3/*score": same_mean_and_spread(0.02),
            "spike_scores/day1/T3C3/*orientation_deg": typically_within(3),
            "spike_scores/day1/T3C6/*score spike_scores/day2/T3C6/score": lambda _, new: np.mean(new) < 0.1,
            "spike_scores/day1/T3C6/*orientation_deg spike_scores/day2/T3C6/orientation_deg": PINNED,
            # These store the places of the spikes, and then the scores that are bounded above.
            "session/*/spike_scores/spikes/[56]": lambda old, new: same(old[:, :2], new[:, :2]),
            in_the_spike_scores("day1", "psi*", "orientation_deg", "*_sum"): by_row({5: PINNED, 6: PINNED}),
            in_the_spike_scores("day2", "psi*", "orientation_deg", "*_sum"): by_row({6: PINNED}),
            "group/*/spike_maps/*/psi": within(0.025),
            "group/*/spike_maps/*/orientation_deg": within(0.8),
        },
    ),
    Correction(
        "The selection null's cells fired as Poisson processes, and so passed too easily. The null for other "
        "tetrodes did not keep its level.",
        {
            # The mean of 100 uniform phases has an SD of 1.1 cm, and a p-value from 39 draws one of 0.08.
            "group/*/selection/modules/*/survivors_cm": same_mean_and_spread(1.5),
            "*/l_p_selection */l_p_other_tetrodes": within(0.12),
        },
    ),
    Correction(
        "Differences between sessions, and the error of fits at the bins' centres, counted as a module's "
        "spread. None is planted, so it falls, and the module covers more.",
        {
            "*/sd_period */sd_orientation* */sd_ellipticity */sd_shear": times(0.5, 0.7),
            "*/correlation_length_cm": times(1.6, 1.8),
            "*/covered_radius_m */covered_radius_formula_m": times(1.3, 1.6),
            "*/cells_needed": within(2),
            "*/range/searched": between(40, 40),
            "*/range/gaps": fewer_gaps_within_40_periods,
            # The lengths go as 1 / spread, so their errors grow as the spread nears zero.
            "*/correlation_length_se_cm": times(4, 4.4),
            "*/covered_radius_se_m */cells_needed_se": times(1.9, 2.2),
            "*/coverage_warning */range/warnings": only_warns_of_the_formula,
        },
    ),
    Correction(
        "The simulated lattices had their ellipse across the measured one. A test ties it to that ellipse.",
        {"*/variability/ellipse_direction": PINNED},
    ),
    Correction(
        "Units of one session were not compared with each other.",
        {"*/duplicate_probability": only_gains_small_values},
    ),
    Correction(
        "The errors of a slice left out uneven fields. Each comes from five resamples.",
        {
            "*slices/angle_error_deg": within(0.16),
            "*slices/period_error_cm": within(0.04),
            "*slices/phase_error_cm": within(0.5),
        },
    ),
    Correction(
        "Gap-shuffled controls fitted worse than even fields do. The last unit has only two gaps to "
        "exchange, as the track's end cuts its fourth field, so about half its controls are the unit itself.",
        {
            "session/run1/slices/gap_shuffled/*": same_mean_and_spread(0.06),
            "*slices/p_*gap_shuffled": by_row({3: between(0.5, 0.7)}, others=within(0.11)),
            "*slices/z_*gap_shuffled */across_cells/[02]/z": by_row({3: between(-1, 1)}, times(0.5, 0.95)),
            # The planted slices still beat their controls: 2.35 is the 5 % level for four cells.
            "*/across_cells/[02]/t": between(2.35, 5.5),
        },
    ),
    Correction(
        "The pooled p-value comes from the controls, and no longer from Student's t.",
        {
            "*/across_cells/0/p": between(0.02, 0.035),
            "*/across_cells/2/p": between(0.003, 0.007),
            # The least that the pooled draws can give.
            "*/across_cells/[13]/p": between(0.00009, 0.0002),
        },
    ),
    Correction(
        "Uniform guesses passed clustered phases. Identities are permuted, and four cells have 24 orders.",
        {"*/agreement/p": planted(1 / 24, 0.001)},
    ),
]

AFTER_3045933 = [
    Correction(
        "A unit that is excluded by hand plays no part in membership, so neither it nor its decoys count.",
        {"group/*/modules/modules/*/score_counts": without_the_excluded_unit},
    ),
    Correction(
        "A unit loses score if a lattice of another scale fits it better, as for day1's untuned T3C6.",
        {
            "cells/member_score": by_row({6: times(0.96, 0.99)}),
            "group/*/modules/cells/member_score": by_row({11: times(0.96, 0.99)}),
        },
    ),
    Correction(
        "A few units that cannot be scored are routine. The report notes them, and no longer warns.",
        {"sessions/warnings": only_loses_the_unscored_units},
    ),
]

#: The releases, oldest first.
CORRECTED_AFTER = {"fe90271": AFTER_FE90271, "3045933": AFTER_3045933}


def patterns_of(release):
    """(pattern, bound), of which the first that matches an entry counts."""
    return [
        (pattern, bound)
        for correction in CORRECTED_AFTER[release]
        for patterns, bound in correction.bounds.items()
        for pattern in patterns.split()
    ]


def corrected(release, record):
    """{name: (pattern, bound)} of the entries that were corrected after this release, but for empty ones."""
    patterns = patterns_of(release)
    names = [
        name for name, value in record.items() if not (isinstance(value, np.ndarray) and value.size == 0)
    ]
    found = {name: next((each for each in patterns if fnmatchcase(name, each[0])), None) for name in names}
    return {name: each for name, each in found.items() if each}


def departures(records, today):
    """The (release, entry) that today's entries do not keep, given each release's as {release: entries}."""
    found, latest, following = [], dict(today), {}
    for release in reversed(CORRECTED_AFTER):
        record = records[release]
        corrections = corrected(release, record)
        for name, old in record.items():
            if name not in latest:
                is_kept = False
            elif name in corrections:
                new, bound = latest[name], corrections[name][1]
                is_pinned = name in following and same(following[name], new)
                is_kept = is_pinned if bound is PINNED else bound(old, new) and (is_pinned or not following)
            else:
                is_kept = same(old, latest[name])
            if not is_kept:
                found.append((release, name))
        # Earlier releases answer for the value before this correction, so their bounds never need to change.
        latest |= {name: record[name] for name in corrections}
        following = record
    return found
