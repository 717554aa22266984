"""Chooses the order of variables. No one rule suits all trees, so several compete on a growing budget."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

from mbsa.analysis.logic import Logic
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.diagram import Attempt, Diagram

# Nodes that an order may make in each round.
_ROUNDS = (2**17, 2**20)
# Past this size, trying the other orders costs less than a smaller diagram saves later.
_WORTH_ANOTHER_TRY = 30_000


@dataclass(frozen=True)
class Modules:
    """One diagram with a root for each module."""

    diagram: Diagram
    order: Sequence[Hashable]
    """Event keys and `Module`s, module by module."""
    spans: list[range]
    """Each module's places in `order`."""


def compile_modules(logic: Logic, roots: list[int], budget: Budget, also: Sequence[int] = ()) -> Modules:
    """The nodes in `also` become further roots of the diagram."""
    leaves = _leaves(logic)
    rules: list[Callable[[int], float]] = [lambda _: 0, lambda n: -leaves[n], lambda n: leaves[n]]
    orders = [[list(_depth_first(logic, root, rule)) for root in roots] for rule in rules]
    distinct = dict.fromkeys(tuple(key for keys in order for key in keys) for order in orders)
    winner, functions = _race([Attempt(logic, [*roots, *also], order) for order in distinct], budget)
    spans = [range(*ends) for ends in pairwise(accumulate(map(len, orders[0]), initial=0))]
    return Modules(winner.flattened(functions, budget), winner.order, spans)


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


def _depth_first(logic: Logic, root: int, rank: Callable[[int], float]) -> Iterator[Hashable]:
    seen, pending = set(), [root]
    while pending:
        number = pending.pop()
        if number not in seen:
            seen.add(number)
            node = logic.nodes[number]
            if node.kind == "event":
                yield node.key
            pending.extend(sorted(node.inputs, key=rank)[::-1])
