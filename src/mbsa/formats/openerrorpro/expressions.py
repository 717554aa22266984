"""PRISM expressions and commands as trees, and their evaluation in exact arithmetic."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

_MAX_POWER_BITS = 100_000


@dataclass(frozen=True, eq=False)
class DataVariable:
    """Data, or the control flow `cf` of one model. `labels` gives each value's code its name."""

    name: str
    labels: dict[int, str]
    initial: int


@dataclass(frozen=True)
class Name:
    """A name as parsed, before it is looked up."""

    text: str


@dataclass(frozen=True)
class DataValue:
    value: Fraction | bool
    label: str = ""


@dataclass(frozen=True)
class Apply:
    """An operator or function. `&`, `|`, `+` and `*` take any number of operands."""

    operator: str
    operands: tuple[Expression, ...]


Expression = Name | DataVariable | DataValue | Apply
TRUE, FALSE, ONE = DataValue(True), DataValue(False), DataValue(Fraction(1))


@dataclass(frozen=True)
class Update:
    probability: Expression
    assignments: tuple[tuple[Expression, Expression], ...]


@dataclass(frozen=True)
class Command:
    guard: Expression
    updates: tuple[Update, ...]


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    size = max(base.numerator.bit_length(), base.denominator.bit_length())
    if exponent.denominator == 1 and size * abs(exponent) < _MAX_POWER_BITS:
        return base**exponent.numerator
    return Fraction(math.pow(base, exponent))


COMPARISONS: dict[str, Callable[..., Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms),
    "-": operator.neg,
    "*": lambda *factors: reduce(operator.mul, factors),
    "/": operator.truediv,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "pow": _power,
    "mod": operator.mod,
    "log": math.log,
}


def variables(expression: Expression) -> Iterator[DataVariable]:
    if isinstance(expression, DataVariable):
        yield expression
    elif isinstance(expression, Apply):
        for operand in expression.operands:
            yield from variables(operand)


def fold(expression: Expression, values: Mapping[DataVariable, int]) -> Expression:
    """Put in these values and work out what can be. Raises ArithmeticError for what has no value."""
    if isinstance(expression, DataVariable) and expression in values:
        return DataValue(Fraction(values[expression]))
    if not isinstance(expression, Apply):
        return expression
    name = expression.operator
    if name in ("&", "|"):
        return _connect(name, (fold(operand, values) for operand in expression.operands))
    first = fold(expression.operands[0], values)
    if name == "?" and isinstance(first, DataValue):
        return fold(expression.operands[1 if first.value else 2], values)
    operands = (first, *(fold(operand, values) for operand in expression.operands[1:]))
    known = [operand.value for operand in operands if isinstance(operand, DataValue)]
    if len(known) < len(operands):
        return Apply(name, operands)
    if name == "!":
        return DataValue(not known[0])
    if name in COMPARISONS:
        return DataValue(COMPARISONS[name](*known))
    try:
        return DataValue(Fraction(ARITHMETIC[name](*known)))
    except ValueError as problem:
        raise ArithmeticError(name) from problem


def _connect(name: str, operands: Iterator[Expression]) -> Expression:
    decisive = name == "|"
    open_ones = []
    for operand in operands:
        if not isinstance(operand, DataValue):
            open_ones.append(operand)
        elif operand.value == decisive:
            return operand
    if len(open_ones) > 1:
        return Apply(name, tuple(open_ones))
    return open_ones[0] if open_ones else DataValue(not decisive)


def all_of(*operands: Expression) -> Expression:
    return _connect("&", iter(operands))


def any_of(*operands: Expression) -> Expression:
    return _connect("|", iter(operands))


def negation(operand: Expression) -> Expression:
    if isinstance(operand, Apply) and operand.operator == "!":
        return operand.operands[0]
    return DataValue(not operand.value) if isinstance(operand, DataValue) else Apply("!", (operand,))


def equals(variable: DataVariable, code: int) -> Expression:
    return Apply("=", (variable, DataValue(Fraction(code))))
