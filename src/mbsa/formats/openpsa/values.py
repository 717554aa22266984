"""Open-PSA's numeric expressions at one mission time. A random deviate counts as its mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis import laws
from mbsa.analysis import rules as tree_rules
from mbsa.core.diagnostics import InputError
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.index import Definition, Index

_PLAIN_UNITS = (None, "bool", "int", "float", "demands", "hours", "hours-1")
_EVENT_TESTS = ("test-initiating-event", "test-functional-event")
_LEAVES = {"float", "int", "bool", "constant", "parameter", "system-mission-time", *_EVENT_TESTS}


@dataclass(frozen=True)
class PathHistory:
    """What has happened on a path of an event tree."""

    initiators: frozenset[Definition]
    """The initiating event and its groups."""
    states: frozenset[tuple[str, str]] = frozenset()
    """The functional events so far, each with its state."""


class Numeric(NamedTuple):
    """A numeric expression where it stands."""

    owner: Definition
    xml: Any
    history: PathHistory | None = None


def _folded(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(operation, values)


def _periodic_test(*values: Any) -> Any:
    if len(values) == 4:
        return laws.periodically_tested(*values)
    if len(values) == 5:
        rate, repair_rate, interval, first_test, time = values
        values = (rate, 0, repair_rate, interval, first_test, 0, 0, 1, 1, 0, time)
    return laws.tested_and_repaired(*values)


def _lognormal_mean(*values: float) -> float:
    """Given as mean, error factor and level, or as mu and sigma."""
    return values[0] if len(values) == 3 else math.exp(values[0] + values[1] ** 2 / 2)


def _histogram_mean(start: float, *bins: float) -> float:
    edges, weights = list(pairwise([start, *bins[::2]])), bins[1::2]
    if min(weights) < 0 or any(low >= high for low, high in edges):
        raise ValueError("bounds must rise and weights must not be negative")
    return sum(w * (low + high) / 2 for w, (low, high) in zip(weights, edges, strict=True)) / sum(weights)


_UNARY = ("abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh")
_COMPARISONS = {
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}
# Tag: function, least and most arguments.
_Operations = dict[str, tuple[Callable[..., Any], int, int | None]]
LAWS: _Operations = {
    "exponential": (
        lambda *values: (laws.exponential if len(values) == 2 else laws.repairable)(*values),
        2,
        4,
    ),
    "Weibull": (laws.weibull, 4, 4),
    "GLM": (laws.repairable, 4, 4),
    "periodic-test": (_periodic_test, 4, 11),
}
DEVIATES: _Operations = {
    "uniform-deviate": (lambda low, high: (low + high) / 2, 2, 2),
    "normal-deviate": (lambda mean, _: mean, 2, 2),
    "lognormal-deviate": (_lognormal_mean, 2, 3),
    "gamma-deviate": (np.multiply, 2, 2),
    "beta-deviate": (lambda a, b: a / (a + b), 2, 2),
    "histogram": (_histogram_mean, 2, None),
}
OPERATIONS: _Operations = {
    **{name: (getattr(np, name), 1, 1) for name in (*_UNARY, "sqrt", "ceil", "floor")},
    **{tag: (compare, 2, 2) for tag, compare in _COMPARISONS.items()},
    "pi": (lambda: math.pi, 0, 0),
    "neg": (np.negative, 1, 1),
    "add": (_folded(np.add), 1, None),
    "sub": (_folded(np.subtract), 2, None),
    "mul": (_folded(np.multiply), 1, None),
    "div": (_folded(np.divide), 2, None),
    "mod": (lambda a, b: np.fmod(np.trunc(a), np.trunc(b)), 2, 2),
    "pow": (np.power, 2, 2),
    "min": (_folded(np.minimum), 1, None),
    "max": (_folded(np.maximum), 1, None),
    "mean": (lambda *values: sum(values) / len(values), 1, None),
    "not": (np.logical_not, 1, 1),
    "and": (lambda *values: reduce(np.logical_and, values, True), 1, None),
    "or": (lambda *values: reduce(np.logical_or, values, False), 1, None),
    **LAWS,
    **DEVIATES,
}
_COUNTS = {"exponential": (2, 4), "periodic-test": (4, 5, 11)}
# By tag and number of arguments: the places of probabilities, and of values that must be above 0.
PROBABILITIES = {("GLM", 4): (0,), ("exponential", 4): (0,), ("periodic-test", 11): (5, 8, 9)}
_POSITIVE = {
    ("Weibull", 4): (0, 1),
    ("periodic-test", 4): (1,),
    ("periodic-test", 5): (2,),
    ("periodic-test", 11): (3,),
}


class Values:
    """`changed` holds the parameters to which a phase gives another expression."""

    def __init__(self, index: Index, mission_time: float, changed: Mapping[Definition, Numeric]) -> None:
        self.index, self.mission_time, self.uses_mission_time = index, mission_time, False
        self.expressions: dict[Definition, Numeric] = {}
        """Of the parameters, each after those that it uses."""
        self.known: dict[Definition, Any] = {}
        self._testing: set[Definition] = set()
        self._on_paths: dict[tuple[Definition, PathHistory | None], Any] = {}
        self._read_parameters(changed)

    def probability(self, owner: Definition, xml: Any) -> float:
        value = self.of(owner, xml)
        if not 0 <= value <= 1:
            raise owner.error(
                tree_rules.VALUE, xml, f"{value:g} is not a probability", "give a value from 0 to 1"
            )
        return value

    def of(self, owner: Definition, xml: Any, history: PathHistory | None = None) -> Any:
        try:
            value = float(self.evaluate(owner, xml, history))
            if not math.isfinite(value):
                raise ValueError("it is not finite")
        except (ValueError, ArithmeticError) as problem:
            message = f"<{xml.tag}> has no value: {problem}"
            raise owner.error(tree_rules.VALUE, xml, message, "correct the number or the arguments") from None
        return value

    def evaluate(self, owner: Definition, xml: Any, history: PathHistory | None) -> Any:
        if xml.tag in _LEAVES:
            owner.arguments(xml, 0, 0)
            return self._leaf(owner, xml, history)
        if xml.tag == "ite":
            test, then, otherwise = owner.arguments(xml, 3, 3)
            return self.choose(owner, [[test, then]], otherwise, history)
        if xml.tag == "switch":
            *cases, default = owner.arguments(xml, 1, None)
            return self.choose(owner, [_pair(owner, case, "case") for case in cases], default, history)
        if xml.tag not in OPERATIONS:
            raise owner.unsupported(xml)
        with np.errstate(all="ignore"):
            return self.apply(owner, xml, self.arguments(owner, xml, history))

    def arguments(self, owner: Definition, xml: Any, history: PathHistory | None) -> list[Any]:
        found = owner.arguments(xml, *OPERATIONS[xml.tag][1:])
        if len(found) not in (counts := _COUNTS.get(xml.tag, [len(found)])):
            message = f"<{xml.tag}> holds {len(found)} elements but takes {' or '.join(map(str, counts))}"
            raise owner.error(rules.MALFORMED, xml, message, "add or remove elements")
        if xml.tag == "histogram":
            found[1:] = [each for part in found[1:] for each in _pair(owner, part, "bin")]
        return [self.of(owner, each, history) for each in found]

    def choose(
        self, owner: Definition, cases: list[list[Any]], default: Any, history: PathHistory | None
    ) -> Any:
        chosen = next((value for test, value in cases if self.of(owner, test, history)), default)
        return self.of(owner, chosen, history)

    def apply(self, owner: Definition, xml: Any, values: list[Any]) -> Any:
        form = xml.tag, len(values)
        if (xml.tag in LAWS or xml.tag in ("gamma-deviate", "beta-deviate")) and min(values) < 0:
            raise ValueError("an argument is negative")
        for place in _POSITIVE.get(form, ()):
            if not values[place]:
                raise ValueError(f"argument {place + 1} must be above 0")
        for place in PROBABILITIES.get(form, ()):
            if values[place] > 1:
                raise ValueError(f"argument {place + 1} is a probability, but is above 1")
        if form == ("periodic-test", 11):
            if values[6] > values[3]:
                raise ValueError("a test lasts longer than the interval between tests")
            if values[9]:
                message = (
                    "the chance of a bad restart counts after a repair, as in SCRAM, and not after each test"
                )
                fix = "if a test can leave the component failed until the next one, add an event for that"
                self.index.diagnostics.add(rules.READING, owner.where(xml), message, fix)
        return OPERATIONS[xml.tag][0](*values)

    def _leaf(self, owner: Definition, xml: Any, history: PathHistory | None) -> Any:
        if xml.tag in ("float", "int"):
            text = owner.attribute(xml, "value")
            return int(text) if xml.tag == "int" else float(text)
        if xml.tag in ("bool", "constant"):
            return owner.truth(xml)
        if xml.tag == "parameter":
            return self._parameter(owner, xml, history)
        if xml.tag == "system-mission-time":
            if (unit := xml.get("unit", "hours")) != "hours":
                raise owner.unsupported(xml, f"a mission time in {unit}")
            self.uses_mission_time = True
            return self.mission_time
        if history is None:
            raise owner.unsupported(xml, f"outside the instructions of an event tree, <{xml.tag}>")
        if xml.tag == "test-initiating-event":
            groups = self.index.definitions["initiating-event-group"]
            is_group = any(group.name == xml.get("name") for group in groups)
            return self.index.find(owner, xml, "initiating-event" + "-group" * is_group) in history.initiators
        state = owner.attribute(xml, "name"), owner.attribute(xml, "state")
        if state not in self.index.fork_states:
            message = f"no fork on {state[0]!r} has the state {state[1]!r}, so this test is never true"
            self.index.diagnostics.add(rules.UNUSED, owner.where(xml), message, "check the spelling")
        return state in history.states

    def _parameter(self, owner: Definition, xml: Any, history: PathHistory | None) -> Any:
        parameter = self.index.find(owner, xml, "parameter")
        if (unit := xml.get("unit")) not in (None, parameter.xml.get("unit")):
            message = f"{parameter.name!r} is used in {unit}, but is not defined in that unit"
            raise owner.error(rules.MALFORMED, xml, message, "give both the same unit; none is converted")
        if parameter in self._testing:
            if (parameter, history) not in self._on_paths:
                self._on_paths[parameter, history] = self.of(*self.expressions[parameter][:2], history)
            return self._on_paths[parameter, history]
        if parameter not in self.known:
            raise InputError([])  # The parameter's own error has been noted.
        return self.known[parameter]

    def _read_parameters(self, changed: Mapping[Definition, Numeric]) -> None:
        index, expressions = self.index, {}
        uses: dict[Definition, list[Definition]] = {}
        for parameter in index.definitions["parameter"]:
            self._check_unit(parameter)
            with index:
                expression = changed.get(parameter) or Numeric(parameter, parameter.only(parameter.xml))
                references = expression.xml.iter("parameter")
                uses[parameter] = [index.find(expression.owner, each, "parameter") for each in references]
                expressions[parameter] = expression
        try:
            order = [each for each in TopologicalSorter(uses).static_order() if each in expressions]
        except CycleError as problem:
            cycle = problem.args[1][::-1]
            message = f"parameters depend on each other: {' -> '.join(each.name for each in cycle)}"
            index.diagnostics.add(tree_rules.CYCLE, cycle[0].where(), message, "give one of them a value")
            return
        for parameter in order:
            self.expressions[parameter] = expression = expressions[parameter]
            if list(expression.xml.iter(*_EVENT_TESTS)) or not self._testing.isdisjoint(uses[parameter]):
                self._testing.add(parameter)  # Its value depends on the path on which it is used.
                continue
            with index:
                self.known[parameter] = self.of(*expression)

    def _check_unit(self, parameter: Definition) -> None:
        """A frequency needs no warning, since the results are given in its unit."""
        if (unit := parameter.xml.get("unit")) in _PLAIN_UNITS:
            return
        users = {each.getparent().tag for each in self.index.mentions(parameter)}
        if not (unit.endswith("-1") and users and users <= {"define-initiating-event", "collect-expression"}):
            message = f"the unit {unit!r} is not converted: the number is used as it stands"
            self.index.diagnostics.add(
                rules.UNIT, parameter.where(), message, "give hours and rates per hour"
            )


def _pair(owner: Definition, xml: Any, tag: str) -> list[Any]:
    if xml.tag != tag:
        raise owner.unsupported(xml)
    return owner.arguments(xml, 2, 2)
