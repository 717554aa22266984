"""Scenarios as the paths of a graph that is explored only as far as it is asked about."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from mbsa.analysis.expressions import InState
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.studies.planner.scenario import Step

Node = Any
"""Hashable. It holds all that the future depends on, so scenarios that meet in one share their endings."""
_HIDDEN = 100_000
Stops = dict[InState, str | None]
"""Where a scenario stops: the end state's name, or None for one that was not asked for."""


def stop_of(stops: Stops, entered: Iterable[InState]) -> tuple[str, ...] | None:
    """None if the scenario goes on."""
    names = [stops[each] for each in entered if each in stops]
    return tuple(filter(None, names))[:1] if names else None


class ScenarioGraph(Protocol):
    """It has no cycle, because every move uses up a visit."""

    start: Node

    def moves(self, node: Node) -> Iterable[tuple[Step | None, Node]]:
        """A move without a step leaves no trace in the scenario."""

    def ends(self, node: Node) -> Sequence[str]:
        """The end states of the scenarios that stop here."""


class MachineGraph(ScenarioGraph, Protocol):
    def states(self, node: Node) -> Sequence[int]:
        """Of each machine."""


class Projection:
    """The graph as seen through `view`: scenarios that look alike there are one path here."""

    def __init__(
        self, graph: ScenarioGraph, view: Callable[[Step], Step | None], max_states: int, deadline: Deadline
    ) -> None:
        self._graph, self._view, self._max_states, self._deadline = graph, view, max_states, deadline
        self.start = (graph.start,)
        self.work = 0
        """Moves of the underlying graph looked at so far."""

    def expand(self, node: Node) -> tuple[list[str], list[tuple[Step, Node]]]:
        """The end states here, and one move for each step that can be seen next."""
        ends: dict[str, None] = {}
        targets: dict[Step, dict[Node, None]] = {}
        members, seen = list(node), set(node)
        for member in members:
            self._deadline.check()
            ends.update(dict.fromkeys(self._graph.ends(member)))
            for step, target in self._graph.moves(member):
                self.work += 1
                if step and (shown := self._view(step)):
                    targets.setdefault(shown, {})[target] = None
                elif target not in seen:
                    seen.add(target)
                    members.append(target)
            if len(members) > max(self._max_states, _HIDDEN):
                raise Undecided("too much happens below the level asked for; raise --max-states")
        return list(ends), [(step, tuple(found)) for step, found in targets.items()]
