"""Chooses the order of variables. No one rule suits all trees, so several compete on a growing budget."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from mbsa.analysis.logic import Logic
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.diagram import Attempt, Compiled
from mbsa.solvers.faulttree.modules import Modular, Module

# Nodes that an order may make in each round.
_ROUNDS = (2**17, 2**20)
# Past this size, trying the other orders costs less than a smaller diagram saves later.
_WORTH_ANOTHER_TRY = 30_000


class Orders:
    """The candidates for the order of the variables, best guess first."""

    def __init__(
        self, modular: Modular, events: Sequence[Hashable], group: Callable[[Any], Hashable] | None = None
    ) -> None:
        logic, self._modular = modular.logic, modular
        self._parts = [modular.tops, *([root] for root in modular.modules)]
        self._keys = [logic.events_below(roots) for roots in self._parts]
        self.spans = [range(*ends) for ends in pairwise(accumulate(map(len, self._keys), initial=0))]
        # A module takes the place of its first event.
        firsts: dict[Hashable, int] = {}
        place = {
            key: (firsts.setdefault(group(key) if group else key, at), at) for at, key in enumerate(events)
        }
        for index in reversed(range(len(modular.modules))):
            place[Module(index)] = min((place[key] for key in self._keys[index + 1]), default=(-1, -1))
        self.groups: dict[Hashable, list[Hashable]] = {}
        for keys in self._keys:
            members: dict[int, list[Hashable]] = defaultdict(list)
            for key in sorted(keys, key=place.__getitem__):
                self.groups[key] = members[place[key][0]]
                self.groups[key].append(key)

    def __iter__(self) -> Iterator[tuple[Hashable, ...]]:
        leaves = _leaves(self._modular.logic)
        rules: list[Callable[[int], float]] = [lambda _: 0, lambda n: -leaves[n], lambda n: leaves[n]]
        return iter(dict.fromkeys(map(self._order, rules)))

    def _order(self, rank: Callable[[int], float]) -> tuple[Hashable, ...]:
        met = (key for roots in self._parts for key in _depth_first(self._modular.logic, roots, rank))
        return tuple(dict.fromkeys(member for key in met for member in self.groups[key]))


def compile_modules(modular: Modular, orders: Orders, budget: Budget, also: Sequence[int] = ()) -> Compiled:
    """The nodes in `also` become further tops."""
    attempts = [Attempt(modular.logic, [*modular.roots, *also], order) for order in orders]
    winner, functions = _race(attempts, budget)
    return Compiled(winner.flattened(functions, budget), winner.order, orders.spans)


def _race(attempts: list[Attempt], budget: Budget) -> tuple[Attempt, Any]:
    levels = len(attempts[0].order)

    def measured(attempt: Attempt, capacity: int) -> tuple[int, Attempt, Any]:
        functions = attempt.build(capacity, budget, collect=False)
        return sum(function.node_count() for function in functions), attempt, functions

    for capacity in (capacity for capacity in _ROUNDS if 3 * capacity <= budget.most_nodes):
        finished = []
        for attempt in attempts:
            with suppress(MemoryError):
                finished.append(budget.on_own_stack(partial(measured, attempt, capacity), levels))
                if finished[-1][0] < _WORTH_ANOTHER_TRY:
                    break
        if finished:
            return min(finished, key=lambda entry: entry[0])[1:]
    for attempt in sorted(attempts, key=lambda attempt: -attempt.progress):
        with suppress(MemoryError):
            return attempt, budget.on_own_stack(partial(attempt.build, budget.most_nodes, budget), levels)
    raise budget.exceeded()


def _leaves(logic: Logic) -> list[float]:
    """The number of leaves under each node, were the graph written out as a tree."""
    counts: list[float] = []
    for node in logic.nodes:
        counts.append(sum(counts[child] for child in node.inputs) or 1.0)
    return counts


def _depth_first(logic: Logic, roots: Sequence[int], rank: Callable[[int], float]) -> Iterator[Hashable]:
    seen, pending = set(), sorted(roots, key=rank)[::-1]
    while pending:
        number = pending.pop()
        if number not in seen:
            seen.add(number)
            node = logic.nodes[number]
            if node.kind == "event":
                yield node.key
            pending.extend(sorted(node.inputs, key=rank)[::-1])
