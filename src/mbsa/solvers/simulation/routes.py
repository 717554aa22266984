"""The routes whose probabilities a simulation must measure before its interval can be believed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from mbsa.analysis.expressions import (
    FALSE,
    TRUE,
    Clock,
    Expression,
    Operation,
    Value,
    is_condition,
    negation,
    nodes,
)
from mbsa.analysis.program import STAGE, Program, largest


class Passage(NamedTuple):
    """A drawn transition, taken while a condition holds: always, or one alternative of its guard."""

    action: int
    condition: Expression
    is_timed: bool
    """It has no chance of its own, or its guard holds only if the times are right."""


def passages(program: Program) -> list[Passage]:
    real, found = {Clock("time"), Clock("phase_time"), *map(Value, real_valued(program))}, []
    for index, each in enumerate(program.actions):
        too_late = each.kind == "delay" and each.size > largest(each.pace) * program.horizon
        if each.id and each.guard != FALSE and not too_late:
            is_timed = not each.random or not {STAGE, *real}.isdisjoint(nodes(each.guard))
            ways = [x for x in _alternatives(each.guard, True) if not real.isdisjoint(nodes(x))]
            found += [Passage(index, way, is_timed) for way in (TRUE, *ways)]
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
