"""System model → DEPM. The rules are tabled in transforms/system-to-depm.md."""

from __future__ import annotations

from typing import Any

from mbsa.core.diagnostics import Location
from mbsa.depm.faults import faults_of
from mbsa.depm.metamodel import (
    Branch,
    Element,
    Junction,
    Level,
    MissionDepm,
    PhaseElement,
    WindowFailure,
)
from mbsa.depm.network import Network
from mbsa.design.metamodel import Configuration, Mission, Node, Part, Phase, PhaseRequirement, System
from mbsa.design.wiring import walk


def to_depm(system: System) -> MissionDepm:
    """Needs a system with a mission, read without errors."""
    assert system.root and system.mission
    return _Transformation(system, list(walk(system.root)), system.mission).depm


class _Transformation:
    def __init__(self, system: System, parts: list[Part], mission: Mission) -> None:
        faults = faults_of(system, parts)
        self._network = Network(system, faults)
        self._state = self._network.state
        self._levels: dict[Configuration | None, Level] = {}

        top = Level(origin=mission.origin, name=mission.name)
        elements = {node: self._element(node) for node in mission.nodes}
        top.elements.extend(list(elements.values()))
        top.initial = next(elements[node] for node in mission.nodes if node.kind == "initial")
        top.data.extend([*dict.fromkeys(f for own in faults.values() for f in own), *self._network.owner])
        top.arcs.extend(
            [
                Branch(
                    origin=flow.origin,
                    source=elements[flow.source],
                    target=elements[flow.target],
                    plain=flow.plain,
                    probability=flow.probability,
                    condition=flow.condition,
                    guard=[self._state[part] for part in flow.guard],
                )
                for flow in mission.flows
                if flow.source and flow.target
            ]
        )
        self.depm = MissionDepm(
            origin=system.origin,
            name=system.name,
            time_unit=mission.time_unit,
            ticks_per_unit=mission.ticks_per_unit,
            levels=[top, *self._levels.values()],
            failures=[
                failure
                for requirement in system.requirements
                if isinstance(requirement, PhaseRequirement)
                for failure in self._failures(requirement, elements)
            ],
        )

    def _level(self, configuration: Configuration | None, origin: Location) -> Level:
        if configuration not in self._levels:
            inactive = set(configuration.inactive) if configuration else set()
            self._levels[configuration] = Level(
                origin=configuration.origin if configuration else origin,
                name=configuration.name if configuration else "all parts active",
                elements=self._network.propagations(inactive),
            )
        return self._levels[configuration]

    def _element(self, node: Node) -> Element:
        if isinstance(node, Phase):
            level = self._level(node.configuration, node.origin)
            return PhaseElement(
                origin=node.origin, name=node.name, time=node.time, load=node.load, sub_model=level
            )
        return Junction(origin=node.origin, name=node.name, time=0, final=node.kind == "final")

    def _failures(self, requirement: PhaseRequirement, elements: dict[Node, Any]) -> list[WindowFailure]:
        windows: list[Phase | None] = [*requirement.phases] or [None]
        return [
            WindowFailure(
                origin=requirement.origin,
                name=f"{requirement.id} {part.path}"
                + (f" {requirement.scope} {phase.name}" if phase else ""),
                requirement=requirement.id,
                metric=requirement.metric,
                data=self._state[part],
                scope=requirement.scope if phase else "mission",
                phase=elements[phase] if phase else None,
                curve_times=requirement.curve_times,
                end=requirement.end,
            )
            for phase in windows
            for part in requirement.parts
        ]
