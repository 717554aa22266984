"""A recursive-descent parser for PRISM's expressions and commands, with PRISM's precedence."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NoReturn

from mbsa.formats.openerrorpro.expressions import (
    FALSE,
    ONE,
    TRUE,
    Apply,
    Command,
    DataValue,
    Expression,
    Name,
    Update,
)

IDENTIFIER = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]{1,400}(?:\.[0-9]{0,400})?|\.[0-9]{1,400})(?:[eE][-+]?[0-9]{1,3})?")
_TOKEN = re.compile(rf"//[^\n]*|{_NUMBER.pattern}|{IDENTIFIER.pattern}|<=>|->|=>|<=|>=|!=|\S")
_ARITY = {"min": 0, "max": 0, "floor": 1, "ceil": 1, "pow": 2, "mod": 2, "log": 2}
_MAX_DEPTH = 30


class Malformed(Exception):
    """The text is not what the grammar or the types allow."""


def parse_expression(text: str) -> Expression:
    parser = _Parser(text)
    expression = parser.expression()
    parser.finish()
    return expression


def parse_command(text: str) -> Command:
    parser = _Parser(text)
    guard = parser.expression()
    parser.expect("->")
    updates = [parser.update()]
    while parser.take("+"):
        updates.append(parser.update())
    parser.finish()
    return Command(guard, tuple(updates))


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = [token for token in _TOKEN.findall(text) if not token.startswith("//")]
        self._at = 0
        self._depth = 0

    def _peek(self, ahead: int = 0) -> str:
        return self._tokens[self._at + ahead] if self._at + ahead < len(self._tokens) else ""

    def take(self, *tokens: str) -> str:
        token = self._peek()
        if token not in tokens:
            return ""
        self._at += 1
        return token

    def _refuse(self, wanted: str) -> NoReturn:
        before = "".join(self._tokens[max(0, self._at - 6) : self._at])
        found = f"'{self._peek()}'" if self._peek() else "the end"
        raise Malformed(f"expected {wanted} but found {found}" + (f" after '{before}'" if before else ""))

    def expect(self, token: str) -> None:
        if not self.take(token):
            self._refuse(f"'{token}'")

    def finish(self) -> None:
        self.take(";")
        if self._peek():
            self._refuse("the end")

    def update(self) -> Update:
        probability: Expression = ONE
        if self._peek(2) != "'" and self._peek() != "true":
            probability = self.expression()
            self.expect(":")
        if self.take("true"):
            return Update(probability, ())
        assignments = [self._assignment()]
        while self.take("&"):
            assignments.append(self._assignment())
        return Update(probability, tuple(assignments))

    def _assignment(self) -> tuple[Expression, Expression]:
        self.expect("(")
        if not IDENTIFIER.fullmatch(self._peek()):
            self._refuse("a name")
        target = Name(self.take(self._peek()))
        self.expect("'")
        self.expect("=")
        value = self.expression()
        self.expect(")")
        return target, value

    def _deeper(self) -> None:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise Malformed(f"the expression is nested more than {_MAX_DEPTH} deep")

    def _nested(self, parse: Callable[[], Expression]) -> Expression:
        depth = self._depth
        self._deeper()
        expression = parse()
        self._depth = depth
        return expression

    def expression(self) -> Expression:
        condition = self._leftwards(self._equivalence, "=>")
        if not self.take("?"):
            return condition
        chosen = self._nested(self.expression)
        self.expect(":")
        return Apply("?", (condition, chosen, self._nested(self.expression)))

    def _leftwards(self, operand: Callable[[], Expression], *operators: str) -> Expression:
        depth, left = self._depth, operand()
        while operator := self.take(*operators):
            self._deeper()
            right = operand()
            if operator == "=>":
                left = Apply("|", (Apply("!", (left,)), right))
            else:
                left = Apply("=" if operator == "<=>" else operator, (left, right))
        self._depth = depth
        return left

    def _chain(self, operand: Callable[[], Expression], operator: str) -> Expression:
        operands = [operand()]
        while self.take(operator):
            operands.append(operand())
        return Apply(operator, tuple(operands)) if len(operands) > 1 else operands[0]

    def _equivalence(self) -> Expression:
        return self._leftwards(lambda: self._chain(lambda: self._chain(self._negation, "&"), "|"), "<=>")

    def _negation(self) -> Expression:
        if self.take("!"):
            return Apply("!", (self._nested(self._negation),))
        return self._leftwards(lambda: self._leftwards(self._sum, "<", "<=", ">", ">="), "=", "!=")

    def _sum(self) -> Expression:
        terms = [self._leftwards(self._atom, "*", "/")]
        while sign := self.take("+", "-"):
            term = self._leftwards(self._atom, "*", "/")
            terms.append(Apply("-", (term,)) if sign == "-" else term)
        return Apply("+", tuple(terms)) if len(terms) > 1 else terms[0]

    def _atom(self) -> Expression:
        token = self._peek()
        if self.take("-"):
            return Apply("-", (self._nested(self._atom),))
        if self.take("("):
            inner = self._nested(self.expression)
            self.expect(")")
            return inner
        if _NUMBER.fullmatch(token):
            return DataValue(Fraction(self.take(token)))
        if not IDENTIFIER.fullmatch(token):
            self._refuse("a value")
        self.take(token)
        if self.take("("):
            return self._call(token)
        return TRUE if token == "true" else FALSE if token == "false" else Name(token)

    def _call(self, function: str) -> Expression:
        if function not in _ARITY:
            raise Malformed(f"'{function}' is not one of the functions {', '.join(_ARITY)}")
        operands = [self._nested(self.expression)]
        while self.take(","):
            operands.append(self._nested(self.expression))
        self.expect(")")
        if len(operands) != (_ARITY[function] or max(2, len(operands))):
            raise Malformed(f"{function} takes {_ARITY[function] or 'at least 2'} operands")
        return Apply(function, tuple(operands))
