"""What a plan means for a program: scenarios to follow, levels of detail, and gates to watch."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from mbsa.analysis.expressions import (
    Constant,
    Expression,
    InState,
    Value,
    equals,
    negation,
    operation,
    substitute,
)
from mbsa.analysis.influence import InfluenceDiagram
from mbsa.analysis.program import ONE, ZERO, Program, Quantity
from mbsa.core.diagnostics import Location
from mbsa.readers.behaviour import rules
from mbsa.solvers.simulation.biasing import Lead
from mbsa.studies.planner.scenario import Plan, Step

_CONTROL = re.compile(r"(?P<level>[1-9]\d{0,8})|time factor +(?P<factor>\d+(\.\d+)?)|undefined")


def leads_of(plan: Plan, program: Program, where: Location) -> list[Lead]:
    known: dict[tuple[str, str], list[int]] = {}
    for index, event in enumerate(program.actions):
        known.setdefault((event.part, event.id), []).append(index)
    leads = []
    for scenario in plan.scenarios:
        for step in scenario.transitions:
            if (step.part, step.id) not in known:
                message = f"the model has no transition {step.name} in {step.part}"
                raise rules.PLAN.error(where, message, "write the plan again with `mbsa scenarios`")
        # The first is the transition itself; others stand for it after a common cause.
        events = [known[step.part, step.id][0] for step in scenario.transitions]
        failed = {part for step in scenario.transitions for part in step.fails}
        events += [
            at for at, x in enumerate(program.actions) if len(x.failing) == 1 and x.failing[0] in failed
        ]
        chances = frozenset(index for index in events if program.actions[index].random)
        leads.append(Lead(chances, min(max(scenario.importance, 1e-100), 1e100)))
    return leads


def watching(program: Program, diagram: InfluenceDiagram) -> Program:
    """Give each absorption point and filter a variable that every transition sets if it makes the gate true.

    No history is dropped, since a mistake in the diagram would then hide risk.
    """
    variables, taken = list(program.variables), dict[str, Value]()

    def flag(transition: str) -> Expression:
        if transition not in taken:
            taken[transition] = Value(len(variables))
            variables.append(Quantity("", "taken"))
        return equals(taken[transition], 1)

    def truth(gate: Expression, states: dict[int, int], starting: bool = False) -> Expression:
        def known(node: Expression) -> float | None:
            if isinstance(node, InState) and node.machine in states:
                return node.state == states[node.machine]
            return 0.0 if starting and isinstance(node, Value) else None

        return operation("if", substitute(gate, known), ONE, ZERO)

    may, gates = diagram.expressions(flag), {}
    start = {at: each.initial for at, each in enumerate(program.machines)}
    for kind, chosen in (("absorption point", diagram.absorbing), ("filter", diagram.selecting)):
        for at in chosen:
            gate = gates[len(variables)] = may[at][1] if kind == "filter" else negation(may[at][0])
            variables.append(Quantity(kind, diagram.names[at], truth(gate, start, True) == ONE, watched=True))
    actions = []
    for action in program.actions:
        effects: list[tuple[int, Expression]] = (
            [(taken[action.id].variable, ONE)] if action.id in taken else []
        )
        entered = {each.machine: each.state for each in action.moves}
        effects += [(at, truth(gate, entered)) for at, gate in gates.items() if action.id or entered]
        actions.append(replace(action, effects=(*action.effects, *effects)))
    return replace(program, variables=tuple(variables), actions=tuple(actions))


def at_detail(program: Program, level: int) -> Program:
    """Start every multi-level part at this level, or at its finest if it has fewer."""
    variables = [
        replace(each, initial=min(level, len(each.time_factors))) if each.time_factors else each
        for each in program.variables
    ]
    return replace(program, variables=tuple(variables))


def with_level_controls(program: Program, plan: Plan, where: Location) -> Program:
    """A transition with a level control sets the detail of all multi-level parts."""
    controls = {
        (step.part, step.id): step
        for scenario in plan.scenarios
        for step in scenario.transitions
        if step.level_control
    }
    events = list(program.actions)
    for at, event in enumerate(events):
        if step := controls.get((event.part, event.id)):
            levels = [
                (index, _level(each, step, where))
                for index, each in enumerate(program.variables)
                if each.time_factors
            ]
            events[at] = replace(event, effects=(*event.effects, *levels))
    return replace(program, actions=tuple(events))


def _level(detail: Quantity, step: Step, where: Location) -> Expression:
    if not (control := _CONTROL.fullmatch(step.level_control.strip())):
        message = f"the level control `{step.level_control}` of {step.name} cannot be read"
        raise rules.PLAN.error(where, message, "write a level such as `2`, `time factor 5` or `undefined`")
    if control["level"]:
        return Constant(float(min(int(control["level"]), len(detail.time_factors))))
    if control["factor"] or not detail.conditions:
        allowed = float(control["factor"] or math.inf)
        return Constant(float(max(1, sum(factor <= allowed for factor in detail.time_factors))))
    level: Expression = Constant(float(len(detail.conditions)))
    for number, condition in enumerate(detail.conditions, 1):
        level = operation("if", condition, Constant(float(number)), level)
    return level
