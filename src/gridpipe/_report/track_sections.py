"""The summary sections of a track session."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe.errors import OK
from gridpipe.plots import tracks
from gridpipe.tracks.relative import MIN_CELLS_FOR_P
from gridpipe.tracks.slices import Slice

if TYPE_CHECKING:
    from gridpipe._stages.joint_slices import AcrossCells, Group, JointSlices
    from gridpipe._stages.slices import Slices
    from gridpipe.tracks.relative import PhaseAgreement

_SCORES = {
    "z_gap_shuffled": "fit, gap-shuffled",
    "z_gap_randomized": "fit, gap-randomised",
    "z_peakiness_gap_shuffled": "peakiness, gap-shuffled",
    "z_peakiness_gap_randomized": "peakiness, gap-randomised",
}
_TITLES = (
    "Slices, against gap-randomised controls",
    "Cells against their controls",
    "Gaps between fields",
    "Gaps between bursts",
)
_JOINT_HEADER = (
    "module",
    "direction",
    "cells",
    "laps",
    "angle (°)",
    "period (cm)",
    "period over open-field scale",
    "status",
)


def slices(stored: Slices, joint: JointSlices) -> Section:
    section = Section("Slices through a lattice", "slices")
    fitted = {index: row for index, row in enumerate(stored.slices) if row.status == OK}
    section.text(
        "A grid cell on a track may fire as if the track were a straight slice through its lattice (Yoon et "
        f"al. 2016). Each direction of running is fitted by itself, and {len(fitted)} of "
        f"{len(stored.slices)} have a fit. Random fields fit a slice well too, so judge a fit by its "
        "gap-randomised and gap-shuffled controls, and not by its correlation."
    )
    if not fitted:
        return section
    angles_deg, periods_cm, p = np.transpose(
        [(row.angle_deg, row.period_cm, row.p_gap_randomized) for row in fitted.values()]
    )
    field_gaps = [np.diff(stored.field_centres_cm[index]) / row.period_cm for index, row in fitted.items()]
    burst_gaps = [stored.burst_gaps_cm[index] / row.period_cm for index, row in fitted.items()]
    control_gaps = np.concatenate([stored.control_gaps[index] for index in fitted])
    caption = (
        "Each gap is divided by its cell's fitted period. A slice puts gaps a little short of the dotted "
        "lines. The period was fitted to these gaps, so judge the peaks against those of the gap-randomised "
        "controls."
    )
    with section.figure(caption, *_TITLES, columns=2, height_in=2.6, quick=True) as axes:
        tracks.plot_slices(axes[0], angles_deg, periods_cm, p)
        tracks.plot_standard_scores(axes[1], {_SCORES[test.score]: test.z for test in joint.across_cells})
        tracks.plot_gaps(axes[2], np.concatenate(field_gaps), control_gaps)
        tracks.plot_gaps(axes[3], np.concatenate(burst_gaps))
    section.table(
        ("test across cells", "cells", "p", "t", "p by Yoon's t-test"),
        map(_across_row, joint.across_cells),
    )
    _criteria(section, joint)
    return section


def _across_row(test: AcrossCells) -> tuple[object, ...]:
    if test.status != OK:
        return _SCORES[test.score], test.z.size, test.status, "", ""
    return _SCORES[test.score], test.z.size, test.p, test.t, test.t_p


def _criteria(section: Section, joint: JointSlices) -> None:
    judged = [row for row in joint.slices if row.paper_criteria_status]
    failed = [row for row in judged if not row.meets_paper_criteria]
    used = "only those" if joint.parameters.cells == "paper" else "all fits (see slices.cells)"
    section.text(
        f"{len(judged) - len(failed)} of {len(judged)} fits meet the criteria of Yoon et al. (2016). "
        "The tests "
        f"across cells and the joint fits use {used}."
    )
    if failed:
        rows = ((row.unit, f"{row.direction:+d}", row.paper_criteria_status) for row in failed)
        section.table(("unit", "direction", "reason"), rows, folded="Fits that fail the criteria")


def joint(stored: JointSlices) -> Section:
    section = Section("Parallel slices", "joint")
    if not stored.groups and any(row.module and row.paper_criteria_status for row in stored.slices):
        section.text("No joint fit: every fitted unit of a module is left out. See joint_status.")
        return section
    if not stored.groups:
        section.text(
            "No joint fit: no fitted unit has a module. Tie the session to an open field in the "
            "sheet's open_field column, or give modules in the table of units."
        )
        return section
    rows = (
        (
            each.module,
            f"{each.direction:+d}",
            len(each.units),
            f"{each.first_lap} to {each.last_lap}" if each.first_lap else "",
            each.angle_deg,
            each.period_cm,
            each.scale_factor,
            each.status,
        )
        for each in stored.groups
    )
    section.table(_JOINT_HEADER, rows)
    groups = {f"Module {each.module}, direction {each.direction:+d}": each for each in stored.groups}
    _parallel(section, groups, stored)
    _relative_phases(section, groups)
    for name, group in groups.items():
        _drift(section, name, group)
    return section


def _parallel(section: Section, groups: dict[str, Group], stored: JointSlices) -> None:
    tests = {name: group.parallel for name, group in groups.items() if group.parallel}
    if not tests:
        return
    orientations_deg = {row.unit: row.open_field_orientation_deg for row in stored.slices}
    angles = {
        name: (np.array([orientations_deg[unit] for unit in groups[name].units]), test.single_angles_deg)
        for name, test in tests.items()
    }
    shared = [Slice(groups[name].angle_deg, groups[name].period_cm, (0, 0)) for name in tests]
    caption = (
        "Each cell is fitted alone and with its module, on the module's laps. A parallel fit is always a "
        "little worse. A small p says that it is worse than in modules simulated with parallel slices."
    )
    titles = ("Own slices, and parallel ones (+)", "The cost of parallel slices", "Track and open field")
    with section.figure(caption, *titles, quick=True) as axes:
        tracks.plot_single_slices(axes[0], tests, shared)
        tracks.plot_fit_loss(axes[1], tests)
        tracks.plot_angle_orientation(axes[2], angles)
    rows = (
        (
            name,
            test.single_r.mean(),
            test.joint_r.mean(),
            test.p if test.null.size else "it needs three laps and slices.resamples",
            test.t_p,
        )
        for name, test in tests.items()
    )
    section.table(("cells", "own fit (r)", "parallel fit (r)", "p", "p by Yoon's t-test"), rows)


def _relative_phases(section: Section, groups: dict[str, Group]) -> None:
    for name, group in groups.items():
        if group.status == OK and not group.agreement:
            section.text(f"{name} is not compared with an open field: {group.comparison_status}.")
    tied = {name: group.agreement for name, group in groups.items() if group.agreement}
    if not tied:
        return
    for name, agreement in tied.items():
        caption = (
            f"{name}: the relative phase of each pair of cells, and its error. One of the twelve symmetries "
            "is chosen for the whole module, or for each pair."
        )
        test = groups[name].parallel
        uncertainty = test.phase_errors if test else None
        with section.figure(
            caption, name, "Errors, symmetry per pair", "Errors, symmetry per module", quick=True
        ) as axes:
            tracks.plot_relative_phases(axes[0], agreement)
            tracks.plot_phase_errors(axes[1], agreement, uncertainty, per_module=False)
            tracks.plot_phase_errors(axes[2], agreement, uncertainty)
    header = (
        "cells",
        "symmetry chosen",
        "mean error (periods)",
        "of random phases",
        "of permuted cells",
        "p",
    )
    section.table(
        header, (_error_row(name, each, choice) for name, each in tied.items() for choice in (0, 1))
    )
    _information(section, {name: groups[name] for name in tied})


def _error_row(name: str, agreement: PhaseAgreement, choice: int) -> tuple[object, ...]:
    enough = len(agreement.open_field) >= MIN_CELLS_FOR_P
    return (
        name,
        ("per pair", "per module")[choice],
        agreement.errors[choice].mean(),
        agreement.chance[choice],
        agreement.permuted[choice],
        agreement.p[choice] if enough else "it needs four cells",
    )


def _information(section: Section, groups: dict[str, Group]) -> None:
    for name, group in groups.items():
        if not group.information:
            section.text(f"{name} has no mutual information: {group.comparison_status}.")
    found = {name: group.information for name, group in groups.items() if group.information}
    if found:
        caption = "Mutual information with the open field's relative phases, beyond that of permuted cells."
        with section.figure(caption, "What the track tells of relative phases", quick=True) as axes:
            tracks.plot_phase_information(axes[0], found)


def _drift(section: Section, name: str, group: Group) -> None:
    if not group.drift:
        return
    if not np.isfinite(group.drift.angles_deg).any():
        section.text(f"{name} has no drift to show: no window of slices.drift_laps shared laps has a fit.")
        return
    open_field = np.full((len(group.units), 2), np.nan)
    if group.agreement and group.tied_units:
        open_field[[group.units.index(unit) for unit in group.tied_units]] = group.agreement.open_field
    errors = group.parallel.phase_errors if group.parallel else np.empty(0)
    uncertainty = float(np.quantile(errors, 0.68)) if errors.size else np.nan
    caption = (
        f"{name}, in a sliding window of laps. If it drifts as one, the slice moves and the relative phases "
        "stay. Any circles hold 68 % of the errors expected of the whole block's fit."
    )
    with section.figure(
        caption, "Fit over the laps", f"The slice of {group.units[0]}", "Relative phases", quick=True
    ) as axes:
        tracks.plot_drift_fit(axes[0], group.drift)
        tracks.plot_drift_path(axes[1], group.drift)
        tracks.plot_drift_phases(axes[2], group.drift, open_field, uncertainty)
