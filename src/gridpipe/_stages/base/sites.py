"""Where each unit was recorded, from its files and the table of units."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from gridpipe._engine.stage import ByUnit, Context
from gridpipe._settings.words import tetrode_name
from gridpipe._store.records import record

if TYPE_CHECKING:
    from gridpipe._stages.ingest import Ingest


@record
class ImposedSites:
    """What the table of units says. A mixin for a stage's parameters."""

    tetrode: ByUnit[str]
    shank: ByUnit[str]
    depth_um: ByUnit[float]


@record
class Site:
    """What is unknown is empty, or NaN."""

    tetrode: str = ""
    shank: str = ""
    depth_um: float = math.nan

    def comparable(self) -> Site:
        """With the tetrode spelt as the readers spell it. The table of units keeps the user's spelling."""
        return replace(self, tetrode=tetrode_name(self.tetrode))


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


def sites_of(ingest: Ingest, imposed: ImposedSites) -> list[Site]:
    """One site for each row of `ingest.cells`."""
    session = ingest.session
    return [
        site_of(session, row.unit, Site(tetrode=row.tetrode, shank=row.shank, depth_um=row.depth_um), imposed)
        for row in ingest.cells
    ]
