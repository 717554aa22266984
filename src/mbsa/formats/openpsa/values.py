"""Open-PSA's numeric expressions at one mission time. A random deviate counts as its mean."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from mbsa.analysis import laws
from mbsa.analysis import rules as tree_rules
from mbsa.core.diagnostics import InputError
from mbsa.formats.openpsa import rules
from mbsa.formats.openpsa.index import Definition, Index

_PLAIN_UNITS = (None, "bool", "int", "float", "demands", "hours", "hours-1")


def _folded(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(operation, values)


def _unsigned(law: Callable[..., float]) -> Callable[..., float]:
    def checked(*values: float) -> float:
        if min(values) < 0:
            raise ValueError("an argument is negative")
        return law(*values)

    return checked


def _weibull(scale: float, shape: float, delay: float, time: float) -> float:
    if not scale or not shape:
        raise ValueError("the scale and the shape must be above 0")
    return laws.weibull(scale, shape, delay, time)


def _repairable(on_demand: float, *others: float) -> float:
    if on_demand > 1:
        raise ValueError("the probability of failure on demand is above 1")
    return laws.repairable(on_demand, *others)


def _lognormal_mean(*values: float) -> float:
    """Given as mean, error factor and level, or as mu and sigma."""
    return values[0] if len(values) == 3 else math.exp(values[0] + values[1] ** 2 / 2)


_MATH = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
_TESTS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
# Tag: function, least and most arguments.
_OPERATIONS: dict[str, tuple[Callable[..., Any], int, int | None]] = {
    **{name: (getattr(math, name), 1, 1) for name in (*_MATH, "ceil", "floor")},
    **{tag: (getattr(operator, name), 2, 2) for tag, name in _TESTS.items()},
    "pi": (lambda: math.pi, 0, 0),
    "neg": (operator.neg, 1, 1),
    "abs": (abs, 1, 1),
    "add": (_folded(operator.add), 1, None),
    "sub": (_folded(operator.sub), 2, None),
    "mul": (_folded(operator.mul), 1, None),
    "div": (_folded(operator.truediv), 2, None),
    "mod": (lambda a, b: math.fmod(int(a), int(b)), 2, 2),
    "pow": (math.pow, 2, 2),
    "min": (_folded(min), 1, None),
    "max": (_folded(max), 1, None),
    "mean": (lambda *values: math.fsum(values) / len(values), 1, None),
    "not": (operator.not_, 1, 1),
    "and": (lambda *values: all(values), 1, None),
    "or": (lambda *values: any(values), 1, None),
    "exponential": (_unsigned(laws.exponential), 2, 2),
    "Weibull": (_unsigned(_weibull), 4, 4),
    "GLM": (_unsigned(_repairable), 4, 4),
    "periodic-test": (_unsigned(laws.periodically_tested), 4, 4),
    "uniform-deviate": (lambda low, high: (low + high) / 2, 2, 2),
    "normal-deviate": (lambda mean, _: mean, 2, 2),
    "lognormal-deviate": (_lognormal_mean, 2, 3),
    "gamma-deviate": (_unsigned(operator.mul), 2, 2),
    "beta-deviate": (_unsigned(lambda a, b: a / (a + b)), 2, 2),
}


class Values:
    def __init__(self, index: Index, mission_time: float) -> None:
        self._index, self._mission_time = index, mission_time
        self._parameters: dict[Definition, float] = {}
        self.uses_mission_time = False
        for parameter in self._parameters_in_order():
            if (unit := parameter.xml.get("unit")) not in _PLAIN_UNITS:
                message = f"the unit {unit!r} is not converted: the number is used as it stands"
                index.diagnostics.add(rules.UNIT, parameter.where(), message, "give hours and rates per hour")
            with index:
                self._parameters[parameter] = self.of(parameter, parameter.only(parameter.xml))

    def probability(self, owner: Definition, xml: Any) -> float:
        value = self.of(owner, xml)
        if not 0 <= value <= 1:
            raise owner.error(
                tree_rules.VALUE, xml, f"{value:g} is not a probability", "give a value from 0 to 1"
            )
        return value

    def of(self, owner: Definition, xml: Any) -> float:
        try:
            value = float(self._evaluate(owner, xml))
            if not math.isfinite(value):
                raise ValueError("it is not finite")
        except (ValueError, ArithmeticError) as problem:
            message = f"<{xml.tag}> has no value: {problem}"
            raise owner.error(tree_rules.VALUE, xml, message, "correct the number or the arguments") from None
        return value

    def _evaluate(self, owner: Definition, xml: Any) -> float:
        if xml.tag in ("float", "int", "bool", "parameter", "system-mission-time"):
            owner.arguments(xml, 0, 0)
            return self._leaf(owner, xml)
        if xml.tag == "ite":
            test, then, otherwise = owner.arguments(xml, 3, 3)
            return self.of(owner, then if self.of(owner, test) else otherwise)
        if xml.tag == "switch":
            *cases, default = owner.arguments(xml, 1, None)
            pairs = [self._pair(owner, case, "case") for case in cases]
            return self.of(owner, next((value for test, value in pairs if self.of(owner, test)), default))
        if xml.tag == "histogram":
            return self._histogram_mean(owner, xml)
        if xml.tag not in _OPERATIONS:
            raise owner.unsupported(xml)
        if xml.tag == "periodic-test" and len(xml) in (5, 11):
            raise owner.unsupported(xml, f"<periodic-test> with {len(xml)} arguments")
        operation, least, most = _OPERATIONS[xml.tag]
        return operation(*[self.of(owner, each) for each in owner.arguments(xml, least, most)])

    def _leaf(self, owner: Definition, xml: Any) -> float:
        if xml.tag == "bool":
            return owner.truth(xml)
        if xml.tag == "parameter":
            parameter = self._index.find(owner, xml, "parameter")
            if (unit := xml.get("unit")) not in (None, parameter.xml.get("unit")):
                message = f"{parameter.name!r} is used in {unit}, but is not defined in that unit"
                raise owner.error(rules.MALFORMED, xml, message, "give both the same unit; none is converted")
            if parameter not in self._parameters:
                raise InputError([])  # The parameter's own error has been noted.
            return self._parameters[parameter]
        if xml.tag == "system-mission-time":
            if (unit := xml.get("unit", "hours")) != "hours":
                raise owner.unsupported(xml, f"a mission time in {unit}")
            self.uses_mission_time = True
            return self._mission_time
        text = owner.attribute(xml, "value")
        return int(text) if xml.tag == "int" else float(text)

    def _pair(self, owner: Definition, xml: Any, tag: str) -> list[Any]:
        if xml.tag != tag:
            raise owner.unsupported(xml)
        return owner.arguments(xml, 2, 2)

    def _histogram_mean(self, owner: Definition, xml: Any) -> float:
        start, *rest = owner.arguments(xml, 2, None)
        bins = [[self.of(owner, each) for each in self._pair(owner, part, "bin")] for part in rest]
        edges = list(pairwise([self.of(owner, start), *(end for end, _ in bins)]))
        weights = [weight for _, weight in bins]
        if min(weights) < 0 or any(low >= high for low, high in edges):
            raise ValueError("bounds must rise and weights must not be negative")
        return sum(w * (low + high) / 2 for w, (low, high) in zip(weights, edges, strict=True)) / sum(weights)

    def _parameters_in_order(self) -> list[Definition]:
        graph: TopologicalSorter[Definition] = TopologicalSorter()
        for parameter in self._index.definitions["parameter"]:
            graph.add(parameter)
            for reference in parameter.xml.iter("parameter"):
                with self._index:
                    graph.add(parameter, self._index.find(parameter, reference, "parameter"))
        try:
            return list(graph.static_order())
        except CycleError as problem:
            cycle = problem.args[1][::-1]
            message = f"parameters depend on each other: {' -> '.join(each.name for each in cycle)}"
            self._index.diagnostics.add(
                tree_rules.CYCLE, cycle[0].where(), message, "give one of them a value"
            )
            return []
