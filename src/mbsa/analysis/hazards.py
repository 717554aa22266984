"""The hazard that an event gathers: how long it is exposed in each phase, and what its law makes of that.

An event with the cumulative hazard H has occurred with the probability 1 − exp(−H). Any parameter may be an
array with a value for each *column*, which is a sample, a flight or a what-if.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from mbsa.analysis.metamodel import SECONDS_PER, AnalysisModel, Duty, FailureEvent, PhaseNode
from mbsa.analysis.mission import Course, Visit

CERTAIN = 800.0
"""exp(−CERTAIN) is 0 in floating point, and unlike infinity it can be multiplied by 0."""


def hazard_of(probability: float) -> float:
    return -math.log1p(-probability) if probability < 1 else CERTAIN


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Stands for an input's whole distribution: values, and weights that sum to 1."""

    values: Any
    weights: Any


@dataclass(frozen=True, eq=False)
class Parameters:
    """The numbers that replace the typed ones."""

    rates: Mapping[str, Any] = field(default_factory=dict)
    """Declared rates by `rate_source`, and factors by `uncertain_modes`. A diagram may take a `Quadrature`."""
    lengths: Mapping[str, Any] = field(default_factory=dict)
    """Factors on the length of phases, by the key of the phase or of its activity."""
    factors: Mapping[FailureEvent, Any] = field(default_factory=dict)
    """On all of an event's hazard; 0 means that it cannot occur."""
    failed: Mapping[FailureEvent, Any] = field(default_factory=dict)
    """1 for an event that holds from the outset."""
    used: Mapping[FailureEvent, Any] = field(default_factory=dict)
    """Hours by which an event has aged earlier in this flight."""
    flight: Any = 1
    """Which flight of the aircraft's life this is, counted from 1."""
    intervals: Mapping[FailureEvent, tuple[int, int]] = field(default_factory=dict)
    """The flights between inspections and between replacements."""

    @cached_property
    def columns(self) -> int:
        values = (self.rates, self.lengths, self.factors, self.failed, self.used, {"": self.flight})
        return max((getattr(each, "size", 1) for found in values for each in found.values()), default=1)

    def at(self, columns: Any) -> Parameters:
        """One column by its number, or several by a slice or an array."""

        def picked(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: picked(each) for key, each in value.items()}
            if not getattr(value, "ndim", 0):
                return value
            return value[columns].item() if isinstance(columns, int) else value[columns]

        return Parameters(*(picked(getattr(self, each.name)) for each in fields(self)))

    def length(self, phase: PhaseNode) -> Any:
        return (
            self.lengths.get(phase.key, 1.0) * self.lengths.get(phase.activity, 1.0) if self.lengths else 1.0
        )


TYPED = Parameters()


class PhaseUse(NamedTuple):
    """What a part does in one execution of a phase."""

    hours: float
    starts: int
    stops: int
    duty: Duty | None


@dataclass(frozen=True, eq=False)
class Exposure:
    """What one execution of each visit of a course means to an event."""

    hours: tuple[float, ...]
    """Of ageing, weighted by the load."""
    demands: tuple[float, ...]
    """The hazard of the demands, starts and stops."""
    active: tuple[bool, ...]
    """An event recovers only while one of its parts is active."""
    is_cycled: bool
    """Whether it comes in cycles, whose places within a phase the model does not tell."""


