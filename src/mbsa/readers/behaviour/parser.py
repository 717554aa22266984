"""The one expression language. Python's grammar splits the text; nothing in it is ever run.

pump is On        imu[2] is not "Stuck on"       valve in (Open, StuckOpen)       phase is Cruise
count(Pump is On) >= 2      any(imu is Failed)     all(imu is Off)      sum(pump.flow)
level >= 3 and not time < 10         1 if heater is On else -0.5        starts = starts + 1; level = 0
failed(pump) or count(lost(sensor)) >= 2

The parser knows the grammar. A `Resolver` says what the names stand for.
"""

from __future__ import annotations

import ast
import difflib
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import Protocol

from mbsa.analysis.expressions import (
    TRUE,
    Clock,
    Constant,
    Expression,
    Value,
    is_condition,
    is_finite,
    operation,
)

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "**",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_WORDS: dict[str, Expression] = {
    "true": Constant(True),
    "false": Constant(False),
    "time": Clock("time"),
    "phase_time": Clock("phase_time"),
}
_OF_ONE_NUMBER: dict[str, Callable[[Expression], Expression]] = {
    "abs": lambda x: operation("max", x, operation("-", Constant(0.0), x)),
    "exp": lambda x: operation("**", Constant(math.e), x),
    # A level that drains by its root passes 0 by rounding, and must then stay there.
    "sqrt": lambda x: operation("**", operation("max", x, Constant(0.0)), Constant(0.5)),
}
RESERVED = {*_WORDS, "phase", "self"}
_MAX_DEPTH = 100


class ExpressionError(ValueError):
    def __init__(self, message: str, fix: str = "see docs/simulation.md for the language") -> None:
        super().__init__(message)
        self.message, self.fix = message, fix


def unknown(what: str, name: str, known: Iterable[str]) -> ExpressionError:
    """The error for a name that is not among the `known` ones, with the nearest as its fix."""
    nearest = difflib.get_close_matches(name, list(known), n=1, cutoff=0)
    fix = f"did you mean {nearest[0]}?" if nearest else "add it to the model"
    return ExpressionError(f"{what} {name}", fix)


class Resolver(Protocol):
    """Gives names their meaning: one expression for each instance of a path, or an `ExpressionError`."""

    @property
    def functions(self) -> Collection[str]:
        """The conditions that take one name, such as `failed`."""

    def call(self, function: str, path: str) -> Sequence[Expression]:
        """`function(path)`."""

    def in_state(self, path: str, states: Sequence[str]) -> Sequence[Expression]:
        """`path in (states)`. The path may be the word `phase`."""

    def values(self, path: str) -> Sequence[Expression]:
        """A bare name, which may stand for a number or a condition."""


