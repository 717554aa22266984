"""Read the qualitative influence diagram from its stereotypes."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

from mbsa.core.graphs import closure
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.behaviour.parser import ExpressionError
from mbsa.studies.planner import rules
from mbsa.studies.planner.domain import Domain
from mbsa.studies.planner.gates import TRUTH, Scale, make_gate
from mbsa.studies.planner.reasoning import Inference, InfluenceDiagram, Occurrence, Reading

_KINDS = ("Quantity", "Occurred", "QualitativeGate")
_FIX = "see docs/scenarios.md for what each gate takes"


def read_influence_diagram(domain: Domain) -> InfluenceDiagram:
    model, report = domain.project.model, domain.project.diagnostics.add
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
                found, scale = _element(domain, application, [read[each] for each in inputs[element]])
                read[element] = len(diagram.elements), scale
                diagram.elements.append(found)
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
            report(rules.IGNORED, element.location, message, "apply one to the top gate, or remove it")
    return diagram


def _element(
    domain: Domain, application: Application, inputs: list[tuple[int, Scale]]
) -> tuple[Reading | Occurrence | Inference, Scale]:
    if application.is_a("Planning", "Quantity"):
        return _quantity(domain, application)
    if application.is_a("Planning", "Occurred"):
        wanted = frozenset(each.id for each in application.refs("transitions"))
        if not wanted or not wanted <= {arrow.step.id for arrow in domain.arrows}:
            raise ValueError("`transitions` must name one or more transitions between states of parts")
        return Occurrence(wanted), TRUTH
    scales = [scale for _, scale in inputs]
    gate = make_gate(application.text("kind"), scales, application.text("state"), application.texts("states"))
    return Inference(gate, tuple(at for at, _ in inputs)), gate.scale


def _quantity(domain: Domain, application: Application) -> tuple[Reading, Scale]:
    names, path = domain.reading.names, application.text("part").strip()
    states, zero = tuple(application.texts("states")), application.text("zero")
    if not path or not states:
        raise ValueError("it needs a `part` and its `states`")
    parts = names.parts(path, domain.project.parts[0])
    if len(parts) > 1:
        raise ExpressionError(f"{path} has {len(parts)} instances", "name one by its index")
    machine = names.state(parts[0], states[0]).machine
    own = [state.name for state in domain.machines[machine].states]
    if sorted(own) != sorted(states):
        raise ValueError(f"`states` must list each of {', '.join(own)} once")
    if zero and zero not in states:
        raise ValueError(f"its zero, {zero}, is not one of its states")
    scale = Scale(states, states.index(zero or "zero") if (zero or "zero") in states else None)
    return Reading(machine, tuple(map(states.index, own))), scale
