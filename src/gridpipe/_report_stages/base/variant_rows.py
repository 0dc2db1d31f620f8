"""The rows of the table of robustness."""

from __future__ import annotations

from gridpipe._store.records import count, flag, number, record, text


@record
class VariantRow:
    animal: str = text("The group whose cells were pooled")
    arena: str = text("The group whose cells were pooled")
    variant: str = text("The variant's name, or main for the project's own settings")
    module: int | None = count("The module's number under main; null for one that matches none of those")
    n_cells: int | None = count("Units in the module under this variant")
    scale_cm: float = number("The module's scale under this variant")
    l_p: float = number("The L-test's p-value over all units")
    verdict: str = text("As in the table of modules; null if the module is lost or the variant failed")
    holds: bool | None = flag(
        "Whether the module is found again with the verdict of main; null for main, a new module or a failure"
    )
    outcome: str = text("main, same (verdict), changed (verdict), lost, new or failed")
    status: str = text("ok, or why the module's number or its values are missing")
    n_unique: int | None = count("Distinct cells in the module")
    l_p_unique: float = number("The L-test that counts each cell once. The verdict rests on it")
    power: float = number("As in the table of modules")
    n_shared: int | None = count("Units that the module has under both this variant and main")
    lattice_distance: float = number("How far its lattice vectors lie from main's, as a share of the scale")
    variant_module: int | None = count("The module's number in the variant's own artifacts")
    changes: str = text("The settings in which the variant differs from main; null if there are none")
    missing_sessions: str = text("Null, or the group's sessions that failed and were left out")
