"""UML state machines and «Variable» properties to the behaviour model (transforms/xmi-to-behaviour.md)."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from mbsa.analysis.dynamics import Behaviour, Machine, State, Transition, Variable
from mbsa.analysis.expressions import TRUE, Expression, InState, Value, operation
from mbsa.core.diagnostics import Location
from mbsa.core.graphs import closure
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Element
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.names import Names, Scope
from mbsa.readers.behaviour.parser import RESERVED, ExpressionError, Parser
from mbsa.readers.shared import shared_model

# Stereotype: its tags, each with the field that it fills and its largest value.
_EVENTS: dict[str, dict[str, tuple[str, float]]] = {
    "Failure": {"share": ("share", 1e300)},
    "Exponential": {"rate": ("rate", 1e300)},
    "Weibull": {"scale": ("hours", 1e300), "shape": ("shape", 100)},
    "Delay": {"hours": ("hours", 1e300)},
    "Demand": {"probability": ("probability", 1)},
}
_HOURS = {"ms": 1 / 3.6e6, "s": 1 / 3600, "min": 1 / 60, "h": 1.0}
_AFTER = re.compile(r"(?:after)?[ (]*(\d+(?:\.\d+)?(?:e-?\d+)?) *(ms|s|min|h)[ )]*")
_SEND = re.compile(
    r"""(?:^|(?<=;)) *send +("[^"]+"|[^\s;=]+)(?: +(to|via) +([^;\n]+?))? *(?:;|$)""", re.MULTILINE
)


class Send(NamedTuple):
    signal: str
    receivers: list[Part]
    condition: Expression = TRUE


@dataclass
class Reading:
    """The behaviour model with its texts parsed. A text that could not be read has no entry."""

    behaviour: Behaviour
    names: Names
    places: dict[State, InState]
    initial: tuple[int, ...] = ()
    """The state in which each machine starts."""
    guards: dict[Transition, Expression] = field(default_factory=dict)
    moves: dict[Transition, tuple[InState, ...]] = field(default_factory=dict)
    effects: dict[Transition, list[tuple[int, Expression]]] = field(default_factory=dict)
    """With the exit behaviours before them and the entry behaviours after them, as are the `sends`."""
    sends: dict[Transition, list[Send]] = field(default_factory=dict)
    rates: dict[Variable, Expression] = field(default_factory=dict)
    conditions: dict[Variable, list[Expression]] = field(default_factory=dict)

    def parser(self, part: Part | None) -> Parser:
        assert part is not None
        return Parser(Scope(self.names, part))

    def transitions(self) -> Iterator[Transition]:
        return (each for machine in self.behaviour.machines for each in machine.transitions)

    def machine(self, state: State | None) -> Machine:
        assert state is not None
        return self.behaviour.machines[self.places[state].machine]

    def ancestry(self, state: State | None) -> list[State]:
        """The composite states that hold it, from the outermost down to the state itself."""
        return [*self.ancestry(self.machine(state).parent), state] if state else []

    def heard(self, transition: Transition) -> list[str]:
        """Those of its triggers that some transition sends to its part. A timed transition waits for none."""
        part, sends = self.machine(transition.source).part, (x for each in self.sends.values() for x in each)
        wanted = transition.triggers if transition.kind in ("plain", "demand") else ()
        return (
            sorted({x.signal for x in sends if x.signal in wanted and part in x.receivers}) if wanted else []
        )


def read_behaviour(project: Project) -> Reading:
    """Problems go to the project's diagnostics."""
    return _MachineReader(project).read()


