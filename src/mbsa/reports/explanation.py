"""`explain` and `sweep` as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mbsa.reports.check import limit_text, result_text, subject_text
from mbsa.reports.shares import cut_set_table, importance_table, phase_table
from mbsa.reports.table import Cell, Table

if TYPE_CHECKING:
    from mbsa.checking.explain import Explanation
    from mbsa.checking.sweep import Sweep
    from mbsa.core.task import Breakdown, Interval


def _path(steps: tuple[str, ...]) -> str:
    return " → ".join(steps if len(steps) <= 9 else (*steps[:4], "…", *steps[-4:]))


def _paths(breakdown: Breakdown) -> list[list[Cell]]:
    """Each fault once. A risk scenario has one chain of explanations for all its faults."""
    found: dict[str, str] = {}
    for each in breakdown.combinations:
        names = each.faults if len(each.paths) == len(each.faults) else [" AND ".join(each.faults)]
        for name, path in zip(names, each.paths, strict=False):
            found.setdefault(name, _path(path))
    return [[name, path] for name, path in found.items() if path]


def _interval(found: Interval) -> list[Cell]:
    longest = f"{found.longest_flights:,}" if found.longest_flights else "none is short enough"
    longest += " (the whole life)" * found.is_whole_life
    return [
        found.name,
        found.kind,
        f"{found.flights:,}" if found.flights else "never",
        longest,
        found.longest_hours,
        found.value,
    ]


def explanation_blocks(explanation: Explanation, count: int) -> list[Table | str]:
    result, breakdown = explanation.result, explanation.breakdown
    claim = result.claim
    head = (
        f"{claim.id} {claim.name}: {result.verdict}\n"
        f"{subject_text(result)}: {result_text(result)}, limit {limit_text(result)} "
        f"({result.reason or result.method})"
    )
    tables = [
        importance_table(result, breakdown, count),
        phase_table(breakdown),
        cut_set_table(result, breakdown),
        Table(["fault", "path"], _paths(breakdown), "How the faults of these cut sets reach the failure"),
        Table(
            ["failure rate of", "per hour", "% per %"],
            [[each.name, each.rate, each.elasticity] for each in explanation.sensitivities[:count]],
            "Sensitivity: the value's change for 1 % more of a rate",
        ),
        Table(
            ["failure rate of", "per hour", "needed"],
            [[each.name, each.rate, each.needed_rate] for each in explanation.remedies or ()],
            "Any one of these would make it pass",
        ),
        Table(
            ["part", "interval of", "flights now", "longest flights", "hours", "value then"],
            [_interval(each) for each in explanation.intervals],
            "The longest interval that meets the budget and any limit on latency, one part at a time",
        ),
    ]
    hopeless = (
        ["No single part can make it pass, even if it never failed."] if explanation.remedies == () else []
    )
    return [head, *(table for table in tables if table.rows), *hopeless, *explanation.notes]


def sweep_table(sweep: Sweep) -> Table:
    rows: list[list[Cell]] = [
        [value, each.id, each.worse_bound, each.lower, each.upper, each.limit, each.verdict]
        for value, result in sweep.points
        for each in result.requirements
    ]
    return Table([sweep.name, "requirement", "value", "lower", "upper", "limit", "verdict"], rows)


def sweep_grid(sweep: Sweep) -> Table:
    """A column for each requirement; only what does not pass is marked."""
    rows: list[list[Cell]] = [
        [
            value,
            *(
                result_text(each) + ("" if each.verdict == "pass" else f" {each.verdict}")
                for each in result.requirements
            ),
            result.verdict,
        ]
        for value, result in sweep.points
    ]
    return Table([sweep.name, *(each.id for each in sweep.points[0][1].requirements), "verdict"], rows)
