"""Design → the analysis model that all methods share, by the rules in transforms/design-to-analysis.md."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import (
    AnalysisModel,
    Branch,
    FailureEvent,
    LogicNode,
    MissionNode,
    PhaseNode,
    Query,
)
from mbsa.analysis.requirement import QuantifiedRequirement
from mbsa.analysis.slicing import Slicer
from mbsa.core.diagnostics import Diagnostics, Undecided
from mbsa.design import rules
from mbsa.design.metamodel import ActivityNode, ControlFlow, Phase
from mbsa.design.places import Places
from mbsa.design.project import Project
from mbsa.design.tags import amount
from mbsa.design.wiring import walk
from mbsa.readers.connectors import Network
from mbsa.readers.dependencies import Dependencies
from mbsa.readers.failure_data import FailureData
from mbsa.readers.failure_modes import FailureModes
from mbsa.readers.lives import Lives
from mbsa.readers.operation import check_duties, read_duties, read_redundancies
from mbsa.readers.standby import Standby

if TYPE_CHECKING:
    from mbsa.readers.language import Language
    from mbsa.readers.pra.explanations import Explanations

Lines = list[tuple[LogicNode, list[str]]]
"""Logic with the keys of its phases; none means all."""
_EXPLAINING = ("RiskLimit", "FailureState", "CauseExplanation", "ViolationExplanation")


def shared_model(project: Project) -> SharedModel:
    """Read once for each project. Problems go to its diagnostics."""
    if SharedModel not in project.derived:
        project.derived[SharedModel] = SharedModel(project)
    return project.derived[SharedModel]


class SharedModel:
    """The events, the connectors and the mission, to which each profile's reader adds its logic and queries."""

    def __init__(self, project: Project) -> None:
        system, applied = project.system, project.model.applications
        self.project, self.places = project, Places(project)
        self.model = model = AnalysisModel(origin=system.origin, name=system.name)
        self.lost, self.failed, self.stay = cache(self._lost), cache(self._failed), cache(self._stay)
        self.requirements: list[QuantifiedRequirement] = []
        """Those of the profiles that have been read so far."""
        self.mode_tests: dict[LogicNode, tuple[str, tuple[str, ...]]] = {}
        """The gates of `part is mode`, each with its part and modes."""
        self.phases: dict[Phase, PhaseNode] = {}
        model.duties.extend(read_duties(project, self.places))
        self._guarded = self._read_mission()
        model.flight = self.flight
        self.redundancies = read_redundancies(project, self.places)
        # Without a «RiskLimit», a flaw in the explanations harms no verdict.
        self.findings = findings = project.diagnostics if applied("PRA", "RiskLimit") else Diagnostics()
        self.explanations: Explanations | None = None
        if any(applied("PRA", stereotype) for stereotype in _EXPLAINING):
            from mbsa.readers.pra import explanations

            self.explanations = explanations.Explanations(project, self.places, self.redundancies, findings)
        self.lives = Lives(project, self.places, model, lambda: self.flight_hours)
        states = self.explanations.named_states() if self.explanations else {}
        self.data = FailureData(
            project, self.places, model, FailureModes(project, findings), self.lives, states
        )
        self.standby = Standby(model, self.places, self.redundancies, self.data)
        self.dependencies = Dependencies(project, self.places)
        self.strained = self.dependencies.omitted_gates(model, self.data)
        self.network = Network(system, self.failures)
        model.gates.extend(self.network.nodes)
        explained = self.explanations.connect(self) if self.explanations else {}
        self.standby.fill_losses(self.network.state, explained, self.strained)
        for branch, flow in self._guarded.items():
            branch.guard = self._guard(flow)

    @cached_property
    def slicer(self) -> Slicer:
        return Slicer(self.model)

    @cached_property
    def every_event(self) -> Slicer:
        """Keeps the events without data, which can still be single points or be reported in flight."""
        return Slicer(self.model, every_event=True)

    @cached_property
    def language(self) -> Language:
        from mbsa.readers.language import Language

        return Language(self)

    @cached_property
    def flight(self) -> PhaseNode | None:
        """The typed length of a flight, in a model that has no mission."""
        aircraft = self.project.annotation(self.project.parts[0], "Certification", "Aircraft")
        hours = amount(aircraft, "flightHours", self.project.diagnostics) if aircraft else 0.0
        return self.stay("the flight", hours) if hours and not self.project.system.mission else None

    @cached_property
    def flight_hours(self) -> float:
        """Of the average flight; 0 if the model does not tell."""
        # Intervals in hours need this before the guards can be read.
        if unread := {x: flow for x, flow in self._guarded.items() if flow.guard_text and not x.guard}:
            from mbsa.readers.language import LanguageWithoutFaults

            read = cache(partial(LanguageWithoutFaults(self).read, where=self.model.origin))
            for branch, flow in unread.items():
                branch.guard = read(flow.guard_text)
        try:
            return Slicer(self.model).flight_hours if self.flight or self.model.start else 0.0
        except Undecided:
            return 0.0

    def untold_uncovered(self, tests: Iterable[tuple[str, tuple[str, ...]]]) -> set[FailureEvent]:
        """The uncovered failures of which these tests of modes say nothing."""
        told = {part for part, modes in tests if "uncovered" in modes}
        return {event for event in self.data.uncovered if told.isdisjoint(event.parts)}

    def failures(self, part: str) -> list[LogicNode]:
        """The nodes of a part's own failure: its modes, common causes, failed swaps and strain."""
        omitted = (each[part] for each in (self.strained, self.data.development_errors) if part in each)
        return [*self.standby.failures(part), *self.standby.stranded(part), *omitted]

    def _failed(self, part: str) -> LogicNode:
        inner = (node for each in walk(self.places.parts[part]) for node in self.failures(each.path))
        return self.model.gate("any", inner, name=f"{part} failed", origin=self.places.parts[part].origin)

    def _lost(self, part: str) -> LogicNode:
        switched_out = self.model.gate("inactive", part=part, name=f"{part} inactive")
        state = self.network.state[part]
        return self.model.gate("any", [state, switched_out], name=f"{part} lost", origin=state.origin)

    def _stay(self, name: str, hours: float) -> PhaseNode:
        check_duties(self.project, self.model, phase := self.model.stay(name, hours))
        return phase

    @property
    def is_mission_broken(self) -> bool:
        """After these errors the mission cannot be followed, so further findings would only be their echoes."""
        fatal = {rules.MISSION_GRAPH.code, rules.GUARD.code, rules.NO_MISSION.code}
        unread = any(branch.condition != "none" and not branch.guard for branch in self.model.branches)
        return unread or any(found.code in fatal for found in self.project.diagnostics)

    def windows(self, phases: Iterable[Phase], scope: str) -> list[tuple[str, dict[str, Any]]]:
        """The name of each window, with what a query needs to know of it. No phase means the whole mission."""
        return [(f"{scope} {x.name}", {"scope": scope, "phase": self.phases[x]}) for x in phases] or [
            ("", {})
        ]

    def query(self, lines: Iterable[tuple[LogicNode, Iterable[str]]], **values: Any) -> Query:
        """As `AnalysisModel.query`, for logic that may take a spare for a backup."""
        lines = list(lines)
        self.standby.mark_reliance(logic for logic, _ in lines)
        return self.model.query(lines, **values)

    def gates(
        self,
        logic: Logic,
        leaf: Callable[[Any], LogicNode],
        about: Mapping[int, Mapping[str, Any]],
        also: Callable[[int], list[LogicNode]] = lambda _: [],
    ) -> Callable[[int], LogicNode]:
        """Copies the nodes of a logic into the model when they are asked for.

        `leaf` gives the node for an event's key, `about` names gates, and `also` has further causes of a node.
        """
        made: dict[int, LogicNode] = {}

        def gate_of(root: int) -> LogicNode:
            for number in (each for each in logic.below([root]) if each not in made):
                node, values = logic.nodes[number], about.get(number, {})
                if node.kind == "event":
                    made[number] = leaf(node.key)
                else:
                    kind = {"or": "any", "and": "all", "constant": "all" if number else "any"}.get(
                        node.kind, node.kind
                    )
                    inputs = (made[each] for each in node.inputs)
                    made[number] = self.model.gate(kind, inputs, minimum=node.minimum, **values)
                if further := also(number):
                    made[number] = self.model.gate("any", [made[number], *further], **values)
            return made[root]

        return lambda root: made[root] if root in made else gate_of(root)

    def _read_mission(self) -> dict[Branch, ControlFlow]:
        """Returns the branches that have guards, which can be read only once the connectors are."""
        model, mission = self.model, self.project.system.mission
        self._guards: dict[object, LogicNode | None] = {}
        if mission is None:
            return {}
        model.time_unit, model.ticks_per_unit = mission.time_unit, mission.ticks_per_unit
        nodes = {node: self._mission_node(node) for node in mission.nodes}
        model.nodes.extend(list(nodes.values()))
        model.start = next((nodes[node] for node in mission.nodes if node.kind == "initial"), None)
        branches = {
            Branch(
                origin=flow.origin,
                source=nodes[flow.source],
                target=nodes[flow.target],
                plain=flow.plain,
                probability=flow.probability,
                condition=flow.condition,
            ): flow
            for flow in mission.flows
            if flow.source and flow.target
        }
        model.branches.extend(list(branches))
        return {branch: flow for branch, flow in branches.items() if flow.condition != "none"}

    def _mission_node(self, node: ActivityNode) -> MissionNode:
        about: dict[str, Any] = {"origin": node.origin, "name": node.name, "key": node.origin.xmi_id}
        if not isinstance(node, Phase):
            return MissionNode(final=node.kind == "final", **about)
        phase = self.phases[node] = PhaseNode(
            time=node.time, load=node.load, activity=node.behavior_id, **about
        )
        if node.configuration:
            phase.configuration = node.configuration.name
            phase.inactive.extend([part.path for part in node.configuration.inactive])
        check_duties(self.project, self.model, phase)
        return phase

    def _guard(self, flow: ControlFlow) -> LogicNode | None:
        """Equal guards are one gate, so that a decision reads them once."""
        paths = sorted(part.path for part in flow.guard)
        if (key := flow.guard_text or tuple(paths)) not in self._guards:
            self._guards[key] = (
                self.language.read(flow.guard_text, flow.origin)
                if flow.guard_text
                else self.model.gate(
                    "any", [self.network.state[path] for path in paths], name=" or ".join(paths)
                )
            )
        return self._guards[key]
