"""Ways through the mission."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.design.metamodel import Mission, Node, Part, Phase

MAX_ROUTES = 10_000


def _neighbours(mission: Mission, backwards: bool = False) -> dict[Node, list[Node]]:
    found: dict[Node, list[Node]] = defaultdict(list)
    for flow in mission.flows:
        if flow.source and flow.target:
            here, there = (flow.target, flow.source) if backwards else (flow.source, flow.target)
            found[here].append(there)
    return found


def reachable(mission: Mission, starts: Iterable[Node], backwards: bool = False) -> set[Node]:
    return set(closure(starts, _neighbours(mission, backwards).__getitem__))


def routes(mission: Mission) -> list[list[Phase]] | None:
    """Every sequence of phases from the start to an end; None if the mission has a loop."""
    following = _neighbours(mission)
    found: dict[tuple[Phase, ...], None] = {}
    trails = [[node] for node in mission.nodes if node.kind == "initial"]
    count = 0
    while trails:
        trail = trails.pop()
        if trail[-1] in trail[:-1]:
            return None
        if trail[-1].kind == "final":
            found[tuple(node for node in trail if isinstance(node, Phase))] = None
            if (count := count + 1) > MAX_ROUTES:
                raise Undecided(f"the mission has more than {MAX_ROUTES:,} routes")
        trails += [[*trail, node] for node in reversed(following[trail[-1]])]
    return [list(route) for route in found]


def inactive(phase: Phase) -> set[Part]:
    return set(phase.configuration.inactive) if phase.configuration else set()
