"""One verdict for a module, from its L-test and the controls."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from gridpipe.population.uniformity.anatomy import AnatomyTests
from gridpipe.population.uniformity.blocks import BlockTest

__all__ = ["Evidence", "Verdict", "reach_verdict"]

#: With less power than this, the absence of evidence is put down to the number of cells.
_MIN_POWER = 0.5
#: A loss of power to a moving anchor is mentioned from this size on.
_NOTABLE_POWER = 0.01
#: A test on fewer pairs explains something only if it would usually have stayed significant.
_MIN_RETAINED = 0.8
#: So few blocks agree by chance too often for their agreement to show that phase ignores them.
_FEW_BLOCKS = 3
#: Shifted blocks count from this p-value of dependence down. It is lenient, as weak dependence misleads too.
_DEPENDENCE_ALPHA = 0.2
#: With a smaller share of the cells located, anatomy counts as checked only in part.
_MIN_LOCATED = 0.8
#: With fewer effective sessions than this, one holds about four fifths of the cells or more.
_MIN_SESSIONS = 1.5
#: The L-test needs this many cells.
_MIN_TESTABLE = 4
_SESSION = "session"
_MORE_SIMULATIONS = "raise ltests.simulations"


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What is known about a module's phases. A test that was not run is NaN, which is the default.

    Attributes
    ----------
    n_cells, n_unique : int
        The cells, and those that repeat no other.
    l_p : float
        The p-value of the plain L-test.
    clustered : bool, default True
        Whether L lies above r.
    l_p_holm, l_p_selection, l_p_unique : float
        The L-test allowing for the number of modules, for selection, and for repeated cells.
    l_p_same_session, same_session_retained : float
        The two results of `grouped_l_test` within sessions.
    anatomy : AnatomyTests
        The tests on the unique cells' sites; by default unknown.
    sessions : BlockTest
        The test with sessions as blocks; by default not run.
    power : float
        The power of the L-test against the cluster that the next two describe.
    power_share, power_sd : float, default 0.5 and 0.1
        Its share of the cells, and its SD as a share of the scale.
    unique_clustered : bool, optional
        `clustered` for the test without repeated cells.
    l_p_unique_holm : float
        That test, allowing for the number of modules too.
    least_p : float, default 0.0
        The smallest p-value that the simulations can give.
    session_cluster_p : float
        The p-value for a cluster within sessions, wherever it lies in each.
    power_if_fixed : float
        The power if the module never moved between sessions, where `power` allows for its moving.
    few_fields : bool, default False
        Whether most cells show too few fields to prove their lattice by themselves.
    """

    n_cells: int
    n_unique: int
    l_p: float = math.nan
    clustered: bool = True
    l_p_holm: float = math.nan
    l_p_selection: float = math.nan
    l_p_unique: float = math.nan
    l_p_same_session: float = math.nan
    same_session_retained: float = math.nan
    anatomy: AnatomyTests = field(default_factory=AnatomyTests)
    sessions: BlockTest = field(default_factory=BlockTest)
    power: float = math.nan
    power_share: float = 0.5
    power_sd: float = 0.1
    unique_clustered: bool | None = None
    l_p_unique_holm: float = math.nan
    least_p: float = 0.0
    session_cluster_p: float = math.nan
    power_if_fixed: float = math.nan
    few_fields: bool = False


