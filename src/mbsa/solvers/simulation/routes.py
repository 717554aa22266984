"""The routes whose probabilities a simulation must measure before its interval can be believed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from mbsa.analysis.expressions import (
    FALSE,
    TRUE,
    Clock,
    Expression,
    InState,
    Operation,
    Value,
    is_condition,
    negation,
    nodes,
)
from mbsa.analysis.program import SAME_TIME, STAGE, Program, largest


class Passage(NamedTuple):
    """A drawn transition, taken while a condition holds: always, or one alternative of its guard."""

    action: int
    condition: Expression
    is_timed: bool
    """It has no chance of its own, or its guard holds only if the times are right."""


def passages(program: Program) -> list[Passage]:
    real, found = {Clock("time"), Clock("phase_time"), *map(Value, real_valued(program))}, []
    for index, (each, hours) in enumerate(zip(program.actions, _earliest(program), strict=True)):
        if each.id and hours < math.inf and hours <= program.horizon * (1 + SAME_TIME):
            is_timed = not each.random or not {STAGE, *real}.isdisjoint(nodes(each.guard))
            ways = [x for x in _alternatives(each.guard, True) if not real.isdisjoint(nodes(x))]
            found += [Passage(index, way, is_timed) for way in (TRUE, *ways)]
    return found


def _earliest(program: Program) -> list[float]:
    """For each action, a time before which the delays on the way to it do not let it happen."""
    entered = {InState(at, each.initial): 0.0 for at, each in enumerate(program.machines)}

    def first(condition: Expression | None) -> float:
        if isinstance(condition, Operation) and condition.operator in ("and", "or"):
            return (max if condition.operator == "and" else min)(map(first, condition.operands))
        return entered.get(condition, math.inf) if isinstance(condition, InState) else 0.0

    while True:
        before, found = dict(entered), []
        for each in program.actions:
            wait = each.size / (largest(each.pace) or 1) if each.kind == "delay" else 0.0
            found.append(
                math.inf if each.guard == FALSE else max(first(each.guard), first(each.restart) + wait)
            )
            entered |= {move: min(first(move), found[-1]) for move in each.moves}
        if entered == before:
            return found


def _alternatives(condition: Expression, truth: bool) -> Iterator[Expression]:
    """The operands of each `or` within a condition that is to have this truth."""
    if isinstance(condition, Operation) and condition.operator in ("and", "or", "not"):
        for operand in condition.operands:
            if condition.operator == ("or" if truth else "and"):
                yield operand if truth else negation(operand)
            yield from _alternatives(operand, truth != (condition.operator == "not"))


def real_valued(program: Program) -> set[int]:
    """The variables that move, or take their values from the time or from such variables."""
    found = {at for at, each in enumerate(program.variables) if each.continuous}

    def is_real(number: Expression) -> bool:
        if isinstance(number, Operation):
            return not is_condition(number) and any(map(is_real, number.operands))
        return isinstance(number, Clock) or (isinstance(number, Value) and number.variable in found)

    while more := {at for each in program.actions for at, value in each.effects if is_real(value)} - found:
        found |= more
    return found
