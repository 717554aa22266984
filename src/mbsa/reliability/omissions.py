"""What a model seems to ask for, but mission reliability would leave out."""

from __future__ import annotations

from collections.abc import Iterable

from mbsa.core.diagnostics import Location, listed
from mbsa.design import rules as system_rules
from mbsa.design.common_causes import check_factors
from mbsa.design.metamodel import Part
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Element
from mbsa.reliability import rules
from mbsa.reliability.design import Design, Route


def check_routes(project: Project, design: Design, routes: Iterable[Route], where: Location) -> None:
    report = project.diagnostics.add
    mortal = {part for life in design.lives for part in life.parts}
    unrated: dict[Part, None] = {}
    for route in routes:
        parts = [part for step in route.steps for part in design.parts_of(step)]
        if not parts:
            report(rules.ROUTE, where, f"the route {route.name} requires nothing", "apply «PhaseFunctions»")
        elif mortal.isdisjoint(parts):
            message = f"no part on the route {route.name} has a failure rate"
            report(rules.LIFE, where, message, "set failureRate in «UdpComponent»")
        else:
            unrated |= dict.fromkeys(part for part in parts if not (part.failure_rate or part.parts))
    if unrated:
        rule = system_rules.NEEDED_LINK if any(part.lost_type for part in unrated) else rules.UNRATED
        message = f"taken never to fail for want of a failure rate: {_listed(unrated)}"
        report(rule, where, message, "set failureRate in «UdpComponent», on a type that is found")


def check_design(project: Project, design: Design, where: Location) -> None:
    needed = {part for step in design.steps.values() for part in design.parts_of(step)}
    if needed and (idle := [part for part in project.parts if part.failure_rate and part not in needed]):
        message = f"no phase needs these parts, so their failures do not count: {_listed(idle)}"
        project.diagnostics.add(rules.UNUSED, where, message, "add each to a function that a phase requires")
    _check_calls(project, design)
    _check_allocated_actions(project, design)
    _check_lives(project)
    check_factors(project.system.common_causes, project.diagnostics)


def _check_calls(project: Project, design: Design) -> None:
    for function, node in design.functions.items():
        counted = set(design.logic.events_below([node]))
        for called in (each for action in function.children("node") for each in action.refs("behavior")):
            if (
                called in design.functions
                and set(design.logic.events_below([design.functions[called]])) - counted
            ):
                message = f"{function.name} calls {called.name}, but a call does not make it a need"
                project.diagnostics.add(rules.UNUSED, function.location, message, "add it to `needs`")


def _check_allocated_actions(project: Project, design: Design) -> None:
    """Swimlanes allocate actions, but only the allocations of functions are needs."""
    of_phase = {key: step.functions for step in design.steps.values() for key in step.keys}
    for link in project.model.applications("SysML", "Allocate"):
        for client in (each for each in link.base.refs("client") if each not in design.functions):
            near: list[Element | None] = [*of_phase.get(client.id, ()), *client.refs("behavior")]
            near += [client.owner] if client.metaclass.endswith("Action") else []
            nodes = [design.functions[each] for each in near if each in design.functions]
            counted = set(design.logic.events_below(nodes))
            parts = (part for each in link.base.refs("supplier") for part in project.instances(each))
            if nodes and (missed := [p for p in parts if p.failure_rate and p not in counted]):
                message = f"{client.name} is allocated to {_listed(missed)}, but is no «Function»"
                project.diagnostics.add(rules.UNUSED, link.location, message, "allocate its function instead")


def _check_lives(project: Project) -> None:
    report = project.diagnostics.add
    laws = {each.base.id: each for each in project.model.applications("Reliability", "WeibullLife")}
    for law in laws.values():
        if plain := [part for part in project.instances(law.base) if part.rate_source not in laws]:
            message = (
                f"with a rate of their own, these do not have the life of {law.base.name}: {_listed(plain)}"
            )
            report(rules.UNUSED, law.location, message, "apply «WeibullLife» beside that rate too")
    for group in (each for each in project.system.common_causes if each.factors):
        found = (laws.get(part.rate_source) for part in group.members)
        if len({(each.real("shape"), each.real("age")) if each else (1.0, 0.0) for each in found}) > 1:
            message = f"the factors of {group.name} split one life, but its members' Weibull lives differ"
            report(rules.LIFE, group.origin, message, "use `shockRate` for unlike parts")


def _listed(parts: Iterable[Part]) -> str:
    return listed([part.path for part in parts])
