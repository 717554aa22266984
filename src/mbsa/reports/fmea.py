"""The FMEA, and the failure data behind it, as tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mbsa.core.diagnostics import listed, natural_order
from mbsa.reports.check import severity_text
from mbsa.reports.plain import number
from mbsa.reports.table import Cell, PartNames, Table

if TYPE_CHECKING:
    from mbsa.analysis.program import Action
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
    "next-level effect",
    "end effect",
    "wear",
)
_READ = (
    "part",
    *_COLUMNS[2:7],
    "wear",
    "local effect",
    "next-level effect",
    "stopped at",
    "end effect",
    "single point of",
    "further failures needed",
    "worst class it contributes to",
    "latent",
)
_MOST_NAMES = 4


def _row(mode: FmeaRow, fmea: Fmea) -> list[Cell]:
    return [
        ", ".join(mode.parts),
        mode.block,
        mode.mode,
        mode.rate,
        mode.probability,
        mode.on_start,
        mode.on_stop,
        "; ".join(mode.effects),
        ", ".join(mode.requirements),
        ", ".join([*mode.single_point_of, *(f"{each} (unknown)" for each in fmea.unknown)]),
        mode.local_effect,
        ", ".join(mode.stopped_at),
        _further_failures(mode),
        severity_text(mode.severity),
        "yes" if mode.latent else "",
        mode.source,
        "; ".join(mode.next_effects),
        "; ".join(mode.end_effects),
        _wear(mode),
    ]


def _further_failures(mode: FmeaRow) -> str:
    """Requirements that take the same failures are named together."""
    by_rest: dict[str, list[str]] = {}
    for requirement, rest in mode.further_failures.items():
        by_rest.setdefault(" AND ".join(rest), []).append(requirement)
    return "; ".join(f"{', '.join(requirements)}: {rest}" for rest, requirements in by_rest.items())


def fmea_table(fmea: Fmea) -> Table:
    """Every column in full, for a spreadsheet."""
    return Table(_COLUMNS, [_row(mode, fmea) for mode in fmea.modes], "FMEA")


def worksheet(fmea: Fmea) -> Table:
    """The columns that a reviewer reads, from the mode to its end effect. Long lists are cut short."""
    rows: list[list[Cell]] = []
    for mode in fmea.modes:
        row = dict(zip(_COLUMNS, _row(mode, fmea), strict=True))
        row["part"] = PartNames.of(mode.parts)
        row["next-level effect"] = listed(mode.next_effects, _MOST_NAMES, "; ")
        row["stopped at"] = listed(mode.stopped_at, _MOST_NAMES)
        row["end effect"] = listed(mode.end_effects, _MOST_NAMES, "; ")
        row["worst class it contributes to"] = row["worst class"]
        rows.append([row[column] for column in _READ])
    note = (
        "A mode has an end effect only where it causes that alone. Elsewhere redundancy stops it, and the further "
        "failures are the rest of the likeliest minimal cut set that has it."
    )
    return Table(_READ, rows, "FMEA", " ".join([note, *caveats(fmea)])).without_empty_columns()


def failure_data_table(fmea: Fmea, actions: Sequence[Action] = ()) -> Table:
    """Instances with the same data share a row. `actions` are the transitions of the state machines."""
    alike: dict[tuple[Cell, ...], list[str]] = {}
    for mode in (each for each in fmea.modes if each.has_data and each.parts):
        is_common = len(mode.parts) > 1
        data = (mode.block, mode.mode, mode.rate, mode.probability, mode.on_start, mode.on_stop)
        upkeep = [
            "latent" * mode.latent + ", never inspected" * (mode.latent and not mode.inspection),
            f"inspected every {mode.inspection:,} flights" * bool(mode.latent and mode.inspection),
            f"replaced every {mode.replacement:,} flights" * bool(mode.replacement),
        ]
        more = _law(mode), ", ".join(filter(None, upkeep)), mode.source or "none given"
        alike.setdefault((*data, *more, ", ".join(mode.parts) * is_common), []).extend(mode.parts)
    rows: list[list[Cell]] = [
        [block, PartNames.of(sorted(dict.fromkeys(parts), key=natural_order)), *data]
        for (block, *data, _), parts in sorted(
            alike.items(), key=lambda x: natural_order(f"{x[0][0]} {x[0][1]}")
        )
    ]
    rows += (_transition(each) for each in actions if each.random and each.id)
    columns = ["block", "part", *_COLUMNS[2:7], "law", "maintenance", "source"]
    note = (
        "The rates are those that the analysis uses: for each instance at load 1, after the division into modes, "
        "and with common causes in rows of their own."
    )
    return Table(columns, rows, "Failure data", note).without_empty_columns()


def _transition(action: Action) -> list[Cell]:
    laws = {
        "exponential": "constant rate",
        "demand": "on demand",
        "weibull": f"Weibull, shape {number(action.shape)}, scale {number(action.size)} h",
    }
    figures = [action.size if action.kind == kind else None for kind in ("exponential", "demand")]
    law = f"{laws[action.kind]}, while its state machine allows it"
    return [
        "",
        PartNames.of([action.part]),
        f"transition {action.name}",
        *figures,
        None,
        None,
        law,
        "",
        "none given",
    ]


def _wear(mode: FmeaRow) -> str:
    return f"Weibull, shape {number(mode.shape)}; the rate is 1 / mean life" * (mode.shape != 1)


def _law(mode: FmeaRow) -> str:
    said = [
        _wear(mode),
        f"aged {number(mode.age)} h" * bool(mode.age),
        f"recovers at {number(mode.recovery_rate)} per hour" * bool(mode.recovery_rate),
        f"clears at {number(mode.clearing_frequency)} Hz" * bool(mode.clearing_frequency),
    ]
    return "; ".join(filter(None, said)) or ("constant rate" if mode.rate else "on demand")


def caveats(fmea: Fmea) -> list[str]:
    return [
        f"The single points of {requirement} are not known: {why}."
        for requirement, why in fmea.unknown.items()
    ]


def fmea_blocks(fmea: Fmea) -> list[Table | str]:
    if not fmea.modes:
        return ["No part has a failure rate or a failure state.", *caveats(fmea)]
    singles = [mode for mode in fmea.modes if mode.single_point_of]
    summary = f"Failure modes: {len(fmea.modes):,}. Single points of failure: {len(singles):,}"
    if unrated := sum(not mode.has_data for mode in singles):
        summary += f", of which {unrated:,} have no failure rate"
    return [replace(worksheet(fmea).without("local effect"), title=""), f"{summary}."]
