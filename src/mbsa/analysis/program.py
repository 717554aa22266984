"""State machines compiled to plain data: what the simulator, the exact solver and the planner all run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from mbsa.analysis import rules
from mbsa.analysis.expressions import (
    Clock,
    Constant,
    Expression,
    InState,
    Operation,
    Value,
    is_condition,
    nodes,
    operation,
)
from mbsa.core.diagnostics import InputError, Location

STAGE = Value(0)
"""The first variable is the index of the current stage."""
SAME_TIME = 1e-12
"""Times that differ by less than this fraction are one instant."""
ZERO, ONE = Constant(0.0), Constant(1.0)


@dataclass(frozen=True, kw_only=True)
class Action:
    """A guarded transition of one instance. The guard includes being in the source state."""

    name: str
    part: str
    guard: Expression
    id: str = ""
    """The xmi:id of the transition. It is empty for what the model does not draw, such as a common cause."""
    source: InState | None = None
    target: InState | None = None
    moves: tuple[InState, ...] = ()
    """All states that it enters, which are several where states are nested."""
    effects: tuple[tuple[int, Expression], ...] = ()
    """Variables with their new values, assigned one after the other and before the moves."""
    kind: Literal["plain", "demand", "exponential", "weibull", "delay", "external"] = "plain"
    """Nothing says when an external action happens, so only the planner takes one."""
    size: float = 0.0
    """The probability, the rate per hour, the Weibull scale or the delay."""
    shape: float = 1.0
    age: float = 0.0
    """The hours on the clock of a Weibull time at the start."""
    pace: Expression = ONE
    """A factor on the rate. For a Weibull time or a delay it is the speed of the clock, whatever the guard."""
    restart: InState | None = None
    """Entering this state sets the clock back to 0."""
    failing: tuple[str, ...] = ()
    """The parts that fail in it."""
    where: Location = field(default=Location(), repr=False)

    @property
    def random(self) -> bool:
        return self.kind in ("demand", "exponential", "weibull")

    @property
    def label(self) -> str:
        return f"{self.part}: {self.name}"


@dataclass(frozen=True)
class Decision:
    """Actions that take no time and exclude each other. Of the enabled decisions, the first is made."""

    enabled: Expression
    demands: tuple[int, ...]
    plain: tuple[int, ...]
    name: str
    place: InState | None
    """The state outside which it is never enabled."""
    where: Location = field(repr=False)

    def unclear(self) -> InputError:
        message = f"in {self.name}, the chances of the enabled transitions do not add up to 1"
        fix = (
            "make the guards of plain transitions exclusive, and give each demand or choice one for the rest"
        )
        return rules.UNCLEAR_OUTCOME.error(self.where, message, fix)

    def endless(self) -> InputError:
        message = f"{self.name} is entered again and again while no time passes"
        return rules.ZERO_TIME_LOOP.error(self.where, message, "add a delay, or a gap between the thresholds")


@dataclass(frozen=True)
class Automaton:
    name: str
    part: str
    states: tuple[str, ...]
    initial: int
    outcomes: tuple[int, ...]
    """For each state, the end state that it is, or -1."""


@dataclass(frozen=True)
class Quantity:
    part: str
    name: str
    initial: float = 0.0
    rate: Expression | None = None
    physics: str = ""
    time_factors: tuple[float, ...] = ()
    conditions: tuple[Expression, ...] = ()
    watched: bool = False
    """A simulation reports how likely it is to be set, which is to be other than 0."""

    @property
    def continuous(self) -> bool:
        return self.rate is not None or bool(self.physics)


@dataclass(frozen=True)
class TimeStage:
    """Hours during which neither the phase nor any comparison of the time with a constant changes."""

    start: float
    end: float
    phase: int
    phase_time: float
    """The hours of its phase that have passed when it starts."""
    following: tuple[int, ...] = ()
    """None ends the mission. A fork has several, takes no time, and is left by a decision that sets `STAGE`."""
    floating: bool = False
    """Routes reach it at different times, so `start` and `end` count from its entry."""


@dataclass(frozen=True)
class Moment:
    """When a probability is taken: a history counts as ended if it ends by this time and in one of these stages."""

    time: float
    stages: frozenset[int]


@dataclass(frozen=True)
class Program:
    machines: tuple[Automaton, ...]
    variables: tuple[Quantity, ...]
    actions: tuple[Action, ...]
    decisions: tuple[Decision, ...]
    stages: tuple[TimeStage, ...]
    end_states: tuple[str, ...]
    """A history's outcome is an index into these, or their number if it has not ended."""
    horizon: float
    """The most hours that a history can last; infinite if the mission has a loop."""

    @property
    def end(self) -> Moment:
        return Moment(self.horizon, frozenset(range(len(self.stages))))

    @property
    def typical_hours(self) -> float:
        """The horizon or, with a loop, one pass through all stages."""
        return self.horizon if self.horizon < math.inf else sum(x.end - x.start for x in self.stages)

    @cached_property
    def chances(self) -> list[int]:
        """The random actions, timed ones first. Factors, counts and exposures are in this order."""
        random = [index for index, action in enumerate(self.actions) if action.random]
        return sorted(random, key=lambda index: self.actions[index].kind == "demand")

    @cached_property
    def rival_delays(self) -> list[tuple[int, int]]:
        """Pairs of delays that leave one state in different ways, and so must not be due together."""
        delays = [(index, action) for index, action in enumerate(self.actions) if action.kind == "delay"]
        return [
            (first, second)
            for first, one in delays
            for second, other in delays
            if first < second and one.source and one.source == other.source
            if (one.moves, one.effects) != (other.moves, other.effects)
        ]

    def tie(self, first: int, second: int) -> InputError:
        message = f"{self.actions[first].name} and {self.actions[second].name} are due in the same instant"
        return rules.UNCLEAR_OUTCOME.error(self.actions[first].where, message, "make one delay shorter")

    def outcome(self, entered: tuple[InState, ...] | None = None) -> int:
        """The end state among the entered states (by default the initial ones), or -1."""
        if entered is None:
            entered = tuple(InState(at, each.initial) for at, each in enumerate(self.machines))
        found = (self.machines[each.machine].outcomes[each.state] for each in entered)
        return next((each for each in found if each >= 0), -1)

    def moment(self, time: float) -> Moment:
        """The end of a phase comes before the demands that open the next."""
        begun = (x.floating or x.start - x.phase_time < time * (1 - SAME_TIME) for x in self.stages)
        return Moment(time, frozenset(at for at, counts in enumerate(begun) if counts))

    def drifts(self, expression: Expression) -> bool:
        """Whether it reads the time or a continuous variable."""
        return any(
            isinstance(node, Clock) or (isinstance(node, Value) and self.variables[node.variable].continuous)
            for node in nodes(expression)
        )

    def expressions(self) -> Iterator[tuple[Expression, Location]]:
        for action in self.actions:
            for each in (action.guard, action.pace, *(value for _, value in action.effects)):
                yield each, action.where


