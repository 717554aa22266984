"""Ways through the mission."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from mbsa.core.graphs import closure
from mbsa.design.metamodel import ActivityNode, MissionActivity


def _neighbours(mission: MissionActivity, backwards: bool = False) -> dict[ActivityNode, list[ActivityNode]]:
    found: dict[ActivityNode, list[ActivityNode]] = defaultdict(list)
    for flow in mission.flows:
        if flow.source and flow.target:
            here, there = (flow.target, flow.source) if backwards else (flow.source, flow.target)
            found[here].append(there)
    return found


def reachable(
    mission: MissionActivity, starts: Iterable[ActivityNode], backwards: bool = False
) -> set[ActivityNode]:
    return set(closure(starts, _neighbours(mission, backwards).__getitem__))
