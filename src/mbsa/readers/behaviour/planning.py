"""The Planning profile: function outcomes, transition rules and the qualitative influence diagram."""

from __future__ import annotations

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import product

from mbsa.analysis.dynamics import Transition
from mbsa.analysis.expressions import Expression, Extension, InState, Operation, nodes
from mbsa.analysis.influence import TRUTH, Gauge, Inference, InfluenceDiagram, Occurrence, Scale, make_gate
from mbsa.analysis.logic import Logic
from mbsa.core.graphs import closure
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.parser import ExpressionError, unknown
from mbsa.readers.behaviour.reader import Reading

_MOST_ALTERNATIVES = 10_000
_KINDS = ("Quantity", "Occurred", "QualitativeGate")
_FIX = "see docs/scenarios.md for what each gate takes"


@dataclass(frozen=True, eq=False)
class SubGoal:
    alternatives: list[tuple[InState, ...]]
    """Each lists the states to bring machines to, in order."""
    importance: float = 1.0


@dataclass(frozen=True)
class FunctionOutcome:
    words: str
    succeeds: list[int]
    """For each function, the node of the logic at which it has failed."""
    fails: list[int]
    functions: tuple[list[str], ...]
    """The xmi:ids of those that succeed, and of those that fail."""


class PlanningRules:
    """Problems go to the project's diagnostics. Durations, landmarks and importance go into the transitions."""

    def __init__(self, project: Project, reading: Reading) -> None:
        self._project, self._reading, self._report = project, reading, project.diagnostics.add
        self.sub_goals: dict[Transition, list[SubGoal]] = {}
        self.outcomes: dict[Transition, FunctionOutcome] = {}
        self.logic, self._failed = Logic(), dict[Element, int]()
        """The events of the logic are parts."""
        if project.model.applications("Planning", "Outcome"):
            from mbsa.readers.reliability.functions import function_logic

            self.logic, self._failed = function_logic(project)
        used = set()
        for machine in reading.behaviour.machines:
            for transition in machine.transitions:
                used.add(transition.origin.xmi_id)
                element = project.model.by_id(transition.origin.xmi_id)
                if element and (application := element.application("Planning", "Outcome")):
                    self._outcome(transition, application)
                if (
                    element
                    and machine.part
                    and (application := element.application("Planning", "TransitionRule"))
                ):
                    self._rule(transition, application, machine.part)
        self._check_landmarks()
        for stereotype in ("Outcome", "TransitionRule"):
            for application in project.model.applications("Planning", stereotype):
                if application.base.id not in used:
                    message = f"«{stereotype}» is not on a transition between two states of a part"
                    self._report(
                        rules.PLANNING_IGNORED, application.location, message, "move it, or remove it"
                    )
        self.diagram = _read_influence_diagram(project, reading, used)

    def _outcome(self, transition: Transition, application: Application) -> None:
        named = {verb: application.refs(verb) for verb in ("succeeds", "fails")}
        words = [f"{each.name} {verb}" for verb, functions in named.items() for each in functions]
        if not words:
            self._report(
                rules.OUTCOME, application.location, "it names no function", "set `succeeds` or `fails`"
            )
        elif strangers := [
            each.name for functions in named.values() for each in functions if each not in self._failed
        ]:
            fix = "apply «Function» to it, or name another"
            self._report(rules.OUTCOME, transition.origin, f"{strangers[0]} is not a function", fix)
        else:
            succeeds, fails = ([self._failed[each] for each in functions] for functions in named.values())
            ids = tuple([each.id for each in functions] for functions in named.values())
            self.outcomes[transition] = FunctionOutcome(" and ".join(words), succeeds, fails, ids)

    def _rule(self, transition: Transition, application: Application, part: Part) -> None:
        where, texts = application.location, application.texts("subGoals")
        factors, duration = application.reals("importance"), application.real("duration")
        landmarks = tuple(dict.fromkeys(name.strip() for name in application.texts("landmarks")))
        level_control = application.text("levelControl").strip()
        if len(factors) not in (0, max(1, len(texts))) or not all(1e-12 <= each <= 1e12 for each in factors):
            message = f"`importance` needs {max(1, len(texts))} factors from 1e-12 to 1e12, or none"
            self._report(rules.TRANSITION_RULE, where, message, "give one for each sub-goal")
            factors = []
        if not 0 <= duration <= 1e12:
            self._report(
                rules.TRANSITION_RULE, where, f"its duration is {duration:g}", "set it from 0 to 1e12"
            )
        if "" in landmarks:
            self._report(rules.TRANSITION_RULE, where, "a landmark has no name", "name it, or remove it")
        if not (texts or application.has("importance") or duration or landmarks or level_control):
            self._report(
                rules.PLANNING_IGNORED, where, "«TransitionRule» has no rule", "fill in a tag, or remove it"
            )
        transition.importance = float(factors[0]) if factors and not texts else 1.0
        transition.duration, transition.level_control = float(duration), level_control
        transition.landmarks.clear()
        transition.landmarks.extend(landmarks)
        for at, text in enumerate(texts):
            try:
                alternatives = self._alternatives(self._reading.parser(part).condition(text), part)
                self.sub_goals.setdefault(transition, []).append(
                    SubGoal(alternatives, float(factors[at]) if factors else 1.0)
                )
            except ExpressionError as problem:
                self._report(rules.SUB_GOAL, where, f"in `{text[:200]}`: {problem.message}", problem.fix)

    def _alternatives(self, goal: Expression, owner: Part) -> list[tuple[InState, ...]]:
        if isinstance(goal, InState):
            machine = self._reading.behaviour.machines[goal.machine]
            if machine.part is owner or machine.part not in [*walk(owner)]:
                message = f"{machine.name} is not below {owner.path}"
                raise ExpressionError(message, "test it in the guard instead")
            return [(goal,)]
        if not isinstance(goal, Operation) or goal.operator not in ("and", "or"):
            raise ExpressionError("it is not a state to reach", "write `part is State`, joined by and or or")
        found: list[tuple[InState, ...]] = [()] if goal.operator == "and" else []
        for operand in goal.operands:
            more = self._alternatives(operand, owner)
            if goal.operator == "or":
                found += more
            elif len(found) * len(more) > _MOST_ALTERNATIVES:
                raise ExpressionError("it has too many alternatives", "split it into several sub-goals")
            else:
                found = [first + second for first, second in product(found, more)]
        return found

    def _check_landmarks(self) -> None:
        known = list(dict.fromkeys(name for each in self._reading.transitions() for name in each.landmarks))
        for transition, guard in self._reading.guards.items():
            for node in nodes(guard):
                if isinstance(node, Extension) and node.name == "landmark" and node.argument not in known:
                    problem = unknown("no transition sets the landmark", node.argument, known)
                    self._report(rules.LANDMARK, transition.origin, problem.message, problem.fix)


