"""The operating timeline: how long each part runs in a phase, and how often it starts and stops."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from mbsa.pra.metamodel import BasicEvent, Cycle

# exp(-CERTAIN) is 0 in floating point, and unlike infinity it can be multiplied by 0.
CERTAIN = 800.0


@dataclass(frozen=True)
class Leg:
    """A phase, or the whole of a mission that has none."""

    id: str
    name: str
    hours: float
    load: float = 1.0
    inactive: frozenset[str] = frozenset()


class Step(NamedTuple):
    """One execution of a phase. What was flown before it tells which parts have to start or stop."""

    leg: Leg
    previous: Leg | None


class Duty(NamedTuple):
    hours: float
    starts: int
    stops: int
    cycle: Cycle | None


class Exposure(NamedTuple):
    """An event's hazard in a step is rate × `hours` + `demands` + `switching`."""

    hours: float
    """Weighted by the load."""
    demands: float
    switching: float


def hazard(probability: float) -> float:
    return -math.log1p(-probability) if probability < 1 else CERTAIN


class Timeline:
    def __init__(self, cycles: Iterable[Cycle]) -> None:
        self._cycles = {
            (part, phase): each for each in cycles for part in each.parts for phase in each.phases
        }
        self.exposure = cache(self._exposure)

    def _ends_on(self, part: str, leg: Leg) -> bool:
        cycle = self._cycles.get((part, leg.id))
        return part not in leg.inactive and (cycle is None or cycle.left_on)

    def duty(self, part: str, step: Step) -> Duty:
        """A part that operates from the outset needs no start."""
        leg, previous = step
        was_on = previous is not None and self._ends_on(part, previous)
        if part in leg.inactive:
            return Duty(0.0, 0, int(was_on), None)
        if cycle := self._cycles.get((part, leg.id)):
            return Duty(
                cycle.cycles * cycle.on_time, cycle.cycles, cycle.cycles - cycle.left_on + was_on, cycle
            )
        return Duty(leg.hours, int(previous is not None and not was_on), 0, None)

    def continuous(self, part: str, steps: Iterable[Step]) -> bool:
        return all(self.duty(part, step) == (step.leg.hours, 0, 0, None) for step in steps)

    def _exposure(self, event: BasicEvent, step: Step) -> Exposure:
        leg = step.leg
        # Parts with one duty run side by side; unlike duties are taken not to overlap.
        duties = list(dict.fromkeys(self.duty(part, step) for part in event.parts))
        hours = min(leg.hours, sum(duty.hours for duty in duties))
        if event.shock and not leg.inactive.issuperset(event.parts):
            hours = leg.hours
        demanded = leg.id in event.demand_phases if event.demand_phases else step.previous is None
        return Exposure(
            hours * leg.load,
            demanded * event.demands * hazard(event.probability),
            sum(duty.starts * hazard(event.on_start) + duty.stops * hazard(event.on_stop) for duty in duties),
        )
