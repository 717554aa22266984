"""What a model seems to ask for, but mission reliability would leave out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from mbsa.analysis.metamodel import PhaseNode
from mbsa.core.diagnostics import Location, listed
from mbsa.design import rules as design_rules
from mbsa.design.metamodel import Part
from mbsa.formats.xmi.model import Element
from mbsa.readers.reliability import rules
from mbsa.readers.reliability.routes import PhaseFunctions


def check_routes(
    functions: PhaseFunctions, routes: Mapping[str, Iterable[PhaseNode]], where: Location
) -> None:
    data, report = functions.shared.data, functions.shared.project.diagnostics.add
    unrated: dict[Part, None] = {}
    for name, phases in routes.items():
        parts = [part for phase in phases for part in functions.mentioned[phase]]
        events = [event for part in parts for event in data.of[part]]
        if not parts:
            report(rules.ROUTE, where, f"the route {name} requires nothing", "apply «PhaseFunctions»")
        elif not any(event.can_occur for event in events):
            message = f"no part on the route {name} has a failure rate"
            report(rules.LIFE, where, message, "set failureRate in «UdpComponent»")
        else:
            unrated |= {data.unrated[event]: None for event in events if event in data.unrated}
    if unrated:
        rule = design_rules.NEEDED_LINK if any(part.lost_type for part in unrated) else rules.UNRATED
        message = f"taken never to fail for want of a failure rate: {listed([part.path for part in unrated])}"
        report(rule, where, message, "set failureRate in «UdpComponent», on a type that is found")


def check_functions(functions: PhaseFunctions, where: Location) -> None:
    project = functions.shared.project
    needed = {part for parts in functions.mentioned.values() for part in parts}
    if needed and (
        idle := [part.path for part in project.parts if part.failure_rate and part.path not in needed]
    ):
        message = f"no phase needs these parts, so their failures do not count: {listed(idle)}"
        project.diagnostics.add(rules.UNUSED, where, message, "add each to a function that a phase requires")
    _check_calls(functions)
    _check_allocated_actions(functions)


def _check_calls(functions: PhaseFunctions) -> None:
    for function in functions.nodes:
        for called in (each for action in function.children("node") for each in action.refs("behavior")):
            if called in functions.nodes and {*functions.parts_of([called])} - {
                *functions.parts_of([function])
            }:
                message = f"{function.name} calls {called.name}, but a call does not make it a need"
                functions.shared.project.diagnostics.add(
                    rules.UNUSED, function.location, message, "add it to `needs`"
                )


def _check_allocated_actions(functions: PhaseFunctions) -> None:
    """Swimlanes allocate actions, but only the allocations of functions are needs."""
    project = functions.shared.project
    of_phase = {key: own for phase, own in functions.required.items() for key in (phase.key, phase.activity)}
    for link in project.model.applications("SysML", "Allocate"):
        for client in (each for each in link.base.refs("client") if each not in functions.nodes):
            near: list[Element | None] = [*of_phase.get(client.id, ()), *client.refs("behavior")]
            near += [client.owner] if client.metaclass.endswith("Action") else []
            related = [each for each in near if each and each in functions.nodes]
            counted = set(functions.parts_of(related))
            parts = (part for each in link.base.refs("supplier") for part in project.instances(each))
            if related and (missed := [p.path for p in parts if p.failure_rate and p.path not in counted]):
                message = f"{client.name} is allocated to {listed(missed)}, but is no «Function»"
                project.diagnostics.add(rules.UNUSED, link.location, message, "allocate its function instead")
