"""A DEPM with its commands parsed, checked and completed by the format's defaults."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

from mbsa.core.diagnostics import Diagnostics, Location
from mbsa.formats.openerrorpro import rules
from mbsa.formats.openerrorpro.binding import Names, Refused, bind_command, bind_condition
from mbsa.formats.openerrorpro.command_parser import Malformed, parse_command, parse_expression
from mbsa.formats.openerrorpro.expressions import (
    ONE,
    TRUE,
    Command,
    DataValue,
    DataVariable,
    Expression,
    Update,
    all_of,
    equals,
    fold,
    negation,
    variables,
)
from mbsa.formats.openerrorpro.metamodel import Data, Depm, DepmElement, Level

INTEGER = re.compile(r"-?[0-9]{1,9}")
DEFAULT_VALUES = ["ok", "error"]


@dataclass(eq=False)
class ControlStep:
    """One element. `cf` has been put into its commands, which therefore read data only."""

    name: str
    origin: Location
    time: float
    repetitions: int
    control: list[Command]
    errors: list[Command]
    body: ControlScope | None


@dataclass(eq=False)
class ControlScope:
    """One model. The value of `cf` is an index into `steps`, or their number for `stop`."""

    cf: DataVariable
    own_data: list[DataVariable]
    steps: list[ControlStep] = field(default_factory=list)

    def walk(self) -> Iterator[ControlScope]:
        yield self
        for step in self.steps:
            if step.body:
                yield from step.body.walk()


@dataclass(eq=False)
class Watch:
    """One failure: for each model that declares it, its condition at each value of `cf`."""

    name: str
    conditions: dict[ControlScope, list[Expression]] = field(default_factory=dict)


@dataclass(frozen=True)
class ControlProgram:
    top: ControlScope
    watches: list[Watch]


def compile_depm(depm: Depm, diagnostics: Diagnostics) -> ControlProgram:
    """Raises InputError with all that is wrong in the commands."""
    compiler = _Compiler(depm, diagnostics)
    top = compiler.scope(depm.levels[0], {})
    watches: dict[str, Watch] = {}
    for failure in sorted(depm.failures, key=lambda each: each.origin.line or 0):
        scope, names = compiler.scopes[failure.level or depm.levels[0]]
        with compiler.reporting(failure.origin, failure.expression):
            condition = bind_condition(parse_expression(failure.expression), names)
            watch = watches.setdefault(failure.name, Watch(failure.name))
            watch.conditions[scope] = [fold(condition, {scope.cf: code}) for code in scope.cf.labels]
    diagnostics.raise_errors()
    return ControlProgram(top, list(watches.values()))


def _codes(depm: Depm) -> dict[str, int]:
    """OpenErrorPro's numbering, on which files rely: names take the free numbers in reverse order."""
    values = {
        value for level in depm.levels for data in level.data for value in data.values or DEFAULT_VALUES
    }
    codes = {value: int(value) for value in values if INTEGER.fullmatch(value)}
    taken = set(codes.values())
    free = (code for code in itertools.count() if code not in taken)
    return codes | dict(zip(sorted(values - set(codes), reverse=True), free, strict=False))


def _code(value: int) -> DataValue:
    return DataValue(Fraction(value))


