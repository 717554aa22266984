"""Minimal cut sets as a zero-suppressed diagram: counted and ranked without being listed."""

from __future__ import annotations

import heapq
import math
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.logic import Logic
from mbsa.solvers.faulttree import managers
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.diagram import Compiled, Diagram, flatten
from mbsa.solvers.faulttree.modules import Module

Value = TypeVar("Value")
# Stands for -log(0): finite, so that cut sets that cannot occur are still listed, last.
_NEVER = 1e6
_BYTES_PER_RESULT, _BYTES_PER_NODE = 120, 200
_MOST_CONFIRMED = 18
# A hull that takes more steps than this for each node is slower than subsumption.
_HULL_STEPS = 50


@dataclass(frozen=True)
class CutSet:
    events: tuple[Any, ...]
    probability: float


def _rows(diagram: Diagram, budget: Budget) -> Iterator[tuple[int, int, int]]:
    for start in range(2, len(diagram.level), 1024):
        budget.check()
        columns = (each[start : start + 1024].tolist() for each in (diagram.level, diagram.high, diagram.low))
        yield from zip(*columns, strict=True)


def minimal_cut_sets(compiled: Compiled, is_coherent: bool, budget: Budget) -> Compiled:
    coherent = compiled.diagram if is_coherent else _monotone_hull(compiled.diagram, budget)
    sets = (
        _minimal_solutions(coherent, budget)
        if coherent
        else _minimal_by_subsumption(compiled.diagram, budget)
    )
    return replace(compiled, diagram=sets)


def _monotone_hull(diagram: Diagram, budget: Budget) -> Diagram | None:
    """The coherent functions with the same minimal solutions. None if they are much larger than the diagram."""
    depth, size = int(diagram.level[0]), len(diagram.level)

    def build() -> Diagram:
        manager = managers.functions(
            depth, min(budget.most_nodes, 8 * size + 2**17), budget, _HULL_STEPS * size + 10**5
        )
        hulls = [manager.constant(False), manager.constant(True)]
        numbers = {manager.handle(each): at for at, each in enumerate(hulls)}

        def numbered(hull: Any) -> int:
            if (number := numbers.setdefault(manager.handle(hull), len(hulls))) == len(hulls):
                manager.check()
                hulls.append(hull)
            return number

        def join(level: int, high: NDArray, low: NDArray) -> NDArray:
            variable = manager.variable(level)
            either = _for_pairs(
                np.minimum(high, low), np.maximum(high, low), lambda a, b: numbered(hulls[a] | hulls[b])
            )
            return _for_pairs(
                either, low, lambda a, b: a if a == b else numbered(variable.ite(hulls[a], hulls[b]))
            )

        roots = [manager.handle(hulls[root]) for root in _bottom_up(diagram, join, budget)]
        false, true = map(manager.handle, hulls[:2])
        return flatten(roots, (false, true), manager.parts, range(depth), budget)

    try:
        return budget.on_own_stack(build, depth)
    except MemoryError:
        return None


def _bottom_up(
    diagram: Diagram, join: Callable[[int, NDArray, NDArray], NDArray], budget: Budget
) -> list[int]:
    """A number for each root. `join(level, high, low)` numbers the nodes of a level from their children's numbers."""
    numbers = np.arange(len(diagram.level))
    for level, layer in reversed(list(enumerate(diagram.layers))):
        budget.check()
        numbers[layer] = join(level, numbers[diagram.high[layer]], numbers[diagram.low[layer]])
    return numbers[diagram.roots].tolist()


def _for_pairs(first: NDArray, second: NDArray, function: Callable[[int, int], int]) -> NDArray:
    """Calls the function only once for each pair that occurs."""
    pairs, which = np.unique(first << 32 | second, return_inverse=True)
    return np.array([function(pair >> 32, pair & 0xFFFFFFFF) for pair in pairs.tolist()], dtype=np.int64)[
        which
    ]


def _minimal_solutions(diagram: Diagram, budget: Budget) -> Diagram:
    """Of coherent functions.

    There a minimal solution of the high branch that also solves the low one is minimal in it too, so a plain
    set difference does the work of the subsumption in Rauzy's "New algorithms for fault trees analysis".
    """
    depth = int(diagram.level[0])

    def build(capacity: int) -> Diagram:
        manager = managers.families(depth, capacity, budget)
        sets = list(manager.terminals)
        for level, high, low in _rows(diagram, budget):
            sets.append(manager.minimal(level, sets[high], sets[low]))
        roots = [sets[root] for root in diagram.roots]
        return flatten(roots, manager.terminals, manager.parts, range(depth), budget)

    return budget.run(build, 8 * len(diagram.level) + 4 * depth, depth)


