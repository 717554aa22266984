"""When each «Function» has failed, as logic over part instances."""

from __future__ import annotations

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from mbsa.core.graphs import closure
from mbsa.faulttree.logic import Logic
from mbsa.reliability import rules
from mbsa.system.metamodel import Part
from mbsa.system.project import Project
from mbsa.xmi.model import Element


def function_logic(project: Project) -> tuple[Logic, dict[Element, int]]:
    """The node at which each function has failed. Events are keyed by `Part`."""
    logic, report = Logic(), project.diagnostics.add
    functions = {each.base: each for each in project.model.applications("Reliability", "Function")}
    needs = {function: application.refs("needs") for function, application in functions.items()}
    for link in project.model.applications("SysML", "Allocate"):
        for client in link.base.refs("client"):
            if client in needs:
                needs[client] += link.base.refs("supplier")
    # A function with an error counts as an event of the system, so that it causes no further findings.
    failed = dict.fromkeys(functions, logic.event(project.parts[0]))
    try:
        order = [each for each in TopologicalSorter(needs).static_order() if each in functions]
    except CycleError as cycle:
        message = f"the functions need each other: {' -> '.join(each.name for each in cycle.args[1])}"
        report(rules.FUNCTION, cycle.args[1][0].location, message, "remove one of these needs")
        return logic, failed
    implied = _implied(project)
    for function in order:
        application, inputs = functions[function], []
        for need in needs[function]:
            found = (
                [failed[need]]
                if need in failed
                else [_lost(logic, p, implied) for p in project.instances(need)]
            )
            if not found:
                message = f"{need.name} is neither a function nor a part of the system"
                report(rules.FUNCTION, application.location, message, "name a function, a part or a block")
            inputs += [(need if need in failed else node, node) for node in found]
        nodes = list(dict(inputs).values())
        kind, k = application.text("logic"), application.integer("required")
        required = {"and": len(nodes), "or": 1}.get(kind, k)
        if not needs[function]:
            report(rules.FUNCTION, application.location, "it needs nothing", "set `needs`, or allocate it")
        elif not 0 < required <= len(nodes) or k not in (0, required):
            message = f"`required` is {k}, with the logic {kind} over {len(nodes)} needs"
            report(rules.FUNCTION, application.location, message, "use kOfN, with 1 to that many required")
        else:
            failed[function] = logic.at_least(len(nodes) - required + 1, nodes)
    return logic, failed


def _implied(project: Project) -> dict[Part, list[Part]]:
    implied: dict[Part, list[Part]] = defaultdict(list)
    for application in project.model.applications("Reliability", "Implication"):
        needs = [project.instances(each) for each in application.refs("needs")]
        if not (needs and all(needs)):
            message = "the implication needs nothing, or something that is no part of the system"
            project.diagnostics.add(
                rules.FUNCTION, application.location, message, "name parts or blocks in `needs`"
            )
        for part in project.instances(application.base):
            implied[part] += [each for group in needs for each in group]
    return implied


def _lost(logic: Logic, part: Part, implied: dict[Part, list[Part]]) -> int:
    """A part needs all that is in it and all that it implies, and is lost to the own fault of what holds it."""

    def holders(each: Part) -> list[Part]:
        return closure([each], lambda inner: [outer] if isinstance(outer := inner.eContainer(), Part) else [])

    needed = closure(
        [part], lambda each: [*each.parts, *(p for holder in holders(each) for p in implied.get(holder, ()))]
    )
    every = dict.fromkeys(holder for each in needed for holder in holders(each))
    return logic.any_of(logic.event(each) for each in every if each.failure_rate or not each.parts)
