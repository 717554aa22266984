"""Turns commands into ones with constant probabilities and values, and notes where they can go wrong."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from mbsa.core.diagnostics import Diagnostic, Undecided
from mbsa.formats.openerrorpro import rules
from mbsa.formats.openerrorpro.binding import Refused, check_distribution, check_range
from mbsa.formats.openerrorpro.expressions import (
    FALSE,
    TRUE,
    Apply,
    Command,
    DataValue,
    DataVariable,
    Expression,
    all_of,
    any_of,
    equals,
    fold,
    negation,
    variables,
)
from mbsa.formats.openerrorpro.program import ControlProgram, ControlStep

_MAX_CASES = 100_000
_MAX_CASES_TO_PROVE = 2_000


@dataclass(frozen=True)
class Choice:
    """A command whose probabilities and values are plain numbers."""

    guard: Expression
    outcomes: tuple[tuple[float, dict[DataVariable, int]], ...]


@dataclass
class ElementBehaviour:
    control: list[Choice] = field(default_factory=list)
    errors: list[Choice] = field(default_factory=list)
    control_mishaps: dict[Diagnostic, Expression] = field(default_factory=dict)
    """What to report if the run gets here while the condition holds."""
    error_mishaps: dict[Diagnostic, Expression] = field(default_factory=dict)

    @property
    def mishaps(self) -> dict[Diagnostic, Expression]:
        return self.control_mishaps | self.error_mishaps


def behaviours(program: ControlProgram) -> dict[ControlStep, ElementBehaviour]:
    found = {}
    for step in (step for scope in program.top.walk() for step in scope.steps):
        found[step] = behaviour = ElementBehaviour()
        behaviour.control = list(_choices(step, step.control, "cfc", behaviour.control_mishaps))
        behaviour.errors = list(_choices(step, step.errors, "epc", behaviour.error_mishaps))
    return found


def _cases(terms: Iterable[Expression], limit: int) -> list[dict[DataVariable, int]] | None:
    read = list(dict.fromkeys(variable for term in terms for variable in variables(term)))
    if math.prod(len(variable.labels) for variable in read) > limit:
        return None
    codes = itertools.product(*(variable.labels for variable in read))
    return [dict(zip(read, each, strict=True)) for each in codes]


def tabulated(condition: Expression) -> Expression:
    """Spell out the cases of a condition with hard arithmetic, so that Storm never divides or rounds."""
    if not any(_inexact(condition)):
        return condition
    cases = _cases([condition], _MAX_CASES)
    if cases is None:
        raise Undecided(f"a condition computes with more than {_MAX_CASES:,} combinations of values")
    return any_of(*(_where(case) for case in cases if _holds(condition, case)))


def _inexact(term: Expression) -> Iterator[bool]:
    if isinstance(term, DataValue):
        yield term.value != int(term.value) or abs(int(term.value)) > 10**9
    elif isinstance(term, Apply):
        yield term.operator in ("*", "/", "pow", "mod", "log", "floor", "ceil")
        for operand in term.operands:
            yield from _inexact(operand)


def _holds(condition: Expression, case: dict[DataVariable, int]) -> bool:
    try:
        return fold(condition, case) == TRUE
    except ArithmeticError:
        raise Undecided(f"a condition has no value{_described(case)}; guard it with `&`") from None


def _where(case: dict[DataVariable, int]) -> Expression:
    return all_of(*(equals(variable, code) for variable, code in case.items()))


def _described(case: dict[DataVariable, int]) -> str:
    values = ", ".join(f"{variable.name}={variable.labels[code]}" for variable, code in case.items())
    return f" when {values}" if values else ""


def _choices(
    step: ControlStep, commands: list[Command], kind: str, mishaps: dict[Diagnostic, Expression]
) -> Iterator[Choice]:
    guards = [tabulated(command.guard) for command in commands]
    if commands and not _always_enabled(guards):
        message = f"the run can stop at '{step.name}', because no {kind} is enabled"
        deadlock = rules.DEADLOCK.at(step.origin, message, f"add a {kind} for the other cases")
        mishaps[deadlock] = negation(any_of(*guards))
    for command, guard in zip(commands, guards, strict=True):
        terms = [update.probability for update in command.updates]
        terms += [value for update in command.updates for _, value in update.assignments]
        cases = _cases(terms, _MAX_CASES)
        if cases is None:
            raise Undecided(f"a {kind} of '{step.name}' computes with over {_MAX_CASES:,} combinations")
        for case in cases:
            enabled = all_of(_where(case), fold(guard, case))
            if enabled == FALSE:
                continue
            try:
                yield Choice(enabled, _outcomes(command, case))
            except Refused as problem:
                message = f"in a {kind} of '{step.name}', {problem.message}{_described(case)}"
                mishap = problem.rule.at(step.origin, message, problem.fix)
                mishaps[mishap] = any_of(mishaps.get(mishap, FALSE), enabled)


def _always_enabled(guards: list[Expression]) -> bool:
    if TRUE in guards or not set(guards).isdisjoint(map(negation, guards)):
        return True
    cases = _cases(guards, _MAX_CASES_TO_PROVE)
    return cases is not None and all(any(_holds(guard, case) for guard in guards) for case in cases)


def _outcomes(
    command: Command, case: dict[DataVariable, int]
) -> tuple[tuple[float, dict[DataVariable, int]], ...]:
    chances = [Fraction(_value(update.probability, case).value) for update in command.updates]
    check_distribution(chances)
    outcomes = []
    for chance, update in zip(chances, command.updates, strict=True):
        if not (probability := float(chance / sum(chances))):
            continue
        values = {}
        for target, term in update.assignments:
            assert isinstance(target, DataVariable)
            check_range(target, value := _value(term, case))
            values[target] = int(value.value)
        outcomes.append((probability, values))
    return tuple(outcomes)


def _value(term: Expression, case: dict[DataVariable, int]) -> DataValue:
    try:
        value = fold(term, case)
    except ArithmeticError:
        raise Refused(rules.COMMAND, "a term has no value", "guard the command against that case") from None
    assert isinstance(value, DataValue)
    return value
