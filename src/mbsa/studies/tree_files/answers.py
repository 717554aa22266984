"""The results of `mbsa fta`: the engine's figures for each top, and what is known beyond them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from threading import Event
from typing import Any

from mbsa.analysis.fault_tree import BasicEvent, FaultTree
from mbsa.analysis.logic import Logic
from mbsa.analysis.logic_to_tree import from_logic
from mbsa.core.diagnostics import Diagnostic, Location
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.sequences import Top
from mbsa.solvers.faulttree.importance import Importance
from mbsa.solvers.faulttree.quantify import TopResult, most_critical_first, quantify


@dataclass(frozen=True)
class TreeSolver:
    """The engine, with the user's settings."""

    settings: Settings
    listed: int | None = 10
    """How many cut sets to list. None asks for probabilities alone."""
    interrupted: Event | None = None
    """If this is given, Ctrl-C sets it, and leaves undecided the tops that are not finished."""

    def solve(self, tree: FaultTree, tops: Sequence[Top]) -> list[TopResult]:
        return quantify(tree, tops, self.settings, self.listed, self.interrupted)

    def solve_logic(
        self,
        logic: Logic,
        node: int,
        name: str,
        event: Callable[[Any], tuple[str, float]],
        factor: float = 1.0,
    ) -> TopResult:
        """`event` gives the name and the probability for a key."""

        def basic(key: Any) -> BasicEvent:
            own_name, probability = event(key)
            return BasicEvent(name=own_name, probability=probability)

        tree = from_logic(logic, node, name, Location(), basic, {})
        assert tree.top is not None
        return self.solve(tree, [Top(name, tree.top, factor)])[0]


@dataclass(frozen=True)
class Spread:
    """A result over the draws of its deviates. `lower` and `upper` hold the true mean with 99 % confidence."""

    mean: float
    lower: float
    upper: float
    percentiles: dict[str, float]
    samples: int


@dataclass
class TreeAnswer:
    result: TopResult
    kind: str = "gate"
    unit: str | None = None
    """None for a probability. For a frequency it is the unit, or "" if the files give none."""
    alignment: str = ""
    phase: str = ""
    mttf: tuple[float, float] | None = None
    """The least and the greatest."""
    spread: Spread | None = None
    note: str = ""
    """What a reader has to know about the figures, though they are not undecided."""

    def to_dict(self) -> dict[str, Any]:
        content = self.result.to_dict() | {"kind": self.kind, "note": self.note}
        content["metric"] = "probability" if self.unit is None else "frequency"
        if self.unit is not None:
            content |= {"frequency": self.result.probability, "unit": self.unit or None}
        if self.alignment:
            content |= {"alignment": self.alignment, "phase": self.phase or None}
        if self.mttf:
            content |= {"mttf": self.mttf[0], "mttf_lower": self.mttf[0], "mttf_upper": self.mttf[1]}
        if self.spread:
            content["uncertainty"] = asdict(self.spread)
        return content


@dataclass
class TreeReport:
    answers: list[TreeAnswer]
    warnings: list[Diagnostic]
    uses_mission_time: bool
    notes: list[str] = field(default_factory=list)
    time_unit: str = " h"


def summed(name: str, terms: Sequence[tuple[str, float, TopResult]], most: int | None) -> TopResult:
    """A weighted sum of results. Each term's label stands first in its cut sets, of which `most` are kept."""
    results = [result for *_, result in terms]
    total = TopResult(name, results[0].is_sequence)
    total.reason = next((each.reason for each in results if each.reason), "")
    if all(each.cut_set_count is not None for each in results):
        total.cut_set_count = sum(each.cut_set_count or 0 for each in results)
        by_order = sum((Counter(each.cut_sets_by_order) for each in results), Counter[int]())
        total.cut_sets_by_order = dict(sorted(by_order.items()))
    cut_sets = [
        replace(each, events=(label, *each.events), probability=weight * each.probability)
        for label, weight, result in terms
        for each in result.cut_sets
    ]
    total.cut_sets = sorted(cut_sets, key=lambda each: -each.probability)[:most]
    if all(each.probability is not None for each in results):
        total.probability = math.fsum(weight * (each.probability or 0) for _, weight, each in terms)
        if not total.reason:
            total.importance = _summed_importance(terms)
    elif all(each.bounds or each.probability is not None for each in results):
        ends = [(weight, each.bounds or (each.probability or 0,) * 2) for _, weight, each in terms]
        lower, upper = (math.fsum(weight * both[end] for weight, both in ends) for end in (0, 1))
        total.bounds = lower, upper
    return total


def _summed_importance(terms: Sequence[tuple[str, float, TopResult]]) -> dict[str, Importance]:
    """All figures of an event but its own probability are linear in the top."""
    found = {}
    for name, one in {name: each for *_, result in terms for name, each in result.importance.items()}.items():
        sums: Counter[str] = Counter()
        for _, weight, result in terms:
            if name in result.importance:
                figures = asdict(result.importance[name])
            else:
                figures = dict.fromkeys(("top", "top_if_failed", "top_if_working"), result.probability)
            sums.update({key: weight * value for key, value in figures.items() if value is not None})
        found[name] = replace(one, **{**sums, "probability": one.probability})
    return dict(sorted(found.items(), key=most_critical_first))
