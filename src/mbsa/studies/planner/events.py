"""Scenarios of a simulated model: the orders in which its events can occur, whatever their times."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

from mbsa.analysis.expressions import (
    COMPARISONS,
    Clock,
    Constant,
    Expression,
    InPhase,
    InState,
    Operation,
    Value,
    nodes,
    substitute,
)
from mbsa.design.metamodel import Part
from mbsa.design.paths import routes
from mbsa.studies.planner.domain import Arrow, Domain
from mbsa.studies.planner.satisfiable import against_constant
from mbsa.studies.planner.scenario import Step
from mbsa.studies.planner.visits import Tally, Visits

World = tuple[Any, ...]
"""Each machine's state, each variable's and clock's value, and the phases so far. None is unknown.

A continuous value is a place among its thresholds: 2k + 1 is on threshold k, and 2k is just below it.
"""
_PHASE_TIME = Clock("phase_time")


class _Node(NamedTuple):
    world: World
    tallies: tuple[Tally, ...]
    begun: int | None = None
    """The arrow whose condition was the last step."""
    stop: tuple[str, ...] | None = None
    struck: frozenset[Part] = frozenset()
    """The parts that the common cause of the last failure may fail in the same instant."""


class EventGraph:
    """What cannot be told without times may go either way, so some scenarios may never happen."""

    def __init__(self, domain: Domain, stops: Sequence[Mapping[int, str | None]], revisits: int) -> None:
        reading, self._arrows, self._stops = domain.reading, domain.arrows, stops
        variables = list(reading.behaviour.variables)
        effects = [reading.effects[arrow.transition] for arrow in self._arrows]
        texts = [*reading.guards.values(), *reading.rates.values(), *(x for each in effects for _, x in each)]
        mentioned = [node for text in texts for node in nodes(text)]
        quantities: list[Value | Clock] = [*map(Value, range(len(variables))), Clock("time"), _PHASE_TIME]
        self._size = len(domain.machines)
        self._slots = {quantity: self._size + at for at, quantity in enumerate(quantities)}
        rates: dict[Value | Clock, Expression | None] = {
            Value(at): reading.rates.get(each)
            for at, each in enumerate(variables)
            if each.rate or each.physics
        }
        rates.update({clock: Constant(1.0) for clock in quantities[-2:] if clock in mentioned})
        limits = list(filter(None, map(against_constant, mentioned)))
        self._marks = {
            self._slots[quantity]: sorted({limit for each, limit in limits if each == quantity})
            for quantity in rates
        }
        self._rates = {self._slots[each]: rate and self._compile(rate) for each, rate in rates.items()}
        self._guards = [self._compile(arrow.guard) for arrow in self._arrows]
        # An equality holds on its threshold only, and never an instant later.
        self._equates = [
            any(isinstance(node, Operation) and node.operator in ("==", "!=") for node in nodes(arrow.guard))
            for arrow in self._arrows
        ]
        self._conditions = [arrow.condition for arrow in self._arrows]
        self._effects = [[(self._size + at, self._compile(x)) for at, x in each] for each in effects]
        self._kinds = [_kind(arrow) for arrow in self._arrows]
        self._leaving: dict[tuple[int, int], list[int]] = {}
        for at, arrow in enumerate(self._arrows):
            self._leaving.setdefault((arrow.machine, arrow.source), []).append(at)
        self._visits = [
            Visits(
                ((each.source, each.target) for each in self._arrows if each.machine == at), revisits, choices
            )
            for at, choices in enumerate(domain.choices)
        ]
        self._choices = [(at, choices) for at, choices in enumerate(domain.choices) if choices]
        self._mates: dict[Part | None, frozenset[Part]] = {}
        for group in domain.project.system.common_causes:
            for member in group.members:
                self._mates[member] = self._mates.get(member, frozenset()).union(group.members) - {member}
        phased = any(isinstance(node, InPhase) or node == _PHASE_TIME for node in mentioned)
        self._later = _phase_tree(domain) if phased else {}
        initial = [*(each.initial for each in variables), 0.0, 0.0]
        values = [self._stored(slot, value) for slot, value in enumerate(initial, self._size)]
        if not self._later and domain.project.system.mission:
            values[-1] = None
        tallies = tuple(
            visits.begin(state) for visits, state in zip(self._visits, domain.initial, strict=True)
        )
        self.start = _Node((*domain.initial, *values, () if self._later else None), tallies)

    def states(self, node: _Node) -> Sequence[int]:
        return node.world

    def ends(self, node: _Node) -> Sequence[str]:
        return node.stop or ()

    def moves(self, node: _Node) -> Iterator[tuple[Step | None, _Node]]:
        if node.stop is not None:
            return
        if node.begun is not None:
            yield self._finish(node, node.begun)
            return
        if node.world[-1] == ():
            yield from ((None, node._replace(world=world)) for world in self._next_phases(node.world))
            return
        enabled, urgent = self._enabled(node.world, node.struck)
        for at in enabled:
            arrow = self._arrows[at]
            tally = self._visits[arrow.machine].enter(node.tallies[arrow.machine], arrow.target)
            if tally is not None:
                tallies = _with(node.tallies, arrow.machine, tally)
                begun = _Node(node.world, tallies, at, None, node.struck)
                yield (self._conditions[at], begun) if self._conditions[at] else self._finish(begun, at)
        if not urgent:
            for world in (*self._drifts(node.world), *self._next_phases(node.world)):
                yield None, _Node(world, node.tallies)

    def _enabled(self, world: World, struck: frozenset[Part]) -> tuple[list[int], bool]:
        """The arrows that may come next, and whether one must before any time passes.

        As in the simulator, choices are left first, then common causes strike, then the parts take turns.
        """
        later = self._an_instant_later(world)

        def open_from(machine: int) -> Iterator[tuple[int, bool]]:
            for at in self._leaving.get((machine, world[machine]), ()):
                truths = [self._guards[at](each) for each in later]
                truths += [self._guards[at](world)] if self._equates[at] else []
                if any(each is None or each for each in truths):
                    yield at, all(truths)

        for machine, choices in self._choices:
            if world[machine] in choices:
                return [at for at, _ in open_from(machine)], True
        instant: list[int] = []
        timed: list[int] = []
        for machine in range(self._size):
            urgent = False
            for at, surely in open_from(machine):
                (timed if self._kinds[at] == "timed" else instant).append(at)
                urgent |= surely and self._kinds[at] == "plain"
            if urgent:
                others = (at for each in range(self._size if struck else 0) for at, _ in open_from(each))
                return instant + [at for at in others if self._arrows[at].transition.failing in struck], True
        return instant + timed, False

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

    def _finish(self, node: _Node, at: int) -> tuple[Step, _Node]:
        arrow, world = self._arrows[at], node.world
        world = _with(world, arrow.machine, arrow.target)
        for slot, value in self._effects[at]:
            world = _with(world, slot, self._stored(slot, value(world)))
        stops, stop = self._stops[arrow.machine], None
        if arrow.target in stops:
            stop = tuple(name for name in [stops[arrow.target]] if name is not None)
        return arrow.step, _Node(world, node.tallies, None, stop, self._struck(node, arrow, world))

    def _struck(self, node: _Node, arrow: Arrow, world: World) -> frozenset[Part]:
        transition = arrow.transition
        if transition.source and transition.source.choice:
            struck = node.struck
        elif transition.failing in node.struck:
            struck = node.struck - {transition.failing}
        else:
            struck = self._mates.get(transition.failing, frozenset())
        # Unless something else must come first, they may fail next in any case.
        return struck if struck and self._enabled(world, frozenset())[1] else frozenset()

    def _drifts(self, world: World) -> Iterator[World]:
        for slot, rate in self._rates.items():
            if world[slot] is not None:
                speed = rate(world) if rate else None
                for change in (-1, 1):
                    inside = 0 <= world[slot] + change <= 2 * len(self._marks[slot])
                    if inside and (speed is None or speed * change > 0):
                        yield _with(world, slot, world[slot] + change)

    def _next_phases(self, world: World) -> Iterator[World]:
        slot = self._slots[_PHASE_TIME]
        for phases in self._later.get(world[-1], ()):
            yield (*_with(world, slot, self._stored(slot, 0.0))[:-1], phases)

    def _stored(self, slot: int, value: float | None) -> float | None:
        if value is None or math.isnan(value):
            return None
        if slot not in self._marks:
            return value
        return 2 * bisect_left(self._marks[slot], value) + (value in self._marks[slot])

    def _compile(self, expression: Expression) -> Callable[[World], Any]:
        """Its value, or None; worked out once for each combination of what it reads."""
        read = {-1}
        for node in nodes(expression):
            if isinstance(node, InState | Value | Clock):
                read.add(node.machine if isinstance(node, InState) else self._slots[node])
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
        if isinstance(node, InPhase):
            return world[-1][-1] == node.name if world[-1] else None
        if isinstance(node, Value | Clock):
            place, marks = world[self._slots[node]], self._marks.get(self._slots[node])
            if place is None or marks is None:
                return place
            return marks[place // 2] if place % 2 else None
        if isinstance(node, Operation) and (sides := against_constant(node)):
            slot, limit = self._slots[sides[0]], sides[1]
            if (place := world[slot]) is not None and (border := self._stored(slot, limit)) != place:
                pair = (place, border) if node.operands[0] == sides[0] else (border, place)
                return COMPARISONS[node.operator](*pair)
        return None


def _kind(arrow: Arrow) -> str:
    transition = arrow.transition
    return transition.kind if transition.kind in ("plain", "demand") and not transition.trigger else "timed"


def _with(values: tuple[Any, ...], at: int, value: Any) -> tuple[Any, ...]:
    return (*values[:at], value, *values[at + 1 :])


def _phase_tree(domain: Domain) -> dict[tuple[str, ...], dict[tuple[str, ...], None]]:
    """The continuations of each beginning of the mission; none if it has loops."""
    mission = domain.project.system.mission
    tree: dict[tuple[str, ...], dict[tuple[str, ...], None]] = {}
    for route in (routes(mission) if mission else None) or ():
        names = tuple(phase.name for phase in route)
        for length in range(len(names)):
            tree.setdefault(names[:length], {})[names[: length + 1]] = None
    return tree
