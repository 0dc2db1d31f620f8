"""A whole study: one dot an animal, one line a module, and the modules' common structure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from gridpipe.errors import InputError
from gridpipe.plots.style import BAND, COLOURS, GREY, note

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["plot_animals", "plot_common_structure", "plot_forest"]

#: With more modules than this, their names would overlap.
_MAX_NAMED = 60
_LABELS = {
    "grid_share": "share of grid cells",
    "member_share": "share of units in modules",
    "smallest_scale_cm": "smallest scale (cm)",
    "largest_scale_cm": "largest scale (cm)",
    "scale_ratio": "ratio of scales",
    "wall_offset_deg": "offset from the wall (°)",
    "information_bits_spike": "information (bits a spike)",
}


def _of_one_arena(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if table["arena"].nunique() > 1:
        raise InputError(f"{name} holds several arenas. Choose one, as in {name}.query(\"arena == 'box'\").")
    return table.assign(group=table["group"].fillna(""))


def _colours(groups: pd.Series) -> dict[str, str]:
    named = sorted(set(groups) - {""}, key=str.casefold)
    colours = {group: COLOURS[place % len(COLOURS)] for place, group in enumerate(named)}
    return colours | ({"": GREY if named else COLOURS[0]} if (groups == "").any() else {})


def plot_animals(ax: Axes, animals: pd.DataFrame, measure: str) -> None:
    """Show one measure with a dot for each animal, and a line at each group's mean.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    animals : DataFrame
        The rows of `Results.animals` for one arena.
    measure : str
        One of its columns, such as `grid_share`.

    Raises
    ------
    InputError
        If the rows hold several arenas, or have no such column.
    """
    if measure not in animals:
        raise InputError(f"measure must be a column of the table of animals; got {measure!r}.")
    animals = _of_one_arena("animals", animals)
    colours = _colours(animals["group"])
    if animals[measure].isna().all():
        note(ax, "No animal has this measure.")
        return
    for place, (group, colour) in enumerate(colours.items()):
        values = animals.loc[animals["group"] == group, measure].dropna().to_numpy(float)
        beside = np.linspace(-0.25, 0.25, values.size + 2)[1:-1]
        ax.scatter(place + beside, values, s=16, color=colour, linewidths=0)
        if values.size:
            ax.hlines(values.mean(), place - 0.3, place + 0.3, color="black", linewidth=1)
    labels = [group or ("no group" if len(colours) > 1 else "all animals") for group in colours]
    ax.set_xticks(range(len(colours)), labels, parse_math=False)
    ax.set(xlim=(-0.6, len(colours) - 0.4), ylabel=_LABELS.get(measure, measure))


def plot_forest(ax: Axes, modules: pd.DataFrame) -> None:
    """Show each module's evidence for a cluster as a dot, over the range that chance gives in 95 % of cases.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    modules : DataFrame
        The rows of `Results.pooled_modules` for one arena. The dots have the colours of their groups.

    Raises
    ------
    InputError
        If the rows hold several arenas.
    """
    modules = _of_one_arena("modules", modules)
    colours = _colours(modules["group"])
    modules = modules.dropna(subset="excess").sort_values(["group", "animal", "module"], kind="stable")
    if modules.empty:
        note(ax, "No module has enough cells.")
        return
    places = np.arange(len(modules))
    ax.hlines(places, modules["null_low"], modules["null_high"], color=BAND, linewidth=4, zorder=1)
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    ax.scatter(modules["excess"], places, s=16, color=[colours[each] for each in modules["group"]], zorder=2)
    animals = [f"{row.animal} ({row.group})" if row.group else row.animal for row in modules.itertuples()]
    names = [
        f"{name}, M{row.module}, n = {row.n_cells}"
        for name, row in zip(animals, modules.itertuples(), strict=True)
    ]
    named = slice(None if len(names) <= _MAX_NAMED else 0)
    ax.set_yticks(places[named], names[named], parse_math=False)
    ax.set(xlabel="structure factor beyond chance", ylim=(len(places) - 0.4, -0.6))


def plot_common_structure(ax: Axes, structure: pd.DataFrame, curve: str = "l") -> None:
    """Show the modules' mean L function or pair correlation, over the range that chance gives.

    Parameters
    ----------
    ax : Axes
        The axes to draw on.
    structure : DataFrame
        The rows of `Results.pooled_structure` for one arena. Those for all animals are drawn, or else those
        of the one group that is given.
    curve : {"l", "g"}, default "l"
        L(r) - r, or the pair correlation.

    Raises
    ------
    InputError
        If the rows hold several arenas, or `curve` is neither of the two.

    References
    ----------
    Wennberg (2015), The distribution of spatial phases of grid cells, section 6.5.
    """
    if curve not in ("l", "g"):
        raise InputError(f'curve must be "l" or "g"; got {curve!r}.')
    structure = _of_one_arena("structure", structure)
    if structure.empty:
        note(ax, "No module has enough pairs.")
        return
    rows = structure[structure["group"] == structure["group"].min()]
    ax.fill_between(rows["r"], rows[f"{curve}_low"], rows[f"{curve}_high"], color=BAND, linewidth=0)
    ax.plot(rows["r"], rows["l_minus_r" if curve == "l" else "g"], color=COLOURS[0])
    label = "mean L(r) \N{MINUS SIGN} r (scales)" if curve == "l" else "mean pair correlation"
    ax.set(xlabel="distance in phase, r (scales)", ylabel=label)