def _minimal_by_subsumption(diagram: Diagram, budget: Budget) -> Diagram:
    """Rauzy's algorithm in full, for any function. Neither library has its operation `without`."""
    depth = int(diagram.level[0])
    nodes = [(depth, 0, 0), (depth, 1, 1)]
    numbers: dict[tuple[int, int, int], int] = {}
    known: dict[int, int] = {}

    def node(parts: tuple[int, int, int]) -> int:
        if not parts[1]:
            return parts[2]
        if (number := numbers.setdefault(parts, len(nodes))) == len(nodes):
            nodes.append(parts)
        return number

    def without(sets: int, smaller: int) -> int:
        """Those of `sets` that contain none of `smaller`, which are minimal sets."""
        if sets < 2:
            return 0 if smaller == 1 else sets
        level, high, low = nodes[sets]
        other = nodes[smaller]
        while other[0] < level:
            other = nodes[smaller := other[2]]
        if smaller < 2 or smaller == sets:
            return 0 if smaller else sets
        if (found := known.get(pair := sets << 32 | smaller)) is None:
            if other[0] == level:
                found = node((level, without(without(high, other[2]), other[1]), without(low, other[2])))
            else:
                found = node((level, without(high, smaller), without(low, smaller)))
            known[pair] = found
            if not len(known) % 1024:
                budget.check()
                budget.reserve(_BYTES_PER_RESULT * len(known) + _BYTES_PER_NODE * len(nodes))
        return found

    def join(level: int, highs: NDArray, lows: NDArray) -> NDArray:
        return _for_pairs(highs, lows, lambda high, low: node((level, without(high, low), low)))

    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(usual + depth)
    try:
        roots = _bottom_up(diagram, join, budget)
        return flatten(roots, (0, 1), nodes.__getitem__, range(depth), budget)
    finally:
        sys.setrecursionlimit(usual)
        # `without` refers to itself, so its tables would wait for Python's garbage collector.
        for table in (nodes, numbers, known):
            table.clear()


def confirmed(candidates: Iterable[CutSet], logic: Logic, top: int, p: Mapping[Any, float]) -> list[CutSet]:
    """The smallest cut set within each candidate, likeliest first. All subsets are tried at once, as bits."""
    below, found = logic.below([top]), {}
    for events in dict.fromkeys(each.events for each in candidates if len(each.events) <= _MOST_CONFIRMED):
        subsets = np.arange(1 << len(events))
        holds = {key: _as_bits(subsets >> place & 1) for place, key in enumerate(events)}
        truth = logic.on_bits(holds, len(subsets), below)
        if truth[top]:
            # A subset has a lower number than the sets that contain it, so the first solution is minimal.
            first = (truth[top] & -truth[top]).bit_length() - 1
            kept = tuple(key for place, key in enumerate(events) if first >> place & 1)
            found[kept] = _cut_set(kept, p)
    return _likeliest_first(found.values())


def _as_bits(flags: NDArray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _cut_set(events: tuple[Any, ...], p: Mapping[Any, float]) -> CutSet:
    return CutSet(events, math.prod(sorted(float(p[event]) for event in events)))


def _likeliest_first(cut_sets: Iterable[CutSet]) -> list[CutSet]:
    return sorted(cut_sets, key=lambda cut_set: (-cut_set.probability, len(cut_set.events)))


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
        return _likeliest_first(_cut_set(events, p) for events in sets)

    def shares(self, p: Mapping[Any, float]) -> dict[Any, float]:
        """For each event, the summed probability of the cut sets that hold it, over that of all: Fussell-Vesely."""
        sets = self._sets
        sums, reach, weights = np.zeros(len(sets.level)), np.zeros(len(sets.level)), {}
        sums[1] = reach[self._top] = 1
        levels = [
            (key, inner, layer)
            for key, inner, layer in zip(self._order, self._inner, sets.layers, strict=True)
            if layer.start < layer.stop
        ]
        found = dict.fromkeys(self._rows, 0.0)
        with np.errstate(all="ignore"):
            for key, inner, layer in reversed(levels):
                weights[key] = p[key] if inner is None else sums[inner]
                sums[layer] = weights[key] * sums[sets.high[layer]] + sums[sets.low[layer]]
            for key, inner, layer in levels:
                np.add.at(reach, sets.high[layer], reach[layer] * weights[key])
                np.add.at(reach, sets.low[layer], reach[layer])
                rest = reach[layer] @ sums[sets.high[layer]]
                if inner is None:
                    found[key] = float(weights[key] * rest / sums[self._top])
                else:
                    reach[inner] += rest
        return found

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
