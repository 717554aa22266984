"""One part in one window, as the solvers see it. Equal problems are solved once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from mbsa.core.graphs import closure
from mbsa.depm.ticks import Recovery, Ticks
from mbsa.depm.window import Next


@dataclass(frozen=True)
class Stage:
    """A phase that is wholly inside the window, or wholly outside."""

    phase: str = field(compare=False)
    ticks: Ticks
    in_window: bool
    target: int
    """The part's error: a signal in a slice, a gate in a problem. So are the guards."""
    guards: tuple[int, ...]
    routes: tuple[Next, ...]
    """By the guards' reading as a binary number, the first guard highest, 1 for error."""


@dataclass(frozen=True)
class Variable:
    """How many of `count` alike faults are active. Beyond `cap` the number makes no difference."""

    names: tuple[str, ...] = field(compare=False)
    rates: tuple[float, ...]
    """Per hour in each stage, load included."""
    active: tuple[bool, ...]
    recovery: Recovery
    count: int = 1
    cap: int = 1


@dataclass(frozen=True)
class Gate:
    """True when its inputs add up to `needed`. Variables are numbered first, then the gates."""

    needed: int
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class Problem:
    metric: str
    seconds_per_unit: int
    start: Next
    stages: tuple[Stage, ...]
    times: tuple[Fraction, ...]
    """The points of the curve; the last cuts the window."""
    variables: tuple[Variable, ...]
    gates: tuple[Gate, ...]
    """Each after its inputs."""

    @property
    def stops_at_error(self) -> bool:
        return self.metric in ("probability", "mttf")

    @property
    def combinations(self) -> int:
        return math.prod(variable.cap + 1 for variable in self.variables)

    def inputs(self, node: int) -> tuple[int, ...]:
        return self.gates[node - len(self.variables)].inputs if node >= len(self.variables) else ()

    def under(self, nodes: Iterable[int]) -> set[int]:
        """The nodes and all that they read."""
        return set(closure(nodes, self.inputs))

    def roots(self) -> list[int]:
        return [node for stage in self.stages for node in (stage.target, *stage.guards)]

    def steering(self) -> set[int]:
        """The nodes that guards read."""
        return self.under(guard for stage in self.stages for guard in stage.guards)


@dataclass(frozen=True)
class Figures:
    """Bounds on a problem's value at each point of its curve, or just one pair. The last pair counts."""

    bounds: tuple[tuple[float, float], ...]
    method: str
    by_stage: tuple[float, ...] = ()
    """Where the errors, or the downtime, arise."""
    reason: str = ""
    """Why the bounds are no tighter."""
    shocks: int = 1
    """How many a shock spectrum followed."""

    @property
    def lower(self) -> float:
        return self.bounds[-1][0]

    @property
    def upper(self) -> float:
        return self.bounds[-1][1]

    @property
    def value(self) -> float:
        return middle(self.lower, self.upper)

    @property
    def gap(self) -> float:
        """Relative, at the worst point of the curve."""
        return max(0 if low == high else (high - low) / low if low else math.inf for low, high in self.bounds)


def middle(lower: float, upper: float) -> float:
    return lower if math.isinf(upper) else (lower + upper) / 2


def endless_stages(stages: Sequence[Stage]) -> set[int]:
    """Those among which some readings of the guards would keep the mission for ever."""
    kept = set(range(len(stages)))
    while True:
        still = {at for at in kept if any(all(to in kept for to, _ in route) for route in stages[at].routes)}
        if still == kept:
            return kept
        kept = still
