"""`explain` and `sweep` as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mbsa.reports.plain import number
from mbsa.reports.table import Cell, Table

if TYPE_CHECKING:
    from mbsa.checking.explain import Explanation
    from mbsa.checking.sweep import Sweep
    from mbsa.core.task import Interval, Share


def _percent(share: float) -> str:
    return f"{100 * share:6.2f} %" if abs(share) >= 1e-4 or share == 0 else "< 0.01 %"


def _path(steps: tuple[str, ...]) -> str:
    return " → ".join(steps if len(steps) <= 9 else (*steps[:4], "…", *steps[-4:]))


def _shares(shares: tuple[Share, ...]) -> list[list[Cell]]:
    return [[each.name, _percent(each.share) + (" (estimated)" if each.estimated else "")] for each in shares]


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
    claim, worst = result.claim, result.worst
    subject = " ".join(
        filter(None, [claim.metric.replace("_", " "), worst.part and f"of {worst.part}", worst.phase])
    )
    value = f"{number(result.value)} {claim.unit}".strip()
    if number(result.lower) != number(result.upper):
        value += f" (between {number(result.lower)} and {number(result.upper)})"
    limit = f"{'at least' if claim.at_least else 'at most'} {number(claim.limit)}"
    head = f"{claim.id} {claim.name}: {result.verdict}\n{subject}: {value}, {limit} ({result.reason or result.method})"
    more = f"; the largest {count} of {len(breakdown.parts)}" if len(breakdown.parts) > count else ""
    tables = [
        Table(
            ["part", "share"],
            _shares(breakdown.parts[:count]),
            f"Risk that goes when a part never fails{more}",
        ),
        Table(["phase", "share"], _shares(breakdown.phases), "Where the errors show"),
        Table(
            ["faults", "value alone", "share", "path"],
            [
                [
                    " AND ".join(each.faults),
                    each.value,
                    _percent(each.share),
                    "; ".join(map(_path, each.paths)),
                ]
                for each in breakdown.combinations
            ],
            "Dominant fault combinations",
        ),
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
            "The longest interval that meets the budget, one part at a time",
        ),
    ]
    hopeless = (
        ["No single part can make it pass, even if it never failed."] if explanation.remedies == () else []
    )
    return [head, *(table for table in tables if table.rows), *hopeless, *explanation.notes]


def sweep_table(sweep: Sweep) -> Table:
    rows: list[list[Cell]] = [
        [value, each.id, each.value, each.lower, each.upper, each.limit, each.verdict]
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
                number(each.value) + ("" if each.verdict == "pass" else f" {each.verdict}")
                for each in result.requirements
            ),
            result.verdict,
        ]
        for value, result in sweep.points
    ]
    return Table([sweep.name, *(each.id for each in sweep.points[0][1].requirements), "verdict"], rows)
