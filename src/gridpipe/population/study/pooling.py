"""One verdict on the phases of many modules. It adds up their evidence, and never pools their phases."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from gridpipe._numerics.arrays import Floats
from gridpipe._numerics.montecarlo import p_value
from gridpipe.population.study.contribution import RADII, Contribution

#: With less power than this, the absence of evidence is put down to the number of cells.
_MIN_POWER = 0.5
#: As for one module, shifted sessions count against a result only if phases seem to depend on the session.
_DEPENDENCE_ALPHA = 0.2


@dataclass(frozen=True, eq=False)
class PooledModule:
    animal: str
    evidence: Contribution
    #: Whether the cells of one session are closer in phase than others; NaN if that is not known.
    session_p: float = math.nan


@dataclass(frozen=True, kw_only=True)
class PooledVerdict:
    n_animals: int
    n_modules: int
    n_cells: int
    p: float = math.nan
    p_plain: float = math.nan
    p_sessions: float = math.nan
    power: float = math.nan
    #: The animal without which p is largest, and that p.
    strongest_animal: str = ""
    p_without_it: float = math.nan
    verdict: str = "too_few"
    verdict_text: str = "No module has the three distinct cells that it takes to add evidence."


@dataclass(frozen=True, eq=False)
class Structure:
    """Means over modules. Each array is (3, radii): the observed curve and the null's 95 % range."""

    l_minus_r: Floats
    #: In the ring that ends at each radius.
    g: Floats


def _p(draws: Floats) -> float:
    return p_value(draws[0], draws[1:])


def _power(modules: Sequence[PooledModule], total: Floats, alpha: float) -> float:
    """Each planted study is judged against a null with its own variance and the observed null's shape."""
    null = total[1:]
    if null.std() < 1e-6:
        return 0.0
    critical = (np.quantile(null, 1 - alpha) - null.mean()) / null.std()
    statistic, variance = np.sum([each.evidence.planted for each in modules], axis=0)
    return float(np.mean(statistic > null.mean() + critical * np.sqrt(variance)))


def _sessions_matter(modules: Sequence[PooledModule]) -> bool:
    """By Fisher's combination of the modules' own tests."""
    known = [each.session_p for each in modules if math.isfinite(each.session_p)]
    return bool(known) and chdtrc(2 * len(known), -2 * np.log(known).sum()) <= _DEPENDENCE_ALPHA


def _counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _caveats(modules: Sequence[PooledModule], found: PooledVerdict, alpha: float) -> Iterator[str]:
    if found.n_animals == 1:
        yield "All of the evidence comes from one animal."
    elif found.p_without_it > alpha:
        yield f"It rests on animal {found.strongest_animal}, without which p = {found.p_without_it:.2g}."
    else:
        yield "No single animal carries it."
    for checked, what in (("has_anatomy", "Anatomy"), ("has_selection", "The selection of cells")):
        if n := sum(not getattr(each.evidence, checked) for each in modules):
            yield f"{what} was not checked in {n} of the {_counted(len(modules), 'module')}."


def _worded(
    modules: Sequence[PooledModule], found: PooledVerdict, alpha: float, planted: str
) -> tuple[str, str]:
    where = f"{_counted(found.n_modules, 'module')} of {_counted(found.n_animals, 'animal')}"
    test = f"p = {found.p:.3g}"
    if found.p <= alpha and found.p_sessions > alpha and _sessions_matter(modules):
        cause = f"phases that the cells of a session share (p = {found.p_sessions:.2g} allowing for it)"
        return "explained", f"The clustering in {where} ({test}) may be explained by {cause}."
    if found.p <= alpha:
        opening = f"The phases are clustered across {where} ({test}), allowing for the controls."
        return "robust", " ".join([opening, *_caveats(modules, found, alpha)])
    if found.p_plain <= alpha:
        return "explained", (
            f"The phases in {where} look clustered (p = {found.p_plain:.3g}), but that may be explained by "
            f"neighbouring cells, repeats or the selection of cells ({test} allowing for them)."
        )
    power = f"If every module had {planted}, that would be found in {found.power:.0%} of studies."
    if found.power < _MIN_POWER:
        return "too_few", f"There are too few cells to tell in {where} ({test}). {power}"
    return "no_evidence", f"There is no evidence of clustered phases across {where} ({test}). {power}"


def pool(modules: Sequence[PooledModule], alpha: float, planted: str) -> PooledVerdict:
    """The modules are those of one arena. `planted` describes the cluster that the power is for."""
    animals = sorted({each.animal for each in modules})
    found = PooledVerdict(
        n_animals=len(animals), n_modules=len(modules), n_cells=sum(each.evidence.n_cells for each in modules)
    )
    if not modules:
        return found
    by_animal = dict.fromkeys(animals, np.zeros(1))
    for each in modules:
        by_animal[each.animal] = by_animal[each.animal] + each.evidence.controlled
    total = np.sum(list(by_animal.values()), axis=0)
    found = replace(
        found,
        p=_p(total),
        p_plain=_p(np.sum([each.evidence.plain for each in modules], axis=0)),
        p_sessions=_p(np.sum([each.evidence.by_session for each in modules], axis=0)),
        power=_power(modules, total, alpha),
    )
    if len(animals) > 1:
        # Several p-values can lie at their floor, and then the largest contribution decides.
        p_without, _, animal = max((_p(total - own), own[0], name) for name, own in by_animal.items())
        found = replace(found, strongest_animal=animal, p_without_it=p_without)
    verdict, text = _worded(modules, found, alpha, planted)
    return replace(found, verdict=verdict, verdict_text=text)


def common_structure(modules: Sequence[PooledModule]) -> Structure | None:
    """None if no module has enough pairs."""
    k = np.array([each.evidence.k for each in modules if len(each.evidence.k)])
    if not len(k):
        return None

    def summed_up(curves: Floats) -> Floats:
        observed, *null = curves.mean(axis=0)
        return np.vstack([observed, np.quantile(null, [0.025, 0.975], axis=0)])

    rings = np.diff(k, prepend=0) / np.diff(np.pi * RADII**2, prepend=0)
    return Structure(summed_up(np.sqrt(k / np.pi) - RADII), summed_up(rings))