class Schedule:
    """When the parts operate on a course. The parts in `idle` operate as usual, but do not age."""

    def __init__(self, model: AnalysisModel, course: Course, idle: Iterable[Duty] = ()) -> None:
        self.course = course
        self._hours_per_unit = SECONDS_PER[model.time_unit] / 3600
        self._duties = {(part, key): d for d in model.duties for part in d.parts for key in d.phases or [""]}
        self._idle = {(part, key) for each in idle for part in each.parts for key in each.phases}
        phases = {
            each for v in course.visits for each in (v.phase, v.previous) if isinstance(each, PhaseNode)
        }
        self.inactive = {phase: frozenset(phase.inactive) for phase in phases}
        self._unusual = {part for part, _ in (*self._duties, *self._idle)}.union(*self.inactive.values())
        self._exposures: dict[FailureEvent, Exposure] = {}
        self._alike: dict[object, Exposure] = {}
        self._usual = self._exposure(FailureEvent(parts=[""]))

    def hours(self, phase: PhaseNode) -> float:
        return phase.time * self._hours_per_unit

    def duty(self, part: str, phase: PhaseNode) -> Duty | None:
        return self._duties.get((part, phase.key)) or self._duties.get((part, ""))

    def operation(self, part: str, visit: Visit) -> PhaseUse:
        """A part that operates from the outset needs no start."""
        phase, previous, was_on = visit.phase, visit.previous, False
        if isinstance(previous, PhaseNode):
            earlier = self.duty(part, previous)
            was_on = part not in self.inactive[previous] and (earlier is None or earlier.left_on)
        if part in self.inactive[phase]:
            return PhaseUse(0.0, 0, int(was_on), None)
        if duty := self.duty(part, phase):
            return PhaseUse(
                duty.cycles * duty.on_time, duty.cycles, duty.cycles - duty.left_on + was_on, duty
            )
        return PhaseUse(self.hours(phase), int(isinstance(previous, PhaseNode) and not was_on), 0, None)

    def exposure(self, event: FailureEvent) -> Exposure:
        """Events that are exposed alike get the same object."""
        if event not in self._exposures:
            is_usual = not event.on_demand and self._unusual.isdisjoint(event.parts)
            self._exposures[event] = self._usual if is_usual else self._exposure(event)
        return self._exposures[event]

    def _exposure(self, event: FailureEvent) -> Exposure:
        hours, demands, active, is_cycled = [], [], [], False
        parts, phases = list(event.parts) or [""], set(event.demand_phases)
        on_demand = event.demands * hazard_of(event.probability)
        on_start, on_stop = hazard_of(event.on_start), hazard_of(event.on_stop)
        for visit in self.course.visits:
            phase, whole = visit.phase, self.hours(visit.phase)
            # Parts with one duty run side by side; unlike duties are taken not to overlap.
            operations = dict.fromkeys(self.operation(part, visit) for part in parts)
            active.append(not self.inactive[phase].issuperset(parts))
            running = whole if event.shock and active[-1] else min(whole, sum(x.hours for x in operations))
            if all((part, phase.key) in self._idle or part in self.inactive[phase] for part in parts):
                running = 0.0
            switching = sum(each.starts * on_start + each.stops * on_stop for each in operations)
            is_demanded = phase.key in phases if phases else visit.previous is None
            hours.append(running * phase.load)
            demands.append(is_demanded * on_demand + switching)
            cycles = any(each.duty and each.duty.cycles for each in operations)
            is_cycled |= cycles and bool(switching or (event.rate and running < whole))
        values = tuple(hours), tuple(demands), tuple(active), is_cycled
        return self._alike.setdefault(values, Exposure(*values))


class Life:
    """An event's law on one flight. `per_flight` has the hours and the demands' hazard of the average flight."""

    def __init__(self, event: FailureEvent, parameters: Parameters, per_flight: tuple[float, float]) -> None:
        self.shape = event.shape
        self.factor = parameters.factors.get(event, 1.0)
        for mode in event.uncertain_modes if parameters.rates else ():
            self.factor = self.factor * parameters.rates.get(mode, 1.0)
        self.declared = parameters.rates.get(event.rate_source, event.declared_rate)
        self._weight = event.share * self.factor
        self.age = event.age + parameters.used.get(event, 0.0)
        self.initial = self.factor * hazard_of(event.predestined) + CERTAIN * parameters.failed.get(event, 0)
        """The hazard that it has gathered when the flight begins."""
        if any(per_flight):
            hours, demands = per_flight
            inspection, replacement = parameters.intervals.get(event, (event.inspection, event.replacement))
            earlier = parameters.flight - 1
            since_new = earlier % replacement if replacement else earlier
            self.age = self.age + since_new * hours - event.age * (since_new != earlier)
            if event.latent:
                unseen = earlier % inspection if inspection else earlier
                unseen = unseen + (since_new - unseen) * (since_new < unseen)
                carried = self.ageing(-unseen * hours, unseen * hours) + unseen * demands * self.factor
                self.initial = self.initial + carried

    @property
    def rate(self) -> Any:
        """Per hour, for a constant rate."""
        return self._weight * self.declared

    def ageing(self, used: Any, more: Any) -> Any:
        """The hazard of `more` hours of use, after `used` of them on this flight."""
        if self.shape == 1:
            return self.rate * more
        import numpy as np

        pace, before = self.declared * math.gamma(1 + 1 / self.shape), np.maximum(self.age + used, 0.0)
        # As a share of the hazard at the end, so that a short step late in life loses no digits.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            new = -np.expm1(-self.shape * np.log1p(np.divide(more, before)))
            hazard = np.where(more > 0, np.power(pace * (before + more), self.shape) * new, 0.0)
        return self._weight * np.minimum(hazard, 1e100)

    def rate_at(self, used: float) -> float:
        """The hazard per hour after `used` hours on this flight."""
        pace, age = self.declared * math.gamma(1 + 1 / self.shape), self.age + used
        try:
            return self._weight * self.shape * pace * (pace * age) ** (self.shape - 1)
        except (ZeroDivisionError, OverflowError):
            return math.inf
