"""Expressions evaluated for many histories at once.

A comparison of moving values is a threshold. At the threshold itself it has the truth of an instant later,
except in a literal view, where the two sides are equal.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from mbsa.analysis.expressions import (
    ARITHMETIC,
    COMPARISONS,
    LARGEST,
    PLACES,
    ROUNDING,
    Clock,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    nodes,
    operation,
)
from mbsa.analysis.program import ONE, STAGE, ZERO, Program, slope
from mbsa.core.diagnostics import Undecided
from mbsa.solvers.simulation.physics import Array, Now, Physics

_PAIRWISE: dict[str, Callable[[Any, Any], Any]] = COMPARISONS | {
    "and": operator.and_,
    "or": operator.or_,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "**": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
_TABLE = 4096
INSTANT = 1e-7
"""Hours over which the direction of a curve is taken."""


@dataclass(frozen=True)
class LinearGap:
    gap: int
    slope: int | None
    """None where the gap follows a curve."""


@dataclass
class Columns:
    """One column for each history."""

    states: Array
    values: Array
    time: Array
    origin: Array
    """The time from which the current stage counts its start and end."""
    residues: Array
    """What rounding left of each threshold's gap when it was last reached; that counts as 0."""


class Code:
    """Numbers each distinct expression, so that a `View` works it out once."""

    def __init__(self, program: Program, physics: Physics | None) -> None:
        self.program, self.physics = program, physics
        self.functions: list[Callable[[View], Any]] = []
        self.thresholds: list[LinearGap] = []
        self._slots: dict[object, int] = {}
        self._phase_starts = np.array([stage.start - stage.phase_time for stage in program.stages])
        variables = list(enumerate(program.variables))
        self.rates = {at: self.add(each.rate) for at, each in variables if each.rate}
        self.integrated = [at for at, each in variables if each.rate and program.drifts(each.rate)]
        """The variables that follow a differential equation."""
        self.moving = [at for at, each in variables if each.continuous]

    def add(self, expression: Expression) -> int:
        # As text, since True and 1.0 are equal.
        return self._slot(repr(expression), lambda: self._compile(expression))

    def _slot(self, key: object, make: Callable[[], Callable[[View], Any]]) -> int:
        if key not in self._slots:
            function = make()
            self._slots[key] = len(self.functions)
            self.functions.append(function)
        return self._slots[key]

    def _compile(self, expression: Expression) -> Callable[[View], Any]:
        match expression:
            case Constant(value):
                return lambda view: value
            case InState(machine, state):
                return lambda view: view.state(machine) == state
            case Value(variable):
                return lambda view: view.value(variable)
            case Clock("time"):
                return lambda view: view.time()
            case Clock():
                return lambda view: view.time() - view.origin() - self._phase_starts[view.stage()]
            case Operation(name, operands):
                if name in COMPARISONS:
                    gap = operation("-", *operands)
                    side = self._side(gap)
                    if any(
                        isinstance(node, Operation) and node.operator in ("/", "**") for node in nodes(gap)
                    ):
                        slot = self.add(gap) if side is None else side
                        return lambda view: COMPARISONS[name](_defined(view[slot]), 0)
                    if side is not None:
                        return lambda view: COMPARISONS[name](view[side], 0)
                slots = [self.add(each) for each in operands]
                if name == "not":
                    return lambda view: ~view[slots[0]]
                if name == "if":
                    if operands[1:] == (ONE, ZERO):
                        return lambda view: view[slots[0]].astype(float)
                    return lambda view: np.where(view[slots[0]], view[slots[1]], view[slots[2]])
                if name in ARITHMETIC and _may_round(expression) and not self.program.drifts(expression):
                    return self._tabulated(expression, lambda view: _decimal(name, [view[x] for x in slots]))
                return lambda view: reduce(_PAIRWISE[name], [view[slot] for slot in slots])
        raise AssertionError(expression)

    def _tabulated(self, number: Expression, function: Callable[[View], Any]) -> Callable[[View], Any]:
        """A number that depends only on the states of a few machines, as most rates do, is looked up."""
        machines = sorted({node.machine for node in nodes(number) if isinstance(node, InState)})
        sizes = [len(self.program.machines[at].states) for at in machines]
        if not 1 < math.prod(sizes) <= _TABLE or any(
            isinstance(node, Value) or (isinstance(node, Operation) and node.operator in ("/", "**"))
            for node in nodes(number)
        ):
            return function
        states = np.zeros((len(self.program.machines), math.prod(sizes)), dtype=int)
        states[machines] = np.indices(sizes).reshape(len(sizes), -1)
        table = function(View(self, Columns(states, states, states[0], states[0], states)))
        return lambda view: table.take(np.ravel_multi_index(tuple(map(view.state, machines)), sizes))

    def _side(self, gap: Expression) -> int | None:
        """The slot of a number with the sign that the gap is about to have; None if the gap never moves."""
        moving = slope(gap, self.program)
        if moving == ZERO:
            return None

        def make() -> Callable[[View], Any]:
            threshold = LinearGap(self.add(gap), None if moving is None else self.add(moving))
            self.thresholds.append(threshold)
            index = len(self.thresholds) - 1
            return lambda view: view.side(index)

        return self._slot(("side", gap), make)