class _MachineReader:
    def __init__(self, project: Project) -> None:
        self.project, self.model, self.report = project, project.model, project.diagnostics.add
        self.behaviour = Behaviour(origin=project.parts[0].origin)
        self.failing: dict[Transition, str] = {}
        self.declared: set[tuple[Part, str]] = set()
        self.trees: list[Machine] = []
        self.submachines: list[Element] = []
        # Without the profile there are no variables, and a behaviour is prose.
        self.runs = self.model.uses("Dynamics")

    def read(self) -> Reading:
        self._variables()
        owned: dict[Element | None, list[Element]] = defaultdict(list)
        for element in self.model.elements("StateMachine"):
            if not self._lists_modes(element):
                owned[element.owner].append(element)
        nested = {each.ref("submachine") for each in self.model.elements("State")}
        used = set(nested)
        for part in self.project.parts:
            block = self.model.by_id(part.block_id)
            lineage = self.project.blocks.lineage(block) if block else []
            having = [each for each in lineage if each in owned]
            machines = [each for each in owned[having[0]] if each not in nested] if having else []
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
        # Outer machines come before those that they hold, and the system's first.
        order = {part: at for at, part in enumerate(self.project.parts)}
        self.behaviour.machines.extend(sorted(self.trees, key=lambda x: (order[x.part], _depth(x))))  # type: ignore[index]
        for element in self.model.elements("StateMachine"):
            if element not in used and not self._lists_modes(element):
                message = f"the state machine {element.name} belongs to no part of the system"
                self.report(rules.IGNORED, element.location, message, "move it into a block that is in use")
        return self._parse()

    def _lists_modes(self, machine: Element) -> bool:
        """Whether it only names the failure states of a part, whose failure data then say when they occur."""
        if not (self.runs and self.model.uses("PRA")):
            return False
        inside = closure([machine], lambda each: each.children("region", "subvertex", "transition"))
        states = {each.state for each in shared_model(self.project).model.events}
        is_run = any(each.application("Dynamics", name) for each in inside for name in (*_EVENTS, "EndState"))
        is_run |= any(each.ref("guard") or each.children("effect") for each in inside)
        return not is_run and any(each.id in states for each in inside)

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
            self._tree(Machine(origin=region.location, name=name, part=part), region)

    def _levels(self, part: Part, machine: Element) -> None:
        if application := machine.application("Dynamics", "MultiLevel"):
            factors, conditions = application.reals("timeFactors"), application.texts("conditions")
            rising = all(low < high for low, high in pairwise([0, *factors]))
            if len(factors) < 2 or not rising or len(conditions) not in (0, len(factors)):
                message = "it needs two or more rising time factors above 0, and as many conditions or none"
                self.report(rules.VARIABLE, application.location, message, "give one for each level")
            values = {"initial": len(factors), "time_factors": factors, "conditions": conditions}
            self._declare(part, "detail", application.location, **values)

    def _tree(self, machine: Machine, region: Element) -> None:
        """A region with all that is nested in it. A transition may join states at any depth."""
        states: dict[Element | None, tuple[State, Machine]] = {}
        starts: dict[Element | None, Machine] = {}
        machines, drawn = [machine], list[Element]()
        pending = [(machine, region)]
        for inner, element in pending:
            drawn += element.children("transition")
            for vertex in element.children("subvertex"):
                kind = vertex.get("kind", "initial") if vertex.metaclass == "Pseudostate" else "state"
                if kind == "initial":
                    starts[vertex] = inner
                    continue
                state = self._state(vertex, kind, inner)
                states[vertex] = state, inner
                for number, each in enumerate(regions := self._regions(vertex), 1):
                    name = f"{inner.name}/{state.name}" + f"/{number}" * (len(regions) > 1)
                    state.regions.append(
                        Machine(origin=each.location, name=name, part=inner.part, parent=state)
                    )
                    machines.append(state.regions[-1])
                    if vertex.ref("submachine"):
                        self._submachine(machines.pop(), each)
                    else:
                        pending.append((machines[-1], each))
            for name, count in Counter(state.name for state in inner.states).items():
                if count > 1:
                    self.report(
                        rules.MACHINE, element.location, f"{count} states are named {name}", "rename them"
                    )
        entering: dict[Machine, list[State]] = {each: [] for each in machines}
        for element in drawn:
            source, target = element.ref("source"), element.ref("target")
            if source in starts and target in states and states[target][1] is starts[source]:
                entering[starts[source]].append(states[target][0])
                if element.children("effect", "trigger") or element.ref("guard") or element.applications:
                    message = "the way into the initial state has a guard, an event or a behaviour"
                    self.report(rules.UNSUPPORTED, element.location, message, "put a plain state before it")
            elif source in states and target in states:
                states[source][1].transitions.append(
                    self._transition(element, states[source][0], states[target][0])
                )
            else:
                message = "the transition does not join two states of its region"
                self.report(rules.MACHINE, element.location, message, "reconnect it")
        for inner, found in entering.items():
            if len(found) != 1:
                fix = "draw one initial pseudostate and transition"
                self.report(rules.MACHINE, inner.origin, f"the region has {len(found)} initial states", fix)
            if inner.parent:
                inner.outside = State(origin=inner.origin, name="(inactive)")
                inner.states.append(inner.outside)
            inner.initial = next(iter([*found, *inner.states]), None)
        self.trees += [each for each in machines if each.initial]

    def _submachine(self, machine: Machine, region: Element) -> None:
        """Each use of a submachine has its own copy of the states."""
        if region in self.submachines:
            self.report(rules.UNSUPPORTED, region.location, "the state machine holds itself", "unroll it")
            return
        self.submachines.append(region)
        self._tree(machine, region)
        self.submachines.pop()

    def _regions(self, vertex: Element) -> list[Element]:
        if (
            vertex.dangling("submachine")
            or vertex.children("connection", "connectionPoint")
            or vertex.children("deferrableTrigger")
        ):
            message = "it has entry or exit points, deferred triggers, or a submachine that is not found"
            self.report(
                rules.UNSUPPORTED, vertex.location, message, "lead the transitions straight to their states"
            )
        regions = (vertex.ref("submachine") or vertex).children("region")
        # Editors add an empty region to a state that merely shows its compartments.
        return [each for each in regions if each.children("subvertex")]

    def _state(self, vertex: Element, kind: str, machine: Machine) -> State:
        if kind not in ("state", "choice", "junction"):
            fix = "use states, choices and junctions"
            self.report(rules.UNSUPPORTED, vertex.location, f"{kind} states are not analysed", fix)
        if vertex.children("doActivity") and self.runs:
            self.report(rules.IGNORED, vertex.location, "its do activity is not run", "use a «Variable» rate")
        marked, final = bool(vertex.application("Dynamics", "EndState")), vertex.metaclass == "FinalState"
        state = State(
            origin=vertex.location,
            name=vertex.name or f"{'final' if final else kind}{len(machine.states) + 1}",
            choice=kind != "state",
            end=marked or final,
            stops=marked or (final and machine.part is self.project.parts[0] and not machine.parent),
            entry=self._behaviour(vertex, "entry"),
            exit=self._behaviour(vertex, "exit"),
        )
        machine.states.append(state)
        return state

    def _behaviour(self, owner: Element, feature: str) -> str:
        """Its text. An activity that only sends signals is written as `send` statements."""
        texts = []
        for each in owner.children(feature) if self.runs else ():
            actions = [x for x in each.children("node", "ownedNode") if x.metaclass.endswith("Action")]
            for action in actions:
                signal, port = action.ref("signal"), action.ref("onPort")
                sends = signal and action.metaclass in ("SendSignalAction", "BroadcastSignalAction")
                aimed = action.children("target")
                via = f" via {port.name}" if port else ""
                texts.append(
                    f'send "{signal.name}"{via}' if signal and sends and (port or not aimed) else "?"
                )
            texts += [] if actions else [each.get("body").strip() or "?"]
        return "\n".join(texts)

    def _transition(self, element: Element, source: State, target: State) -> Transition:
        guards = [_specification(guard)] if (guard := element.ref("guard")) else []
        if element.dangling("guard"):
            self.report(rules.EXPRESSION, element.location, "its guard is not found", "set the guard again")
        events, changes, after = [], [], None
        for trigger in element.children("trigger"):
            event = trigger.ref("event")
            if event and event.metaclass == "ChangeEvent":
                changes.append(_specification(event, "changeExpression"))
                continue
            named = [trigger, *([event, event.ref("signal"), event.ref("operation")] if event else [])]
            events.append(next((each.name for each in reversed(named) if each and each.name), "an event"))
            for when in event.children("when") if event and event.get("isRelative") == "true" else ():
                after = _AFTER.fullmatch(_specification(when, "expr"))
        guards += [" or ".join(changes)] * bool(changes)
        transition = Transition(
            origin=element.location,
            name=element.name or " or ".join(events) or f"{source.name}->{target.name}",
            source=source,
            target=target,
            guard=" and ".join(guards if len(guards) < 2 else [f"({text})" for text in guards]),
            effect=self._behaviour(element, "effect"),
            internal=element.get("kind") == "internal",
            triggers=events,
        )
        if after and float(after[1]) and len(element.children("trigger")) == 1 and self.runs:
            transition.kind, transition.hours = "delay", float(after[1]) * _HOURS[after[2]]
        self._event(element, transition)
        if application := element.application("Dynamics", "Failure"):
            self.failing[transition] = application.text("part").strip() or "self"
        return transition

    def _event(self, element: Element, transition: Transition) -> None:
        applied = {name: found for name in _EVENTS if (found := element.application("Dynamics", name))}
        if len(applied) > 1:
            message = f"{transition.name} is both «{'» and «'.join(applied)}»"
            self.report(rules.EVENT, element.location, message, "draw one transition for each")
        for name, application in applied.items():
            transition.kind = name.lower()  # type: ignore[assignment]
            for tag, (feature, largest) in _EVENTS[name].items():
                value = application.real(tag)
                if 0 < value <= largest:
                    setattr(transition, feature, float(value))
                else:
                    why = ", which is also how an unfilled one is saved" if value == 0 else ""
                    fix = f"set `{tag}` above 0" + (f" and to at most {largest}" if largest < 1e300 else "")
                    self.report(rules.EVENT, element.location, f"its {tag} is {value:g}{why}", fix)

    def _parse(self) -> Reading:
        machines = self.behaviour.machines
        places = {x: InState(at, n) for at, each in enumerate(machines) for n, x in enumerate(each.states)}
        self.reading = reading = Reading(self.behaviour, Names(self.project, self.behaviour), places)
        first = [x for each in machines if not each.parent for x in self._entered([each.initial])]
        starts = {places[each].machine: each for each in first}
        reading.initial = tuple(places[starts.get(at) or x.outside].state for at, x in enumerate(machines))  # type: ignore[index]
        for state in (each for each in first if each.entry):
            message = "the way into the initial state has a guard, an event or a behaviour"
            self.report(rules.UNSUPPORTED, state.origin, message, "put a plain state before it")
        for machine in machines:
            parser = reading.parser(machine.part)
            for each in machine.transitions:
                if each.guard != "else":
                    self._store(reading.guards, each, "guard", each.guard, parser.condition)
                self._path(each)
                if each in self.failing and machine.part:
                    self._find_failing(reading.names, each, machine.part)
            for each in machine.transitions:
                if each.guard == "else":
                    self._otherwise(machine, each)
            for each in machine.transitions:
                self._complete(each)
        for variable in self.behaviour.variables:
            parser = reading.parser(variable.part)
            if variable.rate:
                self._store(reading.rates, variable, "rate", variable.rate, parser.number)
            for text in variable.conditions:
                found: dict[Variable, Expression] = {}
                self._store(found, variable, "condition", text, parser.condition)
                reading.conditions.setdefault(variable, []).extend(found.values())
        return reading

    def _entered(self, path: list) -> list[State]:
        """The states on this path into nested states, and the initial states of the regions beside it."""
        found = [path[0]]
        for region in (each for each in path[0].regions if each.initial):
            found += self._entered(path[1:] if path[1:] and path[1] in region.states else [region.initial])
        return found

    def _inside(self, state: State) -> list[State]:
        """It and the states nested in it, the innermost first."""
        return closure([state], lambda each: [x for region in each.regions for x in region.states])[::-1]

    def _path(self, transition: Transition) -> None:
        """Work out which states it leaves and enters, and gather their behaviours around its own."""
        reading, places = self.reading, self.reading.places
        up, down = reading.ancestry(transition.source), reading.ancestry(transition.target)
        depth = min(sum(x is y for x, y in zip(up, down, strict=False)), len(up) - 1, len(down) - 1)
        if reading.machine(up[depth]) is not reading.machine(down[depth]):
            message = f"{transition.name} joins two regions that run side by side"
            self.report(rules.MACHINE, transition.origin, message, "use a guard or a signal")
        left, entered = (
            ([], []) if transition.internal else (self._inside(up[depth]), self._entered(down[depth:]))
        )
        resting = [each for each in left if each is reading.machine(each).outside]
        reading.moves[transition] = tuple(
            {places[x].machine: places[x] for x in [*resting, *entered]}.values()
        )
        steps = [(x, "exit behaviour", x.exit, TRUE if x in up else places[x]) for x in left]
        steps += [(transition, "effect", transition.effect, TRUE)]
        steps += [(x, "entry behaviour", x.entry, TRUE) for x in entered]
        effects, sends = reading.effects.setdefault(transition, []), reading.sends.setdefault(transition, [])
        part = reading.machine(transition.source).part
        for owner, what, text, active in (each for each in steps if each[2]):
            found: dict = {}
            self._store(found, owner, what, text, lambda text: self._statements(text, part))
            assignments, signals = found.get(owner, ((), ()))
            effects += [(at, operation("if", active, value, Value(at))) for at, value in assignments]
            sends += [each._replace(condition=active) for each in signals]

    def _statements(self, text: str, part: Part | None) -> tuple[list[tuple[int, Expression]], list[Send]]:
        assert part
        sends = []
        for signal, word, path in _SEND.findall(text):
            if word == "to":
                receivers = self.reading.names.parts(path.strip('"'), part)
            else:
                receivers = self._wired(part, path) if word else list(self.project.parts)
            sends.append(Send(signal.strip('"'), receivers))
        return self.reading.parser(part).effects(_SEND.sub("", text)), sends

    def _wired(self, part: Part, port: str) -> list[Part]:
        """The parts that connectors lead to from a port."""
        flows, own = self.project.system.flows, [each for each in part.ports if each.name == port]
        ports = closure(own, lambda each: [x.target for x in flows if x.source is each and x.target])
        if len(ports) == len(own):
            raise ExpressionError(f"no connector leads from a port {port} of {part.path}", "connect it")
        return [
            each for each in self.project.parts if each is not part and any(x in ports for x in each.ports)
        ]

    def _store(
        self,
        into: dict,
        owner: State | Transition | Variable,
        what: str,
        text: str,
        parse: Callable[[str], object],
    ) -> None:
        try:
            into[owner] = parse(text)
        except ExpressionError as problem:
            message = f"in the {what} `{text[:200]}`: {problem.message}"
            if text == "?":
                message = f"the {what} has no text"
            self.report(rules.EXPRESSION, owner.origin, message, problem.fix)

    def _otherwise(self, machine: Machine, transition: Transition) -> None:
        guards = self.reading.guards
        others = [
            guards[other]
            for other in machine.transitions
            if other.source is transition.source and other.guard != "else"
            if other.kind == "plain" and other in guards and list(other.triggers) == list(transition.triggers)
        ]
        guards[transition] = operation("not", operation("or", *others))

    def _complete(self, transition: Transition) -> None:
        """A transition that waits for nothing else leaves a composite state when all its regions have finished."""
        regions = transition.source.regions if transition.source else []
        if not regions or transition.triggers or transition.kind not in ("plain", "demand"):
            return
        finals = [
            [self.reading.places[x] for x in region.states if x.end and not x.stops] for region in regions
        ]
        if transition.guard in ("", "else") and transition in self.reading.guards:
            finished = (operation("or", *each) for each in finals)
            self.reading.guards[transition] = operation("and", self.reading.guards[transition], *finished)
            if not all(finals):
                message = f"{transition.name} waits for a region that has no final state"
                self.report(
                    rules.MACHINE, transition.origin, message, "add one, or give the transition a guard"
                )

    def _find_failing(self, names: Names, transition: Transition, scope: Part) -> None:
        path = self.failing[transition]
        try:
            parts = names.parts(path, scope)
            if len(parts) > 1:
                raise ExpressionError(f"{path} has {len(parts)} instances", "name one by its index")
            transition.failing = parts[0]
        except ExpressionError as problem:
            self.report(rules.EVENT, transition.origin, f"in its `part`: {problem.message}", problem.fix)


def _depth(machine: Machine) -> int:
    return 1 + _depth(machine.parent.eContainer()) if machine.parent else 0


def _specification(owner: Element, feature: str = "specification") -> str:
    """An empty text becomes `?`, which does not parse, so a guard that was meant is never just true."""
    for value in owner.children(feature):
        if value.metaclass == "LiteralBoolean":
            return value.get("value", "false")
        if text := (value.get("body") or value.get("value") or value.get("symbol")).strip():
            return text
    return "?"
