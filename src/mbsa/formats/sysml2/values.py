"""What an expression says: a constant, some elements, or the text of a guard."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any, NamedTuple

from mbsa.formats.sysml2.syntax import SyntaxNode


class Unreadable(Exception):
    """The message completes a sentence about the expression, as in "names x, which is not found"."""


class Amount(NamedTuple):
    """A number times a power of the second."""

    number: Fraction
    power: int = 0


_UNITS = {
    "SI::second": Amount(Fraction(1), 1),
    "SI::minute": Amount(Fraction(60), 1),
    "SI::hour": Amount(Fraction(3600), 1),
    "SI::day": Amount(Fraction(86400), 1),
    "SI::hertz": Amount(Fraction(1), -1),
}
_SUMS: dict[str, Callable[[Any, Any], Any]] = {"+": operator.add, "-": operator.sub}
_GUARD_OPERATORS = {"&": "and", "|": "or", "^": "**", "xor": "!="}


def operands(expression: SyntaxNode) -> list[SyntaxNode]:
    found = (each.value or each for each in expression.related("ParameterMembership"))
    return [_unwrapped(each) for each in found]


def _unwrapped(expression: SyntaxNode) -> SyntaxNode:
    """The parser wraps the operands of `and`, `or` and `if` that may be skipped."""
    inner = expression.members if expression.kind == "FeatureReferenceExpression" else []
    return next((each for each in inner if each.is_a("Expression")), expression)


def items(expression: SyntaxNode) -> list[SyntaxNode]:
    """The expressions of a list such as `(a, b)`, or else the expression itself."""
    found, pending = [], [expression]
    while pending:
        each = pending.pop()
        if each.get("operator") == ",":
            pending += reversed(operands(each))
        elif each.kind != "NullExpression":
            found.append(each)
    return found


def named(expression: SyntaxNode) -> list[SyntaxNode]:
    """The steps of `x`, `a.b.x` or `x meta T`. Any other expression gives none."""
    if expression.get("operator") in ("meta", "as"):
        return named(operands(expression)[0])
    if expression.kind == "FeatureChainExpression":
        first = named(operands(expression)[0])
        return first and [*first, *expression.referent]
    is_name = expression.kind in ("FeatureReferenceExpression", "MetadataAccessExpression")
    return expression.referent if is_name else []


def mentioned(expression: SyntaxNode | None) -> list[list[SyntaxNode]]:
    """The steps of each name in an expression, as of `a.x` and `y` in `2 * a.x + y`."""
    found, pending = [], [expression] if expression else []
    while pending:
        if path := named(each := pending.pop()):
            found.append(path)
        else:
            pending += reversed(operands(each))
    return found


class Constants:
    """Evaluates literals, arithmetic, units of time, and attributes that have one value everywhere."""

    def __init__(self, redefined: Collection[SyntaxNode]) -> None:
        self._redefined = redefined
        self.read: set[SyntaxNode] = set()
        """The attributes whose values were asked for."""

    def evaluate(self, expression: SyntaxNode, depth: int = 0) -> Amount | str | bool | SyntaxNode:
        """A literal of an enumeration is given as its node."""
        if depth > 100:
            raise Unreadable("depends on itself, or is too long")
        if expression.kind in ("LiteralString", "LiteralBoolean"):
            return expression.get("value") or ("" if expression.kind == "LiteralString" else False)
        if expression.kind in ("LiteralInteger", "LiteralRational"):
            return _literal(expression)
        if path := named(expression):
            return self._attribute(path[-1], depth)
        if expression.kind != "OperatorExpression":
            raise Unreadable("is no constant")
        values = [self.evaluate(each, depth + 1) for each in operands(expression)]
        amounts = [each for each in values if isinstance(each, Amount)]
        if not amounts or len(amounts) != len(values):
            raise Unreadable("is no constant")
        try:
            return _calculate(expression.get("operator"), *amounts)
        except ZeroDivisionError:
            raise Unreadable("divides by zero") from None

    def _attribute(self, node: SyntaxNode, depth: int) -> Amount | str | bool | SyntaxNode:
        if node.kind == "Unresolved":
            raise Unreadable(f"names {node.name}, which is not found")
        if node.kind == "EnumerationUsage":
            return node
        if node.qualified_name in _UNITS:
            return _UNITS[node.qualified_name]
        self.read.add(node)
        if node in self._redefined:
            raise Unreadable(f"names {node.name}, which is redefined, and so has no single value")
        if node.value is None or not node.file:
            raise Unreadable(f"names {node.name}, which is neither a constant nor a unit of time")
        return self.evaluate(node.value, depth + 1)

    def count(self, expression: SyntaxNode) -> int | None:
        """A bound of a multiplicity. None is `*`."""
        if expression.kind == "LiteralInfinity":
            return None
        value = self.evaluate(expression)
        if not isinstance(value, Amount) or value.power or value.number < 0 or value.number % 1:
            raise Unreadable("is no whole number")
        return int(value.number)


def _value(literal: SyntaxNode) -> Any:
    """None for a number that is too large or too small for the parser."""
    from sysml import NotImplementedInToolkit

    try:
        return literal.get("value")
    except NotImplementedInToolkit:
        return None


def _literal(expression: SyntaxNode) -> Amount:
    value = _value(expression)
    if value is None or not math.isfinite(value):
        raise Unreadable("is beyond the range of numbers")
    return Amount(Fraction(repr(value)))


def _calculate(symbol: str, left: Amount, right: Amount | None = None) -> Amount:
    if right is None:
        left, right = Amount(Fraction(0), left.power), left
    if symbol in _SUMS and left.power == right.power:
        return Amount(_SUMS[symbol](left.number, right.number), left.power)
    if symbol in ("*", "["):
        return Amount(left.number * right.number, left.power + right.power)
    if symbol == "/":
        return Amount(left.number / right.number, left.power - right.power)
    is_small = abs(right.number) * max(map(int.bit_length, left.number.as_integer_ratio())) < 10_000
    if symbol in ("**", "^") and not (right.power or right.number % 1) and is_small:
        return Amount(left.number ** int(right.number), left.power * int(right.number))
    raise Unreadable(f"has a `{symbol}` that cannot be worked out")


def guard_text(expression: SyntaxNode, depth: int = 0) -> str:
    """In mbsa's language of guards. What that lacks becomes `?`, which it refuses."""
    if expression.kind in ("LiteralBoolean", "LiteralInteger", "LiteralRational"):
        return "?" if (value := _value(expression)) is None else str(value).lower()
    if path := named(expression):
        return ".".join(step.name for step in path)
    if expression.kind != "OperatorExpression" or depth > 100:
        return "?"
    symbol, texts = expression.get("operator"), [guard_text(each, depth + 1) for each in operands(expression)]
    if symbol == "if":
        return "({1} if {0} else {2})".format(*texts)
    symbol = _GUARD_OPERATORS.get(symbol, symbol)
    return f"({symbol} {texts[0]})" if len(texts) == 1 else f"({f' {symbol} '.join(texts)})"
