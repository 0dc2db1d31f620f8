"""Who keeps a name that both a result and a column of the sheet have."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import TYPE_CHECKING

from gridpipe._numerics.given_names import optional_name
from gridpipe._settings.words import plain_number

if TYPE_CHECKING:
    import pandas as pd

#: The results of the first release. This list never grows: a later result must not displace a lab's column.
_FIRST_RESULTS = """
    unit tetrode sorter_label n_spikes n_spikes_used status gridness gridness_p is_grid scale_cm
    orientation_deg ellipticity ellipse_deg a1_x_cm a1_y_cm a2_x_cm a2_y_cm lattice_r2
    lattice_methods_agree module module_meanshift module_status phase_x_cm phase_y_cm phase_r
    phase_error_cm duplicate_of duplicate_probability psi psi_orientation_deg psi_shell_cm
    psi_shell_source psi_estimator psi_p psi_is_grid psi_agrees psi_covariate_r psi_reference psi_status
    mean_rate_hz peak_rate_hz information_bits_spike information_bits_s sparsity coherence stability
    n_fields field_size_cm2 border_score direction_length preferred_direction_deg speed_score
    information_p border_p direction_p speed_p screening_status fourier_r2 fourier_phase_x_cm
    fourier_phase_y_cm fourier_phase_difference_cm direction n_laps first_lap last_lap n_bursts
    angle_deg period_cm fit_r angle_error_deg period_error_cm rival_angle_deg rival_period_cm
    rival_fit_r three_peakiness p_gap_shuffled p_gap_randomized z_gap_shuffled z_gap_randomized
    p_peakiness_gap_shuffled p_peakiness_gap_randomized z_peakiness_gap_shuffled
    z_peakiness_gap_randomized joint_angle_deg joint_period_cm joint_fit_r joint_phase_x_cm
    joint_phase_y_cm scale_factor
"""


def sheet_name(name: str) -> str:
    """The name of a column of the sheet in the result tables."""
    return f"sheet_{name}" if name in _FIRST_RESULTS.split() else name


def displaced_results(results: Collection[str], own: Collection[str]) -> dict[str, str]:
    """The new name of each result whose name one of the lab's `own` columns keeps."""
    kept = {sheet_name(name) for name in own}
    taken = {*kept, *results}
    renamed = {}
    for name in results:
        if name in kept:
            free = name
            while free in taken:
                free = f"result_{free}"
            renamed[name] = free
    return renamed


def with_own_numbers(table: "pd.DataFrame", results: Collection[str]) -> "pd.DataFrame":
    """A copy in which each of the lab's columns that holds only numbers and missing values is numeric."""
    converted = table.copy()
    for name in table.columns:
        is_own = name not in results or f"result_{name}" in table
        if is_own and name.removeprefix("result_") == name:
            texts = [optional_name(each) if isinstance(each, str) else "" for each in table[name]]
            with suppress(ValueError):
                converted[name] = [float(plain_number(each)) if each else math.nan for each in texts]
    return converted
