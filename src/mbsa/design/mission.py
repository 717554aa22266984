"""Read the mission activity."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any, Literal

from mbsa.analysis.metamodel import SECONDS_PER
from mbsa.core.diagnostics import Diagnostics
from mbsa.design import rules
from mbsa.design.configurations import Configurations
from mbsa.design.metamodel import ActivityNode, ControlFlow, MissionActivity, Part, Phase
from mbsa.design.paths import reachable
from mbsa.design.tags import amount
from mbsa.formats.xmi.definitions import GUARD_LANGUAGE
from mbsa.formats.xmi.model import Element, Model

_LOOKS_LIKE_LOGIC = re.compile(r"\b(lost|failed|fails) *\(|\bis (un)?covered\b")
_KINDS: dict[str, Literal["junction", "initial", "final"]] = {
    "InitialNode": "initial",
    "ActivityFinalNode": "final",
    "FlowFinalNode": "final",
    "DecisionNode": "junction",
    "MergeNode": "junction",
}
_OBJECT_NODES = {"ActivityParameterNode", "CentralBufferNode", "DataStoreNode"}


def guard_text(guard: Element) -> str:
    return (guard.get("body") or guard.get("value") or guard.get("symbol")).strip()


def is_logic(guard: Element) -> bool:
    """Modellers also write remarks as guards, so one that does not name the language must look like logic."""
    text, terms = guard_text(guard), guard.model.applications("Certification", "Term")
    return bool(
        guard.get("language") == GUARD_LANGUAGE
        or _LOOKS_LIKE_LOGIC.search(text)
        or any(term.base.name and term.base.name in text for term in terms)
    )


def condition_words(flow: ControlFlow) -> str:
    """What must hold for a flow to be taken, for people to read. It is empty if the flow has no guard."""
    if flow.condition == "none":
        return ""
    return flow.guard_text or f"{', '.join(part.path for part in flow.guard)}: {flow.condition}"


def find_activity(model: Model, diagnostics: Diagnostics) -> Element | None:
    """The «UdpMission», or else the one activity that has phases."""
    found = [each.base for each in model.applications("UDP", "UdpMission")]
    phases = [each.base for each in model.applications("UDP", "UdpCallBehaviorAction")]
    found = found or list(dict.fromkeys(phase.owner for phase in phases if phase.owner))
    for other in found[1:]:
        message = f"both {found[0].name} and {other.name} could be the mission"
        diagnostics.add(
            rules.NO_MISSION, other.location, message, "apply «UdpMission» to exactly one activity"
        )
    return found[0] if found else None


class MissionReader:
    def __init__(
        self,
        model: Model,
        instances: Mapping[Element, list[Part]],
        configurations: Configurations,
        diagnostics: Diagnostics,
    ) -> None:
        self._model = model
        self._instances = instances
        self._configurations = configurations
        self._diagnostics = diagnostics
        self._nodes: dict[Element, ActivityNode] = {}
        self.phases: dict[Element, list[Phase]] = {}

    def read(self, activity: Element) -> MissionActivity | None:
        for element in activity.children("node", "ownedNode", "structuredNode"):
            if element.metaclass not in _OBJECT_NODES:
                self._nodes[element] = self._node(element)
        if not self._nodes:
            return None
        edges = [edge for edge in activity.children("edge") if self._is_control(edge)]
        flows = [flow for edge in edges if (flow := self._flow(edge))]
        declared = activity.application("UDP", "UdpMission")
        unit: Any = declared.text("timeUnit") if declared else "s"
        mission = MissionActivity(
            origin=activity.location,
            name=activity.name,
            time_unit=unit,
            ticks_per_unit=self._ticks_per(unit),
            nodes=list(self._nodes.values()),
            flows=flows,
        )
        if len(flows) == len(edges):
            self._check_graph(mission)
            self._check_times(mission)
        return mission

    def _is_control(self, edge: Element) -> bool:
        if edge.metaclass != "ObjectFlow":
            return True
        source, target = edge.ref("source"), edge.ref("target")
        if source and source.metaclass == "DecisionNode" and target in self._nodes:
            message = "an object flow leaves a decision, and would not be followed"
            self._diagnostics.add(rules.MISSION_GRAPH, edge.location, message, "draw a control flow")
        return False

    def _ticks_per(self, unit: str) -> int:
        frequency = max((part.frequency for parts in self._instances.values() for part in parts), default=0.0)
        return max(1, math.ceil(frequency)) * SECONDS_PER[unit]

    def _node(self, element: Element) -> ActivityNode:
        name = element.name or element.metaclass
        if element.metaclass in _KINDS:
            return ActivityNode(origin=element.location, name=name, kind=_KINDS[element.metaclass])
        data = element.application("UDP", "UdpCallBehaviorAction")
        if data is None:
            message = f"{name} is a {element.metaclass}, but not a phase, a decision or a merge"
            fix = (
                "apply «UdpCallBehaviorAction» to a call behavior action, or take the node out of the mission"
            )
            self._diagnostics.add(rules.MISSION_GRAPH, element.location, message, fix)
            return ActivityNode(origin=element.location, name=name)
        behavior = element.ref("behavior")
        for target in element.dangling("behavior"):
            message = f"the called activity {target}, which tells the configuration, is not found"
            self._diagnostics.add(
                rules.NEEDED_LINK, element.location, message, "restore it or clear the link"
            )
        phase = Phase(
            origin=element.location,
            name=element.name or (behavior.name if behavior else "") or "phase",
            kind="phase",
            load=amount(data, "load", self._diagnostics),
            time=amount(data, "time", self._diagnostics) or 1.0,
        )
        if phase.load == 0:
            message = "with a load of 0 nothing can fail in this phase"
            self._diagnostics.add(rules.NO_LOAD, data.location, message, "give the load, 1 being nominal")
        self.phases.setdefault(element, []).append(phase)
        phase.configuration = self._configurations.of(element)  # in SysML v2 the step itself names it
        if behavior:
            self.phases.setdefault(behavior, []).append(phase)
            phase.behavior_id = behavior.id
            phase.configuration = phase.configuration or self._configurations.of(behavior)
            if any(node.application("UDP", "UdpCallBehaviorAction") for node in behavior.children("node")):
                message = f"{behavior.name} has phases of its own, which would not be flown"
                self._diagnostics.add(
                    rules.MISSION_GRAPH, element.location, message, "move them into the mission"
                )
        return phase

    def _flow(self, edge: Element) -> ControlFlow | None:
        ends = [edge.ref("source"), edge.ref("target")]
        source, target = (self._nodes.get(end) if end else None for end in ends)
        if source is None or target is None:
            side = "source" if source is None else "target"
            message = f"the flow's {side} {' '.join(edge.dangling(side))} is no node of the mission"
            self._diagnostics.add(
                rules.MISSION_GRAPH, edge.location, " ".join(message.split()), "reconnect it"
            )
            return None
        flow = ControlFlow(origin=edge.location, source=source, target=target)
        if data := edge.application("UDP", "UdpControlFlow"):
            condition: Any = data.text("condition")
            flow.plain, flow.condition = False, condition
            flow.probability = amount(data, "probability", self._diagnostics, most=1)
            cause = data.ref("causativeElement")
            flow.guard.extend(self._instances.get(cause, ()) if cause else ())
            if cause and not flow.guard:
                message = f"the causativeElement {cause.name} is no part of the system"
                self._diagnostics.add(rules.GUARD, data.location, message, "name a composite part")
            elif (cause is None) != (condition == "none"):
                message = "a guard needs both a causativeElement and a condition (ok or error)"
                self._diagnostics.add(rules.GUARD, data.location, message, "set both tags, or neither")
        for guard in edge.children("guard"):
            text, is_declared = guard_text(guard), guard.get("language") == GUARD_LANGUAGE
            if is_declared and (flow.condition != "none" or not text):
                message = "the flow has both logic and a causativeElement" if text else "the guard is empty"
                fix = "say all of the condition in the logic, as in `lost(gps) and not lost(camera)`"
                self._diagnostics.add(rules.GUARD, edge.location, message, fix)
            elif flow.condition != "none":
                continue
            elif is_logic(guard):
                flow.plain, flow.condition, flow.guard_text = False, "error", text
            elif flow.plain and text.lower() not in ("", "true", "else"):
                fix = "write it like `lost(gps)`, or apply «UdpControlFlow» with a causativeElement"
                self._diagnostics.add(rules.GUARD_TEXT, edge.location, f"the guard [{text}] is not read", fix)
        return flow

    def _check_times(self, mission: MissionActivity) -> None:
        """In a loop, one time unit is the usual step; elsewhere the time was probably forgotten."""
        for element, node in self._nodes.items():
            data = element.application("UDP", "UdpCallBehaviorAction")
            if data and not data.real("time"):
                following = [flow.target for flow in mission.flows if flow.source is node and flow.target]
                if node not in reachable(mission, following):
                    message = f"{node.name} has no time, so it lasts 1 {mission.time_unit}"
                    self._diagnostics.add(rules.NO_TIME, data.location, message, "set `time`")

    def _check_graph(self, mission: MissionActivity) -> None:
        def broken(node: ActivityNode | MissionActivity, message: str, fix: str) -> None:
            self._diagnostics.add(rules.MISSION_GRAPH, node.origin, message, fix)

        starts = [node for node in mission.nodes if node.kind == "initial"]
        ends = [node for node in mission.nodes if node.kind == "final"]
        if len(starts) != 1:
            broken(mission, f"the mission has {len(starts)} initial nodes", "give it exactly one")
        if not ends:
            broken(mission, "the mission has no final node", "add an activity final node")
        reached, ending = reachable(mission, starts), reachable(mission, ends, backwards=True)
        for element, node in self._nodes.items():
            leaving = sum(flow.source is node for flow in mission.flows)
            if node not in reached:
                if starts and node.kind == "phase":
                    message = f"{node.name} is never flown"
                    self._diagnostics.add(rules.UNREACHED, node.origin, message, "connect it or remove it")
            elif node.kind == "final":
                if leaving:
                    broken(node, "a flow leaves a final node", "remove the flow")
            elif not leaving:
                broken(node, f"no flow leaves {node.name}", "connect it to the next phase or a final node")
            elif ends and node not in ending and node.kind == "phase":
                broken(node, f"the mission never ends after {node.name}", "add a way to a final node")
            elif leaving > 1 and element.metaclass in ("CallBehaviorAction", "InitialNode"):
                broken(
                    node,
                    f"{leaving} flows leave {node.name}, which UML runs at once",
                    "insert a decision node",
                )
