"""Boolean functions of basic events, as one graph in which equal gates are the same node."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from operator import and_, or_, xor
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

    def true_nodes(self, occurred: Collection[Any]) -> set[int]:
        """The nodes that hold when just these events have occurred."""
        return {node for node, holds in self.outcomes([occurred], range(len(self.nodes))).items() if holds}

    def outcomes(self, cases: Sequence[Collection[Any]], numbers: Iterable[int]) -> dict[int, int]:
        """For each node, an int whose bit i tells whether it holds when just the events of case i have occurred.

        `numbers` are the nodes to evaluate, bottom up and with all that they read.
        """
        occurs = defaultdict[Any, int](int)
        for at, case in enumerate(cases):
            for key in case:
                occurs[key] |= 1 << at
        return self.on_bits(occurs, len(cases), numbers)

    def on_bits(self, occurs: Mapping[Any, int], count: int, numbers: Iterable[int]) -> dict[int, int]:
        """`outcomes` for `count` cases, given for each event the bits of those in which it has occurred."""
        everywhere = (1 << count) - 1
        found = {self.FALSE: 0, self.TRUE: everywhere}
        for number in (each for each in numbers if each > self.TRUE):
            node = self.nodes[number]
            inputs = [found[child] for child in node.inputs]
            if node.kind == "event":
                found[number] = occurs.get(node.key, 0)
            elif node.kind in ("not", "xor"):
                found[number] = reduce(xor, inputs, everywhere * (node.kind == "not"))
            elif node.kind in ("and", "or"):
                found[number] = reduce(and_ if node.kind == "and" else or_, inputs)
            else:
                reached = [everywhere] + [0] * node.minimum
                for each in filter(None, inputs):
                    reached[1:] = [more | fewer & each for fewer, more in pairwise(reached)]
                found[number] = reached[-1]
        return found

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