class Parser:
    """Turns text into expressions. Every method raises `ExpressionError`."""

    def __init__(self, names: Resolver) -> None:
        self._names = names

    def condition(self, text: str) -> Expression:
        return _finite(self._condition(_expression(text))) if text.strip() else TRUE

    def number(self, text: str) -> Expression:
        return _finite(self._number(_expression(text)))

    def effects(self, text: str) -> list[tuple[int, Expression]]:
        """Variables with their new values, to be assigned one after the other."""
        found = []
        for statement in _statements("\n".join(map(str.strip, text.replace(":=", "=").splitlines()))):
            match statement:
                case ast.Assign(targets=[target], value=value):
                    pass
                case ast.AugAssign(target=target, op=op, value=change):
                    value = ast.BinOp(target, op, change)
                case _:
                    raise ExpressionError(f"`{ast.unparse(statement)}` is no assignment", "write x = x + 1")
            if not isinstance(variable := self._value(target), Value):
                raise ExpressionError(f"{_path(target)} is not a variable")
            found.append((variable.variable, _finite(self._number(value))))
        return found

    def _condition(self, node: ast.expr) -> Expression:
        if not is_condition(found := self._read(node)):
            raise ExpressionError(f"`{ast.unparse(node)}` is a number, not a condition", "compare it")
        return found

    def _number(self, node: ast.expr) -> Expression:
        found = self._read(node)
        return _one_if(found) if is_condition(found) else found

    def _read(self, node: ast.expr) -> Expression:
        match node:
            case ast.Constant(value=bool(truth)):
                return Constant(truth)
            case ast.Constant(value=int(number) | float(number)):
                return Constant(float(number) if number < 1e308 else math.inf)
            case ast.Name(id=word) if word in _WORDS:
                return _WORDS[word]
            case ast.Name() | ast.Attribute() | ast.Subscript() | ast.Constant(value=str()):
                return self._value(node)
            case ast.BoolOp(op=op, values=values):
                return operation(_OPERATORS[type(op)], *map(self._condition, values))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return operation("not", self._condition(operand))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
                sign = "-" if isinstance(op, ast.USub) else "+"
                return operation(sign, Constant(0.0), self._number(operand))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return operation(_OPERATORS[type(op)], self._number(left), self._number(right))
            case ast.IfExp(test=test, body=then, orelse=other):
                return operation("if", self._condition(test), self._number(then), self._number(other))
            case ast.Compare(ops=[ast.Is() | ast.IsNot() | ast.In() | ast.NotIn()]):
                return _single(self._tests(node), node.left)
            case ast.Call(func=ast.Name(id=name), args=[path], keywords=[]) if name in self._names.functions:
                return _single(self._tests(node), path)
            case ast.Compare(left=left, ops=ops, comparators=rest) if {*map(type, ops)} <= {*_OPERATORS}:
                pairs = zip(ops, pairwise(map(self._number, [left, *rest])), strict=True)
                return operation("and", *(operation(_OPERATORS[type(op)], *pair) for op, pair in pairs))
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments, keywords=[]):
                return self._call(name, arguments)
        raise ExpressionError(f"`{ast.unparse(node)}` is not part of the language")

    def _call(self, name: str, arguments: list[ast.expr]) -> Expression:
        if name in ("count", "any", "all"):
            tests = [test for each in arguments for test in self._tests(each)]
            if name == "count":
                return operation("+", *map(_one_if, tests))
            return operation("or" if name == "any" else "and", *tests)
        if name == "sum":
            paths = map(_path, arguments)
            return operation("+", *(v for path in paths for v in self._names.values(path)))
        if name in ("min", "max"):
            return operation(name, *map(self._number, arguments))
        if name in _OF_ONE_NUMBER and len(arguments) == 1:
            return _OF_ONE_NUMBER[name](self._number(arguments[0]))
        if name in self._names.functions:
            raise ExpressionError(f"{name}() takes one name", f"write {name}(a) or {name}(b)")
        known = ["count", "any", "all", "sum", "min", "max", *_OF_ONE_NUMBER, *self._names.functions]
        raise unknown("there is no such function as", name, known)

    def _tests(self, node: ast.expr) -> Sequence[Expression]:
        """A condition, once for each instance that it names."""
        match node:
            case ast.Call(func=ast.Name(id=name), args=[path], keywords=[]) if name in self._names.functions:
                return self._names.call(name, _path(path))
            case ast.UnaryOp(op=ast.Not(), operand=ast.Call() as call):
                return [operation("not", test) for test in self._tests(call)]
            case ast.Compare(left=left, ops=[ast.Is() | ast.IsNot() | ast.In() | ast.NotIn() as op]):
                right = node.comparators[0]
                states = right.elts if isinstance(right, ast.Tuple | ast.List) else [right]
                if not states:
                    raise ExpressionError(f"`{ast.unparse(node)}` names no state")
                tests = self._names.in_state(_path(left), [_path(each) for each in states])
                return tests if isinstance(op, ast.Is | ast.In) else [operation("not", x) for x in tests]
        return [self._condition(node)]

    def _value(self, node: ast.expr) -> Expression:
        found = self._names.values(_path(node))
        if len(found) > 1:
            raise ExpressionError(f"{_path(node)} has {len(found)} instances", "give an index, or use sum()")
        return found[0]


def _single(tests: Sequence[Expression], path: ast.expr) -> Expression:
    if len(tests) > 1:
        message = f"{_path(path)} has {len(tests)} instances"
        raise ExpressionError(message, "name one by its index, or use any(), all() or count()")
    return tests[0]


def _one_if(condition: Expression) -> Expression:
    return operation("if", condition, Constant(1.0), Constant(0.0))


def _finite(expression: Expression) -> Expression:
    if not is_finite(expression):
        raise ExpressionError("it divides by zero, or a number is too large", "correct the arithmetic")
    return expression


def _path(node: ast.expr) -> str:
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            return name
        case ast.Constant(value=None | True | False as word):
            return str(word)
        case ast.Attribute(value=owner, attr=name):
            return f"{_path(owner)}.{name}"
        case ast.Subscript(value=owner, slice=ast.Constant(value=int(index))):
            return f"{_path(owner)}[{index}]"
    raise ExpressionError(f"`{ast.unparse(node)}` is not a name", "put a name with spaces in quotes")


def _expression(text: str) -> ast.expr:
    match _statements(" ".join(text.strip().splitlines())):
        case [ast.Expr(value=value)]:
            return value
    raise ExpressionError("it is not one expression", "compare numbers with ==, and states with `is`")


def _statements(text: str) -> list[ast.stmt]:
    if "#" in re.sub(r"\"[^\"]*\"|'[^']*'", "", text):
        raise ExpressionError("`#` is not part of the language", "put a name with such a sign in quotes")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        fix = "write it like `pump is On and not level > 3`; put a name with spaces in quotes"
        raise ExpressionError("it is not well formed", fix) from None
    layer: list[ast.AST] = [tree]
    for _ in range(_MAX_DEPTH):
        layer = [child for node in layer for child in ast.iter_child_nodes(node)]
        if not layer:
            return tree.body
    raise ExpressionError(f"it is nested more than {_MAX_DEPTH} deep", "use count() or sum() for long sums")
