"""The reliability of the rest of a route, at one moment and in one state of health."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from mbsa.analysis.error_logic import Setting
from mbsa.analysis.hazards import CERTAIN, Life, Parameters
from mbsa.analysis.metamodel import FailureEvent, PhaseNode
from mbsa.analysis.problem import weighted_sum
from mbsa.analysis.slicing import Slice
from mbsa.core.settings import Deadline, Settings
from mbsa.formats.xmi.model import Element
from mbsa.readers.reliability.routes import NamedRoute, PhaseFunctions
from mbsa.solvers.queries.choice import Effort, SliceSolver
from mbsa.solvers.queries.flights import Flights
from mbsa.solvers.queries.standby_check import check_standby
from mbsa.solvers.sampling.sample import Sample
from mbsa.studies.monitor.assessment import RouteOutlook
from mbsa.studies.monitor.health import Health
from mbsa.studies.monitor.limits import RouteLimit
from mbsa.studies.monitor.progress import Branches, Progress

_AHEAD = 200


@dataclass(frozen=True)
class Remainder:
    """A route from one of its phases on."""

    cut: Slice
    flights: list[int]
    """Those among which the worst is."""
    aged: dict[FailureEvent, tuple[float, ...]]
    """For the events that remember the past: their hours of use in each phase of the whole route."""


class Basis:
    """What stays the same from one report to the next."""

    def __init__(
        self,
        functions: PhaseFunctions,
        limits: Mapping[NamedRoute, list[RouteLimit]],
        sample: Sample,
        settings: Settings,
    ) -> None:
        self.functions, self.limits, self.sample, self.settings = functions, limits, sample, settings
        self.shared = functions.shared
        # A part without a rate can be reported as failed too.
        self.solver = SliceSolver(SliceSolver(self.shared.slicer).with_every_event)
        self.remainder = cache(self._remainder)
        self.is_guarded = self.shared.slicer.graph.is_guarded

    def _remainder(self, route: NamedRoute, first: int, idle_ageing: bool) -> Remainder:
        def sliced(phases: tuple[PhaseNode, ...]) -> Slice:
            query = self.functions.query(
                phases, idle_ageing, route=[x.key for x in phases], follows_mission=False
            )
            check_standby(query, self.solver.slicer.slice(query), self.settings)
            return self.solver.slicer.slice(query)

        cut = sliced(route.phases[first:])
        whole = sliced(route.phases) if first else cut
        events = (cut.logic.events[atom] for atom in cut.events)
        aged = {x: whole.schedule.exposure(x).hours for x in events if x.shape != 1 or x.latent}
        return Remainder(cut, Flights(cut).extremes().tolist() if cut.carried_over else [1], aged)

    def prepare(self) -> None:
        """Build the diagrams, the earliest first, so that no answer waits when a phase begins."""
        wanted = [
            (route, first, limit.idle_ageing)
            for route, limits in self.limits.items()
            for first in range(len(route.phases))
            for limit in limits
        ]
        for each in sorted(wanted, key=lambda each: each[1])[:_AHEAD]:
            self.risk(self.remainder(*each).cut, Parameters())

    def risk(self, cut: Slice, parameters: Parameters) -> Any:
        values = self.solver.values(
            cut, parameters, Effort(self.settings, Deadline(self.settings.time_limit))
        )
        return values if len(values) > 1 else float(values[0])


class Forecast:
    def __init__(self, basis: Basis, progress: Progress, health: Health) -> None:
        self._basis, self._progress, self._health = basis, progress, health
        self._outlooks: dict[Branches, RouteOutlook] = {}
        self.available = cache(self._available)
        own = (event for part in health.failed for event in basis.shared.data.of[part.path])
        self._failed = {event: 1.0 for event in own if not event.common_cause}

    def _available(self, phase: PhaseNode | None = None) -> dict[Element, bool]:
        """By function, in the configuration of a phase or with all parts active."""
        functions, logic = self._basis.functions, self._basis.solver.slicer.logic
        setting = Setting(frozenset(phase.inactive if phase else ()))
        nodes = {each: logic.node(functions.gate_of(node), setting) for each, node in functions.nodes.items()}
        true = logic.logic.true_nodes(self._failed)
        return {function: node not in true for function, node in nodes.items()}

    def outlook(self, branches: Branches) -> RouteOutlook:
        """On the branch and under the requirement that leave the least room."""
        if branches not in self._outlooks:
            found = (self._outlook(*each) for each in self._cases(branches))
            self._outlooks[branches] = min(found, key=lambda each: each.lower - each.limit)
        return self._outlooks[branches]

    def room(self, branches: Branches, lengths: Mapping[PhaseNode, float]) -> float:
        """The log of the reliability over its limit, with some phases shortened; negative if that is not met."""
        sample, least = self._basis.sample, math.inf
        for routes, limit in self._cases(branches):
            values = self._values(routes, limit, sample.drawn, lengths)
            lower = sample.judge(limit.judgement, values, is_success=True)[1]
            least = min(
                least, math.log(max(1e-300, self._with_typed(lower, routes, limit, lengths)) / limit.value)
            )
        return least

    def _with_typed(
        self, lower: float, routes: Branches, limit: RouteLimit, lengths: Mapping[PhaseNode, float]
    ) -> float:
        """As in `check`: where a typed value is outside its distribution, the limit must hold for both."""
        if not self._basis.sample.is_contradicted:
            return lower
        return min(lower, float(self._values(routes, limit, {}, lengths)))

    def _position(self, route: NamedRoute) -> tuple[int, float]:
        """The last phase's functions must hold at its very end too."""
        at, flown = self._progress.position(route)
        return (at, flown) if at < len(route.phases) else (at - 1, route.phases[-1].time)

    def _cases(self, branches: Branches) -> Iterator[tuple[Branches, RouteLimit]]:
        for routes in [branches] if self._basis.is_guarded else [(each,) for each in branches]:
            for limit in dict.fromkeys(each for route in routes for each in self._basis.limits[route]):
                yield routes, limit

    def _outlook(self, routes: Branches, limit: RouteLimit) -> RouteOutlook:
        sample, required = self._basis.sample, self._basis.functions.required
        values = self._values(routes, limit, sample.drawn, {})
        value, lower, upper = sample.judge(limit.judgement, values, is_success=True)
        lower = self._with_typed(lower, routes, limit, {})
        left = [phase for route in routes for phase in route.phases[self._position(route)[0] :]]
        return RouteOutlook(
            name=routes[0].name,
            reliability=value,
            lower=lower,
            upper=min(upper, 1.0),
            point_value=float(self._values(routes, limit, {}, {})) if np.ndim(values) else value,
            percentiles=sample.percentiles(values, 5, 95) if sample.drawn else {},
            limit=limit.value,
            feasible=all(
                self.available(x if x.inactive else None)[each] for x in left for each in required[x]
            ),
            meets_limit=lower >= limit.value,
        )

    def _values(
        self,
        routes: Branches,
        limit: RouteLimit,
        drawn: Mapping[str, Any],
        lengths: Mapping[PhaseNode, float],
    ) -> Any:
        """Where failures choose among routes, the routes' risks can add up."""
        factors = self._factors(drawn)
        return np.maximum(0.0, 1 - sum(self._risk(route, limit, drawn, lengths, factors) for route in routes))

    def _risk(
        self,
        route: NamedRoute,
        limit: RouteLimit,
        drawn: Mapping[str, Any],
        shortened: Mapping[PhaseNode, float],
        factors: Mapping[FailureEvent, Any],
    ) -> Any:
        at, flown = self._position(route)
        remainder, lengths = self._basis.remainder(route, at, limit.idle_ageing), {}
        for phase, past in zip(route.phases[at:], [flown, *[0.0] * len(route.phases)], strict=False):
            stretch = (
                1.0 if phase in shortened else drawn.get(phase.key, 1.0) * drawn.get(phase.activity, 1.0)
            )
            lengths[phase.key] = max(0.0, shortened.get(phase, phase.time) - past) / phase.time * stretch
        done = [1.0] * at + [flown / route.phases[at].time]
        used = {event: weighted_sum(hours[: at + 1], done) for event, hours in remainder.aged.items()}
        risks = []
        for flight in remainder.flights:
            before = Parameters(drawn, flight=flight)
            # Nobody would have reported a latent failure, so the part of the flight that is over still counts.
            unseen = {
                x: Life(x, before, remainder.cut.slicer.per_flight(x)).ageing(0.0, hours) / CERTAIN
                for x, hours in used.items()
                if x.latent
            }
            parameters = Parameters(drawn, lengths, factors, unseen | self._failed, used, flight)
            risks.append(self._basis.risk(remainder.cut, parameters))
        return np.max(risks, axis=0)

    def _factors(self, drawn: Mapping[str, Any]) -> dict[FailureEvent, Any]:
        """A part's own modes take all of the change in its hazard. Common causes keep their rates."""
        shared, degrees, found = self._basis.shared, self._health.degrees, dict[FailureEvent, Any]()
        for part in (x for x in {*shared.dependencies.rows, *degrees} if degrees.get(x, 0) < 1):
            life, events = (
                shared.data.lives[part],
                [x for x in shared.data.of[part.path] if not x.common_cause],
            )
            usual = drawn.get(life.rate_source, life.declared_rate) * life.scale ** (1 / life.shape)
            remaining = 1 - degrees.get(part, 0)
            ratio = (
                shared.dependencies.rate(part, usual, degrees, drawn) / usual if life.declared_rate else 1.0
            )
            with np.errstate(over="ignore"):
                change = np.minimum(np.power(ratio / remaining, life.shape), 1e100) - 1
            own = math.fsum(x.share for x in events) / life.scale if life.declared_rate else 1.0
            found |= dict.fromkeys(events, np.maximum(1 + change / (own or 1.0), 0.0))
        return found