def _may_round(number: Operation) -> bool:
    """Not where conditions are only counted, or switch a term on."""
    switches = [
        isinstance(x, Operation) and x.operands[1:] == (ONE, ZERO) and x.operator == "if"
        for x in number.operands
    ]
    return not (any if number.operator == "*" else all)(switches)


def _decimal(name: str, operands: list[Any]) -> Any:
    """As `operation` does for constants."""
    value = reduce(_PAIRWISE[name], operands)
    near = np.round(value, PLACES)
    scale = reduce(np.maximum, map(np.abs, operands)) if name in "+-" else np.abs(value)
    return np.where((np.abs(near - value) <= ROUNDING * scale) & (scale < LARGEST), near, value)


def _defined(values: Array) -> Array:
    if np.isnan(values).any():
        raise Undecided(
            "a guard divides 0 by 0, or takes the root of a negative number; write `a / b if b != 0 else 0`"
        )
    return values


class View:
    """Some of the histories as they are now. It remembers what it has worked out."""

    def __init__(
        self, code: Code, columns: Columns, rows: Array | None = None, literal: bool = False
    ) -> None:
        self.code, self.columns, self.rows, self.literal = code, columns, rows, literal
        self.size = len(columns.time if rows is None else rows)
        self._known: dict[int, Any] = {}
        self._states: dict[int, Array] = {}
        self._sides: dict[int, Array] = {}
        self._reached: dict[int, Array] = {}

    def __getitem__(self, slot: int) -> Any:
        if (found := self._known.get(slot)) is None:
            found = self._known[slot] = self.code.functions[slot](self)
        return found

    def _mine(self, row: Array) -> Array:
        return row if self.rows is None else row.take(self.rows)

    def state(self, machine: int) -> Array:
        if machine not in self._states:
            self._states[machine] = self._mine(self.columns.states[machine])
        return self._states[machine]

    def value(self, variable: int) -> Array:
        return self._mine(self.columns.values[variable])

    def time(self) -> Array:
        return self._mine(self.columns.time)

    def origin(self) -> Array:
        return self._mine(self.columns.origin)

    def stage(self) -> Array:
        return self.value(STAGE.variable).astype(int)

    def reached(self, index: int) -> Array:
        if index not in self._reached:
            gap = self[self.code.thresholds[index].gap]
            self._reached[index] = (gap == self._mine(self.columns.residues[index])) | (gap == 0)
        return self._reached[index]

    def side(self, index: int) -> Array:
        if index not in self._sides:
            self._sides[index] = self._side(index)
        return self._sides[index]

    def _side(self, index: int) -> Array:
        threshold = self.code.thresholds[index]
        gap, reached = self[threshold.gap], self.reached(index)
        if not np.count_nonzero(reached):
            return gap
        if threshold.slope is not None:
            return np.where(reached, 0.0 if self.literal else self[threshold.slope], gap)
        if self.literal:
            return gap
        # Rates are read literally, since they may test this very threshold.
        now = View(self.code, self.columns, self.rows, literal=True)
        nudged = [now.value(at) + INSTANT * now[self.code.rates[at]] for at in self.code.integrated]
        return np.where(reached, Later(now, np.full(self.size, INSTANT), nudged)[threshold.gap], gap)

    def after(self, variable: int, hours: Array) -> Array:
        """A variable that needs no integration, after these hours without an event."""
        code, value = self.code, self.value(variable)
        if variable in code.rates:
            return value + self[code.rates[variable]] * hours
        quantity = code.program.variables[variable]
        if code.physics is None or not quantity.physics:
            return value
        now = Now(self.time().copy(), code.program, quantity.part, self.state, self.value)
        return code.physics.advance(quantity.physics, value, hours, now)

    def crossing(self, index: int) -> Array:
        """Hours until a straight line reaches the threshold."""
        threshold = self.code.thresholds[index]
        assert threshold.slope is not None
        hours = -self[threshold.gap] / self[threshold.slope]
        return np.where((hours > 0) & ~self.reached(index), hours, np.inf)


class Later(View):
    """The same histories after some hours without an event, given the values of the integrated variables."""

    def __init__(self, earlier: View, hours: Array, integrated: Any) -> None:
        super().__init__(earlier.code, earlier.columns, earlier.rows)
        self._earlier, self._hours = earlier, hours
        self._integrated = dict(zip(earlier.code.integrated, integrated, strict=True))

    def value(self, variable: int) -> Array:
        found = self._integrated.get(variable)
        return self._earlier.after(variable, self._hours) if found is None else found

    def time(self) -> Array:
        return self._earlier.time() + self._hours

    def side(self, index: int) -> Array:
        return self._earlier.side(index)
