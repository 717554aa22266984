"""Things in a valid model that look as if they counted, and do not."""

from __future__ import annotations

from mbsa.analysis.dynamics import Machine, Transition
from mbsa.analysis.expressions import (
    TRUE,
    Clock,
    Expression,
    InPhase,
    InState,
    Operation,
    Value,
    nodes,
    operation,
    substitute,
)
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.readers.behaviour.reader import Reading
from mbsa.solvers.simulation import rules


def check_slips(project: Project, reading: Reading) -> None:
    _check_failure_data(project, reading)
    machines = reading.behaviour.machines
    for machine in machines:
        for each in machine.transitions:
            if problem := _overtaken(each, machine, reading):
                project.diagnostics.add(rules.OVERTAKEN, each.origin, *problem)
    regions = [each for each in machines if each.part is project.parts[0]]
    for state in (state for each in regions for state in each.states if state.stops and len(regions) > 1):
        element = project.model.by_id(state.origin.xmi_id)
        if element and not element.application("Dynamics", "EndState"):
            message = f"{state.name} ends the whole history, so no other region can fail after it"
            fix = "use a simple state; or apply «EndState», if that is meant"
            project.diagnostics.add(rules.EARLY_END, state.origin, message, fix)


def _check_failure_data(project: Project, reading: Reading) -> None:
    report, machines = project.diagnostics.add, reading.behaviour.machines
    failing = {each.failing for machine in machines for each in machine.transitions}
    for part in project.parts:
        if part.failure_rate and part not in failing:
            message = f"no «Failure» uses the failure rate of {part.block}, so it never fails in a history"
            report(rules.UNUSED_RATE, part.origin, message, "add a «Failure» transition for it")
        elif part in failing and (part.recovery_rate or part.transient):
            tag = "recoveryRate" if part.recovery_rate else "transient"
            message = f"`{tag}` of {part.block} is not used: it recovers only as its state machine says"
            report(
                rules.UNUSED_RECOVERY, part.origin, message, "draw the repair as an «Exponential» transition"
            )
    for law in project.model.applications("Reliability", "WeibullLife"):
        if law.real("shape") != 1 and any(part and part.rate_source == law.base.id for part in failing):
            message = f"the «WeibullLife» of {law.base.name} is not used: «Failure» has a constant rate"
            report(rules.UNUSED_RATE, law.location, message, "draw the failure as a «Weibull» transition")
    for group in project.system.common_causes:
        for member in group.members:
            inside = list(walk(member))
            modelled = any(x in failing for x in inside) or any(x.part in inside for x in machines)
            if modelled and member not in failing:
                message = f"{member.path} has no «Failure», so {group.name} would never strike it"
                report(rules.UNUSED_CAUSE, group.origin, message, "add a «Failure» transition for it")
                break


def _overtaken(transition: Transition, machine: Machine, reading: Reading) -> tuple[str, str] | None:
    source, guard = transition.source, reading.guards.get(transition, TRUE)
    if transition.kind == "plain" or not source or source.choice:
        return None
    plain = [x for x in machine.transitions if x.source is source and x.kind == "plain" and not x.trigger]
    guards = [reading.guards[each] for each in plain if each in reading.guards]
    at_once = TRUE in guards or any(each.guard == "else" for each in plain)
    if at_once and transition.kind != "demand":
        message = f"{transition.name} never happens, as {source.name} is always left at once"
        return message, "give the plain transition a guard, a rate or a delay"
    if transition.kind != "demand" or guard in guards:
        return None
    fix = "give the plain transition the same guard, or lead into a choice"
    if at_once and any(_changes_meanwhile(node, reading) for node in nodes(guard)):
        return f"{transition.name} does not wait for its guard, as {source.name} is always left at once", fix
    if _closed(guard) in guards:
        return (
            f"{transition.name} waits for a threshold to be passed, but {source.name} is left on reaching it",
            fix,
        )
    return None


def _changes_meanwhile(node: Expression, reading: Reading) -> bool:
    """Unlike a counter of tries, which is meant to be read on arrival."""
    if isinstance(node, Value):
        variable = reading.behaviour.variables[node.variable]
        return bool(variable.rate or variable.physics)
    return isinstance(node, Clock | InPhase | InState)


def _closed(guard: Expression) -> Expression:
    def close(node: Expression) -> Expression | None:
        if isinstance(node, Operation) and node.operator in ("<", ">"):
            return operation(node.operator + "=", *node.operands)
        return None

    return substitute(guard, close)
