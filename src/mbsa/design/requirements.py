"""Requirements: their identity, their trace to parts and phases, and UDP limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from mbsa.core.diagnostics import Diagnostics
from mbsa.core.graphs import closure
from mbsa.design import rules
from mbsa.design.metamodel import Part, Phase, PhaseRequirement, Requirement
from mbsa.formats.xmi.model import Application, Element, Model

METRICS = {
    "UdpProbability": "probability",
    "UdpNumberOfFailures": "number_of_failures",
    "UdpDowntime": "downtime",
    "UdpMttf": "mttf",
}
MAX_CURVE_POINTS = 10_000
_ACTIONS = ("CallBehaviorAction", "Activity", "OpaqueAction", "Operation")


def identity(element: Element) -> tuple[str, str, str]:
    """Id, name and text. A requirement without an id goes by its name."""
    found = [element.application("SysML", "Requirement"), *element.applications]
    tags = {tag.lower(): value for each in reversed(found) if each for tag, value in each.tags().items()}
    identifier, text = (value if isinstance(value := tags.get(tag), str) else "" for tag in ("id", "text"))
    return identifier.strip() or element.name or element.id, element.name, text


class Relations:
    """SysML's dependencies, indexed by both ends."""

    def __init__(self, model: Model, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._links: dict[tuple[str, str, Element], list[Element]] = defaultdict(list)
        self._unmarked: dict[Element, list[Element]] = defaultdict(list)
        self._cut: list[Element] = []
        for kind in ("Satisfy", "Refine", "DeriveReqt", "Allocate"):
            for link in (each.base for each in model.applications("SysML", kind)):
                for side in ("supplier", "client"):
                    for end in link.refs(side):
                        self._links[kind, side, end].append(link)
                if kind != "Allocate" and (link.dangling("supplier") or not link.refs("supplier")):
                    self._cut.append(link)
        for link in model.elements("Abstraction"):
            for end in link.refs("supplier") if not link.applications else ():
                self._unmarked[end].append(link)

    def clients(self, supplier: Element, kind: str) -> list[Element]:
        return self._across(supplier, kind, "supplier", "client")

    def suppliers(self, client: Element, kind: str) -> list[Element]:
        return self._across(client, kind, "client", "supplier")

    def _across(self, element: Element, kind: str, here: str, there: str) -> list[Element]:
        links = self._links.get((kind, here, element), [])
        for link in links:
            if link.dangling(there) or not link.refs(there):
                target = " ".join([there, *link.dangling(there)])
                message = f"the {target} of a «{kind.lower()}» of {element.name} is not found"
                self._diagnostics.add(rules.NEEDED_LINK, link.location, message, "reconnect or delete it")
        return list(dict.fromkeys(end for link in links for end in link.refs(there)))

    def check_stray_links(self, requirement: Element) -> None:
        """Links that may have been meant for this requirement, and would widen it."""
        for link in self._unmarked.get(requirement, ()):
            message = f"an abstraction to {requirement.name} has no stereotype, so it names no part or phase"
            self._diagnostics.add(rules.IGNORED, link.location, message, "apply «satisfy» or «refine»")
        for link in self._cut:
            # An id without a file should be in this very file, so the model is damaged.
            damaged = any("#" not in target for target in link.dangling("supplier"))
            message = f"the requirement {' '.join(link.dangling('supplier'))} of this link is not found"
            rule = rules.NEEDED_LINK if damaged else rules.IGNORED
            self._diagnostics.add(
                rule, link.location, " ".join(message.split()), "reconnect or delete the link"
            )


class RequirementReader:
    def __init__(
        self,
        relations: Relations,
        instances: Mapping[Element, list[Part]],
        phases: Mapping[Element, list[Phase]],
        diagnostics: Diagnostics,
    ) -> None:
        self._relations = relations
        self._instances = instances
        self._phases = phases
        self._diagnostics = diagnostics

    def traced(self, element: Element, kind: type[Requirement] = Requirement) -> Any:
        identifier, name, text = identity(element)
        self._relations.check_stray_links(element)
        satisfiers = self._relations.clients(element, "Satisfy")
        for each in self._relations.suppliers(element, "Satisfy"):
            if self._instances.get(each) and each not in satisfiers:
                message = f"a «satisfy» runs from {identifier} to {each.name}, so that is not checked"
                fix = "draw it from the part to the requirement"
                self._diagnostics.add(rules.TRACE, element.location, message, fix)
        return kind(
            origin=element.location,
            id=identifier,
            name=name,
            text=text,
            parts=[part for each in satisfiers for part in self._instances.get(each, ())],
            phases=self._phases_of(element),
        )

    def _phases_of(self, element: Element) -> list[Phase]:
        """Its own or, naming none, those of the requirements that it is derived from."""

        def sources(requirement: Element) -> list[Element]:
            if self._own_phases(requirement) or any(map(self._is_mission, self._refiners(requirement))):
                return []
            return self._relations.suppliers(requirement, "DeriveReqt")

        return [phase for each in closure([element], sources) for phase in self._own_phases(each)]

    def _refiners(self, element: Element) -> list[Element]:
        # The paper draws «refine» from the requirement to the phase; SysML has it the other way round.
        return self._relations.clients(element, "Refine") + self._relations.suppliers(element, "Refine")

    def _is_mission(self, element: Element) -> bool:
        return bool(element.application("UDP", "UdpMission")) or any(
            node in self._phases for node in element.children("node")
        )

    def _own_phases(self, element: Element) -> list[Phase]:
        named = self._refiners(element)
        for each in named:
            if each.metaclass == "CallBehaviorAction" and each not in self._phases:
                message = f"{each.name} refines {element.name} but is no phase of the mission"
                self._diagnostics.add(
                    rules.TRACE, each.location, message, "refine it by an action of the mission"
                )
        return [phase for each in named for phase in self._phases.get(each, ())]

    def limited(self, application: Application, metric: Any) -> PhaseRequirement:
        element = application.base
        requirement: PhaseRequirement = self.traced(element, PhaseRequirement)
        scope: Any = application.text("scope")
        requirement.metric, requirement.scope, requirement.limit = metric, scope, application.real("value")
        if metric != "mttf" and (step_range := application.text("stepRange").strip()):
            self._read_step_range(requirement, step_range, application)
        satisfiers = self._relations.clients(element, "Satisfy")
        for each in satisfiers:
            if not self._instances.get(each):
                message = f"{each.name} satisfies {requirement.id} but is no part of the system"
                self._diagnostics.add(
                    rules.TRACE, element.location, message, "name a part or block that is in use"
                )
        if not satisfiers:
            message = f"nothing satisfies {requirement.id}"
            self._diagnostics.add(
                rules.NO_PART, element.location, message, "add a «satisfy» from the part to it"
            )
        for each in self._refiners(element):
            is_mission = self._is_mission(each)
            if each.metaclass in _ACTIONS and each not in self._phases and not is_mission:
                message = f"{each.name} refines {requirement.id} but is no phase of the mission"
                self._diagnostics.add(
                    rules.TRACE, each.location, message, "refine it by an action of the mission"
                )
            elif is_mission and requirement.phases:
                message = f"both the whole mission and a phase refine {requirement.id}"
                self._diagnostics.add(rules.TRACE, element.location, message, "make it two requirements")
        return requirement

    def _read_step_range(self, requirement: PhaseRequirement, text: str, application: Application) -> None:
        try:
            start, step, end = (Fraction(repr(float(piece))) for piece in text.split(":"))
            valid = 0 <= start <= end and step > 0 and end > 0
        except ValueError:
            valid = False
        if not valid:
            fix = "write start:step:end, as in 0:10:300, with a step and an end above 0"
            self._diagnostics.add(rules.STEP_RANGE, application.location, f"stepRange is {text!r}", fix)
        elif (steps := (end - start) // step) > MAX_CURVE_POINTS:
            message = f"stepRange {text} has more than {MAX_CURVE_POINTS:,} points"
            self._diagnostics.add(rules.STEP_RANGE, application.location, message, "take a longer step")
        else:
            times = [start + number * step for number in range(steps + 1)]
            requirement.curve_times.extend([float(time) for time in dict.fromkeys([*times, end])])
            requirement.end = float(end)
