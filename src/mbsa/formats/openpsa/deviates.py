"""Open-PSA's expressions over arrays of draws. All who use a deviate through a parameter share its draw."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mbsa.analysis.distributions import Quantiles, deviate
from mbsa.core.graphs import closure
from mbsa.formats.openpsa.index import Definition
from mbsa.formats.openpsa.values import (
    DEVIATES,
    LAWS,
    OPERATIONS,
    PROBABILITIES,
    Numeric,
    PathHistory,
    Values,
)


def deviates_in(values: Values, expressions: Iterable[Numeric]) -> list[Numeric]:
    """The deviates in these expressions and in the parameters that they use."""

    def parameters(expression: Numeric) -> Iterable[Numeric]:
        found = (
            values.index.find(expression.owner, xml, "parameter") for xml in expression.xml.iter("parameter")
        )
        return (values.expressions[each] for each in found)

    found = (
        Numeric(owner, each)
        for owner, xml, _ in closure(expressions, parameters)
        for each in xml.iter(*DEVIATES)
    )
    return list(dict.fromkeys(found))


def name_of(expression: Numeric) -> str:
    """A name for a deviate that stays the same when other definitions change."""
    owner, xml, _ = expression
    return f"{owner.kind} {owner.name} {list(owner.xml.iter(*DEVIATES)).index(xml)}"


def quantiles(values: Values, expression: Numeric) -> Quantiles:
    """What to draw for a deviate. If its arguments are uncertain too, that is only the place of its quantile."""
    if _is_nested(values, expression):
        return lambda at: at
    return deviate(expression.xml.tag.removesuffix("-deviate"), *values.arguments(*expression))


def _is_nested(values: Values, expression: Numeric) -> bool:
    return len(deviates_in(values, [expression])) > 1


class DrawnValues(Values):
    """Gives an array where `means` gives a number. `draws` are by the XML element of a deviate.

    A draw that makes a rate negative, or a probability larger than 1, counts as the nearest possible value.
    """

    def __init__(self, means: Values, draws: Mapping[Any, Any]) -> None:
        self._means, self._draws = means, draws
        super().__init__(means.index, means.mission_time, means.expressions)

    def of(self, owner: Definition, xml: Any, history: PathHistory | None = None) -> Any:
        return self.evaluate(owner, xml, history) * 1.0

    def choose(
        self, owner: Definition, cases: list[list[Any]], default: Any, history: PathHistory | None
    ) -> Any:
        result = self.of(owner, default, history)
        for test, value in reversed(cases):
            result = np.where(self.of(owner, test, history), self.of(owner, value, history), result)
        return result

    def apply(self, owner: Definition, xml: Any, values: list[Any]) -> Any:
        if xml in self._draws:
            if not _is_nested(self._means, Numeric(owner, xml)):
                return self._draws[xml]
            return deviate(xml.tag.removesuffix("-deviate"), *values)(self._draws[xml])
        if xml.tag in DEVIATES:
            return np.nan  # Nothing that was asked for depends on it.
        if xml.tag in LAWS:
            ones = PROBABILITIES.get((xml.tag, len(values)), ())
            values = [np.clip(value, 0, 1 if place in ones else None) for place, value in enumerate(values)]
        return OPERATIONS[xml.tag][0](*values)
