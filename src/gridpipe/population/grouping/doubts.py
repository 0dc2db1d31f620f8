"""Say in words why a module is in doubt, and what a unit without a module seems to be."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gridpipe._numerics.arrays import Floats
from gridpipe.cells.grid_score import GridnessTest
from gridpipe.population.grouping.blur import blur_warning
from gridpipe.population.grouping.candidates import Candidate, lattices_of
from gridpipe.population.grouping.fitted_maps import NEAR
from gridpipe.population.grouping.labels import is_near_any, nearest
from gridpipe.population.grouping.membership import Membership
from gridpipe.population.members import PROOF, Module
from gridpipe.space.lattice import Lattice

_DOUBTFUL_Q = 0.25
_LONE = "a grid cell of {:.0f} cm; too few for a module"
#: Without a test of its gridness, a unit needs this evidence to be called a grid cell.
_PLAIN_EVIDENCE = 3.5
_GRIDNESS_LEVEL = 0.05
#: A fine lattice has so many fields that noise reaches the evidence while explaining less of the map.
_MIN_R2 = 0.15
#: The fit of a square lattice has more.
_MAX_ELLIPTICITY = 1.5
#: Two groups of scales must lie this far apart, as a ratio and in SDs. Halving a flat spread gives 3.5 SDs.
_MIN_RATIO, _MIN_SEPARATION = 1.12, 4.5
_MIN_GROUP, _MIN_GROUP_SHARE = 4, 0.15
#: With less evidence, few fields are in view, and how well a cell matches depends much on its phase.
_FEW_FIELDS = 2.0
#: A module is incomplete if the units left out with this score amount to this share of its members.
_FAIR_SCORE, _MANY_MISSED = 0.45, 0.25


def is_lone_grid_cell(status: str | None) -> bool:
    """Whether a unit's `module_status` calls it a grid cell that has too few like it."""
    return (status or "").startswith(_LONE.partition("{")[0])


def _passes_as_grid(unit: Candidate, seed: int) -> bool:
    """The default test of gridness. Few units get here, so the modules need not wait for all shuffles."""
    if unit.fit_map(unit.session.rate_map(unit.unit)).r2 < _MIN_R2:
        return False
    p = GridnessTest(unit.session.occupancy_of(unit.unit), seed=seed)(unit.unit.spikes_s).p
    return unit.lattice_evidence >= _PLAIN_EVIDENCE if np.isnan(p) else p <= _GRIDNESS_LEVEL


def what_instead(unit: Candidate, row: int, found: Membership, seed: int) -> str:
    """What a unit that joined no module seems to be, or nothing."""
    for refusal in found.refusals:
        if refusal.units[row]:
            return f"it is one of several units that {refusal.reason}"
    lattice = unit.lattice
    if not lattice or unit.lattice_evidence < PROOF or lattice.ellipticity > _MAX_ELLIPTICITY:
        return ""
    is_lone = not is_near_any(lattice, found.lattices, 1.2, NEAR) and _passes_as_grid(unit, seed)
    return _LONE.format(lattice.scale_cm) if is_lone else ""


def why_no_lattice(units: Sequence[Candidate]) -> str:
    """Why the test of existence accepted no module among these units."""
    lone = [each for each in units if is_lone_grid_cell(each.instead)]
    refused = Counter(each.instead for each in units if each.instead and not is_lone_grid_cell(each.instead))
    clauses = [f"{count} units {status.partition(' that ')[2]}" for status, count in refused.items()]
    if lone:
        scales = ", ".join(
            f"{scale_cm:.0f}" for scale_cm in sorted(each.scale_cm for each in lattices_of(lone))
        )
        which = "is a grid cell" if len(lone) == 1 else "are grid cells"
        clauses.append(f"there {which} of {scales} cm, but too few for a module")
    if clauses:
        return "; ".join(clauses)
    if len(units) == 1:
        return "the only unit fits no lattice beyond what chance would give"
    return f"among {len(units)} units, no lattice is shared beyond what chance would give"


def module_warning(module: Module, own: Sequence[Lattice], member_q: Floats, found: Membership) -> str:
    """Say why a module is in doubt, given its units' free fits and their false discovery rates."""
    if not is_near_any(module.lattice, found.lattices, 1.2, NEAR):
        return "; ".join(filter(None, [_why_unearned(module.lattice, found), blur_warning(module)]))
    doubts = [
        two_groups_warning(own),
        incomplete_warning(found, nearest(module.lattice, found.lattices)),
        blur_warning(module),
    ]
    if doubtful := int(np.sum(member_q > _DOUBTFUL_Q)):
        doubts.append(
            f"{doubtful} of its {member_q.size} cells match its lattice no better than units match its decoys"
        )
    return "; ".join(filter(None, doubts))


def _why_unearned(lattice: Lattice, found: Membership) -> str:
    for refusal in found.refusals:
        if is_near_any(lattice, [refusal.lattice], 1.2, NEAR):
            return f"its cells {refusal.reason}, so it may be no module"
    return (
        "its cells match its lattice no better than units match decoy lattices by chance, "
        "so it may be no module"
    )


def two_groups_warning(own: Sequence[Lattice]) -> str:
    """Say if the scales of a module's own lattices fall into two groups."""
    logs = np.sort(np.log([each.scale_cm for each in own]))
    # A fit that has gone astray would hide the gap.
    logs = logs[np.abs(logs - np.median(logs)) < 0.3] if logs.size else logs
    least = max(_MIN_GROUP, round(_MIN_GROUP_SHARE * logs.size))
    cuts = range(least, logs.size - least + 1)
    if not cuts:
        return ""

    def spread(cut: int) -> float:
        return float(np.sqrt((cut * logs[:cut].var() + logs[cut:].size * logs[cut:].var()) / (logs.size - 2)))

    cut = min(cuts, key=spread)
    small, large = logs[:cut].mean(), logs[cut:].mean()
    if large - small < max(np.log(_MIN_RATIO), _MIN_SEPARATION * spread(cut)):
        return ""
    return (
        f"its lattices fall into two groups, {cut} of {np.exp(small):.0f} cm and {logs.size - cut} of "
        f"{np.exp(large):.0f} cm, so it may be two modules; "
        "modules.n_modules or the table of units can part them"
    )


def incomplete_warning(found: Membership, column: int) -> str:
    """Say if many of a large module's cells seem to have been left out, perhaps for their phases."""
    is_member = found.labels == column + 1
    if not is_member.any() or np.median(found.evidence[is_member]) >= _FEW_FIELDS:
        return ""
    scores = found.scores[found.labels == 0, column, None]
    decoys = found.decoy_scores[found.labels == 0, column]
    # Units that do not belong prefer a decoy as often as the lattice.
    is_fair = np.maximum(scores, decoys) >= _FAIR_SCORE
    pro, contra = ((is_fair & each).mean(axis=1).sum() for each in (scores > decoys, scores < decoys))
    if pro - contra < max(_MANY_MISSED * is_member.sum(), 2.5 * np.sqrt(pro + contra), 1):
        return ""
    return (
        f"at least {pro - contra:.0f} more units seem to belong to it, but they show too few fields "
        "to be told from other cells, so its members may have been picked for their phases"
    )
