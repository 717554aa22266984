"""The figures of `mbsa fta` for each top event."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mbsa.analysis.fault_tree import FaultTree
from mbsa.analysis.tree_to_logic import to_logic
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.sequences import Top
from mbsa.solvers.faulttree.cut_sets import CutSet
from mbsa.solvers.faulttree.engine import Analysis
from mbsa.solvers.faulttree.importance import Importance

# Python neither writes nor reads whole numbers that are much longer.
_MOST_DIGITS = 4000


@dataclass
class TopResult:
    """What the budget did not cover stays None or empty, and `reason` says why."""

    name: str
    is_sequence: bool
    probability: float | None = None
    cut_set_count: int | None = None
    cut_sets_by_order: dict[int, int] = field(default_factory=dict)
    cut_sets: list[CutSet] = field(default_factory=list)
    """Their events are names."""
    importance: dict[str, Importance] = field(default_factory=dict)
    reason: str = ""

    def to_dict(self) -> dict[str, Any]:
        orders = range(1, max(self.cut_sets_by_order, default=0) + 1)
        return {
            "name": self.name,
            "kind": "sequence" if self.is_sequence else "gate",
            "probability": self.probability,
            "cut_set_count": self.cut_set_count,
            "cut_sets_by_order": [self.cut_sets_by_order.get(order, 0) for order in orders],
            "cut_sets": [{"events": each.events, "probability": each.probability} for each in self.cut_sets],
            "importance": [{"event": name, **each.to_dict()} for name, each in self.importance.items()],
            "reason": self.reason,
        }


def quantify(tree: FaultTree, tops: Sequence[Top], settings: Settings, cut_sets: int = 10) -> list[TopResult]:
    compiled = to_logic(tree)
    p = compiled.probabilities()
    results = [TopResult(top.name, top.is_sequence) for top in tops]
    for top, result in zip(tops, results, strict=True):
        try:
            analysis = Analysis(compiled.logic, compiled.nodes[top.event], settings)
            result.probability = top.factor * analysis.probability(p)
            importance = {key.name: found.scaled(top.factor) for key, found in analysis.importance(p).items()}
            result.importance = dict(sorted(importance.items(), key=most_critical_first))
            if (count := analysis.cut_set_count()) >= 10**_MOST_DIGITS:
                raise Undecided(f"the number of minimal cut sets has more than {_MOST_DIGITS:,} digits")
            result.cut_set_count = count
            result.cut_sets_by_order = analysis.cut_sets_by_order()
            result.cut_sets = [
                CutSet(tuple(key.name for key in found.events), top.factor * found.probability)
                for found in analysis.top_cut_sets(p, cut_sets)
            ]
        except Undecided as problem:
            result.reason = str(problem)
    return results


def most_critical_first(entry: tuple[str, Importance]) -> tuple[float, str]:
    name, found = entry
    return -float(f"{found.birnbaum * found.probability:.10g}"), name
