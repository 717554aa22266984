"""The functions that each phase requires, as gates, and the routes that an operator can fly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from mbsa.analysis.metamodel import Duty, FailureEvent, LogicNode, MissionNode, PhaseNode, Query
from mbsa.core.diagnostics import Undecided
from mbsa.core.graphs import closure
from mbsa.design.metamodel import Part, Phase
from mbsa.formats.xmi.model import Element
from mbsa.readers.omissions import AsWired
from mbsa.readers.reliability import rules
from mbsa.readers.reliability.functions import ByConnectors, function_logic, gate_of_key
from mbsa.readers.shared import Lines, SharedModel


@dataclass(frozen=True, eq=False)
class NamedRoute:
    name: str
    phases: tuple[PhaseNode, ...]

    @cached_property
    def time(self) -> float:
        return sum(phase.time for phase in self.phases)


class PhaseFunctions:
    def __init__(self, shared: SharedModel) -> None:
        self.shared, self._project = shared, shared.project
        self.logic, self.nodes = function_logic(shared.project, lambda part: bool(shared.failures(part.path)))
        self._about = {
            node: {"name": each.name, "origin": each.location} for each, node in self.nodes.items()
        }
        self.gate_of = shared.gates(self.logic, partial(gate_of_key, shared), self._about)
        self.shortest: dict[PhaseNode, float] = {}
        """For the phases that may be shortened."""
        self.alternatives: dict[PhaseNode, list[PhaseNode]] = {}
        """For the phases that may be flown in other configurations, a stand-in for each of these."""
        self.required = {node: self._read(phase, node) for phase, node in shared.phases.items()}
        self.mentioned = {phase: self.parts_of(functions) for phase, functions in self.required.items()}
        self.obstacle = ""
        """Why there are no routes to list."""
        try:
            if (flown := shared.slicer.graph.routes()) is None:
                self.obstacle = "the mission has a loop, so its routes have no known length"
        except Undecided as reason:
            flown, self.obstacle = None, str(reason)
        self.routes = _named(flown or [])

    @cached_property
    def imposed(self) -> set[PhaseNode | None]:
        """The phases (None is the start) after which guards or chance choose the next, not the operator."""
        branches = self.shared.model.branches

        def before(node: MissionNode | None) -> list[MissionNode | None]:
            return (
                [] if isinstance(node, PhaseNode) else [arc.source for arc in branches if arc.target is node]
            )

        found = closure([arc.source for arc in branches if not arc.plain], before)
        return {
            x if isinstance(x, PhaseNode) else None
            for x in found
            if isinstance(x, PhaseNode) or x is self.shared.model.start
        }

    def parts_of(self, functions: Iterable[Element]) -> list[str]:
        """Those that the functions mention, or reach by the connectors."""
        keys = self.logic.events_below(self.nodes[function] for function in functions)
        wired = [self.shared.network.state[key.part.path] for key in keys if isinstance(key, ByConnectors)]
        upstream = closure(wired, self.shared.network.inputs)
        named = (key.path for key in keys if isinstance(key, Part))
        return list(dict.fromkeys([*named, *(node.part for node in upstream)]))

    def _read(self, phase: Phase, node: PhaseNode) -> tuple[Element, ...]:
        action, report = self._project.model.by_id(phase.origin.xmi_id), self._project.diagnostics.add
        assert action
        data = action.application("Reliability", "PhaseFunctions")
        named = data.refs("functions") if data else []
        for stranger in (each for each in named if each not in self.nodes):
            report(
                rules.FUNCTION,
                phase.origin,
                f"{stranger.name} is no «Function»",
                "apply the stereotype to it",
            )
        functions = tuple(
            each for each in dict.fromkeys([*named, *action.refs("behavior")]) if each in self.nodes
        )
        if not functions:
            report(
                rules.IDLE_PHASE, phase.origin, f"{phase.name} requires no function", "apply «PhaseFunctions»"
            )
        if data and data.boolean("shortenable"):
            self.shortest[node] = max(0.0, data.real("minimumTime"))
        if data and data.refs("alternatives"):
            self.alternatives[node] = [self._configured(node, each) for each in data.refs("alternatives")]
        return functions

    def _configured(self, phase: PhaseNode, block: Element) -> PhaseNode:
        known = (each for each in self._project.system.configurations if each.origin.xmi_id == block.id)
        return stand_in(phase, block.name, [part.path for each in known for part in each.inactive])

    def query(self, phases: Sequence[PhaseNode], idle_ageing: bool, **window: Any) -> Query:
        """That one of the phases lacks a function. Nothing is repaired."""
        idle = [] if idle_ageing else self.idle(phases)
        return self.shared.query(self._lines(phases, self.gate_of), recovery="ignored", idle=idle, **window)

    def idle(self, phases: Sequence[PhaseNode], with_partners: bool = True) -> list[Duty]:
        """By the paper's convention a part ages only in the phases that mention it.

        A common cause does so too, unless parts that no function names are to count.
        """
        shared, named = self.shared, dict.fromkeys(part for phase in phases for part in self.mentioned[phase])
        if with_partners:
            steering = closure(
                [
                    *(x.guard for x in shared.model.branches if x.guard),
                    *(x for g in shared.model.standby for x in g.losses),
                ],
                shared.slicer.logic.inputs,
            )
            needed = {part for node in steering if isinstance(node, FailureEvent) for part in node.parts}
            partners = (x for part in list(named) for event in shared.data.of[part] for x in event.parts)
            named |= dict.fromkeys(part for part in partners if part not in needed)
        found = []
        for phase in phases:
            used = set(self.mentioned[phase])
            if resting := [part for part in named if part not in used]:
                found.append(Duty(parts=resting, phases=[phase.key]))
        shared.model.conventions.extend(found)
        return found

    def as_wired(self, query: Query, phases: Sequence[PhaseNode]) -> Query | None:
        """The query with what the connectors add to the functions' own logic, if they add anything."""
        roots = [self.nodes[each] for phase in phases for each in self.required[phase]]
        keys = {number: self.logic.nodes[number].key for number in self.logic.below(roots)}
        parts_at = {at: [key.path] for at, key in keys.items() if isinstance(key, Part) and not key.parts}
        if not (parts_at and self._project.system.flows):
            return None
        wired = AsWired(self.shared, self.logic, parts_at)
        further = {number: wired.causes(number) for number in keys}
        if not any(further.values()):
            return None
        gate_of = self.shared.gates(
            self.logic, partial(gate_of_key, self.shared), self._about, further.__getitem__
        )
        return self.shared.model.varied(query, lines=self._lines(phases, gate_of))

    def _lines(self, phases: Sequence[PhaseNode], gate_of: Callable[[int], LogicNode]) -> Lines:
        return [(gate_of(self.nodes[each]), [phase.key]) for phase in phases for each in self.required[phase]]


def stand_in(phase: PhaseNode, configuration: str, inactive: Iterable[str]) -> PhaseNode:
    """The phase in another configuration. It keeps its key, so its functions, demands and cycles stay."""
    kept = {name: getattr(phase, name) for name in ("origin", "name", "key", "time", "load", "activity")}
    return PhaseNode(configuration=configuration, inactive=list(inactive), **kept)


def _named(flown: list[tuple[PhaseNode, ...]]) -> list[NamedRoute]:
    """A route is named for the phases that not all routes have."""
    common = set.intersection(*map(set, flown)) if flown else set()
    names = [
        " + ".join(dict.fromkeys(x.name for x in phases if x not in common)) or "direct" for phases in flown
    ]
    return [
        NamedRoute(f"{name} #{names[: at + 1].count(name)}" if names.count(name) > 1 else name, phases)
        for at, (name, phases) in enumerate(zip(names, flown, strict=True))
    ]
