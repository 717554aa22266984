"""Scenarios of a simulated model: the orders in which its events can occur, whatever their times."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

from mbsa.analysis.expressions import (
    COMPARISONS,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    nodes,
    substitute,
)
from mbsa.analysis.program import STAGE
from mbsa.studies.planner.domain import Domain
from mbsa.studies.planner.graph import Stops, stop_of
from mbsa.studies.planner.satisfiable import against_constant
from mbsa.studies.planner.scenario import Step
from mbsa.studies.planner.visits import Entries, visit_limits

World = tuple[Any, ...]
"""Each machine's state, then each variable's value. None is unknown.

A continuous value is a place among its thresholds: 2k + 1 is on threshold k, and 2k is just below it.
"""


class _Situation(NamedTuple):
    world: World
    tallies: tuple[Entries, ...]
    begun: int | None = None
    """The action whose condition was the last step."""
    stop: tuple[str, ...] | None = None


class EventGraph:
    """The simulator's program without its times. What only they could tell may go either way."""

    def __init__(self, domain: Domain, stops: Stops, revisits: int) -> None:
        self._program = program = domain.dynamics.compile(math.inf).program
        self._stops, self._size, self._visits = stops, len(program.machines), visit_limits(domain, revisits)
        arrows = {(each.step.part, each.step.id): each for each in domain.arrows}
        self._arrows = [arrows.get((each.part, each.id)) for each in program.actions]
        rates = {at: each.rate for at, each in enumerate(program.variables, self._size) if each.continuous}
        texts = [*(text for text, _ in program.expressions()), *filter(None, rates.values())]
        limits = [found for text in texts for node in nodes(text) if (found := against_constant(node))]
        self._marks = {at: sorted({y for x, y in limits if x == Value(at - self._size)}) for at in rates}
        self._rates = {at: rate and self._compile(rate) for at, rate in rates.items()}
        self._guards = [self._test(each.guard) for each in program.actions]
        self._enabled = [self._test(each.enabled) for each in program.decisions]
        self._effects = [
            [(self._size + at, self._compile(x)) for at, x in y.effects] for y in program.actions
        ]
        self._timed = [at for at, each in enumerate(program.actions) if each.kind not in ("plain", "demand")]
        values = (self._stored(at, each.initial) for at, each in enumerate(program.variables, self._size))
        tallies = tuple(
            visits.begin(state) for visits, state in zip(self._visits, domain.initial, strict=False)
        )
        self.start = _Situation((*(each.initial for each in program.machines), *values), tallies)

    def states(self, node: _Situation) -> Sequence[int]:
        return node.world

    def ends(self, node: _Situation) -> Sequence[str]:
        return node.stop or ()

    def moves(self, node: _Situation) -> Iterator[tuple[Step | None, _Situation]]:
        if node.stop is not None:
            return
        if node.begun is not None:
            yield self._finish(node, node.begun)
            return
        possible, urgent = self._possible(node.world)
        for at in possible:
            if not (arrow := self._arrows[at]):
                yield self._finish(node, at)
                continue
            machine = arrow.source.machine
            if (tally := self._visits[machine].take(node.tallies[machine], arrow)) is not None:
                begun = _Situation(node.world, _with(node.tallies, machine, tally), at)
                yield (arrow.condition, begun) if arrow.condition else self._finish(begun, at)
        if not urgent:
            slot = self._size + STAGE.variable
            following = self._program.stages[int(node.world[slot])].following
            for world in (*self._drifts(node.world), *(_with(node.world, slot, each) for each in following)):
                yield None, _Situation(world, node.tallies)

    def _possible(self, world: World) -> tuple[list[int], bool]:
        """The actions that may come next, and whether one must before any time passes."""
        program, worlds, found = self._program, self._an_instant_later(world), []
        for decision, enabled in zip(program.decisions, self._enabled, strict=True):
            if decision.place and world[decision.place.machine] != decision.place.state:
                continue
            if (surely := enabled(world, worlds)) is not False:
                truths = {at: self._guards[at](world, worlds) for at in decision.demands + decision.plain}
                spent = sum(program.actions[at].size for at in decision.demands if truths[at]) >= 1 - 1e-14
                found += sorted(
                    at for at, x in truths.items() if x is not False and (at in decision.demands or not spent)
                )
                if surely:
                    return found, True
        return found + [at for at in self._timed if self._guards[at](world, worlds) is not False], False

    def _test(self, guard: Expression) -> Callable[[World, list[World]], bool | None]:
        """Whether it holds an instant later, or None if it may or may not."""
        value = self._compile(guard)
        # An equality holds on its threshold only, and never an instant later.
        equates = any(isinstance(node, Operation) and node.operator in ("==", "!=") for node in nodes(guard))

        def test(world: World, later: list[World]) -> bool | None:
            truths = {*map(value, later), *([value(world)] if equates else [])}
            return truths.pop() if len(truths) == 1 else None

        return test

    def _an_instant_later(self, world: World) -> list[World]:
        """On a threshold, a comparison has the truth of the side to which the value is heading."""
        places = {}
        for slot, rate in self._rates.items():
            if (place := world[slot]) is not None and place % 2:
                speed = rate(world) if rate else None
                changes = (-1, 0, 1) if speed is None else [(speed > 0) - (speed < 0)]
                places[slot] = [place + change for change in changes]
        worlds = [world]
        for slot, options in places.items():
            worlds = [_with(each, slot, place) for each, place in product(worlds, options)]
        return worlds

    def _finish(self, node: _Situation, at: int) -> tuple[Step | None, _Situation]:
        world, moves, arrow = node.world, self._program.actions[at].moves, self._arrows[at]
        for slot, value in self._effects[at]:
            world = _with(world, slot, self._stored(slot, value(world)))
        for move in moves:
            world = _with(world, move.machine, move.state)
        return arrow.step if arrow else None, _Situation(
            world, node.tallies, None, stop_of(self._stops, moves)
        )

    def _drifts(self, world: World) -> Iterator[World]:
        for slot, rate in self._rates.items():
            if world[slot] is not None:
                speed = rate(world) if rate else None
                for change in (-1, 1):
                    inside = 0 <= world[slot] + change <= 2 * len(self._marks[slot])
                    if inside and (speed is None or speed * change > 0):
                        yield _with(world, slot, world[slot] + change)

    def _stored(self, slot: int, value: float | None) -> float | None:
        if value is None or math.isnan(value):
            return None
        if slot not in self._marks:
            return value
        return 2 * bisect_left(self._marks[slot], value) + (value in self._marks[slot])

    def _compile(self, expression: Expression) -> Callable[[World], Any]:
        """Its value, or None; worked out once for each combination of what it reads."""
        read = {self._size}
        for node in nodes(expression):
            if isinstance(node, InState | Value):
                read.add(node.machine if isinstance(node, InState) else self._size + node.variable)
        key_of = itemgetter(*read)
        values: dict[Any, Any] = {}

        def evaluate(world: World) -> Any:
            if (key := key_of(world)) not in values:
                found = substitute(expression, lambda node: self._known(node, world))
                values[key] = found.value if isinstance(found, Constant) else None
            return values[key]

        return evaluate

    def _known(self, node: Expression, world: World) -> float | None:
        if isinstance(node, InState):
            return world[node.machine] == node.state
        if isinstance(node, Value):
            place, marks = world[self._size + node.variable], self._marks.get(self._size + node.variable)
            if place is None or marks is None:
                return place
            return marks[place // 2] if place % 2 else None
        if isinstance(node, Operation) and (sides := against_constant(node)) and isinstance(sides[0], Value):
            slot, limit = self._size + sides[0].variable, sides[1]
            if (place := world[slot]) is not None and (border := self._stored(slot, limit)) != place:
                pair = (place, border) if node.operands[0] == sides[0] else (border, place)
                return COMPARISONS[node.operator](*pair)
        return None


def _with(values: tuple[Any, ...], at: int, value: Any) -> tuple[Any, ...]:
    return (*values[:at], value, *values[at + 1 :])
