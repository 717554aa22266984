"""The routes through a mission, each as few steps as its logic allows.

A step ends where the target or a guard is read. Of two readings of logic that lasts, the later tells all that
matters, so even a loop leaves only a few steps.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

from mbsa.analysis.error_logic import AtPhaseStart
from mbsa.analysis.logic import Logic
from mbsa.core.settings import Deadline, Settings
from mbsa.solvers.diagram.structure import Leg, Structure

Literals = tuple[tuple[int, bool], ...]
_NEGLIGIBLE = 1e-24
_MAX_STEPS = 24


class RouteStep(NamedTuple):
    legs: tuple[Leg, ...] = ()
    target: int = Logic.FALSE
    """The route fails if this holds at the end of any of its steps."""
    literals: Literals = ()
    """The route is the one flown only if these nodes have these values."""
    is_kept: bool = False
    """Whether the next step looks back at the end of this one."""


Route = tuple[RouteStep, ...]


@dataclass
class Routes:
    """Each with the product of the probabilities of its branches. Guards are among the literals."""

    ended: dict[Route, float] = field(default_factory=lambda: defaultdict(float))
    unexplored: dict[Route, float] = field(default_factory=lambda: defaultdict(float))
    """The beginnings of routes that were not followed to their end."""


class Walk:
    def __init__(self, structure: Structure, settings: Settings, deadline: Deadline) -> None:
        self._structure, self._deadline = structure, deadline
        self._budget = max(1000, settings.max_states // 400)
        self._looks_back = cache(
            lambda node: any(isinstance(x, AtPhaseStart) for x in structure.read_by(node))
        )

    def routes(self, targets: list[int], end: Fraction | None = None) -> Routes:
        """With the node that each stage reads. A tick counts if it begins before `end`."""
        found, left = Routes(), self._budget
        layer: dict[tuple[int | None, Route, Fraction], float] = {
            (to, (), Fraction(0)): float(chance) for to, chance in self._structure.cut.start
        }
        while layer:
            self._deadline.check()
            following: dict[tuple[int | None, Route, Fraction], float] = defaultdict(float)
            for (at, route, now), weight in layer.items():
                if at is None or (end is not None and now >= end):
                    found.ended[route] += weight
                elif weight < _NEGLIGIBLE or len(route) > _MAX_STEPS or (left := left - 1) < 0:
                    found.unexplored[route] += weight
                elif (
                    end is not None
                    and now + (ticks := self._structure.stages[at].ticks).total - ticks.last >= end
                ):
                    leg = Leg(at, math.ceil((end - now) / ticks.length), 0, 1)
                    found.ended[self.extended(route, leg, targets[at]) or ()] += weight
                else:
                    later = now if end is None else now + self._structure.stages[at].ticks.total
                    for to, longer, chance in self.executions(route, at, targets[at]):
                        following[to, longer, later] += weight * chance
            layer = following
        return found

    def executions(self, route: Route, at: int, target: int) -> Iterator[tuple[int | None, Route, float]]:
        """What can follow one more execution of a stage: the next stage, the longer route, and the chance."""
        stage = self._structure.stages[at]
        readings = product((False, True), repeat=len(stage.guards))
        for reading, onward in zip(readings, stage.routes, strict=True):
            literals = tuple(zip(stage.guards, reading, strict=True))
            if longer := self.extended(route, Leg(at, stage.ticks.count - 1, 1, 1), target, literals):
                yield from ((to, longer, float(chance)) for to, chance in onward)

    def extended(self, route: Route, leg: Leg, target: int, literals: Literals = ()) -> Route | None:
        """None if the literals cannot hold on this route."""
        structure = self._structure
        settled = {Logic.FALSE: False, Logic.TRUE: True}
        settled |= {
            node: True for step in route for node, value in step.literals if value and structure.lasts(node)
        }
        if any(settled.get(node, value) != value for node, value in literals):
            return None
        literals = tuple(each for each in literals if each[0] not in settled)
        if any(map(self._looks_back, (target, *(node for node, _ in literals)))):
            route = (*route[:-1], (route[-1] if route else RouteStep())._replace(is_kept=True))
        steps: list[RouteStep] = []
        for step in (
            *(self._unless_implied(each, target, literals) for each in route),
            RouteStep((leg,), target, literals),
        ):
            if steps and steps[-1] == RouteStep(steps[-1].legs):
                step = step._replace(legs=self._joined(steps.pop().legs, step.legs))
            steps.append(step)
        return tuple(steps)

    def _unless_implied(self, step: RouteStep, target: int, literals: Literals) -> RouteStep:
        """The step without what the later readings tell anyway."""
        structure = self._structure
        if (
            step.target
            and structure.lasts(step.target)
            and structure.terms(step.target) <= structure.terms(target)
        ):
            step = step._replace(target=Logic.FALSE)
        kept = tuple(each for each in step.literals if each not in literals or not structure.lasts(each[0]))
        return step._replace(literals=kept)

    def _joined(self, first: tuple[Leg, ...], second: tuple[Leg, ...]) -> tuple[Leg, ...]:
        if self._structure.is_ordered:
            return first + second
        totals = {leg.stage: leg for leg in first}
        for leg in second:
            old = totals.get(leg.stage, Leg(leg.stage, 0, 0, 0))
            totals[leg.stage] = Leg(
                leg.stage, old.ticks + leg.ticks, old.last + leg.last, old.starts + leg.starts
            )
        return tuple(totals[stage] for stage in sorted(totals))
