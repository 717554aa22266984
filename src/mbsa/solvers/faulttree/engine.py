"""Exact analysis of one top event."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

from mbsa.analysis.logic import Logic
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.cut_sets import CutSet, CutSets, minimal_solutions, monotone_hull
from mbsa.solvers.faulttree.diagram import Diagram
from mbsa.solvers.faulttree.importance import Importance, importances
from mbsa.solvers.faulttree.modules import split
from mbsa.solvers.faulttree.ordering import Modules, compile_modules
from mbsa.solvers.faulttree.probability import FALSE, TRUE, node_values, root_values
from mbsa.solvers.faulttree.simplify import simplify


class Analysis:
    """Events are independent, and `p` maps their keys to probabilities.

    Diagrams are built when first needed and then kept. Each question has the whole budget of `settings`, and
    raises `Undecided` past it. A minimal cut set is a minimal set of events that causes the top event while
    no other event occurs.
    """

    def __init__(self, logic: Logic, top: int, settings: Settings) -> None:
        self.events: list[Any] = logic.events_below([top])
        self._settings = settings
        self._logic, self._roots, _ = split(*simplify(logic, top))

    def probability(self, p: Mapping[Any, Any]) -> Any:
        """A float, or an array if `p` has arrays."""
        return self._outcome(p, TRUE)

    def complement(self, p: Mapping[Any, Any]) -> Any:
        """The probability that the top event does not occur, exact even where that is tiny."""
        return self._outcome(p, FALSE)

    def importance(self, p: Mapping[Any, float]) -> dict[Any, Importance]:
        found = importances(self._modules, p)
        if len(found) < len(self.events):
            top = self.probability(p)
            found = {key: Importance(p[key], top, top, top, 0.0) for key in self.events} | found
        return {key: found[key] for key in self.events}

    def cut_set_count(self) -> int:
        return self._cut_sets().count()

    def cut_sets_by_order(self) -> dict[int, int]:
        """Order → count, ascending. Order 0 means that the top event occurs with no failure at all."""
        return self._cut_sets().by_order()

    def top_cut_sets(self, p: Mapping[Any, float], n: int) -> list[CutSet]:
        """The `n` likeliest, each with its events in the order of `events`."""
        place: dict[Hashable, int] = {key: at for at, key in enumerate(self.events)}
        return [
            CutSet(tuple(sorted(found.events, key=place.__getitem__)), found.probability)
            for found in self._cut_sets().likeliest(p, n)
        ]

    def single_points(self) -> list[Any]:
        """The events that are a minimal cut set alone."""
        at_rest = self.importance(dict.fromkeys(self.events, 0.0))
        return [key for key, found in at_rest.items() if found.birnbaum > 0]

    def _outcome(self, p: Mapping[Any, Any], outcome: int) -> Any:
        diagram = self._modules.diagram
        value = root_values(diagram, self._modules.order, p, diagram.roots[0])[outcome].clip(max=1.0)
        return value if value.ndim else float(value)

    def _cut_sets(self) -> CutSets:
        return CutSets(self._minimal_solutions, self._modules.order, Budget(self._settings))

    @cached_property
    def _modules(self) -> Modules:
        return compile_modules(self._logic, self._roots, Budget(self._settings))

    @cached_property
    def _minimal_solutions(self) -> Diagram:
        diagram, budget = self._modules.diagram, Budget(self._settings)
        if any(node.kind in ("not", "xor") for node in self._logic.nodes):
            diagram = monotone_hull(diagram, budget)
        return minimal_solutions(diagram, budget)


def node_probabilities(
    logic: Logic, top: int, p: Mapping[Any, float], settings: Settings
) -> dict[int, float]:
    """Of the top and every node under it, from one diagram."""
    modular, roots, new = split(logic, top)
    modules = compile_modules(modular, roots, Budget(settings), also=list(new.values()))
    values = node_values(modules.diagram, modules.order, p, 1)[modules.diagram.roots[len(roots) :], TRUE, 0]
    return dict(zip(new, values.clip(max=1.0).tolist(), strict=True))
