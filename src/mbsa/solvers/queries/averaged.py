"""The probability per flight hour: the average over the flights of the life, divided by the hours of one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis.hazards import Parameters
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.problem import Figures
from mbsa.analysis.requirement import QuantifiedRequirement
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.flights import Flights
from mbsa.solvers.queries.task import QueryTask

_ONE_BY_ONE = 64


class FlightValues(NamedTuple):
    """The upper bound on the probability on each of `flights.numbers`."""

    flights: Flights
    values: Any

    @property
    def mean(self) -> float:
        return float(self.flights.weights @ self.values)


class AveragedTask(QueryTask):
    def __init__(self, requirement: QuantifiedRequirement, solver: SliceSolver, flight_hours: float) -> None:
        super().__init__(requirement, solver)
        self.flight_hours = flight_hours
        self._by_flight: dict[Slice, FlightValues] = {}

    def alike(self, requirement: QuantifiedRequirement) -> QueryTask:
        return AveragedTask(requirement, self.solver, self.flight_hours)

    def inputs(self) -> object:
        return [super().inputs(), self.flight_hours]

    def by_flight(
        self, cut: Slice, effort: Effort, intervals: Mapping[FailureEvent, tuple[int, int]] | None = None
    ) -> FlightValues | None:
        """None if the flights are too many to solve one by one. `intervals` replace those of some events."""
        if intervals is None and cut in self._by_flight:
            return self._by_flight[cut]
        flights = Flights(cut, intervals)
        if len(flights.numbers) > _ONE_BY_ONE and not self.solver.is_vectorised(cut, effort):
            return None
        parameters = replace(cut.parameters, flight=flights.numbers, intervals=intervals or {})
        values = self.solver.values(cut, parameters, effort)
        found = FlightValues(flights, np.broadcast_to(values, len(flights.numbers)))
        return found if intervals else self._by_flight.setdefault(cut, found)

    def worst_flights(self, cut: Slice, effort: Effort) -> list[int]:
        if cut.carried_over and (known := self.by_flight(cut, effort)):
            return [int(np.argmax(known.values >= known.values.max() * (1 - 1e-12))) + 1]
        return super().worst_flights(cut, effort)

    def over_flights(self, cut: Slice, effort: Effort) -> Figures:
        hours, events = self.flight_hours, (cut.logic.events[atom] for atom in cut.events)
        for event in (x for x in events if x.shape != 1 and (x.age or not x.replacement)):
            if not cut.slicer.model.life:
                raise Undecided(
                    f"the rate of {event.name} changes with its age, so the average needs the life of the aircraft; "
                    "set `lifeFlights` or `lifeHours` in «Aircraft»"
                )
        decided = replace(effort, is_decided=lambda each: effort.is_decided(_per_hour(each, hours)))
        if not cut.carried_over:
            return _per_hour(self.solver.figures(cut, decided), hours)
        numbers = dict.fromkeys([self.worst_flights(cut, effort)[0], 1])
        rough = replace(effort, is_decided=lambda _: True)
        worst, *first = (self.solver.figures(cut.on_flight(number), rough) for number in numbers)
        if (known := self.by_flight(cut, effort)) is None:
            reason = (
                "the flights are too many for this solver, so the first and the worst bound their average"
            )
            lower = (first or [worst])[0].lower * Flights(cut).is_first_the_best
            return replace(worst, bounds=((lower / hours, worst.upper / hours),), by_stage=(), reason=reason)
        # Each flight's value is an upper bound. The gap is widest on the worst flight, and is doubled for the others.
        tightness = min(each.lower / each.upper if each.upper else 1.0 for each in (worst, *first)) ** 2
        bounds = known.mean / hours * tightness, known.mean / hours
        method = f"{worst.method}, over {known.flights.life:,} flights"
        return replace(worst, bounds=(bounds,), by_stage=(), method=method)

    def durations(self) -> None:
        """The average flight is fixed, since its hours divide the value and tell what earlier flights leave."""

    def is_vectorised(self, settings: Settings) -> bool:
        has_flights = any(self.slice(query).carried_over for query in self.requirement.queries)
        return not has_flights and super().is_vectorised(settings)

    def columns(self, cut: Slice, parameters: Parameters, effort: Effort) -> Any:
        """A few flights stand for all. What they miss of the typed average, they are taken to miss of each."""
        known = self.by_flight(cut, effort) if cut.carried_over else None
        if known is None:
            return super().columns(cut, parameters, effort) / self.flight_hours
        numbers, weights = known.flights.representatives
        each = [
            self.solver.values(cut, replace(parameters, flight=int(number)), effort) for number in numbers
        ]
        typed = weights @ known.values[numbers - 1]
        return weights @ np.array(each) * (known.mean / typed if typed else 1.0) / self.flight_hours


def _per_hour(figures: Figures, hours: float) -> Figures:
    return replace(figures, bounds=((figures.lower / hours, figures.upper / hours),))
