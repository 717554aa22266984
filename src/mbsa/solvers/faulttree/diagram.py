"""Binary decision diagrams: built by a library, then kept as plain arrays."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mbsa.analysis.logic import Logic, Node
from mbsa.core.settings import Settings
from mbsa.solvers.faulttree import cudd, managers
from mbsa.solvers.faulttree.budget import Budget
from mbsa.solvers.faulttree.modules import Module

_BYTES_WHILE_COPYING = 300
_BYTES_IN_ARRAYS = 120
# From this many nodes a level on, arrays copy a diagram faster than a loop.
_WIDE = 40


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
    return budget.run(partial(attempt.diagram, budget), expected, len(order))


@dataclass(frozen=True)
class Built:
    """Functions that are still in their manager. `variables` has the key of each of its variables."""

    manager: managers.Functions
    functions: list[Any]
    variables: Sequence[Hashable]

    @cached_property
    def size(self) -> int:
        return self.manager.size(self.functions)

    @property
    def order(self) -> list[Hashable]:
        return [self.variables[number] for number in np.argsort(self.manager.levels())]

    def flattened(self, budget: Budget) -> Diagram:
        manager = self.manager
        false, true, *roots = map(manager.handle, [*map(manager.constant, (False, True)), *self.functions])
        if isinstance(manager, cudd.CuddFunctions) and manager.used > _WIDE * len(self.variables):
            return _flatten_by_levels(roots, (false, true), manager, budget)
        return flatten(roots, (false, true), manager.parts, manager.levels(), budget)


class Attempt:
    """The construction of a diagram in one variable order.

    With `blocks`, which are ranges of that order, it only starts so: the blocks are sifted as the diagram grows.
    """

    def __init__(
        self, logic: Logic, roots: Sequence[int], order: Sequence[Hashable], blocks: Sequence[range] = ()
    ) -> None:
        self.logic, self.roots, self.order, self.blocks = logic, roots, order, blocks
        self.nodes = logic.below(roots)
        self.progress, self.load = 0.0, 0
        """The share of the logic that the last try finished, and the nodes of the inputs at which the first failed."""

    def diagram(self, budget: Budget, nodes: int, steps: float = math.inf) -> Diagram:
        return self.build(nodes, budget, steps).flattened(budget)

    def build(self, nodes: int, budget: Budget, steps: float = math.inf) -> Built:
        """Raises MemoryError if that takes more nodes or steps than given."""
        manager = managers.functions(len(self.order), nodes, budget, steps)
        if self.blocks and isinstance(manager, cudd.CuddFunctions):
            manager.sift(self.blocks)
        numbers = {key: number for number, key in enumerate(self.order)}
        uses = Counter(child for node in self.nodes for child in self.logic.nodes[node].inputs)
        uses.update(self.roots)
        built = {Logic.FALSE: manager.constant(False), Logic.TRUE: manager.constant(True)}
        for done, number in enumerate(self.nodes, 1):
            node = self.logic.nodes[number]
            if node.kind == "event":
                built[number] = manager.variable(numbers[node.key])
            elif node.inputs:
                try:
                    built[number] = _gate(node, [built[child] for child in node.inputs], manager)
                    manager.check()
                except MemoryError:
                    self.load = self.load or manager.size([built[child] for child in node.inputs])
                    raise
                for child in node.inputs:
                    uses[child] -= 1
                    if not uses[child]:
                        del built[child]
            self.progress = done / len(self.nodes)
        return Built(manager, [built[root] for root in self.roots], self.order)


def _gate(gate: Node, inputs: list[Any], manager: managers.Functions) -> Any:
    if gate.kind == "not":
        return ~inputs[0]
    if gate.kind == "xor":
        return inputs[0].ite(~inputs[1], inputs[1])
    # Deepest first: each input then lands on top of the result so far, which is not walked again.
    inputs.sort(key=lambda function: -(function.node_level() or 0))
    if gate.kind == "at_least":
        reached = [manager.constant(True), *[manager.constant(False)] * gate.minimum]
        for seen, function in enumerate(inputs, 1):
            manager.check()
            for k in range(min(seen, gate.minimum), max(0, gate.minimum - len(inputs) + seen - 1), -1):
                reached[k] = function.ite(reached[k - 1], reached[k])
        return reached[-1]
    result = inputs[0]
    for function in inputs[1:]:
        manager.check()
        result = result & function if gate.kind == "and" else result | function
    return result


def flatten(
    functions: Sequence[Any],
    terminals: tuple[Any, Any],
    parts: Callable[[Any], tuple[int, Any, Any]],
    levels: Sequence[int],
    budget: Budget,
) -> Diagram:
    """Copy a BDD or ZDD out of its manager.

    `parts` gives a node's variable, high branch and low branch, and `levels` has the level of each variable.
    """
    numbers = {terminals[0]: 0, terminals[1]: 1}
    roots = [numbers.setdefault(function, len(numbers)) for function in functions]
    found = list(numbers)
    variables, children = [len(levels)] * 2, [0, 0, 1, 1]
    for at, function in enumerate(found):
        if at < 2:
            continue
        if not at % 4096:
            budget.check()
            budget.reserve(_BYTES_WHILE_COPYING * len(found))
        here, *branches = parts(function)
        variables.append(here)
        for child in branches:
            number = numbers.setdefault(child, len(found))
            if number == len(found):
                found.append(child)
            children.append(number)
    high, low = np.array(children).reshape(-1, 2).T
    return _by_level(np.array([*levels, len(levels)])[variables], high, low, roots)


def _flatten_by_levels(
    roots: list[Any], terminals: tuple[Any, Any], manager: cudd.CuddFunctions, budget: Budget
) -> Diagram:
    """`flatten`, a level at a time. Edges are numbered: first the roots, then a high and a low one for each node."""
    levels = np.array([*manager.levels(), len(manager.levels())])
    depth, count = len(levels) - 1, 2
    arriving: list[list[NDArray]] = [[] for _ in levels]

    def send(nodes: NDArray, first_edge: int) -> None:
        level = levels[manager.parts_of_many(nodes)[0].clip(max=depth)]
        edges = np.argsort(level, kind="stable")
        for some in np.split(edges, np.flatnonzero(np.diff(level[edges])) + 1):
            arriving[level[some[0]]].append(np.array([nodes[some], first_edge + some]))

    send(np.array([*roots, *np.repeat(terminals, 2)]), 0)
    widths, resolved = np.zeros(depth, dtype=int), []
    for level in (level for level in range(depth) if arriving[level]):
        budget.check()
        budget.reserve(_BYTES_IN_ARRAYS * count)
        nodes, edges = np.concatenate(arriving[level], axis=1)
        arriving[level].clear()
        _, firsts, which = np.unique(nodes, return_index=True, return_inverse=True)
        # Addresses differ from run to run, so nodes are numbered in the order in which edges reach them.
        resolved.append((edges.copy(), count + np.argsort(np.argsort(firsts))[which]))
        send(
            np.column_stack(manager.parts_of_many(nodes[np.sort(firsts)])[1:]).ravel(), len(roots) + 2 * count
        )
        widths[level] = len(firsts)
        count += len(firsts)
    nodes, edges = np.concatenate(arriving[depth], axis=1)
    targets = np.empty(len(roots) + 2 * count, dtype=int)
    targets[edges] = nodes == terminals[1]
    for edges, numbers in resolved:
        targets[edges] = numbers
    high, low = targets[len(roots) :].reshape(-1, 2).T
    return _by_level(
        np.r_[depth, depth, np.repeat(np.arange(depth), widths)], high, low, targets[: len(roots)].tolist()
    )


def joined(pieces: Sequence[tuple[Diagram, Sequence[int]]], depth: int) -> Diagram:
    """One diagram of `depth` levels, with the roots of all pieces. Each piece comes with the new levels of its own."""
    level, high, low, roots = [np.full(2, depth)], [np.arange(2)], [np.arange(2)], []
    start = 2
    for diagram, levels in pieces:
        new = np.r_[0, 1, start : start + len(diagram.level) - 2]
        level.append(np.array(levels, dtype=int)[diagram.level[2:]])
        high.append(new[diagram.high[2:]])
        low.append(new[diagram.low[2:]])
        roots += new[diagram.roots].tolist()
        start += len(new) - 2
    return _by_level(np.concatenate(level), np.concatenate(high), np.concatenate(low), roots)


def _by_level(level: NDArray, high: NDArray, low: NDArray, roots: list[int]) -> Diagram:
    order = np.argsort(-level, kind="stable")
    new = np.empty_like(order)
    new[order] = np.arange(len(order))
    return Diagram(level[order], new[high[order]], new[low[order]], new[roots].tolist())
