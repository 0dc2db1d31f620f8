"""Where each unit was recorded, from its files and the table of units."""

from __future__ import annotations

from gridpipe._engine.stage import ByUnit, Context
from gridpipe._store.records import record
from gridpipe.space.site import Site


@record
class ImposedSites:
    """What the table of units says. A mixin for a stage's parameters."""

    tetrode: ByUnit[str]
    shank: ByUnit[str]
    depth_um: ByUnit[float]


def imposed_sites(context: Context) -> ImposedSites:
    """Use as `context.fill(Parameters, **vars(imposed_sites(context)))`."""
    return ImposedSites(
        tetrode=context.imposed("tetrode"),
        shank=context.imposed("shank"),
        depth_um=context.imposed("depth_um"),
    )


def site_of(session: str, unit: str, read: Site, imposed: ImposedSites) -> Site:
    """Each value of the table of units replaces the one that was read from the files."""
    return Site(
        tetrode=imposed.tetrode.get(session, {}).get(unit, read.tetrode),
        shank=imposed.shank.get(session, {}).get(unit, read.shank),
        depth_um=imposed.depth_um.get(session, {}).get(unit, read.depth_um),
    )
