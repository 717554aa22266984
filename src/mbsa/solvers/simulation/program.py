"""A behaviour model compiled to plain, picklable data: what the simulator and the exact route both run."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from mbsa.analysis.expressions import Expression, Value
from mbsa.core.diagnostics import InputError, Location
from mbsa.solvers.simulation import rules

STAGE = Value(0)
"""The first variable is the index of the current stage."""
SAME_TIME = 1e-12
"""Times that differ by less than this fraction are one instant."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """A transition of one instance. Its guard includes being in the source state."""

    name: str
    part: str
    id: str = ""
    """The transition's xmi:id; empty for the events that stand for a common cause."""
    machine: int
    source: int
    target: int
    guard: Expression
    effects: tuple[tuple[int, Expression], ...] = ()
    kind: Literal["plain", "demand", "exponential", "weibull", "delay"] = "plain"
    size: float = 0.0
    """The probability, the rate per hour, the Weibull scale or the delay."""
    shape: float = 1.0
    loaded: bool = False
    """The rate is multiplied by the load of the stage."""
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
    """Events that take no time and exclude each other. Of the enabled decisions, the first is made."""

    enabled: Expression
    demands: tuple[int, ...]
    plain: tuple[int, ...]
    name: str
    place: tuple[int, int] | None
    """The machine and state outside which it is never enabled."""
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

    @property
    def continuous(self) -> bool:
        return self.rate is not None or bool(self.physics)


@dataclass(frozen=True)
class Stage:
    """Hours during which neither the phase nor any comparison of the time with a constant changes."""

    start: float
    end: float
    phase: int
    phase_start: float
    load: float


@dataclass(frozen=True)
class Moment:
    """When a probability is taken. The end of a phase comes before the demands that open the next."""

    time: float
    stage: int


@dataclass(frozen=True)
class Program:
    machines: tuple[Automaton, ...]
    variables: tuple[Quantity, ...]
    events: tuple[Event, ...]
    decisions: tuple[Decision, ...]
    stages: tuple[Stage, ...]
    end_states: tuple[str, ...]
    """A history's outcome is an index into these, or their number if it has not ended."""

    @property
    def horizon(self) -> float:
        return self.stages[-1].end

    def until(self, moment: Moment) -> Program:
        return replace(self, stages=self.stages[: moment.stage + 1])

    def moment(self, time: float, phase: int | None = None) -> Moment:
        """Without a phase, the earliest one that reaches this time."""
        if phase is None:
            phase = next(each.phase for each in self.stages if each.end >= time * (1 - SAME_TIME))
        begun = [
            index
            for index, each in enumerate(self.stages)
            if each.phase <= phase and each.start <= time * (1 + SAME_TIME)
        ]
        return Moment(time, begun[-1])