@dataclass(frozen=True)
class Verdict:
    """The result of `reach_verdict`.

    Attributes
    ----------
    keyword : str
        `robust`, `regular`, `explained`, `no_evidence` or `too_few`.
    text : str
        The same in one sentence, which names any control that matters and could not be run.
    """

    keyword: Literal["robust", "regular", "explained", "no_evidence", "too_few"]
    text: str


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _not_significant(evidence: Evidence, alpha: float) -> Verdict:
    test = f"L-test p = {evidence.l_p:.3g}"
    if evidence.session_cluster_p <= alpha:
        return Verdict(
            "explained",
            f"The phases are clustered within sessions (p = {evidence.session_cluster_p:.3g}), "
            f"but not when the sessions are pooled ({test}). A cluster may move with the module from day to "
            "day, or each session may have met neighbours that share a phase.",
        )
    if math.isnan(evidence.power):
        return Verdict("too_few", f"Too few cells ({evidence.n_cells}) to tell ({test}).")
    planted = f"a cluster of {evidence.power_share:.0%} of them (SD {evidence.power_sd:g} of the scale)"
    cells = _count(evidence.n_unique, "cell" if evidence.n_unique == evidence.n_cells else "distinct cell")
    power = f"with {cells}, {planted} would be found in {evidence.power:.0%} of cases"
    if evidence.power_if_fixed - evidence.power >= _NOTABLE_POWER:
        power += (
            " if the module moves between sessions, which no repeated cells rule out, "
            f"and in {evidence.power_if_fixed:.0%} if it stays"
        )
    if evidence.power < _MIN_POWER:
        return Verdict("too_few", f"Too few cells to tell ({test}): {power}.")
    return Verdict("no_evidence", f"No evidence that the phases depart from uniformity ({test}); {power}.")


def _anatomical(evidence: Evidence) -> Iterator[tuple[BlockTest, str, str]]:
    """Each test that placed any cell, with the cause that it checks and the name of its blocks."""
    anatomy = evidence.anatomy
    if anatomy.tetrodes.n_cells and not anatomy.tetrodes_are_shanks:
        yield anatomy.tetrodes, "neighbours on one tetrode", "tetrode"
    if anatomy.probe.n_cells:
        yield anatomy.probe, "neighbours on the probe", "block of tissue"


def _has_few_blocks(test: BlockTest, evidence: Evidence) -> bool:
    return test.effective_blocks <= _FEW_BLOCKS and 2 * test.n_cells >= evidence.n_unique


def _few(test: BlockTest, block: str) -> str:
    noun, _, rest = block.partition(" ")
    blocks = f"{_count(test.n_blocks, noun)} {rest}".strip()
    if test.n_blocks > _FEW_BLOCKS:
        return f"most cells come from a few of the {blocks}"
    return f"the cells come from only {blocks}"


def _survives(test: BlockTest, evidence: Evidence, alpha: float) -> bool:
    return test.p <= alpha and test.clustered == evidence.clustered


def _allowing(test: BlockTest, alpha: float) -> str:
    if math.isnan(test.p):
        return "too few pairs are left without them"
    if test.p <= alpha:
        return "the other pairs depart the opposite way"
    return f"p = {test.p:.2g} allowing for it"


def _explanations(evidence: Evidence, alpha: float) -> Iterator[str]:
    plain = [
        ("the selection of cells", evidence.l_p_selection),
        ("cells that were recorded twice", evidence.l_p_unique),
        ("the number of modules tested", evidence.l_p_holm),
    ]
    if evidence.same_session_retained >= _MIN_RETAINED:
        plain.append(("pairs from different sessions", evidence.l_p_same_session))
    yield from (f"{cause} (p = {p:.2g} allowing for it)" for cause, p in plain if p > alpha)
    if evidence.n_unique < evidence.n_cells and math.isnan(evidence.l_p_unique):
        yield "cells that were recorded twice (too few are left without them)"
    if evidence.l_p_unique <= alpha and evidence.unique_clustered not in (None, evidence.clustered):
        yield "cells that were recorded twice (the distinct cells depart the opposite way)"
    # Repeats make l_p small enough to pass any correction.
    if evidence.l_p_unique <= alpha and evidence.l_p_holm <= alpha < evidence.l_p_unique_holm:
        yield (
            "cells that were recorded twice and the number of modules tested "
            f"(p = {evidence.l_p_unique_holm:.2g} allowing for both)"
        )

    blocked = list(_anatomical(evidence))
    if evidence.sessions.n_blocks > 1:
        blocked.append((evidence.sessions, "phases that the cells of a session share", _SESSION))
    for test, cause, block in blocked:
        if _survives(test, evidence, alpha):
            continue
        # A few cells from a second session must not cost what one session alone would have shown.
        one_session = block == _SESSION and test.effective_blocks < _MIN_SESSIONS
        # Cells that rarely share a block have no test of dependence, and shifting them costs no power.
        untested = math.isnan(test.dependence_p) and test.n_cells >= _MIN_LOCATED * evidence.n_unique
        if one_session:
            if test.dependence_p <= alpha:
                yield f"{cause} ({_allowing(test, alpha)})"
        elif _has_few_blocks(test, evidence):
            yield f"{cause} ({_few(test, block)}, so the question is open)"
        elif untested or test.dependence_p <= max(alpha, _DEPENDENCE_ALPHA):
            yield f"{cause} ({_allowing(test, alpha)})"


