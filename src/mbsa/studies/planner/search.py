"""Counting scenarios without listing them, and listing them best first without keeping them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from mbsa.studies.planner.graph import Node, Projection
from mbsa.studies.planner.scenario import Scenario, Step

# Python refuses to print integers much longer than this.
_MOST_BITS = 14_000
_MERITS_PER_STATE = 10


class Census:
    """The whole graph without its dead ends, numbered so that every move leads to a lower number."""

    def __init__(self) -> None:
        self._ends: list[list[str]] = []
        self._moves: list[list[tuple[Step, int]]] = []
        self._counts: list[dict[str, int]] = []
        self._merits: list[set[int]] = []

    @classmethod
    def take(cls, graph: Projection, max_states: int) -> Census | None:
        """None if that takes more than `max_states` moves."""
        census = cls()
        numbers: dict[Node, int] = {}
        open_nodes: dict[Node, tuple[list[str], list[tuple[Step, Node]]]] = {}
        pending = [graph.start]
        while pending:
            node = pending[-1]
            if node in numbers:
                pending.pop()
            elif node in open_nodes:
                ends, moves = open_nodes.pop(node)
                numbers[node] = census._add(ends, [(step, numbers[target]) for step, target in moves])
            else:
                open_nodes[node] = graph.expand(node)
                pending += [target for _, target in open_nodes[node][1]]
                if graph.work > max_states:
                    return None
        if sum(census.counts.values()).bit_length() > _MOST_BITS:
            return None
        census._rank(max_states * _MERITS_PER_STATE)
        return census

    @property
    def counts(self) -> dict[str, int]:
        """By end state."""
        return dict(sorted(self._counts[-1].items()))

    @property
    def ranked(self) -> bool:
        return bool(self._merits)

    def _add(self, ends: list[str], moves: list[tuple[Step, int]]) -> int:
        counts = dict.fromkeys(ends, 1)
        for _, target in moves:
            for end, number in self._counts[target].items():
                counts[end] = counts.get(end, 0) + number
        self._ends.append(ends)
        self._moves.append([move for move in moves if self._counts[move[1]]])
        self._counts.append(counts)
        return len(self._counts) - 1

    def _rank(self, room: int) -> None:
        """Find the total merits with which a scenario can be finished from each node."""
        merits = self._merits
        for ends, moves in zip(self._ends, self._moves, strict=True):
            gains = {(step.merit, target) for step, target in moves}
            merits.append({gain + rest for gain, target in gains for rest in merits[target]})
            merits[-1].update([0] if ends else [])
            room -= len(merits[-1])
            if room < 0:
                merits.clear()
                return

    def scenarios(self) -> Iterator[Scenario]:
        if not self.ranked:
            yield from self._walk(None)
            return
        for merit in sorted(self._merits[-1], reverse=True):
            yield from self._walk(merit)

    def _walk(self, merit: int | None) -> Iterator[Scenario]:
        """The scenarios of exactly this merit, or all; no branch is entered in vain."""
        merits = self._merits
        # All branches share one trail, so that memory grows with a scenario's length and not with its square.
        trail: list[Step] = []
        pending: list[tuple[int, int, int, tuple[Step, ...]]] = [(len(self._moves) - 1, merit or 0, 0, ())]
        while pending:
            node, left, depth, last = pending.pop()
            trail[depth:] = last
            if merit is None or not left:
                for end in self._ends[node]:
                    yield Scenario(end, tuple(trail))
            for step, target in reversed(self._moves[node]):
                if merit is None or left - step.merit in merits[target]:
                    pending.append((target, left - step.merit, len(trail), (step,)))


def explore(graph: Projection, max_states: int) -> Iterator[Scenario]:
    """Every scenario of a graph too large for a census, those with the fewest chance events first."""
    for allowed in count():
        deeper = False
        barren: set[tuple[Node, int]] = set()
        found = 0
        trail: list[Step] = []
        # An entry holds the last step and the trail's length before it or, without a step, marks the end of a
        # node's branches and holds how many were found before.
        pending: list[tuple[Node, int, tuple[Step, ...] | None, int]] = [(graph.start, allowed, (), 0)]
        while pending:
            node, left, last, before = pending.pop()
            if last is None:
                if found == before and len(barren) < max_states:
                    barren.add((node, left))
            elif (node, left) not in barren:
                trail[before:] = last
                pending.append((node, left, None, found))
                ends, moves = graph.expand(node)
                for end in () if left else ends:
                    found += 1
                    yield Scenario(end, tuple(trail))
                for step, target in reversed(moves):
                    if step.random > left:
                        deeper = True
                    else:
                        pending.append((target, left - step.random, (step,), len(trail)))
        if not deeper:
            return
