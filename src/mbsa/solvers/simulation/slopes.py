"""How fast an expression changes between two events."""

from __future__ import annotations

from collections.abc import Sequence

from mbsa.analysis.expressions import Clock, Constant, Expression, Operation, Value, nodes, operation
from mbsa.solvers.simulation.program import Quantity

ZERO = Constant(0.0)


def drifts(expression: Expression, variables: Sequence[Quantity]) -> bool:
    return any(
        isinstance(node, Clock) or (isinstance(node, Value) and variables[node.variable].continuous)
        for node in nodes(expression)
    )


def has_physics(expression: Expression, variables: Sequence[Quantity]) -> bool:
    return any(isinstance(node, Value) and variables[node.variable].physics for node in nodes(expression))


def slope(number: Expression, variables: Sequence[Quantity]) -> Expression:
    """Raises ValueError unless the number is a straight line between events."""
    if isinstance(number, Clock):
        return Constant(1.0)
    if isinstance(number, Value):
        return variables[number.variable].rate or ZERO
    if not isinstance(number, Operation):
        return ZERO
    name, operands = number.operator, number.operands
    slopes = [slope(each, variables) for each in operands[name == "if" :]]
    if all(each == ZERO for each in slopes):
        return ZERO
    if name == "if":
        return operation(name, operands[0], *slopes)
    if name in ("+", "-"):
        return slopes[0] if slopes[1:] == [ZERO] else operation(name, *slopes)
    if name in ("*", "/") and slopes[1] == ZERO:
        return operation(name, slopes[0], operands[1])
    if name == "*" and slopes[0] == ZERO:
        return operation(name, operands[0], slopes[1])
    raise ValueError("it is not linear in the time and the continuous variables")
