"""Looks up the names in a parsed command, and checks its types and values."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from fractions import Fraction

from mbsa.core.diagnostics import Rule
from mbsa.formats.openerrorpro import rules
from mbsa.formats.openerrorpro.expressions import (
    ARITHMETIC,
    Apply,
    Command,
    DataValue,
    DataVariable,
    Expression,
    Name,
    Update,
    fold,
)

Names = Mapping[str, DataVariable | DataValue]
_SUM_TOLERANCE = Fraction(1, 10**6)


class Refused(Exception):
    def __init__(self, rule: Rule, message: str, fix: str) -> None:
        super().__init__(message)
        self.rule, self.message, self.fix = rule, message, fix


def bind_condition(expression: Expression, names: Names) -> Expression:
    return _bind(expression, names, truth=True)


def bind_command(command: Command, names: Names) -> Command:
    updates = []
    for update in command.updates:
        assignments: dict[Expression, Expression] = {}
        for name, value in update.assignments:
            target, bound = _bind(name, names, truth=False), _bind(value, names, truth=False)
            if not isinstance(target, DataVariable) or target in assignments:
                message = "an update sets something that is not data, or the same data twice"
                raise Refused(rules.COMMAND, message, "set each datum once in an update")
            _check_value(target, fold(bound, {}))
            assignments[target] = bound
        probability = fold(_bind(update.probability, names, truth=False), {})
        updates.append(Update(probability, tuple(assignments.items())))
    known = [Fraction(each.probability.value) for each in updates if isinstance(each.probability, DataValue)]
    if len(known) == len(updates):
        check_distribution(known)
    return Command(bind_condition(command.guard, names), tuple(updates))


def check_distribution(probabilities: list[Fraction]) -> None:
    if not all(0 <= probability <= 1 + _SUM_TOLERANCE for probability in probabilities):
        raise Refused(rules.PROBABILITY, "a probability lies outside 0 to 1", "correct it")
    if abs(sum(probabilities, Fraction(-1))) > _SUM_TOLERANCE:
        message = f"the probabilities sum to {float(sum(probabilities)):.9g}"
        raise Refused(rules.PROBABILITY, message, "make them sum to 1")


def check_range(variable: DataVariable, value: DataValue) -> None:
    label = variable.labels.get(int(value.value)) if value.value == int(value.value) else None
    if label is None or value.label not in ("", label):
        message = f"'{variable.name}' has no value {value.label or value.value}"
        raise Refused(rules.RANGE, message, f"use one of {', '.join(list(variable.labels.values())[:12])}")


def _check_value(variable: Expression, value: Expression) -> None:
    if isinstance(variable, DataVariable) and isinstance(value, DataValue):
        check_range(variable, value)


def _is_truth(expression: Expression) -> bool:
    if isinstance(expression, Apply):
        operator = expression.operator
        return _is_truth(expression.operands[1]) if operator == "?" else operator not in ARITHMETIC
    return isinstance(expression, DataValue) and isinstance(expression.value, bool)


def _bind(expression: Expression, names: Names, *, truth: bool) -> Expression:
    if isinstance(expression, Name) and expression.text not in names:
        close = difflib.get_close_matches(expression.text, list(names), 1)
        message = f"'{expression.text}' is not data, a value or an element of this model"
        raise Refused(rules.NAME, message, f"did you mean '{close[0]}'?" if close else "declare it")
    if _is_truth(expression) != truth:
        message = "a value stands where a condition must" if truth else "a condition stands for a value"
        raise Refused(rules.COMMAND, message, "write conditions as comparisons, such as d1=error")
    if isinstance(expression, Name):
        return names[expression.text]
    if not isinstance(expression, Apply):
        return expression
    operator, operands = expression.operator, expression.operands
    if operator == "?":
        kinds = [True, truth, truth]
    elif operator in ("=", "!="):
        kinds = [_is_truth(operands[0])] * 2
    else:
        kinds = [operator in ("&", "|", "!")] * len(operands)
    bound = tuple(_bind(operand, names, truth=kind) for operand, kind in zip(operands, kinds, strict=True))
    if operator in ("=", "!="):
        # A comparison that can never hold would hide a failure.
        _check_value(*bound)
        _check_value(*reversed(bound))
    return Apply(operator, bound)
