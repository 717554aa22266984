"""Expressions with every name resolved, and their evaluation. Machines and variables are indices."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, slots=True)
class Constant:
    value: float | bool


@dataclass(frozen=True, slots=True)
class InState:
    machine: int
    state: int


@dataclass(frozen=True, slots=True)
class Value:
    variable: int


@dataclass(frozen=True, slots=True)
class Clock:
    """Hours since the start of the mission or of the phase."""

    name: Literal["time", "phase_time"]


@dataclass(frozen=True, slots=True)
class InPhase:
    name: str


@dataclass(frozen=True, slots=True)
class Extension:
    """A condition whose meaning the caller supplies, such as `landmark(ClockFixed)`."""

    name: str
    argument: str


@dataclass(frozen=True, slots=True)
class Operation:
    """`and`, `or`, `+`, `min` and `max` take any number of operands; `if` takes condition, then, else."""

    operator: str
    operands: tuple[Expression, ...]


Expression = Constant | InState | Value | Clock | InPhase | Extension | Operation
TRUE, FALSE = Constant(True), Constant(False)
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
ARITHMETIC = ("+", "-", "*", "/")
PLACES, ROUNDING, LARGEST = 9, 1e-15, 1e5
"""A result that misses a decimal of so many places by rounding alone is that decimal."""


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        return math.nan


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    "not": operator.not_,
    "+": lambda *terms: sum(terms),
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda top, bottom: top / bottom if bottom else math.nan,
    "**": _power,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}


def operation(name: str, *operands: Expression) -> Expression:
    """The operation, with whatever is constant in it worked out."""
    known = [each.value for each in operands if isinstance(each, Constant)]
    if name in ("and", "or"):
        deciding = name == "or"
        if deciding in known:
            return Constant(deciding)
        operands = tuple(each for each in operands if not isinstance(each, Constant))
        if len(operands) < 2:
            return operands[0] if operands else Constant(not deciding)
    elif name == "if":
        if isinstance(operands[0], Constant):
            return operands[1] if operands[0].value else operands[2]
    elif len(known) == len(operands) and all(map(math.isfinite, known)):
        value = _FUNCTIONS[name](*known)
        return Constant(_decimal(value, known, name) if name in ARITHMETIC else value)
    return Operation(name, operands)


def every(*conditions: Expression) -> Expression:
    return operation("and", *conditions)


def either(*conditions: Expression) -> Expression:
    return operation("or", *conditions)


def negation(condition: Expression) -> Expression:
    return operation("not", condition)


def equals(number: Expression, value: float) -> Expression:
    return operation("==", number, Constant(float(value)))


def _decimal(value: float, operands: list[float], name: str) -> float:
    """So that 0.7 + 0.1 is 0.8, as whoever wrote it expects."""
    near = round(value, PLACES)
    scale = max(map(abs, operands), default=0) if name in "+-" else abs(value)
    return near if abs(near - value) <= ROUNDING * scale and scale < LARGEST else value


def substitute(expression: Expression, known: Callable[[Any], Expression | float | None]) -> Expression:
    """Replace each node, from the leaves up, for which `known` gives a value or another expression.

    This is also the evaluator: the result is a `Constant` as soon as what is known decides it.
    """
    if isinstance(expression, Operation):
        expression = operation(expression.operator, *(substitute(x, known) for x in expression.operands))
    if isinstance(expression, Constant) or (found := known(expression)) is None:
        return expression
    return Constant(found) if isinstance(found, int | float) else found


def nodes(expression: Expression) -> Iterator[Expression]:
    yield expression
    if isinstance(expression, Operation):
        for operand in expression.operands:
            yield from nodes(operand)


def is_finite(expression: Expression) -> bool:
    """False after a division by zero or an overflow, which `operation` leaves in the tree."""
    return all(math.isfinite(node.value) for node in nodes(expression) if isinstance(node, Constant))


def is_condition(expression: Expression) -> bool:
    if isinstance(expression, Operation):
        return expression.operator in COMPARISONS or expression.operator in ("and", "or", "not")
    if isinstance(expression, Constant):
        return isinstance(expression.value, bool)
    return not isinstance(expression, Value | Clock)
