"""What a model must satisfy to be simulated, beyond being readable."""

from __future__ import annotations

from mbsa.analysis.dynamics import Machine, Transition
from mbsa.analysis.expressions import (
    COMPARISONS,
    FALSE,
    TRUE,
    Expression,
    Extension,
    Operation,
    is_finite,
    nodes,
    operation,
)
from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.core.graphs import closure
from mbsa.design.project import Project
from mbsa.readers.behaviour.reader import Reading
from mbsa.solvers.simulation import rules
from mbsa.solvers.simulation.program import Program
from mbsa.solvers.simulation.slopes import ZERO, drifts, has_physics, slope


def check_behaviour(project: Project, reading: Reading) -> None:
    report = project.diagnostics.add
    shocked = {part for group in project.system.common_causes if group.shock_rate for part in group.members}
    for machine in reading.behaviour.machines:
        _check_loops(machine, reading, project.diagnostics)
        for each in machine.transitions:
            if problem := _problem(each, project, reading):
                report(rules.NOT_SIMULATED, each.origin, *problem)
            if each.failing and not each.failing.failure_rate and each.failing not in shocked:
                message = f"{each.failing.block} has no failure rate, so {each.name} never happens"
                report(rules.NO_RATE, each.origin, message, "set `failureRate` in its «UdpComponent»")


def _problem(transition: Transition, project: Project, reading: Reading) -> tuple[str, str] | None:
    element = project.model.by_id(transition.origin.xmi_id)
    if transition.kind == "plain" and transition.trigger:
        return (
            f"nothing says when {transition.trigger} happens",
            "apply «Exponential» or «Delay», or use a guard",
        )
    if transition.kind == "plain" and element and element.application("Planning", "Outcome"):
        return "the outcome of a function is not simulated", "use a guard on the states of the parts"
    if transition.source and transition.source.choice and transition.kind not in ("plain", "demand"):
        return "a timed transition leaves a choice, where no time passes", "start it from a state"
    expressions = [reading.guards.get(transition, TRUE), *(x for _, x in reading.effects.get(transition, ()))]
    if any(isinstance(node, Extension) for each in expressions for node in nodes(each)):
        return "landmarks exist only in plans", "set a «Variable» in an effect, and test that"
    return None


def _check_loops(machine: Machine, reading: Reading, diagnostics: Diagnostics) -> None:
    demanded = {each.source for each in machine.transitions if each.kind == "demand"}
    certain = [
        each
        for each in machine.transitions
        if each.kind == "plain" and not each.trigger and each.source not in demanded
        if reading.guards.get(each) == TRUE and each.target and not each.target.stops
    ]
    for each in certain:
        if each.source in closure([each.target], lambda at: [x.target for x in certain if x.source is at]):
            message = f"{each.name} is part of a loop in which nothing waits"
            diagnostics.add(rules.ZERO_TIME_LOOP, each.origin, message, "add a guard, a rate or a delay")
            return


def check_program(program: Program, reading: Reading, diagnostics: Diagnostics) -> None:
    for event in program.events:
        for expression in (event.guard, *(value for _, value in event.effects)):
            _check_thresholds(expression, program, event.where, diagnostics)
    places = {(each.part.path, each.name): each.origin for each in reading.behaviour.variables if each.part}
    for variable in program.variables:
        for expression in (*variable.conditions, *([variable.rate] if variable.rate else [])):
            where = places[variable.part, variable.name]
            _check_thresholds(expression, program, where, diagnostics)
            moving = expression is variable.rate and drifts(expression, program.variables)
            if moving or any(isinstance(node, Extension) for node in nodes(expression)):
                message = f"{variable.name} depends on a continuous variable, the time or a landmark"
                fix = "let a state machine follow the threshold and use its state, or use `physics`"
                diagnostics.add(rules.NOT_SIMULATED, where, message, fix)


def _check_thresholds(expression: Expression, program: Program, where: Location, found: Diagnostics) -> None:
    if not is_finite(expression):
        found.add(
            rules.NOT_SIMULATED, where, "it divides by a variable that is always 0", "set its `initial`"
        )
    for node in nodes(expression):
        if isinstance(node, Operation) and node.operator in COMPARISONS:
            gap = operation("-", *node.operands)
            curved = has_physics(gap, program.variables)
            try:
                moves = curved or slope(gap, program.variables) != ZERO
            except ValueError as problem:
                found.add(
                    rules.NOT_SIMULATED, where, f"a comparison cannot be followed: {problem}", "split it"
                )
                continue
            if moves and node.operator in ("==", "!="):
                message = "a moving value is tested for equality, which lasts no time"
                found.add(rules.NOT_SIMULATED, where, message, "use >= or <=")


def reachable_outcomes(program: Program) -> set[int]:
    """End states that some transitions lead to whose guards are not plainly false."""
    following: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for event in program.events:
        if event.machine >= 0 and event.guard != FALSE:
            following.setdefault((event.machine, event.source), []).append((event.machine, event.target))
    starts = [(index, machine.initial) for index, machine in enumerate(program.machines)]
    found = closure(starts, lambda place: following.get(place, ()))
    return {program.machines[machine].outcomes[state] for machine, state in found} - {-1}
