"""What the model holds but no requirement's number reflects. Each is a slip that would lower a risk."""

from __future__ import annotations

from mbsa.core.diagnostics import listed
from mbsa.core.graphs import closure
from mbsa.depm.metamodel import Data, Element, PhaseElement, WindowFailure
from mbsa.design.common_causes import check_factors
from mbsa.design.project import Project
from mbsa.phased import rules
from mbsa.phased.slicing import Slicer


def check_omissions(project: Project, slicer: Slicer) -> None:
    graph, logic = slicer.graph, slicer.logic
    watched = [each.data for each in slicer.depm.failures if isinstance(each, WindowFailure) and each.data]
    watched += [datum for phase in graph.phases for guard in graph.routing(phase).guards for datum in guard]
    upstream = {datum for level in logic.equations for datum in logic.upstream(level, watched)}
    _check_blocks(project)
    _check_loose_parts(project, slicer, upstream)
    _check_inputs(project, {datum.name for datum in upstream})
    check_factors(project.system.common_causes, project.diagnostics)
    _check_votes(project, slicer, upstream)
    _check_phases(project, slicer)


def _check_blocks(project: Project) -> None:
    unused = [
        data
        for data in project.model.applications("UDP", "UdpComponent")
        if data.base.metaclass != "Port" and not project.instances(data.base) and data.real("failureRate")
        # A library in another file is expected to offer more than one system uses.
        if data.document is project.model.documents[0]
    ]
    if unused:
        message = f"no part of the system has the failure rate of {listed([d.base.name for d in unused])}"
        fix = "if it belongs to the system, make it a composite property that a block owns"
        project.diagnostics.add(rules.RATE_UNUSED, unused[0].location, message, fix)


def _check_loose_parts(project: Project, slicer: Slicer, upstream: set[Data]) -> None:
    logic = slicer.logic
    counted = {
        path for fault, at in logic.atom_of.items() if fault in upstream for path in logic.faults[at].parts
    }
    sending = {flow.source for flow in project.system.flows}
    loose = [
        part
        for part in project.parts[1:]
        if part.failure_rate and part.path not in counted and not part.parts
        if any(port.direction == "out" for port in part.ports) and sending.isdisjoint(part.ports)
    ]
    if loose:
        message = f"no requirement counts {listed([part.path for part in loose])}: no output is connected"
        project.diagnostics.add(
            rules.RATE_UNUSED, loose[0].origin, message, "connect it to what depends on it"
        )


def _check_inputs(project: Project, upstream: set[str]) -> None:
    """A part with no input connected is plainly a source; one that lacks only some may have lost a connector."""
    connected = {flow.target for flow in project.system.flows if not flow.to_boundary}
    for part in project.parts:
        inputs = [port for port in part.ports if port.direction == "in"]
        if part.path in upstream and not connected.isdisjoint(inputs):
            for port in inputs:
                if port not in connected and not port.required:
                    message = (
                        f"nothing is connected to the input {part.block}.{port.name}, so it is never bad"
                    )
                    project.diagnostics.add(
                        rules.UNCONNECTED, port.origin, message, "connect it or remove it"
                    )


def _check_votes(project: Project, slicer: Slicer, upstream: set[Data]) -> None:
    """A source with no part behind it would be a perfect spare."""
    logic = slicer.logic
    for level, equations in logic.equations.items():
        votes = {datum: each for datum, each in equations.items() if each.required and datum in upstream}
        starved = [datum for datum, each in votes.items() if len(each.inputs) < each.required]
        fallible = set(logic.downstream(level, [*logic.atom_of, *starved])) if votes else set()
        for datum, vote in votes.items():
            if perfect := [each.name.rpartition(":")[0] for each in vote.inputs if each not in fallible]:
                message = (
                    f"{datum.name.rpartition(':')[0]} counts {listed(perfect)} as a source that never fails, "
                    f"since no active part feeds it ({level.name})"
                )
                fix = "model what feeds it as a part, or switch off the whole composite"
                project.diagnostics.add(rules.PERFECT_SOURCE, datum.origin, message, fix)


def _check_phases(project: Project, slicer: Slicer) -> None:
    graph = slicer.graph

    def following(node: Element) -> list[PhaseElement]:
        return [phase for each in graph.routing(node).outcomes.values() for phase in each.chances if phase]

    flown = set(closure([graph.initial], following))
    for phase in graph.phases:
        if phase not in flown:
            message = f"every way to {phase.name} has a probability of 0"
            fix = "check the decisions before it: a «UdpControlFlow» with no probability takes all"
            project.diagnostics.add(rules.NEVER_CHOSEN, phase.origin, message, fix)
