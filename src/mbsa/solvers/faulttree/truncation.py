"""Bounds on probabilities whose exact diagram is too large.

The diagram is built gate by gate, and a branch is left out if the chance that this changes the gate's value
is below a threshold. A top can then be wrong only where one of those changes happens, so the sum of their
chances bounds its error, with or without `not`. Without `not`, only failures are left out, and the result is
itself a lower bound.

A change under an AND shows only while its other inputs hold. Where those share no event with the changed gate,
their probability is a factor on its error, so a rare backup such as a parachute makes the work no harder.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import inputs_first
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.diagram import Diagram, flatten
from mbsa.solvers.faulttree.modules import Modular, Module

_BYTES_PER_NODE = 400
_ROUNDING = 1e-13
FIRST_THRESHOLD = 1e-4
_SIBLINGS = 8
# From here on the threshold falls more slowly, so that less work is lost at the deadline.
_MANY_STEPS = 20_000
# A function, or a pair of functions whose union is still to be worked out.
Branch = int | tuple[int, int]


@dataclass(frozen=True)
class Bounds:
    """The probability of each root lies between `lower` and `upper`."""

    lower: NDArray
    upper: NDArray

    def within(self, relative: float) -> bool:
        return bool((self.upper - self.lower <= relative * self.upper).all())


def tightening(
    modular: Modular,
    order: Sequence[Hashable],
    chances: Mapping[Hashable, tuple[float, float]],
    budget: Budget,
    threshold: float = FIRST_THRESHOLD,
) -> Iterator[tuple[Bounds, Truncated]]:
    """Ever tighter bounds, until they are exact or the budget is spent."""
    best = Bounds(np.zeros(len(modular.tops)), np.ones(len(modular.tops)))
    relevance: Mapping[int, float] = {}
    while True:
        try:
            found = Truncated(modular, order, chances, threshold, budget, relevance)
        except (Undecided, MemoryError):
            return
        bounds = found.bounds()
        best = Bounds(np.maximum(best.lower, bounds.lower), np.minimum(best.upper, bounds.upper))
        yield best, found
        if best.within(10 * _ROUNDING) or not threshold:
            return
        threshold, relevance = found.next_threshold, found.relevance
        del found


class Truncated:
    """One truncated diagram. A function is a number, and its lowest bit negates it: 0 is false, 1 is true."""

    def __init__(
        self,
        modular: Modular,
        order: Sequence[Hashable],
        chances: Mapping[Hashable, tuple[float, float]],
        threshold: float,
        budget: Budget,
        relevance: Mapping[int, float],
    ) -> None:
        """`relevance` is that of an earlier diagram. It only steers the effort, and the bounds use this one's own."""
        self._modular, self.order, self._threshold, self._budget = modular, order, threshold, budget
        self._level, self._high, self._low = [len(order)] * 2, [0, 1], [0, 1]
        self._chance = [0.0, 1.0]
        self._unique: dict[tuple[int, int, int], int] = {}
        self._works, self._fails = [1.0] * len(order), [0.0] * len(order)
        self._coherent = all(node.kind not in ("not", "xor") for node in modular.logic.nodes)
        self._built, self._losses = {0: 0, 1: 1}, {0: 0.0, 1: 0.0}
        self.largest_loss, self.steps = 0.0, 0
        levels = {key: level for level, key in enumerate(order)}
        for number in modular.logic.below(modular.roots):
            node, self._lost = modular.logic.nodes[number], 0.0
            self._weight = max(relevance.get(number, 1.0), 1e-30)
            if node.kind == "event":
                level = levels[node.key]
                if isinstance(node.key, Module):
                    root = self._built[modular.modules[node.key.index]]
                    self._works[level], self._fails[level] = self._chance[root ^ 1], self._chance[root]
                else:
                    self._works[level], self._fails[level] = chances[node.key]
                self._built[number] = self._node(level, 1, 0)
            elif node.inputs:
                self._built[number] = self._gate(
                    node.kind, node.minimum, [self._built[n] for n in node.inputs]
                )
            self._losses[number] = self._lost

    @property
    def next_threshold(self) -> float:
        return min(self._threshold, self.largest_loss) / (100 if self.steps < _MANY_STEPS else 10)

    @cached_property
    def relevance(self) -> dict[int, float]:
        """For each node, a bound on the chance that a change of its value reaches a top."""
        modular, nodes = self._modular, self._modular.logic.nodes

        def inputs(number: int) -> Sequence[int]:
            key = nodes[number].key
            return [modular.modules[key.index]] if isinstance(key, Module) else nodes[number].inputs

        order, events, errors = inputs_first(modular.tops, inputs), dict[int, int](), dict[int, float]()
        for place, number in enumerate(order):
            events[number] = reduce(or_, map(events.__getitem__, inputs(number)), 0) or 1 << place
            errors[number] = min(1.0, self._losses[number] + sum(map(errors.__getitem__, inputs(number))))
        found = dict.fromkeys(order, 0.0) | dict.fromkeys(modular.tops, 1.0)
        for number in reversed(order):
            others = inputs(number) if nodes[number].kind == "and" else ()
            rarest = sorted((self._chance[self._built[each]] + errors[each], each) for each in others)[
                :_SIBLINGS
            ]
            for child in inputs(number):
                factor = next((chance for chance, other in rarest if not events[other] & events[child]), 1.0)
                found[child] = min(1.0, found[child] + found[number] * min(1.0, factor))
        return found

    def values(self) -> NDArray:
        return np.array([self._chance[self._built[top]] for top in self._modular.tops])

    def errors(self) -> NDArray:
        below = map(self._modular.below, self._modular.tops)
        return np.array(
            [math.fsum(self._losses[x] * self.relevance.get(x, 0.0) for x in nodes) for nodes in below]
        )

    def bounds(self) -> Bounds:
        value, error = self.values(), self.errors()
        lower = value * (1 - _ROUNDING) - (0 if self._coherent else error)
        return Bounds(lower.clip(0, 1), ((value + error) * (1 + _ROUNDING)).clip(0, 1))

    def diagram(self, budget: Budget) -> Diagram:
        roots = [self._built[root] for root in self._modular.roots]
        parts = lambda f: (self._level[f], self._high[f], self._low[f])  # noqa: E731
        return flatten(roots, (0, 1), parts, range(len(self.order)), budget)

    def _gate(self, kind: str, minimum: int, inputs: list[int]) -> int:
        if kind == "not":
            return inputs[0] ^ 1
        if kind == "xor":
            a, b = inputs
            return self._either(self._both(a, b ^ 1), self._both(a ^ 1, b))
        inputs.sort(key=lambda function: -self._level[function])
        if kind == "at_least":
            reached = [1, *[0] * minimum]
            for seen, function in enumerate(inputs, 1):
                for k in range(min(seen, minimum), max(0, minimum - len(inputs) + seen - 1), -1):
                    reached[k] = self._either(self._both(function, reached[k - 1]), reached[k])
            return reached[-1]
        join = self._both if kind == "and" else self._either
        while len(inputs) > 1:
            inputs = [*map(join, inputs[::2], inputs[1::2]), *inputs[len(inputs) & ~1 :]]
        return inputs[0]

    def _both(self, f: int, g: int) -> int:
        return self._either(f ^ 1, g ^ 1, negated=True) ^ 1

    def _either(self, first: int, second: int, *, negated: bool = False) -> int:
        """`first or second`, level by level from the top, so that the chance of reaching each pair is known."""
        level, high, low, chance = self._level, self._high, self._low, self._chance
        threshold, lost, largest = self._threshold / self._weight, 0.0, 0.0
        may_shrink, may_grow = not (self._coherent and negated), not self._coherent or negated
        waiting: dict[int, dict[tuple[int, int], float]] = {}
        levels: list[int] = []

        def reach(f: int, g: int, mass: float) -> Branch:
            if f > g:
                f, g = g, f
            if f < 2 or f ^ g < 2:
                return g if f in (0, g) else 1
            at = level[f] if level[f] < level[g] else level[g]
            if at not in waiting:
                waiting[at] = {}
                heapq.heappush(levels, at)
            pair, pairs = (f, g), waiting[at]
            pairs[pair] = pairs.get(pair, 0.0) + mass
            return pair

        start = reach(first, second, 1.0)
        plan: list[tuple[tuple[int, int], int, Branch, Branch]] = []
        yes: Branch
        no: Branch
        while levels:
            at = heapq.heappop(levels)
            works, fails, pairs = self._works[at], self._fails[at], waiting.pop(at)
            self._spend(len(pairs), len(plan))
            for pair, mass in pairs.items():
                f, g = pair
                if chance[f] < chance[g]:
                    f, g = g, f
                if may_shrink and (loss := mass * chance[g]) <= threshold:
                    yes = no = f
                elif may_grow and (loss := mass * chance[f ^ 1]) <= threshold:
                    yes = no = 1
                else:
                    f1, f0 = (high[f], low[f]) if level[f] == at else (f, f)
                    g1, g0 = (high[g], low[g]) if level[g] == at else (g, g)
                    # The event matters only if it changes an input, and the gate is false on one side.
                    change = 0.0
                    if f1 != f0:
                        change = min(chance[f1] + chance[f0], chance[f1 ^ 1] + chance[f0 ^ 1])
                    if g1 != g0:
                        change += min(chance[g1] + chance[g0], chance[g1 ^ 1] + chance[g0 ^ 1])
                    false = min(chance[f1 ^ 1], chance[g1 ^ 1]) + min(chance[f0 ^ 1], chance[g0 ^ 1])
                    if (loss := mass * fails * min(1.0, change, false)) <= threshold:
                        yes = no = reach(f0, g0, mass)
                    else:
                        yes, no, loss = reach(f1, g1, mass * fails), reach(f0, g0, mass * works), 0.0
                lost += loss
                if loss > largest:
                    largest = loss
                plan.append((pair, at, yes, no))
        self._lost, self.largest_loss = self._lost + lost, max(self.largest_loss, largest * self._weight)
        done: dict = {}
        for pair, at, yes, no in reversed(plan):
            done[pair] = self._node(at, done.get(yes, yes), done.get(no, no))
        return done.get(start, start)

    def _spend(self, steps: int, pending: int) -> None:
        if (self.steps + steps) >> 10 != self.steps >> 10:
            self._budget.deadline.check()
            self._budget.reserve(_BYTES_PER_NODE * (len(self._unique) + pending + steps))
        self.steps += steps

    def _node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return low
        negated = low & 1
        key = level, high, low = level, high ^ negated, low ^ negated
        if (number := self._unique.get(key)) is None:
            number = self._unique[key] = len(self._level)
            works, fails, chance = self._works[level], self._fails[level], self._chance
            self._level += level, level
            self._high += high, high ^ 1
            self._low += low, low ^ 1
            chance += (
                fails * chance[high] + works * chance[low],
                fails * chance[high ^ 1] + works * chance[low ^ 1],
            )
        return number ^ negated
