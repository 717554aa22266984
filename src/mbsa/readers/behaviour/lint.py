"""What a model must satisfy to be simulated, and what looks as if it counted but does not."""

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
    is_finite,
    nodes,
    operation,
    substitute,
)
from mbsa.analysis.program import ZERO, Program, slope
from mbsa.analysis.rules import NOT_SIMULATED, ZERO_TIME_LOOP
from mbsa.core.diagnostics import Diagnostics
from mbsa.core.graphs import closure
from mbsa.design.project import Project
from mbsa.design.wiring import walk
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.planning import PlanningRules
from mbsa.readers.behaviour.reader import Reading


def check_behaviour(project: Project, reading: Reading, planning: PlanningRules) -> None:
    report, machines = project.diagnostics.add, reading.behaviour.machines
    shocked = {part for group in project.system.common_causes if group.shock_rate for part in group.members}
    goals = (goal for each in planning.sub_goals.values() for goal in each)
    driven = {state.machine for goal in goals for way in goal.alternatives for state in way}
    for at, machine in enumerate(machines):
        ruled = (
            x for x in machine.transitions if x in planning.sub_goals or x in planning.outcomes or x.duration
        )
        plain = not (at in driven or any(ruled))
        if plain:
            _check_loops(machine, reading, project.diagnostics)
        for state in machine.states:
            outcomes = [planning.outcomes.get(each) for each in machine.transitions if each.source is state]
            if outcomes and all(each and not each.fails for each in outcomes):
                message = f"a history stays in {state.name} for good if its functions fail, and so never ends"
                report(rules.STUCK, state.origin, message, "add a transition whose «Outcome» has `fails`")
        for each in machine.transitions:
            if problem := _problem(each, reading):
                report(NOT_SIMULATED, each.origin, *problem)
            if plain and (problem := _overtaken(each, machine, reading)):
                report(rules.OVERTAKEN, each.origin, *problem)
            if each.failing and not each.failing.failure_rate and each.failing not in shocked:
                message = f"{each.failing.block} has no failure rate, so {each.name} never happens"
                report(rules.NO_RATE, each.origin, message, "set `failureRate` in its «UdpComponent»")
    regions = [each for each in machines if each.part is project.parts[0] and not each.parent]
    for state in (state for each in regions for state in each.states if state.stops and len(regions) > 1):
        element = project.model.by_id(state.origin.xmi_id)
        if element and not element.application("Dynamics", "EndState"):
            message = f"{state.name} ends the whole history, so no other region can fail after it"
            fix = "use a simple state; or apply «EndState», if that is meant"
            project.diagnostics.add(rules.EARLY_END, state.origin, message, fix)


def _problem(transition: Transition, reading: Reading) -> tuple[str, str] | None:
    unsent = [each for each in transition.triggers if each not in reading.heard(transition)]
    if transition.kind == "plain" and unsent:
        fix = f"write `send {unsent[0]}` in an effect, apply «Exponential» or «Delay», or use a guard"
        return f"nothing says when {unsent[0]} happens", fix
    if transition.duration and (transition.kind != "plain" or transition.triggers or transition.internal):
        return "it has a duration, but is no plain transition between states", "put a state between the two"
    timed = transition.kind not in ("plain", "demand") or transition.duration
    if transition.source and transition.source.choice and timed:
        return "a timed transition leaves a choice, where no time passes", "start it from a state"
    if transition.internal and transition.kind in ("delay", "weibull"):
        return "an internal transition cannot restart its own clock", "move it to a region of its own"
    return None


def _check_loops(machine: Machine, reading: Reading, diagnostics: Diagnostics) -> None:
    demanded = {each.source for each in machine.transitions if each.kind == "demand"}
    certain = [
        each
        for each in machine.transitions
        if each.kind == "plain" and not each.triggers and each.source not in demanded
        if reading.guards.get(each) == TRUE and each.target and not each.target.stops
    ]
    for each in certain:
        if each.source in closure([each.target], lambda at: [x.target for x in certain if x.source is at]):
            message = f"{each.name} is part of a loop in which nothing waits"
            diagnostics.add(ZERO_TIME_LOOP, each.origin, message, "add a guard, a rate or a delay")
            return


def check_program(program: Program, project: Project, reading: Reading) -> None:
    _check_failure_data(project, reading, {part for each in program.actions for part in each.failing})
    places = {(each.part.path, each.name): each.origin for each in reading.behaviour.variables if each.part}
    rates = [(x, places[y.part, y.name]) for y in program.variables for x in (*y.conditions, y.rate) if x]
    for expression, where in (*program.expressions(), *rates):
        if not is_finite(expression):
            message = "it divides by a variable that is always 0"
            project.diagnostics.add(NOT_SIMULATED, where, message, "set its `initial`")
        tests = (x for x in nodes(expression) if isinstance(x, Operation) and x.operator in ("==", "!="))
        if any(slope(operation("-", *each.operands), program) != ZERO for each in tests):
            message = "a moving value is tested for equality, which lasts no time"
            project.diagnostics.add(NOT_SIMULATED, where, message, "use >= or <=")


def _check_failure_data(project: Project, reading: Reading, paths: set[str]) -> None:
    report, machines = project.diagnostics.add, reading.behaviour.machines
    own = {each.failing for each in reading.transitions()}
    failing = {part for part in project.parts if part in own or part.path in paths}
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
    plain = [x for x in machine.transitions if x.source is source and x.kind == "plain" and not x.triggers]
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
