"""The reliability of the rest of a route, at one moment and in one state of health."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from mbsa.analysis.hazards import CERTAIN, Life, Parameters
from mbsa.analysis.metamodel import FailureEvent, PhaseNode
from mbsa.analysis.problem import weighted_sum
from mbsa.formats.xmi.model import Element
from mbsa.readers.omissions import CONNECTORS, UNCOVERED
from mbsa.readers.reliability.routes import NamedRoute
from mbsa.studies.monitor.assessment import RouteOutlook
from mbsa.studies.monitor.health import Health
from mbsa.studies.monitor.limits import RouteLimit
from mbsa.studies.monitor.progress import Branches, Progress
from mbsa.studies.monitor.remainders import Basis, Risk, Switches

_SLIGHT = 2e-3
"""Of the risk that a limit allows: a bound that adds less than this is close enough to find a shortening by."""
_Values = tuple[Any, Any]
"""The reliability for each draw, and for the typed values if these must hold too."""


class Forecast:
    def __init__(self, basis: Basis, progress: Progress, health: Health, switches: Switches = ()) -> None:
        self._basis, self._progress, self._health, self.switches = basis, progress, health, switches
        self._outlooks: dict[Branches, RouteOutlook] = {}
        self.available = cache(self._available)
        own = (event for part in health.failed for event in basis.shared.data.of[part.path])
        self._failed = {event: 1.0 for event in own if not event.common_cause}

    def switched(self, switches: Switches) -> Forecast:
        return Forecast(self._basis, self._progress, self._health, switches) if switches else self

    def _available(self, phase: PhaseNode | None = None) -> dict[Element, bool]:
        """By function, in the configuration of a phase or with all parts active."""
        basis, flown = self._basis, next((x for x in self.switches if phase and x.key == phase.key), phase)
        lost = basis.hold(basis.gates, frozenset(flown.inactive if flown else ()), frozenset(self._failed))
        return {function: not each for function, each in zip(basis.functions.nodes, lost, strict=True)}

    @cached_property
    def _swapped(self) -> dict[FailureEvent, float]:
        """A spare that is called for and has then been reported as running can no longer fail to come in."""
        model, confirmed, found = (
            self._basis.shared.model,
            {x.path for x in self._health.confirmed},
            dict[FailureEvent, float](),
        )
        for group in model.standby if confirmed else ():
            called = self._basis.hold(tuple(group.succeeded), frozenset(), frozenset(self._failed))
            for spare, is_called in zip(list(group.members)[group.required :], called, strict=True):
                if is_called and spare in confirmed:
                    found |= {x: 0.0 for x in model.events if x.predestined and list(x.parts) == [spare]}
        return found

    def typed(self, branches: Branches) -> float:
        """The least reliability with the typed values and all omissions: quick enough to compare configurations by."""
        return min(
            float(self._values(routes, limit, {}, {}, limit.omitted))
            for routes, limit in self._cases(branches)
        )

    def outlook(self, branches: Branches) -> RouteOutlook:
        """On the branch and under the requirement that leave the least room."""
        if branches not in self._outlooks:
            found = (self._outlook(*each) for each in self._cases(branches))
            self._outlooks[branches] = min(found, key=lambda each: each.lower - each.limit)
        return self._outlooks[branches]

    def room(self, branches: Branches, lengths: Mapping[PhaseNode, float]) -> float:
        """The log of the reliability over its limit, with some phases shortened; negative if that is not met.

        It always counts what the reliability leaves out, so that it has no jump where that begins to matter.
        """
        least = math.inf
        for routes, limit in self._cases(branches):
            own = self._both(routes, limit, lengths)
            quick = self._quick_bound(own, routes, limit, lengths)
            if quick is None or np.max(own[0] - quick[0]) > _SLIGHT * (1 - limit.value):
                quick = self._both(routes, limit, lengths, limit.omitted)
            least = min(least, math.log(max(1e-300, self._lower(quick, limit)) / limit.value))
        return least

    def _both(
        self, routes: Branches, limit: RouteLimit, lengths: Mapping[PhaseNode, float], *how: Any
    ) -> _Values:
        sample = self._basis.sample
        typed = self._values(routes, limit, {}, lengths, *how) if sample.is_contradicted else 1.0
        return self._values(routes, limit, sample.drawn, lengths, *how), typed

    def _lower(self, values: _Values, limit: RouteLimit) -> float:
        """As in `check`: where a typed value is outside its distribution, the limit must hold for both."""
        sample = self._basis.sample
        lower = sample.judge(limit.judgement, values[0], is_success=True)[1]
        return min(lower, float(values[1])) if sample.is_contradicted else lower

    def _quick_bound(
        self, own: _Values, routes: Branches, limit: RouteLimit, lengths: Mapping[PhaseNode, float]
    ) -> _Values | None:
        """No more than the reliability with what `own` leaves out. None if that takes a diagram."""
        if CONNECTORS in limit.omitted or UNCOVERED in limit.omitted:
            return None
        if not (limit.omitted and any(self._strain.values())):
            return own
        spared = self._both(routes, limit, lengths, limit.omitted, self._basis.strain_risk)
        return np.maximum(own[0] + spared[0] - 1, 0.0), own[1] + spared[1] - 1

    def _overturned(self, own: _Values, routes: Branches, limit: RouteLimit) -> float | None:
        """The figure with what `own` leaves out, if that misses the limit."""
        quick = self._quick_bound(own, routes, limit, {})
        if quick is own or (quick and self._lower(quick, limit) >= limit.value):
            return None
        whole = self._lower(self._both(routes, limit, {}, limit.omitted), limit)
        return None if whole >= limit.value else whole

    @cached_property
    def _strain(self) -> dict[FailureEvent, Any]:
        """The factors on the failures that dependencies add. One that is in its part's rate already gets 0."""
        shared, degrees, found = self._basis.shared, self._health.degrees, dict[FailureEvent, Any]()
        for event in self._basis.strains:
            part = shared.places.parts[event.parts[0]]
            now = shared.dependencies.rate(part, part.failure_rate, degrees, {})
            is_counted = now >= event.declared_rate > part.failure_rate
            found[event] = 0.0 if is_counted else max(1 - degrees.get(part, 0), 1e-6) ** -event.shape
        return found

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
        own = values, typed = self._both(routes, limit, {})
        value, lower, upper = sample.judge(limit.judgement, values, is_success=True)
        lower, overturned_by = min(lower, float(typed)), ""
        if lower >= limit.value and (whole := self._overturned(own, routes, limit)) is not None:
            lower, overturned_by = whole, " or ".join(limit.omitted)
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
                self.available(x if x.inactive or self.switches else None)[each]
                for x in left
                for each in required[x]
            ),
            meets_limit=lower >= limit.value,
            overturned_by=overturned_by,
        )

    def _values(
        self,
        routes: Branches,
        limit: RouteLimit,
        drawn: Mapping[str, Any],
        lengths: Mapping[PhaseNode, float],
        restored: tuple[str, ...] = (),
        risk: Risk | None = None,
    ) -> Any:
        """Where failures choose among routes, the routes' risks can add up."""
        factors = (self._sampled_factors if drawn else self._typed_factors) | (
            self._strain if restored else {}
        )
        risks = (
            self._risk(route, limit, drawn, lengths, factors, restored, risk or self._basis.risk)
            for route in routes
        )
        return np.maximum(0.0, 1 - sum(risks))

    def _risk(
        self,
        route: NamedRoute,
        limit: RouteLimit,
        drawn: Mapping[str, Any],
        shortened: Mapping[PhaseNode, float],
        factors: Mapping[FailureEvent, Any],
        restored: tuple[str, ...],
        risk: Risk,
    ) -> Any:
        at, flown = self._position(route)
        switches = tuple(x for x in self.switches if any(x.key == phase.key for phase in route.phases[at:]))
        remainder, lengths = self._basis.remainder(route, at, limit.idle_ageing, restored, switches), {}
        for phase, past in zip(route.phases[at:], [flown, *[0.0] * len(route.phases)], strict=False):
            stretch = (
                1.0 if phase in shortened else drawn.get(phase.key, 1.0) * drawn.get(phase.activity, 1.0)
            )
            lengths[phase.key] = max(0.0, shortened.get(phase, phase.time) - past) / phase.time * stretch
        done = [1.0] * at + [flown / route.phases[at].time]
        used = {event: weighted_sum(hours[: at + 1], done) for event, hours in remainder.aged.items()}
        # A spare's age is not known. One that grows more reliable with use is taken to be new.
        used |= {event: 0.0 for event in used if event.conditions and event.shape < 1 and not event.latent}
        # As a phase begins, its starts are still to come. Nobody would have seen a latent failure on demand.
        sudden = {
            x: remainder.demanded.get(x, 0.0) + (remainder.reconfiguring[x] if flown else max(0.0, hazard))
            for x, hazard in remainder.switching.items()
        }
        pending = {
            x: hazard * Life(x, Parameters(drawn, factors=factors), (0.0, 0.0)).factor / CERTAIN
            for x, hazard in sudden.items()
            if hazard
        }
        risks = []
        for flight in remainder.flights:
            before = Parameters(drawn, flight=flight)
            # Nobody would have reported a latent failure, so the part of the flight that is over still counts.
            unseen = pending | {
                x: Life(x, before, remainder.cut.slicer.per_flight(x)).ageing(0.0, hours) / CERTAIN
                + pending.get(x, 0.0)
                for x, hours in used.items()
                if x.latent
            }
            parameters = Parameters(drawn, lengths, factors, unseen | self._failed, used, flight)
            risks.append(risk(remainder.cut, parameters))
        return np.max(risks, axis=0) if risks[1:] else risks[0]

    @cached_property
    def _typed_factors(self) -> dict[FailureEvent, Any]:
        return self._factors({}) | self._swapped

    @cached_property
    def _sampled_factors(self) -> dict[FailureEvent, Any]:
        return self._factors(self._basis.sample.drawn) | self._swapped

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
