"""Orders of variables. The size of a diagram depends on its order, and no one rule suits all trees."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import Any

import numpy as np

from mbsa.analysis.logic import Logic
from mbsa.solvers.faulttree.modules import Modular, Module

Order = tuple[Hashable, ...]
_FEW_VARIABLES = 12
_FORCE_ROUNDS = 60
# The greedy order keeps a bit for each pair of a node and a group.
_MOST_BITS = 2**30
_MOST_RANKINGS = 128


@dataclass(frozen=True)
class TreePart:
    """The tops, or one module. Parts share no variable, so each can have an order of its own."""

    logic: Logic
    roots: list[int]
    groups: dict[Hashable, list[Hashable]]
    """For each variable, all those that stay together with it, itself included, in their fixed order."""

    @property
    def is_small(self) -> bool:
        """Whether its diagram is small in every order."""
        return len(self.groups) <= _FEW_VARIABLES

    @property
    def best_guess(self) -> Order:
        return self.declared if self.is_small else next(self.candidates())

    @cached_property
    def declared(self) -> Order:
        """Depth first, with the inputs as they were written. Authors tend to put related things together."""
        return self._depth_first(lambda _: 0)

    def candidates(self) -> Iterator[Order]:
        """Best guess first. But for `declared`, they follow from the structure, however it was written down."""
        leaves, shapes = self._leaves(), self._shapes()
        large_first = self._depth_first(lambda number: (-leaves[number], shapes[number]))
        if len(self._nodes) * len(self.groups) < _MOST_BITS:
            greedy = self._greedy(shapes)
        else:
            greedy = self._depth_first(lambda number: (leaves[number], shapes[number]))
        drawn = self._drawn_together(large_first, shapes)
        yield from (drawn, greedy, large_first, self.declared, self._grouped(reversed(drawn)))
        yield self._drawn_together(greedy, shapes)

    def blocks(self, order: Sequence[Hashable]) -> list[range]:
        """The places of each group."""
        return _ranges(len(list(members)) for _, members in groupby(order, lambda key: self.groups[key][0]))

    @cached_property
    def _nodes(self) -> list[int]:
        return self.logic.below(self.roots)

    def _grouped(self, keys: Iterable[Hashable]) -> Order:
        firsts = dict.fromkeys(self.groups[key][0] for key in keys)
        return tuple(member for first in firsts for member in self.groups[first])

    def _depth_first(self, rank: Callable[[int], Any]) -> Order:
        met, seen, pending = [], set(), sorted(self.roots, key=rank)[::-1]
        while pending:
            number = pending.pop()
            if number not in seen:
                seen.add(number)
                node = self.logic.nodes[number]
                if node.kind == "event":
                    met.append(node.key)
                pending.extend(sorted(node.inputs, key=rank)[::-1])
        return self._grouped(met)

    def _greedy(self, shapes: dict[int, int]) -> Order:
        """Depth first, always into the input with the fewest groups still to place. This follows chains and rings."""
        nodes, bits, under = self.logic.nodes, dict[Hashable, int](), dict[int, int]()
        for number in self._nodes:
            node = nodes[number]
            under[number] = (
                1 << bits.setdefault(self.groups[node.key][0], len(bits)) if node.kind == "event" else 0
            )
            for child in node.inputs:
                under[number] |= under[child]
        met, unplaced, pending = [], (1 << len(bits)) - 1, [self.roots]

        def rank(number: int) -> tuple[int, int, int]:
            return (under[number] & unplaced).bit_count(), -under[number].bit_count(), shapes[number]

        while pending:
            inputs = sorted((number for number in pending.pop() if under[number] & unplaced), key=rank)
            if len(inputs) > 1:
                taken = 1 + len(inputs) // _MOST_RANKINGS
                pending += inputs[taken:], inputs[:taken]
            elif inputs and nodes[inputs[0]].kind == "event":
                met.append(nodes[inputs[0]].key)
                unplaced &= ~under[inputs[0]]
            elif inputs:
                pending.append(list(nodes[inputs[0]].inputs))
        return self._grouped(met)

    def _drawn_together(self, start: Order, shapes: dict[int, int]) -> Order:
        """The FORCE rule of Aloul, Markov and Sakallah: each gate pulls itself and its inputs to their centre.

        A gate pulls the less the more inputs it has.
        """
        firsts = [key for key in start if self.groups[key][0] == key]
        points = {key: point for point, first in enumerate(firsts) for key in self.groups[first]}
        gates = sorted((n for n in self._nodes if self.logic.nodes[n].inputs), key=shapes.__getitem__)
        if not gates:
            return start
        point_of = {number: point for point, number in enumerate(gates, len(firsts))}
        places = [*map(float, range(len(firsts))), *[0.0] * len(gates)]
        ties = []
        for number in self._nodes:
            node = self.logic.nodes[number]
            if node.kind == "event":
                point_of[number] = points[node.key]
            elif node.inputs:
                own, inputs = point_of[number], sorted({point_of[child] for child in node.inputs})
                places[own] = sum(places[point] for point in inputs) / len(inputs)
                ties += [(own - len(firsts), point) for point in (own, *inputs)]
        gate, point = np.array(sorted(ties)).T
        weights = 1 / np.bincount(gate)[gate]
        place, totals = np.array(places), np.bincount(point, weights)
        for _ in range(_FORCE_ROUNDS):
            centres = np.bincount(gate, place[point] * weights)
            pulled = np.bincount(point, centres[gate] * weights, len(place)) / totals.clip(min=1e-300)
            place[np.argsort(pulled, kind="stable")] = np.arange(len(place))
        return self._grouped(firsts[point] for point in np.argsort(place[: len(firsts)]))

    def _leaves(self) -> dict[int, float]:
        """The number of leaves under each node, were the graph written out as a tree."""
        counts: dict[int, float] = {}
        for number in self._nodes:
            counts[number] = sum(sorted(counts[child] for child in self.logic.nodes[number].inputs)) or 1.0
        return counts

    def _shapes(self) -> dict[int, int]:
        """A hash of what lies under and above each node. It breaks ties without regard to the order of inputs."""
        nodes, parents = self.logic.nodes, defaultdict(list)
        shapes = {n: hash((sum(nodes[n].kind.encode()), nodes[n].minimum)) for n in self._nodes}
        for number in self._nodes:
            for child in nodes[number].inputs:
                parents[child].append(number)
        for _ in range(2):
            for number in self._nodes:
                shapes[number] = hash((shapes[number], *sorted(shapes[n] for n in nodes[number].inputs)))
            for number in reversed(self._nodes):
                shapes[number] = hash((shapes[number], *sorted(shapes[n] for n in parents[number])))
        return shapes


def parts_of(
    modular: Modular, events: Sequence[Hashable], group: Callable[[Any], Hashable] | None = None
) -> list[TreePart]:
    """The part of the tops, then that of each module. Within a group, variables keep the order of `events`."""
    roots = [modular.tops, *([root] for root in modular.modules)]
    keys = [modular.logic.events_below(each) for each in roots]
    firsts: dict[Hashable, int] = {}
    place = {key: (firsts.setdefault(group(key) if group else key, at), at) for at, key in enumerate(events)}
    # A module takes the place of its first event.
    for index in reversed(range(len(modular.modules))):
        place[Module(index)] = min((place[key] for key in keys[index + 1]), default=(-1, -1))
    parts = [TreePart(modular.logic, each, {}) for each in roots]
    for part, own in zip(parts, keys, strict=True):
        members: dict[int, list[Hashable]] = defaultdict(list)
        for key in sorted(own, key=place.__getitem__):
            part.groups[key] = members[place[key][0]]
            part.groups[key].append(key)
    return parts


def spans_of(parts: Sequence[TreePart]) -> list[range]:
    """The levels of each part."""
    return _ranges(len(part.groups) for part in parts)


def _ranges(sizes: Iterable[int]) -> list[range]:
    return [range(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