def largest(pace: Expression) -> float:
    """An upper bound on a pace, which is built from conditions and numbers that are not negative."""
    match pace:
        case Constant(value):
            return float(value)
        case Operation("if", (_, *branches)):
            return max(map(largest, branches))
        case Operation("*", factors):
            return math.prod(map(largest, factors))
    return 1.0


def counted(number: Expression) -> list[Expression]:
    """The conditions that a sum counts; empty if it is anything else."""
    terms = number.operands if isinstance(number, Operation) and number.operator == "+" else ()
    tests = [x.operands[0] for x in terms if isinstance(x, Operation) and x.operator == "if"]
    return tests if tuple(operation("if", each, ONE, ZERO) for each in tests) == terms else []


def slope(number: Expression, program: Program) -> Expression | None:
    """How fast it changes between two events; None unless it is a straight line there."""
    if isinstance(number, Clock):
        return ONE
    if isinstance(number, Value):
        variable = program.variables[number.variable]
        rate = variable.rate or ZERO
        return None if variable.physics or program.drifts(rate) else rate
    if not isinstance(number, Operation) or is_condition(number):
        return ZERO
    name, operands = number.operator, number.operands
    slopes = [found for each in operands[name == "if" :] if (found := slope(each, program))]
    if len(slopes) < len(operands) - (name == "if"):
        return None
    if all(each == ZERO for each in slopes):
        return ZERO
    if name == "if":
        return operation(name, operands[0], *slopes)
    if name in ("+", "-"):
        return slopes[0] if slopes[1:] == [ZERO] else operation(name, *slopes)
    if name in ("*", "/") and slopes[1] == ZERO:
        return operation(name, slopes[0], operands[1])
    if name == "*" and slopes[0] == ZERO:
        return operation(name, operands[0], slopes[1])
    return None
