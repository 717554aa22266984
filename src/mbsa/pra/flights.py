"""The ways through the mission up to the end of a window, weighted so that they bound any probability.

Failing first in a given execution of a phase has a probability that lies between the least and the greatest
chance of getting there, whatever the guards read, times what that execution adds on its own route. Summed by
parts, this gives each route two weights. Without guards they are equal, and are the chance of the route.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count

from mbsa.depm.window import Next
from mbsa.pra.timeline import Leg, Step

_MAX_STRETCHES = 1500
_MAX_CHANGES = 40
_NEGLIGIBLE = Fraction(1, 10**24)


@dataclass(frozen=True)
class Stop:
    leg: Leg
    in_window: bool
    onward: tuple[Next, ...]
    """One for each reading of the guards."""


@dataclass(eq=False)
class Stretch:
    """A route so far."""

    step: Step
    in_window: bool
    before: Stretch | None
    changes: int
    lower: Fraction
    upper: Fraction

    def route(self) -> list[Stretch]:
        found = [self]
        while earlier := found[-1].before:
            found.append(earlier)
        return found[::-1]


@dataclass(frozen=True)
class Flights:
    name: str
    """Of the window, such as "before landing"; empty for the whole mission."""
    start: Next
    stops: tuple[Stop, ...]

    @classmethod
    def of_one(cls, leg: Leg) -> Flights:
        return cls("", ((0, Fraction(1)),), (Stop(leg, True, (((None, Fraction(1)),),)),))

    @property
    def stretches(self) -> list[Stretch]:
        return self._unrolled[0]

    @property
    def unexplored(self) -> float:
        """The chance of the routes that were not followed, which count as failing."""
        return self._unrolled[1]

    @cached_property
    def steps(self) -> list[Step]:
        return list(dict.fromkeys(stretch.step for stretch in self.stretches))

    @cached_property
    def steered(self) -> bool:
        return any(len(set(stop.onward)) > 1 for stop in self.stops)

    @cached_property
    def _unrolled(self) -> tuple[list[Stretch], float]:
        found: list[Stretch] = []
        pending: list[tuple[float, int, int, Fraction, Fraction, Stretch | None]] = []
        numbers, unexplored = count(), Fraction(0)

        def branch(onward: tuple[Next, ...], least: Fraction, most: Fraction, before: Stretch | None) -> None:
            readings = [defaultdict(Fraction, each) for each in onward]
            for index in dict.fromkeys(to for each in onward for to, _ in each if to is not None):
                chances = [reading[index] for reading in readings]
                upper = most * max(chances)
                heapq.heappush(
                    pending, (-float(upper), next(numbers), index, least * min(chances), upper, before)
                )

        branch((self.start,), Fraction(1), Fraction(1), None)
        while pending:
            *_, index, least, most, before = heapq.heappop(pending)
            stop, previous = self.stops[index], before.step.leg if before else None
            changes = before.changes + (stop.leg.inactive != before.step.leg.inactive) if before else 0
            if before:
                before.upper -= most
            if len(found) >= _MAX_STRETCHES or most < _NEGLIGIBLE or changes > _MAX_CHANGES:
                unexplored += most
                continue
            if before:
                before.lower -= least
            found.append(Stretch(Step(stop.leg, previous), stop.in_window, before, changes, least, most))
            branch(stop.onward, least, most, found[-1])
        return found, float(unexplored)
