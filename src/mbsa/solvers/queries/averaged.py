"""The probability per flight hour: the average over the flights of the life, divided by the hours of one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mbsa.analysis.hazards import Parameters
from mbsa.analysis.metamodel import FailureEvent
from mbsa.analysis.problem import Figures
from mbsa.analysis.requirement import CaseQueries, QuantifiedRequirement, WeightedQueries
from mbsa.analysis.slicing import Slice
from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Settings
from mbsa.core.task import Task
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.flights import Flights
from mbsa.solvers.queries.task import QueryTask

_ONE_BY_ONE = 64
_ROUNDS, _CLOSE = 12, 3e-4
_NEAR = 0.03
"""Flights that give the typed average need no test on columns this near to it."""


class FlightValues(NamedTuple):
    """The probability, or its upper bound, on each of `flights.numbers`."""

    flights: Flights
    values: Any

    @property
    def mean(self) -> float:
        return float(self.flights.weights @ self.values)


class AveragedTask(QueryTask):
    def __init__(self, requirement: QuantifiedRequirement, solver: SliceSolver, flight_hours: float) -> None:
        super().__init__(requirement, solver)
        self.flight_hours = flight_hours
        self._by_flight: dict[tuple[Slice, str], FlightValues] = {}

    def alike(self, requirement: QuantifiedRequirement) -> QueryTask:
        return AveragedTask(requirement, self.solver, self.flight_hours)

    def worse_bound(self) -> Task:
        """Only a diagram can average many flights, so two solvers are compared on the worst one."""
        cuts = map(self.slice, self.requirement.queries)
        if not any(cut.carried_over and len(Flights(cut).numbers) > _ONE_BY_ONE for cut in cuts):
            return AveragedTask.alike(self, self.requirement)
        per_hour = WeightedQueries(tuple(self.requirement.queries), 1 / self.flight_hours)
        return QueryTask(replace(self.requirement, cases=[CaseQueries("", "", (per_hour,))]), self.solver)

    def inputs(self) -> object:
        return [super().inputs(), self.flight_hours]

    def by_flight(
        self, cut: Slice, effort: Effort, intervals: Mapping[FailureEvent, tuple[int, int]] | None = None
    ) -> FlightValues | None:
        """None if the flights are too many to solve one by one. `intervals` replace those of some events."""
        key = cut, effort.settings.solver
        if intervals is None and key in self._by_flight:
            return self._by_flight[key]
        flights = Flights(cut, intervals)
        if len(flights.numbers) > _ONE_BY_ONE and not self.solver.is_vectorised(cut, effort):
            return None
        parameters = replace(cut.parameters, flight=flights.numbers, intervals=intervals or {})
        values = self.solver.values(cut, parameters, effort)
        found = FlightValues(flights, np.broadcast_to(values, len(flights.numbers)))
        return found if intervals else self._by_flight.setdefault(key, found)

    def worst_flights(self, cut: Slice, effort: Effort) -> list[int]:
        if cut.carried_over and (known := self.by_flight(cut, effort)):
            return [int(np.argmax(known.values >= known.values.max() * (1 - 1e-12))) + 1]
        return super().worst_flights(cut, effort)

    def over_flights(self, cut: Slice, effort: Effort) -> Figures:
        hours, events = self.flight_hours, (cut.logic.events[atom] for atom in cut.events)
        # Without a life, either an age tells which flight is meant, or a replacement tells when they repeat.
        for event in (x for x in events if x.shape != 1 and bool(x.age) == bool(x.replacement)):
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
        # The bounds of these flights tell how far off the values are. That is doubled for the other flights.
        ratios = [1.0]
        for figures, value in zip((worst, *first), (known.values[n - 1] for n in numbers), strict=True):
            ratios += [end / value for end in figures.bounds[-1] if value and not math.isclose(end, value)]
        bounds = known.mean / hours * float(min(ratios)) ** 2, known.mean / hours * float(max(ratios)) ** 2
        method = f"{worst.method}, over {known.flights.life:,} flights"
        return replace(worst, bounds=(bounds,), by_stage=(), method=method)

    def durations(self) -> None:
        """The average flight is fixed, since its hours divide the value and tell what earlier flights leave."""

    def is_vectorised(self, settings: Settings) -> bool:
        has_flights = any(self.slice(query).carried_over for query in self.requirement.queries)
        return not has_flights and super().is_vectorised(settings)

    def columns(self, cut: Slice, parameters: Parameters, effort: Effort) -> Any:
        known = self.by_flight(cut, effort) if cut.carried_over else None
        if known is None:
            return super().columns(cut, parameters, effort) / self.flight_hours
        return self._means(cut, known, parameters, effort) / self.flight_hours

    def _means(self, cut: Slice, typed: FlightValues, parameters: Parameters, effort: Effort) -> Any:
        """A few flights stand for all. They are chosen anew until they agree with all on some telling columns."""
        flights, profiles = typed.flights, [typed.values]

        def on_every_flight(column: int) -> Any:
            own = replace(parameters.at(column), flight=flights.numbers)
            return np.broadcast_to(self.solver.values(cut, own, effort), len(flights.numbers))

        if parameters.columns == 1:
            return np.array([flights.weights @ on_every_flight(0)])
        for _ in range(_ROUNDS):
            numbers, weights = flights.representatives(profiles)
            each = [self.solver.values(cut, replace(parameters, flight=int(n)), effort) for n in numbers]
            means = weights @ np.array(each)
            if len(numbers) == len(flights.numbers) or np.allclose(means, typed.mean, rtol=_NEAR, atol=0):
                return means
            telling = np.unique(means.argsort()[[len(means) // 10, len(means) // 2, -1]]).tolist()
            profiles += (fresh := [on_every_flight(column) for column in telling])
            if np.allclose(means[telling], fresh @ flights.weights, rtol=_CLOSE, atol=_CLOSE * means.mean()):
                return means
        raise Undecided("the flights differ too much for a few to stand for all; align the intervals")


def _per_hour(figures: Figures, hours: float) -> Figures:
    return replace(figures, bounds=((figures.lower / hours, figures.upper / hours),))
