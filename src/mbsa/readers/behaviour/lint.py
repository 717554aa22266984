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
from mbsa.design.wiring import walk
from mbsa.readers.behaviour import rules
from mbsa.readers.behaviour.planning import PlanningRules
from mbsa.readers.behaviour.reader import Reading
from mbsa.readers.shared import SharedModel


def check_behaviour(shared: SharedModel, reading: Reading, planning: PlanningRules) -> None:
    project, machines = shared.project, reading.behaviour.machines
    report = project.diagnostics.add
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
            if each.failing and not any(x.can_occur for x in shared.data.of[each.failing.path]):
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


def check_program(program: Program, shared: SharedModel, reading: Reading) -> None:
    project = shared.project
    _check_failure_data(shared, reading, program)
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


def _check_failure_data(shared: SharedModel, reading: Reading, program: Program) -> None:
    project, machines = shared.project, reading.behaviour.machines
    report, drawn = project.diagnostics.add, {each.failing for each in reading.transitions()}
    paths = {path for each in program.actions for path in each.failing}
    failing = {part for part in project.parts if part in drawn or part.path in paths}
    heeded = _heeded(program)
    for part in project.parts:
        if part not in failing and any(x.can_occur and not x.common_cause for x in shared.data.of[part.path]):
            message = (
                f"no state machine uses the failure data of {part.block}, so it never fails in a history"
            )
            fix = f"add a «Failure» transition for it, or test lost({part.path}) in a guard"
            report(rules.UNUSED_RATE, part.origin, message, fix)
        elif part in drawn and (part.recovery_rate or part.transient):
            tag = "recoveryRate" if part.recovery_rate else "transient"
            message = f"`{tag}` of {part.block} is not used: it recovers only as its state machine says"
            report(
                rules.UNUSED_RECOVERY, part.origin, message, "draw the repair as an «Exponential» transition"
            )
        if part in drawn and part.path not in heeded:
            message = f"{part.path} can fail, but nothing reads its state, so its failure has no effect"
            report(rules.UNREAD, part.origin, message, "test it in a guard")
    for group in project.system.common_causes:
        for member in group.members:
            inside = list(walk(member))
            struck = [x for x in inside if x is member or shared.data.of[x.path]]
            has_states = {each.part for each in machines if not any(x.failing for x in each.transitions)}
            unstruck = [x for x in struck if x in has_states and not any(y in failing for y in walk(x))]
            if unstruck:
                message = f"{unstruck[0].path} has no «Failure», so {group.name} would never strike it"
                report(rules.UNUSED_CAUSE, group.origin, message, "add a «Failure» transition for it")
                break


def _heeded(program: Program) -> set[str]:
    """The parts that fail in a machine which another reads, or which sets a variable or ends the history."""
    found = {
        node.machine
        for x in program.variables
        if x.rate
        for node in nodes(x.rate)
        if isinstance(node, InState)
    }
    for each in (each for each in program.actions if each.id or not each.failing):
        read = (node for x in (each.guard, each.pace, *(y for _, y in each.effects)) for node in nodes(x))
        own = {each.source.machine} if each.source else set()
        found |= {node.machine for node in read if isinstance(node, InState)} - own
        found |= (
            own if (each.effects and each.kind != "demand") or program.outcome(each.moves) >= 0 else set()
        )
    physics = any(each.physics for each in program.variables)
    return {
        x
        for each in program.actions
        if each.source and (physics or each.source.machine in found)
        for x in each.failing
    }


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