def _read_influence_diagram(project: Project, reading: Reading, transitions: set[str]) -> InfluenceDiagram:
    model, report = project.model, project.diagnostics.add
    declared: dict[Element, Application] = {}
    for kind in _KINDS:
        for application in model.applications("Planning", kind):
            if declared.setdefault(application.base, application) is not application:
                message = f"it has more than one of «{'», «'.join(_KINDS)}»"
                report(rules.GATE, application.location, message, "use one element for each")
    inputs = {
        element: application.refs("inputs") if application.is_a("Planning", "QualitativeGate") else []
        for element, application in declared.items()
    }
    diagram = InfluenceDiagram()
    try:
        order = [element for element in TopologicalSorter(inputs).static_order() if element in declared]
    except CycleError as cycle:
        message = f"the gates form a cycle: {' -> '.join(each.name for each in cycle.args[1])}"
        report(rules.GATE, cycle.args[1][0].location, message, "remove one of these inputs")
        return diagram
    read: dict[Element, tuple[int, Scale]] = {}
    for element in order:
        application = declared[element]
        try:
            if strangers := [each.name for each in inputs[element] if each not in declared]:
                raise ValueError(f"its input {strangers[0]} is not a quantity, an occurrence or a gate")
            if all(each in read for each in inputs[element]):
                found, scale = _element(
                    reading, transitions, application, [read[each] for each in inputs[element]]
                )
                read[element] = len(diagram.elements), scale
                diagram.elements.append(found)
                diagram.names.append(element.name)
        except ValueError as problem:
            fix = problem.fix if isinstance(problem, ExpressionError) else _FIX
            report(rules.GATE, application.location, str(problem), fix)
    tops = []
    for stereotype, chosen in (("AbsorptionPoint", diagram.absorbing), ("Filter", diagram.selecting)):
        for application in model.applications("Planning", stereotype):
            tops.append(top := application.base)
            if top in read and read[top][1] == TRUTH:
                chosen.append(read[top][0])
            elif top in read or top not in declared:
                message = f"«{stereotype}» is not on a gate or occurrence that is true or false"
                report(rules.GATE, application.location, message, "move it to a comparison, such as `less`")
    used = set(closure(tops, lambda element: inputs.get(element, ())))
    for element in declared:
        if element not in used:
            message = f"{element.name} leads to no «AbsorptionPoint» or «Filter»"
            report(
                rules.PLANNING_IGNORED, element.location, message, "apply one to the top gate, or remove it"
            )
    return diagram


def _element(
    reading: Reading, transitions: set[str], application: Application, inputs: list[tuple[int, Scale]]
) -> tuple[Gauge | Occurrence | Inference, Scale]:
    if application.is_a("Planning", "Quantity"):
        return _quantity(reading, application)
    if application.is_a("Planning", "Occurred"):
        wanted = frozenset(each.id for each in application.refs("transitions"))
        if not wanted or not wanted <= transitions:
            raise ValueError("`transitions` must name one or more transitions between states of parts")
        return Occurrence(wanted), TRUTH
    scales = [scale for _, scale in inputs]
    gate = make_gate(application.text("kind"), scales, application.text("state"), application.texts("states"))
    return Inference(gate, tuple(at for at, _ in inputs)), gate.scale


def _quantity(reading: Reading, application: Application) -> tuple[Gauge, Scale]:
    names, path = reading.names, application.text("part").strip()
    states, zero = tuple(application.texts("states")), application.text("zero")
    if not path or not states:
        raise ValueError("it needs a `part` and its `states`")
    parts = names.parts(path, names.root)
    if len(parts) > 1:
        raise ExpressionError(f"{path} has {len(parts)} instances", "name one by its index")
    machine = names.state(parts[0], states[0]).machine
    own = [state.name for state in reading.behaviour.machines[machine].states]
    if sorted(own) != sorted(states):
        raise ValueError(f"`states` must list each of {', '.join(own)} once")
    if zero and zero not in states:
        raise ValueError(f"its zero, {zero}, is not one of its states")
    scale = Scale(states, states.index(zero or "zero") if (zero or "zero") in states else None)
    return Gauge(machine, tuple(map(states.index, own))), scale
