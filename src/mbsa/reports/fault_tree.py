"""The top events of Open-PSA files as text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mbsa.reports.plain import number
from mbsa.reports.table import Table

if TYPE_CHECKING:
    from mbsa.solvers.faulttree.quantify import TopResult


def top_blocks(results: Sequence[TopResult], mission_time: float | None, top: int) -> Iterator[Table | str]:
    yield Table(
        ["top event", "probability", "minimal cut sets"],
        [[each.name, number(each.probability, 6), each.cut_set_count] for each in results],
        "" if mission_time is None else f"At a mission time of {mission_time:g} h",
    )
    for each in results:
        if each.reason:
            yield f"{each.name} is undecided: {each.reason}"
        if not top or not each.importance:
            continue
        if each.cut_sets:
            orders = ", ".join(f"{count:,} of order {k}" for k, count in each.cut_sets_by_order.items())
            yield f"{each.name}: {orders}"
            rows = [(one.probability, " AND ".join(one.events) or "(no failure)") for one in each.cut_sets]
            yield Table(["probability", "cut set"], rows, f"Likeliest cut sets of {each.name}")
        yield Table(
            ["event", "probability", "Birnbaum", "criticality", "Fussell-Vesely", "RAW", "RRW"],
            [[name, *found.to_dict().values()] for name, found in list(each.importance.items())[:top]],
            f"Most critical events of {each.name}",
        )
