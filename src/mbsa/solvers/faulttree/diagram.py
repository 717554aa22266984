"""Binary decision diagrams: built on oxidd, then kept as plain arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from oxidd.bdd import BDDFunction, BDDManager

from mbsa.analysis.logic import Logic, Node
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.modules import Module

# oxidd hands out nodes, and counts them, in blocks of half this size.
_SLACK = 2**17
_BYTES_WHILE_COPYING = 300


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


@dataclass(frozen=True)
class Compiled:
    """The diagram of a `Modular` logic. Its roots are those of the modules, then the tops."""

    diagram: Diagram
    order: Sequence[Hashable]
    """The event key or `Module` of each level."""
    spans: list[range]
    """The levels of the tops, then those of each module."""

    @property
    def tops(self) -> list[int]:
        return self.diagram.roots[len(self.spans) - 1 :]

    def only(self, top: int) -> Compiled:
        """Without the other tops. The modules that this top does not need become false."""
        if len(self.tops) == 1:
            return self
        diagram = self.diagram
        kept = np.zeros(len(diagram.level), dtype=bool)
        kept[[0, 1, self.tops[top]]] = True
        for key, layer in zip(self.order, diagram.layers, strict=True):
            if (here := kept[layer]).any():
                kept[diagram.high[layer][here]] = kept[diagram.low[layer][here]] = True
                if isinstance(key, Module):
                    kept[diagram.roots[key.index]] = True
        new = (np.cumsum(kept) - 1) * kept
        roots = new[[*diagram.roots[: len(self.spans) - 1], self.tops[top]]].tolist()
        part = Diagram(diagram.level[kept], new[diagram.high[kept]], new[diagram.low[kept]], roots)
        return replace(self, diagram=part)


def build_diagram(
    logic: Logic, roots: Sequence[int], order: Sequence[Hashable], settings: Settings
) -> Diagram:
    """One shared diagram of `roots`; `order` has the keys of their events, top level first."""
    budget, attempt = Budget(settings), Attempt(logic, roots, order)
    expected = min(len(attempt.nodes) ** 2, 2**21)
    functions = budget.run(lambda capacity: attempt.build(capacity, budget), expected, len(order))
    return attempt.flattened(functions, budget)


class Attempt:
    """The construction of a diagram in one variable order."""

    def __init__(self, logic: Logic, roots: Sequence[int], order: Sequence[Hashable]) -> None:
        self.logic, self.roots, self.order = logic, roots, order
        self.nodes = logic.below(roots)
        self.progress = 0
        """The last node of the logic that was finished."""

    def build(self, capacity: int, budget: Budget, *, collect: bool = True) -> list[BDDFunction]:
        """Raises MemoryError if there is no room.

        oxidd collects garbage in the background, so what fits depends on timing. Without `collect` garbage
        counts too, and the outcome is the same in every run.
        """
        manager = BDDManager(capacity if collect else 2 * capacity + _SLACK, capacity // 4, 1)
        levels = dict(zip(self.order, manager.add_vars(len(self.order)), strict=True))
        uses = Counter(child for node in self.nodes for child in self.logic.nodes[node].inputs)
        uses.update(self.roots)
        built = {Logic.FALSE: manager.false(), Logic.TRUE: manager.true()}

        def check() -> None:
            budget.deadline.check()
            if collect or (manager.approx_num_inner_nodes() < capacity and not manager.gc_count()):
                return
            raise MemoryError

        for number in self.nodes:
            node = self.logic.nodes[number]
            if node.kind == "event":
                built[number] = manager.var(levels[node.key])
            elif node.inputs:
                built[number] = _gate(node, [built[child] for child in node.inputs], manager, check)
                check()
                for child in node.inputs:
                    uses[child] -= 1
                    if not uses[child]:
                        del built[child]
            self.progress = number
        return [built[root] for root in self.roots]

    def flattened(self, functions: list[BDDFunction], budget: Budget) -> Diagram:
        manager = functions[0].manager if functions else BDDManager(1, 1, 1)
        return flatten(functions, (manager.false(), manager.true()), oxidd_parts, len(self.order), budget)


def _gate(
    gate: Node, inputs: list[BDDFunction], manager: BDDManager, check: Callable[[], None]
) -> BDDFunction:
    if gate.kind == "not":
        return ~inputs[0]
    if gate.kind == "xor":
        return inputs[0] ^ inputs[1]
    # Deepest first: each input then lands on top of the result so far, which is not walked again.
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind == "at_least":
        reached = [manager.true(), *[manager.false()] * gate.minimum]
        for seen, function in enumerate(inputs, 1):
            check()
            for k in range(min(seen, gate.minimum), max(0, gate.minimum - len(inputs) + seen - 1), -1):
                reached[k] = function.ite(reached[k - 1], reached[k])
        return reached[-1]
    result = inputs[0]
    for function in inputs[1:]:
        check()
        result = result & function if gate.kind == "and" else result | function
    return result


def oxidd_parts(function: Any) -> tuple[int, Any, Any]:
    return function.node_level(), *function.cofactors()


def flatten(
    functions: Sequence[Any],
    terminals: tuple[Any, Any],
    parts: Callable[[Any], tuple[int, Any, Any]],
    depth: int,
    budget: Budget,
) -> Diagram:
    """Copy a BDD or ZDD out of its manager. `parts` gives a node's level, high branch and low branch."""
    numbers = {terminals[0]: 0, terminals[1]: 1}
    roots = [numbers.setdefault(function, len(numbers)) for function in functions]
    found = list(numbers)
    level, children = [depth, depth], [0, 0, 1, 1]
    for at, function in enumerate(found):
        if at < 2:
            continue
        if not at % 4096:
            budget.deadline.check()
            budget.reserve(_BYTES_WHILE_COPYING * len(found))
        here, *branches = parts(function)
        level.append(here)
        for child in branches:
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
