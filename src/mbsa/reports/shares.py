"""Where a requirement's risk comes from, as the tables that `explain` and the report share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from mbsa.core.diagnostics import natural_order
from mbsa.reports.plain import number, percent
from mbsa.reports.table import Cell, Formatted, PartNames, Table

if TYPE_CHECKING:
    from mbsa.core.results import RequirementResult
    from mbsa.core.task import Breakdown

_MOST_ORDERS = 4
_NOISE = 1e-12
"""A share below this comes from the order of arithmetic."""


def basis(result: RequirementResult) -> str:
    """What the shares, the cut sets and the tree are of, where that is not the requirement's value itself."""
    details, said = result.solution.details, []
    if "flights" in details or details.get("worst_flight", 1) != 1:
        said.append(f"For the worst flight of the life, number {details['worst_flight']:,}.")
    if "statistic" in details:
        said.append("For the typed inputs; the verdict rests on their spread.")
    return " ".join(said)


def _share(value: float | None, is_estimated: bool = False) -> Cell:
    return None if value is None else Formatted(value, "≈ " * is_estimated + percent(value))


def importance_table(result: RequirementResult, breakdown: Breakdown, most: int | None = None) -> Table:
    shares = [
        x for x in breakdown.parts if max(abs(x.share), abs(x.contribution or 0)) > _NOISE or x.achievement
    ]
    shares.sort(
        key=lambda x: (
            -round(x.share if x.contribution is None else x.contribution, 9),
            natural_order(x.name),
        )
    )
    shown = shares[:most]
    rows: list[list[Cell]] = [
        [
            PartNames([(each.name, each.parts)]),
            _share(each.contribution, each.estimated),
            _share(each.share, each.estimated),
            None
            if each.achievement is None
            else Formatted(each.achievement, f"{number(each.achievement, 3)}×"),
        ]
        for each in shown
    ]
    is_divided = any(each.contribution is not None for each in shown)
    notes = ["The share of the risk whose histories have a failure of the part."]
    if is_divided:
        notes = [
            "Contributions add up to 100%, since the members of a cut set divide its risk.",
            "Criticality is the share of the risk that goes if the fault cannot occur.",
        ]
        if rest := shares[len(shown) :]:
            notes.append(
                f"The other {len(rest):,} contribute {percent(math.fsum(x.contribution or 0 for x in rest))}."
            )
    if any(each.achievement is not None for each in shown):
        notes.append("Risk achievement is the factor on the risk if the fault is there from the outset.")
    if any(each.estimated for each in shown):
        notes.append("≈ marks an estimate.")
    note = " ".join(filter(None, [*notes, basis(result)])) if rows else ""
    columns = ["fault", "contribution", "criticality" if is_divided else "involved in", "risk achievement"]
    return Table(columns, rows, "Importance", note).without_empty_columns()


def phase_table(breakdown: Breakdown) -> Table:
    rows: list[list[Cell]] = [[each.name, _share(each.share, each.estimated)] for each in breakdown.phases]
    return Table(["phase", "share"], rows, "Where the failure first shows")


def cut_set_table(result: RequirementResult, breakdown: Breakdown) -> Table:
    sets = breakdown.combinations
    rows: list[list[Cell]] = [
        [
            PartNames(list(zip(x.faults, x.parts, strict=True)), " AND ")
            if x.faults
            else "(no failure needed)",
            x.order,
            x.value,
            _share(x.share),
            "all" if x.in_every_phase and x.phases[1:] else ", ".join(x.phases),
        ]
        for x in sets
    ]
    is_per_flight = result.metric in ("probability_per_flight_hour", "single_points")
    value = "per flight, alone" if is_per_flight else "value alone"
    value = "probability alone" if result.metric == "reliability" else value
    note = " ".join(filter(None, [_coverage(result, breakdown), basis(result)])) if sets else ""
    columns = ["cut set", "order", value, "share", "phases in which it suffices"]
    return Table(columns, rows, "Minimal cut sets", note).without_empty_columns()


def _coverage(result: RequirementResult, breakdown: Breakdown) -> str:
    """How many cut sets there are, and how much of the risk the listed ones carry."""
    sets, orders = breakdown.combinations, breakdown.cut_sets_by_order
    total, count = math.fsum(each.share for each in sets), sum(orders.values())
    if count > len(sets):
        lowest = [f"{number:,} of order {order}" for order, number in list(orders.items())[:_MOST_ORDERS]]
        longer = count - sum(list(orders.values())[:_MOST_ORDERS])
        said = f"There are {count:,}: {', '.join(lowest)}{f' and {longer:,} longer ones' * bool(longer)}. "
    elif not count and (most := sum(result.solution.details.get("cut_sets_by_order", {}).values())):
        said = f"There are at most {most:,}. "  # some may hold modes that exclude each other
    else:
        said = "There are no others. " * bool(count)
    if result.metric == "mttf":
        return f"{said}A share is the mean time to failure over that of the set alone. Such shares do not add up."
    carry = "This one carries" if len(sets) == 1 else f"These {len(sets):,} carry"
    overlap = ", since several can occur together" * (total > 1.0005)
    return f"{said}{carry} {percent(1.0 if 1 < total <= 1.0005 else total)} of the risk{overlap}."
