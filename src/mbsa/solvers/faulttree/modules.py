"""Splits functions into modules: subtrees that share no event with the rest, and so act as one event."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from mbsa.analysis.logic import Logic
from mbsa.core.graphs import closure


@dataclass(frozen=True)
class Module:
    """The variable that stands for a module. `index` is the module's place among the roots."""

    index: int


@dataclass(frozen=True)
class Modular:
    """Logic in which each module is replaced by a variable."""

    logic: Logic
    modules: list[int]
    """The root of each module, after that of the module that uses it. It is false while no event has occurred."""
    tops: list[int]
    renamed: dict[int, int]
    """The node that each node of the original logic became."""

    @property
    def roots(self) -> list[int]:
        return [*self.modules, *self.tops]

    @cached_property
    def negated(self) -> set[Hashable]:
        """The variables whose failure may make a root false."""
        nodes, signs = self.logic.nodes, defaultdict(set, {root: {False} for root in self.roots})
        for number in reversed(range(len(nodes))):
            kind = nodes[number].kind
            passed = {False, True} if kind == "xor" else {sign != (kind == "not") for sign in signs[number]}
            for child in nodes[number].inputs:
                signs[child] |= passed
        return {
            node.key for number, node in enumerate(nodes) if node.kind == "event" and True in signs[number]
        }

    def below(self, top: int) -> Iterable[int]:
        """The top and all that it depends on, within modules too."""

        def inputs(number: int) -> Sequence[int]:
            node = self.logic.nodes[number]
            return [self.modules[node.key.index]] if isinstance(node.key, Module) else node.inputs

        return closure([top], inputs)


def split(logic: Logic, tops: Sequence[int]) -> Modular:
    independent = _independent(logic, tops) - set(tops)
    result, new = Logic(), {Logic.FALSE: Logic.FALSE, Logic.TRUE: Logic.TRUE}
    at_rest = {Logic.FALSE: False, Logic.TRUE: True}
    indices = {number: index for index, number in enumerate(sorted(independent, reverse=True))}
    roots = [0] * len(indices)
    for number in logic.below(tops):
        node = logic.nodes[number]
        if node.kind == "event":
            new[number], at_rest[number] = result.event(node.key), False
        elif node.inputs:
            new[number] = result.like(node, [new[child] for child in node.inputs])
            at_rest[number] = bool(result.like(node, [int(at_rest[child]) for child in node.inputs]))
        if number in independent:
            roots[indices[number]] = result.negate(new[number]) if at_rest[number] else new[number]
            variable = result.event(Module(indices[number]))
            new[number] = result.negate(variable) if at_rest[number] else variable
    return Modular(result, roots, [new[top] for top in tops], new)


def _independent(logic: Logic, tops: Sequence[int]) -> set[int]:
    """Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees"."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    pending, clock = list(tops), 0
    while pending:
        number, clock = pending.pop(), clock + 1
        if number < 0:
            left[~number] = last[~number] = clock
            continue
        last[number] = clock
        if number not in first:
            first[number] = clock
            pending.extend((~number, *logic.nodes[number].inputs))
    found = set()
    for number in sorted(first):
        node = logic.nodes[number]
        if node.inputs:
            earliest = min(first[child] for child in node.inputs)
            latest = max(last[child] for child in node.inputs)
            if first[number] < earliest and latest < left[number] and node.kind != "not":
                found.add(number)
            first[number], last[number] = min(first[number], earliest), max(last[number], latest)
    return found
