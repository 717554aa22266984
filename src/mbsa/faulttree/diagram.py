"""Binary decision diagrams: built on oxidd, then kept as plain arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from oxidd.bdd import BDDFunction, BDDManager

from mbsa.core.settings import Deadline, Settings
from mbsa.faulttree.budget import Budget
from mbsa.faulttree.logic import Logic, Node


@dataclass(frozen=True, eq=False)
class Diagram:
    """Nodes 0 and 1 are false and true. The others follow by level, deepest first, so children come first."""

    level: NDArray[np.int64]
    high: NDArray[np.int64]
    low: NDArray[np.int64]
    roots: list[int]

    @cached_property
    def layers(self) -> list[slice]:
        """The nodes of each level."""
        ends = np.searchsorted(-self.level, -np.arange(self.level[0] + 1), side="right").tolist()
        return [slice(start, end) for end, start in pairwise(ends)]


def build_diagram(
    logic: Logic, roots: Sequence[int], order: Sequence[Hashable], settings: Settings | Budget
) -> Diagram:
    """One shared diagram of `roots`; `order` has the keys of their events, top level first."""
    budget = settings if isinstance(settings, Budget) else Budget(settings)
    nodes = logic.below(roots)

    def build(capacity: int) -> Diagram:
        manager = BDDManager(capacity, capacity // 4, 1)
        manager.add_vars(len(order))
        functions = _functions(logic, nodes, roots, order, manager, budget.deadline)
        return flatten(functions, (manager.false(), manager.true()), len(order), budget.deadline)

    return budget.run(build, min(len(nodes) ** 2, 2**21), len(order))


def _functions(
    logic: Logic,
    nodes: list[int],
    roots: Sequence[int],
    order: Sequence[Hashable],
    manager: BDDManager,
    deadline: Deadline,
) -> list[BDDFunction]:
    levels = {key: level for level, key in enumerate(order)}
    uses = Counter(child for node in nodes for child in logic.nodes[node].inputs)
    uses.update(roots)
    built = {Logic.FALSE: manager.false(), Logic.TRUE: manager.true()}
    for number in nodes:
        node = logic.nodes[number]
        if node.kind == "event":
            built[number] = manager.var(levels[node.key])
        elif node.inputs:
            built[number] = _gate(node, [built[child] for child in node.inputs], manager, deadline)
            for child in node.inputs:
                uses[child] -= 1
                if not uses[child]:
                    del built[child]
    return [built[root] for root in roots]


def _gate(gate: Node, inputs: list[BDDFunction], manager: BDDManager, deadline: Deadline) -> BDDFunction:
    if gate.kind == "not":
        return ~inputs[0]
    if gate.kind == "xor":
        return inputs[0] ^ inputs[1]
    # Deepest first: each input then lands on top of the result so far, which is not walked again.
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind == "at_least":
        reached = [manager.true(), *[manager.false()] * gate.minimum]
        for seen, function in enumerate(inputs, 1):
            deadline.check()
            for k in range(min(seen, gate.minimum), max(0, gate.minimum - len(inputs) + seen - 1), -1):
                reached[k] = function.ite(reached[k - 1], reached[k])
        return reached[-1]
    result = inputs[0]
    for function in inputs[1:]:
        deadline.check()
        result = result & function if gate.kind == "and" else result | function
    return result


def flatten(functions: Sequence[Any], terminals: tuple[Any, Any], depth: int, deadline: Deadline) -> Diagram:
    """Copy a BDD or ZDD out of its manager. The numbering depends on the functions alone."""
    numbers = {terminals[0]: 0, terminals[1]: 1}
    roots = [numbers.setdefault(function, len(numbers)) for function in functions]
    found = list(numbers)
    level, children = [depth, depth], [0, 0, 1, 1]
    for at, function in enumerate(found):
        if at < 2:
            continue
        if not at % 4096:
            deadline.check()
        level.append(function.node_level())
        for child in function.cofactors():
            number = numbers.setdefault(child, len(found))
            if number == len(found):
                found.append(child)
            children.append(number)
    levels = np.array(level)
    by_level = np.argsort(-levels, kind="stable")
    renumbered = np.empty_like(by_level)
    renumbered[by_level] = np.arange(len(by_level))
    high, low = renumbered[np.array(children).reshape(-1, 2)[by_level].T]
    return Diagram(levels[by_level], high, low, renumbered[roots].tolist())
