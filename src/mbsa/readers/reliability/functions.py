"""When each «Function» has failed, as logic over part instances."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from mbsa.analysis.logic import Logic
from mbsa.analysis.metamodel import LogicNode
from mbsa.core.graphs import closure
from mbsa.design import rules as system_rules
from mbsa.design.metamodel import Part
from mbsa.design.places import Places
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.reliability import rules
from mbsa.readers.shared import SharedModel


class ByConnectors(NamedTuple):
    """The key of an event that stands for a part being lost, as the connectors and their votes tell."""

    part: Part


def function_logic(
    project: Project, has_failures: Callable[[Part], bool] | None = None
) -> tuple[Logic, dict[Element, int]]:
    """The node at which each function has failed. Events are keyed by `Part`.

    With `has_failures`, which tells of the shared failure data, the connectors are followed: the performers of a
    function that has no logic of its own are `ByConnectors` too.
    """
    logic, report, places = Logic(), project.diagnostics.add, Places(project)
    functions = {each.base: each for each in project.model.applications("Reliability", "Function")}
    needs = _needs(project, functions)
    # A function with an error counts as an event of the system, so that it causes no further findings.
    failed = dict.fromkeys(functions, logic.event(project.parts[0]))
    try:
        order = [each for each in TopologicalSorter(needs).static_order() if each in functions]
    except CycleError as cycle:
        message = f"the functions need each other: {' -> '.join(each.name for each in cycle.args[1])}"
        report(rules.FUNCTION, cycle.args[1][0].location, message, "remove one of these needs")
        return logic, failed
    implied = _implied(project, places)
    is_wired = bool(has_failures and project.system.flows)
    struck = {part for group in project.system.common_causes if group.shock_rate for part in group.members}
    can_fail = has_failures or (lambda part: bool(part.failure_rate) or part in struck)
    for function in order:
        application, inputs = functions[function], dict[Element | Part, int]()
        typed = sum(len(project.instances(need)) or 1 for need in application.refs("needs"))
        has_logic = typed > 1 or application.text("logic") != "and"
        for need in needs[function]:
            if need in failed:
                inputs[need] = failed[need]
            elif parts := project.instances(need):
                inputs |= {
                    part: _lost(logic, places, part, implied, can_fail, is_wired and not has_logic)
                    for part in parts
                }
            else:
                message = f"{need.name} is neither a function nor a part of the system"
                report(rules.FUNCTION, application.location, message, "name a function, a part or a block")
        if any(inner.failure_rate for part in project.instances(function) for inner in walk(part)):
            message = f"{function.name} is both a function and a part that can fail"
            report(rules.FUNCTION, application.location, message, "make the function an element of its own")
        nodes = list(inputs.values())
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


def gate_of_key(shared: SharedModel, key: Part | ByConnectors) -> LogicNode:
    """What an event of the functions' logic stands for in the shared model."""
    if isinstance(key, ByConnectors):
        return shared.lost(key.part.path)
    switched_out = shared.model.gate("inactive", part=key.path, name=f"{key.path} inactive")
    return shared.model.gate(
        "any", [*shared.failures(key.path), switched_out], name=key.path, origin=key.origin
    )


def _needs(project: Project, functions: dict[Element, Application]) -> dict[Element, list[Element]]:
    needs = {function: application.refs("needs") for function, application in functions.items()}
    report = project.diagnostics.add
    for link in (each.base for each in project.model.applications("SysML", "Allocate")):
        clients, suppliers = link.refs("client"), link.refs("supplier")
        for client in clients:
            if client in needs:
                needs[client] += suppliers
                if link.dangling("supplier") or not suppliers:
                    message = f"what {client.name} is allocated to is not found"
                    report(system_rules.NEEDED_LINK, link.location, message, "reconnect or delete the link")
            elif project.instances(client) and any(each in needs for each in suppliers):
                message = f"an «allocate» runs from {client.name} to a function, so the part would not count"
                report(rules.FUNCTION, link.location, message, "draw it from the function to the part")
        if needs and (link.dangling("client") or not clients) and any(map(project.instances, suppliers)):
            message = f"what is allocated to {suppliers[0].name} is not found, and may be a function"
            report(system_rules.IGNORED, link.location, message, "reconnect or delete the link")
    return needs


def _implied(project: Project, places: Places) -> dict[Part, list[Part]]:
    implied: dict[Part, list[Part]] = defaultdict(list)
    for application in project.model.applications("Reliability", "Implication"):
        needs = application.refs("needs")
        if not (needs and all(map(project.instances, needs))):
            message = "the implication needs nothing, or something that is no part of the system"
            project.diagnostics.add(
                rules.FUNCTION, application.location, message, "name parts or blocks in `needs`"
            )
        for part in project.instances(application.base):
            implied[part] += [each for need in needs for each in places.seen_from(part, need)]
    return implied


def _lost(
    logic: Logic,
    places: Places,
    part: Part,
    implied: dict[Part, list[Part]],
    can_fail: Callable[[Part], bool],
    is_wired: bool,
) -> int:
    """A part needs all that is in it and all that it implies, and is lost to the own fault of what holds it.

    By the connectors, a vote inside a part says which of its parts it can do without.
    """
    votes = is_wired and any(port.required for inner in walk(part) for port in inner.ports)

    def needs(each: Part) -> list[Part]:
        inner = [] if votes and each is part else each.parts
        return [*inner, *(other for holder in places.holders(each) for other in implied.get(holder, ()))]

    every = dict.fromkeys(holder for each in closure([part], needs) for holder in places.holders(each))
    own = (each for each in every if can_fail(each) or not each.parts)
    return logic.any_of(map(logic.event, [*[ByConnectors(part)] * is_wired, *own]))
