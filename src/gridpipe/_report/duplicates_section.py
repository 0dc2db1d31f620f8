"""The units of one animal and arena that are no further cells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridpipe._report.sections import Section
from gridpipe._report.text import plural
from gridpipe.plots.chart import Chart, span

if TYPE_CHECKING:
    from gridpipe._stages.ratemaps import Ratemaps
    from gridpipe._stages.repeats import MatchedPair, Repeats
    from gridpipe._stages.shared_spikes import SharedSpikes

LISTED_SHARE = 0.05
_MAX_ROWS = 200
_KINDS = {
    "split": "split",
    "drift": "split by drift",
    "double_counted": "counted twice",
    "repeat": "recorded again",
}


def pair_anchor(number: int) -> str:
    return f"pair-{number}"


def _pair_charts(pair: MatchedPair, maps: dict[str, Ratemaps]) -> Iterator[Chart]:
    for session, unit in zip(pair.sessions, pair.units, strict=True):
        rate_hz = maps[session].map_hz(unit)
        half_cm = np.array(rate_hz.shape[::-1]) * maps[session].occupancy.bin_cm / 2
        yield Chart.plane(f"{session}/{unit}", half_cm).map(rate_hz, 0, np.nanmax(rate_hz), "rate (Hz)")
    if pair.lag_counts.size:
        limits_ms = (1000 * pair.lag_edges_s[0], 1000 * pair.lag_edges_s[-1])
        labels = ("lag (ms)", "pairs of spikes")
        chart = Chart("Cross-correlogram", limits_ms, span(pair.lag_counts, 0, 1), labels)
        yield chart.bars(pair.lag_counts, "blue").marks((-2, 2), "dashed")


def _draw_pairs(section: Section, pairs: list[MatchedPair], maps: dict[str, Ratemaps], flagged: int) -> None:
    caption = (
        "Each row has a flagged unit and its match, and within a session their cross-correlogram. Parts of "
        "one cell leave the lags between the dashed lines empty, and spikes that are counted twice make a "
        "peak at 0."
    )
    if len(pairs) < flagged:
        caption += f" These are {len(pairs)} of {flagged} pairs: those within a session and least sure first."
    section.text(caption)
    for number, pair in enumerate(pairs, 1):
        finding = f"{_KINDS[pair.kind].capitalize()}, with probability {pair.probability:.2f}."
        section.charts(finding, *_pair_charts(pair, maps), anchor=pair_anchor(number))


def _list_sharing(section: Section, sessions: list[SharedSpikes]) -> None:
    rows = [
        (each.session, cell.unit, cell.shared_with, 100 * cell.shared_spikes)
        for each in sessions
        for cell in each.cells
        if cell.shared_spikes >= LISTED_SHARE
    ]
    section.add("heading", text="Spikes that two units have in common", anchor="shared-spikes")
    if not rows:
        section.text(f"No unit shares {LISTED_SHARE:.0%} of its spikes with another.")
        return
    rows.sort(key=lambda row: -row[-1])
    section.text(
        f"The table lists {plural(len(rows), 'unit')} with at least {LISTED_SHARE:.0%} of the spikes in "
        "another unit too, beyond what chance gives. The table of cells has every share, in shared_spikes."
    )
    folded = f"The {min(len(rows), _MAX_ROWS)} largest shares" if len(rows) > 15 else ""
    section.table(("session", "unit", "shared with", "spikes shared (%)"), rows[:_MAX_ROWS], folded)


def duplicates(repeats: Repeats, shared: list[SharedSpikes], maps: dict[str, Ratemaps]) -> Section:
    section = Section("Duplicate units", "duplicates")
    flagged = [cell for cell in repeats.cells if cell.duplicate_of]
    if flagged:
        section.text(
            f"Of the {len(repeats.cells)} units in modules, {len(flagged)} may well be the same cell as "
            "another unit. The verdict and its controls count each cell once. Only l_p counts every unit."
        )
        rows = (
            (
                cell.session,
                cell.unit,
                cell.duplicate_of,
                _KINDS[cell.duplicate_kind],
                cell.duplicate_probability,
            )
            for cell in flagged
        )
        section.table(("session", "unit", "duplicate of", "kind", "probability"), rows, "The flagged units")
        # Units that a comparison declares to be one cell were never matched, so they have no pair.
        if repeats.pairs:
            _draw_pairs(section, repeats.pairs, maps, len(flagged))
    elif repeats.cells:
        section.text("No unit in a module seems to be the same cell as another.")
    _list_sharing(section, shared)
    return section
