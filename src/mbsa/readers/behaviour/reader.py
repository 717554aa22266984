"""UML state machines and «Variable» properties to the behaviour model (transforms/xmi-to-behaviour.md)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from mbsa.analysis.dynamics import Behaviour, Machine, State, Transition, Variable
from mbsa.analysis.expressions import Expression, operation
from mbsa.core.diagnostics import Location
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Element
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.events import behaviour_texts, read_event, read_triggers, specification_text
from mbsa.readers.behaviour.names import Names, Scope
from mbsa.readers.behaviour.parser import RESERVED, ExpressionError, Parser


@dataclass(frozen=True)
class Reading:
    """The behaviour model with its texts parsed. A text that could not be read has no entry."""

    behaviour: Behaviour
    names: Names
    guards: dict[Transition, Expression]
    effects: dict[Transition, list[tuple[int, Expression]]]
    rates: dict[Variable, Expression]
    conditions: dict[Variable, list[Expression]]

    def parser(self, part: Part | None) -> Parser:
        assert part is not None
        return Parser(Scope(self.names, part))


def read_behaviour(project: Project) -> Reading:
    """Problems go to the project's diagnostics."""
    return _Reader(project).read()


class _Reader:
    def __init__(self, project: Project) -> None:
        self.project, self.model, self.report = project, project.model, project.diagnostics.add
        self.behaviour = Behaviour(origin=project.parts[0].origin)
        self.failing: dict[Transition, str] = {}
        self.declared: set[tuple[Part, str]] = set()

    def read(self) -> Reading:
        self._variables()
        owned: dict[Element | None, list[Element]] = defaultdict(list)
        for element in self.model.elements("StateMachine"):
            owned[element.owner].append(element)
        used: set[Element] = set()
        for part in self.project.parts:
            block = self.model.by_id(part.block_id)
            lineage = self.project.blocks.lineage(block) if block else []
            having = [each for each in lineage if each in owned]
            machines = owned[having[0]] if having else []
            for other in having[1:]:
                if other not in self.project.blocks.lineage(having[0]):
                    message = (
                        f"{part.block} inherits state machines from both {having[0].name} and {other.name}"
                    )
                    self.report(
                        rules.UNSUPPORTED, part.origin, message, "give it one of its own, with regions"
                    )
            used.update(machines)
            self._machines(part, machines)
        for element in self.model.elements("StateMachine"):
            if element not in used:
                message = f"the state machine {element.name} belongs to no part of the system"
                self.report(rules.IGNORED, element.location, message, "move it into a block that is in use")
        return self._parse()

    def _variables(self) -> None:
        for application in self.model.applications("Dynamics", "Variable"):
            element, where = application.base, application.location
            rate, physics = application.text("rate").strip(), application.text("physics").strip()
            if rate and physics:
                self.report(rules.VARIABLE, where, "it has both a rate and physics", "clear one of them")
            if element.children("defaultValue") and not application.has("initial"):
                message = "its UML default value is not read, so it starts at 0"
                self.report(rules.IGNORED, where, message, "set the tag `initial`, and remove the default")
            parts = self.project.instances(element.owner) if element.owner else []
            if not parts:
                self.report(rules.IGNORED, where, "it belongs to no part", "move it into a block in use")
            for part in parts:
                initial = application.real("initial")
                self._declare(part, element.name, where, initial=initial, rate=rate, physics=physics)

    def _declare(self, part: Part, name: str, where: Location, **values: object) -> None:
        if name in RESERVED or (part, name) in self.declared:
            self.report(rules.VARIABLE, where, f"the name {name} is taken", "rename the variable")
        self.declared.add((part, name))
        self.behaviour.variables.append(Variable(origin=where, name=name, part=part, **values))  # type: ignore[arg-type]

    def _machines(self, part: Part, machines: list[Element]) -> None:
        regions = [(machine, region) for machine in machines for region in machine.children("region")]
        for machine in machines:
            self._levels(part, machine)
            if not machine.children("region") or machine.refs("extendedStateMachine"):
                message = f"{machine.name} has no region, or extends another state machine"
                self.report(rules.UNSUPPORTED, machine.location, message, "draw all its states in it")
        labels = [region.name if len(machines) == 1 else machine.name for machine, region in regions]
        for at, (_, region) in enumerate(regions):
            label = labels[at] if labels[at] and labels.count(labels[at]) == 1 else at + 1
            name = part.path if len(regions) == 1 else f"{part.path}/{label}"
            self._region(Machine(origin=region.location, name=name, part=part), region)

    def _levels(self, part: Part, machine: Element) -> None:
        if application := machine.application("Dynamics", "MultiLevel"):
            factors, conditions = application.reals("timeFactors"), application.texts("conditions")
            rising = all(low < high for low, high in pairwise([0, *factors]))
            if len(factors) < 2 or not rising or len(conditions) not in (0, len(factors)):
                message = "it needs two or more rising time factors above 0, and as many conditions or none"
                self.report(rules.VARIABLE, application.location, message, "give one for each level")
            values = {"initial": len(factors), "time_factors": factors, "conditions": conditions}
            self._declare(part, "detail", application.location, **values)

    def _region(self, machine: Machine, region: Element) -> None:
        states: dict[Element | None, State] = {}
        starts = []
        for vertex in region.children("subvertex"):
            kind = vertex.get("kind", "initial") if vertex.metaclass == "Pseudostate" else "state"
            if kind == "initial":
                starts.append(vertex)
            else:
                states[vertex] = self._state(vertex, kind, machine.part is self.project.parts[0], len(states))
        machine.states.extend(states.values())
        for name, count in Counter(state.name for state in states.values()).items():
            if count > 1:
                self.report(rules.MACHINE, region.location, f"{count} states are named {name}", "rename them")
        entering = []
        for element in region.children("transition"):
            source, target = element.ref("source"), element.ref("target")
            if source in starts and target in states:
                entering.append(target)
                extras = element.children("effect", "trigger") or element.ref("guard") or element.applications
                if extras or (target and target.children("entry") and self.model.uses("Dynamics")):
                    message = "the way into the initial state has a guard, an event or a behaviour"
                    self.report(rules.UNSUPPORTED, element.location, message, "put a plain state before it")
            elif source and target and source in states and target in states:
                machine.transitions.append(self._transition(element, source, target, states))
            else:
                message = "the transition does not join two states of its region"
                self.report(rules.MACHINE, element.location, message, "reconnect it")
        if len(entering) == 1:
            machine.initial = states[entering[0]]
            self.behaviour.machines.append(machine)
        else:
            message = f"the region has {len(entering)} initial states"
            self.report(
                rules.MACHINE, region.location, message, "draw one initial pseudostate and transition"
            )

    def _state(self, vertex: Element, kind: str, of_system: bool, index: int) -> State:
        nested = vertex.children("region") or vertex.ref("submachine") or vertex.dangling("submachine")
        if nested or kind not in ("state", "choice", "junction"):
            message = f"{'composite' if nested else kind} states are not analysed"
            fix = "use simple states and choices; give a sub-part or another region the inner states"
            self.report(rules.UNSUPPORTED, vertex.location, message, fix)
        if vertex.children("doActivity") and self.model.uses("Dynamics"):
            self.report(rules.IGNORED, vertex.location, "its do activity is not run", "use a «Variable» rate")
        marked, final = bool(vertex.application("Dynamics", "EndState")), vertex.metaclass == "FinalState"
        return State(
            origin=vertex.location,
            name=vertex.name or f"{'final' if final else kind}{index + 1}",
            choice=kind != "state",
            end=marked or final,
            stops=marked or (final and of_system),
        )

    def _transition(
        self, element: Element, source: Element, target: Element, states: dict[Element | None, State]
    ) -> Transition:
        events, changes = read_triggers(element)
        guards = [specification_text(guard)] if (guard := element.ref("guard")) else []
        if element.dangling("guard"):
            self.report(rules.EXPRESSION, element.location, "its guard is not found", "set the guard again")
        if changes:
            guards.append(" or ".join(changes))
        effects = behaviour_texts(element, "effect")
        if element.get("kind") == "internal":
            if self.model.uses("Dynamics"):
                message = "internal transitions are not analysed"
                self.report(rules.UNSUPPORTED, element.location, message, "move it to a region of its own")
        else:
            effects = [*behaviour_texts(source, "exit"), *effects, *behaviour_texts(target, "entry")]
        transition = Transition(
            origin=element.location,
            name=element.name or " or ".join(events) or f"{states[source].name}->{states[target].name}",
            source=states[source],
            target=states[target],
            guard=" and ".join(guards if len(guards) < 2 else [f"({text})" for text in guards]),
            # Without the profile there are no variables, and a behaviour is prose.
            effect="\n".join(effects) if self.model.uses("Dynamics") else "",
            trigger=" or ".join(events),
        )
        read_event(element, transition, self.project.diagnostics)
        if application := element.application("Dynamics", "Failure"):
            self.failing[transition] = application.text("part").strip() or "self"
        return transition

    def _parse(self) -> Reading:
        reading = Reading(self.behaviour, Names(self.project, self.behaviour), {}, {}, {}, {})
        for machine in self.behaviour.machines:
            parser = reading.parser(machine.part)
            for each in machine.transitions:
                if each.guard != "else":
                    self._store(reading.guards, each, "guard", each.guard, parser.condition)
                self._store(reading.effects, each, "effect", each.effect, parser.effects)
                if each in self.failing and machine.part:
                    self._find_failing(reading.names, each, machine.part)
            for each in machine.transitions:
                if each.guard == "else":
                    self._otherwise(reading, machine, each)
        for variable in self.behaviour.variables:
            parser = reading.parser(variable.part)
            if variable.rate:
                self._store(reading.rates, variable, "rate", variable.rate, parser.number)
            for text in variable.conditions:
                found: dict[Variable, Expression] = {}
                self._store(found, variable, "condition", text, parser.condition)
                reading.conditions.setdefault(variable, []).extend(found.values())
        return reading

    def _store(
        self, into: dict, owner: Transition | Variable, what: str, text: str, parse: Callable[[str], object]
    ) -> None:
        try:
            into[owner] = parse(text)
        except ExpressionError as problem:
            message = f"in the {what} `{text[:200]}`: {problem.message}"
            if text == "?":
                message = f"the {what} has no text"
            self.report(rules.EXPRESSION, owner.origin, message, problem.fix)

    def _otherwise(self, reading: Reading, machine: Machine, transition: Transition) -> None:
        others = [
            reading.guards[other]
            for other in machine.transitions
            if other.source is transition.source and other.guard != "else"
            if other.kind == "plain" and other in reading.guards
        ]
        reading.guards[transition] = operation("not", operation("or", *others))

    def _find_failing(self, names: Names, transition: Transition, scope: Part) -> None:
        path = self.failing[transition]
        try:
            parts = names.parts(path, scope)
            if len(parts) > 1:
                raise ExpressionError(f"{path} has {len(parts)} instances", "name one by its index")
            transition.failing = parts[0]
        except ExpressionError as problem:
            self.report(rules.EVENT, transition.origin, f"in its `part`: {problem.message}", problem.fix)