class _Compiler:
    def __init__(self, depm: Depm, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._codes = _codes(depm)
        self._variables: dict[Data, DataVariable] = {}
        self.scopes: dict[Level, tuple[ControlScope, Names]] = {}

    @contextmanager
    def reporting(self, where: Location, text: str) -> Iterator[None]:
        quoted = " ".join(text.split())
        quoted = f"in `{quoted if len(quoted) <= 70 else quoted[:67] + '...'}`"
        try:
            yield
        except Malformed as problem:
            fix = "commands have the form d1=ok -> 0.9:(d2'=ok) + 0.1:(d2'=error); failures d2=error"
            self._diagnostics.add(rules.COMMAND, where, f"{problem} {quoted}", fix)
        except ArithmeticError:
            message = f"a division by zero or another term without a value {quoted}"
            self._diagnostics.add(rules.COMMAND, where, message, "correct the term")
        except Refused as problem:
            self._diagnostics.add(problem.rule, where, f"{problem.message} {quoted}", problem.fix)

    def scope(self, level: Level, outer: dict[str, DataVariable]) -> ControlScope:
        for data in level.data:
            labels = {self._codes[value]: value for value in data.values or DEFAULT_VALUES}
            initial = self._codes[data.initial_value] if data.initial_value else next(iter(labels))
            self._variables[data] = DataVariable(data.name, labels, initial)
        elements = list(level.elements)
        index: dict[DepmElement | None, int] = {element: at for at, element in enumerate(elements)}
        places = dict(enumerate([*(element.name for element in elements), "stop"]))
        scope = ControlScope(
            DataVariable("cf", places, index[level.initial]),
            [self._variables[data] for data in level.data],
        )
        visible = outer | {variable.name: variable for variable in scope.own_data}
        names = self._names(level, scope.cf, visible)
        self.scopes[level] = scope, names
        successors: dict[DepmElement | None, list[int]] = {element: [] for element in elements}
        for arc in level.arcs:
            successors[arc.source].append(index[arc.target])
        for code, element in enumerate(elements):
            targets = successors[element] or [len(elements)]
            share = DataValue(Fraction(1, len(targets)))
            onwards = Command(TRUE, tuple(Update(share, ((scope.cf, _code(each)),)) for each in targets))
            control = self._commands(element, names, code, control=True) or [onwards]
            errors = self._commands(element, names, code, control=False)
            self._compare_with_flows(element, control + errors, scope.cf, targets)
            body = self.scope(element.sub_model, visible) if element.sub_model else None
            errors = [] if body else errors or self._default_errors(element)
            scope.steps.append(
                ControlStep(
                    element.name, element.origin, element.time, element.repetitions, control, errors, body
                )
            )
        return scope

    def _names(self, level: Level, cf: DataVariable, data: dict[str, DataVariable]) -> Names:
        values = {
            label: DataValue(Fraction(code), label)
            for variable in data.values()
            for code, label in variable.labels.items()
        }
        places = {label: DataValue(Fraction(code), label) for code, label in cf.labels.items()}
        names: dict[str, DataVariable | DataValue] = {"cf": cf}
        meanings: list[tuple[str, DataVariable | DataValue]] = [
            *values.items(),
            *data.items(),
            *places.items(),
        ]
        for name, meaning in meanings:
            if names.setdefault(name, meaning) is not meaning:
                message = f"'{name}' names two of: an element, data, a value, `cf`, `stop`"
                self._diagnostics.add(rules.NAME, level.origin, message, "rename one")
        return names

    def _commands(self, element: DepmElement, names: Names, code: int, *, control: bool) -> list[Command]:
        commands, cf = [], names["cf"]
        assert isinstance(cf, DataVariable)
        for text in element.control_commands if control else element.error_commands:
            with self.reporting(element.origin, text):
                command = bind_command(parse_command(text), names)
                updates = []
                for update in command.updates:
                    if any((target is cf) != control for target, _ in update.assignments):
                        message = "a cfc sets data" if control else "an epc sets cf"
                        raise Refused(rules.COMMAND, message, "set cf in a cfc and data in an epc")
                    assignments = update.assignments or (((cf, cf),) if control else ())
                    folded = tuple((target, fold(value, {cf: code})) for target, value in assignments)
                    updates.append(Update(fold(update.probability, {cf: code}), folded))
                commands.append(Command(fold(command.guard, {cf: code}), tuple(updates)))
        return commands

    def _default_errors(self, element: DepmElement) -> list[Command]:
        inputs = [self._variables[data] for data in element.inputs]
        outputs = [self._variables[data] for data in element.outputs]
        if not outputs:
            return []
        healthy = all_of(*(equals(each, each.initial) for each in inputs))
        good = tuple((each, _code(each.initial)) for each in outputs)
        bad = tuple(
            (each, _code(next((code for code in each.labels if code != each.initial), each.initial)))
            for each in outputs
        )
        return [Command(healthy, (Update(ONE, good),)), Command(negation(healthy), (Update(ONE, bad),))]

    def _compare_with_flows(
        self, element: DepmElement, commands: list[Command], cf: DataVariable, successors: list[int]
    ) -> None:
        inputs = {self._variables[data] for data in element.inputs}
        outputs = {self._variables[data] for data in element.outputs}
        slips = []
        for command in commands:
            read = [command.guard]
            for update in command.updates:
                read.append(update.probability)
                for target, value in update.assignments:
                    assert isinstance(target, DataVariable)
                    read.append(value)
                    if target is not cf and target not in outputs:
                        slips.append(f"writes '{target.name}', to which it has no data flow")
                    elif target is cf and isinstance(value, DataValue):
                        name = cf.labels.get(int(value.value), "stop")
                        if name != "stop" and value.value not in successors:
                            slips.append(f"goes to '{name}', to which it has no control flow")
            strangers = (each for term in read for each in variables(term) if each not in inputs)
            slips += [f"reads '{each.name}', from which it has no data flow" for each in strangers]
        for slip in slips:
            fix = "correct the command, which is taken as written, or add the flow"
            self._diagnostics.add(rules.UNDECLARED_FLOW, element.origin, f"'{element.name}' {slip}", fix)
