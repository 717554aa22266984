"""A slice after lumping, as the solvers see it: numbers only. Equal problems are solved once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

from mbsa.analysis.error_logic import Operator
from mbsa.analysis.mission import Next
from mbsa.analysis.ticks import Recovery, Ticks
from mbsa.core.graphs import closure, connected_sets

SMALLEST = 1e-120
"""Chains drop chances below 1e-150 on the way, so they cannot tell a smaller value from 0."""


@dataclass(frozen=True)
class Stage:
    """A visit with its logic."""

    phase: str = field(compare=False)
    ticks: Ticks
    in_window: bool
    target: int
    """The failure: a signal in a slice, a gate in a problem. So are the guards."""
    guards: tuple[int, ...]
    routes: tuple[Next, ...]
    """By the guards' reading as a binary number, the first guard highest, 1 for error."""


@dataclass(frozen=True)
class Lump:
    """How many of `count` alike faults are active. Each may stand for several events in series.

    Beyond `cap`, the number makes no difference.
    """

    names: tuple[str, ...] = field(compare=False)
    rates: tuple[float, ...]
    """Per hour in each stage, load included. For a Weibull life it is the mean over the stage."""
    active: tuple[bool, ...]
    recovery: Recovery
    count: int = 1
    cap: int = 1
    demands: tuple[float, ...] = ()
    """The hazard as each stage begins; empty if there is none in any."""
    initial: float = 0.0
    """The hazard at the outset."""
    conditions: tuple[tuple[int, float], ...] = ()
    """If there are any, it ages at the largest factor whose gate holds."""
    rivalry: int = 0
    """Variables with the same number here, other than 0, are modes that rule each other out."""
    wear: tuple[object, ...] = ()
    """The data of its Weibull lives, so that unlike problems are unequal."""
    events: tuple[int, ...] = field(default=(), compare=False)
    """The atoms of the slice that it stands for."""

    @property
    def is_plain(self) -> bool:
        return not (self.demands or self.initial or self.conditions)

    def renumbered(self, number: Mapping[int, int]) -> Lump:
        return (
            replace(self, conditions=tuple((number[gate], x) for gate, x in self.conditions))
            if self.conditions
            else self
        )


def rivals_of(variables: Sequence[Lump], at: int) -> list[int]:
    """The places of the variables that rule this one out, its own included."""
    own = variables[at].rivalry
    return [other for other, each in enumerate(variables) if each.rivalry == own] if own else [at]


def in_turn(variables: Sequence[Lump], hazards: Sequence[Any]) -> list[Any]:
    """Sudden hazards, changed for variables that are struck one after the other unless a rival has been.

    Rivals share the probability that their summed hazard gives, in proportion to their own hazards.
    """
    import numpy as np

    found = list(hazards)
    for at in (at for at, each in enumerate(hazards) if variables[at].rivalry and np.any(each)):
        rivals = rivals_of(variables, at)
        whole = sum(hazards[each] for each in rivals)
        scale = -np.expm1(-whole) / np.maximum(whole, 1e-300)
        spared = np.exp(-whole) + scale * sum(hazards[each] for each in rivals if each > at)
        found[at] = np.log1p(scale * hazards[at] / np.maximum(spared, 1e-300))
    return found


@dataclass(frozen=True)
class Threshold:
    """A gate that is true when its inputs add up to `needed`. Variables are numbered first, then the gates."""

    needed: int
    inputs: tuple[int, ...]
    operator: Operator = "count"

    @property
    def is_or(self) -> bool:
        return self.needed == 1 and self.operator == "count"


