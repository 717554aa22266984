"""Boolean functions of basic events, as one graph in which equal gates are the same node."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable
from typing import Any, Literal, NamedTuple

from mbsa.core.graphs import closure

Kind = Literal["constant", "event", "and", "or", "at_least", "not", "xor"]


class Node(NamedTuple):
    kind: Kind
    inputs: tuple[int, ...] = ()
    """Always older nodes, so ascending numbers are a bottom-up order."""
    minimum: int = 0
    key: Hashable = None


class Logic:
    """A node is an index into `nodes`, and true means failed. Inputs keep the order they were given in."""

    FALSE, TRUE = 0, 1

    def __init__(self) -> None:
        self.nodes = [Node("constant", key=False), Node("constant", key=True)]
        self._known: dict[Hashable, int] = {}

    def event(self, key: Hashable) -> int:
        return self._add(Node("event", key=key))

    def any_of(self, nodes: Iterable[int]) -> int:
        return self._junction("or", nodes, self.FALSE)

    def all_of(self, nodes: Iterable[int]) -> int:
        return self._junction("and", nodes, self.TRUE)

    def at_least(self, k: int, nodes: Iterable[int]) -> int:
        """A node given twice counts twice."""
        given = list(nodes)
        k -= given.count(self.TRUE)
        inputs = tuple(node for node in given if node > self.TRUE)
        if not 0 < k <= len(inputs):
            return self.TRUE if k <= 0 else self.FALSE
        if k == 1:
            return self.any_of(inputs)
        if k == len(inputs):
            return self.all_of(inputs)
        return self._add(Node("at_least", inputs, k))

    def negate(self, node: int) -> int:
        if node <= self.TRUE:
            return self.TRUE - node
        if self.nodes[node].kind == "not":
            return self.nodes[node].inputs[0]
        return self._add(Node("not", (node,)))

    def xor(self, a: int, b: int) -> int:
        if a == b:
            return self.FALSE
        if min(a, b) <= self.TRUE:
            return self.negate(max(a, b)) if min(a, b) == self.TRUE else max(a, b)
        return self._add(Node("xor", (a, b)))

    def like(self, gate: Node, inputs: Iterable[int]) -> int:
        """The same kind of gate over other inputs."""
        if gate.kind == "not":
            return self.negate(*inputs)
        if gate.kind == "xor":
            return self.xor(*inputs)
        if gate.kind == "at_least":
            return self.at_least(gate.minimum, inputs)
        return self.all_of(inputs) if gate.kind == "and" else self.any_of(inputs)

    def copy_from(self, other: Logic, numbers: Iterable[int], new: dict[int, int]) -> None:
        """Copy nodes of `other`, bottom up. `new` records what they become; those already in it are skipped."""
        for number in numbers:
            if number not in new:
                node = other.nodes[number]
                inputs = [new[child] for child in node.inputs]
                new[number] = self.like(node, inputs) if inputs else self.event(node.key)

    def below(self, roots: Iterable[int]) -> list[int]:
        """The roots and all that they depend on, bottom up."""
        return sorted(closure(roots, lambda node: self.nodes[node].inputs))

    def events_below(self, roots: Iterable[int]) -> list[Hashable]:
        return [self.nodes[node].key for node in self.below(roots) if self.nodes[node].kind == "event"]

    def true_nodes(self, occurred: Container[Any]) -> set[int]:
        """The nodes that hold when just these events have occurred."""
        true = {self.TRUE}
        for number, node in enumerate(self.nodes):
            count = sum(child in true for child in node.inputs)
            needed = {"and": len(node.inputs), "or": 1, "at_least": node.minimum}.get(node.kind)
            odd_or_event = node.key in occurred if node.kind == "event" else count % 2 != (node.kind == "not")
            if odd_or_event if needed is None else count >= needed:
                true.add(number)
        return true

    def _junction(self, kind: Kind, nodes: Iterable[int], neutral: int) -> int:
        inputs = dict.fromkeys(nodes)
        inputs.pop(neutral, None)
        if self.TRUE - neutral in inputs:
            return self.TRUE - neutral
        if len(inputs) < 2:
            return next(iter(inputs), neutral)
        return self._add(Node(kind, tuple(inputs)))

    def _add(self, node: Node) -> int:
        identity = node.kind, tuple(sorted(node.inputs)), node.minimum, node.key
        number = self._known.setdefault(identity, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number
