"""The top events of Open-PSA and Galileo files as text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from mbsa.core.diagnostics import listed
from mbsa.reports.plain import number
from mbsa.reports.table import Table

if TYPE_CHECKING:
    from mbsa.solvers.faulttree.quantify import TopResult
    from mbsa.studies.tree_files.answers import TreeAnswer, TreeReport

_MEASURES = "probability", "birnbaum", "criticality", "cut_set_share", "fussell_vesely", "raw", "rrw"


def report_blocks(report: TreeReport, mission_time: float, top: int) -> Iterator[Table | str]:
    title = f"At a mission time of {mission_time:g}{report.time_unit}" if report.uses_mission_time else ""
    for unit in dict.fromkeys(answer.unit for answer in report.answers):
        yield _summary([answer for answer in report.answers if answer.unit == unit], title)
        title = ""
    if sampled := [(answer.result.name, answer.spread) for answer in report.answers if answer.spread]:
        yield Table(
            ["top event", "mean", "99 % confidence", "5 %", "median", "95 %"],
            [
                [name, each.mean, f"{number(each.lower)} to {number(each.upper)}", *each.percentiles.values()]
                for name, each in sampled
            ],
            f"Above, deviates count as their means. Over {sampled[0][1].samples:,} samples of them:",
        )
    yield from report.notes
    for note in dict.fromkeys(answer.note for answer in report.answers if answer.note):
        yield f"{listed([answer.result.name for answer in report.answers if answer.note == note], 3)}: {note}"
    for answer in report.answers:
        yield from _details(answer.result, _metric(answer.unit), top)


def _metric(unit: str | None) -> str:
    return "probability" if unit is None else f"frequency ({unit})" if unit else "frequency"


def _summary(answers: Sequence[TreeAnswer], title: str) -> Table:
    """Where a figure has bounds, the worse one stands first."""
    columns: dict[str, list[Any]] = {"top event": [answer.result.name for answer in answers]}
    columns[_metric(answers[0].unit)] = [
        _between(*answer.result.bounds[::-1], "at most", "at least")
        if answer.result.bounds
        else number(answer.result.probability, 6)
        for answer in answers
    ]
    if any(answer.mttf for answer in answers):
        columns["MTTF"] = [
            _between(*answer.mttf, "at least", "at most") if answer.mttf else None for answer in answers
        ]
    if any(answer.result.cut_set_count is not None for answer in answers):
        columns["minimal cut sets"] = [answer.result.cut_set_count for answer in answers]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), title)


def _between(worse: float, better: float, first: str, second: str) -> str:
    if worse == better:
        return number(worse, 6)
    return f"{first} {number(worse, 6)}, {second} {number(better, 6)}"


def _details(each: TopResult, metric: str, top: int) -> Iterator[Table | str]:
    if each.reason:
        yield f"{each.name} is undecided: {each.reason}"
    if top and each.cut_sets and (each.importance or any(one.events for one in each.cut_sets)):
        orders = ", ".join(f"{count:,} of order {k}" for k, count in each.cut_sets_by_order.items())
        yield f"{each.name}: {orders}" if orders else f"{each.name}: the list may lack some cut sets"
        rows = [(one.probability, " AND ".join(one.events) or "(no failure)") for one in each.cut_sets]
        if math.isnan(rows[0][0]):
            yield Table(["cut set"], [row[1:] for row in rows], f"Shortest cut sets of {each.name}")
        else:
            yield Table([metric, "cut set"], rows, f"Likeliest cut sets of {each.name}")
    if top and each.importance:
        yield Table(
            ["event", "probability", "Birnbaum", "criticality", "Fussell-Vesely", "diagnosis", "RAW", "RRW"],
            [
                [name, *(getattr(found, measure) for measure in _MEASURES)]
                for name, found in list(each.importance.items())[:top]
            ],
            f"Most critical events of {each.name}",
        )