@dataclass(frozen=True)
class Problem:
    metric: str
    seconds_per_unit: int
    start: Next
    stages: tuple[Stage, ...]
    times: tuple[Fraction, ...]
    """The points of the curve; the last cuts the window."""
    variables: tuple[Lump, ...]
    gates: tuple[Threshold, ...]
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
        conditions = [gate for variable in self.variables for gate, _ in variable.conditions]
        return [*(node for stage in self.stages for node in (stage.target, *stage.guards)), *conditions]

    def steering(self) -> set[int]:
        """The nodes that decide the route or how others age, and the variables that they so age."""
        waiting = [(at, *(gate for gate, _ in each.conditions)) for at, each in enumerate(self.variables)]
        guards = [guard for stage in self.stages for guard in stage.guards]
        return self.under([*guards, *(node for nodes in waiting if nodes[1:] for node in nodes)])

    def dependent_groups(self) -> list[list[int]]:
        """The sets of variables that are not independent, because some decide how others age."""
        links = (
            (at, node)
            for at, variable in enumerate(self.variables)
            for gate, _ in variable.conditions
            for node in (at, *sorted(self.under([gate])))
            if node < len(self.variables)
        )
        return [sorted(group) for group in connected_sets(links)]


@dataclass(frozen=True)
class Figures:
    """Bounds on a problem's value at each point of its curve, or just one pair. The last pair counts."""

    bounds: tuple[tuple[float, float], ...]
    method: str
    by_stage: tuple[float, ...] = ()
    """Where the errors, or the downtime, arise; empty if the solver does not tell."""
    reason: str = ""
    """Why the bounds are no tighter."""
    shocks: int = 1
    """How many a shock spectrum followed."""
    solver: str = ""

    @property
    def lower(self) -> float:
        return self.bounds[-1][0]

    @property
    def upper(self) -> float:
        return self.bounds[-1][1]

    @property
    def gap(self) -> float:
        """Relative, at the worst point of the curve."""
        return max(0 if low == high else (high - low) / low if low else math.inf for low, high in self.bounds)

    def tightened(self, known: Figures | None) -> Figures:
        """What these and other sound bounds say together, under the name of the closer pair."""
        if known is None:
            return self
        pairs = zip(known.bounds, self.bounds, strict=True)
        bounds = tuple((max(old[0], new[0]), min(old[1], new[1])) for old, new in pairs)
        if any(lower > upper * (1 + 1e-7) + SMALLEST for lower, upper in bounds):
            raise ArithmeticError("two sound bounds contradict each other")
        if self.gap == 0:
            return self
        return replace(
            self if self.gap <= known.gap else known, bounds=tuple((min(x), max(x)) for x in bounds)
        )


def endless_stages(stages: Sequence[Stage]) -> set[int]:
    """Those among which some readings of the guards would keep the mission for ever."""
    kept = set(range(len(stages)))
    while True:
        still = {at for at in kept if any(all(to in kept for to, _ in route) for route in stages[at].routes)}
        if still == kept:
            return kept
        kept = still


def stages_in_order(stages: Sequence[Stage]) -> list[int] | None:
    """Each stage before those that can follow it; None if they form a loop."""
    following = {
        at: [to for route in stage.routes for to, _ in route if to is not None]
        for at, stage in enumerate(stages)
    }
    try:
        return list(TopologicalSorter(following).static_order())[::-1]
    except CycleError:
        return None


def mean_executions(start: Next, routes: Sequence[Next]) -> list[float]:
    """How often each stage is flown on average, by exact elimination. A loop with no way out counts once."""
    entering: list[dict[int, Fraction]] = [{} for _ in routes]
    for source, route in [*enumerate(routes), (-1, start)]:
        for to, chance in route:
            if to is not None:
                entering[to][source] = chance
    for stage, row in enumerate(entering):
        leaving = 1 - row.pop(stage, 0) or 1
        row.update({source: chance / leaving for source, chance in row.items()})
        for other in entering:
            if through := other.pop(stage, 0):
                other.update({source: other.get(source, 0) + through * x for source, x in row.items()})
    return [float(row.get(-1, 0)) for row in entering]


def weighted_sum(amounts: Iterable[float], weights: Iterable[float]) -> float:
    return math.fsum(amount * weight for amount, weight in zip(amounts, weights, strict=True))
