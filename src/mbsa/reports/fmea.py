"""The FMEA as text and as one table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mbsa.core.diagnostics import listed
from mbsa.reports.table import Cell, Table

if TYPE_CHECKING:
    from mbsa.studies.fmea import Fmea, FmeaRow

_COLUMNS = (
    "part",
    "block",
    "failure mode",
    "rate per hour",
    "per demand",
    "per start",
    "per stop",
    "effects",
    "requirements",
    "single point of",
    "local effect",
    "stopped at",
    "further failures needed",
    "worst class",
    "latent",
    "source",
)
_NOT_IN_TEXT = ("block", "local effect", "source")
_EFFECTS_SHOWN = 4


def _row(mode: FmeaRow, fmea: Fmea, most: int | None) -> list[Cell]:
    effects = mode.effects[:most]
    effects += [f"and {len(mode.effects) - len(effects)} more"] if effects != mode.effects else []
    return [
        ", ".join(mode.parts),
        mode.block,
        mode.mode,
        mode.rate,
        mode.probability,
        mode.on_start,
        mode.on_stop,
        "; ".join(effects),
        ", ".join(mode.requirements),
        ", ".join([*mode.single_point_of, *(f"{each} (unknown)" for each in fmea.unknown)]),
        mode.local_effect,
        listed(mode.stopped_at, most or len(mode.stopped_at)),
        "; ".join(
            f"{name}: {' AND '.join(rest)}" for name, rest in list(mode.further_failures.items())[:most]
        ),
        mode.severity,
        "yes" if mode.latent else "",
        mode.source,
    ]


def fmea_table(fmea: Fmea) -> Table:
    return Table(_COLUMNS, [_row(mode, fmea, None) for mode in fmea.modes], "FMEA")


def caveats(fmea: Fmea) -> list[str]:
    return [
        f"The single points of {requirement} are not known: {why}."
        for requirement, why in fmea.unknown.items()
    ]


def fmea_blocks(fmea: Fmea) -> list[Table | str]:
    if not fmea.modes:
        return ["No part has a failure rate or a failure state.", *caveats(fmea)]
    rows = [_row(mode, fmea, _EFFECTS_SHOWN) for mode in fmea.modes]
    filled = [
        at for at, name in enumerate(_COLUMNS) if name not in _NOT_IN_TEXT and any(row[at] for row in rows)
    ]
    table = Table([_COLUMNS[at] for at in filled], [[row[at] for at in filled] for row in rows])
    singles = sum(bool(mode.single_point_of) for mode in fmea.modes)
    return [table, f"Failure modes: {len(rows):,}. Single points of failure: {singles:,}.", *caveats(fmea)]
