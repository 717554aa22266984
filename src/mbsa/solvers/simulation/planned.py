"""What a plan means for a program: scenarios to follow, and levels of detail."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from mbsa.analysis.expressions import Constant, Expression, operation
from mbsa.core.diagnostics import Location
from mbsa.solvers.simulation import rules
from mbsa.solvers.simulation.program import Program, Quantity
from mbsa.solvers.simulation.scheduler import Lead
from mbsa.studies.planner.scenario import Plan, Step

_CONTROL = re.compile(r"(?P<level>[1-9]\d{0,8})|time factor +(?P<factor>\d+(\.\d+)?)|undefined")


def leads_of(plan: Plan, program: Program, where: Location) -> list[Lead]:
    known: dict[tuple[str, str], list[int]] = {}
    for index, event in enumerate(program.events):
        known.setdefault((event.part, event.id), []).append(index)
    leads = []
    for scenario in plan.scenarios:
        for step in scenario.transitions:
            if (step.part, step.id) not in known:
                message = f"the model has no transition {step.name} in {step.part}"
                raise rules.PLAN.error(where, message, "write the plan again with `mbsa scenarios`")
        # The first is the transition itself; others stand for it after a common cause.
        events = [known[step.part, step.id][0] for step in scenario.transitions]
        chances = frozenset(index for index in events if program.events[index].random)
        leads.append(Lead(chances, min(max(scenario.importance, 1e-100), 1e100)))
    return leads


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
    events = list(program.events)
    for at, event in enumerate(events):
        if step := controls.get((event.part, event.id)):
            levels = [
                (index, _level(each, step, where))
                for index, each in enumerate(program.variables)
                if each.time_factors
            ]
            events[at] = replace(event, effects=(*event.effects, *levels))
    return replace(program, events=tuple(events))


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
