"""Minimal cut sets as a zero-suppressed diagram: counted and ranked without being listed."""

from __future__ import annotations

import heapq
import math
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Any, TypeVar

from oxidd.bdd import BDDManager
from oxidd.zbdd import ZBDDManager

from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.diagram import Compiled, Diagram, flatten, oxidd_parts
from mbsa.solvers.faulttree.modules import Module

Value = TypeVar("Value")
# Stands for -log(0): finite, so that cut sets that cannot occur are still listed, last.
_NEVER = 1e6


@dataclass(frozen=True)
class CutSet:
    events: tuple[Any, ...]
    probability: float


def _rows(diagram: Diagram, budget: Budget) -> Iterator[tuple[int, int, int]]:
    for start in range(2, len(diagram.level), 1024):
        budget.deadline.check()
        columns = (each[start : start + 1024].tolist() for each in (diagram.level, diagram.high, diagram.low))
        yield from zip(*columns, strict=True)


def monotone_hull(diagram: Diagram, budget: Budget) -> Diagram:
    """The coherent functions with the same minimal solutions: true for every superset of a solution."""
    depth = int(diagram.level[0])

    def build(capacity: int) -> Diagram:
        manager = BDDManager(capacity, capacity // 4, 1)
        variables = [manager.var(level) for level in manager.add_vars(depth)]
        hulls = [manager.false(), manager.true()]
        for level, high, low in _rows(diagram, budget):
            hulls.append(variables[level].ite(hulls[high] | hulls[low], hulls[low]))
        return flatten(
            [hulls[root] for root in diagram.roots], (hulls[0], hulls[1]), oxidd_parts, depth, budget
        )

    return budget.run(build, 8 * len(diagram.level) + 2 * depth, depth)


def minimal_solutions(diagram: Diagram, budget: Budget) -> Diagram:
    """Of coherent functions.

    There a minimal solution of the high branch that also solves the low one is minimal in it too, so a plain
    set difference does the work of the subsumption in Rauzy's "New algorithms for fault trees analysis".
    """
    depth = int(diagram.level[0])

    def build(capacity: int) -> Diagram:
        manager = ZBDDManager(capacity, capacity // 4, 1)
        variables = [manager.singleton(level) for level in manager.add_vars(depth)]
        sets = [manager.empty(), manager.base()]
        for level, high, low in _rows(diagram, budget):
            sets.append(variables[level].make_node(sets[high] - sets[low], sets[low]))
        return flatten([sets[root] for root in diagram.roots], (sets[0], sets[1]), oxidd_parts, depth, budget)

    # oxidd aborts if it has no room for the chain of nodes that it makes for the variables.
    return budget.run(build, 8 * len(diagram.level) + 4 * depth, depth)


def minimal_cut_sets(compiled: Compiled, negated: Set[Hashable], budget: Budget) -> Compiled:
    diagram = monotone_hull(compiled.diagram, budget) if negated else compiled.diagram
    return replace(compiled, diagram=minimal_solutions(diagram, budget))


class CutSets:
    """The minimal cut sets of one top. Each lists its events in the order of `rows`."""

    def __init__(self, sets: Compiled, rows: Mapping[Hashable, int], budget: Budget) -> None:
        self._sets, self._order, self._rows, self._budget = sets.diagram, sets.order, rows, budget
        self._inner = [self._sets.roots[key.index] if isinstance(key, Module) else None for key in sets.order]
        (self._top,) = sets.tops

    def count(self) -> int:
        return self._weighted(1)[self._top]

    def by_order(self) -> dict[int, int]:
        """Order → count, ascending. Order 0 means that the top occurs with no failure at all."""
        # With each event weighing 2^bits, the digits of the total are the counts by order.
        bits = max(self._weighted(1)).bit_length()
        longest = self._fold(-math.inf, 0.0, lambda _: 1.0, lambda x, high, low: max(x + high, low))
        self._budget.reserve(int(sum(max(0, order) for order in longest)) * bits // 7)
        total = self._weighted(1 << bits)[self._top]
        digits = range(total.bit_length() // bits + 1)
        return {order: n for order in digits if (n := total >> order * bits & (1 << bits) - 1)}

    def likeliest(self, p: Mapping[Any, float], limit: int) -> list[CutSet]:
        def cost(level: int) -> float:
            chance = p[self._order[level]]
            return -math.log(chance) if chance else _NEVER

        sets = islice(self._cheapest_first(cost, math.inf), min(limit, sys.maxsize))
        found = [CutSet(events, math.prod(sorted(float(p[e]) for e in events))) for events in sets]
        return sorted(found, key=lambda cut_set: (-cut_set.probability, len(cut_set.events)))

    def likeliest_with_each(self, p: Mapping[Any, float]) -> dict[Any, tuple[Any, ...]]:
        """For each event that is in a cut set, the likeliest that has it. One pass down finds the best way to each node."""
        costs = [
            0.0 if isinstance(key, Module) else -math.log(p[key]) if p[key] else _NEVER for key in self._order
        ]
        best = self._fold(math.inf, 0.0, costs.__getitem__, lambda x, high, low: min(x + high, low))
        rows = [(0, 0, 0), (0, 0, 0), *_rows(self._sets, self._budget)]
        # A way has its cost, the levels that it has taken, and the nodes that it has left to resolve.
        ways: dict[int, tuple[float, tuple[int, ...], tuple[int, ...]]] = {self._top: (0.0, (), ())}
        through: dict[int, tuple[float, tuple[int, ...], tuple[int, ...]]] = {}
        for node in (each for each in range(len(rows) - 1, 1, -1) if each in ways):
            (cost, taken, left), (level, high, low) = ways.pop(node), rows[node]
            offers = [(ways, low, (cost, taken, left))]
            if (inner := self._inner[level]) is None:
                cost, taken = cost + costs[level], (*taken, level)
                offers += [
                    (ways, high, (cost, taken, left)),
                    (through, level, (cost + best[high], taken, (*left, high))),
                ]
            else:
                offers += [
                    (ways, a, (cost + best[b], taken, (*left, b))) for a, b in ((inner, high), (high, inner))
                ]
            for found, place, way in offers:
                found[place] = min(way, found.get(place, way))

        def completed(taken: list[int], left: list[int]) -> tuple[Any, ...]:
            for node in (each for each in left if each > 1):
                level, high, low = rows[node]
                if best[low] <= best[node]:
                    left.append(low)
                else:
                    left += [high, self._inner[level] or 1]
                    taken += [level] * (self._inner[level] is None)
            return tuple(sorted((self._order[level] for level in taken), key=self._rows.__getitem__))

        return {
            self._order[level]: completed([*taken], [*left]) for level, (_, taken, left) in through.items()
        }

    def up_to(self, order: int) -> Iterator[tuple[Any, ...]]:
        """All that have at most `order` events, shortest first."""
        return self._cheapest_first(lambda _: 1.0, order + 0.5)

    def _cheapest_first(self, cost: Callable[[int], float], below: float) -> Iterator[tuple[Any, ...]]:
        """Follow the best branch to a cut set, and queue the other branch at each node."""
        best = self._fold(math.inf, 0.0, cost, lambda x, high, low: min(x + high, low))
        sets, ticket = self._sets, count()
        # Nodes still to be resolved and levels taken are linked lists, so that queued branches share them.
        queue: list[tuple[float, int, Any, Any]] = [(best[self._top], 0, (self._top, None), None)]
        while queue and queue[0][0] < below:
            self._budget.deadline.check()
            self._budget.reserve(400 * len(queue))
            total, _, pending, taken = heapq.heappop(queue)
            while pending:
                node, pending = pending
                if node == 1:
                    continue
                level, high, low = int(sets.level[node]), int(sets.high[node]), int(sets.low[node])
                if (inner := self._inner[level]) is None:
                    chosen = cost(level) + best[high], (high, pending), (level, taken)
                else:
                    chosen = best[inner] + best[high], (inner, (high, pending)), taken
                other = best[low], (low, pending), taken
                if other[0] < chosen[0]:
                    chosen, other = other, chosen
                if (dearer := total + (other[0] - chosen[0])) < below:
                    heapq.heappush(queue, (dearer, -next(ticket), *other[1:]))
                _, pending, taken = chosen
            events = []
            while taken:
                level, taken = taken
                events.append(self._order[level])
            yield tuple(sorted(events, key=self._rows.__getitem__))

    def _weighted(self, weight: int) -> list[int]:
        return self._fold(0, 1, lambda _: weight, lambda x, high, low: x * high + low)

    def _fold(
        self,
        none: Value,
        empty: Value,
        event: Callable[[int], Value],
        join: Callable[[Value, Value, Value], Value],
    ) -> list[Value]:
        values = [none, empty]
        for level, high, low in _rows(self._sets, self._budget):
            inner = self._inner[level]
            values.append(join(event(level) if inner is None else values[inner], values[high], values[low]))
        return values
