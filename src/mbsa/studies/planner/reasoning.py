"""Qualitative reasoning along scenarios: absorption points end them, and filters select among them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from mbsa.analysis.influence import Gauge, InfluenceDiagram, Occurrence
from mbsa.studies.planner.graph import MachineGraph, Node
from mbsa.studies.planner.scenario import Step


class Reasoned:
    """A graph without the scenarios that the diagram rules out. It looks at the start and after each move."""

    def __init__(self, graph: MachineGraph, diagram: InfluenceDiagram) -> None:
        self._graph, self._diagram = graph, diagram
        self._watched = {
            each
            for element in diagram.elements
            if isinstance(element, Occurrence)
            for each in element.transitions
        }
        self._machines = [element.machine for element in diagram.elements if isinstance(element, Gauge)]
        self._judged: dict[Node, tuple[bool, bool]] = {}
        self.start = self._node(graph.start, frozenset(), False)

    def moves(self, node: Node) -> Iterator[tuple[Step | None, Node]]:
        if node is None:
            return
        inner, taken, selected = node
        for step, target in self._graph.moves(inner):
            watched = step and step.kind == "transition" and step.id in self._watched
            if after := self._node(target, taken | {step.id} if step and watched else taken, selected):
                yield step, after

    def ends(self, node: Node) -> Sequence[str]:
        return self._graph.ends(node[0]) if node and node[2] else ()

    def _node(self, inner: Node, taken: frozenset[str], selected: bool) -> Node:
        states = self._graph.states(inner)
        key = taken, *(states[machine] for machine in self._machines)
        if key not in self._judged:
            self._judged[key] = self._diagram.judge(states, taken)
        absorbed, chosen = self._judged[key]
        return None if absorbed else (inner, taken, selected or chosen)