def _caveats(evidence: Evidence) -> Iterator[str]:
    located = evidence.anatomy.n_located
    tests = list(_anatomical(evidence))
    if not located:
        yield "anatomy was not checked, as the cells' tetrodes or depths are not known"
    elif all(math.isnan(test.p) for test, _, _ in tests):
        yield f"anatomy was not checked, as it is known for only {_count(located, 'cell')}"
    elif located < _MIN_LOCATED * evidence.n_unique:
        yield f"anatomy was checked for only {located} of {evidence.n_unique} cells"
    for test, _, block in tests:
        if _has_few_blocks(test, evidence):
            yield f"{_few(test, block)}, so the question of anatomy stays open"
    if evidence.few_fields and evidence.clustered:
        yield "most cells show too few fields to tell them from cells that fire at the same objects"
    if math.isnan(evidence.l_p_selection):
        yield "the selection of cells was not checked"
    if math.isnan(evidence.l_p_unique):
        yield "cells that were recorded twice were not checked"


def reach_verdict(evidence: Evidence, *, alpha: float = 0.05) -> Verdict:
    """Sum up a module's tests. The plain L-test decides whether there is anything to explain.

    A cluster that shows only within sessions is `explained`.

    Shifting blocks costs power, so a lost block test counts only where the phases seem to depend on the
    blocks, or where there are too few blocks to tell.

    Parameters
    ----------
    evidence : Evidence
        The module's tests.
    alpha : float, default 0.05
        The significance level.

    Returns
    -------
    Verdict
        A keyword and a sentence.
    """
    if math.isnan(evidence.l_p):
        return Verdict("too_few", f"Too few cells ({evidence.n_cells}) to test the phases.")
    if evidence.n_unique < min(evidence.n_cells, _MIN_TESTABLE):
        return Verdict("too_few", f"Too few distinct cells ({evidence.n_unique}) to test the phases.")
    if evidence.least_p > alpha:
        return Verdict("too_few", f"Too few simulations for a p-value of {alpha:g}; {_MORE_SIMULATIONS}.")
    if evidence.l_p > alpha:
        return _not_significant(evidence, alpha)
    test = f"L-test p = {evidence.l_p:.3g}"
    caveats = ", and ".join(_caveats(evidence))
    if causes := " or by ".join(_explanations(evidence, alpha)):
        unchecked = "" if evidence.anatomy.n_located else "; anatomy was not checked"
        if evidence.l_p <= evidence.least_p and evidence.l_p_holm > alpha:
            unchecked += f"; no smaller p was possible, so {_MORE_SIMULATIONS}"
        return Verdict(
            "explained", f"The departure from uniformity ({test}) may be explained by {causes}{unchecked}."
        )
    finding = "clustered" if evidence.clustered else "more evenly spaced than chance"
    ending = "and this is robust to the controls"
    if caveats:
        ending = f"and no control that could be run explains it, but {caveats}"
    return Verdict(
        "robust" if evidence.clustered else "regular", f"The phases are {finding} ({test}), {ending}."
    )
