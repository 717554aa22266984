"""The reliability of the rest of a route, at one moment and in one state of health."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mbsa.core.settings import Settings
from mbsa.reliability.assessment import RouteOutlook
from mbsa.reliability.demands import Demand
from mbsa.reliability.dependence import Dependence
from mbsa.reliability.design import Design, Route, Step
from mbsa.reliability.diagram import RouteDiagram, Situation, whichever
from mbsa.reliability.health import Health
from mbsa.reliability.progress import Branches, Progress
from mbsa.uncertainty.sample import Sample

_AHEAD = 200


@dataclass(frozen=True)
class Basis:
    """What stays the same from one report to the next."""

    design: Design
    dependence: Dependence
    demands: Mapping[Route, list[Demand]]
    sample: Sample
    settings: Settings
    _diagrams: dict[tuple[Route, int, bool], RouteDiagram] = field(default_factory=dict)

    def diagram(self, route: Route, first: int, idle_ageing: bool) -> RouteDiagram:
        if (key := (route, first, idle_ageing)) not in self._diagrams:
            self._diagrams[key] = RouteDiagram(self.design, route, idle_ageing, self.settings, first)
        return self._diagrams[key]

    def prepare(self) -> None:
        """Build the diagrams, the earliest first, so that no answer waits when a phase begins."""
        wanted = [
            (route, first, demand.idle_ageing)
            for route, demands in self.demands.items()
            for first in range(len(route.steps))
            for demand in demands
        ]
        for each in sorted(wanted, key=lambda each: each[1])[:_AHEAD]:
            self.diagram(*each).reliability(Situation())


class Forecast:
    def __init__(self, basis: Basis, progress: Progress, health: Health) -> None:
        self._basis = basis
        self._progress = progress
        self._health = health
        self._outlooks: dict[Branches, RouteOutlook] = {}
        self._lost: dict[frozenset[Any], set[int]] = {}

    def available(self, inactive: frozenset[Any] = frozenset()) -> dict[Any, bool]:
        """By function."""
        design = self._basis.design
        if inactive not in self._lost:
            self._lost[inactive] = design.logic.true_nodes(self._health.failed | inactive)
        return {function: node not in self._lost[inactive] for function, node in design.functions.items()}

    def outlook(self, branches: Branches) -> RouteOutlook:
        """On the branch and under the requirement that leave the least room."""
        if branches not in self._outlooks:
            found = (self._outlook(*each) for each in self._cases(branches))
            self._outlooks[branches] = min(found, key=lambda each: each.lower - each.limit)
        return self._outlooks[branches]

    def room(self, branches: Branches, lengths: Mapping[Step, float]) -> float:
        """The log of the reliability over its limit, with some steps shortened; negative if that is not met."""
        sample, least = self._basis.sample, math.inf
        for routes, demand in self._cases(branches):
            lower = sample.judge(demand.judgement, self._values(routes, demand, sample.drawn, lengths))[1]
            lower = self._with_typed(lower, routes, demand, lengths)
            least = min(least, math.log(max(1e-300, lower) / demand.limit))
        return least

    def _with_typed(
        self, lower: float, routes: Branches, demand: Demand, lengths: Mapping[Step, float]
    ) -> float:
        """As in `check`: where a typed value is outside its distribution, the limit must hold for both."""
        if not self._basis.sample.is_contradicted:
            return lower
        return min(lower, float(self._values(routes, demand, {}, lengths)))

    def _position(self, route: Route) -> tuple[int, float]:
        """The last phase's functions must hold at its very end too."""
        at, flown = self._progress.position(route)
        return (at, flown) if at < len(route.steps) else (at - 1, route.steps[-1].time)

    def _cases(self, branches: Branches) -> Iterator[tuple[Branches, Demand]]:
        demands = self._basis.demands
        for routes in [branches] if self._basis.design.is_guarded else [(each,) for each in branches]:
            for demand in dict.fromkeys(each for route in routes for each in demands[route]):
                yield routes, demand

    def _outlook(self, routes: Branches, demand: Demand) -> RouteOutlook:
        sample = self._basis.sample
        values = self._values(routes, demand, sample.drawn, {})
        value, lower, upper = sample.judge(demand.judgement, values)
        lower = self._with_typed(lower, routes, demand, {})
        left = [step for route in routes for step in route.steps[self._position(route)[0] :]]
        return RouteOutlook(
            name=routes[0].name,
            reliability=value,
            lower=lower,
            upper=min(upper, 1.0),
            point_value=float(self._values(routes, demand, {}, {})) if np.ndim(values) else value,
            percentiles=sample.percentiles(values, 5, 95) if sample.drawn else {},
            limit=demand.limit,
            feasible=all(self.available(step.inactive)[each] for step in left for each in step.functions),
            meets_limit=lower >= demand.limit,
        )

    def _values(
        self, routes: Branches, demand: Demand, drawn: Mapping[str, Any], lengths: Mapping[Step, float]
    ) -> Any:
        basis, health, values = self._basis, self._health, []
        for route in routes:
            at, flown = self._position(route)
            diagram = basis.diagram(route, at, demand.idle_ageing)
            rates = basis.dependence.rates(diagram.lives, health.degrees, drawn)
            values.append(diagram.reliability(Situation(drawn, rates, health.failed, flown, lengths)))
        return whichever(values)
