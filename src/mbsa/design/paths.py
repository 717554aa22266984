"""Ways through the mission."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from mbsa.core.graphs import closure
from mbsa.design.metamodel import Mission, Node


def _neighbours(mission: Mission, backwards: bool = False) -> dict[Node, list[Node]]:
    found: dict[Node, list[Node]] = defaultdict(list)
    for flow in mission.flows:
        if flow.source and flow.target:
            here, there = (flow.target, flow.source) if backwards else (flow.source, flow.target)
            found[here].append(there)
    return found


def reachable(mission: Mission, starts: Iterable[Node], backwards: bool = False) -> set[Node]:
    return set(closure(starts, _neighbours(mission, backwards).__getitem__))
